"""What the methods that sample edges share: the size of a sample, and what they report."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.dense.directed.bounds import bound_from_degrees
from relgraph._algorithms.dense.directed.pairs import Pair, is_end
from relgraph._algorithms.dense.engine.loads import bound_from_loads
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._arrays import Counts, Ids
from relgraph._graphs import ExplicitGraph
from relgraph._runtime import current_job

Solve = Callable[[ExplicitGraph], Dense]
"""Searches a graph that is in memory."""

SMALL_STORE = 2**21
"""By default, at least this many edges are held, however few the nodes."""
_BYTES_PER_EDGE = 48
"""An edge in the store, and in the graph that is made of it, with the scratch for that."""
_BYTES_PER_NODE = 160
_USUAL_PER_KEY = 64
"""Edges held for each key. The proofs ask for far more, but `benchmarks.directed` needs few."""
_FEWEST_PER_NODE = 16
"""The default store shrinks to fit the memory limit, but not below this."""


@dataclass(frozen=True)
class Sampled:
    """What a search by samples found, and what it took."""

    found: Dense
    most_held: int
    looked_sorted: bool = False
    """Whether edges were dropped because of a sample that was plainly not random."""


def store_size(
    search: Search, node_count: int, *, directed: bool, rows: float = math.inf, held: int = 0
) -> int:
    """How many edges to hold for this many nodes. Refuses if too few would fit.

    `held` bytes are in use for them already. No room is needed for more edges than `rows`.
    """
    job, per_node = current_job(), search.edges_per_node
    least, room = (per_node or _FEWEST_PER_NODE) * max(node_count, 2), job.room + held
    if rows <= least:
        return least
    if (size := least * _BYTES_PER_EDGE + node_count * _BYTES_PER_NODE) > room:
        raise job.refusal(size, f"a sample of {least:,} edges", "choose a smaller edges_per_node")
    if per_node:
        return least
    fitting = (room - node_count * _BYTES_PER_NODE) / _BYTES_PER_EDGE
    usual = _USUAL_PER_KEY * node_count // (2 if directed else 1)
    return int(min(max(usual, SMALL_STORE), fitting))


def graph_of(first: Ids, second: Ids, id_count: int, *, directed: bool) -> ExplicitGraph:
    graph = ExplicitGraph.from_edges(first, second, id_count)
    if not directed:
        return graph
    return replace(graph, is_end=np.arange(id_count) % 2 == 1, directed=True)


def certified(graph: ExplicitGraph, best: Pair, degrees: Counts, rounds: int) -> Dense:
    """The answer, with the bound that exact degrees prove. `graph` only tells the sides apart."""
    if graph.directed:
        ends = is_end(graph)
        bound = bound_from_degrees(degrees[~ends], degrees[ends]) * (1 + ROUNDING / 2)
    else:
        bound = bound_from_loads(graph, degrees / 2)
    nodes, edges = np.sort(best.nodes), int(degrees.sum()) // 2
    return Dense(min(best.density, bound), bound, rounds=rounds, nodes=nodes, graph_edges=edges)


def looks_sorted(first: Ids, second: Ids) -> bool:
    """Whether an edge has the same start, or end, as the one before far more often than by luck."""
    for column in (first, second):
        by_luck = ((np.bincount(column) / len(column)) ** 2).sum()
        if np.mean(column[1:] == column[:-1]) > 2 * by_luck + 0.25:
            return True
    return False
