# Make a block for a call's parts, and free it.

from libc.math cimport INFINITY
from libc.string cimport memset

from .. cimport codes
from ..block cimport SCANS, Block, Memory, has
from ..call cimport Call, Job, Part
from ..demand.curve cimport Curve, store_jet
from ..demand.curved cimport declare_curved
from ..demand.floored cimport declare_floored
from ..demand.form cimport Demand, is_curved
from ..math.arrays cimport Array, allocate_rows, free_rows, release
from ..math.elementary cimport Jet, Split
from ..noise.family cimport LOSSES, VARIANCES, Family, Noise, Tails
from ..risk.measure cimport Step
from .registry cimport Registry


cdef inline void open_noise(
    Noise* n, const Registry* parts, const Part* part, Tails* spare
) noexcept nogil:
    n.family = NULL if part.kernel < 0 else &parts.families[part.kernel]
    n.base, n.spare = NULL, spare
    n.width, n.component_count, n.bulk = part.table.width, 0, Split(-INFINITY, INFINITY)


cdef inline void open_curve(Curve* c, const Registry* parts, const Part* part) noexcept nogil:
    c.shape, c.width = &parts.curves[part.kernel] if part.kernel >= 0 else NULL, part.table.width


cdef inline void open_demand(
    Demand* d, const Registry* parts, const Call* call, int count
) noexcept nogil:
    cdef int i
    d.form = &parts.forms[call.form.kernel] if call.form.kernel >= 0 else NULL
    open_curve(&d.location_curve, parts, &call.location)
    open_curve(&d.scale_curve, parts, &call.scale)
    open_noise(&d.noise, parts, &call.noise, &d.spare[1])
    d.noise.component_count = call.component_count
    for i in range(call.component_count):
        open_noise(&d.noise.components[i], parts, &call.components[i], &d.spare[2])
    for i in range(count):
        store_jet(&d.location, i, Jet(0, 0, 0))
        store_jet(&d.scale, i, Jet(1, 0, 0))
        d.certain[i] = 0
    d.variable, d.has_mesh = &d.noise, False
    if d.form == NULL or not (is_curved(d) or d.form.to_stock_factor != NULL):
        return
    d.variable = &d.shaped
    open_noise(&d.shaped, parts, &call.noise, &d.spare[0])
    memset(&d.own_family, 0, sizeof(Family))
    if is_curved(d):
        declare_curved(&d.own_family, d.noise.family)
        d.shaped.family, d.shaped.base = &d.own_family, &d.noise
    elif d.form.is_floored:
        declare_floored(&d.own_family, d.noise.family)
        d.shaped.family, d.shaped.base = &d.own_family, &d.noise


cdef inline bint needs_variances(const Block* b) noexcept nogil:
    return (
        b.call.operation in (codes.FIGURES, codes.SECOND_LOSS, codes.CAPPED_VARIANCE)
        or has(b, codes.MAX_PROFIT_STD)
        or (b.risk.measure != NULL and b.risk.measure.distort == NULL)
    )


cdef inline Block* new_block(
    const Registry* parts, const Call* call, const Job* job, Memory* memory, int count
) noexcept nogil:
    """With room for the components and the steps behind it. NULL if memory has run out."""
    cdef int steps = 0
    cdef Block* b
    if call.risk.kernel >= 0 and parts.measures[call.risk.kernel].count_steps != NULL:
        steps = parts.measures[call.risk.kernel].count_steps(call.risk.table.width)
    b = <Block*>allocate_rows(
        sizeof(Block) + call.component_count * sizeof(Noise) + steps * sizeof(Step)
    )
    if b == NULL:
        return NULL
    b.call, b.job, b.given = call, job, call.given
    b.memory, b.work, b.stopped = memory, 0, False
    b.demand.noise.components = <Noise*>(b + 1)
    b.risk.steps = <Step*>(b.demand.noise.components + call.component_count)
    b.risk.step_count = steps
    b.risk.measure = &parts.measures[call.risk.kernel] if call.risk.kernel >= 0 else NULL
    b.risk.width = call.risk.table.width
    open_demand(&b.demand, parts, call, count)
    b.demand.noise.needs = b.demand.shaped.needs = VARIANCES if needs_variances(b) else LOSSES
    return b


cdef inline void open_memory(Memory* memory, int lanes) noexcept nogil:
    memset(memory.lanes, 0, lanes * sizeof(memory.lanes[0]))
    memset(memory.scans, 0, sizeof(memory.scans))
    memory.marks, memory.exhausted = Array(NULL, 0, 0), False


cdef inline void free_memory(Memory* memory, int lanes) noexcept nogil:
    cdef int i
    for i in range(lanes):
        release(&memory.lanes[i].samples)
        release(&memory.lanes[i].intervals)
        release(&memory.lanes[i].deferred)
        release(&memory.lanes[i].boxes)
        release(&memory.lanes[i].stops)
        release(&memory.lanes[i].pieces)
    for i in range(SCANS):
        release(&memory.scans[i])
    release(&memory.marks)
