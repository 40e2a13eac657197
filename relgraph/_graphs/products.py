"""The product of a graph's adjacency matrix with a vector, for algorithms that take many.

With A for the matrix of starts and ends, A·Aᵀ links two starts once for each end that they share,
and a product with it takes linear time. That is the right product where link weights add up by end.
Without weights it counts too much: each shared end of a pair after the first is a *repeat*. Repeats
are often few enough to list and subtract. Any other graph is visited for each product, or listed if
it is small.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from relgraph._arrays import Counts, Floats, offsets_of
from relgraph._graphs.csr import Csr
from relgraph._graphs.fixed_point import to_fixed
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.listing import link_counts, listed_if_cheaper
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.shared import SharedGraph
from relgraph._kernels import products
from relgraph._runtime import current_job

Product = Callable[[Floats], Floats]

_BYTES_PER_REPEAT = 8
"""A listed repeat, doubled to leave room for other work."""


def product_of(graph: IdGraph) -> Product:
    """For each node, the sum over its neighbours of value × link weight, in steps of `unit`.

    The graph must not be merged. No result depends on the number of threads.
    """
    merged = graph.merged
    inner, node_of, loops = _between_nodes(merged.graph), merged.node_of, merged.graph.loops
    if loops is None:
        return inner
    twin_weights = loops[node_of]

    def with_twins(values: Floats) -> Floats:
        totals = np.bincount(node_of, values).astype(np.float64)
        return inner(totals)[node_of] + twin_weights * (totals[node_of] - values)

    return with_twins


def without_weightless_links(graph: IdGraph) -> IdGraph:
    """The graph without the links whose weight rounds to 0, which a product cannot see."""
    if isinstance(graph, SharedGraph):
        strength = graph.rule.strength
        if not (graph.weighted and strength and (strength.by_routes or graph.rule.chance)):
            return graph
        strength = replace(strength, least=max(strength.least, graph.unit / 2))
        return graph.under(replace(graph.rule, strength=strength))
    links = graph.built().adjacency
    if links.weights is None or links.weights.all():
        return graph
    return replace(graph.built(), adjacency=links.where(links.weights > 0))


def _between_nodes(graph: IdGraph) -> Product:
    """The product over the links between different nodes. Sizes and loops play no part."""
    if isinstance(graph, SharedGraph):
        if linear := _by_strengths(graph):
            return linear
        counts = link_counts(graph)
        if linear := _without_repeats(graph, counts):
            return linear
        graph = listed_if_cheaper(graph, counts)
        if not graph.stores_edges and graph.shortcuts.sketches_apply:
            return partial(_in_fixed_point, graph, counts)
    return partial(products.multiply, graph, work=graph.walk_cost)


def _by_ends(matching: MatchingGraph, end_weights: Counts | float) -> Product:
    """The product in linear time, where a link weighs the sum of its shared ends' weights."""
    starts, forward, backward = matching.start_count, matching.forward, matching.backward
    weights = (backward.lengths > 1).astype(np.float64)
    weights[starts:] *= end_weights
    own = forward.sums(weights)[:starts]
    return lambda values: forward.sums(weights * backward.sums(values))[:starts] - own * values


def _by_strengths(graph: SharedGraph) -> Product | None:
    """A linear product, if a link weighs a sum over its ends times a factor for each start."""
    strength = graph.rule.strength
    if graph.shortcuts.weights_add_by_end:
        assert graph.rule.end_weights is not None
        return _by_ends(graph.matching, graph.rule.end_weights)
    if not (graph.shortcuts.ends_are_cliques and strength and graph.rule.weight == "strength"):
        return None
    if strength.by_routes or strength.sizes is None or strength.measure not in ("cosine", "lift"):
        return None
    sizes, is_lift = np.maximum(strength.sizes, 1), strength.measure == "lift"
    factors = 1 / sizes if is_lift else 1 / np.sqrt(sizes)
    by_ends = _by_ends(graph.matching, (strength.end_count if is_lift else 1) / graph.unit)
    return lambda values: factors * by_ends(factors * values)


def _without_repeats(graph: SharedGraph, counts: Counts) -> Product | None:
    """A·Aᵀ less the repeats, if any shared end makes a link of weight 1 and repeats are few."""
    matching, job = graph.matching, current_job()
    if not (graph.shortcuts.sketches_apply and matching.flat):
        return None
    meetings = matching.sums_over_ends(matching.backward.lengths[matching.first_end :] - 1)
    offsets = offsets_of(meetings - counts)
    size = int(offsets[-1])
    if size > min(counts.sum(), job.costs.kept_repeats) or not job.fits(size * _BYTES_PER_REPEAT):
        return None
    repeats = Csr(offsets, products.list_repeats(matching, offsets), None, graph.node_count)
    by_ends = _by_ends(matching, 1.0)
    return lambda values: by_ends(values) - repeats.sums(values)


def _in_fixed_point(graph: IdGraph, counts: Counts, values: Floats) -> Floats:
    """The product by `neighbor_sums`, which is quick on large ends but needs integers ≥ 0."""
    bits = min(60 - int(counts.max(initial=0)).bit_length(), 48)
    unit = math.ldexp(1, math.frexp(abs(values).max(initial=0))[1] - bits)
    steps = to_fixed(values, unit)
    least = steps.min(initial=0)
    sums: Floats = (graph.neighbor_sums(steps - least) + least * counts) * unit
    return sums
