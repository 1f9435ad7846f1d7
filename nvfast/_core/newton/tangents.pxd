# Branch and bound on the stock factor, for additive linear demand with noise made of atoms, no
# penalty and no risk seeking. There it needs far fewer tails than a search over prices.
#
# At each price the objective is concave in mu = E min(X, z), because W and Var W are convex in it.
# With their tangents at one end of an interval it is linear in mu, so its maximum is at an end, at
# a price that has a closed form. The bound is exact to second order.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport (
    OBJECTIVE_OUT,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    economics_at,
    has_no_penalty,
    tick,
)
from ..demand.curve cimport jet_in
from ..lanes cimport Lanes
from ..math.elementary cimport Jet, Split, at_least, at_most, clamp
from ..math.roots cimport find_root
from ..noise.evaluate cimport atoms_around, tail_at
from ..noise.family cimport Noise, Tail, capped_mean
from ..profit cimport Economics, Losses, caution, order_slope, straight_profile
from ..tolerances cimport INNER_GAP, NEGLIGIBLE


cdef enum:
    MAX_DEPTH = 48  # of the recursion, to spare the stack; the general search then takes over


cdef struct Point:
    double z, sales, leftover, variance
    double sf, sf_left  # 1 - F at z, and just below it
    double margin, value
    bint peak           # the slope has been driven to zero here


cdef struct Tree:
    const Noise* noise
    int lane, budget
    double overage, aversion, low, high  # the last two are margins
    Jet demand                           # the curve at the cost
    Point best


cdef inline Economics economics_with(const Tree* tree, double margin) noexcept nogil:
    return Economics(margin, tree.overage, margin + tree.overage, 0, 0)


cdef inline double hedged(
    const Tree* tree, double sales, double leftover, double variance, double* margin
) noexcept nogil:
    """The best value over the box's prices. A tangent can take the variance below zero."""
    cdef Jet f = straight_profile(
        economics_with(tree, 0), tree.demand, Losses(sales, leftover, 0), tree.aversion,
        Tail(0, 0, 0, 0, leftover, 0, variance, 0),
    )
    if f.curvature < 0:
        margin[0] = clamp(-f.slope / f.curvature, tree.low, tree.high)
    else:
        margin[0] = tree.high if 2 * f.slope > -f.curvature * (tree.low + tree.high) else tree.low
    return f.value + margin[0] * (f.slope + 0.5 * f.curvature * margin[0])


cdef inline Point point_at(Tree* tree, double z) noexcept nogil:
    cdef Tail t = tail_at(tree.noise, tree.lane, z)
    cdef Point point = Point(
        z, capped_mean(z, tree.noise.mean[tree.lane], t), t.leftover, t.leftover_var, t.sf,
        t.sf + t.mass, 0, 0, False,
    )
    point.value = hedged(tree, point.sales, t.leftover, t.leftover_var, &point.margin)
    tree.budget -= 1
    if point.value > tree.best.value:
        tree.best = point
    return point


cdef inline double slope(const Tree* tree, const Point* point, double sf) noexcept nogil:
    cdef Economics e = economics_with(tree, point.margin)
    return order_slope(
        e,
        Split(1 - sf, sf),
        caution(e, 1, tree.aversion),
        Tail(0, sf, 0, 0, point.leftover, 0, 0, 0),
    )


cdef inline double slope_at(void* context, double z) noexcept nogil:
    cdef Point point = point_at(<Tree*>context, z)
    return slope(<Tree*>context, &point, point.sf_left)


cdef inline double tangent_bound(
    const Tree* tree, const Point* here, double sf, const Point* there
) noexcept nogil:
    cdef double gap = there.sales - here.sales, margin
    if not sf > NEGLIGIBLE:
        return INFINITY
    return at_least(here.value, hedged(
        tree, there.sales, here.leftover + gap * (1 - sf) / sf,
        here.variance + 2 * gap * here.leftover, &margin,
    ))


cdef inline void visit(Tree* tree, const Point* left, const Point* right, int depth) noexcept nogil:
    cdef double rise = slope(tree, left, left.sf), fall = slope(tree, right, right.sf_left)
    cdef bint turns = rise > 0 > fall and not (left.peak or right.peak)
    # A peak that may be the best is climbed even if it could add less than the tolerance.
    cdef double goal = tree.best.value * (1 - INNER_GAP if turns else 1 + INNER_GAP), z
    cdef Split atoms
    cdef Point middle
    if tree.budget < 0 or tangent_bound(tree, left, left.sf, right) <= goal:
        return
    if tangent_bound(tree, right, right.sf_left, left) <= goal:
        return
    if depth == MAX_DEPTH:
        tree.budget = -1
        return
    z = (
        clamp(rise / (rise - fall), 0.1, 0.9)
        if turns
        else 0.2
        if left.peak
        else 0.8
        if right.peak
        else 0.5
    )
    z = left.z + z * (right.z - left.z)
    atoms = atoms_around(tree.noise, tree.lane, z)
    if left.z < atoms.below or atoms.above < right.z:
        z, turns = atoms.below if left.z < atoms.below else atoms.above, False
    elif turns:
        z = find_root(slope_at, tree, left.z, rise, right.z, fall)
    if not left.z < z < right.z:
        return
    middle = point_at(tree, z)
    middle.peak = turns
    if turns and middle.value >= tree.best.value * (1 - 1e-14):
        tree.best = middle  # near a peak the slope locates it better than the value does
    if slope(tree, &middle, middle.sf) > 0:
        visit(tree, &middle, right, depth + 1)
        visit(tree, left, &middle, depth + 1)
    else:
        visit(tree, left, &middle, depth + 1)
        visit(tree, &middle, right, depth + 1)


cdef inline bint search_stock_factors(Tree* tree) noexcept nogil:
    cdef const Noise* n = tree.noise
    cdef int i = tree.lane
    cdef Point start = point_at(tree, n.mean[i]), end
    cdef double z
    if not start.value > 0:
        point_at(tree, at_least(n.mean[i] - 2 * n.spread[i], n.low[i]))
    if not 0 < tree.best.value < INFINITY:
        return False
    # Below the first end not even riskless sales reach the value found. Above the second, by
    # Cantelli's inequality, another unit is too unlikely to sell at any price.
    z = at_least(2 * sqrt(tree.best.value) * sqrt(-tree.demand.slope) - tree.demand.value, n.low[i])
    if z < start.z:
        end = point_at(tree, z)
        visit(tree, &end, &start, 0)
    end = point_at(
        tree, at_most(n.mean[i] + n.spread[i] * sqrt(tree.high / tree.overage), n.high[i])
    )
    visit(tree, &start, &end, 0)
    return tree.budget >= 0


cdef inline void solve_on_atoms(Block* b, Lanes lanes, double* ok, Results* r) noexcept nogil:
    """The demand must have been placed at the cost."""
    cdef Economics least
    cdef double margin
    cdef Tree tree
    cdef int i
    for i in range(lanes.start, lanes.stop):
        least, ok[i] = economics_at(b, i, b.price_low[i]), 0
        tree.noise, tree.lane, tree.budget, tree.best.value = &b.demand.noise, i, 600, -INFINITY
        tree.overage, tree.aversion = least.overage, b.risk.aversion[i]
        tree.demand = jet_in(&b.demand.location, i)
        tree.low, tree.high = least.margin, b.price_high[i] - b.cost[i]
        if not (lanes.live[i] and has_no_penalty(b, i) and tree.aversion >= 0 <= least.net):
            continue
        if not (0 < tree.high < INFINITY and tree.demand.slope < 0) or tick(b, 10):
            continue
        if search_stock_factors(&tree):
            margin, r.detail[i] = tree.best.margin, <int>codes.BRANCHED
            r.value[PRICE_OUT][i] = (
                b.price_low[i]
                if margin == tree.low
                else b.price_high[i]
                if margin == tree.high
                else b.cost[i] + margin
            )
            r.value[QUANTITY_OUT][i] = tree.demand.value + tree.demand.slope * margin + tree.best.z
            r.value[STOCK_FACTOR_OUT][i], r.value[OBJECTIVE_OUT][i] = tree.best.z, tree.best.value
            ok[i] = NEGLIGIBLE * fabs(tree.demand.value) < r.value[QUANTITY_OUT][i] < 1e100 and (
                tree.aversion * (margin + tree.overage) * (
                    r.value[QUANTITY_OUT][i] + tree.noise.spread[i]
                )
                < 1e13
            )
