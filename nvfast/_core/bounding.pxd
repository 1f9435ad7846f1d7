from .item cimport Item
from .search cimport Sample


cdef bint bound_and_solve(Item* item, Sample* out) noexcept nogil
