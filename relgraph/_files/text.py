"""Delimited text: CSV, TSV and edge lists.

DuckDB reads a regular file in place. Any other is tidied once into a temporary file, line by line,
which is also where a fault gets its line number.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from relgraph._errors import RelgraphError, counted
from relgraph._files.cells import SAMPLE_ROWS, Cells, write_cells
from relgraph._files.dialect import (
    SPACES,
    Dialect,
    QuoteError,
    is_comment,
    sample_rows,
    sniff_dialect,
)
from relgraph._files.encoding import UTF_8, checked_encoding, likely_encoding
from relgraph._files.header import Keys, Row, column_names, find_start, is_value, usual_width
from relgraph._files.source import Source
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import current_job

_EDGE_LIST_WIDTH = 4
"""Two nodes, and perhaps a weight and a time."""


@dataclass(frozen=True)
class Layout:
    """What the first lines of a file show."""

    dialect: Dialect
    names: tuple[str, ...]
    header: tuple[str, ...]
    """The cells of the header line, if there is one."""
    skip: int
    """The number of lines before the data."""
    commented: bool
    """Whether comments may stand among the rows: in edge lists, or after opening comments."""
    promised_rows: int | None = None


def in_place(source: Source, keys: Keys) -> Cells:
    """The file as it is, unless its first lines already show that it needs tidying."""
    try:
        lines = _first_lines(source, UTF_8) if likely_encoding(source) == UTF_8 else None
    except UnicodeDecodeError:
        lines = None
    if lines is None:
        return tidied(source, keys)
    layout = _layout(source, lines, keys)
    separator = layout.dialect.separator
    above, body = "".join(lines[: layout.skip]), "".join(lines[layout.skip :])
    line_ends = set(re.findall(r"\r\n?|\n", above + body))
    if len(line_ends) != 1 or f'{separator} "' in body or _has_open_quote(lines[: layout.skip]):
        return tidied(source, keys)
    _check_length(source, layout)
    rows = sample_rows(layout.dialect, lines[layout.skip :])
    sample = [row for _, row in rows if len(row) == len(layout.names)]
    quote = quote_text('"' if layout.dialect.quoted else "")
    options = f"delim = {quote_text(separator)}, quote = {quote}, escape = {quote}"
    padded = frozenset(
        name
        for index, name in enumerate(layout.names)
        if all(row[index] == row[index].strip(" ") for row in sample)
    )
    options += f", skip = {layout.skip}"
    return Cells(layout.names, sample, source.path, options, _irregular(layout), padded)


def tidied(source: Source, keys: Keys) -> Cells:
    """A regular copy of the file."""
    encoding = checked_encoding(source)
    try:
        return _copy(source, encoding, _layout(source, _first_lines(source, encoding), keys))
    except UnicodeError as error:
        raise RelgraphError(
            f"'{source.name}' is not in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
        ) from error
    except QuoteError as error:
        raise _quote_fault(source, error.line) from None


@functools.lru_cache(maxsize=4096)
def _copy(source: Source, encoding: str, layout: Layout) -> Cells:
    _check_length(source, layout)
    return write_cells(layout.names, _regular_rows(source, encoding, layout))


def _first_lines(source: Source, encoding: str) -> list[str]:
    """Any opening comments, and a sample of what follows."""
    with source.path.open(encoding=encoding, newline="") as file:
        lines: list[str] = []
        for line in file:
            lines.append(line)
            if line.strip() and not line.startswith(("#", "%")):
                break
        return lines + list(itertools.islice(file, SAMPLE_ROWS))


def _layout(source: Source, lines: Sequence[str], keys: Keys) -> Layout:
    if not any(line.strip() for line in lines):
        raise RelgraphError(f"'{source.name}' is empty: it has neither rows nor a header")
    if lines[0].lower().startswith("%%matrixmarket"):
        return _matrix_market_layout(source, lines)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's way to say it.
        dialect, top = Dialect(declared[1]), 1
    else:
        dialect, top = sniff_dialect(lines), 0
    top += _count_comments(lines[top:], dialect)
    comments = [line for line in lines[:top] if line.startswith(("#", "%", "`"))]
    commented = bool(comments) or dialect.separator == SPACES
    body = _blank_comments(lines[top:]) if commented else lines[top:]
    if not (numbered := sample_rows(dialect, list(body), top + 1)):
        if top < len(lines) and '"' in lines[top]:
            raise _quote_fault(source, top + 1)
        return Layout(dialect, column_names(None, 2), (), len(lines), commented=True)
    rows = [row for _, row in numbered]
    start = find_start(rows, keys, header_is_usual=source.suffix in (".csv", ".tsv", ".psv"))
    header = start.header
    if header is None and comments and dialect.separator != SPACES:
        # SNAP names the columns in its last comment.
        named = comments[-1].lstrip("#").split(dialect.separator)
        header = named if len(named) == start.width else None
    skip = numbered[start.data][0] - 1 if start.data < len(rows) else _line_after(numbered[-1])
    names = column_names(header, start.width)
    return Layout(dialect, names, tuple(start.header or ()), skip, commented)


def _blank_comments(lines: Iterable[str]) -> Iterator[str]:
    return ("\n" if is_comment(line) else line for line in lines)


def _line_after(numbered: tuple[int, Row]) -> int:
    line, row = numbered
    return line + sum(cell.count("\n") for cell in row)


def _count_comments(lines: Sequence[str], dialect: Dialect) -> int:
    """How many lines at the top are blank or comments. `#a,b` is a row if it fits the table."""
    plain = [line for line in lines if not line.startswith(("#", "%"))] or lines
    width = usual_width([row for _, row in sample_rows(dialect, plain)])

    def is_row(line: str) -> bool:
        if not line.strip() or is_comment(line):
            return False
        fits = [len(row) for _, row in sample_rows(dialect, [line])] == [width]
        return fits or not line.startswith(("#", "%"))

    return next((index for index, line in enumerate(lines) if is_row(line)), len(lines))


def _matrix_market_layout(source: Source, lines: Sequence[str]) -> Layout:
    banner = lines[0].lower().split()
    top = next((i for i, line in enumerate(lines) if line.strip() and line[0] != "%"), 0)
    size = lines[top].split()
    if "coordinate" not in banner or len(size) != 3 or not size[2].isdecimal():
        raise RelgraphError(
            f"'{source.name}' is not a Matrix Market list of entries; "
            "save it in coordinate form, with a line that gives rows, columns and entries"
        )
    width = 2 if "pattern" in banner else 4 if "complex" in banner else 3
    return Layout(Dialect(SPACES), column_names(None, width), (), top + 1, True, int(size[2]))


def _check_length(source: Source, layout: Layout) -> None:
    if layout.promised_rows is None:
        return
    with source.path.open(encoding=checked_encoding(source)) as file:
        found = -1  # The line of sizes is no entry.
        while lines := file.readlines(1 << 20):
            current_job().check()
            found += sum(not line.isspace() and line[0] != "%" for line in lines)
    if found != layout.promised_rows:
        raise RelgraphError(
            f"'{source.name}', line {layout.skip}: {layout.promised_rows:,} entries are announced, "
            f"but {found:,} follow; is the file complete?"
        )


def _has_open_quote(lines: Sequence[str]) -> bool:
    return any(line.count('"') % 2 for line in lines)


def _irregular(layout: Layout) -> str:
    columns = [quote_name(name) for name in layout.names]
    signs = ["false"]
    if layout.dialect.separator == SPACES:
        signs += [f"coalesce(contains({column}, chr(9)), true)" for column in columns]
    if layout.commented:
        signs += [f"starts_with({columns[0]}, '{mark}')" for mark in "#%"]
    if layout.header:  # Files that were joined end to end repeat it.
        pairs = zip(columns, layout.header, strict=True)
        signs.append(" AND ".join(f"{c} = {quote_text(cell)}" for c, cell in pairs if cell))
    return " OR ".join(signs)


def _regular_rows(source: Source, encoding: str, layout: Layout) -> Iterator[Row]:
    width, header = len(layout.names), list(layout.header)
    with source.path.open(encoding=encoding, newline="") as file:
        lines: Iterator[str] = itertools.islice(file, layout.skip, None)
        if layout.commented:
            lines = _blank_comments(lines)
        for line, row in layout.dialect.rows(lines, layout.skip + 1):
            if len(row) == width:
                if row != header:
                    yield row
            elif len(row) > width and not any(row[width:]):
                yield row[:width]
            elif len(row) < width and _may_end_early(row, layout):
                yield row + [""] * (width - len(row))
            elif not _is_remark(row):
                raise _ragged_fault(source, line, row, layout)


def _may_end_early(row: Row, layout: Layout) -> bool:
    """Whether the cells that a row lacks are a weight, a time, or in columns with no name."""
    if layout.header:
        return not any(layout.header[len(row) :])
    is_edge = len(row) >= 2 and all(map(is_value, row[2:])) and not _is_remark(row)
    return is_edge and len(layout.names) <= _EDGE_LIST_WIDTH


def _is_remark(row: Row) -> bool:
    return is_comment(row[0]) or row == ["\x1a"]  # DOS ends a file with Ctrl-Z.


def _ragged_fault(source: Source, line: int, row: Row, layout: Layout) -> RelgraphError:
    separator = layout.dialect.separator
    text = separator.join(row)
    fix = (
        f"put double quotes around a value that holds {separator!r}"
        if len(row) > len(layout.names)
        else "complete the line or remove it"
    )
    return RelgraphError(
        f"'{source.name}', line {line}: {text[:80]!r} has {counted(len(row), 'cell')}, "
        f"but the table has {counted(len(layout.names), 'column')}; {fix}"
    )


def _quote_fault(source: Source, line: int) -> RelgraphError:
    return RelgraphError(
        f"'{source.name}', line {line}: a double quote opens a value and does not close it at the "
        'end of the cell; close it, and write a quote inside a value as ""'
    )
