"""A folder of files, or a file of several tables, as a database."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import duckdb

from relgraph._errors import RelgraphError, RelgraphWarning
from relgraph._files.containers import parts
from relgraph._files.formats import CONTAINERS, FORMAT_OF_SUFFIX, Format
from relgraph._files.locations import is_data, plain_name, version_of
from relgraph._files.source import unpack
from relgraph._files.tables import file_table
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Interrupted

_MARK = "relgraph reads this view from "
"""The comment on a view that `create_views` made, before its location."""
_view_names: set[str] = set()
"""Spares all other tables the look-up of their comment."""
_COMMENT = """
SELECT comment FROM (
    SELECT database_name, schema_name, view_name AS name, comment FROM duckdb_views()
    UNION ALL SELECT database_name, schema_name, table_name, NULL FROM duckdb_tables())
WHERE lower(name) = lower({name}) AND in_search_path(database_name, schema_name)
ORDER BY database_name = 'temp' DESC LIMIT 1
"""


def holds_tables(path: str | os.PathLike[str]) -> bool:
    """Whether `folder_tables` can list this: a folder, a workbook, SQLite, or a graph file."""
    if os.path.isfile(path):
        return os.access(path, os.R_OK) and unpack(version_of(os.fspath(path))).format in CONTAINERS
    return os.path.isdir(path)


def folder_tables(folder: str | os.PathLike[str]) -> Mapping[str, str]:
    """The location of each table, by name.

    A file's table is named as the file is, without suffixes. Where two files would share a name,
    Parquet comes first, and the other keeps its suffix: `edges` and `"edges.csv"`.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return {part: f"{folder}#{part}" for part in parts(unpack(version_of(str(folder))))}
    try:
        files = sorted(folder.iterdir(), key=lambda f: (f.suffix.lower() != ".parquet", f.name))
    except OSError as error:
        raise RelgraphError(f"cannot list the folder '{folder}': {error.strerror}") from error
    tables: dict[str, tuple[str, str]] = {}
    for file in files:
        for name, location in _tables_in(file):
            free = location.removeprefix(f"{folder}{os.sep}") if name.casefold() in tables else name
            tables[free.casefold()] = free, location
    return dict(tables.values())


def create_views(
    connection: duckdb.DuckDBPyConnection,
    tables: Mapping[str, str],
    *,
    skip_unreadable: bool = False,
) -> None:
    """Make a view of each location. `skip_unreadable` turns errors into warnings.

    They are temporary in a database file, but not in memory, where all cursors can then see them.
    """
    files = "FROM duckdb_databases() WHERE database_name = current_database() AND path IS NOT NULL"
    view = "TEMP VIEW" if connection.execute(files).fetchall() else "VIEW"
    for name, location in tables.items():
        try:
            rows = file_table(location, connection)
        except RelgraphError as error:
            if not skip_unreadable or isinstance(error, Interrupted):
                raise
            warnings.warn(f'left out the table "{name}": {error}', RelgraphWarning, stacklevel=2)
        else:
            connection.execute(f"CREATE OR REPLACE {view} {quote_name(name)} AS FROM {rows}")
            mark = quote_text(_MARK + _absolute(location))
            connection.execute(f"COMMENT ON VIEW {quote_name(name)} IS {mark}")
            _view_names.add(name.lower())


def view_location(name: str, connection: duckdb.DuckDBPyConnection) -> str | None:
    """The location behind a name, if it still means a view that `create_views` made.

    A step reads that location itself: as the file is now, and with the step's own keys.
    """
    if name.lower() not in _view_names:
        return None
    found = connection.sql(_COMMENT.format(name=quote_text(name))).fetchall()
    comment: str = (found and found[0][0]) or ""
    return comment.removeprefix(_MARK) if comment.startswith(_MARK) else None


def _absolute(location: str) -> str:
    return location if "://" in location else os.path.abspath(os.path.expanduser(location))


def _tables_in(file: Path) -> Iterator[tuple[str, str]]:
    name = plain_name(file)
    format_ = FORMAT_OF_SUFFIX.get(name.suffix.lower())
    if file.is_dir():
        if file.name.startswith((".", "_")):
            return
        if any(file.glob("*.parquet")) or any(file.glob("*=*/*.parquet")):
            yield name.stem, str(file / "**" / "*.parquet")
        elif any(file.glob("*=*/")) or any(file.glob("part-[0-9]*")):  # As Spark writes them.
            yield name.stem, str(file)
    elif not is_data(file) or format_ is Format.SQLITE:
        return
    elif format_ is Format.WORKBOOK and len(sheets := _sheets(file)) > 1:
        yield from ((f"{name.stem}_{sheet}", location) for sheet, location in sheets.items())
    else:
        yield name.stem if format_ else name.name.removeprefix("out."), str(file)


def _sheets(workbook: Path) -> Mapping[str, str]:
    try:
        return folder_tables(workbook)
    except (RelgraphError, OSError):  # Reading it as one table will report the fault.
        return {}
