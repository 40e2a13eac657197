"""Walks through a schema, from table to table along its keys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

from relgraph._errors import did_you_mean
from relgraph._path.catalog import Catalog, QueryError
from relgraph._path.joins import every_table, keys_of, known_entities, matches_by_strength
from relgraph._path.key_types import comparable, family, is_integer
from relgraph._path.steps import write_key
from relgraph._path.syntax import Expression
from relgraph._path.table_keys import Columns, TableKeys, entity_of
from relgraph._path.tables import Table, write_name

_ATTRIBUTE = 0.5
"""The worth of an end that is an attribute, such as a country. A key is worth 1."""
_MOST_PAIRED = 6
"""A table with no key and at most this many columns is taken to be a table of pairs."""
_ROWS_GLANCED = 10_000
_NEARLY_ALL = 0.9
_ROWS_TESTED = 1_000_000
"""Whether a key repeats is tested on a sample of about this many rows."""


@dataclass(frozen=True, eq=False)
class Place:
    """A table that walks pass through."""

    table: Table
    keys: TableKeys
    joins: dict[Columns, list[tuple[Place, Columns]]] = field(default_factory=dict)
    """The tables and columns that each key joins. Filled when a walk first leaves by that key."""

    @cached_property
    def rows(self) -> int:
        return int(self.table.catalog.rows(f"SELECT count(*) FROM {self.table.sql}")[0][0])

    @cached_property
    def has_own_key(self) -> bool:
        """Whether its own key is unique. In `cards(account, card)`, `card` only looks like one."""
        if not self.keys.own or self.keys.declared.primary:
            return bool(self.keys.own)
        catalog, source = self.table.catalog, self.table.sql
        key = catalog.quote_name(*self.keys.own)
        try:
            some = f"{source} WHERE hash({key}) % {1 + self.rows // _ROWS_TESTED} = 0"
            return bool(
                catalog.rows(f"SELECT count({key}) = count(DISTINCT {key}) FROM {some}")[0][0]
            )
        except QueryError:  # Measuring its paths will say what is wrong.
            return True

    @cached_property
    def exits(self) -> dict[Columns, float]:
        """The columns by which a step can leave it, each with its worth as an end.

        These are its keys and its text columns. If it has no key of its own and fewer than two
        foreign keys, its integer columns count too. In a table of pairs all of them are worth as
        much as a key.
        """
        keys = self.keys
        lacks_keys = len(keys.foreign) < 2 and not self.has_own_key
        pairs = lacks_keys and len(keys.types) <= _MOST_PAIRED
        exits = dict.fromkeys([keys.own] * bool(keys.own) + keys.foreign, 1.0)
        for column, type_name in keys.types.items():
            if family(type_name) in ("text", "uuid"):
                exits.setdefault((column,), 1.0 if pairs else _ATTRIBUTE)
            elif is_integer(type_name) and lacks_keys:
                exits.setdefault((column,), 1.0 if pairs else _ATTRIBUTE**2)
        return exits

    @cached_property
    def labels(self) -> set[Columns]:
        """Its attributes that differ in nearly all of its first rows, as names and comments do."""
        attributes = [key for key, worth in self.exits.items() if worth < 1]
        catalog = self.table.catalog
        names = [catalog.quote_name(*key) for key in attributes]
        tests = ", ".join(f"count(DISTINCT {n}) > {_NEARLY_ALL} * count({n})" for n in names)
        glance = f"SELECT {', '.join(names)} FROM {self.table.sql} LIMIT {_ROWS_GLANCED}"
        with suppress(QueryError):
            if attributes:
                return set(compress(attributes, catalog.rows(f"SELECT {tests} FROM ({glance})")[0]))
        return set()


@dataclass(frozen=True)
class TableStep:
    place: Place
    entry: Columns
    exit: Columns


class Schema:
    """The tables of a catalog, and perhaps one more that walks start from."""

    def __init__(self, catalog: Catalog, start: Table | None = None) -> None:
        tables = every_table(catalog)
        if start:
            tables = [start, *(t for t in tables if not start.is_among([t.syntax.parts]))]
        known = known_entities(tables, catalog)
        self.places = [Place(table, keys_of(table, table.columns(), known)) for table in tables]

    def walks_from_start(self, key: Expression | None) -> list[KeyWalks]:
        place = self.places[0]
        if key:
            starts: list[Columns] = [(_start_column(place.table, key),)]
        else:
            starts = [place.keys.own] if place.has_own_key else list(place.exits)
        return [KeyWalks(self, place, start) for start in starts]

    def walks_from_things(self, place: Place) -> list[KeyWalks]:
        """The walks that start from this table's things, unless another table lists those."""
        if place.has_own_key:
            is_detail = len(place.keys.foreign) > 1 and not self.joins(place, place.keys.own)
            return [] if is_detail else [KeyWalks(self, place, place.keys.own)]
        return [
            KeyWalks(self, place, key)
            for key, worth in place.exits.items()
            if worth == max(place.exits.values())
            and not any(
                k == other.keys.own and other.has_own_key for other, k in self.joins(place, key)
            )
        ]

    def joins(self, place: Place, key: Columns) -> list[tuple[Place, Columns]]:
        if key not in place.joins:
            place.joins[key] = [
                (other, theirs)
                for other in self.places
                if other is not place
                for theirs in _partners(place.keys, key, other.keys)
            ]
        return place.joins[key]


class KeyWalks:
    """Walks that visit no table twice, and leave each by another key than they entered by."""

    def __init__(self, schema: Schema, place: Place, key: Columns) -> None:
        self._schema, self._place, self._key = schema, place, key

    def next_steps(self, walk: Sequence[TableStep]) -> Iterator[tuple[TableStep, float]]:
        if walk:
            visited = {step.place for step in walk}
            joined = self._schema.joins(walk[-1].place, walk[-1].exit)
            entries = [entry for entry in joined if entry[0] not in visited]
        else:
            entries = [(self._place, self._key)]
            # Tables that refer to these starts can be the first step too.
            if self._key == self._place.keys.own:
                entries += self._schema.joins(self._place, self._key)
        for place, entry in dict.fromkeys(entries):
            for exit_, worth in place.exits.items():
                if exit_ != entry:
                    yield TableStep(place, entry, exit_), worth

    def worth(self, walk: Sequence[TableStep]) -> float:
        """Zero at a table's own key: such an end has one row, and links nobody new."""
        place, exit_ = walk[-1].place, walk[-1].exit
        if exit_ == place.keys.own and place.has_own_key:
            return 0
        # Reached from another table, a label is little more than another name for its row.
        return place.exits[exit_] * (_ATTRIBUTE if len(walk) > 1 and exit_ in place.labels else 1)

    def starts(self, walk: Sequence[TableStep]) -> str:
        return self._place.keys.entities.get(self._key[0]) or entity_of(self._key[0])

    def write(self, walk: Sequence[TableStep]) -> str:
        def key(columns: Columns) -> str:
            return write_key([write_name(column, self._place.table.catalog) for column in columns])

        return " -> ".join(f"{s.place.table.text}({key(s.entry)}, {key(s.exit)})" for s in walk)


def _partners(table: TableKeys, key: Columns, other: TableKeys) -> list[Columns]:
    """The columns of the other table that this key most surely joins."""
    for matches in matches_by_strength(table, other):
        if found := [theirs for ours, theirs in matches if ours == key]:
            types = [table.types[column] for column in key]
            return [
                c for c in found if all(map(comparable, types, map(other.types.__getitem__, c)))
            ]
    return []


def _start_column(table: Table, key: Expression) -> str:
    if key.position is not None:
        return table.column_at(key.position, key.span)
    names = {column.name.lower(): column.name for column in table.columns()}
    wanted = key.column or key.span.text
    if wanted.lower() not in names:
        hint = did_you_mean(wanted, names.values())
        raise key.span.error(f'no column "{wanted}" in {table.title}{hint}')
    return names[wanted.lower()]
