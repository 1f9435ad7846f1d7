# Quadrature, where a curved form or a smooth spectrum leaves no closed form. Each lane has a mesh.
#
# Knots span the noise. The noise at each panel's nodes is found once, and only the response to it
# changes with the price. Running integrals at the knots make a loss anywhere cost part of one
# panel.

from libc.math cimport INFINITY, exp, fabs, log, pow
from libc.string cimport memcpy, memmove

from .. cimport codes
from ..lanes cimport Row, Splits, first
from ..math.arrays cimport Array, resize
from ..math.elementary cimport Jet, Split, at_least, at_most, clamp, finite
from ..math.quadrature cimport KRONROD_W, NODES, Nodes
from ..noise.evaluate cimport find_tails, tail_at
from ..noise.family cimport LOSSES, ONLY_ATOMS, PROBABILITIES, Noise, Tail, Tails
from ..noise.inverses cimport quantile
from ..noise.landmarks cimport FAR_LEVELS, Landmark, find_landmarks
from ..risk.measure cimport Risk, Weights, kinks_of
from .panels cimport (
    Integrals,
    Panel,
    Responses,
    Sampler,
    Sums,
    find_integrals,
    partial_rule,
    respond_on,
    sample_panel,
    spread_noise,
    spread_risk,
    sum_nodes,
    sum_panels,
    unseen_area,
)
from .response cimport Response, invert_at, is_exponential, respond_at


cdef enum:
    FEW_KNOTS = 20  # up to which a panel is halved to spare later prices new nodes
    MAX_DEPTH = 4   # of the far tails
    SATURATED = 40  # this far above its offset, an exponential response has stopped rising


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
    Split bulk[<int>codes.MAX_COMPONENTS]
    Array knots, panels
    Py_ssize_t most_knots
    bint follows_far_tail     # a risk seeker weighs probabilities too small to be told from zero
    bint follows_worst        # and so does a spectrum whose weight is unbounded
    int depth                 # how many of the far tails an exponential response needs
    bint laid
    int fault
    bint tail_too_heavy
    double mean, variance, weighted_mean
    Split remembered_level  # every price asks for the same quantile of a service level
    double remembered_quantile
    double least, most  # the responses at the ends of the support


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
    """The same between two atoms, where the cdf is level."""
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
    mesh.sampler.owner = NULL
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
    sum_panels(panel_of(mesh, k), 1, mesh.response, mesh.risk != NULL)
    sum_panels(panel_of(mesh, k + 1), 1, mesh.response, mesh.risk != NULL)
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


cdef inline void accumulate(Mesh* mesh) noexcept nogil:
    """Turn the losses of each panel, held by the knot at its start, into running totals."""
    cdef Knot* k = knots_of(mesh)
    cdef Py_ssize_t j, last = mesh.knots.size - 1
    cdef Integrals run = Integrals(0, 0, 0, 0, 0, 0), own
    cdef double gap
    # Beyond the ends the weight is taken as constant, which matters for heavy tails alone.
    if mesh.response == NULL and k[0].cdf > 0:
        run.weighted_below = tail_at(mesh.noise, mesh.lane, k[0].z).leftover * (
            k[0].weight_below / k[0].cdf
        )
    if mesh.response == NULL and k[last].sf > 0:
        run.weighted_above = tail_at(mesh.noise, mesh.lane, k[last].z).shortage
        run.weighted_above *= k[last].weight_above / k[last].sf
    k[last].total = run
    for j in range(last - 1, -1, -1):
        k[j].total.above_squared += run.above_squared + 2 * (k[j + 1].x - k[j].x) * run.above
        k[j].total.above += run.above
        k[j].total.weighted_above += run.weighted_above
        run.above, run.above_squared = k[j].total.above, k[j].total.above_squared
        run.weighted_above = k[j].total.weighted_above
    for j in range(last + 1):
        own = k[j].total
        k[j].total.below, k[j].total.below_squared = run.below, run.below_squared
        k[j].total.weighted_below = run.weighted_below
        run.below_squared += own.below_squared + 2 * (k[min(j + 1, last)].x - k[j].x) * run.below
        run.below += own.below
        run.weighted_below += own.weighted_below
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


cdef inline Split far_moments(const Mesh* mesh) noexcept nogil:
    """For an exponential response: at most the mean distance from the median, and its mean square.
    They count only the outcomes beyond the offset, where the response is at half its range."""
    cdef Tail t = tail_at(mesh.noise, mesh.lane, mesh.response.offset)
    cdef double gap = fabs(0.5 * mesh.response.size - median_knot(mesh).x)
    return Split(at_most(t.cdf, t.sf) * gap, at_most(t.cdf, t.sf) * gap * gap)


cdef inline bint integrate_panels(Mesh* mesh, double width) noexcept nogil:
    """Leave each panel's losses at its knot, halving the panel until its rule is accurate."""
    cdef bint is_coarse
    cdef double centre = 0, variance = INFINITY, error
    cdef Split far
    cdef Py_ssize_t j = 0
    cdef Panel* p
    cdef Knot* k
    if mesh.depth:  # then the variance may come from panels that add nothing to the mean
        centre, far = median_knot(mesh).x, far_moments(mesh)
        width, variance = width + far.below, width * width + far.above + 1e-300
    sum_panels(<Panel*>mesh.panels.data, mesh.panels.size, mesh.response, mesh.risk != NULL)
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
        is_coarse = error > 1e-10 * width or (p.is_coarse and mesh.knots.size < FEW_KNOTS)
        if mesh.depth:
            is_coarse |= error * at_least(k[1].x - centre, centre - k[0].x) > 1e-9 * variance
        if not (is_coarse and k[1].z - k[0].z > 1e-15 * fabs(k[0].z) + 1e-300):
            j += 1
        elif not halve_panel(mesh, j):
            mesh.laid = False
            return False
    return True


cdef inline int depth_needed(const Mesh* mesh) noexcept nogil:
    """The tails that are left out must not add 1e-10 of the variance, even at the far ends of the
    response's range. Then they add less than that share of the mean."""
    cdef double deviation = 0.1 * middle_width(mesh), room = mesh.most - mesh.least, variance
    cdef int depth = 0
    if tail_left_out(0) * room * room <= 1e-10 * deviation * deviation or (
        has_only_atoms(mesh) and finite(mesh.noise.high[mesh.lane])
    ):
        return 0
    variance = deviation * deviation + far_moments(mesh).above
    while depth < MAX_DEPTH and tail_left_out(depth) * room * room > 1e-10 * variance:
        depth += 1
    return depth


cdef inline void hold_offset(Mesh* mesh) noexcept nogil:
    """Where a tail is so long that mean demand would come from beyond the deepest knot, let demand
    fall no further. It is then far below any amount that counts, but still has its proportions, on
    which a fill rate depends."""
    cdef double last = knots_of(mesh)[mesh.knots.size - 1].z
    cdef Response* response = mesh.response
    if last - median_knot(mesh).z > log(1e-10 / tail_left_out(MAX_DEPTH)):
        response.offset = at_most(response.offset, last - SATURATED)
        response.exp_offset = exp(response.offset)


cdef inline bint reach_far_tails(Mesh* mesh) noexcept nogil:
    """Lay the knots as deep as an exponential response needs. Far tails are kept for one price."""
    cdef int depth = depth_needed(mesh)
    if depth == 0 and mesh.depth == 0:
        return True
    mesh.depth, mesh.laid = depth, False
    if not lay_knots_once(mesh):
        return False
    if depth == MAX_DEPTH:
        hold_offset(mesh)
    respond_at_knots(mesh)
    return True


cdef inline bint integrate_mesh(Mesh* mesh) noexcept nogil:
    """Find the totals for the current response."""
    cdef double width
    cdef Py_ssize_t j
    cdef Knot* k
    if not lay_knots_once(mesh):
        return False
    respond_at_knots(mesh)
    if is_exponential(mesh.response) and not reach_far_tails(mesh):
        return False
    width, k = judge_tails(mesh), knots_of(mesh)
    if has_only_atoms(mesh):
        for j in range(mesh.knots.size - 1):
            k[j].total = across_gap(k + j, k[j + 1].x - k[j].x)
    elif not integrate_panels(mesh, width):
        return False
    accumulate(mesh)
    return finite(mesh.mean)


cdef inline Py_ssize_t knot_below(const Mesh* mesh, double x) noexcept nogil:
    """The last knot at or below x, or -1."""
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t start = 0, size = mesh.knots.size, half
    while size > 1:
        half = size >> 1
        start += half * (k[start + half].x <= x)
        size -= half
    return start - (not k[start].x <= x)


cdef inline Jet noise_at(const Mesh* mesh, const Knot* left, double x) noexcept nogil:
    """The noise whose response is x, kept inside the panel that starts at the given knot; and the
    slope of the response there."""
    if has_only_atoms(mesh):
        return Jet(left.z, 1, 0)
    cdef Jet z = invert_at(mesh.response, x)
    z.value = left.z if x == left.x else clamp(z.value, left[0].z, left[1].z)
    return z


cdef inline bint keeps_digits(
    const Mesh* mesh, const Integrals* own, const Integrals* beyond, bint below, double error
) noexcept nogil:
    cdef double loss = own.below + beyond.below if below else own.above + beyond.above
    cdef double weighted = own.weighted_below + beyond.weighted_below
    if not below:
        weighted = own.weighted_above + beyond.weighted_above
    return error <= 1e-10 * (loss if mesh.risk == NULL else at_most(loss, weighted))


cdef inline Integrals losses_at(
    const Mesh* mesh, const Knot* left, double x, double z, bint below
) noexcept nogil:
    """The totals at a point of a panel. Only those on the given side are right.

    They come from the panel's own nodes if that keeps their digits, and otherwise from new ones.
    """
    cdef const Knot* end = left if below else left + 1
    cdef double width = fabs(x - end.x), low = at_most(x, end.x), high = at_least(x, end.x)
    cdef Integrals own = across_gap(left, width)
    cdef Panel* panel
    cdef Responses r
    cdef Nodes rule
    cdef Sums sums
    if not has_only_atoms(mesh) and width > 0:
        panel = panel_of(mesh, left)
        partial_rule(mesh.sampler, panel, z, below, rule)
        respond_on(panel, mesh.response, &r)
        sum_nodes(panel, &r, rule, mesh.risk != NULL, &sums)
        find_integrals(panel, &sums, low, high, &own)
        if not keeps_digits(mesh, &own, &end.total, below, panel.error):
            panel.is_coarse = True
            panel = &mesh.sampler.partial
            sample_panel(
                sampler_of(mesh), mesh.response, left.z if below else z, z if below else end.z,
                panel,
            )
            respond_on(panel, mesh.response, &r)
            sum_nodes(panel, &r, KRONROD_W, mesh.risk != NULL, &sums)
            find_integrals(panel, &sums, low, high, &own)
    return Integrals(
        own.below + end.total.below, own.above + end.total.above,
        own.below_squared + end.total.below_squared + 2 * width * end.total.below,
        own.above_squared + end.total.above_squared + 2 * width * end.total.above,
        own.weighted_below + end.total.weighted_below,
        own.weighted_above + end.total.weighted_above,
    )
