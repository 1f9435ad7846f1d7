# Demand that is not affine in its noise, as a family of noise whose functions read a mesh.

from libc.math cimport INFINITY, sqrt

from ..lanes cimport Lanes
from ..math.elementary cimport Split, at_least, at_most
from ..noise.evaluate cimport tail_at
from ..noise.family cimport (
    ATOMS_VARY,
    ONLY_ATOMS,
    Family,
    Noise,
    Tail,
    describe,
    from_side,
    outside,
)
from ..noise.inverses cimport quantile as quantile_of
from .mesh cimport Integrals, Knot, Mesh, knot_below, knots_of, losses_at, noise_at, respond_at


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    """The mesh must have been integrated."""
    cdef const Mesh* mesh = <Mesh*>n.context
    cdef const Knot* k = knots_of(mesh)
    describe(
        n, 0, mesh.mean, sqrt(mesh.variance),
        at_most(k[0].x, respond_at(mesh.response, mesh.noise.low[0]).value),
        at_least(k[mesh.knots.size - 1].x, respond_at(mesh.response, mesh.noise.high[0]).value),
    )
    n.atoms[0] = mesh.noise.atoms[0] if n.spread[0] else <double>ONLY_ATOMS


cdef inline Tail tail(const Noise* n, int i, double x) noexcept nogil:
    cdef Mesh* mesh = <Mesh*>n.context
    cdef Py_ssize_t j = knot_below(mesh, x)
    cdef const Knot* k = knots_of(mesh) + max(j, 0)
    cdef double gap = x - mesh.mean, z
    cdef Tail t, noise = Tail(k.cdf, k.sf, 0, 0, 0, 0, 0, 0)
    cdef Integrals own
    if j < 0 or j == mesh.knots.size - 1:
        t = outside(gap, mesh.variance, j >= 0)
    else:
        if mesh.noise.atoms[0] != ONLY_ATOMS:
            z = noise_at(mesh, k, x)
            noise = tail_at(mesh.noise, 0, z)
            noise.pdf /= respond_at(mesh.response, z).slope
        own = losses_at(mesh, k, x, gap < 0)
        t = from_side(
            gap < 0, gap, mesh.variance, 0, noise.pdf, own.below if gap < 0 else own.above,
            own.below_squared if gap < 0 else own.above_squared,
        )
        t.cdf, t.sf = noise.cdf, noise.sf
    while j >= 0 and knots_of(mesh)[j].x == x:  # several atoms may have one response
        t.mass += knots_of(mesh)[j].mass
        j -= 1
    return t


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef const Mesh* mesh = <Mesh*>n.context
    return respond_at(mesh.response, quantile_of(mesh.noise, 0, cdf, sf)).value


cdef inline Split atoms_around(const Noise* n, int i, double x) noexcept nogil:
    cdef const Mesh* mesh = <Mesh*>n.context
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t below = knot_below(mesh, x), above = below + 1
    while below >= 0 and k[below].mass == 0:
        below -= 1
    while above < mesh.knots.size and k[above].mass == 0:
        above += 1
    return Split(
        k[below].x if below >= 0 else -INFINITY, k[above].x if above < mesh.knots.size else INFINITY
    )


cdef inline void declare_curved(Family* family) noexcept nogil:
    family.setup, family.tail, family.quantile = setup, tail, quantile
    family.atoms, family.atoms_around = ATOMS_VARY, atoms_around
    family.may_have_gaps = True
