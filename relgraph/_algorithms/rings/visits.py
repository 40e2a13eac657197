"""The rows of all paths that can tie two starts together, laid out for the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from relgraph._algorithms.rings.habits import MANY
from relgraph._algorithms.threads import in_parallel
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, offsets_of
from relgraph._graphs import Csr
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.dealing import deal, first_visits

FEW_STARTS = 8
"""An end with more starts is large. On any other, only each start's first visit is kept."""
_LONE_TIMES = 5_000


@dataclass(frozen=True, eq=False)
class Visits:
    """A visit is a row on an end that several starts reach. Ends are renumbered, path by path."""

    by_end: Csr
    """The start of each visit, in order of time."""
    times: Floats
    """For each visit, or NaN."""
    paths: Ids
    """For each end."""
    activity: Ids
    """For each start and path, how many ends it reaches there, shared or not."""
    public: Mask
    """For each path, whether most of its ends are large, as products are and devices are not."""
    busy: Mask
    """For each path, whether large ends are many, and hold most of its rows."""
    lone_times: list[Floats]
    """For each path, an even sample of the times of first arrival on ends with one start."""
    first_seen: Floats
    """For each start, the time of its first row, or NaN. Only paths with one kind of time count."""
    first_seen_tick: float | None
    """The `seconds_per_tick` of those paths."""

    @classmethod
    def of(cls, paths: Sequence[Arrivals], node_count: int) -> Visits:
        clock = next((path.seconds_per_tick for path in paths if path.times is not None), None)
        parts = list(in_parallel(lambda path: _Part.of(path, node_count), paths, large=True))
        seen = (
            part.first_seen
            for part, path in zip(parts, paths, strict=True)
            if path.seconds_per_tick == clock
        )
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(
            rows_of_lengths(lengths, np.concatenate([part.starts for part in parts]), node_count),
            np.concatenate([part.times for part in parts]),
            np.repeat(all_ids(len(paths)), [len(part.lengths) for part in parts]),
            np.column_stack([part.activity for part in parts]),
            np.array([part.public for part in parts]),
            np.array([part.busy for part in parts]),
            [part.lone_times for part in parts],
            reduce(np.fmin, seen),
            clock,
        )

    @property
    def node_count(self) -> int:
        return self.by_end.column_count

    @cached_property
    def totals(self) -> Counts:
        """For each path, its distinct pairs of a start and an end."""
        totals: Counts = self.activity.sum(axis=0, dtype=np.int64)
        return totals

    @cached_property
    def ends(self) -> Ids:
        """For each visit."""
        return self.by_end.sources()

    @cached_property
    def by_start(self) -> Csr:
        """Each start's visits."""
        count = len(self.times)
        return Csr.from_pairs(self.by_end.targets, all_ids(count), (self.node_count, count))

    @cached_property
    def first(self) -> Mask:
        """Whether a visit is its start's first to its end."""
        return first_visits(self.by_end)

    @cached_property
    def starts(self) -> Csr:
        """Each end's distinct starts, in order of arrival."""
        lengths = count_by_row(self.by_end, self.first)
        return rows_of_lengths(lengths, self.by_end.targets[self.first], self.node_count)

    @property
    def fanouts(self) -> Counts:
        return self.starts.lengths

    @cached_property
    def ties(self) -> tuple[Ids, Ids]:
        """For each visit, the first and the last one to the same end at the same time."""
        opens = np.ones(len(self.times) + 1, np.bool_)
        opens[1:-1] = self.times[1:] != self.times[:-1]
        opens[self.by_end.offsets] = True
        bounds = np.flatnonzero(opens).astype(np.int32)
        sizes = np.diff(bounds)
        return np.repeat(bounds[:-1], sizes), np.repeat(bounds[1:] - 1, sizes)

    @cached_property
    def durations(self) -> Floats:
        """For each path, the time from its first visit to its last, or NaN."""
        bounds = self.by_end.offsets[np.searchsorted(self.paths, range(1, len(self.totals)))]
        parts = np.split(self.times, bounds)
        return np.array(
            [np.fmax.reduce(p, initial=np.nan) - np.fmin.reduce(p, initial=np.nan) for p in parts]
        )

    def entries_of(self, path: int) -> slice:
        """Where a path's ends lie in `starts.targets`."""
        return slice(*self.starts.offsets[np.searchsorted(self.paths, [path, path + 1])])

    def with_starts_shuffled(self, seed: int, draw: int) -> Visits:
        """Each path's starts dealt out anew. Ends keep their times, and starts their activity."""
        dealt = []
        for path in range(len(self.totals)):
            first, stop = np.searchsorted(self.paths, [path, path + 1])
            offsets = self.by_end.offsets[first : stop + 1]
            starts = self.by_end.targets[offsets[0] : offsets[-1]]
            rows = Csr(offsets - offsets[0], starts, None, self.node_count)
            deck = np.repeat(all_ids(self.node_count), self.activity[:, path])
            dealt.append(deal(rows, deck, derived_seed(seed + 1 + path, draw << 40)))
        return replace(self, by_end=replace(self.by_end, targets=np.concatenate(dealt)))


@dataclass(frozen=True, eq=False)
class _Part:
    """What one path adds to `Visits`."""

    starts: Ids
    times: Floats
    lengths: Counts
    activity: Ids
    public: bool
    busy: bool
    lone_times: Floats
    first_seen: Floats

    @classmethod
    def of(cls, path: Arrivals, node_count: int) -> _Part:
        rows, times = rows_by_end(path, node_count), times_of(path)
        first, first_seen = first_visits(rows), np.full(node_count, np.nan)
        fanouts = count_by_row(rows, first)
        shared, large = fanouts > 1, fanouts > FEW_STARTS
        kept = np.repeat(shared, rows.lengths) & first | np.repeat(large, rows.lengths)
        lone_times = np.sort(times[rows.offsets[:-1][~shared]])
        np.fmin.at(first_seen, path.starts[first], times[first])
        return cls(
            path.starts[kept],
            times[kept],
            np.where(large, rows.lengths, fanouts)[shared],
            np.bincount(path.starts[first], minlength=node_count).astype(np.int32),
            bool(2 * large.sum() > len(fanouts)),
            bool(large.sum() >= MANY and 2 * fanouts[large].sum() > fanouts.sum()),
            lone_times[:: len(lone_times) // _LONE_TIMES + 1].copy(),
            first_seen,
        )


def rows_by_end(path: Arrivals, node_count: int) -> Csr:
    """The starts of a path's rows, with a row for each end that it has."""
    changes = np.flatnonzero(path.ends[1:] != path.ends[:-1]) + 1
    offsets = np.concatenate(([0], changes, [len(path.ends)])) if len(path.ends) else np.zeros(1)
    return Csr(offsets.astype(np.int64), np.ascontiguousarray(path.starts), None, node_count)


def times_of(path: Arrivals) -> Floats:
    """NaN where a row has no time."""
    if path.times is None:
        return np.full(len(path.starts), np.nan)
    times = path.times.astype(np.float64)
    return times if path.timed is None else np.where(path.timed, times, np.nan)


def count_by_row(rows: Csr, chosen: Mask) -> Counts:
    """How many entries of each row are chosen. No row is empty."""
    counts: Counts = np.add.reduceat(chosen, rows.offsets[:-1], dtype=np.int64)
    return counts


def rows_of_lengths(lengths: Counts | Ids, targets: Ids, column_count: int) -> Csr:
    return Csr(offsets_of(lengths), targets, None, column_count)
