// All that the kernels need beyond standard C++17, but for the vector code in simd.hpp.
// GCC and Clang have these builtins on every 64-bit CPU. Another compiler needs its own here.
#pragma once

#include <cstdint>

namespace relgraph {

using int128_t = __int128;
using uint128_t = unsigned __int128;

inline int count_bits(uint64_t word) { return __builtin_popcountll(word); }

// The word must not be 0.
inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }

// GCC drops calls to a function that only prefetches, unless something in it is volatile.
inline void prefetch(const void* place) {
    __builtin_prefetch(place);
    __asm__ volatile("");
}

// Atomic operations on plain arrays. The relaxed ones order no other access to memory.

template <class T>
inline T load_relaxed(const T* place) {
    return __atomic_load_n(place, __ATOMIC_RELAXED);
}

template <class T, class Value>
inline void store_relaxed(T* place, Value value) {
    __atomic_store_n(place, static_cast<T>(value), __ATOMIC_RELAXED);
}

// Returns the value from before.
inline int64_t add_relaxed(int64_t* place, int64_t amount) {
    return __atomic_fetch_add(place, amount, __ATOMIC_RELAXED);
}

// Stores `value` if the place holds `expected`, and says whether it did.
inline bool compare_and_swap(int32_t* place, int32_t expected, int32_t value) {
    return __sync_bool_compare_and_swap(place, expected, value);
}

}  // namespace relgraph

#if defined(__x86_64__)
#define RELGRAPH_CPU_HAS(feature) __builtin_cpu_supports(feature)
#endif
