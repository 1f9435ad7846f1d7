# What becomes of an interval whose upper bound is too high: where to split it, or whether to give
# it up.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from .. cimport codes
from ..block cimport Block, has
from ..demand.curve cimport Curve
from ..demand.enclosing cimport has_knots
from ..demand.form cimport has_moving_mean, is_affine
from ..lanes cimport Lanes
from ..limits.prices cimport has_ladder, price_scale, rung_between
from ..limits.service cimport has_service_constraints
from ..math.elementary cimport at_least, at_most, clamp, finite, loop, pick
from .bounds cimport UpperBounds
from .incumbent cimport pruning_threshold
from .samples cimport EXCLUDED, LOOSE, ONLY_BOUNDED, TIGHT, UNKNOWN, Samples

cdef enum:
    PATIENCE = 1000    # splits, after which narrow intervals are left to the scan
    # The same where X is not the noise: samples cost more, and bounds are looser.
    SHAPED_PATIENCE = 150
    MAX_SPLITS = 6000  # after which all are


cdef extern from *:
    const double NARROWEST "1e-14"  # of its price: an interval that holds no other to speak of


cdef enum:  # what becomes of an interval
    DROP
    SPLIT
    DEFER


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


cdef inline double plain_splits(const Block* b) noexcept nogil:
    return 0 if has_knots(&b.demand) else patience(b)


cdef inline bint is_plain(
    const Block* b, const Samples* left, const Samples* right, int i, double splits_left
) noexcept nogil:
    """Whether an interval is of the common kind, which needs neither `fate_of` nor `move_split`."""
    cdef double low = left.price[i], high = right.price[i]
    return (
        (at_least(left.kind[i], right.kind[i]) <= ONLY_BOUNDED) & (splits_left > 0)
        & (b.cost[i] <= low) & (high <= 8 * low) & (high - low > NARROWEST * high)
    )


cdef inline loop choose_splits(
    const Block* b, Lanes lanes, const Samples* left, const Samples* right, const double* likely,
    UpperBounds* bound, double* price,
) noexcept nogil:
    """Choose a price in every lane, as for a plain interval. The bound's share is moved there.

    An end that has only been bounded is evaluated first, if that is cheap and the bound peaks near
    it. At the cost that would tell nothing.
    """
    cdef double tries_ends = is_affine(&b.demand) and not has_ladder(b)
    cdef double low, high, share, aimed, split
    cdef bint tries_low
    cdef int i
    for i in range(lanes.start, lanes.stop):
        aimed = (likely[i] - left.price[i]) / (right.price[i] - left.price[i])
        share = pick(left.kind[i] + right.kind[i] == 2 * TIGHT, 1e-4, 0.01)
        share = clamp(bound.share[i], share, 1 - share)
        bound.share[i] = pick((aimed > 0) & (aimed < 1), aimed, share)
    for i in range(lanes.start, lanes.stop):
        low, high, share = left.price[i], right.price[i], bound.share[i]
        split = low + share * (high - low)
        split = pick((low < split) & (split < high), split, 0.5 * (low + high))
        split = pick((tries_ends * right.kind[i] == ONLY_BOUNDED) & (share >= 0.5), high, split)
        tries_low = (tries_ends * left.kind[i] == ONLY_BOUNDED) & (low != b.cost[i])
        price[i] = pick(tries_low & (share <= 0.5), low, split)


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


cdef inline bint move_split(
    const Block* b, int i, const Samples* left, const Samples* right, double share, int splits,
    double* price,
) noexcept nogil:
    """For an interval that is not plain: to an edge, a knot or an unevaluated end. Returns
    whether a bound at that price may be enough."""
    cdef double low = left.price[i], high = right.price[i]
    cdef double knot = knot_between(b, i, low, high) if has_knots(&b.demand) else NAN
    cdef int kinds = kinds_of(left, right, i)
    cdef bint loose = kinds & (1 << LOOSE | 1 << UNKNOWN) != 0
    if kinds == 1 << TIGHT | 1 << EXCLUDED:
        share = edge_share(left, right, i, splits)
    elif loose:
        share = 0.5
    if low < b.cost[i] < high and knot != knot:
        knot = b.cost[i]
    price[0] = knot if knot == knot else spread_out(b, i, low, high, low + share * (high - low))
    if has_ladder(b) or knot == knot:
        return True
    if not low < price[0] < high:
        price[0] = 0.5 * (low + high)
    if not loose and is_affine(&b.demand) and high <= 8 * low:
        if left.kind[i] == ONLY_BOUNDED and (share <= 0.5 or right.kind[i] == EXCLUDED):
            price[0] = low
        elif right.kind[i] == ONLY_BOUNDED and (share >= 0.5 or left.kind[i] == EXCLUDED):
            price[0] = high
    return loose


cdef inline void lift_across_knots(
    const Block* b, Lanes lanes, const double* low, const double* high, double* upper_bound
) noexcept nogil:
    """No bound holds across a knot."""
    cdef double knot
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            knot = knot_between(b, i, low[i], high[i])
            upper_bound[i] = INFINITY if knot == knot else upper_bound[i]


cdef inline void close_between_rungs(
    const Block* b, Lanes lanes, const double* low, const double* high, double* upper_bound
) noexcept nogil:
    """No price is allowed between two neighbouring rungs."""
    cdef double rung
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            rung = rung_between(b, i, low[i], high[i], low[i])
            upper_bound[i] = pick(rung == rung, upper_bound[i], -INFINITY)


cdef inline int fate_of(
    const Block* b, int i, const Samples* left, const Samples* right, double incumbent, int splits,
    double upper_bound,
) noexcept nogil:
    """Of an interval that is not plain."""
    cdef double low = left.price[i], high = right.price[i], knot = NAN
    if not (high - low > NARROWEST * high and upper_bound > pruning_threshold(incumbent)):
        return DROP
    if upper_bound == INFINITY and has_knots(&b.demand):
        knot = knot_between(b, i, low, high)
    if has_ladder(b) or knot == knot or low < b.cost[i] < high:
        return SPLIT
    return DEFER if is_beyond_bounds(b, i, left, right, upper_bound, splits) else SPLIT
