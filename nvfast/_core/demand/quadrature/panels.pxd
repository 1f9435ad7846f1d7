# One panel of a mesh: the noise at the nodes of the Kronrod rule, and the integrals over them.
#
# A block has an item in each lane, but a panel wants a node in each. So a Sampler holds a copy of
# one item's noise and measure in its first NODES lanes, and a panel is one vector call to each.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ...call cimport PARAMETERS
from ...lanes cimport EVERY_LANE, LANES, fill_row, first
from ...math.arrays cimport Array
from ...math.elementary cimport at_least, at_most, exp, loop
from ...math.quadrature cimport KRONROD_W, KRONROD_X, NODES, Nodes
from ...noise.evaluate cimport find_tails
from ...noise.family cimport CONSTANTS, Noise, Tails
from ...risk.measure cimport Risk, Weights
from ..response cimport Response, is_exponential


cdef extern from "panels.h" nogil:
    double area "nv_area"(const double* rule, const double* slope, const double* value)
    double moment "nv_moment"(
        const double* rule, const double* slope, const double* value, const double* x, double origin
    )
    double area_error "nv_area_error"(const double* slope, const double* value)
    void polynomials_at "nv_polynomials_at"(const double* table, double u, double* out)

cdef enum:
    ORDER = NODES - 1   # the nodes that count; the last only fills a vector
    MAX_EXPONENT = 300  # below which the exponentials of two numbers have a ratio within range


cdef struct Integrals:
    # Integrals in x of the cdf and the sf, of twice those times the distance from the far end, and
    # of the distorted cdf and sf.
    double below, above, below_squared, above_squared, weighted_below, weighted_above


cdef struct Sums:  # by some rule over the nodes of a panel, for its smaller tail
    double area, weighted_area
    double moment, origin  # about the response at the node next to the tail's inner end


cdef struct Panel:
    # Of the cdf and the sf it keeps the smaller, and so of the distorted pair. The integral of the
    # other is what that one leaves of the width.
    double low, high, inverse_width
    double error  # of an integral of the polynomial through the nodes, over any part of it
    double greatest  # of those two tails together, which bounds what an unseen rise can add
    int halvings     # that have led to it
    bint is_upper, is_weighted_upper  # whether each is the sf
    bint has_exp    # whether the nodes hold exp(z) in place of z
    bint is_coarse  # the error was too great for some point
    Sums sums       # by the Kronrod rule, at the current price
    double rise     # of the response, by that rule
    Nodes nodes, tail, weighted_tail


cdef struct Responses:  # at the nodes of a panel, at the current price
    Nodes x, slope


cdef struct Sampler:
    Noise noise, base
    Risk risk
    const void* owner  # the mesh whose item they hold
    bint has_spectrum
    int needs
    Tails tails  # at the nodes or knots in hand
    Weights weights
    Array marks
    Panel partial
    # The coefficient of u^k in the integral of each node's Lagrange polynomial from the lower end
    # of a panel, which is u = -1, to u. The upper end is u = 1.
    Nodes primitives[NODES]


cdef inline void spread(double* row, const double* source, int i) noexcept nogil:
    cdef double value = source[i]
    cdef int j
    for j in range(NODES):
        row[j] = value


cdef inline void spread_noise(Noise* to, const Noise* n, int i) noexcept nogil:
    """Put one lane of a noise, but not of its components, into the first NODES lanes of another."""
    cdef int j
    to.family, to.width, to.needs, to.context = n.family, n.width, n.needs, n.context
    to.component_count, to.bulk, to.base, to.spare = n.component_count, n.bulk, NULL, n.spare
    to.is_moderate, to.has_points = False, n.atoms[i] != 0
    for j in range(PARAMETERS):
        spread(to.parameter[j], n.parameter[j], i)
    for j in range(CONSTANTS):
        spread(to.constant[j], n.constant[j], i)
    for j in range(NODES):
        to.table[j], to.levels[j] = n.table[i], n.levels[i]
    spread(to.mean, n.mean, i)
    spread(to.variance, n.variance, i)
    spread(to.spread, n.spread, i)
    spread(to.low, n.low, i)
    spread(to.high, n.high, i)
    spread(to.atoms, n.atoms, i)
    spread(to.weight, n.weight, i)


cdef inline void spread_risk(Risk* to, const Risk* risk, int i) noexcept nogil:
    """The same for what a smooth spectrum reads, and into every lane."""
    cdef int j
    to.measure, to.width, to.step_count = risk.measure, risk.width, 0
    for j in range(PARAMETERS):
        fill_row(to.parameter[j], risk.parameter[j][i])
    for j in range(LANES):
        to.table[j] = risk.table[i]
    fill_row(to.spectral, risk.spectral[i])
    fill_row(to.seeking, risk.seeking[i])
    fill_row(to.non_monotone, risk.non_monotone[i])
    fill_row(to.unbounded_weight, risk.unbounded_weight[i])


cdef inline void find_primitives(Nodes* primitives) noexcept nogil:
    cdef Nodes* basis = primitives + 1
    cdef double node, factor
    cdef int j, k, m
    memset(primitives, 0, NODES * sizeof(Nodes))
    for j in range(ORDER):
        basis[0][j] = 1
    for m in range(ORDER):  # multiply each polynomial but the m-th by (u - u_m) / (u_j - u_m)
        node = 2 * KRONROD_X[m] - 1
        for j in range(ORDER):
            if j != m:
                factor = 0.5 / (KRONROD_X[j] - KRONROD_X[m])
                for k in range(min(m + 1, ORDER - 1), 0, -1):
                    basis[k][j] = (basis[k - 1][j] - node * basis[k][j]) * factor
                basis[0][j] *= -node * factor
    for k in range(1, NODES):
        for j in range(ORDER):
            primitives[k][j] *= 0.5 / k
            primitives[0][j] += primitives[k][j] if k % 2 else -primitives[k][j]


cdef inline void open_sampler(Sampler* s, Noise* components) noexcept nogil:
    s.noise.components = s.base.components = components  # only one of the two has any
    s.owner, s.marks = NULL, Array(NULL, 0, 0)
    find_primitives(s.primitives)


cdef inline void place_nodes(const Panel* p, double* z) noexcept nogil:
    cdef double low = p.low, width = p.high - p.low
    cdef int j
    for j in range(NODES):
        z[j] = low + width * KRONROD_X[j]


cdef inline loop exponentiate(double* nodes) noexcept nogil:
    cdef int i
    for i in range(NODES):
        nodes[i] = exp(nodes[i])


cdef inline bint keep_smaller(const double* below, const double* above, double* out) noexcept nogil:
    """By the middle node. Returns whether that is the upper tail."""
    cdef bint is_upper = above[ORDER // 2] < below[ORDER // 2]
    memcpy(out, above if is_upper else below, sizeof(Nodes))
    return is_upper


cdef inline void sample_panel(
    Sampler* s, const Response* response, double low, double high, Panel* p
) noexcept nogil:
    p.low, p.high, p.is_coarse, p.is_weighted_upper = low, high, False, False
    p.inverse_width = 1 / (high - low)
    place_nodes(p, p.nodes)
    find_tails(&s.noise, first(NODES), p.nodes, s.needs, &s.tails)
    p.is_upper = keep_smaller(s.tails.cdf, s.tails.sf, p.tail)
    if s.has_spectrum:
        s.risk.measure.distort(&s.risk, first(NODES), s.tails.cdf, s.tails.sf, &s.weights)
        p.is_weighted_upper = keep_smaller(s.weights.below, s.weights.above, p.weighted_tail)
    p.has_exp = is_exponential(response) and at_least(-low, high) < MAX_EXPONENT
    if p.has_exp:
        exponentiate(p.nodes)


cdef inline void respond_on(const Panel* p, const Response* r, Responses* out) noexcept nogil:
    cdef Nodes z
    if r == NULL:
        memcpy(out.x, p.nodes, sizeof(Nodes))
        memcpy(out.slope, EVERY_LANE, sizeof(Nodes))
    elif p.has_exp and fabs(r.offset) < MAX_EXPONENT:
        r.respond_to_exp(r, p.nodes, out.x, out.slope)
    else:
        place_nodes(p, z)
        r.respond(r, NODES, z, out.x, out.slope)


cdef inline void partial_rule(
    const Sampler* s, const Panel* p, double z, bint below, double* rule
) noexcept nogil:
    """The weights that integrate the polynomial through the nodes from an end of the panel to z."""
    cdef int j
    polynomials_at(s.primitives[0], 2 * (z - p.low) * p.inverse_width - 1, rule)
    for j in range(0 if below else NODES):
        rule[j] = KRONROD_W[j] - rule[j]


cdef inline void sum_nodes(
    const Panel* p, const Responses* r, const double* rule, bint has_spectrum, Sums* out
) noexcept nogil:
    """By a rule on [0, 1] in the noise."""
    cdef double width = p.high - p.low, origin = r.x[0 if p.is_upper else ORDER - 1]
    out.area, out.origin = width * area(rule, r.slope, p.tail), origin
    out.moment = width * moment(rule, r.slope, p.tail, r.x, origin)
    out.weighted_area = width * area(rule, r.slope, p.weighted_tail) if has_spectrum else 0


cdef inline loop sum_panels(
    Panel* panels, Py_ssize_t count, const Response* response, bint has_spectrum, bint with_errors
) noexcept nogil:
    """Whole panels, perhaps with the error of the embedded 7-point rule. They do not wait for one
    another, so the processor overlaps them."""
    cdef Responses r
    cdef Panel* p
    cdef Py_ssize_t j
    for j in range(count):
        p = panels + j
        respond_on(p, response, &r)
        sum_nodes(p, &r, KRONROD_W, has_spectrum, &p.sums)
        if with_errors:
            p.rise = (p.high - p.low) * area(KRONROD_W, r.slope, EVERY_LANE)
            p.error = (p.high - p.low) * area_error(r.slope, p.tail)
            if has_spectrum:
                p.error += (p.high - p.low) * area_error(r.slope, p.weighted_tail)


cdef inline void find_integrals(
    const Panel* p, const Sums* sums, double start, double end, Integrals* out
) noexcept nogil:
    """The losses between two responses."""
    cdef double rise = end - start, near = sums.area, weighted = sums.weighted_area
    cdef double shift = sums.origin - (start if p.is_upper else end)
    cdef double squared = 2 * fabs(sums.moment + shift * near)
    cdef double far_squared = rise * (rise - 2 * near) + squared
    if p.is_upper:
        out.below, out.above = rise - near, near
        out.below_squared, out.above_squared = far_squared, squared
    else:
        out.below, out.above = near, rise - near
        out.below_squared, out.above_squared = squared, far_squared
    if p.is_weighted_upper:
        out.weighted_below, out.weighted_above = rise - weighted, weighted
    else:
        out.weighted_below, out.weighted_above = weighted, rise - weighted


cdef inline double unseen_area(const Panel* p, double start, double end) noexcept nogil:
    """The slope must add up to the rise, or the nodes have stepped over a steep stretch."""
    cdef double miss = fabs(p.rise - (end - start))
    miss -= 1e-14 * (fabs(start) + fabs(end)) + 1e-11 * (end - start)
    return at_most(p.greatest, 1) * at_least(miss, 0)
