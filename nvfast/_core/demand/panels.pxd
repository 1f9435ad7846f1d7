# One panel of a mesh: the noise at the nodes of the Kronrod rule, and the integrals over them.
#
# A block has an item in each lane, but a panel wants a node in each. So a Sampler holds a copy of
# one item's noise and measure in its first NODES lanes, and a panel is one vector call to each.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..call cimport PARAMETERS
from ..lanes cimport first
from ..math.arrays cimport Array
from ..math.elementary cimport at_least, loop
from ..math.quadrature cimport EMBEDDED_W, KRONROD_W, KRONROD_X, NODES, Nodes, dot
from ..noise.evaluate cimport find_tails
from ..noise.family cimport CONSTANTS, Noise, Tails
from ..risk.measure cimport Risk, Weights
from .response cimport Response

cdef enum:
    ORDER = NODES - 1  # the nodes that count; the last only fills a vector


cdef struct Integrals:
    # Integrals in x of the cdf and the sf, of twice those times the distance from the far end, and
    # of the distorted cdf and sf.
    double below, above, below_squared, above_squared, weighted_below, weighted_above


cdef struct Panel:
    Nodes z, cdf, sf, weight_below, weight_above
    Nodes x, slope  # of the response at the current price
    double low, high
    double error  # of an integral of the polynomial through the nodes, over any part of it
    bint is_coarse  # that error was too great for some point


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
    Nodes basis[ORDER]  # the coefficient of u^k in each node's Lagrange polynomial, u in [-1, 1]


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
    """The same for what a smooth spectrum reads."""
    cdef int j
    to.measure, to.width, to.step_count = risk.measure, risk.width, 0
    for j in range(PARAMETERS):
        spread(to.parameter[j], risk.parameter[j], i)
    for j in range(NODES):
        to.table[j] = risk.table[i]
    spread(to.spectral, risk.spectral, i)
    spread(to.seeking, risk.seeking, i)
    spread(to.non_monotone, risk.non_monotone, i)
    spread(to.unbounded_weight, risk.unbounded_weight, i)


cdef inline void open_sampler(Sampler* s, Noise* components) noexcept nogil:
    cdef double node, factor
    cdef int j, k, m
    s.noise.components = s.base.components = components  # only one of the two has any
    s.owner, s.marks = NULL, Array(NULL, 0, 0)
    memset(s.basis, 0, sizeof(s.basis))
    for j in range(ORDER):
        s.basis[0][j] = 1
    for m in range(ORDER):  # multiply each polynomial but the m-th by (u - u_m) / (u_j - u_m)
        node = 2 * KRONROD_X[m] - 1
        for j in range(ORDER):
            if j != m:
                factor = 0.5 / (KRONROD_X[j] - KRONROD_X[m])
                for k in range(min(m + 1, ORDER - 1), 0, -1):
                    s.basis[k][j] = (s.basis[k - 1][j] - node * s.basis[k][j]) * factor
                s.basis[0][j] *= -node * factor


cdef inline void sample_panel(Sampler* s, double low, double high, Panel* p) noexcept nogil:
    cdef int j
    p.low, p.high, p.is_coarse = low, high, False
    for j in range(NODES):
        p.x[j] = p.z[j] = low + (high - low) * KRONROD_X[j]
        p.slope[j] = 1
    find_tails(&s.noise, first(NODES), p.z, s.needs, &s.tails)
    memcpy(p.cdf, s.tails.cdf, sizeof(Nodes))
    memcpy(p.sf, s.tails.sf, sizeof(Nodes))
    if s.has_spectrum:
        s.risk.measure.distort(&s.risk, first(NODES), s.tails.cdf, s.tails.sf, &s.weights)
        memcpy(p.weight_below, s.weights.below, sizeof(Nodes))
        memcpy(p.weight_above, s.weights.above, sizeof(Nodes))


cdef inline void respond_on(Panel* p, const Response* response) noexcept nogil:
    if response != NULL:
        response.respond(response, NODES, p.z, p.x, p.slope)


cdef inline loop partial_rule(
    const Sampler* s, const Panel* p, double z, bint below, double* rule
) noexcept nogil:
    """The weights that integrate the polynomial through the nodes from an end of the panel to z."""
    cdef double u = 2 * (z - p.low) / (p.high - p.low) - 1, end = -1 if below else 1
    cdef double power = -end, end_power = -end, rise
    cdef Nodes total
    cdef int j, k
    for j in range(NODES):
        total[j] = 0
    for k in range(ORDER):
        power, end_power = power * u, end_power * end
        rise = (power - end_power) * (0.5 / (k + 1))
        for j in range(NODES):
            total[j] += rise * s.basis[k][j]
    memcpy(rule, total, sizeof(Nodes))


cdef inline loop integrate(
    const Panel* p, const double* rule, double start, double end, bint has_spectrum, Integrals* out
) noexcept nogil:
    """The losses between two responses, by a rule on [0, 1] in the noise."""
    cdef Nodes weight, below, above
    cdef double width = p.high - p.low
    cdef int j
    for j in range(NODES):
        weight[j] = width * p.slope[j] * rule[j]
        below[j], above[j] = weight[j] * (end - p.x[j]), weight[j] * (p.x[j] - start)
    out[0] = Integrals(
        dot(weight, p.cdf), dot(weight, p.sf), 2 * dot(below, p.cdf), 2 * dot(above, p.sf), 0, 0
    )
    if has_spectrum:
        out.weighted_below = dot(weight, p.weight_below)
        out.weighted_above = dot(weight, p.weight_above)


cdef inline loop integrate_whole(
    const Panel* p, double start, double end, bint has_spectrum, Integrals* out, double* error
) noexcept nogil:
    """The same over the whole panel, with the error of the embedded 7-point rule."""
    cdef Nodes excess, product
    cdef double miss
    cdef int j
    integrate(p, KRONROD_W, start, end, has_spectrum, out)
    for j in range(NODES):
        excess[j] = (p.high - p.low) * p.slope[j] * (KRONROD_W[j] - EMBEDDED_W[j])
        product[j] = p.cdf[j] * p.sf[j]
    # The slope must also add up to the rise, or the nodes have stepped over a steep stretch.
    miss = fabs(out.below + out.above - (end - start)) - 1e-14 * (fabs(start) + fabs(end))
    error[0] = fabs(dot(excess, product)) + at_least(miss - 1e-11 * (end - start), 0)
    if has_spectrum:
        for j in range(NODES):
            product[j] = p.weight_below[j] * p.weight_above[j]
        error[0] += fabs(dot(excess, product))
