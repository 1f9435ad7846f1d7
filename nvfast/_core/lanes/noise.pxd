# The noise across a block: from the score u to z, F, 1 - F, f, E (z - e)+ and Var min(e, z).

from libc.math cimport INFINITY, copysign, fabs, sqrt

from .. cimport codes
from ..distribution cimport Noise, Tail
from ..loading cimport load_family
from ..noise cimport tail
from ..plan cimport Plan
from ..special cimport (
    NV_GAUSS_W,
    NV_GAUSS_X,
    at_least,
    lane_exp,
    lane_log,
    mills,
    normal_density,
    normal_sf,
    pick,
    upper_probit,
)
from .block cimport LANES, Block, gaussian
from .families cimport Estimate, estimate, has_closed_form, keep_constants


cdef inline bint moderate(double x) noexcept nogil:
    """Positive, and so far from the ends of the range that products of a few are safe."""
    return (x > 1e-60) & (x < 1e60)


cdef inline double lane_probit(double cdf, double sf) noexcept nogil:
    return copysign(upper_probit(at_least(pick(cdf < sf, cdf, sf), 1e-17)), cdf - sf)


cdef inline void prepare_lanes(Block* b, const Plan* plan, Py_ssize_t start) noexcept nogil:
    """Describe each lane's noise, and drop the lanes whose noise is not valid and continuous."""
    cdef Noise* n
    cdef double square, total, lost
    cdef int i
    if not gaussian(b):
        for i in range(LANES):
            if b.ok[i]:
                n = &b.noise[i]
                load_family(n, &plan.noise[0], start + i)
                b.mean[i], b.std[i] = n.mean, sqrt(n.var)
                b.u_low[i] = (n.low - n.mean) / b.std[i]
                b.u_high[i] = (n.high - n.mean) / b.std[i]
                b.positive[i] = n.low >= 0
                b.shaped[i] = n.igfr if b.multiplicative else n.regular
        if has_closed_form(b.family):
            keep_constants(b)
    else:
        for i in range(LANES):
            b.u_low[i], b.u_high[i] = -7.5, 7.5
            b.positive[i] = b.family == codes.LOGNORMAL
            b.shaped[i] = 1
    for i in range(LANES):
        b.ok[i] = pick(moderate(b.std[i]) & (fabs(b.mean[i]) < 1e60), b.ok[i], 0)
    if b.family == codes.LOGNORMAL:
        for i in range(LANES):
            square = (b.std[i] / b.mean[i]) * (b.std[i] / b.mean[i])
            total = 1 + square
            lost = (square - (total - 1)) * at_least(2 - total, 0)  # what log1p would keep
            b.log_std[i] = sqrt(lane_log(total) + lost)
            # Below this range the closed forms cancel; above it the certificate is not proved.
            b.ok[i] = pick((b.mean[i] > 0) & (square > 1e-5) & (square < 1.718), b.ok[i], 0)


cdef inline void normal_lanes(Block* b) noexcept nogil:
    cdef double u, density, near, first, second
    cdef int i
    for i in range(LANES):
        u = b.u[i]
        density = normal_density(u)
        near = density * mills(fabs(u))
        first = density - fabs(u) * near
        second = near - fabs(u) * first
        b.z[i] = b.mean[i] + b.std[i] * u
        b.dz_du[i] = b.std[i]
        b.cdf[i] = pick(u < 0, near, 1 - near)
        b.sf[i] = pick(u < 0, 1 - near, near)
        b.pdf[i] = density
        b.leftover[i] = b.std[i] * (first + at_least(u, 0))
        second = pick(u < 0, second, 1 - second - 2 * u * first) - first * first
        b.variance[i] = b.std[i] * b.std[i] * second


cdef inline double partial(double weight, double whole, double score) noexcept nogil:
    """A partial moment of the lognormal, whole * Phi(score), given whole * phi(score)."""
    cdef double near = weight * mills(fabs(score))
    return pick(score < 0, near, whole - near)


cdef inline void lognormal_lanes(Block* b) noexcept nogil:
    cdef double u, s, z, density, near, second
    cdef int i
    for i in range(LANES):
        u, s = b.u[i], b.log_std[i]
        z = b.mean[i] * lane_exp(s * (u - 0.5 * s))
        density = normal_density(u)
        near = density * mills(fabs(u))
        b.z[i] = z
        b.dz_du[i] = s * z
        b.cdf[i] = pick(u < 0, near, 1 - near)
        b.sf[i] = pick(u < 0, 1 - near, near)
        b.pdf[i] = density
        b.leftover[i] = z * b.cdf[i] - partial(z * density, b.mean[i], u - s)
        b.variance[i] = 0
    if b.risk == codes.MEAN_VARIANCE:
        for i in range(LANES):
            z = b.z[i]
            second = b.mean[i] * b.mean[i] + b.std[i] * b.std[i]
            second = partial(z * z * b.pdf[i], second, b.u[i] - 2 * b.log_std[i])
            b.variance[i] = second - z * z * b.cdf[i] + b.leftover[i] * (2 * z - b.leftover[i])


cdef inline void other_lanes(Block* b) noexcept nogil:
    """The moving lanes of any other family: by its closed form if sound, or its scalar kernel."""
    cdef bint estimated = has_closed_form(b.family)
    cdef double z[LANES]
    cdef Estimate e
    cdef Tail t
    cdef int i
    for i in range(LANES):
        z[i] = b.mean[i] + b.std[i] * b.u[i]
    if estimated:
        estimate(b, z, &e)
    for i in range(LANES):
        if not b.moving[i]:
            continue
        if estimated and e.sound[i]:
            t.cdf, t.sf, t.pdf = e.cdf[i], 1 - e.cdf[i], e.pdf[i]
            t.leftover, t.leftover_var = e.leftover[i], e.variance[i]
        else:
            tail(&b.noise[i], z[i], True, &t)
        b.z[i], b.dz_du[i] = z[i], b.std[i]
        b.cdf[i], b.sf[i], b.pdf[i] = t.cdf, t.sf, t.pdf * b.std[i]
        b.leftover[i], b.variance[i] = t.leftover, t.leftover_var
        if b.risk == codes.CVAR:
            cvar_lane(b, i)


cdef inline void cvar_lane(Block* b, int i) noexcept nogil:
    """Phi(F) = F / alpha. It is continued past 1, which keeps Newton's equation smooth."""
    cdef double weight = 1 / b.attitude[i]
    b.cdf[i] *= weight
    b.sf[i] = 1 - b.cdf[i]
    b.pdf[i] *= weight
    b.leftover[i] *= weight


cdef inline double power_sf(double sf, double exponent) noexcept nogil:
    return lane_exp(exponent * lane_log(sf))


cdef inline void power_lanes(Block* b) noexcept nogil:
    """1 - Phi(F) = (1 - F)^(1 / k), and its integral by Gauss-Legendre.

    The first integral runs from u = -8.3 on 40 nodes. A Newton step adds its own stretch on 8.
    """
    cdef double exponent[LANES]
    cdef double term[LANES]
    cdef double score[LANES]
    cdef double total[LANES]
    cdef double s
    cdef int i, j
    if not b.stepping:
        for i in range(LANES):
            b.previous_u[i], b.integral[i] = -8.3, 0
    for i in range(LANES):
        exponent[i] = 1 / b.attitude[i]
        total[i] = 0
    for j in range(40 if b.stepping else 0, 48 if b.stepping else 40):
        for i in range(LANES):
            score[i] = b.previous_u[i] + (b.u[i] - b.previous_u[i]) * NV_GAUSS_X[j]
            term[i] = normal_sf(score[i])
        for i in range(LANES):
            term[i] = 1 - power_sf(term[i], exponent[i])
        if b.family == codes.LOGNORMAL:
            for i in range(LANES):
                term[i] *= lane_exp(b.log_std[i] * (score[i] - b.u[i]))
        for i in range(LANES):
            total[i] += NV_GAUSS_W[j] * term[i]
    for i in range(LANES):
        s = power_sf(b.sf[i], exponent[i])
        b.integral[i] += total[i] * (b.u[i] - b.previous_u[i]) * b.dz_du[i]
        b.leftover[i], b.previous_u[i] = b.integral[i], b.u[i]
        b.pdf[i] *= exponent[i] * s / b.sf[i]
        b.sf[i] = s
        b.cdf[i] = 1 - s


cdef inline void noise_lanes(Block* b) noexcept nogil:
    """Evaluate the noise at u. The density is per unit of u."""
    cdef int i
    if not gaussian(b):
        other_lanes(b)
        return
    if b.family == codes.NORMAL:
        normal_lanes(b)
    else:
        lognormal_lanes(b)
    if b.risk == codes.CVAR:
        for i in range(LANES):
            cvar_lane(b, i)
    elif b.risk == codes.POWER_SPECTRUM:
        power_lanes(b)


cdef inline void noise_lanes_at(Block* b, const double* z) noexcept nogil:
    """Evaluate the noise at given points."""
    cdef int i
    b.stepping = False
    if b.family == codes.LOGNORMAL:
        for i in range(LANES):
            b.u[i] = lane_log(at_least(z[i] / b.mean[i], 1e-100)) / b.log_std[i]
            b.u[i] = pick(z[i] < INFINITY, b.u[i] + 0.5 * b.log_std[i], z[i])
    else:
        for i in range(LANES):
            b.u[i] = (z[i] - b.mean[i]) / b.std[i]
    noise_lanes(b)
    for i in range(LANES):  # a z below the lognormal's support has no score of its own
        b.z[i] = z[i]
