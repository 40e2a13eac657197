"""What the peeling engine asks of a density metric."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where
from relgraph._graphs import IdGraph, Merged


@dataclass(frozen=True, eq=False)
class Scores:
    """A metric's view of one set of nodes."""

    coefficients: Floats
    """What each node adds to the set, per member. The lowest are peeled first."""
    density: float
    upper_bound: float | None = None
    """No subset is denser. Proven, even where the rest is estimated."""
    estimated: bool = False


class Density(ABC):
    """A metric, as the engine sees it. It needs `name` and `score`; the rest is for speed."""

    name: str
    arity: int | None = None
    """Set if the density is f(S) ÷ |S|, where f adds up the weights of groups of at most this
    many nodes, and a coefficient is what f loses without the node. Then no node of the optimum
    has a coefficient below its density, which is what pruning and the guarantees rest on."""
    fine_share = 0.1
    """The share of the nodes that a round may drop with little loss: more, if `along` works."""
    merges_twins = False
    """Whether the strategies accept a graph whose twins are merged. Those on sketches never do."""

    @property
    def label(self) -> str:
        """How messages name it."""
        return f'metric="{self.name}"'

    def prepare(self, graph: IdGraph) -> IdGraph:
        """The whole graph as this metric weighs it, or a refusal. Called once, before a search."""
        return graph

    @abstractmethod
    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        """Score all the nodes of a graph that has some. Each round of peeling is a new `draw`."""

    def twins(self, graph: IdGraph) -> Merged[IdGraph]:
        """The graph with the twins merged that `score` can take as one node."""
        return graph.merged

    def head_start(self, graph: IdGraph) -> tuple[Dense, Ids, IdGraph] | None:
        """What can be proven in about linear time, before any peeling.

        Returns a first answer, the ascending nodes of a core that holds the optimum, and the
        subgraph on that core.
        """
        return None

    def remainder(self, graph: IdGraph) -> Remainder:
        """The whole graph, ready to be peeled."""
        return Remainder(graph, self)

    def one_by_one(self, graph: IdGraph) -> PeelOrder | None:
        """Peel one node at a time in a kernel, if the metric has one."""
        return None

    def along(self, graph: IdGraph, order: Ids) -> PeelOrder | None:
        """The exact density of every suffix of an order of some nodes, if one pass gives all."""
        return None


class AdditiveDensity(Density):
    """The weight of a set's edges or cliques, per member. Cuts and Greedy++ need such a sum."""

    arity: int
    accelerated = False
    """Whether Greedy++ gives earlier passes more weight in the order, and mixes in each new pass by
    the share that evens the loads most. That takes about half as many passes as published."""

    @abstractmethod
    def handicapped_peeling(self, graph: IdGraph) -> Callable[[Floats], tuple[PeelOrder, Floats]]:
        """A function that peels by handicap + coefficient, and also gives each member's load."""

    @abstractmethod
    def bound_from_loads(self, graph: IdGraph, loads: Floats) -> float:
        """An upper bound on the density, from loads that split each edge or clique in full."""

    def known_clique(self, graph: IdGraph) -> Dense:
        """A clique that is known without a search, to start pruning from. Empty with weights."""
        nodes = all_ids(0) if graph.weighted or graph.priors is not None else graph.known_clique()
        if not (size := int(graph.member_counts[nodes].sum())):
            return Dense(0.0, None, nodes=nodes)
        density = math.comb(size, self.arity) / size
        return Dense(density, None, curve=Curve(np.array([size]), np.array([density])), nodes=nodes)


class Remainder:
    """What is left of a graph. This one is scored afresh each round; a subclass may keep counts."""

    def __init__(self, graph: IdGraph, metric: Density) -> None:
        self.nodes = all_ids(graph.node_count)
        """The nodes that are left, ascending. `scores` and masks follow this order."""
        self.scores = metric.score(graph)
        self._graph, self._metric, self._draw = graph, metric, 0

    def keep(self, staying: Mask) -> None:
        """Remove the other nodes. At least one stays."""
        self.nodes, self._graph = self.nodes[staying], self._graph.take(ids_where(staying))
        self._draw += 1
        self.scores = self._metric.score(self._graph, self._draw)


@dataclass(frozen=True, eq=False)
class PeelOrder:
    """An order of peeling, and the densities of the sets that it left."""

    order: Ids
    """Every node, the first removed first."""
    places: Counts
    """Ascending from 0. `order[places[i]:]` has the density `densities[i]`."""
    densities: Floats
    upper_bound: float | None
    estimated: bool = False
    rounds: int = 1
    ruled_out: int = 0
    """How many nodes at the head of the order are proven to lie outside every densest set."""

    @property
    def survivors(self) -> Ids:
        """The nodes that were not ruled out, ascending."""
        return np.sort(self.order[self.ruled_out :])

    def ending_in(self, tail: PeelOrder) -> PeelOrder:
        """This order, with the densities of the survivors' rounds replaced by those of `tail`."""
        head = self.places < self.ruled_out
        bounds = [peeled.upper_bound for peeled in (self, tail) if peeled.upper_bound is not None]
        return replace(
            self,
            places=np.concatenate((self.places[head], self.ruled_out + tail.places)),
            densities=np.concatenate((self.densities[head], tail.densities)),
            upper_bound=min(bounds, default=None),
            ruled_out=self.ruled_out + tail.ruled_out,
        )

    def best(self, graph: IdGraph) -> Dense:
        """The densest of the sets, and the largest of those."""
        peak = int(self.densities.argmax())
        sizes = len(self.order) - self.places
        if graph.sizes is not None:
            sizes = np.cumsum(graph.sizes[self.order[::-1]])[sizes - 1]
        return Dense(
            float(self.densities[peak]),
            self.upper_bound,
            self.estimated,
            self.rounds,
            Curve.through(sizes, self.densities),
            nodes=np.sort(self.order[self.places[peak] :]),
        )
