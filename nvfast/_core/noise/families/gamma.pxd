from libc.math cimport INFINITY, NAN, pow, sqrt

from ... cimport codes
from ...lanes cimport Lanes, Row, Splits, flagged
from ...math.elementary cimport at_least, at_most, exp, log, loop, pick
from ...math.gamma cimport GammaRatio, gamma_fraction, gamma_norm, gamma_ratio, gamma_series
from ...math.normal cimport normal_score
from ..family cimport (
    LOG_CONCAVE,
    PROBABILITIES,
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
    MEAN
    STD

cdef enum:  # constants
    SHAPE
    SCALE
    NORM


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double mean, std
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean, std = n.parameter[MEAN][i], n.parameter[STD][i]
        describe(n, i, mean, std, 0, INFINITY)
        n.constant[SHAPE][i], n.constant[SCALE][i] = (mean / std) * (mean / std), std * (std / mean)
        if i > lanes.start and n.constant[SHAPE][i] == n.constant[SHAPE][i - 1]:
            n.constant[NORM][i] = n.constant[NORM][i - 1]
        else:
            n.constant[NORM][i] = gamma_norm(n.constant[SHAPE][i])


cdef inline Tail closed_form(
    const Noise* n, int i, double z, bint below, double near, double kernel
) noexcept nogil:
    """From the probability on one side, and x^a e^-x / Gamma(a) at x = z / scale."""
    cdef double scale = n.constant[SCALE][i], gap = z - n.mean[i], side = pick(below, 1, -1)
    cdef double first = scale * kernel + side * gap * near
    cdef double second = n.variance[i] * near + side * (gap * first - scale * kernel * scale)
    return from_side(below, gap, n.variance[i], near, kernel / z, first, second)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double shape = n.constant[SHAPE][i], scale = n.constant[SCALE][i], gap = z - n.mean[i]
    cdef GammaRatio g
    cdef Tail t
    if z == 0 or z / scale == INFINITY:
        t = outside(gap, n.variance[i], gap > 0)
        t.pdf = pow(0, shape - 1) / scale if z == 0 else 0
        return t
    g = gamma_ratio(shape, z / scale, gap / scale, n.constant[NORM][i])
    if g.first >= 0:
        t = from_side(
            True, gap, n.variance[i], g.lower, g.kernel / z, scale * g.first,
            scale * g.second * scale,
        )
    else:
        t = closed_form(n, i, z, gap < 0, g.lower if gap < 0 else g.upper, g.kernel)
    t.cdf, t.sf = g.lower, g.upper
    return t


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef double rough = needs == PROBABILITIES, shape, gap
    cdef Row x, kernel, wanted, total
    cdef bint sound
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        shape, x[i] = n.constant[SHAPE][i], z[i] / n.constant[SCALE][i]
        kernel[i] = n.constant[NORM][i] * exp(shape * log(x[i] / shape) - (x[i] - shape))
        sound = (x[i] < shape + 4 * sqrt(shape) + 3) | (rough * kernel[i] > 1e-17)
        wanted[i] = pick((shape < 400) & (x[i] > 1e-20) & sound, lanes.live[i], 0)
    gamma_series(flagged(lanes, wanted), n.constant[SHAPE], x, total)
    for i in range(lanes.start, lanes.stop):
        shape, gap = n.constant[SHAPE][i], z[i] - n.mean[i]
        total[i] = pick(wanted[i] != 0, at_most(total[i] * kernel[i] / shape, 1), gap > 0)
        t = closed_form(n, i, z[i], True, total[i], kernel[i])
        sound = (
            keeps_digits(t, (n.variance[i] + gap * gap) * t.cdf) & (t.sf > 1e-3) & (wanted[i] != 0)
        )
        sound |= (rough != 0) & (
            (wanted[i] != 0) | ((kernel[i] <= 1e-17) & (x[i] > 1) & (shape < 1e9))
        )
        t.cdf = pick(sound, t.cdf, NAN)
        store(out, lanes, i, t)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    """The cube root of a gamma variable is nearly normal (Wilson and Hilferty)."""
    cdef double third, root
    cdef int i
    for i in range(lanes.start, lanes.stop):
        third = n.spread[i] / (3 * n.mean[i])
        root = at_least(1 + third * (normal_score(level.below[i], level.above[i]) - third), 0.1)
        z[i] = n.mean[i] * root * root * root


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    return 1 / (z * gamma_fraction(n.constant[SHAPE][i], z / n.constant[SCALE][i]))


cdef inline loop add_facts(const Noise* n, Lanes lanes, int* facts) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        facts[i] |= codes.RISING_HAZARD if n.mean[i] >= n.spread[i] else codes.FALLING_HAZARD


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails, family.guess = setup, tail, tails, guess
    family.far_hazard = far_hazard
    family.facts, family.add_facts = codes.RISING_ELASTICITY, add_facts
    family.flatness = LOG_CONCAVE
