"""The densest pair of a directed graph, in few rounds.

These are the two algorithms for massively parallel computation (MPC) of Mitrović and Pan, "Faster
Streaming and Scalable Algorithms for Finding Directed Dense Subgraphs in Large Graphs". The driver
holds a pair (S, T) for each guess of |S| ÷ |T|, and the cluster the edges inside any of them. In a
round the driver draws as many of those as it can hold, and peels on that sample. Where it can hold
only a few for each node, it first gets exact degrees, which stay exact for as long as only one
side is peeled.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from relgraph._algorithms.dense.directed.bounds import bound_from_degrees
from relgraph._algorithms.dense.directed.pairs import Pair, best_partners
from relgraph._algorithms.dense.directed.side_peeling import (
    peel_sides,
    ratio_range,
    spaced_ratios,
)
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._algorithms.dense.engine.search import Search
from relgraph._arrays import Counts, Ids, Mask, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import ExplicitGraph
from relgraph._spark.cluster import BYTES_PER_ROW
from relgraph._spark.graphs import ListedGraph
from relgraph._spark.results import ClusterDense
from relgraph._spark.undirected import solve_on_driver

_SUPER_LINEAR = 16
"""If the driver holds this many edges for each node, samples suffice without exact degrees."""
_THINNEST_SAMPLE = 2
"""Peeling on a sample stops when it has only this many edges for each remaining node."""
_SHARE_FOR_A_PAIR = 0.25
"""It also stops once a pair's edges fit in this share of the driver. All pairs must fit
together."""
_MOST_GUESSES = 60
"""Each guess takes one bit of a node's 64-bit mark."""
_CLIMBERS = 3
_MOST_CLIMBS = 8
_WORTHWHILE_GAIN = 1.002


@dataclass(eq=False)
class _Guess:
    """One guess of |S| ÷ |T|, with the nodes not yet peeled and the best pair so far."""

    ratio: float
    live: Mask
    best: Pair

    def offer(self, pair: Pair) -> None:
        self.best = max(self.best, pair, key=lambda pair: pair.density)


def densest_pair(graph: ListedGraph, search: Search) -> ClusterDense:
    """The densest pair found. method="batch" draws no samples: each round peels one side."""
    return _PairSearch(graph, search).run()


class _PairSearch:
    def __init__(self, graph: ListedGraph, search: Search) -> None:
        self._graph, self._search, self._cluster = graph, search, graph.cluster
        self._require(2 * BYTES_PER_ROW)
        self._ids = np.arange(graph.id_count)
        self._is_end = self._ids >= (graph.first_end or 0)
        self._capacity = self._cluster.room // BYTES_PER_ROW - graph.id_count
        """How many edges the driver can hold."""
        (self._degrees,) = self._links(graph, [np.ones(graph.id_count, np.bool_)])
        self._known = 0.0
        """The highest density that has been counted exactly."""

    def run(self) -> ClusterDense:
        graph, plain = self._graph, self._search.method == "batch"
        if not self._degrees.any():
            return ClusterDense(0.0, 0.0, rounds=1, nodes=graph.nodes.frame.limit(0), size=0)
        guesses, rest, rounds = self._guesses(), graph, 0
        while True:
            active = [guess for guess in guesses if guess.live.any()]
            if active and (plain or self._capacity < _SUPER_LINEAR * graph.id_count):
                pairs = [guess.live for guess in active]
                degrees = self._links(rest, pairs) if rounds else [self._degrees] * len(active)
                for guess, own in zip(active, degrees, strict=True):
                    (self._peel_plainly if plain else self._peel_one_side)(guess, own)
            rest, rounds = self._inside(rest, guesses), rounds + 1
            if rest.layers[0].count <= self._capacity:
                break
            if not plain:
                self._peel_on_sample(rest, active, rounds)
        dense, ids = solve_on_driver(rest, Search(seed=self._search.seed))
        passed = (self._mask(guess.best.nodes) for guess in guesses)
        best = self._climbed([self._mask(ids), *self._centres(), *passed])
        nodes, size = self._cluster.frame(node=self._ids[np.sort(best.nodes)]), len(best.nodes)
        density = best.density * graph.unit
        found = ClusterDense(density, None, False, rounds, dense.curve, nodes=nodes, size=size)
        return found.bounded_by(self._bound() * graph.unit)

    def _guesses(self) -> list[_Guess]:
        degrees, live = self._degrees, self._degrees > 0
        self._known = self._best_partner(live, degrees).density
        least, most = ratio_range(degrees[~self._is_end], degrees[self._is_end], self._known)
        count = len(ratios := spaced_ratios(least, most, self._search.delta))
        if count > _MOST_GUESSES:
            enough = math.ceil(100 * (most / least) ** (1 / (_MOST_GUESSES - 1))) / 100
            raise RelgraphError(
                f"delta={self._search.delta} makes {count} guesses of |S| ÷ |T|, and Spark takes "
                f'{_MOST_GUESSES}; use method="sample" with delta={enough}'
            )
        self._require(10 * count)
        whole = Pair(ids_where(live), 0, 0, 0)
        return [_Guess(ratio, live.copy(), whole) for ratio in ratios]

    def _peel_plainly(self, guess: _Guess, degrees: Counts) -> None:
        """Drop one side's nodes of low degree, as Bahmani, Kumar and Vassilvitskii do."""
        side, other = self._side_to_peel(guess)
        if len(side) and len(other):
            guess.offer(self._best_partner(guess.live, degrees * guess.live))
            low = degrees[side] <= (1 + self._search.epsilon) * degrees[side].mean()
            guess.live[side[low]] = False
        else:
            guess.live[:] = False

    def _peel_one_side(self, guess: _Guess, degrees: Counts) -> None:
        """Peel the side that is too large for the guessed ratio, until the sides are in balance.

        Also drop the nodes that no best pair of about this ratio can contain: a start whose degree
        is below density ÷ 2√ratio, and likewise an end.
        """
        pair = self._best_partner(guess.live, degrees * guess.live)
        guess.offer(pair)
        self._known = max(self._known, pair.density)
        root, slack = math.sqrt(guess.ratio), 2 * self._search.delta**0.25
        guess.live &= degrees >= self._known / slack * np.where(self._is_end, root, 1 / root)
        side, other = self._side_to_peel(guess)
        if len(side) and len(other):
            balanced = len(other) * (1 / guess.ratio if self._is_end[side[0]] else guess.ratio)
            kept = int(min(balanced, len(side) / (1 + self._search.epsilon)))
            guess.live[side[np.argsort(-degrees[side], kind="stable")[kept:]]] = False
        else:
            guess.live[:] = False

    def _peel_on_sample(self, rest: ListedGraph, guesses: Sequence[_Guess], draw: int) -> None:
        """Peel each pair until its sample is too sparse. The largest loses at least half its
        edges."""
        rate = self._capacity / rest.layers[0].count
        word = sql.xxhash64("source", "target", sql.lit(f"{self._search.seed} {draw}"))
        drawn = rest.edges.where(sql.pmod(word, sql.lit(2**40)) < rate * 2**40)
        sample = rest.on_driver(drawn, self._ids)
        self._cluster.on_driver(lambda: self._peel_all(sample, guesses, rate))

    def _peel_all(self, sample: ExplicitGraph, guesses: Sequence[_Guess], rate: float) -> None:
        half = max(Pair.counted(sample, ids_where(guess.live)).weight for guess in guesses) // 2
        edge = sample.total_weight / max(sample.stored_entries // 2, 1)
        until = min(half, int(rate * self._capacity * _SHARE_FOR_A_PAIR * edge))
        for guess in guesses:
            nodes = ids_where(guess.live)
            peeled = peel_sides(sample, guess.ratio, self._search.epsilon, nodes, until=until)
            left = len(nodes) - np.arange(len(peeled.weights))
            thin = peeled.weights < np.minimum(half, _THINNEST_SAMPLE * edge * left)
            if thin.any():
                peeled = replace(peeled, weights=peeled.weights[: thin.argmax() + 1])
            guess.offer(replace(peeled.best, weight=round(peeled.best.weight / rate)))
            guess.live = self._mask(peeled.rest if half else nodes[:0])

    def _climbed(self, pairs: Sequence[Mask]) -> Pair:
        """Count the candidates on all edges, and improve the best few one side at a time."""
        density = 0.0
        for _ in range(_MOST_CLIMBS):
            better = map(self._best_partner, pairs, self._links(self._graph, pairs))
            distinct = {pair.density: pair for pair in better}
            leaders = [distinct[key] for key in sorted(distinct, reverse=True)[:_CLIMBERS]]
            if leaders[0].density < density * _WORTHWHILE_GAIN:
                break
            pairs, density = [self._mask(pair.nodes) for pair in leaders], leaders[0].density
        return leaders[0]

    def _best_partner(self, members: Mask, links: Counts) -> Pair:
        """The best pair that keeps one side of these, given each node's links to them."""
        pairs = best_partners(ids_where(members), links, self._is_end)
        return max(pairs, key=lambda pair: pair.density)

    def _centres(self) -> list[Mask]:
        """The start and the end of highest degree. The star around each is a candidate."""
        sides = self._sides(self._degrees > 0)
        return [self._mask(side[[self._degrees[side].argmax()]]) for side in sides]

    def _bound(self) -> float:
        out_degrees, in_degrees = (self._degrees[side] for side in self._sides(self._degrees > 0))
        if self._graph.weighted:
            return math.sqrt(int(out_degrees.max()) * int(in_degrees.max())) * (1 + ROUNDING)
        return bound_from_degrees(out_degrees, in_degrees) * (1 + ROUNDING)

    def _links(self, graph: ListedGraph, pairs: Sequence[Mask]) -> Iterator[Counts]:
        """For each pair, the weight of every node's edges to its members. One pass."""
        sums = (f"sum(weight * (shiftright(mark, {bit}) & 1)) s{bit}" for bit in range(len(pairs)))
        marked = graph.links.join(self._marks(pairs).toDF("other", "mark"), "other")
        nodes, *columns = marked.groupBy("node").agg(*map(sql.expr, sums)).toArrow().columns
        for column in columns:
            links = np.zeros(len(self._ids), np.int64)
            links[nodes.to_numpy()] = column.to_numpy()
            yield links

    def _inside(self, rest: ListedGraph, guesses: Sequence[_Guess]) -> ListedGraph:
        """The edges that lie inside any of the pairs."""
        if rest is self._graph and all(guess.live[self._degrees > 0].all() for guess in guesses):
            return rest
        marks = self._marks([guess.live for guess in guesses])
        edges = rest.edges.join(marks.toDF("source", "ours"), "source")
        edges = edges.join(marks.toDF("target", "theirs"), "target").where("(ours & theirs) != 0")
        inside = replace(rest, layers=(self._cluster.keep(edges.select(rest.edges.columns)),))
        self._cluster.release(*(rest.layers if rest is not self._graph else ()))
        return inside

    def _marks(self, pairs: Sequence[Mask]) -> DataFrame:
        marks = np.zeros(len(self._ids), np.int64)
        for bit, members in enumerate(pairs):
            marks[members] |= 1 << bit
        return self._cluster.frame(node=self._ids[marks != 0], mark=marks[marks != 0])

    def _side_to_peel(self, guess: _Guess) -> tuple[Counts, Counts]:
        starts, ends = self._sides(guess.live)
        return (starts, ends) if len(starts) >= guess.ratio * len(ends) else (ends, starts)

    def _sides(self, members: Mask) -> tuple[Counts, Counts]:
        return self._ids[members & ~self._is_end], self._ids[members & self._is_end]

    def _mask(self, nodes: Counts | Ids) -> Mask:
        members = np.zeros(len(self._ids), np.bool_)
        members[nodes] = True
        return members

    def _require(self, bytes_per_node: int) -> None:
        count = self._graph.id_count
        self._cluster.require(count * bytes_per_node, f"a directed graph of {count:,} nodes")
