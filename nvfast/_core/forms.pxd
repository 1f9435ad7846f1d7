from .curves cimport Jet
from .item cimport Item


cdef Jet respond(const Item* item, double e) noexcept nogil
cdef double invert(const Item* item, double x) noexcept nogil
