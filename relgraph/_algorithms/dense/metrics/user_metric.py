"""Metrics that users write, in terms of the sets of neighbours."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from relgraph._algorithms.dense.engine.density import Density, Remainder, Scores
from relgraph._algorithms.dense.engine.peak import peel_and_probe
from relgraph._algorithms.dense.engine.peeling import BATCH_OPTIONS, batch_peel, peel
from relgraph._algorithms.dense.engine.refusals import plain_links
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask
from relgraph._algorithms.dense.engine.sketched import Sketched, sketch_strategy
from relgraph._arrays import Floats, Mask
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.node_sets import NodeSets, as_numbers, listed_neighbors
from relgraph._planning.planner import Strategy
from relgraph._runtime import current_job

_AUTO_SKETCH_SIZE = 48
_BYTES_PER_LINK = 16
_SLACK = 1 + 1e-6
"""For rounding in the user's sums, which may be in single precision."""


class Metric(ABC):
    """A density of your own: subclass this, and pass an instance as `metric`.

    Both methods are called once a round, on all the nodes that are left. These are numbered from 0,
    and `neighbors[v]` holds those that are linked to v, but not v itself.

    Attributes:
        arity: Set this if the density is a sum over groups of at most so many nodes, divided by the
            number of nodes, and a coefficient is the sum over the node's groups. No group may be
            worth less than 0. It is 2 for edges and 3 for triangles. With it the search can prune,
            has a guarantee, and gives an upper bound.

    Example, after that of `relgraph.Graph`:
        >>> class Edges(relgraph.Metric):
        ...     arity = 2
        ...
        ...     def coefficient(self, neighbors):
        ...         return neighbors.size
        ...
        ...     def density(self, neighbors, coefficients):
        ...         return coefficients.mean() / 2
        >>> graph.densest(Edges()).density
        1.5
    """

    __module__ = "relgraph"

    arity: int | None = None

    @abstractmethod
    def coefficient(self, neighbors: NodeSets) -> ArrayLike:
        """What each node is worth to the set. The least worthy are peeled first."""

    @abstractmethod
    def density(self, neighbors: NodeSets, coefficients: Floats) -> float:
        """The density of the set. The densest one met is returned."""


class UserDensity(Density):
    """A user's metric as the engine sees it, on neighbours that are listed in full."""

    def __init__(self, metric: Metric) -> None:
        self._metric, self.name = metric, type(metric).__name__
        arity = metric.arity
        if arity is not None and (not isinstance(arity, numbers.Integral) or arity < 1):
            raise RelgraphError(
                f"{self.name}.arity must be None or a whole number that is at least 1, "
                f"not {arity!r}"
            )
        self.arity = arity

    @property
    def label(self) -> str:
        return self.name

    def prepare(self, graph: IdGraph) -> IdGraph:
        return plain_links(graph, self.name)

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        worth, density = self.measure(listed_neighbors(graph, 'use method="auto"'))
        if self.arity and worth.min() < 0:
            raise _broken_promise(self, f"a coefficient is {worth.min():g}, which is below 0")
        mean = float(worth.mean()) if self.arity else 0.0
        if self.arity and not density / _SLACK <= mean <= self.arity * density * _SLACK:
            raise _broken_promise(
                self,
                f"the mean coefficient {mean:g} is not 1 to {self.arity} times the density "
                f"{density:g}",
            )
        return Scores(worth, density)

    def remainder(self, graph: IdGraph) -> Remainder:
        return _CheckedRemainder(graph, self) if self.arity else Remainder(graph, self)

    def measure(self, neighbors: NodeSets) -> tuple[Floats, float]:
        source, count = f"{self.name}.coefficient", len(neighbors)
        coefficients = as_numbers(self._metric.coefficient(neighbors), count, source, "node")
        if missing := np.count_nonzero(np.isnan(coefficients)):
            raise RelgraphError(
                f"{source} returned NaN for {missing:,} of {count:,} nodes; a node may have no "
                "neighbours left, so guard divisions, as in x / np.maximum(neighbors.size, 1)"
            )
        density = self._metric.density(neighbors, coefficients.copy())
        if not isinstance(density, numbers.Real):
            raise RelgraphError(
                f"{self.name}.density must return one number for the whole set, "
                f"not {type(density).__name__}"
            )
        if math.isnan(density) or density == math.inf:
            raise RelgraphError(
                f"{self.name}.density returned {density} for a set of size {count:,}; peeling goes "
                "down to one node, so return 0 or -inf for sets that have no density"
            )
        return coefficients, float(density)


class _CheckedRemainder(Remainder):
    """Checks that no coefficient rises as nodes leave, since a wrong arity gives a wrong bound."""

    def keep(self, staying: Mask) -> None:
        before = self.scores.coefficients[staying]
        super().keep(staying)
        if (self.scores.coefficients > before * _SLACK).any():
            raise _broken_promise(self._metric, "a coefficient rose when other nodes left")


def _broken_promise(metric: Density, fault: str) -> RelgraphError:
    return RelgraphError(
        f"{metric.name}.arity is {metric.arity}, but {fault}; with an arity, the density must be a "
        "sum over groups of at most so many nodes, divided by the number of nodes; correct it, or "
        "leave arity out"
    )


def _by_sketches(task: DenseTask[UserDensity]) -> Dense:
    search = task.options
    if search.method == "auto":
        search = replace(search, sketch_size=_AUTO_SKETCH_SIZE)
    return Sketched(task.metric.measure, search).search(task.graph, task.metric, _listed_cost)


def _listed(graph: IdGraph) -> IdGraph:
    return graph.built('use method="auto"' if graph.can_sketch else "set max_fanout")


def _listed_cost(graph: IdGraph) -> float:
    """The steps of one score, if it intersects the neighbours of all linked nodes."""
    if graph.count_cost > current_job().costs.round_budget:
        return math.inf
    degrees = graph.degrees.astype(np.float64)
    if not current_job().fits(degrees.sum() * _BYTES_PER_LINK):
        return math.inf
    return float(graph.visit_costs.sum() + (degrees * degrees).sum())


STRATEGIES: list[DenseStrategy] = [
    Strategy("user's metric, one by one", {"peel": ()}, lambda t: peel(_listed(t.graph), t.metric)),
    Strategy(
        "user's metric, batches",
        {"batch": BATCH_OPTIONS},
        lambda task: batch_peel(_listed(task.graph), task.metric, task.options),
        supports=lambda task: task.metric.arity is not None,
    ),
    Strategy(
        "user's metric, rounds",
        {"auto": (), "batch": ()},
        lambda task: peel_and_probe(_listed(task.graph), task.metric),
        cost=lambda task: _listed_cost(task.graph),
        budget=lambda task: task.costs.round_budget,
    ),
    sketch_strategy(
        "user's metric",
        _by_sketches,
        lambda task: task.options.method == "sketch" or task.graph.can_sketch,
    ),
]
