from .item cimport Item


cdef double weighted_deficit(Item* item, double x) noexcept nogil
