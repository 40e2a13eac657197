"""What the first lines of a text file show: its comments, its header and where its rows begin."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from relgraph._files.dialect import SPACES, Dialect, QuoteError, is_comment
from relgraph._files.header import (
    KeyColumns,
    Row,
    column_names,
    find_heading,
    names_keys,
    usual_width,
)


@dataclass(frozen=True)
class TextShape:
    dialect: Dialect
    names: tuple[str, ...]
    header: tuple[str, ...]
    """The cells of the header line, if there is one."""
    skip: int
    """The number of lines before the data."""
    commented: bool
    """Whether comments may stand among the rows: in edge lists, or after opening comments."""


def declared_dialect(line: str) -> Dialect | None:
    """The dialect that a first line such as `sep=;` declares, as Excel writes it."""
    declared = re.fullmatch(r'"?sep=(.)"?\s*', line)
    return Dialect(declared[1]) if declared else None


def find_shape(lines: Sequence[str], dialect: Dialect, keys: KeyColumns, suffix: str) -> TextShape:
    top = 1 if declared_dialect(lines[0]) else 0
    top += _count_comments(lines[top:], dialect)
    comments = [line for line in lines[:top] if line.startswith(("#", "%", "`"))]
    commented = bool(comments) or dialect.separator == SPACES
    body = blank_comments(lines[top:]) if commented else lines[top:]
    if not (numbered := dialect.sample(body, top + 1)):
        if top < len(lines) and '"' in lines[top]:
            raise QuoteError(top + 1)
        return TextShape(dialect, column_names(["", ""]), (), len(lines), commented=True)
    rows = [row for _, row in numbered]
    if _has_row_names(rows, lines[top], dialect, keys):
        rows[0] = ["", *rows[0]]
    heading = find_heading(rows, keys, header_is_usual=suffix in (".csv", ".tsv", ".psv"))
    names = heading.header or [""] * heading.width
    if heading.header is None and comments and dialect.separator != SPACES:
        # SNAP names the columns in its last comment.
        named = comments[-1].lstrip("#").split(dialect.separator)
        names = named if len(named) == heading.width else names
    if heading.data < len(rows):
        skip = numbered[heading.data][0] - 1
    else:
        skip = numbered[-1][0] + "".join(rows[-1]).count("\n")
    return TextShape(dialect, column_names(names), tuple(heading.header or ()), skip, commented)


def blank_comments(lines: Iterable[str]) -> Iterator[str]:
    return ("\n" if is_comment(line) else line for line in lines)


def _has_row_names(
    rows: Sequence[Row], first_line: str, dialect: Dialect, keys: KeyColumns
) -> bool:
    """Whether R's `write.table` wrote the file: its header has no cell for the rows' names."""
    header, *data = rows
    names = [row[0] for row in data if len(row) == len(header) + 1]
    if len(header) < 2 or len(set(names)) < len(data) or not any(row[-1] for row in data):
        return False
    # Without quotes, the first line could also be an edge that lacks its weight.
    is_named = any(isinstance(key, str) for key in keys) and names_keys(header, keys)
    is_numbered = dialect.separator == SPACES and all(map(str.isdecimal, names))
    return first_line.startswith('"') or (is_named and (dialect.separator == "\t" or is_numbered))


def _count_comments(lines: Sequence[str], dialect: Dialect) -> int:
    """How many lines at the top are blank or comments. `#a,b` is a row if it fits the table."""
    plain = [line for line in lines if not line.startswith(("#", "%"))] or lines
    width = usual_width([row for _, row in dialect.sample(plain)])

    def is_row(line: str) -> bool:
        if not line.strip() or is_comment(line):
            return False
        fits = [len(row) for _, row in dialect.sample([line])] == [width]
        return fits or not line.startswith(("#", "%"))

    return next((index for index, line in enumerate(lines) if is_row(line)), len(lines))
