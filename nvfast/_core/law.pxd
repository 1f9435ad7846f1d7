from .distribution cimport Tail
from .item cimport Item
from .spectra cimport Split


cdef bint set_price(Item* item, double price) noexcept nogil
cdef double locate(const Item* item, double quantity, int side) noexcept nogil
cdef double to_stock_factor(const Item* item, double quantity) noexcept nogil
cdef double from_stock_factor(const Item* item, double z) noexcept nogil
cdef double law_mean(Item* item) noexcept nogil
cdef double law_var(Item* item) noexcept nogil
cdef double law_quantile(const Item* item, double cdf, double sf) noexcept nogil
cdef Split law_split(Item* item, double x) noexcept nogil
cdef Tail law_tail(Item* item, double x) noexcept nogil
cdef double weighted_mean(Item* item) noexcept nogil
cdef Split weighted_losses(Item* item, double x) noexcept nogil


cdef inline double to_quantity(const Item* item, double x) noexcept nogil:
    return item.law.shift + item.law.scale * x
