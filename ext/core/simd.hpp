// The vector primitives, once for each instruction set. One is chosen at run time, so a wheel
// built anywhere runs anywhere. All versions of a primitive give the same bits.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace relgraph {

enum InstructionSet { PORTABLE, AVX2, AVX512 };

// A sketch is `width` ascending ranks, padded with NO_RANK. The width is a power of two.
constexpr int32_t NO_RANK = INT32_MAX;
constexpr int MAX_SKETCH_WIDTH = 4096;
constexpr int BLOCK_WORDS = 8;

// Rows `ids[0 .. count)` of a table of sketches that are `width` wide.
struct SketchRows {
    const int32_t* table;
    int64_t width;
    const int32_t* ids;
    int64_t count;

    const int32_t* fetch(int64_t i) const {
        if (i + 8 < count) __builtin_prefetch(table + ids[i + 8] * width);
        return table + ids[i] * width;
    }
};

// Two nodes share out a link in so many parts, by their potentials.
constexpr int32_t WHOLE_LINK = 1 << 16;

// What a node bears of some links, in parts; and how many of them it bears only in part.
struct Shares {
    int64_t borne, split;
};

struct Simd {
    // out = the `width` smallest distinct ranks of the inputs.
    void (*merge_sketches)(int32_t* out, int width, SketchRows inputs);
    // out |= bits.
    void (*unite_bits)(uint64_t* out, const uint64_t* bits, int64_t words);
    // The number of bits set in both.
    int64_t (*count_common_bits)(const uint64_t* a, const uint64_t* b, int64_t words);
    // out = the union of the given rows of a table that is BLOCK_WORDS wide.
    void (*unite_blocks)(uint64_t* out, const uint64_t* table, const int32_t* ids, int64_t count);
    // Of the links to the nodes in `bits`, for a node whose potential is `own`. Each node stands
    // for `sizes` members, of whom there are fewer than 2³¹. Both arrays are padded to whole words.
    Shares (*share_bits)(const uint64_t* bits, int64_t words, const int32_t* potentials,
                         const int32_t* sizes, int32_t own);
};

namespace portable {

inline void merge_sketches(int32_t* out, int width, SketchRows inputs) {
    int32_t merged[MAX_SKETCH_WIDTH];
    std::fill_n(out, width, NO_RANK);
    for (int64_t i = 0; i < inputs.count; ++i) {
        const int32_t* input = inputs.fetch(i);
        if (input[0] >= out[width - 1]) continue;
        for (int m = 0, a = 0, b = 0; m < width; ++m) {
            const int32_t ours = out[a], theirs = b < inputs.width ? input[b] : NO_RANK;
            merged[m] = std::min(ours, theirs);
            a += ours <= theirs;
            b += theirs <= ours;
        }
        std::copy_n(merged, width, out);
    }
}

// The compiler vectorises these four for whichever instruction set they are inlined into.

[[gnu::always_inline]] inline void unite_bits(uint64_t* __restrict out, const uint64_t* bits,
                                              int64_t words) {
    for (int64_t i = 0; i < words; ++i) out[i] |= bits[i];
}

[[gnu::always_inline]] inline int64_t count_common_bits(const uint64_t* a, const uint64_t* b,
                                                        int64_t words) {
    int64_t count = 0;
    for (int64_t i = 0; i < words; ++i) count += __builtin_popcountll(a[i] & b[i]);
    return count;
}

[[gnu::always_inline]] inline void unite_blocks(uint64_t* out, const uint64_t* table,
                                                const int32_t* ids, int64_t count) {
    uint64_t block[BLOCK_WORDS] = {};
    for (int64_t i = 0; i < count; ++i)
        unite_bits(block, table + int64_t{ids[i]} * BLOCK_WORDS, BLOCK_WORDS);
    std::memcpy(out, block, sizeof block);
}

[[gnu::always_inline]] inline Shares share_bits(const uint64_t* bits, int64_t words,
                                                const int32_t* potentials, const int32_t* sizes,
                                                int32_t own) {
    constexpr int LANES = 32;
    uint64_t borne[LANES] = {};
    uint32_t split[LANES] = {};
    for (int64_t first = 0; first < 64 * words; first += LANES) {
        const auto present = static_cast<uint32_t>(bits[first / 64] >> first % 64);
        if (!present) continue;
#pragma GCC unroll 1
        for (uint32_t lane = 0; lane < LANES; ++lane) {
            const int32_t tilted = WHOLE_LINK / 2 - own + potentials[first + lane];
            const uint32_t share = std::min(std::max(tilted, 0), int32_t{WHOLE_LINK});
            const uint32_t size = sizes[first + lane] & -(present >> lane & 1);
            borne[lane] += uint64_t{share} * size;
            split[lane] += size & -uint32_t{share % WHOLE_LINK != 0};
        }
    }
    Shares sums = {0, 0};
    for (int lane = 0; lane < LANES; ++lane) sums.borne += borne[lane], sums.split += split[lane];
    return sums;
}

}  // namespace portable

#if defined(__x86_64__)

// The vector merges keep the sketch in registers and insert one rank x at a time:
// kept[i] = min(kept[i], max(kept[i - 1], x)) shifts the larger entries up and drops x in the gap.

namespace avx2 {
#define RELGRAPH_AVX2 [[gnu::target("avx2,popcnt")]]

template <int REGISTERS>
RELGRAPH_AVX2 void merge_in_registers(int32_t* out, SketchRows inputs) {
    const __m256i rotate = _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6);
    __m256i kept[REGISTERS];
    for (auto& lanes : kept) lanes = _mm256_set1_epi32(NO_RANK);
    int32_t largest = NO_RANK;
    for (int64_t i = 0; i < inputs.count; ++i) {
        const int32_t* input = inputs.fetch(i);
        for (int64_t j = 0; j < inputs.width && input[j] < largest; ++j) {
            const __m256i x = _mm256_set1_epi32(input[j]);
            __m256i equal = _mm256_setzero_si256(), below = equal;
            for (auto& lanes : kept) equal = _mm256_or_si256(equal, _mm256_cmpeq_epi32(lanes, x));
            if (_mm256_movemask_epi8(equal)) continue;
            for (auto& lanes : kept) {
                const __m256i rotated = _mm256_permutevar8x32_epi32(lanes, rotate);
                const __m256i shifted = _mm256_blend_epi32(rotated, below, 1);
                below = rotated;
                lanes = _mm256_min_epi32(lanes, _mm256_max_epi32(shifted, x));
            }
            largest = _mm256_extract_epi32(kept[REGISTERS - 1], 7);
        }
    }
    std::memcpy(out, kept, sizeof kept);
}

inline void merge_sketches(int32_t* out, int width, SketchRows inputs) {
    switch (width) {
        case 16: return merge_in_registers<2>(out, inputs);
        case 32: return merge_in_registers<4>(out, inputs);
        case 64: return merge_in_registers<8>(out, inputs);
        case 128: return merge_in_registers<16>(out, inputs);
        default: return portable::merge_sketches(out, width, inputs);
    }
}

RELGRAPH_AVX2 inline void unite_bits(uint64_t* out, const uint64_t* bits, int64_t words) {
    portable::unite_bits(out, bits, words);
}

RELGRAPH_AVX2 inline int64_t count_common_bits(const uint64_t* a, const uint64_t* b,
                                               int64_t words) {
    return portable::count_common_bits(a, b, words);
}

RELGRAPH_AVX2 inline void unite_blocks(uint64_t* out, const uint64_t* table, const int32_t* ids,
                                       int64_t count) {
    portable::unite_blocks(out, table, ids, count);
}

RELGRAPH_AVX2 inline Shares share_bits(const uint64_t* bits, int64_t words,
                                       const int32_t* potentials, const int32_t* sizes,
                                       int32_t own) {
    return portable::share_bits(bits, words, potentials, sizes, own);
}

}  // namespace avx2

namespace avx512 {
#define RELGRAPH_AVX512 [[gnu::target("avx512f")]]

template <int REGISTERS>
RELGRAPH_AVX512 void merge_in_registers(int32_t* out, SketchRows inputs) {
    __m512i kept[REGISTERS];
    for (auto& lanes : kept) lanes = _mm512_set1_epi32(NO_RANK);
    int32_t largest = NO_RANK;
    for (int64_t i = 0; i < inputs.count; ++i) {
        const int32_t* input = inputs.fetch(i);
        for (int64_t j = 0; j < inputs.width && input[j] < largest; ++j) {
            const __m512i x = _mm512_set1_epi32(input[j]);
            __mmask16 equal = 0;
            for (auto& lanes : kept) equal |= _mm512_cmpeq_epi32_mask(lanes, x);
            // Masking a repeat out is cheaper than a branch that no predictor can learn.
            const __mmask16 fresh = equal ? 0 : 0xFFFF;
            __m512i below = _mm512_setzero_si512();
            for (auto& lanes : kept) {
                const __m512i shifted = _mm512_alignr_epi32(lanes, below, 15);
                below = lanes;
                lanes = _mm512_mask_min_epi32(lanes, fresh, lanes, _mm512_max_epi32(shifted, x));
            }
            largest = _mm_extract_epi32(_mm512_extracti32x4_epi32(kept[REGISTERS - 1], 3), 3);
        }
    }
    std::memcpy(out, kept, sizeof kept);
}

inline void merge_sketches(int32_t* out, int width, SketchRows inputs) {
    switch (width) {
        case 16: return merge_in_registers<1>(out, inputs);
        case 32: return merge_in_registers<2>(out, inputs);
        case 64: return merge_in_registers<4>(out, inputs);
        case 128: return merge_in_registers<8>(out, inputs);
        case 256: return merge_in_registers<16>(out, inputs);
        default: return portable::merge_sketches(out, width, inputs);
    }
}

RELGRAPH_AVX512 inline void unite_bits(uint64_t* out, const uint64_t* bits, int64_t words) {
    portable::unite_bits(out, bits, words);
}

[[gnu::target("avx512f,avx512vpopcntdq")]] inline int64_t count_common_bits(const uint64_t* a,
                                                                            const uint64_t* b,
                                                                            int64_t words) {
    return portable::count_common_bits(a, b, words);
}

RELGRAPH_AVX512 inline void unite_blocks(uint64_t* out, const uint64_t* table, const int32_t* ids,
                                         int64_t count) {
    portable::unite_blocks(out, table, ids, count);
}

RELGRAPH_AVX512 inline Shares share_bits(const uint64_t* bits, int64_t words,
                                         const int32_t* potentials, const int32_t* sizes,
                                         int32_t own) {
    return portable::share_bits(bits, words, potentials, sizes, own);
}

}  // namespace avx512

#endif

inline int best_instruction_set() {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return AVX512;
    if (__builtin_cpu_supports("avx2")) return AVX2;
#endif
    return PORTABLE;
}

// The caller makes sure that this CPU has the instruction set.
inline Simd simd_for([[maybe_unused]] int instruction_set) {
#if defined(__x86_64__)
    if (instruction_set == AVX512) {
        const bool counts = __builtin_cpu_supports("avx512vpopcntdq");
        return {avx512::merge_sketches, avx512::unite_bits,
                counts ? avx512::count_common_bits : avx2::count_common_bits, avx512::unite_blocks,
                avx512::share_bits};
    }
    if (instruction_set == AVX2)
        return {avx2::merge_sketches, avx2::unite_bits, avx2::count_common_bits,
                avx2::unite_blocks, avx2::share_bits};
#endif
    return {portable::merge_sketches, portable::unite_bits, portable::count_common_bits,
            portable::unite_blocks, portable::share_bits};
}

}  // namespace relgraph
