"""What this build and this CPU can do."""

from core.common cimport best_instruction_set


cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define WITH_OPENMP (omp_get_max_threads() > 0)  // A call, so that this module loads OpenMP.
    #else
    #define WITH_OPENMP false
    #endif
    """
    const bint WITH_OPENMP


OPENMP = WITH_OPENMP
INSTRUCTION_SETS = ("portable", "avx2", "avx512")[: best_instruction_set() + 1]
