# The state of Newton's method on (p, z), for additive linear demand and for multiplicative demand
# whose curve declares its elasticity. A lane has no penalty, or no aversion.
#
# CVaR is the mean under weights on the lowest demands. Where k > 0 that overstates it, so a lane's
# answer stands only if k <= 0 there.

from libc.math cimport NAN, fabs

from .. cimport codes
from ..block cimport Block, has_no_penalty, term
from ..demand.curve cimport Curve, Jets
from ..demand.form cimport has_straight_curve, only_curve
from ..lanes cimport Lanes, Row, among, copy, fill_row, put
from ..math.elementary cimport at_least, loop, pick
from ..math.normal cimport normal_sf_given
from ..math.quadrature cimport GAUSS_W, GAUSS_X
from ..math.rows cimport density_row, score_row
from ..noise.evaluate cimport tails_at
from ..noise.family cimport ONLY_ATOMS, Noise
from ..profit cimport Losses
from ..risk.measure cimport Weights, is_smooth


cdef struct Leftovers:  # under a smooth spectrum, and the point up to which they are integrated
    Row integral
    Row x, score, cdf, pdf


cdef struct Iterate:  # its price and stock factor are the block's
    const Curve* curve
    bint multiplicative
    Row ok              # the lane is still on this route
    Row moving
    Row low, high       # the prices that it may use
    Row next_price, last_step
    Jets y, elasticity
    Row at_cost          # the value of a straight curve there
    # For the certificate. No stock factor below the least one is allowed.
    Row started_well, mirrored, least
    Leftovers leftovers


cdef inline bint choose_form(const Block* b, Iterate* it) noexcept nogil:
    """Whether the call's parts suit this route."""
    cdef const Noise* n = &b.demand.noise
    it.curve = only_curve(&b.demand, True)
    it.multiplicative = it.curve != NULL
    if it.multiplicative and it.curve.shape.elasticity == NULL:
        return False
    if not it.multiplicative:
        it.curve = &b.demand.location_curve
        if not has_straight_curve(&b.demand):
            return False
    if is_smooth(&b.risk):
        return n.family.from_score != NULL and b.risk.measure.newton_high > 0
    return n.family.atoms != ONLY_ATOMS and b.risk.step_count <= 1


cdef inline bint moderate(double x) noexcept nogil:
    """Positive, and so far from the ends of the range that products of a few are safe."""
    return (x > 1e-60) & (x < 1e60)


cdef inline loop choose_lanes(const Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    cdef const Noise* n = &b.demand.noise
    cdef double smooth = is_smooth(&b.risk), least, aversion, weighed
    cdef bint ok
    cdef int i
    for i in range(lanes.start, lanes.stop):
        # Between salvage and cost no decision makes a profit, and a lane needs one to pass.
        it.low[i], it.high[i] = at_least(b.price_low[i], b.cost[i]), b.price_high[i]
        aversion = b.risk.aversion[i]
        least = b.base_penalty[i] - term(b, codes.BACKORDER_FRACTION, i) * b.cost[i]
        ok = moderate(b.cost[i]) & moderate(n.spread[i]) & (n.atoms[i] == 0) & (aversion >= 0)
        ok &= (
            (b.price_low[i] >= term(b, codes.SALVAGE, i)) & (it.high[i] > b.cost[i]) & (least >= 0)
        )
        weighed = b.risk.spectral[i] * pick(term(b, codes.BACKORDER_FRACTION, i) > 0, smooth, 1)
        ok &= has_no_penalty(b, i) | (aversion + weighed == 0)
        it.ok[i] = pick(ok, lanes.live[i], 0)
    if is_smooth(&b.risk):
        for i in range(lanes.start, lanes.stop):
            least = b.risk.parameter[0][i]
            ok = (least >= b.risk.measure.newton_low) & (least <= b.risk.measure.newton_high)
            it.ok[i] = pick(ok, it.ok[i], 0)
    elif b.is_spectral:  # CVaR alone
        for i in range(lanes.start, lanes.stop):
            ok = (b.risk.base[i] + b.risk.seeking[i] == 0) & (b.risk.steps[0].alpha[i] >= 1e-6)
            it.ok[i] = pick(ok | (b.risk.spectral[i] == 0), it.ok[i], 0)


cdef inline loop weigh_worst(Block* b, Lanes lanes) noexcept nogil:
    """Phi(F) = F / alpha. It is continued past 1, which keeps Newton's equation smooth."""
    cdef double weight
    cdef bint weighed
    cdef int i
    for i in range(lanes.start, lanes.stop):
        weighed = (lanes.live[i] != 0) & (b.risk.spectral[i] != 0)
        weight = pick(weighed, 1 / b.risk.steps[0].alpha[i], 1)
        b.tails.cdf[i] *= weight
        b.tails.pdf[i] *= weight
        b.tails.leftover[i] *= weight
        b.tails.sf[i] = pick(weighed, 1 - b.tails.cdf[i], b.tails.sf[i])
    if b.has_penalty:
        for i in range(lanes.start, lanes.stop):
            weighed = (lanes.live[i] != 0) & (b.risk.spectral[i] != 0)
            weight = b.risk.mean[i] - (b.x[i] - b.tails.leftover[i])
            b.tails.shortage[i] = pick(weighed, weight, b.tails.shortage[i])


cdef inline loop integrate_weights(
    const Block* b, Lanes lanes, const double* start, const double* end, bint is_step,
    double* total,
) noexcept nogil:
    """The integral of Phi(F) between two normal scores, by Gauss-Legendre on 8 or 40 nodes."""
    cdef const Noise* n = &b.demand.noise
    cdef Row score, z, rate, cdf, sf
    cdef Weights w
    cdef int i, j
    fill_row(total, 0)
    for j in range(40 if is_step else 0, 48 if is_step else 40):
        for i in range(lanes.start, lanes.stop):
            score[i] = start[i] + (end[i] - start[i]) * GAUSS_X[j]
        density_row(lanes.start, lanes.stop, score, sf)
        for i in range(lanes.start, lanes.stop):
            sf[i] = normal_sf_given(score[i], sf[i])
            cdf[i] = 1 - sf[i]
        n.family.from_score(n, lanes, score, z, rate)
        b.risk.measure.distort(&b.risk, lanes, cdf, sf, &w)
        for i in range(lanes.start, lanes.stop):
            total[i] += GAUSS_W[j] * w.below[i] * rate[i] * (end[i] - start[i])


cdef inline loop weigh_smoothly(
    Block* b, Lanes lanes, Leftovers* so_far, bint stepping
) noexcept nogil:
    """The integral of Phi(F): from a score of -8.3, and then over each Newton step's own
    stretch. A short one needs only the values and slopes at its ends."""
    cdef Row end, far, total
    cdef double pdf, step, area
    cdef Weights w
    cdef int i
    if not stepping:
        fill_row(so_far.score, -8.3)
        fill_row(so_far.x, NAN)  # there is no step to take a short cut on
        fill_row(so_far.integral, 0)
    score_row(lanes.start, lanes.stop, b.tails.cdf, b.tails.sf, end)
    for i in range(lanes.start, lanes.stop):
        far[i] = pick(
            (fabs(end[i] - so_far.score[i]) < 3e-3) & (so_far.x[i] == so_far.x[i]), 0, lanes.live[i]
        )
    integrate_weights(b, among(lanes, far), so_far.score, end, stepping, total)
    b.risk.measure.distort(&b.risk, lanes, b.tails.cdf, b.tails.sf, &w)
    for i in range(lanes.start, lanes.stop):
        pdf, step = b.tails.pdf[i] * w.density[i], b.x[i] - so_far.x[i]
        area = 0.5 * step * (so_far.cdf[i] + w.below[i] + step * (so_far.pdf[i] - pdf) * (1.0 / 6))
        put(lanes, so_far.integral, i, so_far.integral[i] + pick(far[i] != 0, total[i], area))
        put(lanes, so_far.score, i, end[i])
        put(lanes, b.tails.leftover, i, so_far.integral[i])
        put(lanes, b.tails.pdf, i, pdf)
        put(lanes, b.tails.cdf, i, w.below[i])
        put(lanes, b.tails.sf, i, w.above[i])
    copy(lanes, so_far.x, b.x)
    copy(lanes, so_far.cdf, b.tails.cdf)
    copy(lanes, so_far.pdf, b.tails.pdf)


cdef inline void distorted_tails(Block* b, Lanes lanes, Iterate* it, bint stepping) noexcept nogil:
    """The tails at the stock factors, with those below them as the spectrum weighs them."""
    tails_at(&b.demand.noise, lanes, b.x, &b.tails)
    if is_smooth(&b.risk):
        weigh_smoothly(b, lanes, &it.leftovers, stepping)
    elif b.is_spectral:
        weigh_worst(b, lanes)


cdef inline Losses losses_in(const Block* b, int i) noexcept nogil:
    return Losses(b.x[i] - b.tails.leftover[i], b.tails.leftover[i], b.tails.shortage[i])
