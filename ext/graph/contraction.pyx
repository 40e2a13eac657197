"""The links between the groups of a `Grouped` graph. Each function visits every node once."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t

from core.arrays cimport require_length
from core.common cimport Team, stopped, team_for
from graph.groups cimport GroupWalker, make_group_walkers, visit_group


cdef inline int chunk_for(int64_t count) noexcept:
    """Groups differ widely in cost, so a thread takes few at a time unless there are many."""
    return <int> (1 + count // 4096)


def weigh_links(grouped):
    """For each group, the weight of its links to the others."""
    job, memory = current_job(), []
    cdef Team team = team_for(job, grouped.cost)
    cdef GroupWalker* walkers = make_group_walkers(grouped, team.threads, memory)
    cdef GroupWalker* walker
    cdef int64_t[::1] totals = np.zeros(grouped.count, np.int64)
    cdef int64_t group, i
    cdef int chunk = chunk_for(totals.shape[0])
    for group in prange(
        totals.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=chunk
    ):
        if not stopped(&team):
            walker = &walkers[threadid()]
            for i in range(visit_group(walker, <int32_t> group)):
                totals[group] += walker.weights[i] if walker.weights else 1
    job.check()
    return np.asarray(totals)


def list_links(grouped, const int64_t[::1] offsets):
    """Each group's neighbours and the links' weights, in no set order, and then -1s.

    `offsets` must be the running totals of bounds on the numbers of neighbours.
    """
    job, memory = current_job(), []
    cdef int64_t group, i, count = grouped.count
    require_length("offsets", offsets.shape[0], count + 1)
    cdef Team team = team_for(job, grouped.cost)
    cdef GroupWalker* walkers = make_group_walkers(grouped, team.threads, memory)
    cdef GroupWalker* walker
    cdef int32_t[::1] targets = np.full(offsets[count], -1, np.int32)
    cdef int64_t[::1] weights = np.zeros(offsets[count], np.int64)
    cdef int chunk = chunk_for(count)
    for group in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=chunk
    ):
        if not stopped(&team):
            walker = &walkers[threadid()]
            for i in range(visit_group(walker, <int32_t> group)):
                targets[offsets[group] + i] = walker.found[i]
                weights[offsets[group] + i] = walker.weights[i] if walker.weights else 1
    job.check()
    return np.asarray(targets), np.asarray(weights)
