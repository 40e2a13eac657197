"""H-indexes from sketches, after "Hub Discovery in Non-Materialized Relational Graphs".

A node's h-index reaches a level exactly when it has that many neighbours in the subgraph of the
nodes whose degrees reach the level. A probe sketches the degrees in that subgraph.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from relgraph._algorithms.hubs.scores import HIndexScores, score_in_place
from relgraph._algorithms.hubs.sketches import Crowd, SketchedDegrees, Sketching
from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._graphs import IdGraph
from relgraph._kernels.h_index import h_indexes

_SCORING_SHARES = (1, 0.9, 0.5)
"""Once the hubs are chosen, probes at these quantiles of their scores refine those scores."""


class SketchedHIndexes:
    """Likely ranges of h-indexes, within the proven ones. Each probe narrows them."""

    def __init__(self, graph: IdGraph, bounds: HIndexScores, sketching: Sketching) -> None:
        self._graph, self._sketching = graph, sketching
        self._whole = SketchedDegrees(graph, sketching)
        self._least = bounds.least[bounds.merged.node_of]
        self._most = bounds.most[bounds.merged.node_of]
        self._counts: dict[int, Counts] = {}
        """For each level that was probed, each node's neighbours in its subgraph."""

    @property
    def estimated(self) -> bool:
        """False where bounds, or sketches that never filled, give all the degrees."""
        return self._whole.estimated

    def scores(self, among: Mask, wanted: int) -> Floats:
        """Estimates for the `wanted` best of these nodes and their ties. Others get too little."""
        degrees, members = self._whole.finish(), among.astype(np.int64)
        np.clip(degrees, self._least, self._most, out=self._most)
        if not self.estimated:  # Visits then cost no more than one pass of sketches.
            nodes = ids_where(among & (self._least < self._most))
            self._least[nodes] = self._visit(nodes, degrees)
            return self._least
        self._counts[0] = degrees
        bar = self._find_bar(members, wanted)
        hubs = among & (self._least >= bar)
        for share in _SCORING_SHARES:
            open_ = hubs & (self._least < self._most)
            if open_.any():
                self._probe(int(np.ceil(np.quantile(self._interpolated()[open_], share))))
        return np.where(hubs, np.rint(self._interpolated()), self._least)

    def outnumber(self, node: int, among: Mask, wanted: int) -> bool:
        """Whether `wanted` of these nodes have higher h-indexes than this one."""
        inner = float(self._most[node] + 2)  # No h-index in a crowd is below this, less one.
        if self._whole.finds(Crowd(inner, max(inner, wanted + int(np.count_nonzero(~among))))):
            return True
        degrees = self._whole.finish()
        own = self._visit(np.array([node], np.int32), degrees)[0]
        higher = ids_where(degrees > own)
        subgraph, among = SketchedDegrees(self._graph, self._sketching, higher), among[higher]
        early = subgraph.outnumber(np.full(len(higher), float(own)), among, wanted)
        return bool((subgraph.finish()[among] > own).sum() >= wanted) if early is None else early

    def _visit(self, nodes: Ids, degrees: Counts) -> Counts:
        """The h-indexes that these degrees give over the nodes' true neighbours."""
        least, most = (ends[nodes].astype(np.int64) for ends in (self._least, self._most))
        return h_indexes(self._graph, nodes, degrees, least, most)

    def _find_bar(self, members: Counts, wanted: int) -> float:
        """The highest level that `wanted` nodes reach. Each node is then known to reach it or not.

        The count in place `wanted` falls as the level rises, and the bar is where the two meet. It
        is found by bisection, with a secant step every third time.
        """
        gaps: list[tuple[float, float]] = []
        while True:
            low, high = (score_in_place(e, members, wanted) for e in (self._least, self._most))
            if low == high:
                if ((self._least < low) & (self._most >= low) & (members > 0)).any():
                    self._probe(int(low))
                return low
            level = (low + high) / 2
            if len(gaps) % 3 == 2 and gaps[-1][1] != gaps[-2][1]:
                (first, first_gap), (second, second_gap) = gaps[-2:]
                level = first + (second - first) * first_gap / (first_gap - second_gap)
            level = int(np.clip(np.rint(level), low + 1, high))
            counts = self._probe(level)
            gaps.append((level, score_in_place(counts.astype(np.float64), members, wanted) - level))

    def _probe(self, level: int) -> Counts:
        """An h-index lies between any level and the number of neighbours that reach that level."""
        if level not in self._counts:
            nodes, counts = ids_where(self._counts[0] >= level), np.zeros_like(self._counts[0])
            counts[nodes] = SketchedDegrees(self._graph, self._sketching, nodes).finish()
            self._counts[level], ranges = counts, (self._least, self._most)
            self._least = np.clip(np.minimum(counts, level), *ranges)
            self._most = np.clip(np.maximum(counts, level - 1), *ranges)
        return self._counts[level]

    def _interpolated(self) -> Floats:
        """Each h-index, if a node's count falls linearly from one probed level to the next."""
        found = np.zeros(len(self._least))
        beyond = int(self._most.max()) + 1, np.zeros_like(self._counts[0])
        for (low, lower), (high, higher) in pairwise([*sorted(self._counts.items()), beyond]):
            surplus, lack = np.maximum(lower - low, 0), np.maximum(high - higher, 0)
            crossing = low + (high - low) * surplus / np.maximum(surplus + lack, 1)
            found = np.where(self._least >= low, crossing, found)
        return np.clip(found, self._least, self._most)
