from libc.math cimport INFINITY, NAN, fabs, sqrt

from ... cimport codes
from ...lanes cimport Lanes, Row, Splits, fill_row
from ...math.elementary cimport at_most, exp, log1p, log_near_one, loop, pick
from ...math.normal cimport mills, normal_density, normal_sf, probit
from ...math.rows cimport density_row, mills_row, score_row
from ..family cimport (
    LOSSES,
    PROBABILITIES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    outside,
    store,
    store_probabilities,
)

cdef enum:  # parameters
    MEAN
    STD

cdef enum:  # constants
    LOG_STD
    INVERSE_LOG_STD
    INVERSE_MEAN


cdef struct Ratios:  # of Mills, for each partial moment
    double zeroth, first, second


cdef inline loop setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        describe(n, i, n.parameter[MEAN][i], n.parameter[STD][i], 0, INFINITY)
        n.constant[INVERSE_MEAN][i] = 1 / n.mean[i]
        ratio = n.spread[i] * n.constant[INVERSE_MEAN][i]
        n.constant[LOG_STD][i] = pick(ratio < 1e-9, ratio, sqrt(log1p(ratio * ratio)))
        n.constant[INVERSE_LOG_STD][i] = 1 / n.constant[LOG_STD][i]


cdef inline double score_of(const Noise* n, int i, double z) noexcept nogil:
    cdef double inverse = n.constant[INVERSE_MEAN][i]
    cdef double ratio = log_near_one(z * inverse, (z - n.mean[i]) * inverse)
    return ratio * n.constant[INVERSE_LOG_STD][i] + 0.5 * n.constant[LOG_STD][i]


cdef inline double point_at(const Noise* n, int i, double score) noexcept nogil:
    return n.mean[i] * exp(n.constant[LOG_STD][i] * (score - 0.5 * n.constant[LOG_STD][i]))


cdef inline double ratio_at(const Noise* n, int i, double score, int moment) noexcept nogil:
    return mills(fabs(score - moment * n.constant[LOG_STD][i]))


cdef inline double partial(double near, double whole, double score) noexcept nogil:
    """A partial moment, whole * Phi(score), given that of the nearer tail."""
    return pick(score < 0, near, whole - near)


cdef inline bint cancels(double u, double s) noexcept nogil:
    """The losses are differences of the Mills ratio with step s."""
    return 55 * s < at_most(fabs(u) + 1, 10)


cdef inline Tail closed_form(
    const Noise* n, int i, double z, double u, double density, Ratios ratio
) noexcept nogil:
    cdef double s = n.constant[LOG_STD][i], mean = n.mean[i], side = pick(z < mean, 1, -1)
    cdef double near = partial(density * ratio.zeroth, 1, side * u)
    cdef double first = partial(z * density * ratio.first, mean, side * (u - s))
    cdef double second = partial(
        z * density * z * ratio.second, n.variance[i] + mean * mean, side * (u - 2 * s)
    )
    return from_side(
        z < mean, z - mean, n.variance[i], near, density * n.constant[INVERSE_LOG_STD][i] / z,
        side * (z * near - first), second - z * (2 * first - z * near),
    )


cdef inline Tail series(const Noise* n, int i, double z, double u, double density) noexcept nogil:
    """The Taylor series of those differences, whose terms follow a two-step recurrence."""
    cdef double s = n.constant[LOG_STD][i], gap = z - n.mean[i], side = -1 if gap < 0 else 1
    cdef double near = normal_sf(side * u), previous = near, first = 0, second = 0, doubling = 1
    cdef double term = side * s * (density - side * u * near)
    cdef int j
    for j in range(1, 80):
        doubling *= 2
        first += term
        second += (doubling - 2) * term
        previous, term = term, s * (s * previous - u * term) / (j + 1)
        if doubling * (fabs(term) + fabs(previous)) <= 1e-17 * second:
            break
    return from_side(
        gap < 0, gap, n.variance[i], near, density / (s * z), side * z * first, z * z * second
    )


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double s = n.constant[LOG_STD][i], u = score_of(n, i, z), density = normal_density(u)
    cdef double mean = n.mean[i], square
    cdef Tail t
    if density == 0 or z == 0:
        return outside(z - mean, n.variance[i], z > mean)
    if cancels(u, s):
        return series(n, i, z, u, density)
    t = closed_form(
        n, i, z, u, density,
        Ratios(ratio_at(n, i, u, 0), ratio_at(n, i, u, 1), ratio_at(n, i, u, 2)),
    )
    if z >= mean and s > 1 and u < 2 * s:  # nearly all the variance lies above z: work from below
        square = (n.variance[i] + mean * mean) * normal_sf(2 * s - u) + z * z * t.sf
        t.leftover_var = square - (mean - t.shortage) * (mean - t.shortage)
    return t


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row score, density
    cdef Row ratio[3]
    cdef double s
    cdef Tail t
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        score[i] = score_of(n, i, z[i])
    density_row(lanes.start, lanes.stop, score, density)
    for j in range(needs + 1):
        for i in range(lanes.start, lanes.stop):
            ratio[j][i] = score[i] - j * n.constant[LOG_STD][i]
        mills_row(lanes.start, lanes.stop, ratio[j], ratio[j])
    if needs == PROBABILITIES:
        for i in range(lanes.start, lanes.stop):
            t = closed_form(n, i, z[i], score[i], density[i], Ratios(ratio[0][i], 0, 0))
            store_probabilities(out, lanes, i, t)
        return
    if needs == LOSSES:
        fill_row(ratio[2], 0)
    for i in range(lanes.start, lanes.stop):
        s = n.constant[LOG_STD][i]
        t = closed_form(
            n, i, z[i], score[i], density[i], Ratios(ratio[0][i], ratio[1][i], ratio[2][i])
        )
        t.cdf = pick(cancels(score[i], s) | (s > 1.5) | (density[i] == 0), NAN, t.cdf)
        store(out, lanes, i, t)


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return point_at(n, i, probit(cdf, sf))


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef Row score
    cdef int i
    score_row(lanes.start, lanes.stop, level.below, level.above, score)
    for i in range(lanes.start, lanes.stop):
        z[i] = point_at(n, i, score[i])


cdef inline loop from_score(
    const Noise* n, Lanes lanes, const double* score, double* z, double* rate
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = point_at(n, i, score[i])
        rate[i] = z[i] * n.constant[LOG_STD][i]


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    return 1 / (n.constant[LOG_STD][i] * z * mills(score_of(n, i, z)))


cdef inline loop add_facts(const Noise* n, Lanes lanes, int* facts) noexcept nogil:
    # With H the normal's hazard rate, h / (1 - F)^j rises while s < min((j + 1) H(u) - u).
    cdef int i
    for i in range(lanes.start, lanes.stop):
        facts[i] |= (codes.STEEP | codes.ONLY_MAXIMA) * (n.constant[LOG_STD][i] <= 1)
        facts[i] |= codes.REGULAR * (n.constant[LOG_STD][i] <= 1.5)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.from_score, family.far_hazard = from_score, far_hazard
    family.facts, family.add_facts = codes.RISING_ELASTICITY | codes.FALLING_HAZARD, add_facts
