# Proof that an order is the best at its price under mean-variance, with nothing asked of the noise.
#
# The slope in the order is sf * above - cdf * below, for the two `stakes`. Each of those is linear
# in one of the losses, and the losses are monotone with slopes of at most 1. So what is known at
# one point bounds the objective by a parabola all the way out, and the next point is where that
# parabola reaches the value to beat (Breiman and Cutler's method).
#
# Under strong aversion that parabola is a rising line, and its steps are tiny. A longer step is
# then tried, and kept if the curvature between its ends leaves no room for a higher value.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from ..block cimport SWEEP_SCRATCH, Block, economics_of, scratch
from ..lanes cimport Lanes, Row, among, copy_flags, is_empty, put
from ..math.elementary cimport Split, at_least, at_most, loop, pick
from ..noise.evaluate cimport tails_at
from ..noise.family cimport Tail, Tails, tail_in
from ..profit cimport Economics, caution, stakes, underage, weighted_variance, with_multiplier

cdef enum:
    MAX_STRIDES = 150


cdef struct Lagrangian:
    # The objective with a multiplier on each limit that moves with the price.
    Row order_multiplier  # on the order; negative for a greatest one
    Row fill_multiplier   # on the shortage
    Row aversion  # to the variance, the item's own included


cdef inline Split relaxed_stakes(
    const Block* b, int i, const Lagrangian* m, Tail t
) noexcept nogil:
    cdef Economics e = economics_of(b, i)
    cdef Split own = stakes(e, caution(e, b.demand.scale.value[i], m.aversion[i]), t)
    return Split(
        own.below - m.order_multiplier[i], own.above + m.order_multiplier[i] + m.fill_multiplier[i]
    )


cdef inline bint seeks_mildly(const Block* b, int i, const Lagrangian* m) noexcept nogil:
    """Whether the density outweighs a risk seeker's variance at every order."""
    cdef Economics e = economics_of(b, i)
    cdef double pull = -caution(e, b.demand.scale.value[i], m.aversion[i]) * b.flatness[i]
    cdef double gain = underage(e) + m.order_multiplier[i] + m.fill_multiplier[i]
    return (
        (m.aversion[i] < 0) & (pull >= 0) & (e.net >= 0)
        & (pick(e.penalty >= 0, 1 - pull, gain - pull * e.net) > 0)
    )


cdef inline bint has_one_peak(const Block* b, int i, const Lagrangian* m) noexcept nogil:
    """Whether the function rises all the way to the current point, a local maximum, and then falls.

    docs/methods.md gives the reasons. A risk seeker's spectrum must not have two tails.
    """
    cdef Economics e = economics_of(b, i)
    cdef Split own = relaxed_stakes(b, i, m, tail_in(&b.tails, i))
    cdef bint averse = (m.aversion[i] > 0) & (e.net >= 0)
    cdef bint one_tail = (e.penalty <= 0) & (e.overage >= m.order_multiplier[i]) & (
        (m.order_multiplier[i] <= 0) | (own.below + own.above >= 0)
    )
    cdef bint two_tails = (e.penalty >= 0) & (own.below >= 0) & (own.above >= 0)
    cdef bint spectral = b.risk.spectral[i] != 0
    return (
        (
            (m.aversion[i] == 0)
            & ((e.net + e.penalty >= 0) | (m.order_multiplier[i] + m.fill_multiplier[i] == 0))
        )
        | (averse & (spectral == 0) & (one_tail | two_tails))
        | (averse & (e.penalty == 0) & one_tail & (b.risk.seeking[i] == 0))
        | seeks_mildly(b, i, m)
    )


cdef inline double relaxed_cost(const Block* b, int i, const Lagrangian* m, Tail t) noexcept nogil:
    """How far the function lies below a constant, for each unit of the scale."""
    cdef Economics e = with_multiplier(economics_of(b, i), m.order_multiplier[i])
    cdef double variance = weighted_variance(e, 1, m.aversion[i] * b.demand.scale.value[i], t)
    return e.overage * t.leftover + (underage(e) + m.fill_multiplier[i]) * t.shortage + variance


cdef struct Sweep:
    Row x, goal, leeway, moving
    const double* end
    double side  # 1 upwards, -1 downwards
    # The point that has been reached, how far it lies below the goal, its stakes, the chance of the
    # side ahead, and the step from it that needs no test.
    Row base, gap, below, above, rest, step
    Row safe  # whether x is that step away
    Tails tails


cdef inline bint leaves_no_room(
    const Sweep* s, int i, double gap, Split own, double rest, double concavity
) noexcept nogil:
    """Whether the chord from the base to the current point, with its greatest excess, is below the
    goal. `rest` is the chance of the side ahead, with an atom at the current point."""
    cdef double width = fabs(s.x[i] - s.base[i])
    cdef double jump = at_least(own.below, s.below[i]) + at_least(own.above, s.above[i])
    cdef double even = at_least(at_most(s.rest[i], 0.5), rest)
    cdef double excess = (s.rest[i] - rest) * at_least(jump, 0)
    excess += 0.5 * width * at_least(concavity, 0) * even * (1 - even)
    return s.gap[i] + gap + 2 * sqrt(s.gap[i] * gap) >= width * excess


cdef inline loop stride(
    const Block* b, Lanes lanes, const Lagrangian* m, const Tails* tails, Sweep* s, double* higher
) noexcept nogil:
    cdef const double* spread = &b.demand.variable.spread[0]
    cdef double up = s.side > 0, factor, gap, lead, outer, inner, rest, curvature, root, step, leap
    cdef double concavity, width, even
    cdef bint found, done, kept
    cdef Economics e
    cdef Split own
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, t = economics_of(b, i), tail_in(tails, i)
        own, gap = relaxed_stakes(b, i, m, t), relaxed_cost(b, i, m, t) - s.goal[i]
        found = (lanes.live[i] != 0) & ((gap >= 0.5 * s.leeway[i]) == 0)
        # The chance of the side ahead, and the steepest that the slope outwards can be at first.
        rest = up * t.sf + (1 - up) * (t.cdf - t.mass)
        lead = -(up * own.below + (1 - up) * own.above)
        lead += rest * at_least(own.below + own.above, 0)
        factor = -caution(e, b.demand.scale.value[i], m.aversion[i])
        inner = at_least(factor * (up * e.net + (1 - up) * e.penalty), 0)
        outer = at_least(factor * (up * e.penalty + (1 - up) * e.net), 0)
        even = at_most(rest, 0.5)
        curvature = inner * even * (1 - even) + outer * rest
        root = sqrt(lead * lead + 2 * curvature * gap)
        step = pick(lead > 0, 2 * gap, root - lead) / pick(lead > 0, root + lead, curvature)
        done = lead + (inner + outer) * (up * t.shortage + (1 - up) * t.leftover) <= 0
        done |= (s.side * (s.x[i] - s.end[i]) + step >= 0) | (step == INFINITY)
        concavity, width = -factor * (e.net + e.penalty), fabs(s.x[i] - s.base[i])
        kept = (s.safe[i] != 0) | leaves_no_room(s, i, gap, own, rest + t.mass, concavity)
        leap = at_most(sqrt(8 * gap / (concavity * even * (1 - even))), 4 * width + 0.1 * spread[i])
        leap = pick(kept, pick(concavity > 0, leap, 0), 0.3 * width)
        s.base[i], s.gap[i] = pick(kept, s.x[i], s.base[i]), pick(kept, gap, s.gap[i])
        s.below[i] = pick(kept, own.below, s.below[i])
        s.above[i] = pick(kept, own.above, s.above[i])
        s.rest[i], s.step[i] = pick(kept, rest, s.rest[i]), pick(kept, step, s.step[i])
        higher[i] = pick(found, s.x[i], higher[i])
        leap = at_most(leap, s.side * (s.end[i] - s.base[i]))
        s.safe[i] = pick(leap > s.step[i], 0, 1)
        s.x[i] = s.base[i] + s.side * at_least(leap, s.step[i])
        s.moving[i] = pick(found | (done & kept), 0, lanes.live[i])


cdef inline void sweep(
    Block* b, Lanes lanes, const Lagrangian* m, const double* low, const double* high,
    const double* leeway, double* higher,
) noexcept nogil:
    """Show that no point in a range beats the current one by more than the leeway, in money.

    `higher` becomes infinite where that is shown, NaN where it is not, or a point that is higher.
    """
    cdef Sweep* s = <Sweep*>scratch(b, SWEEP_SCRATCH)
    cdef Row live
    cdef Lanes moving
    cdef double cost
    cdef int i, side, _
    for i in range(lanes.start, lanes.stop):
        cost = relaxed_cost(b, i, m, tail_in(&b.tails, i))
        s.leeway[i] = leeway[i] / b.demand.scale.value[i] + 4e-15 * fabs(cost) + 1e-300
        s.goal[i] = cost - s.leeway[i]
        put(lanes, higher, i, INFINITY)
    for side in range(2):
        s.side, s.end = (1, high) if side else (-1, low)
        for i in range(lanes.start, lanes.stop):
            s.x[i], live[i] = b.x[i], pick(higher[i] == INFINITY, lanes.live[i], 0)
            s.base[i], s.safe[i] = b.x[i], 1
        moving = among(lanes, live)
        stride(b, moving, m, &b.tails, s, higher)
        for _ in range(MAX_STRIDES):
            moving = among(moving, s.moving)
            if is_empty(moving):
                break
            copy_flags(moving, live)
            moving.live = live
            tails_at(b.demand.variable, moving, s.x, &s.tails)
            stride(b, moving, m, &s.tails, s, higher)
        for i in range(moving.start, moving.stop):
            higher[i] = pick(s.moving[i] != 0, NAN, higher[i])
