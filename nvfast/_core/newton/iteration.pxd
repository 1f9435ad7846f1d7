# Newton's method on the price and the stock factor together.

from libc.math cimport fabs

from ..block cimport (
    OBJECTIVE_OUT,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    economics_if,
    economics_of,
)
from ..lanes cimport Lanes, among, copy_row, fill_row, flagged, is_empty
from ..math.elementary cimport Split, at_least, at_most, clamp, loop, pick
from ..noise.family cimport Noise, tail_in
from ..profit cimport Economics, mean_profit, unit_price_slope, weighted_variance, without_penalty
from ..tolerances cimport LAST_STEP, LEAST_TAIL, NEGLIGIBLE
from .iterate cimport Iterate, distorted_tails, losses_in, moderate
from .starts cimport guess_additive, start_at_fractile

cdef enum:
    MAX_STEPS = 24


cdef inline void step(
    Block* b, Iterate* it, int i, Economics e, Split stake, double equation, double by_price,
    double by_stock,
) noexcept nogil:
    """One step, given the price's equation with its derivatives, and what profit loses for each
    unit left over, A, with its derivative in the price.

    The order's equation is (P + k) (1 - 2 lambda A W) - C / (1 - F) = 0. It is concave, and falls.
    """
    cdef const Noise* n = &b.demand.noise
    cdef double sf = b.tails.sf[i], pdf = b.tails.pdf[i], leftover = b.tails.leftover[i]
    cdef double risk = 2 * b.risk.aversion[i], total = e.net + e.penalty, p = b.price[i], z = b.x[i]
    cdef double kept = 1 - risk * stake.below * leftover
    cdef double fall = 1 / (risk * total * stake.below * b.tails.cdf[i] * sf * sf + e.overage * pdf)
    cdef double dz = sf * (total * sf * kept - e.overage) * fall
    cdef double dz_dp = sf * sf * fall * (
        (1 - e.backorders) * kept - risk * total * leftover * stake.above
    )
    # The price's equation along the best z. Where it does not fall, take a cautious step.
    cdef double slope = by_price + by_stock * dz_dp, cautious = at_most(0.1 * by_price, -1e-300)
    cdef double dp = -(equation + by_stock * dz) / at_most(slope, cautious)
    cdef double target = clamp(p + clamp(dp, -0.7 * e.margin, e.margin), it.low[i], it.high[i])
    cdef double below = z - n.low[i], above = n.high[i] - z, reach = n.spread[i]
    cdef bint settled, live = it.moving[i] != 0
    dp = target - p
    dz += dz_dp * dp
    # Near an end of the support the noise bends on the scale of the distance to it. The step is
    # also tiny in a narrow mode, and vanishes with 1 - F, so the equation itself must nearly hold.
    settled = fabs(dz) < LAST_STEP * at_most(at_most(below, above), reach)
    settled &= fabs(total * sf * kept - e.overage) < 2e-5 * e.overage
    settled &= (fabs(dp) <= LAST_STEP * e.margin) & ((slope < cautious) | (dp == 0))
    # Stay inside the support, and keep 1 - F positive under CVaR.
    dz = clamp(dz, -at_most(0.8 * below, 1.5 * reach), at_most(0.8 * above, 1.5 * reach))
    dz = pick(dz * pdf > 0.6 * sf, 0.25 * at_most(dz, 4 * sf * reach), dz)
    it.next_price[i] = pick(live, target, it.next_price[i])
    it.last_step[i] = pick(live, dz, it.last_step[i])
    live &= (settled == 0) & (dz == dz)
    b.price[i], b.x[i], it.moving[i] = pick(live, target, p), pick(live, z + dz, z), live


cdef inline void additive_step(Block* b, Iterate* it, int i, bint has_penalty) noexcept nogil:
    cdef Economics e = economics_if(b, i, has_penalty)
    cdef double risk = 2 * b.risk.aversion[i], slope = it.y.slope[i]
    step(
        b, it, i, e, Split(e.net, 1),
        it.at_cost[i] + 2 * e.margin * slope + unit_price_slope(e, losses_in(b, i))
        - risk * e.net * b.tails.leftover_var[i],
        2 * slope - risk * b.tails.leftover_var[i],
        b.tails.sf[i] * (1 - e.backorders - 2 * risk * e.net * b.tails.leftover[i]),
    )


cdef inline void multiplicative_step(Block* b, Iterate* it, int i, bint has_penalty) noexcept nogil:
    """The price's equation is its derivative times p / y, which is nearly straight."""
    cdef Economics e = economics_if(b, i, has_penalty)
    cdef double p = b.price[i], risk = 2 * b.risk.aversion[i], sf = b.tails.sf[i]
    cdef double elasticity = it.elasticity.value[i], rise = it.elasticity.slope[i]
    cdef double gain = unit_price_slope(e, losses_in(b, i))
    cdef double profit = mean_profit(e, losses_in(b, i))
    cdef double spare = p - elasticity * e.net, variance = risk * b.tails.leftover_var[i]
    cdef Split stake = Split(it.y.value[i] * e.net, it.y.value[i] * spare / p)
    step(
        b, it, i, e, stake, p * gain - elasticity * profit - stake.below * variance * spare,
        (1 - elasticity) * gain - rise * profit
        - variance * (stake.above * spare + stake.below * (1 - elasticity - rise * e.net)),
        sf * (p * (1 - e.backorders) - elasticity * (e.net + e.penalty)) + elasticity * e.overage
        - 2 * risk * stake.below * spare * sf * b.tails.leftover[i],
    )


cdef inline loop take_steps(Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    cdef int i
    if it.multiplicative and b.has_penalty:
        for i in range(lanes.start, lanes.stop):
            multiplicative_step(b, it, i, True)
    elif it.multiplicative:
        for i in range(lanes.start, lanes.stop):
            multiplicative_step(b, it, i, False)
    elif b.has_penalty:
        for i in range(lanes.start, lanes.stop):
            additive_step(b, it, i, True)
    else:
        for i in range(lanes.start, lanes.stop):
            additive_step(b, it, i, False)


cdef inline loop check_start(const Block* b, Lanes lanes, Iterate* it) noexcept nogil:
    """Test at the riskless price that every stationary price is a maximum (docs/methods.md)."""
    cdef double firm = it.curve.shape.is_log_concave, kept, share, room
    cdef Economics e
    cdef bint holds
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, room = economics_of(b, i), it.elasticity.value[i] - 1 + firm
        kept = 1 - e.backorders
        share = at_least(kept * b.price[i] / (e.net + e.penalty), 1) * kept
        holds = share * b.tails.sf[i] * b.tails.sf[i] < (
            room * unit_price_slope(e, losses_in(b, i)) * b.tails.pdf[i]
        )
        holds &= (room > 0) & (b.tails.sf[i] * (e.net + e.penalty) >= e.overage * (1 - NEGLIGIBLE))
        holds &= (b.price[i] == it.low[i]) | (
            e.margin * it.elasticity.value[i] <= b.price[i] * (1 + NEGLIGIBLE)
        )
        it.started_well[i] = holds


cdef inline loop take_last_steps(
    const Block* b, Lanes lanes, Iterate* it, Results* r
) noexcept nogil:
    """A last step leaves an error near 1e-12 in the decision. The value needs none."""
    cdef double scaled = it.multiplicative, y, scale, value, volume
    cdef Economics e
    cdef bint sound
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, y = economics_of(b, i), it.y.value[i]
        scale = pick(scaled != 0, y, 1)
        value = (1 - scaled) * e.margin * y + scale * mean_profit(e, losses_in(b, i))
        r.value[OBJECTIVE_OUT][i] = value - weighted_variance(
            without_penalty(e), scale, b.risk.aversion[i], tail_in(&b.tails, i)
        )
        y += it.y.slope[i] * (it.next_price[i] - b.price[i])
        r.value[PRICE_OUT][i], r.value[STOCK_FACTOR_OUT][i] = (
            it.next_price[i], b.x[i] + it.last_step[i]
        )
        r.value[QUANTITY_OUT][i] = pick(
            scaled != 0, y * r.value[STOCK_FACTOR_OUT][i], y + r.value[STOCK_FACTOR_OUT][i]
        )
        sound = (it.moving[i] == 0) & (b.tails.sf[i] > LEAST_TAIL) & (b.tails.cdf[i] > LEAST_TAIL)
        sound &= (
            moderate(scale) & (fabs(r.value[OBJECTIVE_OUT][i]) < 1e200)
            & (fabs(r.value[QUANTITY_OUT][i]) < 1e100)
        )
        volume = r.value[QUANTITY_OUT][i] + scale * b.demand.noise.spread[i]
        sound &= b.risk.aversion[i] * e.net * volume < 1e13
        it.ok[i] = pick(sound, it.ok[i], 0)
    if it.multiplicative:
        for i in range(lanes.start, lanes.stop):
            y = it.next_price[i] - b.price[i]  # steps also shrink towards a pole of the elasticity
            it.ok[i] = pick(it.elasticity.slope[i] * y * y < 1e-10 * b.price[i], it.ok[i], 0)


cdef inline void newton(Block* b, Lanes lanes, Iterate* it, Results* r) noexcept nogil:
    """Iterate from the current prices to a stationary point, and write its values.

    A lane stops once its step is below 1e-6, and is then left exactly as it is.
    """
    cdef bint needs_curve = it.multiplicative and b.has_aversion
    cdef Lanes moving = flagged(lanes, it.moving)
    cdef int iteration
    if not it.multiplicative:
        it.curve.shape.jets(it.curve, lanes, b.cost, &it.y)
        copy_row(it.at_cost, it.y.value)
    if it.multiplicative or b.is_spectral:
        start_at_fractile(b, lanes)
    else:
        guess_additive(b, lanes, it)
    copy_row(it.moving, it.ok)
    fill_row(it.y.value, 0)  # without aversion the steps only multiply it by zero
    for iteration in range(MAX_STEPS):
        distorted_tails(b, moving, it, iteration > 0)
        if needs_curve:
            it.curve.shape.jets(it.curve, moving, b.price, &it.y)
        if it.multiplicative:
            it.curve.shape.elasticity(it.curve, moving, b.price, &it.elasticity)
            if iteration == 0 and b.has_penalty:
                check_start(b, moving, it)
        take_steps(b, moving, it)
        moving = among(moving, it.moving)
        if is_empty(moving):
            break
    if not needs_curve:
        it.curve.shape.jets(it.curve, lanes, b.price, &it.y)
    take_last_steps(b, lanes, it, r)
