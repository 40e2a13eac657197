"""The largest densest set of each of many small graphs that lie side by side in one.

A thread takes one graph at a time, and keeps it in its cache: it lists the links, peels them level
by level for a good set, and proves or improves that by minimum cuts through the core.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t
from libc.string cimport memset

from core.arrays cimport read_int64, write_flags
from core.common cimport Team, allocate, stopped, team_for
from dense.network cimport STUCK, Network, allocate_network, index_slots, settle
from graph.walk cimport Walker, make_walkers, visit


cdef struct Ratio:
    int64_t edges
    int64_t size


# One graph, with its nodes numbered from 0. A node stands for `sizes[node]` linked twins.
cdef struct Small:
    int32_t node_count
    const int64_t* sizes
    uint8_t* chosen
    int64_t* offsets
    int32_t* targets
    int64_t* worth  # Twice the edges that leave with a node, for each of its members.
    int32_t* order  # The nodes as they were peeled.
    int32_t* places  # While peeling, the nodes that are left. In a cut, each node's place in it.
    int32_t* members
    int64_t* weights
    int64_t* shares
    int64_t* scales
    Network net
    uint8_t padding[128]  # Keeps the scratch of two threads off one cache line.


def densest_of_each(graph, const int64_t[::1] bounds, int64_t most_edges, double work):
    """A mask of the sets' nodes, and each set's edges and size. Links must have no weights.

    Graph i has the nodes from bounds[i] to bounds[i + 1], and no link leaves it. One with more
    than `most_edges` is left out, with -1 for its edges. One with no edge has an empty set.
    Time: the visits, and two or three cuts through the core.
    Memory: for each thread, 48 bytes for each of `most_edges` and 80 for each node of one graph.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef Small* smalls = <Small*> allocate(memory, team.threads * sizeof(Small), 1)
    cdef int64_t i, count = bounds.shape[0] - 1
    most_nodes = int(np.diff(bounds).max(initial=0))
    for i in range(team.threads):
        prepare(&smalls[i], team, most_nodes, most_edges, memory)
    mask = np.zeros(graph.node_count, np.bool_)
    cdef uint8_t* chosen = write_flags(mask, bounds[count], "the graph")
    cdef const int64_t* sizes = read_int64(graph.member_counts, graph.node_count, "sizes")
    cdef int64_t[:, ::1] found = np.zeros((2, count), np.int64)
    cdef Small* small
    cdef Ratio best
    for i in prange(count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=8):
        if not stopped(&team):
            small = &smalls[threadid()]
            small.node_count = bounds[i + 1] - bounds[i]
            small.sizes, small.chosen = sizes + bounds[i], chosen + bounds[i]
            best = solve(small, &walkers[threadid()], bounds[i], most_edges)
            found[0, i], found[1, i] = best.edges, best.size
    job.check()
    return mask, *np.asarray(found)


cdef int prepare(Small* small, Team team, int64_t nodes, int64_t links, list memory) except -1:
    small.offsets = <int64_t*> allocate(memory, nodes + 1, 8)
    small.targets = <int32_t*> allocate(memory, 2 * links, 4)
    small.worth = <int64_t*> allocate(memory, nodes, 8)
    small.order = <int32_t*> allocate(memory, nodes, 4)
    small.places = <int32_t*> allocate(memory, nodes, 4)
    small.members = <int32_t*> allocate(memory, 2 * links, 4)
    small.weights = <int64_t*> allocate(memory, links, 8)
    small.shares = <int64_t*> allocate(memory, 2 * links, 8)
    small.scales = <int64_t*> allocate(memory, nodes, 8)
    allocate_network(&small.net, nodes, 2 * links, memory)
    small.net.heights = <int32_t*> allocate(memory, nodes, 4)
    small.net.team, small.net.width, small.net.members = team, 2, small.members
    return 0


cdef Ratio solve(Small* small, Walker* walker, int32_t first, int64_t most_edges) noexcept nogil:
    cdef Ratio found, best = list_links(small, walker, first, most_edges)
    if best.edges <= 0:
        return Ratio(best.edges, 0)
    best = peel(small, best)

    # The first node of a densest set to be peeled was worth at least the set's density.
    cdef int32_t place = 0
    while small.worth[small.order[place]] * best.size < 2 * best.edges:
        place += 1
    for place in range(place, small.node_count):
        small.chosen[small.order[place]] = True
    while True:
        found = cut(small, best)
        if not is_denser(found, best) or stopped(&small.net.team):
            return found
        best = found


cdef inline bint is_denser(Ratio first, Ratio second) noexcept nogil:
    return first.edges * second.size > second.edges * first.size


cdef inline int64_t edges_among(int64_t twins) noexcept nogil:
    return twins * (twins - 1) // 2


cdef Ratio list_links(
    Small* small, Walker* walker, int32_t first, int64_t most_edges
) noexcept nogil:
    """Fill in the rows and the worth of each node. Returns the edges and size of the whole."""
    cdef int64_t i, count, reached, ends = 0, size = 0
    cdef int32_t node
    cdef int32_t* row
    for node in range(small.node_count):
        count = visit(walker, first + node, INT32_MAX)
        if small.offsets[node] + count > 2 * most_edges:
            return Ratio(-1, 0)
        row, reached = small.targets + small.offsets[node], 0
        for i in range(count):
            row[i] = walker.found[i] - first
            reached += small.sizes[row[i]]
        small.offsets[node + 1] = small.offsets[node] + count
        small.worth[node] = 2 * reached + small.sizes[node] - 1
        ends += small.sizes[node] * (reached + small.sizes[node] - 1)
        size += small.sizes[node]
    return Ratio(ends // 2 if ends <= 2 * most_edges else -1, size)


cdef Ratio peel(Small* small, Ratio left) noexcept nogil:
    """Remove the nodes of the least worth, and all that sink to it. Returns the best set passed.

    A node keeps the worth that it had when it left. `chosen` is scratch, and is cleared again.
    """
    cdef Ratio best = left
    cdef int64_t i, level
    cdef int32_t node, other, kept, done = 0, queued = 0, count = small.node_count
    cdef uint8_t* state = small.chosen  # 1 once it is queued, and 2 once it has left.
    for node in range(count):
        small.places[node] = node
    while done < small.node_count:
        level, kept = INT64_MAX, 0
        for i in range(count):
            node = small.places[i]
            if not state[node]:
                small.places[kept] = node
                kept += 1
                level = min(level, small.worth[node])
        count = kept
        for i in range(count):
            node = small.places[i]
            if small.worth[node] == level:
                small.order[queued], state[node] = node, 1
                queued += 1
        while done < queued:
            node = small.order[done]
            done += 1
            state[node] = 2
            left.edges -= small.sizes[node] * small.worth[node] // 2
            left.size -= small.sizes[node]
            if is_denser(left, best):
                best = left
            for i in range(small.offsets[node], small.offsets[node + 1]):
                other = small.targets[i]
                small.worth[other] -= 2 * small.sizes[node] * (state[other] < 2)
                if small.worth[other] <= level and not state[other]:
                    small.order[queued], state[other] = other, 1
                    queued += 1
    memset(state, 0, small.node_count)
    return best


cdef Ratio cut(Small* small, Ratio price) noexcept nogil:
    """Narrow the chosen nodes to the largest set that maximises edges less price × size."""
    cdef Network* net = &small.net
    cdef int64_t i, size, links = 0
    cdef int32_t node, other, count = 0
    for node in range(small.node_count):
        if not small.chosen[node]:
            continue
        size, small.places[node] = small.sizes[node], count
        small.order[count], small.scales[count] = node, price.size
        net.excess[count] = 2 * (edges_among(size) * price.size - size * price.edges)
        for i in range(small.offsets[node], small.offsets[node + 1]):
            other = small.targets[i]
            if other < node and small.chosen[other]:
                small.members[2 * links], small.members[2 * links + 1] = small.places[other], count
                small.weights[links] = size * small.sizes[other]
                links += 1
        count += 1
    net.node_count, net.slot_count = count, 2 * links
    memset(net.offsets, 0, (count + 1) * sizeof(int64_t))
    index_slots(net)
    settle(net, small.shares, small.weights, small.scales)

    cdef Ratio found = Ratio(0, 0)
    for i in range(count):
        node = small.order[i]
        small.chosen[node] = net.heights[i] == STUCK
        found.edges += small.chosen[node] * edges_among(small.sizes[node])
        found.size += small.chosen[node] * small.sizes[node]
    for i in range(links):
        if net.heights[small.members[2 * i]] == net.heights[small.members[2 * i + 1]] == STUCK:
            found.edges += small.weights[i]
    return found
