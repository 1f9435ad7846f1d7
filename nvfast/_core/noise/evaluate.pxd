# Any noise at any point: the cases that are the same for every family.

from libc.math cimport INFINITY, NAN, fabs

from .. cimport codes
from ..lanes cimport Lanes, Row, among, any_set, fill_row, plainly_within
from ..math.elementary cimport Split, finite, loop, pick
from .family cimport ATOMS_VARY, ONLY_ATOMS, Noise, Tail, Tails, outside


cdef inline void prepare(Noise* n, Lanes lanes) noexcept nogil:
    """Derive the moments, the support and the constants from the parameters."""
    cdef double atoms = n.family.atoms
    cdef int i
    n.family.setup(n, lanes)
    n.is_moderate = plainly_within(lanes, n.spread, 1e-90, 1e90)
    if n.family.atoms != ATOMS_VARY and n.is_moderate:
        fill_row(n.atoms, atoms)
        n.has_points = atoms != 0
        return
    if n.family.atoms != ATOMS_VARY:
        for i in range(lanes.start, lanes.stop):
            n.atoms[i] = pick(n.spread[i] == 0, ONLY_ATOMS, atoms)
    n.has_points = any_set(lanes, n.atoms)


cdef inline loop keep_in_range(const Noise* n, Lanes lanes, double* flags) noexcept nogil:
    """Clear the flag of each lane whose second moments would overflow or underflow."""
    cdef double spread
    cdef bint held
    cdef int i
    if n.is_moderate and n.family.is_normal and plainly_within(lanes, n.mean, -1e100, 1e100):
        return
    for i in range(lanes.start, lanes.stop):
        spread = n.spread[i]
        held = ((spread == 0) | ((spread >= 1e-100) & (spread <= 1e100)))
        # Beyond this skew the mean comes from outcomes too rare for quadrature to see.
        held &= (n.low[i] != 0) | (n.high[i] < INFINITY) | (spread <= 1e8 * n.mean[i])
        flags[i] = pick(held & (fabs(n.mean[i]) <= 1e100), flags[i], 0)


cdef inline Tail tail_at(const Noise* n, int i, double z) noexcept nogil:
    if z != z:
        return Tail(NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN)
    if z < n.low[i] or z > n.high[i] or not finite(z):
        return outside(z - n.mean[i], n.variance[i], z > n.low[i])
    if n.spread[i] == 0:
        return Tail(1, 0, 0, 1, 0, 0, 0, 0)
    return n.family.tail(n, i, z)


cdef inline loop find_misses(
    const Noise* n, Lanes lanes, const double* z, const double* cdf, double* missed
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        missed[i] = pick((cdf[i] >= 0) & (z[i] > n.low[i]) & (z[i] < n.high[i]), 0, lanes.live[i])


cdef inline void find_tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row missed
    cdef Tail t
    cdef int i
    if n.family.tails != NULL:
        n.family.tails(n, lanes, z, needs, out)
        if n.family.tails_never_miss and not n.has_points:
            return
        find_misses(n, lanes, z, out.cdf, missed)
        lanes = among(lanes, missed)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            t = tail_at(n, i, z[i])
            out.cdf[i], out.sf[i], out.pdf[i], out.mass[i] = t.cdf, t.sf, t.pdf, t.mass
            out.leftover[i], out.leftover_var[i] = t.leftover, t.leftover_var
            out.shortage[i], out.shortage_var[i] = t.shortage, t.shortage_var


cdef inline void tails_at(const Noise* n, Lanes lanes, const double* z, Tails* out) noexcept nogil:
    find_tails(n, lanes, z, n.needs, out)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    """The last atom at or below z and the first above it; infinite where there is none."""
    if n.spread[i] == 0:
        return Split(n.mean[i], INFINITY) if n.mean[i] <= z else Split(-INFINITY, n.mean[i])
    return n.family.atoms_around(n, i, z) if n.atoms[i] else Split(-INFINITY, INFINITY)


cdef inline loop find_facts(const Noise* n, Lanes lanes, int* facts) noexcept nogil:
    """The bits of codes.Fact that are known to hold, for every lane in the range."""
    cdef int implied = codes.RISING_ELASTICITY | codes.STEEP | codes.REGULAR, i
    for i in range(lanes.start, lanes.stop):
        facts[i] = n.family.facts
    if n.family.add_facts != NULL:
        n.family.add_facts(n, lanes, facts)
    for i in range(lanes.start, lanes.stop):
        facts[i] |= implied * (facts[i] & codes.RISING_HAZARD != 0)
    if n.has_points:
        for i in range(lanes.start, lanes.stop):
            facts[i] = codes.HAS_ATOMS if n.atoms[i] else facts[i]
