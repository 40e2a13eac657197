"""The links of a graph by their weights: the heaviest, and how many have each weight."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.utility cimport pair

from core.arrays cimport read_int64, require_length, write_int64
from core.common cimport Team, allocate, stopped, team_for
from graph.walk cimport Walker, make_walkers, visit

# (−weight, smaller id × 2³² + larger id), so that the better of two links is the lesser.
ctypedef pair[int64_t, int64_t] Link


# The best links that one thread has seen, with the worst of them first.
cdef struct Heap:
    Link* links
    int64_t count
    int64_t capacity


def heaviest_links(graph, int64_t wanted, const int32_t[::1] order):
    """The `wanted` heaviest links, in order, as (smaller ids, larger ids, weights).

    Ties go to the smaller ids. The sooner the heavy nodes come in `order`, the faster it is.
    Time: a visit for each node whose links might be kept. Memory: 16 bytes × wanted a thread.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int64_t i, thread, count = graph.node_count
    require_length("order", order.shape[0], count)
    links = np.empty((team.threads, wanted, 2), np.int64)
    cdef Heap* heaps = <Heap*> allocate(memory, team.threads, sizeof(Heap))
    for thread in range(team.threads):
        heaps[thread] = Heap(<Link*> write_int64(links[thread], 2 * wanted, "links"), 0, wanted)
    for i in prange(count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64):
        if not stopped(&team):
            offer_links(&walkers[threadid()], &heaps[threadid()], order[i])
    job.check()
    kept = np.concatenate([links[thread, : heaps[thread].count] for thread in range(team.threads)])
    lightness, pairs = kept[np.lexsort(kept.T[::-1])[:wanted]].T
    return (pairs >> 32).astype(np.int32), (pairs & INT32_MAX).astype(np.int32), -lightness


cdef void offer_links(Walker* walker, Heap* heap, int32_t node) noexcept nogil:
    """Offer the node's links to larger ids."""
    cdef int64_t i
    cdef Link link
    if heap.count == heap.capacity:  # Then the visit can skip the ends that would not be enough.
        walker.tallier.rule.least_weight = (
            -heap.links[0].first + (node > heap.links[0].second >> 32)
        )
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


def count_by_weight(graph, int64_t lightest, int64_t count):
    """How many links between the members of different nodes have each of `count` weights.

    The first count includes the lighter links, and the last the heavier. Time: a visit a node.
    """
    job, memory = current_job(), []
    if not graph.weighted or count < 1:
        raise ValueError("the graph must have weights, and at least one must be counted")
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int64_t node, i, node_count = graph.node_count
    cdef const int64_t* sizes = read_int64(graph.member_counts, node_count, "member_counts")
    cdef int64_t[:, ::1] counts = np.zeros((team.threads, count), np.int64)
    cdef Walker* walker
    for node in prange(
        node_count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if stopped(&team):
            continue
        walker = &walkers[threadid()]
        for i in range(visit(walker, <int32_t> node, <int32_t> node)):
            counts[threadid(), min(max(walker.weights[i] - lightest, 0), count - 1)] += (
                sizes[node] * sizes[walker.found[i]]
            )
    job.check()
    return np.sum(counts, axis=0)
