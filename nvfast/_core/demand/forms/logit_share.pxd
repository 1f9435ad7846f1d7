# a / (1 + exp(b p - z))

from libc.math cimport INFINITY, fabs

from ...lanes cimport Lanes
from ...math.elementary cimport at_least, at_most, exp, log, loop, pick
from ...math.quadrature cimport NODES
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
        odds = exp(-at_most(fabs(offset - z[j]), 690))  # so that no demand underflows to zero
        large = 1 / (1 + odds)
        value[j] = size * large * pick(z[j] < offset, odds, 1)
        slope[j] = size * large * large * odds


cdef inline loop respond_to_exp(
    const Response* r, const double* exp_z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, odds = r.exp_offset, inverse
    cdef int i
    for i in range(NODES):
        inverse = 1 / (exp_z[i] + odds)
        value[i] = size * (exp_z[i] * inverse)
        slope[i] = value[i] * (odds * inverse)


cdef inline loop invert(const Response* r, int count, double* values, double* slope) noexcept nogil:
    cdef double size = r.size, offset = r.offset, inverse = 1 / size, x
    cdef int j
    for j in range(count):
        x = values[j]
        values[j] = pick(x <= 0, -INFINITY, pick(x >= size, INFINITY, offset + log(x / (size - x))))
        slope[j] = (size - x) * inverse * x


cdef inline bint respond_to(
    const Demand* d, int i, double price, double least, Response* out
) noexcept nogil:
    cdef double size = d.parameter[A][i], offset = d.parameter[B][i] * price
    out[0] = Response(
        respond, invert, respond_to_exp, size, offset, exp(offset), price, 0.25 * size, NULL
    )
    return True


cdef inline loop enclose_log_odds(
    const Demand* d, Lanes lanes, const double* low, const double* high, LogOdds* out
) noexcept nogil:
    cdef double b
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.size[i], b = d.parameter[A][i], d.parameter[B][i]
        out.growth[i], out.slope_low[i], out.slope_high[i] = exp(b * (high[i] - low[i])), b, b
        out.concavity_low[i] = out.concavity_high[i] = 0


cdef inline loop guess_prices(
    const Demand* d, Lanes lanes, const double* cost, double* price
) noexcept nogil:
    """At the noise's mean, b times the best margin is 1 + W(exp(mean - b cost - 1)). Lambert's W is
    taken from Winitzki's approximation, which is within 2%."""
    cdef double power, rough
    cdef int i
    for i in range(lanes.start, lanes.stop):
        power = d.noise.mean[i] - d.parameter[B][i] * cost[i] - 1
        rough = at_least(power, 0) + log(1 + exp(-fabs(power)))
        price[i] = cost[i] + (1 + rough * (1 - log(1 + rough) / (2 + rough))) / d.parameter[B][i]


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
    form.guess_prices, form.is_positive = guess_prices, True
