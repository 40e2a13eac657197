"""The groups that a search has taken out of a graph so far, and which of them are wanted."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.groups.pieces import tight_pieces
from relgraph._algorithms.dense.groups.scores import score_groups
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions
from relgraph._graphs import IdGraph, Merged


@dataclass(frozen=True, eq=False)
class Wanted:
    count: float = math.inf
    min_density: float = 0.0
    min_size: int = 1
    max_size: float = math.inf
    until: Ids | None = None
    """If given, the search ends as soon as each of these nodes is in a group."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Disjoint, connected sets, by falling density, then falling size, then their first node."""

    group_of: Ids
    """For each node of the graph, its group, or -1."""
    scores: Floats
    """For each node of the graph, its weight inside its group."""
    sizes: Counts
    densities: Floats
    estimated: Mask
    too_large: int
    """How many groups at least as dense as these were set aside for their size."""

    def members(self, group: int) -> Ids:
        return ids_where(self.group_of == group)


class GroupCollector:
    """A group above `max_size` is taken out but not listed. Tight pieces inside it are listed."""

    def __init__(self, graph: IdGraph, metric: Density, wanted: Wanted) -> None:
        self.taken = np.zeros(graph.node_count, np.bool_)
        self._metric, self._wanted = metric, wanted
        self._group_of = np.full(graph.node_count, -1, np.int32)
        self._scores = np.zeros(graph.node_count)
        self._sizes = np.zeros(0, np.int64)
        self._densities = np.zeros(0)
        self._estimated = np.zeros(0, np.bool_)
        self._count = 0
        self._best = np.empty(0)

    @property
    def missing(self) -> float:
        """How many more groups are wanted."""
        return self._wanted.count - len(self._best)

    @property
    def floor(self) -> float:
        """A group that is less dense than this cannot be among the results."""
        return self._wanted.min_density if self.missing else float(self._best.min())

    @property
    def finished(self) -> bool:
        return self._wanted.until is not None and bool(self.taken[self._wanted.until].all())

    @property
    def progress(self) -> float:
        """The share of the wanted groups that is found, or else of the nodes that is taken."""
        if math.isfinite(self._wanted.count):
            return len(self._best) / self._wanted.count
        return np.count_nonzero(self.taken) / max(len(self.taken), 1)

    def add(self, graph: IdGraph, ids: Ids, found: Dense | None = None) -> None:
        """Take the components of this subgraph as groups. `ids` are its nodes in the whole graph.

        If a search `found` it, those less dense than the whole are left for later, unless all are.
        """
        labels = components(graph)
        scores, densities, estimated = score_groups(graph, labels, self._metric, found)
        chosen = ids_where(densities >= (found.density if found else 0) * (1 - ROUNDING))
        if not len(chosen):
            chosen = all_ids(len(densities))
        places = positions(chosen, len(densities))[labels]
        inside = places >= 0
        self.taken[ids[inside]] = True
        self._group_of[ids[inside]] = self._count + places[inside]
        self._scores[ids] = scores
        new = slice(self._count, self._count + len(chosen))
        if new.stop > len(self._sizes):
            self._sizes = np.resize(self._sizes, 2 * new.stop)
            self._densities = np.resize(self._densities, 2 * new.stop)
            self._estimated = np.resize(self._estimated, 2 * new.stop)
        self._sizes[new] = np.bincount(labels, graph.member_counts)[chosen]
        self._densities[new], self._estimated[new] = densities[chosen], estimated
        self._count = new.stop
        if math.isfinite(self._wanted.count):
            best = np.concatenate((self._best, self._densities[new][self._is_wanted(new)]))
            self._best = np.sort(best, kind="stable")[-int(self._wanted.count) :]
        if len(oversized := ids_where(inside & self._is_too_large(new)[places])):
            nodes, pieces = tight_pieces(graph.take(oversized), self._wanted.max_size)
            if len(nodes):
                self.add(pieces, ids[oversized[nodes]])

    def ranked(self, merged: Merged[IdGraph]) -> Groups:
        """The wanted groups, in the ids that the graph had before it was merged."""
        every = slice(self._count)
        sizes, densities = self._sizes[every], self._densities[every]
        group_of = self._group_of[merged.node_of]
        firsts = np.full(self._count + 1, len(group_of), np.int32)  # The extra place is for -1.
        np.minimum.at(firsts, group_of, all_ids(len(group_of)))
        order = np.lexsort((firsts[every], -sizes, -densities)).astype(np.int32)
        order = order[self._is_wanted(every)[order]][: int(min(self._wanted.count, self._count))]
        return Groups(
            positions(order, self._count + 1)[group_of],
            self._scores[merged.node_of],
            sizes[order],
            densities[order],
            self._estimated[order],
            int(np.count_nonzero(self._is_too_large(every))),
        )

    def _is_too_large(self, groups: slice) -> Mask:
        dense = self._densities[groups] >= self.floor
        return dense & (self._sizes[groups] > self._wanted.max_size)

    def _is_wanted(self, groups: slice) -> Mask:
        wanted, sizes, densities = self._wanted, self._sizes[groups], self._densities[groups]
        dense = (densities > 0) & (densities >= wanted.min_density * (1 - ROUNDING))
        return dense & (sizes >= wanted.min_size) & (sizes <= wanted.max_size)
