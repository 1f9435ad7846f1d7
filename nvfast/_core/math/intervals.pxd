# Interval arithmetic, without directed rounding: the bounds built on it leave room for that.

from .elementary cimport at_least, at_most


cdef struct Interval:
    double low, high


cdef struct Ranges:  # of a function and of its first two derivatives
    Interval value, slope, curvature


cdef inline Interval between(double a, double b) noexcept nogil:
    return Interval(at_most(a, b), at_least(a, b))


cdef inline Interval including(Interval a, double x) noexcept nogil:
    return Interval(at_most(a.low, x), at_least(a.high, x))


cdef inline Interval hull(Interval a, Interval b) noexcept nogil:
    return Interval(at_most(a.low, b.low), at_least(a.high, b.high))


cdef inline double magnitude(Interval a) noexcept nogil:
    return at_least(-a.low, a.high)


cdef inline Interval plus(Interval a, Interval b) noexcept nogil:
    return Interval(a.low + b.low, a.high + b.high)


cdef inline Interval scaled(Interval a, double factor) noexcept nogil:
    return between(a.low * factor, a.high * factor)


cdef inline Interval product(Interval a, Interval b) noexcept nogil:
    cdef Interval low = scaled(a, b.low), high = scaled(a, b.high)
    return Interval(at_most(low.low, high.low), at_least(low.high, high.high))


cdef inline Interval times_positive(Interval a, Interval positive) noexcept nogil:
    return Interval(
        at_most(a.low * positive.low, a.low * positive.high),
        at_least(a.high * positive.low, a.high * positive.high),
    )


cdef inline Interval spanned(double a, double b, Interval curvature, double width) noexcept nogil:
    """The values of a function across a cell, given its two ends and its second derivative."""
    cdef double curvature_bound = 0.125 * width * width
    return Interval(
        at_most(a, b) - curvature_bound * at_least(curvature.high, 0),
        at_least(a, b) - curvature_bound * at_most(curvature.low, 0)
    )
