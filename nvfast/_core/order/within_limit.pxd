# The best order when a shortage cost makes the deviation fall and rise with the order, and the
# objective has one peak, which breaks the limit on that deviation.
#
# The best order is then the nearest allowed one on either side of the peak. In units of the scale
# the variance of profit has a curvature of at most 2 N^2 F S in x, so it lies above its chord less
# N^2 F S h^2 t (1 - t). A walk outwards takes only steps across which that stays above the limit.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from .. cimport codes
from ..block cimport Block, economics_of, spend, term
from ..lanes cimport Row, only
from ..limits.deviation cimport deviation_slack
from ..math.elementary cimport at_least, at_most
from ..math.roots cimport find_root
from ..noise.evaluate cimport tail_at
from ..noise.family cimport Tail, store
from ..objective cimport evaluate, find_objectives
from ..profit cimport Economics, profit_std
from .scanning cimport order_at

cdef enum:
    MAX_STEPS = 300


cdef struct Walk:
    Block* block
    int lane
    double slack  # the most that has been seen


cdef struct Probe:  # a point that the walk has looked at, with deviations in units of N times scale
    double x, slack
    double excess  # of the deviation over its limit
    double room    # the root of that of the variance
    Tail tail


cdef inline Probe look_at(Walk* walk, double x) noexcept nogil:
    cdef Block* b = walk.block
    cdef int i = walk.lane
    cdef Economics e = economics_of(b, i)
    cdef Tail t = tail_at(b.demand.variable, i, x)
    cdef double unit = e.net + e.penalty, std = profit_std(e, 1, t) / unit, slack
    cdef double limit = term(b, codes.MAX_PROFIT_STD, i) / b.demand.scale.value[i] / unit
    spend(b, i, 1)
    store(&b.tails, only(i), i, t)
    slack = deviation_slack(b, i, order_at(b, i, x))
    walk.slack = at_least(walk.slack, slack)
    return Probe(x, slack, std - limit, sqrt(at_least((std - limit) * (std + limit), 0)), t)


cdef inline double slack_at(void* context, double x) noexcept nogil:
    return look_at(<Walk*>context, x).slack


cdef inline bint is_clear_between(const Probe* one, const Probe* other) noexcept nogil:
    cdef double cdf = at_least(one.tail.cdf, other.tail.cdf)
    cdef double sf = at_least(one.tail.sf, other.tail.sf)
    return one.room + other.room >= sqrt(at_most(cdf * sf, 0.25)) * fabs(other.x - one.x)


cdef inline double nearest_allowed(Walk* walk, double start, double end) noexcept nogil:
    """The first allowed point from start towards end. Infinite if there is none, and NaN if the
    walk gives up."""
    cdef double side = 1 if end > start else -1, step, rest
    cdef Probe here = look_at(walk, start), there
    cdef double found = INFINITY
    cdef int _
    step = 4 * here.room
    for _ in range(MAX_STEPS):
        # Further out, the deviation can change by no more than that of the loss on that side.
        rest = here.tail.shortage_var if side > 0 else here.tail.leftover_var
        if here.x == end or (found == INFINITY and here.excess > sqrt(rest)):
            return found
        there = look_at(walk, here.x + side * step if step < fabs(end - here.x) else end)
        if there.slack >= 0 and there.x != found:
            found = end = find_root(slack_at, walk, here.x, here.slack, there.x, there.slack)
            there = look_at(walk, end)
        if not (there.slack == there.slack and walk.block.fault[walk.lane] == 0):
            break
        step = fabs(there.x - here.x)
        if is_clear_between(&here, &there) or step <= 1e-15 * fabs(here.x):
            here, step = there, at_least(4 * there.room, step) if step else 1e-15 * fabs(here.x)
            step *= 1.5
        else:
            step *= 0.5
    return NAN


cdef inline bint move_within_limit(Block* b, int i) noexcept nogil:
    """Move x from the peak to the best allowed point, or note that there is none. False if neither
    could be shown."""
    cdef Walk walk = Walk(b, i, -INFINITY)
    cdef double peak = b.x[i], best = peak, top = -INFINITY, end, x
    cdef Row quantity, value
    cdef int side
    for side in range(2):
        end = b.allowed.high[i] if side else b.allowed.low[i]
        x = nearest_allowed(&walk, peak, end)
        if x != x:
            b.x[i] = peak
            return False
        if x < INFINITY:
            b.x[i], quantity[i] = x, order_at(b, i, x)
            evaluate(b, only(i))
            find_objectives(b, only(i), quantity, value)
            if value[i] > top:
                best, top = x, value[i]
    b.x[i], b.allowed.slack[i] = best, at_most(b.allowed.slack[i], walk.slack)
    return True
