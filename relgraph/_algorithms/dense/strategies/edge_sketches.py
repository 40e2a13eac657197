"""Edge density by KMV sketches: they find an order of peeling, and counts find where to cut it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, Scores
from relgraph._algorithms.dense.engine.loads import bound_from_loads, links_to_later, measured_order
from relgraph._algorithms.dense.engine.peeling import RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Counts, Ids, all_ids, ids_where, positions
from relgraph._graphs import Csr, ExplicitGraph, IdGraph, Sketches
from relgraph._kernels.peel import peel_one_by_one
from relgraph._kernels.sparse import join_rows
from relgraph._planning.estimates import degree_cost, sketch_cost
from relgraph._runtime import current_job

ROUND_SKETCH_SIZE = 64
_ROUND_SHARE = 0.2
_ONE_NEIGHBOR = 256
"""Estimated degrees are kept in fixed point, with this standing for 1."""
_SHARE_BETWEEN_REBUILDS = 0.05
"""At least this share leaves between rebuilds, so there are only O(log n) of them."""
_BYTES_PER_SKETCH_ENTRY = 32
_FEWEST_SAMPLES = 1000


def sketch_peel(graph: IdGraph, search: Search) -> Dense:
    """SCANS: peel one by one on sketches, and rebuild them only when one has drained.

    Removing a node strikes it from the sketches that hold it, which an inverted list finds.
    """
    entries = graph.node_count * search.sketch_size * search.sketches
    current_job().require(
        entries * _BYTES_PER_SKETCH_ENTRY, "peeling by sketches", "choose a smaller sketch_size"
    )
    live, part = all_ids(graph.node_count), graph
    stretches: list[Ids] = []
    while True:
        removed = _peel_until_drained(part, search, len(stretches) * search.sketches)
        stretches.append(live[removed])
        if len(removed) == len(live):
            break
        staying = ids_where(positions(removed, len(live)) < 0)
        live, part = live[staying], part.take(staying)
    cost = sketch_cost(graph, search.sketch_size, search.sketches)
    return replace(_best_suffix(graph, np.concatenate(stretches), cost), rounds=len(stretches))


def sketch_in_rounds(graph: IdGraph, search: Search) -> Dense:
    """Peel in parallel rounds, on fresh sketches each time."""
    rule = RoundRule(_ROUND_SHARE, deadline=search.deadline)
    peeled = peel_in_rounds(graph, _SketchedDegrees(search.seed), rule)
    found = _best_suffix(graph, peeled.order, sketch_cost(graph, ROUND_SKETCH_SIZE))
    return replace(found, rounds=peeled.rounds)


class _SketchedDegrees(Density):
    name = "edge"

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        degrees = Sketches.of(graph, ROUND_SKETCH_SIZE, self._seed, draw).degrees
        return Scores(degrees, float(degrees.mean()) / 2, estimated=True)


def _peel_until_drained(graph: IdGraph, search: Search, first_draw: int) -> Ids:
    """The nodes that leave, in order, until a sketch has fewer than `min_sketch_size` entries."""
    count = graph.node_count
    keys, floors, holders = np.zeros(count, np.int64), np.zeros(count, np.int64), None
    for draw in range(first_draw, first_draw + search.sketches):
        lists, worth, full = _inverted(graph, search, draw)
        keys += np.bincount(lists.targets, minlength=count) * worth
        floors += full * worth * (search.min_sketch_size - 1)
        holders = Csr(*join_rows(holders, lists), count) if holders else lists
    assert holders
    at_least = int(_SHARE_BETWEEN_REBUILDS * count)
    return peel_one_by_one(ExplicitGraph(adjacency=holders), keys, None, floors, at_least)[0]


def _inverted(graph: IdGraph, search: Search, draw: int) -> tuple[Csr, Counts, Counts]:
    """For each node, the sketches that hold it, including its own.

    Each is weighted by the degree that one entry of that sketch stands for. Also returns that
    weight for each sketch, and 1 for each that is full. A full sketch's last rank is no entry: it
    only gives the share of all nodes that the others were drawn from, which removals do not change.
    """
    count, sketches = graph.node_count, Sketches.of(graph, search.sketch_size, search.seed, draw)
    full = (~sketches.exact).astype(np.int64)
    worth = np.where(full, _ONE_NEIGHBOR * count // sketches.table[:, -1].astype(np.int64), 0)
    worth[sketches.exact] = _ONE_NEIGHBOR
    held = np.append(sketches.by_rank, np.int32(-1))[np.minimum(sketches.table[:, :-1], count)]
    del sketches
    lists = Csr(np.arange(count + 1) * held.shape[1], held.ravel(), None, count).transposed()
    return replace(lists, weights=worth[lists.targets]), worth, full


def _best_suffix(graph: IdGraph, order: Ids, search_cost: float) -> Dense:
    """The order's densest suffix. Its density is counted, unless that would dwarf the search."""
    costs = current_job().costs
    if graph.count_cost <= max(costs.finishing_budget, costs.dwarfing * search_cost):
        links = links_to_later(graph, order)
        return replace(
            measured_order(graph, order, links).best(graph), graph_edges=int(links.sum())
        )
    found = measured_order(graph, order, _sampled_links(graph, order)).best(graph)
    part = graph.take(found.nodes)
    if degree_cost(part) <= costs.counting_budget(search_cost):
        found = replace(found, density=EdgeDensity().score(part.merged.graph).density)
    else:
        found = replace(found, estimated=True)
    bound = bound_from_loads(graph, graph.degree_bounds()[1] / 2)
    return replace(found, upper_bound=None).bounded_by(bound)


def _sampled_links(graph: IdGraph, order: Ids) -> Counts:
    """`links_to_later`, counted only for the middle node of each stretch of the order.

    Stretches get shorter towards the end of the order, so that every suffix holds many of them.
    """
    backward, count = np.ascontiguousarray(order[::-1]), len(order)
    share = current_job().costs.finishing_budget / graph.count_cost
    samples = max(_FEWEST_SAMPLES, int(count * share))
    steps = np.arange(samples + 1) / samples
    limits = np.unique((count * steps * steps).astype(np.int64))
    middles = ((limits[:-1] + limits[1:]) // 2).astype(np.int32)
    counted = graph.take(backward).neighbor_sums(nodes=middles, earlier=True)
    links = np.empty(count, np.int64)
    links[backward] = np.repeat(counted, np.diff(limits))
    return links
