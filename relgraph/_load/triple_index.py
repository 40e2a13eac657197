"""The steps of many routes through one table of triples, from a single reading of that table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from relgraph._arrays import Ids, all_ids, ranges
from relgraph._load.fetch import read_rows
from relgraph._load.parts import Parts, compacted
from relgraph._load.plan import PARTITIONS, STARTS, JoinPlan
from relgraph._load.rows import Pairs, Rows
from relgraph._load.spec import GraphSpec
from relgraph._path import DuckDBCatalog
from relgraph._path.routes import Chain, Hop, Route, Segment, Test, terms
from relgraph._quoting import quote_text
from relgraph._runtime import current_job


def read_together(plans: Sequence[JoinPlan], connection: DuckDBPyConnection) -> dict[int, Rows]:
    """The rows of the plans that share a table of triples with enough others, by their place."""
    job, by_table = current_job(), defaultdict[str | None, dict[int, JoinPlan]](dict)
    for place, plan in enumerate(plans):
        by_table[_sole_table(plan)][place] = plan
    found: dict[int, Rows] = {}
    for triples, sharing in by_table.items():
        if triples and len(sharing) >= job.costs.paths_per_triple_index:
            found |= job.attempt(partial(_read, triples, sharing, connection)) or {}
    return found


def _read(
    triples: str, plans: dict[int, JoinPlan], connection: DuckDBPyConnection
) -> dict[int, Rows]:
    catalog = DuckDBCatalog(connection)
    subjects, _, objects = (column.type for column in catalog.describe(triples))
    types = {plan.seen_type(space) for plan in plans.values() for space in plan.spaces}
    # The keys need casts, or their types have changed.
    if types != {(subjects,)} or objects != subjects:
        return {}
    routes = (segment.route for plan in plans.values() for segment in _segments(plan))
    names = sorted({term.name for route in routes for term in terms(route)})
    text = "CAST(predicate AS STRING)"
    path = f"({triples})(subject, object)[{text} IN ({', '.join(map(quote_text, names))})]"
    whole = JoinPlan.of(GraphSpec(path, "directed"), catalog, partition_by=text)
    index = _TripleIndex(Parts.of(*read_rows(whole, connection), {}), names)
    return {place: index.rows_of(plan) for place, plan in plans.items()}


def _sole_table(plan: JoinPlan) -> str | None:
    """The query for the triples, if every step is one hop through them, with plain tests."""
    tables = set()
    for step in (planned.step for planned in plan.steps):
        chosen = step.selection
        if not chosen or step.payloads or not isinstance(chosen.segment.body, Hop):
            return None
        tables.add(chosen.triples if _is_plain(chosen.segment.route) else None)
    return tables.pop() if len(tables) == 1 else None


def _is_plain(route: Route) -> bool:
    if isinstance(route, Chain):
        return all(map(_is_plain, route.parts))
    return _is_plain(route.route) if isinstance(route, Test) else isinstance(route, Hop)


def _segments(plan: JoinPlan) -> Iterator[Segment]:
    return (chosen.segment for planned in plan.steps if (chosen := planned.step.selection))


class _TripleIndex:
    """Triples by predicate, in memory. A set of nodes is ascending ids, or None for all nodes."""

    def __init__(self, by_predicate: Parts, names: Sequence[str]) -> None:
        rows, texts = by_predicate.rows, pa.array(names, pa.string())
        self._by_predicate, self._space, self._keys = by_predicate, rows.spaces[STARTS], rows.keys
        parts = pc.index_in(rows.keys[PARTITIONS].find(texts), by_predicate.partitions)
        self._parts = dict(zip(names, parts.to_pylist(), strict=True))
        known = self._space.code_of(np.arange(self._space.size))
        self._nodes = {
            name: np.arange(*known.searchsorted([code, code + 1]), dtype=np.int32)
            for name, code in zip(names, rows.keys[STARTS].find(texts).to_pylist(), strict=True)
            if code is not None
        }
        self._sorted: dict[tuple[str, bool], Pairs] = {}

    def rows_of(self, plan: JoinPlan) -> Rows:
        """The same rows that DuckDB's semi-joins would leave."""
        current_job().check()
        segments, steps = list(_segments(plan)), dict[int, Pairs]()
        for number in sorted(range(len(segments)), key=plan.distance_from_filter):
            segment, ins, outs = segments[number], None, None
            if (joined := plan.narrowed_by(number)) is not None and joined < number:
                ins = np.unique(steps[joined].outs)
            elif joined is not None:
                outs = np.unique(steps[joined].ins)
            for test in segment.before:
                ins = self._leading_to(test, ins)
            for test in segment.after:
                outs = self._leading_to(test, outs)
            assert isinstance(segment.body, Hop)
            steps[number] = self._between(segment.body, ins, outs)
        spaces = dict.fromkeys(plan.spaces, self._space)
        keys = dict.fromkeys(plan.start_and_end_spaces, self._keys[STARTS])
        return compacted(plan, Rows([steps[number] for number in sorted(steps)], spaces, keys))

    def _leading_to(self, route: Route, nodes: Ids | None) -> Ids | None:
        """The nodes from which the route reaches one of these."""
        if isinstance(route, Hop):
            return np.unique(self._between(route, None, nodes).ins)
        if isinstance(route, Chain):
            for part in reversed(route.parts):
                nodes = self._leading_to(part, nodes)
            return nodes
        assert isinstance(route, Test)
        values = [self._nodes.get(value.name, all_ids(0)) for value in route.values]
        passing = self._leading_to(
            route.route, np.unique(np.concatenate(values)) if values else None
        )
        return passing if nodes is None or passing is None else np.intersect1d(nodes, passing, True)

    def _between(self, hop: Hop, ins: Ids | None, outs: Ids | None) -> Pairs:
        if ins is None and outs is not None:
            back = self._between(replace(hop, backward=not hop.backward), outs, None)
            return Pairs(back.outs, back.ins)
        pairs = self._pairs(hop)
        if ins is None:
            return pairs
        firsts = pairs.ins.searchsorted(ins)
        rows = ranges(firsts, pairs.ins.searchsorted(ins, "right") - firsts)
        rows = rows if outs is None else rows[np.isin(pairs.outs[rows], outs)]
        return Pairs(pairs.ins[rows], pairs.outs[rows])

    def _pairs(self, hop: Hop) -> Pairs:
        """All rows of a hop, in the order of their in keys."""
        key = hop.predicate.name, hop.backward
        if key not in self._sorted:
            part = self._parts[hop.predicate.name]
            rows = self._by_predicate.rows_from(
                0, np.array([] if part is None else [part], np.int32)
            )
            pairs = self._by_predicate.rows.steps[0].take(rows)
            pairs = Pairs(pairs.outs, pairs.ins) if hop.backward else pairs
            self._sorted[key] = pairs.take(np.argsort(pairs.ins).astype(np.int32))
        return self._sorted[key]
