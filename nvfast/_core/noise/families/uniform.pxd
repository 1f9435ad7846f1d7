from ... cimport codes
from ...lanes cimport Lanes, Splits
from ...math.elementary cimport at_most, loop, pick
from ..family cimport Family, Noise, Tail, Tails, describe, from_side, store

cdef enum:  # parameters
    LOW
    HIGH

cdef enum:  # constants
    DENSITY


cdef inline loop setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double low, high
    cdef int i
    for i in range(lanes.start, lanes.stop):
        low, high = n.parameter[LOW][i], n.parameter[HIGH][i]
        describe(n, i, 0.5 * low + 0.5 * high, (high - low) * 0.2886751345948129, low, high)
        n.constant[DENSITY][i] = 1 / (high - low)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double below = z - n.low[i], above = n.high[i] - z, reach = at_most(below, above)
    cdef double near = reach / (n.high[i] - n.low[i])
    return from_side(
        below < above, 0.5 * (below - above), n.variance[i], near, n.constant[DENSITY][i],
        0.5 * near * reach, near * reach * reach * (1.0 / 3),
    )


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, tail(n, i, z[i]))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef double width = n.high[i] - n.low[i]
    return pick(cdf < sf, n.low[i] + cdf * width, n.high[i] - sf * width)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = quantile(n, i, level.below[i], level.above[i])


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.facts = codes.RISING_HAZARD
    family.flatness = 0.8661  # at the middle
