"""Walks through a schema, from table to table along its keys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._path.inference import keys_of, known_entities, links_by_strength
from relgraph._path.key_types import comparable, family, is_integer
from relgraph._path.keys import Columns, TableKeys
from relgraph._path.resolver import find_table
from relgraph._path.steps import write_key
from relgraph._path.syntax import Expression
from relgraph._path.tables import Table, write_name

_ATTRIBUTE = 0.5
"""The promise of ending at a column that is no key, such as a country, beside 1 for a key."""


@dataclass(frozen=True, eq=False)
class _Place:
    text: str
    keys: TableKeys
    joins: dict[Columns, list[tuple[_Place, Columns]]] = field(default_factory=dict)
    """The tables and columns that each key joins. Filled when a walk first leaves by that key."""


@dataclass(frozen=True)
class TableStep:
    place: _Place
    entry: Columns
    exit: Columns


class KeyWalks:
    """Walks that visit no table twice, and leave each by another key than they entered by."""

    def __init__(self, table: Table, key: Expression | None) -> None:
        self._catalog = catalog = table.catalog
        known = known_entities([table], catalog)
        self._start = _Place(table.text, keys_of(table, table.columns(), known))
        self._places = [self._start]
        for name in catalog.tables():
            if not table.is_among([name]):
                text = ".".join(write_name(part, catalog) for part in name)
                try:
                    other = find_table(text, catalog)
                    self._places.append(_Place(text, keys_of(other, other.columns(), known)))
                except RelgraphError:
                    continue  # A broken view is no reason to suggest nothing.
        keys = self._start.keys
        chosen = (_start_column(table, key),) if key else keys.own
        self._starts = [chosen] if chosen else _exits(keys)

    def next_steps(self, walk: Sequence[TableStep]) -> Iterator[tuple[TableStep, float]]:
        if walk:
            visited = {step.place for step in walk}
            entries = [e for e in self._joins(walk[-1].place, walk[-1].exit) if e[0] not in visited]
        else:
            entries = [(self._start, key) for key in self._starts]
            if self._starts == [self._start.keys.own]:  # Other tables hold no starts but its own.
                entries += self._joins(self._start, self._start.keys.own)
        for place, entry in dict.fromkeys(entries):
            keys = place.keys
            for exit_ in _exits(keys):
                if exit_ != entry:
                    is_key = exit_ == keys.own or exit_ in keys.foreign
                    yield TableStep(place, entry, exit_), 1.0 if is_key else _ATTRIBUTE

    def can_end(self, walk: Sequence[TableStep]) -> bool:
        """Not at a table's own key: such an end has one row, and links nobody new."""
        return walk[-1].exit != walk[-1].place.keys.own

    def write(self, walk: Sequence[TableStep]) -> str:
        def key(columns: Columns) -> str:
            return write_key([write_name(column, self._catalog) for column in columns])

        return " -> ".join(f"{s.place.text}({key(s.entry)}, {key(s.exit)})" for s in walk)

    def _joins(self, place: _Place, key: Columns) -> list[tuple[_Place, Columns]]:
        if key not in place.joins:
            place.joins[key] = [
                (other, theirs)
                for other in self._places
                if other is not place
                for theirs in _partners(place.keys, key, other.keys)
            ]
        return place.joins[key]


def _partners(table: TableKeys, key: Columns, other: TableKeys) -> list[Columns]:
    """The columns of the other table that this key most surely joins."""
    for links in links_by_strength(table, other):
        if found := [theirs for ours, theirs in links if ours == key]:
            types = [table.types[column] for column in key]
            return [
                c for c in found if all(map(comparable, types, map(other.types.__getitem__, c)))
            ]
    return []


def _exits(table: TableKeys) -> list[Columns]:
    """Its keys, then its text columns. Whole numbers count too in a table that lacks keys."""
    lacks_keys = not table.own and len(table.foreign) < 2
    keys = [table.own] * bool(table.own) + table.foreign
    attributes = [
        (column,)
        for column, type_name in table.types.items()
        if family(type_name) in ("text", "uuid") or (is_integer(type_name) and lacks_keys)
    ]
    return list(dict.fromkeys(keys + attributes))


def _start_column(table: Table, key: Expression) -> str:
    if key.position is not None:
        return table.column_at(key.position, key.span)
    names = {column.name.lower(): column.name for column in table.columns()}
    wanted = key.column or key.span.text
    if wanted.lower() not in names:
        hint = did_you_mean(wanted, names.values())
        raise key.span.error(f'no column "{wanted}" in {table.title}{hint}')
    return names[wanted.lower()]
