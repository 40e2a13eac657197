"""When a group's members first and last came to each of some ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Ids
from relgraph._graphs.arrivals import Arrivals, timed_rows_of


@dataclass(frozen=True)
class Span:
    first: float
    last: float
    seconds_per_tick: float | None


class TimedRows:
    """The rows that have a time and start at one of some nodes."""

    def __init__(self, paths: Sequence[Arrivals], nodes: Ids) -> None:
        self._paths = timed_rows_of(paths, nodes)

    def span(self, members: Ids, end: int) -> Span | None:
        """None if no member has a row with a time there."""
        for path in self._paths:
            first, stop = np.searchsorted(path.ends, np.array([end, end + 1], np.int32))
            if first < stop and path.times is not None:
                times = path.times[first:stop][np.isin(path.starts[first:stop], members)]
                if len(times):
                    return Span(times[0].item(), times[-1].item(), path.seconds_per_tick)
        return None
