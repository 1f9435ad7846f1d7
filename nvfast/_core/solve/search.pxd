# Branch and bound on the price. Each lane splits its own most promising cell, and all of them
# sample and bound in step.

from libc.math cimport INFINITY, NAN

from .. cimport codes
from ..block cimport ROUND_SCRATCH, SEARCH_SCRATCH, Block, Workspace, lose_proof, scratch, term
from ..demand.curve cimport Curve
from ..demand.form cimport is_affine, only_curve
from ..demand.placing cimport to_quantity
from ..lanes cimport LANES, Lanes, Row, among, copy_row, fill, fill_row, is_empty, only
from ..limits.prices cimport anchor, farthest_price, has_ladder, mean_curve, rung_between
from ..math.elementary cimport at_least, at_most, clamp, finite, pick
from ..noise.family cimport Noise
from ..objective cimport set_prices
from .cells cimport Ceilings, bound_cells, ceiling_beyond, has_falling_tail
from .incumbent cimport Best, Search, clear_best, offer, polish, to_beat
from .price_scan cimport scan_parked
from .queue cimport Cell, has_cell_above, keep_sample, pop_cell, recall_sample, write_record
from .samples cimport WITH_BEST_ORDER, Samples, Survey
from .sampling cimport take_samples
from .splits cimport file_cell, has_knots, has_true_ceilings, knot_between


cdef struct Round:  # the cell that each lane is splitting
    Samples left, middle, right
    Cell cell[LANES]
    int splits[LANES]


cdef inline void first_prices(Block* b, Lanes lanes, Row* ends, double* price) noexcept nogil:
    """The ends of the range, and the start that was given, or else a guess at the best price."""
    cdef const Curve* curve = mean_curve(b)
    cdef double low, high, rung
    cdef Row baseline
    cdef int i
    for i in range(lanes.start, lanes.stop):
        baseline[i] = b.demand.noise.mean[i] if curve == only_curve(&b.demand, False) else 0
        price[i] = NAN
    if curve.shape != NULL and curve.shape.peak != NULL:
        curve.shape.peak(curve, lanes, b.cost, baseline, price)
    for i in range(lanes.start, lanes.stop):
        low, high = b.price_low[i], farthest_price(b, i)
        if b.risk.spectral[i]:
            low = clamp(term(b, codes.SALVAGE, i), low, high)
        if not finite(price[i]):
            price[i] = at_most(0.5 * (low + high), 2.5 * anchor(b, i))
        price[i] = clamp(b.start[i] if finite(b.start[i]) else price[i], low, high)
        if has_ladder(b) and low < high:
            rung = rung_between(b, i, b.price_low[i], high, price[i])
            low, price[i] = b.price_low[i], rung if rung == rung else high
        ends[0][i], ends[1][i] = low, high


cdef inline void file_halves(Block* b, Lanes lanes, Search* search, Round* r) noexcept nogil:
    cdef const double* rival = &search.survey.rival[0]
    cdef bint kinked = has_knots(b)
    cdef Ceilings lower, upper
    cdef const Cell* whole
    cdef Cell half
    cdef double goal
    cdef int i, index = 0
    bound_cells(b, lanes, &search.survey, &r.left, &r.middle, &lower)
    bound_cells(b, lanes, &search.survey, &r.middle, &r.right, &upper)
    for i in range(lanes.start, lanes.stop):
        if not lanes.live[i]:
            continue
        whole, goal = &r.cell[i], to_beat(rival[i])
        if not has_true_ceilings(b, i):  # an estimate closes no cell
            lower.value[i] = upper.value[i] = INFINITY
        if whole.split == r.left.price[i] or whole.split == r.right.price[i]:  # it had been skimmed
            index = whole.left if whole.split == r.left.price[i] else whole.right
            write_record(b, i, index, &r.middle)
        elif kinked or at_least(lower.value[i], upper.value[i]) > goal:
            index = keep_sample(b, i, &r.middle)
        if kinked or lower.value[i] > goal:
            half.ceiling, half.split = lower.value[i], lower.share[i]
            half.left, half.right = whole.left, index
            file_cell(b, i, &r.left, &r.middle, &half, rival[i], r.splits[i], not kinked)
        if kinked or upper.value[i] > goal:
            half.ceiling, half.split = upper.value[i], upper.share[i]
            half.left, half.right = index, whole.right
            file_cell(b, i, &r.middle, &r.right, &half, rival[i], r.splits[i], not kinked)


cdef inline Lanes next_cells(
    Block* b, Lanes lanes, Search* search, Round* r, double* price, double* live
) noexcept nogil:
    cdef Workspace* own
    cdef int i
    for i in range(lanes.start, lanes.stop):
        own = &b.memory.lanes[i]
        live[i] = lanes.live[i] != 0 and not b.stopped and b.fault[i] == 0 and has_cell_above(
            &own.cells, to_beat(search.survey.rival[i])
        )
        if live[i]:
            r.cell[i] = pop_cell(&own.cells)
            recall_sample(b, i, r.cell[i].left, &r.left)
            recall_sample(b, i, r.cell[i].right, &r.right)
            price[i], search.survey.may_skim[i] = r.cell[i].split, r.cell[i].may_skim
            r.splits[i] += not r.cell[i].may_skim or r.cell[i].ceiling < INFINITY
    return among(lanes, live)


cdef inline bint is_idle(Block* b, int i, const Best* best) noexcept nogil:
    """Whether ordering nothing earns exactly nothing, at a price that still has some demand."""
    cdef const Noise* n = b.demand.variable
    cdef Row defined
    if best.quantity[i] != 0 or best.value[i] != b.bonus[i]:
        return False
    set_prices(b, only(i), best.price, defined)
    return to_quantity(&b.demand, i, n.mean[i] + n.spread[i]) > 1e-90


cdef inline void judge_ends(
    Block* b, int i, Search* search, Round* r, double lowest
) noexcept nogil:
    """Make the best price infinite if it is no better than ever higher, or ever lower, ones."""
    cdef Best* best = search.best
    cdef double scale = anchor(b, i)
    cdef bint runs_away = False
    if b.price_high[i] == INFINITY:
        recall_sample(b, i, 1, &r.right)
        runs_away = best.price[i] > lowest and best.value[i] > -INFINITY and (
            r.right.value[i] >= best.value[i] - 1e-9 * abs(best.value[i])
            or best.price[i] > 0.5 * r.right.price[i]
        )
        runs_away = runs_away and not is_idle(b, i, best)
        if not (
            has_falling_tail(b)
            and ceiling_beyond(b, &r.right, i) <= to_beat(search.survey.rival[i])
        ):
            lose_proof(b, i, codes.OPEN_RANGE)
    if lowest == 0 and best.price[i] < 1e-4 * scale and best.value[i] > b.bonus[i]:
        recall_sample(b, i, 0, &r.left)  # free goods, endless demand
        runs_away |= r.left.location.value[i] + r.left.scale.value[i] == INFINITY
    if runs_away:
        best.price[i] = INFINITY


cdef inline void branch_and_bound(
    Block* b, Lanes lanes, Search* search, Round* r, const Row* ends
) noexcept nogil:
    """The middle sample has been taken."""
    cdef Workspace* own
    cdef Lanes moving = lanes
    cdef Row price, live
    cdef int i
    fill(lanes, search.survey.may_skim, 1)
    take_samples(b, lanes, ends[0], &search.survey, &r.left)
    offer(lanes, &r.left, 0, search)
    take_samples(b, lanes, ends[1], &search.survey, &r.right)
    offer(lanes, &r.right, 0, search)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i]:
            b.trace[i] |= <int>codes.BRANCHED
            own = &b.memory.lanes[i]
            own.samples.size = own.cells.size = own.parked.size = r.splits[i] = 0
            r.cell[i].left = keep_sample(b, i, &r.left)
            r.cell[i].right = keep_sample(b, i, &r.right)
            r.cell[i].split = r.middle.price[i]
    while not (b.stopped or is_empty(moving)):
        file_halves(b, moving, search, r)
        moving = next_cells(b, moving, search, r, price, live)
        if not is_empty(moving):
            take_samples(b, moving, price, &search.survey, &r.middle)
            offer(moving, &r.middle, 0, search)
    if b.stopped or has_ladder(b):
        return
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and b.fault[i] == 0:
            scan_parked(b, i, search)
    if is_affine(&b.demand):  # not sooner: a scan climbs no peak that is lower than the best value
        polish(b, lanes, search)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and b.fault[i] == 0:
            judge_ends(b, i, search, r, ends[0][i])


cdef inline void bound_boxes(
    Block* b, Lanes lanes, const double* rival, double* out
) noexcept nogil:
    """The ceiling of the box's prices as a single cell. It holds for values above a rival."""
    cdef Survey* survey = &(<Search*>scratch(b, SEARCH_SCRATCH)).survey
    cdef Round* r = <Round*>scratch(b, ROUND_SCRATCH)
    cdef Ceilings ceilings
    cdef int i
    survey.aim = WITH_BEST_ORDER
    copy_row(survey.rival, rival)
    copy_row(survey.variance, b.demand.noise.variance)
    fill_row(survey.may_skim, 1)
    take_samples(b, lanes, b.price_low, survey, &r.left)
    take_samples(b, lanes, b.price_high, survey, &r.right)
    bound_cells(b, lanes, survey, &r.left, &r.right, &ceilings)
    for i in range(lanes.start, lanes.stop):
        out[i] = ceilings.value[i]
        if knot_between(b, i, b.price_low[i], b.price_high[i]) > 0 or not has_true_ceilings(b, i):
            out[i] = INFINITY


cdef inline void search_prices(
    Block* b, Lanes lanes, int aim, const double* rival, Best* best
) noexcept nogil:
    """Maximise over the box's prices. Cells that cannot beat the rival values are not searched."""
    cdef Search* search = <Search*>scratch(b, SEARCH_SCRATCH)
    cdef Round* r = <Round*>scratch(b, ROUND_SCRATCH)
    cdef Row ends[2]
    cdef Row price, ranged
    cdef int i
    search.survey.aim, search.best = aim, best
    clear_best(lanes, best)
    first_prices(b, lanes, ends, price)
    for i in range(lanes.start, lanes.stop):
        search.survey.rival[i], search.survey.doubt[i] = rival[i], -INFINITY
        search.survey.may_skim[i], search.slope[i], search.near_price[i] = 0, NAN, INFINITY
        search.survey.variance[i] = b.demand.noise.variance[i]
        ranged[i] = pick(ends[0][i] < ends[1][i], lanes.live[i], 0)
    take_samples(b, lanes, price, &search.survey, &r.middle)
    offer(lanes, &r.middle, 0, search)
    if not is_empty(among(lanes, ranged)):
        branch_and_bound(b, among(lanes, ranged), search, r, ends)
    for i in range(lanes.start, lanes.stop):  # less than 1e-100 is demand that has underflowed
        if lanes.live[i] and search.survey.doubt[i] > to_beat(search.survey.rival[i]) + 1e-100:
            b.broken[i] = 1
