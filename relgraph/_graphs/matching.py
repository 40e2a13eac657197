"""The matching graph: the levels that lie between the starts and the ends."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.csr import Csr
from relgraph._kernels import sketches


@dataclass(frozen=True, eq=False)
class MatchingGraph:
    """The steps of all paths, as one acyclic graph whose vertices are numbered level by level.

    The starts come first and the ends of all paths last. Every other vertex lies on a full
    path, and so does every end. A start may reach nothing.
    """

    forward: Csr
    backward: Csr
    levels: tuple[int, ...]
    """The first vertex of each level, and then the number of vertices."""
    end_ids: Ids
    """For each end, its number in the graph as loaded, by which its key is found."""

    @classmethod
    def from_forward(cls, forward: Csr, levels: tuple[int, ...], end_ids: Ids) -> MatchingGraph:
        return cls(forward, forward.transposed(), levels, end_ids)

    @classmethod
    def from_pairs(cls, starts: Ids, ends: Ids, start_count: int, end_count: int) -> MatchingGraph:
        """The flat graph of these (start, end) pairs."""
        count = start_count + end_count
        vertices = (ends + start_count).astype(np.int32)
        forward = Csr.from_pairs(starts.astype(np.int32), vertices, (count, count))
        return cls.from_forward(forward, (0, start_count, count), all_ids(end_count))

    @property
    def start_count(self) -> int:
        return self.levels[1]

    @property
    def first_end(self) -> int:
        return self.levels[-2]

    @property
    def end_count(self) -> int:
        return self.levels[-1] - self.levels[-2]

    @property
    def entry_count(self) -> int:
        return len(self.forward.targets)

    @property
    def flat(self) -> bool:
        """Whether the starts lead straight to the ends."""
        return self.first_end == self.start_count

    @property
    def end_counts(self) -> Counts:
        """In a flat graph, how many ends each start reaches."""
        return self.forward.lengths[: self.start_count]

    def sums_over_ends(self, values: Counts) -> Counts:
        """In a flat graph, for each start, the sum of the values of its ends."""
        padded = np.concatenate((np.zeros(self.start_count, np.int64), values))
        return self.forward.sums(padded)[: self.start_count]

    def arrivals(self, ends: range) -> Arrivals:
        """In a flat graph, the (start, end) pairs of the ends whose `end_ids` are in this range."""
        low, high = np.searchsorted(self.end_ids, (ends.start, ends.stop))
        offsets = self.backward.offsets[self.first_end + low : self.first_end + high + 1]
        starts = self.backward.targets[offsets[0] : offsets[-1]]
        return Arrivals(starts, np.repeat(self.end_ids[low:high], np.diff(offsets)))

    def weighted(self, weights: Counts) -> MatchingGraph:
        """The same graph, with a weight for each entry of `forward`."""
        return self.from_forward(replace(self.forward, weights=weights), self.levels, self.end_ids)

    def take(self, starts: Ids, ends: Mask | None = None) -> MatchingGraph:
        """The part that leads from these starts, in this order, to the chosen ends or to all."""
        vertices, levels, end_ids = self._vertices_between(starts, ends)
        names = positions(vertices, self.levels[-1])
        forward = self.forward.select(vertices, names, len(vertices))
        if 4 * len(forward.targets) < self.entry_count or (starts[1:] < starts[:-1]).any():
            return MatchingGraph.from_forward(forward, levels, end_ids)
        # Many entries are kept and their order stays, so selecting them beats transposing anew.
        backward = self.backward.select(vertices, names, len(vertices))
        return MatchingGraph(forward, backward, levels, end_ids)

    def _vertices_between(self, starts: Ids, ends: Mask | None) -> tuple[Ids, tuple[int, ...], Ids]:
        """The vertices that `take` keeps, with their new `levels` and `end_ids`."""
        live = np.zeros(self.levels[-1], np.int64)
        live[starts] = 1
        for first, last in pairwise(self.levels[1:]):
            live[first:last] = self.backward.maxima(live)[first:last]
        if ends is not None:
            live[self.first_end :] &= ends
            for first, last in reversed(list(pairwise(self.levels[1:-1]))):
                live[first:last] &= self.forward.maxima(live)[first:last]
        others = ids_where(live[self.start_count :] > 0) + np.int32(self.start_count)
        vertices = np.concatenate((starts, others))
        levels = (0, *(len(starts) + np.searchsorted(others, self.levels[1:])).tolist())
        return vertices, levels, self.end_ids[live[self.first_end :] > 0]

    def propagation(self, ranks: Ids, width: int) -> Iterator[tuple[int, Ids]]:
        """Merge sketches to the ends and back. Time O(entries × width) at worst."""
        table = np.empty((self.levels[-1], width), np.int32)
        starts, *others = (table[first:last] for first, last in pairwise(self.levels))
        if not self.flat:
            starts[:, 0], starts[:, 1:] = ranks, sketches.NO_RANK
        inputs = ranks[:, None] if self.flat else table
        for level, rows in enumerate(others, 1):
            sketches.merge_rows(self.backward, self.levels[level], inputs, rows)
            yield level, rows
        for level, rows in reversed(list(enumerate(others, 1))):
            if level < len(others):
                sketches.merge_rows(self.forward, self.levels[level], table, rows)
            yield level, rows
        sketches.merge_rows(self.forward, 0, table, starts)
        np.minimum(starts[:, 0], ranks, out=starts[:, 0])  # For the starts that reach nothing.
        yield 0, starts

    def round_trips(self, values: Floats) -> Floats:
        """For each start, the sum of the values of the starts that its round trips lead to."""
        return self._there_and_back(values, Csr.sums)

    def largest_cliques(self, values: Floats) -> Floats:
        """For each start, a lower bound on the total value of a clique that it lies in.

        Starts that meet at one vertex are all linked. So in a flat graph with values of 1, this is
        the largest fan-out of the start's ends.
        """
        return self._there_and_back(values, Csr.maxima)

    def walks_to_ends(self, values: Floats | None = None) -> Floats:
        """For each end, the walks that lead to it, or the sum of the values of their starts.

        In a flat graph, their number is its fan-out.
        """
        if values is None and self.flat:
            return np.diff(self.backward.offsets[self.first_end :]).astype(np.float64)
        values = np.ones(self.start_count) if values is None else values
        return self._there(values, Csr.sums)[self.first_end :]

    def _there(self, values: Floats, gather: Callable[[Csr, Floats], Floats]) -> Floats:
        """Carry the starts' values towards the ends. `gather` combines those that meet."""
        totals: Floats = np.zeros(self.levels[-1])
        totals[: self.start_count] = values
        totals = self.backward.sums(totals)
        for first, last in pairwise(self.levels[2:]):
            gathered = gather(self.backward, totals)[first:last]
            np.maximum(totals[first:last], gathered, out=totals[first:last])
        return totals

    def _there_and_back(self, values: Floats, gather: Callable[[Csr, Floats], Floats]) -> Floats:
        totals = self._there(values, gather)
        for first, last in reversed(list(pairwise(self.levels[1:-1]))):
            totals[first:last] = gather(self.forward, totals)[first:last]
        return gather(self.forward, totals)[: self.start_count].copy()  # A view would keep it all.
