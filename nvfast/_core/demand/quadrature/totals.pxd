# The running integrals at a mesh's knots, for the current response.

from libc.math cimport INFINITY, fabs

from ...math.elementary cimport at_least, finite, loop
from ...noise.evaluate cimport tail_at
from ..response cimport is_exponential, respond_at
from .far_tails cimport Distance, far_distance, reach_far_tails
from .mesh cimport (
    FEW_KNOTS,
    Knot,
    Mesh,
    across_gap,
    halve_panel,
    has_only_atoms,
    knots_of,
    lay_knots_once,
    median_knot,
    middle_width,
    panel_of,
    respond_at_knots,
)
from .panels cimport Integrals, Panel, find_integrals, sum_panels, unseen_area


cdef extern from *:
    # Of an exponential response's offset. It changes the integrands, and so their errors, by about
    # this share, which the test's margin covers.
    const double SMALL_SHIFT "0.2"


cdef inline Integrals own_integrals(const Knot* left, bint is_level) noexcept nogil:
    return across_gap(left, left[1].x - left[0].x) if is_level else left.total


cdef inline loop add_up(Knot* k, Py_ssize_t last, Integrals run, bint is_level) noexcept nogil:
    """From the losses beyond the ends. Those of a panel are held by the knot at its start."""
    cdef Integrals own
    cdef Py_ssize_t j
    for j in range(last, -1, -1):
        if j < last:
            own = own_integrals(k + j, is_level)
            run.above_squared += own.above_squared + 2 * (k[j + 1].x - k[j].x) * run.above
            run.above += own.above
            run.weighted_above += own.weighted_above
        k[j].total.above, k[j].total.above_squared = run.above, run.above_squared
        k[j].total.weighted_above = run.weighted_above
    for j in range(last + 1):
        if j < last:
            own = own_integrals(k + j, is_level)
        k[j].total.below, k[j].total.below_squared = run.below, run.below_squared
        k[j].total.weighted_below = run.weighted_below
        if j < last:
            run.below_squared += own.below_squared + 2 * (k[j + 1].x - k[j].x) * run.below
            run.below += own.below
            run.weighted_below += own.weighted_below


cdef inline void accumulate(Mesh* mesh) noexcept nogil:
    """Find the running totals at the knots, and from them the moments."""
    cdef Knot* k = knots_of(mesh)
    cdef Py_ssize_t last = mesh.knots.size - 1
    cdef Integrals run = Integrals(0, 0, 0, 0, 0, 0)
    cdef double gap
    # Beyond the ends the weight is taken as constant, which matters for heavy tails alone.
    if mesh.response == NULL and k[0].cdf > 0:
        run.weighted_below = tail_at(mesh.noise, mesh.lane, k[0].z).leftover * (
            k[0].weight_below / k[0].cdf
        )
    if mesh.response == NULL and k[last].sf > 0:
        run.weighted_above = tail_at(mesh.noise, mesh.lane, k[last].z).shortage
        run.weighted_above *= k[last].weight_above / k[last].sf
    add_up(k, last, run, has_only_atoms(mesh))
    k = <Knot*>median_knot(mesh)
    gap = k.total.above - k.total.below
    mesh.mean = k.x + gap
    mesh.variance = at_least(k.total.below_squared + k.total.above_squared - gap * gap, 0)
    mesh.weighted_mean = k.x + (k.total.weighted_above - k.total.weighted_below)


cdef inline double judge_tails(Mesh* mesh) noexcept nogil:
    """Note whether a spectrum weighs what lies beyond the knots. Returns the width of demand,
    against which errors are judged."""
    cdef double width = middle_width(mesh), beyond
    cdef Knot* k = knots_of(mesh) + mesh.knots.size - 1
    cdef int i = mesh.lane
    if mesh.response == NULL:  # a skewed noise may have its mean far outside that range
        width += tail_at(mesh.noise, i, mesh.noise.mean[i]).shortage
    # A mixture's outermost knot may be an atom, beyond the far tails of all its densities.
    if mesh.follows_far_tail and mesh.noise.high[i] == INFINITY and (
        has_only_atoms(mesh) or k.mass < 1e-15
    ):
        beyond = k.x - respond_at(mesh.response, mesh.noise.mean[i]).value
        beyond *= (k if k.sf > 0 or mesh.knots.size == 1 else k - 1).weight_above
        mesh.tail_too_heavy, width = beyond > 1e-8 * width, width + beyond
    k = knots_of(mesh)
    if mesh.follows_worst and mesh.noise.low[i] == -INFINITY and k.mass < 1e-15:
        beyond = respond_at(mesh.response, mesh.noise.mean[i]).value - k.x
        beyond *= (k if k.cdf > 0 or mesh.knots.size == 1 else k + 1).weight_below
        mesh.tail_too_heavy |= beyond > 1e-8 * width
    return width


cdef inline bint integrate_panels(Mesh* mesh, double width) noexcept nogil:
    """Leave each panel's losses at its knot, halving the panel until its rule is accurate."""
    cdef bint is_coarse
    cdef double centre = 0, variance = INFINITY, error
    cdef Distance far
    cdef Py_ssize_t j = 0
    cdef Panel* p
    cdef Knot* k
    if mesh.depth:  # then the variance may come from panels that add nothing to the mean
        centre, far = median_knot(mesh).x, far_distance(mesh)
        width, variance = width + far.mean, width * width + far.mean_square + 1e-300
    sum_panels(<Panel*>mesh.panels.data, mesh.panels.size, mesh.response, mesh.risk != NULL, True)
    while j < mesh.knots.size - 1:
        k = knots_of(mesh) + j
        p = panel_of(mesh, k)
        find_integrals(p, &p.sums, k[0].x, k[1].x, &k.total)
        error = p.error + unseen_area(p, k[0].x, k[1].x)
        p.error = error + 1e-12 * p.greatest * (k[1].x - k[0].x)  # with a partial rule's rounding
        # The error is that of the 7-point rule; the 15-point rule is far finer. Far in a tail one
        # panel may hold far more than the middle's width, and is judged against itself.
        error -= 1e-11 * p.sums.area
        if mesh.depth:  # an exponential turns the rounding of a node into a relative error
            error -= 1e-15 * fabs(k.z) * p.greatest * (k[1].x - k[0].x)
        # One that has been halved again and again lies at a singularity, where it is not finer.
        is_coarse = error > (1e-10 if p.halvings < 4 else 1e-13) * width
        is_coarse |= p.is_coarse and mesh.knots.size < FEW_KNOTS
        if mesh.depth:
            is_coarse |= error * at_least(k[1].x - centre, centre - k[0].x) > 1e-9 * variance
        if not (is_coarse and k[1].z - k[0].z > 1e-15 * fabs(k[0].z) + 1e-300):
            j += 1
        elif not halve_panel(mesh, j):
            mesh.laid = False
            return False
    return True


cdef inline void integrate_again(Mesh* mesh) noexcept nogil:
    """Without the test."""
    cdef Knot* k = knots_of(mesh)
    cdef const Panel* p
    cdef Py_ssize_t j
    sum_panels(<Panel*>mesh.panels.data, mesh.panels.size, mesh.response, mesh.risk != NULL, False)
    for j in range(mesh.knots.size - 1):
        p = panel_of(mesh, k + j)
        find_integrals(p, &p.sums, k[j].x, k[j + 1].x, &k[j].total)


cdef inline bint integrate_mesh(Mesh* mesh) noexcept nogil:
    """Find the totals for the current response."""
    cdef double width
    if not lay_knots_once(mesh):
        return False
    respond_at_knots(mesh)
    if is_exponential(mesh.response):
        if fabs(mesh.response.offset - mesh.checked_offset) < SMALL_SHIFT:
            integrate_again(mesh)
            accumulate(mesh)
            return finite(mesh.mean)
        if not reach_far_tails(mesh):
            return False
    width = judge_tails(mesh)
    if not has_only_atoms(mesh):
        if not integrate_panels(mesh, width):
            return False
        if is_exponential(mesh.response) and mesh.depth == 0:
            mesh.checked_offset = mesh.response.offset
    accumulate(mesh)
    return finite(mesh.mean)
