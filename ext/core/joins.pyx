"""Joins between steps whose keys are dense ids. Each takes time O(rows). An id of -1 is no key."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t

from core.arrays cimport read_flags, require_same_length, write_flags
from core.common cimport Team, load_relaxed, store_relaxed, team_for


def mark_reached(const int32_t[::1] sources, const int32_t[::1] targets, live_sources, reached):
    """Set `reached` for the target of each row whose source is live. Returns how many rows are."""
    require_same_length("sources and targets", sources.shape[0], targets.shape[0])
    cdef Team team = team_for(current_job(), sources.shape[0])
    cdef const uint8_t* live = read_flags(live_sources, 0, "live_sources")
    cdef uint8_t* marks = write_flags(reached, 0, "reached")
    cdef int64_t i, count = 0
    for i in prange(sources.shape[0], nogil=True, num_threads=team.threads):
        if live[sources[i]]:
            count += 1
            if not load_relaxed(&marks[targets[i]]):  # Reading first keeps the cache line shared.
                store_relaxed(&marks[targets[i]], <uint8_t> 1)
    return count


def rename(int32_t[::1] ids, const int32_t[::1] names):
    """Replace each id by its name, in place."""
    cdef Team team = team_for(current_job(), ids.shape[0])
    cdef int64_t i
    for i in prange(ids.shape[0], nogil=True, num_threads=team.threads):
        if ids[i] >= 0:
            ids[i] = names[ids[i]]


def sole_partners(const int32_t[::1] keys, const int32_t[::1] partners, int64_t key_count):
    """The one partner of each key, or None if some key has two."""
    require_same_length("keys and partners", keys.shape[0], partners.shape[0])
    cdef Team team = team_for(current_job(), keys.shape[0])
    cdef int32_t[::1] sole = np.full(key_count, -1, np.int32)
    cdef int64_t i, conflicts = 0
    for i in prange(keys.shape[0], nogil=True, num_threads=team.threads):
        if (keys[i] | partners[i]) >= 0:
            store_relaxed(&sole[keys[i]], partners[i])
    for i in prange(keys.shape[0], nogil=True, num_threads=team.threads):
        conflicts += (keys[i] | partners[i]) >= 0 and sole[keys[i]] != partners[i]
    return None if conflicts else np.asarray(sole)


def orient(int32_t[::1] first, int32_t[::1] second):
    """Put the smaller id of each pair first, in place, and drop the pairs of an id with itself."""
    require_same_length("first and second", first.shape[0], second.shape[0])
    cdef Team team = team_for(current_job(), first.shape[0])
    cdef int64_t i
    cdef int32_t low, high
    for i in prange(first.shape[0], nogil=True, num_threads=team.threads):
        low, high = min(first[i], second[i]), max(first[i], second[i])
        first[i], second[i] = low if low < high else -1, high
