# The orders that are allowed at the current price, and which limits hold a given order back.

from libc.math cimport INFINITY

from .. cimport codes
from ..block cimport Block, has, term
from ..demand.form cimport has_location
from ..demand.placing cimport locate, to_quantity
from ..lanes cimport Lanes, Row, put
from ..math.elementary cimport at_least, at_most, finite, loop, pick, stage
from ..math.intervals cimport Interval
from ..noise.evaluate cimport tails_at
from .deviation cimport cap_deviations, deviation_slack, rounding
from .purchase cimport has_purchase_terms, offset, on_hand, purchases
from .service cimport fill_point_moves, find_required_points, has_service_constraints, needs_stock


cdef inline bint limits_orders(const Block* b) noexcept nogil:
    return (
        has_service_constraints(b) or has(b, codes.MAX_PROFIT_STD) or has(b, codes.QUANTITY)
        or has(b, codes.QUANTITY_MIN) or has(b, codes.QUANTITY_MAX) or has_purchase_terms(b)
    )


cdef inline void open_boxes(Block* b, Lanes lanes) noexcept nogil:
    """The range of stock that a purchase may bring about at any price. It may be empty."""
    cdef Interval allowed
    cdef int i
    for i in range(lanes.start, lanes.stop):
        allowed = purchases(b, i)
        put(lanes, b.order_low, i, on_hand(b, i) + allowed.low)
        put(
            lanes,
            b.order_high,
            i,
            pick(allowed.low <= allowed.high, on_hand(b, i) + allowed.high, -1),
        )
        put(lanes, b.offset, i, offset(b, i, True))
    if has_service_constraints(b):
        for i in range(lanes.start, lanes.stop):
            if lanes.live[i] and b.order_low[i] == 0 and needs_stock(b, i):
                b.order_low[i] = term(b, codes.PACK_SIZE, i) * has(b, codes.PACK_SIZE)
                b.order_high[i] = b.order_high[i] or -1


cdef inline bint covers(const Block* b, int i, double stock, double point) noexcept nogil:
    """Whether a stock reaches a point of X, but for rounding.

    Just short of an atom the service level drops by the atom's whole mass. So there only half is
    allowed of the rounding that the figures of a decision allow.
    """
    return pick(
        b.demand.variable.atoms[i] != 0, point <= locate(&b.demand, i, stock, 0.5),
        to_quantity(&b.demand, i, point) <= stock * (1 + rounding()),
    ) != 0


cdef inline loop place_boxes(Block* b, Lanes lanes) noexcept nogil:
    cdef double origin = -INFINITY if has_location(&b.demand) or b.demand.form.is_floored else 0
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b.allowed.least[i], b.allowed.most[i] = b.order_low[i], b.order_high[i]
        b.allowed.low[i] = pick(
            b.order_low[i] == origin, 0, locate(&b.demand, i, b.order_low[i], 1)
        )
        b.allowed.high[i] = locate(&b.demand, i, b.order_high[i], 1)
        b.allowed.steady_low[i], b.allowed.slack[i] = origin, 1
        b.allowed.raised[i] = b.allowed.capped[i] = 0


cdef inline loop raise_for_service(Block* b, Lanes lanes, const double* point) noexcept nogil:
    cdef double moves = fill_point_moves(b), least, most, slack
    cdef double service = INFINITY if has(b, codes.MIN_SERVICE_LEVEL) else -INFINITY
    cdef double floored = b.demand.form.is_floored  # and a floor moves with the price
    cdef bint raised, steady
    cdef int i
    for i in range(lanes.start, lanes.stop):
        least, most = to_quantity(&b.demand, i, point[i]), b.order_high[i]
        raised = covers(b, i, b.order_low[i], point[i]) == 0
        slack = (b.demand.variable.atoms[i] == 0) * rounding() + (most - least) / (most + least)
        slack = pick(covers(b, i, most, point[i]), at_least(slack, 0), at_most(slack, -1e-16))
        slack = pick(raised & finite(most), slack, 1)
        b.allowed.slack[i] = pick(least < INFINITY, slack, -INFINITY)
        b.allowed.raised[i] = raised
        b.allowed.least[i] = pick(raised, at_most(least, most), b.order_low[i])
        least = pick(slack < 0, point[i], at_most(point[i], b.allowed.high[i]))
        b.allowed.low[i] = pick(raised, least, b.allowed.low[i])
        steady = moves * (1 - term(b, codes.MIN_FILL_RATE, i)) == 0
        least = pick(steady, point[i], at_most(service, b.service_point[i]))
        least = pick(floored * (least <= 0) != 0, -INFINITY, least)
        b.allowed.steady_low[i] = at_least(b.allowed.steady_low[i], least)


cdef inline stage allow_orders(Block* b, Lanes lanes) noexcept nogil:
    """Fill in `allowed`, but for a limit on a deviation that does not rise with the order."""
    cdef Row point
    place_boxes(b, lanes)
    if has_service_constraints(b):
        find_required_points(b, lanes, point)
        raise_for_service(b, lanes, point)
    if has(b, codes.MAX_PROFIT_STD):
        cap_deviations(b, lanes)


cdef inline void find_causes(
    Block* b, Lanes lanes, const double* quantity, double tolerance, int* causes
) noexcept nogil:
    """The limits that each order breaks, or meets within the tolerance, as bits of codes.Cause."""
    cdef Row point
    cdef double low
    cdef int i
    if has_service_constraints(b):
        find_required_points(b, lanes, point)
    if has(b, codes.MAX_PROFIT_STD):
        for i in range(lanes.start, lanes.stop):
            point[i] = locate(&b.demand, i, quantity[i], 1)
        tails_at(b.demand.variable, lanes, point, &b.tails)
    for i in range(lanes.start, lanes.stop):
        low, causes[i] = quantity[i] * (1 - tolerance), 0
        if low <= on_hand(b, i) + term(b, codes.QUANTITY_MIN, i):
            causes[i] |= codes.BY_QUANTITY_MIN
        if on_hand(b, i) < low <= on_hand(b, i) + term(b, codes.MIN_ORDER, i):
            causes[i] |= codes.BY_MIN_ORDER
        if quantity[i] * (1 + tolerance) >= on_hand(b, i) + term(b, codes.QUANTITY_MAX, i):
            causes[i] |= codes.BY_QUANTITY_MAX
        if has(b, codes.MIN_SERVICE_LEVEL) and low <= to_quantity(&b.demand, i, b.service_point[i]):
            causes[i] |= codes.BY_SERVICE_LEVEL
        if has(b, codes.MIN_FILL_RATE) and low <= to_quantity(&b.demand, i, b.fill_point[i]):
            causes[i] |= codes.BY_FILL_RATE
        if has(b, codes.MAX_PROFIT_STD) and deviation_slack(b, i, quantity[i]) <= tolerance:
            causes[i] |= codes.BY_PROFIT_STD
