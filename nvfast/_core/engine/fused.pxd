# Feed a fused kernel from the columns of a call, and store the items that it settles.

from libc.math cimport NAN
from libc.stdint cimport UINT64_MAX, uint64_t, uintptr_t

from .. cimport codes
from ..call cimport FUSED_HEDGE, FUSED_LOSS, FUSED_ORDER, Call, Column, Job, given, read, varies
from ..fusing cimport NV_INPUTS, NV_IN_high, loss_function, name_columns
from ..lanes cimport LANES, Row, any_clear, copy_row, first
from ..math.elementary cimport loop
from .backlog cimport Backlog, postpone
from .loading cimport Items, gather, screen, whole_row


cdef extern from "fused.h" nogil:
    ctypedef struct Inputs "nv_inputs":
        const double* row[13]
        int count
        bint is_held
        uintptr_t next[17]
        int next_count

    ctypedef struct Outputs "nv_outputs":
        Row value[4]
        uint64_t settled, at_low, at_high

    void nv_fill_vectors(double* row, int count, double value)
    void nv_solve(int model, const Inputs* inputs, Outputs* outputs)
    void nv_order(int model, const Inputs* inputs, Outputs* outputs)
    void nv_hedge(int model, const Inputs* inputs, Outputs* outputs)
    void nv_losses(int model, int function, const Inputs* inputs, Outputs* outputs)

cdef enum:
    POLL_EVERY = 4096  # blocks, which take a few milliseconds


cdef struct Feed:
    Row rows[13]
    Column columns[13]
    Inputs inputs


cdef inline void name_next(Inputs* inputs, const double* row) noexcept nogil:
    inputs.next[inputs.next_count] = <uintptr_t>row + LANES * sizeof(double)
    inputs.next_count += 1


cdef inline void load_feed(
    Feed* feed, const Call* call, const Job* job, Items items
) noexcept nogil:
    """Doubles that lie side by side are read where they are."""
    cdef int j
    cdef const Column* column
    feed.inputs.next_count = 0
    for j in range(min(job.count, 4)):
        if job.values[j] != NULL and items.count == LANES:
            name_next(&feed.inputs, job.values[j] + items.start)
    for j in range(NV_INPUTS):
        column = &feed.columns[j]
        if not (items.fresh or varies(job, column)):
            continue
        feed.inputs.row[j] = whole_row(job, column, items)
        if feed.inputs.row[j] != NULL:
            name_next(&feed.inputs, feed.inputs.row[j])
            continue
        if items.count == 1 or not varies(job, column):
            nv_fill_vectors(feed.rows[j], items.count, read(job, column, items.start))
        else:
            if items.count < LANES:
                nv_fill_vectors(feed.rows[j], items.count, 1)
            gather(feed.rows[j], job, column, items)
        feed.inputs.row[j] = &feed.rows[j][0]
    if not (given(call, codes.PRICE) or given(call, codes.PRICE_MAX)):
        feed.inputs.row[NV_IN_high] = NULL
    feed.inputs.count, feed.inputs.is_held = items.count, given(call, codes.PRICE)


cdef inline void store_lane(
    const Outputs* out, int i, Py_ssize_t item, const Job* job
) noexcept nogil:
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
    cdef Items items = Items(start[0], NULL, 0, True)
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
        screen(call, job, items, True, live)
        if call.fused == FUSED_ORDER:
            nv_order(call.model, &feed.inputs, &outputs)
        elif call.fused == FUSED_HEDGE:
            nv_hedge(call.model, &feed.inputs, &outputs)
        elif call.fused == FUSED_LOSS:
            nv_losses(call.model, loss_function(call.operation), &feed.inputs, &outputs)
        else:
            nv_solve(call.model, &feed.inputs, &outputs)
        store_block(&outputs, live, items, job, left)
        items.start, items.fresh = items.start + items.count, False
    start[0] = items.start
