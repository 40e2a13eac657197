"""The way in: a graph, a metric and a search lead to the algorithm that serves them."""

from __future__ import annotations

from dataclasses import replace

from relgraph._algorithms.dense.directed.densest_pair import densest_pair
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.peeling import batch_peel, peel
from relgraph._algorithms.dense.engine.refusals import check_options
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.optimum import exact_cliques, exact_edges
from relgraph._algorithms.dense.exact.sparsify import sparsify_cliques, sparsify_edges
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.metrics.p_mean import PowerMean, search_power_mean
from relgraph._algorithms.dense.metrics.size_power import SizePower, search_size_power
from relgraph._algorithms.dense.metrics.user_metric import UserDensity, search_user_metric
from relgraph._algorithms.dense.sampled.in_memory import sampled_densest
from relgraph._algorithms.dense.strategies.cliques import search_cliques
from relgraph._algorithms.dense.strategies.edge_sketches import sketch_in_rounds, sketch_peel
from relgraph._algorithms.dense.strategies.edges import counted_densest, prefers_sketches
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph


def find_densest(graph: IdGraph, metric: Density, search: Search) -> Dense:
    """Search a graph that the metric has prepared, or a subgraph of one.

    If no set has any density, the answer has no nodes.
    """
    check_options(metric, search, directed=graph.directed)
    if search.method == "sketch" and graph.priors is not None:
        raise RelgraphError('sketches cannot follow node_weight; use method="auto"')
    if not graph.node_count:
        return Dense.nothing()
    if search.method == "auto" and metric.name == "edge" and prefers_sketches(graph, search):
        found = sketch_in_rounds(graph, search)
    elif metric.merges_twins and search.method != "sketch":
        merged = graph.merged
        found = _dispatch(merged.graph, metric, search)
        found = replace(found, nodes=merged.members(found.nodes))
    else:
        found = _dispatch(graph, metric, search)
    if not found.density:
        found = replace(found, nodes=found.nodes[:0])
    return _safely_rounded(found, graph)


def _dispatch(graph: IdGraph, metric: Density, search: Search) -> Dense:
    match search.method, metric:
        case "sample" | "stream", _:
            return sampled_densest(graph, search, lambda rest: find_densest(rest, metric, Search()))
        case "peel" | "batch" | "auto", EdgeDensity() if not graph.directed:
            return counted_densest(graph, metric, search)
        case "peel" | "batch", _ if search.persistent:
            raise RelgraphError(
                "on a directed graph, or with a metric other than edge density, tolerance and "
                'time_limit need method="auto"'
            )
        case _ if graph.directed:
            return densest_pair(graph.built(), search)
        case "exact", EdgeDensity():
            return exact_edges(graph, metric)
        case "exact", CliqueDensity():
            return exact_cliques(graph, metric)
        case "sparsify", EdgeDensity():
            return sparsify_edges(graph, metric, search)
        case "sparsify", CliqueDensity():
            return sparsify_cliques(graph, metric, search)
        case "auto" | "peel" | "batch" | "sketch", CliqueDensity():
            return search_cliques(graph, metric, search)
        case "auto" | "peel" | "batch" | "sketch", PowerMean():
            return search_power_mean(graph, metric, search)
        case "auto" | "peel" | "batch" | "sketch", SizePower():
            return search_size_power(graph, metric, search)
        case "auto" | "peel" | "batch" | "sketch", UserDensity():
            return search_user_metric(graph, metric, search)
        case "sketch", EdgeDensity():
            return sketch_peel(graph, search)
        case "peel", _:
            return peel(graph, metric)
        case "batch" | "auto", _:
            return batch_peel(graph, metric, search)
    raise RelgraphError(
        f'method="{search.method}" does not apply to metric="{metric.name}"; use method="auto"'
    )


def _safely_rounded(found: Dense, graph: IdGraph) -> Dense:
    """A ratio of counts is rounded correctly, but a sum of weights may have been rounded down."""
    if found.within(0):
        return replace(found, upper_bound=found.density)
    if found.upper_bound is not None and (graph.weighted or graph.priors is not None):
        return replace(found, upper_bound=found.upper_bound * (1 + ROUNDING))
    return found
