# Branch and bound on the order, for whole packs, a minimum order and a fixed cost.
#
# The best whole number need not be next to the continuous optimum when there are several peaks, or
# when the price can move. So each side of a fractional optimum is searched as a box of its own,
# and so is buying nothing. A box is a range of orders together with all the allowed prices.
#
# The invariant: every allowed decision that could beat the incumbent lies in a box on the stack.

from libc.math cimport INFINITY, NAN, floor

from .. cimport codes
from ..block cimport Block, grow, lose_proof
from ..lanes cimport Lanes, Row, among, is_empty
from ..limits.orders cimport open_boxes
from ..limits.purchase cimport (
    is_whole,
    may_abstain,
    most_without_buying,
    offset,
    on_hand,
    packs_in,
    stock_with,
)
from ..limits.service cimport needs_stock
from ..math.arrays cimport Array
from ..math.elementary cimport clamp, finite
from ..price_search.incumbent cimport Best, clear_best, pruning_threshold
from ..price_search.samples cimport WITH_BEST_ORDER
from ..price_search.search cimport search_prices

cdef enum:
    MAX_BOXES = 2000


cdef struct Box:
    double low, high, offset
    double upper_bound, start  # the value and the price that were best in the box that it came from


cdef inline void push_box(Block* b, int i, Box box) noexcept nogil:
    cdef Array* boxes = &b.memory.lanes[i].boxes
    if box.low <= box.high and grow(b, boxes, boxes.size + 1, sizeof(Box)) != NULL:
        (<Box*>boxes.data)[boxes.size - 1] = box


cdef inline bint pop_box(Block* b, int i, double incumbent) noexcept nogil:
    cdef Array* boxes = &b.memory.lanes[i].boxes
    cdef Box box
    while boxes.size:
        boxes.size -= 1
        box = (<Box*>boxes.data)[boxes.size]
        if box.upper_bound > pruning_threshold(incumbent):
            b.order_low[i], b.order_high[i] = box.low, box.high
            b.offset[i], b.start[i] = box.offset, box.start
            return True
    return False


cdef inline void settle_box(Block* b, int i, const Best* found, Best* best) noexcept nogil:
    """Keep a box's optimum if it is whole and better. If it is not whole, divide the box."""
    cdef double quantity = found.quantity[i], low = b.order_low[i], high = b.order_high[i]
    cdef double packs = packs_in(b, i, quantity), last
    cdef Box below = Box(low, high, b.offset[i], found.value[i], found.price[i]), above = below
    cdef bint runs_away = not finite(found.price[i])
    if not found.value[i] > best.value[i]:
        return
    if runs_away and packs < 1:  # towards an order that vanishes, which no whole pack can follow
        runs_away, below.upper_bound, below.start = False, INFINITY, NAN
        above = below
    if runs_away or not packs <= 1e12 or is_whole(b, i, quantity) or low == high:
        best.price[i], best.quantity[i], best.value[i] = found.price[i], quantity, found.value[i]
        return
    last = clamp(
        floor(packs), floor(packs_in(b, i, low) + 0.5), floor(packs_in(b, i, high) + 0.5) - 1
    )
    below.high, above.low = stock_with(b, i, last), stock_with(b, i, last + 1)
    if packs - floor(packs) < 0.5:  # the nearer side goes on top
        below, above = above, below
    b.trace[i] |= <int>codes.BRANCHED
    push_box(b, i, below)
    push_box(b, i, above)


cdef inline void find_best(Block* b, Lanes lanes, Best* best) noexcept nogil:
    """The best allowed decision of each lane, or a value of minus infinity."""
    cdef Best found
    cdef Row live
    cdef double owned
    cdef int i, _
    clear_best(lanes, best)
    open_boxes(b, lanes)
    for i in range(lanes.start, lanes.stop):
        live[i], b.memory.lanes[i].boxes.size = lanes.live[i], 0
        if live[i] and may_abstain(b, i) and (on_hand(b, i) > 0 or not needs_stock(b, i)):
            owned = on_hand(b, i)
            push_box(b, i, Box(owned, owned, offset(b, i, False), most_without_buying(b, i), NAN))
        if live[i] and b.order_low[i] > b.order_high[i]:
            live[i] = pop_box(b, i, -INFINITY)
    lanes = among(lanes, live)
    for _ in range(MAX_BOXES):
        if is_empty(lanes) or b.stopped:
            return
        search_prices(b, lanes, WITH_BEST_ORDER, best.value, &found)
        for i in range(lanes.start, lanes.stop):
            if live[i]:
                settle_box(b, i, &found, best)
                live[i] = pop_box(b, i, best.value[i])
        lanes = among(lanes, live)
    for i in range(lanes.start, lanes.stop):
        if live[i]:
            lose_proof(b, i, codes.TOO_MANY_BOXES)
