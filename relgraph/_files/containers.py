"""Files that hold several tables: workbooks, SQLite databases, and GML and GraphML graphs."""

from __future__ import annotations

import datetime
import sqlite3
from collections.abc import Sequence
from contextlib import closing

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._files.cells import SAMPLE_ROWS, Cells, write_cells
from relgraph._files.header import MOST_TITLE_ROWS, Keys, column_names, find_start, names_keys
from relgraph._files.source import Format, Source
from relgraph._quoting import quote_name

CONTAINERS = (Format.WORKBOOK, Format.SQLITE, Format.GRAPH)


def parts(source: Source) -> list[str]:
    """The names of the tables in a file."""
    if source.format is Format.GRAPH:
        return ["edges", "nodes"]
    if source.format is Format.WORKBOOK:
        return list(_sheets(source))
    listing = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    try:
        with closing(_open_sqlite(source)) as database:
            return [name for (name,) in database.execute(listing) if not name.startswith("sqlite_")]
    except sqlite3.Error as error:
        raise RelgraphError(f"cannot read '{source.name}' as SQLite: {error}") from error


def read_part(source: Source, keys: Keys) -> Cells:
    """The table that the location names, or the only one."""
    if source.format is Format.GRAPH:
        return _read_graph(
            source, _choose(source, parts(source)) if source.version.part else "edges"
        )
    if source.format is Format.SQLITE:
        return _read_sqlite(source, _choose(source, parts(source)))
    sheets = _sheets(source)
    likely = [] if source.version.part else [n for n in sheets if _may_hold(sheets[n], keys)]
    return _read_sheet(sheets[_choose(source, likely or list(sheets))], keys)


def _choose(source: Source, names: Sequence[str]) -> str:
    if not names:
        raise RelgraphError(f"'{source.name}' is empty: it has neither rows nor a header")
    if source.version.part is None:
        if len(names) == 1:
            return names[0]
        choices = ", ".join(f"'{source.name}#{name}'" for name in names)
        raise RelgraphError(f"'{source.name}' holds several sheets or tables; name one: {choices}")
    for name in names:
        if name.casefold() == source.version.part.casefold():
            return name
    hint = did_you_mean(source.version.part, names)
    raise RelgraphError(f"no sheet or table \"{source.version.part}\" in '{source.name}'{hint}")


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


def _may_hold(values: Sequence[Sequence[object]], keys: Keys) -> bool:
    """Whether a sheet is a table with these keys, and not another table or a page of notes."""
    top = [[_shown(value) for value in row] for row in values[:MOST_TITLE_ROWS]]
    return len(top[0]) > 1 and any(names_keys(row, keys) for row in top)


def _read_sheet(values: Sequence[Sequence[object]], keys: Keys) -> Cells:
    rows = [cells for row in values if any(cells := [_shown(value) for value in row])] or [[""]]
    start = find_start(rows[:SAMPLE_ROWS], keys, header_is_usual=True)
    data = (row for row in rows[start.data :] if row != start.header)
    return write_cells(column_names(start.header, start.width), data)


def _shown(value: object) -> str:
    """A cell as a spreadsheet shows it, which keeps every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return _text(value).strip(" ")


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)


def _open_sqlite(source: Source) -> sqlite3.Connection:
    return sqlite3.connect(f"{source.path.as_uri()}?mode=ro", uri=True)


def _read_sqlite(source: Source, table: str) -> Cells:
    try:
        with closing(_open_sqlite(source)) as database:
            rows = database.execute(f"SELECT * FROM {quote_name(table)}")
            header = [column[0] for column in rows.description]
            return write_cells(column_names(header, len(header)), ([*map(_text, r)] for r in rows))
    except sqlite3.Error as error:
        raise RelgraphError(f"cannot read \"{table}\" in '{source.name}': {error}") from error


def _read_graph(source: Source, table: str) -> Cells:
    try:
        import networkx as nx
    except ImportError as error:
        raise RelgraphError(f"reading '{source.name}' needs `pip install networkx`") from error
    try:
        with source.path.open("rb") as file:
            graph = nx.read_gml(file, "id") if source.suffix == ".gml" else nx.read_graphml(file)
    except (nx.NetworkXError, SyntaxError, ValueError, KeyError) as error:
        raise RelgraphError(f"cannot read the graph in '{source.name}': {error}") from error
    ids = ["source", "target"] if table == "edges" else ["id"]
    items = graph.edges(data=True) if table == "edges" else graph.nodes(data=True)
    fields = list(dict.fromkeys(name for *_, attributes in items for name in attributes))
    rows = ([*map(_text, [*nodes, *map(attributes.get, fields)])] for *nodes, attributes in items)
    return write_cells(column_names(ids + fields, len(ids + fields)), rows)
