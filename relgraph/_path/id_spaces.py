"""Makes keys that meet comparable, or says why they are not.

Left alone, an engine would cast text to a number to compare them, and so make `007` equal `7`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from relgraph._path.key_types import comparable, exact_up_to, family
from relgraph._path.model import Key, Step
from relgraph._path.scanner import Span
from relgraph._path.tables import Table


@dataclass
class Draft:
    """A step whose keys may still be cast, with the place where each was written."""

    step: Step
    table: Table
    in_span: Span
    out_span: Span

    def __post_init__(self) -> None:
        self.step = _without_nan_keys(self.step)
        self.uncast_sql = self.step.sql


@dataclass(frozen=True)
class DraftKey:
    draft: Draft
    name: Literal["in", "out"]

    @property
    def key(self) -> Key:
        return self.draft.step.in_key if self.name == "in" else self.draft.step.out_key

    @property
    def span(self) -> Span:
        return self.draft.in_span if self.name == "in" else self.draft.out_span


def join(before: Draft, after: Draft) -> None:
    """Prepare the out key of one step, and the in key of the next, to be joined."""
    sides = DraftKey(before, "out"), DraftKey(after, "in")
    if not unite(sides, "cannot join this step to the one before"):
        _defer(*sides)
        _defer(*reversed(sides))


def unite(sides: Sequence[DraftKey], trouble: str) -> bool:
    """Make these keys one id space. False if that is left to the query that reads them."""
    first = sides[0].key
    for side in sides:
        if len(side.key.names) != len(first.names):
            keys = " and ".join(f"({', '.join(key.names)})" for key in (first, side.key))
            raise side.span.error(f"{trouble}: {keys} differ in their number of parts")
    united = [_unite_part(sides, part, trouble) for part in range(len(first.names))]
    return all(united)


def _unite_part(sides: Sequence[DraftKey], part: int, trouble: str) -> bool:
    typed = [(side, side.key.types[part]) for side in sides if side.key.types]
    if len(typed) < len(sides):
        return False
    first, first_type = next((pair for pair in typed if family(pair[1]) != "null"), typed[0])
    odd = next((pair for pair in typed if not comparable(first_type, pair[1])), None)
    if odd is None:
        _refuse_rounding(typed, part)
        return True
    # The type of a column in a text file is only a guess, and its text is what was written.
    guessed = [side.draft.table.has_guessed_types for side in sides]
    families = {family(type_name) for _, type_name in typed}
    if (all(guessed) or (any(guessed) and "text" in families)) and "list" not in families:
        for side, type_name in typed:
            if family(type_name) != "text":
                _cast_to_text(side, part)
        return True
    clash = {
        (side.key.names[part], type_name): None for side, type_name in [(first, first_type), odd]
    }
    facts = " and ".join(f"{name} is {type_name}" for name, type_name in clash)
    lists = [f"unnest({name})" for name, type_name in clash if family(type_name) == "list"]
    text = "STRING" if first.draft.table.catalog.spark_quoting else "VARCHAR"
    casts = [f"{name}::{text}" for name, type_name in clash if family(type_name) != "text"]
    fix = " and ".join(lists or casts)
    mistake = odd[0].span.error(f"{trouble}: {facts}; check the columns, or write {fix}")
    first.draft.table.catalog.refuse(mistake)
    return False


def _without_nan_keys(step: Step) -> Step:
    """NaN stands for a missing value, but SQL takes all NaNs for equal."""
    tests = []
    for way, key in (("in", step.in_key), ("out", step.out_key)):
        for part in range(len(key.names)):
            name = f"{way}_{part}"
            if key.types is None:  # DuckDB settles the first half while it binds the query.
                is_float = f"typeof([{name}]) IN ('FLOAT[]', 'DOUBLE[]')"
                tests.append(f"NOT ({is_float} AND isnan(TRY_CAST({name}::VARCHAR AS DOUBLE)))")
            elif exact_up_to(key.types[part]):
                tests.append(f"NOT isnan({name})")
    sql = f"SELECT * FROM ({step.sql}) WHERE {' AND '.join(tests)}"
    return replace(step, sql=sql) if tests else step


def _refuse_rounding(typed: Sequence[tuple[DraftKey, str]], part: int) -> None:
    """Where exact numbers meet floats they become floats, so the query stops at one too long."""
    limit = max(exact_up_to(type_name) or 0 for _, type_name in typed)
    for side, type_name in typed:
        if limit and family(type_name) == "number" and not exact_up_to(type_name):
            key, catalog = f"{side.name}_{part}", side.draft.table.catalog
            message = catalog.quote_text(
                f" of {side.key.names[part]} would be rounded, since it meets a column of floats; "
                "cast that column to BIGINT in the path"
            )
            error = "raise_error" if catalog.spark_quoting else "error"
            stop = f"{error}('the key ' || CAST({key} AS STRING) || {message})"
            fits = f"{key} BETWEEN -{limit} AND {limit}"
            _replace_part(side, part, f"CASE WHEN {fits} THEN {key} ELSE {stop} END", type_name)


def _cast_to_text(side: DraftKey, part: int) -> None:
    _replace_part(side, part, f"CAST({side.name}_{part} AS STRING)", "VARCHAR")


def _replace_part(side: DraftKey, part: int, sql: str, type_name: str) -> None:
    step, key = side.draft.step, side.key
    changed = f"{side.name}_{part}"
    columns = [f"in_{i}" for i in range(len(step.in_key.names))]
    columns += [f"out_{i}" for i in range(len(step.out_key.names))]
    columns += step.payloads
    entries = (f"{sql} AS {name}" if name == changed else name for name in columns)
    step = replace(step, sql=f"SELECT {', '.join(entries)} FROM ({step.sql})")
    types = tuple(type_name if i == part else old for i, old in enumerate(key.types or ()))
    key = replace(key, types=types)
    side.draft.step = replace(step, in_key=key) if side.name == "in" else replace(step, out_key=key)


def _defer(side: DraftKey, other: DraftKey) -> None:
    """Leave it to the caller's query: a union with no rows of the other takes the wider type."""
    parts = range(len(side.key.names))
    keys = ", ".join(f"{other.name}_{i} AS {side.name}_{i}" for i in parts)
    no_rows = f"SELECT {keys} FROM ({other.draft.uncast_sql}) WHERE false"
    step = side.draft.step
    step = replace(step, sql=f"SELECT * FROM ({step.sql}) UNION ALL BY NAME {no_rows}")
    key = replace(side.key, types=None)
    side.draft.step = replace(step, in_key=key) if side.name == "in" else replace(step, out_key=key)
