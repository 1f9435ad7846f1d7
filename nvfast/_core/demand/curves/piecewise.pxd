# A tabulated callable. A row of the table holds the edges of its panels, then their coefficients.

from libc.math cimport nextafter

from ...lanes cimport Lanes
from ...math.intervals cimport Interval, scaled
from ...math.polynomials cimport PANEL_TERMS, enclose_polynomial, on_panel, panel_of, within_panel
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


cdef struct Piece:
    const double* edges
    const double* coefficients


cdef inline Py_ssize_t panels_of(const Curve* c) noexcept nogil:
    return (c.width - 1) // (PANEL_TERMS + 1)


cdef inline Piece piece_at(const Curve* c, int i, double price) noexcept nogil:
    cdef Py_ssize_t panels = panels_of(c), j = panel_of(c.table[i], panels, price)
    return Piece(c.table[i] + j, c.table[i] + panels + 1 + j * PANEL_TERMS)


cdef inline void jets(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil:
    cdef Piece piece
    cdef int i
    for i in range(lanes.start, lanes.stop):
        piece = piece_at(c, i, price[i])
        store_jet(out, i, on_panel(piece.coefficients, piece.edges, price[i]))


cdef inline void enclose(
    const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef Interval slope, curvature
    cdef double stretch
    cdef Piece piece
    cdef int i
    for i in range(lanes.start, lanes.stop):
        piece = piece_at(c, i, intervals.low[i])
        stretch = 2 / (piece.edges[1] - piece.edges[0])
        enclose_polynomial(
            piece.coefficients, PANEL_TERMS, within_panel(piece.edges, intervals.low[i]),
            within_panel(piece.edges, intervals.high[i]), &slope, &curvature,
        )
        store_ranges(out, i, scaled(slope, stretch), scaled(curvature, stretch * stretch))


cdef inline double knot(const Curve* c, int i, double low, double high) noexcept nogil:
    """The curve may jump at an edge, so the last price of the panel before it is a knot too."""
    cdef double edge = middle_knot(c.table[i], panels_of(c) + 1, low, high)
    cdef double before = nextafter(high, low)
    if edge != edge and low < before and piece_at(c, i, high).edges[0] == high:
        return before
    return edge


cdef inline void declare(Shape* shape) noexcept nogil:
    shape.jets, shape.enclose, shape.knot = jets, enclose, knot
