from .item cimport Item
from .search cimport Probe, Sample


cdef int set_price_range(Item* item) noexcept nogil
cdef bint grows_forever(const Item* item) noexcept nogil
cdef Sample search_prices(
    Item* item, Probe probe, void* context, Sample* scratch, bint rough
) noexcept nogil
cdef bint is_quadratic(const Item* item) noexcept nogil
cdef Sample hedge(Item* item, double z, bint for_solver) noexcept nogil
cdef double stationary_price(Item* item, double z) noexcept nogil
cdef double riskless_price(Item* item) noexcept nogil
