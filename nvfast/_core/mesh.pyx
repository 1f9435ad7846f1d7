"""Knots across the distribution of X, with the losses at each.

The knots serve as the grid for searches over the order. Where a curved form or a smooth spectrum
leaves no closed form, they also hold running integrals, so that a loss anywhere costs one panel.
"""

from libc.math cimport INFINITY, fabs, nextafter, pow
from libc.stdlib cimport qsort, realloc

from . cimport codes
from .curves cimport Jet
from .distribution cimport Noise, Tail, from_above, from_below
from .forms cimport respond
from .item cimport Knot, Mesh, Node, tick
from .noise cimport quantile, tail
from .special cimport at_least, finite, kronrod_excess, kronrod_node, kronrod_weight, normal_sf
from .spectra cimport Split, distort, is_smooth, undistort

# Nodes lie at the quantiles with these normal scores, on both sides. The last leaves 1e-18 out.
cdef double[11] SCORES = [0, 0.35, 0.7, 1.1, 1.5, 2, 2.6, 3.4, 4.5, 6, 8.75]


cdef bint make_room(void** block, Py_ssize_t* room, Py_ssize_t count, size_t size) noexcept nogil:
    cdef void* larger
    if count < room[0]:
        return True
    larger = realloc(block[0], (2 * count + 64) * size)
    if larger != NULL:
        block[0] = larger
        room[0] = 2 * count + 64
    return larger != NULL


cdef void add_node(Item* item, double e, bint major) noexcept nogil:
    cdef Mesh* mesh = &item.mesh
    if not finite(e):
        item.fault = codes.OUT_OF_RANGE
    elif mesh.node_count < codes.MAX_ATOMS and make_room(
        <void**>&mesh.nodes, &mesh.node_room, mesh.node_count, sizeof(Node)
    ):
        mesh.nodes[mesh.node_count] = Node(e, major)
        mesh.node_count += 1
    else:
        item.fault = codes.TOO_MANY_ATOMS


cdef void add_family(Item* item, const Noise* n) noexcept nogil:
    cdef double sf, e, top = 1e-18
    cdef Py_ssize_t i
    if item.risk.seeking and is_smooth(&item.risk):  # the weight reaches far into the upper tail
        for i in range(3, 19, 3):
            top = at_least(undistort(&item.risk, 1 - pow(10, -i), pow(10, -i)).above, 1e-300)
            if not n.has_atoms:
                add_node(item, quantile(n, 1 - top, top), False)
    if n.kind == codes.EMPIRICAL:
        for i in range(n.size):
            add_node(item, n.table[i], True)
    elif n.kind == codes.POINT:
        add_node(item, n.mean, True)
    elif n.has_atoms:
        e = quantile(n, 1e-18, 1)
        top = quantile(n, 1, top)
        while e <= top and not item.fault:
            add_node(item, e, True)
            e += 1
    else:
        for i in range(11):
            sf = normal_sf(SCORES[i]) if i else 0.5
            add_node(item, quantile(n, sf, 1 - sf), i in (0, 5, 8, 10))
            add_node(item, quantile(n, 1 - sf, sf), i in (0, 5, 8, 10))
        if n.kind == codes.TRIANGULAR:
            add_node(item, n.b, True)


cdef int compare_nodes(const void* left, const void* right) noexcept nogil:
    return ((<Node*>left).e > (<Node*>right).e) - ((<Node*>left).e < (<Node*>right).e)


cdef bint lay_nodes(Item* item) noexcept nogil:
    """Sorted points that span the current noise and include its kinks and atoms."""
    cdef Mesh* mesh = &item.mesh
    cdef Noise* n = item.law.noise
    cdef Py_ssize_t i, kept = 0
    if mesh.nodes_of == n or item.fault:
        return not item.fault
    mesh.node_count = 0
    if n.kind == codes.MIXTURE:
        for i in range(n.size):
            add_family(item, &n.components[i])
    else:
        add_family(item, n)
    if mesh.node_count == 0 and not item.fault:
        item.fault = codes.OUT_OF_RANGE
    if item.fault:
        return False
    if n.kind == codes.MIXTURE or not n.only_atoms:
        qsort(mesh.nodes, mesh.node_count, sizeof(Node), compare_nodes)
    for i in range(1, mesh.node_count):
        if mesh.nodes[i].e > mesh.nodes[kept].e:
            kept += 1
            mesh.nodes[kept] = mesh.nodes[i]
        mesh.nodes[kept].major |= mesh.nodes[i].major
    mesh.nodes[kept].major = True
    mesh.node_count = kept + 1
    mesh.nodes_of = n
    tick(item, 2000 + mesh.node_count)
    return True


cdef Panel integrate(Item* item, double ea, double xa, double eb, double xb) noexcept nogil:
    """The 15-point Kronrod rule in the noise; exact where the noise has only atoms."""
    cdef Panel out = Panel(0, 0, 0, 0, 0, 0, 0)
    cdef Noise* n = item.law.noise
    cdef bint smooth = is_smooth(&item.risk)
    cdef double e = ea, weight = xb - xa, plain_error = 0, weighted_error = 0, excess = 0
    cdef Jet x = Jet(0.5 * (xa + xb), 1, 0)
    cdef Split w = Split(0, 0)
    cdef Tail t
    cdef int i
    for i in range(1 if n.only_atoms else 15):
        if not n.only_atoms:
            e = ea + (eb - ea) * kronrod_node(i)
            x = respond(item, e)
            weight = (eb - ea) * x.slope * kronrod_weight(i)
            excess = (eb - ea) * x.slope * kronrod_excess(i)
        tail(n, e, False, &t)
        out.below += weight * t.cdf
        out.above += weight * t.sf
        out.below_squared += 2 * weight * t.cdf * (xb - x.value)
        out.above_squared += 2 * weight * t.sf * (x.value - xa)
        plain_error += excess * t.cdf * t.sf
        if smooth:
            w = distort(&item.risk, t.cdf, t.sf)
            out.weighted_below += weight * w.below
            out.weighted_above += weight * w.above
            weighted_error += excess * w.below * w.above
    # The slope must also add up to the width, or the nodes have stepped over a steep rise.
    excess = at_least(fabs(out.below + out.above - (xb - xa)) - 1e-14 * (fabs(xa) + fabs(xb)), 0)
    out.error = fabs(plain_error) + fabs(weighted_error) + (excess if item.law.curved else 0)
    tick(item, 200)
    return out


cdef Knot* add_knot(Item* item, double e, double x, bint major) noexcept nogil:
    cdef Mesh* mesh = &item.mesh
    cdef Knot* knot
    if not make_room(<void**>&mesh.knots, &mesh.room, mesh.count, sizeof(Knot)):
        item.fault = codes.TOO_MANY_ATOMS
    if tick(item, 20) or not finite(x):
        item.fault = codes.OUT_OF_RANGE
    if item.fault:
        return NULL
    knot = &mesh.knots[mesh.count]
    mesh.count += 1
    knot.e, knot.x, knot.major = e, x, major
    tail(item.law.noise, e, not item.law.curved, &knot.tail)
    return knot


cdef void add_panel(Item* item, Node node, double tolerance, int depth) noexcept nogil:
    """Extend the mesh to the node, halving the panel until its rule is accurate.

    Each integral is parked in the knot that it accumulates towards.
    """
    cdef Py_ssize_t last = item.mesh.count - 1
    cdef Knot* left = &item.mesh.knots[last]
    cdef Knot* right
    cdef double x = at_least(respond(item, node.e).value, left.x)
    cdef double middle = 0.5 * (left.e + node.e)
    cdef Panel panel = integrate(item, left.e, left.x, node.e, x)
    if panel.error > tolerance and left.e < middle < node.e and depth < 60:
        if item.mesh.count > 4 * item.mesh.node_count + 20000:
            item.fault = codes.OUT_OF_RANGE
        if not item.fault:
            add_panel(item, Node(middle, False), tolerance, depth + 1)
        if not item.fault:
            add_panel(item, node, tolerance, depth + 1)
        return
    right = add_knot(item, node.e, x, node.major)
    if right == NULL:
        return
    left = &item.mesh.knots[last]
    right.weighted_leftover, left.weighted_shortage = panel.weighted_below, panel.weighted_above
    if item.law.curved:
        right.tail.leftover, right.tail.leftover_var = panel.below, panel.below_squared
        left.tail.shortage, left.tail.shortage_var = panel.above, panel.above_squared


cdef Py_ssize_t median_knot(const Mesh* mesh) noexcept nogil:
    cdef Py_ssize_t i = 0
    while i < mesh.count - 1 and mesh.knots[i].tail.cdf < 0.5:
        i += 1
    return i


cdef void accumulate_losses(Mesh* mesh) noexcept nogil:
    """Turn the parked integrals of a curved form into a Tail at each knot."""
    cdef Knot* k = mesh.knots
    cdef Py_ssize_t i, last = mesh.count - 1
    cdef double width, gap
    cdef Tail* t
    k[0].tail.leftover = k[0].tail.leftover_var = 0
    k[last].tail.shortage = k[last].tail.shortage_var = 0
    for i in range(last):
        t, width = &k[i].tail, k[i + 1].x - k[i].x
        k[i + 1].tail.leftover += t.leftover
        k[i + 1].tail.leftover_var += t.leftover_var + 2 * width * t.leftover
    for i in range(last, 0, -1):
        t, width = &k[i].tail, k[i].x - k[i - 1].x
        k[i - 1].tail.shortage += t.shortage
        k[i - 1].tail.shortage_var += t.shortage_var + 2 * width * t.shortage
    i = median_knot(mesh)
    gap = k[i].tail.shortage - k[i].tail.leftover
    mesh.mean = k[i].x + gap
    mesh.var = at_least(k[i].tail.leftover_var + k[i].tail.shortage_var - gap * gap, 0)
    for i in range(mesh.count):
        t, gap = &k[i].tail, k[i].x - mesh.mean
        if gap < 0:
            from_below(t, gap, mesh.var, t.leftover, t.leftover_var)
        else:
            from_above(t, gap, mesh.var, t.shortage, t.shortage_var)


cdef void accumulate_weighted(Item* item) noexcept nogil:
    cdef Mesh* mesh = &item.mesh
    cdef Knot* k = mesh.knots
    cdef Py_ssize_t i, last = mesh.count - 1
    cdef Tail t = k[0].tail
    # Beyond the ends the weight is taken as constant, which matters for heavy tails alone.
    k[0].weighted_leftover = k[last].weighted_shortage = 0
    if t.leftover > 0 < t.cdf:
        k[0].weighted_leftover = t.leftover * (distort(&item.risk, t.cdf, t.sf).below / t.cdf)
    t = k[last].tail
    if t.shortage > 0 < t.sf:
        k[last].weighted_shortage = t.shortage * (distort(&item.risk, t.cdf, t.sf).above / t.sf)
    for i in range(last):
        k[i + 1].weighted_leftover += k[i].weighted_leftover
        k[last - i - 1].weighted_shortage += k[last - i].weighted_shortage
    i = median_knot(mesh)
    mesh.weighted_mean = k[i].x + (k[i].weighted_shortage - k[i].weighted_leftover)


cdef bint tail_too_heavy(Item* item, double width) noexcept nogil:
    """Whether a risk-seeking spectrum puts visible weight beyond the last node."""
    cdef double top = item.mesh.nodes[item.mesh.node_count - 1].e, reach
    cdef Tail t
    if not (item.risk.seeking and is_smooth(&item.risk) and item.law.noise.high == INFINITY):
        return False
    tail(item.law.noise, top if item.law.noise.only_atoms else nextafter(top, -INFINITY), False, &t)
    reach = respond(item, top).value - respond(item, quantile(item.law.noise, 0.5, 0.5)).value
    return distort(&item.risk, t.cdf, t.sf).above * reach > 1e-8 * width


cdef double central_width(Item* item) noexcept nogil:
    """The range of X over the nodes that hold 2% to 98% of the noise: the scale for errors."""
    cdef Node* nodes = item.mesh.nodes
    cdef Py_ssize_t low = 0, high = item.mesh.node_count - 1
    cdef double first = quantile(item.law.noise, 0.02, 0.98)
    cdef double last = quantile(item.law.noise, 0.98, 0.02)
    while low < high and nodes[low + 1].e < first:
        low += 1
    while high > low and nodes[high - 1].e > last:
        high -= 1
    first = respond(item, nodes[low].e).value
    last = respond(item, nodes[high].e).value
    return fabs(last - first) + 1e-5 * fabs(last)


cdef bint build_mesh(Item* item) noexcept nogil:
    """Make the knots ready for the current price; False after a fault."""
    cdef Mesh* mesh = &item.mesh
    cdef bint integrals = item.law.curved or is_smooth(&item.risk)
    cdef double tolerance = 0
    cdef Node node
    cdef Py_ssize_t i
    if mesh.ready or not lay_nodes(item):
        return not item.fault
    mesh.count = 0
    if integrals:
        tolerance = 1e-10 * central_width(item)  # for the 7-point rule; the 15-point is far finer
        if tail_too_heavy(item, 1e10 * tolerance):
            item.fault = codes.HEAVY_TAIL
    for i in range(mesh.node_count):
        node = mesh.nodes[i]
        if i and integrals:
            add_panel(item, node, tolerance, 0)
        else:
            add_knot(item, node.e, respond(item, node.e).value, node.major)
        if item.fault:
            return False
    if item.law.curved:
        accumulate_losses(mesh)
    if is_smooth(&item.risk):
        accumulate_weighted(item)
    mesh.ready = True
    return not item.fault


cdef Py_ssize_t knot_below(const Item* item, double x) noexcept nogil:
    """The last knot at or below x, or -1."""
    cdef Py_ssize_t low = 0, high = item.mesh.count, middle
    while low < high:
        middle = (low + high) // 2
        if item.mesh.knots[middle].x <= x:
            low = middle + 1
        else:
            high = middle
    return low - 1
