# Which fused kernel, if any, suits a call. It depends on the call's parts and terms alone, so an
# item meets the same kernel alone and in any batch.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN

from . cimport codes
from .call cimport (
    FUSED_HEDGE,
    FUSED_LOSS,
    FUSED_ORDER,
    FUSED_SOLVE,
    Call,
    Column,
    Rule,
    constant,
    given,
)
from .math.intervals cimport Interval


cdef extern from "models.h":
    enum:
        NV_ISOELASTIC
        NV_LOGNORMAL
        NV_AVERSE
        NV_CVAR
        NV_PENALTY
    enum:
        NV_IN_a, NV_IN_b, NV_IN_mean, NV_IN_std, NV_IN_risk, NV_IN_cost, NV_IN_salvage
        NV_IN_penalty, NV_IN_backorders, NV_IN_premium, NV_IN_low, NV_IN_high, NV_IN_argument
        NV_INPUTS
    enum:
        NV_SHORTAGE, NV_LEFTOVER, NV_CAPPED_MEAN, NV_CAPPED_VARIANCE


cdef struct Fusable:  # the places in the registry of the parts that the fused kernels know
    int affine, linear, isoelastic, normal, lognormal, mean_variance, cvar


cdef inline Fusable fusable_among(dict kernels):
    return Fusable(
        kernels["affine"], kernels["linear"], kernels["isoelastic"], kernels["normal"],
        kernels["lognormal"], kernels["mean_variance"], kernels["cvar"],
    )


cdef inline bint has_only_fused_terms(const Call* call) noexcept nogil:
    cdef unsigned int known = (
        1 << codes.COST | 1 << codes.SALVAGE | 1 << codes.SHORTAGE_PENALTY
        | 1 << codes.BACKORDER_FRACTION | 1 << codes.BACKORDER_PREMIUM | 1 << codes.ARGUMENT
    )
    if given(call, codes.PRICE):
        known |= 1 << codes.PRICE
    else:
        known |= 1 << codes.PRICE_MIN | 1 << codes.PRICE_MAX
    return call.given & ~known == 0 and call.ladder.table.data == NULL


cdef inline int model_of(const Call* call, const Fusable* parts) noexcept nogil:
    """Or -1. At a held price, a noise alone counts as having a level curve."""
    cdef bint is_held = given(call, codes.PRICE), is_normal = call.noise.kernel == parts.normal
    cdef bint is_bare = call.location.kernel < 0 and call.scale.kernel < 0 and is_held
    cdef bint is_isoelastic = call.location.kernel < 0 and call.scale.kernel == parts.isoelastic
    cdef int model
    if call.form.kernel != parts.affine or not has_only_fused_terms(call):
        return -1
    if is_normal and (is_bare or (call.location.kernel == parts.linear and call.scale.kernel < 0)):
        model = 0
    elif is_normal and is_isoelastic:
        model = NV_ISOELASTIC
    elif call.noise.kernel == parts.lognormal and (is_bare or is_isoelastic):
        model = NV_ISOELASTIC | NV_LOGNORMAL
    else:
        return -1
    if given(call, codes.SHORTAGE_PENALTY) or given(call, codes.BACKORDER_FRACTION):
        return model | NV_PENALTY if call.risk.kernel < 0 else -1
    if call.risk.kernel == parts.mean_variance:
        return model | NV_AVERSE
    if call.risk.kernel == parts.cvar:
        return model | NV_CVAR
    return model if call.risk.kernel < 0 else -1


cdef inline int loss_function(codes.Operation operation) noexcept nogil:
    """Or -1."""
    if operation in (codes.LOSS, codes.COMPLEMENTARY_LOSS):
        return NV_SHORTAGE if operation == codes.LOSS else NV_LEFTOVER
    if operation in (codes.CAPPED_MEAN, codes.CAPPED_VARIANCE):
        return NV_CAPPED_MEAN if operation == codes.CAPPED_MEAN else NV_CAPPED_VARIANCE
    return -1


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


cdef inline Interval settled_range(int model, int input) noexcept nogil:
    """In which an input lies, for every item that a kernel settles. NaN where it may be
    anything."""
    if input in (NV_IN_penalty, NV_IN_backorders, NV_IN_premium) and not model & NV_PENALTY:
        return Interval(NAN, NAN)
    if input == NV_IN_argument:
        return Interval(NAN, NAN)
    if (
        input in (NV_IN_std, NV_IN_cost)
        or (input in (NV_IN_a, NV_IN_mean) and model & NV_ISOELASTIC)
    ):
        return Interval(1e-300, DBL_MAX)
    if input == NV_IN_risk and model & NV_CVAR:
        return Interval(1e-6, 1)
    if input in (NV_IN_a, NV_IN_mean, NV_IN_salvage, NV_IN_risk):
        return Interval(-DBL_MAX, DBL_MAX)
    return Interval(
        0, INFINITY if input == NV_IN_high else 1 if input == NV_IN_backorders else DBL_MAX
    )


cdef inline bint is_same(Column one, Column other) noexcept nogil:
    return one.input == other.input and one.value == other.value


cdef inline bint is_implied(const Rule* rule, int model, const Column* columns) noexcept nogil:
    cdef Interval known
    cdef int j
    if rule.relation == codes.BELOW:
        return is_same(rule.x, columns[NV_IN_salvage]) and is_same(rule.y, columns[NV_IN_cost])
    for j in range(NV_INPUTS):
        known = settled_range(model, j)
        if is_same(rule.x, columns[j]) and rule.low <= known.low and known.high <= rule.high:
            return rule.relation == codes.WITHIN
    return False


cdef inline void choose_kernel(Call* call, const Fusable* parts) noexcept nogil:
    cdef Column columns[13]
    cdef int j
    call.model = model_of(call, parts)
    if loss_function(call.operation) >= 0 and call.noise.kernel in (parts.normal, parts.lognormal):
        call.fused = FUSED_LOSS
        call.model = 0 if call.noise.kernel == parts.normal else NV_ISOELASTIC | NV_LOGNORMAL
    elif call.operation == codes.HEDGED_PRICE and call.model in (0, NV_AVERSE):
        call.fused = FUSED_HEDGE
    elif call.operation == codes.SOLVE and call.model >= 0:
        call.fused = FUSED_SOLVE
        if given(call, codes.PRICE) and call.model in (0, NV_PENALTY):
            call.fused = FUSED_ORDER
    if call.fused and call.rule_count:
        name_columns(call, columns)
        for j in range(call.rule_count):
            call.rules[j].is_implied = is_implied(&call.rules[j], call.model, columns)
