"""Core numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.degrees import degrees_within
from relgraph._arrays import Counts, Ids, all_ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._kernels.peel import peel_one_by_one
from relgraph._runtime import current_job

_STINT = 4
"""Peeling one by one pauses once it has cost this many times as much as a recount."""
_PASSES_PER_RECOUNT = 20
"""Cutting out a subgraph and bounding its degrees, in passes over what is stored."""


@dataclass(frozen=True, eq=False)
class _Band:
    """The nodes whose core numbers lie from `low` to `high`, and their subgraph."""

    graph: IdGraph
    nodes: Ids
    outer: Counts
    """Each node's links to nodes of higher cores, which are all peeled after it."""
    low: int
    high: int

    def part(self, kept: Ids, outer: Counts, low: int, high: int) -> _Band:
        return _Band(self.graph.take(kept), self.nodes[kept], outer[kept], low, high)


def exact_cores(graph: IdGraph) -> Counts:
    """For each node, the largest k such that it lies in a subgraph whose degrees are all k or more.

    Weights play no part. Where counting all degrees is far cheaper than visiting all nodes, as with
    giant ends, the graph is first split by core number into bands, which have few links inside.
    """
    merged, job = graph.unweighted().merged, current_job()
    count = merged.graph.node_count
    cores = np.full(count, -1)
    bands = [_Band(merged.graph, all_ids(count), np.zeros(count, np.int64), 0, graph.node_count)]
    while bands:
        band = bands.pop()
        job.report(np.count_nonzero(cores >= 0) / max(count, 1))
        one_pass = band.graph.count_cost + job.costs.take_per_entry * band.graph.stored_entries
        if band.graph.walk_cost > job.costs.passes_per_split * one_pass:
            bands += _split(band, cores)
        else:
            _peel(band, cores)
    return cores[merged.node_of]


def _split(band: _Band, cores: Counts) -> list[_Band]:
    """Settle the nodes of the lowest core, and divide the others at a level above it."""
    graph = band.graph
    degrees, live = graph.degrees + band.outer, np.ones(graph.node_count, np.bool_)

    def drop_below(level: int) -> None:
        while len(gone := ids_where(live & (degrees < level))):
            live[gone] = False
            np.subtract(degrees, graph.spread(gone, graph.sizes), out=degrees)

    low = max(band.low, int(degrees.min()))
    drop_below(low + 1)
    cores[band.nodes[~live]] = low
    if not len(left := ids_where(live)):
        return []
    low, high = low + 1, min(band.high, int(degrees[left].max()))
    level = max(min(int(np.median(degrees[left])), (low + high + 1) // 2), low + 1)
    drop_below(level)
    upper = band.part(ids_where(live), band.outer, level, high)
    lower = band.part(left[~live[left]], degrees - graph.twin_degrees, low, level - 1)
    return [part for part in (upper, lower) if len(part.nodes)]


def _peel(band: _Band, cores: Counts) -> None:
    """Find the core numbers of all nodes, by peeling one by one.

    Peeling a large clique that way would cost its size squared. So peeling pauses now and then, and
    drops at once all the nodes whose degrees have fallen to the present level.
    """
    while len(band.nodes):
        gone, degrees = _next_to_go(band.graph, band.outer, band.low)
        levels = cores[band.nodes[gone]] = np.maximum.accumulate(np.maximum(degrees, band.low))
        kept = np.delete(all_ids(len(band.nodes)), gone)
        band = band.part(kept, band.outer, int(levels[-1]), band.high)


def _next_to_go(graph: IdGraph, outer: Counts, level: int) -> tuple[Ids, Counts]:
    """Some nodes that peeling removes next, in order, and their degrees at that time.

    Where a degree is at most the level, only an upper bound on it is given.
    """
    costs, linear = graph.visit_costs, _PASSES_PER_RECOUNT * graph.stored_entries
    least, most = graph.degree_bounds()
    overtaken = ids_where(most + outer <= level)
    if costs[overtaken].sum() > linear:
        return overtaken, most[overtaken]
    degrees, recount = degrees_within(graph, least, most) + outer, graph.count_cost + linear
    level = max(level, int(degrees.min()))
    overtaken = ids_where(degrees <= level)
    if costs[overtaken].sum() > recount:
        return overtaken, np.full(len(overtaken), level)
    spent = np.cumsum(costs[np.argsort(degrees, kind="stable")])
    stint = int(np.searchsorted(spent, _STINT * recount, side="right"))
    # Every key is below these floors, so peeling stops after the stint.
    return peel_one_by_one(graph, degrees, graph.sizes, degrees + 1, stint)
