"""What the product of a graph's adjacency matrix with a vector of floats needs."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t

from core.arrays cimport require_length, write_int32
from core.common cimport (
    Rows, Team, prefetch_row, row_length, row_start, rows_of, stopped, team_for,
)
from graph.walk cimport Walker, make_walkers, visit


def multiply(graph, const double[::1] values, double work):
    """For each node, the sum over its neighbours of value × link weight. Time: a visit a node.

    One thread makes each sum, in the order of the visit, so threads do not affect the rounding.
    """
    require_length("values", values.shape[0], graph.node_count)
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int64_t node, count = graph.node_count
    cdef double[::1] sums = np.zeros(count)
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=256
    ):
        if not stopped(&team):
            sums[node] = sum_one(&walkers[threadid()], <int32_t> node, &values[0])
    job.check()
    return np.asarray(sums)


cdef double sum_one(Walker* walker, int32_t node, const double* values) noexcept nogil:
    cdef int64_t i, count = visit(walker, node, INT32_MAX)
    cdef const int32_t* found = walker.found
    cdef const int64_t* weights = walker.weights
    cdef double total = 0
    for i in range(count):
        total += values[found[i]] * weights[i] if weights else values[found[i]]
    return total


def list_repeats(matching, const int64_t[::1] offsets):
    """For each start of a flat graph, each other start, once for each shared end after the first.

    `offsets` must be the running totals of their numbers.
    Time: a walk from each start that has any. Memory: 4 bytes a start for each thread.
    """
    job = current_job()
    cdef int64_t start, count = matching.start_count
    require_length("offsets", offsets.shape[0], count + 1)
    cdef Team team = team_for(job, offsets[count] + matching.entry_count)
    cdef Rows forward = rows_of(matching.forward), backward = rows_of(matching.backward)
    cdef int32_t[:, ::1] stamps = np.full((team.threads, count), -1, np.int32)
    repeats = np.empty(offsets[count], np.int32)
    cdef int32_t* out = write_int32(repeats, offsets[count], "repeats")
    for start in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            list_repeats_of(
                &forward, &backward, <int32_t> start, &stamps[threadid(), 0],
                out + offsets[start], out + offsets[start + 1],
            )
    job.check()
    return repeats


cdef void list_repeats_of(
    const Rows* forward, const Rows* backward, int32_t start, int32_t* stamps,
    int32_t* out, const int32_t* full,
) noexcept nogil:
    cdef const int32_t* ends = row_start(forward, start)
    cdef const int32_t* starts
    cdef int64_t i, j, end_count = row_length(forward, start)
    cdef int32_t other
    for i in range(end_count):
        prefetch_row(backward, ends, i, end_count)
        starts, stamps[start] = row_start(backward, ends[i]), -1
        for j in range(row_length(backward, ends[i])):
            if out == full:
                return
            other = starts[j]
            out[0] = other
            out += stamps[other] == start
            stamps[other] = start
