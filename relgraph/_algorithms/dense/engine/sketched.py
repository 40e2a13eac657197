"""Peeling on sketches of the neighbourhoods, for any metric that is written in terms of them.

This is SCANS, in rounds. Nodes that leave are removed from the sketches, which *drains* them.
Sketches are rebuilt only when too few entries are left.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder, Remainder, Scores
from relgraph._algorithms.dense.engine.peak import Judge, best_near_peak, with_peak_judged
from relgraph._algorithms.dense.engine.peeling import GENTLE_SHARE, RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask, Search
from relgraph._arrays import Floats, Mask, all_ids
from relgraph._graphs import IdGraph, Sketches
from relgraph._graphs.node_sets import NodeSets, calibrated_neighbors, struck
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Strategy
from relgraph._runtime import current_job

Scorer = Callable[[NodeSets], tuple[Floats, float]]
"""From each node's neighbours to the coefficients and the density."""

_DRAINED = 0.75
"""Sketches misjudge the density once, on average, less than this share of their entries is left."""
_LAST_DRAW = 1 << 40
"""A draw that no round uses, so that its sketches are independent of theirs."""


@dataclass(frozen=True, eq=False)
class Draw:
    """One sketch of each node's neighbours."""

    neighbors: NodeSets
    entries: Floats
    """How many entries each sketch has left. Infinite if it never filled, and so is exact."""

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

    def __init__(self, measure: Scorer, search: Search) -> None:
        self._measure, self.options = measure, search
        lazy = search.method == "sketch"
        self.fewest_entries = search.min_sketch_size if lazy else search.sketch_size
        """A sketch with fewer is rebuilt. `auto` rebuilds at any loss, which finds denser sets."""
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
        """The mean over the draws. `walks` is about what it costs to visit each node."""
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
        """Drop a small share each round, or twice that where the rounds would take seconds."""
        share = GENTLE_SHARE if self._cost(graph) <= current_job().costs.quick else 2 * GENTLE_SHARE
        return RoundRule(share, deadline=self.options.deadline)

    def budget(self, graph: IdGraph) -> float:
        """What exact counts may cost before they dwarf a search of this graph by sketches."""
        return current_job().costs.counting_budget(self._cost(graph))

    def peel(self, graph: IdGraph, judge: Judge, known: float = 0.0) -> PeelOrder:
        """An order of peeling. Its `rounds` counts the rounds that built sketches.

        Drained sketches overrate the nodes that they still hold, so the judge then finds the peak.
        """
        peeled = peel_in_rounds(graph, self, self.rule(graph), known)
        if self.drained:
            peeled = with_peak_judged(graph, peeled, judge)
        return replace(peeled, rounds=self.builds)

    def judge(self, count: Judge, counting_cost: Callable[[IdGraph], float]) -> Judge:
        """A function for a subgraph's density: by `count` if that is quick, else by sketches."""

        def density(part: IdGraph) -> float:
            quick = current_job().costs.quick
            cheap = part.count_cost <= quick and counting_cost(part) <= quick
            return count(part) if cheap else self.score(part).density

        return density

    def search(
        self, graph: IdGraph, counted: Density, counting_cost: Callable[[IdGraph], float]
    ) -> Dense:
        """Peel, and then score the chosen set by the counted metric, if that is affordable.

        Otherwise it is scored by new sketches, since its first estimate was chosen for being high.
        """
        judge = self.judge(lambda part: counted.score(part).density, counting_cost)
        found = best_near_peak(graph, self.peel(graph, judge), judge)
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
