"""Numbering ids afresh within each run of rows, so that many small graphs can lie side by side."""

import numpy as np

from relgraph._runtime import current_job

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort

from core.arrays cimport require_length
from core.common cimport Team, stopped, team_for


def number_within_runs(
    const int64_t[::1] offsets, const int32_t[::1] ids, int64_t id_count, bint ascending
):
    """Give the distinct ids of each run the next free numbers: as they come, or `ascending`.

    Run r is ids[offsets[r] : offsets[r + 1]]. Returns each row's number, each number's id, and
    the first number of each run followed by their count.
    Time O(rows + id_count), and a sort of each run's distinct ids. Memory: 4 bytes an id.
    """
    job = current_job()
    cdef Team team = team_for(job, 0)
    cdef int64_t run, i, runs = offsets.shape[0] - 1
    require_length("ids", ids.shape[0], offsets[runs])
    cdef int32_t[::1] latest = np.full(id_count, -1, np.int32)  # An id's number in its latest run.
    cdef int32_t[::1] numbers = np.empty(ids.shape[0], np.int32)
    cdef int32_t[::1] originals = np.empty(ids.shape[0] + 1, np.int32)
    cdef int64_t[::1] bounds = np.zeros(runs + 1, np.int64)
    cdef int32_t first, count = 0
    with nogil:
        for run in range(runs):
            if stopped(&team):
                break
            first = count
            for i in range(offsets[run], offsets[run + 1]):
                if latest[ids[i]] < first:
                    latest[ids[i]], originals[count] = count, ids[i]
                    count += 1
            if ascending:
                sort(&originals[first], &originals[count])
                for i in range(first, count):
                    latest[originals[i]] = <int32_t> i
            for i in range(offsets[run], offsets[run + 1]):
                numbers[i] = latest[ids[i]]
            bounds[run + 1] = count
    job.check()
    return np.asarray(numbers), np.asarray(originals[:count]), np.asarray(bounds)
