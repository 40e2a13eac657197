"""Estimates from random wedges: the share of them that a third link closes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count as count_up

import numpy as np

from relgraph._algorithms.degrees import planned_degrees
from relgraph._algorithms.eigenpairs import uniform
from relgraph._algorithms.triangles.estimate import SAFETY, Z_95, Estimate, NodeTriangles, wedges_at
from relgraph._arrays import MAX_IDS, Floats, all_ids, ids_where
from relgraph._graphs import ExplicitGraph, Graph
from relgraph._graphs.sketches import derived_seed
from relgraph._kernels.triangle_samples import sample_wedges

_WEDGES_PER_CENTRE = 32
_FIRST_CENTRES = 2048
_MOST_CENTRES = 1 << 22
_FASTEST_GROWTH = 64
_UNSEEN = 1.0
"""Draws of the largest value seen that are added to the margin, for outcomes too rare to show."""
_SKETCH_SIZE = 64


@dataclass(frozen=True, eq=False)
class _Centres:
    """The nodes at which wedges are drawn. A triangle is shared among its nodes of low degree."""

    graph: Graph
    chances: Floats
    """In proportion to the wedges at a member of each node, or to a positive guess at them."""
    low_degree: int = MAX_IDS

    @cached_property
    def running(self) -> Floats:
        sizes = self.graph.sizes
        return np.cumsum(self.chances if sizes is None else self.chances * sizes)

    @property
    def total(self) -> float:
        return float(self.running[-1]) if len(self.running) else 0.0

    def draw(self, count: int, seed: int) -> tuple[Floats, Floats]:
        """For each of so many random centres, unbiased estimates of all triangles and wedges."""
        points = (np.arange(count) + uniform(count, seed, 0)) / count * self.total
        points = np.minimum(points, np.nextafter(self.total, 0))
        centres = np.searchsorted(self.running, points, side="right").astype(np.int32)
        closed, degrees = sample_wedges(
            self.graph, centres, _WEDGES_PER_CENTRE, derived_seed(seed, 1), self.low_degree
        )
        wedges = wedges_at(degrees) / self.chances[centres] * self.total
        return closed * wedges, wedges


def by_wedges(graph: Graph, tolerance: float, seed: int) -> Estimate:
    """Sample all wedges alike. The edges of a shared graph are not built."""
    if isinstance(graph, ExplicitGraph):
        return _sample([_Centres(graph, wedges_at(graph.degrees))], tolerance, seed)
    merged, degrees = graph.merged, planned_degrees(graph, _SKETCH_SIZE, 1, seed)
    chances = np.zeros(merged.graph.node_count)
    chances[merged.node_of] = wedges_at(np.maximum(degrees.values, 2 * degrees.estimated))
    return _sample([_Centres(merged.graph, chances)], tolerance, seed)


def by_degree_split(graph: ExplicitGraph, tolerance: float, seed: int) -> Estimate:
    """Sample the wedges at nodes of degree up to √edges, and the wedges among the other nodes.

    Together those are O(edges^1.5), however many wedges the hubs have.
    """
    low_degree = math.isqrt(graph.stored_entries // 2)
    hubs = ids_where(graph.adjacency.lengths > low_degree)
    chances = wedges_at(graph.adjacency.lengths)
    wedges, among_hubs = float(chances.sum()), graph.take(hubs)
    chances[hubs] = 0
    parts = (
        _Centres(graph, chances, low_degree),
        _Centres(among_hubs, wedges_at(among_hubs.degrees)),
    )
    found = _sample(parts, tolerance, seed)
    return Estimate(found.value, found.margin, wedges)


def wedges_by_node(graph: Graph, tolerance: float, seed: int) -> NodeTriangles:
    """Each clustering coefficient to within the tolerance, 19 times in 20."""
    merged = graph.merged
    wanted = math.ceil(min(Z_95 / 2 / tolerance, MAX_IDS) ** 2)
    centres = all_ids(merged.graph.node_count)
    closed, degrees = sample_wedges(merged.graph, centres, wanted, derived_seed(seed, 0), -1)
    closed, degrees = closed[merged.node_of], degrees[merged.node_of]
    wedges = wedges_at(degrees)
    return NodeTriangles(np.rint(closed * wedges).astype(np.int64), degrees, wedges > wanted)


def _sample(parts: Sequence[_Centres], tolerance: float, seed: int) -> Estimate:
    """Draw ever larger samples, each sized by the last, until one is within the tolerance."""
    parts = [part for part in parts if part.total]
    if not parts:
        return Estimate(0, None, 0)
    whole, centres, draws = sum(part.total for part in parts), _FIRST_CENTRES, count_up()
    while True:
        value = variance = unseen = wedges = 0.0
        for part in parts:
            count = max(math.ceil(centres * part.total / whole), _FIRST_CENTRES // 4)
            triangles, all_wedges = part.draw(count, derived_seed(seed, next(draws)))
            value += triangles.mean()
            wedges += all_wedges.mean()
            variance += triangles.var(ddof=1) / count
            unseen += _UNSEEN * (triangles.max() or part.total) / count
        found = Estimate(value, Z_95 * math.sqrt(variance) + unseen, wedges)
        if found.within(tolerance) or centres == _MOST_CENTRES:
            return found
        centres = min(
            math.ceil(centres * _growth(value * tolerance, variance, unseen)), _MOST_CENTRES
        )


def _growth(target: float, variance: float, unseen: float) -> float:
    """How many times larger a sample must be for its margin to fall to the target."""
    if not target:
        return _FASTEST_GROWTH
    spread = Z_95 * math.sqrt(variance)
    root = (spread + math.sqrt(spread**2 + 4 * target * unseen)) / (2 * target)
    return min(SAFETY * min(root, _FASTEST_GROWTH) ** 2, _FASTEST_GROWTH)
