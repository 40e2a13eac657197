"""The densest-subgraph sparsifier: solve a uniform sample of the links, and report on them all.

With 6 n ln n ÷ ε² links on n nodes, the answer is within 1 + ε of the optimum with high
probability. The density and the bound that are returned are counted on the whole graph.
"""

from __future__ import annotations

import math

import numpy as np

from relgraph._algorithms.dense.engine.loads import links_to_later, measured_order
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.hypergraph import require_room
from relgraph._algorithms.dense.exact.listing import listed_edge_count, with_node_weights
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._graphs import IdGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.edge_sample import sample_edges
from relgraph._planning.planner import warn_of_no_effect

SPARSIFY_OPTIONS = ("seed", "epsilon", "edges_per_node")

SMALLER_SAMPLE = "choose a larger epsilon, or a smaller edges_per_node"


def sparsify_edges(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
    """Only the sample is ever listed. A link of weight w is sampled as w links of weight 1."""
    size, edges = sample_size(graph.node_count, search), listed_edge_count(graph)
    require_room(min(size, edges), 2, True, SMALLER_SAMPLE)
    stride = 1 if edges <= size else -(-graph.total_weight // size)
    links, weights = sample_edges(graph, max(stride, 1), derived_seed(search.seed, 0))
    sample, unit = with_node_weights(graph, links, weights)
    nodes, density = sample.densest()
    if stride == 1:
        return Dense(float(density) * unit, float(density) * unit, nodes=nodes)

    # With the sample's set last, one count gives its density, its neighbours' and a bound.
    inside = np.zeros(graph.node_count, np.bool_)
    inside[nodes] = True
    order = np.lexsort((graph.degrees, inside)).astype(np.int32)
    found = measured_order(graph, order, links_to_later(graph, order)).best(graph)
    return found.bounded_by(metric.score(graph).upper_bound)


def sparsify_cliques(graph: IdGraph, metric: CliqueDensity, search: Search) -> Dense:
    """The edges are listed, and all the cliques counted, but only the sample is stored."""
    cliques = metric.cliques(graph)
    size = min(sample_size(graph.node_count, search), cliques.total)
    require_room(size, metric.size, False, SMALLER_SAMPLE)
    sample, _ = with_node_weights(graph, cliques.listed(size, search.seed, SMALLER_SAMPLE), None)
    nodes, density = sample.densest()
    if size == cliques.total:
        return Dense(float(density), float(density), nodes=nodes)
    bound = metric.bound_from_loads(graph, cliques.per_node / metric.size) * (1 + ROUNDING)
    return Dense(metric.cliques(cliques.graph.take(nodes)).total / len(nodes), bound, nodes=nodes)


def sample_size(node_count: int, search: Search) -> int:
    """What the theorem asks for at `epsilon`, unless `edges_per_node` says otherwise."""
    if search.edges_per_node and "epsilon" in search.given:
        warn_of_no_effect("epsilon", "where edges_per_node sets the size of the sample")
    by_theorem = 6 * math.log(node_count + 1) / search.epsilon / search.epsilon
    per_node = min(max(search.edges_per_node or by_theorem, 1), 2**64)
    return math.ceil(node_count * per_node)
