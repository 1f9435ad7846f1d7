# Proofs that a stationary point is the only one worth having. docs/methods.md derives them.

from libc.math cimport INFINITY, sqrt

from .. cimport codes
from ..block cimport Block, economics_of, has_no_penalty, term
from ..demand.curve cimport Jets
from ..lanes cimport LANES, Lanes, Row, among, copy_row, fill_row, is_empty
from ..math.elementary cimport at_least, clamp, exp, loop, pick
from ..noise.evaluate cimport find_facts
from ..noise.family cimport Noise
from ..profit cimport Economics
from ..risk.measure cimport is_smooth
from ..tolerances cimport ROUNDING
from .iterate cimport Iterate, distorted_tails
from .starts cimport start_at_riskless_price


cdef struct Shapes:  # flags from each lane's facts
    Row needed       # the shape of the noise that every proof for this form needs
    Row steep, only_maxima


cdef inline void read_facts(
    const Block* b, Lanes lanes, const Iterate* it, Shapes* s
) noexcept nogil:
    cdef const Noise* n = &b.demand.noise
    cdef int needed = codes.RISING_ELASTICITY if it.multiplicative else codes.REGULAR, i
    cdef int facts[LANES]
    if is_smooth(&b.risk):
        needed |= codes.STEEP
    if n.family.facts & codes.RISING_HAZARD and not n.family.facts & codes.ONLY_MAXIMA:
        fill_row(s.needed, 1)
        fill_row(s.steep, 1)
        fill_row(s.only_maxima, 0)
        return
    find_facts(n, lanes, facts)
    for i in range(lanes.start, lanes.stop):
        s.needed[i], s.steep[i] = facts[i] & needed == needed, facts[i] & codes.STEEP != 0
        s.only_maxima[i] = facts[i] & codes.ONLY_MAXIMA != 0


cdef inline bint additive_maxima(const Block* b, const Iterate* it, int i) noexcept nogil:
    """Whether every stationary point at or above the current z is a strict maximum."""
    cdef Economics e = economics_of(b, i)
    cdef double sf = b.tails.sf[i], kept = sf * (1 - e.backorders)
    cdef double slope = b.risk.aversion[i] * b.tails.leftover_var[i] - it.y.slope[i]
    return (2 * slope * e.overage * b.tails.pdf[i] > kept * kept * sf) & (sf > 0)


cdef inline bint multiplicative_maxima(
    const Block* b, const Iterate* it, int i, double firm
) noexcept nogil:
    """The same where (p - v) y(p) falls. `firm` is 1 for a log-concave curve, and else 0."""
    cdef double power = it.elasticity.value[i], sf = b.tails.sf[i]
    cdef double factor = pick(term(b, codes.SALVAGE, i) == 0, power, 4 - 4 / power)
    return (pick(firm != 0, 4, factor) * b.x[i] * b.tails.pdf[i] > sf) & (sf > 0)


cdef inline void sort_lane(
    const Block* b, Iterate* it, const Shapes* s, int i, bint proved, bint testable,
    double* uncertified,
) noexcept nogil:
    proved = (proved & (s.needed[i] != 0)) | (it.low[i] == it.high[i])
    testable &= has_no_penalty(b, i) & (s.needed[i] != 0)
    it.ok[i] = pick(proved | testable, it.ok[i], 0)
    uncertified[i] = pick(proved, 0, it.ok[i])


cdef inline loop find_mirrored(const Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    """Whether every value of (p - v) y(p) is also taken where that falls, as it does at the answer.

    There the same revenue needs a smaller order, so the prices at which it rises are beaten.
    """
    cdef double salvage, least
    cdef Jets low, high
    cdef bint mirrored
    cdef int i
    for i in range(lanes.start, lanes.stop):
        salvage, least = term(b, codes.SALVAGE, i), at_least(b.price_low[i], b.cost[i])
        mirrored = (b.price_high[i] == INFINITY) | (
            it.elasticity.value[i] * (least - salvage) >= least
        )
        it.mirrored[i], low.value[i] = mirrored, least
    if it.curve.shape.is_log_concave and b.has_aversion:
        it.curve.shape.jets(it.curve, lanes, b.price_high, &high)
        copy_row(high.slope, low.value)
        it.curve.shape.jets(it.curve, lanes, high.slope, &low)
        for i in range(lanes.start, lanes.stop):
            salvage = term(b, codes.SALVAGE, i)
            least = low.value[i] * (high.slope[i] - salvage)
            it.mirrored[i] = (b.price_high[i] == INFINITY) | (
                least >= high.value[i] * (b.price_high[i] - salvage)
            )
    for i in range(lanes.start, lanes.stop):
        least = it.elasticity.value[i] * (b.price[i] - term(b, codes.SALVAGE, i))
        it.mirrored[i] = pick(least >= b.price[i], it.mirrored[i], 0)


cdef inline loop sort_multiplicative(
    const Block* b, Lanes lanes, Iterate* it, const Shapes* s, double* uncertified
) noexcept nogil:
    cdef double firm = it.curve.shape.is_log_concave, isoelastic = it.curve.shape.is_isoelastic
    cdef double tested = b.has_penalty, power
    cdef bint falls, proved, neutral
    cdef int i
    find_mirrored(b, lanes, it)
    for i in range(lanes.start, lanes.stop):
        power, neutral = isoelastic * it.elasticity.value[i], b.risk.aversion[i] == 0
        # With positive noise a higher price is better wherever (p - v) y(p) rises.
        falls = ((it.mirrored[i] != 0) | (b.demand.noise.low[i] >= 0)) & (power + 2 * firm > 1)
        proved = (
            falls
            & (power > 1)
            & (term(b, codes.SALVAGE, i) >= 0)
            & (neutral | (s.only_maxima[i] != 0))
        )
        proved = (proved | (neutral & (firm != 0))) & has_no_penalty(b, i)
        proved |= (has_no_penalty(b, i) == 0) & (
            pick(tested != 0, it.started_well[i], 0) * s.steep[i] != 0
        )
        sort_lane(b, it, s, i, proved, falls, uncertified)


cdef inline loop sort_lanes(
    const Block* b, Lanes lanes, Iterate* it, double* uncertified
) noexcept nogil:
    """At the stationary point: keep the lanes that are proved, or may yet be."""
    cdef Shapes s
    cdef int i
    fill_row(it.least, -INFINITY)
    read_facts(b, lanes, it, &s)
    if it.multiplicative:
        sort_multiplicative(b, lanes, it, &s, uncertified)
        return
    for i in range(lanes.start, lanes.stop):
        sort_lane(
            b, it, &s, i, (b.risk.aversion[i] == 0) & additive_maxima(b, it, i), True, uncertified
        )


cdef inline loop screen_normal(
    const Block* b, Lanes lanes, const Iterate* it, const double* value, double* uncertified
) noexcept nogil:
    """The additive test without evaluating the noise: phi / (1 - Phi)^3 > 0.39 (u + 2)^2."""
    cdef double gap, std, fall
    cdef int i
    for i in range(lanes.start, lanes.stop):
        std, fall = b.demand.noise.spread[i], -it.y.slope[i]
        gap = 2 * (sqrt(value[i] * fall) + std) - it.at_cost[i] - b.demand.noise.mean[i]
        gap *= at_least(gap, 0) * 0.78 * fall * economics_of(b, i).overage
        uncertified[i] = pick(gap > std * std * std, 0, uncertified[i])


cdef inline double needed_sales(
    const Block* b, const Iterate* it, int i, double value, double leftover, double variance
) noexcept nogil:
    """The least mu with which additive demand reaches a value, given least W and Var W."""
    cdef double overage = economics_of(b, i).overage, risk = b.risk.aversion[i] * variance
    cdef double slope = risk - it.y.slope[i], margin
    value += overage * (leftover + risk * overage)
    margin = clamp(sqrt(value / slope), it.low[i] - b.cost[i], it.high[i] - b.cost[i])
    return value / margin + slope * margin + 2 * risk * overage - it.at_cost[i]


cdef inline loop first_tests(
    Block* b, Lanes lanes, Iterate* it, const double* value, double* needed, double* uncertified
) noexcept nogil:
    cdef const Noise* n = &b.demand.noise
    cdef double rate, margin, peak
    cdef bint safe
    cdef int i
    if it.multiplicative:
        start_at_riskless_price(b, lanes, it)
        it.curve.shape.jets(it.curve, lanes, b.price, &it.y)
        for i in range(lanes.start, lanes.stop):
            needed[i] = value[i] / (economics_of(b, i).margin * it.y.value[i])
        # A log-concave curve lies below the semi-log one that touches it, whose peak is known.
        if it.curve.shape.is_log_concave:
            for i in range(lanes.start, lanes.stop):
                rate, margin = -it.y.slope[i] / it.y.value[i], economics_of(b, i).margin
                peak = clamp(1 / rate, it.low[i] - b.cost[i], it.high[i] - b.cost[i])
                needed[i] *= margin / peak * exp(rate * (peak - margin))
        for i in range(
            lanes.start, lanes.stop if n.family.is_normal and it.curve.shape.is_isoelastic else 0
        ):
            safe = (4 * needed[i] > n.mean[i]) | (n.spread[i] > 0.46 * n.mean[i])
            uncertified[i] = pick(safe & (term(b, codes.SALVAGE, i) >= 0), 0, uncertified[i])
    else:
        for i in range(lanes.start, lanes.stop):
            needed[i] = needed_sales(b, it, i, value[i], 0, 0)
    for i in range(lanes.start, lanes.stop):  # below the support the objective rises with z
        b.x[i] = at_least(
            at_least(needed[i], it.least[i]), n.low[i] + ROUNDING * (n.mean[i] - n.low[i])
        )


cdef inline loop next_tests(
    Block* b, Lanes lanes, const Iterate* it, const double* value, double* needed,
    double* uncertified
) noexcept nogil:
    cdef double firm = it.curve.shape.is_log_concave, gap
    cdef int i
    if it.multiplicative:
        for i in range(lanes.start, lanes.stop):
            uncertified[i] = pick(multiplicative_maxima(b, it, i, firm), 0, uncertified[i])
    else:
        for i in range(lanes.start, lanes.stop):
            uncertified[i] = pick(additive_maxima(b, it, i), 0, uncertified[i])
            needed[i] = needed_sales(
                b, it, i, value[i], b.tails.leftover[i], b.tails.leftover_var[i]
            )
    for i in range(lanes.start, lanes.stop):
        gap = needed[i] - (b.x[i] - b.tails.leftover[i])
        b.x[i] += pick(gap > 0, gap / b.tails.sf[i], 0)


cdef inline void certify_the_rest(
    Block* b, Lanes lanes, Iterate* it, const double* value, double* uncertified
) noexcept nogil:
    """Drop the uncertified lanes in which another stationary point might reach the value.

    No z whose mu(z) is below `needed` can reach it, even without risk. Newton's method on the
    concave mu approaches that z from below, so each iterate is a safe place to test that only
    maxima lie above. Every z above it also has at least its leftover and variance, which raises
    `needed` for the next round.
    """
    cdef Row needed
    cdef int i, _
    if b.demand.noise.family.is_normal and not (it.multiplicative or b.is_spectral):
        screen_normal(b, lanes, it, value, uncertified)
    lanes = among(lanes, uncertified)
    if is_empty(lanes):
        return
    first_tests(b, lanes, it, value, needed, uncertified)
    for _ in range(12):
        lanes = among(lanes, uncertified)
        if is_empty(lanes):
            return
        distorted_tails(b, lanes, it, False)
        next_tests(b, lanes, it, value, needed, uncertified)
    for i in range(lanes.start, lanes.stop):
        it.ok[i] = pick(uncertified[i] != 0, 0, it.ok[i])
