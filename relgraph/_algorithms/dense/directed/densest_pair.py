"""Finding the densest pair: peel for each guess of |S| ÷ |T|, then close the gaps by cuts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from relgraph._algorithms.dense.directed.bounds import Envelope
from relgraph._algorithms.dense.directed.cuts import RatioCore
from relgraph._algorithms.dense.directed.pairs import best_star, climb
from relgraph._algorithms.dense.directed.side_peeling import (
    PairOrder,
    guesses,
    peel_by_cost,
    peel_sides,
)
from relgraph._algorithms.dense.engine.result import ROUNDING, Curve, Dense
from relgraph._algorithms.dense.engine.search import LIMITS, DenseStrategy, Search
from relgraph._algorithms.dense.engine.tightening import tighten
from relgraph._algorithms.dense.exact.hypergraph import cut_bytes, require_room
from relgraph._algorithms.threads import in_parallel
from relgraph._errors import RelgraphError
from relgraph._graphs import ExplicitGraph
from relgraph._planning.planner import Strategy
from relgraph._runtime import current_job

_FINER_GUESSES = (1 / 2, 2 / 3, 5 / 6, 1, 6 / 5, 3 / 2, 2)
"""`auto` peels again at these multiples of the best pair's own ratio."""


def densest_pair(graph: ExplicitGraph, search: Search) -> Dense:
    """The densest pair by one of the methods "batch", "peel", "auto" and "exact"."""
    if graph.priors is not None:
        raise RelgraphError(
            "the density of a directed pair has no place for node_weight; leave it out, or use "
            'kind="bipartite"'
        )
    if not graph.total_weight:
        return Dense.nothing()
    state = PairSearch(graph, search)
    ratios = guesses(graph, search.delta, state.best.density)
    if search.method == "peel" or not search.epsilon:
        state.peel(ratios, lambda ratio: peel_by_cost(graph, ratio))
    else:
        state.peel(ratios, lambda ratio: peel_sides(graph, ratio, search.epsilon))
    if search.method != "peel" and search.refine:
        state.best = climb(graph, state.best)
    if search.method in ("peel", "batch"):
        return state.found
    # A tolerance of 0 goes on after the proof, to find the largest of the densest pairs.
    passes = chain(state.finer_guesses(), state.cuts())
    return tighten(state.found, passes, search, search.tolerance or None)


STRATEGY: DenseStrategy = Strategy(
    "directed pair",
    {
        "auto": ("epsilon", "delta", *LIMITS),
        "peel": ("delta",),
        "batch": ("epsilon", "delta", "refine"),
        "exact": ("tolerance",),
    },
    lambda task: densest_pair(task.graph.built(), task.options),
    supports=lambda task: task.graph.directed,
    passes=25,
    description="peels for several ratios of |S| to |T|, and cuts where that is cheap",
)


class PairSearch:
    """The best pair so far, and what is proven of all others."""

    def __init__(self, graph: ExplicitGraph, search: Search) -> None:
        self.best = best_star(graph)
        self._graph, self._search = graph, search
        self._envelope = Envelope(graph)
        self._cut_at: set[Fraction] = set()
        self._rounds, self._curve = 0, Curve()

    @property
    def found(self) -> Dense:
        density = self.best.density * self._graph.unit
        bound = self._envelope.bound * self._graph.unit * (1 + ROUNDING / 2)
        # The envelope may still peak at a ratio that no pair can have.
        proven = not self._envelope.open_ratio(self.best.squared_density, self._cut_at)
        return Dense(
            density,
            density if proven else bound,
            rounds=self._rounds,
            curve=self._curve,
            nodes=np.sort(self.best.nodes),
            graph_edges=self._graph.stored_entries // 2,
        )

    def peel(self, ratios: list[float], peel_for: Callable[[float], PairOrder]) -> None:
        """Peel for each of the ratios in parallel, and keep the best pair and all the lines."""
        leader = None
        for done, peeled in enumerate(in_parallel(peel_for, ratios), 1):
            self._envelope.add(peeled.line)
            self._rounds = max(self._rounds, peeled.rounds)
            if leader is None or leader.best < peeled.best:
                leader = peeled
            current_job().report(done / len(ratios))
        if leader and not leader.best < self.best:
            self.best, self._curve = leader.best, leader.curve

    def finer_guesses(self) -> Iterator[Dense]:
        """One more pass of peeling, with guesses close around the best pair's ratio."""
        graph, epsilon = self._graph, self._search.epsilon / 4
        ratios = [float(self.best.ratio) * factor for factor in _FINER_GUESSES]
        self.peel(ratios, lambda ratio: peel_sides(graph, ratio, epsilon))
        self.best = climb(graph, self.best)
        yield self.found

    def cuts(self) -> Iterator[Dense]:
        """Cut at the best pair's ratio, and then at each ratio that may still hold one as dense."""
        graph, job = self._graph, current_job()
        must_finish = self._search.method == "exact" or self._search.tolerance is not None
        allowance = job.costs.directed_cut_edges
        while ratio := self._next_ratio():
            core = RatioCore.for_ratio(graph, ratio, self.best)
            allowance -= core.edge_count + graph.stored_entries // 64
            if must_finish:
                instead = 'use method="auto" without a tolerance'
                require_room(core.edge_count, 2, graph.weighted, instead)
            elif allowance < 0 or not job.fits(cut_bytes(core.edge_count, 2, graph.weighted)):
                return
            pair, line = core.cut()
            self._cut_at.add(ratio)
            self._envelope.add(line)
            self.best = max(self.best, pair or self.best)
            yield self.found

    def _next_ratio(self) -> Fraction | None:
        if self.best.ratio not in self._cut_at:
            return self.best.ratio
        return self._envelope.open_ratio(self.best.squared_density, self._cut_at)
