# Take a sample in each lane.

from libc.math cimport INFINITY, NAN, floor

from .. cimport codes
from ..block cimport ORDERS_SCRATCH, Block, economics_of, has, scratch, term
from ..demand.form cimport is_affine
from ..demand.placing cimport from_stock_factor, to_quantity
from ..lanes cimport Lanes, Row, among, any_set, copy, is_empty, put
from ..limits.deviation cimport deviation_rises, rounding
from ..limits.orders cimport covers
from ..limits.prices cimport has_ladder
from ..limits.purchase cimport is_whole, packs_in, stock_with
from ..math.elementary cimport at_least, loop, pick, stage
from ..math.normal cimport normal_sf
from ..noise.inverses cimport quantile
from ..objective cimport evaluate, find_objectives, set_prices, value_orders
from ..order.best cimport Orders, best_orders
from ..tolerances cimport ROUNDING
from .relaxation cimport (
    begin_samples,
    exclude,
    set_exclusion,
    take_orders,
    take_shaped_orders,
    unfloor,
)
from .samples cimport AT_SCORE, LOOSE, TIGHT, WITHOUT_RISK, WITH_BEST_ORDER, Samples, SearchState


cdef inline stage round_to_packs(
    Block* b, Lanes lanes, const Orders* o, const double* incumbent, Samples* s
) noexcept nogil:
    """Where the prices are listed and the objective has one peak, a pack next to it is best."""
    cdef Row wanted, allowed, quantity, value
    cdef double pack
    cdef Lanes some
    cdef int i, side
    cdef double listed = has_ladder(b)
    for i in range(lanes.start, lanes.stop):
        pack = term(b, codes.PACK_SIZE, i)
        wanted[i] = pick(
            (pack > ROUNDING * o.quantity[i]) & (o.one_peak[i] != 0) & (o.value[i] > incumbent[i])
            & (listed + (b.price_low[i] == b.price_high[i]) != 0) & (o.value[i] < INFINITY)
            & (is_whole(b, i, o.quantity[i]) == 0), lanes.live[i], 0,
        )
    if has(b, codes.MAX_PROFIT_STD):
        for i in range(lanes.start, lanes.stop):
            wanted[i] = pick(deviation_rises(economics_of(b, i)), wanted[i], 0)
    lanes = among(lanes, wanted)
    for side in range(2):
        for i in range(lanes.start, lanes.stop):
            quantity[i] = stock_with(b, i, floor(packs_in(b, i, o.quantity[i])) + side)
            allowed[i] = pick(
                ((b.allowed.raised[i] == 0) | covers(b, i, quantity[i], b.allowed.low[i]))
                & (quantity[i] * (1 + rounding()) >= b.order_low[i])
                & (quantity[i] <= b.allowed.most[i] * (1 + rounding())),
                wanted[i],
                0,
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
        o.lagrangian.order_multiplier[i] = o.lagrangian.fill_multiplier[i] = 0
        o.leeway[i] = o.excess[i] = 0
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


cdef inline void sample_prices(
    Block* b, Lanes lanes, const double* price, SearchState* state, Samples* s
) noexcept nogil:
    cdef Row defined, wanted, feasible
    cdef Orders* orders = <Orders*>scratch(b, ORDERS_SCRATCH)
    cdef Lanes some
    cdef int i
    set_prices(b, lanes, price, defined)
    begin_samples(b, lanes, defined, state, s, wanted)
    if is_affine(&b.demand) and any_set(lanes, b.seen_undefined):
        for i in range(lanes.start, lanes.stop):
            if s.scale.value[i] < 0:
                set_exclusion(s, i, s.scale.value[i], 0, 1, 0)
    lanes = some = among(lanes, wanted)
    if is_empty(lanes):
        return
    if state.aim == WITHOUT_RISK:
        ignore_risk(b, lanes, s)
        return
    if state.aim == WITH_BEST_ORDER:
        some = best_orders(b, lanes, state.incumbent, orders, feasible)
    else:
        hold_stock_factors(b, lanes, state.aim, orders)
        copy(lanes, state.variance, b.tails.leftover_var)
    if is_affine(&b.demand):
        take_orders(b, some, orders, some.live, s)
    else:
        take_shaped_orders(b, some, state.aim, orders, s)
    if state.aim == WITH_BEST_ORDER and has(b, codes.PACK_SIZE):
        round_to_packs(b, some, orders, state.incumbent, s)
    for i in range(lanes.start, lanes.stop):
        put(lanes, s.slack, i, b.allowed.slack[i])
        wanted[i] = pick((s.value[i] < INFINITY) & (b.allowed.slack[i] >= 0), 0, wanted[i])
    lanes = among(lanes, wanted)
    for i in range(lanes.start, lanes.stop):
        if not wanted[i]:
            continue
        if not s.value[i] < INFINITY:
            state.overflow_bound[i] = at_least(state.overflow_bound[i], s.bound[i])
            s.value[i] = s.slack[i] = -INFINITY
        elif s.slack[i] < 0 and is_affine(&b.demand):
            exclude(b, i, s)


cdef inline void take_samples(
    Block* b, Lanes lanes, const double* price, SearchState* state, Samples* s
) noexcept nogil:
    """Sample the live lanes. The others in the range are left with nothing of use."""
    sample_prices(b, lanes, price, state, s)
    if b.demand.form.is_floored:
        unfloor(b, lanes, s)
