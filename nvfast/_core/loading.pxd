from .distribution cimport Noise
from .item cimport Item
from .plan cimport Plan, Source


cdef void open_item(Item* item) noexcept nogil
cdef bint reserve_searches(Item* item) noexcept nogil
cdef void close_item(Item* item) noexcept nogil
cdef void load_family(Noise* n, const Source* source, Py_ssize_t i) noexcept nogil
cdef void load_noise(Item* item, const Plan* plan, Py_ssize_t i) noexcept nogil
cdef void load_item(Item* item, const Plan* plan, Py_ssize_t i) noexcept nogil
