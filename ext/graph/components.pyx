"""Connected components, by a union-find that all threads share.

A root is always linked under a smaller one, so each set ends up named by its least member
whatever the order of the unions.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t

from core.arrays cimport read_flags, require_same_length
from core.common cimport (
    Rows, Team, compare_and_swap, load_relaxed, rows_of, stopped, store_relaxed, team_for,
)
from graph.walk cimport Walker, make_walkers, visit


cdef inline int32_t root_of(int32_t* parents, int32_t node) noexcept nogil:
    cdef int32_t above, parent = load_relaxed(&parents[node])
    while True:
        above = load_relaxed(&parents[parent])
        if above == parent:
            return parent
        store_relaxed(&parents[node], above)
        node, parent = parent, above


cdef inline void unite(int32_t* parents, int32_t a, int32_t b) noexcept nogil:
    while True:
        a, b = root_of(parents, a), root_of(parents, b)
        if a == b or compare_and_swap(&parents[max(a, b)], max(a, b), min(a, b)):
            return


cdef flattened(int32_t[::1] parents):
    cdef int64_t node
    with nogil:
        for node in range(parents.shape[0]):
            parents[node] = parents[parents[node]]
    return np.asarray(parents)


def join_entries(csr):
    """The least vertex connected to each. Time O(entries)."""
    job = current_job()
    cdef Rows rows = rows_of(csr)
    cdef Team team = team_for(job, len(csr.targets))
    cdef int32_t[::1] parents = np.arange(rows.count, dtype=np.int32)
    cdef int64_t row, i
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=1024
    ):
        if not stopped(&team):
            for i in range(rows.offsets[row], rows.offsets[row + 1]):
                unite(&parents[0], <int32_t> row, rows.targets[i])
    job.check()
    return flattened(parents)


def join_pairs(const int32_t[::1] first, const int32_t[::1] second, kept, int64_t count):
    """The least node connected to each by the pairs that are kept. Time O(pairs)."""
    job = current_job()
    require_same_length("first and second", first.shape[0], second.shape[0])
    cdef Team team = team_for(job, first.shape[0])
    cdef const uint8_t* keep = read_flags(kept, first.shape[0], "kept")
    cdef int32_t[::1] parents = np.arange(count, dtype=np.int32)
    cdef int64_t i
    for i in prange(
        first.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16384
    ):
        if keep[i] and not stopped(&team):
            unite(&parents[0], first[i], second[i])
    job.check()
    return flattened(parents)


def join_neighbors(graph):
    """The least node connected to each. Time: one visit for each node."""
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.count_cost)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int32_t[::1] parents = np.arange(graph.node_count, dtype=np.int32)
    cdef int64_t node, i
    for node in prange(
        parents.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            for i in range(visit(&walkers[threadid()], <int32_t> node, <int32_t> node)):
                unite(&parents[0], <int32_t> node, walkers[threadid()].found[i])
    job.check()
    return flattened(parents)
