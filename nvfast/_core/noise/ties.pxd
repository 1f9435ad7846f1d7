# When a probability reaches a level: the one rule for quantiles, service levels and value at risk.
#
# Eight weights of 0.1 add up to 0.7999999999999999, and are meant to reach a level of 0.8. Where
# the cdf is flat beyond such a tie, missing it moves the quantile to the next atom or across a gap.

from ..math.elementary cimport Split, at_most, pick
from .family cimport Noise


cdef inline double tie_width(Split level) noexcept nogil:
    """How far short of a level, given as both tails, a probability may fall.

    It is a share of the nearer tail that covers the rounding of a long sum, plus the rounding of
    a level near 1, unless the upper tail is so small that it must have been given exactly.
    """
    cdef double upper = 1e-12 * level.above + at_most(2e-16, 1e-3 * level.above)
    return pick(level.below <= level.above, 1e-12 * level.below, upper)


cdef inline double surplus(Split probability, Split level) noexcept nogil:
    """The probability less the level, from the tail that holds more digits."""
    return pick(
        level.below <= level.above, probability.below - level.below, level.above - probability.above
    )


cdef inline bint reaches(Split probability, Split level) noexcept nogil:
    return surplus(probability, level) >= -tie_width(level)


cdef inline bint can_tie(const Noise* n, int i) noexcept nogil:
    """Whether the cdf may be flat between two values of the noise."""
    return (n.atoms[i] != 0) | n.family.may_have_gaps
