"""A random sample of the edges of any graph, without listing the others."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint64_t

from core.arrays cimport read_int64, write_int64_or_null
from core.common cimport Team, scramble, stopped, team_for
from graph.walk cimport Walker, make_walkers, visit


cdef struct Sampling:
    uint64_t seed
    int64_t stride
    double chance  # Of keeping a link of weight 1, times 2⁵³.
    const int64_t* sizes


def sample_edges(graph, int64_t stride, uint64_t seed):
    """Keep each link with the chance weight ÷ stride, and raise its weight to the stride.

    A link between merged twins weighs as much as all the links that it stands for. Every set
    keeps its expected weight. Returns a row of two nodes for each link kept, and the weights.
    With a stride of 1 that is every link that has weight, and the weights are None if all are 1.
    Time: two visits for each node, to count and to list. Memory: 16 bytes a link kept.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int32_t node, count = graph.node_count
    cdef Sampling sampling = Sampling(
        seed, stride, 2.0**53 / stride, read_int64(graph.member_counts, count, "member_counts")
    )
    cdef int64_t[::1] offsets = np.zeros(count + 1, np.int64)
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            offsets[node + 1] = sample_one(&walkers[threadid()], &sampling, node, NULL, NULL)
    job.check()
    offsets = np.cumsum(offsets)
    cdef int32_t[:, ::1] links = np.empty((offsets[count], 2), np.int32)
    plain = stride == 1 and not graph.weighted and graph.sizes is None
    weights = None if plain else np.empty(offsets[count], np.int64)
    cdef int64_t* weight = write_int64_or_null(weights, offsets[count], "weights")
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if offsets[node] < offsets[node + 1] and not stopped(&team):
            sample_one(
                &walkers[threadid()], &sampling, node, &links[offsets[node], 0],
                weight + offsets[node] if weight else NULL,
            )
    job.check()
    return np.asarray(links), weights


cdef int64_t sample_one(
    Walker* walker, const Sampling* sampling, int32_t node, int32_t* links, int64_t* weights
) noexcept nogil:
    """Count the kept links to smaller ids, and write them out unless `links` is NULL."""
    cdef int64_t i, weight, kept = 0, count = visit(walker, node, node)
    cdef uint64_t draws = scramble(sampling.seed ^ <uint64_t> node)
    cdef int32_t other
    for i in range(count):
        other = walker.found[i]
        weight = sampling.sizes[node] * sampling.sizes[other]
        if walker.weights:
            weight *= walker.weights[i]
        if <int64_t> (scramble(draws + other) >> 11) < weight * sampling.chance:
            if links:
                links[2 * kept], links[2 * kept + 1] = node, other
            if weights:
                weights[kept] = max(weight, sampling.stride)
            kept += 1
    return kept
