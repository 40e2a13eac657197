"""How the lines of a text file split into rows and cells."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from relgraph._files.header import Row, is_value, usual_width

SPACES = " "
"""The separator of edge lists: any run of spaces and tabs."""
_SEPARATORS = "\t;,|"
"""In order of preference: `1,5;2,5` has two cells."""
_COMMENT = re.compile(r"\s*([#%]+(\s|$)|%%|##|```)")
_BETWEEN_CELLS = re.compile(r"[ \t]+")


class QuoteError(Exception):
    """The quotes of the row that begins on a line do not pair up."""

    def __init__(self, line: int) -> None:
        self.line = line


@dataclass(frozen=True)
class Dialect:
    separator: str
    quoted: bool = True

    def rows(self, lines: Iterable[str], first_line: int = 1) -> Iterator[tuple[int, Row]]:
        """Each row that is not blank, with its line. Spaces stay only inside quotes."""
        lines = iter(lines)
        number = first_line
        for line in lines:
            if self.quoted and '"' in line:
                cells, length = self._split_quoted(line, lines, number)
            else:
                cells, length = self._split(line), 1
            if any(cells):
                yield number, cells
            number += length

    def _split(self, line: str) -> Row:
        if self.separator == SPACES:
            return _BETWEEN_CELLS.split(line.strip(" \t\r\n"))
        cells = line.rstrip("\r\n").split(self.separator)
        return [cell.strip(" ") for cell in cells] if " " in line else cells

    def _split_quoted(self, line: str, more: Iterator[str], number: int) -> tuple[Row, int]:
        """The cells of a row with quotes, and how many lines it took."""
        taken: list[str] = []

        def feed() -> Iterator[str]:
            for each in itertools.chain([line], more):
                taken.append(each)
                yield each

        reader = csv.reader(feed(), delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            # Spaces after a closing quote are the one slip that has only one reading.
            unpadded = re.sub(rf'" +(?=[{re.escape(self.separator)}\r\n]|$)', '"', line)
            if len(taken) > 1 or unpadded == line:
                raise QuoteError(number) from None
            return self._split_quoted(unpadded, more, number)
        text = "".join(taken).replace('""', '"')
        return [cell if f'"{cell}"' in text else cell.strip(" ") for cell in cells], len(taken)


def is_comment(line: str) -> bool:
    """Whether a line is a remark. `#tag` is not: it may be a key."""
    return _COMMENT.match(line) is not None


def sniff_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect that splits most of these lines into equally many cells."""
    # Below the top, what looks like a comment may be a row that opens or closes a quoted cell.
    body = itertools.dropwhile(is_comment, lines[:200])
    lines = [line for line in body if '"' in line or not is_comment(line)]
    dialects = list(map(Dialect, _SEPARATORS))
    try:
        list(Dialect("\t").rows(lines))
    except QuoteError:
        # Tab-separated files often hold quotes as plain text, as in `"Weird Al" Yankovic`.
        dialects.append(Dialect("\t", quoted=False))
    scores = {dialect: len(_even_rows(dialect, lines)) for dialect in dialects}
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand between words, so they need a wide lead unless they set numbers apart.
    spaced = _even_rows(Dialect(SPACES), lines)
    if max(len(spaced) / 2, sum(all(map(is_value, row)) for row in spaced)) > scores[best]:
        return Dialect(SPACES)
    return best if scores[best] else Dialect(",")


def sample_rows(dialect: Dialect, lines: Sequence[str], first: int = 1) -> list[tuple[int, Row]]:
    """The rows up to the first fault, which may be only where the sample was cut."""
    rows: list[tuple[int, Row]] = []
    try:
        rows.extend(dialect.rows(lines, first))
    except QuoteError:
        return rows
    return rows


def _even_rows(dialect: Dialect, lines: Sequence[str]) -> list[Row]:
    rows = [cells for _, cells in sample_rows(dialect, lines)]
    width = usual_width(rows)
    return [row for row in rows if len(row) == width > 1]
