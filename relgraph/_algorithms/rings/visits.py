"""The rows of all paths that can tie two starts together, laid out for the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relgraph._algorithms.rings.habits import MANY
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids
from relgraph._graphs import Csr
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.randomness import shuffled
from relgraph._kernels.runs import first_visits
from relgraph._runtime import current_job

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
        activity = np.zeros((node_count, len(paths)), np.int32)
        first_seen = np.full(node_count, np.nan)
        clock = next((path.seconds_per_tick for path in paths if path.times is not None), None)
        starts, times, lengths, public, busy, lone_times = [], [], [], [], [], []
        for index, path in enumerate(paths):
            current_job().check()
            rows, when = rows_by_end(path, node_count), times_of(path)
            first = is_first(rows)
            fanouts = count_by_row(rows, first)
            activity[:, index] = np.bincount(path.starts[first], minlength=node_count)
            large = fanouts[fanouts > FEW_STARTS]
            busy.append(len(large) >= MANY and 2 * large.sum() > fanouts.sum())
            public.append(2 * len(large) > len(fanouts))
            if path.times is not None and path.seconds_per_tick == clock:
                np.fmin.at(first_seen, path.starts, when)
            lone = np.sort(when[rows.offsets[:-1][fanouts == 1]])
            lone_times.append(lone[:: len(lone) // _LONE_TIMES + 1])
            kept = np.repeat(fanouts > 1, rows.lengths) & first
            kept |= np.repeat(fanouts > FEW_STARTS, rows.lengths)
            starts.append(path.starts[kept])
            times.append(when[kept])
            lengths.append(np.where(fanouts > FEW_STARTS, rows.lengths, fanouts)[fanouts > 1])
        return cls(
            rows_of_lengths(np.concatenate(lengths), np.concatenate(starts), node_count),
            np.concatenate(times),
            np.repeat(all_ids(len(paths)), [len(part) for part in lengths]),
            activity,
            np.array(public),
            np.array(busy),
            lone_times,
            first_seen,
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
        return is_first(self.by_end)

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
        dealt = np.empty_like(self.starts.targets)
        for path in range(len(self.totals)):
            part = dealt[self.entries_of(path)]
            deck = np.repeat(all_ids(self.node_count), self.activity[:, path])
            part[:] = deck[shuffled(len(deck), seed + path, draw)[: len(part)]]
        targets = np.empty_like(self.by_end.targets)
        targets[self.first] = dealt
        return replace(
            self, by_end=replace(self.by_end, targets=targets[first_visits(self.by_end)])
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


def is_first(rows: Csr) -> Mask:
    first: Mask = first_visits(rows) == np.arange(len(rows.targets))
    return first


def count_by_row(rows: Csr, chosen: Mask) -> Counts:
    """How many entries of each row are chosen. No row is empty."""
    counts: Counts = np.add.reduceat(chosen, rows.offsets[:-1], dtype=np.int64)
    return counts


def rows_of_lengths(lengths: Counts | Ids, targets: Ids, column_count: int) -> Csr:
    offsets = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
    return Csr(offsets, targets, None, column_count)


def entries_from(firsts: Counts, lengths: Counts | Ids) -> Counts:
    """The ranges that begin at `firsts`, one after the other."""
    before = np.cumsum(lengths, dtype=np.int64) - lengths
    entries: Counts = np.repeat(firsts - before, lengths) + np.arange(lengths.sum())
    return entries
