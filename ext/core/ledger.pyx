"""Counting the bytes of the NumPy arrays that a job makes, and holding them to a limit."""

from contextlib import contextmanager
from importlib import import_module

import numpy as np

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.stdint cimport INT64_MAX, int64_t
from libcpp.atomic cimport atomic


cdef extern from "ledger.hpp" namespace "relgraph":
    ctypedef struct Handler "relgraph::Account::Handler":
        void* account

    cppclass Account:
        atomic[int64_t] limit, used, refused
        Handler handler


ctypedef object (*SetHandler)(object)

cdef enum:
    SET_HANDLER_SLOT = 304  # Of PyDataMem_SetHandler in NumPy's C API, whose slots never move.


cdef SetHandler find_set_handler() except NULL:
    core = "numpy.core" if np.__version__.startswith("1.") else "numpy._core"
    table = import_module(f"{core}._multiarray_umath")._ARRAY_API
    return <SetHandler> (<void**> PyCapsule_GetPointer(table, NULL))[SET_HANDLER_SLOT]


cdef SetHandler set_handler = find_set_handler()


cdef void close_account(object capsule) noexcept:
    cdef Account* account = <Account*> (
        <Handler*> PyCapsule_GetPointer(capsule, "mem_handler")
    ).account
    del account


@cython.final
cdef class Ledger:
    """An array is counted in full from its allocation until it is freed, on whatever thread."""

    cdef Account* account
    cdef object capsule  # Owns the account. Each array refers to it, and may outlive the ledger.

    def __cinit__(self):
        self.account = new Account()
        self.capsule = PyCapsule_New(&self.account.handler, "mem_handler", close_account)

    @property
    def used(self):
        return self.account.used.load()

    def add(self, int64_t size):
        """Count bytes that no array of this ledger holds. A negative size takes them off again."""
        self.account.used.fetch_add(size)

    @property
    def refused(self):
        """The total that the last failed array would have led to; 0 unless the limit failed it.

        Reading does not clear it, since several threads may be refused at once.
        """
        return self.account.refused.load()

    def forget_refusal(self):
        self.account.refused.store(0)

    @contextmanager
    def counting(self, limit):
        """Count the arrays that this thread makes. One past the limit is a MemoryError."""
        self.account.limit.store(int(min(limit, INT64_MAX)))
        outer = set_handler(self.capsule)
        try:
            yield
        finally:
            set_handler(outer)
