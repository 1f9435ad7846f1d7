"""Functions of price, and the tabulated surface behind CustomDemand."""

from libc.math cimport exp, fabs, log, pow

from . cimport codes
from .special cimport clamp, count_up_to


cdef inline Jet polynomial(const double* coefficients, Py_ssize_t terms, double x) noexcept nogil:
    cdef Jet y = Jet(0, 0, 0)
    cdef Py_ssize_t j
    for j in range(terms - 1, -1, -1):
        y.bend = y.bend * x + 2 * y.slope
        y.slope = y.slope * x + y.value
        y.value = y.value * x + coefficients[j]
    return y


cdef inline Py_ssize_t panel_of(const double* edges, Py_ssize_t panels, double x) noexcept nogil:
    return count_up_to(edges + 1, panels - 1, x)


cdef inline double local(const double* edges, double x) noexcept nogil:
    """The position of x in the panel that starts at edges[0], from -1 to 1."""
    return clamp(2 * (x - edges[0]) / (edges[1] - edges[0]) - 1, -1, 1)


cdef inline Jet on_panel(const double* coefficients, const double* edges, double x) noexcept nogil:
    cdef Jet y = polynomial(coefficients, PANEL_TERMS, local(edges, x))
    cdef double stretch = 2 / (edges[1] - edges[0])
    return Jet(y.value, y.slope * stretch, y.bend * stretch * stretch)


cdef Py_ssize_t knot_count(const Curve* curve) noexcept nogil:
    """The number of prices at the start of the table where the curve may have a kink."""
    if curve.kind == codes.INTERPOLATED:
        return curve.width // 2
    if curve.kind == codes.PIECEWISE:
        return (curve.width - 1) // (PANEL_TERMS + 1) + 1
    return 0


cdef Jet curve_at(const Curve* curve, double price) noexcept nogil:
    cdef const double* table = curve.table
    cdef double y, x, share, rest
    cdef Py_ssize_t knots, i
    if curve.kind == codes.CONSTANT:
        return Jet(curve.a, 0, 0)
    if curve.kind == codes.LINEAR:
        y = curve.a - curve.b * price
        # The choke price a / b must give exactly zero, whichever way it was rounded.
        return Jet(y if not fabs(y) <= 3e-16 * fabs(curve.a) else 0, -curve.b, 0)
    if curve.kind == codes.ISOELASTIC:
        x = pow(price, -curve.b)
        y = curve.a * x if 1e-300 < x < 1e300 else exp(log(curve.a) - curve.b * log(price))
        return Jet(y, -curve.b * y / price, curve.b * (curve.b + 1) * y / price / price)
    if curve.kind == codes.SEMILOG:
        y = curve.a * exp(-curve.b * price)
        return Jet(y, -curve.b * y, curve.b * curve.b * y)
    if curve.kind == codes.LOGISTIC:
        x = exp(curve.b * (price - curve.c))
        share = 1 / (1 + x)
        rest = 1 / (1 + 1 / x)
        y = curve.a * share
        return Jet(y, -curve.b * y * rest, curve.b * curve.b * y * rest * (rest - share))
    if curve.kind == codes.POLYNOMIAL:
        return polynomial(table, curve.width, price)
    knots = knot_count(curve)
    i = panel_of(table, knots - 1, price)
    if curve.kind == codes.PIECEWISE:
        return on_panel(table + knots + i * PANEL_TERMS, table + i, price)
    share = (price - table[i]) / (table[i + 1] - table[i])
    x = table[knots + i + 1] - table[knots + i]
    return Jet(
        table[knots + i] + clamp(share, 0, 1) * x,
        x / (table[i + 1] - table[i]) if 0 <= share <= 1 else 0,
        0,
    )


cdef Jet surface_at(const double* table, double price, double e) noexcept nogil:
    """Demand and its derivatives in the noise e.

    The table holds the two panel counts, the edges in price, the edges in e, and a square of
    coefficients for each cell.
    """
    cdef Py_ssize_t rows = <Py_ssize_t>table[0], columns = <Py_ssize_t>table[1], i, j, m, n
    cdef const double* prices = table + 2
    cdef const double* edges = prices + rows + 1
    cdef const double* square
    cdef double collapsed[PANEL_TERMS]
    cdef double x
    cdef Jet y
    i = panel_of(prices, rows, price)
    j = panel_of(edges, columns, e)
    square = edges + columns + 1 + (i * columns + j) * PANEL_TERMS * PANEL_TERMS
    x = local(prices + i, price)
    for n in range(PANEL_TERMS):
        collapsed[n] = 0
    for m in range(PANEL_TERMS - 1, -1, -1):
        for n in range(PANEL_TERMS):
            collapsed[n] = collapsed[n] * x + square[m * PANEL_TERMS + n]
    y = on_panel(collapsed, edges + j, e)
    return y if edges[0] <= e <= edges[columns] else Jet(y.value, 0, 0)
