# Polynomials, with the constant first, and pieces of them on panels.

from libc.math cimport fabs

from .arrays cimport count_up_to
from .elementary cimport Jet, clamp
from .intervals cimport Interval

cdef enum:
    MAX_TERMS = 32
    PANEL_TERMS = 8  # coefficients of each panel of a tabulated callable, on [-1, 1]


cdef inline Jet polynomial(const double* coefficients, Py_ssize_t terms, double x) noexcept nogil:
    cdef Jet y = Jet(0, 0, 0)
    cdef Py_ssize_t j
    for j in range(terms - 1, -1, -1):
        y.curvature = y.curvature * x + 2 * y.slope
        y.slope = y.slope * x + y.value
        y.value = y.value * x + coefficients[j]
    return y


cdef inline void enclose_polynomial(
    const double* coefficients, Py_ssize_t terms, double low, double high, Interval* slope,
    Interval* curvature,
) noexcept nogil:
    """Bound both derivatives term by term, in the expansion about the middle of the range."""
    cdef double taylor[MAX_TERMS + 2]
    cdef double middle = 0.5 * (low + high), radius = 0.5 * (high - low), first = 0, second = 0
    cdef Py_ssize_t j, k
    taylor[1] = taylor[2] = 0
    for j in range(terms):
        taylor[j] = coefficients[j]
    for k in range(terms - 1):
        for j in range(terms - 2, k - 1, -1):
            taylor[j] += middle * taylor[j + 1]
    for j in range(terms - 1, 1, -1):
        first = (first + j * fabs(taylor[j])) * radius
        second = (second + j * (j - 1) * fabs(taylor[j])) * radius if j > 2 else second
    slope[0] = Interval(taylor[1] - first, taylor[1] + first)
    curvature[0] = Interval(2 * taylor[2] - second, 2 * taylor[2] + second)


cdef inline Py_ssize_t panel_of(const double* edges, Py_ssize_t panels, double x) noexcept nogil:
    return count_up_to(edges + 1, panels - 1, x)


cdef inline double within_panel(const double* edges, double x) noexcept nogil:
    """The position of x in the panel that starts at edges[0], from -1 to 1."""
    return clamp(2 * (x - edges[0]) / (edges[1] - edges[0]) - 1, -1, 1)


cdef inline Jet on_panel(const double* coefficients, const double* edges, double x) noexcept nogil:
    cdef Jet y = polynomial(coefficients, PANEL_TERMS, within_panel(edges, x))
    cdef double stretch = 2 / (edges[1] - edges[0])
    return Jet(y.value, y.slope * stretch, y.curvature * stretch * stretch)
