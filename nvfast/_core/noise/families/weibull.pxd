from libc cimport math
from libc.math cimport INFINITY, NAN, fabs, lgamma, pow, sqrt

from ... cimport codes
from ...lanes cimport Lanes, Row, Splits, flagged
from ...math.elementary cimport clamp, exp, expm1, log, log_near_one, loop, pick
from ...math.gamma cimport GammaRatio, gamma_norm, gamma_ratio, gamma_series
from ..family cimport (
    LOG_CONCAVE,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    keeps_digits,
    outside,
    store,
)

cdef enum:  # parameters
    SHAPE
    SCALE


cdef inline double log_moment_ratio(double x) noexcept nogil:
    """log Gamma(1 + 2 x) - 2 log Gamma(1 + x), by its Taylor series where the two cancel."""
    cdef double[12] zeta = [  # zeta(2), ..., zeta(13)
        1.6449340668482264, 1.2020569031595942, 1.0823232337111381, 1.03692775514337,
        1.0173430619844492, 1.008349277381923, 1.0040773561979444, 1.0020083928260821,
        1.000994575127818, 1.0004941886041194, 1.000246086553308, 1.0001227133475785,
    ]
    cdef double total = 0
    cdef int j
    if x > 0.02:
        return lgamma(1 + 2 * x) - 2 * lgamma(1 + x)
    for j in range(13, 1, -1):
        total = zeta[j - 2] * ((1 << j) - 2) / j - x * total
    return total * x * x


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double shape = NAN, unit_mean = NAN, variation = NAN, mean
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if n.parameter[SHAPE][i] != shape:
            shape = n.parameter[SHAPE][i]
            unit_mean = exp(lgamma(1 + 1 / shape))
            variation = sqrt(expm1(log_moment_ratio(1 / shape)))
        mean = n.parameter[SCALE][i] * unit_mean
        describe(n, i, mean, mean * variation, 0, INFINITY)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double shape = n.parameter[SHAPE][i], scale = n.parameter[SCALE][i], mean = n.mean[i]
    cdef double power = pow(z / scale, shape), x = 1 / shape, sf = math.exp(-power)
    cdef double pdf = shape * sf * (power / z if z > 0 else pow(0, shape - 1) / scale)
    cdef double first = 0, second = 0, term = -1, share, square = n.variance[i] + mean * mean
    cdef GammaRatio one, two
    cdef Tail t
    cdef int j
    if sf == 0:
        return outside(z - mean, n.variance[i], True)
    if power < 4:  # the series of 1 - F, integrated term by term
        for j in range(1, 60):
            term *= -power / j
            share = term / (j * shape + 1)
            first += share
            second += 2 * share / (j * shape + 2)
            if fabs(share) <= 1e-17 * first:
                break
        t = from_side(True, z - mean, n.variance[i], -expm1(-power), pdf, z * first, z * second * z)
        t.sf = sf
        return t
    one = gamma_ratio(x, power, power - x, gamma_norm(x))
    two = gamma_ratio(2 * x, power, power - 2 * x, gamma_norm(2 * x))
    first = mean * one.upper
    t = from_side(
        False, z - mean, n.variance[i], sf, pdf, first, square * two.upper - 2 * z * first
    )
    if power < 2 * x:  # nearly all the variance lies above z, so work from below
        first = mean * one.lower
        t.leftover, t.leftover_var = z - first, square * two.lower - first * first
    return t


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    """E min(X, z)^j is z^j (1 - F) times the gamma series at j / shape."""
    cdef Row power, wanted
    cdef Row order[2]
    cdef Row series[2]
    cdef double shape, ratio, sf, capped, square
    cdef Tail t
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        shape, ratio = n.parameter[SHAPE][i], z[i] / n.parameter[SCALE][i]
        power[i] = exp(shape * log(clamp(ratio, 1e-100, 1e100)))
        order[0][i] = 1 / shape
        order[1][i] = 2 * order[0][i]
        wanted[i] = pick(
            (shape > 0.1) & (ratio > 1e-100) & (power[i] > 1e-4) & (power[i] < 7), lanes.live[i], 0
        )
    for j in range(2):
        gamma_series(flagged(lanes, wanted), order[j], power, series[j])
    for i in range(lanes.start, lanes.stop):
        sf = exp(-power[i])
        capped, square = z[i] * sf * series[0][i], z[i] * z[i] * sf * series[1][i]
        t = from_side(
            True, z[i] - n.mean[i], n.variance[i], 1 - sf,
            n.parameter[SHAPE][i] * sf * power[i] / z[i], z[i] - capped,
            square + z[i] * (z[i] - 2 * capped),
        )
        t.cdf = pick((wanted[i] != 0) & keeps_digits(t, z[i] * z[i]), t.cdf, NAN)
        store(out, lanes, i, t)


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return n.parameter[SCALE][i] * exp(log(-log_near_one(sf, -cdf)) / n.parameter[SHAPE][i])


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = quantile(n, i, level.below[i], level.above[i])


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    cdef double shape = n.parameter[SHAPE][i], scale = n.parameter[SCALE][i]
    return shape / scale * pow(z / scale, shape - 1)


cdef inline loop add_facts(const Noise* n, Lanes lanes, int* facts) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        facts[i] |= codes.RISING_HAZARD if n.parameter[SHAPE][i] >= 1 else codes.FALLING_HAZARD


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.far_hazard = far_hazard
    family.facts, family.add_facts = codes.RISING_ELASTICITY, add_facts
    family.flatness = LOG_CONCAVE
