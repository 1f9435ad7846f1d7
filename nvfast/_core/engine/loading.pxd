# Fill a block from the columns of a call, and store its results.

from libc.math cimport NAN
from libc.stdint cimport uint32_t, uint8_t
from libc.string cimport memcpy

from .. cimport codes
from ..block cimport Block, Results, has, term
from ..call cimport Call, Column, Input, Job, Part, Rows, Rule, read, related, varies
from ..demand.curve cimport Curve
from ..lanes cimport LANES, Lanes, Row, any_set, copy_row, fill_row, first, plainly_within
from ..math.elementary cimport loop, pick
from ..noise.family cimport Noise
from ..profit cimport penalty_at_zero


cdef extern from "scalar.h" nogil:
    void prefetch "nv_prefetch"(const void* address)


cdef struct Items:  # one in each lane
    Py_ssize_t start          # the first, if they are consecutive
    const Py_ssize_t* listed  # or else all of them
    int count
    bint fresh  # the block does not yet hold the values that all items share


cdef inline Py_ssize_t item_in(Items items, int i) noexcept nogil:
    return items.start + i if items.listed == NULL else items.listed[i]


cdef inline void fetch_next(const double* block) noexcept nogil:
    """Have the next block in cache by the time it is needed. It may lie past the end."""
    cdef int i
    for i in range(LANES, 2 * LANES, 8):
        prefetch(<const void*>(<size_t>block + i * sizeof(double)))


cdef inline const double* whole_row(
    const Job* job, const Column* column, Items items
) noexcept nogil:
    """A full block's values where they lie, if that is side by side as doubles; or NULL."""
    cdef const Input* source
    if items.count < LANES or items.listed != NULL or not varies(job, column):
        return NULL
    source = job.inputs + column.input
    if source.is_single or source.stride != sizeof(double) or <size_t>source.data % sizeof(double):
        return NULL
    return <const double*>source.data + items.start


cdef inline void read_strided(
    double* row, const Input* source, Py_ssize_t start, int count
) noexcept nogil:
    cdef Py_ssize_t stride = source.stride
    cdef const char* data = source.data + start * stride
    cdef float single
    cdef int i
    if source.is_single:
        for i in range(count):
            memcpy(&single, data + i * stride, sizeof(float))
            row[i] = single
    else:
        for i in range(count):
            memcpy(row + i, data + i * stride, sizeof(double))


cdef inline void gather(
    double* row, const Job* job, const Column* column, Items items
) noexcept nogil:
    cdef const double* whole = whole_row(job, column, items)
    cdef double value
    cdef int i
    if whole != NULL:
        copy_row(row, whole)
        fetch_next(whole)
    elif varies(job, column) and items.listed != NULL:
        for i in range(items.count):
            row[i] = read(job, column, items.listed[i])
    elif varies(job, column):
        read_strided(row, job.inputs + column.input, items.start, items.count)
    elif items.fresh:
        value = read(job, column, items.start)
        for i in range(items.count):
            row[i] = value


cdef inline void load_rows(
    const Job* job, const Rows* rows, Items items, const double** tables
) noexcept nogil:
    cdef int i
    for i in range(items.count if rows.data != NULL else 0):
        tables[i] = rows.data + rows.width * <Py_ssize_t>read(job, &rows.row, item_in(items, i))


cdef inline void load_part(
    const Job* job, const Part* part, Items items, Row* parameters, const double** tables
) noexcept nogil:
    cdef int j
    for j in range(part.count):
        gather(parameters[j], job, &part.columns[j], items)
    load_rows(job, &part.table, items, tables)


cdef inline void load_noise(Noise* n, const Call* call, const Job* job, Items items) noexcept nogil:
    cdef Noise* component
    cdef int j
    load_part(job, &call.noise, items, n.parameter, n.table)
    load_rows(job, &call.noise.levels, items, n.levels)
    for j in range(call.component_count):
        component = &n.components[j]
        load_part(job, &call.components[j], items, component.parameter, component.table)
        load_rows(job, &call.components[j].levels, items, component.levels)
        gather(component.weight, job, &call.components[j].weight, items)


cdef inline loop load_risk(Block* b, Items items) noexcept nogil:
    cdef Lanes lanes = first(items.count)
    cdef int i
    cdef bint has_spectrum = b.risk.measure != NULL and b.risk.measure.distort != NULL
    cdef bint differs = varies(b.job, &b.call.risk.table.row)
    for i in range(b.call.risk.count):
        differs |= varies(b.job, &b.call.risk.columns[i])
    if items.fresh or (differs and has_spectrum):
        fill_row(b.risk.aversion, 0)
        fill_row(b.risk.spectral, has_spectrum)
        fill_row(b.risk.seeking, has_spectrum)
        fill_row(b.risk.non_monotone, has_spectrum)
        fill_row(b.risk.unbounded_weight, 0)
        fill_row(b.risk.base, 0)
        b.is_spectral = b.has_aversion = False
    if b.risk.measure != NULL and (items.fresh or differs):
        load_part(b.job, &b.call.risk, items, b.risk.parameter, b.risk.table)
        b.risk.measure.setup(&b.risk, lanes)
        b.is_spectral = any_set(lanes, b.risk.spectral)
        b.has_aversion = any_set(lanes, b.risk.aversion)


cdef inline loop load_terms(Block* b, Items items) noexcept nogil:
    cdef int i, j
    if items.fresh:
        b.varying_count = 0
    if items.fresh:
        for j in range(<int>codes.TERM_COUNT):
            b.varying[b.varying_count] = j
            b.varying_count += varies(b.job, &b.call.terms[j])
            gather(b.terms[j], b.job, &b.call.terms[j], items)
    if not items.fresh:
        for j in range(b.varying_count):
            gather(b.terms[b.varying[j]], b.job, &b.call.terms[b.varying[j]], items)
    copy_row(b.cost, b.terms[<int>codes.COST])
    if has(b, codes.SHADOW_PRICE):
        for i in range(items.count):
            b.cost[i] *= 1 + term(b, codes.SHADOW_PRICE, i)
    if not (has(b, codes.SHORTAGE_PENALTY) or has(b, codes.BACKORDER_FRACTION)):
        if items.fresh:
            fill_row(b.base_penalty, 0)
        b.has_penalty = False
        return
    for i in range(items.count):
        b.base_penalty[i] = penalty_at_zero(
            term(b, codes.COST, i), term(b, codes.SHORTAGE_PENALTY, i),
            term(b, codes.BACKORDER_FRACTION, i), term(b, codes.BACKORDER_PREMIUM, i),
        )
    b.has_penalty = any_set(first(items.count), b.base_penalty) or any_set(
        first(items.count), b.terms[<int>codes.BACKORDER_FRACTION]
    )


cdef inline void load_block(Block* b, Items items) noexcept nogil:
    """Everything but what the noise derives from its parameters."""
    cdef const Call* call = b.call
    cdef Curve* curve = &b.demand.location_curve
    load_noise(&b.demand.noise, call, b.job, items)
    if call.operation > codes.CURVE_VALUE:
        gather(b.terms[<int>codes.ARGUMENT], b.job, &call.terms[<int>codes.ARGUMENT], items)
        return
    load_part(b.job, &call.form, items, b.demand.parameter, b.demand.table)
    load_part(b.job, &call.location, items, curve.parameter, curve.table)
    curve = &b.demand.scale_curve
    load_part(b.job, &call.scale, items, curve.parameter, curve.table)
    load_part(b.job, &call.ladder, items, NULL, b.ladder)
    load_risk(b, items)
    load_terms(b, items)


cdef inline const double* values_of(
    const Job* job, const Column* column, Items items, double* spare
) noexcept nogil:
    cdef const double* whole = whole_row(job, column, items)
    if whole != NULL:
        return whole
    items.fresh = True
    gather(spare, job, column, items)
    return spare


cdef inline loop apply_rule(
    const Rule* rule, Lanes lanes, const double* x, const double* y, double* live
) noexcept nogil:
    cdef double low = rule.low, high = rule.high
    cdef int i
    if rule.relation == codes.WITHIN:
        if not plainly_within(lanes, x, low, high):
            for i in range(lanes.stop):
                live[i] = pick((x[i] >= low) & (x[i] <= high), live[i], 0)
    elif rule.relation == codes.BELOW:
        for i in range(lanes.stop):
            live[i] = pick(related(codes.BELOW, x[i], y[i]), live[i], 0)
    else:
        for i in range(lanes.stop):
            live[i] = pick(related(rule.relation, x[i], y[i]), live[i], 0)


cdef inline void screen(
    const Call* call, const Job* job, Items items, bint is_fused, double* live
) noexcept nogil:
    """An item is live unless it has a status already, or breaks a rule."""
    cdef const Rule* rule
    cdef Row x, y
    cdef int i
    fill_row(live, 1)
    for i in range(call.rule_count):
        rule = call.rules + i
        if is_fused and rule.is_implied:
            continue
        apply_rule(
            rule, first(items.count), values_of(job, &rule.x, items, x),
            NULL if rule.relation == codes.WITHIN else values_of(job, &rule.y, items, y), live,
        )
    if job.has_failures:
        for i in range(items.count):
            live[i] = 0 if job.status[item_in(items, i)] else live[i]


cdef inline void scatter_lane(
    const Results* r, int i, Py_ssize_t item, const Job* out
) noexcept nogil:
    cdef int j
    out.status[item] = <uint8_t><int>r.status[i]
    if out.detail != NULL:
        out.detail[item] = <int>r.detail[i]
    for j in range(out.count):
        if out.values[j] != NULL:
            out.values[j][item] = r.value[j][i] if r.status[i] <= <int>codes.AT_BOUND else NAN


cdef inline loop scatter(const Results* r, Items items, const Job* out) noexcept nogil:
    """For consecutive items. Zeros are not written, so that their pages need never be touched."""
    cdef uint8_t* status = out.status + items.start
    cdef uint32_t* detail = out.detail + items.start
    cdef double* values
    cdef int i, j, worst = 0
    if any_set(first(items.count), r.status):
        for i in range(items.count):
            status[i] = <uint8_t><int>r.status[i]
            worst |= <int>r.status[i]
    if out.detail != NULL and any_set(first(items.count), r.detail):
        for i in range(items.count):
            detail[i] = <int>r.detail[i]
    for j in range(out.count):
        if out.values[j] == NULL:
            continue
        values = out.values[j] + items.start
        if items.count == LANES and worst <= codes.AT_BOUND:
            copy_row(values, r.value[j])
            fetch_next(values)
        else:
            for i in range(items.count):
                values[i] = pick(r.status[i] <= <int>codes.AT_BOUND, r.value[j][i], NAN)
