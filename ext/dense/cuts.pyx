"""The minimum cut that finds a dense set, by push-relabel on links of any width.

Each link shares its weight out among its members, and each node can bear a load up to its cost.
A node that bears too much passes part of a share to another member of that link. When nothing
more can move, the nodes that cannot pass load on to one with room to spare are the largest set
that maximises weight less cost. Source, sink and links are not vertices of their own.
"""

import numpy as np

from relgraph._runtime import current_job

from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.algorithm cimport reverse

from core.arrays cimport read_int64_or_null, require_same_length, write_int32, write_int64_or_null
from core.common cimport Team, allocate, stopped, team_for


cdef extern from *:
    ctypedef long long int128_t "__int128"

ctypedef fused share_t:
    int64_t
    int128_t

cdef enum:
    STUCK = 0x7FFFFFFF  # The height of a node that cannot reach one with room.
    LEVELING_PASSES = 4


# A slot is one member's place in one link: link × width + place.
cdef struct Network:
    Team team
    int32_t node_count
    uint32_t width
    int64_t slot_count
    const int32_t* members  # By slot.
    int64_t* offsets
    uint32_t* slots  # Node v's are slots[offsets[v] : offsets[v + 1]].
    int64_t* cursors  # Before its cursor, none of a node's slots leads downhill.
    int128_t* excess  # Load less cost.
    int32_t* heights  # At most the number of passes that lead to a node with room.
    int32_t* queue  # A ring of the nodes with excess that are not stuck.
    int64_t head
    int64_t tail
    int64_t mask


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
    net.mask = (1 << int(count).bit_length()) - 1
    net.offsets = <int64_t*> allocate(memory, count + 1, 8)
    net.slots = <uint32_t*> allocate(memory, net.slot_count, 4)
    net.cursors = <int64_t*> allocate(memory, count, 8)
    net.excess = <int128_t*> allocate(memory, count, 16)
    net.queue = <int32_t*> allocate(memory, net.mask + 1, 4)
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


cdef inline bint interrupted(const Team* team, int64_t step) noexcept nogil:
    return not step & 0xFFFF and stopped(team)


cdef void index_slots(Network* net) noexcept nogil:
    cdef int64_t slot, node
    for slot in range(net.slot_count):
        if interrupted(&net.team, slot):
            return
        net.offsets[net.members[slot] + 1] += 1
    for node in range(net.node_count):
        net.offsets[node + 1] += net.offsets[node]
        net.cursors[node] = net.offsets[node]
    for slot in range(net.slot_count):
        if interrupted(&net.team, slot):
            return
        node = net.members[slot]
        net.slots[net.cursors[node]] = slot
        net.cursors[node] += 1


cdef void settle(
    Network* net, share_t* shares, const int64_t* weights, const int64_t* scales
) noexcept nogil:
    """Move load until every node with excess is stuck. Heights are then exact."""
    cdef int64_t link, slot, budget
    for link in range(net.slot_count // net.width):
        if interrupted(&net.team, link):
            return
        for slot in range(link * net.width, (link + 1) * net.width):
            shares[slot] = <share_t> (weights[link] if weights else 1) * scales[net.members[slot]]
            net.excess[net.members[slot]] += shares[slot]
    for _ in range(LEVELING_PASSES):
        level_loads(net, shares)
    while not stopped(&net.team):
        measure_heights(net, shares)
        if net.head == net.tail:
            return
        budget = net.slot_count + net.node_count
        while net.head < net.tail and budget > 0 and not stopped(&net.team):
            net.head += 1
            budget -= discharge(net, shares, net.queue[(net.head - 1) & net.mask])


cdef void level_loads(Network* net, share_t* shares) noexcept nogil:
    """In each link in turn, even out the excess of each member and the next.

    Any shares will do to start from. These streaming passes save much of the pushing.
    """
    cdef int64_t link, slot, other
    cdef int128_t amount
    cdef int128_t* excess = net.excess
    cdef const int32_t* members = net.members
    for link in range(net.slot_count // net.width):
        if interrupted(&net.team, link):
            return
        for slot in range(link * net.width + 1, (link + 1) * net.width):
            other = slot - 1
            amount = (excess[members[slot]] - excess[members[other]]) >> 1
            amount = max(min(amount, <int128_t> shares[slot]), <int128_t> -shares[other])
            shares[slot] -= <share_t> amount
            shares[other] += <share_t> amount
            excess[members[slot]] -= amount
            excess[members[other]] += amount


cdef void measure_heights(Network* net, const share_t* shares) noexcept nogil:
    """Search back from the nodes with room, and queue those with excess, highest first."""
    cdef int64_t done = 0, found = 0, i
    cdef int32_t node, other
    cdef uint32_t first, slot
    for node in range(net.node_count):
        net.cursors[node], net.heights[node] = net.offsets[node], STUCK
        if net.excess[node] < 0:
            net.heights[node], net.queue[found] = 0, node
            found += 1
    while done < found < net.node_count and not stopped(&net.team):
        node = net.queue[done]
        done += 1
        for i in range(net.offsets[node], net.offsets[node + 1]):
            first = net.slots[i] - net.slots[i] % net.width
            for slot in range(first, first + net.width):
                other = net.members[slot]
                if net.heights[other] == STUCK and shares[slot]:
                    net.heights[other], net.queue[found] = net.heights[node] + 1, other
                    found += 1
    reverse(net.queue, net.queue + found)
    net.head = net.tail = 0
    for i in range(found):
        net.queue[net.tail] = net.queue[i]
        net.tail += net.excess[net.queue[i]] > 0


cdef int64_t discharge(Network* net, share_t* shares, int32_t node) noexcept nogil:
    """Pass the node's excess downhill, or else raise it and queue it again. Returns the work."""
    cdef int64_t i, start = net.cursors[node]
    cdef uint32_t own, first, slot
    cdef int32_t other, below = net.heights[node] - 1
    cdef share_t amount
    for i in range(start, net.offsets[node + 1]):
        own = net.slots[i]
        if not shares[own]:
            continue
        first = own - own % net.width
        for slot in range(first, first + net.width):
            other = net.members[slot]
            if net.heights[other] != below:
                continue
            amount = <share_t> min(net.excess[node], <int128_t> shares[own])
            shares[own] -= amount
            shares[slot] += amount
            net.excess[node] -= amount
            net.excess[other] += amount
            if 0 < net.excess[other] <= amount:
                enqueue(net, other)
            break
        if not net.excess[node]:
            net.cursors[node] = i
            return i - start + 1
    lift(net, shares, node)
    return 2 * net.offsets[node + 1] - start - net.offsets[node] + 1


cdef void lift(Network* net, const share_t* shares, int32_t node) noexcept nogil:
    """Put the node just above the lowest one that it can pass load to."""
    cdef int64_t i
    cdef uint32_t first, slot
    cdef int32_t lowest = STUCK
    net.heights[node] = STUCK
    for i in range(net.offsets[node], net.offsets[node + 1]):
        if shares[net.slots[i]]:
            first = net.slots[i] - net.slots[i] % net.width
            for slot in range(first, first + net.width):
                if net.heights[net.members[slot]] < lowest:
                    lowest, net.cursors[node] = net.heights[net.members[slot]], i
    if lowest < net.node_count:
        net.heights[node] = lowest + 1
        enqueue(net, node)


cdef inline void enqueue(Network* net, int32_t node) noexcept nogil:
    net.queue[net.tail & net.mask] = node
    net.tail += 1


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
