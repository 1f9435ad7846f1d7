from .item cimport Item


cdef void figures(Item* item, double quantity, double* out) noexcept nogil
cdef double profit_cdf(Item* item, double quantity, double profit) noexcept nogil
cdef double profit_quantile(Item* item, double quantity, double level) noexcept nogil
cdef double profit_at_level(Item* item, double quantity, double level) noexcept nogil
cdef void elasticities(Item* item, double quantity, double* out) noexcept nogil
