"""The loads that potentials put on the nodes, by visiting their neighbours."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t

from core.arrays cimport read_int32, read_int64_or_null
from core.common cimport Team, stopped, team_for
from graph.shares cimport WHOLE, share_of
from graph.walk cimport Walker, make_walkers, visit


cdef extern from *:
    ctypedef long long int128_t "__int128"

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
    for i in range(count):
        share = share_of(own, potential[found[i]])
        weight = (sizes[found[i]] if sizes else 1) * (walker.weights[i] if walker.weights else 1)
        borne += <int128_t> weight * share
        in_part += weight * (<uint32_t> (share - 1) < WHOLE - 1)
    split[0] = in_part
    return <double> borne / <double> WHOLE
