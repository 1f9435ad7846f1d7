# From the best decision to a status: what binds, what conflicts, or what went wrong.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..block cimport Block, Results, conclude, economics_of, has, term
from ..demand.form cimport has_location
from ..demand.placing cimport find_stock_factors
from ..lanes cimport LANES, Lanes, Row, among, is_empty, only
from ..limits.orders cimport find_causes, limits_orders
from ..limits.prices cimport has_ladder
from ..math.elementary cimport at_least, at_most, pick
from ..objective cimport set_prices
from .incumbent cimport Best
from ..order.best cimport Orders, best_orders
from .packs cimport find_best


cdef inline void fail(const Block* b, int i, Results* r) noexcept nogil:
    """Say why an item has no finite result."""
    if b.fault[i]:
        conclude(r, i, codes.INVALID, b.fault[i])
    elif b.seen_defined[i]:
        conclude(r, i, codes.NOT_CONVERGED, 0)
    elif b.risk.spectral[i] and economics_of(b, i).net < 0:
        conclude(r, i, codes.INVALID, <int>codes.BELOW_SALVAGE)
    else:
        conclude(r, i, codes.INVALID, <int>codes.UNDEFINED_DEMAND)


cdef inline int find_conflict(Block* b, int i) noexcept nogil:
    """A minimal set of limits that cannot all hold: drop each one that is not needed."""
    cdef int[7] terms = [
        codes.PACK_SIZE, codes.QUANTITY_MIN, codes.QUANTITY_MAX, codes.QUANTITY,
        codes.MAX_PROFIT_STD, codes.MIN_FILL_RATE, codes.MIN_SERVICE_LEVEL,
    ]
    cdef int[7] causes = [
        codes.BY_PACK_SIZE, codes.BY_QUANTITY_MIN, codes.BY_QUANTITY_MAX, codes.BY_QUANTITY,
        codes.BY_PROFIT_STD, codes.BY_FILL_RATE, codes.BY_SERVICE_LEVEL,
    ]
    cdef int needed = 0, j
    cdef Best best
    for j in range(7):
        if has(b, <codes.Term>terms[j]):
            b.given ^= 1 << terms[j]
            find_best(b, only(i), &best)
            if best.value[i] > -INFINITY:
                b.given ^= 1 << terms[j]
                needed |= causes[j]
    b.given = b.call.given
    return needed


cdef inline bint is_defined_at(Block* b, int i, double price) noexcept nogil:
    cdef Row prices, defined
    prices[i] = price
    return not is_empty(set_prices(b, only(i), prices, defined))


cdef inline int price_causes(Block* b, int i, double price) noexcept nogil:
    cdef double low = b.price_low[i], high = b.price_high[i]
    if has(b, codes.PRICE):
        return 0
    if has_ladder(b):
        return codes.BY_LADDER if price in (low, high) else 0
    if price == low or price * (1 + 1e-15) >= high:
        return (price == low) * codes.BY_PRICE_MIN | (
            price * (1 + 1e-15) >= high
        ) * codes.BY_PRICE_MAX
    if b.seen_undefined[i] or low < term(b, codes.SALVAGE, i):
        if not is_defined_at(b, i, at_least(price * (1 - 1e-9), low)):
            return codes.BY_DOMAIN
        if not is_defined_at(b, i, at_most(price * (1 + 1e-9), high)):
            return codes.BY_DOMAIN
    return 0


cdef inline void add_pack_causes(
    Block* b, Lanes lanes, const double* quantity, int* causes
) noexcept nogil:
    """The limits that rule out both the free optimum and the next pack towards it."""
    cdef Row rival, feasible, following
    cdef int free[LANES]
    cdef int next_pack[LANES]
    cdef Orders orders
    cdef double pack
    cdef int i
    b.given &= ~(1 << <int>codes.MIN_SERVICE_LEVEL | 1 << <int>codes.MIN_FILL_RATE)
    b.given &= ~(1 << <int>codes.MAX_PROFIT_STD)
    for i in range(lanes.start, lanes.stop):
        b.order_low[i], b.order_high[i], rival[i] = 0, INFINITY, -INFINITY
    lanes = best_orders(b, lanes, rival, &orders, feasible)
    b.given = b.call.given
    for i in range(lanes.start, lanes.stop):
        pack = term(b, codes.PACK_SIZE, i)
        following[i] = at_least(
            quantity[i] + pick(orders.quantity[i] > quantity[i], pack, -pack), 0
        )
    find_causes(b, lanes, orders.quantity, 0, free)
    find_causes(b, lanes, following, -1e-9, next_pack)
    for i in range(lanes.start, lanes.stop):
        causes[i] |= free[i] & next_pack[i] if term(b, codes.PACK_SIZE, i) else 0


cdef inline bint is_in_range(const Block* b, int i, const Best* best) noexcept nogil:
    """Whether an optimum is far enough inside floating point to be trusted."""
    cdef double quantity = best.quantity[i], spread = b.demand.variable.spread[i]
    cdef double money = fabs(economics_of(b, i).net) * (quantity + b.demand.scale.value[i] * spread)
    if 0 < fabs(b.demand.scale.slope[i]) * best.price[i] < 1e-190 and not has_location(&b.demand):
        return False  # the curve has underflowed
    return (
        best.price[i] <= 1e100
        and (quantity == 0 or 1e-100 <= quantity <= 1e100)
        and fabs(best.value[i]) <= 1e200
        and (spread == 0 or fabs(b.risk.aversion[i]) * money <= 1e13)
    )


cdef inline void report(Block* b, Lanes lanes, const Best* best, Results* r) noexcept nogil:
    """Conclude each lane. The values are price, quantity, stock factor and objective."""
    cdef int by_price[LANES]
    cdef int by_order[LANES]
    cdef Row solved, defined, stock_factor
    cdef int i, bits
    for i in range(lanes.start, lanes.stop):
        solved[i] = 0
        if not lanes.live[i]:
            continue
        if b.fault[i] or b.broken[i] or b.stopped:
            fail(b, i, r)
        elif best.value[i] == -INFINITY:
            bits = find_conflict(b, i)
            conclude(r, i, codes.INFEASIBLE, bits)
            if not bits:
                fail(b, i, r)
        elif best.price[i] == INFINITY:
            conclude(r, i, codes.UNBOUNDED, 0)
        else:
            solved[i], by_price[i] = 1, price_causes(b, i, best.price[i])
            r.value[0][i], r.value[3][i] = best.price[i], best.value[i]
            r.value[1][i] = (
                term(b, codes.QUANTITY, i) if has(b, codes.QUANTITY) else fabs(best.quantity[i])
            )
    lanes = among(lanes, solved)
    if is_empty(lanes):
        return
    set_prices(b, lanes, best.price, defined)
    find_stock_factors(&b.demand, lanes, r.value[1], stock_factor)
    find_causes(b, lanes, best.quantity, 1e-9, by_order)
    if has(b, codes.PACK_SIZE) and limits_orders(b) and not has(b, codes.QUANTITY):
        add_pack_causes(b, lanes, best.quantity, by_order)
    for i in range(lanes.start, lanes.stop):
        if not solved[i]:
            continue
        if has(b, codes.QUANTITY):
            by_order[i] &= ~(codes.BY_QUANTITY_MIN | codes.BY_QUANTITY_MAX)
        bits, r.value[2][i] = by_price[i] | by_order[i], stock_factor[i]
        if b.demand.has_mesh and b.demand.mesh.tail_too_heavy:
            conclude(r, i, codes.INVALID, <int>codes.HEAVY_TAIL)
        elif not is_in_range(b, i, best):
            conclude(r, i, codes.INVALID, <int>codes.OUT_OF_RANGE)
        else:
            conclude(
                r,
                i,
                codes.AT_BOUND if bits else codes.OPTIMAL,
                bits | codes.UNPROVED * (b.proved[i] == 0),
            )
