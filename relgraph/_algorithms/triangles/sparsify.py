"""Estimates from the triangles that are left in a random part of the edges."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count as count_up

import numpy as np

from relgraph._algorithms.triangles.cliques import Cliques
from relgraph._algorithms.triangles.estimate import SAFETY, Z_95, Estimate, count_wedges, wedges_at
from relgraph._algorithms.triangles.wedges import by_degree_split
from relgraph._graphs import Csr, ExplicitGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.triangle_samples import edges_by_coin, edges_by_color

_FIRST_PARTS = 16
"""The first sample keeps one edge in this many."""
_ENOUGH_TRIANGLES = 100
"""A sample with fewer triangles says too little about the variance."""
_MOST_REPEATS = 64
_REPEATED_ENTRIES = 1 << 25
"""Repeats cost more than an exact count, so they are only for graphs where both are quick."""
_SPLIT_REPEATS = 10
_STUDENT_95 = 2.262
"""Student's t at 95%, for the mean of `_SPLIT_REPEATS` values."""


@dataclass(frozen=True)
class Sparsifier:
    """Keeps each edge by the toss of a coin (DOULION), or if its two nodes drew the same colour."""

    graph: ExplicitGraph
    by_color: bool

    def sample(self, keep: float, seed: int) -> ExplicitGraph:
        edges, count = self.graph.adjacency, self.graph.node_count
        if self.by_color:
            kept = Csr(*edges_by_color(edges, round(1 / keep), seed), None, count)
        else:
            kept = Csr(*edges_by_coin(edges, keep, seed), None, count).mirrored()
        return ExplicitGraph(adjacency=kept)

    def estimate(self, keep: float, seed: int) -> Estimate:
        """The estimate from one sample. With colours, `keep` is rounded to 1 ÷ a whole number."""
        keep = 1 / round(1 / keep) if self.by_color else keep
        triangles, pairs = self._survivors(keep, [derived_seed(seed, 0)])
        return self._estimate(triangles, pairs, keep, 1)

    def estimate_within(self, tolerance: float, seed: int) -> Estimate:
        """Keep more and more edges, up to half; after that, average several samples.

        It gives up, with the last estimate, once it sees that no allowed sample meets the
        tolerance.
        """
        parts, repeats, draws = _FIRST_PARTS, 1, count_up()
        most = min(_REPEATED_ENTRIES // max(self.graph.stored_entries, 1), _MOST_REPEATS)
        plans = [(n, 1) for n in range(parts - 1, 1, -1)] + [(2, n) for n in range(2, most + 1)]
        while True:
            seeds = [derived_seed(seed, next(draws)) for _ in range(repeats)]
            triangles, pairs = self._survivors(1 / parts, seeds)
            found = self._estimate(triangles, pairs, 1 / parts, repeats)
            if found.within(tolerance):
                return found
            if triangles < _ENOUGH_TRIANGLES and parts > 2:
                enough = [(max(parts // 2, 2), 1)]
            else:
                allowed = (tolerance * found.value / Z_95) ** 2 / SAFETY * repeats
                enough = [
                    (n, times)
                    for n, times in plans
                    if self._variance(triangles, pairs, 1 / parts, 1 / n) < allowed * times
                ]
            if not enough:
                return found
            parts, repeats = enough[0]
            plans = plans[plans.index(enough[0]) + 1 :]

    def _survivors(self, keep: float, seeds: list[int]) -> tuple[float, float]:
        """The triangles in these samples, and the ordered pairs of them that share an edge."""
        triangles = pairs = 0.0
        for seed in seeds:
            *_, counts = Cliques(self.sample(keep, seed)).per_edge
            triangles += counts.sum() / 3
            pairs += 2 * wedges_at(counts).sum()
        return triangles, pairs

    def _chances(self, keep: float) -> tuple[float, float]:
        """The chance that a triangle survives, and that two triangles on one edge both do."""
        return (keep**2, keep**3) if self.by_color else (keep**3, keep**5)

    def _variance(self, triangles: float, pairs: float, kept: float, keep: float) -> float:
        """The variance of an estimate at the chance `keep`, from a sample at the chance `kept`.

        Two triangles survive independently unless they share an edge.
        """
        one, both = self._chances(kept)
        return triangles / one * (1 / self._chances(keep)[0] - 1) + pairs / both * (1 / keep - 1)

    def _estimate(self, triangles: float, pairs: float, keep: float, repeats: int) -> Estimate:
        scale = 1 / self._chances(keep)[0] / repeats
        margin = Z_95 * math.sqrt(self._variance(triangles, pairs, keep, keep)) / repeats
        # The margin would otherwise vanish when few triangles, or none, survive.
        margin += 3 * scale
        return Estimate(triangles * scale, margin if keep < 1 else None, count_wedges(self.graph))


def by_sparse_degree_split(
    graph: ExplicitGraph, keep: float, tolerance: float, seed: int
) -> Estimate:
    """`by_degree_split` on several sparsified graphs, whose spread gives the margin."""
    values, loosened = np.zeros(_SPLIT_REPEATS), tolerance * math.sqrt(_SPLIT_REPEATS)
    for draw in range(_SPLIT_REPEATS):
        sample = Sparsifier(graph, by_color=False).sample(keep, derived_seed(seed, 2 * draw))
        values[draw] = by_degree_split(sample, loosened, derived_seed(seed, 2 * draw + 1)).value
    margin = _STUDENT_95 * values.std(ddof=1) / math.sqrt(_SPLIT_REPEATS) + 3 / _SPLIT_REPEATS
    return Estimate(values.mean() / keep**3, margin / keep**3, count_wedges(graph))
