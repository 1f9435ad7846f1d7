# Maximise over the price by branch and bound, with one heap for each lane.
#
# 1. Sample a starting price and both ends of the range (sampling.pxd). The best value so far is the
#    incumbent.
# 2. Bound the two halves of the interval that was just split (bounds.pxd). Drop a half whose upper
#    bound cannot beat the incumbent, and defer one that no bound will close (branching.pxd).
# 3. Go on with the half towards which the objective rises, whose ends are in hand, and queue the
#    other. If neither is left, take the queued interval with the highest bound. Split it, and go
#    back to 2. The lanes do this in step.
# 4. Scan the deferred intervals, which costs the proof (deferred.pxd), and polish the best price.
#    A lane polishes in the same rounds in which the others are still splitting.
#
# The invariant: every allowed price that could beat the incumbent by more than PROOF_GAP lies in a
# queued or a deferred interval, or is in the interval that is being split.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..block cimport ROUND_SCRATCH, SEARCH_SCRATCH, Block, Workspace, lose_proof, scratch, term
from ..demand.curve cimport Curve
from ..demand.enclosing cimport has_knots
from ..demand.form cimport is_affine, is_curved, only_curve
from ..demand.placing cimport to_quantity
from ..lanes cimport (
    LANES,
    Lanes,
    Row,
    among,
    any_set,
    copy_flags,
    copy_row,
    fill,
    fill_row,
    is_empty,
    list_flagged,
    only,
    put,
)
from ..limits.prices cimport farthest_price, has_ladder, mean_curve, price_scale, rung_between
from ..limits.service cimport needs_stock
from ..math.arrays cimport Array
from ..math.elementary cimport at_least, at_most, clamp, finite, loop, pick, stage
from ..noise.family cimport Noise
from ..objective cimport set_prices
from ..tolerances cimport INNER_GAP, NEGLIGIBLE
from .bounds cimport UpperBounds, bound_intervals, bound_open_range
from .branching cimport (
    DEFER,
    DROP,
    SPLIT,
    choose_splits,
    close_between_rungs,
    fate_of,
    is_plain,
    lift_across_knots,
    move_split,
    plain_splits,
)
from .deferred cimport scan_deferred
from .incumbent cimport (
    Best,
    Search,
    add_polishes,
    clear_best,
    offer,
    peak_of_slopes,
    peak_of_values,
    pruning_threshold,
    start_polishing,
)
from .queue cimport (
    PriceInterval,
    copy_samples,
    has_interval_above,
    keep_sample,
    pop_interval,
    push_interval,
    recall_sample,
    write_record,
)
from .samples cimport WITH_BEST_ORDER, Samples, SearchState
from .sampling cimport take_samples


cdef enum:
    NOT_STORED = -1  # a sample is stored only when a queued or a deferred interval needs it


cdef struct Round:  # the interval that each lane is splitting
    Samples left, middle, right
    Row left_index, middle_index, right_index
    UpperBounds lower, upper, chosen  # of its two halves, and of the interval to be split next
    Row splits
    Row likely                    # the price of the peak, or NaN
    Row prefers_upper
    # Flags: which half a lane goes on with, if any, and whether it queues the other.
    Row takes_lower, takes_upper, takes_queued, queues
    Row needs_care  # whether an interval is not plain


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
    elif b.demand.form.guess_prices != NULL:
        b.demand.form.guess_prices(&b.demand, lanes, b.cost, price)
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


cdef inline loop compare_halves(
    const Block* b, Lanes lanes, const Search* search, Round* r
) noexcept nogil:
    """Decide for the lanes whose open halves are plain. The others need care."""
    cdef double most = plain_splits(b), knots = has_knots(&b.demand), goal, rise, middle, simple
    cdef bint has_lower, has_upper, is_simple, goes_up
    cdef int i
    if search.has_slopes:
        for i in range(lanes.start, lanes.stop):
            r.likely[i], r.prefers_upper[i] = peak_of_slopes(search, i), r.middle.slope[i]
    else:
        for i in range(lanes.start, lanes.stop):
            middle = r.likely[i] = peak_of_values(search, i, INNER_GAP)
            r.prefers_upper[i] = pick(middle == middle, middle, search.best.price[i])
            r.prefers_upper[i] -= r.middle.price[i]
    for i in range(lanes.start, lanes.stop):
        goal, middle = pruning_threshold(search.state.incumbent[i]), r.middle.price[i]
        has_lower, has_upper = r.lower.value[i] > goal, r.upper.value[i] > goal
        rise = r.prefers_upper[i]
        r.prefers_upper[i] = pick(fabs(rise) > 0, rise, r.upper.value[i] - r.lower.value[i]) > 0
        is_simple = (r.left.price[i] < middle) & (middle < r.right.price[i])
        is_simple &= (has_lower == 0) | is_plain(b, &r.left, &r.middle, i, most - r.splits[i])
        is_simple &= (has_upper == 0) | is_plain(b, &r.middle, &r.right, i, most - r.splits[i])
        simple = pick(is_simple & (b.fault[i] + knots == 0), lanes.live[i], 0)
        goes_up = has_upper & ((has_lower == 0) | (r.prefers_upper[i] != 0))
        r.takes_upper[i] = pick(goes_up, simple, 0)
        r.takes_lower[i] = pick(has_lower, simple - r.takes_upper[i], 0)
        r.takes_queued[i] = pick(has_lower | has_upper, 0, simple)
        r.queues[i] = pick(has_lower & has_upper, simple, 0)
        r.needs_care[i], r.middle_index[i] = lanes.live[i] - simple, NOT_STORED


cdef inline void set_aside(Block* b, int i, Round* r, bint is_upper, int fate) noexcept nogil:
    """Queue a half, or defer it."""
    cdef Workspace* own = &b.memory.lanes[i]
    cdef const UpperBounds* bound = &r.upper if is_upper else &r.lower
    cdef double* outer = &r.right_index[i] if is_upper else &r.left_index[i]
    cdef PriceInterval half
    if outer[0] == NOT_STORED:
        outer[0] = keep_sample(b, i, &r.right if is_upper else &r.left)
    if r.middle_index[i] == NOT_STORED:
        r.middle_index[i] = keep_sample(b, i, &r.middle)
    half = PriceInterval(
        bound.value[i], bound.share[i], <int>(r.middle_index[i] if is_upper else outer[0]),
        <int>(outer[0] if is_upper else r.middle_index[i]),
    )
    push_interval(b, &own.deferred if fate == DEFER else &own.intervals, &half)


cdef inline void choose_half(Block* b, int i, Round* r, double incumbent) noexcept nogil:
    """The same decision for one lane that needs care."""
    cdef double middle = r.middle.price[i]
    cdef int splits = <int>r.splits[i], lower, upper
    cdef bint goes_up, goes_on
    if middle == r.left.price[i] or middle == r.right.price[i]:
        # An end that had only been bounded has now been evaluated.
        r.middle_index[i] = r.left_index[i] if middle == r.left.price[i] else r.right_index[i]
        if r.middle_index[i] != NOT_STORED:
            write_record(b, i, <int>r.middle_index[i], &r.middle)
    lower = fate_of(b, i, &r.left, &r.middle, incumbent, splits, r.lower.value[i])
    upper = fate_of(b, i, &r.middle, &r.right, incumbent, splits, r.upper.value[i])
    goes_up = upper == SPLIT and (lower != SPLIT or r.prefers_upper[i])
    # Such a half may take many splits, which a better incumbent from elsewhere would spare.
    goes_on = (goes_up or lower == SPLIT) and not has_interval_above(
        &b.memory.lanes[i].intervals, r.upper.value[i] if goes_up else r.lower.value[i]
    )
    r.takes_lower[i], r.takes_upper[i] = goes_on and not goes_up, goes_on and goes_up
    r.takes_queued[i] = not goes_on
    if lower != DROP and not r.takes_lower[i]:
        set_aside(b, i, r, False, lower)
    if upper != DROP and not r.takes_upper[i]:
        set_aside(b, i, r, True, upper)


cdef inline bint take_queued(Block* b, int i, Round* r, double incumbent) noexcept nogil:
    """False if none is left that could hold a better price."""
    cdef Array* queue = &b.memory.lanes[i].intervals
    cdef PriceInterval top
    if b.stopped or not has_interval_above(queue, pruning_threshold(incumbent)):
        return False
    top = pop_interval(queue)
    r.chosen.value[i], r.chosen.share[i] = top.upper_bound, top.share
    r.left_index[i], r.right_index[i] = top.left, top.right
    recall_sample(b, i, top.left, &r.left)
    recall_sample(b, i, top.right, &r.right)
    return True


cdef inline loop take_half(
    const Block* b, Lanes lanes, Round* r, const UpperBounds* half, Samples* end, double* index
) noexcept nogil:
    """The middle becomes the given end."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, r.chosen.value, i, half.value[i])
        put(lanes, r.chosen.share, i, half.share[i])
        put(lanes, index, i, r.middle_index[i])
    copy_samples(b, lanes, end, &r.middle)


cdef inline stage choose_intervals(
    Block* b, Lanes lanes, Search* search, Round* r, double* live
) noexcept nogil:
    """Step 2, and the choice of step 3. A lane that has no interval left goes on to step 4."""
    cdef const double* incumbent = &search.state.incumbent[0]
    cdef int listed[LANES]
    cdef int i, j
    bound_intervals(b, lanes, &search.state, &r.left, &r.middle, &r.lower)
    bound_intervals(b, lanes, &search.state, &r.middle, &r.right, &r.upper)
    if has_knots(&b.demand):
        lift_across_knots(b, lanes, r.left.price, r.middle.price, r.lower.value)
        lift_across_knots(b, lanes, r.middle.price, r.right.price, r.upper.value)
    if has_ladder(b):
        close_between_rungs(b, lanes, r.left.price, r.middle.price, r.lower.value)
        close_between_rungs(b, lanes, r.middle.price, r.right.price, r.upper.value)
    compare_halves(b, lanes, search, r)
    copy_flags(lanes, live)
    for j in range(list_flagged(among(lanes, r.needs_care), r.needs_care, listed)):
        i = listed[j]
        if b.fault[i]:
            live[i] = 0
        else:
            choose_half(b, i, r, incumbent[i])
    for j in range(list_flagged(among(lanes, r.queues), r.queues, listed)):
        set_aside(b, listed[j], r, r.takes_lower[listed[j]] != 0, SPLIT)
    for j in range(list_flagged(among(lanes, r.takes_queued), r.takes_queued, listed)):
        i = listed[j]
        live[i] = take_queued(b, i, r, incumbent[i])
        if not (live[i] or b.stopped or has_ladder(b)):
            scan_deferred(b, i, search)
            start_polishing(search, i)  # not sooner: a scan climbs no peak below the best value
    take_half(b, among(lanes, r.takes_lower), r, &r.lower, &r.right, r.right_index)
    take_half(b, among(lanes, r.takes_upper), r, &r.upper, &r.left, r.left_index)


cdef inline loop count_splits(
    const Block* b, Lanes lanes, SearchState* state, Round* r
) noexcept nogil:
    """For the plain intervals. The others are flagged as needing care."""
    cdef double most = plain_splits(b)
    cdef bint plain
    cdef int i
    for i in range(lanes.start, lanes.stop):
        plain = is_plain(b, &r.left, &r.right, i, most - r.splits[i])
        r.needs_care[i], state.may_only_bound[i] = pick(plain, 0, lanes.live[i]), 0
        r.splits[i] += pick(plain, 1, 0)


cdef inline loop aim_at_peaks(Lanes lanes, const Round* r, double* price) noexcept nogil:
    cdef bint is_inside
    cdef int i
    for i in range(lanes.start, lanes.stop):
        is_inside = (r.left.price[i] < r.likely[i]) & (r.likely[i] < r.right.price[i])
        price[i] = pick(is_inside, r.likely[i], price[i])


cdef inline stage choose_prices(
    Block* b, Lanes lanes, Search* search, Round* r, double* price
) noexcept nogil:
    """Where to split the intervals in hand."""
    cdef SearchState* state = &search.state
    cdef Lanes others
    cdef int i
    choose_splits(b, lanes, &r.left, &r.right, r.likely, &r.chosen, price)
    count_splits(b, lanes, state, r)
    others = among(lanes, r.needs_care)
    for i in range(others.start, others.stop):
        if r.needs_care[i]:
            state.may_only_bound[i] = move_split(
                b, i, &r.left, &r.right, r.chosen.share[i], <int>r.splits[i], &price[i]
            )
            r.splits[i] += not state.may_only_bound[i] or r.chosen.value[i] < INFINITY
    if has_ladder(b):
        for i in range(lanes.start, lanes.stop):
            if lanes.live[i]:
                price[i] = rung_between(b, i, r.left.price[i], r.right.price[i], price[i])
                state.may_only_bound[i] = 1
    elif not (search.has_slopes or has_knots(&b.demand)):
        aim_at_peaks(lanes, r, price)


cdef inline bint is_idle(Block* b, int i, const Best* best) noexcept nogil:
    """Whether ordering nothing earns exactly nothing, at a price that still has some demand."""
    cdef const Noise* n = b.demand.variable
    cdef Row defined
    if best.quantity[i] != 0 or best.value[i] != b.offset[i]:
        return False
    set_prices(b, only(i), best.price, defined)
    return to_quantity(&b.demand, i, n.mean[i] + n.spread[i]) > 1e-90


cdef inline bint has_vanished(const Block* b, int i, const Best* best, Samples* s) noexcept nogil:
    """Whether a share is best where next to nothing is stocked or earned. Out there its values
    differ by rounding alone, and the last of them need not be the highest."""
    if not is_curved(&b.demand) or b.offset[i] != 0:
        return False
    recall_sample(b, i, 0, s)
    return 0 < best.quantity[i] < 1e-18 * s.plain_mean[i] and best.value[i] < 1e-100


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
        if has_vanished(b, i, best, &r.left):
            runs_away = True
            best.quantity[i] *= needs_stock(b, i)
            best.value[i] = at_most(best.value[i], 0)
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
    cdef Lanes splitting = lanes, sampled = lanes
    cdef Row price, live, wanted
    cdef int i
    fill(lanes, search.state.may_only_bound, 1)
    take_samples(b, lanes, ends[0], &search.state, &r.left)
    offer(lanes, &r.left, search)
    take_samples(b, lanes, ends[1], &search.state, &r.right)
    offer(lanes, &r.right, search)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            b.trace[i] |= <int>codes.BRANCHED
            own = &b.memory.lanes[i]
            own.samples.size = own.intervals.size = own.deferred.size = 0
            r.left_index[i], r.right_index[i] = NOT_STORED, NOT_STORED
            if b.price_high[i] == INFINITY or ends[0][i] == 0:  # judge_ends will ask for them
                r.left_index[i] = keep_sample(b, i, &r.left)
                r.right_index[i] = keep_sample(b, i, &r.right)
    fill_row(r.splits, 0)
    while not b.stopped:
        if not is_empty(splitting):
            choose_intervals(b, splitting, search, r, live)
            splitting = among(splitting, live)
        if not is_empty(splitting):
            choose_prices(b, splitting, search, r, price)
        copy_row(wanted, live)
        if any_set(sampled, search.polishes):
            add_polishes(b, sampled, search, price, wanted)
        sampled = among(sampled, wanted)
        if is_empty(sampled):
            break
        take_samples(b, sampled, price, &search.state, &r.middle)
        offer(sampled, &r.middle, search)
    if b.stopped or has_ladder(b):
        return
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
    lift_across_knots(b, lanes, b.price_low, b.price_high, out)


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
        search.state.variance[i], search.polishes[i] = b.demand.noise.variance[i], 0
        ranged[i] = pick(ends[0][i] < ends[1][i], lanes.live[i], 0)
    if not search.has_slopes:
        for i in range(lanes.start, lanes.stop):
            search.second.price[i] = search.third.price[i] = NAN
            search.second.value[i] = search.third.value[i] = -INFINITY
    take_samples(b, lanes, price, &search.state, &r.middle)
    offer(lanes, &r.middle, search)
    if not is_empty(among(lanes, ranged)):
        branch_and_bound(b, among(lanes, ranged), search, r, ends)
    for i in range(lanes.start, lanes.stop):  # less than 1e-100 is demand that has underflowed
        if (
            lanes.live[i] and best.price[i] != INFINITY
            and search.state.overflow_bound[i] > pruning_threshold(search.state.incumbent[i])
            + 1e-100
        ):
            b.broken[i] = 1
