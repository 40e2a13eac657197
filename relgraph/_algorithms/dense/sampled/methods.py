"""The methods that sample a list of edges, whether that is a table or a graph in memory."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask, Search
from relgraph._algorithms.dense.exact.sparsify import SPARSIFY_OPTIONS
from relgraph._algorithms.dense.sampled.limits import Sampled, Solve, store_size
from relgraph._algorithms.dense.sampled.multi_pass import sampled_peel
from relgraph._algorithms.dense.sampled.one_pass import OnePass
from relgraph._algorithms.dense.sampled.published import PublishedPass
from relgraph._algorithms.dense.sampled.sparsifier import SparsifyingPass
from relgraph._arrays import Ids
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.edge_list import EdgeList, LoadedEdges
from relgraph._graphs.randomness import derived_seed
from relgraph._planning.planner import Strategy, warn_of_no_effect

STREAM_OPTIONS = ("assume_shuffled", "edge_count", "node_count")
_OPTIONS = ("seed", "epsilon", "delta", "edges_per_node")


class StreamSearch(Protocol):
    """Feed it all the edges in random order, then finish. Ids are laid out as in `EdgeList`."""

    def feed(self, first: Ids, second: Ids, id_count: int) -> None:
        """Take more edges between ids below `id_count`. No edge may come twice."""

    def finish(self, solve: Solve) -> Sampled: ...


def strategies(solve: Solve) -> list[DenseStrategy]:
    """`solve` searches what is left of a graph once that fits."""

    def run(task: DenseTask[Any]) -> Dense:
        return _of_loaded(task.graph, task.options, solve)

    return [
        Strategy("a sample for each round", {"sample": _OPTIONS}, run),
        Strategy("one pass", {"stream": (*_OPTIONS, *STREAM_OPTIONS, "sampling")}, run),
        Strategy(
            "one-pass sparsifier",
            {"sparsify": (*SPARSIFY_OPTIONS, *STREAM_OPTIONS)},
            run,
            supports=lambda task: task.metric.name == "edge" and not _obstacle(task.graph),
        ),
    ]


def search_edges(edges: EdgeList, search: Search, solve: Solve) -> Sampled:
    """Search by the method of `search`. The answer's nodes are numbered as in `edges.nodes`."""
    if search.method == "sample":
        result = sampled_peel(edges, search, solve)
    else:
        id_count, batches = len(edges.nodes), edges.shuffle(derived_seed(search.seed, 0))
        stream: StreamSearch
        if search.method == "sparsify":
            node_count = int(np.count_nonzero(edges.nodes >= 0))
            stream = SparsifyingPass(search, node_count, edges.row_count)
        elif search.sampling == "paper":
            distinct = sum(len(first) for first, _ in batches)
            stream = PublishedPass(search, id_count, distinct, directed=edges.directed)
        else:
            stream = OnePass(search, edges.row_count, directed=edges.directed)
        for first, second in batches:
            stream.feed(first, second, id_count)
        del batches
        result = stream.finish(solve)
    return replace(result, found=result.found.lifted(edges.nodes))


def search_of_shuffled(search: Search, *, sides: int, directed: bool) -> StreamSearch:
    """The search for `assume_shuffled`, where only the options say how large the graph is."""
    id_count = sides * (search.node_count or 0)
    if search.method == "sparsify":
        return SparsifyingPass(search, search.node_count or 0, search.edge_count or math.inf)
    if search.sampling != "paper":
        return OnePass(search, directed=directed)
    if search.edge_count is None or search.node_count is None:
        raise RelgraphError(
            'sampling="paper" sizes its samples by the whole graph, so with assume_shuffled it '
            "needs edge_count and node_count; give both, or leave assume_shuffled out"
        )
    return PublishedPass(search, id_count, search.edge_count, directed=directed)


def check_room(search: Search, *, directed: bool) -> None:
    """Refuse a sample that `node_count` shows to be too large, before any row is used up."""
    if search.node_count and search.method == "sparsify":
        SparsifyingPass(search, search.node_count, search.edge_count or math.inf)
    elif search.node_count:
        store_size(search, search.node_count * (2 if directed else 1), directed=directed)


def _obstacle(graph: IdGraph) -> str | None:
    if not graph.stores_edges:
        return (
            'draws from a list of edges, which a shared graph does not have; use method="auto" or '
            '"sketch"'
        )
    if graph.weighted or graph.priors is not None:
        return (
            "draws edges evenly, so it cannot honour weight or node_weight; leave them out, or "
            'use method="auto"'
        )
    return None


def _of_loaded(graph: IdGraph, search: Search, solve: Solve) -> Dense:
    if obstacle := _obstacle(graph):
        raise RelgraphError(f'method="{search.method}" {obstacle}')
    for option in sorted({"edge_count", "node_count"}.intersection(search.given)):
        warn_of_no_effect(option, "where the rows are loaded before they are streamed")
    found = search_edges(LoadedEdges(graph.built()), search, solve).found
    return replace(found, estimated=search.assume_shuffled)
