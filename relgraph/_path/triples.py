"""Turns `table{route}` into ordinary steps."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

from relgraph._path.model import Key, Payloads, Step, TripleSelection
from relgraph._path.moves import Layer, unroll
from relgraph._path.route_syntax import write_route
from relgraph._path.route_terms import RouteTerms
from relgraph._path.routes import (
    Hop,
    Route,
    Segment,
    Term,
    Test,
    segments,
    with_terms,
)
from relgraph._path.steps import (
    without_null_keys,
    write_condition,
)
from relgraph._path.syntax import StepSyntax
from relgraph._path.tables import Table
from relgraph._path.triple_table import TripleTable, as_text
from relgraph._path.vocabulary import TripleRole


class _MoveKind(NamedTuple):
    """The columns and states that a move leaves and reaches. Equal kinds share one scan."""

    start: TripleRole
    end: TripleRole
    source: int
    target: int


class _LayerRows(NamedTuple):
    """A query for `in_0` and `out_0`, each perhaps with a state: `in_1` and `out_1`."""

    sql: str
    starts: tuple[TripleRole, ...]
    """The columns that `in_0` comes from."""
    ends: tuple[TripleRole, ...]
    in_state: bool = False
    out_state: bool = False


class Triples:
    """One step of the form `table{route}`."""

    def __init__(self, syntax: StepSyntax, table: Table, labels: Table | None) -> None:
        self._syntax = syntax
        self._triples = TripleTable(syntax, table)
        self._terms = RouteTerms(self._triples, labels)

    def steps(self, route: Route, payloads: Payloads, first: Payloads) -> list[Step]:
        """Every step carries the `payloads`, and the first step also those of `first`."""
        steps: list[Step] = []
        self._terms.find_exact(route)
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
            route, lambda t: t.span.text if t.is_parameter else self._terms.meanings[t].text
        )
        roles = ", ".join(part.text for part in self._triples.parts.values())
        condition = write_condition(self._syntax.condition)
        return f"{self._triples.table.text}({roles}){{{written}}}{condition}"

    def _step(self, rows: _LayerRows, payloads: Payloads, text: str) -> Step:
        ins = (self._triples.parts[rows.starts[0]].name, "_state")[: 1 + rows.in_state]
        outs = (self._triples.parts[rows.ends[0]].name, "_state")[: 1 + rows.out_state]
        keys = [f"in_{i}" for i in range(len(ins))] + [f"out_{i}" for i in range(len(outs))]
        sql = without_null_keys(rows.sql, keys)
        roles = rows.starts + rows.ends
        if self._triples.types and len(roles) == len(keys) == 2 and not payloads:
            types = tuple(self._triples.types[role] for role in roles)
        else:
            types = self._triples.bind(sql, payloads)
        in_key = Key(ins, types[: len(ins)] or None)
        out_key = Key(outs, types[len(ins) : len(keys)] or None)
        return Step(sql, in_key, out_key, payloads, filtered=True, text=text)

    def _selection(self, segment: Segment) -> TripleSelection | None:
        exact = {t: name for t, m in self._terms.meanings.items() if (name := m.exact) is not None}
        if len(exact) < len(self._terms.meanings):
            return None
        (resolved,) = segments(with_terms(segment.route, lambda t: Term(exact[t], t.span)))
        return TripleSelection(self._triples.all_triples + self._triples.where(), resolved)

    def _layers(self, segment: Segment, payloads: Payloads) -> list[_LayerRows]:
        layers = [self._rows(layer, payloads) for layer in unroll(segment.body)]
        for test in segment.before:
            layers[0] = self._meeting(layers[0], "in", self._passing(test))
        for test in segment.after:
            layers[-1] = self._meeting(layers[-1], "out", self._passing(test))
        return layers

    def _rows(self, layer: Layer, payloads: Payloads) -> _LayerRows:
        if payloads and not all(isinstance(move.action, Hop) for move in layer):
            name = next(iter(payloads))
            raise self._syntax.span.error(f"{name} needs every link to be one row; write one hop")
        in_state, out_state = _has_states(layer)

        def select(start: str, end: str, source: int, target: int) -> str:
            entries = [f"{start} AS in_0", *[f"{source} AS in_1"] * in_state]
            entries += [f"{end} AS out_0", *[f"{target} AS out_1"] * out_state]
            entries += [f"{payload.sql} AS {name}" for name, payload in payloads.items()]
            return f"SELECT {', '.join(entries)} FROM"

        tests: dict[_MoveKind, list[str]] = defaultdict(list)
        hops, stays, starts, ends = list[str](), list[str](), list[TripleRole](), list[TripleRole]()
        for move in layer:
            if isinstance(move.action, Test):
                nodes = self._passing(move.action)
                stays.append(f"{select('in_0', 'in_0', move.source, move.target)} ({nodes.sql})")
                starts += nodes.starts
                ends += nodes.starts
            else:
                for start, end, test in self._terms.rows_of(move.action):
                    tests[_MoveKind(start, end, move.source, move.target)].append(test)
                    starts.append(start)
                    ends.append(end)
        for (start, end, *states), any_of in tests.items():
            rows = self._triples.table.aliased_sql + self._triples.where(f"({' OR '.join(any_of)})")
            query = f"{select(self._triples.sql[start], self._triples.sql[end], *states)} {rows}"
            (stays if start == end else hops).append(query)
        if stays:  # Staying on a node is one route, however many rows mention the node.
            hops.append(f"SELECT DISTINCT * FROM ({' UNION ALL '.join(stays)})")
        roles = tuple(dict.fromkeys(starts)), tuple(dict.fromkeys(ends))
        for each in roles:
            self._triples.check_one_kind(
                each, "all alternatives must lead to the same kind of node"
            )
        return _LayerRows(" UNION ALL ".join(hops), *roles, in_state, out_state)

    def _passing(self, test: Test) -> _LayerRows:
        """Rows whose starts are the nodes that pass a test. Semi-joins find them from its end."""
        parts = segments(test.route)
        last = unroll(parts[-1].body)[-1]
        values = [self._terms.look_up_node(value, last) for value in test.values]
        *layers, rows = (each for part in parts for each in self._layers(part, {}))
        condition = (
            self._triples.is_among("out_0", rows.ends, values) if values else "out_0 IS NOT NULL"
        )
        rows = rows._replace(sql=f"SELECT * FROM ({rows.sql}) WHERE {condition}")
        for earlier in reversed(layers):
            rows = self._meeting(earlier, "out", rows)
        return rows

    def _meeting(
        self, rows: _LayerRows, way: Literal["in", "out"], others: _LayerRows
    ) -> _LayerRows:
        """The rows whose in or out node, as `way` says, is among the starts of `others`."""
        roles = {*(rows.starts if way == "in" else rows.ends), *others.starts}
        self._triples.check_one_kind(
            roles, "a constraint must start from the kind of node that it tests"
        )
        nodes = [f"ours.{way}_0", "theirs.in_0"]
        if len(roles) > 1 and (self._triples.has_mixed_types or not self._triples.types):
            nodes = list(map(as_text, nodes))
        equal = " = ".join(nodes) + f" AND ours.{way}_1 = theirs.in_1" * others.in_state
        joined = f"({rows.sql}) AS ours SEMI JOIN ({others.sql}) AS theirs ON {equal}"
        return rows._replace(sql=f"SELECT ours.* FROM {joined}")


def _has_states(layer: Layer) -> tuple[bool, bool]:
    """Whether the level before the layer, and the one after it, have more than one state."""
    return any(move.source for move in layer), any(move.target for move in layer)


def _is_one_row(route: Route) -> bool:
    first, *others = unroll(route)
    return not others and all(isinstance(move.action, Hop) for move in first)
