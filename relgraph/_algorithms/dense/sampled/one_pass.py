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

import math
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.directed.pairs import Pair
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.guesses import ALL_GUESSES, Guesses, densest_few
from relgraph._algorithms.dense.sampled.limits import (
    Sampled,
    Solve,
    certified,
    looks_sorted,
    store_size,
)
from relgraph._arrays import Ids
from relgraph._kernels.edge_stream import CANDIDATE_BITS, GUESS_BITS, admit
from relgraph._runtime import current_job

_VETERANS = 4
"""How many of the best candidates stay when new ones come."""


class OnePass:
    """A `StreamSearch` over at most `rows` rows."""

    def __init__(self, search: Search, rows: float = math.inf, *, directed: bool) -> None:
        self._search, self._rows, self._directed = search, rows, directed
        self._guesses = Guesses(search, directed=directed)
        self._store, self._held = np.empty((0, 2), np.int32), 0
        self._candidates: list[Pair] = []
        """Each has the weight that it had when `_tallies` was last cleared."""
        self._tallies = np.zeros(1 << CANDIDATE_BITS, np.int64)
        self._looked_sorted = False

    def feed(self, first: Ids, second: Ids, id_count: int) -> None:
        self._guesses.extend(id_count)
        while len(first):
            current_job().check()
            if self._held == len(self._store):
                self._make_room()
            room = self._store[self._held :]
            read, copied = admit(first, second, self._guesses.nodes, self._tallies, room)
            first, second, self._held = first[read:], second[read:], self._held + copied
            del room  # It would keep a store that has been replaced.

    def finish(self, solve: Solve) -> Sampled:
        guesses, capacity = self._guesses, len(self._store)
        graph = guesses.graph_of(*self._store[: self._held].T)
        del self._store
        if not guesses.ratios:
            return Sampled(solve(graph), self._held)
        self._settle_tallies()
        best = max([guesses.finish(graph, solve), *self._candidates])
        found = certified(graph, best, guesses.nodes["degree"].copy(), guesses.rounds)
        return Sampled(found, capacity, self._looked_sorted)

    def _make_room(self) -> None:
        """Grow the store if enough new nodes have come, and otherwise peel."""
        nodes, store = self._guesses.nodes, self._store
        capacity = store_size(
            self._search,
            int(np.count_nonzero(nodes["degree"])),
            directed=self._directed,
            rows=self._rows,
            held=store.nbytes + nodes.nbytes,
        )
        if capacity > len(store) * 9 // 8:
            self._store = np.empty((int(min(capacity, self._rows)), 2), np.int32)
            self._store[: self._held] = store
            return
        if not self._guesses.ratios:
            self._looked_sorted = looks_sorted(*store.T)
        self._held, passed = self._guesses.halve(store)
        self._nominate(passed[_VETERANS - CANDIDATE_BITS :])

    def _nominate(self, pairs: list[Pair]) -> None:
        """Count the edges of these pairs from now on, in place of the weaker candidates.

        A pair looks too dense in the sample that it was picked from, so later edges must judge.
        """
        self._settle_tallies()
        self._candidates = densest_few(self._candidates, _VETERANS) + pairs
        marks = self._guesses.nodes["marks"]
        marks &= ALL_GUESSES
        for place, candidate in enumerate(self._candidates):
            marks[candidate.nodes] |= np.uint64(1 << (GUESS_BITS + place))

    def _settle_tallies(self) -> None:
        """Add the edges that were tallied to the candidates' weights, and clear the tallies."""
        sets = np.flatnonzero(self._tallies)
        self._candidates = [
            replace(pair, weight=pair.weight + int(self._tallies[sets] @ (sets >> place & 1)))
            for place, pair in enumerate(self._candidates)
        ]
        self._tallies[sets] = 0
