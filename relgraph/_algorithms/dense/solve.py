"""The way in: a graph, a metric and a search lead to the algorithm that serves them."""

from __future__ import annotations

from dataclasses import replace

from relgraph._algorithms.dense.metric import Metric
from relgraph._algorithms.dense.peeling import batch_peel, peel
from relgraph._algorithms.dense.result import ROUNDING, Dense
from relgraph._algorithms.dense.search import Search
from relgraph._errors import RelgraphError
from relgraph._graphs import Graph


def find_densest(graph: Graph, metric: Metric, search: Search) -> Dense:
    """Search a graph that the metric has prepared, or a subgraph of one.

    If no set has any density, the answer has no nodes.
    """
    if not graph.node_count:
        return Dense.nothing()
    if metric.merges_twins and search.method != "sketch":
        merged = graph.merged
        found = _dispatch(merged.graph, metric, search)
        found = replace(found, nodes=merged.members(found.nodes))
    else:
        found = _dispatch(graph, metric, search)
    if not found.density:
        found = replace(found, nodes=found.nodes[:0])
    return _safely_rounded(found, graph)


def _dispatch(graph: Graph, metric: Metric, search: Search) -> Dense:
    match search.method, metric:
        case "peel", _:
            return peel(graph, metric)
        case "batch" | "auto", _:
            return batch_peel(graph, metric, search)
    raise RelgraphError(
        f'method="{search.method}" does not apply to metric="{metric.name}"; use method="auto"'
    )


def _safely_rounded(found: Dense, graph: Graph) -> Dense:
    """A ratio of counts is rounded correctly, but a sum of weights may have been rounded down."""
    if found.within(0):
        return replace(found, upper_bound=found.density)
    if found.upper_bound is not None and (graph.weighted or graph.priors is not None):
        return replace(found, upper_bound=found.upper_bound * (1 + ROUNDING))
    return found
