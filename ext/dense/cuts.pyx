"""Minimum cuts through links of any width, and passes over those links."""

import numpy as np

from relgraph._runtime import current_job

from libc.stdint cimport int32_t, int64_t

from core.arrays cimport read_int64_or_null, require_same_length, write_int32, write_int64_or_null
from core.common cimport Team, allocate, int128_t, team_for
from dense.network cimport STUCK, Network, allocate_network, index_slots, interrupted, settle


def largest_maximizer(
    const int32_t[:, ::1] links, weights, const int64_t[::1] priors, const int64_t[::1] sizes,
    const int64_t[::1] numerators, const int64_t[::1] denominators,
):
    """A mask of the largest set that maximises its weight less its nodes' costs.

    A node adds its prior, and costs size × numerator ÷ denominator. A row of `links` adds its
    weight, or 1, if all its members are in. They have the same denominator, and may repeat.
    There must be fewer than 2³² slots. All arithmetic is exact, in up to 128 bits.
    Time: O(nodes² × slots) at worst, and a few dozen passes over the slots in practice.
    Memory: 12 bytes a slot, or 20 where a share needs 128 bits; and 45 bytes a node.
    """
    job, memory = current_job(), []
    cdef Network net
    cdef int64_t node, count = sizes.shape[0]
    require_same_length("sizes and priors", sizes.shape[0], priors.shape[0])
    require_same_length("sizes and numerators", sizes.shape[0], numerators.shape[0])
    require_same_length("sizes and denominators", sizes.shape[0], denominators.shape[0])
    net.team, net.node_count, net.width = team_for(job, 0), count, links.shape[1]
    net.slot_count = links.shape[0] * links.shape[1]
    net.members = &links[0, 0]
    allocate_network(&net, count, net.slot_count, memory)
    heights = np.empty(count, np.int32)
    net.heights = write_int32(heights, count, "heights")

    # Everything is scaled by denominator × width, so that links split evenly into whole shares.
    for node in range(count):
        net.excess[node] = net.width * (
            <int128_t> priors[node] * denominators[node] - <int128_t> sizes[node] * numerators[node]
        )
    heaviest = 1 if weights is None else int(weights.max(initial=0))
    cdef bint wide = heaviest * int(np.asarray(denominators).max(initial=1)) * net.width >= 2**63
    cdef void* shares = allocate(memory, net.slot_count, 16 if wide else 8)
    cdef const int64_t* weight = read_int64_or_null(weights, links.shape[0], "weights")
    with nogil:
        index_slots(&net)
        if wide:
            settle(&net, <int128_t*> shares, weight, &denominators[0])
        else:
            settle(&net, <int64_t*> shares, weight, &denominators[0])
    job.check()
    return heights == STUCK


def keep_links(const int32_t[:, ::1] links, weights, const int32_t[::1] new_ids):
    """The links whose members all have new ids, renumbered, and their weights. -1 is no id.

    Time O(slots). Memory: a copy of the links.
    """
    job = current_job()
    cdef Team team = team_for(job, 0)
    cdef int64_t link, place, kept = 0
    cdef int32_t signs
    cdef int32_t[:, ::1] out = np.empty((links.shape[0], links.shape[1]), np.int32)
    kept_weights = None if weights is None else np.empty(links.shape[0], np.int64)
    cdef const int64_t* weight = read_int64_or_null(weights, links.shape[0], "weights")
    cdef int64_t* out_weight = write_int64_or_null(kept_weights, links.shape[0], "kept_weights")
    with nogil:
        for link in range(links.shape[0]):
            if interrupted(&team, link):
                break
            signs = 0
            for place in range(links.shape[1]):
                out[kept, place] = new_ids[links[link, place]]
                signs |= out[kept, place]
            if weight:
                out_weight[kept] = weight[link]
            kept += signs >= 0
    job.check()
    return np.asarray(out)[:kept], None if weights is None else kept_weights[:kept]


def sum_links(const int32_t[:, ::1] links, weights, int64_t node_count):
    """For each node, the weight of its links: of each as often as it is in it. Time O(slots)."""
    job = current_job()
    cdef Team team = team_for(job, 0)
    cdef const int64_t* weight = read_int64_or_null(weights, links.shape[0], "weights")
    cdef int64_t[::1] sums = np.zeros(node_count, np.int64)
    cdef int64_t link, place
    with nogil:
        for link in range(links.shape[0]):
            if interrupted(&team, link):
                break
            for place in range(links.shape[1]):
                sums[links[link, place]] += weight[link] if weight else 1
    job.check()
    return np.asarray(sums)
