# Densities are taken relative to the peak, the point of the interval nearest to loc, so that an
# interval far in the tail does not underflow.

from libc.math cimport NAN, fabs, sqrt

from ... cimport codes
from ...lanes cimport Lanes, Splits
from ...math.elementary cimport clamp, exp, loop, pick
from ...math.normal cimport mills, normal_density, normal_score, normal_sf
from ...math.quadrature cimport KRONROD_W, KRONROD_X, NODES, Nodes, dot
from ..family cimport (
    LOG_CONCAVE,
    PROBABILITIES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    keeps_digits,
    outside,
    store,
)

cdef enum:  # parameters
    LOC
    SCALE
    LOW
    HIGH

cdef enum:  # constants
    PEAK
    PEAK_SCORE
    MASS       # relative to the density at the peak
    OFFSET     # (mean - peak) / scale
    LOW_CDF    # of the whole normal
    INSIDE     # its probability inside the interval


cdef struct Strip:
    # The integrals of t^j exp(-u t - t^2 / 2) over 0 < t < width, for j = 0, 1, 2.
    double mass, first, second


cdef inline Strip endless_strip(double u) noexcept nogil:
    cdef double mass = 1.2533141373155001, ratio = 0, first
    cdef int j
    if u != 0:  # zero is the usual case, of an interval that holds its peak
        mass = mills(u) if u > 0 else 2 * mass * exp(0.5 * u * u) - mills(-u)
    if u < 8:
        return Strip(mass, 1 - u * mass, mass - u * (1 - u * mass))
    for j in range(22, 1, -1):  # the recurrence cancels upwards and is stable downwards
        ratio = j / (u + ratio)
    first = mass / (u + ratio)
    return Strip(mass, first, first * ratio)


cdef inline Strip flat_strip(double u, double width) noexcept nogil:
    cdef Nodes t, weight, moment
    cdef int j
    for j in range(NODES):
        t[j] = width * KRONROD_X[j]
        weight[j] = width * exp(-t[j] * (u + 0.5 * t[j]))
        moment[j] = weight[j] * t[j] * KRONROD_W[j]
        weight[j] *= KRONROD_W[j]
    cdef Strip strip = Strip(0, dot(weight, t), dot(moment, t))
    for j in range(NODES):
        strip.mass += weight[j]
    return strip


cdef inline Strip strip_of(double u, double width) noexcept nogil:
    cdef double weight
    cdef Strip near, far
    if width * (fabs(u) + width) < 2:  # the closed form cancels
        return flat_strip(u, width)
    weight = exp(-width * (u + 0.5 * width))
    if weight > 1:  # the mass is at the far end: integrate back from there
        far = strip_of(-u - width, width)
        return Strip(
            weight * far.mass,
            weight * (width * far.mass - far.first),
            weight * (width * (width * far.mass - 2 * far.first) + far.second),
        )
    near = endless_strip(u)
    if weight > 0:
        far = endless_strip(u + width)
        near.mass -= weight * far.mass
        near.first -= weight * (far.first + width * far.mass)
        near.second -= weight * (far.second + width * (2 * far.first + width * far.mass))
    return near


cdef inline void setup_lane(Noise* n, int i) noexcept nogil:
    cdef double scale = n.parameter[SCALE][i], low = n.parameter[LOW][i]
    cdef double high = n.parameter[HIGH][i], peak = clamp(n.parameter[LOC][i], low, high)
    cdef double score = (peak - n.parameter[LOC][i]) / scale, mass, offset
    cdef Strip up, down
    if scale == 0 or low == high:
        describe(n, i, peak, 0, peak, peak)
        return
    up, down = strip_of(score, (high - peak) / scale), strip_of(-score, (peak - low) / scale)
    mass = up.mass + down.mass
    offset = (up.first - down.first) / mass
    n.constant[PEAK][i], n.constant[PEAK_SCORE][i] = peak, score
    n.constant[MASS][i], n.constant[OFFSET][i] = mass, offset
    score = (up.second + down.second) / mass - offset * offset
    describe(n, i, peak + scale * offset, scale * sqrt(score), low, high)


cdef inline double low_score(const Noise* n, int i) noexcept nogil:
    return clamp((n.parameter[LOW][i] - n.parameter[LOC][i]) / n.parameter[SCALE][i], -20, 20)


cdef inline loop setup_whole_normal(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        n.constant[LOW_CDF][i] = normal_sf(-low_score(n, i))
        n.constant[INSIDE][i] = n.constant[MASS][i] * normal_density(n.constant[PEAK_SCORE][i])


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            setup_lane(n, i)
    setup_whole_normal(n, lanes)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double scale = n.parameter[SCALE][i], step = (z - n.constant[PEAK][i]) / scale
    cdef double u = n.constant[PEAK_SCORE][i] + step, gap = scale * (step - n.constant[OFFSET][i])
    cdef double density = exp(-step * (u - 0.5 * step)) / n.constant[MASS][i]
    cdef Strip s
    if density == 0:
        return outside(gap, n.variance[i], gap > 0)
    s = strip_of(-u, (z - n.low[i]) / scale) if gap < 0 else strip_of(u, (n.high[i] - z) / scale)
    return from_side(
        gap < 0, gap, n.variance[i], density * s.mass, density / scale,
        scale * density * s.first, scale * density * s.second * scale,
    )


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    """Differences of the whole normal's moments, where the interval holds much of it."""
    cdef double scale, score, low, weight, density, lowest, below, cdf, first
    cdef double rough = needs == PROBABILITIES
    cdef bint sound
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        scale, low, weight = n.parameter[SCALE][i], low_score(n, i), 1 / n.constant[INSIDE][i]
        score = (z[i] - n.parameter[LOC][i]) / scale
        density, lowest = weight * normal_density(score), weight * normal_density(low)
        below = normal_sf(-score)
        cdf = weight * (below - n.constant[LOW_CDF][i])
        first = score * cdf + density - lowest
        t = from_side(
            True, z[i] - n.mean[i], n.variance[i], cdf, density / scale, scale * first,
            scale * scale * (cdf + score * first - (score - low) * lowest),
        )
        below *= scale * scale * (score * score + 1) * weight
        sound = ((score > -6) & keeps_digits(t, below)) | (rough != 0)
        t.cdf = pick((weight < 20) & sound, clamp(t.cdf, 0, 1), NAN)
        t.sf = clamp(t.sf, 0, 1)
        store(out, lanes, i, t)


cdef inline loop guess(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil:
    cdef double cdf, point
    cdef int i
    for i in range(lanes.start, lanes.stop):
        cdf = n.constant[LOW_CDF][i] + n.constant[INSIDE][i] * level.below[i]
        point = n.parameter[LOC][i] + n.parameter[SCALE][i] * normal_score(cdf, 1 - cdf)
        z[i] = pick((point > n.low[i]) & (point < n.high[i]), point, n.mean[i])


cdef inline double far_hazard(const Noise* n, int i, double z) noexcept nogil:
    cdef double scale = n.parameter[SCALE][i]
    return 1 / (scale * strip_of((z - n.parameter[LOC][i]) / scale, (n.high[i] - z) / scale).mass)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails, family.guess = setup, tail, tails, guess
    family.far_hazard, family.facts = far_hazard, codes.RISING_HAZARD
    family.flatness = LOG_CONCAVE
