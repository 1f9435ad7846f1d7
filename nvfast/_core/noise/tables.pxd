# Noise given at knots: a sample, or a tabulated distribution.
#
# A table holds COLUMNS runs of numbers, which _adapters/noise_tables.py builds. Between knots the
# density is zero for a sample, and otherwise the quadratic that matches the density at both knots
# and the mass between them.

from libc.math cimport sqrt

from ..math.arrays cimport count_up_to
from ..math.elementary cimport at_least, finite
from .family cimport Noise, describe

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
