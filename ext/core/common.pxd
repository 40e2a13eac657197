# What every kernel shares: the running job, scratch, sparse rows, bits and vector primitives.
#
# Kernels take their memory, scratch included, from NumPy, so a failed allocation is a MemoryError.
# They poll `stopped` in their outer loops, leave early, and raise through `job.check()`.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from core.arrays cimport read_flags, read_int32, read_int64, read_int64_or_null, write_flags


cdef extern from "simd.hpp" namespace "relgraph" nogil:
    const int32_t NO_RANK
    enum: MAX_SKETCH_WIDTH, BLOCK_WORDS, WHOLE_LINK

    ctypedef struct SketchRows:
        const int32_t* table
        int64_t width
        const int32_t* ids
        int64_t count

    ctypedef struct Shares:
        int64_t borne
        int64_t split

    ctypedef struct Simd:
        void (*merge_sketches)(int32_t* out, int width, SketchRows inputs) noexcept nogil
        void (*unite_bits)(uint64_t* out, const uint64_t* bits, int64_t words) noexcept nogil
        int64_t (*count_common_bits)(
            const uint64_t* a, const uint64_t* b, int64_t words) noexcept nogil
        void (*unite_blocks)(
            uint64_t* out, const uint64_t* table, const int32_t* ids, int64_t count) noexcept nogil
        Shares (*share_bits)(
            const uint64_t* bits, int64_t words, const int32_t* potentials, const int32_t* sizes,
            int32_t own) noexcept nogil

    int best_instruction_set()
    Simd simd_for(int instruction_set)


cdef extern from "builtins.hpp" namespace "relgraph" nogil:
    ctypedef long long int128_t
    ctypedef unsigned long long uint128_t

    int count_bits(uint64_t word)
    int lowest_bit(uint64_t word)
    void prefetch(const void* place)
    uint8_t load_relaxed(const uint8_t* place)
    int32_t load_relaxed(const int32_t* place)
    void store_relaxed(uint8_t* place, uint8_t value)
    void store_relaxed(int32_t* place, int32_t value)
    int64_t add_relaxed(int64_t* place, int64_t amount)
    bint compare_and_swap(int32_t* place, int32_t expected, int32_t value)


cdef inline void* allocate(list memory, count, itemsize) except NULL:
    """Zeroed scratch, which lives as long as `memory` does."""
    import numpy
    memory.append(numpy.zeros(count * itemsize + 1, numpy.uint8))
    return write_flags(memory[len(memory) - 1], 1, "scratch")


cdef struct Team:
    int threads
    const uint8_t* stop
    Simd simd


cdef inline Team team_for(job, double work) except *:
    """The job's threads, or just one if `work` steps are too few to be worth starting more."""
    cdef Team team
    team.threads = job.threads if work >= <double> job.parallel_work else 1
    team.stop = read_flags(job.stop_flag, 1, "stop_flag")
    team.simd = simd_for(job.instruction_set)
    return team


cdef inline bint stopped(const Team* team) noexcept nogil:
    return load_relaxed(team.stop)


# A `Csr`, without the GIL. Row r is targets[offsets[r] : offsets[r + 1]]. `weights` may be NULL.
cdef struct Rows:
    int64_t count
    const int64_t* offsets
    const int32_t* targets
    const int64_t* weights


cdef inline Rows rows_of(csr) except *:
    cdef Rows rows
    rows.count = csr.row_count
    rows.offsets = read_int64(csr.offsets, max(rows.count, 0) + 1, "offsets")
    rows.targets = read_int32(csr.targets, rows.offsets[rows.count], "targets")
    rows.weights = read_int64_or_null(csr.weights, rows.offsets[rows.count], "weights")
    return rows


cdef inline int64_t row_length(const Rows* rows, int64_t row) noexcept nogil:
    return rows.offsets[row + 1] - rows.offsets[row]


cdef inline const int32_t* row_start(const Rows* rows, int64_t row) noexcept nogil:
    return rows.targets + rows.offsets[row]


cdef inline int64_t count_below(const int32_t* ids, int64_t count, int32_t limit) noexcept nogil:
    """How many of the ascending ids are less than the limit."""
    cdef int64_t low = 0, half
    if count and ids[count - 1] < limit:
        return count
    while count > 1:
        half = count // 2
        low += half if ids[low + half - 1] < limit else 0
        count -= half
    return low


cdef inline bint has_target(const Rows* rows, int32_t row, int32_t target) noexcept nogil:
    cdef int64_t place = count_below(row_start(rows, row), row_length(rows, row), target)
    return place < row_length(rows, row) and row_start(rows, row)[place] == target


cdef enum:
    ROWS_AHEAD = 12


cdef inline void prefetch_row(
    const Rows* rows, const int32_t* ids, int64_t i, int64_t count
) noexcept nogil:
    """While row ids[i] is read, prefetch a later row's targets and a still later row's offset.

    At i = 0 it also prefetches all rows before those, since many lists are shorter than that.
    """
    cdef int64_t j
    for j in range(i + 2 * ROWS_AHEAD if i else 0, min(i + 2 * ROWS_AHEAD + 1, count)):
        prefetch(rows.offsets + ids[j])
    for j in range(i + ROWS_AHEAD if i else 0, min(i + ROWS_AHEAD + 1, count)):
        prefetch_targets(rows, ids[j])


cdef inline void prefetch_targets(const Rows* rows, int32_t row) noexcept nogil:
    cdef const int32_t* targets = row_start(rows, row)
    cdef int64_t length = row_length(rows, row)
    prefetch(targets)
    prefetch(targets + length // 2)
    prefetch(targets + length - (length > 0))


cdef inline int64_t words_for(int64_t bits) noexcept nogil:
    return (bits + 63) >> 6


cdef inline void set_bit(uint64_t* bits, int64_t place) noexcept nogil:
    bits[place >> 6] |= <uint64_t> 1 << (place & 63)


cdef inline int64_t has_bit(const uint8_t* bits, int32_t index) noexcept nogil:
    return bits[index >> 3] >> (index & 7) & 1


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    """SplitMix64: a bijection whose outputs look independent."""
    value += 0x9E3779B97F4A7C15ULL
    value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9ULL
    value = (value ^ (value >> 27)) * 0x94D049BB133111EBULL
    return value ^ (value >> 31)
