"""The optimum of a graph whose edges are never listed, by cuts through a sample of them.

The links that are not in the sample are split between their nodes by potentials, and each node's
shares count as its prior. No set is lighter in that small graph than in the true one: it has the
whole of each of its own links, and may have shares of links that leave it. So if the densest set of
the small graph has no such share, it is the densest set of the true graph. All of this is in
integers.
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.engine.loads import member_loads
from relgraph._algorithms.dense.engine.potentials import Balance, balancing_passes
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.exact.hypergraph import Hypergraph, cut_fits
from relgraph._algorithms.dense.exact.listing import with_node_weights
from relgraph._algorithms.dense.metrics.edge import outer_links
from relgraph._arrays import Floats, Ids, all_ids
from relgraph._graphs import IdGraph
from relgraph._graphs.fixed_point import TOTAL_BITS
from relgraph._graphs.listing import link_counts
from relgraph._kernels.link_sample import sample_links
from relgraph._kernels.loads import WHOLE_LINK
from relgraph._runtime import current_job

_FIRST_TOLERANCE = 0.004
"""How even the loads should be before the first sample. Each later one asks for a quarter of it."""
_MOST_PASSES = 15
"""The most passes by potentials before each sample."""


def densest_by_samples(graph: IdGraph, known: Dense) -> tuple[Ids, float] | None:
    """The largest densest set and its density, from a set of this graph that is nearly as dense.

    Samples grow until one is enough. None once they would hold a large share of all the links.
    """
    costs, counts = current_job().costs, link_counts(graph)
    per_node, tolerance = costs.sampled_links, _FIRST_TOLERANCE
    most = costs.largest_sample * counts.sum() / 2
    if counts.sum() / 2 <= costs.unsampled_links or 2 * per_node * graph.node_count > most:
        return None
    balance, found = Balance(graph, outer_links(graph).astype(float), known.density), known
    passes = balancing_passes(graph, balance, found, all_ids(graph.node_count))
    while True:
        for _ in range(_MOST_PASSES):
            found = next(passes)
            if balance.loads.max() <= found.density * (1 + tolerance):
                break
        chances = _chances(graph, balance.loads, found.density, per_node / np.maximum(counts, 1))
        room = int((chances * counts).sum())
        if room > most or not cut_fits(room, 2):
            return None
        if answer := _cut_sample(graph, balance.potentials, chances, room, found.nodes):
            return answer
        per_node, tolerance = 2 * per_node, tolerance / 4


def _chances(graph: IdGraph, loads: Floats, density: float, least: Floats) -> Floats:
    """For each node, the share of its links to sample, so a cut can move its load to the density.

    A cut can lower a load only through links that the node bears, and raise it only through the
    others. A node on the brink of the densest set must bear nearly all its links, so it has few of
    the others, and all its links are sampled.
    """
    links = outer_links(graph) * graph.unit
    needed = density - member_loads(graph, np.zeros(graph.node_count))
    wanted = least * links + 2 * np.abs(loads - density)
    movable = np.minimum(needed, links - needed)
    chances = np.ones(len(links))
    np.divide(wanted, movable, out=chances, where=wanted < movable)
    return chances


def _cut_sample(
    graph: IdGraph, potentials: Ids, chances: Floats, room: int, start: Ids
) -> tuple[Ids, float] | None:
    """The densest set of one sample and its density, if that set is proven to be the answer."""
    shift = min(WHOLE_LINK.bit_length() - 1, max(TOTAL_BITS - graph.total_weight.bit_length(), 0))
    pairs, weights, borne = sample_links(graph, potentials, chances, shift, room)
    links, unit = with_node_weights(graph, pairs, weights, borne, shift)
    nodes, ratio = links.densest(links.take(start).density)
    inside = Hypergraph(pairs, weights, borne, links.sizes).take(nodes)
    part = graph.cut_out(nodes)
    true_weight = int(outer_links(part) @ part.member_counts) // 2
    return (nodes, float(ratio) * unit) if inside.weight == true_weight << shift else None
