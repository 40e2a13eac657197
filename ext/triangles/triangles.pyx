"""Building a `RankedGraph`, and counting its triangles in all and by edge. Nodes are ranks."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from core.arrays cimport require_length, write_int64
from core.common cimport (
    Rows, Team, add_relaxed, allocate, prefetch, row_length, row_start, rows_of, set_bit, stopped,
    team_for,
)
from triangles.ranked cimport (
    LOOKAHEAD, Finder, Ranked, chosen_members, count_edges, find_marked, make_finder, mark,
    prefetch_later, ranked_of, size_of, split_by_planes,
)


def earlier_rows(adjacency, const int32_t[::1] ranks):
    """For each rank, the smaller ranks among its neighbours, in order of id.

    Returns offsets and targets, which have room to look ahead. Time O(entries).
    """
    job = current_job()
    cdef Rows rows = rows_of(adjacency)
    require_length("ranks", ranks.shape[0], rows.count)
    cdef Team team = team_for(job, len(adjacency.targets))
    offsets = np.zeros(rows.count + 1, np.int64)
    cdef int64_t[::1] bounds = offsets
    cdef int64_t node, i, place, end, last = len(adjacency.targets) - 1
    cdef int32_t rank, other
    for node in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=512
    ):
        if stopped(&team):
            continue
        place = 0
        for i in range(rows.offsets[node], rows.offsets[node + 1]):
            prefetch(&ranks[rows.targets[min(i + 2 * LOOKAHEAD, last)]])
            place = place + (ranks[rows.targets[i]] < ranks[node])
        bounds[ranks[node] + 1] = place
    job.check()
    np.cumsum(offsets, out=offsets)
    cdef int32_t[::1] targets = np.zeros(bounds[rows.count] + LOOKAHEAD, np.int32)
    for node in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=512
    ):
        if stopped(&team):
            continue
        prefetch(&bounds[ranks[min(node + 8, rows.count - 1)]])
        prefetch(&targets[bounds[ranks[min(node + 4, rows.count - 1)]]])
        rank = ranks[node]
        place, end, i = bounds[rank], bounds[rank + 1], rows.offsets[node]
        while place < end:  # A later neighbour is written too, and then overwritten.
            prefetch(&ranks[rows.targets[min(i + 2 * LOOKAHEAD, last)]])
            other = targets[place] = ranks[rows.targets[i]]
            place, i = place + (other < rank), i + 1
    job.check()
    return offsets, np.asarray(targets)[: bounds[rows.count]]


def fill_core(adjacency, const int32_t[::1] ids, const int32_t[::1] ranks, uint64_t[:, ::1] bits):
    """Set the bits of the links among the first ranks. Time O(their degrees)."""
    job = current_job()
    cdef Rows rows = rows_of(adjacency)
    require_length("ranks", ranks.shape[0], rows.count)
    require_length("ids", ids.shape[0], bits.shape[0])
    require_length("each row of bits", bits.shape[1], (bits.shape[0] + 63) // 64)
    cdef Team team = team_for(job, len(adjacency.targets))
    cdef int64_t rank, i, core = bits.shape[0]
    for rank in prange(
        core, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if stopped(&team):
            continue
        for i in range(rows.offsets[ids[rank]], rows.offsets[ids[rank] + 1]):
            if ranks[rows.targets[i]] < core:
                set_bit(&bits[rank, 0], ranks[rows.targets[i]])
    job.check()


cdef Finder* make_finders(const Ranked* graph, const Team* team, list memory) except NULL:
    cdef Finder* finders = <Finder*> allocate(memory, team.threads * sizeof(Finder), 1)
    for thread in range(team.threads):
        finders[thread] = make_finder(graph, team, memory)
    return finders


def count_triangles(ranked):
    """The triangles of a graph without merged twins.

    Time O(edges × arboricity), and a byte a node for each thread.
    """
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    cdef Team team = team_for(job, ranked.work)
    cdef Finder* finders = make_finders(&graph, &team, memory)
    cdef const Rows* rows = &graph.earlier
    cdef int64_t root, total = 0
    for root in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if row_length(rows, root) > 1 and not stopped(&team):
            total += count_edges(
                &finders[threadid()], row_start(rows, root), row_length(rows, root)
            )
    job.check()
    return total


def count_by_edge(ranked):
    """For each entry of `earlier`, the members of other nodes that are linked to both its nodes.

    Time O(edges × arboricity), and 5 bytes a node for each thread.
    """
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    cdef Team team = team_for(job, ranked.work)
    cdef Finder* finders = make_finders(&graph, &team, memory)
    cdef int64_t root, count = graph.earlier.count
    cdef int32_t* places = <int32_t*> allocate(memory, team.threads * count, 4)
    counts = np.zeros(len(ranked.earlier.targets), np.int64)
    cdef int64_t* out = write_int64(counts, len(counts), "counts")
    for root in prange(
        graph.core, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16
    ):
        if not stopped(&team):
            count_in_core(&finders[threadid()], <int32_t> root, out)
    for root in prange(
        graph.core, count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            add_triangles_of(&finders[threadid()], <int32_t> root, places + threadid() * count, out)
    job.check()
    return counts


cdef void count_in_core(Finder* finder, int32_t root, int64_t* out) noexcept nogil:
    cdef const Ranked* graph = finder.graph
    cdef int64_t i
    memcpy(finder.chosen, graph.bits + root * graph.words, graph.words * 8)
    split_by_planes(finder, graph.words)
    for i in range(graph.earlier.offsets[root], graph.earlier.offsets[root + 1]):
        out[i] = chosen_members(finder, graph.earlier.targets[i], graph.words)


cdef void add_triangles_of(
    Finder* finder, int32_t root, int32_t* places, int64_t* out
) noexcept nogil:
    """Add each triangle whose latest node is the root to its three edges."""
    cdef const Ranked* graph = finder.graph
    cdef const Rows* rows = &graph.earlier
    cdef const int32_t* nodes = row_start(rows, root)
    cdef int64_t* own = out + rows.offsets[root]
    cdef int64_t i, j, entry, common, count = row_length(rows, root)
    mark(finder, nodes, count, True)
    for i in range(count):
        places[nodes[i]] = <int32_t> i
    for i in range(count):
        prefetch_later(graph, nodes + i)
        common = 0
        for j in range(find_marked(finder, nodes[i])):
            entry = rows.offsets[nodes[i]] + finder.hits[j]
            common += size_of(graph, rows.targets[entry])
            add_relaxed(&out[entry], size_of(graph, root))
            add_relaxed(&own[places[rows.targets[entry]]], size_of(graph, nodes[i]))
        if common:
            add_relaxed(&own[i], common)
    mark(finder, nodes, count, False)
