"""Finds the columns that a path leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog, Column
from relgraph._path.joins import (
    ColumnMatch,
    keys_of,
    known_entities,
    matches_by_strength,
    tables_between,
)
from relgraph._path.steps import write_condition, write_key
from relgraph._path.syntax import KeySyntax, StepSyntax
from relgraph._path.table_keys import Columns, TableKeys
from relgraph._path.tables import Table, write_name

KeyChoice = tuple[tuple[Columns, Columns], ...]
"""One way to fill in a path: the in and out columns of each step that needs inference."""

_CHOICES_SHOWN = 12


def infer(steps: Sequence[StepSyntax], tables: Sequence[Table], catalog: Catalog) -> KeyChoice:
    """The one way to fill in the steps that have no columns. Raises if there is none, or more."""
    known = known_entities(tables, catalog)
    slots = [_Slot.of(step, table, known) for step, table in zip(steps, tables, strict=True)]
    choices = _choices(slots)
    if len(choices) == 1:
        return choices[0]
    unsure = next(i for i in range(len(slots)) if choices[0][i] != choices[1][i])
    texts = [" -> ".join(map(_Slot.write, slots, choice)) for choice in choices]
    listed = "".join(f"\n  {text}" for text in texts[:_CHOICES_SHOWN])
    more = "\n  …" if len(texts) > _CHOICES_SHOWN else ""
    raise steps[unsure].span.error(
        "this path can be read in more than one way", note=f"Write the one you mean:{listed}{more}"
    )


@dataclass(frozen=True)
class _Slot:
    """A step, as inference sees it."""

    step: StepSyntax
    table: Table
    keys: TableKeys

    @staticmethod
    def of(step: StepSyntax, table: Table, known: set[str]) -> _Slot:
        if step.needs_inference:
            columns = table.columns()
        else:  # Its written columns are all that a neighbour can join.
            names = (part.column for key in step.keys for part in key.parts)
            columns = table.visible_columns or [Column(name, "NULL") for name in names if name]
        return _Slot(step, table, keys_of(table, columns, known))

    def write(self, columns: tuple[Columns, Columns]) -> str:
        if not self.step.needs_inference:
            return self.step.span.text
        keys = (write_key([write_name(c, self.table.catalog) for c in key]) for key in columns)
        return f"{self.table.text}({', '.join(keys)}){write_condition(self.step.condition)}"

    def narrow(self, matches: list[ColumnMatch], written: KeySyntax) -> list[ColumnMatch]:
        """The matches whose columns in this table are the written key, in that key's order."""
        names = [
            self.table.column_at(part.position, part.span) if part.position else part.column or ""
            for part in written.parts
        ]
        wanted = [name.lower() for name in names]
        found: list[ColumnMatch] = []
        for ours, theirs in matches:
            partner = dict(zip(map(str.lower, ours), theirs, strict=True))
            if sorted(partner) == sorted(wanted):
                found.append(((), tuple(partner[name] for name in wanted)))
        return found


def _choices(slots: Sequence[_Slot]) -> list[KeyChoice]:
    """The choices with the fewest turns: inner steps that leave by the key that they enter by.

    Only as many are kept as an error can show, so the work is linear in the steps.
    """
    first, last = slots[0], slots[-1]
    if len(slots) == 1:
        ends = [(key, far) for key in first.keys.far_keys(()) for far in first.keys.far_keys(key)]
        return [(pair,) for pair in ends]
    joins = [_joins(left, right) for left, right in pairwise(slots)]
    # Each entry has the number of turns, the steps so far, and the key that enters the next step.
    partial: list[tuple[int, KeyChoice, Columns]] = [
        (0, ((start, out),), entry) for out, entry in joins[0] for start in _far_keys(first, out)
    ]
    for matches in joins[1:]:
        extended = []
        for out, following in matches:
            options = [
                (turns + bool(set(entry) & set(out)), (*choice, (entry, out)), following)
                for turns, choice, entry in partial
            ]
            extended += sorted(options, key=lambda option: option[0])[: _CHOICES_SHOWN + 1]
        partial = extended
    fewest = min(turns for turns, _, _ in partial)
    return [
        (*choice, (entry, end))
        for turns, choice, entry in partial
        if turns == fewest
        for end in _far_keys(last, entry)
    ]


def _far_keys(slot: _Slot, joined: Columns) -> list[Columns]:
    return slot.keys.far_keys(joined) if slot.step.needs_inference else [()]


def _joins(left: _Slot, right: _Slot) -> list[ColumnMatch]:
    if not left.step.needs_inference and not right.step.needs_inference:
        return [((), ())]
    if left.step.needs_inference and not right.step.needs_inference:
        matches = [(theirs, ours) for ours, theirs in _surest(right, left, side=0)]
    else:
        matches = _surest(left, right, side=1)
    if not matches:
        raise _not_joined(left, right)
    return matches


def _not_joined(left: _Slot, right: _Slot) -> RelgraphError:
    first, last = left.step.span, right.step.span
    trouble = f"no key joins {left.table.title} to {right.table.title}"
    otherwise = "or write out the columns as table(in_column, out_column)"
    if chains := tables_between(left.keys, right.keys, left.table.catalog):
        names = [[table.text for table in chain] for chain in chains]
        paths = "".join(f"\n  {' -> '.join([first.text, *each, last.text])}" for each in names)
        lie = "lies" if len(names[0]) == 1 else "lie"
        message = f"{trouble}, but {' and '.join(names[0])} {lie} between them"
        return first.through(last).error(message, note=f"Take the way there, {otherwise}:{paths}")
    columns = (f"Columns of {s.table.title}: {', '.join(s.keys.types)}" for s in (left, right))
    return first.through(last).error(
        f"{trouble}; add the table that lies between them, {otherwise}", note="\n".join(columns)
    )


def _surest(source: _Slot, target: _Slot, side: int) -> list[ColumnMatch]:
    """The best matches with a step that has no columns.

    `side` says which key of `source` faces that step: 0 for its in key, and 1 for its out key.
    """
    if source.step.route:
        return [((), target.keys.own)] if target.keys.own else []
    for matches in matches_by_strength(source.keys, target.keys):
        if found := source.narrow(matches, source.step.keys[side]) if source.step.keys else matches:
            return found
    return []
