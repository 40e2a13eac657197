"""Edges ÷ a function of the size, such as a power of it (Kawase and Miyauchi)."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder, Scores
from relgraph._algorithms.dense.engine.loads import links_to_later
from relgraph._algorithms.dense.engine.peeling import GENTLE_SHARE, RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.refusals import require_one_side
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask
from relgraph._algorithms.dense.engine.sketched import Sketched, sketch_strategy
from relgraph._algorithms.dense.metrics.degree_bounds import greatest_totals
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Floats, Ids, positions
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph, Merged
from relgraph._graphs.node_sets import NodeSets
from relgraph._planning.estimates import one_by_one_cost
from relgraph._planning.planner import Strategy


class SizePower(Density):
    """Nodes are peeled as for edge density, with weights and priors. Only the best set differs."""

    name = "size_power"

    def __init__(self, size_function: Callable[[int], float]) -> None:
        self._size_function = size_function

    @classmethod
    def of(cls, alpha: float) -> SizePower:
        return cls(lambda size: math.pow(size, alpha))

    def prepare(self, graph: IdGraph) -> IdGraph:
        require_one_side(graph, self.label)
        return graph

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        edges, size = EdgeDensity().score(graph), int(graph.member_counts.sum())
        return Scores(edges.coefficients, edges.density * size / self._divisor(size))

    def measure(self, neighbors: NodeSets) -> tuple[Floats, float]:
        return neighbors.size, float(neighbors.size.sum()) / 2 / self._divisor(len(neighbors))

    def divisors(self, count: int) -> Floats:
        """For the sizes 1 … count."""
        return np.fromiter(map(self._divisor, range(1, count + 1)), np.float64, count)

    def _divisor(self, size: int) -> float:
        value = self._size_function(size)
        if not isinstance(value, numbers.Real | int) or not value >= 0 or (not value and size > 1):
            raise RelgraphError(
                f"size_function({size}) is {value!r}, but edges are divided by it; "
                "return a number above 0"
            )
        return float(value) or math.inf  # One node has no edges, and ln 1 and C(1, 2) are 0.


_Task = DenseTask[SizePower]


def _or_clique(solve: Callable[[_Task, Floats], Dense]) -> Callable[[_Task], Dense]:
    """Run `solve`, which gets the divisors, but prefer part of the known clique if it is denser.

    A steep size function favours a clique, which peeling by degree removes before a larger group.
    """

    def run(task: _Task) -> Dense:
        divisors = task.metric.divisors(task.graph.node_count)
        found, clique = solve(task, divisors), EdgeDensity().known_clique(task.graph).nodes
        if not len(clique):
            return found
        densities = np.cumsum(np.arange(len(clique))) / divisors[: len(clique)]
        size = len(clique) - int(densities[::-1].argmax())
        if (density := float(densities[size - 1])) <= found.density:
            return found
        return replace(found, nodes=clique[:size], density=density, estimated=False)

    return run


def _by_sketches(task: _Task, divisors: Floats) -> Dense:
    graph, metric = task.graph, task.metric
    found = Sketched(metric.measure, task.options).search(graph, metric, lambda g: g.count_cost)
    edges = greatest_totals(graph.degree_bounds()[1], lambda degrees: degrees / 2)
    return found.bounded_by(float((edges / divisors).max()))


def _one_by_one(task: _Task, divisors: Floats) -> Dense:
    return _best_suffix(task.graph, EdgeDensity().one_by_one(task.graph.merged.graph), divisors)


def _in_rounds(task: _Task, divisors: Floats) -> Dense:
    rule = RoundRule(GENTLE_SHARE, global_pruning=False)
    peeled = peel_in_rounds(task.graph.merged.graph, EdgeDensity(), rule)
    return _best_suffix(task.graph, peeled, divisors)


def _best_suffix(graph: IdGraph, peeled: PeelOrder, divisors: Floats) -> Dense:
    """The best set along `peeled`, which is an order of the graph with its twins merged."""
    order, loads = _unmerged_loads(graph, graph.merged, peeled.order)
    # A set weighs at most the sum of its loads, and at most a clique.
    weights = np.cumsum(np.sort(loads)[::-1])
    if not graph.weighted and graph.priors is None:
        weights = np.minimum(weights, np.cumsum(np.arange(len(order))))
    densities = (np.cumsum(loads[::-1]) / divisors)[::-1]
    bound = float((weights / divisors).max())
    members = PeelOrder(order, np.arange(len(order)), densities, bound, rounds=peeled.rounds)
    return members.best(graph)


def _unmerged_loads(graph: IdGraph, merged: Merged[IdGraph], order: Ids) -> tuple[Ids, Floats]:
    """The members in this order of the merged nodes, and the weight that leaves with each.

    The best set may hold only some of a node's twins, so they leave one at a time.
    """
    twins = merged.graph
    members = np.argsort(positions(order, len(order))[merged.node_of], kind="stable")
    nodes = merged.node_of[members]
    links = links_to_later(twins, order)[nodes]
    if twins.sizes is not None and twins.loops is not None:
        sizes = twins.sizes[order]
        later_twins = np.repeat(np.cumsum(sizes), sizes) - 1 - np.arange(len(nodes))
        links += later_twins * twins.loops[nodes]
    loads = links * twins.unit
    if graph.priors is not None:
        loads += graph.priors[members]
    return members.astype(np.int32), loads


STRATEGIES: list[DenseStrategy] = [
    Strategy(
        "size_power, one by one",
        {"auto": (), "peel": ()},
        _or_clique(_one_by_one),
        cost=lambda task: one_by_one_cost(task.graph.merged.graph),
        budget=lambda task: task.costs.affordable,
    ),
    Strategy(
        "size_power, rounds",
        {"auto": (), "batch": ()},
        _or_clique(_in_rounds),
        budget=lambda task: task.costs.affordable,
    ),
    sketch_strategy(
        "size_power",
        _or_clique(_by_sketches),
        lambda task: task.may_sketch() and task.graph.priors is None,
    ),
]
