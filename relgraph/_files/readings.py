"""Types for columns of text, given only where no two different texts become one value.

A sample proposes the readings of a column, and a pass over all its rows proves one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from relgraph._quoting import quote_text

MISSING = ("", "NaN", "nan", "NaT")
"""What programs write for a missing number or time. The tuple prints as an SQL list."""


@dataclass(frozen=True)
class Reading:
    """A way to read a column. In its SQL, `{0}` stands for the text of a cell."""

    type: str
    proof: str
    """An aggregate that is true if this reading suits every cell."""
    conversion: str | None = None
    """SQL for the cell's value, or None if a cast to `type` gives it."""
    is_for_keys: bool = True
    """False if a value may print differently from its cell. A key then stays text."""
    has_gaps: bool = False
    """Whether cells that are `MISSING` become NULL."""

    @property
    def is_cast(self) -> bool:
        return self.conversion is None and not self.has_gaps

    def value(self, cell: str) -> str:
        return self._fill(self.conversion or f"{{0}}::{self.type}", cell)

    def proof_for(self, cell: str) -> str:
        return self._fill(self.proof, cell)

    def _fill(self, sql: str, cell: str) -> str:
        present = f"(CASE WHEN {cell} NOT IN {MISSING} THEN {cell} END)"
        return sql.replace("{0}", present if self.has_gaps else cell)


TEXT = Reading("VARCHAR", "true", "{0}")
BLANK = Reading("NULL", "count({0}) = 0", "NULL", is_for_keys=False)
"""A column with no value takes no type, so that any filter on it still makes sense."""

_WHOLE = r"-?(0|[1-9][0-9]*)"
_EXPONENT = r"([eE][-+]?[0-9]+)?"
_SPACE = " \u00a0\u202f'"
_PLAIN = rf"({_WHOLE}(\.[0-9]*)?|-?\.[0-9]+){_EXPONENT}|-?(inf|Inf|Infinity)"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TIME = r"[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
_ZONE = r"Z| ?(UTC|[-+][0-9]{2}(:?[0-9]{2})?)"
_LOCAL_DATES = {
    r"\d\d?/\d\d?/\d{4}": ["%d/%m/%Y", "%m/%d/%Y"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d?\.\d\d?\.\d{4}": ["%d.%m.%Y"],
    r"\d{4}/\d\d?/\d\d?": ["%Y/%m/%d"],
    r"\d\d? [A-Za-z]{3} \d{4}": ["%d %b %Y"],
    r"\d\d?-[A-Za-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"[A-Za-z]{3} \d\d?, \d{4}": ["%b %d, %Y"],
}
_LOCAL_TIME = r"( \d\d?:\d\d(:\d\d)?( [AP]M)?)?"
_CLOCKS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
LOCAL_FORMATS = [
    order + clock for each in _LOCAL_DATES.values() for order in each for clock in _CLOCKS
]


def readings(cells: Sequence[str]) -> list[Reading]:
    """The readings that suit a sample of a column's cells, best first."""
    sample = [cell for cell in cells if cell not in MISSING]
    return [*_numbers(sample), *_times(sample)] if sample else [BLANK]


def _numbers(sample: Sequence[str]) -> Iterator[Reading]:
    short = "NOT " + _any_holds("^-?[0-9]{16,}$")  # A float would round a longer id.
    if _all_match(_WHOLE, sample):
        yield _round_trip("BIGINT")
    if _all_match(_PLAIN, sample):
        scales = {len(cell.partition(".")[2]) for cell in sample}
        if len(scales) == 1 and 1 < (scale := scales.pop()) < 10:
            yield _round_trip(f"DECIMAL(18, {scale})")
        yield _round_trip("DOUBLE")
        # Without a fraction anywhere, `1e3` is more likely an id than an amount.
        amounts = _any_holds(r"\.|[eE]-") + f" AND {short}"
        yield _one_to_one("DOUBLE", _PLAIN, "TRY_CAST({0} AS DOUBLE)", amounts)
    for mark, other in (",.", ".,"):
        if _all_match(_grouped(mark, other), sample):
            digits = f"translate({{0}}, {quote_text(mark + other + _SPACE)}, '.')"
            # `1,234` fits either convention, so some cell must rule the other one out.
            decided = f"{_any_holds(f'[{mark}]')} AND NOT {_every(_grouped(other, mark))}"
            number = f"TRY_CAST({digits} AS DOUBLE)"
            yield _one_to_one("DOUBLE", _grouped(mark, other), number, f"{decided} AND {short}")


def _times(sample: Sequence[str]) -> Iterator[Reading]:
    if _all_match(_DATE, sample):
        yield _round_trip("DATE")
    if _all_match(moment := f"{_DATE}([ T]{_TIME}Z?)?", sample):
        yield _round_trip("TIMESTAMP")
        yield _one_to_one("TIMESTAMP", moment, "TRY_CAST({0} AS TIMESTAMP)")
    if _all_match(instant := f"{_DATE}[ T]{_TIME}({_ZONE})", sample):
        # One instant has many spellings. Only digits beyond microseconds would be lost.
        with_seconds = r"regexp_replace({0}, '^(.{16})([^:])', '\1:00\2')"
        value = rf"TRY_CAST(regexp_replace({with_seconds}, ' ([-+])', '\1') AS TIMESTAMPTZ)"
        exact = rf"{value}, regexp_extract({{0}}, '\.\d{{6}}(\d*[1-9])', 1)"
        apart = f"count(DISTINCT {value}) = count(DISTINCT ({exact})) FILTER ({{0}} IS NOT NULL)"
        yield Reading("TIMESTAMPTZ", f"{_every(instant)} AND {_converts(value)} AND {apart}", value)
    for date, orders in _LOCAL_DATES.items():
        for type_, time, clocks in [("DATE", "", [""]), ("TIMESTAMP", _LOCAL_TIME, _CLOCKS)]:
            if _all_match(date + time, sample):
                formats = ([order + clock for clock in clocks] for order in orders)
                values = [f"try_strptime({{0}}, {each})::{type_}" for each in formats]
                # 01/02/2024 fits either order, so some cell must rule the other one out.
                fitting = " + ".join(f"({_converts(value)})::INT" for value in values)
                for value in values:
                    yield _one_to_one(type_, date + time, value, f"{fitting} = 1")


def _round_trip(type_: str) -> Reading:
    """A reading under which each value prints exactly as its cell was written."""
    same = f"TRY_CAST({{0}} AS {type_})::VARCHAR IS NOT DISTINCT FROM {{0}}"
    return Reading(type_, f"bool_and({same} AND {{0}} IS DISTINCT FROM 'nan')")


def _one_to_one(type_: str, pattern: str, value: str, condition: str = "true") -> Reading:
    """A reading that may change the spelling, but gives different cells different values."""
    distinct = f"count(DISTINCT {value}) = count(DISTINCT {{0}})"
    return Reading(type_, f"{_every(pattern)} AND {condition} AND {distinct}", value, False)


def _grouped(mark: str, group: str) -> str:
    """A number with this decimal mark, and perhaps with its thousands set apart."""
    thousands = rf"-?[1-9][0-9]?[0-9]?([{group}{_SPACE}][0-9]{{3}})+"
    return rf"({_WHOLE}|{thousands})([{mark}][0-9]+)?{_EXPONENT}"


def _all_match(pattern: str, sample: Sequence[str]) -> bool:
    return all(map(re.compile(pattern).fullmatch, sample))


def _converts(value: str) -> str:
    return f"count({value}) = count({{0}})"


def _every(pattern: str) -> str:
    return f"bool_and(regexp_full_match({{0}}, {quote_text(pattern)}))"


def _any_holds(pattern: str) -> str:
    return f"bool_or(regexp_matches({{0}}, {quote_text(pattern)}))"
