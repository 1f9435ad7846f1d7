# An upper bound on the objective between two sampled prices.
#
# With the multipliers moved linearly from one end to the other, the Lagrangian at any one point of
# X is  a(p) location(p) + h(p) scale(p) + a line,  where a is linear. So is h, but for its variance
# and a spectrum's second tail. Each term then lies within t (1 - t) times a line of its own chord,
# at the share t of the way across, and the bound is a cubic in t. docs/methods.md derives it.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport SPAN_SCRATCH, Block, economics_at, has, has_no_penalty, scratch, term
from ..demand.curve cimport (
    Curve,
    Enclosures,
    PriceIntervals,
    curvatures_in,
    mean_curvatures_in,
    slopes_in,
)
from ..demand.enclosing cimport enclose_location, enclose_scale
from ..demand.form cimport Variation, has_moving_mean, is_affine, is_curved, only_curve
from ..lanes cimport Lanes, Row, among
from ..math.elementary cimport at_least, at_most, finite, loop, pick, stage, times
from ..math.intervals cimport (
    Interval,
    Ranges,
    between,
    plus,
    product,
    scaled,
    spanned,
    times_positive,
)
from ..profit cimport Economics, steepest
from .floors cimport floor_concavity, floor_of, floored_ceiling
from .samples cimport EXCLUDED, TIGHT, WITHOUT_RISK, WITH_BEST_ORDER, Samples, SearchState
from .shares cimport Shares, find_concavities, open_shares
from .variation cimport has_variation_bound, mean_concavity, variance_concavity


cdef struct Span:  # an interval in each lane, and what is known of the curves across it
    const Samples* left
    const Samples* right
    Enclosures location, scale
    Shares shares
    Variation variation
    Row excess_left, excess_right  # the two ends of the line that multiplies t (1 - t)


cdef struct UpperBounds:
    Row value
    Row share  # of the way across, at which the bound peaks


cdef inline void enclose(const Block* b, Lanes lanes, Span* c) noexcept nogil:
    cdef PriceIntervals intervals = PriceIntervals(
        &c.left.price[0], &c.right.price[0], &c.left.scale, &c.right.scale
    )
    enclose_scale(&b.demand, lanes, intervals, &c.scale)
    intervals.left, intervals.right = &c.left.location, &c.right.location
    enclose_location(&b.demand, lanes, intervals, &c.location)


cdef inline double width_of(const Span* c, int i) noexcept nogil:
    return c.right.price[i] - c.left.price[i]


cdef inline Interval scales_in(const Span* c, int i) noexcept nogil:
    return spanned(
        c.left.scale.value[i], c.right.scale.value[i], curvatures_in(&c.scale, i), width_of(c, i)
    )


cdef inline Interval locations_in(const Span* c, int i) noexcept nogil:
    return spanned(
        c.left.location.value[i],
        c.right.location.value[i],
        curvatures_in(&c.location, i),
        width_of(c, i),
    )


cdef inline double curvature_bound(const Span* c, int i, const Samples* end) noexcept nogil:
    return -(
        scaled(mean_curvatures_in(&c.location, i), end.location_weight[i]).low
        + scaled(mean_curvatures_in(&c.scale, i), end.scale_weight[i]).low
    )


cdef inline loop excess_of_curves(Lanes lanes, Span* c) noexcept nogil:
    """For a linear weight w and a curve f, at the share t of the way across an interval,

        w f - its chord <= t (1 - t) (max(-w f'') width^2 / 2 - dw df).

    The last factor is at most a line in t, whose ends are stored.
    """
    cdef const Samples* left = c.left
    cdef const Samples* right = c.right
    cdef double cross_term, half
    cdef int i
    for i in range(lanes.start, lanes.stop):
        cross_term = (right.location_weight[i] - left.location_weight[i]) * (
            right.location.value[i] - left.location.value[i]
        ) + (right.scale_weight[i] - left.scale_weight[i]) * (
            right.scale.value[i] - left.scale.value[i]
        )
        half = 0.5 * width_of(c, i) * width_of(c, i)
        c.excess_left[i] = half * curvature_bound(c, i, left) - cross_term
        c.excess_right[i] = half * curvature_bound(c, i, right) - cross_term


cdef inline void add_excess(Span* c, int i, double excess) noexcept nogil:
    """Let h exceed its chord by t (1 - t) times this."""
    cdef double spare = (
        0.125 * width_of(c, i) * width_of(c, i) * at_least(-c.scale.curvature_low[i], 0)
    )
    c.excess_left[i] += times(excess, c.left.scale.value[i] + spare)
    c.excess_right[i] += times(excess, c.right.scale.value[i] + spare)


cdef inline Ranges weight_in(const Span* c, int i) noexcept nogil:
    """Of the aversion times the scale."""
    cdef Interval aversion = between(c.left.aversion[i], c.right.aversion[i])
    cdef Interval scale = scales_in(c, i), slope = slopes_in(&c.scale, i)
    cdef double rate = (c.right.aversion[i] - c.left.aversion[i]) / width_of(c, i)
    scale.low = at_least(scale.low, 0)
    return Ranges(
        times_positive(aversion, scale), plus(product(aversion, slope), scaled(scale, rate)),
        plus(product(aversion, curvatures_in(&c.scale, i)), scaled(slope, 2 * rate)),
    )


cdef inline double sharpest(
    Ranges w, Interval one, double one_slope, Interval other, double other_slope
) noexcept nogil:
    """The greatest second derivative of the weight times two linear functions, which rise."""
    cdef Interval slope = Interval(
        one.low * other_slope + other.low * one_slope,
        one.high * other_slope + other.high * one_slope,
    )
    return (
        product(w.curvature, product(one, other)).high + 2 * product(w.slope, slope).high
        + 2 * one_slope * other_slope * w.value.high
    )


cdef inline double no_limit(const Block* b, const SearchState* state) noexcept nogil:
    """To be added to the limit on the deviation: infinity, where that is not in force."""
    return 0 if state.aim == WITH_BEST_ORDER and has(b, codes.MAX_PROFIT_STD) else INFINITY


cdef inline loop excess_of_variance(
    const Block* b, Lanes lanes, const SearchState* state, Span* c
) noexcept nogil:
    """Var profit is scale^2 Var X times a mean of net^2, k^2 and -net k, whatever the order.

    Where k is zero, what a winning decision can afford bounds the weight on net^2 too.
    """
    cdef double ordering = state.aim == WITH_BEST_ORDER, variance, most, limit, least
    cdef double unlimited = no_limit(b, state)
    cdef Economics left, right
    cdef Interval net, penalty, scale
    cdef Ranges w
    cdef Row curvature
    cdef int i
    for i in range(lanes.start, lanes.stop):
        left, right = economics_at(b, i, c.left.price[i]), economics_at(b, i, c.right.price[i])
        net = Interval(left.net, right.net)
        curvature[i] = at_least(sharpest(weight_in(c, i), net, 1, net, 1), 0)
    if b.has_penalty:
        for i in range(lanes.start, lanes.stop):
            left, right = economics_at(b, i, c.left.price[i]), economics_at(b, i, c.right.price[i])
            net, penalty = Interval(left.net, right.net), Interval(-left.penalty, -right.penalty)
            w = weight_in(c, i)
            curvature[i] = at_least(
                curvature[i], sharpest(w, penalty, left.backorders, penalty, left.backorders)
            )
            curvature[i] = at_least(curvature[i], sharpest(w, net, 1, penalty, left.backorders))
    for i in range(lanes.start, lanes.stop):
        left, right = economics_at(b, i, c.left.price[i]), economics_at(b, i, c.right.price[i])
        scale = scales_in(c, i)
        variance = pick(has_no_penalty(b, i), state.variance[i], b.demand.noise.variance[i])
        most = locations_in(c, i).high + scaled(scale, b.demand.noise.mean[i]).high
        most = at_least(right.margin, 0) * at_least(most, 0) + b.offset[i] - state.incumbent[i]
        most = pick(
            (b.risk.aversion[i] > 0) & (ordering + (left.margin >= 0) != 0),
            most / b.risk.aversion[i],
            INFINITY,
        )
        limit = term(b, codes.MAX_PROFIT_STD, i) + unlimited
        least = left.net * scale.low
        most = at_most(at_least(most, 0), limit * limit) / (least * least)
        variance = pick(
            (left.penalty == 0) & (right.penalty == 0) & (left.net > 0) & (scale.low > 0),
            at_most(variance, most), variance,
        )
        add_excess(c, i, 0.5 * width_of(c, i) * width_of(c, i) * times(curvature[i], variance))


cdef inline loop credit_moved_orders(const Block* b, Lanes lanes, Span* c) noexcept nogil:
    """No one point of X is best at both ends. Between the two that are, the variance alone bends h
    by at least 2 aversion scale net^2 cdf sf, where k is zero."""
    cdef const Samples* left = c.left
    cdef const Samples* right = c.right
    cdef double first, last, move, credit
    cdef int i
    for i in range(lanes.start, lanes.stop):
        first, last = economics_at(b, i, left.price[i]).net, economics_at(b, i, right.price[i]).net
        first *= first * left.aversion[i] * left.scale.value[i]
        last *= last * right.aversion[i] * right.scale.value[i]
        move = right.point[i] - left.point[i]
        credit = at_most(left.cdf[i], right.cdf[i]) * (1 - at_least(left.cdf[i], right.cdf[i]))
        credit *= at_least(at_most(first, last), 0) * move * move * scales_in(c, i).low
        credit = pick((credit > 0) & (credit < INFINITY), credit, 0)
        c.excess_left[i] -= credit
        c.excess_right[i] -= credit


cdef inline loop excess_of_weights(const Block* b, Lanes lanes, Span* c) noexcept nogil:
    """An averse spectrum is the least of the means under a set of weights, so any blend of the two
    ends' weights bounds it. With two tails they differ, and move the mean of X."""
    cdef Economics e
    cdef double excess
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e = economics_at(b, i, c.left.price[i])
        excess = width_of(c, i) * (e.penalty + e.backorders * e.net) / (e.net + e.penalty)
        excess = times(at_least(c.left.mean[i] - c.right.mean[i], 0), excess)
        add_excess(c, i, pick((b.risk.seeking[i] == 0) & (e.penalty > 0), excess, 0))


cdef inline loop excess_of_shape(
    const Block* b, Lanes lanes, const SearchState* state, Span* c
) noexcept nogil:
    """For a mean curve times an X whose shape follows the price."""
    cdef double unknown = 0 if has_variation_bound(b) else INFINITY, excess
    cdef double unlimited = no_limit(b, state)
    cdef Row concavity
    cdef bint matters
    cdef int i
    for i in range(lanes.start, lanes.stop):
        concavity[i] = mean_concavity(b, c.left, c.right, i, &c.variation)
    if b.has_aversion or has(b, codes.MAX_PROFIT_STD):
        for i in range(lanes.start, lanes.stop):
            concavity[i] += variance_concavity(
                b, c.left, c.right, i, &c.variation, weight_in(c, i), scales_in(c, i),
                term(b, codes.MAX_PROFIT_STD, i) + unlimited, state.incumbent[i],
            )
    for i in range(lanes.start, lanes.stop):
        excess = pick((b.risk.seeking[i] != 0) | has_two_tails(b, c, i), INFINITY, unknown)
        excess += pick(excess == 0, 0.5 * concavity[i], 0)
        # What a seller who knew demand would earn does not depend on its shape.
        matters = (c.left.kind[i] == TIGHT) | (c.right.kind[i] == TIGHT)
        matters |= (b.risk.aversion[i] < 0) | (b.risk.seeking[i] != 0)
        add_excess(c, i, pick(matters, excess, 0))


cdef inline void bound_floors(
    const Block* b, Lanes lanes, Span* c, UpperBounds* out
) noexcept nogil:
    """A tight sample bounds negative orders too and the others do not, so the two cannot be
    joined."""
    cdef Ranges location, scale
    cdef Row ceiling
    cdef double excess
    cdef int i
    for i in range(lanes.start, lanes.stop):
        location = Ranges(
            locations_in(c, i), slopes_in(&c.location, i), curvatures_in(&c.location, i)
        )
        scale = Ranges(scales_in(c, i), slopes_in(&c.scale, i), curvatures_in(&c.scale, i))
        excess, ceiling[i] = INFINITY, floored_ceiling(b, i, c.right.price[i], location, scale)
        if scale.value.low > 0 and c.left.kind[i] == c.right.kind[i]:
            excess = floor_concavity(
                b, c.left, c.right, i, floor_of(location, scale), weight_in(c, i)
            )
        add_excess(c, i, 0.5 * excess)
    find_tops(lanes, c, out)
    for i in range(lanes.start, lanes.stop):
        out.value[i] = at_most(out.value[i], ceiling[i])


cdef inline bint has_two_tails(const Block* b, const Span* c, int i) noexcept nogil:
    return (b.risk.spectral[i] != 0) & (economics_at(b, i, c.left.price[i]).penalty > 0)


cdef inline loop find_tops(Lanes lanes, const Span* c, UpperBounds* out) noexcept nogil:
    """The greatest value for t in [0, 1] of the chord plus the excess, which is the cubic

        start + first t + second t^2 + third t^3.
    """
    cdef const Samples* left = c.left
    cdef const Samples* right = c.right
    cdef double start, first, second, third, t, top, size
    cdef bint known, excluded
    cdef int i
    for i in range(lanes.start, lanes.stop):
        start = left.bound[i]
        first = right.bound[i] - start + c.excess_left[i]
        second, third = (
            c.excess_right[i] - 2 * c.excess_left[i], c.excess_left[i] - c.excess_right[i]
        )
        size = 1 / (fabs(first) + fabs(second) + fabs(third) + 1e-300)
        top = sqrt((second * size) * (second * size) - 3 * (first * size) * (third * size))
        t = pick(second < 0, first * size, -top - second * size) / pick(
            second < 0, top - second * size, 3 * third * size
        )
        t = pick((t > 0) & (t < 1), t, 0)
        top = at_least(
            start + t * (first + t * (second + t * third)), at_least(start, right.bound[i])
        )
        out.share[i] = pick(t > 0, t, 0.5)
        excluded = (left.kind[i] == EXCLUDED) & (right.kind[i] == EXCLUDED)
        known = finite(first + second + third)
        excluded &= known & (top < 0)
        known &= (left.kind[i] < EXCLUDED) & (right.kind[i] < EXCLUDED)
        out.value[i] = pick(known, top, pick(excluded, -INFINITY, INFINITY))


cdef inline loop cap_falling_means(
    const Block* b, Lanes lanes, const Span* c, UpperBounds* out
) noexcept nogil:
    """For an X that falls with the price: what a seller who knew demand could earn."""
    cdef double is_curved_form = is_curved(&b.demand), mean, top
    cdef Economics e
    cdef bint is_known
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean = c.left.mean[i]
        e = economics_at(b, i, pick(mean > 0, c.right.price[i], c.left.price[i]))
        top = b.offset[i] + mean * at_least(at_least(e.margin, -e.penalty), 0) + c.shares.premium[i]
        # The weighted mean of a count is known only at the samples.
        is_known = finite(c.left.bound[i]) & (b.risk.seeking[i] <= is_curved_form)
        out.value[i] = at_most(out.value[i], pick(is_known, top, INFINITY))


cdef inline loop excess_of_shares(const Block* b, Lanes lanes, Span* c) noexcept nogil:
    cdef bint is_unknown
    cdef int i
    for i in range(lanes.start, lanes.stop):
        is_unknown = (b.risk.non_monotone[i] != 0) & has_two_tails(b, c, i)
        c.excess_left[i] = pick(is_unknown, INFINITY, 0.5 * c.shares.concavity[i])
        c.excess_right[i] = c.excess_left[i]


cdef inline void bound_moving_means(
    const Block* b, Lanes lanes, const SearchState* state, Span* c, UpperBounds* out
) noexcept nogil:
    cdef bint is_share = b.demand.form.enclose_log_odds != NULL
    cdef int i
    for i in range(lanes.start, lanes.stop):
        c.excess_left[i] = c.excess_right[i] = INFINITY
        c.shares.premium[i] = pick(b.risk.aversion[i] < 0, INFINITY, 0)
    if is_share:
        c.shares.left, c.shares.right = c.left, c.right
        open_shares(b, lanes, &c.shares)
    if is_share and state.aim == WITH_BEST_ORDER:
        find_concavities(b, lanes, state.incumbent, &c.shares)
        excess_of_shares(b, lanes, c)
    find_tops(lanes, c, out)
    if b.demand.form.falls:
        cap_falling_means(b, lanes, c, out)


cdef inline double bound_beyond(const Block* b, const Samples* s, int i) noexcept nogil:
    """For multiplicative demand whose elasticity never falls: a bound at every higher price, once
    the margin times the curve has begun to fall."""
    cdef Economics e = economics_at(b, i, s.price[i])
    cdef double scale = s.scale.value[i], reach = steepest(e) * scale
    cdef double demand = scale * at_least(b.risk.mean[i], 0)
    cdef double top = b.offset[i] + at_most(
        at_least(e.margin, -e.penalty) * demand, e.net * demand - e.overage * b.order_low[i]
    )
    top += times(at_least(-b.risk.aversion[i], 0) * reach * reach, b.demand.noise.variance[i])
    return pick(
        (e.margin > 0) & ((-s.scale.slope[i] * e.margin >= scale) | (scale < 1e-199)), top, INFINITY
    )


cdef inline bint has_falling_tail(const Block* b) noexcept nogil:
    cdef const Curve* curve = only_curve(&b.demand, True)
    return curve != NULL and curve.shape.elasticity != NULL


cdef inline double bound_open_range(const Block* b, const Samples* s, int i) noexcept nogil:
    """A bound at every price above a sample's, for any form."""
    if has_falling_tail(b):
        return bound_beyond(b, s, i)
    if b.demand.form.bound_revenue == NULL or b.risk.aversion[i] < 0 or b.risk.seeking[i]:
        return INFINITY
    return b.offset[i] + b.demand.form.bound_revenue(&b.demand, i, s.price[i])


cdef inline loop cap_tails(
    const Block* b, Lanes lanes, const Span* c, UpperBounds* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.value[i] = at_most(out.value[i], bound_beyond(b, c.left, i))


cdef inline double bound_below_cost(const Block* b, const Span* c, int i) noexcept nogil:
    """There every unit loses, but for negative demand at a price below the salvage value.

    So does demand beyond the least order: either another unit is bought, or the penalty is paid.
    """
    cdef Economics left = economics_at(b, i, c.left.price[i])
    cdef Economics right = economics_at(b, i, c.right.price[i])
    cdef Interval scale = scales_in(c, i)
    cdef double location = locations_in(c, i).low, negative, reach
    if c.location.slope_high[i] <= 0:  # these hold even where a curve is infinite at the left end
        location = c.right.location.value[i]
    if c.scale.slope_high[i] <= 0:
        scale.low = c.right.scale.value[i]
    cdef double loss = at_most(-right.margin, right.overage)
    cdef double top = b.offset[i] - loss * b.order_low[i]
    cdef double noise = b.demand.noise.low[i] if b.risk.seeking[i] else b.demand.noise.mean[i]
    cdef double unmet
    if right.margin > 0 or right.penalty < 0:
        return INFINITY
    if not is_affine(&b.demand):  # those forms are never negative
        return top if b.risk.aversion[i] >= 0 else INFINITY
    unmet = location + scaled(scale, noise).low - b.order_low[i]
    if unmet > 0:
        top -= at_most(loss, right.penalty) * unmet
    negative = at_least(-location - scaled(scale, b.demand.noise.mean[i]).low, 0)
    negative += 0.5 * scale.high * b.demand.noise.spread[i]
    if location >= 0 <= b.demand.noise.low[i]:
        negative = 0
    reach = at_least(steepest(left), steepest(right)) * scale.high
    return top + times(at_least(-left.net, 0), negative) + times(
        at_least(-b.risk.aversion[i], 0), reach * reach * b.demand.noise.variance[i]
    )


cdef inline loop flag_below_cost(
    const Block* b, Lanes lanes, const double* price, double* flags
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        flags[i] = pick(price[i] <= b.cost[i], lanes.live[i], 0)


cdef inline stage cap_below_cost(
    const Block* b, Lanes lanes, const SearchState* state, const Span* c, UpperBounds* out
) noexcept nogil:
    cdef Row cheap
    cdef int i
    if state.aim != WITH_BEST_ORDER:
        return
    flag_below_cost(b, lanes, c.right.price, cheap)
    lanes = among(lanes, cheap)
    for i in range(lanes.start, lanes.stop):
        if cheap[i]:
            out.value[i] = at_most(out.value[i], bound_below_cost(b, c, i))


cdef inline void bound_intervals(
    const Block* b, Lanes lanes, const SearchState* state, const Samples* left,
    const Samples* right,
    UpperBounds* out,
) noexcept nogil:
    """The intervals must hold no knot. Every lane in the range is written."""
    cdef bint affine = is_affine(&b.demand), risky = state.aim != WITHOUT_RISK
    cdef Span* c = <Span*>scratch(b, SPAN_SCRATCH)
    c.left, c.right = left, right
    if has_moving_mean(&b.demand):
        bound_moving_means(b, lanes, state, c, out)
        return
    enclose(b, lanes, c)
    excess_of_curves(lanes, c)
    if b.demand.form.is_floored:
        bound_floors(b, lanes, c, out)
        cap_below_cost(b, lanes, state, c, out)
        return
    if affine and risky and (b.has_aversion or has(b, codes.MAX_PROFIT_STD)):
        excess_of_variance(b, lanes, state, c)
    if affine and state.aim == WITH_BEST_ORDER and has(b, codes.MAX_PROFIT_STD):
        credit_moved_orders(b, lanes, c)
    if affine and risky and b.is_spectral and b.has_penalty:
        excess_of_weights(b, lanes, c)
    if not affine and risky:
        if has_variation_bound(b):
            b.demand.form.enclose_variation(&b.demand, lanes, left.price, right.price, &c.variation)
        excess_of_shape(b, lanes, state, c)
    find_tops(lanes, c, out)
    if has_falling_tail(b) and (state.aim == WITH_BEST_ORDER or not b.has_penalty):
        cap_tails(b, lanes, c, out)
    cap_below_cost(b, lanes, state, c, out)
