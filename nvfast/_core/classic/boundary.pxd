# Where the only stationary point worth having misses a floor, the optimum lies on that floor. Along
# it the objective has one peak in the price, which Newton's method finds.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport Block, Results, economics_of, has, term
from ..demand.curve cimport jet_in
from ..demand.placing cimport place, to_quantity
from ..lanes cimport Lanes, Row, among, copy, copy_flags, is_empty, put
from ..limits.floors cimport fill_point_moves, find_fill_points, find_floors
from ..math.elementary cimport Jet, Split, at_least, at_most, clamp, loop, pick
from ..noise.family cimport Tail, tail_in
from ..objective cimport evaluate, find_objectives, weigh, weigh_variable, weighted_losses
from ..profit cimport (
    Economics,
    caution,
    cross_slope,
    order_bend,
    order_slope,
    price_bend,
    price_slope,
)
from ..risk.measure cimport is_smooth
from .iterate cimport Iterate
from .newton cimport MAX_STEPS


cdef inline loop step_along(Block* b, Lanes lanes, Iterate* it, double* moving) noexcept nogil:
    cdef double moves = fill_point_moves(b), aversion, factor, drift, slope, bend, by_order, dp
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
        bend = price_bend(e, location, scale, weighted_losses(b, i), aversion, t)
        drift = moves * (term(b, codes.MIN_FILL_RATE, i) - 1) * location.slope / t.sf  # dz / dp
        by_order = order_slope(e, weight, factor, t)
        slope += drift * by_order
        bend += drift * (
            2 * cross_slope(e, scale, weight, aversion, t)
            + drift * (order_bend(e, b.weighted.density[i], factor, t) + by_order * t.pdf / t.sf)
        )
        dp = clamp(pick(bend < 0, -slope / bend, slope * INFINITY), -0.5 * e.margin, e.margin)
        dp = clamp(b.price[i] + dp, at_least(b.price_low[i], b.cost[i]), b.price_high[i])
        put(lanes, it.next_price, i, dp)
        dp -= b.price[i]
        put(lanes, it.last_step, i, drift * dp)
        moving[i] = pick(fabs(dp) <= 1e-6 * e.margin, 0, lanes.live[i])
        b.price[i] = pick(moving[i] != 0, it.next_price[i], b.price[i])


cdef inline loop find_misses(
    const Block* b, Lanes lanes, Iterate* it, const Results* r, const double* floor, double* missed
) noexcept nogil:
    cdef double scaled = it.multiplicative, moves = fill_point_moves(b), lowest
    cdef double unfit = is_smooth(&b.risk) or (
        fill_point_moves(b) and has(b, codes.MIN_SERVICE_LEVEL)
    )
    cdef bint one_peak
    cdef int i
    for i in range(lanes.start, lanes.stop):
        missed[i] = pick(r.value[2][i] > floor[i] + 1e-9 * b.demand.noise.spread[i], 0, it.ok[i])
        one_peak = (scaled * b.risk.aversion[i] == 0) | (it.mirrored[i] != 0)
        one_peak |= b.price_low[i] == b.price_high[i]
        one_peak &= (floor[i] < b.demand.noise.high[i]) & (unfit * missed[i] == 0)
        it.ok[i] = pick(one_peak | (missed[i] == 0), it.ok[i], 0)
        missed[i] *= it.ok[i]
        # A moving floor is lowest at the cost, where the shortage is at least the mean less z.
        lowest = (1 - term(b, codes.MIN_FILL_RATE, i)) * (it.at_cost[i] + b.demand.noise.mean[i])
        lowest = pick(moves != 0, b.demand.noise.mean[i] - lowest, floor[i])
        it.least[i] = at_most(lowest, r.value[2][i])


cdef inline loop take_floors(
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
    find_objectives(b, lanes, quantity, r.value[3])
    for i in range(lanes.start, lanes.stop):
        change, z = it.next_price[i] - b.price[i], b.x[i] + it.last_step[i]
        put(lanes, r.value[0], i, it.next_price[i])
        put(lanes, r.value[2], i, z)
        put(
            lanes, r.value[1], i,
            b.demand.location.value[i] + b.demand.location.slope[i] * change
            + (b.demand.scale.value[i] + b.demand.scale.slope[i] * change) * z,
        )
        z = pick(b.x[i] == b.service_point[i], service, 0) + pick(
            b.x[i] == b.fill_point[i], cause, 0
        )
        put(lanes, r.detail, i, z)
        change = b.demand.scale.value[i] + economics_of(b, i).net * b.demand.scale.slope[i]
        falls = (scaled * b.risk.aversion[i] * change <= 0) | (b.price_low[i] == b.price_high[i])
        put(lanes, it.ok, i, (moving[i] == 0) & (r.value[3][i] < 1e200) & falls)


cdef inline void meet_floors(Block* b, Lanes lanes, Iterate* it, Results* r) noexcept nogil:
    """The block's prices are left where they were."""
    cdef Row missed, moving, live, floor, price
    cdef Lanes some
    cdef int i, _
    for i in range(lanes.start, lanes.stop):
        price[i], b.service_point[i], b.fill_point[i] = b.price[i], NAN, NAN
    place(&b.demand, lanes, b.price)
    find_floors(b, among(lanes, it.ok), floor)
    find_misses(b, lanes, it, r, floor, missed)
    lanes = some = among(lanes, missed)
    if is_empty(lanes):
        return
    weigh_variable(b, lanes)
    for i in range(lanes.start, lanes.stop):
        b.weighted.two_tailed[i] = b.bonus[i] = 0
    copy(lanes, b.x, floor)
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
    take_floors(b, lanes, it, moving, r)
    copy(lanes, b.price, price)
