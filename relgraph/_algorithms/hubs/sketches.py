"""H-indexes from KMV sketches, as in "Hub Discovery in Non-Materialized Relational Graphs"."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.hubs.scores import HIndexScores
from relgraph._arrays import Floats, Ids, Mask, ids_where, positions
from relgraph._graphs import IdGraph, Sketches
from relgraph._graphs.randomness import shuffled
from relgraph._graphs.sketches import sketch_width
from relgraph._kernels.h_index import h_indexes
from relgraph._kernels.sketches import NO_RANK

_SCORING_PROBES = 4
"""Probes above the bar. They choose no hubs, but tell the hubs' scores apart."""


@dataclass(frozen=True)
class Sketching:
    size: int
    count: int
    seed: int


class SketchedHIndexes:
    """Estimates that each probe refines: a probe costs `count` passes of sketches.

    An h-index is at least a level exactly when that many neighbours have that degree. So a probe
    propagates the ranks of those nodes only. All probes use the same ranks, and so agree.
    """

    def __init__(self, graph: IdGraph, bounds: HIndexScores, sketching: Sketching) -> None:
        self.graph, self.sketching = graph.unweighted(), sketching
        first = Sketches.of(self.graph, sketching.size, sketching.seed)  # Refuses min_shared.
        others = (shuffled(graph.node_count, sketching.seed, d) for d in range(1, sketching.count))
        self.by_rank = [first.by_rank, *others]
        degrees = self._neighbors_among(np.ones(graph.node_count, np.bool_))
        self.degrees = np.clip(degrees, *self.graph.degree_bounds()).astype(np.int64)
        self.values = bounds.least[bounds.merged.node_of]
        self.most = bounds.most[bounds.merged.node_of]

    def of_pivot(self, node: int) -> int:
        """The node's h-index over the estimated degrees of its true neighbours."""
        nodes = np.array([node], np.int32)
        least, most = self.values[nodes].astype(np.int64), self.most[nodes].astype(np.int64)
        return int(h_indexes(self.graph, nodes, self.degrees, least, most)[0])

    def probe(self, level: int) -> Mask:
        """Which nodes seem to have an h-index of at least this level."""
        counts = self._neighbors_among(self.degrees >= level)
        np.maximum(self.values, np.minimum(np.minimum(counts, level), self.most), out=self.values)
        return self.values >= level

    def select(self, among: Mask, wanted: int) -> None:
        """Probe at random pivots, as quickselect does, until the `wanted` best stand out."""
        low, high = 0, int(self.most.max()) + 1  # Enough nodes reach `low`; too few reach `high`.
        pivots: Ids = self.by_rank[0][among[self.by_rank[0]]]
        while high - low > 1 and len(pivots):
            level = self.of_pivot(int(pivots[0]))
            if not low < level < high:  # The pivot is tied, or its two estimates disagree.
                level = (low + high) // 2
            reached = self.probe(level)
            if np.count_nonzero(reached & among) >= wanted:
                low, pivots = level, pivots[reached[pivots]]
            else:
                high, pivots = level, pivots[~reached[pivots]]
        hubs = ids_where(among & (self.values >= low))
        best = self.of_pivot(int(hubs[self.degrees[hubs].argmax()]))
        for level in range(best, low, -max(1, math.ceil((best - low) / _SCORING_PROBES))):
            self.probe(level)

    def _neighbors_among(self, counted: Mask) -> Floats:
        """Each node's neighbours among these, from the mean last rank of its sketches."""
        size, count, nodes = self.sketching.size, self.sketching.count, self.graph.node_count
        total = np.zeros(nodes)
        for by_rank in self.by_rank:
            ranks = np.where(counted, positions(by_rank, nodes), np.int32(NO_RANK))
            table = self.graph.smallest_ranks(ranks, sketch_width(size))[:, :size]
            total += table[:, -1]
        sizes = np.count_nonzero(table != NO_RANK, axis=1)
        estimates = np.maximum((size * count - 1) * nodes / total, size)
        neighbors: Floats = np.rint(np.where(sizes < size, sizes, estimates)) - counted
        return neighbors
