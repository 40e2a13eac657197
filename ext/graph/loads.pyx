"""The loads that potentials put on the nodes, by visiting their neighbours or clique by clique."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t
from libcpp.algorithm cimport sort

from core.arrays cimport read_int32, read_int64, read_int64_or_null
from core.common cimport WHOLE_LINK as WHOLE
from core.common cimport (
    Rows, Team, allocate, int128_t, row_length, row_start, rows_of, stopped, team_for,
)
from graph.shares cimport share_of
from graph.walk cimport Walker, make_walkers, visit

WHOLE_LINK = WHOLE


def sum_shares(graph, potentials, double work):
    """For each node, the weight that a member bears, and that of the links which it bears in part.

    The sums are exact, and the first is then rounded to a float.
    Time: one visit for each node. Memory: 16 bytes a node.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int32_t node, count = graph.node_count
    cdef const int32_t* potential = read_int32(potentials, count, "potentials")
    cdef const int64_t* sizes = read_int64_or_null(graph.sizes, count, "sizes")
    cdef double[::1] borne = np.zeros(count)
    cdef int64_t[::1] split = np.zeros(count, np.int64)
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            borne[node] = sum_one(&walkers[threadid()], node, potential, sizes, &split[node])
    job.check()
    return np.asarray(borne), np.asarray(split)


cdef double sum_one(
    Walker* walker, int32_t node, const int32_t* potential, const int64_t* sizes, int64_t* split
) noexcept nogil:
    cdef int64_t i, weight, in_part = 0, count = visit(walker, node, INT32_MAX)
    cdef const int32_t* found = walker.found
    cdef int32_t share, own = potential[node]
    cdef int128_t borne = 0
    if not sizes and not walker.weights:
        return sum_plain(found, count, potential, own, split)
    for i in range(count):
        share = share_of(own, potential[found[i]])
        weight = (sizes[found[i]] if sizes else 1) * (walker.weights[i] if walker.weights else 1)
        borne += <int128_t> weight * share
        in_part += weight * (<uint32_t> (share - 1) < WHOLE - 1)
    split[0] = in_part
    return <double> borne / <double> WHOLE


cdef double sum_plain(
    const int32_t* found, int64_t count, const int32_t* potential, int32_t own, int64_t* split
) noexcept nogil:
    cdef int64_t i, borne = 0, in_part = 0
    cdef int32_t share
    for i in range(count):
        share = share_of(own, potential[found[i]])
        borne += share
        in_part += <uint32_t> (share - 1) < WHOLE - 1
    split[0] = in_part
    return <double> borne / <double> WHOLE


cdef struct Load:
    int128_t borne
    int64_t split


def sum_shares_by_clique(cliques, factors, potentials, sizes):
    """`sum_shares` for the sum of some cliques, whose links each weigh their row's factor.

    Time: a sort of each row. Memory: 32 bytes a node for each thread.
    """
    job, memory = current_job(), []
    cdef Rows rows = rows_of(cliques)
    cdef Team team = team_for(job, 8 * len(cliques.targets))
    cdef int64_t row, node, thread, count = cliques.column_count
    cdef int64_t longest = cliques.lengths.max(initial=0) + 16
    cdef const int64_t* factor = read_int64(factors, rows.count, "factors")
    cdef const int32_t* potential = read_int32(potentials, count, "potentials")
    cdef const int64_t* size = read_int64_or_null(sizes, count, "sizes")
    cdef Load* loads = <Load*> allocate(memory, team.threads * count, sizeof(Load))
    cdef int64_t* keys = <int64_t*> allocate(memory, team.threads * longest, 8)
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16
    ):
        if not stopped(&team):
            share_clique(
                row_start(&rows, row), row_length(&rows, row), factor[row], potential, size,
                keys + threadid() * longest, loads + threadid() * count,
            )
    job.check()
    cdef double[::1] borne = np.zeros(count)
    cdef int64_t[::1] split = np.zeros(count, np.int64)
    for node in prange(count, nogil=True, num_threads=team.threads):
        for thread in range(1, team.threads):
            loads[node].borne += loads[thread * count + node].borne
            loads[node].split += loads[thread * count + node].split
        borne[node], split[node] = <double> loads[node].borne / <double> WHOLE, loads[node].split
    return np.asarray(borne), np.asarray(split)


cdef void share_clique(
    const int32_t* members, int64_t count, int64_t factor, const int32_t* potential,
    const int64_t* sizes, int64_t* keys, Load* loads,
) noexcept nogil:
    """Sort the members by potential. Each splits its links only with those in a window around it.

    The window slides along, so its sums take O(1) time a member.
    """
    cdef int64_t i, own, size, low = 0, high = 0, above = 0, near = 0, near_potentials = 0
    cdef int32_t node
    for i in range(count):
        keys[i] = potential[members[i]] * (<int64_t> 1 << 32) + members[i]
        above += sizes[members[i]] if sizes else 1
    sort(keys, keys + count)
    for i in range(count):
        own, node = keys[i] >> 32, <int32_t> keys[i]
        while high < count and keys[high] >> 32 < own + WHOLE // 2:
            size = sizes[<int32_t> keys[high]] if sizes else 1
            above, near = above - size, near + size
            near_potentials, high = near_potentials + size * (keys[high] >> 32), high + 1
        while keys[low] >> 32 <= own - WHOLE // 2:
            size = sizes[<int32_t> keys[low]] if sizes else 1
            near, near_potentials = near - size, near_potentials - size * (keys[low] >> 32)
            low += 1
        size = sizes[node] if sizes else 1
        loads[node].split += factor * (near - size)
        loads[node].borne += <int128_t> factor * (
            above * WHOLE + (near - size) * (WHOLE // 2) + near_potentials - near * own
        )
