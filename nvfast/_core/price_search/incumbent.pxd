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


cdef struct Neighbours:
    Row price, value


cdef struct Search:
    SearchState state
    Best* best
    bint has_slopes
    Neighbours beside[2]        # without slopes: the nearest samples below and above the best
    Row slope                   # of the objective in the price, at the best one
    Row near_price, near_slope  # at the nearest other sample


cdef inline void clear_best(Lanes lanes, Best* best) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        best.price[i], best.quantity[i], best.value[i] = NAN, NAN, -INFINITY


cdef inline double pruning_threshold(double value) noexcept nogil:
    """A bound at or below this proves the value, to 1e-9 with room for rounding."""
    return value + pick(value > -INFINITY, PROOF_GAP * fabs(value), 0)


cdef inline void note_neighbour(Search* search, int i, double price, double value) noexcept nogil:
    """Before a sample is offered."""
    cdef double best = search.best.price[i]
    cdef bint is_above = price > best
    cdef Neighbours* near = &search.beside[is_above]
    cdef Neighbours* far = &search.beside[not is_above]
    cdef bint is_nearer = not fabs(near.price[i] - best) <= fabs(price - best)
    if value > search.best.value[i]:
        if is_nearer:
            far.price[i], far.value[i] = best, search.best.value[i]
        else:
            far.price[i], far.value[i], near.price[i] = near.price[i], near.value[i], NAN
    elif is_nearer:
        near.price[i], near.value[i] = price, value


cdef inline void note_neighbours(Lanes lanes, const Samples* s, Search* search) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and s.value[i] > -INFINITY and s.price[i] != search.best.price[i]:
            note_neighbour(search, i, s.price[i], s.value[i])


cdef inline double likely_price(const Search* search, int i, double least_gain) noexcept nogil:
    """The peak of the parabola through the best sample and its neighbours, if it gains more than
    this share of the value; or NaN."""
    cdef double price = search.best.price[i], value = search.best.value[i]
    cdef double down = search.beside[0].price[i] - price, up = search.beside[1].price[i] - price
    cdef double rising = (search.beside[0].value[i] - value) / down
    cdef double half = ((search.beside[1].value[i] - value) / up - rising) / (up - down)
    cdef double step = 0.5 * (down - rising / half)
    return price + step if -half * step * step > least_gain * fabs(value) else NAN


cdef inline loop offer(
    Lanes lanes, const Samples* s, double rounding, Search* search
) noexcept nogil:
    """Ties go to the lower price, unless a share of the value is allowed for rounding."""
    cdef Best* best = search.best
    cdef double price, slope, other
    cdef bint better, nearer
    cdef int i
    if not search.has_slopes:
        note_neighbours(lanes, s, search)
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
