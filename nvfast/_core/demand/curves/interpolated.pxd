# A row of the table holds the prices, and then the values.

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, at_least, clamp
from ...math.intervals cimport Interval
from ...math.polynomials cimport panel_of
from ..curve cimport (
    Curve,
    Enclosures,
    Jets,
    PriceIntervals,
    Shape,
    middle_knot,
    store_jet,
    store_ranges,
)


cdef inline Jet jet(const Curve* c, int i, double price) noexcept nogil:
    cdef Py_ssize_t count = c.width // 2
    cdef const double* prices = c.table[i] + panel_of(c.table[i], count - 1, price)
    cdef const double* values = prices + count
    cdef double share = (price - prices[0]) / (prices[1] - prices[0]), rise = values[1] - values[0]
    return Jet(
        values[1] if share >= 1 else values[0] + clamp(share, 0, 1) * rise,
        rise / (prices[1] - prices[0]) if 0 <= share <= 1 else 0, 0,
    )


cdef inline void jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(out, i, jet(c, i, price[i]))


cdef inline void enclose(
    const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef double slope
    cdef int i
    for i in range(lanes.start, lanes.stop):
        slope = jet(c, i, 0.5 * (intervals.low[i] + intervals.high[i])).slope
        store_ranges(out, i, Interval(slope, slope), Interval(0, 0))


cdef inline double knot(const Curve* c, int i, double low, double high) noexcept nogil:
    return middle_knot(c.table[i], c.width // 2, low, high)


cdef inline void default_prices(
    const Curve* c, Lanes lanes, const double* baseline, double* low, double* high
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        low[i], high[i] = at_least(low[i], c.table[i][0]), c.table[i][c.width // 2 - 1]


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose, shape.knot = jets, enclose, knot
    shape.default_prices = default_prices
