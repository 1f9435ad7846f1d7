# Proofs that a lane's stationary point is the global maximum. docs/methods.md derives them.

from libc.math cimport INFINITY, sqrt

from .. cimport codes
from ..special cimport at_least, clamp, pick
from .block cimport LANES, Block, count_set, gaussian
from .newton cimport curve_lanes, has_no_penalty, start_at_riskless_price
from .noise cimport noise_lanes_at


cdef inline bint additive_maxima(const Block* b, int i) noexcept nogil:
    """Whether every stationary point at or above the current z is a strict maximum."""
    cdef double over = b.cost[i] - b.terms[codes.SALVAGE][i], sf = b.sf[i]
    cdef double kept = sf * (1 - b.terms[codes.BACKORDERS][i])
    cdef double slope = b.b[i] + b.aversion[i] * b.variance[i]
    return (2 * slope * over * b.pdf[i] > kept * kept * sf * b.dz_du[i]) & (sf > 0)


cdef inline bint multiplicative_maxima(const Block* b, int i) noexcept nogil:
    cdef double factor = pick(b.terms[codes.SALVAGE][i] == 0, b.b[i] * b.b[i], 4 * (b.b[i] - 1))
    return (factor * b.z[i] * b.pdf[i] > b.b[i] * b.sf[i] * b.dz_du[i]) & (b.sf[i] > 0)


cdef inline void sort_lane(Block* b, int i, bint proved, bint testable) noexcept nogil:
    """Accept a lane that needs no more work, mark one to test as moving, drop the rest."""
    proved = (proved & (b.shaped[i] != 0)) | (b.low[i] == b.high[i])
    testable &= has_no_penalty(b, i) & (b.shaped[i] != 0)
    b.ok[i] = pick((proved | testable) & (b.result[3][i] > 0), b.ok[i], 0)
    b.moving[i] = pick(proved, 0, b.ok[i])


cdef inline void sort_multiplicative(Block* b) noexcept nogil:
    cdef double salvage, weight = b.family != codes.LOGNORMAL, undistorted = b.risk < codes.CVAR
    cdef bint elastic, proved
    cdef int i
    for i in range(LANES):
        salvage = b.terms[codes.SALVAGE][i]
        # Prices at which (p - v) y(p) still rises must be beaten by higher ones.
        elastic = (b.b[i] > 1) & (
            (b.positive[i] != 0) | (b.high[i] == INFINITY)
            | (b.b[i] * (b.low[i] - salvage) >= b.low[i])
        )
        proved = elastic & has_no_penalty(b, i) & (salvage >= 0) & (weight * b.aversion[i] == 0)
        proved |= (b.aversion[i] == 0) & (b.started_well[i] * undistorted != 0)
        sort_lane(b, i, proved, elastic)


cdef inline void screen_normal(Block* b) noexcept nogil:
    """The additive test without evaluating the noise: phi / (1 - Phi)^3 > 0.39 (u + 2)^2."""
    cdef double gap, std
    cdef int i
    for i in range(LANES):
        std = b.std[i]
        gap = 2 * sqrt(b.result[3][i] * b.b[i]) + b.b[i] * b.cost[i] - b.a[i] - b.mean[i] + 2 * std
        gap *= at_least(gap, 0) * 0.78 * b.b[i] * (b.cost[i] - b.terms[codes.SALVAGE][i])
        b.moving[i] = pick(gap > std * std * std, 0, b.moving[i])


cdef inline double needed_mean(
    const Block* b, int i, double leftover, double variance
) noexcept nogil:
    """The least mu with which additive demand reaches the value found, given least W and s."""
    cdef double over = b.cost[i] - b.terms[codes.SALVAGE][i], risk = b.aversion[i] * variance
    cdef double value = b.result[3][i] + over * (leftover + risk * over), slope = b.b[i] + risk
    cdef double margin = clamp(sqrt(value / slope), b.low[i] - b.cost[i], b.high[i] - b.cost[i])
    return value / margin + slope * margin + 2 * risk * over + b.b[i] * b.cost[i] - b.a[i]


cdef inline void certify(Block* b) noexcept nogil:
    """Drop the lanes that cannot be proved optimal.

    No z whose mu(z) is below `needed` can reach the value found, even without risk. Newton's
    method on the concave mu approaches that z from below, so each iterate is a safe place to
    test that only maxima lie above. Every z above it also has at least its leftover and variance,
    which raises `needed` for the next round.
    """
    cdef double needed[LANES]
    cdef double z[LANES]
    cdef double gap
    cdef bint safe
    cdef int i, _
    if b.multiplicative:
        sort_multiplicative(b)
    else:
        for i in range(LANES):
            sort_lane(b, i, (b.aversion[i] == 0) & additive_maxima(b, i), True)
        if b.family == codes.NORMAL and b.risk < codes.CVAR:
            screen_normal(b)
    if count_set(b.moving) == 0:
        return
    if b.multiplicative:
        start_at_riskless_price(b)
        curve_lanes(b)
        for i in range(LANES):
            z[i] = needed[i] = b.result[3][i] / ((b.p[i] - b.cost[i]) * b.y[i])
        if b.family == codes.NORMAL:  # it has only maxima if it is wide, or z is not low
            for i in range(LANES):
                safe = (4 * z[i] > b.mean[i]) | (b.std[i] > 0.46 * b.mean[i])
                b.moving[i] = pick(safe & (b.terms[codes.SALVAGE][i] >= 0), 0, b.moving[i])
            if count_set(b.moving) == 0:
                return
    else:
        for i in range(LANES):
            z[i] = needed[i] = needed_mean(b, i, 0, 0)
    if not gaussian(b):  # below the support the objective rises with z
        for i in range(LANES):
            z[i] = clamp(z[i], b.mean[i] + b.std[i] * b.u_low[i] * (1 - 1e-12), INFINITY)
    for _ in range(12):
        noise_lanes_at(b, z)
        if b.multiplicative:
            for i in range(LANES):
                b.moving[i] = pick(multiplicative_maxima(b, i), 0, b.moving[i])
        else:
            for i in range(LANES):
                b.moving[i] = pick(additive_maxima(b, i), 0, b.moving[i])
                needed[i] = needed_mean(b, i, b.leftover[i], b.variance[i])
        if count_set(b.moving) == 0:
            return
        for i in range(LANES):
            gap = needed[i] - (z[i] - b.leftover[i])
            z[i] += pick(gap > 0, gap / b.sf[i], 0)
    for i in range(LANES):
        b.ok[i] = pick(b.moving[i] != 0, 0, b.ok[i])
