# Demand at a price, and the maps between an order, a point x of X, and a stock factor.

from libc.math cimport INFINITY, fabs

from ..lanes cimport Lanes, Row, flagged
from ..math.elementary cimport Split, at_least, finite, loop, pick
from ..noise.evaluate cimport prepare
from .form cimport Demand, is_affine, is_curved
from .mesh cimport (
    Knot,
    Mesh,
    integrate_mesh,
    knot_below,
    knots_of,
    lay_knots_once,
    losses_at,
    noise_at,
)
from .panels cimport Integrals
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
    slack = pick((d.variable.atoms[i] == 0) | exact, 0, slack)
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


cdef inline Split smooth_losses(const Mesh* mesh, double x) noexcept nogil:
    """E (x - X)+ and E (X - x)+ under a smooth spectrum's distorted cdf."""
    cdef Py_ssize_t j = knot_below(mesh, x)
    cdef const Knot* left = knots_of(mesh) + max(j, 0)
    cdef double gap = x - mesh.weighted_mean
    cdef Integrals own
    if j < 0 or j == mesh.knots.size - 1:
        return Split(at_least(gap, 0), at_least(-gap, 0))
    own = losses_at(mesh, left, x, noise_at(mesh, left, x).value, gap < 0)
    if gap < 0:
        return Split(own.weighted_below, own.weighted_below - gap)
    return Split(own.weighted_above + gap, own.weighted_above)
