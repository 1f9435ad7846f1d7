"""Fill an Item from a row of a Plan, and manage its scratch memory."""

from libc.math cimport NAN
from libc.stdlib cimport free, malloc

from . cimport codes
from .curves cimport Curve
from .noise cimport prepare
from .plan cimport read, row
from .search cimport CAPACITY, Sample
from .spectra cimport prepare_risk


cdef void open_item(Item* item) noexcept nogil:
    item.outer = item.inner = NULL
    item.mesh.nodes = NULL
    item.mesh.knots = NULL
    item.mesh.node_room = item.mesh.room = item.work = 0
    item.poll = NULL
    item.stopped = False


cdef bint reserve_searches(Item* item) noexcept nogil:
    item.outer = <Sample*>malloc(2 * CAPACITY * sizeof(Sample))
    if item.outer != NULL:
        item.inner = item.outer + <int>CAPACITY
    return item.outer != NULL


cdef void close_item(Item* item) noexcept nogil:
    free(item.outer)
    free(item.mesh.nodes)
    free(item.mesh.knots)


cdef void load_family(Noise* n, const Source* source, Py_ssize_t i) noexcept nogil:
    n.kind = source.kind
    n.a = read(&source.columns[0], i)
    n.b = read(&source.columns[1], i)
    n.c = read(&source.columns[2], i)
    n.d = read(&source.columns[3], i)
    n.table = row(source, i)
    n.size = source.width
    prepare(n)


cdef void load_noise(Item* item, const Plan* plan, Py_ssize_t i) noexcept nogil:
    cdef Noise* n = &item.noise
    cdef double weight
    cdef int j
    if plan.components == 0:
        load_family(n, &plan.noise[0], i)
        return
    n.kind = codes.MIXTURE
    n.components = item.components
    n.size = 0
    for j in range(plan.components):
        weight = read(&plan.noise[j].columns[4], i)
        if weight > 0:
            load_family(&item.components[n.size], &plan.noise[j], i)
            item.components[n.size].weight = weight
            n.size += 1
    prepare(n)


cdef inline Curve load_curve(const Source* source, Py_ssize_t i) noexcept nogil:
    return Curve(
        source.kind,
        read(&source.columns[0], i),
        read(&source.columns[1], i),
        read(&source.columns[2], i),
        row(source, i),
        source.width,
    )


cdef void load_item(Item* item, const Plan* plan, Py_ssize_t i) noexcept nogil:
    """Load item i, which must have passed the checks on its parameters."""
    cdef double* terms = item.terms
    cdef int j
    item.form = plan.form.kind
    item.form_a = read(&plan.form.columns[0], i)
    item.form_b = read(&plan.form.columns[1], i)
    item.surface = row(&plan.form, i)
    item.location = load_curve(&plan.location, i)
    item.scale = load_curve(&plan.scale, i)
    load_noise(item, plan, i)
    item.risk.kind = plan.risk.kind
    item.risk.a = read(&plan.risk.columns[0], i)
    item.risk.b = read(&plan.risk.columns[1], i)
    prepare_risk(&item.risk, row(&plan.risk, i), plan.risk.width)
    item.ladder = row(&plan.ladder, i)
    item.rungs = plan.ladder.width
    for j in range(codes.TERM_COUNT):
        terms[j] = read(&plan.terms[j], i)
    item.given = plan.given
    item.cost = terms[codes.COST] * (1 + terms[codes.SHADOW_PRICE])
    item.overage = item.cost - terms[codes.SALVAGE]
    item.penalty_base = (1 - terms[codes.BACKORDERS]) * terms[codes.PENALTY] + terms[
        codes.BACKORDERS
    ] * (terms[codes.COST] + terms[codes.PREMIUM])
    item.law.price = NAN
    item.law.noise = NULL
    item.mesh.nodes_of = NULL
    item.fault = 0
    item.broken = item.seen_defined = False
