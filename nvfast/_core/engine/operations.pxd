# Each operation on the live lanes of a loaded block.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from .. cimport codes
from ..block cimport WORK_OUT, Block, Results, conclude, has, term
from ..demand.placing cimport to_quantity
from ..lanes cimport Lanes, Row, among, copy, fill, is_empty
from ..limits.breaches cimport broken_limits
from ..limits.orders cimport limits_orders, open_boxes
from ..limits.prices cimport has_ladder
from ..limits.purchase cimport offset, on_hand
from ..math.elementary cimport finite, stage
from ..objective cimport open_objective, set_prices
from ..outcomes.derivatives cimport Local, expand
from ..outcomes.distribution cimport (
    demand_hazard,
    demand_quantile,
    profit_at_level,
    profit_cdf,
    profit_quantile,
)
from ..outcomes.figures cimport (
    FILL_RATE,
    OBJECTIVE,
    PROFIT_STD,
    SERVICE_LEVEL,
    elasticities,
    figures,
)
from ..price_search.incumbent cimport Best
from ..price_search.samples cimport AT_STOCK_FACTOR, WITHOUT_RISK
from ..price_search.search cimport bound_boxes
from ..profile.hedging cimport hedge, stationary_price
from ..profile.pieces cimport find_pieces
from ..solve.methods cimport climb_jointly, sequential_price
from ..solve.packs cimport find_best
from ..solve.status cimport fail, report


cdef inline stage solve(Block* b, Lanes lanes, Results* r) noexcept nogil:
    cdef codes.Operation method = b.call.operation
    cdef bint has_free_order = not (limits_orders(b) or has_ladder(b) or has(b, codes.PRICE))
    cdef double reach
    cdef Best best
    cdef int i
    if not has(b, codes.PRICE_MAX):
        for i in range(lanes.start, lanes.stop):
            reach = fabs(b.risk.aversion[i]) * b.price_high[i] * b.demand.noise.spread[i]
            # A nearly level curve's default.
            if 1e15 < reach < INFINITY and not has(b, codes.PRICE):
                b.fault[i] = <int>codes.OUT_OF_RANGE
    for i in range(lanes.start, lanes.stop):
        if not (lanes.live[i] and has_free_order) or method in (codes.SOLVE, codes.SEARCH_ALONE):
            continue
        if method == codes.SOLVE_SEQUENTIALLY:
            b.start[i] = sequential_price(b, i)
        elif b.start[i] != b.start[i] or method == codes.NEWTON_ALONE:
            climb_jointly(b, i, &best)
            b.start[i] = best.price[i]
        b.broken[i], b.trace[i] = 0, <int>codes.UNPROVED * (method == codes.NEWTON_ALONE)
    if not (has_free_order and method == codes.NEWTON_ALONE):
        find_best(b, lanes, &best)
    report(b, lanes, &best, r)
    copy(lanes, r.value[WORK_OUT], b.spent)


cdef inline stage best_prices(Block* b, Lanes lanes, Results* r) noexcept nogil:
    """The hedged price with the profile, or the riskless price."""
    cdef bint riskless = b.call.operation == codes.RISKLESS_PRICE
    cdef Row wanted
    cdef Best best
    cdef int i
    for i in range(lanes.start, lanes.stop):
        wanted[i] = lanes.live[i] and term(b, codes.ARGUMENT, i) == term(b, codes.ARGUMENT, i)
    fill(lanes, r.value[0], NAN)
    fill(lanes, r.value[1], NAN)
    lanes = among(lanes, wanted)
    if is_empty(lanes):
        return
    hedge(b, lanes, WITHOUT_RISK if riskless else AT_STOCK_FACTOR, &best)
    copy(lanes, r.value[0], best.price)
    copy(lanes, r.value[1], best.value)
    for i in range(lanes.start, lanes.stop):
        if not wanted[i]:
            continue
        if b.fault[i] or b.broken[i] or best.price[i] != best.price[i]:
            fail(b, i, r)
        elif best.price[i] == INFINITY:
            conclude(r, i, codes.UNBOUNDED, 0)


cdef inline stage at_stock_factor(Block* b, int i, Results* r) noexcept nogil:
    cdef double z = term(b, codes.ARGUMENT, i)
    cdef Local here
    if b.call.operation == codes.STATIONARY_PRICE:
        r.value[0][i] = stationary_price(b, i, z) if z == z else NAN
        if b.fault[i]:
            fail(b, i, r)
        return
    here = expand(b, i, term(b, codes.PRICE, i), z, 1e-4 * b.demand.noise.spread[i])
    r.value[0][i], r.value[1][i], r.value[2][i] = here.value, here.p, here.z
    r.value[3][i], r.value[4][i], r.value[5][i] = here.pp, here.pz, here.zz


cdef inline stage at_decisions(Block* b, Lanes lanes, Results* r) noexcept nogil:
    cdef codes.Operation operation = b.call.operation
    cdef Row defined, stock
    cdef Lanes usable = set_prices(b, lanes, b.terms[<int>codes.PRICE], defined)
    cdef double quantity, x
    cdef int i
    for i in range(lanes.start, lanes.stop):
        quantity = term(b, codes.QUANTITY, i)
        stock[i], b.offset[i] = on_hand(b, i) + quantity, offset(b, i, quantity > 0)
    if operation == codes.FIGURES and not is_empty(usable):
        figures(b, usable, stock, r)
    for i in range(lanes.start, lanes.stop):
        quantity, x = stock[i], term(b, codes.ARGUMENT, i)
        if not lanes.live[i]:
            continue
        if defined[i] and b.demand.has_mesh and b.demand.meshes[i].tail_too_heavy:
            b.fault[i] = <int>codes.HEAVY_TAIL
        if (
            b.fault[i]
            or not defined[i]
            or (operation == codes.FIGURES and not finite(r.value[OBJECTIVE][i]))
        ):
            fail(b, i, r)
        elif operation == codes.FIGURES:
            r.detail[i] = codes.UNPROVED | codes.EVALUATED | broken_limits(
                b, i, r.value[SERVICE_LEVEL][i], r.value[FILL_RATE][i], r.value[PROFIT_STD][i]
            )
        elif operation == codes.PROFIT_CDF:
            r.value[0][i] = profit_cdf(b, i, quantity, x, b.offset[i])
        elif operation == codes.PROFIT_QUANTILE:
            r.value[0][i] = b.offset[i] + profit_quantile(b, i, quantity, x)
        elif operation == codes.PROFIT_DRAW:
            r.value[0][i] = b.offset[i] + profit_at_level(b, i, quantity, x)
        elif operation == codes.DEMAND_QUANTILE:
            r.value[0][i] = demand_quantile(b, i, x)
        elif operation == codes.DEMAND_HAZARD:
            r.value[0][i] = demand_hazard(b, i, quantity)
        elif operation == codes.DEMAND_MOMENTS:
            r.value[0][i] = to_quantity(&b.demand, i, b.demand.variable.mean[i])
            r.value[1][i] = b.demand.scale.value[i] * sqrt(b.demand.variable.variance[i])
        elif operation == codes.ELASTICITIES:
            elasticities(b, i, quantity, r)


cdef inline void operate(Block* b, Lanes lanes, Results* r) noexcept nogil:
    """The box's prices and its start are set."""
    cdef codes.Operation operation = b.call.operation
    cdef int i
    open_objective(b, lanes)
    if operation <= codes.SEARCH_ALONE:
        solve(b, lanes, r)
    elif operation in (codes.RISKLESS_PRICE, codes.HEDGED_PRICE, codes.BASE_PRICE):
        best_prices(b, lanes, r)
    elif operation == codes.HEDGED_PIECES:
        find_pieces(b, lanes, r)
    elif operation == codes.UPPER_BOUND:
        open_boxes(b, lanes)
        bound_boxes(b, lanes, b.terms[<int>codes.ARGUMENT], r.value[0])
    elif operation in (codes.STATIONARY_PRICE, codes.DERIVATIVES):
        for i in range(lanes.start, lanes.stop):
            if lanes.live[i]:
                at_stock_factor(b, i, r)
    else:
        at_decisions(b, lanes, r)
