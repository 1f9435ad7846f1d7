# The losses at any point, from the totals at a knot and a part of one panel.

from libc.math cimport NAN, fabs

from ...math.elementary cimport Jet, Split, at_least, at_most, clamp
from ...math.quadrature cimport Nodes
from ..response cimport invert_at, respond_at
from .mesh cimport FEW_KNOTS, Knot, Mesh, across_gap, has_only_atoms, knots_of, panel_of, sampler_of
from .panels cimport (
    Integrals,
    Panel,
    Responses,
    Sums,
    find_integrals,
    partial_rule,
    respond_on,
    sample_panel,
    sum_nodes,
    sum_panels,
)

cdef enum:
    MAX_HALVINGS = 12  # towards a knot; each leaves a quarter of the error at most


cdef struct Point:
    double z, x  # the noise, and the response to it


cdef inline Py_ssize_t knot_below(const Mesh* mesh, double x) noexcept nogil:
    """The last knot at or below x, or -1."""
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t start = 0, size = mesh.knots.size, half, count = 0, j
    while size > FEW_KNOTS:
        half = size >> 1
        start += half * (k[start + half].x <= x)
        size -= half
    for j in range(size):  # no comparison here waits for another
        count += k[start + j].x <= x
    return start + count - 1


cdef inline Jet noise_at(const Mesh* mesh, const Knot* left, double x) noexcept nogil:
    """The noise whose response is x, kept inside the panel that starts at the given knot; and the
    slope of the response there."""
    if has_only_atoms(mesh):
        return Jet(left.z, 1, 0)
    cdef Jet z = invert_at(mesh.response, x)
    z.value = left.z if x == left.x else clamp(z.value, left[0].z, left[1].z)
    return z


cdef inline bint keeps_digits(
    const Mesh* mesh, const Panel* panel, const Integrals* total, bint below, double rise
) noexcept nogil:
    """Whether a panel's error is negligible beside the totals at a point of it."""
    cdef double loss = total.below if below else total.above
    cdef double squared = total.below_squared if below else total.above_squared
    if mesh.risk != NULL:
        loss = at_most(loss, total.weighted_below if below else total.weighted_above)
    return panel.error <= 1e-10 * loss and (
        mesh.response == NULL or panel.error * rise <= 1e-9 * squared
    )


cdef inline void add_beyond(Integrals* total, const Integrals* far, double distance) noexcept nogil:
    """Add the losses that are counted from a point this far off."""
    total.below_squared += far.below_squared + 2 * distance * far.below
    total.above_squared += far.above_squared + 2 * distance * far.above
    total.below, total.above = total.below + far.below, total.above + far.above
    total.weighted_below += far.weighted_below
    total.weighted_above += far.weighted_above


cdef inline double integrate_anew(
    const Mesh* mesh, Point one, Point other, Integrals* out
) noexcept nogil:
    """Between two points. Returns the error, less the rounding of the probabilities."""
    cdef Panel* panel = &mesh.sampler.partial
    if other.z < one.z:
        one, other = other, one
    sample_panel(sampler_of(mesh), mesh.response, one.z, other.z, panel)
    sum_panels(panel, 1, mesh.response, mesh.risk != NULL, True)
    find_integrals(panel, &panel.sums, one.x, other.x, out)
    return panel.error - 1e-15 * (other.x - one.x)


cdef inline Integrals losses_from_new_nodes(
    const Mesh* mesh, const Knot* end, double x, double z, bint below
) noexcept nogil:
    """From a point to a knot, and beyond. The density may be singular near the knot, so what is
    left of the way is halved until its rule is accurate."""
    cdef Integrals total = Integrals(0, 0, 0, 0, 0, 0), own
    cdef Point near = Point(z, x), far
    cdef double error, loss = end.total.below if below else end.total.above
    cdef int halvings
    for halvings in range(MAX_HALVINGS + 1):
        far = Point(end.z, end.x)
        error = integrate_anew(mesh, near, far, &own)
        if halvings < MAX_HALVINGS and error > 1e-9 * (loss + (own.below if below else own.above)):
            far.z = 0.5 * (near.z + far.z)
            far.x = respond_at(mesh.response, far.z).value
            integrate_anew(mesh, near, far, &own)
        add_beyond(&total, &own, fabs(near.x - x))
        if far.z == end.z:
            break
        near, loss = far, loss + (own.below if below else own.above)
    add_beyond(&total, &end.total, fabs(end.x - x))
    return total


cdef inline Integrals losses_at(
    const Mesh* mesh, const Knot* left, double x, double z, bint below
) noexcept nogil:
    """The totals at a point of a panel. Only those on the given side are right.

    They come from the panel's own nodes if that keeps their digits, and otherwise from new ones.
    """
    cdef const Knot* end = left if below else left + 1
    cdef double width = fabs(x - end.x)
    cdef Integrals total
    cdef Panel* panel
    cdef Responses r
    cdef Nodes rule
    cdef Sums sums
    if has_only_atoms(mesh) or width == 0:
        total = across_gap(left, width)
        add_beyond(&total, &end.total, width)
        return total
    panel = panel_of(mesh, left)
    partial_rule(mesh.sampler, panel, z, below, rule)
    respond_on(panel, mesh.response, &r)
    sum_nodes(panel, &r, rule, mesh.risk != NULL, &sums)
    find_integrals(panel, &sums, at_most(x, end.x), at_least(x, end.x), &total)
    add_beyond(&total, &end.total, width)
    if keeps_digits(mesh, panel, &total, below, left[1].x - left[0].x):
        return total
    if not panel.is_coarse and mesh.knots.size < FEW_KNOTS:  # the next price will halve it
        (<Mesh*>mesh).checked_offset = NAN
    panel.is_coarse = True
    return losses_from_new_nodes(mesh, end, x, z, below)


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
