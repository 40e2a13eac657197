"""What this build and this CPU can do."""

from common cimport best_instruction_set


cdef extern from *:
    """
    #ifdef _OPENMP
    constexpr bool WITH_OPENMP = true;
    #else
    constexpr bool WITH_OPENMP = false;
    #endif
    """
    const bint WITH_OPENMP


OPENMP = WITH_OPENMP
INSTRUCTION_SETS = ("portable", "avx2", "avx512")[: best_instruction_set() + 1]
