"""Putting the arrivals at each end in order of time, and sliding a window over them."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort, unique
from libcpp.utility cimport pair

from core.arrays cimport require_same_length
from core.common cimport Team, allocate, stopped, team_for

ctypedef fused Time:
    int64_t
    double


def sort_arrivals(
    const int32_t[::1] starts, const int32_t[::1] ends, const Time[::1] times, int64_t end_count
):
    """The distinct rows, as (starts, ends, times), by end, time and start.

    A row that holds -1 is dropped. Time O(rows × log fan-out). Memory: 32 bytes a row.
    """
    require_same_length("starts and ends", starts.shape[0], ends.shape[0])
    require_same_length("starts and times", starts.shape[0], times.shape[0])
    job, memory = current_job(), []
    cdef Team team = team_for(job, 16 * starts.shape[0])
    cdef pair[Time, int32_t]* rows = <pair[Time, int32_t]*> allocate(memory, starts.shape[0], 16)
    cdef int64_t[::1] first = np.zeros(end_count + 1, np.int64)
    cdef int64_t i, end, place = 0
    with nogil:
        for i in range(starts.shape[0]):
            if (starts[i] | ends[i]) >= 0:
                first[ends[i] + 1] += 1
    cdef int64_t[::1] last = np.cumsum(first, out=np.asarray(first))[:end_count].copy()
    with nogil:
        for i in range(starts.shape[0]):
            if (starts[i] | ends[i]) >= 0:
                rows[last[ends[i]]].first, rows[last[ends[i]]].second = times[i], starts[i]
                last[ends[i]] += 1
        for end in prange(end_count, num_threads=team.threads, schedule="dynamic", chunksize=16):
            if not stopped(&team):
                sort(rows + first[end], rows + last[end])
                last[end] = unique(rows + first[end], rows + last[end]) - rows
    job.check()
    lengths = np.subtract(last, first[:end_count])
    cdef int32_t[::1] out_starts = np.empty(lengths.sum(), np.int32)
    cdef Time[::1] out_times = np.empty(lengths.sum(), np.asarray(times).dtype)
    with nogil:
        for end in range(end_count):
            for i in range(first[end], last[end]):
                out_times[place], out_starts[place] = rows[i].first, rows[i].second
                place += 1
    out_ends = np.repeat(np.arange(end_count, dtype=np.int32), lengths)
    return np.asarray(out_starts), out_ends, np.asarray(out_times)


def slide_window(const int32_t[::1] ends, const Time[::1] times, Time width):
    """For each sorted arrival, where the arrivals within `width` of it begin, and where they stop.

    Time O(arrivals).
    """
    require_same_length("ends and times", ends.shape[0], times.shape[0])
    cdef int32_t i, low = 0, high = 0, count = ends.shape[0]
    cdef int32_t[::1] first = np.empty(count, np.int32), last = np.empty(count, np.int32)
    with nogil:
        for i in range(count):
            while low < i and (ends[low] != ends[i] or not near(times[low], times[i], width)):
                low += 1
            high = max(high, i + 1)
            while high < count and ends[high] == ends[i] and near(times[i], times[high], width):
                high += 1
            first[i], last[i] = low, high
    return np.asarray(first), np.asarray(last)


cdef inline bint near(Time earlier, Time later, Time width) noexcept nogil:
    if Time is double:
        return later - earlier <= width
    else:  # The difference may not fit a signed integer.
        return <uint64_t> later - <uint64_t> earlier <= <uint64_t> width
