"""Exact neighbour sums for starts whose one end is far larger than their others."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t

from core.arrays cimport require_length
from core.common cimport (
    Rows, Team, count_below, has_target, row_length, row_start, rows_of, stopped, team_for,
)


def sum_around_largest(
    matching, const int32_t[::1] nodes, const int64_t[::1] values, bint earlier, double work
):
    """For each node of a flat graph, the sum of its neighbours' values. Each node has an end.

    The largest end's share is read from running totals, and only the other ends are walked.
    Time: a binary search for each of their entries. Memory: 8 bytes an entry.
    """
    job = current_job()
    require_length("values", values.shape[0], matching.start_count)
    cdef Team team = team_for(job, work)
    cdef Rows forward = rows_of(matching.forward), backward = rows_of(matching.backward)
    # Totals may wrap around; their differences are right all the same.
    cdef int64_t[::1] totals = np.zeros(matching.entry_count + 1, np.int64)
    np.cumsum(np.asarray(values)[matching.backward.targets], out=np.asarray(totals)[1:])
    cdef int32_t[:, ::1] stamps = np.zeros((team.threads, values.shape[0]), np.int32)
    cdef int64_t[::1] sums = np.zeros(nodes.shape[0], np.int64)
    cdef int64_t i
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=256
    ):
        if not stopped(&team):
            sums[i] = sum_one(
                &forward, &backward, &values[0], &totals[0], &stamps[threadid(), 0],
                <int32_t> i + 1, nodes[i], nodes[i] if earlier else INT32_MAX,
            )
    job.check()
    return np.asarray(sums)


cdef int64_t sum_one(
    const Rows* forward, const Rows* backward, const int64_t* values, const int64_t* totals,
    int32_t* stamps, int32_t stamp, int32_t node, int32_t limit,
) noexcept nogil:
    cdef const int32_t* ends = row_start(forward, node)
    cdef const int32_t* starts
    cdef int32_t largest = ends[0]
    cdef int64_t i, j, total
    for i in range(row_length(forward, node)):
        if row_length(backward, ends[i]) > row_length(backward, largest):
            largest = ends[i]
    totals += backward.offsets[largest]
    j = count_below(row_start(backward, largest), row_length(backward, largest), limit)
    total = totals[j] - totals[0] - (values[node] if node < limit else 0)
    for i in range(row_length(forward, node)):
        if ends[i] == largest:
            continue
        starts = row_start(backward, ends[i])
        for j in range(count_below(starts, row_length(backward, ends[i]), limit)):
            if stamps[starts[j]] != stamp and not has_target(forward, starts[j], largest):
                total += values[starts[j]]
            stamps[starts[j]] = stamp
    return total
