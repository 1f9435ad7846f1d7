# A row of the table holds the coefficients, constant first.

from ...lanes cimport Lanes
from ...math.intervals cimport Interval
from ...math.polynomials cimport enclose_polynomial, polynomial
from ..curve cimport Curve, Enclosures, Jets, PriceIntervals, Shape, store_jet, store_ranges


cdef inline void jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(out, i, polynomial(c.table[i], c.width, price[i]))


cdef inline void enclose(
    const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef Interval slope, curvature
    cdef int i
    for i in range(lanes.start, lanes.stop):
        enclose_polynomial(
            c.table[i], c.width, intervals.low[i], intervals.high[i], &slope, &curvature
        )
        store_ranges(out, i, slope, curvature)


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose = jets, enclose
