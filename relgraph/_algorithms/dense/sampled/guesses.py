"""A set of live nodes for each guess of |S| ÷ |T|, all peeled on one sample of their edges."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from relgraph._algorithms.dense.directed.pairs import Pair
from relgraph._algorithms.dense.directed.side_peeling import PairOrder, guesses, peel_sides
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.limits import Solve, graph_of
from relgraph._algorithms.threads import in_parallel
from relgraph._arrays import Ids, ids_where
from relgraph._graphs import ExplicitGraph
from relgraph._kernels.edge_stream import CANDIDATE_BITS, GUESS_BITS, NODE, sift

ALL_GUESSES = np.uint64(2**GUESS_BITS - 1)


class Guesses:
    """Each guess peels its own set of *live* nodes. A node has one bit, its *mark*, for each.

    A node takes part once an edge has given it a degree.
    """

    def __init__(self, search: Search, *, directed: bool) -> None:
        self.nodes = np.empty(0, NODE)
        self.ratios: list[float] = []
        """The guesses, which are chosen from the first sample."""
        self.rounds = 0
        self._search, self._directed = search, directed

    def extend(self, id_count: int) -> None:
        if id_count > len(self.nodes):
            added = np.zeros(max(id_count - len(self.nodes), len(self.nodes) // 4), NODE)
            added["marks"] = ALL_GUESSES
            self.nodes = np.concatenate((self.nodes, added))

    def graph_of(self, first: Ids, second: Ids) -> ExplicitGraph:
        return graph_of(first, second, len(self.nodes), directed=self._directed)

    def halve(self, sample: Ids) -> tuple[int, list[Pair]]:
        """Peel until at most half of these edges are inside any guess, and move those to the front.

        Returns their number, and the best pairs that were passed, as the sample weighs them.
        """
        graph = self.graph_of(*sample.T)
        self.ratios = self.ratios or _markable_guesses(graph, self._search.delta)
        held, until, passed = len(sample), len(sample) // 2, list[Pair]()
        while held > len(sample) // 2:
            until //= 2
            # A node with no edge so far stays live in every guess.
            marks = np.where(self.nodes["degree"] > 0, np.uint64(0), ALL_GUESSES)
            for guess, peeled in enumerate(self._peel(graph, until)):
                marks[peeled.rest] |= np.uint64(1 << guess)
                passed = densest_few([*passed, peeled.best], CANDIDATE_BITS)
            self.nodes["marks"] = marks | (self.nodes["marks"] & ~ALL_GUESSES)
            held = sift(sample[:held], self.nodes)
        return held, passed

    def finish(self, rest: ExplicitGraph, solve: Solve) -> Pair:
        """The best pair, given all the edges that are inside any guess."""
        # `rest` has all edges among the live nodes of one guess, but not those across guesses.
        finals = [peeled.best for peeled in self._peel(rest, 0)]
        live = self._live(finals.index(max(finals)))
        return max(Pair.counted(rest, live[solve(rest.take(live)).nodes]), *finals)

    def _peel(self, graph: ExplicitGraph, until: int) -> Iterator[PairOrder]:
        def peel_for(guess: int) -> PairOrder:
            ratio, epsilon = self.ratios[guess], self._search.epsilon
            return peel_sides(graph, ratio, epsilon, self._live(guess), until=until)

        rounds = 0
        for peeled in in_parallel(peel_for, range(len(self.ratios))):
            rounds = max(rounds, peeled.rounds)
            yield peeled
        self.rounds += rounds

    def _live(self, guess: int) -> Ids:
        marked = (self.nodes["marks"] & np.uint64(1 << guess)) > 0
        return ids_where(marked & (self.nodes["degree"] > 0))


def densest_few(pairs: list[Pair], count: int) -> list[Pair]:
    """The `count` best pairs with any weight, ascending. Those of equal figures count once."""
    distinct = {(pair.weight, pair.starts, pair.ends): pair for pair in pairs if pair.weight}
    return sorted(distinct.values())[-count:]


def _markable_guesses(sample: ExplicitGraph, delta: float) -> list[float]:
    """The guesses for this sample, spaced further apart if a node has too few bits for them."""
    while len(ratios := guesses(sample, delta)) > GUESS_BITS:
        delta *= delta
    return ratios
