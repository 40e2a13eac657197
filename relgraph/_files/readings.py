"""Types for columns of text, given only where no two different texts become one value.

A sample proposes the readings of a column, and a pass over all its rows proves one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from relgraph._quoting import quote_text


@dataclass(frozen=True)
class Reading:
    """A way to read a column. In its SQL, `{0}` stands for the text of a cell."""

    type: str
    proof: str
    """An aggregate that is true if this reading suits every cell."""
    conversion: str | None = None
    """None where a cast does it."""
    as_typed: bool = True
    """Whether a value prints as the text that it was read from."""

    def value(self, cell: str) -> str:
        return self.conversion.replace("{0}", cell) if self.conversion else f"{cell}::{self.type}"


BLANK = Reading("NULL", "count({0}) = 0", "NULL", as_typed=False)
"""A column with no value takes no type, so that any filter on it still makes sense."""

_WHOLE = r"-?(0|[1-9][0-9]*)"
_EXPONENT = r"([eE][-+]?[0-9]+)?"
_SPACE = " \u00a0\u202f'"
_PLAIN = rf"({_WHOLE}(\.[0-9]*)?|-?\.[0-9]+){_EXPONENT}|NaN|nan|-?(inf|Inf|Infinity)"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TIME = r"[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
_LOCAL_DATES = {
    r"\d\d?/\d\d?/\d{4}": ["%d/%m/%Y", "%m/%d/%Y"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d?\.\d\d?\.\d{4}": ["%d.%m.%Y"],
    r"\d{4}/\d\d?/\d\d?": ["%Y/%m/%d"],
    r"\d\d? [A-Za-z]{3} \d{4}": ["%d %b %Y"],
}
_LOCAL_TIMES = {"": "", r" \d\d?:\d\d": " %H:%M", r" \d\d?:\d\d:\d\d": " %H:%M:%S"}


def readings(sample: Sequence[str]) -> list[Reading]:
    """What a column that begins with these cells may be, best first. No cell is empty."""
    return [*([] if sample else [BLANK]), *_numbers(sample), *_times(sample)]


def _numbers(sample: Sequence[str]) -> Iterator[Reading]:
    if _all_match(_WHOLE, sample):
        yield _round_trip("BIGINT")
    if _all_match(_PLAIN, sample):
        scales = {len(cell.partition(".")[2]) for cell in sample}
        if len(scales) == 1 and 1 < (scale := scales.pop()) < 10:
            yield _round_trip(f"DECIMAL(18, {scale})")
        yield _round_trip("DOUBLE")
        # Without a fraction anywhere, `1e3` and twenty digits are more likely ids than amounts.
        yield _one_to_one("DOUBLE", _PLAIN, "TRY_CAST({0} AS DOUBLE)", _any_holds(r"\.|[eE]-"))
    for mark, other in (",.", ".,"):
        if _all_match(_grouped(mark, other), sample):
            digits = f"translate({{0}}, {quote_text(mark + other + _SPACE)}, '.')"
            # `1,234` fits either convention, so some cell must rule the other one out.
            decided = f"{_any_holds(f'[{mark}]')} AND NOT {_every(_grouped(other, mark))}"
            number = f"TRY_CAST({digits} AS DOUBLE)"
            yield _one_to_one("DOUBLE", _grouped(mark, other), number, decided)


def _times(sample: Sequence[str]) -> Iterator[Reading]:
    if _all_match(_DATE, sample):
        yield _round_trip("DATE")
    if _all_match(moment := f"{_DATE}([ T]{_TIME}Z?)?", sample):
        yield _round_trip("TIMESTAMP")
        yield _one_to_one("TIMESTAMP", moment, "TRY_CAST({0} AS TIMESTAMP)")
    for date, orders in _LOCAL_DATES.items():
        for time, clock in _LOCAL_TIMES.items():
            if sample and _all_match(date + time, sample):
                type_ = "TIMESTAMP" if time else "DATE"
                values = [f"try_strptime({{0}}, '{order}{clock}')::{type_}" for order in orders]
                # 01/02/2024 fits either order, so some cell must rule the other one out.
                fitting = " + ".join(f"(count({value}) = count({{0}}))::INT" for value in values)
                for value in values:
                    yield _one_to_one(type_, date + time, value, f"{fitting} = 1")


def _round_trip(type_: str) -> Reading:
    same = f"TRY_CAST({{0}} AS {type_})::VARCHAR IS NOT DISTINCT FROM {{0}}"
    return Reading(type_, f"count({{0}}) > 0 AND bool_and({same})")


def _one_to_one(type_: str, pattern: str, value: str, condition: str = "true") -> Reading:
    distinct = f"count(DISTINCT {value}) = count(DISTINCT {{0}})"
    return Reading(type_, f"{_every(pattern)} AND {condition} AND {distinct}", value, False)


def _grouped(mark: str, group: str) -> str:
    """A number with this decimal mark, and perhaps with its thousands set apart."""
    thousands = rf"-?[1-9][0-9]?[0-9]?([{group}{_SPACE}][0-9]{{3}})+"
    return rf"({_WHOLE}|{thousands})([{mark}][0-9]+)?{_EXPONENT}"


def _all_match(pattern: str, sample: Sequence[str]) -> bool:
    return all(map(re.compile(pattern).fullmatch, sample))


def _every(pattern: str) -> str:
    return f"bool_and(regexp_full_match({{0}}, {quote_text(pattern)}))"


def _any_holds(pattern: str) -> str:
    return f"bool_or(regexp_matches({{0}}, {quote_text(pattern)}))"
