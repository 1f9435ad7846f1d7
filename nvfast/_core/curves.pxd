cdef struct Curve:
    int kind
    double a, b, c        # the constructor's numbers, in order
    const double* table   # coefficients; prices then values; or panel edges then coefficients
    Py_ssize_t width


cdef struct Jet:
    double value, slope, bend  # a function and its first two derivatives


cdef enum:
    PANEL_TERMS = 8  # coefficients of each panel of a tabulated callable, on [-1, 1]


cdef Jet curve_at(const Curve* curve, double price) noexcept nogil
cdef Py_ssize_t knot_count(const Curve* curve) noexcept nogil
cdef Jet surface_at(const double* table, double price, double e) noexcept nogil
