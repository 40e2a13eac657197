"""Nodes that the user names. They travel as text, which every type of key can be cast to."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._arrays import Counts
from relgraph._errors import RelgraphError, did_you_mean
from relgraph._load.frames import frame_relation
from relgraph._path import Catalog, DuckDBCatalog
from relgraph._path.resolver import find_keyed_table
from relgraph._path.timed_table import timed_keys_sql
from relgraph._quoting import quote_name, quote_text
from relgraph._templates import fill, logged

_ROW = pa.struct(
    [("key", pa.string()), ("side", pa.string()), ("value", pa.float64()), ("label", pa.string())]
)
ANY_GRAPH = "\x1e"
"""The value of each of `GRAPH_COLUMNS` that a table lacks. NULL would name a partition."""
GRAPH_COLUMNS = ("path", "partition")
"""In a call on many graphs, these columns say which graph a given row is about."""
GRAPH_STAND_INS = "".join(f', chr({ord(ANY_GRAPH)}) AS "{name}"' for name in GRAPH_COLUMNS)
_ABOUT_A_NODE = ("node", "name", "side", "start_key", "end_key", "via")
"""The columns by which our results say which node a row is about."""
_WEIGHT = "CASE {} END".format(
    " ".join(
        f"WHEN lower(alias(#{place})) NOT IN {_ABOUT_A_NODE} THEN TRY_CAST(#{place} AS DOUBLE)"
        for place in range(2, len(_ABOUT_A_NODE) + 3)
    )
)
"""A node's weight is in the second column, or in the next one that is not one of those."""
_PADDING = "".join(f", NULL AS _padding_{place}" for place in range(len(_ABOUT_A_NODE) + 1))
"""So that a table has every position that `_WEIGHT` mentions."""
_MISSING = ("None", "nan", "NaN", "NaT", "<NA>")
"""How Python, NumPy and pandas print a missing value, which must not name a key of text."""


@dataclass(frozen=True)
class GivenNodes:
    keys: pa.Array
    sides: pa.Array
    """'start', 'end', or NULL where it was not said."""
    values: pa.Array
    labels: pa.Array = None
    """One more column as text, if one was asked for."""
    label_type: str = "VARCHAR"
    """The type of that column, if it was read through Python."""
    codes: Mapping[int, pa.Array] = field(default_factory=dict)
    """The codes of the keys, for each id space in which they have been looked up already."""
    graphs: Mapping[str, pa.Array] = field(default_factory=dict)
    """The `GRAPH_COLUMNS` as text, if they were asked for. `take` drops them."""

    def take(self, rows: Counts) -> GivenNodes:
        columns = (self.keys, self.sides, self.values, self.labels)
        keys, sides, values, labels = (None if c is None else c.take(rows) for c in columns)
        codes = {space: found.take(rows) for space, found in self.codes.items()}
        return GivenNodes(keys, sides, values, labels, self.label_type, codes)

    @classmethod
    def from_rows(cls, rows: pa.Array | None) -> GivenNodes:
        """From the structs that `given_nodes.sql` lists."""
        rows = pa.array([], _ROW) if rows is None else rows
        columns = dict(zip((each.name for each in rows.type), rows.flatten(), strict=True))
        return cls.of_columns(columns)

    @classmethod
    def of_columns(cls, columns: Mapping[str, pa.Array]) -> GivenNodes:
        own = (columns[each.name].cast(each.type) for each in _ROW if each.name in columns)
        graphs = {n: columns[n].cast(pa.string()) for n in GRAPH_COLUMNS if n in columns}
        return replace(cls(*own), graphs=graphs)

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


def given_sql(
    text: str, catalog: Catalog, label: str | None = None, *, by_graph: bool = False
) -> str:
    """A query for the nodes that a text names: a list such as `[1, 2]`, a table or a query."""
    return fill(
        "given_nodes",
        table=given_table(text, catalog, label),
        label="NULL" if label is None else quote_name(label),
        graph_fields="".join(f""", '{n}': "{n}"::VARCHAR""" for n in GRAPH_COLUMNS) * by_graph,
        stand_ins=GRAPH_STAND_INS * by_graph,
        weight=_WEIGHT,
        padding=_PADDING,
    )


def times_sql(text: object, option: str, catalog: Catalog, parts: Sequence[str]) -> str:
    """A query like that of `given_sql`, for `table(key, time)`. A node's value is its time."""
    return fill("given_times", rows=timed_keys_sql(text, option, catalog, parts))


def given_table(text: str, catalog: Catalog, label: str | None = None) -> str:
    """SQL that can follow FROM, for a list, table or query of nodes with the column `label`."""
    if text.lstrip().startswith("["):
        _require_column(label, [])
        return f"(SELECT unnest({quote_text(text)}::VARCHAR[]))"
    try:
        table = find_keyed_table(table_text(text), catalog, ["node"])
        columns = table.visible_columns
    except RelgraphError as error:
        if len(text.split()) > 1:
            raise
        raise RelgraphError(
            f"{error}\nIf this is a node's key, put it in a list: [{text}]"
        ) from None
    if columns is not None:
        _require_column(label, [column.name for column in columns])
    return table.sql


def table_text(value: str | os.PathLike[str]) -> str:
    """A table as a path would write it, which puts the name of a file in quotes."""
    is_file = not isinstance(value, str) or names_a_file(value)
    return quote_text(os.fspath(value)) if is_file else str(value)


def names_a_file(text: str) -> bool:
    """Whether this is a file's name without its quotes. A plain word is a table's."""
    if text.startswith(("'", '"', "(")):
        return False
    if os.path.isfile(os.path.expanduser(text)):
        return "." in text or os.sep in text
    is_query = len(text.split()) > 1
    return not is_query and (os.sep in text or text.lower().endswith((".csv", ".parquet")))


def _require_column(label: str | None, columns: Sequence[str]) -> None:
    if label is not None and label.lower() not in map(str.lower, columns):
        hint = did_you_mean(label, columns) if columns else "; give them as a table or a query"
        raise RelgraphError(f'the nodes have no column "{label}"{hint}')


def read_listed(query: str, connection: DuckDBPyConnection) -> GivenNodes:
    """Run a query of `given_sql` or `times_sql`."""
    return GivenNodes.from_rows(connection.sql(logged(query)).to_arrow_table()[0][0].values)


def read_given(
    value: Any,
    connection: DuckDBPyConnection,
    parts: Sequence[str],
    label: str | None = None,
    *,
    by_graph: bool = False,
) -> GivenNodes:
    """The nodes named by text, a relation, a frame, a result, or any collection of keys."""
    if isinstance(getattr(value, "nodes", None), DuckDBPyRelation):
        value = value.nodes
    if isinstance(value, str | os.PathLike):
        value = value if isinstance(value, str) else table_text(value)
        if label is None:
            query = given_sql(value, DuckDBCatalog(connection), by_graph=by_graph)
            return read_listed(query, connection)
        value = connection.sql(f"FROM {given_table(value, DuckDBCatalog(connection), label)}")
    if (relation := frame_relation(value, connection)) is not None:
        return _from_relation(relation, label, by_graph)
    _require_column(label, [])
    if isinstance(value, pa.Array | pa.ChunkedArray):
        value = value.to_pylist()
    if not isinstance(value, Iterable):
        raise RelgraphError(f"give nodes as a list, a table or a query, such as [{value!r}]")
    return GivenNodes.from_keys(value, parts)


def _from_relation(relation: DuckDBPyRelation, label: str | None, by_graph: bool) -> GivenNodes:
    _require_column(label, relation.columns)
    names = [name.lower() for name in relation.columns]
    key = "node" if "node" in names else "#1"
    side = "side" if "side" in names else "NULL"
    columns = {"key": f"{key}::VARCHAR", "side": f"{side}::VARCHAR", "value": _WEIGHT}
    if label is not None:
        columns["label"] = f"{quote_name(label)}::VARCHAR"
    columns |= {n: f'"{n}"::VARCHAR' for n in GRAPH_COLUMNS if by_graph and n in names}
    aliased = (f"{sql} AS _{number}" for number, sql in enumerate(columns.values()))
    table = relation.project(f"*{_PADDING}").project(", ".join(aliased)).to_arrow_table()
    arrays = (each.combine_chunks() for each in table)
    given = GivenNodes.of_columns(dict(zip(columns, arrays, strict=True)))
    if label is None:
        return given
    return replace(given, label_type=str(relation.types[names.index(label.lower())]))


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
    if isinstance(key, timedelta):
        return f"{key.days} days {key.seconds} seconds {key.microseconds} microseconds"
    if isinstance(key, bytes | bytearray):
        return "".join(f"\\x{byte:02X}" for byte in key)
    text = str(key)
    return None if text in _MISSING and not isinstance(key, str) else text


def _nested(value: Any) -> str:
    text = _key_text(value)
    if text is None or isinstance(value, Mapping | list | tuple):
        return text or "NULL"
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
