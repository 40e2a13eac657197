"""The densities of a graph's components, and each node's weight inside its own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.engine.sketched import Sketched
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity, triangles_from
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Floats, Ids, ids_where, sums_by_label
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def score_groups(
    graph: IdGraph, labels: Ids, metric: Density, found: Dense | None = None
) -> tuple[Floats, Floats, bool]:
    """A score for each node, a density for each component, and whether these are estimates.

    A node's score is its cliques, if that is what the metric counts, and else the weight of its
    links and its prior. `found` is what a search said of these nodes, or of all but one of them.
    """
    members = graph.member_counts
    sizes = sums_by_label(labels, members).astype(np.float64)
    if isinstance(metric, CliqueDensity):
        counts, estimated = _cliques(graph, sizes[labels], metric, bool(found and found.estimated))
        return counts, np.bincount(labels, counts) / (metric.size * sizes), estimated
    priors = 0.0 if graph.priors is None else graph.priors
    weights = graph.degrees * graph.unit + priors
    if isinstance(metric, EdgeDensity):
        if graph.directed and graph.is_end is not None:
            ends = sums_by_label(labels, graph.is_end)
            sizes = np.sqrt(np.maximum(ends * (sizes - ends), 1))
        links = sums_by_label(labels, graph.degrees * members) * (graph.unit / 2)
        return weights, (links + np.bincount(labels, priors * members)) / sizes, False
    if found and len(sizes) == 1 and len(found.nodes) == graph.node_count:
        return weights, np.array([found.density]), found.estimated
    each = [metric.score(part) for part in _each_label(graph, labels)]
    return weights, np.array([one.density for one in each]), any(one.estimated for one in each)


def _cliques(
    graph: IdGraph, sizes: Floats, metric: CliqueDensity, estimate: bool
) -> tuple[Floats, bool]:
    """Each node's cliques, given the size of its component, and whether they are estimates."""
    least = graph.degree_bounds()[0]
    if (least == sizes - 1).all():
        return metric.most_cliques(least), False
    if estimate:
        scores = Sketched(triangles_from, Search()).score(graph)
        return scores.coefficients, scores.estimated
    twins = metric.twins(graph)
    return metric.score(twins.graph).coefficients[twins.node_of], False


def _each_label(graph: IdGraph, labels: Ids) -> Iterator[IdGraph]:
    """The subgraph of each label in turn. It splits by halves, as each `take` reads all nodes."""
    current_job().check()
    if labels.min() == labels.max():
        yield graph
        return
    low = labels <= (labels.min() + labels.max()) // 2
    for half in (low, ~low):
        yield from _each_label(graph.take(ids_where(half)), labels[half])
