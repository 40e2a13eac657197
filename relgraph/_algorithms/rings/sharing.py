"""Evidence from several ends: two starts share more of them, or meet there, beyond chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from relgraph._algorithms.rings.habits import MANY
from relgraph._algorithms.rings.visits import FEW_STARTS, Visits
from relgraph._arrays import Counts, Floats, Ids, ids_where
from relgraph._graphs.randomness import shuffled, uniform
from relgraph._kernels.partners import find_partners

LEAST_WORTH = 3.0
"""In nats. Chance gives one start in twenty a partner that is worth so much."""
_MOST_PARTNERS = 32
"""Each start weighs so many candidates."""
_WINDOW_VISITS = 10_000_000
"""The window is as wide as it can be for about so many visits in all windows together."""
_NARROWEST_WINDOW = 8
_SAMPLED_ENDS = 2_000
_SAMPLED_VISITS = 1_000_000
"""Fewer ends vote if the starts drawn from them have more visits than this."""
_AFFINITY_DEPTH = 2
"""So many further ends on each path can be a habit."""


@dataclass(frozen=True, eq=False)
class Partners:
    first: Ids
    second: Ids
    worths: Floats
    """−ln of the number of such partners to be expected for one start."""


def partners_beyond_chance(visits: Visits, affinities: Floats) -> Partners:
    """A start with j partners that are each worth w has j·e^w times as many as chance gives it."""
    window = max(_NARROWEST_WINDOW, _WINDOW_VISITS // (2 * len(visits.times) + 1))
    least = LEAST_WORTH - np.log(_MOST_PARTNERS)
    first, second, worths = find_partners(visits, affinities, window, _MOST_PARTNERS, least)
    counts = np.bincount(np.concatenate((first, second)), minlength=visits.node_count)
    hopeful = worths + np.log(np.minimum(counts[first], counts[second])) >= LEAST_WORTH
    first, second, worths = first[hopeful], second[hopeful], worths[hopeful]
    places = _places(np.concatenate((first, second)), np.tile(worths, 2)).reshape(2, -1)
    worths = worths + np.log(places.min(axis=0))
    kept = worths >= LEAST_WORTH
    return Partners(first[kept], second[kept], worths[kept])


def _places(nodes: Ids, worths: Floats) -> Counts:
    """Each entry's place among those of its node, from 1 for the highest worth."""
    order = np.lexsort((-worths, nodes))
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(1, len(order) + 1) - np.searchsorted(nodes[order], nodes[order])
    return places


def no_affinities(visits: Visits) -> Floats:
    return np.zeros((len(visits.totals), len(visits.totals), _AFFINITY_DEPTH))


def learn_affinities(visits: Visits, seed: int) -> Floats:
    """How often two starts that share an end on one path share a further end on another.

    Those who share a card usually share an address too, so that is no second coincidence. Each end
    has one vote. Large ends also vote apart, since offices may have habits that families lack.
    """
    affinities = no_affinities(visits)
    for path in range(len(affinities)):
        for least in (2, FEW_STARTS + 1):
            ends = ids_where((visits.paths == path) & (visits.fanouts >= least))
            if len(ends) > MANY:
                ends = ends[shuffled(len(ends), seed, path)[:_SAMPLED_ENDS]]
                affinities[path] = np.maximum(affinities[path], _votes(visits, ends, seed))
    return affinities


def _votes(visits: Visits, ends: Ids, seed: int) -> Floats:
    """The affinities of two random starts of each end, beyond those of strangers as busy."""
    fanouts, offsets = visits.fanouts[ends], visits.starts.offsets[ends]
    one = (uniform(len(ends), seed, 1) * fanouts).astype(np.int64)
    other = (one + 1 + (uniform(len(ends), seed, 2) * (fanouts - 1)).astype(np.int64)) % fanouts
    first, second = visits.starts.targets[offsets + one], visits.starts.targets[offsets + other]
    lengths = visits.by_start.lengths
    count = np.searchsorted(np.cumsum(lengths[first] + lengths[second]), _SAMPLED_VISITS) + 1
    ends, first, second = ends[:count], first[:count], second[:count]
    ours, theirs = _ends_of(visits, first), _ends_of(visits, second)
    hits = _further_ends(visits, ours.multiply(theirs), ends)
    by_chance = _further_ends(visits, ours.multiply(theirs[np.roll(range(len(ends)), 1)]), ends)
    excess = np.maximum(hits - by_chance - 3 * np.sqrt(by_chance) - MANY, 0)
    among = np.column_stack((np.full(len(hits), len(ends)), hits[:, :-1]))
    shares: Floats = excess / np.maximum(among - MANY, 1)
    return shares


def _ends_of(visits: Visits, starts: Ids) -> sparse.csr_array:
    """A row for each of the starts, which is not zero at its ends."""
    rows = visits.by_start.select(starts, visits.ends, len(visits.paths))
    ones, shape = np.ones(len(rows.targets)), (len(starts), len(visits.paths))
    return sparse.csr_array((ones, rows.targets, rows.offsets), shape)


def _further_ends(visits: Visits, shared: sparse.csr_array, ends: Ids) -> Counts:
    """For each path, how many of the pairs share at least 1, 2, … ends on it besides their own."""
    pairs, common = shared.nonzero()
    counts = np.zeros((len(visits.totals), len(ends)), np.int64)
    np.add.at(counts, (visits.paths[common], pairs), common != ends[pairs])
    hits: Counts = (counts[:, :, None] > np.arange(_AFFINITY_DEPTH)).sum(axis=1)
    return hits
