"""Building and slicing sparse rows."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from core.arrays cimport (
    read_flags, read_int64_or_null, require_length, require_same_length, write_int32, write_int64,
    write_int64_or_null, write_uint64,
)
from core.common cimport Rows, Team, has_bit, prefetch_row, row_length, rows_of, stopped, team_for

cdef enum:
    DIGIT_BITS = 11
    MAX_BUCKETS = 2048  # More write streams than this fall out of the cache.
    BUCKET_PAIRS = 16384  # A bucket of this size sorts inside the L2 cache.


# Pairs packed as row << 32 | column, and their weights if they have any.
cdef struct Pairs:
    uint64_t* keys
    int64_t* weights


cdef inline Pairs advanced(Pairs pairs, int64_t count) noexcept nogil:
    pairs.keys += count
    if pairs.weights:
        pairs.weights += count
    return pairs


cdef void sort_by_bits(
    Pairs* pairs, Pairs* spare, int64_t count, int low, int bits
) noexcept nogil:
    """A stable radix sort on some of the key's bits. It may swap `pairs` and `spare`."""
    cdef int64_t places[1 << DIGIT_BITS]
    cdef int passes = (bits + DIGIT_BITS - 1) // DIGIT_BITS
    if not passes:
        return
    cdef int width = (bits + passes - 1) // passes
    cdef int64_t mask = (1 << width) - 1, i, place, total
    cdef int shift
    for _ in range(passes):
        shift, low = low, low + width
        memset(places, 0, (mask + 1) * sizeof(int64_t))
        for i in range(count):
            places[(pairs.keys[i] >> shift) & mask] += 1
        total = 0
        for i in range(mask + 1):
            places[i], total = total, total + places[i]
        for i in range(count):
            place = places[(pairs.keys[i] >> shift) & mask]
            places[(pairs.keys[i] >> shift) & mask] = place + 1
            spare.keys[place] = pairs.keys[i]
            if pairs.weights:
                spare.weights[place] = pairs.weights[i]
        pairs[0], spare[0] = spare[0], pairs[0]


cdef int64_t settle_bucket(
    Pairs home, Pairs spare, int64_t count, int column_bits, int row_bits, bint largest,
    int64_t* row_lengths,
) noexcept nogil:
    """Sort a bucket in place, merge its repeats, and return how many pairs are left."""
    cdef Pairs pairs = home
    cdef int64_t i, kept = 0
    if count > 1:
        sort_by_bits(&pairs, &spare, count, 0, column_bits)
        sort_by_bits(&pairs, &spare, count, 32, row_bits)
    for i in range(count):
        if not kept or pairs.keys[i] != home.keys[kept - 1]:
            home.keys[kept] = pairs.keys[i]
            if home.weights:
                home.weights[kept] = pairs.weights[i]
            kept += 1
            row_lengths[pairs.keys[i] >> 32] = row_lengths[pairs.keys[i] >> 32] + 1
        elif home.weights and largest:
            home.weights[kept - 1] = max(home.weights[kept - 1], pairs.weights[i])
        elif home.weights:
            home.weights[kept - 1] += pairs.weights[i]
    return kept


def group_pairs(
    const int32_t[::1] rows, const int32_t[::1] columns, weights, int64_t row_count,
    int64_t unsorted_columns, bint largest,
):
    """Sort (row, column) pairs into rows without repeats. A pair with a negative id is dropped.

    `unsorted_columns` is the number of columns, or 0 if the pairs already come in column order.
    The weights of repeats add up, or the largest stays. Returns offsets, targets and weights.
    Time O(pairs + rows); scratch of 8 bytes a pair, or 16 with weights.
    """
    job = current_job()
    require_same_length("rows and columns", rows.shape[0], columns.shape[0])
    cdef int64_t count = rows.shape[0], i, place, part, bucket
    cdef Team team = team_for(job, count)
    cdef const int64_t* given = read_int64_or_null(weights, count, "weights")
    cdef int column_bits = int(max(unsorted_columns - 1, 0)).bit_length()
    cdef int shift = int(row_count // min(count // BUCKET_PAIRS + 1, MAX_BUCKETS)).bit_length()
    cdef int64_t buckets = (row_count >> shift) + 1, parts = team.threads

    # Deal the pairs into buckets of adjacent rows, each thread from its own part of the input.
    cdef int64_t[:, ::1] cursors = np.zeros((parts, buckets), np.int64)
    for part in prange(parts, nogil=True, num_threads=team.threads):
        for i in range(count * part // parts, count * (part + 1) // parts):
            if (rows[i] | columns[i]) >= 0:
                cursors[part, <int64_t> rows[i] >> shift] += 1
    edges = np.concatenate(([0], np.cumsum(np.asarray(cursors).T)))
    cursors = np.ascontiguousarray(edges[: buckets * parts].reshape(buckets, parts).T).copy()
    cdef const int64_t[::1] bounds = np.ascontiguousarray(edges[::parts])
    cdef int64_t total = bounds[buckets], longest = np.diff(bounds).max()
    cdef Pairs dealt
    keys = np.empty(total + parts * longest, np.uint64)
    amounts = None if weights is None else np.empty(len(keys), np.int64)
    dealt.keys = write_uint64(keys, len(keys), "keys")
    dealt.weights = write_int64_or_null(amounts, len(keys), "amounts")
    for part in prange(parts, nogil=True, num_threads=team.threads):
        for i in range(count * part // parts, count * (part + 1) // parts):
            if not i & 0xFFFFF and stopped(&team):
                break
            if (rows[i] | columns[i]) >= 0:
                place = cursors[part, <int64_t> rows[i] >> shift]
                cursors[part, <int64_t> rows[i] >> shift] = place + 1
                dealt.keys[place] = <uint64_t> rows[i] << 32 | <uint64_t> columns[i]
                if given:
                    dealt.weights[place] = given[i]
    job.check()

    offsets = np.zeros(row_count + 1, np.int64)
    cdef int64_t* ends = write_int64(offsets, row_count + 1, "offsets") + 1
    cdef int64_t[::1] kept = np.zeros(buckets, np.int64)
    for bucket in prange(buckets, nogil=True, num_threads=team.threads, schedule="dynamic"):
        if not stopped(&team):
            kept[bucket] = settle_bucket(
                advanced(dealt, bounds[bucket]), advanced(dealt, total + threadid() * longest),
                bounds[bucket + 1] - bounds[bucket], column_bits, shift, largest, ends,
            )
    job.check()
    np.cumsum(offsets, out=offsets)

    targets = np.empty(offsets[row_count], np.int32)
    merged = None if weights is None else np.empty(len(targets), np.int64)
    cdef int32_t* out = write_int32(targets, len(targets), "targets")
    cdef int64_t* out_weights = write_int64_or_null(merged, len(targets), "merged")
    for bucket in prange(buckets, nogil=True, num_threads=team.threads, schedule="dynamic"):
        place = ends[(bucket << shift) - 1]
        for i in range(kept[bucket]):
            out[place + i] = <int32_t> dealt.keys[bounds[bucket] + i]
        if given:
            memcpy(out_weights + place, dealt.weights + bounds[bucket], kept[bucket] * 8)
    return offsets, targets, merged


def transpose_in_little_room(csr):
    """The transpose, as `group_pairs` would give it: offsets, targets and weights.

    Time O(entries + columns), but on one thread and with a cache miss for each entry.
    Scratch of 4 bytes a column.
    """
    job = current_job()
    cdef Rows rows = rows_of(csr)
    cdef Team team = team_for(job, 0)
    cdef int64_t row, i, column
    offsets = np.zeros(csr.column_count + 1, np.int64)
    cdef int64_t[::1] bounds = offsets
    cdef int32_t[::1] latest = np.full(csr.column_count, -1, np.int32)  # To tell repeats.
    with nogil:
        for row in range(rows.count):
            if stopped(&team):
                break
            for i in range(rows.offsets[row], rows.offsets[row + 1]):
                column = rows.targets[i]
                if column >= 0 and latest[column] != row:
                    latest[column] = <int32_t> row
                    bounds[column] += 1
    job.check()
    np.cumsum(offsets, out=offsets)
    latest[:] = -1
    targets = np.empty(bounds[csr.column_count], np.int32)
    weights = None if csr.weights is None else np.zeros(len(targets), np.int64)
    cdef int32_t* out = write_int32(targets, len(targets), "targets")
    cdef int64_t* out_weights = write_int64_or_null(weights, len(targets), "weights")
    with nogil:  # Each column is filled from its end, which leaves its offset at its start.
        for row in range(rows.count - 1, -1, -1):
            if stopped(&team):
                break
            for i in range(rows.offsets[row], rows.offsets[row + 1]):
                column = rows.targets[i]
                if column < 0:
                    continue
                bounds[column] -= latest[column] != row
                latest[column] = out[bounds[column]] = <int32_t> row
                if out_weights:
                    out_weights[bounds[column]] += rows.weights[i]
    job.check()
    return offsets, targets, weights


def row_of_each_entry(csr):
    """Time O(entries)."""
    cdef Rows rows = rows_of(csr)
    cdef Team team = team_for(current_job(), len(csr.targets))
    cdef int32_t[::1] out = np.empty(len(csr.targets), np.int32)
    cdef int64_t row, i
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=4096
    ):
        for i in range(rows.offsets[row], rows.offsets[row + 1]):
            out[i] = <int32_t> row
    return np.asarray(out)


def select_rows(csr, const int32_t[::1] chosen, const int32_t[::1] new_column):
    """The chosen rows in their order, with columns renamed, or dropped where the name is -1.

    Returns offsets, targets and weights. Time O(columns + entries of the chosen rows).
    """
    job = current_job()
    cdef Rows rows = rows_of(csr)
    require_length("new_column", new_column.shape[0], csr.column_count)
    cdef int64_t count = chosen.shape[0], r, i, place
    cdef int64_t work = 0
    cdef double enough = job.parallel_work
    for r in range(count):
        work += row_length(&rows, chosen[r])
        if work >= enough:
            break
    cdef Team team = team_for(job, work)
    # One bit for each column says whether it stays. The bits fit in the cache; the names may not.
    staying = np.packbits(np.asarray(new_column) >= 0, bitorder="little")
    cdef const uint8_t* stays = read_flags(staying, len(staying), "staying")
    offsets = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] bounds = offsets
    for r in prange(count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=128):
        prefetch_row(&rows, &chosen[0], r, count)
        place = 0
        for i in range(rows.offsets[chosen[r]], rows.offsets[chosen[r] + 1]):
            place = place + has_bit(stays, rows.targets[i])
        bounds[r + 1] = place
    job.check()
    np.cumsum(offsets, out=offsets)
    targets = np.empty(bounds[count], np.int32)
    weights = None if csr.weights is None else np.empty(bounds[count], np.int64)
    cdef int32_t* out = write_int32(targets, len(targets), "targets")
    cdef int64_t* out_weights = write_int64_or_null(weights, len(targets), "weights")
    for r in prange(count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=128):
        prefetch_row(&rows, &chosen[0], r, count)
        place, i = bounds[r], rows.offsets[chosen[r]]
        while place < bounds[r + 1]:  # A dropped entry is written too, and then overwritten.
            out[place] = rows.targets[i]
            if out_weights:
                out_weights[place] = rows.weights[i]
            place, i = place + has_bit(stays, rows.targets[i]), i + 1
        for i in range(bounds[r], bounds[r + 1]):
            out[i] = new_column[out[i]]
    return offsets, targets, weights


def join_rows(left, right):
    """Each row of `left`, followed by the same row of `right`. Returns offsets, targets, weights.

    Time O(entries).
    """
    cdef Rows first = rows_of(left), second = rows_of(right)
    require_same_length("left and right", first.count, second.count)
    if (left.weights is None) != (right.weights is None):
        raise ValueError("left and right must both have weights, or neither")
    cdef int64_t row, count = len(left.targets) + len(right.targets)
    cdef Team team = team_for(current_job(), count)
    targets = np.empty(count, np.int32)
    weights = None if left.weights is None else np.empty(count, np.int64)
    cdef int32_t* out = write_int32(targets, len(targets), "targets")
    cdef int64_t* out_weights = write_int64_or_null(weights, len(targets), "weights")
    for row in prange(
        first.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=4096
    ):
        copy_row(&first, row, out, out_weights, first.offsets[row] + second.offsets[row])
        copy_row(&second, row, out, out_weights, first.offsets[row + 1] + second.offsets[row])
    return left.offsets + right.offsets, targets, weights


cdef inline void copy_row(
    const Rows* rows, int64_t row, int32_t* targets, int64_t* weights, int64_t place
) noexcept nogil:
    memcpy(targets + place, rows.targets + rows.offsets[row], row_length(rows, row) * 4)
    if weights:
        memcpy(weights + place, rows.weights + rows.offsets[row], row_length(rows, row) * 8)


ctypedef fused Value:
    int64_t
    double


def reduce_rows(csr, const Value[::1] values, bint largest):
    """For each row, the sum of its targets' values, all ≥ 0, or the largest. Time O(entries)."""
    cdef Rows rows = rows_of(csr)
    cdef Team team = team_for(current_job(), len(csr.targets))
    cdef Value[::1] out = np.empty(rows.count, np.asarray(values).dtype)
    cdef Value total, value
    cdef int64_t row, i
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=1024
    ):
        total = 0
        for i in range(rows.offsets[row], rows.offsets[row + 1]):
            value = values[rows.targets[i]]
            total = max(total, value) if largest else total + value
        out[row] = total
    return np.asarray(out)


ctypedef fused Item:
    int32_t
    int64_t
    double


def compress(mask, const Item[::1] values):
    """`values[mask]`, on all threads and with no branch on the mask. Time O(values)."""
    require_same_length("mask and values", len(mask), values.shape[0])
    cdef int64_t count = values.shape[0], part, place, i
    cdef const uint8_t* chosen = read_flags(mask, count, "mask")
    cdef Team team = team_for(current_job(), count)
    cdef int64_t parts = team.threads
    cdef int64_t[::1] bounds = np.zeros(parts + 1, np.int64)
    for part in range(parts):
        place = np.count_nonzero(mask[count * part // parts : count * (part + 1) // parts])
        bounds[part + 1] = bounds[part] + place
    cdef Item[::1] out = np.empty(bounds[parts], np.asarray(values).dtype)
    for part in prange(parts, nogil=True, num_threads=team.threads):
        place, i = bounds[part], count * part // parts
        while place < bounds[part + 1]:  # A dropped value is written too, and then overwritten.
            out[place] = values[i]
            place, i = place + (chosen[i] != 0), i + 1
    return np.asarray(out)
