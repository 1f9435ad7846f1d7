# From what is bought to what is in stock, and back.
#
# The rest of the core calls the stock its order, and charges the cost for all of it. An offset then
# refunds the units that were on hand, less the fixed cost if anything is bought.

from libc.math cimport INFINITY, ceil, floor

from .. cimport codes
from ..block cimport Block, has, term
from ..math.elementary cimport at_least, at_most, pick, times
from ..math.intervals cimport Interval
from ..tolerances cimport ROUNDING


cdef inline bint has_purchase_terms(const Block* b) noexcept nogil:
    return has(b, codes.ON_HAND) or has(b, codes.MIN_ORDER) or has(b, codes.ORDER_COST)


cdef inline double term_or(const Block* b, codes.Term which, int i, double idle) noexcept nogil:
    return term(b, which, i) if has(b, which) else idle


cdef inline double on_hand(const Block* b, int i) noexcept nogil:
    return term_or(b, codes.ON_HAND, i, 0)


cdef inline double offset(const Block* b, int i, bint buys) noexcept nogil:
    return b.cost[i] * on_hand(b, i) - pick(buys, term(b, codes.ORDER_COST, i), 0)


cdef inline double packs_in(const Block* b, int i, double stock) noexcept nogil:
    return (stock - on_hand(b, i)) / term_or(b, codes.PACK_SIZE, i, 0)


cdef inline double stock_with(const Block* b, int i, double packs) noexcept nogil:
    return on_hand(b, i) + packs * term(b, codes.PACK_SIZE, i)


cdef inline bint is_whole(const Block* b, int i, double stock) noexcept nogil:
    return stock_with(b, i, floor(packs_in(b, i, stock) + 0.5)) == stock


cdef inline double forced_order(const Block* b, int i) noexcept nogil:
    return at_least(term_or(b, codes.QUANTITY_MIN, i, 0), term_or(b, codes.QUANTITY, i, 0))


cdef inline Interval purchases(const Block* b, int i) noexcept nogil:
    """What a seller who pays the fixed cost may buy, in whole packs. It may be empty."""
    cdef double low = at_least(forced_order(b, i), term_or(b, codes.MIN_ORDER, i, 0))
    cdef double high = term_or(b, codes.QUANTITY_MAX, i, INFINITY)
    cdef double pack = term_or(b, codes.PACK_SIZE, i, 0)
    high = at_most(high, term_or(b, codes.QUANTITY, i, INFINITY))
    if pack > 0:
        low = pack * ceil(low / pack * (1 - ROUNDING))
        high = pack * floor(high / pack * (1 + ROUNDING))
    return Interval(low, high)


cdef inline bint may_abstain(const Block* b, int i) noexcept nogil:
    """Whether buying nothing is allowed, and is not simply the least of the purchases."""
    return forced_order(b, i) == 0 and (
        term_or(b, codes.MIN_ORDER, i, 0) > 0 or term(b, codes.ORDER_COST, i) > 0
    )


cdef inline double most_without_buying(const Block* b, int i) noexcept nogil:
    """All that is on hand, sold at the highest price. Backorders or a love of risk can add more."""
    cdef bint capped = (term(b, codes.BACKORDER_FRACTION, i) == 0) & (b.risk.aversion[i] >= 0)
    capped &= b.price_low[i] >= term(b, codes.SALVAGE, i)
    return pick(capped, times(on_hand(b, i), b.price_high[i]), INFINITY)


cdef inline double bought(const Block* b, int i, double stock) noexcept nogil:
    """The order that makes up a stock, without the rounding of that sum."""
    cdef double owned = on_hand(b, i), packs = packs_in(b, i, stock)
    cdef Interval allowed = purchases(b, i)
    if has(b, codes.QUANTITY):
        return term(b, codes.QUANTITY, i)
    if stock <= owned and forced_order(b, i) == 0:
        return 0
    if stock <= owned + allowed.low:
        return allowed.low
    if stock >= owned + allowed.high:
        return allowed.high
    return floor(packs + 0.5) * term(b, codes.PACK_SIZE, i) if packs <= 1e12 else stock - owned
