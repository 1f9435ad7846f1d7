# Which fused kernel, if any, suits a call. It depends on the call's parts and terms alone, so an
# item meets the same kernel alone and in any batch.

from . cimport codes
from .call cimport FUSED_HEDGE, FUSED_ORDER, FUSED_SOLVE, Call, given


cdef extern from "models.h":
    enum:
        NV_ISOELASTIC
        NV_LOGNORMAL
        NV_AVERSE
        NV_CVAR
        NV_PENALTY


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
    return call.given & ~known == 0 and call.ladder.table == NULL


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


cdef inline void choose_kernel(Call* call, const Fusable* parts) noexcept nogil:
    call.model = model_of(call, parts)
    if call.operation == codes.HEDGED_PRICE and call.model in (0, NV_AVERSE):
        call.fused = FUSED_HEDGE
    elif call.operation == codes.SOLVE and call.model >= 0:
        call.fused = FUSED_SOLVE
        if given(call, codes.PRICE) and call.model in (0, NV_PENALTY):
            call.fused = FUSED_ORDER
