"""Tables that give keys their names, each written like a step: `products(id, title)`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._path.catalog import Catalog, Column, DeclaredKeys
from relgraph._path.key_types import comparable, family
from relgraph._path.model import Key, Step
from relgraph._path.resolver import scanner_for
from relgraph._path.steps import build_step, key_and_value
from relgraph._path.syntax import PathSyntax, parse_paths
from relgraph._path.table_keys import TableKeys, entity_of
from relgraph._path.tables import Table
from relgraph._path.tokens import Span
from relgraph._quoting import quote_name

_FORM = "names is a table with a key and a name, as in products(id, title)"
FIRST_NAME = "decode(min(encode(out_0::VARCHAR)))"
"""SQL for the name to show. If a key has several, it is the first by its bytes."""

KeyOfStep = tuple[Key, Step]


@dataclass(frozen=True)
class NameTable:
    rows: str
    """A query for the parts of a key, `in_0`, `in_1`, …, and for its name, `out_0`."""
    fields: tuple[str, ...]
    """What the graph calls the parts of its key."""

    def name_of(self, key: str) -> str:
        """SQL for the name of a key, or NULL. A join would repeat a key that has several."""
        return f"(SELECT {FIRST_NAME} FROM ({self.rows}) WHERE {self.matching(key)})"

    def matching(self, key: str, collations: Sequence[str | None] = ()) -> str:
        """The condition for the `rows` of a key. `collations` restores those that Arrow dropped."""
        parts = [f"({key}).{quote_name(field)}" for field in self.fields]
        parts = parts if len(parts) > 1 else [f"({key})"]
        for number, collation in enumerate(collations):
            parts[number] += f" COLLATE {collation}" * bool(collation)
        return " AND ".join(_equal(f"in_{number}", part) for number, part in enumerate(parts))


def resolve_names(text: str, catalog: Catalog, keys: Sequence[KeyOfStep]) -> dict[int, NameTable]:
    """The tables that `text` lists, each by the place of the key that it names.

    `keys` are those of the starts, and then of each kind of end.
    """
    scanner = scanner_for(text, "names", catalog)
    start = scanner.here()
    written, span = parse_paths(scanner), scanner.since(start)
    if len(written) not in (1, len(keys)):
        each = ", ".join(f"({', '.join(key.names)})" for key, _ in keys)
        raise span.error(f"names takes one table, or one for each kind of key here: {each}")
    found = [_read(path, catalog, span) for path in written]
    if len(found) == len(keys):
        return {place: _fitted(*found[place], *keys[place]) for place in range(len(keys))}
    ((table, step),) = found
    subjects = {entity_of(table.name), _subject(step.in_key)} - {""}
    alike = [place for place, (key, _) in enumerate(keys) if _subject(key) in subjects]
    places = alike if alike and 0 not in alike else [0]
    return {place: _fitted(table, step, *keys[place]) for place in places}


def _read(path: PathSyntax, catalog: Catalog, span: Span) -> tuple[Table, Step]:
    """The table, and its rows as a step from each key to its name."""
    if not path.is_plain_step:
        raise span.error(_FORM)
    (written,) = path.steps
    table = Table(written.table, catalog, written.key_columns if written.keys else [1, 2])
    key, name = key_and_value(table, written, span)
    if len(name) > 1:
        raise name[1].span.error(f"{_FORM}; join several columns, as in first || ' ' || last")
    return table, build_step(table, key, name, written.condition, {})


def _subject(key: Key) -> str:
    """What a key identifies, by its name: `product_id` and `product` agree, and `id` is empty."""
    columns = [Column(name, "") for name in key.names]
    entities = TableKeys("", columns, DeclaredKeys(), ()).entities
    return " ".join(entities.get(name, entity_of(name)) for name in key.names)


def _fitted(table: Table, step: Step, key: Key, step_of_key: Step) -> NameTable:
    own, span, catalog = step.in_key, table.syntax.span, table.catalog
    if len(own.names) != len(key.names):
        raise span.error(f"names needs the whole key ({', '.join(key.names)}), and then one name")
    for place, types in enumerate(zip(own.types or (), key.types or (), strict=False)):
        if comparable(*types):
            continue
        guessed = table.has_guessed_types or catalog.has_guessed_types(step_of_key.sql, ())
        if not (guessed and "text" in map(family, types)):
            catalog.refuse(
                span.error(
                    f"names cannot match {own.names[place]}, which is {types[0]}, with "
                    f"{key.names[place]}, which is {types[1]}; put the key first, or cast it"
                )
            )
    return NameTable(step.sql, key.names)


def _equal(first: str, second: str) -> str:
    """SQL that compares as text if one side is text, where DuckDB would make 7 of `007`."""
    both_or_neither = " = ".join(f"(typeof([{each}]) = 'VARCHAR[]')" for each in (first, second))
    as_text = f"{first}::VARCHAR = ({second})::VARCHAR"
    return f"CASE WHEN {both_or_neither} THEN {first} = {second} ELSE {as_text} END"
