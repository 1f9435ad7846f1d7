# The function that a sample bounds the objective with: from the multipliers of its best order, from
# a seller who knew demand, or, where no order is allowed, from the limits that clash.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport Block, economics_of, has, has_no_penalty, term
from ..demand.curve cimport jet_in, store_jet
from ..demand.form cimport has_moving_mean, is_affine, is_curved
from ..demand.placing cimport to_quantity
from ..lanes cimport Lanes, Row, put
from ..limits.deviation cimport deviation_rises
from ..math.elementary cimport Jet, at_least, finite, loop, pick, stage, times
from ..noise.evaluate cimport tail_at
from ..noise.family cimport Noise, Tail, tail_in
from ..objective cimport weighted_losses
from ..order.best cimport Orders
from ..profit cimport (
    Economics,
    Losses,
    mean_profit,
    price_slope,
    steepest,
    underage,
    weighted_variance,
    with_multiplier,
)
from .samples cimport (
    EXCLUDED,
    LOOSE,
    ONLY_BOUNDED,
    TIGHT,
    UNKNOWN,
    WITHOUT_RISK,
    WITH_BEST_ORDER,
    Samples,
    SearchState,
)
from .variation cimport has_variation_bound


cdef inline loop begin_samples(
    const Block* b, Lanes lanes, const double* defined, const SearchState* state, Samples* s,
    double* wanted,
) noexcept nogil:
    """No order beats knowing demand. A risk seeker adds at most a premium for all its variance.

    Demand is then worth the margin, or less beyond the greatest order, or more below the least.
    """
    cdef const double* plain = &b.demand.variable.mean[0]
    cdef double skims = not b.demand.form.is_floored  # whose bound needs both ends evaluated
    cdef double risky = state.aim != WITHOUT_RISK, mean
    # Where the price shapes the noise, only the plain mean of X stays the same.
    cdef double weighed = is_affine(&b.demand) or is_curved(&b.demand)
    cdef double any_order = state.aim == WITH_BEST_ORDER, weight, scale, premium, bound
    cdef double boxed = any_order and not has_moving_mean(&b.demand), demand
    cdef Economics e
    cdef bint known
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, scale = economics_of(b, i), b.demand.scale.value[i]
        mean = pick(risky * (weighed + b.risk.seeking[i]) != 0, b.risk.mean[i], plain[i])
        demand = b.demand.location.value[i] + scale * mean
        weight = pick(boxed * (b.order_low[i] - demand) > 0, e.net, e.margin)
        weight = at_least(
            pick(boxed * (demand - b.order_high[i]) > 0, 0, weight), at_least(-e.penalty, 0)
        )
        premium = steepest(e) * at_least(-b.risk.aversion[i], 0) * scale * steepest(e)
        premium = times(premium, b.demand.variable.variance[i])
        s.location_weight[i], s.scale_weight[i] = weight, weight * mean + premium
        bound = (
            boxed * (e.margin - weight) * pick(weight < e.margin, b.order_high[i], b.order_low[i])
        )
        bound += weight * demand + premium * scale + b.offset[i]
        known = (defined[i] != 0) & (e.net >= 0) & finite(bound)
        known &= (any_order != 0) | (weight == e.margin)
        s.bound[i], s.aversion[i] = pick(known, bound, INFINITY), b.risk.aversion[i]
        s.mean[i] = pick(defined[i] != 0, mean, NAN)
        wanted[i] = pick(
            (skims * state.may_only_bound[i] != 0) & (s.bound[i] < state.incumbent[i]), 0,
            defined[i]
        )
        s.kind[i] = pick(known, pick(wanted[i] != 0, LOOSE, ONLY_BOUNDED), UNKNOWN)
    for i in range(lanes.start, lanes.stop):
        s.price[i], s.value[i], s.slope[i] = b.price[i], -INFINITY, NAN
        s.slack[i], s.cdf[i], s.point[i] = -INFINITY, 0, NAN
        store_jet(&s.location, i, jet_in(&b.demand.location, i))
        store_jet(&s.scale, i, jet_in(&b.demand.scale, i))
    if not is_affine(&b.demand):
        for i in range(lanes.start, lanes.stop):
            s.order_multiplier[i] = s.fill_multiplier[i] = s.sales_rate[i] = 0
            s.sales_base[i] = plain[i]
            s.plain_mean[i], s.variance[i] = plain[i], b.demand.variable.variance[i]


cdef inline double unit_lagrangian(const Block* b, int i, const Orders* o) noexcept nogil:
    """The part of the Lagrangian that the scale multiplies, but for the multiplier on the
    shortage."""
    cdef Economics e = with_multiplier(economics_of(b, i), o.lagrangian.order_multiplier[i])
    cdef Losses losses = weighted_losses(b, i)
    cdef double scale = b.demand.scale.value[i]
    # A greatest order may lie far below demand, where the shortage is huge and has no weight.
    cdef double value = pick(
        o.lagrangian.order_multiplier[i] < 0,
        e.margin * b.risk.mean[i] - e.overage * losses.leftover - underage(e) * losses.shortage,
        mean_profit(e, losses),
    )
    value = pick(b.weighted.two_tailed[i] != 0, e.margin * b.x[i] - b.weighted.deficit[i], value)
    return value - weighted_variance(e, 1, o.lagrangian.aversion[i] * scale, tail_in(&b.tails, i))


cdef inline loop take_orders(
    Block* b, Lanes lanes, const Orders* o, const double* usable, Samples* s
) noexcept nogil:
    """`usable` flags the lanes whose multipliers the bounds can use."""
    cdef const Noise* n = b.demand.variable
    cdef double scaled = b.demand.scale_curve.shape != NULL
    cdef double fill_multiplier, missed, spare, slope, weight, mean
    cdef Economics e
    cdef Losses losses
    cdef Jet location, scale
    cdef bint tight
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, t = (
            with_multiplier(economics_of(b, i), o.lagrangian.order_multiplier[i]),
            tail_in(&b.tails, i)
        )
        location, scale, losses = jet_in(&s.location, i), jet_in(&s.scale, i), weighted_losses(b, i)
        fill_multiplier, missed = (
            o.lagrangian.fill_multiplier[i], 1 - term(b, codes.MIN_FILL_RATE, i)
        )
        spare = missed * n.mean[i] - t.shortage
        slope = price_slope(e, location, scale, losses, o.lagrangian.aversion[i], t)
        put(
            lanes, s.slope, i,
            slope + fill_multiplier * (missed * location.slope + spare * scale.slope)
        )
        weight = unit_lagrangian(b, i, o) + fill_multiplier * spare + o.leeway[i] / scale.value
        mean = pick(o.mean[i] == o.mean[i], o.mean[i], losses.sales + losses.shortage)
        tight = (usable[i] * lanes.live[i] != 0) & (o.bounding[i] != 0)
        tight &= finite(weight + o.value[i] + losses.leftover)
        # Where the scale all but vanishes, the point is so far out that rounding swamps its weight,
        # and a scan sees only values that are all alike.
        tight &= (scaled == 0) | (fabs(b.x[i]) <= 1e6 * (fabs(n.mean[i]) + n.spread[i]))
        tight &= (o.scanned[i] == 0) | (scale.value > 1e-90)
        s.kind[i] = pick(tight, pick(o.excess[i] > 0, LOOSE, TIGHT), s.kind[i])
        s.bound[i] = pick(tight, o.value[i] + o.leeway[i] + o.excess[i], s.bound[i])
        s.location_weight[i] = pick(
            tight, e.margin + fill_multiplier * missed, s.location_weight[i]
        )
        s.scale_weight[i] = pick(tight, weight, s.scale_weight[i])
        s.aversion[i] = pick(tight, o.lagrangian.aversion[i], s.aversion[i])
        s.mean[i] = pick(tight & (b.weighted.two_tailed[i] != 0), mean, s.mean[i])
        put(lanes, s.value, i, o.value[i])
        put(lanes, s.quantity, i, o.quantity[i])
        put(lanes, s.cdf, i, t.cdf)
        tight &= (o.excess[i] + b.risk.seeking[i] == 0) & (e.overage >= 0) & (e.net >= 0)
        s.point[i] = pick(tight & has_no_penalty(b, i), b.x[i], s.point[i])


cdef inline bint may_be_tight(const Block* b, int i, double aversion) noexcept nogil:
    """Whether the bounds can use the multipliers of the current order."""
    if b.weighted.two_tailed[i]:
        return False
    if b.demand.form.is_floored:
        return aversion == 0 or (aversion > 0 and has_no_penalty(b, i))
    if b.demand.variable.spread[i] == 0:
        return False
    if b.demand.form.enclose_log_odds != NULL:
        return True
    # The point of X that a service level asks for moves with the shape.
    return has_variation_bound(b) and not (
        has(b, codes.MIN_SERVICE_LEVEL) or b.risk.seeking[i] or b.risk.unbounded_weight[i]
        or (b.demand.has_mesh and has(b, codes.MAX_PROFIT_STD))  # a hundred meshes for an item
    )


cdef inline stage take_shaped_orders(
    Block* b, Lanes lanes, int aim, const Orders* o, Samples* s
) noexcept nogil:
    """The same where X is not the noise. The slope in the price is then not known."""
    cdef Row usable
    cdef int i
    for i in range(lanes.start, lanes.stop):
        usable[i] = aim == WITH_BEST_ORDER and o.excess[i] == 0
        usable[i] *= may_be_tight(b, i, o.lagrangian.aversion[i])
    take_orders(b, lanes, o, usable, s)
    for i in range(lanes.start, lanes.stop):
        s.slope[i] = NAN
        if lanes.live[i] and s.kind[i] == TIGHT:
            s.order_multiplier[i] = o.lagrangian.order_multiplier[i]
            s.fill_multiplier[i] = o.lagrangian.fill_multiplier[i]
            if b.allowed.capped[i] and b.tails.leftover[i] > 0:
                s.sales_rate[i] = 0.5 / b.tails.leftover[i]
                s.sales_base[i] = b.x[i] - b.tails.leftover[i]
                s.sales_base[i] -= s.sales_rate[i] * b.tails.leftover_var[i]


cdef inline void unfloor(const Block* b, Lanes lanes, Samples* s) noexcept nogil:
    """Put the bounding function of floored demand in terms of its two curves."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(&s.location, i, jet_in(&b.demand.unfloored, i))
        s.scale_weight[i] -= s.location_weight[i] * s.location.value[i] / s.scale.value[i]


cdef inline void set_exclusion(
    Samples* s, int i, double bound, double location_weight, double scale_weight, double aversion
) noexcept nogil:
    if bound < 0 and finite(bound + location_weight + scale_weight):
        s.kind[i], s.bound[i], s.aversion[i], s.mean[i] = EXCLUDED, bound, aversion, 0
        s.location_weight[i], s.scale_weight[i] = location_weight, scale_weight


cdef inline void exclude(Block* b, int i, Samples* s) noexcept nogil:
    """Show why no order is allowed: a service constraint lies above the box, or above the
    deviation's limit."""
    cdef double x = b.allowed.low[i], scale = s.scale.value[i], fill_multiplier = 0, variance
    cdef double missed = 1 - term(b, codes.MIN_FILL_RATE, i)
    cdef double limit = term(b, codes.MAX_PROFIT_STD, i)
    cdef double spare = b.order_high[i] - to_quantity(&b.demand, i, x)
    cdef Economics e = economics_of(b, i)
    cdef Tail t = tail_at(b.demand.variable, i, x)
    if b.allowed.raised[i] and spare < 0:
        fill_multiplier = 1 / t.sf if x > b.allowed.steady_low[i] else 0
        set_exclusion(
            s,
            i,
            spare,
            fill_multiplier * missed - 1,
            times(fill_multiplier, missed * b.demand.variable.mean[i] - t.shortage) - x,
            0,
        )
    elif x <= b.allowed.steady_low[i] and e.penalty == 0 and deviation_rises(e):
        variance = weighted_variance(e, 1, scale, t)
        set_exclusion(s, i, limit * limit - scale * variance, 0, -variance, 1)
