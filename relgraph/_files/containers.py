"""Files that hold several tables: workbooks, SQLite databases and graphs."""

from __future__ import annotations

import datetime
import functools
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from relgraph._errors import RelgraphError
from relgraph._files.cells import Cells, write_cells
from relgraph._files.formats import Format
from relgraph._files.graphs import GRAPH_TABLES, read_graph
from relgraph._files.header import (
    MOST_TITLE_ROWS,
    SAMPLE_ROWS,
    KeyColumns,
    column_names,
    find_heading,
    names_keys,
)
from relgraph._files.source import Source
from relgraph._quoting import quote_name

_SQLITE_TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
_SQLITE_TEXT = (
    "CASE typeof({0}) WHEN 'blob' THEN lower(hex({0})) WHEN 'real' THEN shown({0}) "
    "ELSE CAST({0} AS TEXT) END"
)


def table_names(source: Source) -> list[str]:
    """The names of the tables in a file."""
    if source.format is Format.SQLITE:
        with _sqlite(source) as database:
            return [n for (n,) in database.execute(_SQLITE_TABLES) if not n.startswith("sqlite_")]
    return list(GRAPH_TABLES if source.format is Format.GRAPH else _sheets(source))


def read_part(source: Source, keys: KeyColumns) -> Cells:
    """The table that the location names, or the only one."""
    if source.format is Format.GRAPH:
        return read_graph(source)
    if source.format is Format.SQLITE:
        return _read_sqlite(source, quote_name(source.choose(table_names(source))))
    sheets = _sheets(source)
    likely = [] if source.part else [name for name in sheets if _may_hold(sheets[name], keys)]
    values = sheets[source.choose(likely or list(sheets), "sheet")]
    rows = [cells for row in values if any(cells := list(map(_shown, row)))] or [[""]]
    heading = find_heading(rows[:SAMPLE_ROWS], keys, header_is_usual=True)
    names = column_names(heading.header or [""] * heading.width)
    return Cells(write_cells(names, rows[heading.data :]), tuple(heading.header or ()))


def _sheets(source: Source) -> dict[str, Sequence[Sequence[object]]]:
    """The rows of each sheet that has any."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
            return {name: rows for name, sheet in sheets.items() if (rows := sheet.to_python())}
    except CalamineError as error:
        raise RelgraphError(
            f"cannot read '{source.name}' as a workbook: {error}; save it again, or as CSV"
        ) from error


def _may_hold(values: Sequence[Sequence[object]], keys: KeyColumns) -> bool:
    """Whether a sheet has a header with these keys, unlike another table or a page of notes."""
    top = [list(map(_shown, row)) for row in values[:MOST_TITLE_ROWS]]
    return len(top[0]) > 1 and any(names_keys(row, keys) for row in top)


def _shown(value: object) -> str:
    """A cell as a spreadsheet shows it: 7 for the float 7.0, and a date without midnight."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip(" ")


@contextmanager
def _sqlite(source: Source) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{source.path.as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = functools.partial(bytes.decode, errors="backslashreplace")
            database.create_function("shown", 1, _shown)
            database.execute("BEGIN")  # All queries then see the same rows.
            yield database
    except sqlite3.Error as error:
        raise RelgraphError(f"cannot read '{source.name}' as SQLite: {error}") from error


def _read_sqlite(source: Source, table: str) -> Cells:
    """A column of only integers, or only reals, keeps that type. Any other is read as text."""
    with _sqlite(source) as database:
        names = [about[0] for about in database.execute(f"SELECT * FROM {table}").description]
        columns = list(map(quote_name, names))
        kinds = ", ".join(f"group_concat(DISTINCT nullif(typeof({c}), 'null'))" for c in columns)
        found = database.execute(f"SELECT {kinds} FROM {table}").fetchone()
        types = [{"integer": "int64", "real": "double"}.get(kind, "string") for kind in found]
        values = (
            _SQLITE_TEXT.format(c) if t == "string" else c
            for c, t in zip(columns, types, strict=True)
        )
        rows = database.execute(f"SELECT {', '.join(values)} FROM {table}")
        return Cells(write_cells(column_names(names), rows, types))
