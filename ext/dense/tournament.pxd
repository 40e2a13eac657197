# A priority queue of nodes for peeling, where keys fall far more often than a node is taken.
#
# Each entry of a level is the least of 16 entries below it. Lowering a key is nearly always one
# store and one comparison. Equal keys leave in order of id, whatever order they were lowered in.

from libc.stdint cimport INT64_MAX, int32_t, int64_t

from core.arrays cimport read_int64, require_same_length, write_int64

cdef enum:
    FAN_BITS = 4
    FAN = 16
    MAX_LEVELS = 9


cdef struct Tournament:
    int64_t* keys  # levels[0]. A node that has been taken has the key INT64_MAX.
    int64_t* levels[MAX_LEVELS]
    int depth


cdef inline Tournament make_tournament(keys, int64_t count, list memory) except *:
    """A queue over a copy of the keys of `count` nodes. It lives as long as `memory` does."""
    import numpy
    cdef Tournament queue
    read_int64(keys, count, "keys")
    require_same_length("keys and nodes", len(keys), count)
    queue.depth = 0
    while queue.depth < 2 or len(keys) > 1:
        level = numpy.full((len(keys) + FAN - 1) // FAN * FAN, INT64_MAX, numpy.int64)
        level[: len(keys)] = keys
        memory.append(level)
        queue.levels[queue.depth] = write_int64(level, len(level), "level")
        queue.depth += 1
        keys = level.reshape(-1, FAN).min(axis=1)
    queue.keys = queue.levels[0]
    return queue


cdef inline void lower_key(Tournament* queue, int64_t node, int64_t key) noexcept nogil:
    cdef int level
    queue.keys[node] = key
    for level in range(1, queue.depth):
        node >>= FAN_BITS
        if queue.levels[level][node] <= key:
            return
        queue.levels[level][node] = key


cdef inline int32_t pop_least(Tournament* queue, int64_t* key) noexcept nogil:
    """Take the node with the least key, and store that key. The queue must not be empty."""
    cdef int64_t place = 0, node
    cdef int level
    key[0] = least_of(queue.levels[queue.depth - 1])
    for level in range(queue.depth - 1, -1, -1):
        place <<= FAN_BITS
        while queue.levels[level][place] != key[0]:
            place += 1
    node = place
    queue.keys[node] = INT64_MAX
    for level in range(1, queue.depth):
        place >>= FAN_BITS
        queue.levels[level][place] = least_of(queue.levels[level - 1] + (place << FAN_BITS))
    return <int32_t> node


cdef inline int64_t least_of(const int64_t* group) noexcept nogil:
    cdef int64_t least = group[0]
    cdef int i
    for i in range(1, FAN):
        least = min(least, group[i])
    return least
