"""The peeling engine: remove the nodes that add least, and keep the densest set on the way.

It serves every metric. The rounds and the two pruning rules are those of "Dupin: A Parallel
Framework for Densest Subgraph Discovery in Fraud Detection on Massive Graphs".
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Density, PeelOrder, Scores
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._arrays import Floats, Ids, Mask, all_ids
from relgraph._graphs import IdGraph
from relgraph._kernels.sparse import compress
from relgraph._planning.estimates import one_by_one_cost
from relgraph._runtime import current_job

GENTLE_SHARE = 0.1
"""Dropping this share a round stays within a fraction of a percent of one-by-one peeling."""
BATCH_OPTIONS = ("epsilon", "global_pruning", "local_pruning", "refine")
_TRICKLE = 0.005
"""Pruning stops once a pass drops less than this share. A long chain would take n passes."""


@dataclass(frozen=True)
class RoundRule:
    """Which nodes a round drops. Only `share` applies to estimates, or without an arity."""

    share: float = 0.0
    """Drop this share of the nodes, and at least one."""
    epsilon: float | None = None
    """If given, drop instead all whose coefficient is at most arity × (1 + epsilon) × density."""
    global_pruning: bool = True
    """Also drop all below the best density so far, and stop when no denser set can be left."""
    local_pruning: bool = False
    """Between rounds, drop those below the present density, until there are hardly any."""
    deadline: float = math.inf
    """No round begins after this `time.monotonic()`."""


def peel(graph: IdGraph, metric: Density) -> Dense:
    """Greedy peeling. With an arity of k, it reaches at least 1 ÷ k of the optimum."""
    peeled = metric.one_by_one(graph) or peel_in_rounds(
        graph, metric, RoundRule(global_pruning=False)
    )
    return peeled.best(graph)


def batch_peel(graph: IdGraph, metric: Density, search: Search) -> Dense:
    """At least 1 ÷ (k × (1 + epsilon)) of the optimum, in log base (1 + epsilon) of n rounds."""
    rules = search.global_pruning, search.local_pruning
    peeled = peel_in_rounds(
        graph, metric, RoundRule(GENTLE_SHARE, search.epsilon, *rules, search.deadline)
    )
    if search.refine and metric.arity:
        return refined(graph, metric, peeled, search.deadline)[0]
    return peeled.best(graph)


def refined(
    graph: IdGraph, metric: Density, peeled: PeelOrder, deadline: float
) -> tuple[Dense, Ids]:
    """After coarse rounds, peel finely the nodes that they have not ruled out.

    Returns the best set, and the nodes that are still not ruled out. Only the coarse rounds are
    counted in `rounds`.
    """
    found, survivors = peeled.best(graph), peeled.survivors
    if found.within(0):
        return found, survivors
    core = graph.cut_out(survivors)
    fine = fine_peel(core, metric, found.density, deadline)
    found = found.improved_by(fine.best(core).lifted(survivors))
    return replace(found, rounds=peeled.rounds), survivors[fine.survivors]


def fine_peel(
    graph: IdGraph, metric: Density, known: float = 0.0, deadline: float = math.inf
) -> PeelOrder:
    """The quickest way to about the density of one-by-one peeling."""
    if one_by_one_cost(graph) <= current_job().costs.small and (peeled := metric.one_by_one(graph)):
        return peeled
    return fine_rounds(graph, metric, known, deadline)


def fine_rounds(graph: IdGraph, metric: Density, known: float, deadline: float) -> PeelOrder:
    """Find an order by parallel rounds, and then, if memory allows, measure all its suffixes."""
    peeled = peel_in_rounds(graph, metric, RoundRule(metric.fine_share, deadline=deadline), known)
    if time.monotonic() > deadline or peeled.ruled_out == graph.node_count:
        return peeled
    tail = current_job().attempt(lambda: metric.along(graph, peeled.order[peeled.ruled_out :]))
    return peeled.ending_in(tail) if tail else peeled


def peel_in_rounds(
    graph: IdGraph, metric: Density, rule: RoundRule, known: float = 0.0
) -> PeelOrder:
    """Peel a graph that has nodes. `known` is the density of a set found earlier, for pruning."""
    job, remainder, log = current_job(), metric.remainder(graph), _Log(known)
    rounds = 0
    while True:
        job.report(1 - len(remainder.nodes) / graph.node_count)
        scores = remainder.scores
        arity = None if scores.estimated else metric.arity
        log.measure(scores)
        if (rule.global_pruning and log.nothing_denser_in(scores)) or (
            time.monotonic() > rule.deadline
        ):
            break
        leaving = _below(scores, scores.density) if arity and rule.local_pruning else None
        if leaving is None or not rounds or _trickles(leaving):
            leaving, rounds = _one_round(scores, rule, arity, log.best), rounds + 1
        gone = compress(leaving, remainder.nodes)
        worth = compress(leaving, np.ascontiguousarray(scores.coefficients, np.float64))
        log.remove(gone, worth, provable=bool(arity))
        if len(gone) == len(leaving):
            return log.order(all_ids(0), np.empty(0), rounds)
        remainder.keep(~leaving)
    return log.order(remainder.nodes, scores.coefficients, rounds)


def prune(graph: IdGraph, metric: Density, density: float) -> Ids:
    """Drop the nodes whose coefficient is below the density, until there are hardly any.

    Returns the others, ascending. They include every densest set that is at least this dense. The
    metric needs an arity.
    """
    remainder = metric.remainder(graph)
    while (leaving := _below(remainder.scores, density)).any():
        current_job().check()
        if leaving.all():
            return all_ids(0)
        if _trickles(leaving):
            return remainder.nodes[~leaving]
        remainder.keep(~leaving)
    return remainder.nodes


def _trickles(leaving: Mask) -> bool:
    return bool(np.count_nonzero(leaving) <= _TRICKLE * len(leaving))


def _one_round(scores: Scores, rule: RoundRule, arity: int | None, best: float) -> Mask:
    """Which nodes leave in this round. `best` is the highest density so far."""
    coefficients = scores.coefficients
    if arity and rule.epsilon is not None:
        most = arity * (1 + rule.epsilon) * scores.density * (1 + ROUNDING)
        leaving = coefficients <= most
        if best <= most:  # Global pruning would add nothing: all below the best are leaving.
            return leaving
    else:
        leaving = _least(coefficients, max(1, int(rule.share * len(coefficients))))
    if arity and rule.global_pruning:
        leaving |= _below(scores, best)
    return leaving


def _below(scores: Scores, density: float) -> Mask:
    return scores.coefficients < density * (1 - ROUNDING)


def _least(values: Floats, count: int) -> Mask:
    """A mask of the `count` least values. Ties go to the first."""
    last = np.partition(values, count - 1)[count - 1]
    chosen: Mask = values < last
    chosen[np.flatnonzero(values == last)[: count - np.count_nonzero(chosen)]] = True
    return chosen


class _Log:
    """What the rounds have shown so far.

    The first node of the optimum to be removed had a coefficient of at least the optimum's
    density. So either the largest coefficient removed bounds it, or it lies in what is left.
    """

    def __init__(self, known: float) -> None:
        self.best = known
        self._batches: list[Ids] = []
        self._coefficients: list[Floats] = []
        self._largest_removed = [0.0]
        self._densities: list[float] = []
        self._bound = math.inf
        self._estimated = False

    def measure(self, scores: Scores) -> None:
        self._densities.append(scores.density)
        self._estimated |= scores.estimated
        if not scores.estimated:
            self.best = max(self.best, scores.density)
        if scores.upper_bound is not None:
            self._bound = min(self._bound, max(self._largest_removed[-1], scores.upper_bound))

    def nothing_denser_in(self, scores: Scores) -> bool:
        return scores.upper_bound is not None and scores.upper_bound <= self.best

    def remove(self, nodes: Ids, coefficients: Floats, provable: bool) -> None:
        self._batches.append(nodes)
        self._coefficients.append(coefficients)
        largest = float(coefficients.max()) if provable else math.inf
        self._largest_removed.append(max(self._largest_removed[-1], largest))

    def order(self, left: Ids, coefficients: Floats, rounds: int) -> PeelOrder:
        """The nodes as they left. Each round is sorted by coefficient, unless it is ruled out."""
        places = np.cumsum([0, *map(len, self._batches)])
        bound = self._bound if len(left) else min(self._bound, self._largest_removed[-1])
        harmless = np.searchsorted(self._largest_removed[1:], self.best * (1 - ROUNDING))
        batches = zip([*self._batches, left], [*self._coefficients, coefficients], strict=True)
        order = [
            nodes if index < harmless else nodes[np.argsort(worth, kind="stable")]
            for index, (nodes, worth) in enumerate(batches)
        ]
        return PeelOrder(
            np.concatenate(order),
            places[: len(self._densities)],
            np.array(self._densities),
            bound if math.isfinite(bound) else None,
            self._estimated,
            rounds,
            int(places[harmless]),
        )
