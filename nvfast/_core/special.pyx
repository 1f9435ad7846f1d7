"""Scalar special functions, accurate in both tails."""

from libc.math cimport NAN, erf, exp, lgamma, log, log1p, sqrt

cdef double ROOT_TWO_PI = 2.5066282746310002


cdef double probit(double cdf, double sf) noexcept nogil:
    """The standard normal quantile, from whichever of its two tails is smaller."""
    cdef double tail = cdf if cdf < sf else sf, u, ratio
    cdef int _
    if not tail > 0:
        return copysign(INFINITY, cdf - sf) if tail == 0 else NAN
    if tail >= 0.5:
        return 0
    u = upper_probit(at_least(tail, 1e-17))
    if tail > 0.4:  # erf gives relative accuracy near the median
        u -= (0.5 * erf(u * 0.7071067811865476) - (0.5 - tail)) / normal_density(u)
    elif tail < 1e-17:
        u = sqrt(-2 * log(tail))
        for _ in range(5):
            ratio = mills(u)
            u += (log(ratio / ROOT_TWO_PI) - 0.5 * u * u - log(tail)) * ratio
    return copysign(u, cdf - sf)


cdef void mills_moments(double u, double* moments) noexcept nogil:
    """The integrals of t^j exp(-u t - t^2 / 2) over t > 0, for j = 0, 1, 2."""
    cdef double ratio = 0
    cdef int n
    if u == 0:  # the usual case of a truncated normal, whose interval holds its peak
        moments[0] = 0.5 * ROOT_TWO_PI
    else:
        moments[0] = mills(u) if u > 0 else ROOT_TWO_PI * exp(0.5 * u * u) - mills(-u)
    if u < 8:
        moments[1] = 1 - u * moments[0]
        moments[2] = moments[0] - u * moments[1]
        return
    for n in range(22, 1, -1):  # the recurrence cancels upwards and is stable downwards
        ratio = n / (u + ratio)
    moments[1] = moments[0] / (u + ratio)
    moments[2] = moments[1] * ratio


cdef double stirling_error(double a) noexcept nogil:
    """log Gamma(a) minus Stirling's approximation."""
    cdef double r = 1 / (a * a)
    if a < 15:
        return lgamma(a) - (a - 0.5) * log(a) + a - 0.9189385332046728
    return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / a


cdef double deviance(double a, double x, double gap) noexcept nogil:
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


cdef double gamma_norm(double a) noexcept nogil:
    """a^a e^-a / Gamma(a)."""
    return sqrt(a) / ROOT_TWO_PI * exp(-stirling_error(a))


cdef double gamma_fraction(double a, double x) noexcept nogil:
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


cdef GammaRatio gamma_ratio(double a, double x, double gap, double norm) noexcept nogil:
    """The regularised incomplete gamma functions, given gap = x - a and gamma_norm(a)."""
    cdef GammaRatio g
    cdef double exponent = deviance(a, x, gap), weight = exp(-exponent)
    cdef double eta, total = 0, term, near = 0, far = 0, inverse = 1 / a
    cdef int n
    g.kernel = norm * weight
    g.first = g.second = -1
    if a >= 20 and exponent <= 0.5 * a:
        # Temme's uniform expansion, summed by the recurrence of Gil, Segura and Temme.
        eta = copysign(sqrt(2 * exponent * inverse), gap)
        for n in range(29, 0, -1):
            term = NV_TEMME[n] + (n + 1) * inverse * far
            total = total * eta + term
            far = near
            near = term
        term = weight / ROOT_TWO_PI * mills(sqrt(2 * exponent))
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
        g.upper = 1 - g.lower
        g.first = near * term
        g.second = far * term
    else:
        g.upper = g.kernel * gamma_fraction(a, x) if g.kernel > 0 else 0
        g.lower = 1 - g.upper
    return g


cdef double beta_fraction(double a, double b, double x) noexcept nogil:
    """I_x(a, b) over x^a (1 - x)^b / (a B(a, b)). Needs x < (a + 1) / (a + b + 2)."""
    cdef double c = 1, d = 1 / (1 - (a + b) * x / (a + 1)), value = d, numerator, m
    cdef int n
    for n in range(2, 400000):
        m = n // 2
        numerator = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
        numerator *= x / ((a + n - 1) * (a + n))
        d = 1 / (1 + numerator * d)
        c = 1 + numerator / c
        value *= c * d
        if n % 2 and fabs(c * d - 1) < 1e-15:
            return value
    return NAN


# The 15-point Kronrod rule and the 7-point Gauss rule inside it, from the end to the centre.
cdef double[8] KRONROD_X = [
    0.9914553711208126, 0.9491079123427585, 0.8648644233597691, 0.7415311855993945,
    0.5860872354676911, 0.4058451513773972, 0.20778495500789848, 0,
]
cdef double[8] KRONROD_W = [
    0.022935322010529224, 0.06309209262997856, 0.10479001032225019, 0.14065325971552592,
    0.1690047266392679, 0.19035057806478542, 0.20443294007529889, 0.20948214108472782,
]
cdef double[8] GAUSS_W = [
    0, 0.1294849661688697, 0, 0.27970539148927664, 0, 0.3818300505051189, 0, 0.4179591836734694,
]


cdef double kronrod_node(int i) noexcept nogil:
    """Node i of 15 on [0, 1]."""
    return 0.5 - 0.5 * KRONROD_X[i] if i < 8 else 0.5 + 0.5 * KRONROD_X[14 - i]


cdef double kronrod_weight(int i) noexcept nogil:
    return 0.5 * KRONROD_W[i if i < 8 else 14 - i]


cdef double kronrod_excess(int i) noexcept nogil:
    """The Kronrod weight less the Gauss weight: a sum with these estimates the error."""
    return kronrod_weight(i) - 0.5 * GAUSS_W[i if i < 8 else 14 - i]
