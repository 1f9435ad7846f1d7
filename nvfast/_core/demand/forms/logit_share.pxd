# a / (1 + exp(b p - z))

from libc.math cimport INFINITY, fabs

from ...math.elementary cimport exp, log, loop, pick
from ...math.intervals cimport Interval
from ..form cimport Demand, Form, LogOdds
from ..response cimport Response

cdef enum:  # parameters
    A
    B


cdef inline loop respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, offset = r.offset, odds, large
    cdef int j
    for j in range(count):
        odds = exp(-fabs(offset - z[j]))
        large = 1 / (1 + odds)
        value[j] = size * large * pick(z[j] < offset, odds, 1)
        slope[j] = size * large * large * odds


cdef inline loop invert(const Response* r, int count, double* values) noexcept nogil:
    cdef double size = r.size, offset = r.offset, x
    cdef int j
    for j in range(count):
        x = values[j]
        values[j] = pick(x <= 0, -INFINITY, pick(x >= size, INFINITY, offset + log(x / (size - x))))


cdef inline bint respond_to(
    const Demand* d, int i, double price, double least, Response* out
) noexcept nogil:
    cdef double size = d.parameter[A][i]
    out[0] = Response(respond, invert, size, d.parameter[B][i] * price, price, 0.25 * size, NULL)
    return True


cdef inline LogOdds enclose_log_odds(
    const Demand* d, int i, double low, double high
) noexcept nogil:
    cdef double b = d.parameter[B][i]
    return LogOdds(d.parameter[A][i], b * (high - low), Interval(b, b), Interval(0, 0))


cdef inline double bound_revenue(const Demand* d, int i, double price) noexcept nogil:
    """The share is below exp(-b p / 2) unless the noise exceeds b p / 2, whose chance Chebyshev's
    inequality bounds."""
    cdef double half = 0.5 * d.parameter[B][i] * price, gap = half - d.noise.mean[i]
    if not half > 1 + fabs(d.noise.mean[i]):  # from there on, both terms fall
        return INFINITY
    return d.parameter[A][i] * price * (exp(-half) + d.noise.variance[i] / gap / gap)


cdef inline void declare(Form* form) noexcept nogil:
    form.enclose_log_odds, form.bound_revenue = enclose_log_odds, bound_revenue
    form.respond_to, form.falls = respond_to, True
    form.is_positive = True
