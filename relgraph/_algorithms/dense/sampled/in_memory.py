"""The methods that sample edges, on a graph that is in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.directed.pairs import is_end, listed_edges
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, Search
from relgraph._algorithms.dense.sampled.multi_pass import sampled_peel
from relgraph._algorithms.dense.sampled.one_pass import OnePass
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._graphs.randomness import shuffled
from relgraph._planning.planner import Strategy, warn_of_no_effect

_OPTIONS = ("seed", "epsilon", "delta", "edges_per_node")


def strategies(solve: Callable[[IdGraph], Dense]) -> list[DenseStrategy]:
    """`solve` searches what is left of a stream."""
    return [
        Strategy(
            "a sample for each round",
            {"sample": _OPTIONS},
            lambda task: sampled_peel(_listed(task.graph, task.options), task.options),
        ),
        Strategy(
            "one pass",
            {"stream": (*_OPTIONS, "assume_shuffled", "edge_count", "node_count")},
            lambda task: _in_one_pass(_listed(task.graph, task.options), task.options, solve),
        ),
    ]


def _listed(graph: IdGraph, search: Search) -> ExplicitGraph:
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
    return graph.built()


def _in_one_pass(graph: ExplicitGraph, search: Search, solve: Callable[[IdGraph], Dense]) -> Dense:
    for option in sorted({"edge_count", "node_count"}.intersection(search.given)):
        warn_of_no_effect(option, "where the rows are loaded before they are streamed")
    ids, spread = all_ids(graph.node_count), 2 if graph.directed else 1
    if graph.directed:
        ids = 2 * ids + is_end(graph)
    edges = ids[listed_edges(graph)[0][shuffled(graph.total_weight, search.seed)]]
    one_pass = OnePass(search, directed=graph.directed)
    first, second = np.ascontiguousarray(edges.T)
    one_pass.feed(first, second, spread * graph.node_count)
    found = one_pass.finish(solve).found
    return replace(found, nodes=found.nodes // spread, estimated=search.assume_shuffled)
