"""The objective at the current price. Each x is the quantity as a point of X (see item.pxd)."""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from . cimport codes
from .item cimport Law
from .law cimport law_mean, law_tail, law_var, locate, to_quantity, weighted_losses, weighted_mean
from .special cimport at_least, at_most
from .spectra cimport Split
from .two_tails cimport weighted_deficit


cdef inline double linear_profit(
    const Item* item, double quantity, double x, double mean, double leftover, double shortage
) noexcept nogil:
    """Mean profit, arranged so that the larger of the two losses is not cancelled."""
    cdef const Law* law = &item.law
    if x < mean:
        return law.margin * quantity - law.scale * (law.net * leftover + law.penalty * shortage)
    return law.margin * to_quantity(item, mean) - law.scale * (
        item.overage * leftover + (law.margin + law.penalty) * shortage
    )


cdef double expected_profit(Item* item, double quantity, double x, const Tail* t) noexcept nogil:
    return linear_profit(item, quantity, x, law_mean(item), t.leftover, t.shortage)


cdef inline double scaled_variance(const Item* item, const Tail* t, double unit) noexcept nogil:
    """The variance of profit over (unit * scale)^2. A side that costs nothing may be infinite."""
    cdef double net = item.law.net / unit, penalty = item.law.penalty / unit
    cdef double total = net * net * t.leftover_var if net != 0 else 0
    if penalty != 0:
        total += penalty * (penalty * t.shortage_var - 2 * net * t.leftover * t.shortage)
    return at_least(total, 0)


cdef inline double steepest(const Item* item) noexcept nogil:
    """The largest slope of profit in demand."""
    return at_least(at_least(fabs(item.law.net), fabs(item.law.penalty)), 1e-300)


cdef double profit_std(const Item* item, const Tail* t) noexcept nogil:
    cdef double unit = steepest(item)
    return unit * (item.law.scale * sqrt(scaled_variance(item, t, unit)))


cdef double mean_variance(Item* item, double quantity, double x, const Tail* t) noexcept nogil:
    cdef double value = expected_profit(item, quantity, x, t), std
    if item.risk.aversion == 0:
        return value
    std = profit_std(item, t)
    if std == INFINITY and item.noise.var == INFINITY:
        item.fault = codes.INFINITE_VARIANCE
        return NAN
    return value - item.risk.aversion * std * std


cdef double mean_variance_slope(const Item* item, const Tail* t) noexcept nogil:
    """The derivative of the mean-variance objective in the quantity, from the right."""
    cdef const Law* law = &item.law
    cdef double risk = law.net * t.sf * t.leftover - law.penalty * t.cdf * t.shortage
    risk = 2 * item.risk.aversion * (law.scale * risk) * (law.net + law.penalty)
    return (law.margin + law.penalty) * t.sf - item.overage * t.cdf - risk


cdef double objective_at(Item* item, double quantity, double x) noexcept nogil:
    cdef Law* law = &item.law
    cdef Tail t
    cdef Split losses
    if item.stopped or item.fault:
        return NAN
    if not item.risk.spectral:
        t = law_tail(item, x)
        return mean_variance(item, quantity, x, &t)
    if law.penalty > 0:
        return law.margin * quantity - law.scale * weighted_deficit(item, x)
    losses = weighted_losses(item, x)
    return linear_profit(item, quantity, x, weighted_mean(item), losses.below, losses.above)


cdef double objective(Item* item, double quantity) noexcept nogil:
    return objective_at(item, quantity, locate(item, quantity, 1))


cdef double upper_bound(Item* item) noexcept nogil:
    """A cheap bound on the objective over all orders in the current box.

    While a shortage forgoes profit, no order beats knowing demand, and the least order adds the
    cost of its leftovers. That function of demand is rising and concave, so its measure is at
    most its value at mean demand, or at the weighted mean for a risk seeker.
    """
    cdef Law* law = &item.law
    cdef double bound = INFINITY, mean, reach
    if law.margin + law.penalty >= 0 and (law.margin >= 0 or not item.risk.seeking):
        mean = to_quantity(item, weighted_mean(item) if item.risk.seeking else law_mean(item))
        bound = law.margin * mean - item.overage * at_least(item.order_low - mean, 0)
    if law.penalty >= 0 and law.net >= 0:
        reach = item.order_high if law.margin > 0 else item.order_low
        bound = at_most(bound, law.margin * reach if reach > -INFINITY else INFINITY)
    if item.risk.aversion < 0:
        reach = steepest(item) * (law.scale * sqrt(law_var(item)))
        bound -= item.risk.aversion * reach * reach
    return bound if bound == bound else INFINITY
