# From the best decision to a status: what binds, what conflicts, or what went wrong.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..block cimport (
    OBJECTIVE_OUT,
    ORDERS_SCRATCH,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    conclude,
    economics_of,
    has,
    lose_proof,
    scratch,
    term,
)
from ..demand.form cimport has_location
from ..demand.placing cimport find_stock_factors, to_quantity
from ..lanes cimport LANES, Lanes, Row, among, is_empty, only
from ..limits.orders cimport find_causes, limits_orders
from ..limits.prices cimport farthest_price, has_ladder, price_scale
from ..limits.purchase cimport bought, has_purchase_terms, on_hand
from ..limits.service cimport needs_stock
from ..math.elementary cimport at_least, at_most, pick, stage
from ..noise.family cimport Noise
from ..objective cimport set_prices
from ..order.best cimport Orders, best_orders
from ..price_search.incumbent cimport Best
from ..tolerances cimport NEGLIGIBLE
from .packs cimport find_best


cdef inline void fail(const Block* b, int i, Results* r) noexcept nogil:
    """Say why an item has no finite result."""
    if b.fault[i] == <int>codes.TOO_MUCH_WORK:
        conclude(r, i, codes.NOT_CONVERGED, b.fault[i])
    elif b.fault[i]:
        conclude(r, i, codes.INVALID, b.fault[i])
    elif b.seen_defined[i]:
        conclude(r, i, codes.NOT_CONVERGED, 0)
    elif b.risk.spectral[i] and economics_of(b, i).net < 0:
        conclude(r, i, codes.INVALID, <int>codes.BELOW_SALVAGE)
    else:
        conclude(r, i, codes.INVALID, <int>codes.UNDEFINED_DEMAND)


cdef inline int find_conflict(Block* b, int i) noexcept nogil:
    """A minimal set of limits that cannot all hold: drop each one that is not needed."""
    cdef int[9] terms = [
        codes.MIN_ORDER, codes.PACK_SIZE, codes.QUANTITY_MIN, codes.QUANTITY_MAX, codes.QUANTITY,
        codes.MAX_PROFIT_STD, codes.MIN_FILL_RATE, codes.MIN_SERVICE_LEVEL, codes.ON_HAND,
    ]
    cdef int[9] causes = [
        codes.BY_MIN_ORDER, codes.BY_PACK_SIZE, codes.BY_QUANTITY_MIN, codes.BY_QUANTITY_MAX,
        codes.BY_QUANTITY, codes.BY_PROFIT_STD, codes.BY_FILL_RATE, codes.BY_SERVICE_LEVEL,
        codes.BY_ON_HAND,
    ]
    cdef int needed = 0, j
    cdef Best best
    for j in range(9):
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
        if not is_defined_at(b, i, at_least(price * (1 - NEGLIGIBLE), low)):
            return codes.BY_DOMAIN
        if not is_defined_at(b, i, at_most(price * (1 + NEGLIGIBLE), high)):
            return codes.BY_DOMAIN
    return 0


cdef inline Lanes find_free_orders(
    Block* b, Lanes lanes, Orders* orders, double* found
) noexcept nogil:
    """The best stock at the current price if nothing limited it, not even what is on hand."""
    cdef Row incumbent
    cdef int i
    b.given &= ~(1 << <int>codes.MIN_SERVICE_LEVEL | 1 << <int>codes.MIN_FILL_RATE)
    b.given &= ~(1 << <int>codes.MAX_PROFIT_STD)
    for i in range(lanes.start, lanes.stop):
        b.order_low[i], b.order_high[i], incumbent[i] = 0, INFINITY, -INFINITY
    lanes = best_orders(b, lanes, incumbent, orders, found)
    b.given = b.call.given
    return lanes


cdef inline void add_pack_causes(
    Block* b, Lanes lanes, const double* quantity, const double* wanted, int* causes
) noexcept nogil:
    """The limits that rule out both the wanted order and the next pack towards it."""
    cdef Row following
    cdef int free[LANES]
    cdef int next_pack[LANES]
    cdef double pack
    cdef int i
    for i in range(lanes.start, lanes.stop):
        pack = term(b, codes.PACK_SIZE, i)
        following[i] = at_least(
            quantity[i] + pick(wanted[i] > quantity[i], pack, -pack), on_hand(b, i)
        )
    find_causes(b, lanes, wanted, 0, free)
    find_causes(b, lanes, following, -NEGLIGIBLE, next_pack)
    for i in range(lanes.start, lanes.stop):
        causes[i] |= free[i] & next_pack[i] if term(b, codes.PACK_SIZE, i) else 0


cdef inline int why_not_bought(const Block* b, int i, double wanted) noexcept nogil:
    """The reason for an order of nothing, given the stock that is wanted at its price."""
    cdef int causes = (term(b, codes.MIN_ORDER, i) > 0) * codes.BY_MIN_ORDER
    causes |= (term(b, codes.ORDER_COST, i) > 0) * codes.BY_ORDER_COST
    if 0 < on_hand(b, i) >= wanted:
        return codes.BY_ON_HAND
    return causes or <int>codes.BY_QUANTITY_MIN


cdef inline stage find_order_causes(
    Block* b, Lanes lanes, const double* stock, const double* order, int* causes
) noexcept nogil:
    cdef bint packed = has(b, codes.PACK_SIZE) and limits_orders(b) and not has(b, codes.QUANTITY)
    cdef Orders* free = <Orders*>scratch(b, ORDERS_SCRATCH)
    cdef Row found
    cdef int i
    find_causes(b, lanes, stock, NEGLIGIBLE, causes)
    if has(b, codes.QUANTITY):
        for i in range(lanes.start, lanes.stop):
            causes[i] &= ~(codes.BY_QUANTITY_MIN | codes.BY_QUANTITY_MAX | codes.BY_MIN_ORDER)
    elif packed or has_purchase_terms(b):
        lanes = find_free_orders(b, lanes, free, found)
        if packed:
            add_pack_causes(b, lanes, stock, free.quantity, causes)
        for i in range(lanes.start, lanes.stop):
            if lanes.live[i] and order[i] == 0:
                causes[i] &= ~(codes.BY_QUANTITY_MIN | codes.BY_MIN_ORDER)
                causes[i] |= why_not_bought(b, i, free.quantity[i])


cdef inline void order_nothing(Block* b, int i, Best* best) noexcept nogil:
    """With no stock, what demand there is can only cost money, and less at every higher price.

    Settle for a price at which that cost is negligible. Demand that is negative even at the start
    is no model of sales, and its item stays unbounded.
    """
    cdef const Noise* n = b.demand.variable
    cdef double price = price_scale(b, i), farthest = farthest_price(b, i), stake = 0
    cdef Row prices, defined, incumbent, feasible
    cdef Orders* orders = <Orders*>scratch(b, ORDERS_SCRATCH)
    b.order_low[i] = b.order_high[i] = b.offset[i] = 0
    lose_proof(b, i, codes.NO_ORDER)
    prices[i], incumbent[i] = price, -INFINITY
    while prices[i] <= farthest:
        if not is_empty(set_prices(b, only(i), prices, defined)):
            if not stake and to_quantity(&b.demand, i, n.mean[i]) < 0:
                return
            stake = stake or price * fabs(to_quantity(&b.demand, i, fabs(n.mean[i]) + n.spread[i]))
            if not is_empty(best_orders(b, only(i), incumbent, orders, feasible)):
                best.price[i], best.value[i] = prices[i], orders.value[i]
                if best.value[i] >= -NEGLIGIBLE * stake:
                    return
        prices[i] *= 1.25


cdef inline bint is_in_range(const Block* b, int i, const Best* best) noexcept nogil:
    """Whether an optimum is far enough inside floating point to be trusted."""
    cdef double quantity = best.quantity[i], spread = b.demand.variable.spread[i]
    cdef double volume = quantity + b.demand.scale.value[i] * spread
    cdef double money = fabs(economics_of(b, i).net) * volume
    if 0 < fabs(b.demand.scale.slope[i]) * best.price[i] < 1e-190 and not has_location(&b.demand):
        return False  # the curve has underflowed
    return (
        best.price[i] <= 1e100
        and (quantity == 0 or 1e-100 <= volume and quantity <= 1e100)
        and fabs(best.value[i]) <= 1e200
        and (spread == 0 or fabs(b.risk.aversion[i]) * money <= 1e13)
    )


cdef inline stage report(Block* b, Lanes lanes, Best* best, Results* r) noexcept nogil:
    """Conclude each lane. The values are price, quantity, stock factor and objective."""
    cdef int by_price[LANES]
    cdef int by_order[LANES]
    cdef Row solved, defined, stock, stock_factor
    cdef int i, bits
    for i in range(lanes.start, lanes.stop):
        solved[i] = 0
        if not lanes.live[i]:
            continue
        if best.price[i] == INFINITY and best.quantity[i] == 0 >= best.value[i]:
            order_nothing(b, i, best)
        if b.fault[i] or b.broken[i] or b.stopped:
            fail(b, i, r)
        elif best.value[i] == -INFINITY:
            bits = find_conflict(b, i)
            conclude(r, i, codes.INFEASIBLE, bits)
            if not bits or b.fault[i]:
                fail(b, i, r)
        elif best.price[i] == INFINITY:
            conclude(r, i, codes.UNBOUNDED, 0)
        else:
            solved[i], by_price[i] = 1, price_causes(b, i, best.price[i])
            r.value[PRICE_OUT][i], r.value[OBJECTIVE_OUT][i] = best.price[i], best.value[i]
            r.value[QUANTITY_OUT][i] = bought(b, i, best.quantity[i])
            stock[i] = on_hand(b, i) + r.value[QUANTITY_OUT][i]
    lanes = among(lanes, solved)
    if is_empty(lanes):
        return
    set_prices(b, lanes, best.price, defined)
    find_stock_factors(&b.demand, lanes, stock, stock_factor)
    find_order_causes(b, lanes, best.quantity, r.value[QUANTITY_OUT], by_order)
    for i in range(lanes.start, lanes.stop):
        if not solved[i]:
            continue
        bits, r.value[STOCK_FACTOR_OUT][i] = by_price[i] | by_order[i], stock_factor[i]
        if b.fault[i]:
            fail(b, i, r)
        elif b.demand.has_mesh and b.demand.meshes[i].tail_too_heavy:
            conclude(r, i, codes.INVALID, <int>codes.HEAVY_TAIL)
        elif b.price_high[i] == INFINITY and best.quantity[i] < 1e-100 and needs_stock(b, i):
            conclude(r, i, codes.UNBOUNDED, 0)  # the loss shrinks until demand underflows
        elif not is_in_range(b, i, best):
            conclude(r, i, codes.INVALID, <int>codes.OUT_OF_RANGE)
        else:
            conclude(r, i, codes.AT_BOUND if bits else codes.OPTIMAL, bits | b.trace[i])
