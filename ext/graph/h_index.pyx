"""H-indexes, by visiting neighbourhoods."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memset

from core.arrays cimport read_int64, read_int64_or_null, require_same_length
from core.common cimport Team, stopped, team_for
from graph.walk cimport Walker, make_walkers, visit


cdef struct Nodes:
    const int64_t* degrees
    const int64_t* sizes  # NULL where each node has one member.
    const int64_t* twin_degrees


def h_indexes(graph, const int32_t[::1] nodes, degrees, least, most):
    """For each node, the largest h such that h of its neighbours have a degree of at least h.

    Each answer is clipped to the node's entries of `least` and `most`. Link weights play no part.
    Time: a visit, and the width of that range, for each node. Memory: 8 bytes × the widest range.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs[nodes].sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef Nodes known = Nodes(
        read_int64(degrees, graph.node_count, "degrees"),
        read_int64_or_null(graph.sizes, graph.node_count, "sizes"),
        read_int64(graph.twin_degrees, graph.node_count, "twin_degrees"),
    )
    cdef const int64_t[::1] low = least, high = most
    require_same_length("nodes and least", nodes.shape[0], low.shape[0])
    require_same_length("nodes and most", nodes.shape[0], high.shape[0])
    cdef int64_t i, widest = (most - least).max(initial=0)
    # The padding keeps the tallies of two threads off one cache line.
    cdef int64_t[:, ::1] tallies = np.empty((team.threads, widest + 17), np.int64)
    cdef int64_t[::1] found = np.zeros(nodes.shape[0], np.int64)
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16
    ):
        if not stopped(&team):
            found[i] = h_index_of(
                &walkers[threadid()], &known, nodes[i], low[i], high[i], &tallies[threadid(), 0]
            )
    job.check()
    return np.asarray(found)


cdef int64_t h_index_of(
    Walker* walker, const Nodes* known, int32_t node, int64_t low, int64_t high, int64_t* tally
) noexcept nogil:
    cdef int64_t i, h = high, enough = 0, count = visit(walker, node, INT32_MAX)
    cdef const int32_t* found = walker.found
    cdef const int64_t* degrees = known.degrees
    cdef const int64_t* sizes = known.sizes
    memset(tally, 0, (high - low + 1) * sizeof(int64_t))
    tally[max(low, min(degrees[node], high)) - low] = known.twin_degrees[node]
    for i in range(count):
        tally[max(low, min(degrees[found[i]], high)) - low] += sizes[found[i]] if sizes else 1
    while h > low:
        enough += tally[h - low]
        if enough >= h:
            break
        h -= 1
    return h
