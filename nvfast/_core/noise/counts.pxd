# What the Poisson and the negative binomial share. They differ in the overdispersion,
# variance / mean - 1, which is 0 for the Poisson.

from libc.math cimport INFINITY, M_PI, NAN, ceil, fabs, floor, sqrt

from ..lanes cimport Lanes, Row, Splits, among, any_set, flagged, is_empty, put
from ..math.beta cimport Beta, Betas, beta_fraction, beta_fractions
from ..math.elementary cimport (
    Split,
    at_least,
    at_most,
    clamp,
    exp,
    log1p,
    log_near_one,
    loop,
    pick,
    stage,
)
from ..math.gamma cimport (
    GammaRatio,
    deviance,
    gamma_norm,
    gamma_ratio,
    stirling_error,
    stirling_series,
)
from ..math.normal cimport normal_score
from .evaluate cimport tails_at
from .family cimport ONLY_ATOMS, Family, Noise, Tail, Tails, describe, from_side, outside, store
from .ties cimport reaches, surplus

cdef enum:  # constants
    EXCESS
    SIZE_ERROR

cdef enum:
    FEW = 16  # below the mean, the losses of a count up to this are sums: their closed form cancels
    # The vector loop takes counts this near the mean, in units of 1 + excess. Its mass is then good
    # to 1e-13. For a mean of ten times this, the fraction is slow.
    NEAR = 200
    QUANTILE_ROUNDS = 6  # Newton's steps in lanes, before a count is left to the gallop


cdef inline void describe_counts(Noise* n, int i, double mean, double excess) noexcept nogil:
    # A smaller excess is taken for the rounding of a Poisson's deviation.
    excess = n.constant[EXCESS][i] = excess if excess > 1e-8 else 0
    n.constant[SIZE_ERROR][i] = stirling_error(mean / excess) if excess else 0
    describe(n, i, mean, sqrt(mean * (1 + excess)), 0, INFINITY)
    n.variance[i] = mean * (1 + excess)


cdef inline double binomial_mass(const Noise* n, int i, double k) noexcept nogil:
    """P(X = k) in Loader's saddle-point form, which has no large terms that cancel."""
    cdef double excess = n.constant[EXCESS][i], size = n.mean[i] / excess, total = size + k
    cdef double gap = (k - n.mean[i]) / (1 + excess)
    if k == 0:
        return exp(-size * log1p(excess))
    return sqrt(size / (2 * M_PI * k * total)) * exp(
        stirling_error(total) - n.constant[SIZE_ERROR][i] - stirling_error(k)
        - deviance(size, total / (1 + excess), gap)
        - deviance(k, total * excess / (1 + excess), -gap)
    )


cdef inline bint is_low(const Noise* n, int i, double k) noexcept nogil:
    """Whether the fraction gives P(X <= k). Otherwise it gives P(X > k)."""
    return k + 2 < n.mean[i] + n.constant[EXCESS][i]


cdef inline Beta beta_at(const Noise* n, int i, double k) noexcept nogil:
    """The cdf is I_x(a, k + 1), with a = mean / excess and x = 1 / (1 + excess)."""
    cdef double excess = n.constant[EXCESS][i], mean = n.mean[i], x = 1 / (1 + excess)
    cdef bint low = is_low(n, i, k)
    return Beta(
        pick(low, excess, 1) / pick(low, mean, k + 1), pick(low, 1, excess) * x,
        pick(low, k + 1, mean) * x, pick(low, 1, -1) * (mean - (k + 1)) * x,
    )


cdef inline double flow_at(const Noise* n, int i, double k, double mass) noexcept nogil:
    """E (X - mean; X > k)."""
    return mass * (n.mean[i] + k * n.constant[EXCESS][i])


cdef inline Split chances(
    const Noise* n, int i, double k, double mass, double fraction
) noexcept nogil:
    cdef double near = flow_at(n, i, k, mass) / (1 + n.constant[EXCESS][i]) * fraction
    return Split(pick(is_low(n, i, k), near, 1 - near), pick(is_low(n, i, k), 1 - near, near))


cdef struct Moments:  # of the distance from z, over the outcomes on its side of the mean
    double first, second


cdef inline bint is_summed(const Noise* n, int i, double z) noexcept nogil:
    return (z < n.mean[i]) & (z < FEW + 1)


cdef inline Moments closed_form(
    const Noise* n, int i, double z, double mass, Split chance
) noexcept nogil:
    """The second moment follows from Stein's identity."""
    cdef double k = floor(z), gap = z - n.mean[i], flow = flow_at(n, i, k, mass)
    cdef double side = pick(gap < 0, 1, -1), near = pick(gap < 0, chance.below, chance.above)
    cdef double first = flow + side * gap * near
    cdef double rest = gap * first - flow * (k + 1 - z + n.constant[EXCESS][i])
    return Moments(first, n.variance[i] * near + side * rest)


cdef inline Tail tail_from(
    const Noise* n, int i, double z, double mass, Split chance, Moments near
) noexcept nogil:
    cdef Tail t = from_side(
        z < n.mean[i], z - n.mean[i], n.variance[i], 0, 0, near.first, near.second
    )
    t.cdf, t.sf, t.mass = chance.below, chance.above, pick(floor(z) == z, mass, 0)
    return t


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double k = floor(z), excess = n.constant[EXCESS][i], mean = n.mean[i], mass, j, term
    cdef Moments near = Moments(0, 0)
    cdef GammaRatio g
    cdef Split chance
    if excess == 0:  # whose cost, unlike the fraction's, does not grow with the mean
        g = gamma_ratio(k + 1, mean, mean - (k + 1), gamma_norm(k + 1))
        mass, chance = g.kernel / mean, Split(g.upper, g.lower)
    else:
        mass = binomial_mass(n, i, k)
    if not mass > 0:
        return outside(z - mean, n.variance[i], z > mean)
    if excess:
        chance = chances(n, i, k, mass, beta_fraction(beta_at(n, i, k)))
    if not is_summed(n, i, z):
        return tail_from(n, i, z, mass, chance, closed_form(n, i, z, mass, chance))
    j, term = k, mass
    while j >= 0:
        near = Moments(near.first + (z - j) * term, near.second + (z - j) * (z - j) * term)
        term *= j * (1 + excess) / (mean + (j - 1) * excess)
        j -= 1
    return tail_from(n, i, z, mass, chance, near)


cdef inline double mass_near_mean(const Noise* n, int i, double k) noexcept nogil:
    """`binomial_mass` for k > FEW, without a branch. It holds for the Poisson too."""
    cdef double excess = n.constant[EXCESS][i], rate = excess / n.mean[i], x = 1 / (1 + excess)
    cdef double gap = (k - n.mean[i]) * x, share = 1 / (1 + k * rate), inverse = 1 / k
    cdef double exponent = k * log_near_one((n.mean[i] * inverse + excess) * x, -gap * inverse)
    exponent += pick(excess > 0, log_near_one((1 + k * rate) * x, gap * rate) / rate, gap)
    exponent += stirling_series(rate * share) - n.constant[SIZE_ERROR][i] - stirling_series(inverse)
    return sqrt(share * inverse / (2 * M_PI)) * exp(exponent)


cdef struct Sums:
    Row mass, first, second


cdef inline loop sum_from_zero(
    const Noise* n, Lanes lanes, const double* z, Sums* s
) noexcept nogil:
    """The mass at floor(z), and the moments below z. For z < FEW + 1."""
    cdef Row x
    cdef double excess, gap, inverse, count
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        excess = n.constant[EXCESS][i]
        x[i] = 1 / (1 + excess)
        s.mass[i] = exp(-n.mean[i] * pick(excess > 0, log1p(excess) / excess, 1))
        s.first[i], s.second[i] = z[i] * s.mass[i], z[i] * z[i] * s.mass[i]
    for j in range(1, FEW + 1):
        count, inverse = j, 1.0 / j
        for i in range(lanes.start, lanes.stop):
            gap = at_least(z[i] - count, 0)
            s.mass[i] = pick(
                z[i] >= count, flow_at(n, i, count - 1, s.mass[i]) * (x[i] * inverse), s.mass[i]
            )
            s.first[i] += gap * s.mass[i]
            s.second[i] += gap * gap * s.mass[i]


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row wanted, small, mass, fraction
    cdef double k, excess
    cdef Moments near
    cdef Split chance
    cdef bint is_near
    cdef Betas betas
    cdef Beta beta
    cdef Sums sums
    cdef int i
    for i in range(lanes.start, lanes.stop):
        k, excess = floor(z[i]), n.constant[EXCESS][i]
        is_near = (k >= 0) & (fabs(k - n.mean[i]) < NEAR * (1 + excess)) & (n.mean[i] > 1e-9)
        wanted[i] = pick(is_near & (n.mean[i] < 10 * NEAR * (1 + excess)), lanes.live[i], 0)
        small[i], mass[i] = pick(k <= FEW, wanted[i], 0), mass_near_mean(n, i, k)
        sums.mass[i] = sums.first[i] = sums.second[i] = 0
        beta = beta_at(n, i, k)
        betas.inverse_a[i], betas.x[i] = beta.inverse_a, beta.x
        betas.bx[i], betas.gap[i] = beta.bx, beta.gap
    if any_set(lanes, small):
        sum_from_zero(n, lanes, z, &sums)
    beta_fractions(flagged(lanes, wanted), &betas, fraction)
    for i in range(lanes.start, lanes.stop):
        mass[i] = pick(small[i] != 0, sums.mass[i], mass[i])
        chance = chances(n, i, floor(z[i]), mass[i], pick(mass[i] > 1e-30, fraction[i], NAN))
        near = closed_form(n, i, z[i], mass[i], chance)
        near.first = pick(is_summed(n, i, z[i]), sums.first[i], near.first)
        near.second = pick(is_summed(n, i, z[i]), sums.second[i], near.second)
        store(out, lanes, i, tail_from(n, i, z[i], mass[i], chance, near))


cdef inline double skewed_guess(const Noise* n, int i, Split level) noexcept nogil:
    """A normal quantile, with Cornish and Fisher's term for the skew."""
    cdef double score = normal_score(level.below, level.above)
    cdef double skew = (1 + 2 * n.constant[EXCESS][i]) * (score * score - 1) / 6
    return at_least(ceil(n.mean[i] + n.spread[i] * score + skew - 0.5), 0)


cdef inline bint reaches_before(Split chance, double mass, Split level) noexcept nogil:
    """Whether the count below one with this cdf and mass reaches the level too."""
    mass *= 1 - 1e-9  # the share of a mass that rounding leaves beyond doubt
    return reaches(Split(chance.below - mass, chance.above + mass), level)


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    """Gallop from a guess. Each count tells of the one below it too."""
    cdef double k = skewed_guess(n, i, Split(cdf, sf)), low = -1, high = INFINITY, step = 1
    cdef Tail t
    while low < k < high:
        t = tail(n, i, k)
        if not reaches(Split(t.cdf, t.sf), Split(cdf, sf)):
            low, k = k, k + step
        elif not reaches_before(Split(t.cdf, t.sf), t.mass, Split(cdf, sf)):
            return k
        else:
            high, k = k, k - step
        step *= 2
        if not low < k < high:
            k = floor(0.5 * (low + high))
    return high


cdef inline loop guess_counts(
    const Noise* n, Lanes lanes, const Splits* level, double* z, double* moving
) noexcept nogil:
    cdef double guess
    cdef int i
    for i in range(lanes.start, lanes.stop):
        guess = skewed_guess(n, i, Split(level.below[i], level.above[i]))
        moving[i] = pick((level.below[i] > 0) & (level.above[i] > 0), lanes.live[i], 0)
        put(lanes, z, i, pick(moving[i] != 0, guess, NAN))


cdef inline loop step_counts(
    const Noise* n, Lanes lanes, const Splits* level, const Tails* t, double* z, double* moving
) noexcept nogil:
    """Newton's step on the cdf, with the mass for its slope. A lane at its quantile stops."""
    cdef Split chance, aim
    cdef double step
    cdef int i
    for i in range(lanes.start, lanes.stop):
        chance, aim = Split(t.cdf[i], t.sf[i]), Split(level.below[i], level.above[i])
        step = clamp(-surplus(chance, aim) / t.mass[i], -n.spread[i], n.spread[i])
        step = pick(reaches(chance, aim), at_most(ceil(step), -1), at_least(ceil(step), 1))
        moving[i] = pick((step < 0) & (reaches_before(chance, t.mass[i], aim) == 0), 0, moving[i])
        z[i] = pick(moving[i] != 0, at_least(z[i] + step, 0), z[i])


cdef inline stage quantiles(
    const Noise* n, Lanes lanes, const Splits* level, double* z, Tails* out
) noexcept nogil:
    cdef Row moving
    cdef int i, _
    guess_counts(n, lanes, level, z, moving)
    for _ in range(QUANTILE_ROUNDS):
        lanes = among(lanes, moving)
        if is_empty(lanes):
            return
        tails_at(n, lanes, z, out)
        step_counts(n, lanes, level, out, z, moving)
    for i in range(lanes.start, lanes.stop):
        put(lanes, z, i, NAN)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    return Split(floor(z), floor(z) + 1) if z >= 0 else Split(-INFINITY, 0)


cdef inline void declare_counts(Family* family) noexcept nogil:
    family.tail, family.tails, family.quantile, family.quantiles = tail, tails, quantile, quantiles
    family.atoms, family.atoms_around = ONLY_ATOMS, atoms_around
