"""Finding the densest set along an order, where rounds of peeling give only a few densities."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder
from relgraph._algorithms.dense.engine.peeling import GENTLE_SHARE, RoundRule, peel_in_rounds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._graphs import IdGraph

Judge = Callable[[IdGraph], float]
"""The density of a whole graph."""

_PROBES, _NOISY_PROBES = 14, 4
"""How many sets between the rounds are tried, where densities are counted and where estimated."""
_PATIENCE = 2
"""The rounds on each side of the peak that must be less dense."""


def with_peak_judged(graph: IdGraph, peeled: PeelOrder, judge: Judge) -> PeelOrder:
    """Judge the rounds around the estimated peak, and move on until the best is a judged one.

    Other rounds are dropped if their estimates are above that peak.
    """
    densities, judged = peeled.densities.copy(), np.zeros(len(peeled.places), np.bool_)
    peak, rounds = int(densities.argmax()), np.arange(len(densities))
    while len(near := rounds[~judged & (abs(rounds - peak) <= _PATIENCE)]):
        for index in near:
            densities[index] = judge(graph.cut_out(np.sort(peeled.order[peeled.places[index] :])))
        judged[near] = True
        peak = int(rounds[judged][densities[judged].argmax()])
    kept = judged | (densities < densities[peak])
    return replace(peeled, places=peeled.places[kept], densities=densities[kept])


def peel_and_probe(graph: IdGraph, metric: Density) -> Dense:
    """Peel a small share each round, and then try sets between the rounds around the peak."""
    peeled = peel_in_rounds(graph, metric, RoundRule(GENTLE_SHARE))
    return best_near_peak(graph, peeled, lambda part: metric.score(part).density)


def best_near_peak(graph: IdGraph, peeled: PeelOrder, judge: Judge) -> Dense:
    """The best set, by bisecting the order between the rounds on either side of the peak."""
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
