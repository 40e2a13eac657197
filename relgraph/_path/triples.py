"""Turns `table{route}` into ordinary steps."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

from relgraph._path.catalog import Column, QueryError
from relgraph._path.key_types import comparable, is_integer
from relgraph._path.layers import Layer, unroll
from relgraph._path.model import Key, Payloads, Step, TripleSelection
from relgraph._path.routes import (
    Chain,
    Hop,
    Repeat,
    Route,
    Segment,
    Term,
    Test,
    segments,
    with_terms,
    write_route,
)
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
from relgraph._path.vocabulary import ROLES, Meaning, Role, Vocabulary, exact_terms

_MOST_TERMS_AT_ONCE = 64
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_ROLE_NAMES = (ROLES, ("s", "p", "o"), ("head", "relation", "tail"))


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


class _Scan(NamedTuple):
    """What the moves that can share one scan have in common."""

    start: Role
    end: Role
    source: int
    target: int


class _Rows(NamedTuple):
    """A query for `in_0` and `out_0`, each perhaps with a state: `in_1` and `out_1`."""

    sql: str
    starts: tuple[Role, ...]
    """The columns that `in_0` comes from."""
    ends: tuple[Role, ...]
    in_state: bool = False
    out_state: bool = False


class Triples:
    """One step of the form `table{route}`."""

    def __init__(self, syntax: StepSyntax, table: Table, labels: Table | None) -> None:
        self._syntax = syntax
        self._table = table
        self._labels = labels
        self._meanings: dict[Term, Meaning] = {}
        self._parts = dict(zip(ROLES, self._role_parts(), strict=True))
        self._sql = {role: part.sql for role, part in self._parts.items()}
        self._types = self._role_types()
        if self._has_mixed_types and table.has_guessed_types:
            self._sql |= {role: _as_text(self._sql[role]) for role in ROLES[::2]}
            self._types = self._role_types()
        self._exact = exact_terms(table.catalog, self._all_triples)

    def steps(self, route: Route, payloads: Payloads, first: Payloads) -> list[Step]:
        """Every step carries the `payloads`, and the first step also those of `first`."""
        steps: list[Step] = []
        self._find_exact(route)
        for segment in segments(route):
            if first and not steps and not _is_one_row(segment.body):
                raise self._syntax.span.error(
                    "partition_by is about the row of the first hop, so begin with a single hop"
                )
            own = payloads if steps else {**payloads, **first}
            layers = self._layers(segment, own)
            for number, rows in enumerate(layers, 1):
                place = f" /* step {number} of {len(layers)} */" if len(layers) > 1 else ""
                steps.append(self._step(rows, own, self.text(segment.route) + place))
            if len(layers) == 1:
                names = any(test.values for test in (*segment.before, *segment.after))
                steps[-1] = replace(
                    steps[-1], selection=self._selection(segment), names_a_node=names
                )
        return steps

    def text(self, route: Route) -> str:
        """Path text for a route whose steps have been made."""
        written = write_route(
            route, lambda t: t.span.text if t.is_parameter else self._meanings[t].text
        )
        roles = ", ".join(part.text for part in self._parts.values())
        return f"{self._table.text}({roles}){{{written}}}{write_condition(self._syntax.condition)}"

    def _role_parts(self) -> Sequence[Part]:
        table = self._table
        if not self._syntax.keys:
            return [column_part(table, name, table.syntax.span) for name in find_roles(table)]
        return [written_parts(table, key)[0] for key in self._syntax.keys]

    def _role_types(self) -> dict[Role, str]:
        """Binds what the user wrote. Empty if the catalog cannot see the table."""
        if not self._syntax.keys and not self._syntax.condition:
            types = {self._table.catalog.quote_name(c.name): c.type for c in self._table.columns()}
            if types.keys() >= set(self._sql.values()):
                return {role: types[sql] for role, sql in self._sql.items()}
        return dict(zip(ROLES, self._bind(self._all_triples + self._where(), {}), strict=False))

    def _bind(self, query: str, payloads: Payloads) -> tuple[str, ...]:
        parts = list(self._parts.values())
        return bind(self._table, query, parts, self._syntax.condition, payloads) or ()

    @property
    def _has_mixed_types(self) -> bool:
        return bool(self._types) and not comparable(self._types["subject"], self._types["object"])

    @property
    def _all_triples(self) -> str:
        entries = ", ".join(f"{sql} AS {role}" for role, sql in self._sql.items())
        return f"SELECT {entries} FROM {self._table.aliased_sql}"

    def _where(self, *conditions: str) -> str:
        if condition := self._syntax.condition:
            conditions = (*conditions, self._table.expression_sql(condition))
        return f" WHERE {' AND '.join(conditions)}" if conditions else ""

    def _step(self, rows: _Rows, payloads: Payloads, text: str) -> Step:
        ins = (self._parts[rows.starts[0]].name, "_state")[: 1 + rows.in_state]
        outs = (self._parts[rows.ends[0]].name, "_state")[: 1 + rows.out_state]
        keys = [f"in_{i}" for i in range(len(ins))] + [f"out_{i}" for i in range(len(outs))]
        sql = without_null_keys(rows.sql, keys)
        roles = rows.starts + rows.ends
        if self._types and len(roles) == len(keys) == 2 and not payloads:
            types = tuple(self._types[role] for role in roles)
        else:
            types = self._bind(sql, payloads)
        in_key = Key(ins, types[: len(ins)] or None)
        out_key = Key(outs, types[len(ins) : len(keys)] or None)
        return Step(sql, in_key, out_key, payloads, filtered=True, text=text)

    def _selection(self, segment: Segment) -> TripleSelection | None:
        exact = {t: name for t, m in self._meanings.items() if (name := m.exact) is not None}
        if len(exact) < len(self._meanings):
            return None
        (resolved,) = segments(with_terms(segment.route, lambda t: Term(exact[t], t.span)))
        return TripleSelection(self._all_triples + self._where(), resolved)

    def _layers(self, segment: Segment, payloads: Payloads) -> list[_Rows]:
        layers = [self._rows(layer, payloads) for layer in unroll(segment.body)]
        for test in segment.before:
            layers[0] = self._meeting(layers[0], "in", self._passing(test))
        for test in segment.after:
            layers[-1] = self._meeting(layers[-1], "out", self._passing(test))
        return layers

    def _rows(self, layer: Layer, payloads: Payloads) -> _Rows:
        if payloads and not all(isinstance(move.action, Hop) for move in layer):
            name = next(iter(payloads))
            raise self._syntax.span.error(f"{name} needs every link to be one row; write one hop")
        in_state, out_state = _has_states(layer)

        def select(start: str, end: str, source: int, target: int) -> str:
            entries = [f"{start} AS in_0", *[f"{source} AS in_1"] * in_state]
            entries += [f"{end} AS out_0", *[f"{target} AS out_1"] * out_state]
            entries += [f"{payload.sql} AS {name}" for name, payload in payloads.items()]
            return f"SELECT {', '.join(entries)} FROM"

        tests: dict[_Scan, list[str]] = defaultdict(list)
        hops, stays, starts, ends = list[str](), list[str](), list[Role](), list[Role]()
        for move in layer:
            if isinstance(move.action, Test):
                nodes = self._passing(move.action)
                stays.append(f"{select('in_0', 'in_0', move.source, move.target)} ({nodes.sql})")
                starts += nodes.starts
                ends += nodes.starts
            else:
                for start, end, test in self._lower(move.action):
                    tests[_Scan(start, end, move.source, move.target)].append(test)
                    starts.append(start)
                    ends.append(end)
        for (start, end, *states), any_of in tests.items():
            rows = self._table.aliased_sql + self._where(f"({' OR '.join(any_of)})")
            query = f"{select(self._sql[start], self._sql[end], *states)} {rows}"
            (stays if start == end else hops).append(query)
        if stays:  # Staying on a node is one route, however many rows mention the node.
            hops.append(f"SELECT DISTINCT * FROM ({' UNION ALL '.join(stays)})")
        roles = tuple(dict.fromkeys(starts)), tuple(dict.fromkeys(ends))
        for each in roles:
            self._check_one_kind(each, "all alternatives must lead to the same kind of node")
        return _Rows(" UNION ALL ".join(hops), *roles, in_state, out_state)

    def _passing(self, test: Test) -> _Rows:
        """Rows whose starts are the nodes that pass a test. Semi-joins find them from its end."""
        parts = segments(test.route)
        last = unroll(parts[-1].body)[-1]
        values = [self._look_up_node(value, last) for value in test.values]
        *layers, rows = (each for part in parts for each in self._layers(part, {}))
        condition = self._is_among("out_0", rows.ends, values) if values else "out_0 IS NOT NULL"
        rows = rows._replace(sql=f"SELECT * FROM ({rows.sql}) WHERE {condition}")
        for earlier in reversed(layers):
            rows = self._meeting(earlier, "out", rows)
        return rows

    def _meeting(self, rows: _Rows, way: Literal["in", "out"], others: _Rows) -> _Rows:
        """The rows whose node on this side is a start of the others."""
        roles = {*(rows.starts if way == "in" else rows.ends), *others.starts}
        self._check_one_kind(roles, "a constraint must start from the kind of node that it tests")
        nodes = [f"ours.{way}_0", "theirs.in_0"]
        if len(roles) > 1 and (self._has_mixed_types or not self._types):
            nodes = list(map(_as_text, nodes))
        equal = " = ".join(nodes) + f" AND ours.{way}_1 = theirs.in_1" * others.in_state
        joined = f"({rows.sql}) AS ours SEMI JOIN ({others.sql}) AS theirs ON {equal}"
        return rows._replace(sql=f"SELECT ours.* FROM {joined}")

    def _check_one_kind(self, roles: Iterable[Role], rule: str) -> None:
        if len(set(roles)) > 1 and self._has_mixed_types:
            s, p, o = (part.text for part in self._parts.values())
            mistake = self._syntax.span.error(
                f"{rule}, but its subjects are {self._types['subject']} and its objects are "
                f"{self._types['object']}; "
                f"write {self._table.text}({s}::VARCHAR, {p}, {o}::VARCHAR){{…}}"
            )
            self._table.catalog.refuse(mistake)

    def _lower(self, hop: Hop | None) -> Iterator[tuple[Role, Role, str]]:
        """The columns that a move leaves and reaches, and a condition for its rows."""
        if hop is None:
            yield "subject", "subject", "true"
            yield "object", "object", "true"
            return
        term = hop.predicate
        is_exact = (term.name, "predicate", term.name) in self._exact
        predicate = self._look_up(term, "predicate", [("predicate", "true")], is_exact=is_exact)
        test = self._is_among(self._sql["predicate"], ["predicate"], [predicate])
        yield ("object", "subject", test) if hop.backward else ("subject", "object", test)

    def _is_among(self, column: str, roles: Sequence[Role], values: Sequence[Meaning]) -> str:
        """Terms are text. Whole numbers are compared as such, which saves a cast of each row."""
        numbers = [v.exact for v in values if v.exact and _WHOLE_NUMBER.fullmatch(v.exact)]
        types = self._types if self._table.catalog.types_are_final else {}
        if len(numbers) == len(values) and all(is_integer(types.get(r, "")) for r in roles):
            return f"{column} IN ({', '.join(numbers)})"
        return f"{_as_text(column)} IN ({', '.join(value.sql for value in values)})"

    def _look_up_node(self, term: Term, layer: Layer) -> Meaning:
        """Among the nodes at which a layer can arrive."""
        hops = [move.action if isinstance(move.action, Hop) else None for move in layer]
        noun, is_exact = "node", False
        if len(hops) == 1 and (hop := hops[0]):
            noun = f"{hop.predicate.name} {'subject' if hop.backward else 'value'}"
            is_exact = _arrival(hop, term) in self._exact
        arrivals = [(end, test) for hop in hops for _, end, test in self._lower(hop)]
        return self._look_up(term, noun, arrivals, is_exact=is_exact)

    def _find_exact(self, route: Route) -> None:
        """Learn in one query which of the route's terms occur just as they are written."""
        catalog, found = self._table.catalog, dict.fromkeys(_occurrences(route))
        with_node = {predicate for predicate, role, _ in found if role != "predicate"}
        wanted = [
            each
            for each in found
            if each not in self._exact and (each[1] != "predicate" or each[0] not in with_node)
        ]
        if not self._types or not 0 < len(wanted) <= _MOST_TERMS_AT_ONCE:
            return
        selects = []
        for number, (predicate, role, name) in enumerate(wanted):
            tests = " AND ".join(
                self._is_among(column, [column], [Meaning(catalog.quote_text(text), text, text)])
                for column, text in {ROLES[1]: predicate, role: name}.items()
            )
            selects.append(f"(SELECT {number} FROM ({self._all_triples}) WHERE {tests} LIMIT 1)")
        with suppress(QueryError):  # Their own look-ups will say what is wrong.
            for (number,) in catalog.sure_rows(" UNION ALL ".join(selects)):
                predicate = wanted[number][0]
                self._exact.update([wanted[number], (predicate, "predicate", predicate)])

    def _look_up(
        self, term: Term, noun: str, places: Sequence[tuple[Role, str]], *, is_exact: bool
    ) -> Meaning:
        """Each place is a column, and a condition for the rows in which to look."""
        if term not in self._meanings:
            rows = " UNION ALL ".join(
                f"SELECT {_as_text(self._sql[role])} AS term FROM {self._table.aliased_sql} "
                f"WHERE {where}"
                for role, where in dict.fromkeys(places)
            )
            vocabulary = Vocabulary(self._table, rows, noun, self._labels)
            self._meanings[term] = vocabulary.look_up(term, is_exact=is_exact)
        return self._meanings[term]


def _has_states(layer: Layer) -> tuple[bool, bool]:
    """Whether the level before the layer, and the one after it, have more than one state."""
    return any(move.source for move in layer), any(move.target for move in layer)


def _as_text(sql: str) -> str:
    return f"CAST({sql} AS STRING)"


def _is_one_row(route: Route) -> bool:
    first, *others = unroll(route)
    return not others and all(isinstance(move.action, Hop) for move in first)


def _arrival(hop: Hop, node: Term) -> tuple[str, Role, str]:
    return hop.predicate.name, "subject" if hop.backward else "object", node.name


def _occurrences(route: Route) -> Iterator[tuple[str, Role, str]]:
    """Each predicate, and each node at which a constraint's last hop must arrive."""
    if isinstance(route, Hop):
        yield route.predicate.name, "predicate", route.predicate.name
    elif isinstance(route, Test):
        yield from _occurrences(route.route)
        if isinstance(last := segments(route.route)[-1].body, Hop):
            yield from (_arrival(last, value) for value in route.values)
    elif isinstance(route, Repeat):
        yield from _occurrences(route.body)
    else:
        for part in route.parts if isinstance(route, Chain) else route.branches:
            yield from _occurrences(part)
