"""Kernels of noise given by a table: a sample, or a distribution tabulated at knots.

A table holds COLUMNS runs of `size` numbers, which nvfast/_noise_tables.py builds. Between
knots the density is zero for a sample, and otherwise the quadratic that matches the density at
both knots and the mass between them.
"""

from libc.math cimport INFINITY

from . cimport codes
from .distribution cimport Noise, Tail, from_above, from_below, outside
from .special cimport at_least, count_up_to, finite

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


cdef inline double cell(const Noise* n, int column, Py_ssize_t i) noexcept nogil:
    return n.table[column * n.size + i]


cdef void table_setup(Noise* n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double gap
    n.size //= COLUMNS
    i = min(count_up_to(n.table + CDF * n.size, n.size, 0.5), n.size - 1)
    gap = cell(n, SHORTAGE, i) - cell(n, LEFTOVER, i)
    n.mean = cell(n, KNOT, i) + gap
    n.var = at_least(cell(n, LEFTOVER_SQUARED, i) + cell(n, SHORTAGE_SQUARED, i) - gap * gap, 0)
    n.derived[0] = cell(n, SHORTAGE, i) + cell(n, LEFTOVER, i)
    n.regular = n.igfr = False
    n.has_atoms = n.only_atoms = n.kind == codes.EMPIRICAL
    n.low = cell(n, KNOT, 0) if n.has_atoms else n.b
    n.high = cell(n, KNOT, n.size - 1) if n.has_atoms else n.c


cdef void advance(
    const Noise* n, Py_ssize_t start, Py_ssize_t end, double x, double* out
) noexcept nogil:
    """Density, mass and both losses of the tail behind knot `start`, moved x towards `end`."""
    cdef bint upward = end > start
    cdef Py_ssize_t left = min(start, end)
    cdef double mass = cell(n, CDF, start) if upward else cell(n, SF, left + (not n.has_atoms))
    cdef double first = cell(n, LEFTOVER if upward else SHORTAGE, start)
    cdef double second = cell(n, LEFTOVER_SQUARED if upward else SHORTAGE_SQUARED, start)
    cdef double width, average, flat = 0, slope = 0, bend = 0
    if not n.has_atoms:
        width = cell(n, KNOT, left + 1) - cell(n, KNOT, left)
        if cell(n, CDF, left) < 0.5:
            average = (cell(n, CDF, left + 1) - cell(n, CDF, left)) / width
        else:
            average = (cell(n, SF, left) - cell(n, SF, left + 1)) / width
        flat = cell(n, DENSITY, start)
        slope = (6 * average - 4 * flat - 2 * cell(n, DENSITY, end)) * (x / width)
        bend = 3 * (flat + cell(n, DENSITY, end) - 2 * average) * (x / width) * (x / width)
    out[0] = at_least(flat + slope + bend, 0)
    out[1] = mass + x * (flat + slope / 2 + bend / 3)
    out[2] = first + x * (mass + x * (flat / 2 + slope / 6 + bend / 12))
    out[3] = second + x * (2 * first + x * (mass + x * (flat / 3 + slope / 12 + bend / 30)))


cdef void table_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef double below[4]
    cdef double above[4]
    cdef Py_ssize_t i = count_up_to(n.table, n.size, z) - 1
    if i < 0 or i == n.size - 1:
        outside(t, z - n.mean, n.var, i >= 0)
        if i >= 0 and z == cell(n, KNOT, i):
            t.pdf = cell(n, DENSITY, i)
        return
    advance(n, i, i + 1, z - cell(n, KNOT, i), below)
    advance(n, i + 1, i, cell(n, KNOT, i + 1) - z, above)
    t.cdf = below[1]
    t.sf = above[1]
    t.pdf = cell(n, DENSITY, i) if z == cell(n, KNOT, i) else below[0]
    if z < n.mean:
        from_below(t, below[2] - above[2], n.var, below[2], below[3])
    else:
        from_above(t, below[2] - above[2], n.var, above[2], above[3])
    if not finite(n.var):  # one side may still be finite
        t.leftover_var = below[3] - below[2] * below[2] if finite(below[3]) else INFINITY
        t.shortage_var = above[3] - above[2] * above[2] if finite(above[3]) else INFINITY


cdef double sample_quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    cdef Py_ssize_t low = 0, high = n.size - 1, middle
    while low < high:
        middle = (low + high) // 2
        if cell(n, CDF, middle) >= cdf if sf > 1e-9 else cell(n, SF, middle) <= sf:
            high = middle
        else:
            low = middle + 1
    return cell(n, KNOT, low)


cdef void register(Family* families) noexcept nogil:
    families[codes.EMPIRICAL] = Family(table_setup, table_kernel, sample_quantile, NULL)
    families[codes.TABULATED] = Family(table_setup, table_kernel, NULL, NULL)
