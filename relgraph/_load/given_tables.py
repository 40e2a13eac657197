"""Small tables that the user hands back, such as an earlier result. They travel as text."""

from __future__ import annotations

import os
from collections.abc import Sequence, Sized
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._errors import RelgraphError
from relgraph._load.frames import frame_relation
from relgraph._load.given import ANY_GRAPH, GRAPH_COLUMNS, GRAPH_STAND_INS, table_text
from relgraph._options import TableShape
from relgraph._path import Catalog, DuckDBCatalog
from relgraph._path.resolver import find_keyed_table, find_table
from relgraph._quoting import quote_name, quote_text
from relgraph._templates import fill, logged

NO_ROWS = "[]"


def rows_sql(text: str, option: str, shape: TableShape, catalog: Catalog) -> str:
    """A query whose one value is the list of all rows of a table, file or query."""
    if text.strip() == NO_ROWS:
        return "SELECT []::VARCHAR[]"
    table = find_table(table_text(text), catalog, shape.required)
    if table.visible_columns is not None:
        _require_columns([column.name for column in table.visible_columns], option, shape)
    by_graph = set(GRAPH_COLUMNS) <= set(shape.optional)
    return fill(
        "given_rows",
        table=f"(SELECT *{GRAPH_STAND_INS} FROM {table.sql})" if by_graph else table.sql,
        fields=", ".join(f"{name} := {name}::VARCHAR" for name in map(quote_name, shape.columns)),
        required=", ".join(f"{quote_name(name)} AS _has_{name}" for name in shape.required),
        nulls=", ".join(f"NULL AS {quote_name(name)}" for name in shape.columns),
    )


def from_rows(rows: pa.Scalar, shape: TableShape) -> pa.Table:
    """The list of `rows_sql` as a table. A column that the user's table lacks is all NULL."""
    return pa.Table.from_pylist(rows.as_py() or [], _schema(shape))


def read_given_table(
    value: Any, option: str, shape: TableShape, connection: DuckDBPyConnection
) -> pa.Table:
    """The columns of `shape` as text, from a table, file, query, relation or frame."""
    if isinstance(value, str | os.PathLike):
        query = rows_sql(table_text(value), option, shape, DuckDBCatalog(connection))
        return from_rows(connection.sql(logged(query)).to_arrow_table()[0][0], shape)
    if isinstance(value, Sized) and not isinstance(value, DuckDBPyRelation) and not len(value):
        return _schema(shape).empty_table()
    relation = relation_of(value, option, connection)
    _require_columns(relation.columns, option, shape)
    sources = dict.fromkeys(GRAPH_COLUMNS, quote_text(ANY_GRAPH))
    sources |= {name.lower(): quote_name(name) for name in relation.columns}
    columns = (f"{sources.get(n, 'NULL')}::VARCHAR AS {quote_name(n)}" for n in shape.columns)
    return relation.project(", ".join(columns)).to_arrow_table().cast(_schema(shape))


def relation_of(
    value: Any, option: str, connection: DuckDBPyConnection, keys: Sequence[str] = ()
) -> DuckDBPyRelation:
    """A table, file, query, relation or frame, with its own types. See `find_keyed_table`."""
    if isinstance(value, str | os.PathLike):
        table = find_keyed_table(table_text(value), DuckDBCatalog(connection), keys)
        table.columns()  # Raises if it cannot be read.
        return connection.sql(f"FROM {table.sql}")
    if (relation := frame_relation(value, connection)) is None:
        raise RelgraphError(
            f"{option} must be a table's name, a file, a query, a relation or a frame, "
            f"not a {type(value).__name__}"
        )
    return relation


def _schema(shape: TableShape) -> pa.Schema:
    return pa.schema(dict.fromkeys(shape.columns, pa.string()))


def _require_columns(columns: Sequence[str], option: str, shape: TableShape) -> None:
    for name in shape.required:
        if name not in map(str.lower, columns):
            raise RelgraphError(
                f'{option} has no column "{name}"; it needs {" and ".join(shape.required)}, '
                f"and has {', '.join(columns)}"
            )
