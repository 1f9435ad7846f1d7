from .distribution cimport Tail
from .item cimport Item


cdef double expected_profit(Item* item, double quantity, double x, const Tail* t) noexcept nogil
cdef double profit_std(const Item* item, const Tail* t) noexcept nogil
cdef double mean_variance(Item* item, double quantity, double x, const Tail* t) noexcept nogil
cdef double mean_variance_slope(const Item* item, const Tail* t) noexcept nogil
cdef double objective_at(Item* item, double quantity, double x) noexcept nogil
cdef double objective(Item* item, double quantity) noexcept nogil
cdef double upper_bound(Item* item) noexcept nogil
