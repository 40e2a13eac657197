"""Peeling that decides each round by a new sample of the edges that are left.

This is the multi-pass algorithm of Mitrović and Pan, "Faster Streaming and Scalable Algorithms for
Finding Directed Dense Subgraphs in Large Graphs".
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.directed.pairs import Pair, climb
from relgraph._algorithms.dense.directed.side_peeling import guesses, peel_in_rounds, side_by_side
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.limits import default_edges_per_node, degree_bound
from relgraph._graphs import ExplicitGraph
from relgraph._graphs.randomness import derived_seed


def sampled_peel(graph: ExplicitGraph, search: Search) -> Dense:
    """Once the edges that are left would all be in the sample, peeling goes on by exact degrees."""
    if not graph.total_weight:
        return Dense.nothing()
    per_node = search.edges_per_node or default_edges_per_node(graph.directed)
    size = per_node * int(np.count_nonzero(graph.degrees))

    def peel_for(guess: tuple[int, float]) -> tuple[Pair, Pair, int]:
        seed, ratio = derived_seed(search.seed, guess[0]), guess[1]
        early = peel_in_rounds(graph, ratio, search.epsilon, until=size, seed=seed)
        late = peel_in_rounds(graph, ratio, search.epsilon, early.rest)
        return early.best, late.best, early.rounds + late.rounds

    estimated, exact, rounds = zip(
        *side_by_side(peel_for, enumerate(guesses(graph, search.delta))), strict=True
    )
    best = max(Pair.counted(graph, max(estimated).nodes), *exact)
    if graph.directed:
        best = climb(graph, best)
    return Dense(
        best.density,
        degree_bound(graph, graph.degrees),
        rounds=max(rounds),
        nodes=np.sort(best.nodes),
        graph_edges=graph.total_weight,
    )
