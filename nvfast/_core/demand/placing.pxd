# Demand at a price, and the maps between an order, a point x of X, and a stock factor.

from libc.math cimport INFINITY, fabs

from ..lanes cimport Lanes, Row, Splits, flagged
from ..math.drift cimport Drift
from ..math.elementary cimport at_least, clamp, finite, loop, pick
from ..noise.evaluate cimport prepare, tails_at
from ..noise.family cimport ONLY_ATOMS, Noise, Tails
from ..noise.inverses cimport move_to_quantiles
from .form cimport Demand, is_affine, is_curved
from .quadrature.mesh cimport Mesh, knots_of, lay_knots_once
from .quadrature.totals cimport integrate_mesh
from .response cimport invert_at, respond_at


cdef inline double least_scale() noexcept nogil:
    """Stands for a scale of zero, so that every order has a finite x."""
    return 1e-200


cdef inline loop check_curves(Demand* d, Lanes lanes) noexcept nogil:
    cdef double scale
    cdef int i
    for i in range(lanes.start, lanes.stop):
        scale = d.scale.value[i]
        d.defined[i] = pick(finite(d.location.value[i]) & (scale >= 0) & (scale < INFINITY), 1, 0)
        d.scale.value[i] = pick(scale >= 0, at_least(scale, least_scale()), scale)


cdef inline void place_responses(Demand* d, Lanes lanes, const double* price) noexcept nogil:
    cdef Row placed
    cdef Mesh* mesh
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mesh, placed[i] = &d.meshes[i], 0
        if lanes.live[i]:
            d.defined[i] = placed[i] = (
                lay_knots_once(mesh)
                and d.form.respond_to(d, i, price[i], knots_of(mesh).z, mesh.response)
                and integrate_mesh(mesh)
            )
    prepare(&d.shaped, flagged(lanes, placed))


cdef inline void place(Demand* d, Lanes lanes, const double* price) noexcept nogil:
    """Move to the prices."""
    cdef int i
    if is_curved(d):
        place_responses(d, lanes, price)
        return
    if d.location_curve.shape != NULL:
        d.location_curve.shape.jets(&d.location_curve, lanes, price, &d.location)
    if d.scale_curve.shape != NULL:
        d.scale_curve.shape.jets(&d.scale_curve, lanes, price, &d.scale)
    if d.form.reshape != NULL:
        d.form.reshape(d, lanes)
    check_curves(d, lanes)
    if is_affine(d):
        return
    prepare(&d.shaped, lanes)
    for i in range(lanes.start, lanes.stop if d.has_mesh else 0):
        if lanes.live[i] and d.defined[i]:
            d.meshes[i].laid = False
            d.defined[i] = integrate_mesh(&d.meshes[i])


cdef inline double flushed(const Demand* d, int i, double amount) noexcept nogil:
    """Zero, for an amount of demand that only the least scale has made."""
    return pick((d.scale.value[i] == least_scale()) & (fabs(amount) < 1e-95), 0, amount)


cdef inline double to_quantity(const Demand* d, int i, double x) noexcept nogil:
    return flushed(d, i, d.location.value[i] + d.scale.value[i] * x)


cdef inline double to_point(const Demand* d, int i, double quantity) noexcept nogil:
    return (quantity - d.location.value[i]) / d.scale.value[i]


cdef inline double locate(const Demand* d, int i, double quantity, double side) noexcept nogil:
    """The same, but an atom within rounding error counts as below it (side 1) or above it (-1).

    Where X is demand itself, a whole number has no such error.
    """
    cdef double location = d.location.value[i], scale = d.scale.value[i]
    cdef double curve = pick(d.form.is_floored, d.unfloored.value[i], location)
    cdef double slack = 1e-15 * (fabs(quantity) + fabs(curve)) + 1e-300
    cdef bint exact = (curve == 0) & (scale == 1) & (side > 0)
    exact &= (quantity + 4503599627370496.0) - 4503599627370496.0 == quantity  # rounds, at 2^52
    # A density that spans few doubles is as good as an atom.
    exact |= (d.variable.atoms[i] == 0) & (scale * d.variable.spread[i] >= 1e-11 * fabs(curve))
    slack = pick(exact, 0, slack)
    slack = pick(scale == least_scale(), at_least(slack, 1e-98), slack)
    return (quantity - location + side * slack) / scale


cdef inline loop find_stock_factors(
    const Demand* d, Lanes lanes, const double* quantity, double* z
) noexcept nogil:
    """Writes every lane in the range."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        z[i] = (quantity[i] - d.location.value[i]) / pick(
            d.scale.value[i] == least_scale(), 1, d.scale.value[i]
        )
    for i in range(lanes.start, 0 if is_affine(d) else lanes.stop):
        if not is_curved(d):
            z[i] = d.form.to_stock_factor(d, i, z[i])
        elif lanes.live[i]:
            z[i] = invert_at(d.meshes[i].response, z[i]).value


cdef inline double from_stock_factor(const Demand* d, int i, double z) noexcept nogil:
    if is_curved(d):
        return respond_at(d.meshes[i].response, z).value
    return z if is_affine(d) else d.form.from_stock_factor(d, i, z)


cdef inline void move_to_levels(
    Demand* d, Lanes lanes, const Splits* level, const double* low, const double* high,
    bint minds_ties, Drift* drift, double* x, Tails* t,
) noexcept nogil:
    """`move_to_quantiles` for X. A search is made in the noise, where it needs no quadrature."""
    cdef const Noise* noise = &d.noise
    cdef int i
    if not is_curved(d) or noise.family.guess_is_exact or noise.family.atoms == ONLY_ATOMS:
        move_to_quantiles(d.variable, lanes, level, low, high, minds_ties, drift, x, t)
        return
    move_to_quantiles(noise, lanes, level, noise.low, noise.high, minds_ties, drift, x, t)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            x[i] = clamp(from_stock_factor(d, i, x[i]), low[i], high[i])
    tails_at(d.variable, lanes, x, t)
