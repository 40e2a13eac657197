"""Random wedges, triples and edges, to estimate triangles. A wedge is two links of one centre."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.math cimport log, log1p
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort

from core.arrays cimport read_int64, write_flags
from core.common cimport (
    Rows, Team, allocate, count_below, lowest_bit, prefetch, row_length, row_start, rows_of,
    scramble, set_bit, stopped, team_for, words_for,
)
from graph.rule cimport NO_LINK, Tally, has_threshold, weight_of
from graph.tally cimport Tallier, tally_pair
from graph.walk cimport Walker, make_walkers, reach, visit

cdef enum:
    BATCH = 32  # So many wedges are prefetched together.


cdef struct Sampler:
    Walker* walker
    const int64_t* sizes
    const int64_t* twin_degrees
    bint upward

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


cdef Sampler* make_samplers(graph, bint upward, int count, list memory) except NULL:
    cdef Sampler* samplers = <Sampler*> allocate(memory, count * sizeof(Sampler), 1)
    cdef Walker* walkers = make_walkers(graph, count, memory)
    cdef Sampler* sampler
    for thread in range(count):
        sampler = &samplers[thread]
        sampler.walker, sampler.centre, sampler.upward = &walkers[thread], -1, upward
        sampler.ordered = <int32_t*> allocate(memory, graph.node_count, 4)
        if sampler.walker.explicit:
            continue
        sampler.reached = <int32_t*> allocate(memory, sampler.walker.forward.count, 4)
        sampler.bits = <uint64_t*> allocate(memory, words_for(graph.node_count), 8)
        sampler.marks = <uint8_t*> allocate(memory, sampler.walker.forward.count, 1)
        if graph.sizes is not None:
            sampler.sizes = read_int64(graph.sizes, graph.node_count, "sizes")
            sampler.twin_degrees = read_int64(graph.twin_degrees, graph.node_count, "twin_degrees")
            sampler.members = <int32_t*> allocate(memory, graph.node_count, 4)
    return samplers


cdef void move_to(Sampler* sampler, int32_t centre) noexcept nogil:
    cdef int64_t i
    sampler.centre = centre
    sampler.count = sampler.degree = visit(sampler.walker, centre, INT32_MAX)
    sampler.nodes = sampler.walker.found
    if not sampler.walker.explicit:
        put_in_order(sampler)
    elif sampler.upward:
        keep_higher(sampler)
    if sampler.sizes:
        sampler.degree = 0
        for i in range(sampler.count):
            sampler.degree += sampler.sizes[sampler.nodes[i]]
            sampler.members[i] = <int32_t> sampler.degree
        sampler.degree += sampler.twin_degrees[centre]


cdef void keep_higher(Sampler* sampler) noexcept nogil:
    """Leave only the neighbours of higher degree, or of the same and with a greater id."""
    cdef const Rows* rows = &sampler.walker.forward
    cdef int64_t i, kept = 0
    cdef int32_t other
    for i in range(sampler.count):
        prefetch(rows.offsets + sampler.nodes[min(i + BATCH, sampler.count - 1)])
        other = sampler.ordered[kept] = sampler.nodes[i]
        kept += row_length(rows, other) + (other > sampler.centre) > sampler.count
    sampler.nodes, sampler.count, sampler.degree = sampler.ordered, kept, kept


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


cdef int64_t count_listed(const Rows* rows, int32_t* a, int32_t* b, int64_t count) noexcept nogil:
    """How many rows a[i] hold b[i]. The searches go in step, so their waits for memory overlap."""
    cdef const int32_t* low[BATCH]
    cdef int64_t left[BATCH]
    cdef int64_t i, half, longest = 0, found = 0
    for i in range(count):
        low[i], left[i] = row_start(rows, a[i]), row_length(rows, a[i])
        longest = max(longest, left[i])
        prefetch(low[i] + (left[i] >> 1))
    while longest > 1:
        longest -= longest >> 1
        for i in range(count):
            half = left[i] >> 1
            low[i] += half * (low[i][half] <= b[i])
            left[i] -= half
            prefetch(low[i] + (left[i] >> 1))
    for i in range(count):
        found += low[i][0] == b[i]
    return found


cdef int64_t count_linked(Sampler* sampler, int32_t* a, int32_t* b, int64_t count) noexcept nogil:
    """How many pairs of starts a[i] and b[i], which may be twins in one node, are linked."""
    cdef const Rows* rows = &sampler.walker.forward
    cdef Tallier* tallier = &sampler.walker.tallier
    cdef bint by_count = not (
        tallier.windows.starts or tallier.rule.end_votes or has_threshold(&tallier.rule)
    )
    cdef Tally tally
    cdef int64_t i, j, common, found = 0
    for i in range(count):
        prefetch(row_start(rows, a[i]))
        prefetch(row_start(rows, b[i]))
    for i in range(count):
        if sampler.walker.first_end > sampler.walker.node_count:
            found += reach_common_end(sampler, a[i], b[i])
            continue
        if not by_count:
            tally = tally_pair(tallier, a[i], b[i])
            found += weight_of(&tallier.rule, a[i], b[i], tally) != NO_LINK
            continue
        mark_row(sampler, a[i], True)
        common = 0
        for j in range(rows.offsets[b[i]], rows.offsets[b[i] + 1]):
            common += sampler.marks[rows.targets[j]]
        mark_row(sampler, a[i], False)
        found += common >= max(tallier.rule.min_shared, 1)
    return found


cdef inline void mark_row(Sampler* sampler, int32_t start, bint on) noexcept nogil:
    cdef const int32_t* ends = row_start(&sampler.walker.forward, start)
    cdef uint8_t* marks = sampler.marks
    cdef int64_t i
    for i in range(row_length(&sampler.walker.forward, start)):
        marks[ends[i]] = on


cdef bint reach_common_end(Sampler* sampler, int32_t a, int32_t b) noexcept nogil:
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
    Sampler* sampler, int64_t wanted, uint64_t state, const Team* team
) noexcept nogil:
    cdef const Rows* rows = &sampler.walker.forward
    cdef int64_t degree = sampler.degree, wedges = degree * (degree - 1) // 2
    cdef int64_t count = min(wanted, wedges), done = 0, closed = 0, first = 1, second = -1, i, batch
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
        if sampler.walker.explicit:
            closed += count_listed(rows, a, b, batch)
        else:
            closed += count_linked(sampler, a, b, batch)
        done += batch
    return <double> closed / count if count else 0


def sample_wedges(graph, const int32_t[::1] centres, int64_t wanted, uint64_t seed, bint upward):
    """For each centre, the share of `wanted` random wedges that are closed, and its degree.

    A centre with no more wedges than that has them all tested. Only a shared graph may have
    merged twins. Only an explicit one may go `upward`: by links to nodes of higher degree alone.
    Time: a visit for each run of one centre, and for each wedge a search or the ends of two starts.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, 50.0 * centres.shape[0] * wanted)
    cdef Sampler* samplers = make_samplers(graph, upward, team.threads, memory)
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
        shares[i] = closed_share(sampler, wanted, scramble(scramble(seed) + i), &team)
    job.check()
    return np.asarray(shares), np.asarray(degrees)


def sample_triples(graph, int64_t count, uint64_t seed):
    """How many of so many random triples of nodes are triangles. A triple may repeat a node.

    Twins must not be merged. Time: for each triple, up to three searches or tests of two starts.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, 50.0 * count)
    cdef Sampler* samplers = make_samplers(graph, False, team.threads, memory)
    cdef uint64_t nodes = graph.node_count, salt = scramble(seed)
    cdef int64_t i, closed = 0
    cdef int32_t a, b, c
    cdef Sampler* sampler
    for i in prange(
        count if nodes else 0, nogil=True, num_threads=team.threads, schedule="dynamic",
        chunksize=4096,
    ):
        if stopped(&team):
            continue
        sampler = &samplers[threadid()]
        a, b = below(nodes, salt + 3 * i), below(nodes, salt + 3 * i + 1)
        if linked(sampler, a, b):
            c = below(nodes, salt + 3 * i + 2)
            closed += linked(sampler, a, c) and linked(sampler, b, c)
    job.check()
    return closed


cdef inline bint linked(Sampler* sampler, int32_t a, int32_t b) noexcept nogil:
    cdef const Rows* rows = &sampler.walker.forward
    if row_length(rows, a) > row_length(rows, b):
        a, b = b, a
    if a == b or not row_length(rows, a):
        return False
    if sampler.walker.explicit:
        return count_listed(rows, &a, &b, 1)
    return count_linked(sampler, &a, &b, 1)


def edges_by_coin(adjacency, double keep, uint64_t seed):
    """Each edge with this chance, as the offsets and targets of an upper triangle.

    No coin is tossed for each edge: the gaps between those kept are drawn, from the geometric
    distribution. Time O(nodes + keep × entries).
    """
    job = current_job()
    cdef Rows rows = rows_of(adjacency)
    cdef Team team = team_for(job, 0)
    cdef int64_t[::1] offsets = np.zeros(rows.count + 1, np.int64)
    cdef int32_t[::1] targets = np.empty(0, np.int32)
    cdef int64_t entries = rows.offsets[rows.count], entry = -1, node = 0, kept = 0
    cdef uint64_t state = scramble(seed)
    cdef double gap, scale = 1 / log1p(-keep) if keep < 1 else 0
    while entry < entries:
        room = np.empty(kept + int(0.55 * keep * (entries - entry)) + 64, np.int32)
        room[:kept] = targets[:kept]
        targets = room
        with nogil:
            while kept < targets.shape[0] and not stopped(&team):
                state += 1
                gap = log(((scramble(state) >> 11) + 0.5) / 2.0**53) * scale
                entry += 1 + (<int64_t> gap if gap < entries else entries)
                if entry >= entries:
                    break
                while rows.offsets[node + 1] <= entry:
                    node += 1
                targets[kept] = rows.targets[entry]
                offsets[node + 1] += targets[kept] > node
                kept += targets[kept] > node
        job.check()
    return np.cumsum(offsets), np.asarray(targets)[:kept]


def edges_by_color(adjacency, uint64_t colors, uint64_t seed):
    """The edges whose nodes drew the same colour, as the offsets and targets of a symmetric matrix.

    Time O(entries).
    """
    job = current_job()
    cdef Rows rows = rows_of(adjacency)
    cdef Team team = team_for(job, len(adjacency.targets))
    cdef uint64_t salt = scramble(seed)
    offsets = np.zeros(rows.count + 1, np.int64)
    kept = np.empty(len(adjacency.targets), np.bool_)
    cdef uint8_t* keeps = write_flags(kept, len(kept), "kept")
    cdef int64_t[::1] lengths = offsets[1:]
    cdef int64_t node, i, length
    for node in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=512
    ):
        if stopped(&team):
            continue
        length = 0
        for i in range(rows.offsets[node], rows.offsets[node + 1]):
            keeps[i] = below(colors, salt + node) == below(colors, salt + rows.targets[i])
            length = length + keeps[i]
        lengths[node] = length
    job.check()
    return np.cumsum(offsets, out=offsets), adjacency.targets[kept]


cdef inline uint64_t below(uint64_t limit, uint64_t state) noexcept nogil:
    return (scramble(state) >> 32) * limit >> 32
