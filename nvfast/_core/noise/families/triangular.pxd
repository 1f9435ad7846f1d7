from libc.math cimport sqrt

from ... cimport codes
from ...lanes cimport Lanes, Splits
from ...math.elementary cimport loop, pick
from ..family cimport LOG_CONCAVE, Family, Noise, Tail, Tails, describe, from_side, store

cdef enum:  # parameters
    LOW
    MODE
    HIGH


cdef inline loop setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double low, mode, high, share
    cdef int i
    for i in range(lanes.start, lanes.stop):
        low, mode, high = n.parameter[LOW][i], n.parameter[MODE][i], n.parameter[HIGH][i]
        share = pick(high > low, (mode - low) / (high - low), 0)
        share = sqrt((1 - share * (1 - share)) / 18)
        describe(n, i, (low + mode + high) / 3, (high - low) * share, low, high)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    """Integrate from the nearer corner, along which the density rises and then falls."""
    cdef double low = n.low[i], mode = n.parameter[MODE][i], high = n.high[i]
    cdef double gap = ((z - low) + (z - mode) + (z - high)) * (1.0 / 3), peak = 2 / (high - low)
    cdef bint below = gap < 0
    cdef double rise = pick(below, mode - low, high - mode)
    cdef double fall = pick(below, high - mode, mode - low), past = pick(below, z - mode, mode - z)
    cdef bint rising = (past <= 0) & (rise > 0)
    cdef double up = pick(rising, pick(below, z - low, high - z), rise)
    cdef double down = pick(rising, 0, past)
    cdef double share = pick(rising, up, down) / pick(rising, rise, fall)
    cdef double density = peak * pick(rising, share, 1 - share)
    cdef double mass = 0.5 * up * pick(rising, density, peak)  # of the rising stretch
    return from_side(
        below, gap, n.variance[i], mass + 0.5 * down * (peak + density), density,
        mass * (up * (1.0 / 3) + down) + down * down * (2 * peak + density) * (1.0 / 6),
        mass * (up * up * (1.0 / 6) + down * (up * (2.0 / 3) + down))
        + down * (3 * peak + density) * (1.0 / 12) * down * down,
    )


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, tail(n, i, z[i]))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef double low = n.low[i], mode = n.parameter[MODE][i], high = n.high[i], width = high - low
    cdef bint below = cdf < sf
    cdef double near = pick(below, cdf, sf), far = pick(below, sf, cdf)
    cdef double rise = pick(below, mode - low, high - mode)
    cdef double fall = pick(below, high - mode, mode - low)
    cdef double reach = pick(
        near * width <= rise, sqrt(near * width) * sqrt(rise),
        (rise + near * fall) / (1 + sqrt(far * fall / width)),
    )
    return pick(below, low + reach, high - reach)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = quantile(n, i, level.below[i], level.above[i])


cdef inline double kink(const Noise* n, int i, int j) noexcept nogil:
    return n.parameter[MODE][i]


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.quantile, family.guess, family.guess_is_exact = quantile, guess, True
    family.kink, family.facts = kink, codes.RISING_HAZARD
    family.flatness = LOG_CONCAVE
