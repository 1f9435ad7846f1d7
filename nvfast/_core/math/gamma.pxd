# The incomplete gamma function, accurate in both tails.

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, lgamma, log, log1p, sqrt

from ..lanes cimport Lanes, Row, any_set
from .elementary cimport Split, at_most, loop, pick
from .normal cimport mills


cdef extern from "scalar.h" nogil:
    const double NV_TEMME[30]


cdef enum:
    LARGE_SHAPE = 10  # from which the expansions in 1 / a reach an absolute 1e-14


cdef struct GammaRatio:
    double lower    # P(a, x)
    double upper    # Q(a, x)
    double kernel   # x^a e^-x / Gamma(a)
    double first    # E (x - X)+, or -1 where it is left to the closed form
    double second   # E ((x - X)+)^2, where first is given


cdef inline double stirling_series(double inverse) noexcept nogil:
    """`stirling_error` for a >= LARGE_SHAPE, from 1 / a."""
    cdef double r = inverse * inverse, rest = 1.0 / 1188 - r * (691.0 / 360360 - r * (1.0 / 156))
    return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r * rest)))) * inverse


cdef inline double stirling_error(double a) noexcept nogil:
    """log Gamma(a) minus Stirling's approximation."""
    if a < LARGE_SHAPE:
        return lgamma(a) - (a - 0.5) * log(a) + a - 0.9189385332046728
    return stirling_series(1 / a)


cdef inline double deviance(double a, double x, double gap) noexcept nogil:
    """gap - a log(x / a), where the caller knows gap = x - a accurately."""
    cdef double s, square, total = 0
    cdef int n
    if fabs(gap) > 0.2 * a:
        return gap - a * (log(x / a) if gap < -0.5 * a else log1p(gap / a))
    s = gap / (2 * a + gap)
    square = s * s
    for n in range(19, 1, -2):
        total = square * (1.0 / n + total)
    return s * (gap - 2 * a * total)


cdef inline double gamma_norm(double a) noexcept nogil:
    """a^a e^-a / Gamma(a)."""
    return sqrt(a) * 0.3989422804014327 * exp(-stirling_error(a))


cdef inline double gamma_fraction(double a, double x) noexcept nogil:
    """Q(a, x) over the kernel, by Legendre's continued fraction. Needs x > a."""
    cdef double b = x + 1 - a, d = 1 / b, c = INFINITY, value = d, numerator
    cdef int n
    for n in range(1, 1000):
        numerator = n * (a - n)
        b += 2
        d = 1 / (b + numerator * d)
        c = b + numerator / c
        value *= c * d
        if fabs(c * d - 1) < 4e-16:
            break
    return value


cdef inline double small_shape_upper(double a, double x) noexcept nogil:
    """Q(a, x) for a <= 1e-3 and x < 2, where 1 - P(a, x) cancels."""
    cdef double power = 0.4006856343865314 - a * (0.2705808084277845 - a * 0.2073855510286740)
    cdef double term = 1, total = 0
    cdef int n
    power = a * (log(x) + 0.5772156649015329 - a * (0.8224670334241132 - a * power))  # x^a / a!
    for n in range(1, 25):
        term *= -x / n
        total += term / (a + n)
    return -expm1(power) - exp(power) * a * total


cdef inline GammaRatio gamma_ratio(double a, double x, double gap, double norm) noexcept nogil:
    """The regularised incomplete gamma functions, given gap = x - a and gamma_norm(a)."""
    cdef GammaRatio g
    cdef double exponent = deviance(a, x, gap), weight = exp(-exponent)
    cdef double eta, total = 0, term, near = 0, far = 0, inverse = 1 / a
    cdef int n
    g.kernel = norm * weight
    g.first = g.second = -1
    if a >= 20 and exponent <= 0.5 * a:
        # Temme's uniform expansion, summed by the recurrence of Gil, Segura and Temme. Its terms
        # fall by |eta| / 3.5 each, and those in 1 / a by about n / 12a for every two.
        eta = copysign(sqrt(2 * exponent * inverse), gap)
        for n in range(0 if weight == 0 else 13 if a > 1000 and fabs(eta) < 0.2 else 29, 0, -1):
            term = NV_TEMME[n] + (n + 1) * inverse * far
            total = total * eta + term
            far = near
            near = term
        term = weight * 0.3989422804014327 * mills(sqrt(2 * exponent))
        total *= g.kernel * inverse
        g.lower = term - total if gap < 0 else 1 - (term + total)
        g.upper = 1 - g.lower if gap < 0 else term + total
    elif gap < 1 + 2 * sqrt(a):
        # Integrating the power series term by term gives both losses as positive sums.
        total = term = 1
        for n in range(1, 1000):
            term *= x / (a + n)
            total += term
            near += n * term
            far += n * (n - 1) * term
            if n * n * term <= 1e-17 * far:
                break
        term = g.kernel * inverse
        g.lower = at_most(total * term, 1)
        g.upper = 1 - g.lower if a > 1e-3 else small_shape_upper(a, x)
        g.first = near * term
        g.second = far * term
    else:
        g.upper = g.kernel * gamma_fraction(a, x) if g.kernel > 0 else 0
        g.lower = 1 - g.upper
    return g


cdef inline Split four_terms(Split part, double a, double inverse) noexcept nogil:
    """Add the next four terms to a fraction of the series."""
    cdef double fourth = (a + 4) * inverse, third = (a + 3) * inverse * fourth
    cdef double second = (a + 2) * inverse * third, first = (a + 1) * inverse * second
    return Split(part.below * first, part.above * first + (second + third + (fourth + 1)))


cdef inline loop gamma_series(
    Lanes lanes, const double* a, const double* x, double* total
) noexcept nogil:
    """The sum over n >= 0 of x^n / ((a + 1) ... (a + n)), for 1e-20 < x < 1000 and a < 1000.

    It is kept as a fraction, whose numerator is the sum over its last term, to divide only once.
    """
    cdef Row inverse, above, below, adding
    cdef double done = 0
    cdef Split part
    cdef int i
    for i in range(lanes.start, lanes.stop):
        inverse[i], adding[i] = 1 / pick(lanes.live[i] != 0, x[i], 1), lanes.live[i]
        above[i] = below[i] = 1
    while any_set(lanes, adding):
        for i in range(lanes.start, lanes.stop):
            part = four_terms(Split(below[i], above[i]), a[i] + done, inverse[i])
            part = four_terms(part, a[i] + (done + 4), inverse[i])
            above[i] = pick(adding[i] != 0, part.above, above[i])
            below[i] = pick(adding[i] != 0, part.below, below[i])
            adding[i] = pick(part.above < 1e17, adding[i], 0)
        done += 8
    for i in range(lanes.start, lanes.stop):
        total[i] = above[i] / below[i]
