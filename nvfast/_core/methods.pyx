"""The three ways to maximise over a box of prices and orders.

Each returns a Sample whose x is the price and whose inner is the order.
"""

from libc.math cimport INFINITY, fabs, sqrt

from . cimport codes
from .bounding cimport bound_and_solve
from .derivatives cimport Local, expand, value_at
from .distribution cimport spread
from .item cimport has
from .law cimport (
    from_stock_factor,
    law_split,
    locate,
    set_price,
    to_quantity,
    to_stock_factor,
)
from .mesh cimport lay_nodes
from .objective cimport objective
from .ordering cimport best_order
from .pricing cimport hedge, is_quadratic, riskless_price, search_prices
from .search cimport Search, add_node, maximise, new_search, probe_at
from .special cimport at_least, at_most, clamp, finite


cdef void probe_price(void* context, Sample* s) noexcept nogil:
    cdef Item* item = <Item*>context
    if not set_price(item, s.x):
        s.slack = -INFINITY
        return
    best_order(item, s)
    # The profile changes fastest where demand sweeps past a limit on the order.
    if item.order_low > 0 and item.price_low < item.price_high:
        s.mark += law_split(item, locate(item, item.order_low, 1)).below
    if item.order_low < item.order_high < INFINITY and item.price_low < item.price_high:
        s.mark += law_split(item, locate(item, item.order_high, 1)).below


cdef Sample at_price(Item* item, double price) noexcept nogil:
    cdef Search search = new_search(probe_price, item, NULL)
    return probe_at(&search, price)


cdef Sample price_first(Item* item) noexcept nogil:
    """Search the prices, each with its best order."""
    return search_prices(item, probe_price, item, item.outer, item.noise.has_atoms)


cdef void probe_stock_factor(void* context, Sample* s) noexcept nogil:
    cdef Sample hedged = hedge(<Item*>context, s.x, True)
    s.value, s.slack, s.inner = hedged.value, hedged.slack, hedged.x


cdef Sample sequential(Item* item) noexcept nogil:
    """Search the stock factors, each with its hedged price, and then the edge of no order."""
    cdef Search search = new_search(probe_stock_factor, item, item.outer)
    cdef Py_ssize_t i = 0, last
    cdef Sample best, edge
    cdef bint escapes
    if codes.MOMENTS_NORMAL < item.form < codes.LOGIT_SHARE:
        for i in range(-12, 13):
            add_node(&search, 0.25 * i * (1 + i * i / 90.0))
    else:
        item.law.noise, item.law.price = &item.noise, -1
        if not lay_nodes(item):
            return price_first(item)
        item.law.noise = NULL
        last = item.mesh.node_count - 1
        while i < last:
            add_node(&search, item.mesh.nodes[i].e)
            i += 1 + last // 256
        add_node(&search, item.mesh.nodes[last].e)
    search.rough = item.noise.has_atoms
    best = maximise(&search)
    item.broken |= search.broken
    escapes = best.x == search.samples[0].x > item.noise.low or (
        best.x == search.samples[search.count - 1].x < item.noise.high
    )
    if best.slack < 0 or escapes or not finite(best.inner):
        return price_first(item)  # the optimum, if there is one, lies outside the grid
    best = at_price(item, best.inner)
    if best.value > 0 <= item.risk.aversion and item.terms[codes.BACKORDERS] == 0:
        if item.price_low >= item.terms[codes.SALVAGE]:
            return best  # without an order no outcome makes a profit
    item.order_high = 0
    edge = price_first(item)
    item.order_high = INFINITY
    return edge if edge.value > best.value else best


cdef Sample newton(Item* item, Sample start) noexcept nogil:
    """Newton's method on (p, z), projected on the price bounds, with a line search.

    Where the Hessian is not negative definite it is shifted until it is.
    """
    cdef double p = start.x, z, unit = spread(&item.noise), dp, dz, pp, pz, zz, gp, gz, shift
    cdef double trial_p, trial_z, value
    cdef bint pinned
    cdef Local here
    cdef Sample out = start
    cdef int _, _halving
    if start.slack < 0 or not set_price(item, p):
        return start
    z = to_stock_factor(item, start.inner)
    for _ in range(60):
        here = expand(item, p, z, 1e-4 * unit)
        gp, gz = here.p * p, here.z * unit  # in units of the price and of the noise
        pp, pz, zz = here.pp * p * p, here.pz * p * unit, here.zz * unit * unit
        pinned = (p == item.price_low and gp < 0) or (p == item.price_high and gp > 0)
        if pinned:
            gp, pz, pp = 0, 0, -fabs(zz)
        shift = 0.5 * (pp + zz) + sqrt(0.25 * (pp - zz) * (pp - zz) + pz * pz)
        shift = 1.5 * shift + fabs(gp) + fabs(gz) if shift >= 0 else 0
        pp, zz = pp - shift, zz - shift
        dp = (pz * gz - zz * gp) / (pp * zz - pz * pz)
        dz = (pz * gp - pp * gz) / (pp * zz - pz * pz)
        shift = at_least(at_least(2 * fabs(dp), fabs(dz)), 1)
        dp, dz = dp / shift, dz / shift
        if not finite(dp + dz):
            break
        for _halving in range(12):
            trial_p = clamp(p * (1 + dp), item.price_low, item.price_high)
            trial_z = z + dz * unit
            value = value_at(item, trial_p, trial_z)
            if value >= here.value - 1e-14 * fabs(here.value):
                break
            dp, dz = 0.5 * dp, 0.5 * dz
        else:
            break
        p, z = trial_p, trial_z
        if fabs(dp) + fabs(dz) < 1e-9:
            break
    if set_price(item, p):
        out.x = p
        out.inner = at_least(to_quantity(item, from_stock_factor(item, z)), 0)
        out.value = objective(item, out.inner)
    return out if out.value >= start.value - 1e-13 * fabs(start.value) else start


cdef Sample simultaneous(Item* item) noexcept nogil:
    """Climb from the riskless price, then check for a higher peak and climb that instead."""
    cdef double price = riskless_price(item)
    cdef Sample local, rival
    local = newton(item, at_price(item, price if finite(price) else item.price_low))
    if item.method == codes.NEWTON_ONLY:
        return local
    rival = price_first(item)
    if not finite(rival.x):
        return rival
    if local.value >= rival.value - 1e-13 * fabs(rival.value) > -INFINITY:
        if fabs(local.x - rival.x) <= 1e-6 * at_most(local.x, rival.x):
            return local
    return newton(item, rival)


cdef Sample solve_box(Item* item) noexcept nogil:
    """The two classic methods know price bounds and q >= 0; other limits need the price first."""
    cdef bint plain = (
        item.price_low < item.price_high
        and item.order_low == 0
        and item.order_high == INFINITY
        and not (has(item, codes.MIN_SERVICE) or has(item, codes.MIN_FILL))
        and not has(item, codes.MAX_STD)
    )
    cdef Sample found
    item.proved = plain and item.method == codes.AUTO and bound_and_solve(item, &found)
    if item.proved:
        item.seen_defined = True
        return found
    if not plain:
        return price_first(item)
    if item.method == codes.AUTO:  # nest the searches so that the inner one has a closed form
        return sequential(item) if is_quadratic(item) and item.risk.aversion else price_first(item)
    return sequential(item) if item.method == codes.SEQUENTIAL else simultaneous(item)
