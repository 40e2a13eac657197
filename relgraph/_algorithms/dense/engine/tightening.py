"""Closing the gap between the density of an answer and its bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from relgraph._algorithms.dense.engine.density import AdditiveDensity
from relgraph._algorithms.dense.engine.loads import most_even_mix
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._arrays import Floats, Ids
from relgraph._graphs import IdGraph

USUAL_TOLERANCE = 0.01
"""What `auto` aims for when it is given none."""


@dataclass
class Effort:
    """How many steps one proof may take, and how many it has taken."""

    budget: float = math.inf
    spent: float = 0.0

    @property
    def left(self) -> float:
        return self.budget - self.spent


def tighten(
    found: Dense,
    passes: Iterator[Dense],
    search: Search,
    tolerance: float | None,
    *,
    pass_cost: float = 0.0,
    effort: Effort | None = None,
    prove: Callable[[Dense], Dense] | None = None,
    proof_cost: float = math.inf,
) -> Dense:
    """Take ever better answers until one is within the tolerance, or passes, steps or time run out.

    `prove` goes straight to the optimum. It takes over once the passes have cost as much as it
    would, so the work is at most about twice that of the better of the two ways.
    """
    effort = effort or Effort()
    while tolerance is None or not found.within(tolerance):
        if prove and proof_cost <= effort.spent and search.allows(proof_cost, effort.left):
            return prove(found)
        if not search.allows(pass_cost, effort.left) or not (better := next(passes, None)):
            break
        found = better
        effort.spent += pass_cost
    return found


def greedy_passes(
    graph: IdGraph, metric: AdditiveDensity, found: Dense, ids: Ids, *, plain: bool = False
) -> Iterator[Dense]:
    """Greedy++: peel again and again, keeping longest the nodes with the highest loads so far.

    The graph is that of the nodes `ids`, which hold every set denser than the one `found`. The mean
    loads even out, so the best set so far and its bound both tend to the optimum. That is not
    proven for the metric's acceleration, which `plain` turns off.
    """
    peel = metric.handicapped_peeling(graph)
    handicaps: Floats = np.zeros(graph.node_count)
    loads = handicaps
    for done in count(1):
        peeled, latest = peel(handicaps)
        if metric.accelerated and not plain:
            loads = most_even_mix(graph, loads, latest) if done > 1 else latest
            handicaps = done * math.sqrt(done) * loads
        else:
            handicaps = handicaps + latest
            loads = handicaps / done
        best = replace(peeled.best(graph), upper_bound=metric.bound_from_loads(graph, loads))
        found = found.improved_by(best.lifted(ids))
        yield found
