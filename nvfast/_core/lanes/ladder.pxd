# A ladder of prices, with packs and limits on the order.
#
# The bound (p - c) E D(p) peaks at the riskless price, so each lane walks outwards from there,
# always to the rung with the higher bound, until no rung can beat its best. At one price the
# objective is unimodal in the order, so the best pack lies next to the continuous optimum.

from libc.math cimport INFINITY, ceil, floor
from libc.string cimport memcpy

from .. cimport codes
from ..plan cimport Plan, row
from ..special cimport at_least, at_most, clamp, count_up_to, pick
from .block cimport LANES, Block, count_set, given
from .newton cimport drop_unconverged, isoelastic, newton, start_at_riskless_price, value_lanes
from .noise cimport noise_lanes_at


cdef struct Walk:
    const double* rungs[LANES]
    Py_ssize_t first[LANES]    # the allowed rungs
    Py_ssize_t last[LANES]
    Py_ssize_t down[LANES]     # the next rung to try on each side
    Py_ssize_t up[LANES]
    double live[LANES]
    double least[LANES]        # the allowed orders
    double most[LANES]
    double best[4][LANES]
    double free[LANES]         # the unconstrained order at the best rung


cdef inline void begin(Block* b, Walk* w, const Plan* plan, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t size = plan.ladder.width
    cdef double pack
    cdef int i
    start_at_riskless_price(b)
    for i in range(LANES):
        w.rungs[i] = row(&plan.ladder, start + min(i, b.count - 1))
        w.first[i], w.last[i] = 0, size - 1
        if w.rungs[i][0] < b.floor[i]:
            w.first[i] = count_up_to(w.rungs[i], size, b.floor[i] * (1 - 1e-12))
        if w.rungs[i][size - 1] > b.ceiling[i]:
            w.last[i] = count_up_to(w.rungs[i], size, b.ceiling[i] * (1 + 1e-12)) - 1
        w.up[i] = min(max(count_up_to(w.rungs[i], size, b.p[i]), w.first[i]), w.last[i] + 1)
        w.down[i] = w.up[i] - 1
    for i in range(LANES):
        w.least[i], w.most[i] = b.terms[codes.QUANTITY_MIN][i], b.terms[codes.QUANTITY_MAX][i]
        b.ok[i] = pick(w.least[i] <= w.most[i], b.ok[i], 0)
        w.best[3][i] = 0  # a lane must find a profit, which rules out the rungs below cost
    if given(plan, codes.PACK_SIZE):
        for i in range(LANES):
            pack = b.terms[codes.PACK_SIZE][i]
            w.least[i] = pack * ceil(w.least[i] / pack * (1 - 1e-12))
            w.most[i] = pack * floor(w.most[i] / pack * (1 + 1e-12))
            b.ok[i] = pick((pack > 0) & (w.least[i] <= w.most[i]), b.ok[i], 0)


cdef inline void bound_lanes(const Block* b, const double* price, double* bound) noexcept nogil:
    cdef int i
    if b.multiplicative:
        for i in range(LANES):
            bound[i] = isoelastic(b, i, price[i]) * b.mean[i]
    else:
        for i in range(LANES):
            bound[i] = b.a[i] - b.b[i] * price[i] + b.mean[i]
    for i in range(LANES):
        bound[i] = pick(price[i] > b.cost[i], (price[i] - b.cost[i]) * bound[i], 0)


cdef inline bint next_rungs(Block* b, Walk* w) noexcept nogil:
    """Move each lane to its next rung, and return whether any has one worth trying."""
    cdef double price[2][LANES]
    cdef double bound[2][LANES]
    cdef int i, side
    for i in range(LANES):
        price[0][i] = w.rungs[i][w.down[i]] if w.down[i] >= w.first[i] else 0
        price[1][i] = w.rungs[i][w.up[i]] if w.up[i] <= w.last[i] else 0
    bound_lanes(b, price[0], bound[0])
    bound_lanes(b, price[1], bound[1])
    for i in range(LANES):
        side = bound[1][i] > bound[0][i]
        w.live[i] = pick(at_least(bound[0][i], bound[1][i]) > w.best[3][i], b.ok[i], 0)
        w.up[i] += side & (w.live[i] != 0)
        w.down[i] -= (1 - side) & (w.live[i] != 0)
        b.p[i] = b.low[i] = b.high[i] = pick(side, price[1][i], price[0][i])
        b.moving[i] = w.live[i]
    return count_set(w.live) != 0


cdef inline void try_order(Block* b, Walk* w, const double* order) noexcept nogil:
    cdef double z[LANES]
    cdef double value[LANES]
    cdef bint better
    cdef int i
    for i in range(LANES):
        z[i] = pick(b.multiplicative, order[i] / b.y[i], order[i] - b.y[i])
        b.moving[i] = w.live[i] * b.ok[i]
    noise_lanes_at(b, z)
    value_lanes(b, value)
    for i in range(LANES):
        # Far above demand the lanes' formula cancels, so the general engine takes over.
        b.ok[i] = pick((w.live[i] == 0) | ((value[i] < INFINITY) & (b.u[i] < 1e3)), b.ok[i], 0)
        better = (value[i] > w.best[3][i]) & (w.live[i] != 0)
        w.best[0][i] = pick(better, b.p[i], w.best[0][i])
        w.best[1][i] = pick(better, order[i], w.best[1][i])
        w.best[2][i] = pick(better, z[i], w.best[2][i])
        w.best[3][i] = pick(better, value[i], w.best[3][i])
        w.free[i] = pick(better, b.result[1][i], w.free[i])


cdef inline void climb_ladder(Block* b, const Plan* plan, Py_ssize_t start) noexcept nogil:
    cdef Walk w
    cdef double order[LANES]
    cdef double pack, quantity, limit
    cdef int i, side
    for i in range(LANES):
        w.best[0][i] = w.best[1][i] = w.best[2][i] = w.free[i] = 0
    begin(b, &w, plan, start)
    while next_rungs(b, &w):
        newton(b)
        drop_unconverged(b, w.live)
        for i in range(LANES):
            order[i] = clamp(b.result[1][i], w.least[i], w.most[i])
        if not given(plan, codes.PACK_SIZE):
            try_order(b, &w, order)
            continue
        for side in range(2):
            for i in range(LANES):
                pack = b.terms[codes.PACK_SIZE][i]
                quantity = pack * (floor(b.result[1][i] / pack) + side)
                order[i] = at_most(at_least(quantity, w.least[i]), w.most[i])
            try_order(b, &w, order)
    memcpy(b.result, w.best, sizeof(w.best))
    for i in range(LANES):
        # Backorders can make it best to order nothing, which the general engine reports.
        b.ok[i] = pick((w.best[3][i] > 0) & (w.best[1][i] > 0), b.ok[i], 0)
        b.detail[i] = 0
        if not b.ok[i]:
            continue
        if w.best[0][i] in (w.rungs[i][w.first[i]], w.rungs[i][w.last[i]]):
            b.detail[i] = codes.LADDER_BIT
        quantity, limit = w.best[1][i], b.terms[codes.QUANTITY_MIN][i]
        if quantity == w.least[i] and at_most(w.free[i], quantity * (1 - 1e-9)) <= limit:
            b.detail[i] += 1 << codes.QUANTITY_MIN
        limit = b.terms[codes.QUANTITY_MAX][i]
        if quantity == w.most[i] and at_least(w.free[i], quantity * (1 + 1e-9)) >= limit:
            b.detail[i] += 1 << codes.QUANTITY_MAX
