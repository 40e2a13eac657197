"""Degrees from several propagations of KMV sketches, and how far they can be trusted.

Take the last ranks of t full sketches of size k, of a set of d among n nodes. Their sum × (d + 1)
÷ (n + 1) varies less than a Gamma(kt) variable. So by Chernoff's bound, the estimate of d + 1 is
too high by the factor eˢ with a chance below exp(−kt × s² ÷ (2 + s)), and likewise too low.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._graphs.sketches import CANNOT_SKETCH, sketch_width
from relgraph._kernels.randomness import random_words
from relgraph._kernels.sketches import NO_RANK

_TALLIES = 8
"""The passes are summed in up to this many groups, whose differences show the noise."""
_PEERS = 128
"""A node's peers are about this many nodes whose visits cost about as much as its own."""
_LEAST_NOISE = 0.5
"""Estimates move towards their peers only if noise makes this share of the spread among them. Below
it, moving gains little and breaks true ties."""
_LONGEST_PULL = 3
"""An estimate moves by at most this many standard errors, so a true outlier stays one."""


@dataclass(frozen=True)
class Sketching:
    size: int
    count: int
    seed: int
    certainty: float = 8
    """−ln of the chance that one test for an early stop errs. This is four standard errors."""
    guaranteed: bool = False
    """Whether estimates must keep their proven error, rather than be as good as they can."""

    @classmethod
    def within(
        cls, epsilon: float, confidence: float, estimates: float, size: int, seed: int
    ) -> Sketching:
        """Enough sketches to order any two of `estimates` counts, if they differ by epsilon."""
        error = epsilon / (2 + epsilon)
        # The bound is on a degree + 2, before rounding. Degrees below `size` − 1 are exact.
        error = max(error / 2, error - 0.5 / (size - 1)) * (size - 1) / (size + 1)
        # Half of the risk is for the estimates, in two directions, and half for stopping early.
        certainty, margin = math.log(4 * max(estimates, 1) / (1 - confidence)), math.log1p(error)
        count = math.ceil(certainty * (2 + margin) / max(margin**2, 1e-30) / size)
        return cls(size, count, seed, certainty + math.log(count), guaranteed=True)

    def margin(self, passes: int) -> float:
        """The factor that an estimate from this many passes is hardly ever wrong by."""
        rate = self.certainty / (self.size * passes)
        return math.exp((rate + math.sqrt(rate**2 + 8 * rate)) / 2)


class Crowd(NamedTuple):
    """A clique of `inner` nodes, each linked to all the others of a set of `outer` nodes.

    Finding one halfway through a pass shows that many nodes have high degrees, which ends a search.
    """

    inner: float
    outer: float


class SketchedDegrees:
    """The degrees of a graph or of a subgraph, which each pass of sketches makes more exact."""

    def __init__(self, graph: IdGraph, sketching: Sketching, nodes: Ids | None = None) -> None:
        """Sketch the subgraph on `nodes`, or the whole graph.

        All subgraphs put their nodes in the same random orders, so their estimates agree. Those
        orders are independent of the whole graph's, whose degrees chose the subgraphs.
        """
        if not graph.can_sketch:
            raise RelgraphError(CANNOT_SKETCH)
        self._sketching, self._whole_count = sketching, graph.node_count
        self._first_draw = 0 if nodes is None else sketching.count
        self._nodes = all_ids(graph.node_count) if nodes is None else nodes
        self._graph = graph.cut_out(self._nodes)
        self.least, self.most = (bounds.copy() for bounds in self._graph.degree_bounds())
        self._passes = 0
        self._last_ranks = np.zeros((min(sketching.count, _TALLIES), len(self._nodes)))
        """Sums of each sketch's last rank. The passes take turns to add to these rows."""

    @property
    def estimated(self) -> bool:
        return bool((self.least < self.most).any())

    def finish(self) -> Counts:
        """The degrees, after all the passes that are left."""
        for _ in self.passes():
            pass
        if not self._passes:
            return self.least
        sizes = self._sizes(self._last_ranks.sum(axis=0))
        if self._passes > 1 and not self._sketching.guaranteed:
            self._pull_to_peers(sizes)
        return np.clip(np.rint(sizes).astype(np.int64) - 1, self.least, self.most)

    def finds(self, crowd: Crowd) -> bool:
        """Whether one of the remaining passes shows such a crowd. It stops as soon as one does."""
        return any(self.passes(crowd))

    def outnumber(self, bars: Floats, among: Mask, wanted: int) -> bool | None:
        """Whether `wanted` of these nodes have degrees above their bars. It stops once it knows.

        None if it is still close after the last pass.
        """
        bars = np.floor(bars)

        def enough(degrees: Counts | Floats) -> bool:
            above = np.clip(degrees, self.least, self.most) > bars
            return bool(np.count_nonzero(above & among) >= wanted)

        if enough(self.least) == enough(self.most):
            return enough(self.least)
        # A crowd's inner nodes have all the others as neighbours, and the others have the inner.
        crowd = Crowd(*sorted((wanted + int(np.count_nonzero(~among)), float(bars.max()) + 2)))
        for crowded in self.passes(crowd):
            if crowded:
                return True
            sizes = self._sizes(self._last_ranks.sum(axis=0))
            margin = self._sketching.margin(self._passes)
            if enough((sizes + 1) / margin - 2) == enough((sizes + 1) * margin - 2):
                return enough(sizes - 1)
        return None

    def passes(self, crowd: Crowd | None = None) -> Iterator[bool]:
        """Make the remaining passes. Yields False after each, or True on finding the crowd."""
        size = self._sketching.size
        totals: dict[tuple[int, bool], Floats] = {}
        while self._passes < self._sketching.count and self.estimated:
            holds_inner: dict[int, Mask] = {}
            for level, table in self._graph.propagation(self._ranks(), sketch_width(size)):
                if level and crowd:
                    back = level in holds_inner
                    total = totals[level, back] = (
                        totals.get((level, back), 0.0) + table[:, size - 1]
                    )
                    holds = self._hold(table, total, crowd.outer if back else crowd.inner)
                    if back and (holds & holds_inner[level]).any():
                        yield True
                        return
                    holds_inner[level] = holds
            if not self._passes:
                exact = ids_where((table[:, size - 1] == NO_RANK) & (self.least < self.most))
                self.least[exact] = self.most[exact] = (table[exact] != NO_RANK).sum(axis=1) - 1
            self._last_ranks[self._passes % _TALLIES] += table[:, size - 1]
            self._passes += 1
            del table  # The next pass can then use its room.
            yield False

    def _ranks(self) -> Ids:
        seed = derived_seed(self._sketching.seed, self._first_draw + self._passes)
        by_rank = np.argsort(random_words(self._whole_count, seed)[self._nodes])
        return positions(by_rank.astype(np.int32), len(by_rank))

    def _sizes(self, last_ranks: Floats, passes: int | None = None) -> Floats:
        """The sizes of sets, from the sums of the last ranks of their full sketches."""
        mean_place = last_ranks / (passes or self._passes) + 1
        return self._sketching.size * (len(self._nodes) + 1) / mean_place - 1

    def _hold(self, table: Ids, last_ranks: Floats, count: float) -> Mask:
        """Which of the sketched sets hold at least `count` nodes, beyond reasonable doubt."""
        sketching, passes = self._sketching, self._passes + 1
        if count <= sketching.size:
            return np.not_equal(table[:, int(count) - 1], NO_RANK)
        return self._sizes(last_ranks, passes) + 1 >= (count + 1) * sketching.margin(passes)

    def _pull_to_peers(self, sizes: Floats) -> None:
        """Move each size towards what its number of walks predicts, as far as noise explains.

        Where walks meet by chance alone, as in TPC-H, their number tells far more than sketches do.
        Where they follow communities, the differences are real, and nothing changes.
        """
        nodes = ids_where(self.least < self.most)
        if len(nodes) < _PEERS:
            return
        walks = np.log(self._graph.visit_costs[nodes])
        places = np.searchsorted(np.sort(walks), walks)
        peers = places * (len(nodes) // _PEERS) // len(nodes)

        def mean(values: Floats) -> Floats:
            return np.bincount(peers, values)[peers] / np.bincount(peers)[peers]

        totals, rows = self._last_ranks.sum(axis=0)[nodes], len(self._last_ranks)
        noise = np.zeros(len(nodes))
        for part in (row[nodes] / totals for row in self._last_ranks):
            noise += mean((part - mean(part)) ** 2) * rows / (rows - 1)
        x, y = (values - mean(values) for values in (walks, np.log(sizes[nodes])))
        offsets = y - x * mean(x * y) / (mean(x * x) + 1e-12)  # From a line through the peers.
        longest = _LONGEST_PULL * np.sqrt(noise)
        noisy = noise / np.maximum(mean(offsets**2), noise + 1e-12)
        pulls = offsets * noisy * (noisy > _LEAST_NOISE)
        sizes[nodes] *= np.exp(-np.clip(pulls, -longest, longest))
