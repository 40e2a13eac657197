# The minimum cut that finds a dense set, by push-relabel on links of any width.
#
# Each link shares its weight out among its members, and each node can bear a load up to its cost.
# A node that bears too much passes part of a share to another member of that link. When nothing
# more can move, the nodes that cannot pass load on to one with room to spare are the largest set
# that maximises weight less cost. Source, sink and links are not vertices of their own.

from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.algorithm cimport reverse

from core.common cimport Team, allocate, int128_t, stopped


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


cdef inline int allocate_network(
    Network* net, int64_t nodes, int64_t slots, list memory
) except -1:
    """Room for so many nodes and slots. The caller provides `members` and `heights`."""
    net.mask = (1 << int(nodes).bit_length()) - 1
    net.offsets = <int64_t*> allocate(memory, nodes + 1, 8)
    net.slots = <uint32_t*> allocate(memory, slots, 4)
    net.cursors = <int64_t*> allocate(memory, nodes, 8)
    net.excess = <int128_t*> allocate(memory, nodes, 16)
    net.queue = <int32_t*> allocate(memory, net.mask + 1, 4)
    return 0


cdef inline bint interrupted(const Team* team, int64_t step) noexcept nogil:
    return not step & 0xFFFF and stopped(team)


cdef inline void index_slots(Network* net) noexcept nogil:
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


cdef inline void settle(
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


cdef inline void level_loads(Network* net, share_t* shares) noexcept nogil:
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


cdef inline void measure_heights(Network* net, const share_t* shares) noexcept nogil:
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


cdef inline int64_t discharge(Network* net, share_t* shares, int32_t node) noexcept nogil:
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


cdef inline void lift(Network* net, const share_t* shares, int32_t node) noexcept nogil:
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
