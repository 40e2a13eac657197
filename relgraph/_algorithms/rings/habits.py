"""How many groups like this one the data's own habits make.

Families sign up together, and some kinds of end live for an hour. Such habits show above all in
pairs and triples, which are too small to be taken for rings. So the number of innocent groups of a
larger size is extrapolated from theirs, by a power of the size. That is a heavy tail: where larger
groups are hardly rarer than small ones, size earns next to nothing.
"""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Floats

MANY = 20
"""What happens fewer times than this is no habit: it may all be the work of rings."""
_LEAST_POWER = 1.1
"""The counts of all sizes have a finite sum only if they fall by a power above 1."""


def habitual_counts(sizes: Counts, levels: Floats) -> Floats:
    """For each group, ln of the number of innocent groups of at least its size and its level.

    The groups are all those of one kind, and a level is in nats for each member but one. Above the
    levels that many pairs reach, the count falls as by chance. With few pairs it is −∞.
    """
    if np.count_nonzero(sizes == 2) < MANY:
        return np.full(len(sizes), -np.inf)
    known = known_levels(sizes, levels)
    pairs, triples, fours = (count_as_high(levels[sizes == size], known) + 1 for size in (2, 3, 4))
    power = np.log(pairs / triples) / np.log(3 / 2)
    later = np.log(triples / fours) / np.log(4 / 3)
    power = np.maximum(np.where(triples > MANY, np.maximum(power, later), power), _LEAST_POWER)
    same_size = np.where(sizes == 2, np.log(pairs), np.log(triples) - power * np.log(sizes / 3))
    # The sum over all larger sizes, as an integral, in units of the count at this size.
    larger = (sizes + 0.5) / (power - 1) * (sizes / (sizes + 0.5)) ** power
    counts: Floats = same_size + np.log1p(larger) - (sizes - 1) * (levels - known)
    return counts


def known_levels(sizes: Counts, levels: Floats) -> Floats:
    """Each level, but at most the highest that many pairs reach."""
    return levels.clip(max=np.sort(levels[sizes == 2])[-MANY:].min(initial=np.inf))


def count_as_high(known: Floats | Counts, levels: Floats | Counts) -> Counts:
    """For each level, how many of the known ones reach it."""
    return len(known) - np.searchsorted(np.sort(known), levels).astype(np.int64)
