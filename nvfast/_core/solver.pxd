from .item cimport Item


cdef struct Verdict:
    int status, detail


cdef Verdict failure(const Item* item) noexcept nogil
cdef Verdict solve(Item* item, double* out) noexcept nogil
