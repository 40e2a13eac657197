"""The work for each edge of a stream.

A node has a mark, one bit, for each set. An edge is inside a set if both its nodes are marked.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from core.arrays cimport records, require_length, require_same_length

cpdef enum:
    GUESS_BITS = 48  # The low marks are those of guesses, and the rest those of candidates.
    CANDIDATE_BITS = 16

cdef enum:
    BLOCK = 512

cdef uint64_t GUESS_MARKS = (<uint64_t> 1 << GUESS_BITS) - 1

NODE = np.dtype([("marks", np.uint64), ("degree", np.int64)])


cdef struct Node:
    uint64_t marks
    int64_t degree


def admit(
    const int32_t[::1] first, const int32_t[::1] second, nodes, int64_t[::1] tallies,
    int32_t[:, ::1] room,
):
    """Count edges, and copy those inside some guess to the rows of `room`, until it is full.

    An edge adds to its nodes' degrees, and to the tally of the set of candidates that it is in.
    Returns how many edges were read and how many were copied. Time O(edges).
    """
    cdef Node* table = <Node*> records(nodes, NODE, 0, "nodes", True)
    require_same_length("first and second", first.shape[0], second.shape[0])
    require_length("tallies", tallies.shape[0], 1 << CANDIDATE_BITS)
    require_length("each row of room", room.shape[1], 2)
    cdef int64_t read = 0, copied = 0, count, i
    cdef uint64_t marks[BLOCK]
    with nogil:
        while count := min(<int64_t> BLOCK, first.shape[0] - read, room.shape[0] - copied):
            look_up(table, &first[read], &second[read], count, marks)
            for i in range(count):
                tallies[marks[i] >> GUESS_BITS] += 1
                room[copied, 0], room[copied, 1] = first[read + i], second[read + i]
                copied += (marks[i] & GUESS_MARKS) != 0
            read += count
    return read, copied


cdef inline void look_up(
    Node* table, const int32_t* first, const int32_t* second, int64_t count, uint64_t* marks
) noexcept nogil:
    """A separate loop, in which no address depends on a load, so that cache misses overlap."""
    cdef int64_t i
    for i in range(count):
        marks[i] = table[first[i]].marks & table[second[i]].marks
        table[first[i]].degree += 1
        table[second[i]].degree += 1


def sift(int32_t[:, ::1] edges, nodes):
    """Move the edges that are inside some guess to the front, and count them. Time O(edges)."""
    cdef const Node* table = <const Node*> records(nodes, NODE, 0, "nodes", False)
    require_length("each row of edges", edges.shape[1], 2)
    cdef int64_t i, kept = 0
    cdef int32_t a, b
    with nogil:
        for i in range(edges.shape[0]):
            a, b = edges[i, 0], edges[i, 1]
            edges[kept, 0], edges[kept, 1] = a, b
            kept += (table[a].marks & table[b].marks & GUESS_MARKS) != 0
    return kept
