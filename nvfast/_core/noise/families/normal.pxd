from libc.math cimport INFINITY, fabs

from ... cimport codes
from ...lanes cimport Lanes, Row, Splits
from ...math.elementary cimport at_most, loop
from ...math.normal cimport mills, normal_density, probit
from ...math.rows cimport density_row, mills_row, score_row
from ..family cimport (
    PROBABILITIES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    store,
    store_probabilities,
)

cdef enum:  # parameters
    MEAN
    STD

cdef enum:  # constants
    INVERSE_STD


cdef inline loop setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        describe(n, i, n.parameter[MEAN][i], n.parameter[STD][i], -INFINITY, INFINITY)
        n.constant[INVERSE_STD][i] = 1 / n.spread[i]


cdef inline double distance(const Noise* n, int i, double z) noexcept nogil:
    return at_most(fabs(z - n.mean[i]) * n.constant[INVERSE_STD][i], 40)


cdef inline Tail closed_form(
    const Noise* n, int i, double z, double u, double density, double ratio
) noexcept nogil:
    """From the distance, and the standard density and the Mills ratio there."""
    cdef double gap = z - n.mean[i], near = density * ratio, first = density - u * near
    return from_side(
        gap < 0, gap, n.variance[i], near, density * n.constant[INVERSE_STD][i],
        n.spread[i] * first, n.variance[i] * (near - u * first),
    )


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double u = distance(n, i, z)
    return closed_form(n, i, z, u, normal_density(u), mills(u))


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row u, density, ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        u[i] = distance(n, i, z[i])
    density_row(lanes.start, lanes.stop, u, density)
    mills_row(lanes.start, lanes.stop, u, ratio)
    if needs == PROBABILITIES:
        for i in range(lanes.start, lanes.stop):
            store_probabilities(out, lanes, i, closed_form(n, i, z[i], u[i], density[i], ratio[i]))
        return
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, closed_form(n, i, z[i], u[i], density[i], ratio[i]))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return n.mean[i] + n.spread[i] * probit(cdf, sf)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef Row score
    cdef int i
    score_row(lanes.start, lanes.stop, level.below, level.above, score)
    for i in range(lanes.start, lanes.stop):
        z[i] = n.mean[i] + n.spread[i] * score[i]


cdef inline loop from_score(
    const Noise* n, Lanes lanes, const double* score, double* z, double* rate
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i], rate[i] = n.mean[i] + n.spread[i] * score[i], n.spread[i]


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    return 1 / (n.spread[i] * mills((z - n.mean[i]) / n.spread[i]))


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.from_score, family.far_hazard = from_score, far_hazard
    family.facts, family.is_normal = codes.RISING_HAZARD, True
    family.tails_never_miss = True
    family.flatness = 0.6267  # at the mean
