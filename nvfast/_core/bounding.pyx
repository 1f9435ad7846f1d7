"""Branch and bound for additive linear demand with any noise, without a penalty or risk seeking.

At each price the objective is concave in mu = E min(e, z), because the leftover W and the variance
s are convex in it. Replacing both by their tangents at one end of an interval leaves a function
that is linear in mu at each price. Its best price has a closed form and its maximum is at an end,
so the whole interval is bounded from its two ends alone. The bound is exact to second order.
"""

from libc.math cimport INFINITY, NAN, fabs, floor, sqrt

from . cimport codes
from .distribution cimport Noise, Tail
from .item cimport tick
from .noise cimport tail
from .pricing cimport is_quadratic
from .search cimport find_root
from .special cimport at_least, at_most, clamp, count_up_to, finite

cdef double TOLERANCE = 1e-10  # no decision beats the answer by more than this share


cdef struct Point:
    double z, capped, leftover, variance
    double sf, sf_left  # 1 - F at z, and just below it
    double price, value
    bint peak           # the slope has been driven to zero here


cdef struct Tree:
    Item* item
    Point best
    int budget


cdef inline double hedged(
    const Item* item, double capped, double leftover, double variance, double* price
) noexcept nogil:
    """The best value over the box's prices, given the three moments."""
    cdef double b = item.location.b, over = item.overage, risk = item.risk.aversion * variance
    cdef double gain = item.location.a - b * item.cost + capped - 2 * risk * over
    cdef double low = item.price_low - item.cost, high = item.price_high - item.cost, margin
    if b + risk > 0:
        price[0] = clamp(item.cost + 0.5 * gain / (b + risk), item.price_low, item.price_high)
    else:  # a tangent can take the variance below zero
        price[0] = item.price_high if gain > (b + risk) * (low + high) else item.price_low
    margin = price[0] - item.cost
    return margin * (gain - (b + risk) * margin) - over * (leftover + risk * over)


cdef Point at(Tree* tree, double z) noexcept nogil:
    cdef Noise* n = &tree.item.noise
    cdef Point point
    cdef Tail t
    tail(n, z, True, &t)
    point.z, point.leftover, point.variance, point.sf = z, t.leftover, t.leftover_var, t.sf
    point.capped = z - t.leftover if z < n.mean else n.mean - t.shortage
    point.sf_left = t.sf + t.pdf if n.only_atoms else t.sf
    point.value = hedged(tree.item, point.capped, t.leftover, t.leftover_var, &point.price)
    point.peak = False
    tree.budget -= 1
    if point.value > tree.best.value:
        tree.best = point
    return point


cdef inline double slope(const Item* item, const Point* point, double sf) noexcept nogil:
    cdef double net = point.price - item.cost + item.overage
    return net * sf * (1 - 2 * item.risk.aversion * net * point.leftover) - item.overage


cdef double slope_at(void* context, double z) noexcept nogil:
    cdef Point point = at(<Tree*>context, z)
    return slope((<Tree*>context).item, &point, point.sf_left)


cdef inline double tangent_bound(
    const Item* item, const Point* here, double sf, const Point* there
) noexcept nogil:
    cdef double gap = there.capped - here.capped, price
    if not sf > 1e-9:
        return INFINITY
    return at_least(
        hedged(
            item, there.capped, here.leftover + gap * (1 - sf) / sf,
            here.variance + 2 * gap * here.leftover, &price,
        ),
        here.value,
    )


cdef double atom_between(const Noise* n, double low, double high, double near) noexcept nogil:
    """An atom strictly between low and high, close to `near`; NaN if there is none."""
    cdef double below = floor(near), above = below + 1
    cdef Py_ssize_t i
    if n.kind == codes.EMPIRICAL:
        i = count_up_to(n.table, n.size, near)
        below, above = n.table[max(i - 1, 0)], n.table[min(i, n.size - 1)]
    if n.only_atoms and low < below < high:
        return below
    return above if n.only_atoms and low < above < high else NAN


cdef void visit(Tree* tree, const Point* left, const Point* right) noexcept nogil:
    cdef Item* item = tree.item
    cdef double rise = slope(item, left, left.sf), fall = slope(item, right, right.sf_left)
    cdef bint turns = rise > 0 > fall and not (left.peak or right.peak)
    cdef double bound = at_most(
        tangent_bound(item, left, left.sf, right), tangent_bound(item, right, right.sf_left, left)
    )
    cdef double share = 0.2 if left.peak else 0.8 if right.peak else 0.5, z, atom
    cdef Point middle
    # A peak that may be the best is climbed even if it could add less than the tolerance.
    if bound <= tree.best.value * (1 - TOLERANCE if turns else 1 + TOLERANCE) or tree.budget < 0:
        return
    if turns:
        share = clamp(rise / (rise - fall), 0.1, 0.9)
    z = left.z + share * (right.z - left.z)
    atom = atom_between(&item.noise, left.z, right.z, z)
    if atom == atom:
        z, turns = atom, False
    elif turns:
        z = find_root(slope_at, tree, left.z, rise, right.z, fall)
    if not left.z < z < right.z:
        return
    middle = at(tree, z)
    middle.peak = turns
    if turns and middle.value >= tree.best.value * (1 - 1e-14):
        tree.best = middle  # near a peak the slope locates it better than the value does
    if slope(item, &middle, middle.sf) > 0:
        visit(tree, &middle, right)
        visit(tree, left, &middle)
    else:
        visit(tree, left, &middle)
        visit(tree, &middle, right)


cdef bint bound_and_solve(Item* item, Sample* out) noexcept nogil:
    """Solve over the box's prices and every order, or return False if this method cannot."""
    cdef Noise* n = &item.noise
    cdef double a = item.location.a, b = item.location.b, reach = item.price_high - item.cost
    cdef double low, high
    cdef Point start, left, right
    cdef Tree tree
    if not (is_quadratic(item) and item.risk.aversion >= 0 and item.penalty_base == 0):
        return False
    if item.terms[codes.BACKORDERS] or item.price_low < item.terms[codes.SALVAGE]:
        return False
    if not (0 < n.var < INFINITY and 0 < reach < INFINITY and b > 0):
        return False
    if n.kind == codes.MIXTURE and n.has_atoms:
        return False
    tree.item, tree.best.value, tree.budget = item, -INFINITY, 600
    start = at(&tree, n.mean)
    if not start.value > 0:
        at(&tree, at_least(n.mean - 2 * sqrt(n.var), n.low))
    if not 0 < tree.best.value < INFINITY:
        return False
    # Below `low` not even riskless sales reach the value found. Above `high`, by Cantelli's
    # inequality, another unit is too unlikely to sell at any price.
    low = at_least(2 * sqrt(tree.best.value) * sqrt(b) + b * item.cost - a, n.low)
    high = at_most(n.mean + sqrt(n.var * reach / item.overage), n.high)
    if low < start.z:
        left = at(&tree, low)
        visit(&tree, &left, &start)
    right = at(&tree, high)
    visit(&tree, &start, &right)
    tick(item, 20 * (600 - tree.budget))
    out[0] = Sample(tree.best.price, tree.best.value, 1, 0, 0, 0)
    out.inner = a - b * out.x + tree.best.z
    return tree.budget >= 0 and out.inner > 1e-9 * fabs(a) and finite(out.value)
