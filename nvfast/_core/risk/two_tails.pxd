# Spectral measures when k > 0, so that bad outcomes lie in both tails of demand.
#
# In units of the scale, profit falls short of its peak by net (x - X)+ + k (X - x)+. That deficit
# exceeds t with probability G(t) = F(x - t / net) + 1 - F(x + t / k), and its weighted mean is the
# integral of Phi(G(t)) over t > 0.

from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport INT64_MAX, int64_t

from ..demand.quadrature.losses cimport knot_below
from ..demand.quadrature.mesh cimport Knot, Mesh, has_only_atoms, knots_of, sampler_of
from ..lanes cimport EVERY_LANE, LANES, Row, first
from ..math.elementary cimport Jet, Split, at_least, at_most, finite, loop, pick, times, to_bits
from ..math.quadrature cimport EMBEDDED_W, KRONROD_W, KRONROD_X, NODES, Nodes, dot
from ..math.roots cimport Tangent, cut_to_peak, find_root
from ..noise.evaluate cimport find_tails, tail_at
from ..noise.family cimport LOSSES, PROBABILITIES, Noise, Tail, Tails
from .measure cimport Risk, Step, Weights, kinks_of


cdef enum:
    MAX_PENDING = 40  # stretches that wait while the first part of each is divided further
    MAX_WORK = 30000  # in nodes, for one order
    LAST_NODE = NODES - 2  # the one after it only fills a vector


cdef struct Peak:  # an order, and how fast profit falls on each side of it
    const Noise* noise
    int lane
    double x, net, penalty


cdef struct Deficit:
    double value
    Split weight  # of the spectrum on the outcomes below the order, and on those above it
    Split loss    # the leftover and the shortage under those weights


cdef struct Depth:  # the outcomes whose deficit exceeds some t
    Split chance   # in each tail
    double excess  # the mean deficit beyond t
    Split loss     # their part of the mean leftover and the mean shortage


cdef struct Stretch:  # the quadrature of a smooth spectrum, one stretch of deficits at a time
    Tails low, high
    Weights weights
    Row deficit, below, above, width, chance, rest
    double tolerance
    Deficit total
    Split seen         # the probability that the nodes have found on each side
    double unresolved  # the error of the stretches that a cap kept from being divided
    long work


cdef inline Deficit no_deficit() noexcept nogil:
    return Deficit(0, Split(0, 0), Split(0, 0))


cdef inline Depth at_depth(const Peak* p, double t) noexcept nogil:
    cdef Split reach = Split(t / p.net if t else 0, t / p.penalty)
    cdef Tail low = tail_at(p.noise, p.lane, p.x - reach.below)
    cdef Tail high = tail_at(p.noise, p.lane, p.x + reach.above)
    return Depth(
        Split(low.cdf, high.sf), times(p.net, low.leftover) + p.penalty * high.shortage,
        Split(low.leftover + times(low.cdf, reach.below), high.shortage + high.sf * reach.above),
    )


cdef struct Cut:
    const Peak* peak
    double alpha
    Depth near, far  # the last depths with more than the chance alpha beyond them, and with less


cdef inline Tangent cut_tangent(void* context, double t) noexcept nogil:
    cdef Cut* cut = <Cut*>context
    cdef Depth d = at_depth(cut.peak, t)
    cdef double slope = (d.chance.below + d.chance.above) / cut.alpha - 1
    (&cut.near if slope > 0 else &cut.far)[0] = d
    return Tangent(t, -t - d.excess / cut.alpha, slope)


cdef inline Deficit cut_deficit(const Peak* p, double alpha, double* t) noexcept nogil:
    """CVaR is the least of t + excess / alpha. t moves there from a guess, with no density."""
    cdef Cut cut
    cut.peak, cut.alpha = p, alpha
    cdef Tangent left = cut_tangent(&cut, t[0]), right = left, best
    cdef Deficit total = no_deficit()
    cdef double step = 0.05 * t[0], share
    while right.slope > 0 and finite(right.x):
        left, right = right, cut_tangent(&cut, right.x + step)
        step *= 4
    while left.slope <= 0 < left.x:  # at no depth, every outcome counts
        right, left = left, cut_tangent(&cut, at_least(left.x - step, 0))
        step *= 4
    best = cut_to_peak(cut_tangent, &cut, &left, &right, -INFINITY)
    share = left.slope / (left.slope - right.slope)  # the mix of the two ends that has chance alpha
    add_deficit(&total, Deficit(0, cut.near.chance, cut.near.loss), (1 - share) / alpha)
    add_deficit(&total, Deficit(0, cut.far.chance, cut.far.loss), share / alpha)
    total.value, t[0] = -best.value, best.x
    return total


cdef inline Deficit cvar_deficit(const Peak* p, Step* step) noexcept nogil:
    """From the depth of the lane's last call."""
    cdef int i = p.lane
    cdef double unit = at_least(p.net, p.penalty) * p.noise.spread[i], t = unit * step.depth[i]
    if not 1e-300 < t < INFINITY:
        t = unit + 1e-300 + p.penalty * fabs(p.x - p.noise.mean[i])
    cdef Deficit found = cut_deficit(p, step.alpha[i], &t)
    step.depth[i] = t / unit if 1e-3 * unit < t < 1e3 * unit else 0
    return found


cdef inline Deficit step_deficit(const Peak* p, const Risk* risk, Tail here) noexcept nogil:
    cdef double base = risk.base[p.lane], weight
    cdef Deficit total = Deficit(
        base * (p.net * here.leftover + p.penalty * here.shortage),
        Split(base * here.cdf, base * here.sf), Split(base * here.leftover, base * here.shortage),
    )
    cdef int j
    for j in range(risk.step_count):
        weight = risk.steps[j].weight[p.lane]
        if weight:
            add_deficit(&total, cvar_deficit(p, &risk.steps[j]), weight)
    return total


cdef inline void add_deficit(Deficit* total, Deficit part, double weight) noexcept nogil:
    total.value += weight * part.value
    total.weight.below += weight * part.weight.below
    total.weight.above += weight * part.weight.above
    total.loss.below += weight * part.loss.below
    total.loss.above += weight * part.loss.above


cdef inline Split beyond_both(Split low, Split high) noexcept nogil:
    """G and its complement, from the cdf and sf at the two points."""
    cdef double between = pick(low.below < 0.5, high.below - low.below, low.above - high.above)
    return Split(at_most(low.below + high.above, 1), at_least(between, 0))


cdef inline void tails_of_response(const Mesh* mesh, double* x, Tails* t) noexcept nogil:
    """The cdf, sf and pdf of X at the nodes. The points are overwritten."""
    cdef Nodes slope
    cdef int needs = LOSSES if mesh.follows_worst else PROBABILITIES, j
    if mesh.response != NULL:
        mesh.response.invert(mesh.response, NODES, x, slope)
    find_tails(&sampler_of(mesh).noise, first(NODES), x, needs, t)
    if mesh.response != NULL:
        for j in range(NODES):
            t.pdf[j] = pick(slope[j] > 0, t.pdf[j] / slope[j], 0)


cdef inline void leave_out(bint is_upper, Tails* t) noexcept nogil:
    cdef int j
    for j in range(NODES):
        t.cdf[j], t.sf[j], t.pdf[j] = is_upper, not is_upper, 0


cdef inline loop find_chances(int count, Stretch* s) noexcept nogil:
    cdef Split g
    cdef int i
    for i in range(count):
        g = beyond_both(Split(s.low.cdf[i], s.low.sf[i]), Split(s.high.cdf[i], s.high.sf[i]))
        s.chance[i], s.rest[i] = g.below, g.above


cdef inline void weigh_chances(const Mesh* mesh, int count, Stretch* s) noexcept nogil:
    mesh.risk.measure.distort(&sampler_of(mesh).risk, first(count), s.chance, s.rest, &s.weights)


cdef inline double lay_nodes(
    const Peak* p, const Mesh* mesh, double start, double end, Stretch* s
) noexcept nogil:
    """Evaluate Phi(G) at the nodes of the Kronrod rule, and return the rule's error."""
    cdef bint cubic = start == 0 and not mesh.risk.measure.is_analytic
    cdef double negligible = -1 if mesh.follows_worst else 1e-4 * s.tolerance, t, error = 0
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t last = mesh.knots.size - 1
    cdef int j
    for j in range(NODES):  # a cubic change of scale smooths a singularity at 0
        t = KRONROD_X[j]
        s.width[j] = (end - start) * pick(cubic, 3 * t * t, 1)
        s.deficit[j] = t = start + (end - start) * pick(cubic, t * t * t, t)
        s.below[j], s.above[j] = p.x - t / p.net, p.x + t / p.penalty
    # A side whose nodes all lie beyond the knots adds nothing, unless its tail is heavy.
    if s.below[0] < k[0].x and p.net * k[0].total.weighted_below <= negligible:
        leave_out(False, &s.low)
    else:
        tails_of_response(mesh, s.below, &s.low)
    if s.above[0] > k[last].x and p.penalty * k[last].total.weighted_above <= negligible:
        leave_out(True, &s.high)
    else:
        tails_of_response(mesh, s.above, &s.high)
    find_chances(NODES, s)
    weigh_chances(mesh, NODES, s)
    for j in range(NODES):
        error += (KRONROD_W[j] - EMBEDDED_W[j]) * s.width[j] * s.weights.below[j]
        s.width[j] *= KRONROD_W[j]
    s.work += NODES
    return fabs(error)


cdef inline void add_nodes(const Peak* p, Stretch* s) noexcept nogil:
    cdef Deficit own = no_deficit()
    cdef double weight
    cdef int j
    for j in range(NODES):
        own.value += s.width[j] * s.weights.below[j]
        weight = s.width[j] * s.weights.density[j]
        own.weight.below += weight * s.low.pdf[j]
        own.weight.above += weight * s.high.pdf[j]
        own.loss.below += weight * s.low.pdf[j] * s.deficit[j]
        own.loss.above += weight * s.high.pdf[j] * s.deficit[j]
    own.weight = Split(times(own.weight.below, 1 / p.net), own.weight.above / p.penalty)
    own.loss.below = times(own.loss.below, 1 / p.net / p.net)
    own.loss.above = own.loss.above / p.penalty / p.penalty
    add_deficit(&s.total, own, 1)
    s.seen.below += times(dot(s.width, s.low.pdf), 1 / p.net)
    s.seen.above += dot(s.width, s.high.pdf) / p.penalty


cdef inline void add_stretch(
    const Peak* p, const Mesh* mesh, double start, double end, Stretch* s
) noexcept nogil:
    """Add the integral of Phi(G) over [start, end], which is divided until the rule is accurate.

    A heavy tail spans many powers of ten. Those are divided in their logarithm, and before the rule
    is asked: all of its nodes would lie beyond the outcomes that matter.
    """
    cdef double ends[MAX_PENDING]
    cdef double near = at_least(p.net, p.penalty) * p.noise.spread[p.lane], error, inner
    cdef int pending = 1
    ends[0] = end
    while pending:
        end, inner = ends[pending - 1], at_least(start, near)
        if end > 30 * inner > 0 and pending < MAX_PENDING:
            ends[pending] = sqrt(inner) * sqrt(end)
            pending += 1
            continue
        error = lay_nodes(p, mesh, start, end, s)
        if error > s.tolerance and pending < MAX_PENDING and s.work < MAX_WORK:
            ends[pending] = start + (0.2 if start == 0 else 0.5) * (end - start)
            pending += 1
            continue
        add_nodes(p, s)
        s.unresolved += error if error > s.tolerance else 0
        start, pending = end, pending - 1


cdef inline double chance_over(void* context, double t) noexcept nogil:
    cdef Depth d = at_depth((<Cut*>context).peak, t)
    return d.chance.below + d.chance.above - (<Cut*>context).alpha


cdef inline void add_between_kinks(
    const Peak* p, const Mesh* mesh, double start, double end, Stretch* s
) noexcept nogil:
    """The rule's own error estimate can miss a kink of Phi near an end."""
    cdef const double* kinks
    cdef Cut cut
    cut.peak, cut.alpha = p, 0
    cdef int count = kinks_of(mesh.risk, p.lane, &kinks), j
    cdef double upper = chance_over(&cut, start) if count else 0, t
    cdef double lower = chance_over(&cut, end) if count else 0
    for j in range(count - 1, -1, -1):
        cut.alpha = kinks[j]
        if lower < cut.alpha < upper:
            t = find_root(chance_over, &cut, start, upper - cut.alpha, end, lower - cut.alpha)
            add_stretch(p, mesh, start, t, s)
            start, upper = t, cut.alpha
    add_stretch(p, mesh, start, end, s)


cdef struct Walk:  # outwards from the order over the knots, in order of their deficit
    Py_ssize_t down, up
    double depth
    bint went_down


cdef inline const Knot* next_knot(const Peak* p, const Mesh* mesh, Walk* w) noexcept nogil:
    cdef const Knot* k = knots_of(mesh)
    cdef bint has_down = w.down >= 0, has_up = w.up < mesh.knots.size
    cdef double low = p.net * (p.x - k[w.down].x) if has_down else INFINITY
    cdef double high = p.penalty * (k[w.up].x - p.x) if has_up else INFINITY
    if not (has_down or has_up):
        return NULL
    w.went_down = has_down and (low <= high or not has_up)
    w.depth = low if w.went_down else high
    w.down, w.up = w.down - w.went_down, w.up + (not w.went_down)
    return k + (w.down + 1 if w.went_down else w.up - 1)


cdef inline void list_deficits(
    const Knot* nearest, Py_ssize_t count, int side, double x, double slope, int64_t* out
) noexcept nogil:
    """Of one side's next atoms, as bits, which are in the order of the numbers. Beyond the last
    atom they are the most."""
    cdef Py_ssize_t j
    count = min(count, LANES)
    for j in range(count):
        out[j] = <int64_t>to_bits(fabs(slope * (nearest[side * j].x - x)))
    out[count] = out[count + 1] = INT64_MAX


cdef inline int list_atoms(const Peak* p, const Mesh* mesh, Walk* walk, Stretch* s) noexcept nogil:
    """Fill the rows with the next atoms of the walk, and return how many.

    Which side comes next is too hard to predict for a branch. The deficits after next are read
    ahead of time, so that no step waits for a load.
    """
    cdef const Knot* k = knots_of(mesh)
    cdef Py_ssize_t down = 0, up = 0, last = mesh.knots.size - 1
    cdef Py_ssize_t downs[LANES]
    cdef int64_t lows[LANES + 2]
    cdef int64_t highs[LANES + 2]
    cdef int count = <int>min(walk.down + 1 + last + 1 - walk.up, LANES), j
    list_deficits(k + max(walk.down, 0), walk.down + 1, -1, p.x, p.net, lows)
    list_deficits(k + walk.up, last + 1 - walk.up, 1, p.x, p.penalty, highs)
    cdef int64_t low = lows[0], high = highs[0], goes_down
    for j in range(count):
        goes_down = -<int64_t>(low <= high)
        low ^= (low ^ lows[down + 1]) & goes_down
        high ^= (high ^ highs[up + 1]) & ~goes_down
        down, up = down - goes_down, up + 1 + goes_down
        downs[j] = walk.down - down
    down, up = walk.down, walk.up
    for j in range(count):
        s.width[j] = down - downs[j]
        down, up = downs[j], walk.up + (j + 1) - (walk.down - downs[j])
        s.below[j], s.above[j] = p.x - k[min(down + 1, last)].x, k[max(up - 1, 0)].x - p.x
        s.low.cdf[j] = pick(down >= 0, k[max(down, 0)].cdf, 0)
        s.low.sf[j] = pick(down >= 0, k[max(down, 0)].sf, 1)
        s.high.cdf[j] = pick(up > 0, k[max(up - 1, 0)].cdf, 0)
        s.high.sf[j] = pick(up > 0, k[max(up - 1, 0)].sf, 1)
    walk.down, walk.up = down, up
    return count


cdef inline loop share_out(int count, double before, Stretch* s) noexcept nogil:
    """Put the weight of each listed atom in `chance` if it lies below the order, else in `rest`.
    The rows are padded with zeros to whole sets of nodes."""
    cdef int i, j
    s.deficit[0] = before - s.weights.below[0]
    for i in range(1, count):
        s.deficit[i] = s.weights.below[i - 1] - s.weights.below[i]
    for i in range(count):
        s.chance[i], s.rest[i] = s.deficit[i] * s.width[i], s.deficit[i] * (1 - s.width[i])
    for j in range(count, (count + NODES - 1) & -NODES):
        s.chance[j] = s.rest[j] = s.below[j] = s.above[j] = 0


cdef inline Deficit atoms_beyond(const Peak* p, const Mesh* mesh, const Walk* walk) noexcept nogil:
    """Those that a walk has not reached, weighted by their own probabilities."""
    cdef const Knot* k = knots_of(mesh)
    cdef Deficit d = no_deficit()
    if walk.down >= 0:
        d.weight.below = k[walk.down].cdf
        d.loss.below = k[walk.down].total.below + d.weight.below * (p.x - k[walk.down].x)
    if walk.up < mesh.knots.size:
        d.weight.above = k[walk.up].sf + k[walk.up].mass
        d.loss.above = k[walk.up].total.above + d.weight.above * (k[walk.up].x - p.x)
    d.value = p.net * d.loss.below + p.penalty * d.loss.above
    return d


cdef inline Deficit sum_over_atoms(
    const Peak* p, const Mesh* mesh, Walk* walk, double least, Stretch* s
) noexcept nogil:
    """Each atom's deficit has the weight by which Phi(G) drops as it is passed. Once less than the
    given weight is left, the rest share it."""
    cdef Split weight = Split(0, 0), loss = Split(0, 0)
    cdef double before = 1, chance = 1
    cdef Deficit total
    cdef int count = LANES, j
    while count == LANES and at_least(before, chance) >= least:
        count = list_atoms(p, mesh, walk, s)
        find_chances(count, s)
        weigh_chances(mesh, count, s)
        chance = s.chance[LANES - 1] if count == LANES else 0
        share_out(count, before, s)
        before = s.weights.below[LANES - 1]
        for j in range(0, count, 16):  # NODES, which Cython needs as a literal to write a C loop
            weight.below += dot(&s.chance[j], EVERY_LANE)
            weight.above += dot(&s.rest[j], EVERY_LANE)
            loss.below += dot(&s.chance[j], &s.below[j])
            loss.above += dot(&s.rest[j], &s.above[j])
    total = Deficit(p.net * loss.below + p.penalty * loss.above, weight, loss)
    if chance > 0:
        add_deficit(&total, atoms_beyond(p, mesh, walk), before / chance)
    return total


cdef inline Jet weight_of(const Mesh* mesh, Depth worst, Stretch* s) noexcept nogil:
    """The weight of some of the worst outcomes, and its density."""
    s.chance[0] = at_most(worst.chance.below + worst.chance.above, 1)
    s.rest[0] = 1 - s.chance[0]
    weigh_chances(mesh, 1, s)
    return Jet(at_least(s.weights.below[0], s.chance[0]), s.weights.density[0], 0)


cdef inline Deficit smooth_deficit(
    const Peak* p, const Mesh* mesh, Tail here, Stretch* s
) noexcept nogil:
    """A stretch ends whenever either side meets a major knot. The value is NaN if unresolved."""
    cdef Py_ssize_t j = knot_below(mesh, p.x)
    cdef Walk walk = Walk(j, j + 1, 0, False)
    # The worst outcomes get one weight. That errs by the square of their share if it is smooth.
    cdef bint is_smooth = mesh.risk.measure.list_kinks == NULL and not mesh.follows_worst
    cdef double least = 1e-6 if is_smooth else 1e-12, start = 0
    cdef const Knot* knot
    cdef Deficit total
    cdef Depth rest
    cdef Jet worst
    # The nodes lie on doubles, so no rule resolves a deficit below the rounding of the order.
    cdef double rounding = 1e-15 * fabs(p.x) * at_least(p.net, p.penalty)
    s.tolerance = 1e-9 * (p.net * here.leftover + p.penalty * here.shortage) + rounding
    s.total, s.seen, s.unresolved, s.work = no_deficit(), Split(0, 0), 0, 0
    if has_only_atoms(mesh):
        return sum_over_atoms(p, mesh, &walk, least if is_smooth else 0, s)
    knot = next_knot(p, mesh, &walk)
    while knot != NULL:
        if knot.major and walk.depth > start:
            add_between_kinks(p, mesh, start, walk.depth, s)
            start = walk.depth
            if at_least(s.weights.below[LAST_NODE], s.chance[LAST_NODE]) < least:
                break
        knot = next_knot(p, mesh, &walk)
    # What is left carries the weight of the worst outcomes.
    total, rest = s.total, at_depth(p, start)
    worst = weight_of(mesh, rest, s)
    add_deficit(&total, Deficit(rest.excess, rest.chance, rest.loss), worst.slope)
    if mesh.follows_worst and worst.value * start > 1e-8 * total.value:
        total.value = NAN  # too much of it lies beyond the knots
    if s.unresolved > 1e-7 * total.value:
        total.value = NAN
    # The nodes miss a spike in the density, whose weight goes to the side that lacks probability.
    start = 1 - (total.weight.below + total.weight.above)
    if here.cdf - s.seen.below > here.sf - s.seen.above:
        total.weight.below += start
    else:
        total.weight.above += start
    if fabs(start) > 1e-5:
        total.loss = Split(NAN, NAN)
    return total
