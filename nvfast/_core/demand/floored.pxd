# The excess of a noise over a floor, or else zero, as a family whose `base` is that noise.

from libc.math cimport INFINITY, nextafter, sqrt

from ..lanes cimport Lanes, Row, Splits, first
from ..math.elementary cimport Split, at_least, at_most, finite, loop, pick
from ..noise.evaluate cimport atoms_around as atoms_of
from ..noise.evaluate cimport find_tails, tail_at
from ..noise.family cimport (
    ATOMS_VARY,
    ONLY_ATOMS,
    SOME_ATOMS,
    VARIANCES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    store,
    tail_in,
)
from ..noise.inverses cimport guess_quantiles
from ..noise.inverses cimport quantile as quantile_of

cdef enum:  # parameters
    FLOOR

cdef enum:  # constants: the base's tail at the floor
    CDF
    LEFTOVER
    LEFTOVER_SQUARED
    SHORTAGE


cdef inline double excess(const Noise* n, int i, double z) noexcept nogil:
    return at_least(z - n.parameter[FLOOR][i], 0)


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef const Noise* base = n.base
    cdef Lanes every = Lanes(lanes.start, lanes.stop, first(0).live)
    cdef double spread
    cdef Tail t
    cdef int i
    find_tails(base, every, n.parameter[FLOOR], VARIANCES, n.spare)
    for i in range(lanes.start, lanes.stop):
        t = tail_in(n.spare, i)
        spread = sqrt(t.shortage_var) if finite(t.shortage_var) else base.spread[i]
        spread = spread if t.sf > 1e-150 else 0
        describe(
            n, i, t.shortage if t.sf > 1e-150 else 0, spread, excess(n, i, base.low[i]),
            excess(n, i, base.high[i]),
        )
        n.variance[i] = t.shortage_var if spread else 0
        n.atoms[i] = at_least(base.atoms[i], SOME_ATOMS * (t.cdf > 0)) if spread else ONLY_ATOMS
        n.constant[CDF][i], n.constant[SHORTAGE][i] = t.cdf, t.shortage
        n.constant[LEFTOVER][i] = t.leftover
        n.constant[LEFTOVER_SQUARED][i] = t.leftover_var + t.leftover * t.leftover


cdef inline double base_point(const Noise* n, int i, double x) noexcept nogil:
    """Rounding must not move a point off an atom, or across one."""
    cdef double z = x + n.parameter[FLOOR][i]
    cdef Split near
    if not (n.base.atoms[i] and x > 0):
        return z
    near = atoms_of(n.base, i, z)
    if excess(n, i, near.above) <= x:
        return near.above
    if excess(n, i, near.below) > x:
        return nextafter(near.below, -INFINITY)
    return near.below if excess(n, i, near.below) == x else z


cdef inline Tail floored(const Noise* n, int i, double x, Tail t) noexcept nogil:
    """From the base's tail at the same outcome. Only the leftover and the atom at zero change."""
    cdef double lost = n.constant[LEFTOVER][i]
    cdef bint is_low = n.parameter[FLOOR][i] < n.base.mean[i]
    cdef double leftover = pick(
        is_low, t.leftover - lost, x - (n.constant[SHORTAGE][i] - t.shortage)
    )
    cdef double variance
    leftover = at_most(at_least(leftover, x * n.constant[CDF][i]), x * t.cdf)
    variance = t.leftover_var + (t.leftover - leftover) * (t.leftover + leftover)
    variance -= n.constant[LEFTOVER_SQUARED][i] + 2 * x * lost
    variance = pick(
        is_low | (n.variance[i] == INFINITY), variance,
        n.variance[i] - t.shortage_var - 2 * leftover * t.shortage,
    )
    # No law between 0 and x with this mean has a greater variance.
    t.leftover_var = at_most(leftover * (x - leftover), at_least(variance, 0))
    t.leftover, t.mass = leftover, pick(x == 0, t.cdf, t.mass)
    return t


cdef inline Tail tail(const Noise* n, int i, double x) noexcept nogil:
    return floored(n, i, x, tail_at(n.base, i, base_point(n, i, x)))


cdef inline loop floor_tails(
    const Noise* n, Lanes lanes, const double* x, Tails* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, floored(n, i, x[i], tail_in(out, i)))


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* x, int needs, Tails* out
) noexcept nogil:
    cdef Row z
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = base_point(n, i, x[i]) if lanes.live[i] else 0
    find_tails(n.base, lanes, z, needs, out)
    floor_tails(n, lanes, x, out)


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return excess(n, i, quantile_of(n.base, i, cdf, sf))


cdef inline void guess(const Noise* n, Lanes lanes, const Splits* level, double* x) noexcept nogil:
    cdef int i
    guess_quantiles(n.base, lanes, level, x)
    for i in range(lanes.start, lanes.stop):
        x[i] = excess(n, i, x[i])


cdef inline Split atoms_around(const Noise* n, int i, double x) noexcept nogil:
    cdef Split near = atoms_of(n.base, i, base_point(n, i, at_least(x, 0)))
    cdef bint has_zero = n.constant[CDF][i] > 0
    if x < 0 and has_zero:
        return Split(-INFINITY, 0)
    return Split(
        excess(n, i, near.below) if has_zero or finite(near.below) else -INFINITY,
        excess(n, i, near.above),
    )


cdef inline void declare_floored(Family* family, const Family* base) noexcept nogil:
    family.setup, family.tail, family.tails, family.quantile = setup, tail, tails, quantile
    family.guess, family.guess_is_exact = guess, base.guess_is_exact
    family.atoms, family.atoms_around = ATOMS_VARY, atoms_around
    family.from_base, family.may_have_gaps = excess, base.may_have_gaps
