# The best decision that a search has found.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from ..block cimport Block
from ..lanes cimport Lanes, Row
from ..math.elementary cimport at_least, clamp, loop, pick
from ..tolerances cimport INNER_GAP, PROOF_GAP
from .samples cimport Samples, SearchState

cdef enum:
    MAX_POLISHES = 3


cdef extern from *:
    # Of their price. Samples nearer than this have values that differ by little but rounding.
    const double LEAST_GAP "2e-5"


cdef struct Best:
    Row price, quantity, value


cdef struct RunnerUp:
    Row price, value


cdef struct Search:
    SearchState state
    Best* best
    bint has_slopes
    RunnerUp second, third  # which stand in for the slopes
    Row slope               # of the objective in the price, at the best one
    Row near_price, near_value, near_slope  # at the nearest other sample
    Row polishes  # the samples left to a lane that is polishing, with the one in hand; or 0
    Row polished  # the last price that it tried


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


cdef inline double peak_of_values(const Search* search, int i, double least_gain) noexcept nogil:
    """The peak of the parabola through the three best samples, if it gains more than this share of
    the value; or NaN."""
    cdef double price = search.best.price[i], value = search.best.value[i]
    cdef double near = search.second.price[i] - price, far = search.third.price[i] - price
    cdef double slope = (search.second.value[i] - value) / near
    cdef double half = ((search.third.value[i] - value) / far - slope) / (far - near)
    cdef double step = 0.5 * (near - slope / half)
    return pick(-half * step * step > least_gain * fabs(value), price + step, NAN)


cdef inline double peak_of_slopes(const Search* search, int i) noexcept nogil:
    """The same for the cubic through the values and slopes at the best sample and the nearest one.
    Within LEAST_GAP the slopes alone serve."""
    cdef double price = search.best.price[i], value = fabs(search.best.value[i])
    cdef double gap = search.near_price[i] - price
    cdef double first = search.slope[i] * gap, last = search.near_slope[i] * gap
    cdef double third = first + last - 2 * (search.near_value[i] - search.best.value[i])
    third = pick(fabs(gap) > LEAST_GAP * price, third, 0)
    cdef double second = 0.5 * (last - first) - 1.5 * third
    cdef double t = first / (sqrt(second * second - 3 * first * third) - second)
    cdef double gain = t * (first + t * (second + t * third))
    return pick(gain > 0.1 * INNER_GAP * value, price + t * gap, NAN)


cdef inline loop offer(Lanes lanes, const Samples* s, Search* search) noexcept nogil:
    """Ties go to the lower price. A polished price need only tie to within rounding."""
    cdef Best* best = search.best
    cdef double price, slope, other, value
    cdef bint better, nearer
    cdef int i
    if not search.has_slopes:
        note_runners_up(lanes, s, search)
    for i in range(lanes.start, lanes.stop):
        better = s.value[i] > best.value[i] - pick(
            search.polishes[i] != 0, 2e-14 * fabs(best.value[i]), 0
        )
        better |= (s.value[i] == best.value[i]) & (s.price[i] < best.price[i])
        better &= lanes.live[i] != 0
        other = pick(better, best.price[i], s.price[i])
        value = pick(better, best.value[i], s.value[i])
        slope = pick(better, search.slope[i], s.slope[i])
        price = best.price[i] = pick(better, s.price[i], best.price[i])
        best.quantity[i] = pick(better, s.quantity[i], best.quantity[i])
        best.value[i] = pick(better, s.value[i], best.value[i])
        search.slope[i] = pick(better, s.slope[i], search.slope[i])
        nearer = (lanes.live[i] != 0) & (slope == slope) & (other != price)
        nearer &= fabs(other - price) < fabs(search.near_price[i] - price)
        search.near_price[i] = pick(nearer, other, search.near_price[i])
        search.near_value[i] = pick(nearer, value, search.near_value[i])
        search.near_slope[i] = pick(nearer, slope, search.near_slope[i])
        search.state.incumbent[i] = at_least(search.state.incumbent[i], best.value[i])


cdef inline void start_polishing(Search* search, int i) noexcept nogil:
    search.polishes[i] = 1 + (MAX_POLISHES if search.has_slopes else 1)
    search.polished[i] = search.best.price[i]


cdef inline loop add_polishes(
    const Block* b, Lanes lanes, Search* search, double* price, double* wanted
) noexcept nogil:
    """Give a price to the lanes that are polishing, and flag them. They take secant steps on the
    slope, or else one to a parabola's peak: comparing values stalls at half the digits."""
    cdef const double* best = &search.best.price[0]
    cdef Row step
    cdef double trial
    cdef bint goes
    cdef int i
    if search.has_slopes:
        for i in range(lanes.start, lanes.stop):
            trial = search.slope[i] / (search.slope[i] - search.near_slope[i])
            trial *= search.near_price[i] - best[i]
            step[i] = pick(trial * search.slope[i] > 0, trial, NAN)
    else:
        for i in range(lanes.start, lanes.stop):
            step[i] = peak_of_values(search, i, 0) - best[i]
    for i in range(lanes.start, lanes.stop):
        trial = clamp(best[i] + step[i], b.price_low[i], b.price_high[i])
        goes = (search.polishes[i] > 1) & (search.polished[i] == best[i])
        goes &= (fabs(step[i]) < 1e-3 * best[i]) & (fabs(trial - best[i]) > 1e-10 * best[i])
        search.polishes[i] = pick(goes, search.polishes[i] - 1, 0)
        search.polished[i], price[i] = trial, pick(goes, trial, price[i])
        search.state.may_only_bound[i] = pick(goes, 0, search.state.may_only_bound[i])
        wanted[i] = pick(goes, 1, wanted[i])
