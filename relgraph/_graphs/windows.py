"""Sliding windows of time, as the stretch of arrivals that lies near each arrival."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, all_ids, offsets_of, positions
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.csr import Csr
from relgraph._graphs.matching import MatchingGraph
from relgraph._kernels.windows import slide_window


@dataclass(frozen=True, eq=False)
class Windows:
    """Arrivals by end and time. Arrival i meets the arrivals `first[i]` to `last[i] - 1`.

    To meet is to be at one end within the window, which is mutual. The times are not kept.
    """

    starts: Ids
    ends: Ids
    """Each arrival's end, by its place among the ends of the matching graph."""
    first: Ids
    last: Ids
    weights: Counts | None
    """The matching graph's weight for each arrival's start and end, if it has weights."""
    start_count: int
    end_count: int

    @classmethod
    def of(cls, matching: MatchingGraph, paths: Sequence[tuple[Arrivals, float]]) -> Windows:
        """From each path's arrivals and window. On a path without times, all arrivals meet."""
        parts, count = [], 0
        for arrivals, width in paths:
            rows = arrivals if arrivals.timed is None else arrivals.keep(arrivals.timed)
            times = np.zeros(len(rows.ends), np.int64) if rows.times is None else rows.times
            first, last = slide_window(rows.ends, times, width)
            parts.append((rows.starts, rows.ends, first + np.int32(count), last + np.int32(count)))
            count += len(first)
        starts, end_ids, first, last = map(np.concatenate, zip(*parts, strict=True))
        ends = positions(matching.end_ids, int(matching.end_ids.max(initial=-1)) + 1)[end_ids]
        windows = cls(starts, ends, first, last, None, matching.start_count, matching.end_count)
        windows = windows._keep(windows.meets_another)
        if matching.backward.weights is None:
            return windows
        entries = matching.backward.places_of(windows.ends + matching.first_end, windows.starts)
        return replace(windows, weights=matching.backward.weights[entries])

    @cached_property
    def by_start(self) -> Csr:
        """Each start's arrivals."""
        count = len(self.starts)
        return Csr(np.arange(count + 1), self.starts, None, self.start_count).transposed()

    @property
    def meets_another(self) -> Mask:
        """Whether each arrival meets one of another start."""
        changes = np.cumsum(np.diff(self.starts, prepend=np.int32(-1)) != 0)
        meets: Mask = changes[self.last - 1] > changes[self.first]
        return meets

    def take(self, starts: Ids, ends: Ids) -> Windows:
        """The arrivals of these starts at these ascending ends, each numbered as given."""
        renamed = replace(
            self,
            starts=positions(starts, self.start_count)[self.starts],
            ends=positions(ends, self.end_count)[self.ends],
            start_count=len(starts),
            end_count=len(ends),
        )
        return renamed._keep((renamed.starts | renamed.ends) >= 0)

    def meetings(self, members: Counts) -> Counts:
        """For each start, how many other members it meets, counting each meeting."""
        before = offsets_of(members[self.starts])
        met: Counts = before[self.last] - before[self.first] - 1
        return self.by_start.sums(met)

    def stretches(self) -> Csr:
        """A row for each start, which identifies the arrivals that it meets. Twins' rows agree."""
        is_new = (np.diff(self.first, prepend=-1) | np.diff(self.last, prepend=-1)) != 0
        numbers = np.cumsum(is_new, dtype=np.int32) - np.int32(1)
        return Csr.from_pairs(self.starts, numbers, (self.start_count, len(numbers)))

    def met_by(self, start: int) -> Csr:
        """For each start, the ends at which it meets this one."""
        own, count = self.by_start.row(start), len(self.starts) + 1
        opened = np.bincount(self.first[own], minlength=count)
        open_now = np.cumsum(opened - np.bincount(self.last[own], minlength=count))[:-1]
        return self.pairs(open_now > 0)

    def pairs(self, arrivals: Mask) -> Csr:
        """For each start, the ends of those of its arrivals that are chosen."""
        shape = self.start_count, self.end_count
        return Csr.from_pairs(self.starts[arrivals], self.ends[arrivals], shape)

    def _keep(self, kept: Mask) -> Windows:
        before = np.concatenate((all_ids(1), np.cumsum(kept, dtype=np.int32)))
        chosen = np.flatnonzero(kept)
        return replace(
            self,
            starts=self.starts[chosen],
            ends=self.ends[chosen],
            first=before[self.first[chosen]],
            last=before[self.last[chosen]],
            weights=None if self.weights is None else self.weights[chosen],
        )
