"""Delimited text: CSV, TSV and edge lists.

DuckDB reads a regular file in place. Any other is split in Python, line by line, which is also
where a fault gets its line number.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator, Sequence

from relgraph._errors import RelgraphError, counted
from relgraph._files.cells import Cells, write_cells
from relgraph._files.dialect import SPACES, QuoteError, is_comment, sniff_dialect
from relgraph._files.encoding import in_utf_8
from relgraph._files.graphs import is_networkx_edge, read_networkx_edges
from relgraph._files.header import SAMPLE_ROWS, KeyColumns, Row, is_value
from relgraph._files.matrix_market import banner, matrix_shape
from relgraph._files.scans import Scan
from relgraph._files.source import Source
from relgraph._files.text_shape import TextShape, blank_comments, declared_dialect, find_shape
from relgraph._quoting import quote_name, quote_text

_EDGE_LIST_WIDTH = 4
"""Two nodes, and perhaps a weight and a time."""


def read_text(source: Source, keys: KeyColumns, *, in_place: bool = True) -> Cells:
    with in_utf_8(source).open(encoding="utf-8", newline="") as file:
        lines: list[str] = []
        for line in file:  # Any opening comments, and a sample of what follows.
            lines.append(line)
            if line.strip() and not line.startswith(("#", "%")):
                break
        lines += itertools.islice(file, SAMPLE_ROWS)
    if not any(line.strip() for line in lines):
        raise source.empty()
    filled = filter(str.strip, blank_comments(lines))
    if is_networkx_edge(line) and all(map(is_networkx_edge, filled)):
        return read_networkx_edges(source)
    likely = declared_dialect(lines[0]) or sniff_dialect(lines)
    is_matrix = banner(source) or (source.suffix == ".mtx" and likely.separator == SPACES)
    faults = []
    for dialect in [likely, *likely.other_quotings()]:
        try:
            if is_matrix:
                shape = matrix_shape(source, lines)
            else:
                shape = find_shape(lines, dialect, keys, source.suffix)
            regular = _in_place(source, lines, shape) if in_place else None
            return regular or _split_in_python(source, shape)
        except QuoteError as error:
            faults.append(error.line)
    raise RelgraphError(
        f"'{source.name}', line {faults[0]}: a double quote opens a value and does not close it at "
        'the end of the cell; close it, and write a quote inside a value as ""'
    )


def _in_place(source: Source, lines: Sequence[str], shape: TextShape) -> Cells | None:
    """A scan of the file by DuckDB, or None if its first lines show that this would misread it."""
    separator, escape = shape.dialect.separator, shape.dialect.escape
    line_ends = set(re.findall(r"\r\n?|\n", "".join(lines)))
    if len(line_ends) != 1 or any(line.count('"') % 2 for line in lines[: shape.skip]):
        return None
    rows = [row for _, row in shape.dialect.sample(lines[shape.skip :])]
    # A column with spaces inside quotes keeps them.
    spaced = {place for row in rows for place, cell in enumerate(row) if cell != cell.strip(" ")}
    padded = tuple(name for place, name in enumerate(shape.names) if place not in spaced)
    columns = [quote_name(name) for name in shape.names]
    signs = [f"starts_with(ltrim({columns[0]}), '{mark}')" for mark in "#%" if shape.commented]
    with in_utf_8(source).open("rb") as file:
        has_quotes = any(b'"' in block for block in iter(lambda: file.read(1 << 20), b""))
    if separator == SPACES:
        signs += [f"coalesce(contains({column}, chr(9)), true)" for column in columns]
    elif escape and has_quotes:  # DuckDB takes a quote after spaces for plain text.
        signs += [f"starts_with({c}, ' ') AND starts_with(ltrim({c}), '\"')" for c in columns]
    quote = '"' if escape else ""
    options = (
        f"delim = {quote_text(separator)}, quote = '{quote}', escape = '{escape}'",
        f"skip = {shape.skip}, header = false, auto_detect = false, compression = 'none'",
    )
    scan = Scan(in_utf_8(source), shape.names, "read_csv", options)
    swallowed = _swallowed(shape) if has_quotes else "false"
    return Cells(scan, shape.header, padded, " OR ".join(signs) or "false", swallowed)


@functools.lru_cache(maxsize=4096)
def _split_in_python(source: Source, shape: TextShape) -> Cells:
    scan = write_cells(shape.names, _regular_rows(source, shape))
    return Cells(scan, shape.header, swallowed=_swallowed(shape))


def _swallowed(shape: TextShape) -> str:
    """SQL that finds a cell made of whole rows: it has one row's separators for each line break."""
    separator, in_a_row = quote_text(shape.dialect.separator), len(shape.names) - 1
    return " OR ".join(
        f"CASE WHEN contains({cell}, chr(10)) THEN len(split({cell}, {separator})) - 1"
        f" = {in_a_row} * (len(split({cell}, chr(10))) - 1) END"
        for cell in map(quote_name, shape.names)
    )


def _regular_rows(source: Source, shape: TextShape) -> Iterator[Row]:
    width = len(shape.names)
    with in_utf_8(source).open(encoding="utf-8", newline="") as file:
        lines: Iterator[str] = itertools.islice(file, shape.skip, None)
        if shape.commented:
            lines = blank_comments(lines)
        for line, row in shape.dialect.rows(lines, shape.skip + 1):
            if len(row) == width:
                yield row
            elif len(row) > width and not any(row[width:]):
                yield row[:width]
            elif len(row) < width and _may_end_early(row, shape):
                yield row + [""] * (width - len(row))
            elif not _is_remark(row):
                raise _ragged_fault(source, line, row, shape)


def _may_end_early(row: Row, shape: TextShape) -> bool:
    """Whether the cells that a row lacks are a weight, a time, or in columns with no name."""
    if shape.header:
        return not any(shape.header[len(row) :])
    is_edge = len(row) >= 2 and all(map(is_value, row[2:])) and not _is_remark(row)
    return is_edge and len(shape.names) <= _EDGE_LIST_WIDTH


def _is_remark(row: Row) -> bool:
    return is_comment(row[0]) or row == ["\x1a"]  # DOS ends a file with Ctrl-Z.


def _ragged_fault(source: Source, line: int, row: Row, shape: TextShape) -> RelgraphError:
    separator = shape.dialect.separator
    text, fix = separator.join(row)[:80], "complete the line or remove it"
    if len(row) > len(shape.names):
        fix = f"put double quotes around a value that holds {separator!r}"
    return RelgraphError(
        f"'{source.name}', line {line}: {text!r} has {counted(len(row), 'cell')}, "
        f"but the table has {counted(len(shape.names), 'column')}; {fix}"
    )
