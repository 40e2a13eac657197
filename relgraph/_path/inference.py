"""Finds the columns that a path leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from relgraph._path.catalog import Catalog, Column, DeclaredKeys
from relgraph._path.key_types import comparable
from relgraph._path.keys import Columns, TableKeys, entity_of
from relgraph._path.steps import write_condition, write_key
from relgraph._path.syntax import KeySyntax, StepSyntax
from relgraph._path.tables import Table, write_name

Link = tuple[Columns, Columns]
"""Columns of one table, and those of the next that they join."""
Reading = tuple[tuple[Columns, Columns], ...]
"""The in and out columns of each step. They mean nothing for a step that needs no inference."""

_READINGS_SHOWN = 12


def infer(steps: Sequence[StepSyntax], tables: Sequence[Table], catalog: Catalog) -> Reading:
    """The one way to fill in the steps that have no columns. Raises if there is none, or more."""
    known = known_entities(tables, catalog)
    slots = [_Slot.of(step, table, known) for step, table in zip(steps, tables, strict=True)]
    readings = _readings(slots)
    if len(readings) == 1:
        return readings[0]
    unsure = next(i for i in range(len(slots)) if readings[0][i] != readings[1][i])
    texts = [" -> ".join(map(_Slot.write, slots, reading)) for reading in readings]
    listed = "".join(f"\n  {text}" for text in texts[:_READINGS_SHOWN])
    more = "\n  …" if len(texts) > _READINGS_SHOWN else ""
    raise steps[unsure].span.error(
        "this path can be read in more than one way", note=f"Write the one you mean:{listed}{more}"
    )


def known_entities(tables: Sequence[Table], catalog: Catalog) -> set[str]:
    names = [name[-1] for name in catalog.tables()] + [table.name for table in tables]
    return {entity_of(name) for name in names if name}


def keys_of(table: Table, columns: Sequence[Column], known: set[str]) -> TableKeys:
    is_stored = table.syntax.kind == "name"
    declared = table.catalog.declared_keys(table.syntax.parts) if is_stored else DeclaredKeys()
    return TableKeys(table.name, columns, declared, known)


def links_by_strength(left: TableKeys, right: TableKeys) -> Iterator[list[Link]]:
    """The ways to join two tables, in groups from the surest to the least sure."""
    for find in (_declared, _named, _whole):
        mirrored = [(theirs, ours) for ours, theirs in find(right, left)]
        links = list({_unordered(link): link for link in [*mirrored, *find(left, right)]}.values())
        # Two tables of links between the same things can also meet in either one of them.
        is_twin = find is _whole and len(left.compound) == len(right.compound)
        yield links + (_siblings(left, right) if is_twin else [])
    yield _siblings(left, right)


def _unordered(link: Link) -> frozenset[tuple[str, str]]:
    return frozenset(zip(*link, strict=True))


def _declared(source: TableKeys, target: TableKeys) -> list[Link]:
    spelling = {column.lower(): column for column in target.types}
    return [
        (key.columns, tuple(spelling.get(column.lower(), column) for column in key.target_columns))
        for key in source.declared.foreign
        if key.target.lower() == target.name.lower()
    ]


def _named(source: TableKeys, target: TableKeys) -> list[Link]:
    """Columns that are named for the target's own key."""
    links: list[Link] = []
    misfits: list[Link] = []
    for column, column_type in source.types.items():
        is_own = column in source.identifiers
        if is_own and source.name == target.name:
            continue
        fitting = [key for key in target.identifiers if comparable(column_type, target.types[key])]
        if source.refers_to(column, target):
            misfits += [((column,), (key,)) for key in target.own]
        elif entity_of(column) != target.entity:
            primary = () if is_own else target.declared.primary
            fitting = [key for key in fitting if key in primary and key.lower() == column.lower()]
        links += [((column,), (key,)) for key in fitting]
    return links or misfits  # Joining a misfit casts it, or reports its type.


def _whole(source: TableKeys, target: TableKeys) -> list[Link]:
    """The columns that hold every part of the target's key, if that has several."""

    def meaning(table: TableKeys, column: str) -> str:
        return table.entities.get(column) or entity_of(column)

    holders = [
        [column for column in source.types if meaning(source, column) == meaning(target, part)]
        for part in target.compound
    ]
    if not holders or any(len(columns) != 1 for columns in holders):
        return []
    return [(tuple(columns[0] for columns in holders), target.compound)]


def _siblings(left: TableKeys, right: TableKeys) -> list[Link]:
    """Keys to the same third thing."""
    return [
        ((ours,), (theirs,))
        for ours, entity in left.entities.items()
        for theirs, other in right.entities.items()
        if entity and entity == other
    ]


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

    def narrow(self, links: list[Link], written: KeySyntax) -> list[Link]:
        """The links that leave this table by a written key, in the order of its parts."""
        names = [
            self.table.column_at(part.position, part.span) if part.position else part.column or ""
            for part in written.parts
        ]
        wanted = [name.lower() for name in names]
        found: list[Link] = []
        for ours, theirs in links:
            partner = dict(zip(map(str.lower, ours), theirs, strict=True))
            if sorted(partner) == sorted(wanted):
                found.append(((), tuple(partner[name] for name in wanted)))
        return found


def _readings(slots: Sequence[_Slot]) -> list[Reading]:
    """The readings with the fewest steps in the middle that leave by the key they came in by.

    It keeps only as many as an error can show, so the work is linear in the steps.
    """
    first, last = slots[0], slots[-1]
    if len(slots) == 1:
        ends = [(key, far) for key in first.keys.far_keys(()) for far in first.keys.far_keys(key)]
        return [(pair,) for pair in ends]
    joins = [_joins(left, right) for left, right in pairwise(slots)]
    # Each entry: the count of such steps, the steps so far, and the key that enters the next one.
    partial: list[tuple[int, Reading, Columns]] = [
        (0, ((start, out),), entry) for out, entry in joins[0] for start in _far_keys(first, out)
    ]
    for links in joins[1:]:
        extended = []
        for out, following in links:
            options = [
                (idle + bool(set(entry) & set(out)), (*reading, (entry, out)), following)
                for idle, reading, entry in partial
            ]
            extended += sorted(options, key=lambda option: option[0])[: _READINGS_SHOWN + 1]
        partial = extended
    fewest = min(idle for idle, _, _ in partial)
    return [
        (*reading, (entry, end))
        for idle, reading, entry in partial
        if idle == fewest
        for end in _far_keys(last, entry)
    ]


def _far_keys(slot: _Slot, joined: Columns) -> list[Columns]:
    return slot.keys.far_keys(joined) if slot.step.needs_inference else [()]


def _joins(left: _Slot, right: _Slot) -> list[Link]:
    if not left.step.needs_inference and not right.step.needs_inference:
        return [((), ())]
    if left.step.needs_inference and not right.step.needs_inference:
        links = [(theirs, ours) for ours, theirs in _surest(right, left, side=0)]
    else:
        links = _surest(left, right, side=1)
    if not links:
        sides = "\n".join(
            f"Columns of {slot.table.title}: {', '.join(slot.keys.types)}" for slot in (left, right)
        )
        raise left.step.span.through(right.step.span).error(
            f"no key joins {left.table.title} to {right.table.title}; add the table that lies "
            "between them, or write out the columns as table(in_column, out_column)",
            note=sides,
        )
    return links


def _surest(source: _Slot, target: _Slot, side: int) -> list[Link]:
    """The best links to a step with no columns. `side` is the source's key that faces it."""
    if source.step.route:
        return [((), target.keys.own)] if target.keys.own else []
    for links in links_by_strength(source.keys, target.keys):
        if found := source.narrow(links, source.step.keys[side]) if source.step.keys else links:
            return found
    return []
