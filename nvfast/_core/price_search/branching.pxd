# What becomes of an interval whose upper bound is too high: where to split it, or whether to give
# it up.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from .. cimport codes
from ..block cimport Block, has
from ..demand.curve cimport Curve
from ..demand.form cimport has_moving_mean, is_affine
from ..limits.prices cimport has_ladder, price_scale, rung_between
from ..limits.service cimport has_service_constraints
from ..math.elementary cimport at_least, at_most, clamp, finite
from .incumbent cimport pruning_threshold
from .queue cimport PriceInterval, push_interval
from .samples cimport EXCLUDED, LOOSE, ONLY_BOUNDED, TIGHT, UNKNOWN, Samples

cdef enum:
    PATIENCE = 1000    # splits, after which narrow intervals are left to the scan
    # The same where X is not the noise: samples cost more, and bounds are looser.
    SHAPED_PATIENCE = 150
    MAX_SPLITS = 6000  # after which all are


cdef inline double knot_between(const Block* b, int i, double low, double high) noexcept nogil:
    cdef const Curve* location = &b.demand.location_curve
    cdef const Curve* scale = &b.demand.scale_curve
    cdef double knot = NAN
    if location.shape != NULL and location.shape.knot != NULL:
        knot = location.shape.knot(location, i, low, high)
    if knot != knot and scale.shape != NULL and scale.shape.knot != NULL:
        knot = scale.shape.knot(scale, i, low, high)
    if b.demand.form.knot != NULL:
        knot = b.demand.form.knot(&b.demand, i, low, high)
    return knot


cdef inline int patience(const Block* b) noexcept nogil:
    return PATIENCE if is_affine(&b.demand) else SHAPED_PATIENCE


cdef inline int kinds_of(const Samples* left, const Samples* right, int i) noexcept nogil:
    return 1 << <int>left.kind[i] | 1 << <int>right.kind[i]


cdef inline double likely_peak(
    const Samples* left, const Samples* right, int i, double incumbent
) noexcept nogil:
    """The share at which the cubic through both values and slopes peaks above the incumbent, or
    NaN."""
    cdef double width = right.price[i] - left.price[i], rise = right.bound[i] - left.bound[i]
    cdef double first = left.slope[i] * width, last = right.slope[i] * width
    cdef double second = 3 * rise - 2 * first - last, third = first + last - 2 * rise, t
    if not first > 0 > last:
        return NAN
    t = first / (sqrt(second * second - 3 * first * third) - second)
    rise = left.bound[i] + t * (first + t * (second + t * third))
    return t if rise > incumbent + 1e-11 * fabs(incumbent) else NAN


cdef inline double edge_share(
    const Samples* left, const Samples* right, int i, int splits
) noexcept nogil:
    """Towards the last feasible price: a secant, then a step past it, so both ends close in."""
    cdef double near = left.slack[i], far = right.slack[i], t
    if at_most(left.scale.value[i], right.scale.value[i]) < 0:
        near, far = left.scale.value[i], right.scale.value[i]
    t = near / (near - far)
    if splits % 4 == 3 or not 0 <= t <= 1:
        return 0.5
    if splits % 2:
        t = at_most(2 * t, 0.5) if t < 0.5 else at_least(2 * t - 1, 0.5)
    return clamp(t, 1e-6, 1 - 1e-6)


cdef inline bint is_narrow(const Block* b, int i, double low, double high) noexcept nogil:
    """As fine as the grid of a scan needs to be: finest near the cost, and coarse far from it."""
    cdef double scale = price_scale(b, i)
    if low > 100 * scale or high < 0.25 * scale:
        return high <= 4 * low or high <= 1e-4 * scale
    return high - low <= at_most(0.15 * high, at_least(0.5 * (low - b.cost[i]), 0.02 * high))


cdef inline bint is_resolved(
    const Block* b, int i, const Samples* left, const Samples* right
) noexcept nogil:
    """Under mean-variance a limit on the order makes a peak wherever demand passes it, and samples
    are cheap. So those intervals are made finer, and most of all where the scale moves fast.
    So are those where a service constraint and a limit on the deviation may leave few prices."""
    cdef double high = right.price[i], width = high - left.price[i], scale = price_scale(b, i)
    cdef double near = left.scale.value[i], far = right.scale.value[i]
    if not 0.25 * scale < high < 100 * scale:
        return True
    if b.risk.spectral[i] or not is_affine(&b.demand):
        return width <= 0.02 * high or not (
            has(b, codes.MAX_PROFIT_STD) and has_service_constraints(b)
        )
    if not finite(near - far):  # no split resolves an overflow
        return True
    return width <= 1e-6 * high or (
        width <= 0.02 * high and fabs(near - far) <= 0.2 * at_least(fabs(near), fabs(far))
    )


cdef inline bint is_beyond_bounds(
    const Block* b, int i, const Samples* left, const Samples* right, double upper_bound, int splits
) noexcept nogil:
    """Whether an interval is better left to the scan."""
    cdef double top = at_least(left.bound[i], right.bound[i])
    cdef bint loose = kinds_of(left, right, i) & (1 << LOOSE | 1 << UNKNOWN) != 0
    if loose and finite(upper_bound):  # the curves must first be resolved
        loose = upper_bound <= top + (0.15 if has_moving_mean(&b.demand) else 0.02) * fabs(top)
        loose |= right.price[i] - left.price[i] < 1e-3 * right.price[i]
    loose = loose and is_resolved(b, i, left, right)
    return splits > MAX_SPLITS or (
        (loose or splits > patience(b)) and is_narrow(b, i, left.price[i], right.price[i])
    )


cdef inline double spread_out(
    const Block* b, int i, double low, double high, double price
) noexcept nogil:
    """In an interval that spans orders of magnitude, the exponent of the price doubles at each
    split."""
    cdef double scale
    if high <= 8 * low:
        return price
    scale = price_scale(b, i)
    if high <= 8 * scale:
        return price
    low = at_least(low, scale)
    return at_most(price, low * at_most(sqrt(high / low), at_least(low / scale, 2)))


cdef inline double choose_share(
    const Samples* left, const Samples* right, int i, double peak, double incumbent, int splits
) noexcept nogil:
    """How far across to split an interval whose upper bound peaks at the given share."""
    cdef int kinds = kinds_of(left, right, i)
    cdef double share
    if kinds == 1 << TIGHT:
        share = likely_peak(left, right, i, incumbent)
        return share if share == share else clamp(peak, 1e-4, 1 - 1e-4)
    if kinds == 1 << TIGHT | 1 << EXCLUDED:
        return edge_share(left, right, i, splits)
    return 0.5 if kinds & (1 << LOOSE | 1 << UNKNOWN) else clamp(peak, 0.01, 0.99)


cdef inline bint place_split(
    Block* b, int i, const Samples* left, const Samples* right, PriceInterval* interval,
    double share,
    double knot, int splits,
) noexcept nogil:
    """Move a split to a rung, a knot or an unevaluated end. False if there is to be none."""
    cdef double low = left.price[i], high = right.price[i]
    cdef bint loose = kinds_of(left, right, i) & (1 << LOOSE | 1 << UNKNOWN) != 0
    if low < b.cost[i] < high and knot != knot:
        knot = b.cost[i]
    interval.split = knot if knot == knot else spread_out(b, i, low, high, interval.split)
    interval.may_only_bound = knot == knot or loose or has_ladder(b)
    if has_ladder(b):
        interval.split = rung_between(b, i, low, high, interval.split)
        return interval.split == interval.split
    if knot == knot:
        return True
    if is_beyond_bounds(b, i, left, right, interval.upper_bound, splits):
        push_interval(b, &b.memory.lanes[i].deferred, interval)
        return False
    if not low < interval.split < high:
        interval.split = 0.5 * (low + high)
    if not loose and is_affine(&b.demand) and high <= 8 * low:
        if left.kind[i] == ONLY_BOUNDED and (share <= 0.5 or right.kind[i] == EXCLUDED):
            interval.split = low
        elif right.kind[i] == ONLY_BOUNDED and (share >= 0.5 or left.kind[i] == EXCLUDED):
            interval.split = high
    return True


cdef inline void enqueue(
    Block* b, int i, const Samples* left, const Samples* right, PriceInterval* interval,
    double peak, double incumbent, int splits, bint smooth,
) noexcept nogil:
    """Queue an interval, defer it, or drop it. Its bound peaks at the share `peak` of the way."""
    cdef double low = left.price[i], high = right.price[i], knot = NAN, share
    if not high - low > 1e-14 * high:
        return
    if not smooth:
        knot = knot_between(b, i, low, high)
        if knot == knot:
            interval.upper_bound = INFINITY
        if interval.upper_bound <= pruning_threshold(incumbent):
            return
    share = choose_share(left, right, i, peak, incumbent, splits)
    interval.split, interval.may_only_bound = low + share * (high - low), False
    smooth &= (
        (left.kind[i] + right.kind[i] == 2 * TIGHT) & (splits < patience(b)) & (not has_ladder(b))
    )
    smooth &= (
        (b.cost[i] <= low) & (low < interval.split) & (interval.split < high) & (high <= 8 * low)
    )
    if smooth or place_split(b, i, left, right, interval, share, knot, splits):
        push_interval(b, &b.memory.lanes[i].intervals, interval)
