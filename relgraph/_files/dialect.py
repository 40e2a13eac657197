"""How the lines of a text file split into rows and cells."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from relgraph._files.header import Row, is_value, usual_width

SPACES = " "
"""The separator of edge lists: any run of spaces and tabs."""
_SEPARATORS = "\t;,|\x01"
"""In order of preference, so that `1,5;2,5` has two cells. Hive writes the last one."""
_COMMENT = re.compile(r"\s*([#%]+(\s|$)|%%|##|```)")
_BETWEEN_CELLS = re.compile(r"[ \t]+")
_DOUBLE_COLONS = re.compile(r"\w+(::[\w.]+)+|\d+::.*::.*")
"""A line as MovieLens writes it."""
_IPV6 = re.compile(r"[\da-f]+::[\da-f:]*[\s,;|]")
_INSIDE_QUOTES = {'"': r'[^"]*(?:""[^"]*)*', "\\": r'[^"\\]*(?:\\.[^"\\]*)*'}
_ESCAPED = {'"': re.compile('"(")'), "\\": re.compile(r'\\(["\\])')}


@dataclass
class QuoteError(Exception):
    """The quotes of the row that begins on a line do not pair up."""

    line: int
    still_open: bool = False
    """Whether the lines ended inside the quotes, which is no fault if they are only a sample."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    escape: str = '"'
    """What precedes a quote inside a quoted cell. Empty where quotes are plain text."""

    def other_quotings(self) -> list[Dialect]:
        """What to try if the quotes do not pair up.

        Spark and R escape with a backslash. Files with tabs often hold quotes as plain text, as in
        `"Weird Al" Yankovic`.
        """
        escapes = ["\\", ""] if self.separator in "\t|" else ["\\"]
        return [Dialect(self.separator, escape) for escape in escapes]

    def rows(self, lines: Iterable[str], first_line: int = 1) -> Iterator[tuple[int, Row]]:
        """Each row that is not blank, with its line number. Unquoted cells are trimmed."""
        numbered = enumerate(lines, first_line)
        for number, line in numbered:
            if self.escape and '"' in line:
                cells = self._split_quoted(line, (more for _, more in numbered), number)
            elif self.separator == SPACES:
                cells = _BETWEEN_CELLS.split(line.strip(" \t\r\n"))
            else:
                cells = line.rstrip("\r\n").split(self.separator)
                cells = [cell.strip(" ") for cell in cells] if " " in line else cells
            if any(cells):
                yield number, cells

    def sample(self, lines: Iterable[str], first_line: int = 1) -> list[tuple[int, Row]]:
        """The rows before the first unpaired quote, which a sample may have cut off."""
        rows: list[tuple[int, Row]] = []
        with suppress(QuoteError):
            rows.extend(self.rows(lines, first_line))
        return rows

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        """Matches a quoted or plain cell with its separator, or a quoted cell that is open."""
        marks = r" \t" if self.separator == SPACES else re.escape(self.separator)
        inside = _INSIDE_QUOTES[self.escape]
        cell = rf'"({inside})" *?|(?![ "])([^{marks}\r\n]*)'
        end = rf"(?P<last> *[\r\n]*\Z)|[{marks}]" + "+" * (self.separator == SPACES)
        return re.compile(rf'(?s) *(?:{cell})(?:{end})|(?P<open> *"{inside}\Z)')

    def _split_quoted(self, text: str, more: Iterator[str], number: int) -> Row:
        cells: Row = []
        position = 0
        while (cell := self._cell.match(text, position)) is not None:
            if cell["open"]:
                text += _up_to_a_quote(more, number)
                continue
            if cell[1] is None:
                cells.append(cell[2].strip(" "))
            else:
                cells.append(_ESCAPED[self.escape].sub(lambda pair: pair[1], cell[1]))
            if cell["last"] is not None:
                tabs = [line.count("\t") for line in text.rstrip("\r\n").split("\n")]
                if len(tabs) > 1 and len(cells) > 2 and set(tabs) == {len(cells) - 1}:
                    break  # Each line is a whole row, so two stray quotes have met.
                return cells
            position = cell.end()
        raise QuoteError(number)


def is_comment(line: str) -> bool:
    """Whether a line is a comment. `#tag` is not one, since it may be a key."""
    return _COMMENT.match(line) is not None


def sniff_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect that splits most of these lines into equally many cells."""
    filled = [line.strip() for line in lines if line.strip()]
    if all(map(_DOUBLE_COLONS.fullmatch, filled)) and not all(map(_IPV6.match, filled)):
        return Dialect("::", escape="")
    # Below the top, what looks like a comment may be a row that opens or closes a quoted cell.
    body = itertools.dropwhile(is_comment, lines[:200])
    lines = [line for line in body if '"' in line or not is_comment(line)]
    scores = {d: len(_even_rows(d, lines)) for mark in _SEPARATORS for d in _quotings(mark, lines)}
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand between words. So they win only if they split twice as many lines as the
    # best separator, or split more lines into numbers.
    spaced = _even_rows(Dialect(SPACES), lines)
    if max(len(spaced) / 2, sum(all(map(is_value, row)) for row in spaced)) > scores[best]:
        return Dialect(SPACES)
    return best if scores[best] else Dialect(",")


def _quotings(separator: str, lines: Sequence[str]) -> list[Dialect]:
    usual = Dialect(separator)
    try:
        list(usual.rows(lines))
    except QuoteError as error:
        if not error.still_open:
            return [usual, *usual.other_quotings()]
    return [usual]


def _even_rows(dialect: Dialect, lines: Sequence[str]) -> list[Row]:
    rows = [cells for _, cells in dialect.sample(lines)]
    width = usual_width(rows)
    return [row for row in rows if len(row) == width > 1]


def _up_to_a_quote(lines: Iterator[str], number: int) -> str:
    taken = []
    for line in lines:
        taken.append(line)
        if '"' in line:
            return "".join(taken)
    raise QuoteError(number, still_open=True)
