# CVaR with a shortage cost, in closed form.
#
# The worst share alpha of outcomes lies below one cut and above another, where profit is the same.
# At the best order the lower part holds the critical ratio r of them. So
#     low = F^-1(alpha r),    high = F^-1(1 - alpha (1 - r)),    x = (P low + k high) / (P + k).

from libc.math cimport INFINITY

from ..block cimport Block, economics_of
from ..demand.placing cimport move_to_levels
from ..lanes cimport Lanes, Row, Splits, put
from ..math.elementary cimport Split, at_least, clamp, loop, pick, stage
from ..noise.evaluate cimport tails_at
from ..profit cimport Economics, critical_ratio


cdef struct Cuts:
    Row low, high
    Row leftover, shortage  # E (low - X)+ and E (X - high)+
    Row is_free             # whether no limit holds the order


cdef inline double is_pure_cvar(const Block* b, int i) noexcept nogil:
    """As a flag. It must be asked of a spectrum with one step that is not a quantile."""
    return pick(b.risk.base[i] == 0, 1 - b.risk.seeking[i], 0)


cdef inline void find_cut(Block* b, Lanes lanes, bint is_upper, double* cut) noexcept nogil:
    cdef Splits level
    cdef Row low, high
    cdef Split ratio
    cdef double tail, upper = is_upper
    cdef int i
    for i in range(lanes.start, lanes.stop):
        ratio, low[i], high[i] = critical_ratio(economics_of(b, i)), -INFINITY, INFINITY
        tail = b.risk.steps[0].alpha[i] * pick(upper != 0, ratio.above, ratio.below)
        tail = at_least(tail, 1e-300)
        level.below[i] = pick(upper != 0, 1 - tail, tail)
        level.above[i] = pick(upper != 0, tail, 1 - tail)
    move_to_levels(
        &b.demand, lanes, &level, low, high, False, &b.quantile_drifts[is_upper], cut, &b.tails
    )


cdef inline stage move_between_cuts(Block* b, Lanes lanes, Cuts* cuts) noexcept nogil:
    """The objective is concave, so where a limit holds the order the nearest one is best."""
    cdef Economics e
    cdef double x
    cdef int i
    find_cut(b, lanes, False, cuts.low)
    for i in range(lanes.start, lanes.stop):
        cuts.leftover[i] = b.tails.leftover[i]
    find_cut(b, lanes, True, cuts.high)
    for i in range(lanes.start, lanes.stop):
        e, cuts.shortage[i] = economics_of(b, i), b.tails.shortage[i]
        x = cuts.low[i] + (cuts.high[i] - cuts.low[i]) * (e.penalty / (e.net + e.penalty))
        cuts.is_free[i] = pick((x > b.allowed.low[i]) & (x < b.allowed.high[i]), lanes.live[i], 0)
        put(lanes, b.x, i, clamp(x, b.allowed.low[i], b.allowed.high[i]))
    tails_at(b.demand.variable, lanes, b.x, &b.tails)


cdef inline loop weigh_between_cuts(Block* b, Lanes lanes, const Cuts* cuts) noexcept nogil:
    """What `weigh` would find at the best order, where no limit holds it."""
    cdef double inverse, leftover, shortage
    cdef Economics e
    cdef Split ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e, inverse = economics_of(b, i), 1 / b.risk.steps[0].alpha[i]
        ratio = critical_ratio(e)
        leftover = cuts.leftover[i] * inverse + ratio.below * (b.x[i] - cuts.low[i])
        shortage = cuts.shortage[i] * inverse + ratio.above * (cuts.high[i] - b.x[i])
        put(lanes, b.weighted.below, i, ratio.below)
        put(lanes, b.weighted.above, i, ratio.above)
        put(lanes, b.weighted.leftover, i, leftover)
        put(lanes, b.weighted.shortage, i, shortage)
        put(lanes, b.weighted.sales, i, b.x[i] - leftover)
        put(lanes, b.weighted.deficit, i, e.net * leftover + e.penalty * shortage)
        put(lanes, b.weighted.two_tailed, i, 1)
