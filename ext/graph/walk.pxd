# Visiting one node's neighbours, in an explicit graph or through a matching graph.
#
# This is the one place that knows how a graph is stored, so a kernel written on `visit` serves
# every kind of graph. In a shared graph a visit costs the entries of the matching graph that it
# crosses: the sum of the fan-outs of the node's ends, if the graph is flat.

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t

from core.arrays cimport require_same_length
from core.common cimport Rows, allocate, count_below, prefetch_row, row_length, row_start, rows_of
from graph.tally cimport Tallier, prepare_tallier, tally_neighbors


cdef struct Walker:
    Rows forward  # In an explicit graph, the neighbours.
    Rows backward
    bint explicit
    int32_t node_count
    int32_t first_end
    bint tallies  # Whether the link rule needs to know what two starts share.
    Tallier tallier

    # What the last visit found, in no set order. `weights` is NULL where all links weigh 1.
    const int32_t* found
    const int64_t* weights

    # In a deep graph, a vertex has been seen in this visit if its stamp is at least `stamp`.
    int32_t stamp
    int32_t* stamps
    uint8_t* seen  # Starts have a byte each instead, so that more of them stay in the cache.
    int32_t* queue
    uint8_t padding[128]  # Keeps the walkers of two threads off one cache line.


cdef inline Walker* make_walkers(graph, int count, list memory) except NULL:
    """A walker for each thread. They live as long as `memory` does.

    On a flat shared graph each takes 5 bytes a node, or a tallier; on a deep one, 12 a vertex.
    """
    cdef Walker* walkers = <Walker*> allocate(memory, count * sizeof(Walker), 1)
    cdef Walker* walker
    matching = getattr(graph, "matching", None)
    for thread in range(count):
        walker = &walkers[thread]
        walker.node_count = graph.node_count
        walker.explicit = matching is None
        if walker.explicit:
            walker.forward = rows_of(graph.adjacency)
            continue
        walker.forward, walker.backward = rows_of(matching.forward), rows_of(matching.backward)
        walker.first_end = matching.first_end
        require_same_length("forward and backward", walker.forward.count, walker.backward.count)
        walker.seen = <uint8_t*> allocate(memory, walker.node_count, 1)
        walker.tallies = graph.rule.tallies
        if walker.tallies:
            prepare_tallier(&walker.tallier, graph, memory)
            walker.found = walker.tallier.found
            if graph.weighted:
                walker.weights = walker.tallier.weights
        elif matching.flat:
            walker.found = walker.queue = <int32_t*> allocate(memory, walker.node_count + 1, 4)
        else:
            vertices = walker.forward.count
            walker.stamps = <int32_t*> allocate(memory, vertices, 4)
            walker.queue = <int32_t*> allocate(memory, vertices + walker.first_end + 1, 4)
            walker.found = walker.queue
    return walkers


cdef inline void hide(Walker* walker, int32_t node) noexcept nogil:
    """Let later visits skip this node. Some still find it, so callers must check."""
    if not walker.explicit:
        walker.seen[node] = True


cdef inline int64_t visit(Walker* walker, int32_t node, int32_t limit) noexcept nogil:
    """Find the node's neighbours whose ids are below the limit, and return how many there are."""
    if walker.explicit:
        walker.found = row_start(&walker.forward, node)
        if walker.forward.weights:
            walker.weights = walker.forward.weights + walker.forward.offsets[node]
        return count_below(walker.found, row_length(&walker.forward, node), limit)
    if walker.tallies:
        return tally_neighbors(&walker.tallier, node, limit, walker.seen)

    cdef const int32_t* sources = row_start(&walker.forward, node)
    cdef int64_t source_count = row_length(&walker.forward, node), first = 0, last, i
    if walker.first_end > walker.node_count:
        source_count = reach(walker, &walker.forward, node)
        source_count = reach_back(walker, source_count)
        sources, first, limit = walker.queue, source_count, min(limit, walker.node_count)
    cdef int32_t* queue = walker.queue
    cdef uint8_t* seen = walker.seen
    cdef uint8_t hidden = seen[node]
    seen[node], last = True, first
    for i in range(source_count):
        prefetch_row(&walker.backward, sources, i, source_count)
        last = append_starts(&walker.backward, sources[i], limit, seen, queue, last)
    for i in range(first, last):
        seen[queue[i]] = False
    seen[node], walker.found = hidden, queue + first
    return last - first


cdef inline int64_t append_starts(
    const Rows* rows, int32_t row, int32_t limit, uint8_t* seen, int32_t* queue, int64_t last
) noexcept nogil:
    """Queue the row's unseen targets below the limit."""
    cdef const int32_t* targets = row_start(rows, row)
    cdef int32_t target
    cdef int64_t i
    for i in range(count_below(targets, row_length(rows, row), limit)):
        target = targets[i]
        queue[last] = target
        last += 1 - seen[target]
        seen[target] = True
    return last


cdef inline int64_t reach(Walker* walker, const Rows* rows, int32_t vertex) noexcept nogil:
    """Queue all the vertices that the rows lead to from this one, and return how many."""
    cdef int64_t first = 0, last
    next_stamp(walker)
    last = append_unseen(walker, rows, vertex, 0, 0)
    while first < last:
        last = append_unseen(walker, rows, walker.queue[first], 0, last)
        first += 1
    return last


cdef inline int64_t reach_back(Walker* walker, int64_t last) noexcept nogil:
    """Extend the queue by the vertices, starts aside, that lead to those in it."""
    cdef int64_t first = 0
    while first < last:
        last = append_unseen(walker, &walker.backward, walker.queue[first], walker.node_count, last)
        first += 1
    return last


cdef inline int64_t append_unseen(
    Walker* walker, const Rows* rows, int32_t row, int32_t low, int64_t last
) noexcept nogil:
    """Queue the row's unseen targets, unless they are below `low`."""
    cdef const int32_t* targets = row_start(rows, row)
    cdef int64_t i, count = row_length(rows, row)
    cdef int32_t* stamps = walker.stamps
    cdef int32_t* queue = walker.queue
    cdef int32_t target, seen, stamp = walker.stamp
    if count and targets[0] < low:
        return last
    for i in range(count):  # No branch: whether a target is new cannot be predicted.
        target = targets[i]
        seen = stamps[target]
        queue[last] = target
        last += seen < stamp
        stamps[target] = stamp
    return last


cdef inline void next_stamp(Walker* walker) noexcept nogil:
    cdef int64_t vertex
    if walker.stamp == INT32_MAX - 1:
        for vertex in range(walker.forward.count):
            walker.stamps[vertex] = 0
        walker.stamp = 0
    walker.stamp += 1
