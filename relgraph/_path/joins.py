"""How the tables of a catalog join, by their constraints and the names of their columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog, Column, DeclaredKeys
from relgraph._path.key_types import comparable
from relgraph._path.syntax import TableSyntax
from relgraph._path.table_keys import Columns, TableKeys, entity_of
from relgraph._path.tables import Table, write_name
from relgraph._path.tokens import Span

ColumnMatch = tuple[Columns, Columns]
"""Columns of one table, and those of the next that they join."""

_MOST_TABLES = 300
"""The search for tables between two others compares every pair, so it skips larger catalogs."""
_MOST_CHAINS = 4


def every_table(catalog: Catalog) -> list[Table]:
    """All tables and views whose columns can be read. A broken view is skipped."""
    tables = []
    for name in catalog.tables():
        text = ".".join(write_name(part, catalog) for part in name)
        with suppress(RelgraphError):
            table = Table(TableSyntax("name", name, Span(text, 0, len(text))), catalog, ())
            if table.visible_columns is not None:
                tables.append(table)
    return tables


def tables_between(first: TableKeys, last: TableKeys, catalog: Catalog) -> list[list[Table]]:
    """A few of the shortest chains of tables that lead from one table to another by their keys."""
    if len(catalog.tables()) > _MOST_TABLES:
        return []
    known = known_entities([], catalog)
    unreached = {
        table: keys_of(table, table.columns(), known)
        for table in every_table(catalog)
        if table.name.lower() not in (first.name.lower(), last.name.lower())
    }
    chains: dict[TableKeys, list[list[Table]]] = {first: [[]]}
    while chains:
        longer: dict[TableKeys, list[list[Table]]] = {}
        for table, keys in list(unreached.items()):
            if ways := [way for end in chains if _are_joined(end, keys) for way in chains[end]]:
                longer[unreached.pop(table)] = [[*way, table] for way in ways[:_MOST_CHAINS]]
        chains = longer
        if found := [way for end in chains if _are_joined(end, last) for way in chains[end]]:
            return found[:_MOST_CHAINS]
    return []


def _are_joined(left: TableKeys, right: TableKeys) -> bool:
    """Whether one table refers to the other. Keys to the same third table do not count."""
    return any(find(left, right) or find(right, left) for find in (_declared, _named, _whole))


def known_entities(tables: Sequence[Table], catalog: Catalog) -> set[str]:
    names = [name[-1] for name in catalog.tables()] + [table.name for table in tables]
    return {entity_of(name) for name in names if name}


def keys_of(table: Table, columns: Sequence[Column], known: set[str]) -> TableKeys:
    is_stored = table.syntax.kind == "name"
    declared = table.catalog.declared_keys(table.syntax.parts) if is_stored else DeclaredKeys()
    return TableKeys(table.name, columns, declared, known)


def matches_by_strength(left: TableKeys, right: TableKeys) -> Iterator[list[ColumnMatch]]:
    """The ways to join two tables, in groups from the surest to the least sure."""
    for find in (_declared, _named, _whole):
        mirrored = [(theirs, ours) for ours, theirs in find(right, left)]
        matches = list(
            {_unordered(match): match for match in [*mirrored, *find(left, right)]}.values()
        )
        # Two tables that pair the same things can also be joined on either thing alone.
        are_alike = find is _whole and len(left.compound) == len(right.compound)
        yield matches + (_siblings(left, right) if are_alike else [])
    yield _siblings(left, right)


def _unordered(match: ColumnMatch) -> frozenset[tuple[str, str]]:
    return frozenset(zip(*match, strict=True))


def _declared(source: TableKeys, target: TableKeys) -> list[ColumnMatch]:
    spelling = {column.lower(): column for column in target.types}
    return [
        (key.columns, tuple(spelling.get(column.lower(), column) for column in key.target_columns))
        for key in source.declared.foreign
        if key.target.lower() == target.name.lower()
    ]


def _named(source: TableKeys, target: TableKeys) -> list[ColumnMatch]:
    """Columns that are named for the target's own key."""
    matches: list[ColumnMatch] = []
    misfits: list[ColumnMatch] = []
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
        matches += [((column,), (key,)) for key in fitting]
    return matches or misfits  # A match of the wrong type is later cast, or reported.


def _whole(source: TableKeys, target: TableKeys) -> list[ColumnMatch]:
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


def _siblings(left: TableKeys, right: TableKeys) -> list[ColumnMatch]:
    """Pairs of columns that refer to the same third thing."""
    return [
        ((ours,), (theirs,))
        for ours, entity in left.entities.items()
        for theirs, other in right.entities.items()
        if entity and entity == other
    ]
