# Where the only stationary point worth having misses a service constraint, the optimum meets it
# exactly. Along the constraint the objective has one peak in the price, which Newton's method
# finds.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport (
    OBJECTIVE_OUT,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    economics_of,
    has,
    term,
)
from ..demand.curve cimport jet_in
from ..demand.placing cimport place, to_quantity
from ..lanes cimport Lanes, Row, among, copy, copy_flags, is_empty, put
from ..limits.service cimport fill_point_moves, find_fill_points, find_required_points
from ..math.drift cimport forget
from ..math.elementary cimport Jet, Split, at_least, at_most, clamp, loop, pick
from ..noise.family cimport Tail, tail_in
from ..objective cimport evaluate, find_objectives, weigh, weigh_variable, weighted_losses
from ..profit cimport (
    Economics,
    caution,
    cross_slope,
    order_curvature,
    order_slope,
    price_curvature,
    price_slope,
)
from ..risk.measure cimport is_smooth
from ..tolerances cimport LAST_STEP, NEGLIGIBLE
from .iterate cimport Iterate
from .iteration cimport MAX_STEPS


cdef inline loop step_along(Block* b, Lanes lanes, Iterate* it, double* moving) noexcept nogil:
    cdef double moves = fill_point_moves(b), aversion, factor, drift, slope, curvature, by_order, dp
    cdef Jet location, scale
    cdef Economics e
    cdef Split weight
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, t, aversion = economics_of(b, i), tail_in(&b.tails, i), b.risk.aversion[i]
        location, scale = jet_in(&b.demand.location, i), jet_in(&b.demand.scale, i)
        weight = Split(b.weighted.below[i], b.weighted.above[i])
        factor = caution(e, scale.value, aversion)
        slope = price_slope(e, location, scale, weighted_losses(b, i), aversion, t)
        curvature = price_curvature(e, location, scale, weighted_losses(b, i), aversion, t)
        drift = moves * (term(b, codes.MIN_FILL_RATE, i) - 1) * location.slope / t.sf  # dz / dp
        by_order = order_slope(e, weight, factor, t)
        slope += drift * by_order
        curvature += drift * (
            2 * cross_slope(e, scale, weight, aversion, t)
            + drift * (
                order_curvature(e, b.weighted.density[i], factor, t) + by_order * t.pdf / t.sf
            )
        )
        dp = clamp(
            pick(curvature < 0, -slope / curvature, slope * INFINITY), -0.5 * e.margin, e.margin
        )
        dp = clamp(b.price[i] + dp, at_least(b.price_low[i], b.cost[i]), b.price_high[i])
        put(lanes, it.next_price, i, dp)
        dp -= b.price[i]
        put(lanes, it.last_step, i, drift * dp)
        moving[i] = pick(fabs(dp) <= LAST_STEP * e.margin, 0, lanes.live[i])
        b.price[i] = pick(moving[i] != 0, it.next_price[i], b.price[i])


cdef inline loop find_misses(
    const Block* b, Lanes lanes, Iterate* it, const Results* r, const double* required,
    double* missed
) noexcept nogil:
    cdef double scaled = it.multiplicative, moves = fill_point_moves(b), lowest
    cdef double unfit = is_smooth(&b.risk) or (
        fill_point_moves(b) and has(b, codes.MIN_SERVICE_LEVEL)
    )
    cdef bint one_peak
    cdef int i
    for i in range(lanes.start, lanes.stop):
        missed[i] = pick(
            r.value[STOCK_FACTOR_OUT][i] > required[i] + NEGLIGIBLE * b.demand.noise.spread[i], 0,
            it.ok[i]
        )
        one_peak = (scaled * b.risk.aversion[i] == 0) | (it.mirrored[i] != 0)
        one_peak |= b.price_low[i] == b.price_high[i]
        one_peak &= (required[i] < b.demand.noise.high[i]) & (unfit * missed[i] == 0)
        it.ok[i] = pick(one_peak | (missed[i] == 0), it.ok[i], 0)
        missed[i] *= it.ok[i]
        # A moving service constraint is lowest at the cost, where the shortage is at least the mean
        # less z.
        lowest = (1 - term(b, codes.MIN_FILL_RATE, i)) * (it.at_cost[i] + b.demand.noise.mean[i])
        lowest = pick(moves != 0, b.demand.noise.mean[i] - lowest, required[i])
        it.least[i] = at_most(lowest, r.value[STOCK_FACTOR_OUT][i])


cdef inline loop take_service_points(
    Block* b, Lanes lanes, Iterate* it, const double* moving, Results* r
) noexcept nogil:
    cdef double cause = <int>codes.BY_FILL_RATE, change, z
    cdef double service = <int>codes.BY_SERVICE_LEVEL if has(b, codes.MIN_SERVICE_LEVEL) else 0
    cdef double scaled = it.multiplicative
    cdef Row quantity
    cdef bint falls
    cdef int i
    for i in range(lanes.start, lanes.stop):
        quantity[i] = to_quantity(&b.demand, i, b.x[i])
    find_objectives(b, lanes, quantity, r.value[OBJECTIVE_OUT])
    for i in range(lanes.start, lanes.stop):
        change, z = it.next_price[i] - b.price[i], b.x[i] + it.last_step[i]
        put(lanes, r.value[PRICE_OUT], i, it.next_price[i])
        put(lanes, r.value[STOCK_FACTOR_OUT], i, z)
        put(
            lanes, r.value[QUANTITY_OUT], i,
            b.demand.location.value[i] + b.demand.location.slope[i] * change
            + (b.demand.scale.value[i] + b.demand.scale.slope[i] * change) * z,
        )
        z = pick(b.x[i] == b.service_point[i], service, 0) + pick(
            b.x[i] == b.fill_point[i], cause, 0
        )
        put(lanes, r.detail, i, z)
        change = b.demand.scale.value[i] + economics_of(b, i).net * b.demand.scale.slope[i]
        falls = (scaled * b.risk.aversion[i] * change <= 0) | (b.price_low[i] == b.price_high[i])
        put(lanes, it.ok, i, (moving[i] == 0) & (r.value[OBJECTIVE_OUT][i] < 1e200) & falls)


cdef inline void meet_service_constraints(
    Block* b, Lanes lanes, Iterate* it, Results* r
) noexcept nogil:
    """The block's prices are left where they were."""
    cdef Row missed, moving, live, required, price
    cdef Lanes some
    cdef int i, _
    for i in range(lanes.start, lanes.stop):
        price[i], b.service_point[i], b.fill_point[i] = b.price[i], NAN, NAN
    forget(&b.service_drift, lanes, b.price)
    forget(&b.fill_drift, lanes, b.price)
    place(&b.demand, lanes, b.price)
    find_required_points(b, among(lanes, it.ok), required)
    find_misses(b, lanes, it, r, required, missed)
    lanes = some = among(lanes, missed)
    if is_empty(lanes):
        return
    weigh_variable(b, lanes)
    for i in range(lanes.start, lanes.stop):
        b.weighted.two_tailed[i] = b.offset[i] = 0
    copy(lanes, b.x, required)
    evaluate(b, lanes)
    for _ in range(MAX_STEPS):
        step_along(b, some, it, moving)
        some = among(some, moving)
        if is_empty(some):
            break
        copy_flags(some, live)
        some.live = live
        place(&b.demand, some, b.price)
        if fill_point_moves(b):
            for i in range(some.start, some.stop):
                put(some, b.fill_point, i, b.fill_point[i] + it.last_step[i])
            find_fill_points(b, some)
            copy(some, b.x, b.fill_point)
            weigh(b, some)
    take_service_points(b, lanes, it, moving, r)
    copy(lanes, b.price, price)
