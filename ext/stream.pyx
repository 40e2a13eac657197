"""The work for each edge of a stream. An edge is inside a set if both its nodes bear its mark."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from common cimport address

cpdef enum:
    GUESS_BITS = 48  # The low marks are those of guesses, and the rest those of candidates.
    CANDIDATE_BITS = 16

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
    cdef Node* table = <Node*> address(nodes, sizeof(Node))
    cdef int64_t read = 0, copied = 0
    cdef uint64_t marks
    with nogil:
        while read < first.shape[0] and copied < room.shape[0]:
            table[first[read]].degree += 1
            table[second[read]].degree += 1
            marks = table[first[read]].marks & table[second[read]].marks
            tallies[marks >> GUESS_BITS] += 1
            room[copied, 0], room[copied, 1] = first[read], second[read]
            copied += (marks & GUESS_MARKS) != 0
            read += 1
    return read, copied


def sift(int32_t[:, ::1] edges, nodes):
    """Move the edges that are inside some guess to the front, and count them. Time O(edges)."""
    cdef const Node* table = <const Node*> address(nodes, sizeof(Node))
    cdef int64_t i, kept = 0
    cdef int32_t a, b
    with nogil:
        for i in range(edges.shape[0]):
            a, b = edges[i, 0], edges[i, 1]
            edges[kept, 0], edges[kept, 1] = a, b
            kept += (table[a].marks & table[b].marks & GUESS_MARKS) != 0
    return kept
