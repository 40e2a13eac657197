"""Why a column of a file stayed text, for a user who has computed with it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from relgraph._quoting import quote_name


def why_text(
    table: str,
    text_columns: Iterable[str],
    expression: str,
    rows: Callable[[str], Sequence[tuple[Any, ...]]],
) -> str:
    """The end of a message about an expression: the first cell that is no number and no date."""
    for name in text_columns:
        if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", expression, re.IGNORECASE):
            continue
        cell = quote_name(name)
        misfits = (
            f"FROM (SELECT row_number() OVER (), {cell} FROM {table}) WHERE {cell} IS NOT NULL "
            f"AND TRY_CAST({cell} AS DOUBLE) IS NULL AND TRY_CAST({cell} AS DATE) IS NULL LIMIT 1"
        )
        for number, value in rows(misfits):
            return (
                f" {cell} is text because data row {number:,} holds {value[:40]!r}, which is not "
                f"plainly a number or a date; mend it, or convert with TRY_CAST or strptime"
            )
    return ""
