from libc.stdint cimport uint8_t

from .bridge cimport Batch, Program
from .call cimport Call, Input

ctypedef struct Handle


# These three are laid out as in include/nvfast.h.
cdef struct Values:
    const void* data
    Py_ssize_t stride
    int type

ctypedef int (*SolveOne)(const Handle* solver, const double* values, double* result) noexcept nogil
ctypedef Py_ssize_t (*SolveMany)(
    const Handle* solver, Py_ssize_t count, const Values* columns,
    double* price, double* quantity, double* objective, uint8_t* status,
) noexcept nogil

ctypedef struct Handle:
    int version
    int parameters
    SolveOne solve_one
    SolveMany solve_many
    # The header leaves out the rest.
    const Call* call
    const Input* inputs  # all of them, of which the parameters' are replaced in each call
    int input_count
    Py_ssize_t size      # the number of items that the problem's own arrays fix, or -1


cdef class Compiled:
    cdef Handle handle
    cdef Program program
    cdef Batch own
    cdef list fixed
    cdef tuple shape, statuses
    cdef object answer

    cdef object on_arrays(self, tuple values, out, workers)
