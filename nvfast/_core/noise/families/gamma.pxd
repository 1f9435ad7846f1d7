from libc.math cimport INFINITY, NAN, copysign, fabs, pow, sqrt

from ... cimport codes
from ...lanes cimport Lanes, Row, Splits, among, any_set, flagged, put
from ...math.elementary cimport at_least, at_most, exp, log_near_one, loop, pick
from ...math.gamma cimport (
    LARGE_SHAPE,
    GammaRatio,
    gamma_fraction,
    gamma_norm,
    gamma_ratio,
    gamma_series,
    stirling_series,
)
from ...math.normal cimport normal_score
from ...math.rows cimport exp_row, mills_row, temme_row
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
    store_probabilities,
)

cdef enum:  # parameters
    MEAN
    STD

cdef enum:  # constants
    SHAPE
    SCALE
    NORM
    INVERSE_SHAPE
    INVERSE_MEAN

cdef enum:
    MAX_SHAPE = 10000  # of the vector loop, whose rounding grows with the root of the shape


cdef inline loop setup_large_shapes(Noise* n, Lanes lanes) noexcept nogil:
    cdef double mean, std, root
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean, std = n.parameter[MEAN][i], n.parameter[STD][i]
        describe(n, i, mean, std, 0, INFINITY)
        root = mean / std
        n.constant[SHAPE][i], n.constant[SCALE][i] = root * root, std * (std / mean)
        n.constant[INVERSE_SHAPE][i], n.constant[INVERSE_MEAN][i] = 1 / (root * root), 1 / mean
        n.constant[NORM][i] = (
            root * 0.3989422804014327 * exp(-stirling_series(n.constant[INVERSE_SHAPE][i]))
        )


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    setup_large_shapes(n, lanes)
    for i in range(lanes.start, lanes.stop):
        if not n.constant[SHAPE][i] < LARGE_SHAPE:
            continue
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


cdef struct Points:  # of a vector loop, with x = z / scale
    Row eta     # the root of twice the deviance over the shape, with the sign of x - shape
    Row weight  # exp(-deviance)
    Row by_expansion, by_series  # flags
    Row cdf     # or NaN, where neither serves


cdef inline loop place_points(
    const Noise* n, Lanes lanes, const double* z, bint is_rough, Points* p
) noexcept nogil:
    """Temme's expansion has a small absolute error everywhere, but a small relative one only while
    |eta| < 1. The series grows long in the upper tail."""
    cdef double reach = INFINITY if is_rough else 1, least = 1e-17 if is_rough else INFINITY
    cdef double shape, excess
    cdef Row deviance  # over the shape
    cdef bint expands, sums
    cdef int i
    for i in range(lanes.start, lanes.stop):
        excess = (z[i] - n.mean[i]) * n.constant[INVERSE_MEAN][i]
        deviance[i] = at_least(excess - log_near_one(z[i] * n.constant[INVERSE_MEAN][i], excess), 0)
        p.weight[i] = -n.constant[SHAPE][i] * deviance[i]
    exp_row(lanes.start, lanes.stop, p.weight, p.weight)
    for i in range(lanes.start, lanes.stop):
        shape, excess = n.constant[SHAPE][i], (z[i] - n.mean[i]) * n.constant[INVERSE_MEAN][i]
        p.eta[i] = copysign(at_most(sqrt(2 * deviance[i]), 3), excess)
        expands = (shape >= LARGE_SHAPE) & (shape < MAX_SHAPE) & (2 * deviance[i] < reach)
        sums = (shape * excess * fabs(excess) < 16) | (p.weight[i] * n.constant[NORM][i] > least)
        sums &= (expands == 0) & (shape < 400) & (z[i] > 1e-20 * n.constant[SCALE][i])
        p.by_expansion[i] = pick(expands, lanes.live[i], 0)
        p.by_series[i] = pick(sums, lanes.live[i], 0)
        # Where the density has vanished, a rough cdf is 0 or 1.
        sums = (p.weight[i] * n.constant[NORM][i] <= 1e-17) & (z[i] > n.constant[SCALE][i])
        p.cdf[i] = pick(sums & (shape < 1e9) & (least < 1), pick(excess > 0, 1, 0), NAN)


cdef inline loop expand(const Noise* n, Lanes lanes, Points* p) noexcept nogil:
    cdef Row ratio, total
    cdef double near, rest
    cdef int i
    for i in range(lanes.start, lanes.stop):
        ratio[i] = p.eta[i] * (n.mean[i] / n.spread[i])
    mills_row(lanes.start, lanes.stop, ratio, ratio)
    temme_row(lanes.start, lanes.stop, n.constant[INVERSE_SHAPE], p.eta, total)
    for i in range(lanes.start, lanes.stop):
        near = 0.3989422804014327 * ratio[i]
        rest = n.constant[NORM][i] * n.constant[INVERSE_SHAPE][i] * total[i]
        near = at_least(p.weight[i] * pick(p.eta[i] < 0, near - rest, near + rest), 0)
        put(lanes, p.cdf, i, pick(p.eta[i] < 0, near, 1 - near))


cdef inline loop sum_series(const Noise* n, Lanes lanes, const double* z, Points* p) noexcept nogil:
    cdef Row x, total
    cdef int i
    for i in range(lanes.start, lanes.stop):
        x[i] = z[i] / n.constant[SCALE][i]
    gamma_series(lanes, n.constant[SHAPE], x, total)
    for i in range(lanes.start, lanes.stop):
        total[i] *= p.weight[i] * n.constant[NORM][i] * n.constant[INVERSE_SHAPE][i]
        put(lanes, p.cdf, i, at_most(total[i], 1))


cdef inline loop store_tails(
    const Noise* n, Lanes lanes, const double* z, bint is_rough, const Points* p, Tails* out
) noexcept nogil:
    cdef double gap
    cdef Tail t
    cdef int i
    if is_rough:
        for i in range(lanes.start, lanes.stop):
            t = closed_form(n, i, z[i], True, p.cdf[i], p.weight[i] * n.constant[NORM][i])
            store_probabilities(out, lanes, i, t)
        return
    for i in range(lanes.start, lanes.stop):
        gap = z[i] - n.mean[i]
        t = closed_form(n, i, z[i], True, p.cdf[i], p.weight[i] * n.constant[NORM][i])
        t.cdf = pick(
            keeps_digits(t, (n.variance[i] + gap * gap) * t.cdf) & (t.sf > 1e-3), t.cdf, NAN
        )
        store(out, lanes, i, t)


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Points p
    place_points(n, lanes, z, needs == PROBABILITIES, &p)
    if any_set(lanes, p.by_expansion):
        expand(n, flagged(lanes, p.by_expansion), &p)
    if any_set(lanes, p.by_series):
        sum_series(n, among(lanes, p.by_series), z, &p)
    store_tails(n, lanes, z, needs == PROBABILITIES, &p, out)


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
