"""Kernels of the continuous parametric families."""

from libc.math cimport INFINITY, exp, expm1, fabs, lgamma, log, log1p, pow, sqrt

from . cimport codes
from .distribution cimport Noise, Tail, from_above, from_below, outside
from .special cimport (
    GammaRatio,
    at_most,
    clamp,
    gamma_fraction,
    gamma_norm,
    gamma_ratio,
    kronrod_node,
    kronrod_weight,
    mills,
    mills_moments,
    normal_density,
    normal_sf,
    probit,
)


cdef inline void describe(
    Noise* n, double mean, double std, double low, double high
) noexcept nogil:
    n.mean = mean
    n.var = std * std
    n.low = low
    n.high = high
    if std == 0:
        n.kind = codes.POINT
        n.low = n.high = mean


cdef inline double cumulative_hazard(double cdf, double sf) noexcept nogil:
    return -log1p(-cdf) if cdf < sf else -log(sf)


# Uniform(low=a, high=b)

cdef void uniform_setup(Noise* n) noexcept nogil:
    describe(n, 0.5 * n.a + 0.5 * n.b, (n.b - n.a) / sqrt(12), n.a, n.b)


cdef void uniform_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double below = z - n.a, above = n.b - z, gap = 0.5 * (below - above)
    t.pdf = 1 / (n.b - n.a)
    t.cdf = below / (n.b - n.a)
    t.sf = above / (n.b - n.a)
    if gap < 0:
        from_below(t, gap, n.var, t.cdf * below / 2, t.cdf * below * below / 3)
    else:
        from_above(t, gap, n.var, t.sf * above / 2, t.sf * above * above / 3)


cdef double uniform_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.a + cdf * (n.b - n.a) if cdf < sf else n.b - sf * (n.b - n.a)


# Normal(mean=a, std=b)

cdef void normal_setup(Noise* n) noexcept nogil:
    describe(n, n.a, n.b, -INFINITY, INFINITY)


cdef void normal_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double gap = z - n.a, u = fabs(gap / n.b), density = normal_density(u)
    cdef double near, first, second
    if density == 0:
        outside(t, gap, n.var, gap > 0)
        return
    near = density * mills(u)
    first = density - u * near
    second = near - u * first
    t.pdf = density / n.b
    t.cdf = near if gap < 0 else 1 - near
    t.sf = 1 - near if gap < 0 else near
    if gap < 0:
        from_below(t, gap, n.var, n.b * first, n.var * second)
    else:
        from_above(t, gap, n.var, n.b * first, n.var * second)


cdef double normal_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.a + n.b * probit(cdf, sf)


cdef double normal_hazard(const Noise* n, double z) noexcept nogil:
    return 1 / (n.b * mills((z - n.a) / n.b))


# TruncatedNormal(loc=a, scale=b, low=c, high=d). Densities are taken relative to the peak, the
# point of the interval nearest to loc, so that an interval far in the tail does not underflow.
# derived: the peak, its standard score, the relative mass, and (mean - peak) / scale.

cdef void normal_strip(double u, double width, double* moments) noexcept nogil:
    """The integrals of t^j exp(-u t - t^2 / 2) over 0 < t < width, for j = 0, 1, 2."""
    cdef double far[3]
    cdef double t, weight
    cdef int i
    if width * (fabs(u) + width) < 2:  # the closed form cancels; the integrand is nearly flat
        moments[0] = moments[1] = moments[2] = 0
        for i in range(15):
            t = width * kronrod_node(i)
            weight = width * kronrod_weight(i) * exp(-t * (u + 0.5 * t))
            moments[0] += weight
            moments[1] += weight * t
            moments[2] += weight * t * t
        return
    weight = exp(-width * (u + 0.5 * width))
    if weight > 1:  # the mass is at the far end: integrate back from there
        normal_strip(-u - width, width, far)
        moments[0] = weight * far[0]
        moments[1] = weight * (width * far[0] - far[1])
        moments[2] = weight * (width * (width * far[0] - 2 * far[1]) + far[2])
        return
    mills_moments(u, moments)
    if weight > 0:
        mills_moments(u + width, far)
        moments[0] -= weight * far[0]
        moments[1] -= weight * (far[1] + width * far[0])
        moments[2] -= weight * (far[2] + width * (2 * far[1] + width * far[0]))


cdef void truncated_setup(Noise* n) noexcept nogil:
    cdef double up[3]
    cdef double down[3]
    cdef double peak = clamp(n.a, n.c, n.d), score, mass, offset
    if n.b == 0 or n.c == n.d:
        describe(n, peak, 0, peak, peak)
        return
    score = (peak - n.a) / n.b
    normal_strip(score, (n.d - peak) / n.b, up)
    normal_strip(-score, (peak - n.c) / n.b, down)
    mass = up[0] + down[0]
    offset = (up[1] - down[1]) / mass
    n.derived[0] = peak
    n.derived[1] = score
    n.derived[2] = mass
    n.derived[3] = offset
    describe(
        n, peak + n.b * offset, n.b * sqrt((up[2] + down[2]) / mass - offset * offset), n.c, n.d
    )


cdef void truncated_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double m[3]
    cdef double step = (z - n.derived[0]) / n.b, u = n.derived[1] + step
    cdef double gap = n.b * (step - n.derived[3])
    cdef double density = exp(-step * (n.derived[1] + 0.5 * step)) / n.derived[2]
    if density == 0:
        outside(t, gap, n.var, gap > 0)
        return
    t.pdf = density / n.b
    if gap < 0:
        normal_strip(-u, (z - n.c) / n.b, m)
        t.cdf = density * m[0]
        t.sf = 1 - t.cdf
        from_below(t, gap, n.var, n.b * density * m[1], n.b * density * m[2] * n.b)
    else:
        normal_strip(u, (n.d - z) / n.b, m)
        t.sf = density * m[0]
        t.cdf = 1 - t.sf
        from_above(t, gap, n.var, n.b * density * m[1], n.b * density * m[2] * n.b)


cdef double truncated_hazard(const Noise* n, double z) noexcept nogil:
    cdef double m[3]
    normal_strip((z - n.a) / n.b, (n.d - z) / n.b, m)
    return 1 / (n.b * m[0])


# Weibull(shape=a, scale=b), and Exponential(scale=a, loc=b), which shares its lower series.

cdef void weibull_series(double shape, double power, double* moments) noexcept nogil:
    """E (1 - X / z)+ and E ((1 - X / z)+)^2, where power = (z / scale)^shape is below 4."""
    cdef double term = -1, share
    cdef int n
    moments[0] = moments[1] = 0
    for n in range(1, 60):
        term *= -power / n
        share = term / (n * shape + 1)
        moments[0] += share
        moments[1] += 2 * share / (n * shape + 2)
        if fabs(share) <= 1e-17 * moments[0]:
            break


cdef double[12] ZETA = [  # zeta(2), ..., zeta(13)
    1.6449340668482264, 1.2020569031595942, 1.0823232337111381, 1.03692775514337,
    1.0173430619844492, 1.008349277381923, 1.0040773561979444, 1.0020083928260821,
    1.000994575127818, 1.0004941886041194, 1.000246086553308, 1.0001227133475785,
]


cdef void weibull_setup(Noise* n) noexcept nogil:
    cdef double x = 1 / n.a, log_mean = lgamma(1 + x), excess = 0, mean = n.b * exp(log_mean)
    cdef int j
    if x > 0.02:
        excess = lgamma(1 + 2 * x) - 2 * log_mean
    else:  # the same difference as a Taylor series, since its leading terms cancel
        for j in range(13, 1, -1):
            excess += ZETA[j - 2] * ((1 << j) - 2) * pow(-x, j) / j
    n.derived[0] = gamma_norm(x)
    n.derived[1] = gamma_norm(2 * x)
    n.regular = n.a >= 1
    describe(n, mean, mean * sqrt(expm1(excess)), 0, INFINITY)


cdef void weibull_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double m[2]
    cdef double power = pow(z / n.b, n.a), x = 1 / n.a, first, square, capped
    cdef GammaRatio one, two
    t.sf = exp(-power)
    if t.sf == 0:
        outside(t, z - n.mean, n.var, True)
        return
    t.cdf = -expm1(-power) if power < 0.5 else 1 - t.sf
    t.pdf = n.a * t.sf * (power / z if z > 0 else pow(0, n.a - 1) / n.b)
    if not losses:
        return
    if power < 4:
        weibull_series(n.a, power, m)
        from_below(t, z - n.mean, n.var, z * m[0], z * m[1] * z)
        return
    one = gamma_ratio(x, power, power - x, n.derived[0])
    two = gamma_ratio(2 * x, power, power - 2 * x, n.derived[1])
    first, square = n.mean * one.upper, n.var + n.mean * n.mean
    from_above(t, z - n.mean, n.var, first, square * two.upper - 2 * z * first)
    if power < 2 * x:  # nearly all the variance lies above z, so work from below
        capped = n.mean * one.lower
        t.leftover, t.leftover_var = z - capped, square * two.lower - capped * capped


cdef double weibull_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.b * pow(cumulative_hazard(cdf, sf), 1 / n.a)


cdef double weibull_hazard(const Noise* n, double z) noexcept nogil:
    return n.a / n.b * pow(z / n.b, n.a - 1)


cdef void exponential_setup(Noise* n) noexcept nogil:
    describe(n, n.b + n.a, n.a, n.b, INFINITY)


cdef void exponential_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double m[2]
    cdef double x = z - n.b, u = x / n.a
    t.sf = exp(-u)
    t.cdf = -expm1(-u) if u < 0.1 else 1 - t.sf
    t.pdf = t.sf / n.a
    if u < 0.1:
        weibull_series(1, u, m)
        from_below(t, x - n.a, n.var, x * m[0], x * m[1] * x)
    else:
        from_above(t, x - n.a, n.var, n.a * t.sf, 2 * n.var * t.sf)


cdef double exponential_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.b + n.a * cumulative_hazard(cdf, sf)


cdef double exponential_hazard(const Noise* n, double z) noexcept nogil:
    return 1 / n.a


# Gamma(mean=a, std=b). derived: shape, scale, gamma_norm(shape).

cdef void gamma_setup(Noise* n) noexcept nogil:
    describe(n, n.a, n.b, 0, INFINITY)
    if n.b > 0:
        n.derived[0] = (n.a / n.b) * (n.a / n.b)
        n.derived[1] = n.b * (n.b / n.a)
        n.derived[2] = gamma_norm(n.derived[0])
        n.regular = n.a >= n.b


cdef void gamma_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double shape = n.derived[0], scale = n.derived[1], gap = z - n.a, first
    cdef GammaRatio g
    if z == 0 or z / scale == INFINITY:
        outside(t, gap, n.var, gap > 0)
        t.pdf = pow(0, shape - 1) / scale if z == 0 else 0
        return
    g = gamma_ratio(shape, z / scale, gap / scale, n.derived[2])
    t.cdf = g.lower
    t.sf = g.upper
    t.pdf = g.kernel / z
    if g.first >= 0:
        from_below(t, gap, n.var, scale * g.first, scale * g.second * scale)
    elif gap < 0:
        first = scale * g.kernel + gap * t.cdf
        from_below(t, gap, n.var, first, n.var * t.cdf + gap * first - scale * g.kernel * scale)
    else:
        first = scale * g.kernel - gap * t.sf
        from_above(t, gap, n.var, first, n.var * t.sf - gap * first + scale * g.kernel * scale)


cdef double gamma_hazard(const Noise* n, double z) noexcept nogil:
    return 1 / (z * gamma_fraction(n.derived[0], z / n.derived[1]))


# LogNormal(mean=a, std=b). derived: the deviation s of the logarithm.

cdef void lognormal_setup(Noise* n) noexcept nogil:
    cdef double cv = n.b / n.a
    describe(n, n.a, n.b, 0, INFINITY)
    n.derived[0] = cv if cv < 1e-9 else sqrt(log1p(cv * cv))
    n.regular = n.derived[0] <= 1.5  # pdf / sf^3 rises while s < min(3 h(u) - u) = 1.8


cdef inline double lognormal_score(const Noise* n, double z) noexcept nogil:
    cdef double s = n.derived[0]
    return (log1p((z - n.a) / n.a) if z > 0.5 * n.a else log(z / n.a)) / s + 0.5 * s


cdef void lognormal_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double s = n.derived[0], u = lognormal_score(n, z), density = normal_density(u)
    cdef double gap = z - n.a, side = -1 if gap < 0 else 1
    cdef double first = 0, second = 0, near, term, previous, doubling = 1, partial
    cdef int j
    if density == 0:
        outside(t, gap, n.var, gap > 0)
        return
    near = normal_sf(side * u)
    t.pdf = density / (s * z)
    t.cdf = near if gap < 0 else 1 - near
    t.sf = 1 - near if gap < 0 else near
    if not losses:
        return
    if 55 * s < at_most(fabs(u) + 1, 10):
        # The losses are first and second differences of the Mills ratio with step s: sum its
        # Taylor series, whose terms follow a two-step recurrence.
        previous = near
        term = side * s * (density - side * u * near)
        for j in range(1, 80):
            doubling *= 2
            first += term
            second += (doubling - 2) * term
            previous, term = term, s * (s * previous - u * term) / (j + 1)
            if doubling * (fabs(term) + fabs(previous)) <= 1e-17 * second:
                break
        first *= side * z
        second *= z * z
    else:
        partial = n.a * normal_sf(side * (u - s))
        first = side * (partial - z * near)
        second = (n.var + n.a * n.a) * normal_sf(side * (u - 2 * s)) - z * (2 * partial - z * near)
    if gap < 0:
        from_below(t, gap, n.var, first, second)
        return
    from_above(t, gap, n.var, first, second)
    if s > 1 and u < 2 * s:  # nearly all the variance lies above z, so work from below
        second = (n.var + n.a * n.a) * normal_sf(2 * s - u) + z * z * near
        t.leftover_var = second - (n.a - first) * (n.a - first)


cdef double lognormal_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    return n.a * exp(n.derived[0] * (probit(cdf, sf) - 0.5 * n.derived[0]))


cdef double lognormal_hazard(const Noise* n, double z) noexcept nogil:
    return 1 / (n.derived[0] * z * mills(lognormal_score(n, z)))


# Triangular(low=a, mode=b, high=c)

cdef void triangular_setup(Noise* n) noexcept nogil:
    cdef double width = n.c - n.a, rise = (n.b - n.a) / width if width > 0 else 0
    describe(n, (n.a + n.b + n.c) / 3, width * sqrt((1 - rise * (1 - rise)) / 18), n.a, n.c)


cdef void triangle_corner(
    double x, double past, double rise, double fall, double* out
) noexcept nogil:
    """Density, mass and both losses between a corner and a point x from it, `past` the mode."""
    cdef double peak = 2 / (rise + fall), mass = 0.5 * peak * rise, here
    if past <= 0 < rise:
        out[0] = peak * x / rise
        out[1] = out[0] * x / 2
        out[2] = out[1] * x / 3
        out[3] = out[2] * x / 2
        return
    here = peak * (1 - past / fall)
    out[0] = here
    out[1] = mass + past * (peak + here) / 2
    out[2] = mass * (rise / 3 + past) + past * past * (2 * peak + here) / 6
    out[3] = mass * (rise * rise / 6 + past * (2 * rise / 3 + past))
    out[3] += past * (3 * peak + here) / 12 * past * past


cdef void triangular_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double m[4]
    cdef double gap = ((z - n.a) + (z - n.b) + (z - n.c)) / 3
    if gap < 0:
        triangle_corner(z - n.a, z - n.b, n.b - n.a, n.c - n.b, m)
        t.cdf = m[1]
        t.sf = 1 - m[1]
        from_below(t, gap, n.var, m[2], m[3])
    else:
        triangle_corner(n.c - z, n.b - z, n.c - n.b, n.b - n.a, m)
        t.sf = m[1]
        t.cdf = 1 - m[1]
        from_above(t, gap, n.var, m[2], m[3])
    t.pdf = m[0]


cdef inline double triangle_inverse(
    double near, double far, double rise, double fall
) noexcept nogil:
    """The distance from a corner that encloses the mass `near`."""
    cdef double width = rise + fall
    if near * width <= rise:
        return sqrt(near * width) * sqrt(rise)
    return (rise + near * fall) / (1 + sqrt(far * fall / width))


cdef double triangular_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    if cdf < sf:
        return n.a + triangle_inverse(cdf, sf, n.b - n.a, n.c - n.b)
    return n.c - triangle_inverse(sf, cdf, n.c - n.b, n.b - n.a)


cdef void register(Family* families) noexcept nogil:
    families[codes.UNIFORM] = Family(uniform_setup, uniform_kernel, uniform_quantile, NULL)
    families[codes.NORMAL] = Family(normal_setup, normal_kernel, normal_quantile, normal_hazard)
    families[codes.TRUNCATED_NORMAL] = Family(
        truncated_setup, truncated_kernel, NULL, truncated_hazard
    )
    families[codes.EXPONENTIAL] = Family(
        exponential_setup, exponential_kernel, exponential_quantile, exponential_hazard
    )
    families[codes.GAMMA] = Family(gamma_setup, gamma_kernel, NULL, gamma_hazard)
    families[codes.LOGNORMAL] = Family(
        lognormal_setup, lognormal_kernel, lognormal_quantile, lognormal_hazard
    )
    families[codes.WEIBULL] = Family(
        weibull_setup, weibull_kernel, weibull_quantile, weibull_hazard
    )
    families[codes.TRIANGULAR] = Family(
        triangular_setup, triangular_kernel, triangular_quantile, NULL
    )
