# Any smooth location y and scale g, under risk neutrality or under CVaR without a shortage cost:
# Newton's method on the price alone. CVaR is risk neutrality on the lowest share of the noise.
#
# With the best order, the objective is  V = (p - c) (y + g m) - g mismatch,  where m is the mean of
# the noise. The mismatch, C W + (p - c + k) L, is a least value of rising lines in p. So it rises,
# and is concave.
#
# 1. Find a stationary price.
# 2. Show that V is concave on a window around it.
# 3. Outside the window, bound V by putting a line below the mismatch. That needs only the curves.
#
# docs/methods.md derives the bounds.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport (
    OBJECTIVE_OUT,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    economics_of,
    has,
    has_no_penalty,
)
from ..demand.curve cimport (
    Curve,
    Enclosures,
    Jets,
    PriceIntervals,
    curvatures_in,
    jet_in,
    mean_curvatures_in,
    slopes_in,
    store_jet,
)
from ..demand.enclosing cimport enclose_location, enclose_scale, has_knots
from ..demand.placing cimport place
from ..lanes cimport LANES, Lanes, Row, among, copy, copy_row, fill_row, is_empty, put
from ..limits.service cimport has_service_constraints
from ..math.elementary cimport Jet, at_least, at_most, clamp, finite, loop, pick, stage
from ..math.intervals cimport Interval, plus, product, scaled, spanned
from ..noise.evaluate cimport find_facts
from ..noise.family cimport ONLY_ATOMS
from ..objective cimport open_objective, weigh
from ..order.climb cimport take_fractiles
from ..profit cimport Economics, underage
from ..tolerances cimport INNER_GAP, LAST_STEP, LEAST_TAIL
from .iterate cimport Iterate, moderate

cdef enum:
    MAX_STEPS = 12   # of Newton's method
    MAX_TRIALS = 10  # on each side of the window. By then branch and bound is as quick.


cdef struct Curves:  # at one price in each lane
    Row price
    Jets location, scale


cdef struct Peak:
    Curves at
    Jets mismatch
    Row value, slope, curvature  # of V; the slope is zero where it points beyond a price bound


cdef struct Stretch:  # of prices, with what is known of the curves across it
    const Curves* left
    const Curves* right
    Enclosures location, scale


cdef inline bint suits_any_curves(const Block* b) noexcept nogil:
    """Whether the call's parts and terms do."""
    return (b.risk.measure == NULL or b.risk.step_count == 1) and not (
        has(b, codes.PRICE) or has_service_constraints(b) or has_knots(&b.demand)
        or b.demand.noise.family.atoms == ONLY_ATOMS or b.call.operation == codes.NEWTON_ALONE
    )


cdef inline Jet mismatch_in(const Block* b, int i) noexcept nogil:
    """At the current price and its best order, with the derivatives in the price."""
    cdef Economics e = economics_of(b, i)
    cdef double kept = 1 - e.backorders, lost = kept * b.weighted.above[i]
    return Jet(
        e.overage * b.weighted.leftover[i] + underage(e) * b.weighted.shortage[i],
        kept * b.weighted.shortage[i], -lost * lost / ((e.net + e.penalty) * b.weighted.density[i]),
    )


cdef inline void find_orders(Block* b, Lanes lanes) noexcept nogil:
    take_fractiles(b, lanes, &b.quantile_drifts[0])
    weigh(b, lanes)


cdef inline stage open_lanes(Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    """Keep the lanes whose mismatch grows ever less concave, and start at the riskless price."""
    cdef const Curve* curve = &b.demand.location_curve
    cdef int facts[LANES]
    cdef Row baseline
    cdef double start
    cdef bint suits
    cdef int i
    find_facts(&b.demand.noise, lanes, facts)
    fill_row(baseline, 0)
    fill_row(b.price, NAN)
    fill_row(b.allowed.low, -INFINITY)
    fill_row(b.allowed.high, INFINITY)
    if curve.shape != NULL and curve.shape.peak != NULL:
        curve.shape.peak(curve, lanes, b.cost, baseline, b.price)
    for i in range(lanes.start, lanes.stop):
        suits = (facts[i] & codes.REGULAR != 0) & moderate(it.high[i])
        suits &= has_no_penalty(b, i) | (b.risk.spectral[i] == 0)
        it.ok[i] = pick(suits, it.ok[i], 0)
        start = pick(finite(b.price[i]), b.price[i], 2 * b.cost[i])
        b.price[i] = clamp(start, it.low[i], it.high[i])


cdef inline loop step(Block* b, Lanes lanes, Iterate* it, Peak* peak, Results* r) noexcept nogil:
    """A lane that has settled stays where it is, and its last step goes only into the results."""
    cdef double price, mean, slope, curvature, move, z
    cdef Jet y, g, mismatch, unit
    cdef Economics e
    cdef bint held, settled, sound
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, price, mean = economics_of(b, i), b.price[i], b.risk.mean[i]
        y, g = jet_in(&b.demand.location, i), jet_in(&b.demand.scale, i)
        mismatch = mismatch_in(b, i)
        unit = Jet(e.margin * mean - mismatch.value, mean - mismatch.slope, -mismatch.curvature)
        slope = y.value + e.margin * y.slope + g.slope * unit.value + g.value * unit.slope
        curvature = 2 * (y.slope + g.slope * unit.slope) + e.margin * y.curvature
        curvature += g.curvature * unit.value + g.value * unit.curvature
        held = pick(slope > 0, it.high[i], it.low[i]) == price
        move = pick(held, 0, slope / at_least(-curvature, 1e-300))
        settled = fabs(move) <= LAST_STEP * e.margin
        move = clamp(price + clamp(move, -0.5 * e.margin, 0.5 * e.margin), it.low[i], it.high[i])
        put(lanes, r.value[PRICE_OUT], i, move)
        put(lanes, b.price, i, pick(settled, price, move))
        move -= price
        z = (1 - e.backorders) * b.weighted.above[i] / ((e.net + e.penalty) * b.weighted.density[i])
        z = b.x[i] + move * z
        put(lanes, r.value[STOCK_FACTOR_OUT], i, z)
        z = y.value + move * y.slope + (g.value + move * g.slope) * z
        put(lanes, r.value[QUANTITY_OUT], i, z)
        put(lanes, peak.value, i, e.margin * y.value + g.value * unit.value)
        put(lanes, peak.slope, i, pick(held, 0, slope))
        put(lanes, peak.curvature, i, curvature)
        put(lanes, peak.mismatch.value, i, mismatch.value)
        put(lanes, peak.mismatch.slope, i, mismatch.slope)
        put(lanes, peak.mismatch.curvature, i, mismatch.curvature)
        sound = (at_most(b.weighted.above[i], b.tails.cdf[i]) > LEAST_TAIL) & (e.margin > 0)
        sound &= moderate(g.value) & (fabs(z) < 1e100) & (fabs(peak.value[i]) < 1e200)
        put(lanes, it.ok, i, settled & sound & (peak.value[i] > 0))
        it.moving[i] = pick(sound & (settled == 0), lanes.live[i], 0)


cdef inline void find_peaks(
    Block* b, Lanes lanes, Iterate* it, Peak* peak, Results* r
) noexcept nogil:
    cdef Row live
    cdef int _
    copy_row(it.moving, it.ok)
    for _ in range(MAX_STEPS):
        copy_row(live, it.moving)
        lanes = among(lanes, live)
        if is_empty(lanes):
            break
        place(&b.demand, lanes, b.price)
        find_orders(b, lanes)
        step(b, lanes, it, peak, r)
    copy_row(peak.at.price, b.price)
    copy_row(r.value[OBJECTIVE_OUT], peak.value)


cdef inline loop keep_curves(const Block* b, Lanes lanes, Curves* at) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(&at.location, i, jet_in(&b.demand.location, i))
        store_jet(&at.scale, i, jet_in(&b.demand.scale, i))


cdef inline void place_curves(Block* b, Lanes lanes, Curves* at) noexcept nogil:
    place(&b.demand, lanes, at.price)
    keep_curves(b, lanes, at)


cdef inline void enclose(
    const Block* b, Lanes lanes, const Curves* left, const Curves* right, Stretch* s
) noexcept nogil:
    cdef PriceIntervals intervals = PriceIntervals(
        &left.price[0], &right.price[0], &left.scale, &right.scale
    )
    s.left, s.right = left, right
    enclose_scale(&b.demand, lanes, intervals, &s.scale)
    intervals.left, intervals.right = &left.location, &right.location
    enclose_location(&b.demand, lanes, intervals, &s.location)


cdef inline loop open_window(
    const Block* b, Lanes lanes, const Iterate* it, const Peak* peak, double* low, double* high
) noexcept nogil:
    """The outer bound leaves the peak more steeply than V, and as a parabola it would be back at
    its value after some distance. The window reaches a third as far again, and a little more."""
    cdef double price, margin, reach, below, above
    cdef int i
    for i in range(lanes.start, lanes.stop):
        price, reach = peak.at.price[i], 2.7 * peak.at.scale.value[i] / fabs(peak.curvature[i])
        margin = price - b.cost[i]
        below = 0.02 * margin + reach * (peak.mismatch.value[i] / margin - peak.mismatch.slope[i])
        above = 0.02 * margin + reach * peak.mismatch.slope[i]
        low[i] = at_least(price - clamp(below, 0, 0.8 * margin), it.low[i])
        high[i] = at_most(price + above, it.high[i])


cdef inline loop test_concavity(
    const Block* b, Lanes lanes, const Peak* peak, const Stretch* s, const Jets* mismatch,
    double* ok,
) noexcept nogil:
    """Of one half of the window, given the mismatch at its left end, where that is steepest and
    most concave. The peak's own slope must be too slight to lead anywhere."""
    cdef const Curves* left = s.left
    cdef const Curves* right = s.right
    cdef double mean, most, scale
    cdef Interval margin, unit, unit_slope
    cdef bint holds
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean = b.risk.mean[i]
        margin = Interval(left.price[i] - b.cost[i], right.price[i] - b.cost[i])
        most = peak.mismatch.value[i] + peak.mismatch.slope[i] * (right.price[i] - peak.at.price[i])
        unit = plus(scaled(margin, mean), Interval(-most, -mismatch.value[i]))
        unit_slope = Interval(mean - mismatch.slope[i], mean)
        scale = spanned(
            left.scale.value[i], right.scale.value[i], curvatures_in(&s.scale, i),
            margin.high - margin.low,
        ).high
        most = 2 * (s.location.slope_high[i] + product(slopes_in(&s.scale, i), unit_slope).high)
        most += product(curvatures_in(&s.location, i), margin).high
        most += product(curvatures_in(&s.scale, i), unit).high - scale * mismatch.curvature[i]
        holds = peak.slope[i] * peak.slope[i] < -2 * most * INNER_GAP * peak.value[i]
        holds &= (left.scale.value[i] > 0) & (right.scale.value[i] > 0)
        ok[i] = pick(holds | (left.price[i] == right.price[i]), ok[i], 0)


cdef inline loop find_mismatches(Block* b, Lanes lanes, Jets* out, double* ok) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(out, i, mismatch_in(b, i))
        ok[i] = pick(b.tails.cdf[i] > LEAST_TAIL, ok[i], 0)


cdef inline double outer_weight(
    const Block* b, const Peak* peak, int i, double margin
) noexcept nogil:
    """Of the scale. The mismatch is above its chord from the cost, and then above its value at the
    peak."""
    cdef double share = at_most(margin / (peak.at.price[i] - b.cost[i]), 1)
    return margin * b.risk.mean[i] - share * peak.mismatch.value[i]


cdef inline loop test_stretch(
    const Block* b, Lanes lanes, const Peak* peak, const Stretch* s, double* passed
) noexcept nogil:
    """Whether the outer bound stays below the peak. As in price_search/bounds.pxd, it exceeds its
    chord by at most t (1 - t) times `excess`."""
    cdef const Curves* left = s.left
    cdef const Curves* right = s.right
    cdef double start, end, width, excess
    cdef Interval margin, weight
    cdef int i
    for i in range(lanes.start, lanes.stop):
        margin = Interval(left.price[i] - b.cost[i], right.price[i] - b.cost[i])
        weight.low = outer_weight(b, peak, i, margin.low)
        weight.high = outer_weight(b, peak, i, margin.high)
        start = margin.low * left.location.value[i] + weight.low * left.scale.value[i]
        end = margin.high * right.location.value[i] + weight.high * right.scale.value[i]
        width = margin.high - margin.low
        excess = -0.5 * width * width * (
            product(mean_curvatures_in(&s.location, i), margin).low
            + product(mean_curvatures_in(&s.scale, i), weight).low
        )
        excess -= width * (right.location.value[i] - left.location.value[i])
        excess -= (weight.high - weight.low) * (right.scale.value[i] - left.scale.value[i])
        start, end = peak.value[i] - start, peak.value[i] - end  # now the room that is left
        excess -= start + end
        passed[i] = (start >= 0) & (end >= 0) & finite(excess) & (
            (excess <= 0) | (excess * excess <= 4 * start * end)
        )


cdef inline loop move_on(
    Lanes lanes, const double* end, const double* passed, Curves* edge, Curves* trial, double* live
) noexcept nogil:
    """After a stretch that passed, try up to three times as far. Otherwise try a third of it."""
    cdef double stride, rest
    cdef bint moves
    cdef int i
    for i in range(lanes.start, lanes.stop):
        moves, stride = (passed[i] != 0) & (live[i] != 0), trial.price[i] - edge.price[i]
        edge.price[i] = pick(moves, trial.price[i], edge.price[i])
        store_jet(&edge.location, i, pick_jet(moves, &trial.location, &edge.location, i))
        store_jet(&edge.scale, i, pick_jet(moves, &trial.scale, &edge.scale, i))
        stride, rest = stride * pick(moves, 3, 1.0 / 3), end[i] - edge.price[i]
        trial.price[i] = pick(fabs(stride) < fabs(rest), edge.price[i] + stride, end[i])
        live[i] = pick(rest == 0, 0, live[i])


cdef inline Jet pick_jet(bint condition, const Jets* yes, const Jets* no, int i) noexcept nogil:
    return Jet(
        pick(condition, yes.value[i], no.value[i]), pick(condition, yes.slope[i], no.slope[i]),
        pick(condition, yes.curvature[i], no.curvature[i]),
    )


cdef inline stage test_side(
    Block* b, Lanes lanes, const Peak* peak, bint is_upper, const double* end, Curves* edge,
    Stretch* s, double* ok,
) noexcept nogil:
    """Move one edge of the window outwards to the end of the prices, a stretch at a time."""
    cdef Curves trial
    cdef Row live, passed
    cdef int i, _
    copy_row(trial.price, end)
    for i in range(lanes.start, lanes.stop):
        live[i] = pick(edge.price[i] == end[i], 0, ok[i])
    for _ in range(MAX_TRIALS):
        lanes = among(lanes, live)
        if is_empty(lanes):
            return
        place_curves(b, lanes, &trial)
        enclose(b, lanes, edge if is_upper else &trial, &trial if is_upper else edge, s)
        test_stretch(b, lanes, peak, s, passed)
        move_on(lanes, end, passed, edge, &trial, live)
    for i in range(lanes.start, lanes.stop):
        ok[i] = pick(live[i] != 0, 0, ok[i])


cdef inline stage solve_on_any_curves(
    Block* b, Lanes lanes, Iterate* it, Results* r
) noexcept nogil:
    """Keeps the flag `ok` of the lanes whose optimum it has proved."""
    cdef Peak peak
    cdef Curves low, high
    cdef Jets mismatch
    cdef Stretch s
    open_lanes(b, lanes, it)
    open_objective(b, among(lanes, it.ok))
    find_peaks(b, lanes, it, &peak, r)
    lanes = among(lanes, it.ok)
    if is_empty(lanes):
        return
    copy(lanes, b.start, r.value[PRICE_OUT])
    place_curves(b, lanes, &peak.at)
    open_window(b, lanes, it, &peak, low.price, high.price)
    place_curves(b, lanes, &high)
    enclose(b, lanes, &peak.at, &high, &s)
    test_concavity(b, lanes, &peak, &s, &peak.mismatch, it.ok)

    lanes = among(lanes, it.ok)
    place_curves(b, lanes, &low)
    copy(lanes, b.price, low.price)
    find_orders(b, lanes)
    find_mismatches(b, lanes, &mismatch, it.ok)
    enclose(b, lanes, &low, &peak.at, &s)
    test_concavity(b, lanes, &peak, &s, &mismatch, it.ok)

    test_side(b, lanes, &peak, False, it.low, &low, &s, it.ok)
    test_side(b, lanes, &peak, True, it.high, &high, &s, it.ok)
