"""Unions, intersections and differences of many pairs of sets of ranks.

A set is an entry of `spans`: `ranks[first : first + count]` lists, ascending, all its members
whose ranks are below `limit`, and each of those stands for `scale` members. A result takes the
limit and scale of whichever of its two sets has the lower limit.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport set_union

from core.arrays cimport read_int32, records, require_same_length, write_flags, write_int32
from core.common cimport Team, count_below, stopped, team_for

SPAN = np.dtype([("first", "i8"), ("count", "i8"), ("limit", "i8"), ("scale", "f8")])

cpdef enum Operation:
    UNION, INTERSECTION, DIFFERENCE

cdef enum:
    CHUNK = 256

cdef struct Span:
    int64_t first, count, limit
    double scale

cdef struct Sets:
    int32_t* ranks
    Span* spans


cdef Sets given_sets(ranks, spans) except *:
    """Sets that are only read."""
    return Sets(
        <int32_t*> read_int32(ranks, 0, "ranks"), <Span*> records(spans, SPAN, 0, "spans", False)
    )


def combine(Operation operation, left_ranks, left_spans, right_ranks, right_spans, rank_count):
    """The ranks and spans of left[i] ∪, ∩ or − right[i]. Time: the lengths of the sets.

    In a run of intersections with one left set, that set is read once.
    """
    job = current_job()
    cdef Sets left = given_sets(left_ranks, left_spans)
    cdef Sets right = given_sets(right_ranks, right_spans)
    require_same_length("left_spans and right_spans", len(left_spans), len(right_spans))
    cdef int64_t chunk, count = len(left_spans), width = rank_count
    spans = np.empty(count, SPAN)
    cdef Sets out = Sets(NULL, <Span*> records(spans, SPAN, count, "spans", True))
    cdef int64_t room = lay_out(operation, left.spans, right.spans, out.spans, count)
    job.require(4 * room, f"combining {count:,} pairs of sets", "choose a smaller sketch_size")
    ranks = np.empty(room, np.int32)
    out.ranks = write_int32(ranks, room, "ranks")
    cdef Team team = team_for(job, room)
    scratch = np.zeros((team.threads, width), np.uint8)
    cdef uint8_t* marks = write_flags(scratch, team.threads * width, "scratch")
    for chunk in prange(0, count, CHUNK, nogil=True, num_threads=team.threads, schedule="dynamic"):
        if stopped(&team):
            continue
        if operation == UNION:
            unite(left, right, out, chunk, min(chunk + CHUNK, count))
        elif operation == INTERSECTION:
            sift(right, left, 1, marks + threadid() * width, out, chunk, min(chunk + CHUNK, count))
        else:
            sift(left, right, 0, marks + threadid() * width, out, chunk, min(chunk + CHUNK, count))
    job.check()
    return ranks, spans


cdef int64_t lay_out(
    Operation operation, const Span* left, const Span* right, Span* out, int64_t count
) noexcept nogil:
    """Give each result its limit, scale, and room for its ranks and one more. Returns the sum."""
    cdef int64_t i, room = 0
    for i in range(count):
        if left[i].limit == right[i].limit:
            out[i].scale = max(left[i].scale, right[i].scale)
        else:
            out[i].scale = left[i].scale if left[i].limit < right[i].limit else right[i].scale
        out[i].first, out[i].limit = room, min(left[i].limit, right[i].limit)
        if operation == INTERSECTION:
            room += min(left[i].count, right[i].count) + 1
        else:
            room += left[i].count + (right[i].count if operation == UNION else 1)
    return room


cdef void unite(Sets left, Sets right, Sets out, int64_t first, int64_t last) noexcept nogil:
    cdef int32_t* a
    cdef int32_t* b
    cdef int32_t* united
    cdef int64_t i
    for i in range(first, last):
        a, b = left.ranks + left.spans[i].first, right.ranks + right.spans[i].first
        united = out.ranks + out.spans[i].first
        out.spans[i].count = set_union(
            a, a + count_below(a, left.spans[i].count, <int32_t> out.spans[i].limit),
            b, b + count_below(b, right.spans[i].count, <int32_t> out.spans[i].limit),
            united,
        ) - united


cdef void sift(
    Sets source, Sets sieve, uint8_t inside, uint8_t* marks, Sets out, int64_t first, int64_t last
) noexcept nogil:
    """Keep the ranks of each source that are inside its sieve, or those that are not."""
    cdef Span marked = Span(0, 0, 0, 0)
    cdef int32_t* ranks
    cdef int32_t* kept
    cdef int64_t i, j, count
    for i in range(first, last):
        if sieve.spans[i].first != marked.first or sieve.spans[i].count != marked.count:
            mark(marks, sieve.ranks, marked, 0)
            marked = sieve.spans[i]
            mark(marks, sieve.ranks, marked, 1)
        ranks, kept, count = source.ranks + source.spans[i].first, out.ranks + out.spans[i].first, 0
        for j in range(count_below(ranks, source.spans[i].count, <int32_t> out.spans[i].limit)):
            kept[count] = ranks[j]  # No branch: whether a rank is marked cannot be predicted.
            count += marks[ranks[j]] == inside
        out.spans[i].count = count
    mark(marks, sieve.ranks, marked, 0)


cdef inline void mark(
    uint8_t* marks, const int32_t* ranks, Span span, uint8_t value
) noexcept nogil:
    cdef int64_t i
    for i in range(span.first, span.first + span.count):
        marks[ranks[i]] = value
