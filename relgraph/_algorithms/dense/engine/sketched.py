"""Peeling on sketches of the neighbourhoods, for any metric that is written in terms of them.

This is SCANS, in rounds. Nodes that leave are struck from the sketches, which are rebuilt only when
they have drained.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder, Remainder, Scores
from relgraph._algorithms.dense.engine.peeling import GENTLE_SHARE, RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask, Search
from relgraph._arrays import Floats, Mask, all_ids
from relgraph._graphs import IdGraph, Sketches
from relgraph._graphs.node_sets import NodeSets, calibrated_neighbors, struck
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Strategy
from relgraph._runtime import current_job

Measure = Callable[[NodeSets], tuple[Floats, float]]
"""From each node's neighbours to the coefficients and the density."""

Judge = Callable[[IdGraph], float]
"""The density of a whole graph."""

_PROBES = 14
_NOISY_PROBES = 4
_DRAINED = 0.75
"""Sketches with a smaller share of their entries left, on average, misjudge the density."""
_PATIENCE = 2
"""The rounds on each side of the peak that must be less dense."""
_LAST_DRAW = 1 << 40


@dataclass(frozen=True, eq=False)
class Draw:
    """One sketch of each node's neighbours."""

    neighbors: NodeSets
    entries: Floats
    """How many each sketch has left: infinitely many if it never filled, and so is exact."""

    @classmethod
    def of(cls, graph: IdGraph, search: Search, draw: int) -> Draw:
        sketches = Sketches.of(graph, search.sketch_size, search.seed, draw)
        entries = np.where(sketches.exact, math.inf, sketches.size)
        return cls(calibrated_neighbors(graph, sketches), entries)

    def among(self, staying: Mask) -> Draw:
        neighbors, lost = struck(self.neighbors, staying)
        return Draw(neighbors, self.entries[staying] - lost)


class Sketched(Density):
    name = "sketched"

    def __init__(self, measure: Measure, search: Search) -> None:
        self._measure, self.options = measure, search
        lazy = search.method == "sketch"
        self.fewest_entries = search.min_sketch_size if lazy else search.sketch_size
        """A sketch with fewer is rebuilt. `auto` is not lazy, which finds denser sets."""
        self.builds = 0
        """In how many rounds of the latest peeling any sketch was built."""
        self.drained = False
        """Whether any of its rounds used sketches that had lost much of their size."""

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        count = self.options.sketches
        draws = (Draw.of(graph, self.options, draw * count + index) for index in range(count))
        return self.mean_score(draws, graph.visit_costs)

    def remainder(self, graph: IdGraph) -> Remainder:
        return _LazyRemainder(graph, self)

    def mean_score(self, draws: Iterable[Draw], walks: Floats) -> Scores:
        """`walks` is about what it costs to visit each node's neighbours."""
        coefficients, density, estimated = np.zeros(len(walks)), 0.0, False
        for draw in draws:
            worth, score = self.measure(draw.neighbors, walks)
            coefficients, density = coefficients + worth, density + score
            estimated |= bool(draw.entries.min() < math.inf)
        count = self.options.sketches
        return Scores(coefficients / count, density / count, estimated=estimated)

    def measure(self, neighbors: NodeSets, walks: Floats) -> tuple[Floats, float]:
        return self._measure(neighbors)

    def rule(self, graph: IdGraph) -> RoundRule:
        """Gentle, unless the rounds would then take many seconds."""
        share = GENTLE_SHARE if self._cost(graph) <= current_job().costs.quick else 2 * GENTLE_SHARE
        return RoundRule(share, deadline=self.options.deadline)

    def budget(self, graph: IdGraph) -> float:
        """What exact counts may cost before they dwarf a search of this graph by sketches."""
        return current_job().costs.counting_budget(self._cost(graph))

    def peel(self, graph: IdGraph, judge: Judge, known: float = 0.0) -> PeelOrder:
        """An order, whose `rounds` are the builds.

        Drained sketches overrate the nodes that they kept, so the judge says where to cut it.
        """
        peeled = peel_in_rounds(graph, self, self.rule(graph), known)
        if self.drained:
            peeled = _with_peak_judged(graph, peeled, judge)
        return replace(peeled, rounds=self.builds)

    def judge(self, count: Judge, counting_cost: Callable[[IdGraph], float]) -> Judge:
        """The density of a subgraph: counted where that is quick, and else by new sketches."""

        def density(part: IdGraph) -> float:
            quick = current_job().costs.quick
            cheap = part.count_cost <= quick and counting_cost(part) <= quick
            return count(part) if cheap else self.score(part).density

        return density

    def search(
        self, graph: IdGraph, counted: Density, counting_cost: Callable[[IdGraph], float]
    ) -> Dense:
        """Peel, and then score the chosen set by the counted metric, if that is affordable.

        Else by new sketches, since the first estimate was picked for being high.
        """
        judge = self.judge(lambda part: counted.score(part).density, counting_cost)
        found = _closed_in(graph, self.peel(graph, judge), judge)
        part = graph.cut_out(found.nodes)
        metric = counted if counting_cost(part) <= self.budget(graph) else self
        scores = metric.score(part, _LAST_DRAW)
        return replace(found, density=scores.density, estimated=scores.estimated)

    def _cost(self, graph: IdGraph) -> float:
        return sketch_cost(graph, self.options.sketch_size, self.options.sketches)


class _LazyRemainder(Remainder):
    """Rebuilds a draw once any node's sketch in it has fallen below `min_sketch_size`."""

    def __init__(self, graph: IdGraph, metric: Sketched) -> None:
        self._graph, self._sketched, self._drawn = graph, metric, 0
        self.nodes = self._live = all_ids(graph.node_count)
        self._draws: list[Draw] = []
        metric.builds, metric.drained = 0, False
        self._build_and_score()

    def keep(self, staying: Mask) -> None:
        self.nodes, self._live = self.nodes[staying], self._live[staying]
        metric = self._sketched
        draws = (draw.among(staying) for draw in self._draws)
        self._draws = [draw for draw in draws if draw.entries.min() >= metric.fewest_entries]
        for draw in self._draws:
            full = draw.entries[draw.entries < math.inf]
            metric.drained |= bool(full.sum() < _DRAINED * metric.options.sketch_size * len(full))
        self._build_and_score()

    def _build_and_score(self) -> None:
        metric = self._sketched
        if missing := metric.options.sketches - len(self._draws):
            self._graph, self._live = self._graph.cut_out(self._live), all_ids(len(self._live))
            for draw in range(self._drawn, self._drawn + missing):
                self._draws.append(Draw.of(self._graph, metric.options, draw))
            self._drawn += missing
            metric.builds += 1
        self.scores = metric.mean_score(self._draws, self._graph.visit_costs[self._live])


def _with_peak_judged(graph: IdGraph, peeled: PeelOrder, judge: Judge) -> PeelOrder:
    """Climb from the estimated peak to a judged one, and forget the estimates above that."""
    densities, judged = peeled.densities.copy(), np.zeros(len(peeled.places), np.bool_)
    peak, rounds = int(densities.argmax()), np.arange(len(densities))
    while len(near := rounds[~judged & (abs(rounds - peak) <= _PATIENCE)]):
        for index in near:
            densities[index] = judge(graph.cut_out(np.sort(peeled.order[peeled.places[index] :])))
        judged[near] = True
        peak = int(rounds[judged][densities[judged].argmax()])
    kept = judged | (densities < densities[peak])
    return replace(peeled, places=peeled.places[kept], densities=densities[kept])


def peel_and_close_in(graph: IdGraph, metric: Density) -> Dense:
    """Peel in gentle rounds, and then look for a better place to stop."""
    peeled = peel_in_rounds(graph, metric, RoundRule(GENTLE_SHARE))
    return _closed_in(graph, peeled, lambda part: metric.score(part).density)


def _closed_in(graph: IdGraph, peeled: PeelOrder, judge: Judge) -> Dense:
    """The best set, looking also between the rounds around the peak."""
    found, places = peeled.best(graph), np.append(peeled.places, graph.node_count)
    peak = int(peeled.densities.argmax())
    low, place, high = int(places[max(peak - 1, 0)]), int(places[peak]), int(places[peak + 1])
    for _ in range(_NOISY_PROBES if peeled.estimated else _PROBES):
        if high - place < 2 and place - low < 2:
            break
        probe = (low + place) // 2 if place - low > high - place else (place + high) // 2
        nodes = np.sort(peeled.order[probe:])
        density = judge(graph.take(nodes))
        if density > found.density:
            found = replace(found, nodes=nodes, density=density)
            low, place, high = (low, probe, place) if probe < place else (place, probe, high)
        else:
            low, high = (probe, high) if probe < place else (low, probe)
    return found


def sketch_strategy(
    metric: str,
    run: Callable[[DenseTask[Any]], Dense],
    supports: Callable[[DenseTask[Any]], bool] = DenseTask.may_sketch,
    auto_options: tuple[str, ...] = ("seed",),
) -> DenseStrategy:
    """A strategy that peels by `Sketched`. It is the last resort of `auto`."""
    return Strategy(
        f"{metric}, sketched rounds",
        {"auto": auto_options, "sketch": (*SKETCH_OPTIONS, "min_sketch_size")},
        run,
        supports,
        cost=lambda task: sketch_cost(task.graph, task.options.sketch_size, task.options.sketches),
        passes=1 / GENTLE_SHARE,
    )
