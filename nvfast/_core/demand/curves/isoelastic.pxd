# a p^-b

from libc.math cimport INFINITY, NAN

from ...lanes cimport Lanes, Row
from ...math.elementary cimport Jet, loop, pick, times
from ...math.rows cimport exp_row, log_row
from ..curve cimport Curve, Jets, Shape, enclose_monotone, store_jet

cdef enum:  # parameters
    A
    B


cdef inline loop jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef Row power
    cdef double b, y, root, inverse
    cdef int i
    for i in range(lanes.start, lanes.stop):
        power[i] = price[i]
    log_row(lanes.start, lanes.stop, power, power)
    for i in range(lanes.start, lanes.stop):
        power[i] = times(-0.5 * c.parameter[B][i], pick(price[i] > 0, power[i], -INFINITY))
    exp_row(lanes.start, lanes.stop, power, power)
    for i in range(lanes.start, lanes.stop):
        b, root, inverse = c.parameter[B][i], power[i], 1 / price[i]
        y = pick(price[i] >= 0, c.parameter[A][i] * root * root, NAN)
        store_jet(out, i, Jet(y, -b * y * inverse, b * (b + 1) * (y * inverse) * inverse))


cdef inline loop elasticity(
    const Curve* c, Lanes lanes, const double* price, Jets* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.value[i], out.slope[i] = c.parameter[B][i], 0


cdef inline loop peak(
    const Curve* c, Lanes lanes, const double* cost, const double* baseline, double* price
) noexcept nogil:
    cdef double b
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b = c.parameter[B][i]
        price[i] = pick(b > 1, b * cost[i] / (b - 1), INFINITY)


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose = jets, enclose_monotone
    shape.elasticity, shape.peak, shape.is_isoelastic = elasticity, peak, True
    shape.is_positive = True
