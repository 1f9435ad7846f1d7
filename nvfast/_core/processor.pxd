from .plan cimport Tuned


cdef Tuned tuned_kernels() noexcept nogil
