"""The work for each edge of a stream.

A node has a mark, one bit, for each set. An edge is inside a set if both its nodes are marked.

An edge's word is a seeded bijection of its two ids. So sorting words shuffles the edges and brings
their repeats together, and the least words are a uniform sample of the distinct edges.
"""

import numpy as np

from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint64_t

from core.arrays cimport read_uint64, records, require_length, require_same_length, write_flags
from core.common cimport scramble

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


def survey(const int32_t[::1] first, const int32_t[::1] second, seen):
    """Flag the ids that occur, and return a sum of hashes that any order of the edges gives."""
    require_same_length("first and second", first.shape[0], second.shape[0])
    cdef uint8_t* flags = write_flags(seen, 0, "seen")
    cdef uint64_t total = 0
    cdef int64_t i
    with nogil:
        for i in range(first.shape[0]):
            flags[first[i]] = flags[second[i]] = True
            total += word_of(first[i], second[i], 0)
    return total


cdef inline uint64_t word_of(uint64_t a, uint64_t b, uint64_t salt) noexcept nogil:
    return scramble((min(a, b) << 32 | max(a, b)) ^ salt)


cdef inline uint64_t unscramble(uint64_t value) noexcept nogil:
    value = (value ^ (value >> 31) ^ (value >> 62)) * 0x319642B2D24D8EC3ULL
    value = (value ^ (value >> 27) ^ (value >> 54)) * 0x96DE1B173F119089ULL
    return (value ^ (value >> 30) ^ (value >> 60)) - 0x9E3779B97F4A7C15ULL


def pack(
    const int32_t[::1] first, const int32_t[::1] second, uint64_t seed, uint64_t[::1] room,
    uint64_t low=0, uint64_t high=UINT64_MAX, marks=None, bint either=False,
):
    """Write the edges' words that lie from `low` to `high` into `room`, until it is full.

    With `marks`, an edge counts only if its nodes share a mark, or if `either` of them has one.
    Returns how many edges were read and how many words were written. Time O(edges).
    """
    require_same_length("first and second", first.shape[0], second.shape[0])
    cdef const uint64_t* marked = NULL
    if marks is not None:
        marked = read_uint64(marks, 0, "marks")
    cdef uint64_t salt = scramble(seed), word, a, b
    cdef int64_t read = 0, written = 0
    cdef bint wanted
    with nogil:
        while read < first.shape[0] and written < room.shape[0]:
            room[written] = word = word_of(first[read], second[read], salt)
            wanted = word - low <= high - low
            if marked and wanted:
                a, b = marked[first[read]], marked[second[read]]
                wanted = (a | b if either else a & b) != 0
            read, written = read + 1, written + wanted
    return read, written


def unpack(const uint64_t[::1] words, uint64_t seed):
    """The edge of each word, with the smaller id first. Time O(words)."""
    cdef int32_t[::1] first = np.empty(words.shape[0], np.int32), second = np.empty_like(first)
    cdef uint64_t salt = scramble(seed), pair
    cdef int64_t i
    with nogil:
        for i in range(words.shape[0]):
            pair = unscramble(words[i]) ^ salt
            first[i], second[i] = <int32_t> (pair >> 32), <int32_t> pair
    return np.asarray(first), np.asarray(second)


def drop_repeats(uint64_t[::1] words):
    """Move one of each of these sorted words to the front, and count them. Time O(words)."""
    cdef int64_t i, kept = min(words.shape[0], 1)
    with nogil:
        for i in range(1, words.shape[0]):
            words[kept] = words[i]
            kept += words[kept] != words[kept - 1]
    return kept


def count_links(
    const int32_t[::1] first, const int32_t[::1] second, const uint64_t[::1] marks,
    int64_t[:, ::1] links,
):
    """Add to `links[node, bit]` the node's edges to nodes with that mark. Time O(edges × bits)."""
    require_same_length("first and second", first.shape[0], second.shape[0])
    require_same_length("marks and links", marks.shape[0], links.shape[0])
    cdef int64_t i, bit
    cdef uint64_t of_first, of_second
    with nogil:
        for i in range(first.shape[0]):
            of_first, of_second = marks[first[i]], marks[second[i]]
            for bit in range(links.shape[1]):
                links[first[i], bit] += of_second >> bit & 1
                links[second[i], bit] += of_first >> bit & 1


def charge(
    const int32_t[::1] first, const int32_t[::1] second, const int32_t[::1] places,
    int64_t[:, ::1] links,
):
    """Add to `links[node]` the node's edges to earlier places, and to later ones. Time O(edges)."""
    require_same_length("first and second", first.shape[0], second.shape[0])
    require_same_length("places and links", places.shape[0], links.shape[0])
    require_length("each row of links", links.shape[1], 2)
    cdef int64_t i
    cdef bint rising
    with nogil:
        for i in range(first.shape[0]):
            rising = places[first[i]] < places[second[i]]
            links[first[i], rising] += 1
            links[second[i], not rising] += 1
