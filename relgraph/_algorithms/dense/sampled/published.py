"""One pass by the published sampling and constants, under which the guarantee is proven.

This is Algorithm 4 of Mitrović and Pan, "Faster Streaming and Scalable Algorithms for Finding
Directed Dense Subgraphs in Large Graphs". Each guess of |S| ÷ |T| keeps edges of its own, and draws
a new sample for each step of peeling. The pairs of a guess are nested, so one tally gives the true
density of them all, where the paper's program estimates it.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from itertools import count

import numpy as np

from relgraph._algorithms.dense.directed.pairs import Pair
from relgraph._algorithms.dense.directed.side_peeling import peel_sides, spaced_ratios
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.limits import (
    Sampled,
    Solve,
    certified,
    graph_of,
    looks_sorted,
)
from relgraph._arrays import Ids, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import ExplicitGraph
from relgraph._graphs.randomness import uniform
from relgraph._runtime import current_job

_SHORTEST_LOOK = 4096
"""A guess filters at least this many edges at a time, however few it needs."""


class PublishedPass:
    """A `StreamSearch` over `edge_count` edges, between ids below `id_count`."""

    def __init__(
        self,
        search: Search,
        id_count: int,
        edge_count: int,
        *,
        directed: bool,
        ratios: list[float] | None = None,
    ) -> None:
        keys = max(id_count // (2 if directed else 1), 2)
        xi = search.edges_per_node or 60 * math.log(keys) / search.epsilon / search.epsilon
        batch = math.ceil(min(keys * xi, edge_count + 1))
        current_job().require(
            16 * batch,
            f"a sample of {batch:,} edges",
            'choose a larger epsilon, or sampling="shared"',
        )
        if ratios is None:
            # Without a sample to peel on, all guesses would end alike.
            differ = directed and batch < edge_count
            ratios = spaced_ratios(1 / keys, keys, search.delta) if differ else [1.0]
        self._guesses = [
            _Guess(search, ratio, id_count, edge_count, batch, xi, directed) for ratio in ratios
        ]
        self._degrees = np.zeros(id_count, np.int64)
        self._most_held, self._looked_sorted = 0, False

    def feed(self, first: Ids, second: Ids, id_count: int) -> None:
        if id_count > len(self._degrees):
            raise RelgraphError(
                'sampling="paper" needs a node_count of at least the number of keys; raise it'
            )
        if not self._degrees.any() and len(first) > 1:
            self._looked_sorted = looks_sorted(first, second)
        edges = np.stack((first, second), axis=1)
        np.add.at(self._degrees, edges.ravel(), 1)
        for guess in self._guesses:
            guess.feed(edges)
        self._most_held = max(self._most_held, sum(guess.held for guess in self._guesses))

    def finish(self, solve: Solve) -> Sampled:
        rounds = max(guess.rounds for guess in self._guesses)
        if not rounds:
            return Sampled(solve(self._guesses[0].rest()), self._guesses[0].held)
        finals = [guess.best() for guess in self._guesses]
        rest = self._guesses[finals.index(max(finals))].rest()
        best = max(Pair.counted(rest, solve(rest).nodes), *finals)
        best = Pair.of(rest, best.nodes[self._degrees[best.nodes] > 0], best.weight)
        held = min(self._most_held, int(self._degrees.sum()) // 2)
        return Sampled(certified(rest, best, self._degrees, rounds), held, self._looked_sorted)


class _Guess:
    """One guess, which holds every edge so far inside its pair. s, p and xi are as in the paper."""

    def __init__(
        self,
        search: Search,
        ratio: float,
        id_count: int,
        edge_count: int,
        batch: int,
        xi: float,
        directed: bool,
    ) -> None:
        self.held, self.rounds = 0, 0
        self._search, self._ratio, self._directed = search, ratio, directed
        self._unread = edge_count
        self._survived = np.zeros(id_count, np.int32)
        """How many rounds each node has stayed for. The pair is those that stayed for all."""
        self._dropped = np.zeros(0, np.int64)
        """How many edges each round took out of the pair, whether they came before it or after."""
        self._parts = [np.empty((0, 2), np.int32)]
        self._requests = self._steps(batch, xi)
        self._wanted, self._only_inside = 0, False

    def feed(self, edges: Ids) -> None:
        while len(edges):
            current_job().check()
            while not self._wanted:
                self._wanted, self._only_inside = next(self._requests)
            taken = edges[: max(self._wanted, _SHORTEST_LOOK)]
            if self._only_inside:
                places = np.flatnonzero(self._survival(taken) == self.rounds)[: self._wanted]
                self._wanted -= len(places)
                taken = taken if self._wanted else taken[: places[-1] + 1]
            else:
                taken = taken[: self._wanted]
                self._wanted -= len(taken)
            self._keep_inside(taken)
            edges, self._unread = edges[len(taken) :], self._unread - len(taken)

    def rest(self) -> ExplicitGraph:
        return self._graph(np.concatenate(self._parts))

    def best(self) -> Pair:
        """After the stream: the best pair on the way, or from peeling the edges that are held."""
        rest, live = self.rest(), ids_where(self._survived == self.rounds)
        best = peel_sides(rest, self._ratio, self._search.epsilon, live).best
        for past in range(self.rounds):
            weight = self.held + int(self._dropped[past:].sum())
            best = max(best, Pair.of(rest, ids_where(self._survived >= past), weight))
        return best

    def _steps(self, batch: int, xi: float) -> Iterator[tuple[int, bool]]:
        """The algorithm. It yields how many edges to read next, and if only inner ones count."""
        from scipy.special import bdtrik

        shrunk, seed = 1 - self._search.epsilon, self._search.seed
        for draw in count(1):
            earlier, unread = self.held, self._unread
            yield batch, False
            fresh, known = self.held - earlier, self.held
            s = shrunk * fresh / batch * unread + earlier
            if fresh < 2 * xi or shrunk * s < batch:
                break
            p, coins = batch / (shrunk * s), uniform(known + 1, seed, draw << 40)
            trials, chosen = int(s) - known, np.flatnonzero(coins[1:] < p)
            # The inverse of the binomial distribution, since NumPy's draws change with its version.
            yield math.ceil(bdtrik(coins[0], trials, p)) if trials > 0 else 0, True
            edges = np.concatenate(self._parts)
            self._peel(np.concatenate((edges[chosen], edges[known:])))
            self._parts, self.held = [edges[:0].copy()], 0
            self._keep_inside(edges)
            del edges, coins
        while True:
            yield sys.maxsize, False

    def _peel(self, sample: Ids) -> None:
        """Drop the nodes of one side that have at most 1 + ε times its mean degree."""
        side = ids_where(self._survived == self.rounds)
        self._survived[side] += 1
        if self._directed:
            starts, ends = side[side % 2 == 0], side[side % 2 == 1]
            side = starts if len(starts) >= self._ratio * len(ends) else ends
        degrees = np.bincount(sample.ravel(), minlength=len(self._survived))[side]
        self._survived[side[degrees <= (1 + self._search.epsilon) * degrees.mean()]] -= 1
        self.rounds, self._dropped = self.rounds + 1, np.append(self._dropped, 0)

    def _keep_inside(self, edges: Ids) -> None:
        if self.rounds:
            survival = self._survival(edges)
            self._dropped += np.bincount(survival, minlength=self.rounds)[: self.rounds]
            edges = edges[survival == self.rounds]
        self._parts.append(edges)
        self.held += len(edges)

    def _survival(self, edges: Ids) -> Ids:
        rounds: Ids = np.minimum(self._survived[edges[:, 0]], self._survived[edges[:, 1]])
        return rounds

    def _graph(self, edges: Ids) -> ExplicitGraph:
        return graph_of(edges[:, 0], edges[:, 1], len(self._survived), directed=self._directed)
