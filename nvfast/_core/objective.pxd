# The objective of a block: first move to prices, then to points of X.

from libc.math cimport INFINITY, NAN

from . cimport codes
from .block cimport STRETCH_SCRATCH, Block, Workspace, economics_of, scratch, spend, term, tick
from .demand.form cimport is_affine, is_curved
from .demand.placing cimport flushed, least_scale, locate, move_to_levels, place, to_quantity
from .demand.quadrature.losses cimport smooth_losses
from .demand.quadrature.totals cimport integrate_mesh
from .lanes cimport Lanes, Row, Splits, among, copy, fill, is_empty, put
from .math.drift cimport forget
from .math.elementary cimport Split, at_least, at_most, finite, loop, pick, stage
from .noise.evaluate cimport tails_at
from .noise.family cimport Noise, Tail, capped_mean, tail_in
from .outcomes.distribution cimport profit_quantile
from .profit cimport Economics, Losses, mean_profit_of, realised_profit, weighted_variance
from .risk.depths cimport Depths, deficit_in, find_step_deficits
from .risk.measure cimport Risk, Step, Weights
from .risk.steps cimport step_losses
from .risk.two_tails cimport Deficit, Peak, Stretch, smooth_deficit, step_deficit


cdef inline void find_flatness(Block* b, Lanes lanes) noexcept nogil:
    cdef bint curved = is_curved(&b.demand)
    cdef const Noise* n = &b.demand.noise if curved else b.demand.variable
    cdef double flatness = n.family.flatness or INFINITY
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            b.flatness[i] = pick(
                0 < n.spread[i] <= n.mean[i] - n.low[i], flatness * n.spread[i], INFINITY
            ) * (b.demand.meshes[i].response.steepest if curved else 1)


cdef inline stage weigh_variable(Block* b, Lanes lanes) noexcept nogil:
    """Find what the measure needs to know of X, whatever the order."""
    cdef const Noise* n = b.demand.variable
    cdef Risk* risk = &b.risk
    cdef Step* step
    cdef Splits level
    cdef Row low, high
    cdef int i, j
    copy(lanes, risk.mean, n.mean)
    if b.has_aversion:
        find_flatness(b, lanes)
    if not b.is_spectral:
        return
    if risk.step_count == 0:
        for i in range(lanes.start, lanes.stop):
            put(lanes, risk.mean, i, b.demand.meshes[i].weighted_mean)
        return
    for i in range(lanes.start, lanes.stop):
        low[i], high[i] = -INFINITY, INFINITY
        put(lanes, risk.mean, i, risk.base[i] * n.mean[i])
    for j in range(risk.step_count):
        step = &risk.steps[j]
        for i in range(lanes.start, lanes.stop):
            level.below[i], level.above[i] = step.alpha[i], 1 - step.alpha[i]
        move_to_levels(
            &b.demand, lanes, &level, low, high, risk.measure.is_quantile,
            NULL if is_affine(&b.demand) else &step.cut_drift, step.cut, &b.tails,
        )
        copy(lanes, step.cut_cdf, b.tails.cdf)
        if risk.measure.is_quantile:
            fill(lanes, step.cut_leftover, 0)
        else:
            copy(lanes, step.cut_leftover, b.tails.leftover)
        fill(lanes, step.depth, 0)
        for i in range(lanes.start, lanes.stop):
            put(
                lanes,
                risk.mean,
                i,
                risk.mean[i]
                + step.weight[i] * (step.cut[i] - step.cut_leftover[i] / step.alpha[i]),
            )


cdef inline void find_heaviest_weights(Block* b, Lanes lanes) noexcept nogil:
    cdef Splits worst
    cdef Weights w
    cdef int i
    for i in range(lanes.start, lanes.stop):
        worst.below[i], worst.above[i], w.density[i] = 0, 1, 1
    if b.is_spectral:
        b.risk.measure.distort(&b.risk, lanes, worst.below, worst.above, &w)
    copy(lanes, b.risk.heaviest, w.density)


cdef inline void forget_drifts(Block* b, Lanes lanes) noexcept nogil:
    cdef int j
    forget(&b.order_drift, lanes, b.price)
    forget(&b.std_drift, lanes, b.price)
    forget(&b.fill_drift, lanes, b.price)
    forget(&b.service_drift, lanes, b.price)
    for j in range(2):
        forget(&b.quantile_drifts[j], lanes, b.price)
    for j in range(b.risk.step_count):
        forget(&b.risk.steps[j].cut_drift, lanes, b.price)


cdef inline stage open_objective(Block* b, Lanes lanes) noexcept nogil:
    """Once for each item, before its first price."""
    cdef int i
    forget_drifts(b, lanes)
    for i in range(lanes.start, lanes.stop):
        b.service_point[i] = b.service_factor[i] = b.fill_point[i] = NAN
        b.weighted.two_tailed[i] = 0
        b.order_miss[i] = 1
        b.order_secant[i] = -0.4  # about the normal's density at its mean
        b.fault[i] = b.broken[i] = b.seen_defined[i] = b.seen_undefined[i] = 0
        b.offset[i] = b.rounding[i] = b.spent[i] = b.trace[i] = 0
    for i in range(lanes.start, lanes.stop if b.is_spectral and b.has_penalty else 0):
        b.memory.lanes[i].weighed_x = NAN
    if not is_affine(&b.demand):
        find_heaviest_weights(b, lanes)
        return
    for i in range(lanes.start, lanes.stop if b.demand.has_mesh else 0):
        if lanes.live[i] and not integrate_mesh(&b.demand.meshes[i]):
            b.fault[i] = b.demand.meshes[i].fault or <int>codes.OUT_OF_RANGE
    weigh_variable(b, lanes)


cdef inline Lanes set_prices(
    Block* b, Lanes lanes, const double* price, double* defined
) noexcept nogil:
    """Move to the prices. Returns the lanes in which the model is defined, flagged in `defined`."""
    cdef double work = 200 if b.demand.has_mesh and not is_affine(&b.demand) else 10
    cdef bint usable
    cdef int i
    copy(lanes, b.price, price)
    place(&b.demand, lanes, b.price)
    for i in range(lanes.start, lanes.stop if b.demand.has_mesh else 0):
        if lanes.live[i]:
            tick(b, b.demand.meshes[i].knots.size)
            if b.demand.meshes[i].fault == codes.TOO_MANY_ATOMS:
                b.fault[i] = <int>codes.TOO_MANY_ATOMS
    if tick(b, lanes.stop - lanes.start):
        fill(lanes, b.broken, 1)
    for i in range(lanes.start, lanes.stop):
        b.spent[i] += lanes.live[i] * work
        b.fault[i] = pick(b.spent[i] > <int>codes.MAX_WORK, <int>codes.TOO_MUCH_WORK, b.fault[i])
        usable = (b.demand.defined[i] != 0) & (b.fault[i] == 0) & (b.broken[i] == 0)
        usable &= (b.price[i] >= term(b, codes.SALVAGE, i)) | (b.risk.spectral[i] == 0)
        defined[i] = pick(usable & finite(b.price[i]), lanes.live[i], 0)
        b.seen_defined[i] = at_least(b.seen_defined[i], defined[i])
        b.seen_undefined[i] = at_least(b.seen_undefined[i], lanes.live[i] - defined[i])
    lanes = among(lanes, defined)
    if not is_affine(&b.demand) and not is_empty(lanes):
        weigh_variable(b, lanes)
    return lanes


cdef inline loop weigh_plainly(Block* b, Lanes lanes) noexcept nogil:
    cdef const Noise* n = b.demand.variable
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b.weighted.below[i], b.weighted.above[i] = b.tails.cdf[i], b.tails.sf[i]
        b.weighted.density[i] = b.tails.pdf[i]
        b.weighted.leftover[i], b.weighted.shortage[i] = b.tails.leftover[i], b.tails.shortage[i]
        b.weighted.sales[i] = capped_mean(b.x[i], n.mean[i], tail_in(&b.tails, i))


cdef inline Deficit find_deficit(Block* b, int i) noexcept nogil:
    cdef Economics e = economics_of(b, i)
    cdef Peak peak = Peak(b.demand.variable, i, b.x[i], e.net, e.penalty)
    cdef Deficit d = Deficit(NAN, Split(NAN, NAN), Split(NAN, NAN))
    cdef Stretch* stretch = <Stretch*>scratch(b, STRETCH_SCRATCH)
    cdef bint bisects = b.risk.measure.is_quantile and b.demand.variable.atoms[i]
    cdef double quantity
    if b.demand.has_mesh:
        tick(b, 20 * b.demand.meshes[i].knots.size)
    if finite(b.x[i]) and not spend(b, i, 150 if bisects else 30):
        if b.risk.measure.is_quantile:
            quantity = to_quantity(&b.demand, i, b.x[i])
            d.value = e.margin * quantity - profit_quantile(
                b, i, quantity, b.risk.steps[0].alpha[i]
            )
            d.value /= b.demand.scale.value[i]
        elif b.risk.step_count:
            d = step_deficit(&peak, &b.risk, tail_in(&b.tails, i))
        else:
            d = smooth_deficit(&peak, &b.demand.meshes[i], tail_in(&b.tails, i), stretch)
            spend(b, i, stretch.work)
    return d


cdef inline Deficit remembered_deficit(Block* b, int i) noexcept nogil:
    cdef Workspace* own = &b.memory.lanes[i]
    if own.weighed_price != b.price[i] or own.weighed_x != b.x[i]:
        own.weighed_price, own.weighed_x, own.deficit = b.price[i], b.x[i], find_deficit(b, i)
    return own.deficit


cdef inline stage weigh_two_tails(Block* b, Lanes lanes) noexcept nogil:
    """A step spectrum on a density is weighed in lanes. What that leaves is done one at a time."""
    cdef Depths* depths = &b.depths
    cdef bint has_steps = b.risk.step_count and not b.risk.measure.is_quantile
    cdef Deficit d
    cdef int i
    if has_steps:
        for i in range(lanes.start, lanes.stop):
            depths.net[i], depths.penalty[i] = economics_of(b, i).net, economics_of(b, i).penalty
            b.spent[i] += 10 * lanes.live[i]
        find_step_deficits(b.demand.variable, lanes, &b.risk, b.x, &b.tails, depths)
    for i in range(lanes.start, lanes.stop):
        if not lanes.live[i]:
            continue
        d = deficit_in(depths, i) if has_steps and depths.found[i] else remembered_deficit(b, i)
        b.weighted.below[i], b.weighted.above[i] = d.weight.below, d.weight.above
        b.weighted.leftover[i], b.weighted.shortage[i] = d.loss.below, d.loss.above
        b.weighted.sales[i] = b.x[i] - d.loss.below
        b.weighted.deficit[i], b.weighted.density[i] = d.value, NAN


cdef inline bint is_two_tailed(const Block* b, int i) noexcept nogil:
    return (b.risk.spectral[i] != 0) & (economics_of(b, i).penalty > 0)


cdef inline void weigh(Block* b, Lanes lanes) noexcept nogil:
    """Fill in `weighted` from the tails. Other lanes in the range are left with nothing of use."""
    cdef Weights w
    cdef Splits losses
    cdef Split own
    cdef int i
    if not b.is_spectral:
        weigh_plainly(b, lanes)
        return
    b.risk.measure.distort(&b.risk, lanes, b.tails.cdf, b.tails.sf, &w)
    if b.risk.step_count:
        step_losses(&b.risk, lanes, b.x, &b.tails, &losses)
    else:
        for i in range(lanes.start, lanes.stop):
            own = Split(0, 0)
            if lanes.live[i] and not is_two_tailed(b, i):
                own = smooth_losses(&b.demand.meshes[i], b.x[i])
            losses.below[i], losses.above[i] = own.below, own.above
    for i in range(lanes.start, lanes.stop):
        b.weighted.below[i], b.weighted.above[i] = w.below[i], w.above[i]
        b.weighted.density[i] = w.density[i] * b.tails.pdf[i]
        b.weighted.leftover[i], b.weighted.shortage[i] = losses.below[i], losses.above[i]
        b.weighted.sales[i] = pick(
            b.x[i] < b.risk.mean[i], b.x[i] - losses.below[i], b.risk.mean[i] - losses.above[i]
        )
        b.weighted.two_tailed[i] = pick(is_two_tailed(b, i), lanes.live[i], 0)
    if b.has_penalty:
        weigh_two_tails(b, among(lanes, b.weighted.two_tailed))


cdef inline void evaluate(Block* b, Lanes lanes) noexcept nogil:
    """Bring the tails and their weights up to date with x."""
    tails_at(b.demand.variable, lanes, b.x, &b.tails)
    weigh(b, lanes)


cdef inline Losses weighted_losses(const Block* b, int i) noexcept nogil:
    return Losses(b.weighted.sales[i], b.weighted.leftover[i], b.weighted.shortage[i])


cdef inline Losses in_units(const Block* b, int i, double quantity, Losses own) noexcept nogil:
    """The losses of demand from those of X. Sales come from the smaller loss."""
    cdef double scale = b.demand.scale.value[i], sales = to_quantity(&b.demand, i, own.sales)
    # Floored demand leaves at most the stock, though its point may allow for rounding.
    cdef double most = at_least(quantity, 0) + (0 if b.demand.form.is_floored else INFINITY)
    cdef double leftover = at_most(flushed(&b.demand, i, scale * own.leftover), most)
    return Losses(
        pick(own.leftover < own.shortage, quantity - leftover, sales), leftover,
        flushed(&b.demand, i, scale * own.shortage),
    )


cdef inline double objective(const Block* b, int i, double quantity) noexcept nogil:
    """The risk measure of profit at the current point, which stands for this order."""
    cdef Economics e = economics_of(b, i)
    cdef double scale = b.demand.scale.value[i]
    cdef Tail t = tail_in(&b.tails, i)
    cdef double value = mean_profit_of(e, quantity, in_units(b, i, quantity, weighted_losses(b, i)))
    value -= weighted_variance(e, scale, b.risk.aversion[i], t)
    # Far above all demand the deficit cancels the peak, and there is no second tail to weigh.
    cdef double two_tails = pick(
        t.sf < 1e-30, e.net * to_quantity(&b.demand, i, b.risk.mean[i]) - e.overage * quantity,
        e.margin * quantity - scale * b.weighted.deficit[i],
    )
    value = pick(b.weighted.two_tailed[i] != 0, two_tails, value)
    cdef double certain = b.demand.location.value[i] + b.demand.certain[i]
    return b.offset[i] + pick(scale == least_scale(), realised_profit(e, quantity, certain), value)


cdef inline loop find_objectives(
    Block* b, Lanes lanes, const double* quantity, double* value
) noexcept nogil:
    """The objective in each lane. An infinite variance is noted as the item's fault."""
    cdef bint heavy
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, value, i, objective(b, i, quantity[i]))
    if b.has_aversion:
        for i in range(lanes.start, lanes.stop):
            heavy = (b.demand.variable.variance[i] == INFINITY) & (finite(value[i]) == 0)
            heavy &= (lanes.live[i] != 0) & (b.risk.aversion[i] != 0)
            b.fault[i] = pick(heavy, <int>codes.INFINITE_VARIANCE, b.fault[i])


cdef inline void value_orders(
    Block* b, Lanes lanes, const double* quantity, double* value
) noexcept nogil:
    """Move to the given orders, and find the objective there."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, b.x, i, locate(&b.demand, i, quantity[i], 1))
    evaluate(b, lanes)
    find_objectives(b, lanes, quantity, value)
