"""The methods that sample edges, on a graph that is in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.directed.pairs import is_end, listed_edges
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.multi_pass import sampled_peel
from relgraph._algorithms.dense.sampled.one_pass import OnePass
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.randomness import shuffled


def sampled_densest(graph: IdGraph, search: Search, solve: Callable[[IdGraph], Dense]) -> Dense:
    """By the method "sample" or "stream". `solve` searches what is left of a stream."""
    if not graph.stores_edges:
        raise RelgraphError(
            f'method="{search.method}" draws from a list of edges, which a shared graph does not '
            'have; use method="auto" or "sketch"'
        )
    if graph.weighted or graph.priors is not None:
        raise RelgraphError(
            f'method="{search.method}" draws edges evenly, so it cannot honour weight or '
            'node_weight; leave them out, or use method="auto"'
        )
    graph = graph.built()
    if search.method == "sample":
        return sampled_peel(graph, search)
    ids, spread = all_ids(graph.node_count), 2 if graph.directed else 1
    if graph.directed:
        ids = 2 * ids + is_end(graph)
    edges = ids[listed_edges(graph)[0][shuffled(graph.total_weight, search.seed)]]
    one_pass = OnePass(search, directed=graph.directed)
    first, second = np.ascontiguousarray(edges.T)
    one_pass.feed(first, second, spread * graph.node_count)
    found = one_pass.finish(solve).found
    return replace(found, nodes=found.nodes // spread, estimated=search.assume_shuffled)
