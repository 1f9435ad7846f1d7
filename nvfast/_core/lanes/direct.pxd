# Kernels that need no iteration.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..special cimport at_least, at_most, clamp, lane_log, mills, normal_density, pick
from .block cimport LANES, Block
from .newton cimport curve_lanes, has_no_penalty, penalty, value_lanes
from .noise cimport lane_probit, noise_lanes_at, partial


cdef inline void normal_fractile(Block* b) noexcept nogil:
    """The risk-neutral order for additive normal demand at a given price."""
    cdef double total[LANES]
    cdef double p, over, y
    cdef int i
    for i in range(LANES):
        p = b.low[i]
        total[i] = p - b.terms[codes.SALVAGE][i] + penalty(b, i, p)
        over = b.cost[i] - b.terms[codes.SALVAGE][i]
        y = 1 / total[i]
        b.u[i] = lane_probit((p - b.cost[i] + penalty(b, i, p)) * y, over * y)
    for i in range(LANES):
        p = b.result[0][i] = b.low[i]
        y = b.a[i] - b.b[i] * p
        b.result[2][i] = b.mean[i] + b.std[i] * b.u[i]
        b.result[1][i] = y + b.result[2][i]
        b.result[3][i] = (p - b.cost[i]) * (y + b.mean[i])
        b.result[3][i] -= total[i] * b.std[i] * normal_density(b.u[i])
        b.ok[i] = pick((fabs(b.u[i]) < 8) & (fabs(b.result[3][i]) < 1e200), b.ok[i], 0)


cdef inline void additive_hedge(Block* b) noexcept nogil:
    """The hedged price and the profile for additive normal demand without a penalty."""
    cdef double twice
    cdef int i
    noise_lanes_at(b, b.terms[codes.ARGUMENT])
    for i in range(LANES):
        twice = 2 * b.aversion[i] * b.variance[i]
        b.p[i] = b.a[i] + (b.z[i] - b.leftover[i]) + b.b[i] * b.cost[i]
        b.p[i] = (b.p[i] + twice * b.terms[codes.SALVAGE][i]) / (2 * b.b[i] + twice)
        b.result[0][i] = b.p[i] = clamp(b.p[i], b.floor[i], b.ceiling[i])
        b.ok[i] = pick(has_no_penalty(b, i) & (fabs(b.u[i]) < 30) & (b.b[i] > 0), b.ok[i], 0)
        b.detail[i] = 0
    curve_lanes(b)
    value_lanes(b, b.result[1])


cdef inline void noise_function(Block* b, int function) noexcept nogil:
    """A loss function of normal or lognormal noise, from the moments of the nearer tail."""
    cdef double first[LANES]
    cdef double second[LANES]
    cdef double* z = b.terms[codes.ARGUMENT]
    cdef double gap, u, s, side, density, near, mean, var, loss, rest
    cdef int i
    if b.family == codes.NORMAL:
        for i in range(LANES):
            u = fabs((z[i] - b.mean[i]) / b.std[i])
            density = normal_density(u)
            near = density * mills(u)
            first[i] = b.std[i] * (density - u * near)
            second[i] = b.std[i] * (b.std[i] * near - u * first[i])
            b.ok[i] = pick(u < 37, b.ok[i], 0)
    else:
        for i in range(LANES):
            s = b.log_std[i]
            b.u[i] = lane_log(z[i] / b.mean[i]) / s + 0.5 * s
            b.pdf[i] = normal_density(b.u[i])
            b.ok[i] = pick(
                (z[i] > 1e-100) & (z[i] < INFINITY) & (fabs(b.u[i]) + 1 < at_most(80 * s, 13)),
                b.ok[i], 0,
            )
        for i in range(LANES):
            side = pick(z[i] < b.mean[i], 1, -1)
            b.cdf[i] = partial(b.pdf[i], 1, side * b.u[i])
            b.y[i] = partial(z[i] * b.pdf[i], b.mean[i], side * (b.u[i] - b.log_std[i]))
            first[i] = side * (z[i] * b.cdf[i] - b.y[i])
        if function in (codes.SECOND_LOSS, codes.CAPPED_VARIANCE):
            for i in range(LANES):
                u = pick(z[i] < b.mean[i], 1, -1) * (b.u[i] - 2 * b.log_std[i])
                rest = b.mean[i] * b.mean[i] + b.std[i] * b.std[i]
                second[i] = partial(z[i] * z[i] * b.pdf[i], rest, u)
                second[i] -= z[i] * (2 * b.y[i] - z[i] * b.cdf[i])
    for i in range(LANES):
        b.detail[i] = 0
    if function == codes.SECOND_LOSS:
        for i in range(LANES):
            gap, var = z[i] - b.mean[i], b.std[i] * b.std[i]
            b.result[0][i] = pick(gap < 0, gap * gap + var - second[i], second[i])
    elif function == codes.CAPPED_VARIANCE:
        for i in range(LANES):
            gap, var, loss = z[i] - b.mean[i], b.std[i] * b.std[i], first[i]
            rest = pick(gap < 0, second[i], var - second[i] - 2 * gap * loss) - loss * loss
            b.result[0][i] = at_least(rest, 0)
    elif function == codes.CAPPED_MEAN:
        for i in range(LANES):
            mean = b.mean[i]
            b.result[0][i] = pick(z[i] < mean, z[i], mean) - first[i]
    else:
        side = -1 if function == codes.LOSS else 1
        for i in range(LANES):
            b.result[0][i] = first[i] + at_least(side * (z[i] - b.mean[i]), 0)
