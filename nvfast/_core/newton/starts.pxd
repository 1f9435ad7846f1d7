# First iterates.

from .. cimport codes
from ..block cimport Block, economics_of, has_no_penalty, term
from ..lanes cimport Lanes, Row, Splits
from ..math.elementary cimport Split, at_least, at_most, clamp, loop, pick, rough_inverse
from ..noise.family cimport Noise
from ..noise.inverses cimport guess_quantiles
from ..profit cimport Economics, critical_ratio, underage
from .iterate cimport Iterate


cdef inline loop pin_inelastic(const Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    """Where (p - v) y(p) rises over the whole range and noise is positive, the top price wins."""
    cdef double salvage, edge
    cdef bint rises
    cdef int i
    it.curve.shape.elasticity(it.curve, lanes, it.low, &it.elasticity)
    for i in range(lanes.start, lanes.stop):
        salvage = term(b, codes.SALVAGE, i)
        edge = pick(salvage >= 0, it.high[i], it.low[i])
        rises = (it.elasticity.value[i] * (edge - salvage) <= edge) & (it.high[i] < 1e60)
        rises &= has_no_penalty(b, i) & (b.demand.noise.low[i] >= 0)
        it.low[i] = pick(rises, it.high[i], it.low[i])


cdef inline loop start_at_riskless_price(Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    cdef double share = not it.multiplicative
    cdef Row baseline
    cdef int i
    for i in range(lanes.start, lanes.stop):
        baseline[i] = share * b.demand.noise.mean[i]
    it.curve.shape.peak(it.curve, lanes, b.cost, baseline, b.price)
    for i in range(lanes.start, lanes.stop):
        b.price[i] = clamp(b.price[i], it.low[i], it.high[i])


cdef inline double guess_step(const Block* b, int i, double cdf) noexcept nogil:
    """A Newton step in F on the order's equation, with W / std = F (0.36 + 0.87 F)."""
    cdef Economics e = economics_of(b, i)
    cdef double total = e.net + e.penalty
    cdef double weight = 2 * b.risk.aversion[i] * e.net * b.demand.noise.spread[i]
    cdef double kept = at_least(1 - weight * cdf * (0.36 + 0.87 * cdf), 0)
    cdef double excess = total * (1 - cdf) * kept - e.overage
    excess *= rough_inverse(total * (kept + (1 - cdf) * weight * (0.36 + 1.74 * cdf)))
    return at_least(cdf + excess, 0.3 * cdf)


cdef inline loop guess_additive(Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    """A first price and stock factor, from quadratic fits to the normal's losses.

    Near the median this saves two evaluations of the noise. In a tail it costs a few.
    """
    cdef const Noise* n = &b.demand.noise
    cdef double cdf, std, shortage, risk, price, x
    cdef Economics e
    cdef Row level
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e = economics_of(b, i)
        level[i] = guess_step(b, i, at_most(underage(e) * rough_inverse(e.net + e.penalty), 1))
    for i in range(lanes.start, lanes.stop):
        e, cdf, std = economics_of(b, i), level[i], n.spread[i]
        shortage = std * (1 - cdf) * (1.23 - 0.87 * cdf) * (1 - e.backorders)
        risk = 2 * b.risk.aversion[i] * std * std * cdf * (0.36 + 0.64 * cdf)
        x = it.at_cost[i] + n.mean[i] - shortage + 2 * e.margin * it.y.slope[i] - risk * e.net
        price = b.price[i] + at_least(x * rough_inverse(risk - 2 * it.y.slope[i]), -0.5 * e.margin)
        b.price[i] = clamp(price, it.low[i], it.high[i])
    for i in range(lanes.start, lanes.stop):
        x = 2 * guess_step(b, i, level[i]) - 1
        x *= (1.2533 - 0.474 * x * x) * rough_inverse(1 - 0.64 * x * x)  # close to the probit
        b.x[i] = n.mean[i] + clamp(
            n.spread[i] * x, 0.95 * (n.low[i] - n.mean[i]), 0.95 * (n.high[i] - n.mean[i])
        )


cdef inline loop start_at_fractile(Block* b, Lanes lanes) noexcept nogil:
    """The best stock factor at the current price without aversion, or one a little below it."""
    cdef double share = 1 if b.demand.noise.family.guess_is_exact else 0.95
    cdef Splits level
    cdef Split ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        ratio = critical_ratio(economics_of(b, i))
        level.below[i] = share * ratio.below
        level.above[i] = ratio.above + (1 - share) * ratio.below
    if b.is_spectral:
        b.risk.measure.undistort(&b.risk, lanes, &level)
    guess_quantiles(&b.demand.noise, lanes, &level, b.x)
