cimport cython

from .call cimport Call, Column, Input, Job, Part, Rows


@cython.final
cdef class Source:
    cdef readonly str kernel
    cdef readonly tuple columns
    cdef readonly object table, row
    cdef readonly tuple components, weights
    cdef readonly Source levels


@cython.final
cdef class Parts:
    cdef readonly Source form, location, scale, noise


@cython.final
cdef class Program:
    cdef Call call
    cdef readonly list arrays
    cdef list tables

    cdef int bind_column(self, Column* column, value) except -1
    cdef int bind_part(self, Part* part, Source source) except -1
    cdef int bind_rows(self, Rows* rows, Source source) except -1
    cdef int add_rule(self, test, tuple values) except -1
    cdef int run_one(self, Job* job) except -1


@cython.final
cdef class Batch:
    cdef Program program
    cdef Job job
    cdef Input* inputs
    cdef Py_ssize_t size
    cdef list held
    cdef bint cancelled

    cdef int feed(self, Input* source, array, tuple shape) except -1
    cdef void* address(self, array, Py_ssize_t width) except? NULL
