# The incomplete beta function, as I_x(a, b) = x^a (1 - x)^b / B(a, b) times a continued fraction.
#
# The fraction is 1 / (beta_0 + alpha_1 / (beta_1 + ...)), in the form of DiDonato and Morris:
#
#     alpha_m = (a + m - 1) (a + b + m - 1) m (b - m) x^2 / (a + 2m - 1)^2
#     beta_m  = m + m (b - m) x / (a + 2m - 1) + (a + m) (lambda + 1 + m (2 - x)) / (a + 2m + 1)
#
# with lambda = a - (a + b) x. It needs x < (a + 1) / (a + b + 2). In terms of 1 / a and b x it also
# holds where a or b is infinite, and is then a fraction for the incomplete gamma function.

from libc.math cimport NAN, fabs

from ..lanes cimport Lanes, Row, any_set, copy_flags
from .elementary cimport loop, pick

cdef enum:
    MAX_TERMS = 200000      # bounds the work; the terms needed grow with a and b
    MAX_LANE_TERMS = 120    # a lane that needs more must not hold up the others


cdef struct Beta:
    double inverse_a, x, bx
    double gap  # lambda, which the caller knows without cancellation


cdef struct Betas:
    Row inverse_a, x, bx, gap


cdef struct Convergents:  # the last two, scaled so that the denominator of the last is 1
    double value, last_top, last_bottom


cdef inline Convergents first_convergents(Beta f) noexcept nogil:
    cdef double value = (1 + f.inverse_a) / (f.gap + 1)
    return Convergents(value, 0, value)


cdef struct Terms:
    double alpha, beta


cdef inline Terms terms_at(Beta f, double m) noexcept nogil:
    cdef double u = f.inverse_a, rest = m * (f.bx - m * f.x)
    cdef double before = 1 / (1 + (2 * m - 1) * u), after = 1 / (1 + (2 * m + 1) * u)
    return Terms(
        ((1 + (m - 1) * u) * before) * ((f.x + u * (f.bx + (m - 1) * f.x)) * before) * rest,
        m + rest * (u * before) + ((1 + m * u) * after) * (f.gap + 1 + m * (2 - f.x)),
    )


cdef inline Convergents two_more_terms(Beta f, Convergents c, double m) noexcept nogil:
    """Wallis's recurrence for the terms m and m + 1."""
    cdef Terms one = terms_at(f, m), two = terms_at(f, m + 1)
    cdef double top = one.beta * c.value + one.alpha * c.last_top
    cdef double bottom = one.beta + one.alpha * c.last_bottom
    cdef double unit = 1 / (two.beta * bottom + two.alpha)
    return Convergents((two.beta * top + two.alpha * c.value) * unit, top * unit, bottom * unit)


cdef inline bint has_converged(Convergents c) noexcept nogil:
    return fabs(c.value * c.last_bottom - c.last_top) < 1e-15 * fabs(c.last_top)


cdef inline double beta_fraction(Beta f) noexcept nogil:
    cdef Convergents c = first_convergents(f)
    cdef int m
    for m in range(1, MAX_TERMS, 2):
        c = two_more_terms(f, c, m)
        if has_converged(c):
            return c.value
    return NAN


cdef inline Beta beta_in(const Betas* f, int i) noexcept nogil:
    return Beta(f.inverse_a[i], f.x[i], f.bx[i], f.gap[i])


cdef inline loop beta_fractions(Lanes lanes, const Betas* f, double* value) noexcept nogil:
    """NaN in a lane that is not live, or that converges slowly."""
    cdef Row last_top, last_bottom, adding
    cdef Convergents c
    cdef double m = 1
    cdef int i
    copy_flags(lanes, adding)
    for i in range(lanes.start, lanes.stop):
        c = first_convergents(beta_in(f, i))
        value[i], last_top[i], last_bottom[i] = c.value, c.last_top, c.last_bottom
    while m < MAX_LANE_TERMS and any_set(lanes, adding):
        for i in range(lanes.start, lanes.stop):
            c = two_more_terms(beta_in(f, i), Convergents(value[i], last_top[i], last_bottom[i]), m)
            value[i] = pick(adding[i] != 0, c.value, value[i])
            last_top[i] = pick(adding[i] != 0, c.last_top, 0)
            last_bottom[i] = pick(adding[i] != 0, c.last_bottom, 0)
            adding[i] = pick(has_converged(c), 0, adding[i])
        m += 2
    for i in range(lanes.start, lanes.stop):
        value[i] = pick(lanes.live[i] > adding[i], value[i], NAN)
