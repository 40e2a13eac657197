# How two nodes share out the weight of their link, by their potentials.

from libc.stdint cimport int32_t

from core.common cimport WHOLE_LINK as WHOLE


cdef inline int32_t share_of(int32_t own, int32_t other) noexcept nogil:
    """The part that a node bears, out of WHOLE. The two nodes' parts add up to WHOLE."""
    return min(max(<int32_t> (WHOLE // 2) + other - own, 0), <int32_t> WHOLE)
