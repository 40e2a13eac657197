"""Evidence from one end: some of its starts were born, or came to it, in lockstep."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.rings.clocks import Clocks
from relgraph._algorithms.rings.habits import MANY, count_as_high, habitual_counts, known_levels
from relgraph._algorithms.rings.visits import Visits, rows_of_lengths
from relgraph._arrays import Counts, Floats, Mask, ranges
from relgraph._graphs import Csr
from relgraph._kernels.runs import find_runs

_LEAST_SURPRISE = 2.5
"""In nats, of a run among the starts of its end."""
_LOOSEST = 0.25
"""In a run's span, chance would put at most this share of its members."""
_MOST = 0.75
"""A run with a smaller share of its end's starts is a rush among other visitors."""
_CROWD, _CROWD_ON_BUSY_PATH = 1_000, 300
"""An end is crowded if it has more starts than this, and than the square root of all."""


@dataclass(frozen=True, eq=False)
class Runs:
    members: Csr
    worths: Floats
    """−ln of the number of such runs to be expected for each node of the graph."""
    ends: Counts

    def where(self, kept: Mask) -> Runs:
        members = self.members.targets[np.repeat(kept, self.members.lengths)]
        rows = rows_of_lengths(self.members.lengths[kept], members, self.members.column_count)
        return Runs(rows, self.worths[kept], self.ends[kept])

    def joined(self, other: Runs) -> Runs:
        lengths = np.concatenate((self.members.lengths, other.members.lengths))
        members = np.concatenate((self.members.targets, other.members.targets))
        return Runs(
            rows_of_lengths(lengths, members, self.members.column_count),
            np.concatenate((self.worths, other.worths)),
            np.concatenate((self.ends, other.ends)),
        )


def runs_in_lockstep(visits: Visits, clocks: Clocks) -> Runs:
    """The runs, by birth and by arrival, that are rare enough to tie their members together."""
    births = clocks.births_on_ends(visits)
    crowds = np.where(visits.busy | visits.public, _CROWD_ON_BUSY_PATH, _CROWD)[visits.paths]
    crowded = visits.fanouts > np.maximum(crowds, math.sqrt(visits.node_count))
    if not clocks.created:  # A sale is where many are first seen.
        births[np.repeat(visits.public[visits.paths], visits.fanouts)] = np.nan
    searches = sum(
        not np.isnan(moments[visits.entries_of(path)]).all()
        for moments in (births, clocks.arrivals)
        for path in range(len(visits.totals))
    )
    campaigns = crowded & (visits.busy | visits.public)[visits.paths] if clocks.created else crowded
    by_birth = _telling(visits, _runs(visits, births, searches), campaigns)
    return by_birth.joined(_telling(visits, _runs(visits, clocks.arrivals, searches), crowded))


def cost_of_joining(sizes: Counts) -> Floats:
    """In nats, the ways in which a run can meet another of its size.

    Runs that are worth less than this are common enough to chain into a giant group by chance.
    """
    return 2 * np.log(sizes)


def _runs(visits: Visits, moments: Floats, searches: int) -> Runs:
    """The runs on one clock. `searches` counts the paths on each clock, which all had a chance."""
    ordered, marks, surprises, looseness = find_runs(
        visits.starts, moments, _LEAST_SURPRISE, _LOOSEST
    )
    firsts = np.flatnonzero(marks)
    sizes, ends = marks[firsts].astype(np.int64), visits.starts.sources()[firsts].astype(np.int64)
    expected = np.empty(len(firsts))  # As a logarithm.
    for path in np.unique(visits.paths[ends]):
        own, fanouts = visits.paths[ends] == path, visits.fanouts[visits.paths == path]
        by_chance = np.log(searches * count_as_high(fanouts, sizes[own])) - surprises[firsts[own]]
        by_habit = _by_habit(sizes[own], looseness[firsts[own]], visits.fanouts[ends[own]], fanouts)
        expected[own] = np.logaddexp(by_chance, by_habit)
    members = rows_of_lengths(sizes, ordered[ranges(firsts, sizes)], visits.node_count)
    # A node with many small ends has many chances to be in a run.
    shares = np.repeat(1 / visits.fanouts, visits.fanouts) * ~np.isnan(moments)
    chances = np.maximum(np.bincount(visits.starts.targets, shares, visits.node_count), 1)
    worths = math.log(max(visits.node_count, 1)) - expected - members.sums(np.log(chances))
    return Runs(members, worths, ends)


def _by_habit(sizes: Counts, looseness: Floats, fanouts: Counts, all_fanouts: Counts) -> Floats:
    """For each run of one path, ln of the number of innocent ones like it.

    On an end with two starts, the chance of a run is its looseness. A habit at least doubles that.
    """
    levels = -np.log(looseness)
    known = known_levels(sizes, levels)
    pairs = count_as_high(levels[fanouts == 2], known)
    chances = np.exp(-np.maximum(known, _LEAST_SURPRISE))
    is_habit = pairs >= 2 * chances * np.count_nonzero(all_fanouts == 2)
    return np.where(is_habit, habitual_counts(sizes, levels), -np.inf)


def _telling(visits: Visits, runs: Runs, crowded: Mask) -> Runs:
    """A run stands by itself if less than one like it is to be expected in all the data.

    A rush does not, where a busy path has many. A run on a crowded end may be a sale or a campaign,
    so most of its members must be in a second run. A run that does not stand by itself can still be
    a link of a chain, if it is all of its end.
    """
    sizes, fanouts, crowded = runs.members.lengths, visits.fanouts[runs.ends], crowded[runs.ends]
    alone = runs.worths >= math.log(max(visits.node_count, 1))
    rushes, paths = alone & (sizes < _MOST * fanouts), visits.paths[runs.ends]
    usual = visits.busy & (np.bincount(paths[rushes], minlength=len(visits.busy)) >= MANY)
    alone &= ~(rushes & (usual[paths] | crowded))
    repeated = np.bincount(runs.where(alone).members.targets, minlength=visits.node_count) > 1
    alone &= ~crowded | (2 * runs.members.sums(repeated.astype(np.int64)) > sizes)
    links = (sizes == fanouts) & ~crowded & (runs.worths >= cost_of_joining(sizes) + 1)
    return runs.where(alone | links)
