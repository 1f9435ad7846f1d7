# The pieces of the hedged price: the intervals of stock factors on which it is interior, or at one
# bound.
#
# Each lane walks up its own grid, and halves a cell whose ends lie on different pieces. The slope
# of the objective at the two bounds shows where else a cell could hide a piece. Where the objective
# has one peak in the price those slopes name the piece too, and no search is needed.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport (
    PIECES_SCRATCH,
    Block,
    Results,
    conclude,
    economics_at,
    grow,
    has_no_penalty,
    scratch,
    tick,
)
from ..demand.curve cimport Jets, jet_in, store_jet
from ..demand.enclosing cimport has_knots
from ..demand.form cimport has_straight_curve, is_affine, is_curved
from ..demand.placing cimport least_scale
from ..lanes cimport LANES, Lanes, Row, among, copy, copy_flags, copy_row, is_empty, only
from ..limits.prices cimport farthest_price, price_scale
from ..math.arrays cimport Array
from ..math.elementary cimport Jet, at_most, finite, loop, stage
from ..math.normal cimport normal_sf
from ..noise.family cimport Noise, tail_in
from ..noise.inverses cimport quantile
from ..objective cimport evaluate, set_prices, weighted_losses
from ..price_search.bounds cimport has_falling_tail
from ..price_search.incumbent cimport Best
from ..price_search.samples cimport AT_STOCK_FACTOR
from ..profit cimport Economics, Losses, mean_profit, price_slope, unit_price_slope
from ..solve.status cimport fail
from ..tolerances cimport NEGLIGIBLE
from .hedging cimport hedge

cdef enum:  # where the hedged price lies; analysis/pieces.py names the first three
    INTERIOR
    AT_LOW
    AT_HIGH
    NOWHERE
    NOT_KNOWN

cdef enum:
    SCORES = 8     # quantiles on each side of the median, out to a normal score of 7
    DEEPEST = 10   # halvings in search of a hidden piece
    WINDOW = 4     # pieces that one call returns


cdef struct Stop:  # a stock factor, and the cell that ends there
    double z
    double slope[2]  # at the two bounds, or NaN
    double excess[2]  # how far they were from straight across the cell's parent
    int side, depth


cdef struct Piece:
    double start
    int side


cdef struct Bounds:
    Row price[2]
    Jets location[2]
    Jets scale[2]
    Row usable  # the slopes there have a closed form


cdef struct Walk:
    Stop reached[LANES]
    Row first, last, median
    Row z, side
    Row slope[2]
    Bounds bounds


cdef inline void open_bounds(Block* b, Lanes lanes, Bounds* bounds) noexcept nogil:
    cdef bint smooth = is_affine(&b.demand) and not has_knots(&b.demand)
    cdef Row defined
    cdef int i, end
    for i in range(lanes.start, lanes.stop):
        bounds.price[0][i], bounds.price[1][i] = b.price_low[i], farthest_price(b, i)
        bounds.usable[i] = (
            lanes.live[i] and smooth and (has_no_penalty(b, i) or not b.risk.spectral[i])
        )
    if smooth:
        for end in range(2):
            set_prices(b, lanes, bounds.price[end], defined)
            for i in range(lanes.start, lanes.stop):
                bounds.usable[i] *= defined[i]
                store_jet(&bounds.location[end], i, jet_in(&b.demand.location, i))
                store_jet(&bounds.scale[end], i, jet_in(&b.demand.scale, i))


cdef inline loop find_slopes(
    const Block* b, Lanes lanes, const Bounds* bounds, Walk* w
) noexcept nogil:
    cdef int i, end
    for end in range(2):
        for i in range(lanes.start, lanes.stop):
            w.slope[end][i] = price_slope(
                economics_at(b, i, bounds.price[end][i]), jet_in(&bounds.location[end], i),
                jet_in(&bounds.scale[end], i), weighted_losses(b, i), b.risk.aversion[i],
                tail_in(&b.tails, i),
            )


cdef inline int side_of_parabola(double at_low, double at_high) noexcept nogil:
    if at_low > 0 > at_high:
        return INTERIOR
    return AT_HIGH if at_low + at_high > 0 else AT_LOW


cdef inline int side_of_product(
    const Block* b, int i, const Bounds* bounds, double at_low, double at_high
) noexcept nogil:
    """For multiplicative demand whose elasticity never falls (docs/methods.md)."""
    cdef Economics e = economics_at(b, i, bounds.price[0][i])
    cdef Jet scale = jet_in(&bounds.scale[0], i)
    cdef Losses losses = weighted_losses(b, i)
    cdef double rate = unit_price_slope(e, losses), worth = mean_profit(e, losses)
    cdef bint fades = at_high < 0 or bounds.scale[1].value[i] == least_scale()
    cdef bint falls = e.net > 0 and scale.value + e.net * scale.slope <= 0
    if b.risk.aversion[i] < 0 or (b.risk.aversion[i] and not (falls and has_no_penalty(b, i))):
        return NOT_KNOWN
    if rate == 0 == worth:
        return AT_LOW
    if rate <= 0:  # every price loses, and less as demand fades
        return NOWHERE if worth < 0 and falls and b.price_high[i] == INFINITY else NOT_KNOWN
    if worth > rate * bounds.price[0][i]:
        return NOT_KNOWN
    return AT_LOW if at_low <= 0 else INTERIOR if fades else AT_HIGH


cdef inline int side_by_slopes(
    const Block* b, int i, const Bounds* bounds, const Walk* w
) noexcept nogil:
    cdef double at_low = w.slope[0][i], at_high = w.slope[1][i]
    cdef int side = NOT_KNOWN
    if not finite(at_low + at_high):
        return NOT_KNOWN
    if has_straight_curve(&b.demand):
        side = side_of_parabola(at_low, at_high)
    elif has_falling_tail(b):
        side = side_of_product(b, i, bounds, at_low, at_high)
    if side == AT_HIGH and b.price_high[i] == INFINITY:
        return NOWHERE
    return AT_LOW if b.price_low[i] == b.price_high[i] else side


cdef inline int side_of_price(const Block* b, int i, const Walk* w, double price) noexcept nogil:
    """A search may stop at a bound that is only as good as the peak beside it."""
    if b.broken[i] or not finite(price):
        return NOWHERE
    if price == b.price_low[i] and not (w.slope[0][i] > 0 and price < b.price_high[i]):
        return AT_LOW
    return AT_HIGH if price == b.price_high[i] and not w.slope[1][i] < 0 else INTERIOR


cdef inline void probe(
    Block* b, Lanes lanes, const Bounds* bounds, Walk* w
) noexcept nogil:
    """Find the slopes and the side at each lane's z."""
    cdef Row usable, left
    cdef Lanes some
    cdef Best best
    cdef int i
    for i in range(lanes.start, lanes.stop):
        usable[i] = lanes.live[i] * bounds.usable[i]
    some = among(lanes, usable)
    if not is_empty(some):
        copy(some, b.x, w.z)
        evaluate(b, some)
        find_slopes(b, some, bounds, w)
    for i in range(lanes.start, lanes.stop):
        if not usable[i]:
            w.slope[0][i] = w.slope[1][i] = NAN
        w.side[i], b.broken[i] = side_by_slopes(b, i, bounds, w), 0
        left[i] = lanes.live[i] and w.side[i] == NOT_KNOWN
    some = among(lanes, left)
    if not is_empty(some):
        copy(some, b.terms[<int>codes.ARGUMENT], w.z)
        hedge(b, some, AT_STOCK_FACTOR, &best)
        for i in range(some.start, some.stop):
            if left[i]:
                w.side[i] = side_of_price(b, i, w, best.price[i])


cdef inline Stop* push_stop(Block* b, int i, double z, int depth) noexcept nogil:
    cdef Array* stops = &b.memory.lanes[i].stops
    cdef Stop* stop
    if grow(b, stops, stops.size + 1, sizeof(Stop)) == NULL:
        return NULL
    stop = <Stop*>stops.data + stops.size - 1
    stop.z, stop.depth, stop.side = z, depth, NOT_KNOWN
    return stop


cdef inline void lay_stops(Block* b, int i, Walk* w) noexcept nogil:
    """Stack the grid with its lowest point on top. Where the price shapes the noise, a middling
    price stands for all."""
    cdef bint reshaped = not (is_affine(&b.demand) or is_curved(&b.demand))
    cdef const Noise* n = b.demand.variable if reshaped else &b.demand.noise
    cdef double z, score
    cdef Row price, defined
    cdef int j
    b.memory.lanes[i].stops.size = b.memory.lanes[i].pieces.size = 0
    price[i] = at_most(0.5 * (b.price_low[i] + b.price_high[i]), 5 * price_scale(b, i))
    if reshaped and is_empty(set_prices(b, only(i), price, defined)):
        if is_empty(set_prices(b, only(i), b.price_low, defined)):
            return
    w.first[i], w.last[i] = INFINITY, NAN
    for j in range(SCORES + 1, -SCORES - 2, -1):
        score = 7.0 * j / SCORES if -SCORES <= j <= SCORES else j * INFINITY
        z = quantile(n, i, normal_sf(-score), normal_sf(score))
        z = b.demand.form.to_stock_factor(&b.demand, i, z) if reshaped else z
        w.median[i] = z if j == 0 else w.median[i]
        if -INFINITY < z < w.first[i] and push_stop(b, i, z, 0) != NULL:
            w.first[i], w.last[i] = z, z if w.last[i] != w.last[i] else w.last[i]


cdef inline void add_piece(Block* b, int i, double start, int side, double sliver) noexcept nogil:
    """The piece before it is dropped if it is no wider than a sliver."""
    cdef Array* found = &b.memory.lanes[i].pieces
    cdef Piece* pieces = <Piece*>found.data
    if found.size and start - pieces[found.size - 1].start <= sliver:
        found.size -= 1
        start = pieces[found.size].start
    if found.size == 0 or pieces[found.size - 1].side != side:
        if grow(b, found, found.size + 1, sizeof(Piece)) != NULL:
            (<Piece*>found.data)[found.size - 1] = Piece(start, side)


cdef inline bint may_hide(const Stop* left, const Stop* right) noexcept nogil:
    cdef int end
    if right.depth < (2 if finite(left.slope[0] + right.slope[0]) else 4):
        return True
    for end in range(2):
        if at_most(fabs(left.slope[end]), fabs(right.slope[end])) < right.excess[end]:
            return right.depth < DEEPEST
    return False


cdef inline bint advance(Block* b, int i, Walk* w) noexcept nogil:
    """Pass the cells that are settled. Returns whether there is a z to probe."""
    cdef Array* stops = &b.memory.lanes[i].stops
    cdef Stop* left = &w.reached[i]
    cdef Stop* top
    cdef double reach = w.last[i] - w.first[i], middle
    while stops.size:
        top = <Stop*>stops.data + stops.size - 1
        w.z[i] = top.z
        if top.side == NOT_KNOWN:
            return True
        if top.z == w.median[i] and top.side == NOWHERE:
            b.memory.lanes[i].pieces.size = 0
            return False
        middle = 0.5 * (left.z + top.z)
        if top.z == w.first[i]:
            add_piece(b, i, top.z, top.side, 0)
        elif top.z - left.z > 1e-14 * reach and left.z < middle < top.z and (
            top.side != left.side or may_hide(left, top)
        ):
            top.depth += 1
            w.z[i] = middle
            return push_stop(b, i, middle, top.depth) != NULL
        elif top.side != left.side:
            add_piece(b, i, middle, top.side, NEGLIGIBLE * reach)
        left[0] = top[0]
        stops.size -= 1
    return False


cdef inline void note(Block* b, int i, const Walk* w) noexcept nogil:
    cdef Array* stops = &b.memory.lanes[i].stops
    cdef Stop* top = <Stop*>stops.data + stops.size - 1
    cdef Stop* following = top - 1
    cdef int end
    top.side = <int>w.side[i]
    for end in range(2):
        top.slope[end] = w.slope[end][i]
        if top.depth:
            top.excess[end] = following.excess[end] = fabs(
                top.slope[end] - 0.5 * (w.reached[i].slope[end] + following.slope[end])
            )


cdef inline void report_pieces(Block* b, int i, const Walk* w, int skip, Results* r) noexcept nogil:
    cdef Array* found = &b.memory.lanes[i].pieces
    cdef Piece* pieces = <Piece*>found.data
    cdef bint reshaped = not (is_affine(&b.demand) or is_curved(&b.demand))
    cdef int j
    if b.fault[i] or b.stopped or not found.size:
        if b.seen_defined[i] and b.price_high[i] == INFINITY and not (b.fault[i] or b.broken[i]):
            conclude(r, i, codes.UNBOUNDED, 0)
        else:
            fail(b, i, r)
        return
    if found.size > 1 and w.last[i] - pieces[found.size - 1].start <= NEGLIGIBLE * (
        w.last[i] - w.first[i]
    ):
        found.size -= 1
    pieces[0].start = -INFINITY if reshaped else b.demand.noise.low[i]
    r.value[0][i], r.value[1][i] = found.size, INFINITY if reshaped else b.demand.noise.high[i]
    for j in range(skip, min(skip + WINDOW, <int>found.size)):
        r.value[2 + j - skip][i] = pieces[j].start
        r.value[2 + WINDOW + j - skip][i] = pieces[j].side


cdef inline stage find_pieces(Block* b, Lanes lanes, Results* r) noexcept nogil:
    """The values are the number of pieces, the end of the last, and then the starts and the sides
    of a window of them. The argument says how many to skip."""
    cdef Row skip, live
    cdef Lanes moving = lanes
    cdef Walk* w = <Walk*>scratch(b, PIECES_SCRATCH)
    cdef int i
    copy_row(skip, b.terms[<int>codes.ARGUMENT])
    open_bounds(b, lanes, &w.bounds)
    copy_flags(lanes, live)
    for i in range(lanes.start, lanes.stop):
        if live[i]:
            lay_stops(b, i, w)
    while not (is_empty(moving) or tick(b, 1 + (moving.stop - moving.start) // 4)):
        for i in range(moving.start, moving.stop):
            live[i] = live[i] and not b.fault[i] and advance(b, i, w)
        moving = among(moving, live)
        probe(b, moving, &w.bounds, w)
        for i in range(moving.start, moving.stop):
            if live[i]:
                note(b, i, w)
    copy_row(b.terms[<int>codes.ARGUMENT], skip)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            report_pieces(b, i, w, <int>skip[i], r)
