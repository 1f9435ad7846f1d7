# What the search learns at one price.
#
# Besides its value, a sample holds a function of the form
#     location_weight * location + scale_weight * scale + a constant
# that bounds the objective there. cells.pxd joins two of those into a bound between the prices.

from libc.math cimport INFINITY, NAN, ceil, fabs, floor

from .. cimport codes
from ..block cimport Block, economics_of, has, term
from ..demand.curve cimport Jets, jet_in, store_jet
from ..demand.form cimport is_affine, is_curved
from ..demand.placing cimport from_stock_factor, least_scale, to_quantity
from ..lanes cimport Lanes, Row, among, any_set, is_empty, put
from ..limits.deviation cimport deviation_rises
from ..limits.floors cimport fill_point_moves
from ..limits.orders cimport floor_rounding
from ..limits.prices cimport has_ladder
from ..math.elementary cimport Jet, at_least, at_most, clamp, finite, loop, pick, times
from ..math.normal cimport normal_sf
from ..noise.evaluate cimport tail_at, tails_at
from ..noise.family cimport Tail, tail_in
from ..noise.inverses cimport quantile
from ..objective cimport evaluate, find_objectives, set_prices, value_orders, weighted_losses
from ..profit cimport (
    Economics,
    Losses,
    mean_profit,
    price_slope,
    steepest,
    subsidised,
    underage,
    weighted_variance,
)
from .order cimport Orders, best_orders

cdef enum:  # what is maximised over the prices
    WITH_BEST_ORDER
    AT_STOCK_FACTOR  # the one in the ARGUMENT term
    AT_SCORE         # the quantile of X at the normal score in that term
    WITHOUT_RISK     # (p - c) E D

cdef enum:  # kinds of sample
    TIGHT     # its bound is its value
    SKIMMED   # not evaluated: even a seller who knew demand would fall short of the best here
    LOOSE     # evaluated, but with only that bound
    EXCLUDED  # infeasible: its function is negative, and bounds the slack of a limit
    UNKNOWN   # it bounds nothing

cdef enum:
    FIELDS = 18


cdef struct Samples:  # FIELDS rows
    Row price, kind, value, quantity, slope, slack, mark
    Row bound, location_weight, scale_weight, aversion, mean
    Jets location, scale


cdef struct Survey:
    # How the samples are to be taken, and the least upper bound that is known at the prices whose
    # objective overflowed.
    int aim
    Row rival, may_skim, doubt


cdef inline loop begin_samples(
    const Block* b, Lanes lanes, const double* defined, const Survey* survey, Samples* s,
    double* wanted,
) noexcept nogil:
    """No order beats knowing demand. A risk seeker adds at most a premium for all its variance.

    Demand is then worth the margin, or less beyond the greatest order, or more below the least.
    """
    cdef const double* mean = &b.risk.mean[0]
    cdef double any_order = survey.aim == WITH_BEST_ORDER, weight, scale, premium, bound
    cdef double boxed = any_order and not is_curved(&b.demand), demand
    cdef Economics e
    cdef bint known
    cdef int i
    if survey.aim == WITHOUT_RISK or not (
        is_affine(&b.demand) or is_curved(&b.demand) or any_set(lanes, b.risk.seeking)
    ):
        mean = &b.demand.variable.mean[0]  # which does not move with the price
    for i in range(lanes.start, lanes.stop):
        e, scale = economics_of(b, i), b.demand.scale.value[i]
        demand = b.demand.location.value[i] + scale * mean[i]
        weight = pick(boxed * (b.order_low[i] - demand) > 0, e.net, e.margin)
        weight = at_least(pick(boxed * (demand - b.order_high[i]) > 0, 0, weight), at_least(-e.penalty, 0))
        premium = steepest(e) * at_least(-b.risk.aversion[i], 0) * scale * steepest(e)
        premium = times(premium, b.demand.variable.variance[i])
        s.location_weight[i], s.scale_weight[i] = weight, weight * mean[i] + premium
        bound = boxed * (e.margin - weight) * pick(weight < e.margin, b.order_high[i], b.order_low[i])
        bound += weight * demand + premium * scale
        known = (defined[i] != 0) & (e.net >= 0) & finite(bound)
        known &= (any_order != 0) | (weight == e.margin)
        s.bound[i], s.aversion[i] = pick(known, bound, INFINITY), b.risk.aversion[i]
        s.mean[i] = pick(defined[i] != 0, mean[i], NAN)
        wanted[i] = pick((survey.may_skim[i] != 0) & (s.bound[i] < survey.rival[i]), 0, defined[i])
        s.kind[i] = pick(known, pick(wanted[i] != 0, LOOSE, SKIMMED), UNKNOWN)
    for i in range(lanes.start, lanes.stop):
        s.price[i], s.value[i], s.slope[i], s.slack[i], s.mark[i] = b.price[i], -INFINITY, NAN, -INFINITY, 0
        store_jet(&s.location, i, jet_in(&b.demand.location, i))
        store_jet(&s.scale, i, jet_in(&b.demand.scale, i))


cdef inline loop take_orders(Block* b, Lanes lanes, const Orders* o, Samples* s) noexcept nogil:
    cdef double affine = is_affine(&b.demand), fine, missed, per_unit, scale, moved
    cdef double scaled = b.demand.scale_curve.shape != NULL
    cdef Economics e
    cdef Losses losses
    cdef Jet location
    cdef bint tight
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e = subsidised(economics_of(b, i), o.lagrangian.subsidy[i])
        t, losses, scale = tail_in(&b.tails, i), weighted_losses(b, i), s.scale.value[i]
        fine, missed = o.lagrangian.fine[i], 1 - term(b, codes.MIN_FILL_RATE, i)
        location, moved = jet_in(&s.location, i), missed * b.demand.variable.mean[i] - t.shortage
        s.slope[i] = pick(lanes.live[i] != 0, fine * (missed * location.slope + s.scale.slope[i] * moved) + price_slope(
            e, location, jet_in(&s.scale, i), losses, o.lagrangian.aversion[i], t
        ), NAN)
        # A limit can hold the order far from demand, where one of the losses has no weight.
        per_unit = pick(
            (o.lagrangian.subsidy[i] < 0) & (b.weighted.two_tailed[i] == 0),
            e.margin * b.risk.mean[i] - e.overage * losses.leftover - underage(e) * losses.shortage,
            mean_profit(e, losses),
        )
        per_unit = pick(b.weighted.two_tailed[i] != 0, e.margin * b.x[i] - b.weighted.deficit[i], per_unit)
        per_unit += fine * moved + o.leeway[i] / scale
        per_unit -= weighted_variance(e, 1, o.lagrangian.aversion[i] * scale, t)
        tight = (affine * lanes.live[i] != 0) & (o.bounding[i] != 0) & finite(per_unit + o.value[i] + losses.leftover)
        # Where the scale all but vanishes, a multiplier's rounding would swamp its weight.
        moved = fabs(b.demand.variable.mean[i]) + b.demand.variable.spread[i]
        tight &= (scaled * o.lagrangian.subsidy[i] == 0) | (fabs(b.x[i]) <= 1e6 * moved)
        s.kind[i] = pick(tight, TIGHT, s.kind[i])
        s.bound[i] = pick(tight, o.value[i] + o.leeway[i], s.bound[i])
        s.location_weight[i] = pick(tight, e.margin + fine * missed, s.location_weight[i])
        s.scale_weight[i] = pick(tight, per_unit, s.scale_weight[i])
        s.aversion[i] = pick(tight, o.lagrangian.aversion[i], s.aversion[i])
        moved = pick(o.mean[i] == o.mean[i], o.mean[i], losses.sales + losses.shortage)
        s.mean[i] = pick(tight & (b.weighted.two_tailed[i] != 0), moved, s.mean[i])
        put(lanes, s.value, i, o.value[i])
        put(lanes, s.quantity, i, o.quantity[i])
        put(lanes, s.mark, i, pick((b.order_low[i] > 0) | finite(b.order_high[i]), t.cdf, 0))


cdef inline void set_exclusion(
    Samples* s, int i, double bound, double location_weight, double scale_weight, double aversion
) noexcept nogil:
    if bound < 0 and finite(bound + location_weight + scale_weight):
        s.kind[i], s.bound[i], s.aversion[i], s.mean[i] = EXCLUDED, bound, aversion, 0
        s.location_weight[i], s.scale_weight[i] = location_weight, scale_weight


cdef inline void exclude(Block* b, int i, Samples* s) noexcept nogil:
    """Show why no order is allowed: a floor lies above the box, or above the deviation's limit."""
    cdef double x = b.allowed.low[i], scale = s.scale.value[i], fine = 0, variance
    cdef double missed = 1 - term(b, codes.MIN_FILL_RATE, i), limit = term(b, codes.MAX_PROFIT_STD, i)
    cdef double spare = b.order_high[i] - to_quantity(&b.demand, i, x)
    cdef Economics e = economics_of(b, i)
    cdef Tail t = tail_at(b.demand.variable, i, x)
    if b.allowed.raised[i] and spare < 0:
        fine = 1 / t.sf if x > b.allowed.steady_low[i] else 0
        set_exclusion(
            s, i, spare, fine * missed - 1, times(fine, missed * b.demand.variable.mean[i] - t.shortage) - x, 0
        )
    elif x <= b.allowed.steady_low[i] and e.penalty == 0 and deviation_rises(e):
        variance = weighted_variance(e, 1, scale, t)
        set_exclusion(s, i, limit * limit - scale * variance, 0, -variance, 1)


cdef inline void round_to_packs(
    Block* b, Lanes lanes, const Orders* o, const double* rival, Samples* s
) noexcept nogil:
    """Where the prices are listed and the objective has one peak, a pack next to it is best."""
    cdef Row wanted, allowed, quantity, value
    cdef double pack, slack
    cdef Lanes some
    cdef int i, side
    cdef double listed = has_ladder(b)
    for i in range(lanes.start, lanes.stop):
        pack = term(b, codes.PACK_SIZE, i)
        wanted[i] = pick(
            (pack > 1e-12 * o.quantity[i]) & (o.one_peak[i] != 0) & (o.value[i] > rival[i])
            & (listed + (b.price_low[i] == b.price_high[i]) != 0) & (o.value[i] < INFINITY)
            & (floor(o.quantity[i] / pack + 0.5) * pack != o.quantity[i]), lanes.live[i], 0,
        )
    for i in range(lanes.start, lanes.stop if has(b, codes.MAX_PROFIT_STD) else 0):
        wanted[i] = pick(deviation_rises(economics_of(b, i)), wanted[i], 0)
    lanes = among(lanes, wanted)
    for side in range(2):
        for i in range(lanes.start, lanes.stop):
            pack, slack = term(b, codes.PACK_SIZE, i), 1 + floor_rounding(b, i)
            quantity[i] = pack * (floor(o.quantity[i] / pack) + side)
            allowed[i] = pick(
                (quantity[i] * slack >= b.allowed.least[i]) & (quantity[i] <= b.allowed.most[i] * slack),
                wanted[i], 0,
            )
            put(lanes, s.value, i, pick(side == 0, -INFINITY, s.value[i]))
        some = among(lanes, allowed)
        value_orders(b, some, quantity, value)
        for i in range(some.start, some.stop):
            put(some, s.quantity, i, pick(value[i] > s.value[i], quantity[i], s.quantity[i]))
            put(some, s.value, i, pick(value[i] > s.value[i], value[i], s.value[i]))


cdef inline void hold_stock_factors(Block* b, Lanes lanes, int aim, Orders* o) noexcept nogil:
    cdef double z
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z = term(b, codes.ARGUMENT, i)
        if aim == AT_SCORE and lanes.live[i]:
            b.x[i] = quantile(b.demand.variable, i, normal_sf(-z), normal_sf(z))
        elif lanes.live[i]:
            b.x[i] = from_stock_factor(&b.demand, i, z)
        o.quantity[i], o.mean[i] = to_quantity(&b.demand, i, b.x[i]), NAN
        o.lagrangian.subsidy[i] = o.lagrangian.fine[i] = o.leeway[i] = 0
        o.lagrangian.aversion[i], o.bounding[i], b.allowed.slack[i] = b.risk.aversion[i], 1, 1
    evaluate(b, lanes)
    find_objectives(b, lanes, o.quantity, o.value)


cdef inline loop ignore_risk(const Block* b, Lanes lanes, Samples* s) noexcept nogil:
    cdef double kind = TIGHT if is_affine(&b.demand) else LOOSE, margin, demand
    cdef int i
    for i in range(lanes.start, lanes.stop):
        margin, demand = economics_of(b, i).margin, to_quantity(&b.demand, i, s.mean[i])
        s.location_weight[i], s.scale_weight[i] = margin, margin * s.mean[i]
        s.slope[i] = demand + margin * (s.location.slope[i] + s.mean[i] * s.scale.slope[i])
        put(lanes, s.value, i, margin * demand)
        put(lanes, s.bound, i, margin * demand)
        put(lanes, s.kind, i, kind)
        put(lanes, s.slack, i, 1)


cdef inline void take_samples(
    Block* b, Lanes lanes, const double* price, Survey* survey, Samples* s
) noexcept nogil:
    """Sample the live lanes. The others in the range are left with nothing of use."""
    cdef Row defined, wanted, feasible
    cdef Orders orders
    cdef Lanes some
    cdef int i
    set_prices(b, lanes, price, defined)
    begin_samples(b, lanes, defined, survey, s, wanted)
    if is_affine(&b.demand) and any_set(lanes, b.seen_undefined):
        for i in range(lanes.start, lanes.stop):
            if s.scale.value[i] < 0:
                set_exclusion(s, i, s.scale.value[i], 0, 1, 0)
    lanes = some = among(lanes, wanted)
    if is_empty(lanes):
        return
    if survey.aim == WITHOUT_RISK:
        ignore_risk(b, lanes, s)
        return
    if survey.aim == WITH_BEST_ORDER:
        some = best_orders(b, lanes, survey.rival, &orders, feasible)
    else:
        hold_stock_factors(b, lanes, survey.aim, &orders)
    take_orders(b, some, &orders, s)
    if survey.aim == WITH_BEST_ORDER and has(b, codes.PACK_SIZE):
        round_to_packs(b, some, &orders, survey.rival, s)
    for i in range(lanes.start, lanes.stop):
        put(lanes, s.slack, i, b.allowed.slack[i])
        wanted[i] = pick((s.value[i] < INFINITY) & (b.allowed.slack[i] >= 0), 0, wanted[i])
    lanes = among(lanes, wanted)
    for i in range(lanes.start, lanes.stop):
        if not wanted[i]:
            continue
        if not s.value[i] < INFINITY:
            survey.doubt[i] = at_least(survey.doubt[i], s.bound[i])
            s.value[i] = s.slack[i] = -INFINITY
        elif s.slack[i] < 0 and is_affine(&b.demand):
            exclude(b, i, s)
