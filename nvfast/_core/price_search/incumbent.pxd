# The best decision that a search has found.

from libc.math cimport INFINITY, NAN, fabs

from ..block cimport SAMPLE_SCRATCH, Block, scratch
from ..lanes cimport Lanes, Row, among, is_empty
from ..math.elementary cimport at_least, clamp, loop, pick
from ..tolerances cimport PROOF_GAP
from .samples cimport Samples, SearchState
from .sampling cimport take_samples


cdef struct Best:
    Row price, quantity, value


cdef struct Search:
    SearchState state
    Best* best
    Row slope                   # of the objective in the price, at the best one
    Row near_price, near_slope  # at the nearest other sample


cdef inline void clear_best(Lanes lanes, Best* best) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        best.price[i], best.quantity[i], best.value[i] = NAN, NAN, -INFINITY


cdef inline double pruning_threshold(double value) noexcept nogil:
    """A bound at or below this proves the value, to 1e-9 with room for rounding."""
    return value + pick(value > -INFINITY, PROOF_GAP * fabs(value), 0)


cdef inline loop offer(
    Lanes lanes, const Samples* s, double rounding, Search* search
) noexcept nogil:
    """Ties go to the lower price, unless a share of the value is allowed for rounding."""
    cdef Best* best = search.best
    cdef double price, slope, other
    cdef bint better, nearer
    cdef int i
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


cdef inline void polish(Block* b, Lanes lanes, Search* search) noexcept nogil:
    """Secant steps on the slope, since comparing values stalls at half the digits."""
    cdef const double* best = &search.best.price[0]
    cdef Row price, moving
    cdef Samples* s = <Samples*>scratch(b, SAMPLE_SCRATCH)
    cdef double gap, step
    cdef int i, _
    for _ in range(3):
        for i in range(lanes.start, lanes.stop):
            gap = search.near_price[i] - best[i]
            step = search.slope[i] / (search.slope[i] - search.near_slope[i]) * gap
            price[i] = clamp(best[i] + step, b.price_low[i], b.price_high[i])
            moving[i] = pick(
                (step * search.slope[i] > 0) & (fabs(step) < 1e-3 * best[i])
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
