# The economics, as functions of a point. Nothing else in the core knows what a sale earns.
#
# With W = (q - D)+ and L = (D - q)+, profit is
#     margin q - net W - penalty L  =  margin min(q, D) - overage W - penalty L.

from libc.math cimport fabs, sqrt

from .math.elementary cimport Jet, Split, at_least, pick, sparse, times
from .noise.family cimport Tail


cdef struct Economics:
    double margin      # p - c
    double overage     # c - v
    double net         # p - v
    double penalty     # k
    double backorders  # beta, by which k falls for each unit of price


cdef struct Losses:  # the expectations that profit is linear in, in any one unit
    double sales, leftover, shortage


cdef inline double penalty_at_zero(
    double cost, double penalty, double backorders, double premium
) noexcept nogil:
    """k = (1 - beta) s - beta (p - c - omega), at a price of zero."""
    return (1 - backorders) * penalty + backorders * (cost + premium)


cdef inline Economics economics(
    double price, double cost, double salvage, double base_penalty, double backorders
) noexcept nogil:
    return Economics(
        price - cost, cost - salvage, price - salvage, base_penalty - backorders * price, backorders
    )


cdef inline Economics without_penalty(Economics e) noexcept nogil:
    """For lanes that have none. The formulas that are inlined on this lose their terms in k."""
    return Economics(e.margin, e.overage, e.net, 0, 0)


cdef inline Economics with_multiplier(Economics e, double amount) noexcept nogil:
    """The economics if each unit ordered cost this much less."""
    return Economics(e.margin + amount, e.overage - amount, e.net, e.penalty, e.backorders)


cdef inline double underage(Economics e) noexcept nogil:
    """What a unit of unmet demand forgoes."""
    return e.margin + e.penalty


cdef inline double steepest(Economics e) noexcept nogil:
    """The largest slope of profit in demand."""
    return at_least(at_least(fabs(e.net), fabs(e.penalty)), 1e-300)


cdef inline Split critical_ratio(Economics e) noexcept nogil:
    cdef double inverse = 1 / (underage(e) + e.overage)
    return Split(underage(e) * inverse, e.overage * inverse)


cdef inline double mean_profit(Economics e, Losses losses) noexcept nogil:
    return (
        sparse(e.margin, losses.sales)
        - e.overage * losses.leftover
        - times(e.penalty, losses.shortage)
    )


cdef inline double mean_profit_of(Economics e, double quantity, Losses losses) noexcept nogil:
    """The same for a known order. Near the salvage value the sales cancel the leftover, which can
    both be huge, so there it is taken from the first form of profit."""
    cdef bint cancels = fabs(e.net) < 0.5 * e.overage
    return (
        sparse(e.margin, pick(cancels, quantity, losses.sales))
        - sparse(pick(cancels, e.net, e.overage), losses.leftover)
        - times(e.penalty, losses.shortage)
    )


cdef inline double realised_profit(Economics e, double quantity, double demand) noexcept nogil:
    return pick(
        demand < quantity, times(e.net, demand) - e.overage * quantity,
        e.margin * quantity - times(e.penalty, demand - quantity),
    )


cdef inline double covariance(Split one, Split other, Tail t) noexcept nogil:
    """Cov(one.below W + one.above L, other.below W + other.above L). An idle side may overflow."""
    return (
        times(one.below, times(other.below, t.leftover_var))
        + times(one.above, times(other.above, t.shortage_var))
        - sparse(one.below * t.leftover, sparse(other.above, t.shortage))
        - sparse(other.below * t.leftover, sparse(one.above, t.shortage))
    )


cdef inline Split exposure(Economics e, double scale) noexcept nogil:
    """What profit loses for each unit of W and of L, when those are in units of the scale."""
    return Split(scale * e.net, sparse(scale, e.penalty))


cdef inline double weighted_variance(
    Economics e, double scale, double weight, Tail t
) noexcept nogil:
    """weight * Var profit, in an order of operations that does not overflow early."""
    return covariance(exposure(e, weight * scale), exposure(e, scale), t)


cdef inline double profit_std(Economics e, double scale, Tail t) noexcept nogil:
    cdef double unit = steepest(e)
    return unit * (scale * sqrt(at_least(weighted_variance(e, 1 / unit, 1, t), 0)))


cdef inline double caution(Economics e, double scale, double aversion) noexcept nogil:
    """The factor with which aversion enters the slope in the order."""
    return 2 * aversion * scale * (e.net + e.penalty)


cdef inline Split stakes(Economics e, double factor, Tail t) noexcept nogil:
    """What one more unit loses if it is left over, and gains if it is sold, given `caution`.

    The slope of mean-variance in the order is sf * above - cdf * below.
    """
    return Split(
        e.overage - factor * times(e.penalty, t.shortage), underage(e) - factor * e.net * t.leftover
    )


cdef inline double variance_growth(Economics e, Tail t) noexcept nogil:
    """The slope of the variance in the order, over `caution` at an aversion of 1."""
    return e.net * t.sf * t.leftover - sparse(e.penalty, t.cdf * t.shortage)


cdef inline double order_slope(Economics e, Split weight, double factor, Tail t) noexcept nogil:
    """The slope of the objective in the order, from the right. `weight` is the distorted cdf."""
    return (
        underage(e) * weight.above - e.overage * weight.below - times(factor, variance_growth(e, t))
    )


cdef inline double order_jump(Economics e, double factor, Tail t) noexcept nogil:
    """How far that slope drops for each unit of probability that the order passes."""
    return e.net + e.penalty - times(factor, e.net * t.leftover + e.penalty * t.shortage)


cdef inline double order_curvature(
    Economics e, double density, double factor, Tail t
) noexcept nogil:
    """The derivative of that slope in x. `density` is the distorted one."""
    return -density * order_jump(e, factor, t) - factor * (e.net + e.penalty) * t.cdf * t.sf


cdef inline double unit_price_slope(Economics e, Losses losses) noexcept nogil:
    """The slope of `mean_profit` in the price, with demand held."""
    return losses.sales + sparse(e.backorders, losses.shortage)


cdef inline Split exposure_slope(Economics e, double scale, double slope) noexcept nogil:
    return Split(
        sparse(slope, e.net) + scale, sparse(slope, e.penalty) - sparse(scale, e.backorders)
    )


cdef inline double price_slope(
    Economics e, Jet location, Jet scale, Losses losses, double aversion, Tail t
) noexcept nogil:
    """The slope of the objective in the price, at a stock factor. The losses are those of X."""
    cdef Split change = exposure_slope(e, scale.value, scale.slope)
    return (
        location.value
        + sparse(e.margin, location.slope)
        + sparse(scale.slope, mean_profit(e, losses))
        + scale.value * unit_price_slope(e, losses)
        - 2 * covariance(exposure(e, aversion * scale.value), change, t)
    )


cdef inline double price_curvature(
    Economics e, Jet location, Jet scale, Losses losses, double aversion, Tail t
) noexcept nogil:
    """The second derivative in the price, where profit has one tail or no spectrum."""
    cdef Split change = exposure_slope(e, scale.value, scale.slope)
    cdef Split curvature = exposure_slope(e, 2 * scale.slope, scale.curvature)
    return (
        2 * location.slope + e.margin * location.curvature
        + scale.curvature * mean_profit(e, losses)
        + 2 * scale.slope * unit_price_slope(e, losses)
        - 2 * covariance(Split(aversion * change.below, aversion * change.above), change, t)
        - 2 * covariance(exposure(e, aversion * scale.value), curvature, t)
    )


cdef inline Jet straight_profile(
    Economics e, Jet location, Losses losses, double aversion, Tail t
) noexcept nogil:
    """For additive linear demand, the objective at a stock factor is this parabola in the price."""
    cdef Split change = exposure_slope(e, 1, 0)
    return Jet(
        sparse(e.margin, location.value)
        + mean_profit(e, losses)
        - weighted_variance(e, 1, aversion, t),
        price_slope(e, location, Jet(1, 0, 0), losses, aversion, t),
        2 * (location.slope - times(aversion, covariance(change, change, t))),
    )


cdef inline double cross_slope(
    Economics e, Jet scale, Split weight, double aversion, Tail t
) noexcept nogil:
    """The mixed derivative in the price and the stock factor, on the same terms."""
    cdef double factor = caution(e, scale.value, aversion), kept = 1 - e.backorders
    cdef double change = 2 * aversion * (scale.slope * (e.net + e.penalty) + scale.value * kept)
    return scale.slope * order_slope(e, weight, factor, t) + scale.value * (
        kept * weight.above - times(change, variance_growth(e, t))
        - times(factor, t.sf * t.leftover + e.backorders * t.cdf * t.shortage)
    )
