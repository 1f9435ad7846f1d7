from .item cimport Item
from .search cimport Sample


cdef double free_order(Item* item, double low, double high) noexcept nogil
cdef double order_floor(Item* item, int term) noexcept nogil
cdef double std_slack(Item* item, double quantity) noexcept nogil
cdef void best_order(Item* item, Sample* out) noexcept nogil
