from libc.math cimport INFINITY

from ...lanes cimport Lanes
from ...math.arrays cimport count_up_to
from ...math.elementary cimport at_least, finite
from ..family cimport Family, Noise, Tail, from_side, outside
from ..tables cimport (
    CDF,
    DENSITY,
    KNOT,
    LEFTOVER,
    LEFTOVER_SQUARED,
    SF,
    SHORTAGE,
    SHORTAGE_SQUARED,
    Table,
    cell,
    describe_table,
    table_of,
)

cdef enum:  # parameters
    LOW
    HIGH


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        describe_table(n, i, n.parameter[LOW][i], n.parameter[HIGH][i])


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


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef Table table = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(table.data, table.size, z) - 1
    cdef Side below, above, near
    cdef Tail t
    if j < 0 or j == table.size - 1:
        t = outside(z - n.mean[i], n.variance[i], j >= 0)
    else:
        below = side_of(table, j, True, z - cell(table, KNOT, j))
        above = side_of(table, j, False, cell(table, KNOT, j + 1) - z)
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
        t.pdf = cell(table, DENSITY, j)
    return t


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.may_have_gaps = setup, tail, True
