"""Turns `table{route}` into ordinary steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from relgraph._path.catalog import Column
from relgraph._path.key_types import comparable
from relgraph._path.layers import Layer, Move, unroll
from relgraph._path.model import Key, Payloads, Step
from relgraph._path.routes import Chain, Hop, Route, Term, write_route
from relgraph._path.steps import (
    Part,
    bind,
    column_part,
    without_null_keys,
    write_condition,
    written_parts,
)
from relgraph._path.syntax import StepSyntax
from relgraph._path.tables import Table
from relgraph._path.vocabulary import Meaning, Vocabulary

_ROLE_NAMES = (("subject", "predicate", "object"), ("s", "p", "o"), ("head", "relation", "tail"))


def named_roles(columns: Iterable[Column]) -> list[str] | None:
    """The columns whose names say that they are a subject, a predicate and an object."""
    spelling = {column.name.lower(): column.name for column in columns}
    found = (roles for roles in _ROLE_NAMES if spelling.keys() >= set(roles))
    return next(([spelling[role] for role in roles] for roles in found), None)


def find_roles(table: Table) -> list[str]:
    """The subject, predicate and object columns of a table that must hold triples."""
    columns = table.columns(written_out="(subject, predicate, object){…}")
    if roles := named_roles(columns):
        return roles
    if len(columns) == 3:
        return [column.name for column in columns]
    raise table.syntax.span.error(
        f"cannot tell which columns of {table.title} hold the triples; write them out: "
        f"{table.text}(subject, predicate, object){{…}}",
        note=f"Its columns are {', '.join(column.name for column in columns)}.",
    )


class _Selection(NamedTuple):
    """What the moves that can share one scan have in common."""

    start: str
    end: str
    source: int
    target: int


class Triples:
    """One step of the form `table{route}`."""

    def __init__(
        self, syntax: StepSyntax, table: Table, payloads: Payloads, labels: Table | None
    ) -> None:
        self._syntax = syntax
        self._table = table
        self._payloads = payloads
        self._labels = labels
        self._meanings: dict[Term, Meaning] = {}
        self._roles = self._role_parts()
        self._subject, self._predicate, self._object = (part.sql for part in self._roles)
        self._mixed_types = self._check_roles()
        if self._mixed_types and table.has_guessed_types:
            self._subject, self._object = _as_text(self._subject), _as_text(self._object)
            self._mixed_types = None

    def steps(self, route: Route) -> list[Step]:
        steps = []
        for segment in route.parts if isinstance(route, Chain) else [route]:
            layers = unroll(segment)
            queries = [self._query(layer) for layer in layers]
            for number, (layer, query) in enumerate(zip(layers, queries, strict=True), 1):
                place = f" /* step {number} of {len(layers)} */" if len(layers) > 1 else ""
                steps.append(self._step(layer, query, self.text(segment) + place))
        return steps

    def text(self, route: Route) -> str:
        """Path text for a route whose steps have been made."""
        written = write_route(route, lambda term: self._meanings[term].text)
        roles = ", ".join(part.text for part in self._roles)
        return f"{self._table.text}({roles}){{{written}}}{write_condition(self._syntax.condition)}"

    def _role_parts(self) -> Sequence[Part]:
        table = self._table
        if not self._syntax.keys:
            return [column_part(table, name, table.syntax.span) for name in find_roles(table)]
        return [written_parts(table, key)[0] for key in self._syntax.keys]

    def _check_roles(self) -> str | None:
        """Binds all that the user wrote. Returns how subjects and objects differ, if they do."""
        entries = [part.sql for part in self._roles]
        entries += [payload.sql for payload in self._payloads.values()]
        query = f"SELECT {', '.join(entries)} FROM {self._table.aliased_sql}{self._where()}"
        types = bind(self._table, query, self._roles, self._syntax.condition, self._payloads)
        if types is None or comparable(types[0], types[2]):
            return None
        return f"its subjects are {types[0]} and its objects are {types[2]}"

    def _where(self, *conditions: str) -> str:
        if condition := self._syntax.condition:
            conditions = (*conditions, self._table.expression_sql(condition))
        return f" WHERE {' AND '.join(conditions)}" if conditions else ""

    def _step(self, layer: Layer, query: str, text: str) -> Step:
        in_state, out_state = _has_states(layer)
        start, end, _ = next(self._lower(layer[0]))
        names = {self._subject: self._roles[0].name, self._object: self._roles[2].name}
        ins = (names[start], "_state")[: 1 + in_state]
        outs = (names[end], "_state")[: 1 + out_state]
        keys = [f"in_{i}" for i in range(len(ins))] + [f"out_{i}" for i in range(len(outs))]
        sql = without_null_keys(query, keys)
        types = bind(self._table, sql, self._roles, self._syntax.condition, self._payloads)
        in_key = Key(ins, types and types[: len(ins)])
        out_key = Key(outs, types and types[len(ins) : len(keys)])
        return Step(sql, in_key, out_key, self._payloads, filtered=True, text=text)

    def _query(self, layer: Layer) -> str:
        if self._payloads and not all(isinstance(move.action, Hop) for move in layer):
            name = next(iter(self._payloads))
            raise self._syntax.span.error(f"{name} needs every link to be one row; write one hop")
        tests: dict[_Selection, list[str]] = defaultdict(list)
        for move in layer:
            for start, end, test in self._lower(move):
                tests[_Selection(start, end, move.source, move.target)].append(test)
        self._check_one_id_space(tests)
        in_state, out_state = _has_states(layer)
        queries = []
        for rows, any_of in tests.items():
            entries = [f"{rows.start} AS in_0", *[f"{rows.source} AS in_1"] * in_state]
            entries += [f"{rows.end} AS out_0", *[f"{rows.target} AS out_1"] * out_state]
            entries += [f"{payload.sql} AS {name}" for name, payload in self._payloads.items()]
            where = self._where(f"({' OR '.join(any_of)})")
            select = "SELECT DISTINCT" if "true" in any_of else "SELECT"
            queries.append(f"{select} {', '.join(entries)} FROM {self._table.aliased_sql}{where}")
        return " UNION ALL ".join(queries)

    def _check_one_id_space(self, selections: Iterable[_Selection]) -> None:
        starts, ends, _, _ = map(set, zip(*selections, strict=True))
        if self._mixed_types and len(starts) + len(ends) > 2:
            s, p, o = (part.text for part in self._roles)
            mistake = self._syntax.span.error(
                f"all alternatives must lead to the same kind of node, but {self._mixed_types}; "
                f"write {self._table.text}({s}::VARCHAR, {p}, {o}::VARCHAR){{…}}"
            )
            self._table.catalog.refuse(mistake)

    def _lower(self, move: Move) -> Iterator[tuple[str, str, str]]:
        """The columns that a move leaves and reaches, and a condition for its rows."""
        if move.action is None:
            yield self._subject, self._subject, "true"
            yield self._object, self._object, "true"
            return
        hop = move.action if isinstance(move.action, Hop) else move.action.hop
        near, far = (self._object, self._subject) if hop.backward else (self._subject, self._object)
        predicate = self._look_up(hop.predicate, "predicate", self._predicate)
        test = f"{_as_text(self._predicate)} = {predicate}"
        if isinstance(move.action, Hop):
            yield near, far, test
            return
        noun = f"{hop.predicate.name} {'subject' if hop.backward else 'value'}"
        if values := [self._look_up(value, noun, far, test) for value in move.action.values]:
            yield near, near, f"{test} AND {_as_text(far)} IN ({', '.join(values)})"
        else:
            yield near, near, f"{test} AND {far} IS NOT NULL"

    def _look_up(self, term: Term, noun: str, column: str, where: str = "true") -> str:
        if term not in self._meanings:
            rows = f"SELECT {_as_text(column)} AS term FROM {self._table.aliased_sql} WHERE {where}"
            self._meanings[term] = Vocabulary(self._table, rows, noun, self._labels).look_up(term)
        return self._meanings[term].sql


def _has_states(layer: Layer) -> tuple[bool, bool]:
    """Whether the level before the layer, and the one after it, have more than one state."""
    return any(move.source for move in layer), any(move.target for move in layer)


def _as_text(sql: str) -> str:
    return f"CAST({sql} AS STRING)"
