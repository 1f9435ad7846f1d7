from libc.math cimport INFINITY

from ... cimport codes
from ...lanes cimport Lanes, Splits
from ...math.elementary cimport exp, log_near_one, loop, pick
from ..family cimport Family, Noise, Tail, Tails, describe, from_side, store

cdef enum:  # parameters
    SCALE
    LOC


cdef inline loop setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double scale, loc
    cdef int i
    for i in range(lanes.start, lanes.stop):
        scale, loc = n.parameter[SCALE][i], n.parameter[LOC][i]
        describe(n, i, loc + scale, scale, loc, INFINITY)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    """Near the start the moments are remainders of the series for e^-u."""
    cdef double scale = n.spread[i], inverse = 1 / scale, x = z - n.low[i], u = x * inverse
    cdef double sf = exp(-u)
    cdef double third = 1.0 / 5040 - u * (1.0 / 40320 - u * (1.0 / 362880 - u * 2.73e-7))
    third = u * u * u * (1.0 / 6 - u * (1.0 / 24 - u * (1.0 / 120 - u * (1.0 / 720 - u * third))))
    cdef double second = 0.5 * u * u - third
    cdef bint below = u < 0.1
    return from_side(
        below, x - scale, n.variance[i], pick(below, u - second, sf), sf * inverse,
        scale * pick(below, second, sf), 2 * n.variance[i] * pick(below, third, sf),
    )


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, tail(n, i, z[i]))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return n.low[i] - n.spread[i] * log_near_one(sf, -cdf)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = quantile(n, i, level.below[i], level.above[i])


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    return 1 / n.spread[i]


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.far_hazard, family.facts = far_hazard, codes.RISING_HAZARD
    family.flatness = 1
