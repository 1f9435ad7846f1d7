# The prices that are allowed: the bounds and their defaults, a held price, and a ladder.

from libc.math cimport INFINITY, NAN

from .. cimport codes
from ..block cimport Block, has, term
from ..demand.curve cimport Curve
from ..demand.form cimport only_curve
from ..lanes cimport Lanes, Row, copy_row, fill_row
from ..math.arrays cimport count_up_to
from ..math.elementary cimport at_least, clamp, finite, loop, pick
from ..tolerances cimport ROUNDING


cdef inline bint has_ladder(const Block* b) noexcept nogil:
    return b.call.ladder.table.data != NULL


cdef inline double meant(const Block* b, int i, double price) noexcept nogil:
    """The rung that a price was rounded from, to single precision; or else the price itself."""
    cdef const double* rungs = b.ladder[i]
    cdef Py_ssize_t size = b.call.ladder.table.width, j
    if not (price < 1e38 and <float>price == price):
        return price
    j = count_up_to(rungs, size, price)
    if j and <float>rungs[j - 1] == price:
        return rungs[j - 1]
    return rungs[j] if j < size and rungs[j] < 1e38 and <float>rungs[j] == price else price


cdef inline bint is_rung(const Block* b, int i, double price) noexcept nogil:
    price = meant(b, i, price)
    cdef Py_ssize_t j = count_up_to(b.ladder[i], b.call.ladder.table.width, price * (1 + ROUNDING))
    return j > 0 and b.ladder[i][j - 1] >= price * (1 - ROUNDING)


cdef inline const Curve* mean_curve(const Block* b) noexcept nogil:
    cdef const Curve* curve = only_curve(&b.demand, True)
    return curve if curve != NULL else &b.demand.location_curve


cdef inline loop bound_prices(Block* b, Lanes lanes, double* conflict) noexcept nogil:
    """Set the box's prices from the bounds or their defaults. A conflict is bits of codes.Cause."""
    cdef const Curve* curve = mean_curve(b)
    cdef Row baseline
    cdef double low
    cdef int i
    copy_row(b.price_low, b.terms[<int>codes.COST])
    fill_row(b.price_high, INFINITY)
    if has(b, codes.ON_HAND):
        for i in range(lanes.start, lanes.stop):
            low = at_least(term(b, codes.SALVAGE, i), 0)
            b.price_low[i] = pick(term(b, codes.ON_HAND, i) > 0, low, b.price_low[i])
    if curve.shape != NULL and curve.shape.default_prices != NULL:
        if curve == only_curve(&b.demand, False) or (
            b.demand.form.is_floored and b.demand.scale_curve.shape == NULL
        ):
            for i in range(lanes.start, lanes.stop):
                low = b.demand.noise.low[i]
                baseline[i] = pick(finite(low), low, b.demand.noise.mean[i])
        else:
            fill_row(baseline, 0 if curve == &b.demand.scale_curve else INFINITY)
        curve.shape.default_prices(curve, lanes, baseline, b.price_low, b.price_high)
    if has(b, codes.PRICE_MIN):
        copy_row(b.price_low, b.terms[<int>codes.PRICE_MIN])
    if has(b, codes.PRICE_MAX):
        copy_row(b.price_high, b.terms[<int>codes.PRICE_MAX])
    for i in range(lanes.start, lanes.stop):
        conflict[i] = pick(
            b.price_low[i] <= b.price_high[i], 0,
            codes.BY_PRICE_MIN | codes.BY_PRICE_MAX | codes.BY_DEFAULT,
        )


cdef inline loop hold_prices(Block* b, Lanes lanes, double* conflict) noexcept nogil:
    """Narrow the box to the given price, which must meet the limits that were set explicitly."""
    cdef double price, bits
    cdef int i
    copy_row(b.price_low, b.terms[<int>codes.PRICE])
    copy_row(b.price_high, b.price_low)
    fill_row(conflict, 0)
    for i in range(
        lanes.start, lanes.stop if has(b, codes.PRICE_MIN) or has(b, codes.PRICE_MAX) else 0
    ):
        price = b.price_low[i]
        bits = pick(price < term(b, codes.PRICE_MIN, i), <int>codes.BY_PRICE_MIN, 0)
        bits += pick(price > term(b, codes.PRICE_MAX, i), <int>codes.BY_PRICE_MAX, 0)
        conflict[i] = pick(bits != 0, bits + <int>codes.BY_PRICE, 0)
    if has_ladder(b):
        for i in range(lanes.start, lanes.stop):
            if not is_rung(b, i, b.price_low[i]):
                conflict[i] = <int>conflict[i] | codes.BY_LADDER | codes.BY_PRICE


cdef inline void narrow_to_ladders(Block* b, Lanes lanes, double* conflict) noexcept nogil:
    cdef Py_ssize_t size = b.call.ladder.table.width, first, last
    cdef double low, high
    cdef int i
    for i in range(lanes.start, lanes.stop):
        low = meant(b, i, b.price_low[i]) * (1 - ROUNDING) - 1e-300
        high = meant(b, i, b.price_high[i]) * (1 + ROUNDING)
        first = 0 if b.ladder[i][0] > low else count_up_to(b.ladder[i], size, low)
        last = size if b.ladder[i][size - 1] <= high else count_up_to(b.ladder[i], size, high)
        if first < last:
            b.price_low[i], b.price_high[i] = b.ladder[i][first], b.ladder[i][last - 1]
        elif conflict[i] == 0:
            conflict[i] = codes.BY_LADDER | codes.BY_PRICE_MIN | codes.BY_PRICE_MAX


cdef inline void allow_prices(Block* b, Lanes lanes, double* conflict) noexcept nogil:
    if has(b, codes.PRICE):
        hold_prices(b, lanes, conflict)
        return
    bound_prices(b, lanes, conflict)
    if has_ladder(b):
        narrow_to_ladders(b, lanes, conflict)


cdef inline double rung_between(
    const Block* b, int i, double low, double high, double near
) noexcept nogil:
    """The rung strictly between two prices that is nearest to a third, or NaN."""
    cdef const double* rungs = b.ladder[i]
    cdef Py_ssize_t size = b.call.ladder.table.width
    cdef Py_ssize_t j = count_up_to(rungs, size, clamp(near, low, high * (1 - 2e-16) - 1e-300))
    cdef double below = rungs[j - 1] if j and rungs[j - 1] > low else NAN
    cdef double above = rungs[j] if j < size and rungs[j] < high else NAN
    return above if below != below or above - near < near - below else below


cdef inline double price_scale(const Block* b, int i) noexcept nogil:
    """A price that sets the scale of the search."""
    cdef double scale = b.cost[i] or -term(b, codes.SALVAGE, i) or 1
    return clamp(scale, b.price_low[i], b.price_high[i])


cdef inline double farthest_price(const Block* b, int i) noexcept nogil:
    """Where a search of the box ends."""
    return b.price_high[i] if finite(b.price_high[i]) else 1e15 * price_scale(b, i)
