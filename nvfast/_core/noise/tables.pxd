# Noise given at knots: a sample, or a tabulated distribution.
#
# A table holds COLUMNS runs of numbers, which _adapters/noise_tables.py builds. Between knots the
# density is zero for a sample, and otherwise the quadratic that matches the density at both knots
# and the mass between them.

from libc.math cimport INFINITY, sqrt

from ..math.arrays cimport count_up_to
from ..math.elementary cimport at_least, finite
from .family cimport Noise, Tail, describe, from_side, outside

cdef enum:
    KNOT
    CDF
    SF
    DENSITY  # the mass, for a sample
    LEFTOVER
    LEFTOVER_SQUARED
    SHORTAGE
    SHORTAGE_SQUARED
    COLUMNS


cdef struct Table:
    const double* data
    Py_ssize_t size  # knots


cdef struct Side:  # of a point: the density there, the mass behind it, and both losses
    double density, mass, first, second


cdef inline Table table_of(const Noise* n, int i) noexcept nogil:
    return Table(n.table[i], n.width // COLUMNS)


cdef inline double cell(Table table, int column, Py_ssize_t j) noexcept nogil:
    return table.data[column * table.size + j]


cdef inline void describe_table(Noise* n, int i, double low, double high) noexcept nogil:
    cdef Table t = table_of(n, i)
    cdef Py_ssize_t j = min(count_up_to(t.data + CDF * t.size, t.size, 0.5), t.size - 1)
    cdef double gap = cell(t, SHORTAGE, j) - cell(t, LEFTOVER, j)
    cdef double variance = cell(t, LEFTOVER_SQUARED, j) + cell(t, SHORTAGE_SQUARED, j) - gap * gap
    cdef double spread = sqrt(at_least(variance, 0))
    if not finite(variance) or (spread == 0 and low < high):
        spread = cell(t, SHORTAGE, j) + cell(t, LEFTOVER, j)
    describe(n, i, cell(t, KNOT, j) + gap, spread, low, high)
    n.variance[i] = at_least(variance, 0)


cdef inline Side side_of(
    Table t, Py_ssize_t left, bint upward, double x, bint has_density
) noexcept nogil:
    """The side behind one end of the panel that starts at knot `left`, moved x into the panel."""
    cdef Py_ssize_t start = left + (not upward), end = left + upward
    cdef double mass = cell(t, CDF, start) if upward else cell(t, SF, left + has_density)
    cdef double first = cell(t, LEFTOVER if upward else SHORTAGE, start)
    cdef double second = cell(t, LEFTOVER_SQUARED if upward else SHORTAGE_SQUARED, start)
    cdef double width, average, flat, slope, bend
    if not has_density:
        return Side(0, mass, first + x * mass, second + x * (2 * first + x * mass))
    width = cell(t, KNOT, left + 1) - cell(t, KNOT, left)
    if cell(t, CDF, left) < 0.5:
        average = (cell(t, CDF, left + 1) - cell(t, CDF, left)) / width
    else:
        average = (cell(t, SF, left) - cell(t, SF, left + 1)) / width
    flat = cell(t, DENSITY, start)
    slope = (6 * average - 4 * flat - 2 * cell(t, DENSITY, end)) * (x / width)
    bend = 3 * (flat + cell(t, DENSITY, end) - 2 * average) * (x / width) * (x / width)
    return Side(
        at_least(flat + slope + bend, 0),
        mass + x * (flat + slope / 2 + bend / 3),
        first + x * (mass + x * (flat / 2 + slope / 6 + bend / 12)),
        second + x * (2 * first + x * (mass + x * (flat / 3 + slope / 12 + bend / 30))),
    )


cdef inline Tail table_tail(const Noise* n, int i, double z, bint has_density) noexcept nogil:
    cdef Table table = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(table.data, table.size, z) - 1
    cdef Side below, above, near
    cdef Tail t
    if j < 0 or j == table.size - 1:
        t = outside(z - n.mean[i], n.variance[i], j >= 0)
    else:
        below = side_of(table, j, True, z - cell(table, KNOT, j), has_density)
        above = side_of(table, j, False, cell(table, KNOT, j + 1) - z, has_density)
        near = below if z < n.mean[i] else above
        t = from_side(
            z < n.mean[i], below.first - above.first, n.variance[i], 0, below.density,
            near.first, near.second,
        )
        t.cdf, t.sf = below.mass, above.mass
        if n.variance[i] == INFINITY:  # one side may still be finite
            t.leftover_var = below.second - below.first * below.first
            t.shortage_var = above.second - above.first * above.first
            t.leftover_var = t.leftover_var if finite(below.second) else INFINITY
            t.shortage_var = t.shortage_var if finite(above.second) else INFINITY
    if j >= 0 and z == cell(table, KNOT, j):
        if has_density:
            t.pdf = cell(table, DENSITY, j)
        else:
            t.mass = cell(table, DENSITY, j)
    return t
