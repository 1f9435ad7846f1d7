# a e^(-b p)

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, exp, loop
from ..curve cimport Curve, Jets, Shape, enclose_monotone, store_jet

cdef enum:  # parameters
    A
    B


cdef inline loop jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef double b, y
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b = c.parameter[B][i]
        y = c.parameter[A][i] * exp(-b * price[i])
        store_jet(out, i, Jet(y, -b * y, b * b * y))


cdef inline loop elasticity(
    const Curve* c, Lanes lanes, const double* price, Jets* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.value[i], out.slope[i] = c.parameter[B][i] * price[i], c.parameter[B][i]


cdef inline loop peak(
    const Curve* c, Lanes lanes, const double* cost, const double* baseline, double* price
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        price[i] = cost[i] + 1 / c.parameter[B][i]


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose = jets, enclose_monotone
    shape.elasticity, shape.peak, shape.is_log_concave = elasticity, peak, True
    shape.is_positive = True
