from .distribution cimport Noise
from .item cimport Item
from .plan cimport Plan
from .solver cimport Verdict


cdef bint in_range(const Noise* n) noexcept nogil
cdef Verdict operate(
    Item* item, const Plan* plan, Py_ssize_t i, int operation, int option, double* out
) noexcept nogil
cdef Verdict operate_alone(
    Item* item, const Plan* plan, int operation, int option, double* out
) noexcept nogil
