# Visiting one node's neighbours, in an explicit graph or through a matching graph.
#
# This is the one place that knows how a graph is stored, so a kernel written on `visit` serves
# every kind of graph. In a shared graph a visit costs the entries of the matching graph that it
# crosses: the sum of the fan-outs of the node's ends, if the graph is flat.

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t

from core.arrays cimport read_int64_or_null, require_same_length
from core.common cimport (
    Rows, allocate, count_below, has_target, prefetch_row, row_length, row_start, rows_of,
)

cdef enum:
    LOOKUP_STEPS = 8  # What a binary search among a node's ends costs, in steps of a walk.


cdef struct Walker:
    Rows forward  # In an explicit graph, the neighbours.
    Rows backward
    bint explicit
    int32_t node_count
    int32_t first_end
    const int64_t* end_weights  # NULL where all links weigh 1.
    int32_t min_shared

    # What the last visit found, in no set order. `weights` is NULL where all links weigh 1.
    const int32_t* found
    const int64_t* weights

    # A vertex has been seen in this visit if its stamp is at least `stamp`.
    int32_t stamp
    int32_t* stamps
    uint8_t* seen  # Starts have a byte each instead, so that more of them stay in the cache.
    int32_t* queue
    int32_t* shared_counts
    int64_t* shared_weights
    int64_t* found_weights
    uint8_t padding[128]  # Keeps the walkers of two threads off one cache line.


cdef inline Walker* make_walkers(graph, int count, list memory) except NULL:
    """A walker for each thread. They live as long as `memory` does.

    On a shared graph each takes 8 bytes a vertex, and 1 a node, or 21 if links are counted.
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
        walker.end_weights = read_int64_or_null(
            graph.end_weights, matching.end_count, "end_weights"
        )
        walker.min_shared = graph.min_shared
        walker.stamps = <int32_t*> allocate(memory, walker.forward.count, 4)
        walker.seen = <uint8_t*> allocate(memory, walker.node_count, 1)
        walker.queue = <int32_t*> allocate(memory, walker.forward.count + walker.first_end + 1, 4)
        walker.found = walker.queue
        if walker.end_weights or walker.min_shared > 1:
            walker.shared_counts = <int32_t*> allocate(memory, walker.node_count, 4)
            walker.shared_weights = <int64_t*> allocate(memory, walker.node_count, 8)
            walker.found_weights = <int64_t*> allocate(memory, walker.node_count, 8)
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
    if walker.shared_counts:
        return visit_counting(walker, node, limit)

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


cdef inline int64_t visit_counting(Walker* walker, int32_t node, int32_t limit) noexcept nogil:
    """A visit that counts and weighs the shared ends. The matching graph is flat."""
    cdef const int32_t* ends = row_start(&walker.forward, node)
    cdef const int32_t* starts
    cdef int64_t end_count = row_length(&walker.forward, node), i, j, weight, last = 0, kept = 0
    cdef int32_t other, skipped = dominant_end(walker, ends, end_count)
    if end_count < walker.min_shared:
        return 0
    for i in range(end_count):
        prefetch_row(&walker.backward, ends, i, end_count)
        if ends[i] == skipped:
            continue
        starts, weight = row_start(&walker.backward, ends[i]), end_weight(walker, ends[i])
        for j in range(count_below(starts, row_length(&walker.backward, ends[i]), limit)):
            other = starts[j]
            walker.queue[last] = other
            last += walker.shared_counts[other] == 0
            walker.shared_counts[other] += 1
            walker.shared_weights[other] += weight
    for i in range(last):
        other = walker.queue[i]
        if skipped >= 0 and has_target(&walker.forward, other, skipped):
            walker.shared_counts[other] += 1
            walker.shared_weights[other] += end_weight(walker, skipped)
        walker.queue[kept], walker.found_weights[kept] = other, walker.shared_weights[other]
        kept += (other != node) & (walker.shared_counts[other] >= walker.min_shared)
        walker.shared_counts[other], walker.shared_weights[other] = 0, 0
    walker.found = walker.queue
    walker.weights = walker.found_weights if walker.end_weights else NULL
    return kept


cdef inline int32_t dominant_end(
    const Walker* walker, const int32_t* ends, int64_t count
) noexcept nogil:
    """An end that need not be walked, or -1.

    Where a link takes several shared ends, every neighbour turns up among the other ends too.
    """
    cdef int64_t i, total = 0, longest = 0
    cdef int32_t end = -1
    if walker.min_shared == 1:
        return -1
    for i in range(count):
        total += row_length(&walker.backward, ends[i])
        if row_length(&walker.backward, ends[i]) > longest:
            end, longest = ends[i], row_length(&walker.backward, ends[i])
    return end if longest > LOOKUP_STEPS * (total - longest) else -1


cdef inline int64_t end_weight(const Walker* walker, int32_t end) noexcept nogil:
    return walker.end_weights[end - walker.first_end] if walker.end_weights else 0


cdef inline void next_stamp(Walker* walker) noexcept nogil:
    cdef int64_t vertex
    if walker.stamp == INT32_MAX - 1:
        for vertex in range(walker.forward.count):
            walker.stamps[vertex] = 0
        walker.stamp = 0
    walker.stamp += 1
