"""Clique density: a set's triangles, or larger cliques, per member."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relgraph._algorithms.dense.engine.density import AdditiveDensity, PeelOrder, Remainder, Scores
from relgraph._algorithms.dense.engine.loads import links_to_later
from relgraph._algorithms.dense.engine.refusals import plain_links
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.metrics.degree_bounds import greatest_totals
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, exact_dot, ids_where
from relgraph._graphs import IdGraph, Merged
from relgraph._graphs.node_sets import NodeSets

_WORTH_PRUNING = 0.02
"""Cutting out a subgraph is not worth it for a smaller share of the nodes."""


class CliqueDensity(AdditiveDensity):
    """Counts are exact, on listed edges. For triangles the graph may have its twins merged."""

    def __init__(self, size: int = 3) -> None:
        self.size = self.arity = size
        self.name = "triangle" if size == 3 else "clique"

    def prepare(self, graph: IdGraph) -> IdGraph:
        return plain_links(graph, self.label)

    def twins(self, graph: IdGraph) -> Merged[IdGraph]:
        return graph.merged if self.size == 3 else Merged(graph, all_ids(graph.node_count))

    def head_start(self, graph: IdGraph) -> tuple[Dense, Ids, IdGraph]:
        known = self.known_clique(graph)
        nodes, part, bound = self.pruned_by_degrees(graph, known.density)
        return known.bounded_by(bound), nodes, part

    def pruned_by_degrees(self, graph: IdGraph, density: float) -> tuple[Ids, IdGraph, float]:
        """A core for the optimum, if that reaches the density; its subgraph; and a bound there."""
        nodes = all_ids(graph.node_count)
        while len(nodes):
            most = graph.degree_bounds()[1]
            staying = ids_where(self.most_cliques(most) >= density * (1 - ROUNDING))
            if len(staying) >= len(nodes) * (1 - _WORTH_PRUNING):
                return nodes, graph, self.bound_from_degrees(most[staying])
            nodes, graph = nodes[staying], graph.take(staying)
        return nodes, graph, 0.0

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        return self.remainder(graph).scores

    def remainder(self, graph: IdGraph) -> Remainder:
        return _CountedRemainder(self.cliques(graph))

    def one_by_one(self, graph: IdGraph) -> PeelOrder:
        cliques = self.cliques(graph)
        return self.measured_order(cliques.graph, *cliques.peel())[0]

    def handicapped_peeling(self, graph: IdGraph) -> Callable[[Floats], tuple[PeelOrder, Floats]]:
        peel = self.cliques(graph).peel
        return lambda handicaps: self.measured_order(graph, *peel(handicaps.astype(np.int64)))

    def cliques(self, graph: IdGraph) -> Cliques:
        instead = 'use method="auto"' if self.size == 3 and graph.can_sketch else "set max_fanout"
        return Cliques(graph.built(instead), self.size)

    def measured_order(self, graph: IdGraph, order: Ids, held: Counts) -> tuple[PeelOrder, Floats]:
        """From what `Cliques.peel` returns: the order, and the cliques that each member bears."""
        sizes = graph.member_counts[order]
        gone: Floats = held.astype(np.float64) * sizes
        if graph.loops is not None:  # A triangle was counted once for each twin in it.
            inner = links_to_later(graph, order)[order] * choose(sizes, 2) + 2 * choose(sizes, 3)
            gone -= graph.loops[order] * inner
        densities = (np.cumsum(gone[::-1]) / np.cumsum(sizes[::-1]))[::-1]
        loads = np.empty(len(order))
        loads[order] = gone / sizes
        bound = self.bound_from_loads(graph, loads)
        return PeelOrder(order, np.arange(len(order)), densities, bound), loads

    def bound_from_loads(self, graph: IdGraph, loads: Floats) -> float:
        """No s members are denser than the mean of the s largest loads, nor than a clique of s."""
        falling = np.sort(np.repeat(loads, graph.member_counts))[::-1]
        sizes = np.arange(1, len(falling) + 1)
        return float((np.minimum(falling.cumsum(), choose(sizes, self.size)) / sizes).max())

    def bound_from_degrees(self, most: Counts) -> float:
        totals = greatest_totals(most, self.most_cliques)
        return float((totals / np.arange(1, len(most) + 1)).max()) / self.size

    def most_cliques(self, degrees: Counts) -> Floats:
        """How many cliques nodes of these degrees can be in."""
        return choose(degrees, self.size - 1)


def triangles_from(neighbors: NodeSets) -> tuple[Floats, float]:
    """Each node's triangles, from the neighbours that it shares with its own; and the density."""
    triangles = neighbors.sum(lambda v, u: (neighbors[v] & neighbors[u]).size) / 2
    return triangles, float(triangles.mean()) / 3


def choose(counts: Counts, size: int) -> Floats:
    """Binomial coefficients. They are exact while they are well below 2⁵³."""
    ways = np.ones(len(counts))
    for chosen in range(size):
        ways = ways * np.maximum(counts - chosen, 0) / (chosen + 1)
    return ways


class _CountedRemainder(Remainder):
    """Keeps exact counts, by subtracting the cliques of the nodes that leave."""

    def __init__(self, cliques: Cliques) -> None:
        self._cliques, self._counts = cliques, cliques.per_node.copy()
        self.nodes = all_ids(cliques.graph.node_count)
        self._score()

    def keep(self, staying: Mask) -> None:
        live = np.zeros(len(self._counts), np.bool_)
        live[self.nodes] = True
        self._counts -= self._cliques.losses(self.nodes[~staying], live)
        self.nodes = self.nodes[staying]
        self._score()

    def _score(self) -> None:
        counts, sizes = self._counts[self.nodes], self._cliques.graph.member_counts[self.nodes]
        density = exact_dot(counts, sizes) / (self._cliques.size * int(sizes.sum()))
        bound = int(counts.max()) / self._cliques.size
        self.scores = Scores(counts.astype(np.float64), density, bound)
