# Newton's method on (p, z) for the two classic demand models.
#
# With P = p - v, C = c - v, N = P + k, W = E (z - e)+, s = Var min(e, z), and A = P for additive
# demand or P y for multiplicative, a lane has k = 0 or no aversion, and its objective is
#     (p - c) (y + g (z - W)) - g (C W + k L) - lambda A^2 s.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..plan cimport Plan
from ..special cimport at_least, at_most, clamp, lane_exp, lane_log, pick, rough_inverse
from .block cimport LANES, Block, count_set, gaussian, given
from .noise cimport lane_probit, moderate, noise_lanes, power_sf

cdef enum:
    MAX_STEPS = 24


cdef inline bint has_no_penalty(const Block* b, int i) noexcept nogil:
    return (b.penalty_base[i] == 0) & (b.terms[codes.BACKORDERS][i] == 0)


cdef inline double penalty(const Block* b, int i, double price) noexcept nogil:
    return b.penalty_base[i] - b.terms[codes.BACKORDERS][i] * price


cdef inline void prepare_terms(Block* b, const Plan* plan) noexcept nogil:
    """Derive the economics, and drop each lane that is invalid or outside the proofs."""
    cdef double c, beta, least = 0, most = 1e60
    cdef double variance = b.risk == codes.MEAN_VARIANCE
    cdef bint ok
    cdef int i
    if b.risk == codes.CVAR:
        least, most = 1e-6, 1
    elif b.risk == codes.POWER_SPECTRUM:
        least, most = 0.1, 4  # where 40 nodes integrate to rounding error
    for i in range(LANES):
        c, beta = b.terms[codes.COST][i], b.terms[codes.BACKORDERS][i]
        b.cost[i] = c * (1 + b.terms[codes.SHADOW_PRICE][i])
        b.penalty_base[i] = (1 - beta) * b.terms[codes.PENALTY][i] + beta * (
            c + b.terms[codes.PREMIUM][i]
        )
        b.aversion[i] = variance * b.attitude[i]
        ok = moderate(c) & moderate(c - b.terms[codes.SALVAGE][i]) & (beta >= 0) & (beta <= 1)
        ok &= fabs(b.terms[codes.SALVAGE][i]) < 1e9 * c
        ok &= (b.terms[codes.PENALTY][i] >= 0) & (b.terms[codes.PREMIUM][i] >= 0)
        ok &= (b.penalty_base[i] < 1e8 * c) & (penalty(b, i, b.cost[i]) >= 0)
        ok &= (b.attitude[i] >= least) & (b.attitude[i] <= most)
        ok &= has_no_penalty(b, i) | (b.attitude[i] == 0)
        ok &= (b.b[i] >= 0) & (b.b[i] < 1e60) & (fabs(b.a[i]) < 1e200)
        ok &= (b.terms[codes.QUANTITY_MIN][i] >= 0)
        b.ok[i] = pick(ok, b.ok[i], 0)
    prepare_prices(b, plan)


cdef inline void prepare_prices(Block* b, const Plan* plan) noexcept nogil:
    cdef bint fixed = given(plan, codes.PRICE), ok
    cdef bint by_cost = not (fixed or given(plan, codes.PRICE_MIN))
    cdef double least, salvage, unbounded = b.family != codes.LOGNORMAL
    cdef int i
    for i in range(LANES):
        b.floor[i] = pick(by_cost, b.terms[codes.COST][i], b.terms[codes.PRICE_MIN][i])
        b.ceiling[i] = b.terms[codes.PRICE_MAX][i]
    if not (fixed or b.multiplicative or given(plan, codes.PRICE_MAX)):
        for i in range(LANES):
            b.ceiling[i] = (b.a[i] + unbounded * b.mean[i]) / b.b[i]
        if not gaussian(b):
            for i in range(LANES):
                if b.ok[i] and b.noise[i].low > -INFINITY:
                    b.ceiling[i] = (b.a[i] + b.noise[i].low) / b.b[i]
    if fixed:
        for i in range(LANES):
            b.low[i] = b.high[i] = b.terms[codes.PRICE][i]
            ok = (b.floor[i] >= 0) & (b.floor[i] <= b.low[i]) & (b.low[i] <= b.ceiling[i])
            b.ok[i] = pick(ok & (b.low[i] > b.cost[i]) & (b.low[i] < 1e60), b.ok[i], 0)
        return
    for i in range(LANES):
        # Between salvage and cost no decision makes a profit, and a lane needs one to pass.
        salvage = b.terms[codes.SALVAGE][i]
        b.low[i], b.high[i] = at_least(b.floor[i], b.cost[i]), b.ceiling[i]
        least = at_least(salvage, 0)
        b.ok[i] = pick((b.floor[i] >= least) & (b.low[i] <= b.high[i]), b.ok[i], 0)


cdef inline void pin_inelastic(Block* b) noexcept nogil:
    """Where (p - v) y(p) rises over the whole range and noise is positive, the top price wins."""
    cdef double salvage, edge
    cdef bint rises
    cdef int i
    for i in range(LANES):
        salvage = b.terms[codes.SALVAGE][i]
        edge = pick(salvage >= 0, b.high[i], b.low[i])
        rises = (b.b[i] * (edge - salvage) <= edge) & (b.high[i] < 1e60) & (b.b[i] >= 0)
        b.low[i] = pick(rises & has_no_penalty(b, i) & (b.positive[i] != 0), b.high[i], b.low[i])


cdef inline void start_at_riskless_price(Block* b) noexcept nogil:
    cdef int i
    if b.multiplicative:
        for i in range(LANES):
            b.p[i] = pick(b.b[i] > 1, b.b[i] * b.cost[i] / (b.b[i] - 1), INFINITY)
    else:
        for i in range(LANES):
            b.p[i] = pick(b.b[i] > 0, 0.5 * ((b.a[i] + b.mean[i]) / b.b[i] + b.cost[i]), INFINITY)
    for i in range(LANES):
        b.p[i] = clamp(b.p[i], b.low[i], b.high[i])


cdef inline double isoelastic(const Block* b, int i, double price) noexcept nogil:
    return b.a[i] * lane_exp(-b.b[i] * lane_log(price))


cdef inline void curve_lanes(Block* b) noexcept nogil:
    cdef int i
    if b.multiplicative:
        for i in range(LANES):
            b.y[i] = isoelastic(b, i, b.p[i])
    else:
        for i in range(LANES):
            b.y[i] = b.a[i] - b.b[i] * b.p[i]


cdef inline double guess_step(const Block* b, int i, double cdf) noexcept nogil:
    """A Newton step in F on the order's equation, with W / std = F (0.36 + 0.87 F)."""
    cdef double net = b.p[i] - b.terms[codes.SALVAGE][i]
    cdef double total = net + penalty(b, i, b.p[i]), weight = 2 * b.aversion[i] * net * b.std[i]
    cdef double kept = at_least(1 - weight * cdf * (0.36 + 0.87 * cdf), 0)
    cdef double excess = total * (1 - cdf) * kept - (b.cost[i] - b.terms[codes.SALVAGE][i])
    excess *= rough_inverse(total * (kept + (1 - cdf) * weight * (0.36 + 1.74 * cdf)))
    return at_least(cdf + excess, 0.3 * cdf)


cdef inline void guess_additive(Block* b) noexcept nogil:
    """A first price and u, from quadratic fits to the normal's losses.

    Near the median this saves two evaluations of the noise. In a tail it costs a few.
    """
    cdef double cdf, shortage, twice, price, x
    cdef int i
    for i in range(LANES):
        x = b.p[i] + penalty(b, i, b.p[i])
        x = at_most((x - b.cost[i]) * rough_inverse(x - b.terms[codes.SALVAGE][i]), 1)
        b.cdf[i] = guess_step(b, i, x)
    for i in range(LANES):
        cdf = b.cdf[i]
        shortage = b.std[i] * (1 - cdf) * (1.23 - 0.87 * cdf) * (1 - b.terms[codes.BACKORDERS][i])
        twice = 2 * b.aversion[i] * b.std[i] * b.std[i] * cdf * (0.36 + 0.64 * cdf)
        price = b.a[i] + b.mean[i] - shortage + b.b[i] * b.cost[i]
        price = (price + twice * b.terms[codes.SALVAGE][i]) * rough_inverse(2 * b.b[i] + twice)
        price = pick(price + price > b.p[i] + b.cost[i], price, 0.5 * (b.p[i] + b.cost[i]))
        b.p[i] = clamp(price, b.low[i], b.high[i])
    for i in range(LANES):
        x = 2 * guess_step(b, i, b.cdf[i]) - 1
        x *= (1.2533 - 0.474 * x * x) * rough_inverse(1 - 0.64 * x * x)  # close to the probit
        b.u[i] = clamp(x, 0.95 * b.u_low[i], 0.95 * b.u_high[i])


cdef inline void start_at_fractile(Block* b) noexcept nogil:
    """The best u at the current price without aversion; exact for normal and lognormal noise."""
    cdef double under, over, exact = gaussian(b)
    cdef int i
    for i in range(LANES):
        under = b.p[i] - b.cost[i] + penalty(b, i, b.p[i])
        over = b.cost[i] - b.terms[codes.SALVAGE][i]
        b.u[i] = over / (under + over)
    if b.risk == codes.CVAR:
        for i in range(LANES):
            b.u[i] = 1 - b.attitude[i] * (1 - b.u[i])
    elif b.risk == codes.POWER_SPECTRUM:
        for i in range(LANES):
            b.u[i] = power_sf(b.u[i], b.attitude[i])
    for i in range(LANES):
        over = lane_probit(1 - b.u[i], b.u[i])
        b.u[i] = clamp(over, 0.95 * b.u_low[i], 0.95 * b.u_high[i])
        b.started_well[i] = pick(b.u[i] == over, exact, 0)


cdef inline void step(
    Block* b, int i, double scale, double scale_p, double price_eq, double price_eq_p,
    double price_eq_z,
) noexcept nogil:
    """One step, given A, its derivative in p, and the price's equation with its derivatives.

    The order's equation is N (1 - 2 lambda A W) - C / (1 - F) = 0. It falls and is concave in z.
    """
    cdef double sf = b.sf[i], twice = 2 * b.aversion[i], salvage = b.terms[codes.SALVAGE][i]
    cdef double p = b.p[i], over = b.cost[i] - salvage, total = p - salvage + penalty(b, i, p)
    cdef double kept = 1 - twice * scale * b.leftover[i], rate = b.dz_du[i]
    cdef double fall = 1 / (twice * total * scale * b.cdf[i] * sf * sf * rate + over * b.pdf[i])
    cdef double du = sf * (total * sf * kept - over) * fall
    cdef double du_dp = sf * sf * fall * (
        (1 - b.terms[codes.BACKORDERS][i]) * kept - twice * total * b.leftover[i] * scale_p
    )
    # The price's equation along the best z. Where it does not fall, take a cautious step.
    cdef double slope = price_eq_p + price_eq_z * rate * du_dp
    cdef double cautious = at_most(0.1 * price_eq_p, -1e-300), margin = p - b.cost[i]
    cdef double dp = -(price_eq + price_eq_z * rate * du) / at_most(slope, cautious)
    cdef double target = clamp(p + clamp(dp, -0.7 * margin, margin), b.low[i], b.high[i])
    cdef bint settled, live = b.moving[i] != 0
    dp = target - p
    du += du_dp * dp
    # Near an end of the support the noise bends on the scale of the distance to it. The step also
    # vanishes with 1 - F, far from any root, so the equation itself must nearly hold.
    settled = fabs(du) < 1e-6 * at_most(at_most(b.u[i] - b.u_low[i], b.u_high[i] - b.u[i]), 1)
    settled &= total * sf * kept > 0.9 * over
    settled &= (fabs(dp) <= 1e-6 * margin) & ((slope < cautious) | (dp == 0))
    # Stay inside the support, and keep 1 - F positive under CVaR.
    du = clamp(du, at_least(0.8 * (b.u_low[i] - b.u[i]), -1.5), 1.5)
    du = at_most(du, 0.8 * (b.u_high[i] - b.u[i]))
    du = pick(du * b.pdf[i] > 0.6 * sf, 0.25 * at_most(du, 4 * sf), du)
    b.next_p[i] = pick(live, target, b.next_p[i])
    b.dz[i] = pick(live, du * rate, b.dz[i])
    live &= (settled == 0) & (du == du)
    b.p[i] = pick(live, target, p)
    b.u[i] = pick(live, b.u[i] + du, b.u[i])
    b.moving[i] = live


cdef inline double unit_slope(const Block* b, int i) noexcept nogil:
    """mu + beta L: the derivative in p of the profit on one unit of the curve."""
    cdef double capped = b.z[i] - b.leftover[i]
    return capped + b.terms[codes.BACKORDERS][i] * (b.mean[i] - capped)


cdef inline double unit_profit(const Block* b, int i) noexcept nogil:
    """(p - c) mu - C W - k L."""
    cdef double capped = b.z[i] - b.leftover[i], over = b.cost[i] - b.terms[codes.SALVAGE][i]
    return (
        (b.p[i] - b.cost[i]) * capped - over * b.leftover[i]
        - penalty(b, i, b.p[i]) * (b.mean[i] - capped)
    )


cdef inline void additive_steps(Block* b) noexcept nogil:
    cdef double net, twice
    cdef int i
    for i in range(LANES):
        net, twice = b.p[i] - b.terms[codes.SALVAGE][i], 2 * b.aversion[i]
        step(
            b, i, net, 1,
            b.a[i] + unit_slope(b, i) - b.b[i] * (2 * b.p[i] - b.cost[i])
            - twice * net * b.variance[i],
            -2 * b.b[i] - twice * b.variance[i],
            b.sf[i] * (1 - b.terms[codes.BACKORDERS][i] - 2 * twice * net * b.leftover[i]),
        )


cdef inline void multiplicative_steps(Block* b) noexcept nogil:
    """The price's equation is its derivative times p / y, which is linear without aversion."""
    cdef double p, net, scale, scale_p, twice, lever, slope, total
    cdef int i
    for i in range(LANES):
        p, twice, slope = b.p[i], 2 * b.aversion[i], unit_slope(b, i)
        net = p - b.terms[codes.SALVAGE][i]
        total = net + penalty(b, i, p)
        lever = p - b.b[i] * net
        scale, scale_p = b.y[i] * net, b.y[i] * lever / p
        step(
            b, i, scale, scale_p,
            p * slope - b.b[i] * unit_profit(b, i) - twice * scale * b.variance[i] * lever,
            (1 - b.b[i]) * (slope - twice * scale * b.variance[i])
            - twice * b.variance[i] * scale_p * lever,
            b.sf[i] * (p * (1 - b.terms[codes.BACKORDERS][i]) - b.b[i] * total)
            + b.b[i] * (b.cost[i] - b.terms[codes.SALVAGE][i])
            - 2 * twice * scale * lever * b.sf[i] * b.leftover[i],
        )


cdef inline void check_start(Block* b) noexcept nogil:
    """Test at the riskless price that every stationary price is a maximum (docs/methods.md)."""
    cdef double kept, share
    cdef int i
    for i in range(LANES):
        kept = 1 - b.terms[codes.BACKORDERS][i]
        share = kept * b.p[i] / (b.p[i] - b.terms[codes.SALVAGE][i] + penalty(b, i, b.p[i]))
        share = at_least(share, 1) * kept * b.sf[i] * b.sf[i] * b.dz_du[i]
        b.started_well[i] = pick(
            (share < (b.b[i] - 1) * unit_slope(b, i) * b.pdf[i]) & (b.b[i] > 1),
            b.started_well[i], 0,
        )


cdef inline void value_lanes(Block* b, double* value) noexcept nogil:
    """The objective at the current price and noise."""
    cdef double scale
    cdef int i
    for i in range(LANES):
        scale = (b.p[i] - b.terms[codes.SALVAGE][i]) * pick(b.multiplicative, b.y[i], 1)
        value[i] = pick(
            b.multiplicative,
            b.y[i] * unit_profit(b, i),
            (b.p[i] - b.cost[i]) * b.y[i] + unit_profit(b, i),
        ) - b.aversion[i] * scale * scale * b.variance[i]


cdef inline void newton(Block* b) noexcept nogil:
    """Iterate the moving lanes from their prices to a stationary point, and fill in `result`.

    A lane stops once its step is below 1e-6, and is then left exactly as it is. That last step
    is applied to the decision, where it leaves an error near 1e-12; the value needs none.
    """
    cdef bint curved = b.multiplicative and b.risk == codes.MEAN_VARIANCE
    cdef double change, y
    cdef int i, iteration
    if b.multiplicative or b.risk >= codes.CVAR:
        start_at_fractile(b)
    else:
        guess_additive(b)
    for iteration in range(MAX_STEPS):
        b.stepping = iteration > 0
        noise_lanes(b)
        if curved:
            curve_lanes(b)
        if not b.multiplicative:
            additive_steps(b)
        else:
            if iteration == 0:
                check_start(b)
            multiplicative_steps(b)
        if count_set(b.moving) == 0:
            break
    if not curved:
        curve_lanes(b)
    value_lanes(b, b.result[3])
    for i in range(LANES):
        change = b.b[i] * (b.next_p[i] - b.p[i])
        y = pick(b.multiplicative, b.y[i] * (1 - change / b.p[i]), b.y[i] - change)
        b.result[0][i] = b.next_p[i]
        b.result[2][i] = b.z[i] + b.dz[i]
        b.result[1][i] = pick(b.multiplicative, y * b.result[2][i], y + b.result[2][i])


cdef inline void drop_unconverged(Block* b, const double* live) noexcept nogil:
    cdef bint sound
    cdef int i
    for i in range(LANES):
        sound = (b.moving[i] == 0) & (b.sf[i] > 0)
        sound &= (fabs(b.result[3][i]) < 1e200) & (fabs(b.result[1][i]) < 1e100)
        b.ok[i] = pick(sound | (live[i] == 0), b.ok[i], 0)
    if b.multiplicative:
        for i in range(LANES):
            b.ok[i] = pick(moderate(b.y[i]) | (live[i] == 0), b.ok[i], 0)
    if b.family == codes.LOGNORMAL:  # rounding in its variance is absolute, and must not show
        for i in range(LANES):
            sound = b.aversion[i] * pick(b.multiplicative, b.y[i], 1) * b.p[i] * b.mean[i] < 1e4
            b.ok[i] = pick(sound | (live[i] == 0), b.ok[i], 0)
