from .item cimport Item
from .search cimport Sample


cdef Sample solve_box(Item* item) noexcept nogil
