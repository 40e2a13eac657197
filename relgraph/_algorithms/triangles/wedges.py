"""Estimates from random wedges: the share of them that a third link closes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count as count_up

import numpy as np

from relgraph._algorithms.degrees import DEGREES, DegreeOptions
from relgraph._algorithms.triangles.estimate import (
    SAFETY,
    Z_95,
    Estimate,
    NodeTriangles,
    count_wedges,
    wedges_at,
)
from relgraph._arrays import MAX_IDS, Floats, all_ids, ids_where
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._graphs.randomness import derived_seed, uniform
from relgraph._kernels.triangle_samples import sample_wedges
from relgraph._planning.planner import Task
from relgraph._runtime import current_job

_WEDGES_PER_CENTRE = 32
_FIRST_CENTRES = 2048
_FASTEST_GROWTH = 64
_VISITS_PER_CENTRE = 3
"""Finding a centre's neighbours and putting them in order, against just visiting them."""
_PROGRESS_STEPS = 32


@dataclass(frozen=True, eq=False)
class _Centres:
    """The nodes at which wedges are drawn, each with its chance.

    In an explicit graph a triangle is looked for only from its node of least degree. That leaves
    O(edges^1.5) wedges, however many the hubs have.
    """

    graph: IdGraph
    chances: Floats
    """A member's relative chance of being drawn. It may be 0 only where there is no triangle."""

    @classmethod
    def of(cls, graph: ExplicitGraph) -> _Centres:
        """Chances of about degree^1.5, since triangles grow with a power between 1 and 2."""
        degrees = np.arange(math.isqrt(graph.stored_entries) + 2.0)
        chances: Floats = (degrees - 1) * np.sqrt(degrees)
        return cls(graph, chances[np.minimum(graph.adjacency.lengths, len(chances) - 1)])

    @cached_property
    def running(self) -> Floats:
        sizes = self.graph.sizes
        return np.cumsum(self.chances if sizes is None else self.chances * sizes)

    @property
    def total(self) -> float:
        return float(self.running[-1]) if len(self.running) else 0.0

    def draw(self, count: int, seed: int) -> tuple[Floats, Floats]:
        """For each of `count` random centres, unbiased estimates of all triangles and wedges."""
        points = (np.arange(count) + uniform(count, seed, 0)) / count * self.total
        points = np.minimum(points, np.nextafter(self.total, 0))
        centres = np.searchsorted(self.running, points, side="right").astype(np.int32)
        upward = self.graph.stores_edges
        closed, degrees = sample_wedges(
            self.graph, centres, _WEDGES_PER_CENTRE, derived_seed(seed, 1), upward
        )
        wedges = wedges_at(degrees) / self.chances[centres] * self.total
        return closed * wedges / (1 if upward else 3), wedges


def by_wedges(graph: IdGraph, tolerance: float, seed: int) -> Estimate:
    """The edges of a shared graph are not built, and its degrees need only be estimates."""
    if graph.stores_edges:
        found = _sample([_Centres.of(graph.built())], graph.stored_entries, tolerance, seed)
        return replace(found, wedges=count_wedges(graph))
    merged, degrees = graph.merged, DEGREES.run(Task(graph, DegreeOptions(seed=seed)))
    chances = np.zeros(merged.graph.node_count)
    chances[merged.node_of] = wedges_at(np.maximum(degrees.values, 2 * degrees.estimated))
    return _sample([_Centres(merged.graph, chances)], degrees.values.sum(), tolerance, seed)


def by_degree_split(graph: ExplicitGraph, tolerance: float, seed: int) -> Estimate:
    """Sample the triangles that have a node of degree up to √edges, and those among the hubs."""
    hubs = ids_where(graph.adjacency.lengths > math.isqrt(graph.stored_entries // 2))
    low = _Centres.of(graph)
    low.chances[hubs] = 0
    found = _sample([low, _Centres.of(graph.take(hubs))], graph.stored_entries, tolerance, seed)
    return replace(found, wedges=count_wedges(graph))


def wedges_by_node(graph: IdGraph, tolerance: float, seed: int) -> NodeTriangles:
    """Each clustering coefficient to within the tolerance, 19 times in 20."""
    merged = graph.merged
    wanted = math.ceil(min(Z_95 / 2 / tolerance, MAX_IDS) ** 2)
    count, job = merged.graph.node_count, current_job()
    visits = merged.graph.visit_costs
    job.announce(
        _VISITS_PER_CENTRE * visits.sum()
        + job.costs.wedge_test * np.minimum(visits**2, wanted).sum(),
        "sampling the triangles of each node",
        "triangle_count() gives their total far sooner, and max_fanout leaves out crowded ends",
    )
    closed, degrees = np.zeros(count), np.zeros(count, np.int64)
    for part, centres in enumerate(np.array_split(all_ids(count), _PROGRESS_STEPS)):
        job.report(part / _PROGRESS_STEPS)
        closed[centres], degrees[centres] = sample_wedges(
            merged.graph, centres, wanted, derived_seed(seed, part), False
        )
    closed, degrees = closed[merged.node_of], degrees[merged.node_of]
    wedges = wedges_at(degrees)
    return NodeTriangles(np.rint(closed * wedges).astype(np.int64), degrees, wedges > wanted)


def _sample(parts: Sequence[_Centres], degree_sum: float, tolerance: float, seed: int) -> Estimate:
    """Draw ever larger samples, each sized by the last, until one is within the tolerance."""
    parts = [part for part in parts if part.total]
    if not parts:
        return Estimate(0, None, 0)
    most = int(np.clip(degree_sum / _WEDGES_PER_CENTRE, *current_job().costs.most_wedge_centres))
    whole, centres, draws = sum(part.total for part in parts), _FIRST_CENTRES, count_up()
    while True:
        value = variance = unseen = wedges = 0.0
        for part in parts:
            count = max(math.ceil(centres * part.total / whole), _FIRST_CENTRES // 4)
            triangles, all_wedges = part.draw(count, derived_seed(seed, next(draws)))
            value += triangles.mean()
            wedges += all_wedges.mean()
            variance += triangles.var(ddof=1) / count
            # One more draw of the largest value, for outcomes that are too rare to have shown.
            unseen += (triangles.max() or 3 * all_wedges.mean()) / count
        found = Estimate(value, Z_95 * math.sqrt(variance) + unseen, wedges)
        if found.within(tolerance) or centres == most:
            return found
        centres = min(math.ceil(centres * _growth(value * tolerance, variance, unseen)), most)


def _growth(target: float, variance: float, unseen: float) -> float:
    """How many times larger a sample must be for its margin to fall to the target."""
    if not target:
        return _FASTEST_GROWTH
    spread = Z_95 * math.sqrt(variance)
    root = (spread + math.sqrt(spread**2 + 4 * target * unseen)) / (2 * target)
    return min(SAFETY * min(root, _FASTEST_GROWTH) ** 2, _FASTEST_GROWTH)
