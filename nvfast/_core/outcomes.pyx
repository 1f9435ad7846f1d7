"""What an order leads to at the current price: figures, profit's distribution, elasticities."""

from libc.math cimport INFINITY, NAN, fabs, log

from . cimport codes
from .curves cimport curve_at
from .distribution cimport Tail
from .item cimport Law
from .law cimport (
    law_mean,
    law_quantile,
    law_split,
    law_tail,
    locate,
    set_price,
    to_quantity,
    to_stock_factor,
)
from .objective cimport expected_profit, objective_at, profit_std
from .special cimport at_least, at_most, clamp, split
from .spectra cimport Split


cdef double sales(Item* item, double quantity) noexcept nogil:
    cdef double x = locate(item, quantity, 1), mean = law_mean(item)
    cdef Tail t = law_tail(item, x)
    if x < mean:
        return quantity - item.law.scale * t.leftover
    return to_quantity(item, mean - t.shortage)


cdef void figures(Item* item, double quantity, double* out) noexcept nogil:
    """The ten figures of a Solution that follow price and quantity, in their order."""
    cdef double x = locate(item, quantity, 1), mean = to_quantity(item, law_mean(item))
    cdef Tail t = law_tail(item, x)
    out[0] = to_stock_factor(item, quantity)
    out[1] = objective_at(item, quantity, x)
    out[2] = expected_profit(item, quantity, x, &t)
    out[3] = profit_std(item, &t)
    out[4] = sales(item, quantity)
    out[5] = item.law.scale * t.leftover
    out[6] = item.law.scale * t.shortage
    out[7] = t.cdf
    out[8] = out[4] / mean if mean > 0 else 1 if t.shortage == 0 else NAN
    out[9] = law_split(item, locate(item, 0, -1)).below


cdef inline double profit(const Law* law, double quantity, double demand) noexcept nogil:
    cdef double slope = law.net if demand < quantity else -law.penalty
    return law.margin * quantity + (slope * (demand - quantity) if slope != 0 else 0)


cdef inline Split demand_split(Item* item, double demand, int side) noexcept nogil:
    return law_split(item, locate(item, demand, side))


cdef double profit_cdf(Item* item, double quantity, double target) noexcept nogil:
    """P(profit <= target), as the shares of demand below and above the order that qualify."""
    cdef Law* law = &item.law
    cdef double peak = law.margin * quantity, deficit = peak - target, total
    cdef Split at = demand_split(item, quantity, 1)
    if target != target:
        return NAN
    if fabs(target) == INFINITY:
        return target > 0
    if law.noise.has_atoms:  # a profit that is met within rounding is met
        deficit -= 1e-15 * (fabs(peak) + fabs(target))
    if deficit > 0:
        total = demand_split(item, quantity - deficit / law.net, 1).below if law.net > 0 else 0
        if law.penalty > 0:
            total += demand_split(item, quantity + deficit / law.penalty, -1).above
        return at_most(total, 1)
    total = 1
    if law.net < 0:
        total -= at_most(demand_split(item, quantity - deficit / law.net, -1).below, at.below)
    if law.penalty < 0:
        total = demand_split(item, quantity + deficit / law.penalty, 1).below - (1 - total)
    return clamp(total, 0, 1)


cdef double profit_at_level(Item* item, double quantity, double level) noexcept nogil:
    """The profit when demand is at the given quantile."""
    return profit(&item.law, quantity, to_quantity(item, law_quantile(item, level, 1 - level)))


cdef double profit_quantile(Item* item, double quantity, double level) noexcept nogil:
    """The least profit whose cdf reaches the level."""
    cdef double low = -INFINITY, high = INFINITY, middle
    if not 0 <= level <= 1:
        return NAN
    if item.law.net >= 0 >= item.law.penalty:  # profit rises with demand throughout
        return profit_at_level(item, quantity, level)
    if level == 0:
        return at_most(profit_at_level(item, quantity, 0), profit_at_level(item, quantity, 1))
    if level == 1 and not item.law.noise.has_atoms:
        low = to_quantity(item, law_quantile(item, 0, 1))
        high = to_quantity(item, law_quantile(item, 1, 0))
        middle = profit(&item.law, quantity, clamp(quantity, low, high))
        return at_least(middle, profit(&item.law, quantity, low))
    while True:
        middle = split(low, high)
        if not low < middle < high:
            return high
        if profit_cdf(item, quantity, middle) >= level * (1 - 4e-16):
            high = middle
        else:
            low = middle


cdef void elasticities(Item* item, double quantity, double* out) noexcept nogil:
    """The lost-sales-rate elasticity, and the price and quantity elasticities of sales."""
    cdef double price = item.law.price, x = locate(item, quantity, 1), sold = sales(item, quantity)
    cdef double shift, scale, weight
    cdef Tail t = law_tail(item, x)
    cdef int step
    out[2] = quantity * t.sf / sold
    if item.law.noise == &item.noise and not item.law.curved:
        shift = curve_at(&item.location, price).slope
        scale = curve_at(&item.scale, price).slope
        if item.form == codes.MOMENTS_NORMAL:
            scale /= 2 * item.law.scale
        out[0] = -price * t.pdf / t.sf * (shift + scale * x) / item.law.scale
        out[1] = -price * (shift * t.cdf + scale * (x * t.cdf - t.leftover)) / sold
    else:  # fourth-order differences in the logarithm of the price
        out[0] = out[1] = 0
        for step in range(-2, 3):
            if step:
                weight = (8 if step * step == 1 else -0.5) * step / 12e-4
                if not set_price(item, price * (1 + 1e-4 * step)):
                    out[0] = out[1] = NAN
                    return
                out[0] -= weight * log(demand_split(item, quantity, 1).above)
                out[1] -= weight * sales(item, quantity) / sold
    if item.noise.has_atoms:  # the lost-sales rate is a step function of price
        out[0] = NAN
