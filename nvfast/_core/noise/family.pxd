# What a family of noise declares. Its file in families/ fills in a Family in `declare`.

from libc.math cimport INFINITY

from ..call cimport PARAMETERS
from ..lanes cimport LANES, Lanes, Row, Splits, put
from ..math.elementary cimport Split, at_least, at_most, pick

cdef enum:
    CONSTANTS = 6

cdef enum:  # how much of the probability sits on single points
    NO_ATOMS = 0
    SOME_ATOMS = 1
    ONLY_ATOMS = 2
    ATOMS_VARY = 3  # the set-up says, lane by lane


cdef enum:  # how much of a Tail a caller needs; a vector loop may get the rest wrong
    PROBABILITIES  # the cdf, the sf and the density, and only to an absolute 1e-15
    LOSSES
    VARIANCES


cdef extern from *:
    const double LOG_CONCAVE "1.7320508075688774"  # the root of 3


cdef struct Tail:
    # Everything that the model needs from a distribution X at a point z.
    double cdf, sf, pdf
    double mass          # P(X = z)
    double leftover      # E (z - X)+
    double shortage      # E (X - z)+
    double leftover_var  # Var (z - X)+, which is also Var min(X, z)
    double shortage_var  # Var (X - z)+


cdef struct Tails:
    Row cdf, sf, pdf, mass, leftover, shortage, leftover_var, shortage_var


cdef struct Noise:
    const Family* family
    Row parameter[PARAMETERS]   # the constructor's numbers, in order
    Row constant[CONSTANTS]     # whatever the set-up keeps for the other functions
    const double* table[LANES]
    const double* levels[LANES]
    Py_ssize_t width
    # From `describe`. The spread is the deviation, or a like length where that is infinite. A lane
    # without spread is a single point, and never reaches the family's other functions.
    Row mean, variance, spread, low, high
    Row atoms
    bint is_moderate            # whether every lane plainly has a spread that floating point holds
    bint has_points             # whether any lane has atoms
    int needs                   # of the call
    Row weight                  # its share, as a component of a mixture
    Split bulk                  # beyond these, one item's tails are below 1e-18
    Noise* components
    int component_count
    const Noise* base           # what this one is a function of, or NULL
    Tails* spare                # room for a vector loop's own use, apart from its components'
    void* context


cdef struct Family:
    # Required. `tail` is called for low <= z <= high only.
    void (*setup)(Noise* n, Lanes lanes) noexcept nogil
    Tail (*tail)(const Noise* n, int i, double z) noexcept nogil
    # Required if there are atoms: the last at or below z, and the first above it.
    int atoms
    Split (*atoms_around)(const Noise* n, int i, double z) noexcept nogil

    # Required if there is a base: the value at one of the base's, which never falls as that rises.
    double (*from_base)(const Noise* n, int i, double z) noexcept nogil

    # The rest is optional. `tails` is a vector loop; where its formula would lose digits it
    # stores a cdf of NaN, and `tail` takes over.
    void (*tails)(
        const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
    ) noexcept nogil
    bint tails_never_miss  # it is right for every z, infinite or NaN too
    double (*quantile)(const Noise* n, int i, double cdf, double sf) noexcept nogil
    # The same in lanes, with the tails there. Where it gives up it stores a z of NaN.
    void (*quantiles)(
        const Noise* n, Lanes lanes, const Splits* level, double* z, Tails* out
    ) noexcept nogil
    # A vector loop that comes close to the quantiles, or hits them for tails above 1e-17.
    void (*guess)(const Noise* n, Lanes lanes, const Splits* level, double* z) noexcept nogil
    bint guess_is_exact
    # For a smooth image of the standard normal: the point at a score, and its derivative.
    void (*from_score)(
        const Noise* n, Lanes lanes, const double* score, double* z, double* rate
    ) noexcept nogil
    double (*far_hazard)(const Noise* n, int i, double z) noexcept nogil  # where sf underflows
    # Of the density, inside the support: one, or one for each column of a table.
    double (*kink)(const Noise* n, int i, int j) noexcept nogil
    # Bits of codes.Fact that always hold, and those that depend on the parameters.
    int facts
    void (*add_facts)(const Noise* n, Lanes lanes, int* facts) noexcept nogil
    # A bound on cdf * sf / pdf in deviations, for the members whose deviation is at most the mean's
    # distance from the least value. LOG_CONCAVE serves any such density; 0 stands for none.
    double flatness
    bint is_normal
    bint may_have_gaps  # stretches inside the support on which the density is zero


cdef inline void describe(
    Noise* n, int i, double mean, double std, double low, double high
) noexcept nogil:
    n.mean[i], n.variance[i], n.spread[i] = mean, std * std, std
    n.low[i], n.high[i] = pick(std == 0, mean, low), pick(std == 0, mean, high)


cdef inline Tail from_side(
    bint below, double gap, double variance, double near, double pdf, double first, double second
) noexcept nogil:
    """A Tail from the probability and the two moments on one side of z, where gap = z - mean.

    The variance splits as leftover_var + shortage_var + 2 leftover shortage, and
    leftover - shortage = gap. So the side on which the moments are small gives the other without
    cancellation.
    """
    first = at_least(first, 0)
    cdef double far = at_least(first + pick(below, -gap, gap), 0)
    cdef double near_var = at_least(second - first * first, 0)
    cdef double far_var = at_least(variance - near_var - 2 * first * at_most(far, 1e300), 0)
    return Tail(
        pick(below, near, 1 - near), pick(below, 1 - near, near), pdf, 0,
        pick(below, first, far), pick(below, far, first),
        pick(below, near_var, far_var), pick(below, far_var, near_var),
    )


cdef inline Tail outside(double gap, double variance, bint above) noexcept nogil:
    """A point that lies above or below all the mass."""
    if above:
        return Tail(1, 0, 0, 0, at_least(gap, 0), 0, variance, 0)
    return Tail(0, 1, 0, 0, 0, at_least(-gap, 0), 0, variance)


cdef inline bint keeps_digits(Tail t, double size) noexcept nogil:
    """Whether both variances kept all but four digits of the terms, of this size, that cancel."""
    return (t.leftover_var > 1e-4 * size) & (t.shortage_var > 1e-4 * size) & (size < INFINITY)


cdef inline void store_probabilities(Tails* out, Lanes lanes, int i, Tail t) noexcept nogil:
    """Where no more is needed. The code for the rest of an inlined Tail then vanishes."""
    put(lanes, out.cdf, i, t.cdf)
    put(lanes, out.sf, i, t.sf)
    put(lanes, out.pdf, i, t.pdf)


cdef inline void store_losses(Tails* out, Lanes lanes, int i, Tail t) noexcept nogil:
    store_probabilities(out, lanes, i, t)
    put(lanes, out.mass, i, t.mass)
    put(lanes, out.leftover, i, t.leftover)
    put(lanes, out.shortage, i, t.shortage)


cdef inline void store(Tails* out, Lanes lanes, int i, Tail t) noexcept nogil:
    store_losses(out, lanes, i, t)
    put(lanes, out.leftover_var, i, t.leftover_var)
    put(lanes, out.shortage_var, i, t.shortage_var)


cdef inline Tail tail_in(const Tails* t, int i) noexcept nogil:
    return Tail(
        t.cdf[i], t.sf[i], t.pdf[i], t.mass[i],
        t.leftover[i], t.shortage[i], t.leftover_var[i], t.shortage_var[i],
    )


cdef inline double capped_mean(double z, double mean, Tail t) noexcept nogil:
    """E min(X, z), from the smaller of the two losses."""
    return pick(z < mean, z - t.leftover, mean - t.shortage)
