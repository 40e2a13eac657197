# From Python arrays to pointers, with checks that take O(1) time.
#
# A kernel takes an array as a typed memoryview, or through a function here. Each of these checks
# that the array is contiguous, has the right type and holds at least `length` items. For an
# output it also checks that it is writable. The caller keeps the array alive while it is in use.
#
# The ids inside an array are not checked, since that would take a pass over it. So an array that is
# indexed only by such ids has no known length, and is asked for with a length of 0.

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport strchr


cdef inline int require_length(str name, int64_t found, int64_t needed) except -1:
    if found < needed:
        raise ValueError(f"{name} needs at least {needed} items, but has {found}")
    return 0


cdef inline int require_same_length(str names, int64_t first, int64_t second) except -1:
    if first != second:
        raise ValueError(f"{names} must have the same length, not {first} and {second}")
    return 0


cdef inline void* checked_start(
    array, int64_t length, str name, str type_name, const char* codes, int itemsize, bint writable
) except? NULL:
    """`codes` holds the type's format characters, as in Python's `struct` module."""
    if array is None:
        raise TypeError(f"{name} must be an array of {type_name}, not None")
    cdef Py_buffer view
    PyObject_GetBuffer(
        array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (PyBUF_WRITABLE if writable else 0)
    )
    cdef const char* code = view.format + (strchr(b"@=<", view.format[0]) != NULL)
    cdef bint right_type = view.itemsize == itemsize and strchr(codes, code[0]) != NULL
    cdef void* start = view.buf
    cdef int64_t found = view.len // itemsize
    PyBuffer_Release(&view)
    if not right_type:
        given = getattr(array, "dtype", type(array).__name__)
        raise TypeError(f"{name} must be an array of {type_name}, not {given}")
    require_length(name, found, length)
    return start


cdef inline const uint8_t* read_flags(array, int64_t length, str name) except? NULL:
    return <const uint8_t*> checked_start(array, length, name, "bool or uint8", b"?B", 1, False)


cdef inline uint8_t* write_flags(array, int64_t length, str name) except? NULL:
    return <uint8_t*> checked_start(array, length, name, "bool or uint8", b"?B", 1, True)


cdef inline const int32_t* read_int32(array, int64_t length, str name) except? NULL:
    return <const int32_t*> checked_start(array, length, name, "int32", b"il", 4, False)


cdef inline int32_t* write_int32(array, int64_t length, str name) except? NULL:
    return <int32_t*> checked_start(array, length, name, "int32", b"il", 4, True)


cdef inline const uint32_t* read_uint32(array, int64_t length, str name) except? NULL:
    return <const uint32_t*> checked_start(array, length, name, "uint32", b"IL", 4, False)


cdef inline const int64_t* read_int64(array, int64_t length, str name) except? NULL:
    return <const int64_t*> checked_start(array, length, name, "int64", b"lq", 8, False)


cdef inline int64_t* write_int64(array, int64_t length, str name) except? NULL:
    return <int64_t*> checked_start(array, length, name, "int64", b"lq", 8, True)


cdef inline const int64_t* read_int64_or_null(array, int64_t length, str name) except? NULL:
    if array is None:
        return NULL
    return read_int64(array, length, name)


cdef inline int64_t* write_int64_or_null(array, int64_t length, str name) except? NULL:
    if array is None:
        return NULL
    return write_int64(array, length, name)


cdef inline const uint64_t* read_uint64(array, int64_t length, str name) except? NULL:
    return <const uint64_t*> checked_start(array, length, name, "uint64", b"LQ", 8, False)


cdef inline uint64_t* write_uint64(array, int64_t length, str name) except? NULL:
    return <uint64_t*> checked_start(array, length, name, "uint64", b"LQ", 8, True)


cdef inline const double* read_float64(array, int64_t length, str name) except? NULL:
    return <const double*> checked_start(array, length, name, "float64", b"d", 8, False)


cdef inline void* records(array, dtype, int64_t length, str name, bint writable) except? NULL:
    """An array of structs. `dtype` is the NumPy type that mirrors the struct."""
    if array.dtype != dtype:
        raise TypeError(f"{name} must be an array of {dtype}, not {array.dtype}")
    return checked_start(array, length, name, "records", b"T", dtype.itemsize, writable)
