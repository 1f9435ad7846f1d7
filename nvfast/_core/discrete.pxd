from .family cimport Family


cdef void register(Family* families) noexcept nogil
