# Maximise over the price by best-first branch and bound, with one heap for each lane.
#
# 1. Sample a starting price and both ends of the range (sampling.pxd). The best value so far is the
#    incumbent.
# 2. Bound the two halves of the interval that was just split (bounds.pxd). Drop a half whose upper
#    bound cannot beat the incumbent. Queue the others, or defer one that no bound will close
#    (branching.pxd).
# 3. Split the queued interval with the highest bound, and go back to 2. The lanes do this in step.
# 4. Scan the deferred intervals, which costs the proof (deferred.pxd), and polish the best price.
#
# The invariant: every allowed price that could beat the incumbent by more than PROOF_GAP lies in a
# queued or a deferred interval, or is in the interval that is being split.

from libc.math cimport INFINITY, NAN

from .. cimport codes
from ..block cimport ROUND_SCRATCH, SEARCH_SCRATCH, Block, Workspace, lose_proof, scratch, term
from ..demand.curve cimport Curve
from ..demand.enclosing cimport has_knots
from ..demand.form cimport is_affine, only_curve
from ..demand.placing cimport to_quantity
from ..lanes cimport LANES, Lanes, Row, among, copy_row, fill, fill_row, is_empty, only
from ..limits.prices cimport farthest_price, has_ladder, mean_curve, price_scale, rung_between
from ..math.elementary cimport at_least, at_most, clamp, finite, pick, stage
from ..noise.family cimport Noise
from ..objective cimport set_prices
from ..tolerances cimport INNER_GAP, NEGLIGIBLE
from .bounds cimport UpperBounds, bound_intervals, bound_open_range
from .branching cimport enqueue, knot_between
from .deferred cimport scan_deferred
from .incumbent cimport Best, Search, clear_best, likely_price, offer, polish, pruning_threshold
from .queue cimport (
    PriceInterval,
    has_interval_above,
    keep_sample,
    pop_interval,
    recall_sample,
    write_record,
)
from .samples cimport ONLY_BOUNDED, WITH_BEST_ORDER, Samples, SearchState
from .sampling cimport take_samples


cdef struct Round:  # the interval that each lane is splitting
    Samples left, middle, right
    PriceInterval interval[LANES]
    int splits[LANES]


cdef inline stage first_prices(Block* b, Lanes lanes, Row* ends, double* price) noexcept nogil:
    """The ends of the range, and the start that was given, or else a guess at the best price."""
    cdef const Curve* curve = mean_curve(b)
    cdef double low, high, rung
    cdef Row baseline
    cdef int i
    for i in range(lanes.start, lanes.stop):
        baseline[i] = b.demand.noise.mean[i] if curve == only_curve(&b.demand, False) else 0
        price[i] = NAN
    if curve.shape != NULL and curve.shape.peak != NULL:
        curve.shape.peak(curve, lanes, b.cost, baseline, price)
    for i in range(lanes.start, lanes.stop):
        low, high = b.price_low[i], farthest_price(b, i)
        if b.risk.spectral[i]:
            low = clamp(term(b, codes.SALVAGE, i), low, high)
        if not finite(price[i]):
            price[i] = at_most(0.5 * (low + high), 2.5 * price_scale(b, i))
        price[i] = clamp(b.start[i] if finite(b.start[i]) else price[i], low, high)
        if has_ladder(b) and low < high:
            rung = rung_between(b, i, b.price_low[i], high, price[i])
            low, price[i] = b.price_low[i], rung if rung == rung else high
        ends[0][i], ends[1][i] = low, high


cdef inline stage enqueue_halves(Block* b, Lanes lanes, Search* search, Round* r) noexcept nogil:
    cdef const double* incumbent = &search.state.incumbent[0]
    cdef bint kinked = has_knots(&b.demand)
    cdef UpperBounds lower, upper
    cdef const PriceInterval* whole
    cdef PriceInterval half
    cdef double goal
    cdef int i, index = 0
    bound_intervals(b, lanes, &search.state, &r.left, &r.middle, &lower)
    bound_intervals(b, lanes, &search.state, &r.middle, &r.right, &upper)
    for i in range(lanes.start, lanes.stop):
        if not lanes.live[i]:
            continue
        whole, goal = &r.interval[i], pruning_threshold(incumbent[i])
        # An end that had only been bounded has now been evaluated.
        if whole.split == r.left.price[i] or whole.split == r.right.price[i]:
            index = whole.left if whole.split == r.left.price[i] else whole.right
            write_record(b, i, index, &r.middle)
        elif kinked or at_least(lower.value[i], upper.value[i]) > goal:
            index = keep_sample(b, i, &r.middle)
        if kinked or lower.value[i] > goal:
            half.upper_bound = lower.value[i]
            half.left, half.right = whole.left, index
            enqueue(
                b, i, &r.left, &r.middle, &half, lower.share[i], incumbent[i], r.splits[i],
                not kinked
            )
        if kinked or upper.value[i] > goal:
            half.upper_bound = upper.value[i]
            half.left, half.right = index, whole.right
            enqueue(
                b, i, &r.middle, &r.right, &half, upper.share[i], incumbent[i], r.splits[i],
                not kinked
            )


cdef inline Lanes next_intervals(
    Block* b, Lanes lanes, Search* search, Round* r, double* price, double* live
) noexcept nogil:
    cdef Workspace* own
    cdef double likely
    cdef int i, left, right
    for i in range(lanes.start, lanes.stop):
        own = &b.memory.lanes[i]
        live[i] = lanes.live[i] != 0 and not b.stopped and b.fault[i] == 0 and has_interval_above(
            &own.intervals, pruning_threshold(search.state.incumbent[i])
        )
        if live[i]:
            left, right = r.interval[i].left, r.interval[i].right  # which are still in hand
            r.interval[i] = pop_interval(&own.intervals)
            if r.interval[i].left != left or r.left.kind[i] == ONLY_BOUNDED:
                recall_sample(b, i, r.interval[i].left, &r.left)
            if r.interval[i].right != right or r.right.kind[i] == ONLY_BOUNDED:
                recall_sample(b, i, r.interval[i].right, &r.right)
            price[i], search.state.may_only_bound[i] = (
                r.interval[i].split, r.interval[i].may_only_bound
            )
            if not (search.has_slopes or has_ladder(b) or has_knots(&b.demand)):
                likely = likely_price(search, i, INNER_GAP)
                if r.left.price[i] < likely < r.right.price[i]:
                    price[i] = r.interval[i].split = likely
            r.splits[i] += not r.interval[i].may_only_bound or r.interval[i].upper_bound < INFINITY
    return among(lanes, live)


cdef inline bint is_idle(Block* b, int i, const Best* best) noexcept nogil:
    """Whether ordering nothing earns exactly nothing, at a price that still has some demand."""
    cdef const Noise* n = b.demand.variable
    cdef Row defined
    if best.quantity[i] != 0 or best.value[i] != b.offset[i]:
        return False
    set_prices(b, only(i), best.price, defined)
    return to_quantity(&b.demand, i, n.mean[i] + n.spread[i]) > 1e-90


cdef inline stage judge_ends(
    Block* b, int i, Search* search, Round* r, double lowest
) noexcept nogil:
    """Make the best price infinite if it is no better than ever higher, or ever lower, ones."""
    cdef Best* best = search.best
    cdef double scale = price_scale(b, i)
    cdef bint runs_away = False
    if b.price_high[i] == INFINITY:
        recall_sample(b, i, 1, &r.right)
        runs_away = best.price[i] > lowest and best.value[i] > -INFINITY and (
            r.right.value[i] >= best.value[i] - NEGLIGIBLE * abs(best.value[i])
            or best.price[i] > 0.5 * r.right.price[i]
        )
        runs_away = runs_away and not is_idle(b, i, best)
        if not bound_open_range(b, &r.right, i) <= pruning_threshold(search.state.incumbent[i]):
            lose_proof(b, i, codes.OPEN_RANGE)
    if lowest == 0 and best.price[i] < 1e-4 * scale and best.value[i] > b.offset[i]:
        recall_sample(b, i, 0, &r.left)  # free goods, endless demand
        runs_away |= not finite(r.left.location.value[i] + r.left.scale.value[i])
    if runs_away:
        best.price[i] = INFINITY


cdef inline void branch_and_bound(
    Block* b, Lanes lanes, Search* search, Round* r, const Row* ends
) noexcept nogil:
    """Steps 1 to 4, once the starting price has been sampled into `r.middle`."""
    cdef Workspace* own
    cdef Lanes moving = lanes
    cdef Row price, live
    cdef int i
    fill(lanes, search.state.may_only_bound, 1)
    take_samples(b, lanes, ends[0], &search.state, &r.left)
    offer(lanes, &r.left, 0, search)
    take_samples(b, lanes, ends[1], &search.state, &r.right)
    offer(lanes, &r.right, 0, search)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            b.trace[i] |= <int>codes.BRANCHED
            own = &b.memory.lanes[i]
            own.samples.size = own.intervals.size = own.deferred.size = r.splits[i] = 0
            r.interval[i].left = keep_sample(b, i, &r.left)
            r.interval[i].right = keep_sample(b, i, &r.right)
            r.interval[i].split = r.middle.price[i]
    while not (b.stopped or is_empty(moving)):
        enqueue_halves(b, moving, search, r)
        moving = next_intervals(b, moving, search, r, price, live)
        if not is_empty(moving):
            take_samples(b, moving, price, &search.state, &r.middle)
            offer(moving, &r.middle, 0, search)
    if b.stopped or has_ladder(b):
        return
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and b.fault[i] == 0:
            scan_deferred(b, i, search)
    polish(b, lanes, search)  # not sooner: a scan climbs no peak that is lower than the best value
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and b.fault[i] == 0:
            judge_ends(b, i, search, r, ends[0][i])


cdef inline stage bound_boxes(
    Block* b, Lanes lanes, const double* incumbent, double* out
) noexcept nogil:
    """The upper bound of the box's prices as a single interval. It holds for values above an
    incumbent."""
    cdef SearchState* state = &(<Search*>scratch(b, SEARCH_SCRATCH)).state
    cdef Round* r = <Round*>scratch(b, ROUND_SCRATCH)
    cdef UpperBounds upper_bounds
    cdef int i
    state.aim = WITH_BEST_ORDER
    copy_row(state.incumbent, incumbent)
    copy_row(state.variance, b.demand.noise.variance)
    fill_row(state.may_only_bound, 1)
    take_samples(b, lanes, b.price_low, state, &r.left)
    take_samples(b, lanes, b.price_high, state, &r.right)
    bound_intervals(b, lanes, state, &r.left, &r.right, &upper_bounds)
    for i in range(lanes.start, lanes.stop):
        out[i] = upper_bounds.value[i]
        if knot_between(b, i, b.price_low[i], b.price_high[i]) > 0:
            out[i] = INFINITY


cdef inline void search_prices(
    Block* b, Lanes lanes, int aim, const double* incumbent, Best* best
) noexcept nogil:
    """Maximise over the box's prices, of which only those that beat the incumbents count."""
    cdef Search* search = <Search*>scratch(b, SEARCH_SCRATCH)
    cdef Round* r = <Round*>scratch(b, ROUND_SCRATCH)
    cdef Row ends[2]
    cdef Row price, ranged
    cdef int i
    search.state.aim, search.best, search.has_slopes = aim, best, is_affine(&b.demand)
    clear_best(lanes, best)
    first_prices(b, lanes, ends, price)
    for i in range(lanes.start, lanes.stop):
        search.state.incumbent[i], search.state.overflow_bound[i] = incumbent[i], -INFINITY
        search.state.may_only_bound[i], search.slope[i], search.near_price[i] = 0, NAN, INFINITY
        search.state.variance[i] = b.demand.noise.variance[i]
        ranged[i] = pick(ends[0][i] < ends[1][i], lanes.live[i], 0)
    if not search.has_slopes:
        for i in range(lanes.start, lanes.stop):
            search.second.price[i] = search.third.price[i] = NAN
            search.second.value[i] = search.third.value[i] = -INFINITY
    take_samples(b, lanes, price, &search.state, &r.middle)
    offer(lanes, &r.middle, 0, search)
    if not is_empty(among(lanes, ranged)):
        branch_and_bound(b, among(lanes, ranged), search, r, ends)
    for i in range(lanes.start, lanes.stop):  # less than 1e-100 is demand that has underflowed
        if (
            lanes.live[i]
            and search.state.overflow_bound[i] > pruning_threshold(search.state.incumbent[i])
            + 1e-100
        ):
            b.broken[i] = 1
