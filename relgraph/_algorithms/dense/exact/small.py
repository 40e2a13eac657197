"""The optimum of graphs so small that one kernel finds it faster than peeling and a proof."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from relgraph._algorithms.dense.engine.peeling import fine_peel
from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Counts, Floats, Ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._kernels.small_densest import densest_of_each
from relgraph._runtime import Job, current_job

_BYTES_PER_EDGE, _BYTES_PER_NODE = 48, 80
"""What each thread of the kernel takes."""


def small_graph_cost(graph: IdGraph) -> float:
    """The steps of `densest_of_small`. Infinite without room, or if a count would be slow."""
    job, twins = current_job(), graph.merged.graph
    room = min(job.costs.small_edges, math.comb(graph.node_count, 2)) * _BYTES_PER_EDGE
    if twins.count_cost > job.costs.round_budget or not job.fits(
        job.threads * (room + twins.node_count * _BYTES_PER_NODE)
    ):
        return math.inf
    edges = job.attempt(lambda: twins.total_weight)
    return math.inf if edges is None else job.costs.cut_per_edge * edges


def densest_of_small(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
    """The optimum of one graph that has no weights or priors, and at most `small_edges`."""
    nodes, densities = densest_of_small_graphs(graph, np.array([0, graph.node_count]))
    density, curve, edges = float(densities[0]), _LazyCurve(graph), graph.total_weight
    return Dense(density, density, rounds=1, curve=curve, nodes=nodes, graph_edges=edges)


def densest_of_small_graphs(graph: IdGraph, bounds: Counts) -> tuple[Ids, Floats]:
    """The nodes of each graph's largest densest set, ascending, and the density of each set.

    Graph i has the nodes from bounds[i] to bounds[i + 1], and no weights or priors. The density
    is NaN for one of more than `small_edges`, which is left out.
    """
    twins, members = graph.merged, np.append(0, np.cumsum(graph.member_counts))
    largest = int(np.diff(members[bounds]).max(initial=0))
    # A merged node is numbered by its first member, so it stays among those of its own graph.
    firsts = np.append(twins.node_of, twins.graph.node_count)[bounds].astype(np.int64)
    most = min(current_job().costs.small_edges, largest * (largest - 1) // 2)
    work = twins.graph.stored_entries
    chosen, edges, sizes = densest_of_each(twins.graph, firsts, most, work)
    densities = np.where(edges < 0, np.nan, edges / np.maximum(sizes, 1))
    return twins.members(ids_where(chosen)), densities


class _LazyCurve(Curve):
    """The kernel keeps no curve, so the graph is peeled for one only if somebody reads it."""

    def __init__(self, graph: IdGraph) -> None:
        self._graph = graph

    @property
    def sizes(self) -> Counts:
        return self._traced.sizes

    @property
    def densities(self) -> Floats:
        return self._traced.densities

    @cached_property
    def _traced(self) -> Curve:
        # This may be the user's own thread, where a pool of OpenMP threads would outlive the work.
        with Job(threads=1).activated():
            return fine_peel(self._graph, EdgeDensity()).best(self._graph).curve
