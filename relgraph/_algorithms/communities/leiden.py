"""The Leiden method ("From Louvain to Leiden: guaranteeing well-connected communities").

A round moves nodes between communities, splits each community into connected parts, and goes on
with the parts as nodes, until each community is one node. So each community is connected.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.communities.modularity import modularity_from
from relgraph._algorithms.components import largest_first
from relgraph._arrays import Counts, Ids, all_ids, sums_by_label
from relgraph._graphs import IdGraph, Merged
from relgraph._graphs.grouping import Grouped, merged_within
from relgraph._graphs.randomness import shuffled
from relgraph._kernels.moves import sweep
from relgraph._runtime import current_job

_BATCHES = 64
"""A sweep has at least this many batches, so few of a node's neighbours move along with it."""
_LARGEST_BATCH = 4096
_SETTLED = 2e-3
"""Work ends once a visit to every node raises the modularity by less than this share of it."""
_UNREST = 0.5
_RESTLESS_SWEEPS = 14
"""In the first sweeps a node also moves at a small loss, which falls to nothing. At first that is
`_UNREST` of what an average node of its degree adds to the modularity. As in annealing, this keeps
weak communities from freezing early."""
_MOST_SWEEPS = 100
"""Nodes that move at the same time could undo each other's gains for ever."""
_MOST_ROUNDS = 24
_LINKS_PER_NODE = 25
"""In a round, a node costs as much as this many links."""


@dataclass(frozen=True, eq=False)
class Communities:
    labels: Ids
    modularity: float


def leiden(graph: IdGraph, resolution: float, seed: int) -> Communities | None:
    """Labels are numbered from the largest community. None if no link has any weight."""
    merged = _without_twins(graph, resolution)
    volumes = merged.graph.degrees * merged.graph.member_counts
    if not volumes.any():
        return None
    grouped = Grouped.of(merged.graph)
    search = _Leiden(grouped, volumes, resolution, seed, itertools.count())
    job = current_job()
    best: Communities | None = None
    entries = int(grouped.link_bounds.sum()) + _LINKS_PER_NODE * grouped.count
    affordable = job.costs.affordable / (job.costs.leiden_per_link * entries)
    rounds = min(max(int(affordable), 1), _MOST_ROUNDS)
    for done, found in enumerate(itertools.islice(search.rounds(), rounds), 1):
        best = best if best and best.modularity >= found.modularity else found
        job.report(done / rounds)
    return best and Communities(largest_first(best.labels[merged.node_of]), best.modularity)


def _without_twins(graph: IdGraph, resolution: float) -> Merged[IdGraph]:
    """Merge the twins whose link weighs more than chance expects: parting them gains nothing."""
    merged = graph.merged
    twins = merged.graph
    if twins.loops is None:
        return merged
    expected = resolution * twins.degrees.astype(np.float64) ** 2 / (2 * twins.total_weight)
    apart = ((twins.loops < expected) & (twins.member_counts > 1))[merged.node_of]
    return merged_within(graph, np.cumsum(apart, dtype=np.int32) * apart) if apart.any() else merged


@dataclass(frozen=True, eq=False)
class _Leiden:
    grouped: Grouped
    volumes: Counts
    resolution: float
    seed: int
    draws: Iterator[int]

    def rounds(self) -> Iterator[Communities]:
        """Each round goes on from the last. Once they stop gaining, the search starts afresh."""
        while True:
            yield (last := self._round(all_ids(self.grouped.count), 0, _RESTLESS_SWEEPS))
            while True:
                yield (found := self._round(last.labels.copy(), last.modularity, 0))
                if found.modularity - last.modularity <= _SETTLED / 4 * abs(last.modularity):
                    break
                last = found

    def _round(self, labels: Ids, modularity: float, restless: int) -> Communities:
        """One round from these labels. Its first `restless` sweeps allow moves at a loss."""
        level, volumes, group_of = self.grouped, self.volumes, all_ids(self.grouped.count)
        while True:
            modularity, restless = self._move(level, volumes, labels, modularity, restless), 0
            labels, parts = _renumbered(labels), all_ids(level.count)
            if labels.max() + 1 < level.count:
                self._sweep(level, volumes, parts, labels, np.full(level.count, -1), 0)
                parts = _renumbered(parts)
            if parts.max() + 1 == level.count:
                break
            level, volumes = level.contracted(parts), sums_by_label(parts, volumes)
            labels[parts] = labels.copy()
            labels, group_of = labels[: level.count], parts[group_of]
        inside = int(volumes.sum()) - level.outer_weight()
        return Communities(group_of, modularity_from(volumes, inside, self.resolution))

    def _move(
        self, level: Grouped, volumes: Counts, labels: Ids, modularity: float, restless: int
    ) -> float:
        """Improve the labels in place. The modularity, before and after, is only an estimate."""
        leads, total = np.full(level.count, -1), int(volumes.sum())
        for done in range(_MOST_SWEEPS):
            unrest = _UNREST * max(modularity, 0) * (1 - done / restless) if done < restless else 0
            gain, seen = self._sweep(level, volumes, labels, None, leads, unrest)
            modularity += 2 * gain / total
            if not unrest and 2 * gain <= _SETTLED * abs(modularity) * seen:
                break
            if gain <= 0:  # The communities are firm, and nodes would only swing back and forth.
                restless = 0
        return modularity

    def _sweep(
        self,
        level: Grouped,
        volumes: Counts,
        labels: Ids,
        bounds: Ids | None,
        leads: Counts,
        unrest: float,
    ) -> tuple[float, int]:
        """Offer each group one move, in a random order. The kernel explains the arguments."""
        order = shuffled(level.count, self.seed, next(self.draws))
        price = self.resolution / int(volumes.sum())
        batch_size = min(1 + level.count // _BATCHES, _LARGEST_BATCH)
        return sweep(level, volumes, labels, bounds, order, leads, price, unrest, batch_size)


def _renumbered(labels: Ids) -> Ids:
    """The labels, renumbered from 0 with none missing."""
    numbers: Ids = np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - np.int32(1)
    return numbers[labels]
