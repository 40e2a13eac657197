"""Peeling in one pass over edges that come in random order, with memory that follows the nodes.

This is the one-pass algorithm of Mitrović and Pan, "Faster Streaming and Scalable Algorithms for
Finding Directed Dense Subgraphs in Large Graphs", with one store of edges for all guesses.

Each guess of |S| ÷ |T| has a set of live nodes, and the store holds every edge so far that lies
inside one of those sets. As the order is random, it is a uniform sample of each. Whenever it is
full, the guesses peel by its degrees until half of it is free. At the end it holds all the edges
of the sets that are left. A pair that peeling passes on the way becomes a candidate: its edges so
far are in the store, and later ones are counted as they pass, so its density is no estimate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.dense.directed.pairs import Pair
from relgraph._algorithms.dense.directed.side_peeling import (
    PairOrder,
    guesses,
    peel_in_rounds,
    side_by_side,
)
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.limits import default_edges_per_node, degree_bound
from relgraph._arrays import Ids, ids_where
from relgraph._graphs import ExplicitGraph
from relgraph._kernels.edge_stream import CANDIDATE_BITS, GUESS_BITS, NODE, admit, sift
from relgraph._runtime import current_job

_BYTES_PER_EDGE = 48
"""An edge in the store, and in the graph that is made of it, with the scratch for that."""
_BYTES_PER_NODE = 160
_SMALL_STORE = 2**21
"""By default, so many edges are held whatever the number of nodes."""
_FEWEST_PER_NODE = 16
"""The default store shrinks to fit the memory limit, but not below this."""
_VETERANS = 4
"""So many candidates stay when new ones come."""
_ALL_GUESSES = np.uint64(2**GUESS_BITS - 1)


@dataclass(frozen=True)
class Pass:
    """What one pass found, and what it took."""

    found: Dense
    most_held: int
    looked_sorted: bool
    """Whether edges were dropped on the word of a sample that was plainly not random."""


class OnePass:
    """Feed it all the edges, then finish. If directed, starts have even ids and ends odd ones."""

    def __init__(self, search: Search, *, directed: bool) -> None:
        self._search, self._directed = search, directed
        self._nodes = np.empty(0, NODE)
        self._store, self._held = np.empty((0, 2), np.int32), 0
        self._ratios: list[float] = []
        self._candidates: list[Pair] = []
        """Each weighs what it did when the tallies were last cleared."""
        self._tallies = np.zeros(1 << CANDIDATE_BITS, np.int64)
        self._rounds, self._looked_sorted = 0, False

    def feed(self, first: Ids, second: Ids, node_count: int) -> None:
        """Take more edges between ids below `node_count`. None is a repeat or a self-loop."""
        if node_count > len(self._nodes):
            added = np.zeros(max(node_count - len(self._nodes), len(self._nodes) // 4), NODE)
            added["marks"] = _ALL_GUESSES
            self._nodes = np.concatenate((self._nodes, added))
        while len(first):
            current_job().check()
            if self._held == len(self._store):
                self._make_room()
            room = self._store[self._held :]
            read, copied = admit(first, second, self._nodes, self._tallies, room)
            first, second, self._held = first[read:], second[read:], self._held + copied

    def finish(self, solve: Callable[[ExplicitGraph], Dense]) -> Pass:
        """`solve` searches a graph that is in memory."""
        degrees, graph = self._nodes["degree"].copy(), self._stored_graph()
        edge_count = int(degrees.sum()) // 2
        if not self._ratios:
            return Pass(solve(graph), edge_count, False)

        # Only within one guess is every edge between stored nodes itself in the store.
        finals = [peeled.best for peeled in self._peel(graph, 0)]
        live = self._live(finals.index(max(finals)))
        found = solve(graph.take(live)).lifted(live)
        self._settle_tallies()
        nodes, density, bound = found.nodes, found.density, degree_bound(graph, degrees)
        if (best := max(self._candidates)).density > density:
            nodes, density = np.sort(best.nodes), best.density
        found = Dense(
            min(density, bound), bound, rounds=self._rounds, nodes=nodes, graph_edges=edge_count
        )
        return Pass(found, len(self._store), self._looked_sorted)

    def capacity(self, node_count: int) -> int:
        """How many edges the store holds for so many nodes, or a refusal."""
        job, per_node = current_job(), self._search.edges_per_node
        least = (per_node or _FEWEST_PER_NODE) * max(node_count, 2)
        room = job.room + self._store.nbytes + self._nodes.nbytes
        if (size := least * _BYTES_PER_EDGE + node_count * _BYTES_PER_NODE) > room:
            raise job.refusal(
                size, f"a sample of {least:,} edges", "choose a smaller edges_per_node"
            )
        if per_node:
            return least
        fitting = (room - node_count * _BYTES_PER_NODE) / _BYTES_PER_EDGE
        wanted = default_edges_per_node(self._directed) * node_count
        return int(min(max(wanted, _SMALL_STORE), fitting))

    def _make_room(self) -> None:
        """Grow the store if enough new nodes have come, and otherwise peel."""
        capacity = self.capacity(int(np.count_nonzero(self._nodes["degree"])))
        if capacity > len(self._store) * 9 // 8:
            grown = np.empty((capacity, 2), np.int32)
            grown[: self._held] = self._store
            self._store = grown
            return
        graph = self._stored_graph()
        if not self._ratios:
            self._ratios = _shared_guesses(graph, self._search.delta)
            self._looked_sorted = _looks_sorted(self._store)
        until, passed = len(self._store) // 2, list[Pair]()
        while self._held > len(self._store) // 2:
            until //= 2
            passed = _densest([*passed, *self._thin(graph, until)], CANDIDATE_BITS - _VETERANS)
        self._nominate(passed)

    def _thin(self, graph: ExplicitGraph, until: int) -> list[Pair]:
        """Peel each guess down to so many stored edges, and drop those that no guess needs.

        Returns the best pair that each guess passed.
        """
        # A node that has not come yet loses nothing by staying live.
        marks = np.where(self._nodes["degree"] > 0, np.uint64(0), _ALL_GUESSES)
        passed = []
        for guess, peeled in enumerate(self._peel(graph, until)):
            marks[peeled.rest] |= np.uint64(1 << guess)
            passed.append(peeled.best)
        self._nodes["marks"] = marks | (self._nodes["marks"] & ~_ALL_GUESSES)
        self._held = sift(self._store[: self._held], self._nodes)
        return passed

    def _peel(self, graph: ExplicitGraph, until: int) -> Iterator[PairOrder]:
        def peel_for(guess: int) -> PairOrder:
            ratio, epsilon = self._ratios[guess], self._search.epsilon
            return peel_in_rounds(graph, ratio, epsilon, self._live(guess), until=until)

        rounds = 0
        for peeled in side_by_side(peel_for, range(len(self._ratios))):
            rounds = max(rounds, peeled.rounds)
            yield peeled
        self._rounds += rounds

    def _live(self, guess: int) -> Ids:
        marked = (self._nodes["marks"] & np.uint64(1 << guess)) > 0
        return ids_where(marked & (self._nodes["degree"] > 0))

    def _nominate(self, pairs: list[Pair]) -> None:
        """Count the edges of these pairs from now on, in place of the weaker candidates.

        A pair looks too dense in the sample that it was picked from, so later edges must judge.
        """
        self._settle_tallies()
        self._candidates = _densest(self._candidates, _VETERANS) + pairs
        marks = self._nodes["marks"]
        marks &= _ALL_GUESSES
        for place, candidate in enumerate(self._candidates):
            marks[candidate.nodes] |= np.uint64(1 << (GUESS_BITS + place))

    def _settle_tallies(self) -> None:
        sets = np.flatnonzero(self._tallies)
        self._candidates = [
            replace(pair, weight=pair.weight + int(self._tallies[sets] @ (sets >> place & 1)))
            for place, pair in enumerate(self._candidates)
        ]
        self._tallies[sets] = 0

    def _stored_graph(self) -> ExplicitGraph:
        first, second = self._store[: self._held].T
        graph = ExplicitGraph.from_edges(first, second, len(self._nodes))
        if not self._directed:
            return graph
        return replace(graph, is_end=np.arange(graph.node_count) % 2 == 1, directed=True)


def _densest(pairs: list[Pair], count: int) -> list[Pair]:
    """The best few that have any weight. Guesses often agree, so look-alikes count once."""
    distinct = {(pair.weight, pair.starts, pair.ends): pair for pair in pairs if pair.weight}
    return sorted(distinct.values())[-count:]


def _shared_guesses(sample: ExplicitGraph, delta: float) -> list[float]:
    """The guesses that the sample calls for, further apart if there are more of them than marks."""
    while len(ratios := guesses(sample, delta)) > GUESS_BITS:
        delta *= delta
    return ratios


def _looks_sorted(edges: Ids) -> bool:
    """Whether an edge has the same start, or end, as the one before far more often than by luck."""
    for column in edges.T:
        by_luck = ((np.bincount(column) / len(column)) ** 2).sum()
        if np.mean(column[1:] == column[:-1]) > 2 * by_luck + 0.25:
            return True
    return False
