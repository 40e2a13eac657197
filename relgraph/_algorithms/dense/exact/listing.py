"""Listing the edges or cliques that a metric adds up, as the links of a hypergraph."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.exact.hypergraph import Hypergraph, cut_bytes, require_room
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Counts, Ids
from relgraph._errors import TooLargeError
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._graphs.fixed_point import to_fixed, unit_for
from relgraph._graphs.listing import link_counts
from relgraph._kernels.edge_sample import sample_edges
from relgraph._runtime import current_job

_BOUNDED = 'use method="auto" with tolerance=0.01, which proves its answer to within 1%'
_CUT_BITS = 61
"""All the weights of a hypergraph add up to less than 2 to this power."""
_COPIES = 3


def list_links(graph: IdGraph, metric: EdgeDensity | CliqueDensity) -> tuple[Hypergraph, float]:
    """The hypergraph, and the weight that its integer 1 stands for. Refuses if it does not fit."""
    if isinstance(metric, EdgeDensity):
        weighted = graph.weighted or graph.sizes is not None or graph.priors is not None
        require_room(listed_edge_count(graph), 2, weighted, _BOUNDED)
        return with_node_weights(graph, *sample_edges(graph, 1, 0))
    built = graph.built(_BOUNDED)
    cliques = Cliques(replace(built, sizes=None, loops=None), metric.size)
    require_room(cliques.total, metric.size, built.sizes is not None, _BOUNDED)
    if built.sizes is None:
        return with_node_weights(built, cliques.listed(), None)
    return _triangles_with_twins(built, cliques.listed()), 1.0


def listed_edge_count(graph: IdGraph) -> int:
    return int(link_counts(graph).sum()) // 2


def edges_within(graph: IdGraph, budget: float) -> int | None:
    """The number of edges, or None if they exceed the budget, do not fit or are slow to count."""
    if graph.unweighted().count_cost > current_job().costs.cut_per_edge * budget:
        return None
    edges = listed_edge_count(graph)
    return edges if edges <= budget and has_room(edges, 2) else None


def has_room(link_count: int, width: int) -> bool:
    """Whether this many links fit several times over, as nested cuts need."""
    return current_job().fits(_COPIES * cut_bytes(link_count, width, True))


def with_node_weights(
    graph: IdGraph, links: Ids, weights: Counts | None, borne: Counts | int = 0, finer: int = 0
) -> tuple[Hypergraph, float]:
    """The hypergraph of these links, and the weight that its integer 1 stands for.

    A node's own weight is its prior, the edges among its twins and `borne`. `weights` and `borne`
    are in multiples of the graph's unit ÷ 2 ** `finer`. Priors are floats, so the result's unit is
    as fine as they need and the total allows.
    """
    sizes, step = graph.member_counts, math.ldexp(graph.unit, -finer)
    own = (graph.twin_degrees * sizes // 2 << finer) + borne
    if graph.priors is None:
        return Hypergraph(links, weights, own, sizes), step
    weights = np.ones(len(links), np.int64) if weights is None else weights
    total = int(weights.sum() + own.sum()) * step + math.fsum(graph.priors * sizes)
    finest = math.ldexp(1.0, max(math.frexp(total)[1] - _CUT_BITS, -1022))
    unit = max(finest, min(step, unit_for(graph.priors, sizes.astype(np.float64))))
    shift = math.frexp(step)[1] - math.frexp(unit)[1]
    weights, own = (part << shift if shift > 0 else part >> -shift for part in (weights, own))
    return Hypergraph(links, weights, own + to_fixed(graph.priors, unit) * sizes, sizes), unit


def _triangles_with_twins(graph: ExplicitGraph, triples: Ids) -> Hypergraph:
    """The hypergraph of triangles whose members lie in three merged nodes, in two, or in one."""
    if Cliques(graph).total >> _CUT_BITS:
        raise TooLargeError(f"there are too many triangles for exact arithmetic; {_BOUNDED}")
    sizes = graph.member_counts
    pairs = graph.twin_degrees * sizes // 2
    first, second = graph.adjacency.sources(), graph.adjacency.targets
    first, second = first[pairs[first] > 0], second[pairs[first] > 0]
    return Hypergraph(
        np.concatenate((triples, np.stack((first, first, second), axis=1))),
        np.concatenate((sizes[triples].prod(axis=1), pairs[first] * sizes[second])),
        pairs * (sizes - 2) // 3,
        sizes,
    )
