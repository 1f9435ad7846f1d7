# The loop over a range of items, a block at a time.

from libc.math cimport NAN

from .. cimport codes
from ..block cimport Block, Memory, Results, has, term, tick
from ..call cimport Call, Job
from ..classic.route cimport solve_quickly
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
    fill,
    fill_row,
    first,
    is_empty,
    only,
    plainly_within,
)
from ..limits.prices cimport allow_prices, bound_prices
from ..math.arrays cimport allocate_rows, free_rows
from ..math.elementary cimport finite, loop, pick
from ..math.quadrature cimport NODES
from ..noise.evaluate cimport keep_in_range, prepare, tails_at
from ..noise.functions cimport noise_function
from ..solve.hedging cimport hedge_quadratics, is_quadratic
from .blocks cimport free_block, free_memory, needs_mesh, new_block, open_memory, open_mesh
from .loading cimport Items, load_block, scatter, screen
from .operations cimport operate
from .registry cimport Registry
from .scratch cimport Scratch, new_scratch


cdef struct Run:  # on the heap, like the scratch
    Results results
    Memory memory


cdef inline loop keep_terms_in_range(const Block* b, Lanes lanes, double* flags) noexcept nogil:
    """Clear the flag of each lane in which one term would vanish in the rounding of another."""
    cdef double cost, overage, size
    cdef bint held, plain = not (has(b, codes.SALVAGE) or b.has_penalty)
    cdef int i
    plain = plain and plainly_within(lanes, b.terms[<int>codes.COST], 1e-80, 1e80)
    for i in range(lanes.start, 0 if plain else lanes.stop):
        cost = term(b, codes.COST, i)
        overage = cost - term(b, codes.SALVAGE, i)
        held = (
            (overage >= 1e-80) & (overage <= 1e80) & (b.base_penalty[i] <= 1e9 * (overage + cost))
        )
        held &= (cost == 0) | ((1e-12 * overage <= cost) & (cost <= 1e12 * overage))
        flags[i] = pick(held, flags[i], 0)
    for i in range(lanes.start, lanes.stop if b.call.form.count else 0):
        size = b.demand.parameter[0][i]
        flags[i] = pick((size >= 1e-100) & (size <= 1e100), flags[i], 0)


cdef inline loop open_results(
    Lanes lanes, double* live, const double* kept, Results* r
) noexcept nogil:
    """Conclude the lanes that failed a check, or are not kept as they are out of range."""
    cdef int i
    fill_row(r.status, 0)
    fill_row(r.detail, 0)
    for i in range(lanes.start, lanes.stop if any_clear(lanes, kept) else 0):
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
    for i in range(lanes.start, lanes.stop if any_set(lanes, conflict) else 0):
        conflict[i] *= live[i]
        r.status[i] = pick(conflict[i] != 0, <int>codes.INFEASIBLE, r.status[i])
        r.detail[i] += conflict[i]
        live[i] = pick(conflict[i] != 0, 0, live[i])
    fill_row(b.start, NAN)


cdef inline Lanes take_short_cuts(Block* b, Lanes lanes, Results* r, double* left) noexcept nogil:
    """Returns the lanes that still need the general operation."""
    cdef codes.Operation operation = b.call.operation
    cdef Curve* curve = &b.demand.location_curve
    cdef int i
    if operation in (codes.SOLVE, codes.SOLVE_SIMULTANEOUSLY, codes.NEWTON_ALONE):
        return solve_quickly(b, lanes, r, left)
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


cdef inline void run_alone(
    const Block* b, int i, Py_ssize_t item, Block* alone, Results* own, Results* r
) noexcept nogil:
    """Run one lane's item in a block of its own, where the lanes hold nodes of quadrature."""
    cdef int j
    alone.count = 1
    load_block(alone, Items(item, NODES, True, True))
    prepare(&alone.demand.noise, first(NODES))
    open_mesh(alone)
    alone.price_low[0], alone.price_high[0] = b.price_low[i], b.price_high[i]
    alone.start[0] = b.start[i]
    own.status[0] = own.detail[0] = 0
    operate(alone, only(0), own)
    r.status[i], r.detail[i] = own.status[0], own.detail[0]
    for j in range(<int>codes.MAX_OUTPUTS):
        r.value[j][i] = own.value[j][0]


cdef inline Lanes open_block(Block* b, Items items, Results* r, double* live) noexcept nogil:
    """Load a block, and return the lanes whose items are fit to run."""
    cdef Lanes lanes = Lanes(0, items.count, live)
    cdef Row kept
    b.count = items.count
    load_block(b, items)
    screen(b.call, b.job, items, live)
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


cdef inline bint run(
    const Registry* parts, const Call* call, const Job* job, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """An Engine (see call.pxd), for the given parts."""
    cdef Items items = Items(start, <int>min(stop - start, LANES), False, True)
    cdef int width = items.count, i
    cdef Run* state = <Run*>allocate_rows(sizeof(Run))
    if state == NULL:
        return False
    cdef Memory* memory = &state.memory
    cdef Results* r = &state.results
    cdef Block* b = new_block(parts, call, job, memory, width)
    cdef Block* alone = NULL
    cdef Scratch* scratch = NULL
    cdef Row live, left
    cdef Lanes lanes
    open_memory(memory, width)
    memory.exhausted = b == NULL
    while items.start < stop and not (memory.exhausted or tick(b, 2)):
        items.count = <int>min(stop - items.start, LANES)
        lanes = open_block(b, items, r, live)
        if not is_empty(lanes):
            lanes = take_short_cuts(b, lanes, r, left)
        if not is_empty(lanes) and scratch == NULL:
            scratch = new_scratch(memory)
            alone = new_block(parts, call, job, memory, NODES) if needs_mesh(b) else NULL
            memory.exhausted = scratch == NULL or (needs_mesh(b) and alone == NULL)
            if memory.exhausted:
                break
        if not is_empty(lanes) and needs_mesh(b):
            for i in range(lanes.start, lanes.stop):
                if lanes.live[i] and not b.stopped:
                    run_alone(b, i, items.start + i, alone, &scratch.alone, r)
                    b.stopped = alone.stopped
        elif not is_empty(lanes):
            fill(lanes, r.detail, 0)
            operate(b, lanes, r)
        scatter(r, items, job)
        items.start, items.fresh = items.start + LANES, False
    cdef bint completed = not memory.exhausted
    free_block(b)
    free_block(alone)
    free_memory(memory, width)
    free_rows(scratch)
    free_rows(state)
    return completed
