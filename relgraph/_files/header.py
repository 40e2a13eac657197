"""Where a table begins among its first rows, and whether it begins with a header."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._runtime import current_job

Row = list[str]
KeyColumns = tuple[str | int, ...]
"""The columns that a step uses as keys: names, or positions from 1."""

_VALUE = re.compile(r"[-+]?\.?\d[\d.,:/ TZ+-]*([eE][-+]?\d+)?")
"""A number, a date or a time. A cell like this is data, not the name of a column."""
_USUAL_NAME = re.compile(
    r"(.*[ _.])?(id|key|name|src|source|from|dst|dest|destination|target|to|weight|node|user"
    r"|account|item|subject|predicate|object|head|relation|tail)",
    re.IGNORECASE,
)
_UNIT_OR_RULE = re.compile(r"[-=]{2,}|[$€£¥%]|°[CF]|\([^\d()]+\)|\[[^\d\[\]'\"]+\]")
SAMPLE_ROWS = 1000
MOST_TITLE_ROWS = 30


@dataclass(frozen=True)
class Heading:
    """What stands above the data of a table: perhaps titles, and perhaps a header."""

    data: int
    """The index of the first row of data."""
    header: Row | None
    width: int


def find_heading(rows: Sequence[Row], keys: KeyColumns, *, header_is_usual: bool) -> Heading:
    """Tell titles, header and data apart in the first rows, none of which is blank."""
    width = usual_width(rows)
    top = rows[:MOST_TITLE_ROWS]
    if any(isinstance(key, str) for key in keys):
        for index, row in enumerate(top):
            if names_keys(row, keys):
                return _below_header(rows, index)
    titles = next((i for i, row in enumerate(top) if not _is_title(row, width)), 0)
    by_position = any(isinstance(key, int) for key in keys)
    verdict = _is_header(rows[titles], rows[titles + 1 :])
    if verdict is not True and titles and _filled(above := rows[titles - 1]) > 1:
        titles -= 1  # Not a title after all, but a header or a row of another length.
        verdict = _is_header(above, rows[titles + 1 :])
    if verdict or (verdict is None and header_is_usual and not by_position):
        return _below_header(rows, titles)
    return Heading(titles, None, max(map(len, rows[titles:])))


def names_keys(row: Row, keys: KeyColumns) -> bool:
    """Whether a row holds the names of all keys that are given by name."""
    wanted = {clean_name(key).casefold() for key in keys if isinstance(key, str)}
    return wanted <= {clean_name(cell).casefold() for cell in row}


def usual_width(rows: Sequence[Row]) -> int:
    """The most common number of cells in a row, leaving aside rows of one, such as titles."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def column_names(header: Sequence[str]) -> tuple[str, ...]:
    """Distinct names. A column without one is `column0`, `column1`, …, as in DuckDB."""
    names: dict[str, str] = {}
    for index, cell in enumerate(header):
        name = stem = clean_name(cell) or f"column{index}"
        repeat = 0
        while name.casefold() in names:
            repeat += 1
            name = f"{stem}_{repeat}"
        names[name.casefold()] = name
    return tuple(names.values())


def clean_name(cell: str) -> str:
    """A name as someone would type it: without invisible characters or extra spaces."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\0\ufeff\u200b]", "", cell)).split())


def is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell) is not None


def _below_header(rows: Sequence[Row], index: int) -> Heading:
    decorated = index + 1 < len(rows) and _is_decoration(rows[index + 1])
    if decorated:
        skipped = " | ".join(rows[index + 1])
        current_job().warnings.append(
            f"the row {skipped!r} under the header was skipped as a rule or as units; if it is "
            "data, move it further down"
        )
    return Heading(index + 1 + decorated, rows[index], len(rows[index]))


def _is_decoration(row: Row) -> bool:
    """Whether a row only underlines the header, or gives units."""
    marks = [cell for cell in row if cell not in ("", "-")]
    is_wide = len(marks) > 1 or len(row) > 2
    return bool(marks) and is_wide and all(map(_UNIT_OR_RULE.fullmatch, marks))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_title(row: Row, width: int) -> bool:
    if width == 1 or is_value(row[0]):
        return False
    return _filled(row) == 1 or len(row) < width or row[0].endswith(":")


def _is_header(first: Row, rest: Sequence[Row]) -> bool | None:
    """Whether the first row names the columns; None where nothing shows it either way."""
    rest = [row for row in rest if row != first and not _is_decoration(row)]
    columns = [
        (cell, {row[index] for row in rest if index < len(row)} - {""})
        for index, cell in enumerate(first)
        if cell
    ]
    above_values = [cell for cell, below in columns if below and all(map(is_value, below))]
    words = [cell for cell in above_values if not re.search(r"\d|^(NA|N/A|NULL|NaN)$", cell)]
    if words or (above_values and not any(map(is_value, first))):
        return True
    if any(map(is_value, first)):
        return False
    usual = sum(_USUAL_NAME.fullmatch(cell) is not None for cell in first)
    if usual > len(columns) / 2 or [cell.lower() for cell in first] == ["s", "p", "o"]:
        return True
    cells = set().union(*(below for _, below in columns))
    alike = sum(cell in cells or _is_numbered_like(cell, below) for cell, below in columns)
    return False if alike >= len(columns) / 3 and not usual else None


def _is_numbered_like(cell: str, others: set[str]) -> bool:
    """Whether a cell differs from another only in its digits, as `u1` does from `u27`."""
    pattern = re.compile(r"\d+".join(map(re.escape, re.split(r"\d+", cell))))
    return any(map(pattern.fullmatch, others))
