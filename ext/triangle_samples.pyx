"""Random wedges and random edges, for estimating triangles. A wedge is two links of one centre."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort

from common cimport (
    Rows, Team, address, count_below, prefetch, row_length, row_start, rows_of, scramble, stopped,
    team_for,
)
from ranked cimport lowest_bit, set_bit, words_for
from walk cimport Walker, allocate, has_target, make_walkers, reach, visit

cdef enum:
    BATCH = 16  # Wedges whose memory is asked for together.


cdef struct Sampler:
    Walker* walker
    const int64_t* sizes
    const int64_t* twin_degrees

    # The last centre, its ascending neighbours, and with merged twins their running members.
    int32_t centre
    const int32_t* nodes
    int64_t count
    int64_t degree
    int32_t* members

    int32_t* ordered
    int32_t* reached
    uint64_t* bits  # All zeros between uses, as `marks` is.
    uint8_t* marks
    uint8_t padding[128]  # Keeps the samplers of two threads off one cache line.


cdef Sampler* make_samplers(graph, int count, list memory) except NULL:
    cdef Sampler* samplers = <Sampler*> allocate(memory, count * sizeof(Sampler), 1)
    cdef Walker* walkers = make_walkers(graph, count, memory)
    cdef Sampler* sampler
    for thread in range(count):
        sampler = &samplers[thread]
        sampler.walker, sampler.centre = &walkers[thread], -1
        if sampler.walker.explicit:
            continue
        sampler.ordered = <int32_t*> allocate(memory, graph.node_count, 4)
        sampler.reached = <int32_t*> allocate(memory, sampler.walker.forward.count, 4)
        sampler.bits = <uint64_t*> allocate(memory, words_for(graph.node_count), 8)
        sampler.marks = <uint8_t*> allocate(memory, sampler.walker.forward.count, 1)
        if graph.sizes is not None:
            sampler.sizes = <const int64_t*> address(graph.sizes, 8)
            sampler.twin_degrees = <const int64_t*> address(graph.twin_degrees, 8)
            sampler.members = <int32_t*> allocate(memory, graph.node_count, 4)
    return samplers


cdef void move_to(Sampler* sampler, int32_t centre) noexcept nogil:
    cdef int64_t i
    sampler.centre = centre
    sampler.count = sampler.degree = visit(sampler.walker, centre, INT32_MAX)
    sampler.nodes = sampler.walker.found
    if not sampler.walker.explicit:
        put_in_order(sampler)
    if sampler.sizes:
        sampler.degree = 0
        for i in range(sampler.count):
            sampler.degree += sampler.sizes[sampler.nodes[i]]
            sampler.members[i] = <int32_t> sampler.degree
        sampler.degree += sampler.twin_degrees[centre]


cdef void put_in_order(Sampler* sampler) noexcept nogil:
    """So that a sample does not depend on the order of a visit."""
    cdef int64_t i, word, words = words_for(sampler.walker.node_count)
    if sampler.count * 32 < words:
        memcpy(sampler.ordered, sampler.nodes, sampler.count * 4)
        sort(sampler.ordered, sampler.ordered + sampler.count)
    else:
        for i in range(sampler.count):
            set_bit(sampler.bits, sampler.nodes[i])
        i = 0
        for word in range(words):
            while sampler.bits[word]:
                sampler.ordered[i] = <int32_t> (word * 64 + lowest_bit(sampler.bits[word]))
                sampler.bits[word] &= sampler.bits[word] - 1
                i += 1
    sampler.nodes = sampler.ordered


cdef inline int32_t node_of(const Sampler* sampler, int64_t member) noexcept nogil:
    """The node that holds the centre's neighbour with this number. Its own twins come last."""
    if sampler.sizes:
        member = count_below(sampler.members, sampler.count, <int32_t> member + 1)
    return sampler.nodes[member] if member < sampler.count else sampler.centre


cdef bint linked(Sampler* sampler, int32_t a, int32_t b) noexcept nogil:
    """Whether a member of one node is linked to another member, of the other node or the same.

    It is quicker if the first has the shorter row.
    """
    cdef Walker* walker = sampler.walker
    cdef const Rows* rows = &walker.forward
    cdef int64_t i, common = 0
    if walker.explicit:
        return has_target(rows, a, b)
    if walker.first_end > walker.node_count:
        return meet(sampler, a, b)
    mark_row(sampler, a, True)
    for i in range(rows.offsets[b], rows.offsets[b + 1]):
        common += sampler.marks[rows.targets[i]]
    mark_row(sampler, a, False)
    return common >= walker.min_shared


cdef inline void mark_row(Sampler* sampler, int32_t start, bint on) noexcept nogil:
    cdef const int32_t* ends = row_start(&sampler.walker.forward, start)
    cdef uint8_t* marks = sampler.marks
    cdef int64_t i
    for i in range(row_length(&sampler.walker.forward, start)):
        marks[ends[i]] = on


cdef bint meet(Sampler* sampler, int32_t a, int32_t b) noexcept nogil:
    """Whether two starts reach a common vertex, and so a common end."""
    cdef Walker* walker = sampler.walker
    cdef int64_t i, count = reach(walker, &walker.forward, a)
    memcpy(sampler.reached, walker.queue, count * 4)
    reach(walker, &walker.forward, b)
    for i in range(count):
        if walker.stamps[sampler.reached[i]] == walker.stamp:
            return True
    return False


cdef double closed_share(
    Sampler* sampler, int64_t wanted, uint64_t state, int64_t low_degree, const Team* team
) noexcept nogil:
    cdef const Rows* rows = &sampler.walker.forward
    cdef int64_t degree = sampler.degree, wedges = degree * (degree - 1) // 2
    cdef int64_t count = min(wanted, wedges), done = 0, sixths = 0, first = 1, second = -1, i, batch
    cdef int32_t a[BATCH]
    cdef int32_t b[BATCH]
    cdef uint64_t word
    while done < count and not stopped(team):
        batch = min(count - done, <int64_t> BATCH)
        for i in range(batch):
            if count < wedges:
                word = scramble(state + done + i)
                first = (word >> 32) * degree >> 32
                second = (word & 0xFFFFFFFFULL) * (degree - 1) >> 32
                second += second >= first
            elif second + 1 < first:
                second += 1
            else:
                first, second = first + 1, 0
            a[i], b[i] = node_of(sampler, first), node_of(sampler, second)
            prefetch(rows.offsets + a[i])
            prefetch(rows.offsets + b[i])
        for i in range(batch):
            if row_length(rows, a[i]) > row_length(rows, b[i]):
                a[i], b[i] = b[i], a[i]
            prefetch(row_start(rows, a[i]))
            prefetch(row_start(rows, a[i]) + row_length(rows, a[i]) // 2)
            prefetch(row_start(rows, a[i] + 1) - 1)
        for i in range(batch):
            if linked(sampler, a[i], b[i]):
                sixths += 6 // (
                    1 + (row_length(rows, a[i]) <= low_degree) + (row_length(rows, b[i]) <= low_degree)
                )
        done += batch
    return sixths / (6.0 * count) if count else 0


def sample_wedges(graph, const int32_t[::1] centres, int64_t wanted, uint64_t seed, int64_t low_degree):
    """For each centre, the share of `wanted` random wedges that are closed, and its degree.

    A centre with no more wedges than that has them all tested. A closed wedge counts for 1 ÷ (1 +
    its other nodes with a row of at most `low_degree`). Only a shared graph may have merged twins.
    Time: a visit for each run of one centre, and for each wedge a search or the ends of two starts.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, 50.0 * centres.shape[0] * wanted)
    cdef Sampler* samplers = make_samplers(graph, team.threads, memory)
    cdef Sampler* sampler
    cdef double[::1] shares = np.zeros(centres.shape[0])
    cdef int64_t[::1] degrees = np.zeros(centres.shape[0], np.int64)
    cdef int64_t i
    for i in prange(
        centres.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=32
    ):
        if stopped(&team):
            continue
        sampler = &samplers[threadid()]
        if sampler.centre != centres[i]:
            move_to(sampler, centres[i])
        degrees[i] = sampler.degree
        shares[i] = closed_share(sampler, wanted, scramble(scramble(seed) + i), low_degree, &team)
    job.check()
    return np.asarray(shares), np.asarray(degrees)


def sample_edges(adjacency, double keep, uint64_t seed, bint by_color):
    """Each edge with this chance: by its own coin, or if its nodes drew the same of 1 ÷ keep colours.

    Returns the offsets and targets of a symmetric matrix. Time O(entries).
    """
    job = current_job()
    cdef Rows rows = rows_of(adjacency)
    cdef Team team = team_for(job, len(adjacency.targets))
    cdef uint64_t colors = round(1 / keep), limit = int(keep * 2**32), salt = scramble(seed)
    offsets = np.zeros(rows.count + 1, np.int64)
    kept = np.empty(len(adjacency.targets), np.bool_)
    cdef uint8_t* keeps = <uint8_t*> address(kept, 1)
    cdef int64_t[::1] lengths = offsets[1:]
    cdef int64_t node, other, i, length
    for node in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=512
    ):
        length = 0
        for i in range(rows.offsets[node], rows.offsets[node + 1]):
            other = rows.targets[i]
            if by_color:
                keeps[i] = below(colors, salt + node) == below(colors, salt + other)
            else:
                keeps[i] = scramble(salt + (min(node, other) << 32 | max(node, other))) >> 32 < limit
            length = length + keeps[i]
        lengths[node] = length
    job.check()
    return np.cumsum(offsets, out=offsets), adjacency.targets[kept]


cdef inline uint64_t below(uint64_t limit, uint64_t state) noexcept nogil:
    return (scramble(state) >> 32) * limit >> 32
