# The best decision that a search has found.

from libc.math cimport INFINITY, NAN, fabs

from ..block cimport SAMPLE_SCRATCH, Block, scratch
from ..lanes cimport Lanes, Row, among, is_empty
from ..math.elementary cimport at_least, clamp, loop, pick, stage
from ..tolerances cimport PROOF_GAP
from .samples cimport Samples, SearchState
from .sampling cimport take_samples


cdef struct Best:
    Row price, quantity, value


cdef struct RunnerUp:
    Row price, value


cdef struct Search:
    SearchState state
    Best* best
    bint has_slopes
    RunnerUp second, third      # which stand in for the slopes
    Row slope                   # of the objective in the price, at the best one
    Row near_price, near_slope  # at the nearest other sample


cdef inline void clear_best(Lanes lanes, Best* best) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        best.price[i], best.quantity[i], best.value[i] = NAN, NAN, -INFINITY


cdef inline double pruning_threshold(double value) noexcept nogil:
    """A bound at or below this proves the value, to 1e-9 with room for rounding."""
    return value + pick(value > -INFINITY, PROOF_GAP * fabs(value), 0)


cdef inline loop note_runners_up(Lanes lanes, const Samples* s, Search* search) noexcept nogil:
    """Before the samples are offered."""
    cdef RunnerUp* second = &search.second
    cdef RunnerUp* third = &search.third
    cdef const Best* best = search.best
    cdef double price, value
    cdef bint is_new, ahead
    cdef int i
    for i in range(lanes.start, lanes.stop):
        is_new = (lanes.live[i] != 0) & (s.price[i] != best.price[i])
        is_new &= (s.price[i] != second.price[i]) & (s.price[i] != third.price[i])
        ahead = s.value[i] > best.value[i]
        price = pick(ahead, best.price[i], s.price[i])
        value = pick(is_new, pick(ahead, best.value[i], s.value[i]), -INFINITY)
        ahead = value > second.value[i]
        is_new = value > third.value[i]
        third.price[i] = pick(ahead, second.price[i], pick(is_new, price, third.price[i]))
        third.value[i] = pick(ahead, second.value[i], pick(is_new, value, third.value[i]))
        second.price[i] = pick(ahead, price, second.price[i])
        second.value[i] = pick(ahead, value, second.value[i])


cdef inline double likely_price(const Search* search, int i, double least_gain) noexcept nogil:
    """The peak of the parabola through the three best samples, if it gains more than this share of
    the value; or NaN."""
    cdef double price = search.best.price[i], value = search.best.value[i]
    cdef double near = search.second.price[i] - price, far = search.third.price[i] - price
    cdef double slope = (search.second.value[i] - value) / near
    cdef double half = ((search.third.value[i] - value) / far - slope) / (far - near)
    cdef double step = 0.5 * (near - slope / half)
    return pick(-half * step * step > least_gain * fabs(value), price + step, NAN)


cdef inline loop offer(
    Lanes lanes, const Samples* s, double rounding, Search* search
) noexcept nogil:
    """Ties go to the lower price, unless a share of the value is allowed for rounding."""
    cdef Best* best = search.best
    cdef double price, slope, other
    cdef bint better, nearer
    cdef int i
    if not search.has_slopes:
        note_runners_up(lanes, s, search)
    for i in range(lanes.start, lanes.stop):
        better = s.value[i] > best.value[i] - pick(
            best.value[i] > -INFINITY, rounding * fabs(best.value[i]), 0
        )
        better |= (s.value[i] == best.value[i]) & (s.price[i] < best.price[i])
        better &= lanes.live[i] != 0
        other = pick(better, best.price[i], s.price[i])
        slope = pick(better, search.slope[i], s.slope[i])
        price = best.price[i] = pick(better, s.price[i], best.price[i])
        best.quantity[i] = pick(better, s.quantity[i], best.quantity[i])
        best.value[i] = pick(better, s.value[i], best.value[i])
        search.slope[i] = pick(better, s.slope[i], search.slope[i])
        nearer = (lanes.live[i] != 0) & (slope == slope) & (other != price)
        nearer &= fabs(other - price) < fabs(search.near_price[i] - price)
        search.near_price[i] = pick(nearer, other, search.near_price[i])
        search.near_slope[i] = pick(nearer, slope, search.near_slope[i])
        search.state.incumbent[i] = at_least(search.state.incumbent[i], best.value[i])


cdef inline stage polish(Block* b, Lanes lanes, Search* search) noexcept nogil:
    """Secant steps on the slope, or else a parabola: comparing values stalls at half the digits."""
    cdef const double* best = &search.best.price[0]
    cdef Row price, moving
    cdef Samples* s = <Samples*>scratch(b, SAMPLE_SCRATCH)
    cdef double gap, step
    cdef bint rises
    cdef int i, _
    for _ in range(3 if search.has_slopes else 1):
        for i in range(lanes.start, lanes.stop):
            gap = search.near_price[i] - best[i]
            step = search.slope[i] / (search.slope[i] - search.near_slope[i]) * gap
            rises = step * search.slope[i] > 0
            if not search.has_slopes:
                step, rises = likely_price(search, i, 0) - best[i], True
            price[i] = clamp(best[i] + step, b.price_low[i], b.price_high[i])
            moving[i] = pick(
                rises & (fabs(step) < 1e-3 * best[i])
                & (fabs(price[i] - best[i]) > 1e-10 * best[i]), lanes.live[i], 0,
            )
            search.state.may_only_bound[i] = 0
        lanes = among(lanes, moving)
        if is_empty(lanes):
            return
        take_samples(b, lanes, price, &search.state, s)
        offer(lanes, s, 2e-14, search)
        for i in range(lanes.start, lanes.stop):
            moving[i] = pick(best[i] == price[i], moving[i], 0)
