"""Finding rows that are the same."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp

from core.arrays cimport read_int64_or_null, require_length
from core.common cimport Rows, Team, row_length, row_start, rows_of, scramble, team_for


def first_twins(csr, int64_t count, tags):
    """For each of the first `count` rows, the first row with the same targets and tag.

    An empty row is nobody's twin. Expected time O(entries); 24 bytes a row.
    """
    cdef Rows rows = rows_of(csr)
    require_length("csr", rows.count, count)
    cdef Team team = team_for(current_job(), len(csr.targets))
    cdef const int64_t* tag = read_int64_or_null(tags, count, "tags")
    cdef uint64_t[::1] hashes = np.empty(count, np.uint64)
    cdef int32_t[::1] slots = np.full(2 << int(count).bit_length(), -1, np.int32)
    cdef int32_t[::1] firsts = np.arange(count, dtype=np.int32)
    cdef uint64_t digest, slot, mask = slots.shape[0] - 1
    cdef int64_t row, i, other
    for row in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=1024
    ):
        digest = scramble(~tag[row]) if tag else 0
        for i in range(rows.offsets[row], rows.offsets[row + 1]):
            digest = digest + scramble(rows.targets[i])
        hashes[row] = digest
    with nogil:
        for row in range(count):
            slot = hashes[row] & mask
            while row_length(&rows, row):
                other = slots[slot]
                if other < 0:
                    slots[slot] = <int32_t> row
                    break
                if hashes[other] == hashes[row] and same(&rows, tag, row, other):
                    firsts[row] = <int32_t> other
                    break
                slot = (slot + 1) & mask
    return np.asarray(firsts)


cdef inline bint same(const Rows* rows, const int64_t* tag, int64_t a, int64_t b) noexcept nogil:
    return (
        (not tag or tag[a] == tag[b])
        and row_length(rows, a) == row_length(rows, b)
        and memcmp(row_start(rows, a), row_start(rows, b), row_length(rows, a) * 4) == 0
    )
