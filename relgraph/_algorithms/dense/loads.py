"""Loads: each link's weight, shared out between its two nodes.

A set's weight is at most the sum of its loads, so any way of sharing out gives an upper bound.
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.metric import Trace
from relgraph._algorithms.dense.result import ROUNDING
from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import Graph


def member_loads(graph: Graph, links: Counts | Floats) -> Floats:
    """Each member's load, if it bears these links to other nodes, its twins' half and its prior."""
    loads = links * graph.unit
    if graph.sizes is not None:
        loads += graph.twin_degrees * (graph.unit / 2)
    return loads if graph.priors is None else loads + graph.priors


def bound_from_loads(graph: Graph, loads: Floats, nodes: Ids | None = None) -> float:
    """No k members are denser than the mean of the k largest loads, nor than a clique of k.

    The loads are those of the nodes, or of all.
    """
    largest = float(loads.max())
    if graph.weighted or graph.priors is not None or not largest:
        return largest
    # Only sizes up to 2 × largest + 1 matter, since a clique of that size passes every load.
    count = min(int(2 * largest) + 2, len(loads))
    top = np.argpartition(loads, -count)[-count:]
    top = top[np.argsort(loads[top])[::-1]]
    sizes = graph.member_counts[top if nodes is None else nodes[top]]
    means = np.repeat(loads[top], sizes)[: int(2 * largest) + 2].cumsum()
    means /= np.arange(1, len(means) + 1)
    return float(np.minimum(means, np.arange(len(means)) / 2).max())


def trace_of(graph: Graph, order: Ids, links: Counts) -> Trace:
    """The density of every suffix of an order of nodes, given their links to those after them."""
    backward, sizes = order[::-1], graph.member_counts
    doubled = np.cumsum(((2 * links + graph.twin_degrees) * sizes)[backward])
    weights = doubled * (graph.unit / 2)
    if graph.priors is not None:
        weights += np.cumsum((graph.priors * sizes)[backward])
    densities = (weights / np.cumsum(sizes[backward]))[::-1]
    loads = member_loads(graph, links)[order]
    # The first node of a densest set to leave has a load of at least that set's density.
    ruled_out = int((loads >= densities.max() * (1 - ROUNDING)).argmax())
    bound = bound_from_loads(graph, loads, order)
    return Trace(order, np.arange(len(order)), densities, bound, ruled_out=ruled_out)


def links_to_later(graph: Graph, order: Ids) -> Counts:
    """For each node, the weight of a member's links to the nodes after it: half a count's work."""
    backward = np.ascontiguousarray(order[::-1])
    turned = graph.take(backward)
    links = np.zeros(graph.node_count, np.int64)
    links[backward] = turned.neighbor_sums(turned.sizes, earlier=True)
    return links
