# The best price for a stock factor: within the bounds (hedged), or ignoring them (stationary).

from libc.math cimport INFINITY, NAN, pow

from .. cimport codes
from ..block cimport STOCK_SCAN, Block, economics_at, grow, term
from ..demand.curve cimport Curve, jet_in
from ..demand.form cimport only_curve
from ..lanes cimport Lanes, Row, among, copy, fill, is_empty
from ..limits.prices cimport anchor, farthest_price
from ..math.elementary cimport Jet, at_least, at_most, clamp, finite, loop, pick
from ..math.roots cimport find_root
from ..math.scan cimport CAPACITY, Point, Scan, add_point, new_scan, sort_points
from ..noise.evaluate cimport tails_at
from ..noise.family cimport Tail, capped_mean, tail_in
from ..outcomes.derivatives cimport Local, expand, value_at
from ..profit cimport Economics, Losses, mean_profit, price_bend, price_slope, weighted_variance
from .incumbent cimport Best
from .search cimport search_prices
from .splits cimport knot_between


cdef inline bint is_quadratic(const Block* b) noexcept nogil:
    """Whether the objective is quadratic in the price at a fixed stock factor."""
    cdef const Curve* curve = only_curve(&b.demand, False)
    return curve != NULL and curve.shape.is_straight and not b.is_spectral


cdef inline loop hedge_quadratics(
    Block* b, Lanes lanes, const double* z, Best* best, double* left
) noexcept nogil:
    """Flags as left the lanes that are convex in the price, or whose peak is not finite."""
    cdef const Curve* curve = &b.demand.location_curve
    cdef double aversion, bend, price
    cdef Jet y, one = Jet(1, 0, 0)
    cdef Economics e
    cdef Losses losses
    cdef Tail t
    cdef int i
    tails_at(&b.demand.noise, lanes, z, &b.tails)
    curve.shape.jets(curve, lanes, b.cost, &b.demand.location)
    for i in range(lanes.start, lanes.stop):
        e, t, aversion = economics_at(b, i, b.cost[i]), tail_in(&b.tails, i), b.risk.aversion[i]
        y = Jet(b.demand.location.value[i], b.demand.location.slope[i], 0)
        losses = Losses(capped_mean(z[i], b.demand.noise.mean[i], t), t.leftover, t.shortage)
        bend = price_bend(e, y, one, losses, aversion, t)
        price = b.cost[i] - price_slope(e, y, one, losses, aversion, t) / bend
        best.price[i] = price = clamp(price, b.price_low[i], b.price_high[i])
        e = economics_at(b, i, price)
        y.value += y.slope * e.margin
        best.quantity[i] = y.value + z[i]
        best.value[i] = e.margin * y.value + mean_profit(e, losses) - weighted_variance(e, 1, aversion, t)
        left[i] = pick((bend < 0) & finite(best.value[i]), 0, lanes.live[i])


cdef inline void hedge(Block* b, Lanes lanes, int aim, Best* best) noexcept nogil:
    """Search the box's prices with nothing to beat and no start."""
    cdef Row rival
    cdef int i
    for i in range(lanes.start, lanes.stop):
        rival[i], b.order_low[i], b.order_high[i] = -INFINITY, 0, INFINITY
    search_prices(b, lanes, aim, rival, best)


cdef struct Stock:
    Block* block
    int lane
    double z


cdef inline double slope_at(void* context, double price) noexcept nogil:
    cdef Stock* stock = <Stock*>context
    return expand(stock.block, stock.lane, price, stock.z, 0).p


cdef inline double bend_at(void* context, double price) noexcept nogil:
    cdef Stock* stock = <Stock*>context
    return expand(stock.block, stock.lane, price, stock.z, 0).pp


cdef inline void add_knots(const Block* b, int i, Scan* grid, double low, double high) noexcept nogil:
    cdef double knot = knot_between(b, i, low, high)
    if knot == knot:
        add_point(grid, knot)
        add_knots(b, i, grid, low, knot)
        add_knots(b, i, grid, knot, high)


cdef inline void lay_prices(const Block* b, int i, Scan* grid) noexcept nogil:
    """A grid that is geometric near the cost, thins out far from it, and holds every knot."""
    cdef double low = b.price_low[i], high = farthest_price(b, i), start = anchor(b, i)
    cdef double price = start * pow(2, -13)
    cdef int j
    add_point(grid, low)
    for j in range(-12, 400):
        if j <= 0:
            price *= 2
        elif j <= 6:
            price = start * (1 + 2.5e-5 * (1 << 2 * j))
        else:
            price *= 1.2 if j <= 30 else 2 if j <= 75 else 100
        if price >= high:
            break
        if price > low:
            add_point(grid, price)
    add_point(grid, high)
    for j in range(1, 12 if high < 100 * start else 0):
        add_point(grid, low + (high - low) * j / 12)
    add_knots(b, i, grid, low, high)
    sort_points(grid)


cdef inline double stationary_price(Block* b, int i, double z) noexcept nogil:
    """The highest local maximum in the box's prices at a stock factor; NaN if there is none.

    A quadratic's may lie anywhere.
    """
    cdef Stock stock = Stock(b, i, z)
    cdef Local left, right
    cdef Scan grid
    cdef double best = NAN, top = -INFINITY, low, high, rise, fall, turn, value
    cdef int j
    if is_quadratic(b):
        left = expand(b, i, b.cost[i], z, 0)
        return b.cost[i] - left.p / left.pp if left.pp < 0 else NAN
    grid = new_scan(NULL, NULL, <Point*>grow(b, &b.memory.scans[STOCK_SCAN], CAPACITY, sizeof(Point)), 0)
    if grid.points == NULL:
        return NAN
    lay_prices(b, i, &grid)
    right = expand(b, i, grid.points[0].x, z, 0)
    for j in range(1, grid.count):
        low, high = grid.points[j - 1].x, grid.points[j].x
        left, right = right, expand(b, i, high, z, 0)
        rise, fall = left.p, right.p
        if (rise > 0) == (fall > 0) and (left.pp > 0) != (right.pp > 0):
            # The slope turns inside the cell, and may cross zero twice.
            turn = find_root(bend_at, &stock, low, left.pp, high, right.pp)
            if rise > 0:
                high, fall = turn, slope_at(&stock, turn)
            else:
                low, rise = turn, slope_at(&stock, turn)
        if rise > 0 >= fall and (fall < 0 or right.pp < 0):
            turn = find_root(slope_at, &stock, low, rise, high, at_most(fall, -1e-300))
            value = value_at(b, i, turn, z)
            if value > top:
                best, top = turn, value
    return best
