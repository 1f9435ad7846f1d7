# The curvature of the Lagrangian between two prices, for demand that is a share of a market.
#
# With the stock factor held, the same outcomes fall short at every price, and
#     L = E_w (N min(D, q) - k D) + (mu - C) q + nu E (min(D, q) - f D) - lambda Var profit,
# where each weight is linear in the price and each of D, q and min(D, q) is a logistic function of
# the log odds u(p). Everything here bounds -L'' h^2 over an interval of width h. docs/methods.md
# derives it.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..block cimport Block, economics_at, has_no_penalty, term
from ..demand.form cimport LogOdds
from ..math.elementary cimport at_least, at_most, clamp, exp
from ..math.intervals cimport Interval, between, plus, product, scaled
from ..profit cimport Economics, steepest
from .samples cimport Samples


cdef extern from *:
    # The logistic function's curvature is greatest at this share, and least at its complement.
    const double MOST_CONVEX "0.21132486540518713"


cdef struct Change:  # of a mean amount of demand across the interval
    double fall        # at most -h times its slope
    Interval curvature  # times h^2


cdef inline double logistic_slope(double share) noexcept nogil:
    return share * (1 - share)


cdef inline double logistic_curvature(double share) noexcept nogil:
    return share * (1 - share) * (1 - 2 * share)


cdef inline Change change_of(Interval mean, double variance, LogOdds u, double h) noexcept nogil:
    """For an amount whose mean lies in a range and whose variance is at most this.

    The mean of a function lies within half its greatest curvature times the variance of its value
    at the mean. Where that says little, concave bounds and Jensen's inequality take over.
    """
    cdef double inverse = 1 / u.size, high = at_most(mean.high * inverse, 1)
    cdef double low = at_most(mean.low * inverse, high), spread = variance * inverse * inverse
    cdef Interval step = scaled(u.slope, h), slope, curvature
    slope = Interval(
        at_least(at_most(logistic_slope(low), logistic_slope(high)) - spread, 0),
        logistic_slope(clamp(0.5, low, high)),
    )
    curvature = Interval(
        at_most(logistic_curvature(low), logistic_curvature(at_most(high, 1 - MOST_CONVEX))),
        at_least(logistic_curvature(high), logistic_curvature(clamp(MOST_CONVEX, low, high))),
    )
    curvature = Interval(
        at_least(curvature.low - 3 * spread, -at_most(0.125 * high, 0.0963)),
        at_most(curvature.high + 3 * spread, logistic_curvature(at_most(high, MOST_CONVEX))),
    )
    curvature = plus(
        product(curvature, product(step, step)), product(slope, scaled(u.concavity, h * h))
    )
    return Change(u.size * step.high * slope.high, scaled(curvature, u.size))


cdef inline double concavity_of(double first, double last, Change amount) noexcept nogil:
    """For a weight that runs from `first` to `last`, times an amount."""
    return (
        2 * at_least(last - first, 0) * amount.fall
        - product(between(first, last), amount.curvature).low
    )


cdef inline double concavity_of_variance(
    double first, double last, double reach, LogOdds u, double h
) noexcept nogil:
    """For each unit of the variance of demand. As functions of demand, profit and its first two
    derivatives in the price have slopes of at most `reach`, `slope` / h and `curvature` / h^2."""
    cdef double step = u.slope.high * h, slope = h + reach * step
    cdef double curvature = 2 * h * step + reach * (step * step + u.concavity.high * h * h)
    return (
        2 * at_least(at_least(first, last), 0) * slope * slope
        + 2 * at_least(fabs(first), fabs(last)) * reach * curvature
        + 4 * fabs(last - first) * reach * slope
    )


cdef inline double greatest_variance(const Samples* left, int i, double growth) noexcept nogil:
    """Of demand in the interval, across which no outcome changes by more than a factor `growth`."""
    cdef double mean = left.plain_mean[i], variance = left.variance[i]
    return at_most(variance + mean * mean, growth * growth * variance)


cdef inline double share_premium(
    const Block* b, const Samples* left, const Samples* right, int i
) noexcept nogil:
    """The most that a risk seeker can gain from variance in the interval."""
    cdef double low = left.price[i], high = right.price[i], reach, growth
    if b.risk.aversion[i] >= 0:
        return 0
    if b.demand.form.enclose_log_odds == NULL:
        return INFINITY
    reach = at_least(steepest(economics_at(b, i, low)), steepest(economics_at(b, i, high)))
    growth = exp(b.demand.form.enclose_log_odds(&b.demand, i, low, high).rise)
    return -b.risk.aversion[i] * reach * reach * greatest_variance(left, i, growth)


cdef inline double share_concavity(
    const Block* b, const Samples* left, const Samples* right, int i, double incumbent
) noexcept nogil:
    """It holds for the decisions that are allowed and beat the incumbent."""
    cdef double h = right.price[i] - left.price[i], fill = term(b, codes.MIN_FILL_RATE, i)
    cdef Economics first = economics_at(b, i, left.price[i])
    cdef Economics last = economics_at(b, i, right.price[i])
    cdef LogOdds u = b.demand.form.enclose_log_odds(&b.demand, i, left.price[i], right.price[i])
    cdef double growth = exp(u.rise), variance = greatest_variance(left, i, growth), total
    cdef double mean = left.mean[i], most = at_least(mean, left.plain_mean[i])
    cdef double needed = incumbent - b.offset[i] - share_premium(b, left, right, i)
    cdef double waiting = at_least(-last.penalty, 0)
    # Profit is at most max(P, -k) D - C q, and at most (p - c) min(D, q) + max(-k, 0) (D - q)+.
    cdef double order = at_least(at_least(last.net, waiting) * mean - needed, 0) / last.overage
    cdef double sold = at_least(needed - waiting * mean, 0) / (growth * (last.margin - waiting))
    cdef double spread = b.risk.heaviest[i] * variance, least = right.mean[i]
    cdef Interval nu = Interval(left.fill_multiplier[i], right.fill_multiplier[i])
    cdef Change sales, demand
    if b.risk.seeking[i] or not sold > 0:
        sold = 0
    if b.risk.seeking[i] or b.risk.unbounded_weight[i] or not least > 0:
        spread, least = INFINITY, 0
    sales = change_of(Interval(sold, most), spread, u, h)
    order = at_most(u.size, growth * at_most(order, b.order_high[i]))
    total = concavity_of(first.net + first.penalty, last.net + last.penalty, sales)
    total += concavity_of(
        left.order_multiplier[i] - first.overage, right.order_multiplier[i] - last.overage,
        change_of(Interval(sold, order), 0, u, h),
    )
    if b.has_penalty or nu.low or nu.high:
        demand = change_of(Interval(least, most), spread, u, h)
        total += concavity_of(-first.penalty, -last.penalty, demand)
        total += concavity_of(nu.low, nu.high, sales)
        total += concavity_of(-fill * nu.low, -fill * nu.high, demand)
    if left.aversion[i] or right.aversion[i]:
        if has_no_penalty(b, i) and first.net > 0:  # profit then varies only with the sales
            spread = growth * term(b, codes.MAX_PROFIT_STD, i) / first.net
            variance = at_most(variance, spread * spread)
        total += variance * concavity_of_variance(
            left.aversion[i], right.aversion[i], at_least(steepest(first), steepest(last)), u, h
        )
    return total
