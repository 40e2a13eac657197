"""An estimate from random triples of nodes: the share of them that are triangles."""

from __future__ import annotations

import math
from itertools import count as count_up

from relgraph._algorithms.degrees import DEGREES, DegreeOptions
from relgraph._algorithms.triangles.estimate import SAFETY, Z_95, Estimate, wedges_at
from relgraph._graphs import IdGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.triangle_samples import sample_triples
from relgraph._planning.planner import Task
from relgraph._runtime import current_job

_FIRST_TRIPLES = 1 << 16
_UNSEEN = 3
"""This many hits are added to the margin, which would otherwise be 0 when there are no hits."""


def by_triples(graph: IdGraph, tolerance: float, seed: int) -> Estimate:
    """Draw ever larger samples until one is within the tolerance, or none that is affordable is.

    It takes about nodes³ ÷ (triangles × tolerance²) triples, so it suits only dense graphs.
    """
    if graph.node_count < 3:
        return Estimate(0, None, 0)
    costs, degrees = current_job().costs, DEGREES.run(Task(graph, DegreeOptions(seed=seed)))
    wedges = float(wedges_at(degrees.values).clip(0).sum())
    test = costs.wedge_test + graph.stored_entries / graph.node_count * (not graph.stores_edges)
    count, most, draws = _FIRST_TRIPLES, costs.affordable / test, count_up()
    while True:
        hits = sample_triples(graph, count, derived_seed(seed, next(draws)))
        # Each triangle is six of the nodes³ ordered triples.
        scale, spread = graph.node_count**3 / 6 / count, Z_95 * math.sqrt(hits * (1 - hits / count))
        found = Estimate(hits * scale, (spread + _UNSEEN) * scale, wedges)
        likely = hits + _UNSEEN
        needed = SAFETY * count * (Z_95**2 / tolerance + 2 * _UNSEEN) / tolerance / likely
        needed = max(needed * (1 - hits / count), 2 * count)
        if found.within(tolerance) or needed > most:
            return found
        count = math.ceil(needed)
