# The exponential, gamma, Weibull and truncated normal across a block, from plain closed forms.
#
# Those forms cancel in the tails. Each lane therefore says whether its result is sound, and the
# scalar kernel serves the lanes that are not.

from libc.math cimport sqrt

from .. cimport codes
from ..distribution cimport Noise
from ..special cimport clamp, lane_exp, lane_log, normal_density, normal_sf, pick
from .block cimport LANES, Block, Constants, count_set


cdef struct Estimate:
    double cdf[LANES]
    double pdf[LANES]
    double leftover[LANES]
    double variance[LANES]
    double size[LANES]   # of the terms that cancel in the variance
    double sound[LANES]


cdef inline bint has_closed_form(int kind) noexcept nogil:
    return kind in (codes.EXPONENTIAL, codes.GAMMA, codes.WEIBULL, codes.TRUNCATED_NORMAL)


cdef inline void keep_constants(Block* b) noexcept nogil:
    """Lay side by side what the closed forms need from each lane's noise."""
    cdef Constants* c = &b.constants
    cdef const Noise* n
    cdef double high[LANES]
    cdef int i
    for i in range(LANES):
        n = &b.noise[i]
        c.shape[i] = c.location[i] = c.scale[i] = c.norm[i] = c.low[i] = high[i] = 1
        if not (b.ok[i] and n.kind == b.family):
            continue
        if b.family == codes.EXPONENTIAL:
            c.scale[i], c.location[i] = n.a, n.b
        elif b.family == codes.GAMMA:
            c.shape[i], c.scale[i], c.norm[i] = n.derived[0], n.derived[1], n.derived[2]
        elif b.family == codes.WEIBULL:
            c.shape[i], c.scale[i] = n.a, n.b
        else:
            c.location[i], c.scale[i] = n.a, n.b
            c.low[i], high[i] = (n.c - n.a) / n.b, (n.d - n.a) / n.b
    if b.family == codes.TRUNCATED_NORMAL:
        for i in range(LANES):
            c.low[i] = clamp(c.low[i], -20, 20)
            c.low_cdf[i], c.low_density[i] = normal_sf(-c.low[i]), normal_density(c.low[i])
            c.norm[i] = 1 / (normal_sf(-clamp(high[i], -20, 20)) - c.low_cdf[i])


cdef inline void exponential_lanes(const Block* b, const double* z, Estimate* e) noexcept nogil:
    cdef double scale, x, sf
    cdef int i
    for i in range(LANES):
        scale = b.constants.scale[i]
        x = (z[i] - b.constants.location[i]) / scale
        sf = lane_exp(-clamp(x, 0, 100))
        e.cdf[i] = 1 - sf
        e.pdf[i] = sf / scale
        e.leftover[i] = scale * (x - e.cdf[i])
        e.size[i] = scale * scale
        e.variance[i] = e.size[i] * (1 - sf * (sf + 2 * x))
        e.sound[i] = b.moving[i]


cdef inline void gamma_series(
    const double* a, const double* x, const double* wanted, double* total
) noexcept nogil:
    """The sum over n >= 0 of x^n / ((a + 1) ... (a + n)), for 1e-20 < x < 1000 and a < 1000.

    It is kept as a fraction, whose numerator is the sum over its last term, to divide only once.
    """
    cdef double inverse[LANES]
    cdef double below[LANES]
    cdef double adding[LANES]
    cdef double top, bottom, ratio, done = 0
    cdef int i, n
    for i in range(LANES):
        inverse[i], adding[i] = 1 / pick(wanted[i] != 0, x[i], 1), wanted[i]
        total[i] = below[i] = 1
    while count_set(adding):
        for i in range(LANES):
            top, bottom = total[i], below[i]
            for n in range(1, 9):
                ratio = (a[i] + (done + n)) * inverse[i]
                top = top * ratio + 1
                bottom *= ratio
            total[i] = pick(adding[i] != 0, top, total[i])
            below[i] = pick(adding[i] != 0, bottom, below[i])
            adding[i] = pick(top < 1e17, adding[i], 0)
        done += 8
    for i in range(LANES):
        total[i] /= below[i]


cdef inline void gamma_lanes(const Block* b, const double* z, Estimate* e) noexcept nogil:
    cdef double x[LANES]
    cdef double shape, scale, kernel, gap, first, rest
    cdef int i
    for i in range(LANES):
        shape, x[i] = b.constants.shape[i], z[i] / b.constants.scale[i]
        e.sound[i] = pick(
            (shape < 400) & (x[i] > 1e-20) & (x[i] < shape + 4 * sqrt(shape) + 3), b.moving[i], 0
        )
    gamma_series(b.constants.shape, x, e.sound, e.cdf)
    for i in range(LANES):
        shape, scale = b.constants.shape[i], b.constants.scale[i]
        gap = x[i] - shape
        kernel = b.constants.norm[i] * lane_exp(shape * lane_log(x[i] / shape) - gap)
        e.cdf[i] *= kernel / shape
        e.pdf[i] = kernel / z[i]
        first = kernel + gap * e.cdf[i]
        rest = shape * e.cdf[i] - kernel
        e.leftover[i] = scale * first
        e.variance[i] = scale * scale * (rest + first * (gap - first))
        e.size[i] = scale * scale * (shape + gap * gap) * e.cdf[i]


cdef inline void weibull_lanes(const Block* b, const double* z, Estimate* e) noexcept nogil:
    """E min(X, z)^j is z^j (1 - F) times the series at j / shape."""
    cdef double power[LANES]
    cdef double order[2][LANES]
    cdef double series[2][LANES]
    cdef double shape, ratio, sf, capped
    cdef int i, j
    for i in range(LANES):
        shape, ratio = b.constants.shape[i], z[i] / b.constants.scale[i]
        power[i] = lane_exp(shape * lane_log(clamp(ratio, 1e-100, 1e100)))
        order[0][i], order[1][i] = 1 / shape, 2 / shape
        e.sound[i] = pick(
            (shape > 0.1) & (ratio > 1e-100) & (power[i] > 1e-4) & (power[i] < 7), b.moving[i], 0
        )
    for j in range(2):
        gamma_series(order[j], power, e.sound, series[j])
    for i in range(LANES):
        sf = lane_exp(-power[i])
        e.cdf[i] = 1 - sf
        e.pdf[i] = b.constants.shape[i] * sf * power[i] / z[i]
        e.leftover[i] = z[i] * (1 - sf * series[0][i])
        e.size[i] = z[i] * z[i] * sf * series[1][i]
        capped = z[i] * sf * series[0][i]
        e.variance[i] = e.size[i] - capped * capped


cdef inline void truncated_lanes(const Block* b, const double* z, Estimate* e) noexcept nogil:
    cdef double scale, score, low, weight, density, lowest, below, first, second
    cdef int i
    for i in range(LANES):
        scale, low, weight = b.constants.scale[i], b.constants.low[i], b.constants.norm[i]
        score = (z[i] - b.constants.location[i]) / scale
        density, lowest = weight * normal_density(score), weight * b.constants.low_density[i]
        below = normal_sf(-score)
        e.cdf[i] = weight * (below - b.constants.low_cdf[i])
        e.pdf[i] = density / scale
        first = score * e.cdf[i] + density - lowest
        second = e.cdf[i] + score * first - (score - low) * lowest
        e.leftover[i] = scale * first
        e.variance[i] = scale * scale * (second - first * first)
        e.size[i] = scale * scale * (score * score + 1) * weight * below
        e.sound[i] = pick((weight > 0) & (weight < 20) & (score > -6), b.moving[i], 0)


cdef inline void estimate(const Block* b, const double* z, Estimate* e) noexcept nogil:
    """Evaluate the moving lanes at z. A lane is sound if at most four digits have cancelled."""
    cdef bint sound
    cdef int i
    if b.family == codes.EXPONENTIAL:
        exponential_lanes(b, z, e)
    elif b.family == codes.GAMMA:
        gamma_lanes(b, z, e)
    elif b.family == codes.WEIBULL:
        weibull_lanes(b, z, e)
    else:
        truncated_lanes(b, z, e)
    for i in range(LANES):
        sound = (e.cdf[i] > 1e-9) & (e.cdf[i] < 0.998) & (e.variance[i] > 1e-4 * e.size[i])
        e.sound[i] = pick(sound, e.sound[i], 0)
