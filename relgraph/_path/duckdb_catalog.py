"""The catalog of a DuckDB connection."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import duckdb

from relgraph import _files
from relgraph._path.catalog import Catalog, Column, DeclaredKeys, ForeignKey, QueryError
from relgraph._templates import logged

_FullName = tuple[str, str, str]

_MISSING_COLUMN = re.compile(r'Referenced column "(.+?)" (?:was )?not found')

# `place` orders the schemas that an unqualified name searches; it is NULL for the others.
_TABLES = """
SELECT database_name, schema_name, name,
       CASE WHEN database_name = 'temp' THEN 0
            WHEN database_name = current_database() AND schema_name = current_schema() THEN 1
            WHEN in_search_path(database_name, schema_name) THEN 2 END AS place
FROM (SELECT database_name, schema_name, table_name AS name FROM duckdb_tables()
      UNION ALL
      SELECT database_name, schema_name, view_name FROM duckdb_views() WHERE NOT internal)
ORDER BY place ASC NULLS LAST, database_name = current_database() DESC, schema_name = 'main' DESC,
         1 ASC, 2 ASC, 3 ASC
"""
_VIEWS = "SELECT database_name, schema_name, view_name, sql FROM duckdb_views() WHERE NOT internal"
_CONSTRAINTS = """
SELECT database_name, schema_name, table_name,
       constraint_column_names, referenced_table, referenced_column_names
FROM duckdb_constraints() WHERE constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')
ORDER BY constraint_index ASC
"""


class DuckDBCatalog(Catalog):
    """What one connection sees. It remembers what it has read, so make one for each call."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._described: dict[str, Sequence[Column]] = {}

    def file_table(
        self,
        location: str,
        keys: Sequence[str | int],
        view: str | None = None,
        *,
        mirror: bool = False,
    ) -> str:
        return _files.file_table(location, self._connection, keys, mirror=mirror)

    def view_location(self, name: str) -> str | None:
        return _files.view_location(name, self._connection)

    def has_guessed_types(self, source: str, name: tuple[str, ...]) -> bool:
        if name:
            full_name = self._full_names.get(_lowered(name))
            source = next((row[3] for row in self._fetch(_VIEWS) if row[:3] == full_name), "")
        return _files.reads_text(source)

    def file_prefixes(self, location: str) -> Mapping[str, str]:
        return _files.file_prefixes(location, self._connection)

    def describe(self, query: str) -> Sequence[Column]:
        if query not in self._described:
            relation = self._bind(query)
            self._described[query] = list(map(Column, relation.columns, map(str, relation.types)))
        return self._described[query]

    def rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        return self._fetch(query)

    def sure_rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        # A subclass, or a stand-in for the connection, may see other tables than `execute` does.
        if (
            type(self) is not DuckDBCatalog
            or type(self._connection) is not duckdb.DuckDBPyConnection
        ):
            return self.rows(query)
        with _as_query_error():
            return self._connection.execute(logged(query)).fetchall()

    def _fetch(self, query: str) -> Sequence[tuple[Any, ...]]:
        relation = self._bind(logged(query))
        with _as_query_error():
            return relation.fetchall()

    def tables(self) -> Sequence[tuple[str, ...]]:
        return [
            next(
                short
                for short in _spellings(*table)
                if self._full_names[_lowered(short)] == table[0]
            )
            for table in self._tables
        ]

    def declared_keys(self, name: tuple[str, ...]) -> DeclaredKeys:
        if not self._constraints:
            return DeclaredKeys()
        full_name = self._full_names.get(_lowered(name))
        found = [row[3:] for row in self._constraints if row[:3] == full_name]
        return DeclaredKeys(
            next((tuple(columns) for columns, target, _ in found if not target), ()),
            tuple(ForeignKey(tuple(own), to, tuple(theirs)) for own, to, theirs in found if to),
        )

    def _bind(self, query: str) -> duckdb.DuckDBPyRelation:
        """A relation that has not run.

        A failed bind of a relation leaves an open transaction usable, unlike a failed DESCRIBE. A
        syntax error aborts it, so another cursor parses the query first.
        """
        with _as_query_error():
            with self._connection.cursor() as parser:
                statements = parser.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise QueryError("this is not one SELECT; store its result first", malformed=True)
            return self._relation(query)

    def _relation(self, query: str) -> duckdb.DuckDBPyRelation:
        return self._connection.sql(query)

    @cached_property
    def _tables(self) -> list[tuple[_FullName, bool]]:
        """Each table, and whether its schema is searched, in the order of that search."""
        return [(row[:3], row[3] is not None) for row in self._fetch(_TABLES)]

    @cached_property
    def _full_names(self) -> dict[tuple[str, ...], _FullName]:
        """For each way to write a table's name, the full name of the table that it finds."""
        found: dict[tuple[str, ...], _FullName] = {}
        for name, searched in self._tables:
            for spelling in _spellings(name, searched):
                found.setdefault(_lowered(spelling), name)
        return found

    @cached_property
    def _constraints(self) -> Sequence[tuple[Any, ...]]:
        return self._fetch(_CONSTRAINTS)


def _spellings(name: _FullName, searched: bool) -> list[tuple[str, ...]]:
    """The ways to write a table's name, shortest first."""
    database, schema, table = name
    spellings: list[tuple[str, ...]] = [(table,)] if searched else []
    if schema == "main":
        spellings.append((database, table))
    return [*spellings, (schema, table), name]


def _lowered(name: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(part.lower() for part in name)


@contextmanager
def _as_query_error() -> Iterator[None]:
    try:
        yield
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        raise
    except duckdb.Error as error:
        reason = str(error).partition("\n")[0].split(" Error: ", 1)[-1]
        missing = _MISSING_COLUMN.search(reason)
        raise QueryError(
            reason,
            malformed=isinstance(error, duckdb.ParserException),
            column=missing[1] if missing else None,
        ) from error
