# a - b p

from libc.math cimport INFINITY, fabs

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, loop, pick
from ..curve cimport Curve, Jets, Shape, enclose_monotone, store_jet

cdef enum:  # parameters
    A
    B


cdef inline double line(const Curve* c, int i, double price) noexcept nogil:
    """The choke price a / b gives exactly zero, whichever way it was rounded."""
    cdef double y = c.parameter[A][i] - c.parameter[B][i] * price
    return pick(fabs(y) <= 3e-16 * fabs(c.parameter[A][i]), 0, y)


cdef inline loop jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(out, i, Jet(line(c, i, price[i]), -c.parameter[B][i], 0))


cdef inline loop default_prices(
    const Curve* c, Lanes lanes, const double* baseline, double* low, double* high
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        high[i] = pick(
            c.parameter[B][i] > 0, (c.parameter[A][i] + baseline[i]) / c.parameter[B][i], INFINITY
        )


cdef inline loop elasticity(
    const Curve* c, Lanes lanes, const double* price, Jets* out
) noexcept nogil:
    cdef double rate
    cdef int i
    for i in range(lanes.start, lanes.stop):
        rate = c.parameter[B][i] / line(c, i, price[i])
        out.value[i], out.slope[i] = rate * price[i], rate * (1 + rate * price[i])


cdef inline loop peak(
    const Curve* c, Lanes lanes, const double* cost, const double* baseline, double* price
) noexcept nogil:
    cdef int i
    default_prices(c, lanes, baseline, NULL, price)
    for i in range(lanes.start, lanes.stop):
        price[i] = 0.5 * (price[i] + cost[i])


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose, shape.default_prices = jets, enclose_monotone, default_prices
    shape.elasticity, shape.peak = elasticity, peak
    shape.is_straight = shape.is_log_concave = True
