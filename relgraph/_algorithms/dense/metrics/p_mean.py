"""p-mean density: the power mean of the degrees inside a set (Veldt, Benson and Kleinberg)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder, Scores
from relgraph._algorithms.dense.engine.loads import measured_order
from relgraph._algorithms.dense.engine.peak import peel_and_probe
from relgraph._algorithms.dense.engine.peeling import (
    BATCH_OPTIONS,
    GENTLE_SHARE,
    RoundRule,
    batch_peel,
    peel,
    peel_in_rounds,
)
from relgraph._algorithms.dense.engine.refusals import require_one_side
from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._algorithms.dense.engine.search import (
    DenseStrategy,
    DenseTask,
    Search,
    as_given,
    on_twins,
)
from relgraph._algorithms.dense.engine.sketched import Sketched, sketch_strategy
from relgraph._algorithms.dense.metrics.degree_bounds import greatest_totals
from relgraph._algorithms.dense.metrics.edge import greedy_order
from relgraph._arrays import Counts, Floats, Ids, all_ids, applied
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.node_sets import NodeSets
from relgraph._planning.estimates import degree_cost, one_by_one_cost
from relgraph._planning.planner import Strategy
from relgraph._runtime import current_job

_GAIN_STEPS = 2**31
_STOP_RATIO = 0.99
"""Sets along an order are measured when they have shrunk by this factor, and at each core."""


class PowerMean(Density):
    """A node's coefficient is its degree or, for p > 1, what the sum of powers loses without it."""

    name = "p_mean"

    def __init__(self, p: float) -> None:
        self.p = p

    def prepare(self, graph: IdGraph) -> IdGraph:
        require_one_side(graph, self.label)
        if graph.weighted or graph.priors is not None:
            raise RelgraphError(
                'metric="p_mean" counts neighbours, so it cannot follow weight, link_weight or '
                'node_weight; leave those out, or use metric="edge"'
            )
        return graph

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        density = power_mean(graph.degrees, graph.member_counts, self.p)
        if self.p <= 1:
            return Scores(graph.degrees.astype(np.float64), density)
        return Scores(_MeanPower(self.p, graph.degrees).score(graph).coefficients, density)

    def measure(self, neighbors: NodeSets) -> tuple[Floats, float]:
        degrees = np.rint(neighbors.size).astype(np.int64)
        density = power_mean(degrees, np.ones_like(degrees), self.p)
        if self.p <= 1:
            return neighbors.size, density
        powers = _MeanPower(self.p, degrees)
        gains = powers.gains(degrees)
        return powers.of(degrees) + neighbors.sum(lambda _, u: gains[u]), density

    def head_start(self, graph: IdGraph) -> tuple[Dense, Ids, IdGraph]:
        """A bound from the degrees. A power mean rises with p, so that of p = 1 holds below 1."""
        most = graph.degree_bounds()[1]
        powers = _MeanPower(max(self.p, 1), most)
        means = greatest_totals(most, powers.of) / np.arange(1, len(most) + 1)
        bound = powers.root(float(means.max()))
        return Dense(0.0, bound, nodes=all_ids(0)), all_ids(graph.node_count), graph


class _MeanPower(Density):
    """The mean of degree^p, for p ≥ 1, with the largest degree as the unit so that none overflows.

    Its sum is supermodular, and the coefficients add up to at most p + 1 times that sum. Those
    are the two facts that the engine needs of an arity.
    """

    name = "p_mean"

    def __init__(self, p: float, degrees: Counts) -> None:
        self._p, self._unit, self.arity = p, max(int(degrees.max()), 1), math.ceil(p + 1)

    def of(self, degrees: Counts) -> Floats:
        return applied(lambda degree: (degree / self._unit) ** self._p, degrees)

    def gains(self, degrees: Counts) -> Floats:
        """How much each node's degree^p falls when it loses one neighbour."""
        return self.of(degrees) - self.of(np.maximum(degrees - 1, 0))

    def root(self, mean: float) -> float:
        return math.pow(mean, 1 / self._p) * self._unit

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        sizes, degrees = graph.member_counts, graph.degrees
        powers, gains = self.of(degrees), self.gains(degrees)
        step = max(float(gains.max()) / _GAIN_STEPS, math.ulp(0))
        steps = np.ceil(gains / step).astype(np.int64)  # Rounded up, so that the bounds hold.
        lost = graph.neighbor_sums(steps * sizes) + graph.twin_degrees * steps
        density = float((powers * sizes).sum() / sizes.sum())
        return Scores(powers + lost * step, density, float(powers.max()))


def power_mean(degrees: Counts, sizes: Counts, p: float) -> float:
    """The geometric mean for p = 0. For p ≤ 0, a degree of 0 makes it 0."""
    unit = int(degrees.max() if p > 0 else degrees.min())
    if not unit:
        return 0.0

    if p == 1:
        return int(degrees @ sizes) / int(sizes.sum())

    def term(degree: int) -> float:
        """(degree ÷ unit)^p − 1, which keeps its digits as p nears 0."""
        if not p:
            return math.log(degree / unit)
        return math.expm1(p * math.log(degree / unit)) if degree else -1.0

    counts = np.bincount(degrees, sizes)
    met = np.flatnonzero(counts)
    mean = float((applied(term, met) * counts[met]).sum() / counts.sum())
    return unit * math.exp(math.log1p(mean) / p if p else mean)


def _by_sketches(graph: IdGraph, metric: PowerMean, search: Search) -> Dense:
    return Sketched(metric.measure, search).search(graph, metric, lambda part: part.count_cost)


def _by_powers(graph: IdGraph, metric: PowerMean, search: Search) -> Dense:
    """At least 1 ÷ (⌈p + 1⌉(1 + epsilon))^(1/p) of the optimum; by "peel", 1 ÷ (p + 1)^(1/p)."""
    powers = _MeanPower(metric.p, graph.degrees)
    if search.method == "batch":
        found = batch_peel(graph, powers, search)
    elif search.method == "auto":
        found = peel_and_probe(graph, powers)
    else:
        peeled = peel_in_rounds(graph, powers, RoundRule(GENTLE_SHARE))
        core = peeled.survivors
        found = peeled.best(graph).improved_by(peel(graph.take(core), powers).lifted(core))
    part = graph.take(found.nodes)
    roots = np.array([powers.root(mean) for mean in found.curve.densities.tolist()])
    return replace(
        found,
        density=power_mean(part.degrees, part.member_counts, metric.p),
        upper_bound=None if found.upper_bound is None else powers.root(found.upper_bound),
        curve=Curve(found.curve.sizes, roots),
    )


def _by_degrees(graph: IdGraph, metric: PowerMean, search: Search) -> Dense:
    """For p ≤ 1: peel by least degree, and measure some of the sets on the way.

    One of them is the innermost k-core. Its least degree is at least half of any set's mean degree,
    so it reaches half of the optimum.
    """
    order, links = greedy_order(graph, graph.twin_degrees.astype(np.float64))
    edges = measured_order(graph, order, links)
    cores = np.maximum.accumulate((links + graph.twin_degrees)[order])
    # No set beats the innermost core unless its mean degree does.
    first = int(np.argmax(2 * edges.densities >= cores[-1]))
    rest = graph.take(order[first:])
    count = rest.node_count
    sizes = [count]
    while sizes[-1] > 1:
        sizes.append(int(sizes[-1] * _STOP_RATIO))
    places = np.union1d(count - np.array(sizes), np.flatnonzero(np.diff(cores[first:])) + 1)
    degrees, densities = rest.degrees.copy(), np.empty(len(places))
    for index, place in enumerate(places.tolist()):
        current_job().report(index / len(places))
        if index:
            degrees -= rest.spread(all_ids(place)[places[index - 1] :], rest.sizes)
        densities[index] = power_mean(degrees[place:], rest.member_counts[place:], metric.p)
    bound = edges.upper_bound and 2 * edges.upper_bound
    return PeelOrder(order, first + places, densities, bound).best(graph)


def _one_by_one_budget(task: DenseTask[PowerMean]) -> float:
    """Nothing, where the graph is so large that sketches should take over."""
    sketching = task.may_sketch() and degree_cost(task.graph) > task.costs.round_budget
    return 0.0 if sketching else task.costs.affordable


STRATEGIES: list[DenseStrategy] = [
    Strategy(
        "p_mean, powers",
        {"auto": (), "peel": (), "batch": BATCH_OPTIONS},
        on_twins(_by_powers),
        supports=lambda task: task.metric.p > 1,
        budget=lambda task: task.costs.round_budget,
    ),
    Strategy(
        "p_mean, one by one",
        {"auto": (), "peel": ()},
        on_twins(_by_degrees),
        supports=lambda task: task.metric.p <= 1,
        cost=lambda task: one_by_one_cost(task.graph.merged.graph),
        budget=_one_by_one_budget,
    ),
    Strategy(
        "p_mean, rounds",
        {"auto": (), "batch": ()},
        on_twins(lambda graph, metric, _: peel_and_probe(graph, metric)),
        supports=lambda task: task.metric.p <= 1,
        budget=lambda task: task.costs.round_budget,
    ),
    sketch_strategy("p_mean", as_given(_by_sketches)),
]
