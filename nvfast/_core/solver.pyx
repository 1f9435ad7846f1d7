"""One item from its terms to its status: ladders, packs, and which constraints matter."""

from libc.math cimport INFINITY, NAN, ceil, fabs, floor

from . cimport codes
from .item cimport has
from .law cimport set_price, to_stock_factor
from .methods cimport solve_box
from .objective cimport upper_bound
from .ordering cimport free_order, order_floor, std_slack
from .pricing cimport grows_forever, set_price_range
from .search cimport Sample
from .special cimport at_least, at_most, count_up_to, finite

cdef int[7] ORDER_TERMS = [
    codes.PACK_SIZE, codes.QUANTITY_MIN, codes.QUANTITY_MAX, codes.QUANTITY,
    codes.MAX_STD, codes.MIN_FILL, codes.MIN_SERVICE,
]


cdef inline double term(const Item* item, int which, double default) noexcept nogil:
    return item.terms[which] if has(item, which) else default


cdef struct Tree:
    Sample best
    double pack
    int budget


cdef void branch(Item* item, Tree* tree, double low, double high) noexcept nogil:
    """Branch and bound over the orders from `low` to `high` packs.

    The best whole number need not be next to the continuous optimum when there are several
    peaks, so each side of a fractional optimum is solved again as a problem of its own.
    """
    cdef Sample found
    cdef double packs
    if low > high or item.broken or item.stopped:
        return
    tree.budget -= 1
    item.broken |= tree.budget < 0
    item.order_low, item.order_high = low * tree.pack, high * tree.pack
    found = solve_box(item)
    if not found.value > tree.best.value:
        return
    packs = floor(found.inner / tree.pack + 0.5)
    if packs * tree.pack == found.inner or packs > 1e15 or low == high or not finite(found.x):
        tree.best = found
        return
    packs = at_least(at_most(floor(found.inner / tree.pack), high - 1), low)
    branch(item, tree, low, packs)
    branch(item, tree, packs + 1, high)


cdef void improve(Item* item, Sample* best) noexcept nogil:
    """Replace the best sample by a better allowed one from the current range of prices."""
    cdef double low = term(item, codes.QUANTITY_MIN, 0)
    cdef double high = term(item, codes.QUANTITY_MAX, INFINITY)
    cdef Tree tree = Tree(best[0], term(item, codes.PACK_SIZE, 0), 2000)
    if has(item, codes.QUANTITY):
        low = at_least(low, item.terms[codes.QUANTITY])
        high = at_most(high, item.terms[codes.QUANTITY])
    if tree.pack:
        low, high = low / tree.pack, high / tree.pack
        branch(item, &tree, ceil(low * (1 - 1e-12)), floor(high * (1 + 1e-12)))
    elif low <= high:
        item.order_low, item.order_high = low, high
        tree.best = solve_box(item)
    if tree.best.value > best.value:
        best[0] = tree.best


cdef double rung_bound(Item* item, Py_ssize_t i) noexcept nogil:
    item.order_low, item.order_high = 0, INFINITY
    return upper_bound(item) if set_price(item, item.ladder[i]) else -INFINITY


cdef Sample optimum(Item* item, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """The best allowed decision: on rungs first to last, or in the price range if first < 0."""
    cdef Sample best = Sample(NAN, -INFINITY, -INFINITY, 0, NAN, 0)
    cdef Py_ssize_t i, top = first
    cdef double highest = -INFINITY, bound
    if first < 0:
        improve(item, &best)
        return best
    for i in range(first, last + 1):
        bound = rung_bound(item, i)
        if bound > highest:
            top, highest = i, bound
    item.price_low = item.price_high = item.ladder[top]
    improve(item, &best)
    for i in range(first, last + 1):
        if i != top and rung_bound(item, i) > best.value:
            item.price_low = item.price_high = item.ladder[i]
            improve(item, &best)
    return best


cdef int conflict(Item* item, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """A minimal set of constraints that cannot all hold: drop each one that is not needed."""
    cdef int needed = 0, bit, i
    for i in range(7):
        bit = 1 << ORDER_TERMS[i]
        if item.given & bit:
            item.given ^= bit
            if optimum(item, first, last).value > -INFINITY:
                item.given ^= bit
                needed |= bit
    return needed


cdef int violated(Item* item, double quantity, double tolerance) noexcept nogil:
    """The constraints on the order that a quantity breaks, or meets within the tolerance."""
    cdef double low = quantity * (1 - tolerance), high = quantity * (1 + tolerance)
    cdef int bits = (low <= term(item, codes.QUANTITY_MIN, 0)) << codes.QUANTITY_MIN
    bits |= (high >= term(item, codes.QUANTITY_MAX, INFINITY)) << codes.QUANTITY_MAX
    bits |= (low <= order_floor(item, codes.MIN_SERVICE)) << codes.MIN_SERVICE
    bits |= (low <= order_floor(item, codes.MIN_FILL)) << codes.MIN_FILL
    if has(item, codes.MAX_STD):
        bits |= (std_slack(item, quantity) <= tolerance) << codes.MAX_STD
    return bits


cdef int binding_on_order(Item* item, double quantity) noexcept nogil:
    """Constraints that are tight, or that rule out the next pack towards the free optimum."""
    cdef int bits = violated(item, quantity, 1e-9)
    cdef double pack = term(item, codes.PACK_SIZE, 0), free
    if has(item, codes.QUANTITY):
        return bits & ~(1 << codes.QUANTITY_MIN | 1 << codes.QUANTITY_MAX)
    if pack:
        free = free_order(item, 0, INFINITY)
        pack = at_least(quantity + (pack if free > quantity else -pack), 0)
        bits |= violated(item, free, 0) & violated(item, pack, -1e-9)
    return bits


cdef Verdict failure(const Item* item) noexcept nogil:
    """Why an item has no finite result."""
    if item.fault:
        return Verdict(codes.INVALID, item.fault)
    if item.seen_defined:
        return Verdict(codes.NOT_CONVERGED, 0)
    if item.risk.spectral and item.law.net < 0:
        return Verdict(codes.INVALID, codes.BELOW_SALVAGE)
    return Verdict(codes.INVALID, codes.UNDEFINED_DEMAND)


cdef int hold_price(Item* item) noexcept nogil:
    """Narrow the box to the given price. Returns the explicit limits that it breaks, or 0."""
    cdef double price = item.terms[codes.PRICE]
    cdef int bits = (price < term(item, codes.PRICE_MIN, 0)) << codes.PRICE_MIN
    cdef Py_ssize_t i
    bits |= (price > term(item, codes.PRICE_MAX, INFINITY)) << codes.PRICE_MAX
    if item.ladder != NULL:
        i = count_up_to(item.ladder, item.rungs, price * (1 + 1e-12))
        if i == 0 or item.ladder[i - 1] < price * (1 - 1e-12):
            bits |= codes.LADDER_BIT
    item.price_low = item.price_high = price
    return bits | 1 << codes.PRICE if bits else 0


cdef Verdict solve(Item* item, double* out) noexcept nogil:
    """Write price, quantity, stock factor and objective on success."""
    cdef bint fixed = has(item, codes.PRICE)
    cdef int bits = hold_price(item) if fixed else set_price_range(item)
    cdef double low = item.price_low, high = item.price_high
    cdef Py_ssize_t first = -1, last = -1
    cdef Sample best
    if bits:
        return Verdict(codes.INFEASIBLE, bits)
    if item.ladder != NULL and not fixed:
        first = count_up_to(item.ladder, item.rungs, low * (1 - 1e-12) - 1e-300)
        last = count_up_to(item.ladder, item.rungs, high * (1 + 1e-12)) - 1
        if first > last:
            return Verdict(
                codes.INFEASIBLE, codes.LADDER_BIT | 1 << codes.PRICE_MIN | 1 << codes.PRICE_MAX
            )
    elif grows_forever(item):
        return Verdict(codes.UNBOUNDED, 0)
    best = optimum(item, first, last)
    if item.fault or item.broken:
        return failure(item)
    if best.value == -INFINITY:
        bits = conflict(item, first, last)
        return Verdict(codes.INFEASIBLE, bits) if bits else failure(item)
    if not finite(best.x):
        return Verdict(codes.UNBOUNDED, 0)
    if first >= 0:
        bits = codes.LADDER_BIT if best.x in (item.ladder[first], item.ladder[last]) else 0
    elif not fixed:
        bits = (best.x == low) << codes.PRICE_MIN | (best.x == high) << codes.PRICE_MAX
        if not bits and not (
            set_price(item, at_least(best.x * (1 - 1e-9), low))
            and set_price(item, at_most(best.x * (1 + 1e-9), high))
        ):
            bits = codes.DOMAIN_BIT
    set_price(item, best.x)
    bits |= binding_on_order(item, best.inner)
    out[0] = best.x
    out[1] = item.terms[codes.QUANTITY] if has(item, codes.QUANTITY) else fabs(best.inner)
    out[2] = to_stock_factor(item, out[1])
    out[3] = best.value
    return Verdict(
        codes.AT_BOUND if bits else codes.OPTIMAL, bits | codes.FAST_PATH_BIT * item.proved
    )
