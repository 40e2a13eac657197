"""Numbering keys as they come, in a hash table with linear probing."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from core.arrays cimport read_uint32, require_length, write_flags
from core.common cimport prefetch, scramble

cdef enum:
    LOOKAHEAD = 16


cdef struct Slot:
    int64_t code
    uint32_t check
    int32_t ordinal  # The key's number plus one, or 0 in an empty slot.


@cython.final
cdef class Interner:
    """A key is a 64-bit code, with or without 32 more bits. Memory: up to 64 bytes a key.

    Small codes, which most tables have, skip the hash table for an array that stays in the cache.
    """

    cdef readonly int64_t count
    cdef int32_t[::1] small  # An ordinal for each small code.
    cdef object memory
    cdef Slot* slots
    cdef int64_t hashed
    cdef int bits

    def __init__(self, int64_t small_codes=1 << 22):
        self.small = np.zeros(max(small_codes, 1), np.int32)
        self.rehash(10)

    def number(self, const int64_t[::1] codes, checks=None):
        """The number of each key, and the rows at which new keys first came. Time O(keys)."""
        cdef int64_t rows = codes.shape[0], row, known = self.count
        cdef const uint32_t* check = NULL
        if checks is not None:
            check = read_uint32(checks, rows, "checks")
        cdef int32_t[::1] numbers = np.empty(rows, np.int32), firsts = np.empty(rows, np.int32)
        cdef int32_t* small = &self.small[0]
        cdef uint64_t limit = 0 if check else self.small.shape[0]
        cdef int32_t* ordinal
        with nogil:
            for row in range(rows):  # Known small codes first: these loads can overlap.
                numbers[row] = small[codes[row]] - 1 if <uint64_t> codes[row] < limit else -1
            for row in range(rows):
                if numbers[row] >= 0:
                    continue
                if <uint64_t> codes[row] < limit:
                    ordinal = small + codes[row]
                else:
                    prefetch(self.slots + self.home(codes[min(row + LOOKAHEAD, rows - 1)]))
                    ordinal = self.claim(codes[row], check[row] if check else 0)
                if not ordinal[0]:
                    firsts[self.count - known] = row
                    self.count += 1
                    ordinal[0] = self.count
                numbers[row] = ordinal[0] - 1
        return np.asarray(numbers), np.asarray(firsts)[: self.count - known]

    cdef inline int32_t* claim(self, int64_t code, uint32_t check) except NULL nogil:
        """Where the key's ordinal is kept. The table stays at most half full."""
        cdef Slot* slot = self.find(code, check)
        if not slot.ordinal:
            self.hashed += 1
            if self.hashed >> (self.bits - 1):
                with gil:
                    self.rehash(self.bits + 1)
                slot = self.find(code, check)
            slot.code, slot.check = code, check
        return &slot.ordinal

    cdef inline uint64_t home(self, int64_t code) noexcept nogil:
        """Fibonacci hashing, under which consecutive codes get different slots."""
        return (<uint64_t> code * 0x9E3779B97F4A7C15ULL) >> (64 - self.bits)

    cdef inline Slot* find(self, int64_t code, uint32_t check) noexcept nogil:
        """The key's slot, or the empty one where it belongs."""
        cdef uint64_t place = self.home(code)
        cdef Slot* slot = self.slots + place
        while slot.ordinal and (slot.code != code or slot.check != check):
            place = (place + 1) & ((<uint64_t> 1 << self.bits) - 1)
            slot = self.slots + place
        return slot

    cdef void rehash(self, int bits) except *:
        old_memory = self.memory
        cdef const Slot* old = self.slots
        cdef int64_t i, size = 0 if old_memory is None else <int64_t> 1 << self.bits
        self.memory = np.zeros(sizeof(Slot) << bits, np.uint8)
        self.slots = <Slot*> write_flags(self.memory, sizeof(Slot) << bits, "slots")
        self.bits = bits
        with nogil:
            for i in range(size):
                if old[i].ordinal:
                    self.find(old[i].code, old[i].check)[0] = old[i]


def fingerprints(const int64_t[::1] offsets, const uint8_t[::1] data):
    """A code and a check for each byte string. Time O(bytes).

    The chance that any two of a billion strings agree in both is about 1 in 10¹¹.
    """
    require_length("offsets", offsets.shape[0], 1)
    require_length("data", data.shape[0], offsets[offsets.shape[0] - 1])
    cdef int64_t count = offsets.shape[0] - 1, row, place
    cdef int64_t[::1] codes = np.empty(count, np.int64)
    cdef uint32_t[::1] checks = np.empty(count, np.uint32)
    cdef uint64_t code, check, word
    with nogil:
        for row in range(count):
            code = scramble(offsets[row + 1] - offsets[row])
            check = scramble(code)
            for place in range(offsets[row], offsets[row + 1], 8):
                word = 0
                memcpy(&word, &data[place], min(8, offsets[row + 1] - place))
                code, check = scramble(code ^ word), scramble(check + word)
            codes[row], checks[row] = <int64_t> code, <uint32_t> check
    return np.asarray(codes), np.asarray(checks)
