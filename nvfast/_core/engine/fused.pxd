# Feed a fused kernel from the columns of a call, and store the items that it settles.

from libc.math cimport NAN
from libc.stdint cimport UINT64_MAX, uint64_t

from .. cimport codes
from ..call cimport FUSED_HEDGE, FUSED_ORDER, Call, Column, Job, constant, given
from ..fusing cimport NV_ISOELASTIC
from ..lanes cimport LANES, Row, any_clear, copy_row, first
from ..math.elementary cimport loop
from .loading cimport Items, fetch_next, gather, screen, whole_row
from .backlog cimport Backlog, postpone


cdef extern from "fused.h" nogil:
    ctypedef struct Inputs "nv_inputs":
        const double* row[13]
        int count
        bint is_held

    ctypedef struct Outputs "nv_outputs":
        Row value[4]
        uint64_t settled, at_low, at_high

    enum:
        NV_IN_a, NV_IN_b, NV_IN_mean, NV_IN_std, NV_IN_risk, NV_IN_cost, NV_IN_salvage
        NV_IN_penalty, NV_IN_backorders, NV_IN_premium, NV_IN_low, NV_IN_high, NV_IN_argument
        NV_INPUTS
    const int NV_PADDING
    void nv_solve(int model, const Inputs* inputs, Outputs* outputs)
    void nv_order(int model, const Inputs* inputs, Outputs* outputs)
    void nv_hedge(int model, const Inputs* inputs, Outputs* outputs)

cdef enum:
    POLL_EVERY = 4096  # blocks, which take a few milliseconds


cdef struct Feed:
    Row rows[13]
    Column columns[13]
    Inputs inputs


cdef inline void name_columns(const Call* call, Column* columns) noexcept nogil:
    cdef bint is_isoelastic = call.model & NV_ISOELASTIC
    cdef codes.Term low = codes.COST, high = codes.PRICE_MAX
    if given(call, codes.PRICE):
        low = high = codes.PRICE
    elif given(call, codes.PRICE_MIN):
        low = codes.PRICE_MIN
    columns[NV_IN_a], columns[NV_IN_b] = constant(is_isoelastic), constant(0)
    if call.scale.count:
        columns[NV_IN_a], columns[NV_IN_b] = call.scale.columns[0], call.scale.columns[1]
    elif call.location.count:
        columns[NV_IN_a], columns[NV_IN_b] = call.location.columns[0], call.location.columns[1]
    columns[NV_IN_mean], columns[NV_IN_std] = call.noise.columns[0], call.noise.columns[1]
    columns[NV_IN_risk] = call.risk.columns[0] if call.risk.count else constant(0)
    columns[NV_IN_cost] = call.terms[<int>codes.COST]
    columns[NV_IN_salvage] = call.terms[<int>codes.SALVAGE]
    columns[NV_IN_penalty] = call.terms[<int>codes.SHORTAGE_PENALTY]
    columns[NV_IN_backorders] = call.terms[<int>codes.BACKORDER_FRACTION]
    columns[NV_IN_premium] = call.terms[<int>codes.BACKORDER_PREMIUM]
    columns[NV_IN_low], columns[NV_IN_high] = call.terms[<int>low], call.terms[<int>high]
    columns[NV_IN_argument] = call.terms[<int>codes.ARGUMENT]


cdef inline void load_feed(Feed* feed, const Call* call, const Job* job, Items items) noexcept nogil:
    """Doubles that lie side by side are read where they are."""
    cdef int padded = (items.count + NV_PADDING - 1) & -NV_PADDING, i, j
    cdef const Column* column
    for j in range(NV_INPUTS):
        column = &feed.columns[j]
        if not (items.fresh or column.input >= 0):
            continue
        feed.inputs.row[j] = whole_row(job, column, items)
        if feed.inputs.row[j] != NULL:
            fetch_next(feed.inputs.row[j])
            continue
        gather(feed.rows[j], job, column, items)
        for i in range(items.count, padded):
            feed.rows[j][i] = feed.rows[j][0]
        feed.inputs.row[j] = &feed.rows[j][0]
    if not (given(call, codes.PRICE) or given(call, codes.PRICE_MAX)):
        feed.inputs.row[NV_IN_high] = NULL
    feed.inputs.count, feed.inputs.is_held = items.count, given(call, codes.PRICE)


cdef inline void store_lane(const Outputs* out, int i, Py_ssize_t item, const Job* job) noexcept nogil:
    cdef int j
    for j in range(min(job.count, 4)):
        if job.values[j] != NULL:
            job.values[j][item] = out.value[j][i]


cdef inline void store_status(
    const Job* job, Py_ssize_t item, codes.Outcome status, int detail
) noexcept nogil:
    job.status[item] = status
    if job.detail != NULL:
        job.detail[item] = detail


cdef inline void store_block(
    Outputs* out, const double* live, Items items, const Job* job, Backlog* left
) noexcept nogil:
    """An item that is left keeps its outputs untouched, as they may share memory with an input."""
    cdef bint is_whole = items.count == LANES and out.settled == UINT64_MAX
    cdef int i, j, cause
    is_whole = is_whole and not any_clear(first(LANES), live)
    if is_whole:
        for j in range(min(job.count, 4)):
            if job.values[j] != NULL:
                copy_row(job.values[j] + items.start, out.value[j])
                fetch_next(job.values[j] + items.start)
        if not (out.at_low | out.at_high):
            return
    for i in range(items.count):
        if not live[i]:
            out.value[0][i] = out.value[1][i] = out.value[2][i] = out.value[3][i] = NAN
            store_status(job, items.start + i, codes.INVALID, codes.FAILED_CHECK)
        elif not out.settled >> i & 1:
            postpone(left, items.start + i)
            continue
        elif (out.at_low | out.at_high) >> i & 1:
            cause = (out.at_low >> i & 1) * codes.BY_PRICE_MIN
            cause += (out.at_high >> i & 1) * codes.BY_PRICE_MAX
            store_status(job, items.start + i, codes.AT_BOUND, cause)
        if not is_whole:
            store_lane(out, i, items.start + i, job)


cdef inline loop run_fused(
    const Call* call, const Job* job, Py_ssize_t* start, Py_ssize_t stop, Backlog* left
) noexcept nogil:
    """Move `start` on until the items run out, a block of them is left, or it is time to poll.

    It is never inlined, so its rows have left the stack when the general engine runs.
    """
    cdef Items items = Items(start[0], NULL, 0, False, True)
    cdef Outputs outputs
    cdef Feed feed
    cdef Row live
    cdef int _
    name_columns(call, feed.columns)
    for _ in range(POLL_EVERY):
        if items.start == stop or left.count >= LANES:
            break
        items.count = <int>min(stop - items.start, LANES)
        load_feed(&feed, call, job, items)
        screen(call, job, items, live)
        if call.fused == FUSED_ORDER:
            nv_order(call.model, &feed.inputs, &outputs)
        elif call.fused == FUSED_HEDGE:
            nv_hedge(call.model, &feed.inputs, &outputs)
        else:
            nv_solve(call.model, &feed.inputs, &outputs)
        store_block(&outputs, live, items, job, left)
        items.start, items.fresh = items.start + items.count, False
    start[0] = items.start
