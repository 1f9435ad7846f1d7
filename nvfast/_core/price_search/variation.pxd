# The curvature of the Lagrangian between two prices, for a mean curve times an X whose shape
# follows the price. docs/methods.md derives it.

from libc.math cimport INFINITY, fabs, sqrt

from ..block cimport Block, economics_at, has_no_penalty
from ..demand.form cimport Variation
from ..math.elementary cimport at_least, at_most, pick, times
from ..math.intervals cimport Interval, Ranges, magnitude
from ..profit cimport Economics, steepest
from .samples cimport Samples


cdef struct Spread:  # of min(X, x), or of any function of X whose slope is at most 1
    double variance
    double fourth  # the root of its fourth central moment


cdef inline bint has_variation_bound(const Block* b) noexcept nogil:
    return (
        b.demand.form.enclose_variation != NULL and b.demand.location_curve.shape.enclose != NULL
        and b.demand.scale_curve.shape.enclose != NULL
    )


cdef inline double mean_concavity(
    const Block* b, const Samples* left, const Samples* right, int i, const Variation* v
) noexcept nogil:
    """A bound on -L'' h^2 at any point x, for each unit of the mean curve, but for the variance.

    The mean of X is fixed, so a function of X may be tilted until its slopes are centred on zero.
    By the Cauchy-Schwarz inequality, the shape then moves its mean by at most its standard
    deviation times the roots in `Variation`.
    """
    cdef double width = right.price[i] - left.price[i], heaviest = b.risk.heaviest[i]
    cdef double slope = v.slope[i] * width, curvature = v.curvature[i] * width * width
    cdef Economics first = economics_at(b, i, left.price[i])
    cdef Economics last = economics_at(b, i, right.price[i])
    cdef double fill_first = left.fill_multiplier[i], fill_last = right.fill_multiplier[i]
    cdef double slopes = pick(  # the width of their range
        b.risk.spectral[i] != 0, heaviest * at_least(steepest(first), steepest(last)),
        at_least(fabs(first.net + first.penalty), fabs(last.net + last.penalty)),
    )
    return 0.5 * sqrt(v.variance[i]) * (
        2 * (heaviest * width + fabs(fill_last - fill_first)) * slope
        + (slopes + at_least(fill_first, fill_last)) * curvature
    )


cdef inline Spread spread_of_sales(
    const Block* b, int i, const Variation* v, Economics first, Economics last, Interval mean,
    double limit, double incumbent,
) noexcept nogil:
    """Without a penalty, for the decisions that meet the limit on the deviation and beat the
    incumbent.

    min(X, x) lies at most 1 below its mean, and above it by at most the mean leftover, which such a
    decision can afford only so much of. That distance bounds the fourth moment by the second, and
    so the pace at which the shape moves the deviation.
    """
    cdef double rise = v.slope[i] * (last.net - first.net)
    cdef double premium = times(at_least(-b.risk.aversion[i], 0), limit * limit)
    cdef double needed = incumbent - b.offset[i] - premium
    cdef double leftover = at_least(last.margin, 0) - needed / pick(needed > 0, mean.high, mean.low)
    cdef double distance = at_least(leftover / last.overage + 0.5 * sqrt(v.variance[i]) * rise, 1)
    cdef double deviation = limit / (first.net * mean.low) + 0.5 * distance * rise
    deviation = pick((first.net > 0) & (mean.low > 0) & (deviation >= 0), deviation, INFINITY)
    return Spread(deviation * deviation, deviation * distance)


cdef inline double variance_concavity(
    const Block* b, const Samples* left, const Samples* right, int i, const Variation* v,
    Ranges weight, Interval mean, double limit, double incumbent,
) noexcept nogil:
    """The same for the variance of profit, which has this weight. `mean` is the curve's range, and
    `limit` that on the deviation."""
    cdef double width = right.price[i] - left.price[i]
    cdef double slope = v.slope[i] * width, curvature = v.curvature[i] * width * width
    cdef Economics first = economics_at(b, i, left.price[i])
    cdef Economics last = economics_at(b, i, right.price[i])
    cdef double reach = at_least(steepest(first), steepest(last))
    cdef Spread sales = spread_of_sales(b, i, v, first, last, mean, limit, incumbent)
    cdef bint is_capped = has_no_penalty(b, i)
    cdef double variance = at_most(v.variance[i], pick(is_capped, sales.variance, INFINITY))
    # If the slope of f is at most 1, then (f - E f)^2 is at most (X - 1)^2 + Var X.
    cdef double fourth = sqrt(v.fourth[i] * v.fourth[i] + 3 * v.variance[i] * v.variance[i])
    fourth = at_most(fourth, pick(is_capped, sales.fourth, INFINITY))
    # With the scores s1 and s2, and f counted from its mean, (Var f)' = 2 E f f' + E f^2 s1 and
    # (Var f)'' = 2 Var f' + 4 E f (f' - E f') s1 + E f^2 s2 - 2 (E f s1)^2.
    cdef double rate = reach * (2 * width * variance + reach * fourth * slope)
    cdef double bend = (
        2 * variance * (width * width + reach * reach * slope * slope)
        + reach * fourth * (4 * width * slope + reach * curvature)
    )
    return (
        times(magnitude(weight.curvature), width * width * reach * reach * variance)
        + times(magnitude(weight.slope), 2 * width * rate) + times(magnitude(weight.value), bend)
    )
