# The best order at the current price, and the multipliers that make it a bound at other prices.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport Block, economics_at, economics_of, has, term
from ..demand.form cimport is_affine
from ..lanes cimport Lanes, Row, among, any_set, copy_row, fill_row, flagged, is_empty, only, put
from ..limits.deviation cimport deviation_rises, deviation_slack
from ..limits.orders cimport allow_orders
from ..math.elementary cimport Split, at_least, finite, loop, pick, stage
from ..noise.evaluate cimport tails_at
from ..noise.family cimport SOME_ATOMS, Noise, Tail, tail_in
from ..objective cimport evaluate, find_objectives, is_two_tailed, weigh
from ..profit cimport Economics, caution, order_slope, underage, variance_growth, weighted_variance
from ..tolerances cimport INNER_GAP, LEEWAY
from .climb cimport (
    climb,
    climb_to_corner,
    guess_orders,
    learn_from,
    start_at,
    take_fractiles,
    weighted_slope,
)
from .scanning cimport order_at, scan_orders
from .sweep cimport Lagrangian, has_one_peak, sweep
from .two_cuts cimport Cuts, is_pure_cvar, move_between_cuts, weigh_between_cuts
from .windows cimport best_window
from .within_limit cimport move_within_limit

cdef enum:
    MAX_CLIMBS = 40


cdef struct Routes:  # flags
    Row direct, cut, smooth, rough


cdef struct Orders:
    Row quantity, value
    Row one_peak   # the objective falls all the way from this order, on both sides
    # Where `bounding` is set, no point above the steady lower limit has a Lagrangian that exceeds
    # the value by more than the leeway and the excess.
    Lagrangian lagrangian
    Row bounding, leeway
    Row excess     # more leeway, where the Lagrangian leaves out part of the variance
    Row mean       # of X under the spectrum's weights
    Row scanned
    Routes routes
    Cuts cuts
    Lagrangian plain  # without multipliers


cdef inline loop choose_routes(const Block* b, Lanes lanes, Routes* routes) noexcept nogil:
    cdef const Noise* n = b.demand.variable
    cdef double one_step = b.risk.step_count == 1 and not b.risk.measure.is_quantile
    cdef bint two_tailed, searched
    cdef int i
    for i in range(lanes.start, lanes.stop):
        two_tailed = is_two_tailed(b, i) & (underage(economics_of(b, i)) > 0)
        searched = (two_tailed | (b.risk.aversion[i] != 0)) & (b.allowed.low[i] < b.allowed.high[i])
        routes.direct[i] = pick(searched, 0, lanes.live[i])
        routes.cut[i] = pick(searched, one_step * is_pure_cvar(b, i) * lanes.live[i], 0)
        two_tailed &= searched & (n.atoms[i] + b.risk.seeking[i] != 0)
        routes.rough[i] = pick(two_tailed, lanes.live[i] - routes.cut[i], 0)
        routes.smooth[i] = lanes.live[i] - routes.direct[i] - routes.cut[i] - routes.rough[i]


cdef inline void find_peaks(
    Block* b, Lanes lanes, const double* incumbent, Orders* o
) noexcept nogil:
    """Move each lane to a local maximum by the route that suits it, and weigh it."""
    cdef Routes* routes = &o.routes
    cdef Row guess, others
    cdef Lanes some, cut
    cdef int i
    fill_row(o.mean, NAN)
    fill_row(o.scanned, 0)
    if not (b.has_aversion or (b.is_spectral and b.has_penalty)):
        take_fractiles(b, lanes, &b.quantile_drifts[0])
        weigh(b, lanes)
        return
    choose_routes(b, lanes, routes)
    some = among(lanes, routes.direct)
    if not is_empty(some):
        take_fractiles(b, some, &b.quantile_drifts[0])
    if any_set(lanes, routes.smooth) or any_set(lanes, routes.rough):
        guess_orders(b, lanes, guess)
        some = among(lanes, routes.smooth)
        if not is_empty(some):
            start_at(b, some, guess)
            climb(b, some, b.allowed.low, b.allowed.high)
            learn_from(b, some, guess)
        some = among(lanes, routes.rough)
        for i in range(some.start, some.stop):
            if routes.rough[i]:
                find_rough_peak(b, i, guess, incumbent[i], o)
        tails_at(b.demand.variable, some, b.x, &b.tails)
    cut = among(lanes, routes.cut)
    if is_empty(cut):
        weigh(b, lanes)
        return
    move_between_cuts(b, cut, &o.cuts)
    for i in range(lanes.start, lanes.stop):
        others[i] = lanes.live[i] and not (routes.cut[i] and o.cuts.is_free[i])
    weigh(b, flagged(lanes, others))
    weigh_between_cuts(b, flagged(cut, o.cuts.is_free), &o.cuts)


cdef inline stage find_rough_peak(
    Block* b, int i, const double* guess, double incumbent, Orders* o
) noexcept nogil:
    cdef bint may_scan_prices = not is_affine(&b.demand) or has(b, codes.MAX_PROFIT_STD)
    start_at(b, only(i), guess)
    if b.risk.measure.is_quantile:
        o.scanned[i] = 1
        best_window(b, i)
    elif b.risk.seeking[i] or (b.risk.step_count == 0 and b.demand.variable.atoms[i] == SOME_ATOMS):
        o.scanned[i] = 1
        scan_orders(b, i, not b.risk.seeking[i])
    else:
        # A scan would take the leeway for kinks.
        o.mean[i] = climb_to_corner(b, i, -INFINITY if may_scan_prices else incumbent)
    learn_from(b, only(i), guess)


cdef inline loop find_multipliers(const Block* b, Lanes lanes, Orders* o) noexcept nogil:
    """Give the slope that is left at a moving limit to that limit."""
    cdef Lagrangian* m = &o.lagrangian
    cdef double slope, growth, price
    cdef bint at_least_order, topped
    cdef Economics e
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, slope = economics_of(b, i), pick(o.mean[i] == o.mean[i], 0, weighted_slope(b, i))
        at_least_order = (
            (slope < 0) & (b.x[i] <= b.allowed.low[i]) & (b.x[i] > b.allowed.steady_low[i])
        )
        topped = (slope > 0) & (b.x[i] >= b.allowed.high[i])
        growth = caution(e, b.demand.scale.value[i], 1) * variance_growth(e, tail_in(&b.tails, i))
        price = slope / pick(topped, growth, b.tails.sf[i])
        m.fill_multiplier[i] = pick(at_least_order & (b.allowed.raised[i] != 0), -price, 0)
        m.aversion[i] = b.risk.aversion[i] + pick(topped & (b.allowed.capped[i] != 0), price, 0)
        at_least_order &= b.allowed.raised[i] == 0
        topped &= b.allowed.capped[i] == 0
        m.order_multiplier[i] = pick(at_least_order | topped, -slope, 0)


cdef inline loop ease_aversions(const Block* b, Lanes lanes, Orders* o) noexcept nogil:
    """Strong aversion at the least order can call for an order multiplier above the overage cost,
    which
    leaves the Lagrangian without a maximum. Less aversion gives a bound, but not a tight one."""
    cdef Lagrangian* m = &o.lagrangian
    cdef double scale, share, factor
    cdef Economics e
    cdef bint eased
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, t, scale = economics_of(b, i), tail_in(&b.tails, i), b.demand.scale.value[i]
        factor = caution(e, scale, b.risk.aversion[i])
        share = 0.999 * (e.net + e.penalty) * t.sf / (factor * variance_growth(e, t))
        eased = (m.order_multiplier[i] > 0) & (factor > 0) & (share < 0.999) & deviation_rises(e)
        o.excess[i] = pick(eased, weighted_variance(e, scale, (1 - share) * m.aversion[i], t), 0)
        m.aversion[i] = pick(eased, share * m.aversion[i], m.aversion[i])
        factor = -order_slope(e, Split(t.cdf, t.sf), share * factor, t)
        m.order_multiplier[i] = pick(eased, factor, m.order_multiplier[i])


cdef inline loop read_orders(
    Block* b, Lanes lanes, const double* incumbent, Orders* o
) noexcept nogil:
    """A price that falls well short of the incumbent needs no exact answer."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, o.quantity, i, order_at(b, i, b.x[i]))
    find_objectives(b, lanes, o.quantity, o.value)
    for i in range(lanes.start, lanes.stop):
        o.leeway[i] = at_least(INNER_GAP * fabs(o.value[i]), LEEWAY * (incumbent[i] - o.value[i]))


cdef inline loop judge_peaks(
    const Block* b, Lanes lanes, Lagrangian* plain, Orders* o, double* uncertified
) noexcept nogil:
    cdef bint sound, free, bounding, is_exact
    cdef int i
    if not (b.has_aversion or has(b, codes.MAX_PROFIT_STD) or (b.is_spectral and b.has_penalty)):
        for i in range(lanes.start, lanes.stop):  # the same, where the objective is plainly concave
            o.one_peak[i], o.leeway[i], uncertified[i] = 1, 0, 0
            o.bounding[i] = finite(o.lagrangian.fill_multiplier[i]) & (economics_of(b, i).net >= 0)
        return
    fill_row(plain.order_multiplier, 0)
    fill_row(plain.fill_multiplier, 0)
    copy_row(plain.aversion, b.risk.aversion)
    for i in range(lanes.start, lanes.stop):
        o.one_peak[i] = pick(has_one_peak(b, i, plain), 1 - o.scanned[i], 0)
        sound = finite(o.lagrangian.fill_multiplier[i] + o.lagrangian.aversion[i])
        free = (b.order_low[i] == 0) & (b.allowed.high[i] == INFINITY) & (b.allowed.raised[i] == 0)
        free &= (
            (o.lagrangian.order_multiplier[i] == 0) & (term(b, codes.MAX_PROFIT_STD, i) == INFINITY)
        )
        sound &= free | (o.scanned[i] + b.weighted.two_tailed[i] * b.risk.seeking[i] == 0)
        sound &= b.risk.non_monotone[i] * economics_at(b, i, b.price_low[i]).penalty <= 0
        bounding = sound & has_one_peak(b, i, &o.lagrangian)
        o.bounding[i] = bounding
        uncertified[i] = pick(sound & (bounding == 0) & (b.risk.spectral[i] == 0), lanes.live[i], 0)
        is_exact = bounding & (o.mean[i] != o.mean[i])  # which a corner need not be
        o.leeway[i] = pick(is_exact, 1e-11 * fabs(o.value[i]) * o.scanned[i], o.leeway[i])


cdef inline stage certify(Block* b, Lanes lanes, Lagrangian* plain, Orders* o) noexcept nogil:
    """Try to show that the current points maximise the Lagrangian."""
    cdef Row uncertified, endless, higher
    cdef int i
    find_multipliers(b, lanes, o)
    if b.has_aversion and any_set(lanes, o.lagrangian.order_multiplier):
        ease_aversions(b, lanes, o)
    else:
        fill_row(o.excess, 0)
    judge_peaks(b, lanes, plain, o, uncertified)
    lanes = among(lanes, uncertified)
    if is_empty(lanes):
        return
    fill_row(endless, INFINITY)
    sweep(b, lanes, &o.lagrangian, b.allowed.steady_low, endless, o.leeway, higher)
    for i in range(lanes.start, lanes.stop):
        put(lanes, o.bounding, i, higher[i] == INFINITY)


cdef inline stage climb_higher(
    Block* b, Lanes lanes, const Lagrangian* plain, const double* incumbent, Orders* o
) noexcept nogil:
    """Go from peak to higher peak until none is left. A lane that cannot be settled is scanned."""
    cdef Row higher, low, high, live
    cdef int i, climbs
    for climbs in range(MAX_CLIMBS):
        sweep(b, lanes, plain, b.allowed.low, b.allowed.high, o.leeway, higher)
        for i in range(lanes.start, lanes.stop):
            live[i] = lanes.live[i] and higher[i] != INFINITY
            if not live[i]:
                continue
            if higher[i] != higher[i] or climbs == MAX_CLIMBS - 1:
                scan_at(b, i, incumbent, o)
                live[i] = 0
                continue
            low[i] = b.allowed.low[i] if higher[i] < b.x[i] else b.x[i]
            high[i] = b.x[i] if higher[i] < b.x[i] else b.allowed.high[i]
            b.x[i] = higher[i]
        lanes = among(lanes, live)
        if is_empty(lanes):
            return
        climb(b, lanes, low, high)
        weigh(b, lanes)
        read_orders(b, lanes, incumbent, o)


cdef inline void scan_at(Block* b, int i, const double* incumbent, Orders* o) noexcept nogil:
    scan_orders(b, i, False)
    take_order(b, i, incumbent, o)


cdef inline stage meet_deviation_limit(
    Block* b, int i, const double* incumbent, Orders* o
) noexcept nogil:
    """For a peak that breaks the limit, where the deviation need not rise with the order."""
    if o.one_peak[i] and economics_of(b, i).net >= 0 and move_within_limit(b, i):
        take_order(b, i, incumbent, o)
    else:
        scan_at(b, i, incumbent, o)


cdef inline void take_order(Block* b, int i, const double* incumbent, Orders* o) noexcept nogil:
    """The current point, which has no multipliers."""
    evaluate(b, only(i))
    read_orders(b, only(i), incumbent, o)
    o.scanned[i], o.one_peak[i], o.bounding[i] = 1, 0, 0


cdef inline Lanes best_orders(
    Block* b, Lanes lanes, const double* incumbent, Orders* o, double* feasible
) noexcept nogil:
    """Returns the lanes in which some order is allowed, flagged in `feasible`."""
    cdef Row unsettled
    cdef Lanes some
    cdef int i
    allow_orders(b, lanes)
    for i in range(lanes.start, lanes.stop):
        feasible[i] = pick(b.allowed.slack[i] >= 0, lanes.live[i], 0)
    lanes = among(lanes, feasible)
    if is_empty(lanes):
        return lanes
    find_peaks(b, lanes, incumbent, o)
    read_orders(b, lanes, incumbent, o)
    certify(b, lanes, &o.plain, o)
    for i in range(lanes.start, lanes.stop):
        unsettled[i] = pick(o.one_peak[i] + o.bounding[i] + o.scanned[i] == 0, lanes.live[i], 0)
        unsettled[i] = pick(finite(o.value[i]), unsettled[i], 0)
    some = among(lanes, unsettled)
    if not is_empty(some):
        climb_higher(b, some, &o.plain, incumbent, o)
        read_orders(b, lanes, incumbent, o)
        certify(b, lanes, &o.plain, o)
    if has(b, codes.MAX_PROFIT_STD):
        for i in range(lanes.start, lanes.stop):
            if feasible[i] and not deviation_rises(economics_of(b, i)):
                if deviation_slack(b, i, o.quantity[i]) < 0:
                    meet_deviation_limit(b, i, incumbent, o)
                feasible[i] = b.allowed.slack[i] >= 0
    return among(lanes, feasible)
