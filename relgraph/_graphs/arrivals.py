"""When each start reached each end."""

from __future__ import annotations

from dataclasses import dataclass

from relgraph._arrays import Counts, Floats, Ids, Mask


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The distinct rows of one path, from start to end, sorted by end, time and start."""

    starts: Ids
    ends: Ids
    """As `end_ids`, which are numbered across all paths."""
    times: Counts | Floats | None = None
    """Microseconds for dates and timestamps, else the numbers as given. None if there is none."""
    timed: Mask | None = None
    """False for the rows with no time, which come last in their end. None if all have one."""
    seconds_per_tick: float | None = None
    """None where the times are plain numbers."""
