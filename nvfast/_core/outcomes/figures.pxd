# The figures of a decision at the current price, and its elasticities.

from libc.math cimport NAN, log

from ..block cimport Block, Results, economics_of
from ..demand.form cimport is_affine
from ..demand.placing cimport find_stock_factors, locate, to_quantity
from ..lanes cimport Lanes, Row, is_empty, only
from ..math.elementary cimport loop, pick
from ..noise.evaluate cimport tail_at, tails_at
from ..noise.family cimport Tail, capped_mean, tail_in
from ..objective cimport in_units, set_prices, value_orders
from ..profit cimport Losses, mean_profit_of, profit_std

cdef enum:  # the figures, in the order of a Solution
    STOCK_FACTOR
    OBJECTIVE
    EXPECTED_PROFIT
    PROFIT_STD
    EXPECTED_SALES
    EXPECTED_LEFTOVER
    EXPECTED_SHORTAGE
    SERVICE_LEVEL
    FILL_RATE
    NEGATIVE_DEMAND

cdef enum:  # the elasticities
    LOST_SALES_BY_PRICE
    SALES_BY_PRICE
    SALES_BY_QUANTITY


cdef inline Losses losses_of(
    const Block* b, int i, double quantity, double x, Tail t
) noexcept nogil:
    cdef double sales = capped_mean(x, b.demand.variable.mean[i], t)
    return in_units(b, i, quantity, Losses(sales, t.leftover, t.shortage))


cdef inline loop find_figures(
    Block* b, Lanes lanes, const double* quantity, Results* r
) noexcept nogil:
    """The ten figures of a Solution that follow price and quantity, in their order."""
    cdef Losses losses
    cdef double mean
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        t, mean = tail_in(&b.tails, i), to_quantity(&b.demand, i, b.demand.variable.mean[i])
        losses = losses_of(b, i, quantity[i], b.x[i], t)
        r.value[EXPECTED_PROFIT][i] = (
            mean_profit_of(economics_of(b, i), quantity[i], losses) + b.offset[i]
        )
        r.value[PROFIT_STD][i] = profit_std(economics_of(b, i), b.demand.scale.value[i], t)
        r.value[EXPECTED_SALES][i], r.value[EXPECTED_LEFTOVER][i] = losses.sales, losses.leftover
        r.value[EXPECTED_SHORTAGE][i] = losses.shortage
        r.value[SERVICE_LEVEL][i] = t.cdf
        r.value[FILL_RATE][i] = pick(mean > 0, losses.sales / mean, pick(t.shortage == 0, 1, NAN))
        b.x[i] = locate(&b.demand, i, 0, -1)


cdef inline void figures(Block* b, Lanes lanes, const double* quantity, Results* r) noexcept nogil:
    cdef int i
    find_stock_factors(&b.demand, lanes, quantity, r.value[STOCK_FACTOR])
    value_orders(b, lanes, quantity, r.value[OBJECTIVE])
    find_figures(b, lanes, quantity, r)
    tails_at(b.demand.variable, lanes, b.x, &b.tails)
    for i in range(lanes.start, lanes.stop):
        r.value[NEGATIVE_DEMAND][i] = b.tails.cdf[i]


cdef inline void elasticities(Block* b, int i, double quantity, Results* r) noexcept nogil:
    """The lost-sales-rate elasticity, and the price and quantity elasticities of sales."""
    cdef double price = b.price[i], x = locate(&b.demand, i, quantity, 1), lost = 0, sales = 0
    cdef Tail t = tail_at(b.demand.variable, i, x)
    cdef double sold = losses_of(b, i, quantity, x, t).sales, weight
    cdef double shift = b.demand.location.slope[i], stretch = b.demand.scale.slope[i]
    cdef Row prices, defined
    cdef int step
    r.value[SALES_BY_QUANTITY][i] = quantity * t.sf / sold
    if is_affine(&b.demand):
        lost = -price * t.pdf / t.sf * (shift + stretch * x) / b.demand.scale.value[i]
        sales = -price * (shift * t.cdf + stretch * (x * t.cdf - t.leftover))
    else:  # fourth-order differences in the logarithm of the price
        for step in range(-2, 3):
            if step == 0:
                continue
            weight = (8 if step * step == 1 else -0.5) * step / 12e-4
            prices[i] = price * (1 + 1e-4 * step)
            if is_empty(set_prices(b, only(i), prices, defined)):
                lost = sales = NAN
                break
            x = locate(&b.demand, i, quantity, 1)
            t = tail_at(b.demand.variable, i, x)
            lost -= weight * log(t.sf)
            sales -= weight * losses_of(b, i, quantity, x, t).sales
    # With atoms the lost-sales rate is a step function of the price.
    r.value[LOST_SALES_BY_PRICE][i] = NAN if b.demand.noise.atoms[i] else lost
    r.value[SALES_BY_PRICE][i] = sales / sold
