"""Searches over the price: its range, the global search, and the hedged and stationary prices."""

from libc.math cimport INFINITY, NAN, fabs, pow

from . cimport codes
from .curves cimport Curve, knot_count
from .derivatives cimport Local, expand, value_at
from .item cimport has
from .law cimport from_stock_factor, law_mean, law_quantile, set_price, to_quantity
from .objective cimport objective, objective_at, upper_bound
from .search cimport Search, add_node, find_root, maximise, new_search, probe_at, sort_nodes
from .special cimport at_least, at_most, clamp, finite, normal_sf

cdef double FAR = 1e15  # an unlimited search ends at this multiple of the cost


cdef inline const Curve* mean_curve(const Item* item) noexcept nogil:
    return &item.scale if item.form == codes.MULTIPLICATIVE else &item.location


cdef inline bint is_additive_linear(const Item* item) noexcept nogil:
    return item.form == codes.ADDITIVE and item.location.kind == codes.LINEAR


cdef inline bint is_isoelastic(const Item* item) noexcept nogil:
    return item.form == codes.MULTIPLICATIVE and item.scale.kind == codes.ISOELASTIC


cdef int set_price_range(Item* item) noexcept nogil:
    """Set the box's prices from the bounds or their defaults. Returns the conflict, or 0."""
    cdef const Curve* curve = mean_curve(item)
    cdef double low = item.terms[codes.COST], high = INFINITY
    if curve.kind == codes.INTERPOLATED:
        low = at_least(low, curve.table[0])
        high = curve.table[knot_count(curve) - 1]
    elif is_additive_linear(item) and curve.b > 0:
        high = (curve.a + (item.noise.low if finite(item.noise.low) else item.noise.mean)) / curve.b
    elif item.form == codes.MULTIPLICATIVE and curve.kind == codes.LINEAR and curve.b > 0:
        high = curve.a / curve.b
    item.price_low = item.terms[codes.PRICE_MIN] if has(item, codes.PRICE_MIN) else low
    item.price_high = item.terms[codes.PRICE_MAX] if has(item, codes.PRICE_MAX) else high
    if item.price_low <= item.price_high:
        return 0
    return 1 << codes.PRICE_MIN | 1 << codes.PRICE_MAX | codes.DEFAULT_BIT


cdef bint grows_forever(const Item* item) noexcept nogil:
    """Whether revenue is known to keep rising with a price that has no limit."""
    return item.price_high == INFINITY and is_isoelastic(item) and item.scale.b <= 1


cdef inline double anchor(const Item* item, double low, double high) noexcept nogil:
    """The price around which the grid is finest."""
    return clamp(item.cost if item.cost > 0 else item.overage, low, high)


cdef void add_knots(Search* search, const Curve* curve, double low, double high) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(knot_count(curve)):
        if low < curve.table[i] < high:
            add_node(search, curve.table[i])


cdef void lay_prices(const Item* item, Search* search, double low, double high) noexcept nogil:
    """A grid that is geometric near the cost, thins out far from it, and holds every kink."""
    cdef double start = anchor(item, low, high), price = start * pow(2, -13)
    cdef int i
    if not finite(high):
        high = FAR * start
    add_node(search, low)
    for i in range(-12, 400):
        if i <= 0:
            price *= 2
        elif i <= 6:
            price = start * (1 + 2.5e-5 * (1 << 2 * i))
        else:
            price *= 1.2 if i <= 30 else 2 if i <= 75 else 100
        if price >= high:
            break
        if price > low:
            add_node(search, price)
    add_node(search, high)
    if high < 100 * start:
        for i in range(1, 12):
            add_node(search, low + (high - low) * i / 12)
    add_knots(search, &item.location, low, high)
    add_knots(search, &item.scale, low, high)
    sort_nodes(search)


cdef void narrow(Item* item, Search* search) noexcept nogil:
    """Drop the stretches at either end that the upper bound rules out, and thicken the rest."""
    cdef Sample* s = search.samples
    cdef int first = 0, last = search.count - 1, top = 0, i
    cdef double reached, low, high
    for i in range(search.count):
        s[i].value = upper_bound(item) if set_price(item, s[i].x) else -INFINITY
        if s[i].value < INFINITY and (s[i].value > s[top].value or s[top].value == INFINITY):
            top = i
    reached = probe_at(search, s[top].x).value
    reached -= 1e-9 * fabs(reached)
    while first + 1 < top and s[first].value < reached > s[first + 1].value:
        first += 1
    while last - 1 > top and s[last].value < reached > s[last - 1].value:
        last -= 1
    search.count = last - first + 1
    for i in range(search.count):
        s[i].x = s[first + i].x
    low, high = s[0].x, s[search.count - 1].x
    for i in range(1, 13):
        if high > 4 * low > 0:
            add_node(search, low * pow(high / low, i / 13.0))
        else:
            add_node(search, low + (high - low) * i / 13)


cdef Sample search_prices(
    Item* item, Probe probe, void* context, Sample* scratch, bint rough
) noexcept nogil:
    """Maximise a probe of the objective over the box's prices.

    The sample's x is infinite if no price beats the limit of ever higher, or ever lower, ones.
    """
    cdef Search search = new_search(probe, context, scratch)
    cdef Sample best
    if item.price_low == item.price_high:
        best = probe_at(&search, item.price_low)
    else:
        search.rough = rough
        lay_prices(item, &search, item.price_low, item.price_high)
        narrow(item, &search)
        best = maximise(&search)
        if runs_away(item, &search, best):
            best.x = INFINITY
    item.broken |= search.broken
    return best


cdef bint runs_away(const Item* item, const Search* search, Sample best) noexcept nogil:
    cdef Sample last = search.samples[search.count - 1]
    if item.price_low == 0 == item.cost and is_isoelastic(item) and item.scale.b > 1:
        if best.x < 1e-4 * anchor(item, 0, item.price_high):  # free goods, endless demand
            return True
    return (
        item.price_high == INFINITY
        and best.x > item.price_low
        and last.x >= 0.5 * FAR * anchor(item, item.price_low, INFINITY)
        and last.value >= best.value - 1e-12 * fabs(best.value) > -INFINITY
    )


cdef struct Stock:
    Item* item
    double z
    bint for_solver


cdef void probe_stock(void* context, Sample* s) noexcept nogil:
    cdef Stock* stock = <Stock*>context
    cdef Item* item = stock.item
    cdef double x
    if not set_price(item, s.x):
        s.slack = -INFINITY
        return
    if stock.for_solver and codes.MOMENTS_NORMAL < item.form < codes.LOGIT_SHARE:
        x = law_quantile(item, normal_sf(-stock.z), normal_sf(stock.z))
    else:
        x = from_stock_factor(item, stock.z)
    s.inner = to_quantity(item, x)
    if stock.for_solver and s.inner < 0:
        s.inner = 0
        s.value = objective(item, 0)
    else:
        s.value = objective_at(item, s.inner, x)


cdef bint is_quadratic(const Item* item) noexcept nogil:
    """Whether the objective is quadratic in price at a fixed stock factor."""
    return is_additive_linear(item) and not item.risk.spectral


cdef Sample hedge(Item* item, double z, bint for_solver) noexcept nogil:
    """The best price in the box for a stock factor, with its value and its order.

    For the solver the order is kept from going negative, and where the price shapes the noise z
    is a normal score, which keeps its meaning from one price to the next.
    """
    cdef Stock stock = Stock(item, z, for_solver)
    cdef Search search = new_search(probe_stock, &stock, NULL)
    cdef double low = item.price_low, high = item.price_high, peak
    cdef Sample best, other
    item.order_low, item.order_high = 0 if for_solver else -INFINITY, INFINITY
    if not (is_quadratic(item) and finite(high)):
        return search_prices(item, probe_stock, &stock, item.inner, False)
    if for_solver and item.location.b > 0:
        high = clamp((item.location.a + z) / item.location.b, low, high)
    peak = stationary_price(item, z)
    if peak == peak:
        best = probe_at(&search, clamp(peak, low, high))
    else:  # convex in price, so a bound wins
        best, other = probe_at(&search, low), probe_at(&search, high)
        if other.value > best.value:
            best = other
    item.broken |= search.broken
    return best


cdef double price_slope(void* context, double price) noexcept nogil:
    return expand((<Stock*>context).item, price, (<Stock*>context).z, 0).p


cdef double price_bend(void* context, double price) noexcept nogil:
    return expand((<Stock*>context).item, price, (<Stock*>context).z, 0).pp


cdef double stationary_price(Item* item, double z) noexcept nogil:
    """The highest local maximum in price at a stock factor, ignoring the bounds; NaN if none."""
    cdef Search grid = new_search(NULL, NULL, item.inner)
    cdef Stock stock = Stock(item, z, False)
    cdef Local left, right
    cdef double best = NAN, top = -INFINITY, a, b, rise, fall, turn, value
    cdef int i
    if is_quadratic(item):
        left = expand(item, item.cost, z, 0)
        return item.cost - left.p / left.pp if left.pp < 0 else NAN
    if item.form == codes.CUSTOM or codes.PIECEWISE in (item.location.kind, item.scale.kind):
        lay_prices(item, &grid, item.price_low, item.price_high)  # all that was tabulated
    else:
        lay_prices(item, &grid, 0, INFINITY)
    right = expand(item, grid.samples[0].x, z, 0)
    for i in range(1, grid.count):
        a, b = grid.samples[i - 1].x, grid.samples[i].x
        left, right = right, expand(item, b, z, 0)
        rise, fall = left.p, right.p
        if (rise > 0) == (fall > 0) and (left.pp > 0) != (right.pp > 0):
            # The slope turns inside the cell, and may cross zero twice.
            turn = find_root(price_bend, &stock, a, left.pp, b, right.pp)
            if rise > 0:
                b, fall = turn, price_slope(&stock, turn)
            else:
                a, rise = turn, price_slope(&stock, turn)
        if rise > 0 >= fall and (fall < 0 or right.pp < 0):
            turn = find_root(price_slope, &stock, a, rise, b, at_most(fall, -1e-300))
            value = value_at(item, turn, z)
            if value > top:
                best, top = turn, value
    return best


cdef void probe_riskless(void* context, Sample* s) noexcept nogil:
    cdef Item* item = <Item*>context
    if set_price(item, s.x):
        s.value = item.law.margin * to_quantity(item, law_mean(item))
    else:
        s.slack = -INFINITY


cdef double riskless_price(Item* item) noexcept nogil:
    """The price in the box that maximises (p - c) E D(p); infinite if there is none."""
    cdef const Curve* curve = mean_curve(item)
    cdef Search search = new_search(probe_riskless, item, item.inner)
    cdef double price
    cdef Sample best
    if is_additive_linear(item) and curve.b > 0:
        price = 0.5 * ((curve.a + item.noise.mean) / curve.b + item.cost)
    elif is_isoelastic(item) and item.noise.mean > 0 and item.cost > 0:
        price = curve.b * item.cost / (curve.b - 1) if curve.b > 1 else INFINITY
    else:
        lay_prices(item, &search, item.price_low, item.price_high)
        best = maximise(&search)
        return NAN if best.slack < 0 else INFINITY if runs_away(item, &search, best) else best.x
    return clamp(price, item.price_low, item.price_high)
