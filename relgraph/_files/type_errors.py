"""Why a column does not have the type that an expression needs, and what to write instead."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from relgraph._files.readings import LOCAL_FORMATS
from relgraph._quoting import quote_name, quote_text
from relgraph._sql_tokens import tokens_of


def why_no_date(reason: str) -> str:
    """A hint to add to DuckDB's `reason`, if that is about what is a time and what is not."""
    if re.search(r"strptime\((DATE|TIMESTAMP)", reason):
        return " That column holds times already, so write its name without strptime"
    number, time = r"\b(BIGINT|INTEGER|DOUBLE)\b", r"\b(DATE|TIMESTAMP)\b"
    clash = f"{number} (->|and( type)?) {time}|{time} and( type)? {number}"
    if not re.search(rf"{clash}|'(year|month|week|day|hour|minute)\({number}", reason):
        return ""
    return (
        "; if the numbers are a spreadsheet's days, write DATE '1899-12-30' + x::INT, and if they "
        "are seconds since 1970, to_timestamp(x)"
    )


def fitting_formats(texts: str, rows: Callable[[str], Sequence[tuple[Any, ...]]]) -> list[str]:
    """The formats for `strptime` that read most of the query's column `text`, and equally well."""
    short = [each.replace("%Y", "%y") for each in LOCAL_FORMATS if not each.startswith("%Y")]
    formats = [*LOCAL_FORMATS, *short]
    counts = (f"count(*) FILTER (year(try_strptime(text, '{each}')) > 999)" for each in formats)
    sample = f"FROM ({texts}) WHERE regexp_matches(text, '[0-9]') ORDER BY hash(text) ASC LIMIT 500"
    ((total, *fits),) = rows(f"SELECT count(*), {', '.join(counts)} FROM ({sample})")
    if 2 * max(fits) <= total:
        return []
    return [each for each, count in zip(formats, fits, strict=True) if count == max(fits)]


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
