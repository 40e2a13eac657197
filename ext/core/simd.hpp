// The vector primitives, once for each instruction set. One is chosen at run time, so a wheel
// built anywhere runs anywhere. All versions of a primitive give the same bits.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "builtins.hpp"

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
        if (i + 8 < count) prefetch(table + ids[i + 8] * width);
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

// The compiler vectorises these three for whichever instruction set they are inlined into.

[[gnu::always_inline]] inline void unite_bits(uint64_t* __restrict out, const uint64_t* bits,
                                              int64_t words) {
    for (int64_t i = 0; i < words; ++i) out[i] |= bits[i];
}

[[gnu::always_inline]] inline int64_t count_common_bits(const uint64_t* a, const uint64_t* b,
                                                        int64_t words) {
    int64_t count = 0;
    for (int64_t i = 0; i < words; ++i) count += count_bits(a[i] & b[i]);
    return count;
}

[[gnu::always_inline]] inline void unite_blocks(uint64_t* out, const uint64_t* table,
                                                const int32_t* ids, int64_t count) {
    uint64_t block[BLOCK_WORDS] = {};
    for (int64_t i = 0; i < count; ++i)
        unite_bits(block, table + int64_t{ids[i]} * BLOCK_WORDS, BLOCK_WORDS);
    std::memcpy(out, block, sizeof block);
}

inline Shares share_bits(const uint64_t* bits, int64_t words, const int32_t* potentials,
                         const int32_t* sizes, int32_t own) {
    Shares sums = {0, 0};
    for (int64_t word = 0; word < words; ++word) {
        for (uint64_t left = bits[word]; left; left &= left - 1) {
            const int64_t node = 64 * word + lowest_bit(left);
            const int64_t share =
                std::clamp(WHOLE_LINK / 2 - own + potentials[node], 0, WHOLE_LINK);
            sums.borne += share * sizes[node];
            sums.split += (share % WHOLE_LINK != 0) * sizes[node];
        }
    }
    return sums;
}

}  // namespace portable

#if defined(__x86_64__)

// The totals of two registers, whose lanes have 64 and 32 bits.
template <class Register>
[[gnu::always_inline]] inline Shares sum_lanes(const Register& borne, const Register& split) {
    int64_t wide[sizeof(Register) / 8];
    uint32_t narrow[sizeof(Register) / 4];
    std::memcpy(wide, &borne, sizeof wide);
    std::memcpy(narrow, &split, sizeof narrow);
    Shares sums = {0, 0};
    for (const auto lane : wide) sums.borne += lane;
    for (const auto lane : narrow) sums.split += lane;
    return sums;
}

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
    const __m256i none = _mm256_setzero_si256(), whole = _mm256_set1_epi32(WHOLE_LINK);
    const __m256i tilt = _mm256_set1_epi32(WHOLE_LINK / 2 - own);
    const __m256i to_sign = _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24);
    const auto* bytes = reinterpret_cast<const uint8_t*>(bits);
    __m256i borne = none, split = none;
    for (int64_t i = 0; i < 8 * words; ++i) {
        const __m256i present = _mm256_sllv_epi32(_mm256_set1_epi8(bytes[i]), to_sign);
        const __m256i size = _mm256_maskload_epi32(sizes + 8 * i, present);
        __m256i share = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(potentials) + i);
        share = _mm256_min_epi32(_mm256_max_epi32(_mm256_add_epi32(share, tilt), none), whole);
        const __m256i odd =
            _mm256_mul_epu32(_mm256_srli_epi64(share, 32), _mm256_srli_epi64(size, 32));
        borne = _mm256_add_epi64(borne, _mm256_add_epi64(_mm256_mul_epu32(share, size), odd));
        split = _mm256_add_epi32(split, _mm256_sign_epi32(size, _mm256_andnot_si256(whole, share)));
    }
    return sum_lanes(borne, split);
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
    const __m512i none = _mm512_setzero_si512(), whole = _mm512_set1_epi32(WHOLE_LINK);
    const __m512i tilt = _mm512_set1_epi32(WHOLE_LINK / 2 - own);
    __m512i borne = none, split = none;
    for (int64_t i = 0; i < 4 * words; ++i) {
        __mmask16 present;
        std::memcpy(&present, reinterpret_cast<const uint8_t*>(bits) + 2 * i, sizeof present);
        const __m512i size = _mm512_loadu_si512(sizes + 16 * i);
        __m512i share = _mm512_add_epi32(_mm512_loadu_si512(potentials + 16 * i), tilt);
        share = _mm512_maskz_min_epi32(present, _mm512_max_epi32(share, none), whole);
        const __m512i odd =
            _mm512_mul_epu32(_mm512_srli_epi64(share, 32), _mm512_srli_epi64(size, 32));
        borne = _mm512_add_epi64(borne, _mm512_add_epi64(_mm512_mul_epu32(share, size), odd));
        const __mmask16 in_part = _mm512_test_epi32_mask(share, _mm512_set1_epi32(WHOLE_LINK - 1));
        split = _mm512_mask_add_epi32(split, in_part, split, size);
    }
    return sum_lanes(borne, split);
}

}  // namespace avx512

#endif

inline int best_instruction_set() {
#if defined(__x86_64__)
    if (RELGRAPH_CPU_HAS("avx512f")) return AVX512;
    if (RELGRAPH_CPU_HAS("avx2")) return AVX2;
#endif
    return PORTABLE;
}

// The caller makes sure that this CPU has the instruction set.
inline Simd simd_for([[maybe_unused]] int instruction_set) {
#if defined(__x86_64__)
    if (instruction_set == AVX512) {
        const bool counts = RELGRAPH_CPU_HAS("avx512vpopcntdq");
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
