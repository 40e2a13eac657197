"""Runs: starts of one end whose moments lie closer together than chance would put them."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isnan, log
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from core.arrays cimport require_length
from core.common cimport Rows, Team, allocate, row_length, rows_of, stopped, team_for

ctypedef pair[double, int32_t] Moment


# Neighbouring starts, from `begin` up to the next stretch on the stack.
cdef struct Stretch:
    int64_t begin
    double gap_before
    double best  # The largest total that disjoint runs inside it reach.


cdef struct Rule:
    double least_surprise
    double loosest
    const double* log_factorials


def find_runs(starts, const double[::1] moments, double least_surprise, double loosest):
    """The disjoint runs of each row whose surprises, less `least_surprise` each, add up highest.

    Each entry has a moment between 0 and 1, or NaN. A run of m among k moments that spans s has
    the surprise −ln(C(k, m)·m·s^(m−1)), which bounds its chance if moments are uniform. Its
    looseness, k·s ÷ (m − 1), is at most `loosest`. The candidates are the stretches whose inner
    gaps are all smaller than the two around them, so no width of window is assumed.

    Returns four arrays over the entries: the targets, sorted by moment in each row, and at the
    first entry of each run its size, surprise and looseness. Other sizes are 0.
    Time: at most a sort of each row. Memory: 24 bytes an entry, and 44 for each of the longest row.
    """
    job = current_job()
    cdef int64_t count = len(starts.targets), longest = starts.lengths.max(initial=0) + 1, row
    require_length("moments", moments.shape[0], count)
    cdef Team team = team_for(job, 10.0 * count)
    cdef Rows rows = rows_of(starts)
    cdef double[::1] log_factorials = np.zeros(longest)
    for row in range(2, longest):
        log_factorials[row] = log_factorials[row - 1] + log(row)
    cdef Rule rule = Rule(least_surprise, loosest, &log_factorials[0])
    memory = []
    cdef Moment* lines = <Moment*> allocate(memory, team.threads * longest, sizeof(Moment))
    cdef Stretch* stacks = <Stretch*> allocate(memory, team.threads * longest, sizeof(Stretch))
    cdef int32_t[:, ::1] buckets = np.zeros((team.threads, longest), np.int32)
    cdef int32_t[::1] ordered = np.zeros(count, np.int32), sizes = np.zeros(count, np.int32)
    cdef double[::1] surprises = np.zeros(count), looseness = np.zeros(count)
    cdef Moment* line
    cdef int64_t first, length
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if stopped(&team) or row_length(&rows, row) < 2:
            continue
        first, line = rows.offsets[row], lines + threadid() * longest
        length = line_up(
            rows.targets + first, &moments[first], row_length(&rows, row),
            &buckets[threadid(), 0], line, &ordered[first],
        )
        mark_runs(
            &rule, line, length, stacks + threadid() * longest,
            &sizes[first], &surprises[first], &looseness[first],
        )
    job.check()
    return np.asarray(ordered), np.asarray(sizes), np.asarray(surprises), np.asarray(looseness)


cdef int64_t line_up(
    const int32_t* targets, const double* moments, int64_t count,
    int32_t* buckets, Moment* line, int32_t* ordered,
) noexcept nogil:
    """Sort the targets that have a moment, and count them. Most moments are near uniform."""
    cdef int64_t i, place, length = 0
    for i in range(count):
        buckets[i] = 0
    for i in range(count):
        if not isnan(moments[i]):
            buckets[bucket_of(moments[i], count)] += 1
    for i in range(count):
        buckets[i], length = <int32_t> length, length + buckets[i]
    for i in range(count):
        if not isnan(moments[i]):
            place = bucket_of(moments[i], count)
            line[buckets[place]].first, line[buckets[place]].second = moments[i], targets[i]
            buckets[place] += 1
    place = 0
    for i in range(count):
        if buckets[i] - place > 1:
            sort(line + place, line + buckets[i])
        place = buckets[i]
    for i in range(length):
        ordered[i] = line[i].second
    return length


cdef inline int64_t bucket_of(double moment, int64_t count) noexcept nogil:
    return <int64_t> min(max(moment * count, 0.0), count - 1.0)


cdef void mark_runs(
    const Rule* rule, const Moment* line, int64_t length, Stretch* stack,
    int32_t* sizes, double* surprises, double* looseness,
) noexcept nogil:
    """Join stretches across the smallest gaps first. A run replaces those in it if it is better."""
    cdef const double* factorials = rule.log_factorials
    cdef int64_t i, size, depth = 0, covered = 0
    cdef double gap = INFINITY, span, surprise
    cdef Stretch* top
    for i in range(length):
        stack[depth] = Stretch(i, gap, 0.0)
        depth += 1
        gap = line[i + 1].first - line[i].first if i + 1 < length else INFINITY
        while depth > 1 and stack[depth - 1].gap_before <= gap:
            depth -= 1
            top = &stack[depth - 1]
            top.best += stack[depth].best
            size = i + 1 - top.begin
            span = max(line[i].first - line[top.begin].first, DBL_EPSILON)
            if length * span > rule.loosest * (size - 1):
                continue
            surprise = factorials[size - 1] + factorials[length - size] - factorials[length]
            surprise -= (size - 1) * log(span)
            if surprise - rule.least_surprise > top.best:
                top.best = surprise - rule.least_surprise
                sizes[top.begin], surprises[top.begin] = <int32_t> size, surprise
                looseness[top.begin] = length * span / (size - 1)
    for i in range(length):
        if i < covered:
            sizes[i] = 0
        else:
            covered = i + sizes[i]
