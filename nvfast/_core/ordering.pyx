"""The best order at the current price, with and without constraints."""

from libc.math cimport INFINITY, NAN, fabs, nextafter

from . cimport codes
from .distribution cimport Tail
from .item cimport Knot, Law, has, tick
from .law cimport law_mean, law_quantile, law_tail, locate, to_quantity
from .mesh cimport build_mesh, knot_below
from .objective cimport mean_variance, mean_variance_slope, objective, profit_std
from .search cimport Search, add_node, find_root, maximise, new_search
from .special cimport at_least, at_most, clamp, finite
from .spectra cimport Split, undistort

cdef double ROUNDING = 1e-13  # a constraint missed by less than this share is met


cdef double fractile(Item* item) noexcept nogil:
    """The x at which Phi(F) equals the critical ratio."""
    cdef double under = item.law.margin + item.law.penalty, total = under + item.overage
    cdef Split level = undistort(&item.risk, under / total, item.overage / total)
    return law_quantile(item, at_least(level.below, 1e-300), at_least(level.above, 1e-300))


cdef double cvar_order(Item* item) noexcept nogil:
    """The x that is best under CVaR when k > 0 (Fichtinger, Lemma 4)."""
    cdef Law* law = &item.law
    cdef double total = law.net + law.penalty, alpha = item.risk.alpha[0]
    cdef double low = alpha * (law.margin + law.penalty) / total
    cdef double high = alpha * item.overage / total
    return (
        law.net / total * law_quantile(item, low, 1 - low)
        + law.penalty / total * law_quantile(item, 1 - high, high)
    )


cdef double slope_at(void* context, double x) noexcept nogil:
    cdef Tail t = law_tail(<Item*>context, x)
    return mean_variance_slope(<Item*>context, &t)


cdef double averse_order(Item* item, double low, double high) noexcept nogil:
    """With k = 0 and aversion the slope changes sign once, below the risk-neutral order."""
    cdef double left = locate(item, low, 1), right = fractile(item), rise, fall
    if not left < right:
        return low
    fall = slope_at(item, right)
    if fall < 0:
        if item.law.noise.low > left and not item.law.curved:
            left = item.law.noise.low
        rise = slope_at(item, left)
        if rise <= 0:
            return low
        right = find_root(slope_at, item, left, rise, right, fall)
    return clamp(to_quantity(item, right), low, high)


cdef struct Best:
    double quantity, value


cdef inline void offer(
    Item* item, Best* best, double quantity, double x, const Tail* t
) noexcept nogil:
    cdef double value = mean_variance(item, quantity, x, t)
    item.broken |= value != value
    if value > best.value:
        best.quantity, best.value = quantity, value


cdef double peak_between(
    Item* item, double left, const Tail* here, double right, const Tail* there
) noexcept nogil:
    """A local maximum of mean-variance between two neighbouring knots, or NaN."""
    cdef Law* law = &item.law
    cdef double rise = mean_variance_slope(item, here), fall, total = law.net + law.penalty
    if not rise > 0:
        return NAN
    if law.noise.only_atoms:  # the objective is quadratic between atoms
        fall = 2 * item.risk.aversion * (law.scale * total) * total * here.cdf * here.sf
        return left + rise / fall if fall * (right - left) > rise else NAN
    if law.noise.has_atoms:
        right = nextafter(right, -INFINITY)
        fall = slope_at(item, right)
    else:
        fall = mean_variance_slope(item, there)
    return find_root(slope_at, item, left, rise, right, fall) if fall < 0 else NAN


cdef double scan_orders(Item* item, double low, double high) noexcept nogil:
    """The best order under mean-variance, from the slope at every knot."""
    cdef double x = locate(item, low, 1), end = locate(item, high, 1), following, peak, quantity
    cdef Tail here = law_tail(item, x), there, top
    cdef Best best = Best(NAN, -INFINITY)
    cdef Knot* knots
    cdef Py_ssize_t i
    if not build_mesh(item):
        return NAN
    knots = item.mesh.knots
    offer(item, &best, low, x, &here)
    i = knot_below(item, x) + 1
    while x < end and not tick(item, 4):
        if i < item.mesh.count and knots[i].x < end:
            following, there = knots[i].x, knots[i].tail
            quantity = clamp(to_quantity(item, following), low, high)
        elif i < item.mesh.count or mean_variance_slope(item, &here) > 0:
            following = end  # a heavy tail can keep the slope positive past the last knot
            if i >= item.mesh.count:
                following = at_most(end, x + at_least(fabs(x), x - knots[0].x) + 1e-300)
            there = law_tail(item, following)
            quantity = high if following == end else to_quantity(item, following)
        else:
            break
        peak = peak_between(item, x, &here, following, &there)
        if peak == peak:
            top = law_tail(item, peak)
            offer(item, &best, clamp(to_quantity(item, peak), low, high), peak, &top)
        if item.law.noise.has_atoms or following == end or there.sf == 0 or here.cdf == 0:
            offer(item, &best, quantity, following, &there)
        x, here = following, there
        i += 1
    return best.quantity


cdef void probe_order(void* context, Sample* s) noexcept nogil:
    s.value = objective(<Item*>context, s.x)


cdef void probe_limited_order(void* context, Sample* s) noexcept nogil:
    s.slack = std_slack(<Item*>context, s.x)
    if s.slack >= 0:
        s.value = objective(<Item*>context, s.x)


cdef Sample search_orders(Item* item, double low, double high, bint limited) noexcept nogil:
    """The best order by a search on values, where the slope is not at hand."""
    cdef Search search = new_search(
        probe_limited_order if limited else probe_order, item, item.inner
    )
    cdef Py_ssize_t i, last
    cdef double quantity
    cdef Sample best = Sample(NAN, -INFINITY, -INFINITY, 0, NAN, 0)
    if not build_mesh(item):
        return best
    last = item.mesh.count - 1
    search.concave = item.risk.spectral and not (item.risk.seeking or limited)
    search.rough = item.law.noise.has_atoms and not search.concave
    if not limited:  # below all demand, another unit only adds profit
        low = clamp(to_quantity(item, item.mesh.knots[0].x), low, high)
    high = clamp(to_quantity(item, item.mesh.knots[last].x), low, high)
    add_node(&search, low)
    i = 0
    while i < last:
        quantity = to_quantity(item, item.mesh.knots[i].x)
        if low < quantity < high:
            add_node(&search, quantity)
        i += 1 + last // (6 if search.concave else 64)
    add_node(&search, 0.5 * (low + high))
    add_node(&search, high)
    best = maximise(&search)
    item.broken |= search.broken
    return best


cdef double free_order(Item* item, double low, double high) noexcept nogil:
    """The best order in [low, high]."""
    cdef Law* law = &item.law
    cdef double aversion = item.risk.aversion
    if low == high:
        return low
    if law.margin + law.penalty <= 0 and (aversion == 0 or (aversion > 0 and law.penalty == 0)):
        return low
    if aversion > 0 and law.penalty == 0 and not law.noise.has_atoms:
        return averse_order(item, low, high)
    if aversion != 0:
        return scan_orders(item, low, high)
    if not item.risk.spectral or law.penalty <= 0:
        return clamp(to_quantity(item, fractile(item)), low, high)
    if item.risk.steps == 1 and item.risk.base == 0 and not item.risk.seeking:
        return clamp(to_quantity(item, cvar_order(item)), low, high)
    return search_orders(item, low, high, False).x


cdef struct Shortfall:
    Item* item
    double allowed


cdef double spare_shortage(void* context, double x) noexcept nogil:
    return (<Shortfall*>context).allowed - law_tail((<Shortfall*>context).item, x).shortage


cdef double order_floor(Item* item, int term) noexcept nogil:
    """The least order that meets MIN_SERVICE or MIN_FILL; infinite if none does."""
    cdef double level = item.terms[term], mean, left, right
    cdef Shortfall shortfall
    if not has(item, term) or level == 0:
        return -INFINITY
    if term == codes.MIN_SERVICE or level == 1:
        right = to_quantity(item, law_quantile(item, level, 1 - level))
        return right if right == right else INFINITY
    mean = law_mean(item)
    shortfall = Shortfall(item, (1 - level) * to_quantity(item, mean) / item.law.scale)
    left = mean - shortfall.allowed
    right = law_quantile(item, 1, 1e-18)
    if spare_shortage(&shortfall, right) < 0:
        return INFINITY
    if spare_shortage(&shortfall, left) < 0:
        left = find_root(
            spare_shortage, &shortfall, left, spare_shortage(&shortfall, left),
            right, spare_shortage(&shortfall, right),
        )
    return to_quantity(item, left)


cdef double std_slack(Item* item, double quantity) noexcept nogil:
    """How far the deviation of profit is inside its limit, from -1 to 1."""
    cdef Tail t = law_tail(item, locate(item, quantity, 1))
    cdef double std = profit_std(item, &t), limit = item.terms[codes.MAX_STD]
    if not has(item, codes.MAX_STD) or limit == INFINITY:
        return 1
    # An order at an atom is located just above it, which shows as a deviation of rounding size.
    limit += 4e-15 * fabs(item.law.net * quantity)
    if std == INFINITY:
        return -1
    return ROUNDING + (0 if std == limit else (limit - std) / (limit + std))


cdef double std_slack_at(void* context, double quantity) noexcept nogil:
    return std_slack(<Item*>context, quantity)


cdef void best_order(Item* item, Sample* out) noexcept nogil:
    """Set the sample's inner (the order), value and slack, under every constraint."""
    cdef double low = item.order_low, high = item.order_high, quantity, slack, least
    cdef Sample found
    # Just short of an atom the service level drops by the atom's whole mass.
    cdef double rounding = 4e-16 if item.law.noise.has_atoms else ROUNDING
    low = at_least(low, order_floor(item, codes.MIN_SERVICE))
    low = at_least(low, order_floor(item, codes.MIN_FILL))
    out.slack = 1
    if not finite(low):
        out.slack = -INFINITY
    elif finite(high) and low > item.order_low:
        out.slack = rounding + (high - low) / (high + low)
    if out.slack < 0:
        return
    if low > item.order_low and low <= item.order_low * (1 + rounding):
        low = item.order_low
    low = at_most(low, high)
    quantity = free_order(item, low, high)
    slack = std_slack(item, quantity) if has(item, codes.MAX_STD) else 1
    if slack < 0 and low < high:
        if item.law.penalty <= 0 <= item.law.net:  # the deviation rises with the order
            least = std_slack(item, low)
            if least >= 0:
                high = find_root(std_slack_at, item, low, least, quantity, slack)
                quantity = free_order(item, low, high)
            slack = least
        else:
            found = search_orders(item, low, high, True)
            quantity, slack = found.x, found.slack
    out.slack = at_most(out.slack, slack)
    out.inner = quantity
    if out.slack >= 0:
        out.value = objective(item, quantity)
