"""A sample of a graph's links, with all the others shared out between their nodes."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t

from core.arrays cimport read_float64, read_int32, read_int64
from core.common cimport WHOLE_LINK, Team, add_relaxed, scramble, stopped, team_for, uint128_t
from graph.shares cimport share_of
from graph.walk cimport Walker, make_walkers, visit


cdef struct Sample:
    const int32_t* potentials
    const double* chances
    const int64_t* sizes
    int shift
    int64_t room
    int32_t* links
    int64_t* weights


def sample_links(graph, potentials, chances, int shift, int64_t room):
    """Keep each link with the larger of its nodes' chances, and share out the rest by potentials.

    A link between merged twins weighs as much as all the links that it stands for, times
    2 ** shift; all must add up to less than 2⁶². Its two shares are whole numbers that add up to
    that weight. Returns a row of two nodes for each link kept, in no set order, their weights,
    and what each node bears of the others. If more than `room` are kept, it starts again.
    Time: one visit for each node. Memory: 16 bytes for each link that there is room for.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef int32_t node, count = graph.node_count
    cdef int32_t[:, ::1] links = np.empty((room + 1, 2), np.int32)
    cdef int64_t[::1] weights = np.empty(room + 1, np.int64), borne = np.zeros(count, np.int64)
    cdef int64_t[::1] kept = np.zeros(1, np.int64)
    cdef Sample sample = Sample(
        read_int32(potentials, count, "potentials"), read_float64(chances, count, "chances"),
        read_int64(graph.member_counts, count, "member_counts"), shift, room, &links[0, 0],
        &weights[0],
    )
    for node in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            borne[node] = sample_one(&walkers[threadid()], &sample, node, &kept[0])
    job.check()
    if kept[0] > room:
        return sample_links(graph, potentials, chances, shift, kept[0])
    return np.asarray(links)[:kept[0]], np.asarray(weights)[:kept[0]], np.asarray(borne)


cdef int64_t sample_one(
    Walker* walker, const Sample* sample, int32_t node, int64_t* kept
) noexcept nogil:
    """Write out the kept links to smaller ids, and return the node's share of those not kept."""
    cdef int64_t i, weight, place, borne = 0, count = visit(walker, node, INT32_MAX)
    cdef int32_t other
    cdef uint64_t pair, share
    for i in range(count):
        other = walker.found[i]
        weight = sample.sizes[node] * sample.sizes[other] << sample.shift
        if walker.weights:
            weight *= walker.weights[i]
        pair = <uint64_t> min(node, other) << 32 | max(node, other)
        if <int64_t> (scramble(pair) >> 11) >= 2.0**53 * max(
            sample.chances[node], sample.chances[other]
        ):
            share = share_of(sample.potentials[node], sample.potentials[other])
            # One of the two nodes rounds up and the other down.
            borne += <int64_t> (
                (<uint128_t> weight * share + <uint64_t> (WHOLE_LINK - 1) * (other < node))
                // <uint128_t> WHOLE_LINK
            )
        elif other < node:
            place = add_relaxed(kept, 1)
            if place < sample.room:
                sample.links[2 * place], sample.links[2 * place + 1] = node, other
                sample.weights[place] = weight
    return borne
