"""Exact neighbour sums in unweighted shared graphs, by uniting sets of starts as bits.

Values are given as bit planes: plane p holds bit p of every start's value, so a sum over a set
is a few population counts.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from core.arrays cimport read_int32, read_int64, require_length
from core.common cimport (
    BLOCK_WORDS, WHOLE_LINK, Rows, Shares, Team, allocate, prefetch_row, row_length, row_start,
    rows_of, stopped, team_for,
)


cdef struct Planes:
    const uint64_t* bits
    int64_t count
    int64_t words


cdef enum:
    PAGE_WORDS = 512  # A gap that keeps one thread's prefetcher out of another's scratch.


cdef uint64_t* aligned_words(int64_t count, list memory) except NULL:
    """Zeros that begin on a cache line, since a vector that straddles two costs double."""
    return <uint64_t*> ((<uintptr_t> allocate(memory, count + BLOCK_WORDS, 8) + 63) // 64 * 64)


cdef Planes planes_of(const uint64_t[:, ::1] planes, int64_t starts, list memory) except *:
    """An aligned copy. Each plane has a bit for each start, padded to whole blocks."""
    cdef int64_t size = planes.shape[0] * planes.shape[1]
    require_length("each of the planes", planes.shape[1], words_in_blocks(starts))
    cdef uint64_t* bits = aligned_words(size, memory)
    memcpy(bits, &planes[0, 0], size * 8)
    return Planes(bits, planes.shape[0], planes.shape[1])


cdef inline int64_t weigh(
    const Team* team, const Planes* planes, const uint64_t* bits, int64_t first, int64_t words
) noexcept nogil:
    """The sum of the values of the starts in `bits`, which begin at word `first`."""
    cdef int64_t plane, total = 0
    for plane in range(planes.count):
        total += team.simd.count_common_bits(
            bits, planes.bits + plane * planes.words + first, words
        ) << plane
    return total


cdef inline void set_bits(
    uint64_t* bits, const Rows* rows, int32_t row, int64_t limit
) noexcept nogil:
    cdef const int32_t* targets = row_start(rows, row)
    cdef int64_t i
    for i in range(row_length(rows, row)):
        if targets[i] >= limit:
            break
        bits[targets[i] >> 6] |= <uint64_t> 1 << (targets[i] & 63)


cdef struct Unions:
    Team team
    Rows forward
    Rows backward
    int64_t words  # Of a set of starts, in whole blocks.
    const int32_t* slots  # For each vertex, its row of `ready`, or -1.
    uint64_t* ready
    uint64_t* scratch


cdef Unions unions_of(job, matching, large_ends, double work, list memory) except *:
    """The large ends get a ready-made bit set each, of starts ÷ 8 bytes."""
    cdef Unions unions
    cdef const int32_t[::1] large = large_ends
    cdef int64_t i, count = matching.start_count
    unions.team = team_for(job, work)
    unions.forward, unions.backward = rows_of(matching.forward), rows_of(matching.backward)
    unions.words = words_in_blocks(count)
    slots = np.full(unions.forward.count, -1, np.int32)
    slots[large_ends] = np.arange(len(large_ends))
    memory.append(slots)
    unions.slots = read_int32(slots, unions.forward.count, "slots")
    unions.ready = aligned_words(large.shape[0] * unions.words, memory)
    unions.scratch = aligned_words(unions.team.threads * (unions.words + PAGE_WORDS), memory)
    for i in prange(
        large.shape[0], nogil=True, num_threads=unions.team.threads, schedule="dynamic"
    ):
        set_bits(unions.ready + i * unions.words, &unions.backward, large[i], count)
    return unions


cdef inline int64_t words_in_blocks(int64_t bits) noexcept nogil:
    return (bits + 64 * BLOCK_WORDS - 1) // (64 * BLOCK_WORDS) * BLOCK_WORDS


cdef const uint64_t* neighbors_below(
    const Unions* unions, int thread, int32_t node, int64_t limit
) noexcept nogil:
    """Starts ÷ 512 vector steps for each of the node's large ends, and the fan-outs of the rest."""
    cdef uint64_t* bits = unions.scratch + thread * (unions.words + PAGE_WORDS)
    cdef const int32_t* ends = row_start(&unions.forward, node)
    cdef int64_t i, slot, end_count = row_length(&unions.forward, node)
    cdef int64_t words = words_in_blocks(limit)
    memset(bits, 0, words * 8)
    for i in range(end_count):
        prefetch_row(&unions.backward, ends, i, end_count)
        slot = unions.slots[ends[i]]
        if slot >= 0:
            unions.team.simd.unite_bits(bits, unions.ready + slot * unions.words, words)
        else:
            set_bits(bits, &unions.backward, ends[i], limit)
    bits[node >> 6] &= ~(<uint64_t> 1 << (node & 63))
    if limit & 63:
        bits[limit >> 6] &= (<uint64_t> 1 << (limit & 63)) - 1
    for i in range((limit + 63) // 64, words):
        bits[i] = 0
    return bits


def sum_by_union(matching, const int32_t[::1] nodes, planes, bint earlier, large_ends, double work):
    """For each node of a flat graph, the sum of its neighbours' values."""
    job, memory = current_job(), []
    cdef Planes values = planes_of(planes, matching.start_count, memory)
    cdef Unions unions = unions_of(job, matching, large_ends, work, memory)
    cdef int64_t i, limit, count = matching.start_count
    cdef int64_t[::1] sums = np.zeros(nodes.shape[0], np.int64)
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=unions.team.threads, schedule="dynamic",
        chunksize=64,
    ):
        if not stopped(&unions.team):
            limit = nodes[i] if earlier else count
            sums[i] = weigh(
                &unions.team, &values, neighbors_below(&unions, threadid(), nodes[i], limit), 0,
                words_in_blocks(limit),
            )
    job.check()
    return np.asarray(sums)


def share_by_union(matching, potentials, sizes, large_ends, double work):
    """`IdGraph.loads` of a flat graph. Each node takes a union, and a vector step for 8 starts."""
    job, memory = current_job(), []
    cdef Unions unions = unions_of(job, matching, large_ends, work, memory)
    cdef int32_t node, count = matching.start_count
    cdef int32_t* potential = <int32_t*> aligned_words(32 * unions.words, memory)
    cdef int32_t* size = <int32_t*> aligned_words(32 * unions.words, memory)
    cdef const int64_t* given = read_int64(sizes, count, "sizes")
    memcpy(potential, read_int32(potentials, count, "potentials"), 4 * <int64_t> count)
    for node in range(count):
        size[node] = given[node]
    cdef double[::1] borne = np.zeros(count)
    cdef int64_t[::1] split = np.zeros(count, np.int64)
    cdef Shares sums
    for node in prange(
        count, nogil=True, num_threads=unions.team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&unions.team):
            sums = unions.team.simd.share_bits(
                neighbors_below(&unions, threadid(), node, count), unions.words, potential, size,
                potential[node],
            )
            borne[node], split[node] = <double> sums.borne / <double> WHOLE_LINK, sums.split
    job.check()
    return np.asarray(borne), np.asarray(split)


def sum_by_blocks(matching, planes, bint earlier):
    """For each node of a graph of any depth, the sum of its neighbours' values.

    Sends 512 starts at a time to the ends and back, as bits. Time O(entries × starts ÷ 512);
    each thread takes 64 bytes a vertex.
    """
    job, memory = current_job(), []
    cdef Rows forward = rows_of(matching.forward), backward = rows_of(matching.backward)
    cdef Planes values = planes_of(planes, matching.start_count, memory)
    cdef int64_t block, blocks = values.words // BLOCK_WORDS
    cdef int64_t starts = matching.start_count, first_end = matching.first_end
    cdef Team team = team_for(job, <double> blocks * len(matching.forward.targets))
    cdef uint64_t[:, ::1] tables = np.empty((team.threads, forward.count * BLOCK_WORDS), np.uint64)
    cdef int64_t[:, ::1] sums = np.zeros((team.threads, starts), np.int64)
    for block in prange(blocks, nogil=True, num_threads=team.threads, schedule="dynamic"):
        if not stopped(&team):
            sum_block(
                &team, &forward, &backward, &values, starts, first_end, block, earlier,
                &tables[threadid(), 0], &sums[threadid(), 0],
            )
    job.check()
    return np.sum(sums, axis=0)


cdef void sum_block(
    const Team* team, const Rows* forward, const Rows* backward, const Planes* values,
    int64_t starts, int64_t first_end, int64_t block, bint earlier, uint64_t* table, int64_t* sums,
) noexcept nogil:
    cdef int64_t vertex, column, word, first = block * BLOCK_WORDS * 64
    cdef uint64_t* bits
    memset(table, 0, starts * BLOCK_WORDS * 8)
    for column in range(min(BLOCK_WORDS * 64, starts - first)):
        table[(first + column) * BLOCK_WORDS + column // 64] = <uint64_t> 1 << (column & 63)
    for vertex in range(starts, forward.count):
        team.simd.unite_blocks(
            table + vertex * BLOCK_WORDS, table, row_start(backward, vertex),
            row_length(backward, vertex),
        )
    for vertex in range(first_end - 1, first - 1 if earlier else -1, -1):
        bits = table + vertex * BLOCK_WORDS
        team.simd.unite_blocks(bits, table, row_start(forward, vertex), row_length(forward, vertex))
        if vertex >= starts:
            continue
        column = vertex - first
        if 0 <= column < BLOCK_WORDS * 64:
            bits[column // 64] &= ~(<uint64_t> 1 << (column & 63))
            if earlier:
                bits[column // 64] &= (<uint64_t> 1 << (column & 63)) - 1
                for word in range(column // 64 + 1, BLOCK_WORDS):
                    bits[word] = 0
        sums[vertex] += weigh(team, values, bits, block * BLOCK_WORDS, BLOCK_WORDS)
