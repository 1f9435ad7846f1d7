from .linear_algebra cimport Basis, Row


cdef bint fit_tobit(
    const Basis* basis, const double* y, const double* side, double* gamma, double* variance,
    Row* spread,
) noexcept nogil
