# What the Poisson and the negative binomial share. They differ in the overdispersion,
# variance / mean - 1, which is 0 for the Poisson.

from libc.math cimport INFINITY, M_PI, ceil, exp, floor, log1p, sqrt

from ..math.elementary cimport Split, at_least
from ..math.gamma cimport (
    GammaRatio,
    beta_fraction,
    deviance,
    gamma_norm,
    gamma_ratio,
    stirling_error,
)
from ..math.normal cimport normal_score
from .family cimport ONLY_ATOMS, Family, Noise, Tail, describe, from_side, outside
from .ties cimport reaches

cdef enum:  # constants
    EXCESS
    SIZE_ERROR


cdef inline void describe_counts(Noise* n, int i, double mean, double excess) noexcept nogil:
    # Below 1e-8 the beta fraction loses more digits than the Poisson limit does.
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


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double k = floor(z), excess = n.constant[EXCESS][i], mean = n.mean[i], gap = z - mean
    cdef double cdf, sf, mass, flow, near, first = 0, second = 0, j, term
    cdef double side = -1 if gap >= 0 else 1
    cdef GammaRatio g
    cdef Tail t
    if excess == 0:
        g = gamma_ratio(k + 1, mean, mean - (k + 1), gamma_norm(k + 1))
        mass = g.kernel / mean
    else:
        mass = binomial_mass(n, i, k)
    if not mass > 0:
        return outside(gap, n.variance[i], gap > 0)
    flow = mass * (mean + k * excess)  # E (X - mean; X > k)
    if excess == 0:
        cdf, sf = g.upper, g.lower
    elif k + 2 < mean + excess:
        cdf = flow / (mean * (1 + excess)) * excess
        cdf *= beta_fraction(mean / excess, k + 1, 1 / (1 + excess))
        sf = 1 - cdf
    else:
        sf = flow / ((k + 1) * (1 + excess))
        sf *= beta_fraction(k + 1, mean / excess, excess / (1 + excess))
        cdf = 1 - sf
    if gap >= 0 or k > 16:  # the second moment follows from Stein's identity
        near = sf if gap >= 0 else cdf
        first = flow + side * gap * near
        second = n.variance[i] * near + side * (gap * first - flow * (k + 1 - z + excess))
    else:  # few terms, and the closed form cancels
        j, term = k, mass
        while j >= 0:
            first += (z - j) * term
            second += (z - j) * (z - j) * term
            term *= j * (1 + excess) / (mean + (j - 1) * excess)
            j -= 1
    t = from_side(gap < 0, gap, n.variance[i], 0, 0, first, second)
    t.cdf, t.sf, t.mass = cdf, sf, mass if k == z else 0
    return t


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    """Gallop from a skewed normal guess. Each count tells of the one below it too."""
    cdef double score = normal_score(cdf, sf), low = -1, high = INFINITY, step = 1
    cdef double skew = (1 + 2 * n.constant[EXCESS][i]) * (score * score - 1) / 6
    cdef double k = at_least(ceil(n.mean[i] + n.spread[i] * score + skew - 0.5), 0)
    cdef double sure = 1 - 1e-9  # the share of a mass that rounding leaves beyond doubt
    cdef Tail t
    while low < k < high:
        t = tail(n, i, k)
        if not reaches(Split(t.cdf, t.sf), Split(cdf, sf)):
            low, k = k, k + step
        elif not reaches(Split(t.cdf - sure * t.mass, t.sf + sure * t.mass), Split(cdf, sf)):
            return k
        else:
            high, k = k, k - step
        step *= 2
        if not low < k < high:
            k = floor(0.5 * (low + high))
    return high


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    return Split(floor(z), floor(z) + 1) if z >= 0 else Split(-INFINITY, 0)


cdef inline void declare_counts(Family* family) noexcept nogil:
    family.tail, family.quantile = tail, quantile
    family.atoms, family.atoms_around = ONLY_ATOMS, atoms_around
