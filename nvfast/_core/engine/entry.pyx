"""The engine. The build compiles this one source for each instruction set."""

from ..call cimport Call, Job
from .registry cimport Registry
from .run cimport run

cdef Registry registry

# This declares each kernel in the registry, and defines KERNELS, their names.
include "kernels.pxi"


cdef bint engine(
    const Call* call, const Job* job, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    return run(&registry, call, job, start, stop)


ENGINE = <size_t>&engine
