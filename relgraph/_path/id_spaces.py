"""Makes keys that meet comparable, or says why they are not.

Left alone, an engine would cast text to a number to compare them, and so make `007` equal `7`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from relgraph._path.key_types import comparable, family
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


def _cast_to_text(side: DraftKey, part: int) -> None:
    step, key = side.draft.step, side.key
    cast = f"{side.name}_{part}"
    columns = [f"in_{i}" for i in range(len(step.in_key.names))]
    columns += [f"out_{i}" for i in range(len(step.out_key.names))]
    columns += step.payloads
    entries = (f"CAST({name} AS STRING) AS {name}" if name == cast else name for name in columns)
    step = replace(step, sql=f"SELECT {', '.join(entries)} FROM ({step.sql})")
    types = tuple("VARCHAR" if i == part else old for i, old in enumerate(key.types or ()))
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
