"""Peeling on sketches of the neighbourhoods, for any metric that is written in terms of them.

This is SCANS, in rounds. Each round draws new sketches, so that their errors do not add up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, Scores
from relgraph._algorithms.dense.engine.peeling import GENTLE_SHARE, RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseStrategy, DenseTask, Search
from relgraph._arrays import Floats
from relgraph._graphs import IdGraph, Sketches
from relgraph._graphs.node_sets import NodeSets, calibrated_neighbors
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Strategy
from relgraph._runtime import current_job

Measure = Callable[[NodeSets], tuple[Floats, float]]
"""From each node's neighbours to the coefficients and the density."""

_GENTLE = RoundRule(GENTLE_SHARE)
_PROBES = 14
_NOISY_PROBES = 4
_LAST_DRAW = 1 << 40


class Sketched(Density):
    name = "sketched"

    def __init__(self, measure: Measure, search: Search) -> None:
        self._measure, self._search = measure, search

    def score(self, graph: IdGraph, draw: int = 0) -> Scores:
        count = self._search.sketches
        draws = [self._drawn(graph, draw * count + index) for index in range(count)]
        coefficients = sum((scores.coefficients for scores in draws[1:]), draws[0].coefficients)
        density = sum(scores.density for scores in draws)
        return Scores(coefficients / count, density / count, estimated=draws[0].estimated)

    def _drawn(self, graph: IdGraph, draw: int) -> Scores:
        sketches = Sketches.of(graph, self._search.sketch_size, self._search.seed, draw)
        neighbors, estimated = calibrated_neighbors(graph, sketches), not sketches.exact.all()
        del sketches  # They hold a row for every vertex of a matching graph.
        return Scores(*self.measure(graph, neighbors), estimated=estimated)

    def measure(self, graph: IdGraph, neighbors: NodeSets) -> tuple[Floats, float]:
        return self._measure(neighbors)

    def rule(self, graph: IdGraph) -> RoundRule:
        """Gentle, unless the rounds would then take many seconds."""
        return (
            _GENTLE
            if self._cost(graph) <= current_job().costs.quick
            else RoundRule(2 * GENTLE_SHARE)
        )

    def budget(self, graph: IdGraph) -> float:
        """What exact counts may cost before they dwarf a search of this graph by sketches."""
        return current_job().costs.counting_budget(self._cost(graph))

    def search(
        self, graph: IdGraph, counted: Density, counting_cost: Callable[[IdGraph], float]
    ) -> Dense:
        """Peel, and then score the chosen set by the counted metric, if that is affordable.

        Else by new sketches, since the first estimate was picked for being high.
        """
        found = peel_and_close_in(graph, self, self.rule(graph))
        part = graph.cut_out(found.nodes)
        metric = counted if counting_cost(part) <= self.budget(graph) else self
        scores = metric.score(part, _LAST_DRAW)
        return replace(found, density=scores.density, estimated=scores.estimated)

    def _cost(self, graph: IdGraph) -> float:
        return sketch_cost(graph, self._search.sketch_size, self._search.sketches)


def peel_and_close_in(graph: IdGraph, metric: Density, rule: RoundRule = _GENTLE) -> Dense:
    """Peel in rounds, and then look for a better place to stop between those around the peak."""
    peeled = peel_in_rounds(graph, metric, rule)
    found, places = peeled.best(graph), np.append(peeled.places, graph.node_count)
    peak = int(peeled.densities.argmax())
    low, place, high = int(places[max(peak - 1, 0)]), int(places[peak]), int(places[peak + 1])
    for _ in range(_NOISY_PROBES if peeled.estimated else _PROBES):
        if high - place < 2 and place - low < 2:
            break
        probe = (low + place) // 2 if place - low > high - place else (place + high) // 2
        nodes = np.sort(peeled.order[probe:])
        density = metric.score(graph.take(nodes)).density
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
        {"auto": auto_options, "sketch": SKETCH_OPTIONS},
        run,
        supports,
        cost=lambda task: sketch_cost(task.graph, task.options.sketch_size, task.options.sketches),
        passes=1 / GENTLE_SHARE,
    )
