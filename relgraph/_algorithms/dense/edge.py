"""Edge density: the weight of a set's links, and its priors, per member."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.loads import (
    bound_from_loads,
    links_to_later,
    member_loads,
    trace_of,
)
from relgraph._algorithms.dense.metric import Metric, Remainder, Scores, Trace
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import ExplicitGraph, Graph
from relgraph._graphs.fixed_point import TOTAL_BITS, rarity, to_fixed, unit_for
from relgraph._kernels.peel import peel_one_by_one

_TAKE_COST = 6
"""Cutting out a subgraph, for each entry that it keeps, in steps of a walk."""
_FINEST_STEP_BITS = 30


class EdgeDensity(Metric):
    name = "edge"
    arity = 2
    fine_share = 0.25
    merges_twins = True

    def score(self, graph: Graph, draw: int = 0) -> Scores:
        return _scores(graph, all_ids(graph.node_count), graph.degrees - graph.twin_degrees)

    def remainder(self, graph: Graph) -> Remainder:
        return _CountedRemainder(graph, self)

    def one_by_one(self, graph: Graph) -> Trace:
        return trace_of(graph, *greedy_order(graph, member_loads(graph, graph.twin_degrees / 2)))

    def along(self, graph: Graph, order: Ids) -> Trace:
        return trace_of(graph, order, links_to_later(graph, order))


class Fraudar(EdgeDensity):
    """Edge density in which a link to a popular end counts for less, so camouflage is cheap."""

    name = "fraudar"

    def prepare(self, graph: Graph) -> Graph:
        if not isinstance(graph, ExplicitGraph) or graph.is_end is None or graph.directed:
            raise RelgraphError(
                'metric="fraudar" weighs links between starts and ends, so it needs '
                'kind="bipartite"; on a shared graph, link_weight="rarity" is its counterpart'
            )
        adjacency = graph.adjacency
        factors = np.where(graph.is_end, rarity(adjacency.lengths), 1.0)
        weights = np.repeat(factors, adjacency.lengths) * factors[adjacency.targets]
        if adjacency.weights is not None:
            weights *= adjacency.weights * graph.unit
        unit = unit_for(weights)
        adjacency = replace(adjacency, weights=to_fixed(weights, unit))
        return replace(graph, adjacency=adjacency, unit=unit)


def greedy_order(graph: Graph, handicaps: Floats) -> tuple[Ids, Counts]:
    """Peel by handicap + links to other nodes. Returns the order, and those links on leaving.

    Handicaps are rounded to the kernel's integers, which only affects near ties. A node whose
    handicap is too far below the largest to fit leaves early, as it would have anyway.
    """
    links = graph.degrees - graph.twin_degrees
    scale = 1 << min(max(TOTAL_BITS - int(links.max()).bit_length(), 0), _FINEST_STEP_BITS)
    step = graph.unit / scale
    offsets = to_fixed(np.maximum(handicaps - handicaps.max(), -(2.0**61) * step), step)
    order, keys = peel_one_by_one(graph, offsets + links * scale, graph.member_counts * scale)
    links[order] = (keys - offsets[order]) // scale
    return order, links


def _scores(graph: Graph, nodes: Ids, links: Counts) -> Scores:
    """The scores of these nodes, given the links of every node to those among them."""
    sizes = graph.member_counts[nodes]
    weight = int((links + graph.twin_degrees)[nodes] @ sizes) * (graph.unit / 2)
    if graph.priors is not None:
        weight += float((graph.priors[nodes] * sizes).sum())
    halves = np.zeros(graph.node_count)
    halves[nodes] = member_loads(graph, links / 2)[nodes]
    return Scores(
        member_loads(graph, links)[nodes],
        weight / int(sizes.sum()),
        bound_from_loads(graph, halves),
    )


class _CountedRemainder(Remainder):
    """Keeps exact degrees: by subtracting the nodes that leave, or by counting those that stay."""

    def __init__(self, graph: Graph, metric: Metric) -> None:
        super().__init__(graph, metric)
        self._stand_on(graph)

    def _stand_on(self, graph: Graph) -> None:
        self._graph, self._live = graph, all_ids(graph.node_count)
        self._links = graph.degrees - graph.twin_degrees

    def keep(self, staying: Mask) -> None:
        graph, leaving = self._graph, self._live[ids_where(~staying)]
        self.nodes, self._live = self.nodes[staying], self._live[staying]
        costs = graph.visit_costs
        share = costs[self._live].sum() / max(costs.sum(), 1)
        recount = share * (graph.count_cost * share + _TAKE_COST * graph.stored_entries)
        if recount < costs[leaving].sum():
            self._stand_on(graph.take(self._live))
        else:
            self._links -= graph.spread(leaving, graph.sizes)
        self.scores = _scores(self._graph, self._live, self._links)
