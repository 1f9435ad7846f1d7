# Demand that is not affine in its noise, as a family of noise whose functions read the meshes.

from libc.math cimport INFINITY, NAN, sqrt

from ..lanes cimport LANES, Lanes, Row, Splits, among, is_empty
from ..math.elementary cimport Jet, Split, at_least, at_most
from ..noise.evaluate cimport find_tails, tail_at
from ..noise.family cimport (
    ATOMS_VARY,
    ONLY_ATOMS,
    PROBABILITIES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    outside,
    store,
)
from ..noise.inverses cimport guess_quantiles
from ..noise.inverses cimport quantile as quantile_of
from .quadrature.losses cimport knot_below, losses_at, noise_at
from .quadrature.mesh cimport Knot, Mesh, has_only_atoms, knots_of
from .quadrature.panels cimport Integrals
from .response cimport respond_at


cdef inline const Mesh* mesh_of(const Noise* n, int i) noexcept nogil:
    return <Mesh*>n.context + i


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    """The meshes of the live lanes must have been integrated."""
    cdef const Mesh* mesh
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if not lanes.live[i]:
            continue
        mesh = mesh_of(n, i)
        describe(n, i, mesh.mean, sqrt(mesh.variance), mesh.least, mesh.most)
        n.atoms[i] = mesh.noise.atoms[i] if n.spread[i] else <double>ONLY_ATOMS


cdef inline Tail inside(
    const Mesh* mesh, const Knot* left, double x, double z, Split chance, double pdf
) noexcept nogil:
    """At a point of the panel that starts at a knot, given the noise there and X's density."""
    cdef double gap = x - mesh.mean
    cdef Integrals own = losses_at(mesh, left, x, z, gap < 0)
    cdef Tail t = from_side(
        gap < 0, gap, mesh.variance, 0, pdf,
        own.below if gap < 0 else own.above, own.below_squared if gap < 0 else own.above_squared,
    )
    t.cdf, t.sf = chance.below, chance.above
    if gap >= 0 and mesh.variance > 1e4 * t.leftover * t.leftover:
        # A far tail holds nearly all the variance, in whose rounding the rest would be lost.
        own = losses_at(mesh, left, x, z, True)
        t.leftover_var = at_least(own.below_squared - own.below * own.below, 0)
    return t


cdef inline Tail tail(const Noise* n, int i, double x) noexcept nogil:
    cdef const Mesh* mesh = mesh_of(n, i)
    cdef Py_ssize_t j = knot_below(mesh, x)
    cdef const Knot* k = knots_of(mesh) + max(j, 0)
    cdef Tail t = Tail(k.cdf, k.sf, 0, 0, 0, 0, 0, 0)
    cdef Jet z
    if j < 0 or j == mesh.knots.size - 1:
        t = outside(x - mesh.mean, mesh.variance, j >= 0)
    else:
        z = noise_at(mesh, k, x)
        if not has_only_atoms(mesh):
            t = tail_at(mesh.noise, i, z.value)
        t = inside(mesh, k, x, z.value, Split(t.cdf, t.sf), t.pdf and t.pdf / z.slope)
    while j >= 0 and knots_of(mesh)[j].x == x:  # several atoms may have one response
        t.mass += knots_of(mesh)[j].mass
        j -= 1
    return t


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* x, int needs, Tails* out
) noexcept nogil:
    """The noise of all lanes in one call. Atoms and far tails are left to `tail`."""
    cdef const Knot* left[LANES]
    cdef const Mesh* mesh
    cdef Row z, slope, usual
    cdef double pdf
    cdef Jet found
    cdef Py_ssize_t j
    cdef Split chance
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = usual[i] = 0
        if not lanes.live[i]:
            continue
        mesh, out.cdf[i] = mesh_of(n, i), NAN
        j = -1 if n.atoms[i] else knot_below(mesh, x[i])
        if 0 <= j < mesh.knots.size - 1:
            left[i], usual[i] = knots_of(mesh) + j, 1
    lanes = among(lanes, usual)
    if is_empty(lanes):
        return
    for i in range(lanes.start, lanes.stop):
        if usual[i]:
            found = noise_at(mesh_of(n, i), left[i], x[i])
            z[i], slope[i] = found.value, found.slope
    find_tails(n.base, lanes, z, PROBABILITIES, out)
    for i in range(lanes.start, lanes.stop):
        if usual[i]:
            chance, out.cdf[i] = Split(out.cdf[i], out.sf[i]), NAN
            if at_most(chance.below, chance.above) > 1e-4:  # which leaves them 11 digits
                pdf = out.pdf[i] and out.pdf[i] / slope[i]
                store(out, lanes, i, inside(mesh_of(n, i), left[i], x[i], z[i], chance, pdf))


cdef inline double from_base(const Noise* n, int i, double z) noexcept nogil:
    return respond_at(mesh_of(n, i).response, z).value


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    return from_base(n, i, quantile_of(n.base, i, cdf, sf))


cdef inline void guess(const Noise* n, Lanes lanes, const Splits* level, double* x) noexcept nogil:
    cdef int i
    guess_quantiles(n.base, lanes, level, x)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            x[i] = from_base(n, i, x[i])


cdef inline Split atoms_around(const Noise* n, int i, double x) noexcept nogil:
    cdef const Mesh* mesh = mesh_of(n, i)
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t below = knot_below(mesh, x), above = below + 1
    while below >= 0 and k[below].mass == 0:
        below -= 1
    while above < mesh.knots.size and k[above].mass == 0:
        above += 1
    return Split(
        k[below].x if below >= 0 else -INFINITY, k[above].x if above < mesh.knots.size else INFINITY
    )


cdef inline void declare_curved(Family* family, const Family* noise) noexcept nogil:
    family.setup, family.tail, family.quantile = setup, tail, quantile
    family.atoms, family.atoms_around = ATOMS_VARY, atoms_around
    family.from_base, family.may_have_gaps = from_base, noise.may_have_gaps
    if noise.tails != NULL and noise.atoms != ONLY_ATOMS:
        family.tails, family.guess, family.guess_is_exact = tails, guess, noise.guess_is_exact
