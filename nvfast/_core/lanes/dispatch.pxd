# Which kernel serves a call, and the loop over its blocks.

from .. cimport codes
from ..plan cimport Output, Plan, Source
from ..special cimport pick
from .block cimport LANES, Block, gather, gaussian, given, open_lanes, scatter
from .certificate cimport certify
from .direct cimport additive_hedge, noise_function, normal_fractile
from .ladder cimport climb_ladder
from .newton cimport drop_unconverged, newton, pin_inelastic, prepare_terms, start_at_riskless_price
from .noise cimport prepare_lanes

cdef enum:
    NO_KERNEL
    FUNCTION
    HEDGE
    FRACTILE
    NEWTON
    LADDER


cdef inline int choose(Block* b, const Plan* plan, int operation, int option) noexcept nogil:
    cdef int noise = plan.noise[0].kind
    cdef bint fixed = given(plan, codes.PRICE), linear, spectral
    b.multiplicative = plan.form.kind == codes.MULTIPLICATIVE
    b.risk, b.family = plan.risk.kind, noise
    if plan.components or not codes.UNIFORM <= noise <= codes.TRIANGULAR:
        return NO_KERNEL
    if operation == codes.NOISE_FUNCTION:
        if not gaussian(b) or option < codes.LOSS or option == codes.INVERSE_LOSS:
            return NO_KERNEL
        return FUNCTION
    linear = plan.form.kind == codes.ADDITIVE and plan.location.kind == codes.LINEAR
    linear |= plan.form.kind == codes.BARE and fixed
    spectral = b.risk >= codes.CVAR
    if not (linear or (b.multiplicative and plan.scale.kind == codes.ISOELASTIC)):
        return NO_KERNEL
    if operation == codes.HEDGED_PRICE and linear and noise == codes.NORMAL and not spectral:
        return HEDGE
    if operation != codes.SOLVE or option not in (codes.AUTO, codes.SIMULTANEOUS):
        return NO_KERNEL
    if spectral and b.risk != codes.CVAR and (b.risk != codes.POWER_SPECTRUM or not gaussian(b)):
        return NO_KERNEL
    if plan.given & (
        1 << codes.QUANTITY | 1 << codes.MIN_SERVICE | 1 << codes.MIN_FILL | 1 << codes.MAX_STD
    ):
        return NO_KERNEL
    if plan.ladder.table != NULL:
        return NO_KERNEL if spectral or fixed else LADDER
    if given(plan, codes.PACK_SIZE):
        return NO_KERNEL
    if fixed and linear and noise == codes.NORMAL and b.risk == codes.NEUTRAL:
        return FRACTILE
    return NEWTON


cdef inline void load(Block* b, const Plan* plan, Py_ssize_t start, bint first) noexcept nogil:
    cdef const Source* curve = &plan.scale if b.multiplicative else &plan.location
    cdef int term
    gather(b.a, &curve.columns[0], start, b.count, first)
    gather(b.b, &curve.columns[1], start, b.count, first)
    gather(b.mean, &plan.noise[0].columns[0], start, b.count, first)
    gather(b.std, &plan.noise[0].columns[1], start, b.count, first)
    gather(b.attitude, &plan.risk.columns[0], start, b.count, first)
    for term in range(codes.TERM_COUNT):
        if first or plan.terms[term].step:
            gather(b.terms[term], &plan.terms[term], start, b.count, first)


cdef inline void solve_block(Block* b, bint fixed) noexcept nogil:
    cdef int i
    if b.multiplicative and not fixed:
        pin_inelastic(b)
    start_at_riskless_price(b)
    for i in range(LANES):
        b.moving[i] = b.ok[i]
    newton(b)
    drop_unconverged(b, b.ok)
    if not fixed:  # at one price the objective is unimodal, and needs no certificate
        certify(b)


cdef inline void check_limits(Block* b, bint fixed) noexcept nogil:
    """Keep the lanes whose order is inside its limits, and note the price bounds that bind."""
    cdef double price, quantity, bits
    cdef int i
    for i in range(LANES):
        price, quantity = b.result[0][i], b.result[1][i]
        b.ok[i] = pick(quantity > b.terms[codes.QUANTITY_MIN][i], b.ok[i], 0)
        b.ok[i] = pick(quantity < b.terms[codes.QUANTITY_MAX][i], b.ok[i], 0)
        bits = pick(price == b.floor[i], 1 << codes.PRICE_MIN, 0)
        bits += pick(price == b.ceiling[i], 1 << codes.PRICE_MAX, 0)
        b.detail[i] = pick(fixed, 0, bits)


cdef inline Py_ssize_t run(
    const Plan* plan, int operation, int option, Py_ssize_t start, Py_ssize_t stop, Output* out
) noexcept nogil:
    """The Tuned entry point (see plan.pxd)."""
    cdef Block b
    cdef int kernel = choose(&b, plan, operation, option), i
    cdef bint fixed = given(plan, codes.PRICE), first = True
    cdef Py_ssize_t left = 0
    if kernel == NO_KERNEL:
        return stop - start
    while start < stop:
        b.count = <int>min(stop - start, LANES)
        load(&b, plan, start, first)
        open_lanes(&b, out.status + start)
        prepare_lanes(&b, plan, start)
        if kernel == FUNCTION:
            noise_function(&b, option)
        else:
            prepare_terms(&b, plan)
        if kernel == HEDGE:
            additive_hedge(&b)
        elif kernel == FRACTILE:
            normal_fractile(&b)
            check_limits(&b, fixed)
        elif kernel != FUNCTION:
            for i in range(LANES):
                b.y[i] = 0  # without aversion the steps multiply it by zero, so it must be finite
            if kernel == LADDER:
                climb_ladder(&b, plan, start)
            else:
                solve_block(&b, fixed)
                check_limits(&b, fixed)
        left += scatter(&b, start, out)
        start += b.count
        first = False
    return left
