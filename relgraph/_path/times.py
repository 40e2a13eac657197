"""A step's time column, and the windows of time that suit it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Literal

import duckdb

from relgraph._errors import RelgraphError
from relgraph._files import fitting_formats
from relgraph._path.catalog import QueryError
from relgraph._path.key_types import family
from relgraph._path.model import Payload, Payloads
from relgraph._path.steps import KeyPart
from relgraph._path.tables import Table

INSTANTS, WHOLE_TIMES, DECIMAL_TIMES, REAL_TIMES = TIME_PAYLOADS = (
    "instant",
    "whole_time",
    "decimal_time",
    "real_time",
)
"""A time travels in the one payload that suits its type. An instant is in microseconds."""
AS_IT_IS = "given_time"
"""The payload of a time on Spark. It keeps its type until an executor's local engine reads it."""

_WHOLE_TYPES = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")
_KINDS: dict[str, tuple[tuple[str, ...], Literal["BIGINT", "DOUBLE"]]] = {
    INSTANTS: (("DATE", "TIMESTAMP"), "BIGINT"),
    WHOLE_TIMES: ((*_WHOLE_TYPES, *(f"U{name}" for name in _WHOLE_TYPES)), "BIGINT"),
    DECIMAL_TIMES: (("DECIMAL",), "DOUBLE"),
    REAL_TIMES: (("FLOAT", "DOUBLE"), "DOUBLE"),
}
"""For each payload, the prefixes of the types that it takes, and the type that it has itself."""
_MICROSECOND = timedelta(microseconds=1)


def time_payloads(table: Table, time: KeyPart, what: str = "the third column") -> Payloads:
    """The payload for a time column; all of them if its type is known only when the query runs."""
    if table.catalog.is_spark:
        return {AS_IT_IS: Payload(time.sql, None, time.span)}
    try:
        type_name = table.catalog.describe(f"SELECT {time.sql} FROM {table.aliased_sql}")[0].type
    except QueryError:  # If it is a mistake, the step as a whole is refused for it.
        names = list(TIME_PAYLOADS)
    else:
        names = [name for name, (types, _) in _KINDS.items() if _is_one_of(type_name, types)]
        # A file's column with no value suits any window. DuckDB 1.5 describes it as INTEGER.
        if family(type_name) == "null" or (type_name == "INTEGER" and table.has_guessed_types):
            names = list(TIME_PAYLOADS)
        elif not names:
            raise _not_a_time(table, time, what, type_name)
    known = " OR ".join(_has_kind(time, name) for name in names)
    before, after = (table.catalog.quote_text(text) for text in _complaint(time, what))
    refusal = (
        f"error({before} || typeof({time.sql}) || ', such as ' || {time.sql}::VARCHAR || {after})"
    )
    return {
        name: Payload(
            f"CASE WHEN {_has_kind(time, name)} THEN {_ticks(time, name)} "
            f"WHEN NOT ({known}) AND {time.sql} IS NOT NULL THEN {refusal} END",
            _KINDS[name][1],
            time.span,
        )
        for name in names
    }


@dataclass(frozen=True)
class Window:
    """How far apart two starts may reach an end, and still share it."""

    text: str
    width: float
    """In microseconds for an interval, or else as it was given."""
    is_interval: bool

    @classmethod
    def of(cls, given: str | timedelta | float) -> Window:
        """From an interval or a number, either of which may be given as text."""
        if isinstance(given, timedelta):
            window = cls(f"{given.total_seconds():.15g} seconds", given // _MICROSECOND, True)
        elif (number := _number(given)) is not None:
            window = cls(str(given), number, False)
        else:
            window = cls(str(given), _microseconds(given), True)
        if not 0 <= window.width < math.inf:
            raise RelgraphError(
                f"within is {window.text}, but a window must be finite and not negative; it "
                "reaches as far before as after, so give just its length"
            )
        return window

    def check(self, payload: str, column: str) -> None:
        """Refuse a window whose unit does not suit the times in this payload."""
        if self.is_interval and payload != INSTANTS:
            raise RelgraphError(
                f'within="{self.text}" is an interval, but {column} holds plain numbers; give a '
                f"number in their own unit, such as within={self.width / 1e6:.15g} for seconds, "
                f"or write to_timestamp({column}) in the path"
            )
        if not self.is_interval and payload == INSTANTS:
            raise RelgraphError(
                f"within={self.text} has no unit, but {column} holds dates or timestamps; write "
                f'an interval, such as within="{self.text} seconds"'
            )


def _is_one_of(type_name: str, beginnings: tuple[str, ...]) -> bool:
    return type_name.startswith(beginnings) and not type_name.endswith("]")


def _has_kind(time: KeyPart, payload: str) -> str:
    """`_is_one_of` as SQL. DuckDB works it out once, before it reads a row."""
    return f"regexp_full_match(typeof({time.sql}), '({'|'.join(_KINDS[payload][0])})[^\\]]*')"


def _ticks(time: KeyPart, payload: str) -> str:
    """SQL for the time as a number. It binds for any type, and never converts between zones."""
    if payload != INSTANTS:
        return f"CAST({time.sql} AS {_KINDS[payload][1]})"
    # One field is chosen while the query is bound, so no cast between the two is even written.
    zoned = f"typeof([{time.sql}]) = 'TIMESTAMP WITH TIME ZONE[]'"
    with_zone, without = (
        f"struct_extract({{'time': {time.sql}, 'none': NULL}}, if({test}, 'time', 'none'))"
        for test in (zoned, f"NOT {zoned}")
    )
    return f"coalesce(epoch_us({with_zone}::TIMESTAMPTZ), epoch_us({without}::TIMESTAMP))"


def _complaint(time: KeyPart, what: str) -> tuple[str, str]:
    """The two halves of the message about a column that is no time. Its type goes between."""
    return (
        f"{what} is a time, so it must be a date, a timestamp or a number, but {time.text} is ",
        f"; convert it, as in {time.text}::TIMESTAMP or strptime({time.text}, '%d/%m/%Y %H:%M'). "
        f"If only some cells are no times, TRY_CAST({time.text} AS TIMESTAMP) or try_strptime "
        "makes those NULL. "
        "A key of two parts goes in parentheses: (a, (b, c))",
    )


def _not_a_time(table: Table, time: KeyPart, what: str, type_name: str) -> RelgraphError:
    """The error for a column that is no time. Its example is a value that no cast would mend."""
    texts = f"SELECT {time.sql}::VARCHAR AS text FROM {table.aliased_sql} LIMIT 100000"
    order = "text IS NULL ASC, TRY_CAST(text AS TIMESTAMP) IS NULL DESC, text ASC"
    example, formats = "", []
    with suppress(QueryError):
        for (text,) in table.catalog.rows(f"FROM ({texts}) ORDER BY {order} LIMIT 1"):
            example = f', such as "{text}"' * (text is not None)
        formats = fitting_formats(texts, table.catalog.rows)
    before, after = _complaint(time, what)
    if formats:
        # In a shell, a path with double quotes stands in single ones, and so cannot hold any.
        quote = "$$" if '"' in time.span.source else "'"
        calls = (f"try_strptime({time.text}, {quote}{each}{quote})" for each in formats)
        after = f"; in its place write {' or '.join(calls)}. Cells that do not fit become NULL"
    return time.span.error(f"{before}{type_name}{example}{after}")


def _number(given: str | float) -> float | None:
    for kind in (int, float) if isinstance(given, str) else ():
        with suppress(ValueError):
            return float(given) if kind is float else int(given)
    return None if isinstance(given, str) else given


@lru_cache
def _microseconds(interval: str) -> int:
    """The length of an interval. A new connection parses it, since the user's may be busy."""
    with duckdb.connect() as scratch:
        ((seconds,),) = scratch.execute(
            "SELECT epoch(TRY_CAST(? AS INTERVAL))", [interval]
        ).fetchall()
    if seconds is None:
        raise RelgraphError(
            f'within is "{interval}", which is neither a number nor an interval; write one such '
            'as "90 seconds", "1 hour" or "2 days"'
        )
    return round(float(seconds) * 1e6)
