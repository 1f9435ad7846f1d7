# The best price for a stock factor: within the bounds (hedged), or ignoring them (stationary).

from libc.math cimport INFINITY, NAN, pow

from ..block cimport STOCK_SCAN, Block, economics_at, grow
from ..demand.curve cimport Curve, jet_in
from ..demand.form cimport has_straight_curve
from ..lanes cimport Lanes, Row
from ..limits.prices cimport farthest_price, price_scale
from ..math.elementary cimport Jet, at_most, clamp, loop, pick
from ..math.roots cimport find_root
from ..math.scan cimport CAPACITY, Point, Scan, add_point, new_scan, sort_points
from ..noise.family cimport Tail, capped_mean, tail_in
from ..outcomes.derivatives cimport Local, expand, value_at
from ..price_search.branching cimport knot_between
from ..price_search.incumbent cimport Best
from ..price_search.search cimport search_prices
from ..profit cimport Economics, Losses, straight_profile, without_penalty


cdef inline bint is_quadratic(const Block* b) noexcept nogil:
    """Whether the objective is quadratic in the price at a fixed stock factor."""
    return has_straight_curve(&b.demand) and not b.is_spectral


cdef inline void hedge_quadratic(
    const Block* b, int i, double z, bint has_penalty, double* price, double* value
) noexcept nogil:
    """The value is NaN where the parabola is not concave."""
    cdef Economics e = economics_at(b, i, b.cost[i])
    cdef Tail t = tail_in(&b.tails, i)
    cdef Losses losses = Losses(capped_mean(z, b.demand.noise.mean[i], t), t.leftover, t.shortage)
    e = Economics(0, e.overage, e.overage, e.penalty, e.backorders)
    cdef Jet f = straight_profile(
        e if has_penalty else without_penalty(e), jet_in(&b.demand.location, i), losses,
        b.risk.aversion[i], t,
    )
    price[i] = clamp(b.cost[i] - f.slope / f.curvature, b.price_low[i], b.price_high[i])
    cdef double margin = price[i] - b.cost[i]
    value[i] = pick(f.curvature < 0, f.value + margin * (f.slope + 0.5 * f.curvature * margin), NAN)


cdef inline loop hedge_quadratics(
    Block* b, Lanes lanes, const double* z, double* price, double* value
) noexcept nogil:
    """Writes every lane in the range. The tails must be those at z."""
    cdef const Curve* curve = &b.demand.location_curve
    cdef int i
    curve.shape.jets(curve, lanes, b.cost, &b.demand.location)
    if b.has_penalty:
        for i in range(lanes.start, lanes.stop):
            hedge_quadratic(b, i, z[i], True, price, value)
    else:
        for i in range(lanes.start, lanes.stop):
            hedge_quadratic(b, i, z[i], False, price, value)


cdef inline void hedge(Block* b, Lanes lanes, int aim, Best* best) noexcept nogil:
    """Search the box's prices with nothing to beat and no start."""
    cdef Row incumbent
    cdef int i
    for i in range(lanes.start, lanes.stop):
        incumbent[i], b.order_low[i], b.order_high[i] = -INFINITY, 0, INFINITY
    search_prices(b, lanes, aim, incumbent, best)


cdef struct Stock:
    Block* block
    int lane
    double z


cdef inline double slope_at(void* context, double price) noexcept nogil:
    cdef Stock* stock = <Stock*>context
    return expand(stock.block, stock.lane, price, stock.z, 0).p


cdef inline double curvature_at(void* context, double price) noexcept nogil:
    cdef Stock* stock = <Stock*>context
    return expand(stock.block, stock.lane, price, stock.z, 0).pp


cdef inline void add_knots(
    const Block* b, int i, Scan* grid, double low, double high
) noexcept nogil:
    cdef double knot = knot_between(b, i, low, high)
    if knot == knot:
        add_point(grid, knot)
        add_knots(b, i, grid, low, knot)
        add_knots(b, i, grid, knot, high)


cdef inline void lay_prices(const Block* b, int i, Scan* grid) noexcept nogil:
    """A grid that is geometric near the cost, thins out far from it, and holds every knot."""
    cdef double low = b.price_low[i], high = farthest_price(b, i), start = price_scale(b, i)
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
    grid = new_scan(
        NULL, NULL, <Point*>grow(b, &b.memory.scans[STOCK_SCAN], CAPACITY, sizeof(Point)), 0
    )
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
            turn = find_root(curvature_at, &stock, low, left.pp, high, right.pp)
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
