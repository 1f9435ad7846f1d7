# The curvature of the Lagrangian between two prices, for demand that is a share of a market.
#
# With the stock factor held, the same outcomes fall short at every price, and
#     L = E_w (N min(D, q) - k D) + (eta - C) q + nu E ((1 - f) D - (D - q)+) - lambda Var profit,
# where each weight is linear in the price and each of D, q and min(D, q) is a logistic function of
# the log odds u(p). Everything here bounds -L'' h^2 over an interval of width h, for the decisions
# that are allowed and beat the incumbent. docs/methods.md derives it.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..block cimport Block, economics_at, has, has_no_penalty, term
from ..demand.form cimport LogOdds
from ..lanes cimport Lanes, Row
from ..math.elementary cimport at_least, at_most, clamp, loop, pick, times
from ..math.intervals cimport (
    Interval,
    between,
    hull,
    magnitude,
    plus,
    product,
    scaled,
    times_positive,
)
from ..profit cimport Economics, steepest
from .samples cimport Samples


cdef extern from *:
    # The logistic function's curvature is greatest at this share, and least at its complement.
    const double MOST_CONVEX "0.21132486540518713"


cdef struct Shares:  # an interval in each lane, and what is known across it
    const Samples* left
    const Samples* right
    LogOdds odds
    double unlimited  # infinity, unless there is a limit on the deviation
    Row variance   # the most that demand has
    Row premium    # the most that a risk seeker gains from it
    Row order      # the greatest order that can beat the incumbent, as a share of the market
    Row concavity  # the bound


cdef struct Steps:  # of the log odds: u' h, and -u'' h^2
    Interval slope, concavity


cdef struct Change:  # of a mean amount of demand across the interval
    double fall         # at most -h times its slope
    Interval curvature  # times h^2


cdef struct Slopes:  # in demand: of profit, and of h and h^2 times its derivatives in the price
    Interval value, first, second


cdef inline Steps steps_in(const Shares* s, int i) noexcept nogil:
    cdef double h = s.right.price[i] - s.left.price[i]
    return Steps(
        Interval(s.odds.slope_low[i] * h, s.odds.slope_high[i] * h),
        Interval(s.odds.concavity_low[i] * h * h, s.odds.concavity_high[i] * h * h),
    )


cdef inline double logistic_slope(double share) noexcept nogil:
    return share * (1 - share)


cdef inline double logistic_curvature(double share) noexcept nogil:
    return share * (1 - share) * (1 - 2 * share)


cdef inline Interval squared(Interval positive) noexcept nogil:
    return Interval(positive.low * positive.low, positive.high * positive.high)


cdef inline Change change_of(Interval mean, double variance, double size, Steps u) noexcept nogil:
    """For an amount whose mean lies in a range and whose variance is at most this.

    The mean of a function lies within half its greatest curvature times the variance of its value
    at the mean. Where that says little, concave bounds and Jensen's inequality take over.
    """
    cdef double inverse = 1 / size, high = at_most(mean.high * inverse, 1)
    cdef double low = at_most(mean.low * inverse, high), spread = variance * inverse * inverse
    cdef Interval slope = Interval(
        at_least(at_most(logistic_slope(low), logistic_slope(high)) - spread, 0),
        logistic_slope(clamp(0.5, low, high)),
    )
    cdef Interval curvature = Interval(
        at_most(logistic_curvature(low), logistic_curvature(at_most(high, 1 - MOST_CONVEX))),
        at_least(logistic_curvature(high), logistic_curvature(clamp(MOST_CONVEX, low, high))),
    )
    curvature = Interval(
        at_least(curvature.low - 3 * spread, -at_most(0.125 * high, 0.0963)),
        at_most(curvature.high + 3 * spread, logistic_curvature(at_most(high, MOST_CONVEX))),
    )
    curvature = plus(
        times_positive(curvature, squared(u.slope)),
        Interval(slope.low * u.concavity.low, slope.high * u.concavity.high),
    )
    return Change(
        size * u.slope.high * slope.high, Interval(size * curvature.low, size * curvature.high)
    )


cdef inline double concavity_of(double first, double last, Change amount) noexcept nogil:
    """For a weight that runs from `first` to `last`, times an amount."""
    return (
        2 * at_least(last - first, 0) * amount.fall
        - product(between(first, last), amount.curvature).low
    )


cdef inline loop find_variances(const Block* b, Lanes lanes, Shares* s) noexcept nogil:
    """No outcome changes by more than the factor `growth`, and nor does the difference of two."""
    cdef double mean, variance, reach
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean, variance = s.left.plain_mean[i], s.left.variance[i]
        variance = at_most(variance + mean * mean, s.odds.growth[i] * s.odds.growth[i] * variance)
        reach = at_least(
            steepest(economics_at(b, i, s.left.price[i])),
            steepest(economics_at(b, i, s.right.price[i])),
        )
        s.variance[i] = variance
        s.premium[i] = times(at_least(-b.risk.aversion[i], 0), reach * reach * variance)


cdef inline double weighted_variance_in(const Block* b, const Shares* s, int i) noexcept nogil:
    cdef bint is_unknown = b.risk.seeking[i] + b.risk.unbounded_weight[i] != 0
    return pick(is_unknown | (s.right.mean[i] <= 0), INFINITY, b.risk.heaviest[i] * s.variance[i])


cdef inline double limited_variance(const Block* b, const Shares* s, int i) noexcept nogil:
    """Of the sales. Without a penalty profit varies only with them, so its limit holds them."""
    cdef double net = economics_at(b, i, s.left.price[i]).net
    cdef double limit = s.odds.growth[i] * (term(b, codes.MAX_PROFIT_STD, i) + s.unlimited) / net
    return pick(has_no_penalty(b, i) & (net > 0), limit * limit, INFINITY)


cdef inline loop bound_sales(
    const Block* b, Lanes lanes, const double* incumbent, Shares* s
) noexcept nogil:
    """The terms in min(D, q) and in q. Profit is at most max(P, -k) D - C q, which bounds the
    order, and at most (p - c) min(D, q) + max(-k, 0) (D - q)+, which bounds the sales."""
    cdef double mean, needed, waiting, order, sold, filled, most, size, growth
    cdef double has_fill_rate = has(b, codes.MIN_FILL_RATE)
    cdef Economics first, last
    cdef Change sales
    cdef Steps u
    cdef int i
    for i in range(lanes.start, lanes.stop):
        first, last = economics_at(b, i, s.left.price[i]), economics_at(b, i, s.right.price[i])
        mean, size, growth, u = s.left.mean[i], s.odds.size[i], s.odds.growth[i], steps_in(s, i)
        needed, waiting = incumbent[i] - b.offset[i] - s.premium[i], at_least(-last.penalty, 0)
        order = at_least(at_least(last.net, waiting) * mean - needed, 0) / last.overage
        order = at_most(size, growth * at_most(order, b.order_high[i]))
        sold = at_least(needed - waiting * mean, 0) / (growth * (last.margin - waiting))
        # A fill rate calls for an order that has to be paid for.
        filled = term(b, codes.MIN_FILL_RATE, i) * has_fill_rate * s.right.plain_mean[i]
        filled = (needed + last.overage * filled) / (growth * last.net)
        sold = at_least(sold, pick(last.penalty >= 0, filled, 0))
        sold = pick((b.risk.seeking[i] == 0) & (sold > 0), sold, 0)
        most = s.left.sales_base[i] + times(s.left.sales_rate[i], limited_variance(b, s, i))
        most = at_most(mean, pick(b.risk.seeking[i] == 0, most, INFINITY))
        sales = change_of(Interval(sold, most), weighted_variance_in(b, s, i), size, u)
        s.order[i] = order / size
        s.concavity[i] = concavity_of(
            first.net + first.penalty, last.net + last.penalty, sales
        ) + concavity_of(
            s.left.order_multiplier[i] - first.overage, s.right.order_multiplier[i] - last.overage,
            change_of(Interval(sold, order), 0, size, u),
        )


cdef inline loop add_penalties(const Block* b, Lanes lanes, Shares* s) noexcept nogil:
    cdef double variance, first, last
    cdef Change demand
    cdef int i
    for i in range(lanes.start, lanes.stop):
        first = economics_at(b, i, s.left.price[i]).penalty
        last = economics_at(b, i, s.right.price[i]).penalty
        variance = weighted_variance_in(b, s, i)
        demand = change_of(
            Interval(pick(variance < INFINITY, s.right.mean[i], 0), s.left.mean[i]), variance,
            s.odds.size[i], steps_in(s, i),
        )
        s.concavity[i] += pick(has_no_penalty(b, i), 0, concavity_of(-first, -last, demand))


cdef inline loop add_fill_rates(const Block* b, Lanes lanes, Shares* s) noexcept nogil:
    """The term in nu. Demand and the shortage are each a share or the difference of two, whose
    derivatives in the log odds are at most its own size. The fill rate bounds the shortage's."""
    cdef double first, last, allowed, rates
    cdef Steps u
    cdef int i
    for i in range(lanes.start, lanes.stop):
        first, last, u = s.left.fill_multiplier[i], s.right.fill_multiplier[i], steps_in(s, i)
        allowed = (1 - term(b, codes.MIN_FILL_RATE, i)) * s.left.plain_mean[i]
        rates = 2 * fabs(last - first) * u.slope.high
        rates += at_least(first, last) * (u.slope.high * u.slope.high + u.concavity.high)
        s.concavity[i] += pick(first + last == 0, 0, allowed * (1 + s.odds.growth[i]) * rates)


cdef inline Interval parabola_over(Interval a, Interval b, double least) noexcept nogil:
    """The range of a (3 y^2 - 1) / 2 + b y, for y from `least` to 1."""
    cdef double mid_a = 0.5 * (a.low + a.high), mid_b = 0.5 * (b.low + b.high)
    cdef double radius = (a.high - mid_a) + (b.high - mid_b), turn = -mid_b / (3 * mid_a)
    turn = pick((turn > least) & (turn < 1), turn, 1)
    cdef Interval ends = between(mid_a + mid_b, mid_a * (1.5 * least * least - 0.5) + mid_b * least)
    turn = mid_a * (1.5 * turn * turn - 0.5) + mid_b * turn
    return Interval(at_most(ends.low, turn) - radius, at_least(ends.high, turn) + radius)


cdef inline Slopes slopes_of(double first, double last, double share, Steps u) noexcept nogil:
    """Where profit is a weight l times demand plus a constant, for shares up to the given one. With
    y = 1 - 2 share they are l, l' - l u' y, and l u'^2 (3 y^2 - 1) / 2 - (2 l' u' + l u'') y."""
    cdef Interval weight = between(first, last)
    cdef double rise = last - first, least = 1 - 2 * share
    cdef Interval fall = product(times_positive(weight, u.slope), Interval(least, 1))
    return Slopes(
        weight, Interval(rise - fall.high, rise - fall.low),
        parabola_over(
            times_positive(weight, squared(u.slope)),
            plus(scaled(u.slope, -2 * rise), times_positive(weight, u.concavity)), least,
        ),
    )


cdef inline loop add_variances(const Block* b, Lanes lanes, Shares* s) noexcept nogil:
    """(lambda Var f)'' = 2 lambda (Var f' + Cov(f, f'')) + 4 lambda' Cov(f, f'), and a covariance
    is the variance of demand times some product of the two functions' slopes."""
    cdef double variance, total
    cdef Economics first, last
    cdef Interval aversion, square
    cdef Slopes own, short
    cdef Steps u
    cdef int i
    for i in range(lanes.start, lanes.stop):
        first, last = economics_at(b, i, s.left.price[i]), economics_at(b, i, s.right.price[i])
        u = steps_in(s, i)
        own = slopes_of(first.net, last.net, s.order[i], u)
        short = slopes_of(-first.penalty, -last.penalty, 1, u)
        own = Slopes(
            hull(own.value, short.value), hull(own.first, short.first),
            hull(own.second, short.second),
        )
        aversion = between(s.left.aversion[i], s.right.aversion[i])
        square = Interval(0, magnitude(own.first) * magnitude(own.first))
        total = 2 * product(aversion, plus(square, product(own.value, own.second))).high
        total += 4 * scaled(
            product(own.value, own.first), s.right.aversion[i] - s.left.aversion[i]
        ).high
        variance = at_most(s.variance[i], limited_variance(b, s, i))
        s.concavity[i] += pick(magnitude(aversion) == 0, 0, variance * at_least(total, 0))


cdef inline void open_shares(const Block* b, Lanes lanes, Shares* s) noexcept nogil:
    """Once the two ends are set. Every lane in the range is written, here and below."""
    b.demand.form.enclose_log_odds(&b.demand, lanes, s.left.price, s.right.price, &s.odds)
    find_variances(b, lanes, s)


cdef inline void find_concavities(
    const Block* b, Lanes lanes, const double* incumbent, Shares* s
) noexcept nogil:
    s.unlimited = 0 if has(b, codes.MAX_PROFIT_STD) else INFINITY
    bound_sales(b, lanes, incumbent, s)
    if b.has_penalty:
        add_penalties(b, lanes, s)
    if has(b, codes.MIN_FILL_RATE):
        add_fill_rates(b, lanes, s)
    if b.has_aversion or has(b, codes.MAX_PROFIT_STD):
        add_variances(b, lanes, s)
