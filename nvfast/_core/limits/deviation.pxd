# The limit on the standard deviation of profit.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport Block, economics_of, term
from ..demand.placing cimport to_quantity
from ..lanes cimport Lanes, Row, among, is_empty, put
from ..math.drift cimport expected_error, note_error
from ..math.elementary cimport at_most, clamp, loop, pick, stage
from ..noise.equations cimport Equation, open_equation, solve_equation
from ..noise.evaluate cimport tails_at
from ..noise.family cimport Noise, Tail, tail_in
from ..profit cimport Economics, caution, profit_std, variance_growth


cdef inline double rounding() noexcept nogil:
    """A limit that is missed by less than this share is met."""
    return 1e-13


cdef inline bint deviation_rises(Economics e) noexcept nogil:
    """Whether the deviation never falls as the order grows."""
    return (e.penalty <= 0) & (e.net >= 0)


cdef inline double deviation_slack(const Block* b, int i, double quantity) noexcept nogil:
    """How far the deviation at the current point is inside its limit, from -1 to 1."""
    cdef Economics e = economics_of(b, i)
    cdef double std = profit_std(e, b.demand.scale.value[i], tail_in(&b.tails, i))
    # An order at an atom is located just above it, which shows as a deviation of rounding size.
    cdef double reach = fabs(b.demand.location.value[i]) + b.demand.scale.value[i] * (
        fabs(b.demand.variable.mean[i]) + 100 * b.demand.variable.spread[i]
    )
    cdef double limit = term(b, codes.MAX_PROFIT_STD, i)
    cdef double excused = 4e-15 * fabs(e.net) * at_most(fabs(quantity), reach)
    limit += pick(limit > 0, at_most(excused, 1e-6 * limit), excused)
    cdef double slack = rounding() + pick(std == limit, 0, (limit - std) / (limit + std))
    return pick(limit == INFINITY, 1, pick(std == INFINITY, -1, slack))


cdef inline loop deviation_residuals(void* context, Lanes lanes, Equation* e) noexcept nogil:
    """The square root of the deviation is nearly straight in the order."""
    cdef const Block* b = <Block*>context
    cdef double scale, std, root
    cdef Economics economics
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        economics, scale, t = economics_of(b, i), b.demand.scale.value[i], tail_in(&b.tails, i)
        std = profit_std(economics, scale, t)
        root = sqrt(std / term(b, codes.MAX_PROFIT_STD, i))
        e.residual[i] = 1 - root
        scale /= std
        e.slope[i] = -0.25 * root * caution(economics, scale, scale) * variance_growth(economics, t)


cdef inline void note_slack(Block* b, Lanes lanes) noexcept nogil:
    """Test the least order."""
    if not is_empty(lanes):
        tails_at(b.demand.variable, lanes, b.allowed.low, &b.tails)
        take_slack(b, lanes)


cdef inline loop take_slack(Block* b, Lanes lanes) noexcept nogil:
    cdef double slack
    cdef int i
    for i in range(lanes.start, lanes.stop):
        slack = pick(
            deviation_rises(economics_of(b, i)), deviation_slack(b, i, b.allowed.least[i]), 1
        )
        put(lanes, b.allowed.slack, i, at_most(b.allowed.slack[i], slack))


cdef inline loop open_caps(
    Block* b, Lanes lanes, Equation* e, double* guess, double* binds
) noexcept nogil:
    """Guess each cap as for a normal."""
    cdef const Noise* n = b.demand.variable
    cdef Economics economics
    cdef double share, limit
    cdef int i
    for i in range(lanes.start, lanes.stop):
        economics, limit = economics_of(b, i), term(b, codes.MAX_PROFIT_STD, i)
        share = limit / (economics.net * b.demand.scale.value[i])
        binds[i] = pick(
            deviation_rises(economics)
            & (b.allowed.slack[i] >= 0)
            & (share * share < n.variance[i]),
            lanes.live[i],
            0,
        )
        e.low[i] = clamp(n.low[i], b.allowed.low[i], b.allowed.high[i])
        e.high[i] = clamp(n.high[i], b.allowed.low[i], b.allowed.high[i])
        guess[i] = n.mean[i] + 3.1 * share - 1.85 * n.spread[i]
        share = expected_error(&b.std_drift, i)
        b.x[i] = pick(limit == 0, e.low[i], guess[i] + share * n.spread[i])


cdef inline loop take_caps(
    Block* b, Lanes lanes, const double* guess, const double* low, double* untested
) noexcept nogil:
    cdef double error, most
    cdef bint capped, is_near
    cdef int i
    for i in range(lanes.start, lanes.stop):
        error = (b.x[i] - guess[i]) / b.demand.variable.spread[i]
        is_near = fabs(error) < 2
        note_error(&b.std_drift, lanes, i, pick(is_near, error, 0), is_near)
        capped = (lanes.live[i] != 0) & (b.x[i] < b.allowed.high[i])
        most = clamp(to_quantity(&b.demand, i, b.x[i]), b.allowed.least[i], b.allowed.most[i])
        b.allowed.most[i] = pick(capped, most, b.allowed.most[i])
        b.allowed.high[i] = pick(capped, b.x[i], b.allowed.high[i])
        b.allowed.capped[i] = capped
        untested[i] = pick((b.x[i] <= low[i]) & (b.allowed.least[i] == 0), lanes.live[i], 0)


cdef inline stage cap_deviations(Block* b, Lanes lanes) noexcept nogil:
    """Lower the allowed orders where the deviation rises with them. The rest are left alone."""
    cdef const Noise* n = b.demand.variable
    cdef Equation e
    cdef Row guess, binds, tested
    cdef int i
    # An order of nothing waits until the cap gets there, unless backorders give it a deviation.
    for i in range(lanes.start, lanes.stop):
        tested[i] = pick(
            (b.allowed.least[i] > 0) | (economics_of(b, i).penalty < 0), lanes.live[i], 0
        )
    note_slack(b, among(lanes, tested))
    open_caps(b, lanes, &e, guess, binds)
    lanes = among(lanes, binds)
    if is_empty(lanes):
        return
    open_equation(&e, deviation_residuals, b)
    solve_equation(n, lanes, &e, b.x, &b.tails)
    take_caps(b, lanes, guess, e.low, tested)
    note_slack(b, among(lanes, tested))
