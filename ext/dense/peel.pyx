"""Greedy peeling, one node at a time, and recounting after a round of it."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t

from core.arrays cimport read_int64_or_null
from core.common cimport Rows, Team, has_bit, prefetch_row, rows_of, stopped, team_for
from dense.tournament cimport Tournament, lower_key, make_tournament, pop_least
from graph.walk cimport Walker, hide, make_walkers, visit

cdef enum:
    STEPS_PER_REPORT = 1 << 22


def peel_one_by_one(graph, keys, sizes, floors=None, int64_t at_least=0):
    """Remove the node with the least key, and lower its neighbours' keys, until none is left.

    A neighbour's key falls by the link's weight times the size of the removed node. Ties go to
    the smaller id. With `floors`, peeling ends early once a key has fallen below its floor and
    `at_least` nodes are gone. Returns the nodes in the order removed, and their keys at that time.
    Time: one visit for each node, and O(log nodes) to find it. Memory: 21 bytes a node.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, 0)
    cdef Walker* walker = make_walkers(graph, 1, memory)
    cdef Tournament queue = make_tournament(keys, graph.node_count, memory)
    cdef const int64_t* size = read_int64_or_null(sizes, graph.node_count, "sizes")
    cdef const int64_t* floor = read_int64_or_null(floors, graph.node_count, "floors")
    cdef int64_t done = 0, count = graph.node_count, steps, found
    cdef int32_t[::1] order = np.empty(count, np.int32)
    cdef int64_t[::1] last_keys = np.empty(count, np.int64)
    cdef bint drained = False
    while done < count and not (drained and done >= at_least):
        job.report(<double> done / count)
        with nogil:
            steps = 0
            while done < count and steps < STEPS_PER_REPORT and not stopped(&team):
                order[done] = pop_least(&queue, &last_keys[done])
                hide(walker, order[done])
                found = visit(walker, order[done], INT32_MAX)
                drained |= charge(&queue, walker, found, size[order[done]] if size else 1, floor)
                steps, done = steps + found + 32, done + 1
                if drained and done >= at_least:
                    break
    return np.asarray(order)[:done], np.asarray(last_keys)[:done]


cdef inline bint charge(
    Tournament* queue, const Walker* walker, int64_t count, int64_t size, const int64_t* floor
) noexcept nogil:
    """Lower the keys of the live nodes just found, and tell whether one fell below its floor."""
    cdef const int32_t* found = walker.found
    cdef const int64_t* weights = walker.weights
    cdef int64_t i, key
    cdef bint drained = False
    for i in range(count):
        key = queue.keys[found[i]]
        if key != INT64_MAX:
            key -= size * weights[i] if weights else size
            lower_key(queue, found[i], key)
            drained |= floor != NULL and key < floor[found[i]]
    return drained


def links_among(adjacency, const int32_t[::1] nodes, double work):
    """For each of the nodes of an explicit graph, the weight of its links to the others.

    It reads their rows against a set of bits, which fits in the cache better than counters.
    """
    job = current_job()
    cdef Team team = team_for(job, work)
    cdef Rows rows = rows_of(adjacency)
    cdef uint8_t[::1] live = np.zeros(rows.count // 8 + 1, np.uint8)
    cdef int64_t[::1] sums = np.empty(nodes.shape[0], np.int64)
    cdef int64_t i, count = nodes.shape[0]
    with nogil:
        for i in range(count):
            live[nodes[i] >> 3] |= 1 << (nodes[i] & 7)
        for i in prange(count, num_threads=team.threads, schedule="dynamic", chunksize=256):
            if not stopped(&team):
                prefetch_row(&rows, &nodes[0], i, count)
                sums[i] = sum_live(&rows, nodes[i], &live[0])
    job.check()
    return np.asarray(sums)


cdef inline int64_t sum_live(const Rows* rows, int32_t row, const uint8_t* live) noexcept nogil:
    cdef int64_t i, bit, total = 0
    for i in range(rows.offsets[row], rows.offsets[row + 1]):
        bit = has_bit(live, rows.targets[i])
        total += bit * rows.weights[i] if rows.weights else bit
    return total
