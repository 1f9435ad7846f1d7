"""The engine. The build compiles this one source for each instruction set."""

from ..call cimport Call, Output
from .registry cimport Registry
from .run cimport run

cdef Registry registry

# This declares each kernel in the registry, and defines KERNELS, their names.
include "kernels.pxi"


cdef bint engine(
    const Call* call, Py_ssize_t start, Py_ssize_t stop, const Output* out
) noexcept nogil:
    return run(&registry, call, start, stop, out)


ENGINE = <size_t>&engine
