# The loop over a range of items, a block at a time.

from libc.math cimport NAN

from .. cimport codes
from ..block cimport Block, Memory, Results, has, term, tick
from ..call cimport Call, Job, should_stop
from ..demand.curve cimport Curve
from ..lanes cimport (
    LANES,
    Lanes,
    Row,
    among,
    any_clear,
    any_set,
    copy,
    copy_row,
    count_live,
    fill,
    fill_row,
    first,
    is_empty,
    plainly_within,
)
from ..limits.prices cimport allow_prices, bound_prices
from ..math.arrays cimport allocate_rows, free_rows
from ..math.elementary cimport finite, loop, pick
from ..newton.iterate cimport Iterate
from ..newton.route cimport solve_quickly
from ..noise.evaluate cimport keep_in_range, prepare, tails_at
from ..noise.functions cimport noise_function
from ..profile.hedging cimport hedge_quadratics, is_quadratic
from .backlog cimport Backlog, drop_first, postpone
from .blocks cimport free_memory, new_block, open_memory
from .fused cimport run_fused
from .loading cimport Items, item_in, load_block, scatter, scatter_lane, screen
from .meshes cimport Meshes, free_meshes, needs_meshes, new_meshes, operate_with_meshes
from .operations cimport operate
from .registry cimport Registry
from .scratch cimport Scratch, new_scratch


cdef struct Run:  # the general engine's state. It is on the heap, and made when first needed.
    Results results
    Memory memory
    Iterate iterate
    Row live, left
    Backlog unsolved  # what the short cuts have left
    Block* block
    Meshes* meshes
    Scratch* scratch
    int width
    bint fresh


cdef inline loop keep_terms_in_range(const Block* b, Lanes lanes, double* flags) noexcept nogil:
    """Clear the flag of each lane in which one term would vanish in the rounding of another."""
    cdef double cost, overage, size
    cdef bint held, plain = not (has(b, codes.SALVAGE) or b.has_penalty)
    cdef int i
    plain = plain and plainly_within(lanes, b.terms[<int>codes.COST], 1e-80, 1e80)
    if not plain:
        for i in range(lanes.start, lanes.stop):
            cost = term(b, codes.COST, i)
            overage = cost - term(b, codes.SALVAGE, i)
            held = (
                (overage >= 1e-80) & (overage <= 1e80)
                & (b.base_penalty[i] <= 1e9 * (overage + cost))
            )
            held &= (cost == 0) | ((1e-12 * overage <= cost) & (cost <= 1e12 * overage))
            flags[i] = pick(held, flags[i], 0)
    if b.call.form.count:
        for i in range(lanes.start, lanes.stop):
            size = b.demand.parameter[0][i]
            flags[i] = pick((size >= 1e-100) & (size <= 1e100), flags[i], 0)


cdef inline loop open_results(
    Lanes lanes, double* live, const double* kept, Results* r
) noexcept nogil:
    """Conclude the lanes that failed a check, or are not kept as they are out of range."""
    cdef int i
    fill_row(r.status, 0)
    fill_row(r.detail, 0)
    if any_clear(lanes, kept):
        for i in range(lanes.start, lanes.stop):
            r.status[i] = pick(kept[i] != 0, 0, <int>codes.INVALID)
            r.detail[i] = pick(
                live[i] != 0, (1 - kept[i]) * <int>codes.OUT_OF_RANGE, <int>codes.FAILED_CHECK
            )
            live[i] = kept[i]


cdef inline loop open_prices(Block* b, Lanes lanes, double* live, Results* r) noexcept nogil:
    """Set the box's prices, and conclude the lanes that have none."""
    cdef Row conflict
    cdef int i
    if b.call.operation <= codes.SEARCH_ALONE:
        allow_prices(b, lanes, conflict)
    else:
        bound_prices(b, lanes, conflict)
    if any_set(lanes, conflict):
        for i in range(lanes.start, lanes.stop):
            conflict[i] *= live[i]
            r.status[i] = pick(conflict[i] != 0, <int>codes.INFEASIBLE, r.status[i])
            r.detail[i] += conflict[i]
            live[i] = pick(conflict[i] != 0, 0, live[i])
    fill_row(b.start, NAN)


cdef inline Lanes take_short_cuts(
    Block* b, Lanes lanes, Iterate* it, Results* r, double* left
) noexcept nogil:
    """Returns the lanes that still need the general operation."""
    cdef codes.Operation operation = b.call.operation
    cdef Curve* curve = &b.demand.location_curve
    cdef int i
    if operation in (codes.SOLVE, codes.SOLVE_SIMULTANEOUSLY, codes.NEWTON_ALONE):
        return solve_quickly(b, lanes, it, r, left)
    if operation in (codes.HEDGED_PRICE, codes.BASE_PRICE) and is_quadratic(b):
        tails_at(&b.demand.noise, lanes, b.terms[<int>codes.ARGUMENT], &b.tails)
        hedge_quadratics(b, lanes, b.terms[<int>codes.ARGUMENT], r.value[0], r.value[1])
        for i in range(lanes.start, lanes.stop):
            left[i] = pick(finite(r.value[1][i]), 0, lanes.live[i])
        return among(lanes, left)
    if operation == codes.PRICE_BOUNDS:
        copy(lanes, r.value[0], b.price_low)
        copy(lanes, r.value[1], b.price_high)
    elif operation == codes.CURVE_VALUE:
        curve.shape.jets(curve, lanes, b.terms[<int>codes.PRICE], &b.demand.location)
        copy(lanes, r.value[0], b.demand.location.value)
    elif operation > codes.CURVE_VALUE:
        noise_function(
            &b.demand.noise, lanes, operation, b.terms[<int>codes.ARGUMENT], &b.tails, r.value
        )
    else:
        return lanes
    return first(0)


cdef inline Lanes open_block(Block* b, Items items, Results* r, double* live) noexcept nogil:
    """Load a block, and return the lanes whose items are fit to run."""
    cdef Lanes lanes = Lanes(0, items.count, live)
    cdef Row kept
    b.count = items.count
    load_block(b, items)
    screen(b.call, b.job, items, False, live)
    copy_row(kept, live)
    if b.call.noise.kernel >= 0:
        prepare(&b.demand.noise, lanes)
        keep_in_range(&b.demand.noise, lanes, kept)
    if codes.BASE_PRICE != b.call.operation < codes.CURVE_VALUE:
        keep_terms_in_range(b, lanes, kept)
    open_results(lanes, live, kept, r)
    if b.call.operation <= codes.STATIONARY_PRICE:
        open_prices(b, lanes, live, r)
    return among(lanes, live)


cdef inline Run* new_run(
    const Registry* parts, const Call* call, const Job* job, int width
) noexcept nogil:
    """For blocks of up to so many items. NULL if memory has run out."""
    cdef Run* state = <Run*>allocate_rows(sizeof(Run))
    if state == NULL:
        return NULL
    state.width, state.fresh = width, True
    state.meshes, state.scratch, state.unsolved.count = NULL, NULL, 0
    open_memory(&state.memory, width)
    state.block = new_block(parts, call, job, &state.memory, width)
    if state.block == NULL:
        free_rows(state)
        return NULL
    return state


cdef inline bint end_run(Run* state) noexcept nogil:
    """Returns whether the memory sufficed."""
    cdef bint completed = not state.memory.exhausted
    free_rows(state.block)
    free_meshes(state.meshes)
    free_memory(&state.memory, state.width)
    free_rows(state.scratch)
    free_rows(state)
    return completed


cdef inline void search(Run* state, Lanes lanes) noexcept nogil:
    """The general operation, for the lanes that no short cut has concluded."""
    cdef Block* b = state.block
    cdef Results* r = &state.results
    if state.scratch == NULL:
        state.scratch = new_scratch(&state.memory)
        if needs_meshes(b):
            state.meshes = new_meshes(b, state.width)
        if state.scratch == NULL or (needs_meshes(b) and state.meshes == NULL):
            state.memory.exhausted = b.stopped = True
            return
    fill(lanes, r.detail, 0)
    if needs_meshes(b):
        operate_with_meshes(b, lanes, r)
    else:
        operate(b, lanes, r)


cdef inline void run_block(Run* state, Items items, bint may_wait) noexcept nogil:
    """If only a few items need the search, they may wait for more."""
    cdef Block* b = state.block
    cdef Results* r = &state.results
    cdef bint waits = False
    cdef Lanes lanes
    cdef int i
    items.fresh, state.fresh = state.fresh, False
    lanes = open_block(b, items, r, state.live)
    if not is_empty(lanes):
        lanes = take_short_cuts(b, lanes, &state.iterate, r, state.left)
    if not is_empty(lanes):
        waits = may_wait and 2 * count_live(lanes) <= items.count
        if not waits:
            search(state, lanes)
    if items.listed == NULL and not waits:
        scatter(r, items, b.job)
        return
    for i in range(items.count):
        if waits and lanes.start <= i < lanes.stop and lanes.live[i]:
            postpone(&state.unsolved, item_in(items, i))
        else:
            scatter_lane(r, i, item_in(items, i), b.job)


cdef inline void run_backlog(Run* state, Backlog* backlog, bint may_wait) noexcept nogil:
    cdef int count = min(backlog.count, LANES)
    run_block(state, Items(0, &backlog.items[0], count, False), may_wait)
    drop_first(backlog, count)


cdef inline bint run(
    const Registry* parts, const Call* call, const Job* job, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """An Engine (see call.pxd), for the given parts.

    An item passes up to three stages, and ends at the first that settles it: a fused kernel, the
    short cuts, and the search. Between the stages the items that are left gather in a backlog, so
    that the next runs on full blocks. Lanes are independent, so that changes no result.
    """
    cdef int width = <int>min(stop - start, LANES), count
    cdef int waiting = 0
    cdef Backlog unfused
    cdef Run* state = NULL
    unfused.count = 0
    while start < stop or unfused.count or waiting:
        if call.fused and start < stop and max(unfused.count, waiting) < LANES:
            run_fused(call, job, &start, stop, &unfused)
            if start < stop and unfused.count < LANES and should_stop(job):
                break
            continue
        if state == NULL:
            state = new_run(parts, call, job, width)
            if state == NULL:
                return False
        if tick(state.block, 2):
            break
        if waiting >= LANES or (start == stop and not unfused.count):
            run_backlog(state, &state.unsolved, False)
        elif unfused.count:
            run_backlog(state, &unfused, True)
        else:
            count = <int>min(stop - start, LANES)
            run_block(state, Items(start, NULL, count, False), True)
            start += count
        waiting = state.unsolved.count
    return state == NULL or end_run(state)
