"""Kernels of the point mass and the count families."""

from libc.math cimport INFINITY, M_PI, ceil, exp, floor, log1p, sqrt

from . cimport codes
from .distribution cimport Noise, Tail, from_above, from_below, outside
from .special cimport (
    GammaRatio,
    at_least,
    beta_fraction,
    deviance,
    gamma_norm,
    gamma_ratio,
    probit,
    stirling_error,
)


cdef void point_setup(Noise* n) noexcept nogil:
    n.mean = n.low = n.high = n.a
    n.var = 0


cdef void point_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    outside(t, 0, 0, True)
    t.pdf = 1


cdef double point_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.mean


# Poisson(mean=a) and NegativeBinomial(mean=a, std=b). derived: the overdispersion
# var / mean - 1, which is 0 for the Poisson.

cdef void count_setup(Noise* n) noexcept nogil:
    cdef double excess = n.b * n.b / n.a - 1 if n.kind == codes.NEGATIVE_BINOMIAL else 0
    # Below 1e-8 the beta fraction loses more digits than the Poisson limit does.
    n.derived[0] = excess if excess > 1e-8 else 0
    n.mean = n.a
    n.var = n.a * (1 + n.derived[0])
    n.low = 0
    n.high = INFINITY
    n.has_atoms = n.only_atoms = True
    if n.a == 0:
        n.kind = codes.POINT
        n.high = 0


cdef double binomial_mass(const Noise* n, double k) noexcept nogil:
    """P(X = k) in Loader's saddle-point form, which has no large terms that cancel."""
    cdef double excess = n.derived[0], size, total, gap
    size = n.a / excess
    if k == 0:
        return exp(-size * log1p(excess))
    total = size + k
    gap = (k - n.a) / (1 + excess)
    return sqrt(size / (2 * M_PI * k * total)) * exp(
        stirling_error(total) - stirling_error(size) - stirling_error(k)
        - deviance(size, total / (1 + excess), gap)
        - deviance(k, total * excess / (1 + excess), -gap)
    )


cdef void count_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double k = floor(z), excess = n.derived[0], gap = z - n.a
    cdef double mass, flow, size, first = 0, second = 0, j
    cdef GammaRatio g
    if excess == 0:
        g = gamma_ratio(k + 1, n.a, n.a - (k + 1), gamma_norm(k + 1))
        t.cdf, t.sf, mass = g.upper, g.lower, g.kernel / n.a
    else:
        mass = binomial_mass(n, k)
    flow = mass * (n.a + k * excess)  # E (X - mean; X > k)
    if mass == 0:
        outside(t, gap, n.var, gap > 0)
        return
    if excess > 0:
        size = n.a / excess
        if k + 2 < excess * (size + 1):
            t.cdf = flow / (n.a * (1 + excess)) * excess
            t.cdf *= beta_fraction(size, k + 1, 1 / (1 + excess))
            t.sf = 1 - t.cdf
        else:
            t.sf = flow / ((k + 1) * (1 + excess))
            t.sf *= beta_fraction(k + 1, size, excess / (1 + excess))
            t.cdf = 1 - t.sf
    t.pdf = mass if k == z else 0
    if not losses:
        return
    # The second moments follow from Stein's identity for these two families.
    if gap >= 0:
        first = flow - gap * t.sf
        second = n.var * t.sf - gap * first + flow * (k + 1 - z + excess)
        from_above(t, gap, n.var, first, second)
        return
    if k > 16:
        first = flow + gap * t.cdf
        second = n.var * t.cdf + gap * first - flow * (k + 1 - z + excess)
    else:  # few terms, and the closed form cancels
        j = k
        while j >= 0:
            first += (z - j) * mass
            second += (z - j) * (z - j) * mass
            mass *= j * (1 + excess) / (n.a + (j - 1) * excess)
            j -= 1
    from_below(t, gap, n.var, first, second)


cdef inline bint reaches(const Noise* n, double k, double cdf, double sf) noexcept nogil:
    cdef Tail t
    if k < 0:
        return False
    count_kernel(n, k, False, &t)
    return not (t.cdf < cdf if sf > 1e-9 else t.sf > sf)


cdef double count_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    cdef double high = at_least(ceil(n.a + sqrt(n.var) * probit(cdf, sf)), 0), low = high - 1
    cdef double step = 1, middle
    while not reaches(n, high, cdf, sf) and step < 1e15:
        low = high
        high += step
        step *= 2
    while reaches(n, low, cdf, sf):
        high = low
        low -= step
        step *= 2
    while high - low > 1:
        middle = floor(0.5 * (low + high))
        if middle <= low or middle >= high:
            break
        if reaches(n, middle, cdf, sf):
            high = middle
        else:
            low = middle
    return high


cdef void register(Family* families) noexcept nogil:
    families[codes.POINT] = Family(point_setup, point_kernel, point_quantile, NULL)
    families[codes.POISSON] = Family(count_setup, count_kernel, count_quantile, NULL)
    families[codes.NEGATIVE_BINOMIAL] = families[codes.POISSON]
