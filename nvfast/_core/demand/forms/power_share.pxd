# a z / (z + p^b)

from libc.math cimport INFINITY, NAN, pow

from ...lanes cimport Lanes
from ...math.elementary cimport exp, log, loop, pick
from ..form cimport Demand, Form, LogOdds
from ..response cimport Response

cdef enum:  # parameters
    A
    B


cdef inline loop respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, offset = r.offset, inverse
    cdef int j
    for j in range(count):
        inverse = 1 / (z[j] + offset)
        value[j] = size * pick(z[j] == INFINITY, 1, z[j] * inverse)
        slope[j] = size * (offset * inverse) * inverse


cdef inline loop invert(const Response* r, int count, double* values, double* slope) noexcept nogil:
    cdef double size = r.size, offset = r.offset, x
    cdef int j
    for j in range(count):
        x = values[j]
        values[j] = pick(x >= size, INFINITY, offset * (x / (size - x)))
        slope[j] = (size - x) / size * ((size - x) / offset)


cdef inline bint respond_to(
    const Demand* d, int i, double price, double least, Response* out
) noexcept nogil:
    cdef double offset = pow(price, d.parameter[B][i]), size = d.parameter[A][i]
    out[0] = Response(respond, invert, NULL, size, offset, NAN, price, size / offset, NULL)
    return least >= 0 and 0 < offset < INFINITY


cdef inline loop enclose_log_odds(
    const Demand* d, Lanes lanes, const double* low, const double* high, LogOdds* out
) noexcept nogil:
    cdef double b
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.size[i], b = d.parameter[A][i], d.parameter[B][i]
        out.growth[i] = pick(low[i] > 0, exp(b * log(high[i] / low[i])), INFINITY)
        out.slope_low[i], out.slope_high[i] = b / high[i], b / low[i]
        out.concavity_low[i] = out.slope_low[i] / high[i]
        out.concavity_high[i] = out.slope_high[i] / low[i]


cdef inline double bound_revenue(const Demand* d, int i, double price) noexcept nogil:
    """The share is below z / p^b."""
    cdef double b = d.parameter[B][i]
    return d.parameter[A][i] * d.noise.mean[i] * pow(price, 1 - b) if b >= 1 else INFINITY


cdef inline void declare(Form* form) noexcept nogil:
    form.enclose_log_odds, form.bound_revenue = enclose_log_odds, bound_revenue
    form.respond_to, form.falls = respond_to, True
    form.keeps_sign = True
