# Proofs that a lane's stationary point is the global maximum. docs/methods.md derives them.

from libc.math cimport INFINITY, sqrt

from .. cimport codes
from ..special cimport clamp, pick
from .block cimport LANES, Block, count_set
from .newton cimport curve_lanes, has_no_penalty, start_at_riskless_price
from .noise cimport noise_lanes_at


cdef inline bint only_maxima(const Block* b, int i) noexcept nogil:
    """Whether every stationary point at or above the current z is a strict maximum."""
    cdef double salvage = b.terms[codes.SALVAGE][i], kept = 1 - b.terms[codes.BACKORDERS][i]
    cdef double sf = b.sf[i] * b.dz_du[i], slope = b.b[i]
    cdef bint additive = 2 * slope * (b.cost[i] - salvage) * b.pdf[i] > (
        kept * kept * b.sf[i] * b.sf[i] * sf
    )
    cdef bint multiplicative = (
        pick(salvage == 0, slope * slope, 4 * (slope - 1)) * b.z[i] * b.pdf[i] > slope * sf
    )
    return ((additive & (b.multiplicative == 0)) | (multiplicative & b.multiplicative)) & (
        b.sf[i] > 0
    )


cdef inline void sort_lanes(Block* b) noexcept nogil:
    """Accept the lanes that need no more work, mark those to test as moving, drop the rest."""
    cdef double salvage
    cdef bint proved, testable, plain, neutral
    cdef int i
    for i in range(LANES):
        salvage = b.terms[codes.SALVAGE][i]
        plain, neutral = has_no_penalty(b, i), b.aversion[i] == 0
        proved = plain & (b.positive[i] != 0) & (salvage >= 0) & (
            neutral | (b.family == codes.LOGNORMAL)
        )
        proved |= neutral & (b.started_well[i] != 0) & (b.risk < codes.CVAR)
        proved = (proved & (b.b[i] > 1) & b.multiplicative) | (
            neutral & only_maxima(b, i) & (b.multiplicative == 0)
        )
        # Prices at which (p - v) y(p) still rises must be beaten by higher ones.
        testable = (b.b[i] > 1) & (
            (b.positive[i] != 0) | (b.high[i] == INFINITY)
            | (b.b[i] * (b.low[i] - salvage) >= b.low[i])
        )
        testable = plain & (testable | (b.multiplicative == 0)) & (b.shaped[i] != 0)
        proved = (proved & (b.shaped[i] != 0)) | (b.low[i] == b.high[i])
        b.ok[i] = pick((proved | testable) & (b.result[3][i] > 0), b.ok[i], 0)
        b.moving[i] = pick(proved, 0, b.ok[i])


cdef inline void certify(Block* b) noexcept nogil:
    """Drop the lanes that cannot be proved optimal.

    No z whose mu(z) is below `needed` can reach the value found, even without risk. Newton's
    method on the concave mu approaches that z from below, so each iterate is a safe place to
    test that only maxima lie above.
    """
    cdef double needed[LANES]
    cdef double z[LANES]
    cdef double p
    cdef int i, _
    sort_lanes(b)
    if count_set(b.moving) == 0:
        return
    if b.multiplicative:
        start_at_riskless_price(b)
        curve_lanes(b)
        for i in range(LANES):
            z[i] = needed[i] = b.result[3][i] / ((b.p[i] - b.cost[i]) * b.y[i])
    else:
        for i in range(LANES):
            p = clamp(b.cost[i] + sqrt(b.result[3][i] / b.b[i]), b.low[i], b.high[i])
            z[i] = needed[i] = b.result[3][i] / (p - b.cost[i]) + b.b[i] * p - b.a[i]
    if b.family == -1:  # below the support the objective rises with z
        for i in range(LANES):
            z[i] = clamp(z[i], b.mean[i] + b.std[i] * b.u_low[i] * (1 - 1e-12), INFINITY)
    for _ in range(4):
        noise_lanes_at(b, z)
        for i in range(LANES):
            b.moving[i] = pick(only_maxima(b, i), 0, b.moving[i])
            p = needed[i] - (z[i] - b.leftover[i])
            z[i] += pick(p > 0, p / b.sf[i], 0)
        if count_set(b.moving) == 0:
            return
    for i in range(LANES):
        b.ok[i] = pick(b.moving[i] != 0, 0, b.ok[i])
