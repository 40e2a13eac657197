"""Nodes that the user names. They travel as text, which every type of key can be cast to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._errors import RelgraphError
from relgraph._path import Catalog, DuckDBCatalog, resolve_table
from relgraph._quoting import quote_text
from relgraph._templates import fill, logged

_ROW = pa.struct([("key", pa.string()), ("side", pa.string()), ("value", pa.float64())])


@dataclass(frozen=True)
class GivenNodes:
    keys: pa.Array
    sides: pa.Array
    """'start', 'end', or NULL where it was not said."""
    values: pa.Array

    @classmethod
    def from_rows(cls, rows: pa.Array | None) -> GivenNodes:
        """From the structs that `given_nodes.sql` lists."""
        return cls(*(pa.array([], _ROW) if rows is None else rows.cast(_ROW)).flatten())

    @classmethod
    def from_keys(cls, keys: Iterable[Any], parts: Sequence[str] = ()) -> GivenNodes:
        """From Python values, or a mapping of them to numbers. `parts` names a tuple's fields."""
        texts = pa.array([_key_text(_unwrapped(key), parts) for key in keys], pa.string())
        values = pa.nulls(len(texts), pa.float64())
        if isinstance(keys, Mapping):
            try:
                values = pa.array([float(value) for value in keys.values()], pa.float64())
            except (TypeError, ValueError) as error:
                raise RelgraphError(f"a node's weight must be a number: {error}") from None
        return cls(texts, pa.nulls(len(texts), pa.string()), values)


def given_sql(text: str, catalog: Catalog) -> str:
    """A query for the nodes that a text names: a list such as `[1, 2]`, a table or a query."""
    if text.lstrip().startswith("["):
        return fill("given_nodes", table=f"(SELECT unnest({quote_text(text)}::VARCHAR[]))")
    try:
        return fill("given_nodes", table=resolve_table(text, catalog))
    except RelgraphError as error:
        if len(text.split()) > 1:
            raise
        raise RelgraphError(
            f"{error}\nIf this is a node's key, put it in a list: [{text}]"
        ) from None


def read_given(value: Any, connection: DuckDBPyConnection, parts: Sequence[str]) -> GivenNodes:
    """The nodes named by text, a relation, a frame, a result, or any collection of keys."""
    if isinstance(getattr(value, "nodes", None), DuckDBPyRelation):
        value = value.nodes
    if isinstance(value, str):
        query = logged(given_sql(value, DuckDBCatalog(connection)))
        return GivenNodes.from_rows(connection.sql(query).to_arrow_table()[0][0].values)
    if isinstance(value, DuckDBPyRelation):
        return _from_relation(value)
    if hasattr(value, "collect_schema"):  # Polars, perhaps lazy.
        value = value.lazy().collect()
    if hasattr(value, "columns"):
        is_pandas = hasattr(value, "iloc")
        return _from_relation(
            connection.from_df(value) if is_pandas else connection.from_arrow(pa.table(value))
        )
    if isinstance(value, pa.Array | pa.ChunkedArray):
        value = value.to_pylist()
    if not isinstance(value, Iterable):
        raise RelgraphError(f"give nodes as a list, a table or a query, such as [{value!r}]")
    return GivenNodes.from_keys(value, parts)


def _from_relation(relation: DuckDBPyRelation) -> GivenNodes:
    names = [name.lower() for name in relation.columns]
    key = "node" if "node" in names else "#1"
    side = "side" if "side" in names else "NULL"
    value = "#2" if len(names) > 1 else "NULL"
    columns = f"{key}::VARCHAR AS k, {side}::VARCHAR AS s, TRY_CAST({value} AS DOUBLE) AS v"
    table = relation.project(columns).to_arrow_table()
    return GivenNodes(*(column.combine_chunks() for column in table.columns))


def _unwrapped(key: Any) -> Any:
    """`fetchall()` gives each key in a row of its own."""
    return key[0] if isinstance(key, tuple) and len(key) == 1 else key


def _key_text(key: Any, parts: Sequence[str] = ()) -> str | None:
    """Text that DuckDB casts to this key."""
    if isinstance(key, tuple) and len(key) == len(parts):
        key = dict(zip(parts, key, strict=True))
    if isinstance(key, Mapping):
        return "{" + ", ".join(f"{_nested(name)}: {_nested(key[name])}" for name in key) + "}"
    if isinstance(key, list | tuple):
        return "[" + ", ".join(map(_nested, key)) + "]"
    if isinstance(key, bytes):
        return "".join(f"\\x{byte:02X}" for byte in key)
    return None if key is None else str(key)


def _nested(value: Any) -> str:
    text = _key_text(value)
    if text is None or isinstance(value, Mapping | list | tuple):
        return text or "NULL"
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
