# Step spectra with two tails, for a noise with a density, in lanes.
#
# Each step's worst outcomes are those whose deficit exceeds some depth t (see two_tails.pxd).
# Newton's method solves G(t) = alpha, from the depth at which the lane last ended.

from libc.math cimport INFINITY, fabs

from ..lanes cimport Lanes, Row, among, copy_flags, is_empty, put
from ..math.elementary cimport Split, at_least, at_most, finite, loop, pick
from ..noise.evaluate cimport find_tails
from ..noise.family cimport LOSSES, Noise, Tails
from .measure cimport Risk, Step
from .two_tails cimport Deficit

cdef enum:
    MAX_STEPS = 16


cdef struct Depths:
    Row net, penalty  # how fast profit falls on each side of the order
    Row found         # whether the total is
    Row value, weight_below, weight_above, loss_below, loss_above  # the total, as in a Deficit
    # Newton's method: the depth, its bracket, and the two points of X at that depth.
    Row t, low, high, moving
    Row lower_point, upper_point
    Tails lower, upper


cdef inline Deficit deficit_in(const Depths* d, int i) noexcept nogil:
    return Deficit(
        d.value[i], Split(d.weight_below[i], d.weight_above[i]),
        Split(d.loss_below[i], d.loss_above[i]),
    )


cdef inline double unit_of(const Noise* n, const Depths* d, int i) noexcept nogil:
    return at_least(d.net[i], d.penalty[i]) * n.spread[i]


cdef inline loop open_totals(
    const Noise* n, Lanes lanes, const Risk* risk, const double* x, const Tails* here, Depths* d
) noexcept nogil:
    """With the part of the spectrum that weighs all outcomes alike."""
    cdef double base
    cdef int i
    for i in range(lanes.start, lanes.stop):
        base = risk.base[i]
        d.found[i] = pick((n.atoms[i] == 0) & (d.net[i] > 0) & finite(x[i]), lanes.live[i], 0)
        d.weight_below[i], d.weight_above[i] = base * here.cdf[i], base * here.sf[i]
        d.loss_below[i], d.loss_above[i] = base * here.leftover[i], base * here.shortage[i]
        d.value[i] = d.net[i] * d.loss_below[i] + d.penalty[i] * d.loss_above[i]


cdef inline loop open_step(const Noise* n, Lanes lanes, const Step* step, Depths* d) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        d.t[i] = unit_of(n, d, i) * pick(step.depth[i] != 0, step.depth[i], 1)
        d.low[i], d.high[i], d.moving[i] = 0, INFINITY, pick(step.weight[i] != 0, d.found[i], 0)


cdef inline loop place_points(Lanes lanes, const double* x, Depths* d) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        d.lower_point[i] = x[i] - d.t[i] / d.net[i]
        d.upper_point[i] = x[i] + d.t[i] / d.penalty[i]


cdef inline void add_to(double* total, bint is_added, double amount) noexcept nogil:
    total[0] += pick(is_added, amount, 0)


cdef inline loop take_step(
    const Noise* n, Lanes lanes, const double* x, Step* step, Depths* d
) noexcept nogil:
    """A lane whose move is short makes it to first order, and adds the step to its total."""
    cdef double t, gap, move, weight, excess, limit
    cdef Split chance, density
    cdef bint settled
    cdef int i
    for i in range(lanes.start, lanes.stop):
        t, weight = d.t[i], step.weight[i] / step.alpha[i]
        density = Split(d.lower.pdf[i] / d.net[i], d.upper.pdf[i] / d.penalty[i])
        gap = d.lower.cdf[i] + d.upper.sf[i] - step.alpha[i]
        move = gap / (density.below + density.above)
        settled = (fabs(gap) <= 1e-6 * step.alpha[i]) & (fabs(move) <= 1e-4 * t)
        settled &= lanes.live[i] != 0
        chance = Split(d.lower.cdf[i] - density.below * move, d.upper.sf[i] - density.above * move)
        excess = d.net[i] * d.lower.leftover[i] + d.penalty[i] * d.upper.shortage[i]
        add_to(&d.value[i], settled, step.weight[i] * t + weight * (excess - 0.5 * gap * move))
        add_to(&d.weight_below[i], settled, weight * chance.below)
        add_to(&d.weight_above[i], settled, weight * chance.above)
        add_to(
            &d.loss_below[i], settled,
            weight * (d.lower.leftover[i] + chance.below * (x[i] - d.lower_point[i])),
        )
        add_to(
            &d.loss_above[i], settled,
            weight * (d.upper.shortage[i] + chance.above * (d.upper_point[i] - x[i])),
        )
        step.depth[i] = pick(settled, (t + move) / unit_of(n, d, i), step.depth[i])
        d.low[i], d.high[i] = pick(gap > 0, t, d.low[i]), pick(gap > 0, d.high[i], t)
        limit = at_most(d.high[i], 3 * t)
        d.t[i] = pick(
            (d.low[i] < t + move) & (t + move < limit), t + move,
            at_most(0.5 * (d.low[i] + d.high[i]), limit),
        )
        d.moving[i] = pick(settled, 0, lanes.live[i])


cdef inline void find_step_deficits(
    const Noise* n, Lanes lanes, Risk* risk, const double* x, const Tails* here, Depths* d
) noexcept nogil:
    """At the points x, whose tails are given. The two slopes must be set."""
    cdef Lanes moving
    cdef Row live
    cdef int i, j, _
    open_totals(n, lanes, risk, x, here, d)
    for j in range(risk.step_count):
        open_step(n, lanes, &risk.steps[j], d)
        moving = among(lanes, d.moving)
        for _ in range(MAX_STEPS):
            if is_empty(moving):
                break
            copy_flags(moving, live)
            moving.live = live
            place_points(moving, x, d)
            find_tails(n, moving, d.lower_point, LOSSES, &d.lower)
            find_tails(n, moving, d.upper_point, LOSSES, &d.upper)
            take_step(n, moving, x, &risk.steps[j], d)
            moving = among(moving, d.moving)
        for i in range(moving.start, moving.stop):
            put(moving, d.found, i, 0)
