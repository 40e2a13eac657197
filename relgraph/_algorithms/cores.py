"""Core numbers."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.degrees import degrees_within
from relgraph._arrays import Counts, Ids, all_ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._kernels.peel import peel_one_by_one

_STINT = 4
"""Peeling one by one pauses after this many times the cost of a recount."""
_PASSES_PER_RECOUNT = 20
"""Cutting out a subgraph and bounding its degrees, in passes over what is stored."""


def exact_cores(graph: IdGraph) -> Counts:
    """For each node, the largest k such that it lies in a subgraph whose degrees are all k or more.

    Weights play no part. Removing a large clique node by node would cost its size squared, so
    peeling pauses now and then, and drops at once all the nodes that the level has overtaken.
    """
    merged = graph.unweighted().merged
    rest, live = merged.graph, all_ids(merged.graph.node_count)
    cores, level = np.zeros(len(live), np.int64), 0
    while len(live):
        gone, degrees = _next_to_go(rest, level)
        cores[live[gone]] = np.maximum.accumulate(np.maximum(degrees, level))
        level = int(cores[live[gone[-1]]])
        kept = np.delete(all_ids(len(live)), gone)
        rest, live = rest.take(kept), live[kept]
    return cores[merged.node_of]


def _next_to_go(graph: IdGraph, level: int) -> tuple[Ids, Counts]:
    """Some nodes that peeling removes next, in order, each with at least its degree by then.

    That figure is the degree itself wherever it is above the level.
    """
    costs, linear = graph.visit_costs, _PASSES_PER_RECOUNT * graph.stored_entries
    least, most = graph.degree_bounds()
    overtaken = ids_where(most <= level)
    if costs[overtaken].sum() > linear:
        return overtaken, most[overtaken]
    degrees, recount = degrees_within(graph, least, most), graph.count_cost + linear
    level = max(level, int(degrees.min()))
    overtaken = ids_where(degrees <= level)
    if costs[overtaken].sum() > recount:
        return overtaken, np.full(len(overtaken), level)
    spent = np.cumsum(costs[np.argsort(degrees, kind="stable")])
    stint = int(np.searchsorted(spent, _STINT * recount, side="right"))
    # Every key is below these floors, so peeling stops after the stint.
    return peel_one_by_one(graph, degrees, graph.sizes, degrees + 1, stint)
