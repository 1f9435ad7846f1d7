# Bounds between two prices where the price changes the shape of demand. Each function bounds -L''
# h^2 for the Lagrangian L at any one outcome of the noise or point of X, over an interval of width
# h. docs/methods.md derives them.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport Block, economics_at, has, has_no_penalty, term
from ..demand.form cimport LogOdds, Variation
from ..math.elementary cimport at_least, at_most, exp, times
from ..math.intervals cimport Interval, magnitude
from ..profit cimport Economics, steepest
from .samples cimport Samples


cdef inline bint has_variation_bound(const Block* b) noexcept nogil:
    return (
        b.demand.form.enclose_variation != NULL and b.demand.location_curve.shape.enclose != NULL
        and b.demand.scale_curve.shape.enclose != NULL
    )


cdef inline bint may_be_tight(const Block* b, int i) noexcept nogil:
    """Whether the bounds here can use the multipliers of the current order."""
    if b.weighted.two_tailed[i] or b.demand.variable.spread[i] == 0:
        return False
    if b.demand.form.enclose_log_odds != NULL:
        return True
    # The point of X that a service level asks for moves with the shape.
    return has_variation_bound(b) and not (
        has(b, codes.MIN_SERVICE_LEVEL) or b.risk.seeking[i] or b.risk.unbounded_weight[i]
    )


cdef inline double share_term(
    double first, double last, double demand, LogOdds u, double width
) noexcept nogil:
    """For a weight that runs from `first` to `last`, times a share whose mean is at most `demand`.

    With s the logistic function, its slope is s (1 - s) and its curvature s (1 - s) (1 - 2 s). Each
    is bounded by a concave function that never falls, so Jensen's inequality carries it to the
    mean.
    """
    cdef double share = demand / u.size, step = u.slope * width
    cdef double s = at_most(share, 0.5), slope = s * (1 - s)
    s = at_most(share, 0.21132486540518713)  # where the curvature peaks
    cdef double convex = s * (1 - s) * (1 - 2 * s), concave = at_most(0.125 * share, 0.0963)
    convex = convex * step * step + slope * u.concavity * width * width
    return u.size * (
        2 * at_least(last - first, 0) * step * slope
        + at_least(at_least(first, last), 0) * concave * step * step
        + at_least(-at_most(first, last), 0) * convex
    )


cdef inline double share_deviation(const Samples* left, int i, LogOdds u) noexcept nogil:
    """The greatest standard deviation of demand in the interval."""
    cdef double mean = left.plain_mean[i], variance = left.variance[i]
    return at_most(sqrt(variance + mean * mean), exp(u.rise) * sqrt(variance))


cdef inline double share_premium(
    const Block* b, const Samples* left, const Samples* right, int i
) noexcept nogil:
    """The most that a risk seeker can gain from variance in the interval."""
    cdef double low = left.price[i], high = right.price[i], reach
    if b.risk.aversion[i] >= 0:
        return 0
    if b.demand.form.enclose_log_odds == NULL:
        return INFINITY
    reach = at_least(steepest(economics_at(b, i, low)), steepest(economics_at(b, i, high)))
    reach *= share_deviation(left, i, b.demand.form.enclose_log_odds(&b.demand, i, low, high))
    return -b.risk.aversion[i] * reach * reach


cdef inline double share_curvature(
    const Block* b, const Samples* left, const Samples* right, int i, double incumbent
) noexcept nogil:
    """The stock factor is held. The bound is for decisions that are allowed and beat the incumbent.

        L = E_w (N min(D, q) - k D) + (mu - C) q + nu E (min(D, q) - f D) - lambda Var profit
    """
    cdef double low = left.price[i], high = right.price[i], width = high - low
    cdef Economics first = economics_at(b, i, low), last = economics_at(b, i, high)
    cdef LogOdds u = b.demand.form.enclose_log_odds(&b.demand, i, low, high)
    cdef double mean = at_least(left.mean[i], left.plain_mean[i]), growth = exp(u.rise)
    cdef double fill = term(b, codes.MIN_FILL_RATE, i), order, total, deviation
    cdef Interval nu = Interval(left.fill_multiplier[i], right.fill_multiplier[i])
    # Profit is at most max(P, -k, 0) D - C q, which limits an order that beats the incumbent.
    order = at_least(at_least(last.net, -last.penalty), 0) * mean + b.offset[i] - incumbent
    order = at_least(order + share_premium(b, left, right, i), 0) / last.overage
    order = at_most(u.size, growth * at_most(order, b.order_high[i]))
    total = (
        share_term(first.net + first.penalty, last.net + last.penalty, mean, u, width)
        + share_term(-first.penalty, -last.penalty, mean, u, width)
        + share_term(
            left.order_multiplier[i] - first.overage, right.order_multiplier[i] - last.overage,
            order, u, width,
        )
    )
    if nu.low or nu.high:
        total += share_term(nu.low, nu.high, mean, u, width)
        total += share_term(-fill * nu.low, -fill * nu.high, mean, u, width)
    if left.aversion[i] == 0 and right.aversion[i] == 0:
        return total
    deviation = share_deviation(left, i, u)
    if has_no_penalty(b, i) and first.net > 0:  # profit then varies only with the sales
        deviation = at_most(deviation, growth * term(b, codes.MAX_PROFIT_STD, i) / first.net)
    return total + deviation * deviation * variance_term(
        left.aversion[i], right.aversion[i], at_least(steepest(first), steepest(last)), u, width
    )


cdef inline double variance_term(
    double first, double last, double reach, LogOdds u, double width
) noexcept nogil:
    """For each unit of the variance of demand. As functions of demand, profit and its first two
    derivatives in the price have slopes of at most `reach`, `slope` / h and `curvature` / h^2."""
    cdef double step = u.slope * width, slope = width + reach * step
    cdef double curvature = 2 * width * step + reach * (step * step + u.concavity * width * width)
    return (
        2 * at_least(at_least(first, last), 0) * slope * slope
        + 2 * at_least(fabs(first), fabs(last)) * reach * curvature
        + 4 * fabs(last - first) * reach * slope
    )


cdef inline double variation_curvature(
    const Block* b, const Samples* left, const Samples* right, int i, const Variation* v,
    Interval weight, Interval weight_slope, Interval weight_curvature,
) noexcept nogil:
    """The point x is held, and L is for each unit of the mean curve. `weight` is that of the
    variance of profit. By the Cauchy-Schwarz inequality, the shape moves the mean of a function of
    X
    by at most its standard deviation times the roots in `Variation`."""
    cdef double width = right.price[i] - left.price[i], variance = v.variance[i]
    cdef double slope = v.slope[i] * width, curvature = v.curvature[i] * width * width
    cdef double reach = at_least(
        steepest(economics_at(b, i, left.price[i])), steepest(economics_at(b, i, right.price[i]))
    )
    cdef double heaviest = b.risk.heaviest[i], fourth = v.fourth[i]
    cdef double first = left.fill_multiplier[i], last = right.fill_multiplier[i]
    cdef double total = sqrt(variance) * (
        2 * (heaviest * width + fabs(last - first)) * slope
        + (heaviest * reach + at_least(first, last)) * curvature
    )
    # Var f = E f^2 - (E f)^2, for profit f counted from its value at X = 1.
    cdef double moves = width + reach * slope
    cdef double rate = reach * (2 * variance * (width + moves) + reach * fourth * slope)
    cdef double bend = (
        2 * variance * (width * width + moves * moves)
        + reach * (4 * width * slope + reach * curvature) * (fourth + variance)
        + reach * reach * variance * curvature
    )
    return total + (
        times(magnitude(weight_curvature), width * width * reach * reach * variance)
        + times(magnitude(weight_slope), 2 * width * rate) + times(magnitude(weight), bend)
    )
