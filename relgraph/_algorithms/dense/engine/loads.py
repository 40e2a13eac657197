"""Loads: each link's weight, shared out between its two nodes.

A set's weight is at most the sum of its loads, so any way of sharing out gives an upper bound.
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.engine.density import PeelOrder
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph


def member_loads(graph: IdGraph, links: Counts | Floats, nodes: Ids | None = None) -> Floats:
    """Each member's load: these links to other nodes, half of those to its twins, and its prior.

    `links` has a value for each of the nodes, or for all.
    """
    loads, chosen = links * graph.unit, slice(None) if nodes is None else nodes
    if graph.sizes is not None:
        loads += graph.twin_degrees[chosen] * (graph.unit / 2)
    return loads if graph.priors is None else loads + graph.priors[chosen]


def bound_from_loads(graph: IdGraph, loads: Floats, nodes: Ids | None = None) -> float:
    """No k members are denser than the mean of the k largest loads, nor than a clique of k.

    The loads are those of the nodes, or of all.
    """
    largest = float(loads.max())
    if graph.weighted or graph.priors is not None or not largest:
        return largest
    # Only sizes up to 2 × largest + 1 matter: from there on, the loads are the tighter limit.
    if graph.sizes is not None:
        loads = np.repeat(loads, graph.sizes if nodes is None else graph.sizes[nodes])
    means = np.sort(loads)[::-1][: int(2 * largest) + 2].cumsum()
    means /= np.arange(1, len(means) + 1)
    return float(np.minimum(means, np.arange(len(means)) / 2).max())


def most_even_mix(graph: IdGraph, loads: Floats, latest: Floats) -> Floats:
    """The weighted mean of two sets of loads that has the least sum of squares."""
    scale = max(loads.max(), latest.max()) or 1.0
    change = (latest - loads) / scale
    pull = change * graph.member_counts
    length = float((pull * change).sum())
    share = -float((pull * (loads / scale)).sum()) / length if length else 0.0
    return loads + min(max(share, 0.0), 1.0) * (latest - loads)


def measured_order(graph: IdGraph, order: Ids, links: Counts) -> PeelOrder:
    """The density of every suffix of an order of nodes, given their links to those after them."""
    backward = order[::-1]
    sizes = graph.member_counts[backward]
    doubled = np.cumsum((2 * links[backward] + graph.twin_degrees[backward]) * sizes)
    weights = doubled * (graph.unit / 2)
    if graph.priors is not None:
        weights += np.cumsum(graph.priors[backward] * sizes)
    densities = (weights / np.cumsum(sizes))[::-1]
    loads = member_loads(graph, links[order], order)
    # The first node of a densest set to leave has a load of at least that set's density.
    ruled_out = int((loads >= densities.max() * (1 - ROUNDING)).argmax())
    bound = bound_from_loads(graph, loads, order)
    return PeelOrder(order, np.arange(len(order)), densities, bound, ruled_out=ruled_out)


def links_to_later(graph: IdGraph, order: Ids) -> Counts:
    """For each node, the weight of a member's links to the nodes after it in the order."""
    backward = np.ascontiguousarray(order[::-1])
    turned = graph.take(backward)
    links = np.zeros(graph.node_count, np.int64)
    links[backward] = turned.neighbor_sums(turned.sizes, earlier=True)
    return links
