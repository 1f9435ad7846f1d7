"""Spectral measures when k > 0, so that bad outcomes lie in both tails of demand.

In units of the law's scale, profit falls short of its peak by (p - v) (x - X)+ + k (X - x)+.
That deficit exceeds t with probability G(t) = F(x - t / (p - v)) + 1 - F(x + t / k), and its
weighted mean is the integral of Phi(G(t)) over t > 0.
"""

from libc.math cimport INFINITY, NAN, fabs

from .distribution cimport Tail
from .item cimport Knot, Law, tick
from .law cimport law_quantile, law_split, law_tail
from .mesh cimport build_mesh, knot_below
from .search cimport find_root
from .special cimport at_least, at_most, kronrod_excess, kronrod_node, kronrod_weight
from .spectra cimport Split, distort, is_smooth, spectrum


cdef struct Deficit:
    Item* item
    double x, alpha


cdef inline Split combine(Split low, Split high) noexcept nogil:
    cdef double between = high.below - low.below if low.below < 0.5 else low.above - high.above
    return Split(at_most(low.below + high.above, 1), at_least(between, 0))


cdef Split exceedance(Item* item, double x, double t) noexcept nogil:
    """G(t) and its complement."""
    tick(item, 20)
    return combine(
        law_split(item, x - t / item.law.net), law_split(item, x + t / item.law.penalty)
    )


cdef double exceedance_over_alpha(void* context, double t) noexcept nogil:
    cdef Deficit* d = <Deficit*>context
    return exceedance(d.item, d.x, t).below - d.alpha


cdef double step_deficit(Item* item, double x) noexcept nogil:
    """Each CVaR is t + E (deficit - t)+ / alpha at the t where G(t) = alpha."""
    cdef Law* law = &item.law
    cdef Tail here = law_tail(item, x)
    cdef double total = item.risk.base * (law.net * here.leftover + law.penalty * here.shortage)
    cdef double t, beyond
    cdef Deficit d = Deficit(item, x, 0)
    cdef int j
    for j in range(item.risk.steps):
        d.alpha = item.risk.alpha[j]
        if not law.has_brackets:
            law.bracket[2 * j] = law_quantile(item, d.alpha / 2, 1 - d.alpha / 2)
            law.bracket[2 * j + 1] = law_quantile(item, 1 - d.alpha / 2, d.alpha / 2)
        t = 1.001 * at_least(
            law.net * (x - law.bracket[2 * j]), law.penalty * (law.bracket[2 * j + 1] - x)
        )
        if t > 0:
            t = find_root(exceedance_over_alpha, &d, 0, 1 - d.alpha, t, -0.5 * d.alpha)
        beyond = law.penalty * law_tail(item, x + t / law.penalty).shortage
        if law.net > 0:
            beyond += law.net * law_tail(item, x - t / law.net).leftover
        total += item.risk.weight[j] * (t + beyond / d.alpha)
    law.has_brackets = True
    return total


cdef double panel(
    Item* item, double x, double start, double end, double tolerance, int depth
) noexcept nogil:
    """The integral of Phi(G) over [start, end] by the Kronrod rule, halved until accurate."""
    cdef double total = 0, error = 0, s, stretch = 1, value, width = end - start
    cdef Split g
    cdef int i
    for i in range(15):
        s = kronrod_node(i)
        if start == 0:  # the power spectrum is singular at t = 0; a cubic change of scale tames it
            s, stretch = s * s * s, 3 * s * s
        g = exceedance(item, x, start + width * s)
        value = stretch * distort(&item.risk, g.below, g.above).below
        total += kronrod_weight(i) * value
        error += kronrod_excess(i) * value
    if not fabs(error) * width > tolerance or depth == 14 or item.stopped:
        return total * width
    s = start + (0.2 if start == 0 else 0.5) * width
    return panel(item, x, start, s, tolerance, depth + 1) + panel(
        item, x, s, end, tolerance, depth + 1
    )


cdef double smooth_deficit(Item* item, double x) noexcept nogil:
    """Walk outwards from x, ending a panel whenever either side meets a major knot."""
    cdef Law* law = &item.law
    cdef Knot* knots = item.mesh.knots
    cdef Py_ssize_t last = item.mesh.count - 1, down = knot_below(item, x), up = down + 1
    cdef Tail here = law_tail(item, x)
    cdef double tolerance = 1e-9 * (law.net * here.leftover + law.penalty * here.shortage)
    cdef double total = 0, start = 0, low_end, high_end, end
    cdef Split g
    while (down >= 0 or up <= last) and not tick(item, 10):
        low_end = law.net * (x - knots[down].x) if down >= 0 else INFINITY
        high_end = law.penalty * (knots[up].x - x) if up <= last else INFINITY
        end = at_most(low_end, high_end)
        if end > start and law.noise.only_atoms:
            g = combine(
                Split(knots[down].tail.cdf, knots[down].tail.sf) if down >= 0 else Split(0, 1),
                Split(knots[up - 1].tail.cdf, knots[up - 1].tail.sf) if up else Split(0, 1),
            )
            total += (end - start) * distort(&item.risk, g.below, g.above).below
            start = end
        elif end > start and knots[down if low_end <= high_end else up].major:
            total += panel(item, x, start, end, tolerance, 0)
            start = end
        if down >= 0 and (up > last or low_end <= high_end):
            down -= 1
        else:
            up += 1
    # What a heavy tail leaves beyond the last knots carries the weight of the worst outcomes.
    end = law.penalty * law_tail(item, x + start / law.penalty).shortage
    if law.net > 0:
        end += law.net * law_tail(item, x - start / law.net).leftover
    return total + spectrum(&item.risk, 0, 1) * end


cdef double weighted_deficit(Item* item, double x) noexcept nogil:
    if not is_smooth(&item.risk):
        return step_deficit(item, x)
    return smooth_deficit(item, x) if build_mesh(item) and x == x else NAN
