"""Makes keys that meet comparable, or says why they are not.

Left alone, an engine would cast text to a number to compare them, and so make `007` equal `7`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from relgraph._path.key_types import comparable, family, is_float, is_integer
from relgraph._path.model import Key, Step
from relgraph._path.tables import Table
from relgraph._path.tokens import Span
from relgraph._runtime import current_job


@dataclass
class Draft:
    """A step whose keys may still be cast, with the place where each was written."""

    step: Step
    table: Table
    in_span: Span
    out_span: Span

    def __post_init__(self) -> None:
        self.uncast_sql = self.step.sql
        for side in (DraftKey(self, "in"), DraftKey(self, "out")):
            for part in range(len(side.key.names)):
                _tidy_floats(side, part)


@dataclass(frozen=True)
class DraftKey:
    """The in key or the out key of a draft."""

    draft: Draft
    name: Literal["in", "out"]

    @property
    def key(self) -> Key:
        return self.draft.step.in_key if self.name == "in" else self.draft.step.out_key

    @property
    def span(self) -> Span:
        return self.draft.in_span if self.name == "in" else self.draft.out_span

    def final_type(self, part: int) -> str | None:
        """The type of a part, or None if the query that reads the key may see another one."""
        types = self.key.types
        return types[part] if types and self.draft.table.catalog.types_are_final else None


def join(before: Draft, after: Draft) -> None:
    """Prepare the out key of one step, and the in key of the next, to be joined."""
    sides = DraftKey(before, "out"), DraftKey(after, "in")
    if not unite(sides, "cannot join this step to the one before"):
        _defer(*sides)
        _defer(*reversed(sides))


def unite(sides: Sequence[DraftKey], trouble: str) -> bool:
    """Give these keys comparable types. Returns False if the caller's query has to do that.

    `trouble` begins the message if they cannot be compared.
    """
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
        _refuse_rounding(sides, part)
        return False
    first, first_type = next((pair for pair in typed if family(pair[1]) != "null"), typed[0])
    odd = next((pair for pair in typed if not comparable(first_type, pair[1])), None)
    if odd is None:
        _refuse_rounding(sides, part)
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
    text = "STRING" if first.draft.table.catalog.is_spark else "VARCHAR"
    casts = [f"{name}::{text}" for name, type_name in clash if family(type_name) != "text"]
    fix = " and ".join(lists or casts)
    mistake = odd[0].span.error(f"{trouble}: {facts}; check the columns, or write {fix}")
    first.draft.table.catalog.refuse(mistake)
    _refuse_rounding(sides, part)
    return False


def _tidy_floats(side: DraftKey, part: int) -> None:
    """Drop NaN, which stands for a missing value but equals itself in SQL. Spell −0.0 as 0.0."""
    key, type_name = f"{side.name}_{part}", side.final_type(part)
    if type_name is None:  # DuckDB settles the test of the type while it binds the query.
        has_floats, zero = (
            f"typeof([{key}]) IN ('FLOAT[]', 'DOUBLE[]')",
            f"cast_to_type('0', {key})",
        )
        tidy = f"CASE WHEN {has_floats} AND {key} = {zero} THEN {zero} ELSE {key} END"
        is_nan = f"({has_floats} AND {key} = cast_to_type('NaN', {key}))"
    elif is_float(type_name):
        tidy, is_nan = f"{key} + CAST(0 AS {type_name})", f"isnan({key})"
    else:
        return
    _replace_part(side, part, tidy, f" WHERE NOT {is_nan}")


def _refuse_rounding(sides: Sequence[DraftKey], part: int) -> None:
    """Make the query stop at any key that the common type of these keys would round."""
    types = dict.fromkeys(side.final_type(part) for side in sides)
    if len(sides) == 1 or (
        None not in types and (len(types) == 1 or all(t and is_integer(t) for t in types))
    ):
        return
    if "TIMESTAMP WITH TIME ZONE" in types and None not in types:
        current_job().warnings.append(
            f"{sides[0].key.names[part]} compares instants with times that have no zone, so the "
            "answer depends on the setting TimeZone; write column AT TIME ZONE 'UTC' in the path"
        )
    catalog = sides[0].draft.table.catalog
    keys = (f"SELECT {side.name}_{part} FROM ({side.draft.uncast_sql})" for side in sides)
    no_key = f"(SELECT * FROM ({' UNION ALL '.join(dict.fromkeys(keys))}) WHERE false)"
    for side in sides:
        key, own_type = f"{side.name}_{part}", side.final_type(part)
        if own_type and family(own_type) in ("text", "null"):
            continue
        if catalog.is_spark:
            nulls = ", ".join(f"CAST(NULL AS {type_name})" for type_name in types)
            survives, stop = (
                f"try_cast(coalesce({key}, {nulls}) AS {own_type}) = {key}",
                "raise_error",
            )
        else:
            cast, stop = f"cast_to_type({key}, {no_key})", "error"
            survives = f"typeof([{cast}]) = typeof([{key}]) OR cast_to_type({cast}, {key}) = {key}"
        message = catalog.quote_text(
            f" of {side.key.names[part]} would be rounded, since it meets a column of a coarser "
            "type, such as floats; cast that column in the path, as in column::BIGINT"
        )
        refusal = f"{stop}('the key ' || CAST({key} AS STRING) || {message})"
        _replace_part(side, part, f"CASE WHEN {survives} THEN {key} ELSE {refusal} END")


def _cast_to_text(side: DraftKey, part: int) -> None:
    _replace_part(side, part, f"CAST({side.name}_{part} AS STRING)")
    types = tuple("VARCHAR" if i == part else old for i, old in enumerate(side.key.types or ()))
    _retype(side, types)


def _replace_part(side: DraftKey, part: int, sql: str, where: str = "") -> None:
    step, changed = side.draft.step, f"{side.name}_{part}"
    columns = [f"in_{i}" for i in range(len(step.in_key.names))]
    columns += [f"out_{i}" for i in range(len(step.out_key.names))]
    columns += step.payloads
    entries = (f"{sql} AS {name}" if name == changed else name for name in columns)
    side.draft.step = replace(step, sql=f"SELECT {', '.join(entries)} FROM ({step.sql}){where}")


def _retype(side: DraftKey, types: tuple[str, ...] | None) -> None:
    step, key = side.draft.step, replace(side.key, types=types)
    side.draft.step = replace(step, in_key=key) if side.name == "in" else replace(step, out_key=key)


def _defer(side: DraftKey, other: DraftKey) -> None:
    """Let the caller's query widen this key's type, by a union with no rows of the other key."""
    parts = range(len(side.key.names))
    keys = ", ".join(f"{other.name}_{i} AS {side.name}_{i}" for i in parts)
    no_rows = f"SELECT {keys} FROM ({other.draft.uncast_sql}) WHERE false"
    step = side.draft.step
    side.draft.step = replace(step, sql=f"SELECT * FROM ({step.sql}) UNION ALL BY NAME {no_rows}")
    _retype(side, None)
