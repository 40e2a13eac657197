"""Gathering what the review page shows for each group: its members, evidence and pictures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relgraph._algorithms.dense.advice import advice_on
from relgraph._algorithms.evidence import gather_evidence
from relgraph._api.report.drawing import DRAWN_ENDS
from relgraph._api.report.gather import ends_of, readable_keys, ring_of
from relgraph._api.report.given_groups import CreationTimes, Details, Group
from relgraph._api.report.model import End, Ring
from relgraph._api.report.shapes import Shape, shape_of
from relgraph._api.report.timeline import Events, Timeline, timelines
from relgraph._arrays import Ids
from relgraph._functions.stored_rings import CLEARED, Verdicts, ring_id
from relgraph._graphs.arrivals import Arrivals, timed_rows_of
from relgraph._graphs.ends import EndUse, ends_reached
from relgraph._load import GraphSource
from relgraph._runtime import current_job

_MOST_MEMBERS = 1_000
"""At most this many members of a group are listed or drawn."""
_MOST_ENDS = 1_000
_LANES = 6


@dataclass(frozen=True)
class MemberRow:
    key: str
    cells: Sequence[str | None]
    remark: str = ""


@dataclass(frozen=True, eq=False)
class Case:
    """One group on the review page."""

    group: Group
    fingerprint: str
    """A hash of the members, so that a mark saved in the browser ends when they change."""
    verdict: str
    """`fine` or `bad` if the given verdicts have one, or else empty."""
    note: str | None
    """Why a dense group is probably of no interest, if so."""
    rows: Sequence[MemberRow]
    ends: Sequence[End]
    end_count: int
    shape: Shape | None
    """The picture on a shared graph."""
    ring: Ring | None
    """The picture on any other kind of graph."""
    timelines: Sequence[Timeline]


@dataclass(frozen=True, eq=False)
class CaseBuilder:
    source: GraphSource
    groups: Sequence[Group]
    details: Details
    creations: CreationTimes | None
    verdicts: Verdicts

    def cases(self) -> list[Case]:
        cases: list[Case] = []
        job = current_job()
        with job.doing("gathering evidence"):
            for group in self.groups:
                job.report(len(cases) / len(self.groups))
                cases.append(self._case(group))
        return cases

    def _case(self, group: Group) -> Case:
        loaded, nodes = self.source.load(), group.nodes
        keys = readable_keys(self.source, loaded.nodes, nodes[:_MOST_MEMBERS])
        evidence = gather_evidence(loaded.graph, nodes)
        telling = _ends_to_draw(evidence, len(nodes))
        ends = ends_of(self.source, evidence, telling)
        shape = ring = None
        if self.source.spec.kind != "shared" and len(nodes):
            degrees = loaded.graph.take(nodes).degree_bounds()[1].astype(float)
            ring = ring_of(self.source, group.rank or 0, nodes, degrees, group.score or 0, False)
        elif len(telling):
            rows = ends_reached(loaded.graph, nodes[:_MOST_MEMBERS], evidence.ends[telling])
            if len(rows.targets):
                shape = shape_of(keys, ends, np.column_stack([rows.sources(), rows.targets]))
        return Case(
            group=group,
            fingerprint=ring_id([*loaded.nodes.texts(nodes), *group.absent]),
            verdict=self._verdict(group),
            note=None if group.ring_id else advice_on(loaded.graph, nodes),
            rows=list(self._rows(group, keys)),
            ends=ends_of(self.source, evidence, slice(DRAWN_ENDS)),
            end_count=len(evidence.ends),
            shape=shape,
            ring=ring,
            timelines=timelines(list(self._events(nodes, evidence.ends[telling], ends))),
        )

    def _verdict(self, group: Group) -> str:
        if group.ring_id in self.verdicts.bad:
            return "bad"
        is_fine = self.verdicts.fine[group.ring_id or ""] > (group.outgrown or 0)
        return "fine" if is_fine or group.status == CLEARED else ""

    def _rows(self, group: Group, keys: Sequence[str]) -> Iterator[MemberRow]:
        blank, first_end = [None] * len(self.details.columns), self.source.load().nodes.bounds[1]
        for node, key in zip(group.nodes.tolist(), keys, strict=False):
            side = ("start" if node < first_end else "end") * self.source.spec.two_sided
            yield MemberRow(key, self.details.rows.get(node, blank), side)
        yield from (
            MemberRow(key, blank, "not in the graph") for key in group.absent[:_MOST_MEMBERS]
        )

    def _events(self, nodes: Ids, end_ids: Ids, ends: Sequence[End]) -> Iterator[Events]:
        """When the members were created, and when each first reached the ends that are drawn."""
        if self.creations and np.isfinite(times := np.sort(self.creations.times[nodes])).any():
            known = times[np.isfinite(times)]
            yield Events(self.creations.title, None, known, self.creations.seconds_per_tick)
        lanes = 0
        for end_id, end in zip(end_ids, ends, strict=True):
            for path in self._arrivals:
                own = slice(*np.searchsorted(path.ends, [end_id, end_id + 1]))
                inside = np.isin(path.starts[own], nodes)
                if path.times is not None and inside.any():
                    firsts = np.sort(np.unique(path.starts[own][inside], return_index=True)[1])
                    times = path.times[own][inside][firsts].astype(float)
                    yield Events(end.key, end.path, times, path.seconds_per_tick)
                    lanes += 1
            if lanes >= _LANES:
                return

    @cached_property
    def _arrivals(self) -> list[Arrivals]:
        """The rows that have a time and start at a member of some group."""
        if all(path.time is None for path in self.source.plan.paths):
            return []
        return timed_rows_of(self.source.load().arrivals(), members_of(self.groups))


def members_of(groups: Sequence[Group]) -> Ids:
    return np.concatenate([np.empty(0, np.int32), *(group.nodes for group in groups)])


def _ends_to_draw(evidence: EndUse, size: int) -> Ids:
    """The places in `evidence` of the ends that give a group its shape.

    These are the ends that have at least as many members as outsiders. If they link too few
    members, the ends that a third of the group shares are added. A crowded end that only two
    members share would clutter the picture.
    """
    chosen = evidence.members >= evidence.outsiders
    if 2 * (evidence.members[chosen] - 1).sum() < size - 1:
        chosen |= 3 * evidence.members >= size
    places = np.flatnonzero(chosen) if chosen.any() else np.arange(len(chosen))[:DRAWN_ENDS]
    return places[:_MOST_ENDS].astype(np.int32)
