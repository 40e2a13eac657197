"""Repeated visits, and shuffling which starts visit a path's ends."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from core.common cimport Rows, rows_of, scramble


def first_visits(visits):
    """For each entry of a `Csr`, whether it is the first of its row with that target.

    Time O(entries); 4 bytes a column.
    """
    cdef Rows rows = rows_of(visits)
    cdef int32_t[::1] latest = np.full(visits.column_count, -1, np.int32)
    cdef uint8_t[::1] first = np.empty(len(visits.targets), np.uint8)
    cdef int64_t row, i
    with nogil:
        for row in range(rows.count):
            for i in range(rows.offsets[row], rows.offsets[row + 1]):
                first[i] = latest[rows.targets[i]] != row
                latest[rows.targets[i]] = <int32_t> row
    return np.asarray(first).view(np.bool_)


def deal(visits, int32_t[::1] deck, uint64_t seed):
    """New targets for a `Csr`, drawn from the deck without replacement, which reorders the deck.

    Entries of a row that had the same target still do. Time O(entries); 8 bytes a column.
    """
    cdef Rows rows = rows_of(visits)
    cdef int64_t[::1] latest = np.full(visits.column_count, -1, np.int64)
    cdef int32_t[::1] dealt = np.empty(len(visits.targets), np.int32)
    cdef int64_t row, i, place, left = deck.shape[0]
    with nogil:
        for row in range(rows.count):
            for i in range(rows.offsets[row], rows.offsets[row + 1]):
                if latest[rows.targets[i]] >= rows.offsets[row]:
                    dealt[i] = dealt[latest[rows.targets[i]]]
                    continue
                if not left:
                    raise ValueError("the deck has fewer cards than the rows have distinct targets")
                latest[rows.targets[i]], place = i, scramble(seed + i) % left
                left -= 1
                dealt[i], deck[place] = deck[place], deck[left]
    return np.asarray(dealt)
