"""Views that give files the names of tables, and remember which file each one reads."""

from __future__ import annotations

import os
from collections.abc import Mapping

import duckdb

from relgraph._caller import warn
from relgraph._errors import RelgraphError
from relgraph._files.tables import file_table
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Interrupted

_MARK = "relgraph reads this view from "
"""`create_views` puts a comment on each view: this text, and then the file's location."""
_view_names: set[str] = set()
"""The names of all views made so far. For any other name, no comment has to be looked up."""
_COMMENT = """
SELECT comment FROM (
    SELECT database_name, schema_name, view_name AS name, comment FROM duckdb_views()
    UNION ALL SELECT database_name, schema_name, table_name, NULL FROM duckdb_tables())
WHERE lower(name) = lower({name}) AND in_search_path(database_name, schema_name)
ORDER BY database_name = 'temp' DESC LIMIT 1
"""


def create_views(
    connection: duckdb.DuckDBPyConnection,
    tables: Mapping[str, str],
    *,
    skip_unreadable: bool = False,
) -> None:
    """Make a view of each location. `skip_unreadable` turns errors into warnings.

    The views are temporary in a database file, which we must not change. In a database in memory
    they are ordinary views, so that every cursor sees them.
    """
    files = "FROM duckdb_databases() WHERE database_name = current_database() AND path IS NOT NULL"
    view = "TEMP VIEW" if connection.execute(files).fetchall() else "VIEW"
    for name, location in tables.items():
        try:
            rows = file_table(location, connection)
        except RelgraphError as error:
            if not skip_unreadable or isinstance(error, Interrupted):
                raise
            warn(f'left out the table "{name}": {error}')
        else:
            connection.execute(f"CREATE OR REPLACE {view} {quote_name(name)} AS FROM {rows}")
            mark = quote_text(_MARK + _absolute(location))
            connection.execute(f"COMMENT ON VIEW {quote_name(name)} IS {mark}")
            _view_names.add(name.lower())


def view_location(name: str, connection: duckdb.DuckDBPyConnection) -> str | None:
    """The location that a name stands for, if it is still a view that `create_views` made.

    A step reads that location and not the view, so that it sees the file as it is now, and its own
    key columns keep their spelling.
    """
    if name.lower() not in _view_names:
        return None
    found = connection.sql(_COMMENT.format(name=quote_text(name))).fetchall()
    comment: str = (found and found[0][0]) or ""
    return comment.removeprefix(_MARK) if comment.startswith(_MARK) else None


def _absolute(location: str) -> str:
    return location if "://" in location else os.path.abspath(os.path.expanduser(location))
