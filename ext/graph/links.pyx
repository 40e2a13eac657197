"""Single links: the heaviest of a graph, and what the two nodes of a link share."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.utility cimport pair

from core.arrays cimport require_length, require_same_length, write_int64
from core.common cimport (
    Rows, Team, allocate, has_target, row_length, row_start, rows_of, stopped, team_for,
)
from graph.walk cimport Walker, make_walkers, visit

# (−weight, smaller id × 2³² + larger id), so that the better of two links is the lesser.
ctypedef pair[int64_t, int64_t] Link


# The best links that one thread has seen, with the worst of them first.
cdef struct Heap:
    Link* links
    int64_t count
    int64_t capacity


def heaviest_links(
    graph, int64_t wanted, const int64_t[::1] heaviest, const int64_t[::1] heaviest_end
):
    """The `wanted` heaviest links, in order, as (smaller ids, larger ids, weights).

    Ties go to the smaller ids. No link of a node weighs more than its entry of `heaviest`, and in
    a shared graph no one end adds more than its entry of `heaviest_end`.
    Time: a visit for each node whose links might be kept. Memory: 16 bytes × wanted a thread.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int32_t min_shared = walkers[0].min_shared
    cdef int64_t node, thread, count = graph.node_count
    require_length("heaviest", heaviest.shape[0], count)
    require_length("heaviest_end", heaviest_end.shape[0], count)
    links = np.empty((team.threads, wanted, 2), np.int64)
    cdef Heap* heaps = <Heap*> allocate(memory, team.threads, sizeof(Heap))
    for thread in range(team.threads):
        heaps[thread] = Heap(<Link*> write_int64(links[thread], 2 * wanted, "links"), 0, wanted)
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            offer_links(
                &walkers[threadid()], &heaps[threadid()], <int32_t> node, heaviest[node],
                heaviest_end[node], min_shared,
            )
    job.check()
    kept = np.concatenate([links[thread, : heaps[thread].count] for thread in range(team.threads)])
    lightness, pairs = kept[np.lexsort(kept.T[::-1])[:wanted]].T
    return (pairs >> 32).astype(np.int32), (pairs & INT32_MAX).astype(np.int32), -lightness


cdef void offer_links(
    Walker* walker, Heap* heap, int32_t node, int64_t heaviest, int64_t heaviest_end,
    int32_t min_shared,
) noexcept nogil:
    """Offer the node's links to larger ids."""
    cdef int64_t i, needed = 0
    cdef Link link
    if heap.count == heap.capacity:
        needed = -heap.links[0].first + (node > heap.links[0].second >> 32)
    if heaviest < needed:
        return
    # Once a link needs several shared ends to be kept, the walk can skip one huge end.
    walker.min_shared = <int32_t> max(min_shared, min((needed - 1) // heaviest_end + 1, INT32_MAX))
    for i in range(visit(walker, node, INT32_MAX)):
        link.first = -walker.weights[i] if walker.weights else -1
        link.second = (<int64_t> node << 32) | walker.found[i]
        if walker.found[i] < node:
            continue
        if heap.count < heap.capacity:
            heap.count += 1
        elif link < heap.links[0]:
            pop_heap(heap.links, heap.links + heap.count)
        else:
            continue
        heap.links[heap.count - 1] = link
        push_heap(heap.links, heap.links + heap.count)


def count_common(csr, const int32_t[::1] first, const int32_t[::1] second):
    """For each pair of rows, how many targets both have. Time O(shorter × log longer) a pair."""
    job = current_job()
    require_same_length("first and second", first.shape[0], second.shape[0])
    cdef Team team = team_for(job, 16 * first.shape[0])
    cdef Rows rows = rows_of(csr)
    cdef int64_t[::1] counts = np.zeros(first.shape[0], np.int64)
    cdef int64_t i
    for i in prange(
        first.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=1024
    ):
        if not stopped(&team):
            counts[i] = common_targets(&rows, first[i], second[i])
    job.check()
    return np.asarray(counts)


cdef int64_t common_targets(const Rows* rows, int32_t shorter, int32_t longer) noexcept nogil:
    cdef int64_t i, count = 0
    if row_length(rows, shorter) > row_length(rows, longer):
        shorter, longer = longer, shorter
    for i in range(row_length(rows, shorter)):
        count += has_target(rows, longer, row_start(rows, shorter)[i])
    return count
