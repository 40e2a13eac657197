"""Why a column does not have the type that an expression needs, and what to write instead."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from relgraph._quoting import quote_name, quote_text
from relgraph._sql_tokens import tokens_of


def why_no_date(reason: str) -> str:
    """A hint to add to DuckDB's `reason`, if that says that a number was used as a time."""
    number, time = r"\b(BIGINT|INTEGER|DOUBLE)\b", r"\b(DATE|TIMESTAMP)\b"
    clash = f"{number} (->|and( type)?) {time}|{time} and( type)? {number}"
    if not re.search(rf"{clash}|'(year|month|week|day|hour|minute)\({number}", reason):
        return ""
    return (
        "; if the numbers are a spreadsheet's days, write DATE '1899-12-30' + x::INT, and if they "
        "are seconds since 1970, to_timestamp(x)"
    )


def why_text(
    table: str,
    text_columns: Iterable[str],
    expression: str,
    rows: Callable[[str], Sequence[tuple[Any, ...]]],
) -> str:
    """A hint to add to a message about an expression: the cell that made its column text.

    That is the first cell that is neither a number nor a date. If the expression has several
    columns of text, the one in which most cells have digits is taken.
    """
    found: list[tuple[Any, ...]] = []
    for name in text_columns:
        if name.lower() in tokens_of(expression):
            cell = quote_name(name)
            found += rows(
                rf"FROM (SELECT avg(regexp_matches({cell}, '\pN')::INT) OVER (), {quote_text(cell)}"
                f", row_number() OVER (), {cell} AS cell FROM {table}) WHERE cell IS NOT NULL "
                "AND TRY_CAST(cell AS DOUBLE) IS NULL AND TRY_CAST(cell AS DATE) IS NULL "
                "ORDER BY #3 ASC LIMIT 1"
            )
    if not found:
        return ""
    _, cell, number, value = max(found)
    return (
        f" {cell} is text because data row {number:,} holds {value[:40]!r}, which is not "
        "plainly a number or a date; mend it, or convert with TRY_CAST or strptime"
    )
