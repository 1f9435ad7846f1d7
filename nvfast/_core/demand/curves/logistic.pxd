# a / (1 + e^t), where t = b (p - midpoint)

from libc.math cimport fabs

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, Split, at_least, exp, log1p, loop, pick
from ...math.intervals cimport Interval, between, including
from ..curve cimport Curve, Enclosures, Jets, PriceIntervals, Shape, store_jet, store_ranges

cdef enum:  # parameters
    A
    B
    MIDPOINT


cdef inline double position(const Curve* c, int i, double price) noexcept nogil:
    return c.parameter[B][i] * (price - c.parameter[MIDPOINT][i])


cdef inline Split shares(double t) noexcept nogil:
    """The share of a that is left, and the share that is gone."""
    cdef double odds = exp(-fabs(t)), large = 1 / (1 + odds)
    return Split(pick(t > 0, odds * large, large), pick(t > 0, large, odds * large))


cdef inline loop jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef double b, y
    cdef Split s
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b, s = c.parameter[B][i], shares(position(c, i, price[i]))
        y = c.parameter[A][i] * s.below
        store_jet(out, i, Jet(y, -b * y * s.above, b * b * y * s.above * (s.above - s.below)))


cdef inline Interval with_turn(Interval values, Interval t, double at, double value) noexcept nogil:
    return including(values, pick((t.low < at) & (at < t.high), value, values.low))


cdef inline loop enclose(
    const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    """The slope turns at t = 0, and the curvature at t = ±log(2 + √3)."""
    cdef double steepness, sharpest
    cdef Interval t, slope, curvature
    cdef int i
    for i in range(lanes.start, lanes.stop):
        t = between(position(c, i, intervals.low[i]), position(c, i, intervals.high[i]))
        steepness = c.parameter[A][i] * c.parameter[B][i]
        sharpest = 0.09622504486493764 * steepness * c.parameter[B][i]
        slope = between(intervals.left.slope[i], intervals.right.slope[i])
        curvature = between(intervals.left.curvature[i], intervals.right.curvature[i])
        curvature = with_turn(curvature, t, 1.3169578969248166, sharpest)
        curvature = with_turn(curvature, t, -1.3169578969248166, -sharpest)
        store_ranges(out, i, with_turn(slope, t, 0, -0.25 * steepness), curvature)


cdef inline loop elasticity(
    const Curve* c, Lanes lanes, const double* price, Jets* out
) noexcept nogil:
    cdef double b
    cdef Split s
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b, s = c.parameter[B][i], shares(position(c, i, price[i]))
        out.value[i] = b * s.above * price[i]
        out.slope[i] = b * s.above * (1 + b * s.below * price[i])


cdef inline loop peak(
    const Curve* c, Lanes lanes, const double* cost, const double* baseline, double* price
) noexcept nogil:
    """b (p - cost) = 1 + W(e^x), with Winitzki's approximation to W, which is within 2%."""
    cdef double x
    cdef int i
    for i in range(lanes.start, lanes.stop):
        x = -position(c, i, cost[i]) - 1
        x = at_least(x, 0) + log1p(exp(-fabs(x)))
        price[i] = cost[i] + (1 + 0.97 * x * (1 - log1p(x) / (2 + x))) / c.parameter[B][i]


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose = jets, enclose
    shape.elasticity, shape.peak, shape.is_log_concave = elasticity, peak, True
    shape.is_positive = True
