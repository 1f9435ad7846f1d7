# Quadrature, where a curved form or a smooth spectrum leaves no closed form. Each lane has a mesh.
#
# Knots span the noise. The noise at each panel's nodes is found once, and only the response to it
# changes with the price. Running integrals at the knots make a loss anywhere cost part of one
# panel.

from libc.math cimport INFINITY, NAN, fabs, pow
from libc.string cimport memcpy, memmove

from ... cimport codes
from ...lanes cimport Row, Splits, first
from ...math.arrays cimport Array, resize
from ...math.elementary cimport Split, at_least, at_most, clamp
from ...math.quadrature cimport NODES, Nodes
from ...noise.evaluate cimport find_tails
from ...noise.family cimport LOSSES, ONLY_ATOMS, PROBABILITIES, Noise, Tails
from ...noise.inverses cimport quantile
from ...noise.landmarks cimport FAR_LEVELS, Landmark, find_landmarks
from ...risk.measure cimport Risk, Weights, kinks_of
from ..response cimport Response, respond_at
from .panels cimport Integrals, Panel, Sampler, sample_panel, spread_noise, spread_risk, sum_panels

cdef enum:
    FEW_KNOTS = 20  # up to which a panel is halved to spare later prices new nodes
    MAX_DEPTH = 4   # of the far tails


cdef struct Knot:
    double z, x  # the noise, and the response to it
    double cdf, sf, mass, weight_below, weight_above
    bint major
    Py_ssize_t panel  # the one that starts here
    Integrals total      # over all that lies below the knot, and all that lies above


cdef struct Mesh:
    const Noise* noise        # the block's
    const Risk* risk          # the block's, or NULL unless the spectrum is smooth
    int lane
    Sampler* sampler          # which all lanes share
    Response* response        # NULL where x is the noise itself
    Response own_response
    Array knots, panels
    Py_ssize_t most_knots
    Py_ssize_t first_knots    # after the first price at this depth; or 0
    bint follows_far_tail     # a risk seeker weighs probabilities too small to be told from zero
    bint follows_worst        # and so does a spectrum whose weight is unbounded
    int depth                 # how many of the far tails an exponential response needs
    double checked_offset     # of that response, when the panels last passed their test; or NaN
    bint laid
    int fault
    bint tail_too_heavy
    double mean, variance, weighted_mean
    double least, most  # the responses at the ends of the support
    Split bulk[<int>codes.MAX_COMPONENTS]


cdef inline Knot* knots_of(const Mesh* mesh) noexcept nogil:
    return <Knot*>mesh.knots.data


cdef inline Panel* panel_of(const Mesh* mesh, const Knot* left) noexcept nogil:
    return <Panel*>mesh.panels.data + left.panel


cdef inline bint has_only_atoms(const Mesh* mesh) noexcept nogil:
    return mesh.noise.atoms[mesh.lane] == ONLY_ATOMS


cdef inline Sampler* sampler_of(const Mesh* mesh) noexcept nogil:
    """The sampler, holding this mesh's item."""
    cdef Sampler* s = mesh.sampler
    cdef const Noise* base = mesh.noise.base
    cdef int j
    if s.owner == <const void*>mesh:
        return s
    s.owner, s.has_spectrum = mesh, mesh.risk != NULL
    # Far tails are exact only where the losses are asked for.
    s.needs = PROBABILITIES
    if mesh.follows_far_tail or mesh.follows_worst or mesh.depth:
        s.needs = LOSSES
    spread_noise(&s.noise, mesh.noise, mesh.lane)
    for j in range(mesh.noise.component_count):
        spread_noise(&s.noise.components[j], &mesh.noise.components[j], mesh.lane)
        s.noise.components[j].bulk = mesh.bulk[j]
    if base != NULL:
        spread_noise(&s.base, base, mesh.lane)
        for j in range(base.component_count):
            spread_noise(&s.base.components[j], &base.components[j], mesh.lane)
        s.noise.base = &s.base
    if s.has_spectrum:
        spread_risk(&s.risk, mesh.risk, mesh.lane)
    return s


cdef inline Integrals across_gap(const Knot* left, double width) noexcept nogil:
    """The losses between two atoms, where the cdf is level."""
    return Integrals(
        width * left.cdf, width * left.sf, width * width * left.cdf, width * width * left.sf,
        width * left.weight_below, width * left.weight_above,
    )


cdef inline void describe_knots(Mesh* mesh, Knot* knots, int count) noexcept nogil:
    """Fill in the noise at up to NODES knots."""
    cdef Row z
    cdef Sampler* s = sampler_of(mesh)
    cdef Tails* t = &s.tails
    cdef Weights* w = &s.weights
    cdef bint has_atoms = s.noise.has_points
    cdef int j
    for j in range(count):
        z[j], w.below[j], w.above[j] = knots[j].z, 0, 0
    find_tails(&s.noise, first(count), z, LOSSES if has_atoms else s.needs, t)
    if s.has_spectrum:
        s.risk.measure.distort(&s.risk, first(count), t.cdf, t.sf, w)
    for j in range(count):
        knots[j].cdf, knots[j].sf, knots[j].mass = t.cdf[j], t.sf[j], t.mass[j] if has_atoms else 0
        knots[j].weight_below, knots[j].weight_above = w.below[j], w.above[j]


cdef inline void sample_between(Mesh* mesh, const Knot* left) noexcept nogil:
    cdef Panel* p = panel_of(mesh, left)
    sample_panel(sampler_of(mesh), mesh.response, left[0].z, left[1].z, p)
    p.greatest = left[0].sf if p.is_upper else left[1].cdf
    p.greatest += left[0].weight_above if p.is_weighted_upper else left[1].weight_below


cdef inline bint add_panel(Mesh* mesh, Knot* left) noexcept nogil:
    left.panel = mesh.panels.size
    if not resize(&mesh.panels, left.panel + 1, sizeof(Panel)):
        return False
    sample_between(mesh, left)
    panel_of(mesh, left).halvings = 0
    return True


cdef inline double tail_left_out(int depth) noexcept nogil:
    """Demand below 1e-100 counts as none, so the last of these is deep enough."""
    cdef double[MAX_DEPTH + 1] tails = [1e-18, 1e-28, 1e-45, 1e-70, 1e-110]
    return tails[depth]


cdef inline int far_levels(const Mesh* mesh, Splits* far) noexcept nogil:
    """Where the weight beyond falls to 1e-3, 1e-6 and so on. Either tail may hold the worst."""
    cdef int count = 3 * FAR_LEVELS if mesh.follows_worst else FAR_LEVELS * mesh.follows_far_tail
    cdef int j
    if count == 0:
        return 0
    for j in range(FAR_LEVELS):
        far.above[j] = far.below[FAR_LEVELS + j] = pow(10, -3 * (j + 1))
        far.below[j] = far.above[FAR_LEVELS + j] = 1 - far.above[j]
    mesh.risk.measure.undistort(&sampler_of(mesh).risk, first(2 * FAR_LEVELS), far)
    for j in range(2 * FAR_LEVELS):
        far.below[j], far.above[j] = at_least(far.below[j], 1e-300), at_least(far.above[j], 1e-300)
    for j in range(FAR_LEVELS, 2 * FAR_LEVELS):
        far.below[FAR_LEVELS + j], far.above[FAR_LEVELS + j] = far.above[j], far.below[j]
    return count


cdef inline int weighty_levels(const Mesh* mesh, Splits* levels) noexcept nogil:
    cdef const double* kinks
    cdef int count = far_levels(mesh, levels), j
    for j in range(max(mesh.depth - 2, 1), mesh.depth + 1):  # three pairs fill the row at most
        levels.below[count] = levels.above[count + 1] = tail_left_out(j)
        levels.above[count] = levels.below[count + 1] = 1
        count += 2
    for j in range(kinks_of(mesh.risk, mesh.lane, &kinks)):
        levels.below[count], levels.above[count] = kinks[j], 1 - kinks[j]
        count += 1
    return count


cdef inline int lay_knots(Mesh* mesh) noexcept nogil:
    """Returns a codes.Fault, or 0."""
    cdef Array* marks = &mesh.sampler.marks
    cdef const Noise* part
    cdef Splits levels
    cdef Py_ssize_t j, count
    cdef Knot* knots
    cdef double far = tail_left_out(mesh.depth)
    cdef int i = mesh.lane, fault
    for j in range(mesh.noise.component_count):
        part = &mesh.noise.components[j]
        mesh.bulk[j] = Split(quantile(part, i, far, 1), quantile(part, i, 1, far))
    mesh.sampler.owner, mesh.checked_offset = NULL, NAN
    fault = find_landmarks(mesh.noise, i, True, &levels, weighty_levels(mesh, &levels), marks)
    count, mesh.panels.size, mesh.most_knots = marks.size, 0, 4 * marks.size + 4000
    if fault or not resize(&mesh.knots, count, sizeof(Knot)):
        return fault or <int>codes.TOO_MANY_ATOMS
    knots = knots_of(mesh)
    for j in range(count):
        knots[j].z, knots[j].major = (<Landmark*>marks.data)[j].z, (<Landmark*>marks.data)[j].major
    for j in range((count + NODES - 1) // NODES):
        describe_knots(mesh, knots + j * NODES, <int>min(count - j * NODES, NODES))
    for j in range(0 if has_only_atoms(mesh) else count - 1):
        if not add_panel(mesh, knots + j):
            return codes.TOO_MANY_ATOMS
    return 0


cdef inline bint lay_knots_once(Mesh* mesh) noexcept nogil:
    if not mesh.laid:
        mesh.fault, mesh.laid = lay_knots(mesh), True
    return mesh.fault == 0


cdef inline bint halve_panel(Mesh* mesh, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t count = mesh.knots.size
    cdef Knot* k
    if count > mesh.most_knots or not resize(&mesh.knots, count + 1, sizeof(Knot)):
        return False
    k = knots_of(mesh) + j
    memmove(k + 2, k + 1, (count - j - 1) * sizeof(Knot))
    k[1].z, k[1].major = 0.5 * (k[0].z + k[2].z), False
    k[1].x = clamp(respond_at(mesh.response, k[1].z).value, k[0].x, k[2].x)
    describe_knots(mesh, k + 1, 1)
    sample_between(mesh, k)
    if not add_panel(mesh, k + 1):
        return False
    panel_of(mesh, k).halvings += 1
    panel_of(mesh, k + 1).halvings = panel_of(mesh, k).halvings
    sum_panels(panel_of(mesh, k), 1, mesh.response, mesh.risk != NULL, True)
    sum_panels(panel_of(mesh, k + 1), 1, mesh.response, mesh.risk != NULL, True)
    return True


cdef inline void respond_at_knots(Mesh* mesh) noexcept nogil:
    """Set each knot's x, and the range of the response."""
    cdef Knot* k = knots_of(mesh)
    cdef Py_ssize_t size = mesh.knots.size, start = 0, count, j
    cdef Nodes z, x, slope
    cdef double last = -INFINITY
    while start < size:
        count = min(size - start, NODES - 2)
        z[0], z[1] = mesh.noise.low[mesh.lane], mesh.noise.high[mesh.lane]
        for j in range(NODES - 2):
            z[j + 2] = k[start + min(j, count - 1)].z
        if mesh.response != NULL:
            mesh.response.respond(mesh.response, NODES, z, x, slope)
        else:
            memcpy(x, z, sizeof(Nodes))
        for j in range(count):
            k[start + j].x = last = at_least(x[j + 2], last)
        start += count
    mesh.least, mesh.most = at_most(k[0].x, x[0]), at_least(last, x[1])


cdef inline const Knot* median_knot(const Mesh* mesh) noexcept nogil:
    cdef const Knot* k = knots_of(mesh)
    while k.cdf < 0.5 and k < knots_of(mesh) + mesh.knots.size - 1:
        k += 1
    return k


cdef inline double middle_width(const Mesh* mesh) noexcept nogil:
    """The range of x over at least the middle 96% of the noise."""
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t low = 0, high = mesh.knots.size - 1
    while low < high and k[low + 1].cdf < 0.02:
        low += 1
    while high > low and k[high - 1].sf < 0.02:
        high -= 1
    return k[high].x - k[low].x + 1e-5 * fabs(k[high].x) + 1e-200
