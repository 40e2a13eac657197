"""When each start reached each end."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask
from relgraph._kernels.windows import sort_arrivals


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The distinct rows of one path, from start to end, sorted by end, time and start."""

    starts: Ids
    ends: Ids
    """As in `MatchingGraph.end_ids`, which numbers the ends of all paths together."""
    times: Counts | Floats | None = None
    """Microseconds for dates and timestamps, else the numbers as given. None without a column."""
    timed: Mask | None = None
    """False for the rows with no time, which come last in their end. None if all have one."""
    seconds_per_tick: float | None = None
    """None where the times are plain numbers."""

    @classmethod
    def of(
        cls, starts: Ids, ends: Ids, times: Counts | Floats, seconds_per_tick: float | None = None
    ) -> Arrivals:
        """From rows in any order. One that holds -1 is dropped; `no_time` marks a missing time."""
        starts, ends, times = sort_arrivals(starts, ends, times, int(ends.max(initial=-1)) + 1)
        timed = times != no_time(times)
        return cls(starts, ends, times, None if timed.all() else timed, seconds_per_tick)

    def keep(self, rows: Mask) -> Arrivals:
        times = None if self.times is None else self.times[rows]
        timed = None if self.timed is None or self.timed[rows].all() else self.timed[rows]
        return replace(
            self, starts=self.starts[rows], ends=self.ends[rows], times=times, timed=timed
        )


def timed_rows_of(paths: Iterable[Arrivals], nodes: Ids) -> list[Arrivals]:
    """For each path with times, the rows that have one and start at one of these nodes."""
    return [
        path.keep(np.isin(path.starts, nodes) & (True if path.timed is None else path.timed))
        for path in paths
        if path.times is not None
    ]


def no_time(times: Counts | Floats) -> float:
    """The value that stands for a missing time. It sorts last."""
    return np.inf if times.dtype.kind == "f" else np.iinfo(np.int64).max
