# A local maximum in the order, at the current price.

from libc.math cimport INFINITY, NAN, fabs

from ..block cimport Block, economics_of
from ..demand.placing cimport move_to_levels
from ..lanes cimport Lanes, Row, Splits, only, put
from ..math.drift cimport Drift, expected_error, note_error
from ..math.elementary cimport Split, at_least, at_most, clamp, finite, loop, pick, stage
from ..math.roots cimport Tangent, cut_to_peak
from ..noise.equations cimport Equation, open_equation, solve_equation
from ..noise.family cimport ONLY_ATOMS, Noise, Tail, tail_in
from ..noise.inverses cimport guess_quantiles
from ..objective cimport evaluate, weigh
from ..profit cimport (
    Economics,
    caution,
    critical_ratio,
    order_curvature,
    order_jump,
    order_slope,
    underage,
)


cdef inline loop critical_ratios(const Block* b, Lanes lanes, Splits* level) noexcept nogil:
    cdef Economics e
    cdef Split ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e = economics_of(b, i)
        ratio = critical_ratio(e)
        level.below[i] = pick(underage(e) > 0, at_least(ratio.below, 1e-300), 0.5)
        level.above[i] = pick(underage(e) > 0, at_least(ratio.above, 1e-300), 0.5)


cdef inline void undistort(const Block* b, Lanes lanes, Splits* level) noexcept nogil:
    cdef int i
    if b.is_spectral:
        b.risk.measure.undistort(&b.risk, lanes, level)
        for i in range(lanes.start, lanes.stop):
            level.below[i] = at_least(level.below[i], 1e-300)
            level.above[i] = at_least(level.above[i], 1e-300)


cdef inline stage take_fractiles(Block* b, Lanes lanes, Drift* drift) noexcept nogil:
    """Without variance or a second tail, the best order is a quantile, or else the least one."""
    cdef Splits level
    cdef Row high
    cdef int i
    critical_ratios(b, lanes, &level)
    undistort(b, lanes, &level)
    for i in range(lanes.start, lanes.stop):
        high[i] = pick(underage(economics_of(b, i)) > 0, b.allowed.high[i], b.allowed.low[i])
    move_to_levels(
        &b.demand, lanes, &level, b.allowed.low, high,
        b.is_spectral and b.risk.measure.is_quantile, drift, b.x, &b.tails,
    )


cdef inline stage guess_orders(Block* b, Lanes lanes, double* guess) noexcept nogil:
    """The fractile. With two tails, the blend of two quantiles that is best under CVaR."""
    cdef const Noise* n = b.demand.variable
    cdef Splits level, other
    cdef Row upper
    cdef Economics e
    cdef int i
    critical_ratios(b, lanes, &level)
    for i in range(lanes.start, lanes.stop):
        other.below[i], other.above[i] = level.above[i], level.below[i]
    undistort(b, lanes, &level)
    guess_quantiles(n, lanes, &level, guess)
    if b.is_spectral:
        undistort(b, lanes, &other)
        for i in range(lanes.start, lanes.stop):
            level.below[i], level.above[i] = other.above[i], other.below[i]
        guess_quantiles(n, lanes, &level, upper)
        for i in range(lanes.start, lanes.stop):
            e = economics_of(b, i)
            guess[i] += (upper[i] - guess[i]) * (e.penalty / (e.net + e.penalty))
    for i in range(lanes.start, lanes.stop):
        guess[i] = pick(finite(guess[i]), guess[i], n.mean[i])


cdef inline loop variance_residuals(void* context, Lanes lanes, Equation* e) noexcept nogil:
    cdef const Block* b = <Block*>context
    cdef double factor, unit
    cdef Economics economics
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        economics, t = economics_of(b, i), tail_in(&b.tails, i)
        factor = caution(economics, b.demand.scale.value[i], b.risk.aversion[i])
        unit = 1 / (fabs(underage(economics)) + economics.overage)
        e.residual[i] = unit * order_slope(economics, Split(t.cdf, t.sf), factor, t)
        e.slope[i] = unit * order_curvature(economics, t.pdf, factor, t)
        e.jump[i] = unit * t.mass * order_jump(economics, factor, t)


cdef inline double weighted_slope(const Block* b, int i) noexcept nogil:
    """The slope of the objective in the order at the current point, from the right."""
    cdef Economics e = economics_of(b, i)
    return order_slope(
        e, Split(b.weighted.below[i], b.weighted.above[i]),
        caution(e, b.demand.scale.value[i], b.risk.aversion[i]), tail_in(&b.tails, i),
    )


cdef inline void spectrum_residuals(void* context, Lanes lanes, Equation* e) noexcept nogil:
    cdef Block* b = <Block*>context
    cdef double noise = 0 if b.risk.step_count else 1e-6, residual
    cdef Economics economics
    cdef bint settled
    cdef int i
    weigh(b, lanes)
    for i in range(lanes.start, lanes.stop):
        economics = economics_of(b, i)
        residual = weighted_slope(b, i) / (economics.net + economics.penalty)
        # Quadrature leaves noise in the slope, which no secant can resolve.
        settled = (
            at_most(fabs(residual), (e.high[i] - e.low[i]) / b.demand.variable.spread[i]) < noise
        )
        e.residual[i] = pick(settled, 0, residual)


cdef inline stage climb(
    Block* b, Lanes lanes, const double* low, const double* high
) noexcept nogil:
    """From the current points, within a range. The tails follow, but not their weights."""
    cdef const Noise* n = b.demand.variable
    cdef Equation e
    cdef int i
    open_equation(&e, spectrum_residuals if b.is_spectral else variance_residuals, b)
    e.secant, e.has_jumps = &b.order_secant[0] if b.is_spectral else NULL, not b.is_spectral
    for i in range(lanes.start, lanes.stop):  # outside the support the slope is a constant
        e.low[i] = pick(underage(economics_of(b, i)) > 0, clamp(n.low[i], low[i], high[i]), low[i])
        e.high[i] = clamp(n.high[i], low[i], high[i])
    solve_equation(n, lanes, &e, b.x, &b.tails)


cdef inline loop start_at(Block* b, Lanes lanes, const double* guess) noexcept nogil:
    cdef const Noise* n = b.demand.variable
    cdef double x
    cdef int i
    for i in range(lanes.start, lanes.stop):
        x = guess[i] + expected_error(&b.order_drift, i) * n.spread[i]
        x = at_least(x, n.low[i] + 0.1 * (guess[i] - n.low[i]))
        put(lanes, b.x, i, pick(underage(economics_of(b, i)) > 0, x, b.allowed.low[i]))


cdef inline loop learn_from(Block* b, Lanes lanes, const double* guess) noexcept nogil:
    cdef const Noise* n = b.demand.variable
    cdef double error
    cdef bint free
    cdef int i
    for i in range(lanes.start, lanes.stop):
        error = (b.x[i] - guess[i]) / n.spread[i]
        free = (b.x[i] > b.allowed.low[i]) & (b.x[i] < b.allowed.high[i]) & (fabs(error) < 10)
        note_error(
            &b.order_drift, lanes, i, pick(free, error, b.order_drift.error[i]),
            free & (n.atoms[i] != ONLY_ATOMS),
        )


cdef struct Corner:  # the search for the peak of a concave objective that has no second derivative
    Block* block
    int lane
    double mean[2]  # of X under the weights, at the last point on the rising and the falling side


cdef inline Tangent corner_tangent(void* context, double x) noexcept nogil:
    cdef Corner* corner = <Corner*>context
    cdef Block* b = corner.block
    cdef int i = corner.lane
    cdef Tangent found
    b.x[i] = x
    evaluate(b, only(i))
    found = Tangent(x, economics_of(b, i).margin * x - b.weighted.deficit[i], weighted_slope(b, i))
    corner.mean[not found.slope > 0] = b.weighted.sales[i] + b.weighted.shortage[i]
    return found


cdef inline double climb_to_corner(Block* b, int i, double incumbent) noexcept nogil:
    """For two tails of atoms. Returns the mean of X under weights that leave no slope at the peak,
    or NaN if a limit holds the order."""
    cdef const Noise* n = b.demand.variable
    cdef double low = b.allowed.low[i], high = b.allowed.high[i], share
    cdef double start = b.x[i], step = clamp(2 * b.order_miss[i], 1e-3, 0.1) * n.spread[i]
    step += 1e-15 * fabs(n.mean[i]) + 1e-300
    cdef Corner corner
    corner.block, corner.lane = b, i
    cdef Tangent left = corner_tangent(&corner, clamp(b.x[i], low, high)), right = left, peak
    while right.slope > 0 and right.x < high and step < INFINITY:
        left, right = right, corner_tangent(&corner, at_most(right.x + step, high))
        step = 3 * step + 1e-15 * fabs(right.x)
    while left.slope <= 0 and left.x > low and step < INFINITY:
        right, left = left, corner_tangent(&corner, at_least(left.x - step, low))
        step = 3 * step + 1e-15 * fabs(left.x)
    if not left.slope > 0 >= right.slope:
        return NAN
    incumbent -= b.offset[i] + economics_of(b, i).margin * b.demand.location.value[i]
    peak = cut_to_peak(corner_tangent, &corner, &left, &right, incumbent / b.demand.scale.value[i])
    if n.spread[i] > 0:
        b.order_miss[i] = at_most(
            at_least(0.2 * b.order_miss[i], fabs(peak.x - start) / n.spread[i]), 1
        )
    b.x[i], share = peak.x, left.slope / (left.slope - right.slope)
    return (1 - share) * corner.mean[0] + share * corner.mean[1]
