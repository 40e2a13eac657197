"""The random numbers behind every seed."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from core.common cimport scramble


def random_words(int64_t count, uint64_t seed):
    """Distinct random 64-bit numbers, the same on any CPU and with any NumPy. Time O(count)."""
    cdef uint64_t[::1] words = np.empty(count, np.uint64)
    cdef uint64_t first = scramble(seed)
    cdef int64_t i
    with nogil:
        for i in range(count):
            words[i] = scramble(first + i)
    return np.asarray(words)
