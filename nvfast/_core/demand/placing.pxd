# Demand at a price, and the maps between an order, a point x of X, and a stock factor.

from libc.math cimport INFINITY, fabs

from ..lanes cimport Lanes, first
from ..math.elementary cimport Split, at_least, finite, loop, pick
from ..math.quadrature cimport NODES
from ..noise.evaluate cimport prepare
from .form cimport Demand, is_affine, is_curved
from .mesh cimport (
    Integrals,
    Knot,
    Mesh,
    has_knots,
    integrate_mesh,
    invert_at,
    knot_below,
    knots_of,
    losses_at,
    respond_at,
)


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


cdef inline void place(Demand* d, Lanes lanes, const double* price) noexcept nogil:
    """Move to the prices. A demand with a mesh is one item, in lane 0."""
    cdef int i, j
    if is_curved(d):
        d.defined[0] = (
            has_knots(&d.mesh) and d.form.respond_to(d, price[0], knots_of(&d.mesh).z)
            and integrate_mesh(&d.mesh)
        )
        if d.defined[0]:
            prepare(&d.shaped, lanes)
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
    if d.has_mesh:
        for j in range(2):
            for i in range(NODES):
                d.shaped.parameter[j][i] = d.shaped.parameter[j][0]
        prepare(&d.shaped, first(NODES))
        d.mesh.laid = False
        d.defined[0] = d.defined[0] != 0 and integrate_mesh(&d.mesh)
    else:
        prepare(&d.shaped, lanes)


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
    cdef double slack = 1e-15 * (fabs(quantity) + fabs(location)) + 1e-300
    cdef bint exact = (location == 0) & (scale == 1) & (side > 0)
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
    if is_curved(d):
        z[0] = invert_at(&d.response, z[0])
    elif not is_affine(d):
        for i in range(lanes.start, lanes.stop):
            z[i] = d.form.to_stock_factor(d, i, z[i])


cdef inline double from_stock_factor(const Demand* d, int i, double z) noexcept nogil:
    if is_curved(d):
        return respond_at(&d.response, z).value
    return z if is_affine(d) else d.form.from_stock_factor(d, i, z)


cdef inline Split smooth_losses(Mesh* mesh, double x) noexcept nogil:
    """E (x - X)+ and E (X - x)+ under a smooth spectrum's distorted cdf."""
    cdef Py_ssize_t j = knot_below(mesh, x)
    cdef const Knot* left = knots_of(mesh) + max(j, 0)
    cdef double gap = x - mesh.weighted_mean
    cdef Integrals own
    if j < 0 or j == mesh.knots.size - 1:
        return Split(at_least(gap, 0), at_least(-gap, 0))
    own = losses_at(mesh, left, x, gap < 0)
    if gap < 0:
        return Split(own.weighted_below, own.weighted_below - gap)
    return Split(own.weighted_above + gap, own.weighted_above)
