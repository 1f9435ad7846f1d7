# A continuous distribution given at knots, then shifted and scaled.
#
# A table holds COLUMNS runs of numbers, which _adapters/noise_tables.py builds. Between knots the
# density is the quadratic that matches the density at both knots and the mass between them.

from libc.math cimport INFINITY, sqrt

from ...lanes cimport Lanes
from ...math.arrays cimport count_up_to
from ...math.elementary cimport at_least, finite
from ..family cimport Family, Noise, Tail, describe, from_side, outside

cdef enum:  # parameters
    LOW
    HIGH
    LOC
    SCALE

cdef enum:  # constants, before the shift and the scale
    MEAN
    VARIANCE

cdef enum:
    KNOT
    CDF
    SF
    DENSITY
    LEFTOVER
    LEFTOVER_SQUARED
    SHORTAGE
    SHORTAGE_SQUARED
    COLUMNS


cdef struct Table:
    const double* data
    Py_ssize_t size  # knots


cdef inline Table table_of(const Noise* n, int i) noexcept nogil:
    return Table(n.table[i], n.width // COLUMNS)


cdef inline double cell(Table table, int column, Py_ssize_t j) noexcept nogil:
    return table.data[column * table.size + j]


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double gap, variance, spread, loc, scale
    cdef Py_ssize_t j
    cdef Table t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        t, loc, scale = table_of(n, i), n.parameter[LOC][i], n.parameter[SCALE][i]
        j = min(count_up_to(t.data + CDF * t.size, t.size, 0.5), t.size - 1)
        gap = cell(t, SHORTAGE, j) - cell(t, LEFTOVER, j)
        variance = cell(t, LEFTOVER_SQUARED, j) + cell(t, SHORTAGE_SQUARED, j) - gap * gap
        n.constant[MEAN][i], n.constant[VARIANCE][i] = cell(t, KNOT, j) + gap, at_least(variance, 0)
        spread = sqrt(n.constant[VARIANCE][i])
        if not 0 < spread < INFINITY:
            spread = cell(t, SHORTAGE, j) + cell(t, LEFTOVER, j)
        describe(
            n, i, loc + scale * n.constant[MEAN][i], scale * spread,
            loc + scale * n.parameter[LOW][i], loc + scale * n.parameter[HIGH][i],
        )
        n.variance[i] = scale * scale * n.constant[VARIANCE][i]


cdef struct Side:  # of a point: the density there, the mass behind it, and both losses
    double density, mass, first, second


cdef inline Side side_of(Table t, Py_ssize_t left, bint upward, double x) noexcept nogil:
    """The side behind one end of the panel that starts at knot `left`, moved x into the panel."""
    cdef Py_ssize_t start = left + (not upward), end = left + upward
    cdef double mass = cell(t, CDF if upward else SF, start)
    cdef double first = cell(t, LEFTOVER if upward else SHORTAGE, start)
    cdef double second = cell(t, LEFTOVER_SQUARED if upward else SHORTAGE_SQUARED, start)
    cdef double width, average, flat, slope, curvature
    width = cell(t, KNOT, left + 1) - cell(t, KNOT, left)
    if cell(t, CDF, left) < 0.5:
        average = (cell(t, CDF, left + 1) - cell(t, CDF, left)) / width
    else:
        average = (cell(t, SF, left) - cell(t, SF, left + 1)) / width
    flat = cell(t, DENSITY, start)
    slope = (6 * average - 4 * flat - 2 * cell(t, DENSITY, end)) * (x / width)
    curvature = 3 * (flat + cell(t, DENSITY, end) - 2 * average) * (x / width) * (x / width)
    return Side(
        at_least(flat + slope + curvature, 0),
        mass + x * (flat + slope / 2 + curvature / 3),
        first + x * (mass + x * (flat / 2 + slope / 6 + curvature / 12)),
        second + x * (2 * first + x * (mass + x * (flat / 3 + slope / 12 + curvature / 30))),
    )


cdef inline Tail standard_tail(const Noise* n, int i, double z) noexcept nogil:
    cdef Table table = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(table.data, table.size, z) - 1
    cdef double mean = n.constant[MEAN][i], variance = n.constant[VARIANCE][i]
    cdef Side below, above, near
    cdef Tail t
    if j < 0 or j == table.size - 1:
        t = outside(z - mean, variance, j >= 0)
    else:
        below = side_of(table, j, True, z - cell(table, KNOT, j))
        above = side_of(table, j, False, cell(table, KNOT, j + 1) - z)
        near = below if z < mean else above
        t = from_side(
            z < mean, below.first - above.first, variance, 0, below.density,
            near.first, near.second,
        )
        t.cdf, t.sf = below.mass, above.mass
        if variance == INFINITY:  # one side may still be finite
            t.leftover_var = below.second - below.first * below.first
            t.shortage_var = above.second - above.first * above.first
            t.leftover_var = t.leftover_var if finite(below.second) else INFINITY
            t.shortage_var = t.shortage_var if finite(above.second) else INFINITY
    if j >= 0 and z == cell(table, KNOT, j):
        t.pdf = cell(table, DENSITY, j)
    return t


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double scale = n.parameter[SCALE][i]
    cdef Tail t = standard_tail(n, i, (z - n.parameter[LOC][i]) / scale)
    return Tail(
        t.cdf, t.sf, t.pdf / scale, 0, scale * t.leftover, scale * t.shortage,
        scale * scale * t.leftover_var, scale * scale * t.shortage_var,
    )


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.may_have_gaps = setup, tail, True
