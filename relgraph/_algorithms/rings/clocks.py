"""Times as ranks between 0 and 1, so that units, daily rhythms and growth do not matter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.rings.visits import Visits
from relgraph._algorithms.threads import in_parallel
from relgraph._arrays import Floats
from relgraph._graphs.randomness import uniform


@dataclass(frozen=True, eq=False)
class Clocks:
    """NaN stands for an unknown time."""

    births: Floats
    """For each node: when it was created or else, with `created` false, first seen."""
    births_by_path: list[Floats]
    """The same, where each node counts once for each of its ends on the path. If old nodes are the
    busier ones, it is no coincidence that an end's starts are old."""
    created: bool
    arrivals: Floats
    """For each entry of `Visits.starts`, among the entries of its path."""

    @classmethod
    def of(cls, visits: Visits, created: Floats | None, seed: int) -> Clocks:
        # A node keeps its place among ties on all clocks, so two clocks do not give it two chances.
        among_ties = uniform(visits.node_count, seed, 0)
        times = _arrival_times(visits)
        births = ranks(visits.first_seen if created is None else created, among_ties)
        known = np.flatnonzero(~np.isnan(births))
        order = known[np.argsort(births[known], kind="stable")]

        def of_path(path: int) -> tuple[Floats, Floats]:
            pairs, own_births = visits.activity[order, path], np.full(visits.node_count, np.nan)
            own_births[order] = (np.cumsum(pairs) - pairs / 2) / max(int(pairs.sum()), 1)
            # Lone arrivals give the scale where rings are nearly all who share an end.
            part, lone = visits.entries_of(path), visits.lone_times[path]
            places = np.append(among_ties[visits.starts.targets[part]], np.zeros(len(lone)))
            return own_births, ranks(np.append(times[part], lone), places)[: len(times[part])]

        each = in_parallel(of_path, range(len(visits.totals)), large=True)
        by_path, arrivals = zip(*each, strict=True)
        return cls(births, list(by_path), created is not None, np.concatenate(arrivals))

    def births_on_ends(self, visits: Visits) -> Floats:
        """For each entry of `Visits.starts`, its start's birth on the clock of its path."""
        starts = visits.starts.targets
        return np.concatenate(
            [births[starts[visits.entries_of(p)]] for p, births in enumerate(self.births_by_path)]
        )

    def for_shuffled(self, visits: Visits, seed: int, draw: int) -> Clocks:
        """The same births, and arrivals at random."""
        unknown = np.isnan(_arrival_times(visits))
        return replace(self, arrivals=np.where(unknown, np.nan, uniform(len(unknown), ~seed, draw)))


def _arrival_times(visits: Visits) -> Floats:
    """An end of a public path opens, or goes on sale, so a rush to it is no evidence."""
    public = np.repeat(visits.public[visits.paths], visits.fanouts)
    return np.where(public, np.nan, visits.times[visits.first])


def ranks(times: Floats, among_ties: Floats) -> Floats:
    """Each time's place among the known ones, as a share. Ties spread over the places they fill."""
    known = np.flatnonzero(~np.isnan(times))
    order = known[np.argsort(times[known])]
    ordered = times[order]
    bounds = np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1], [True])))
    places = np.full(len(times), np.nan)
    if len(order):
        sizes = np.diff(bounds)
        spread = np.repeat(sizes, sizes) * among_ties[order]
        places[order] = (np.repeat(bounds[:-1], sizes) + spread) / len(order)
    return places
