"""Edge density: the weight of a set's links, and its priors, per member."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import (
    AdditiveDensity,
    Density,
    PeelOrder,
    Remainder,
    Scores,
)
from relgraph._algorithms.dense.engine.loads import (
    bound_from_loads,
    links_to_later,
    measured_order,
    member_loads,
)
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.fixed_point import TOTAL_BITS, rarity, to_fixed, unit_for
from relgraph._kernels.peel import links_among, peel_one_by_one
from relgraph._kernels.sparse import compress
from relgraph._runtime import current_job

_MOST_NODES_RANKED = 1 << 17
"""Among more nodes than this, a round's bound is not worth finding the largest degrees for."""
_FINEST_STEP_BITS = 30


class EdgeDensity(AdditiveDensity):
    name = "edge"
    arity = 2
    fine_share = 0.25
    merges_twins = True
    accelerated = True

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        return _scores(graph, outer_links(graph))

    def remainder(self, graph: IdGraph) -> Remainder:
        return _CountedRemainder(graph, self)

    def one_by_one(self, graph: IdGraph) -> PeelOrder:
        return measured_order(
            graph, *greedy_order(graph, member_loads(graph, graph.twin_degrees / 2))
        )

    def along(self, graph: IdGraph, order: Ids) -> PeelOrder:
        return measured_order(graph, order, links_to_later(graph, order))

    def handicapped_peeling(self, graph: IdGraph) -> Callable[[Floats], tuple[PeelOrder, Floats]]:
        own = member_loads(graph, np.zeros(graph.node_count))

        def peel(handicaps: Floats) -> tuple[PeelOrder, Floats]:
            order, links = greedy_order(graph, own + handicaps)
            return measured_order(graph, order, links), member_loads(graph, links)

        return peel

    def bound_from_loads(self, graph: IdGraph, loads: Floats) -> float:
        return bound_from_loads(graph, loads)


class Fraudar(EdgeDensity):
    """Edge density in which a link to a popular end counts for less, so camouflage is cheap."""

    name = "fraudar"

    def prepare(self, graph: IdGraph) -> IdGraph:
        if graph.is_end is None or graph.directed:
            raise RelgraphError(
                'metric="fraudar" weighs links between starts and ends, so it needs '
                'kind="bipartite"; on a shared graph, link_weight="rarity" is its counterpart'
            )
        adjacency = graph.built().adjacency
        factors = np.where(graph.is_end, rarity(adjacency.lengths), 1.0)
        weights = np.repeat(factors, adjacency.lengths) * factors[adjacency.targets]
        if adjacency.weights is not None:
            weights *= adjacency.weights * graph.unit
        unit = unit_for(weights)
        adjacency = replace(adjacency, weights=to_fixed(weights, unit))
        return replace(graph.built(), adjacency=adjacency, unit=unit)


def greedy_order(graph: IdGraph, handicaps: Floats) -> tuple[Ids, Counts]:
    """Peel by handicap + links to other nodes. Returns the order, and those links on leaving.

    Handicaps are rounded to the kernel's integers, which only affects near ties. A node whose
    handicap is too far below the largest to fit leaves early, as it would have anyway.
    """
    links = outer_links(graph).copy()
    if not links.any():  # Then even the least difference in handicap decides.
        return np.argsort(handicaps, kind="stable").astype(np.int32), links
    scale = 1 << min(max(TOTAL_BITS - int(links.max()).bit_length(), 0), _FINEST_STEP_BITS)
    step = graph.unit / scale
    offsets = to_fixed(np.maximum(handicaps - handicaps.max(), -(2.0**61) * step), step)
    order, keys = peel_one_by_one(graph, offsets + links * scale, graph.member_counts * scale)
    links[order] = (keys - offsets[order]) // scale
    return order, links


def outer_links(graph: IdGraph) -> Counts:
    """The weight of a member's links to other nodes."""
    return graph.degrees if graph.sizes is None else graph.degrees - graph.twin_degrees


def _scores(graph: IdGraph, links: Counts, nodes: Ids | None = None) -> Scores:
    """The scores of the nodes, or of all, given their links to one another."""
    coefficients = member_loads(graph, links, nodes)
    if graph.sizes is None and graph.priors is None:
        density, halves = int(links.sum()) / (2 * len(links)) * graph.unit, None
    else:
        chosen = slice(None) if nodes is None else nodes
        sizes, halves = graph.member_counts[chosen], member_loads(graph, links / 2, nodes)
        weight = int((links + graph.twin_degrees[chosen]) @ sizes) * (graph.unit / 2)
        if graph.priors is not None:
            weight += float((graph.priors[chosen] * sizes).sum())
        density = weight / int(sizes.sum())
    if halves is None and len(links) > _MOST_NODES_RANKED:
        return Scores(coefficients, density, float(coefficients.max()) / 2)
    bound = bound_from_loads(graph, coefficients / 2 if halves is None else halves, nodes)
    return Scores(coefficients, density, bound)


class _CountedRemainder(Remainder):
    """Keeps exact degrees, each round in the cheapest way.

    It subtracts the links of the nodes that leave, or recounts the nodes that stay. A recount is in
    place if the edges are listed, and otherwise in a copy of the remaining subgraph.
    """

    def __init__(self, graph: IdGraph, metric: Density) -> None:
        super().__init__(graph, metric)
        self._live, self._links = self.nodes, outer_links(graph)
        self._live_cost, self._costs = graph.walk_cost, current_job().costs

    def keep(self, staying: Mask) -> None:
        graph, before = self._graph, self._live
        self.nodes, self._live = compress(staying, self.nodes), compress(staying, before)
        cost = float(graph.visit_costs[self._live].sum())
        subtracting = self._costs.subtract_per_link * (self._live_cost - cost) + graph.node_count
        self._live_cost = cost
        if graph.stores_edges and graph.sizes is None:
            if self._costs.bit_test_per_link * cost < subtracting:
                self._links = links_among(graph.built().adjacency, self._live, cost)
            else:
                self._subtract(before, staying)
            if not graph.weighted and 3 * self._links.sum() < cost:  # Mostly dead entries.
                self._cut_out()
        elif self._recount_cost() >= subtracting or not self._cut_out():
            self._subtract(before, staying)
        self.scores = _scores(self._graph, self._links, self._live)

    def _recount_cost(self) -> float:
        graph = self._graph
        share = self._live_cost / max(graph.walk_cost, 1)
        return share * (
            graph.count_cost * share + self._costs.take_per_entry * graph.stored_entries
        )

    def _subtract(self, before: Ids, staying: Mask) -> None:
        lost = self._graph.spread(compress(~staying, before), self._graph.sizes)
        self._links = compress(staying, self._links) - lost[self._live]

    def _cut_out(self) -> bool:
        """Go on in a subgraph of the live nodes, if there is room for one."""

        def recounted() -> tuple[IdGraph, Ids, Counts, float]:
            part = self._graph.take(self._live)
            return part, all_ids(part.node_count), outer_links(part), part.walk_cost

        if state := current_job().attempt(recounted):
            self._graph, self._live, self._links, self._live_cost = state
        return state is not None
