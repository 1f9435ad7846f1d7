# The layout of a sample, which tables.pyx fills in and families/empirical.pxd reads.
#
# Its size is padded to whole groups, with copies of the greatest value that have no mass. A row of
# the table holds the values in order, and then SUMS numbers for each group: the two losses of all
# earlier values at its first value, and those of all later values at the next group's first. So a
# loss anywhere needs one group, and the table is half as large again as the sample. A row of the
# levels holds the masses, the cdf and the sf.

from ..math.elementary cimport at_least

cdef enum:
    GROUP = 8

cdef enum:
    LEFTOVER
    LEFTOVER_SQUARED
    SHORTAGE
    SHORTAGE_SQUARED
    SUMS


cdef struct Sample:
    const double* values
    const double* sums
    const double* mass
    const double* cdf
    const double* sf
    Py_ssize_t size


cdef struct Moments:  # of the leftover and of the shortage
    double leftover, leftover_squared, shortage, shortage_squared


cdef inline Py_ssize_t size_of(Py_ssize_t width) noexcept nogil:
    return <size_t>width // (GROUP + SUMS) * GROUP


cdef inline Sample sample_in(
    const double* table, const double* levels, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t size = size_of(width)
    return Sample(table, table + size, levels, levels + size, levels + 2 * size, size)


cdef inline Moments moments_at(const Sample* s, Py_ssize_t group, double z) noexcept nogil:
    """For a z from the group's first value to the next group's."""
    cdef Py_ssize_t start = group * GROUP
    cdef const double* sums = s.sums + group * SUMS
    cdef double down = z - s.values[start], up = s.values[min(start + GROUP, s.size - 1)] - z
    cdef double cdf = s.cdf[start - 1] if start else 0, sf = s.sf[start + GROUP - 1], gap
    cdef double below[GROUP]
    cdef double above[GROUP]
    cdef double below_squared[GROUP]
    cdef double above_squared[GROUP]
    cdef int j
    for j in range(GROUP):
        gap = z - s.values[start + j]
        below[j] = s.mass[start + j] * at_least(gap, 0)
        above[j] = s.mass[start + j] * at_least(-gap, 0)
        below_squared[j], above_squared[j] = below[j] * gap, -above[j] * gap
    return Moments(
        sums[LEFTOVER] + down * cdf + total_of(below),
        sums[LEFTOVER_SQUARED] + down * (2 * sums[LEFTOVER] + down * cdf) + total_of(below_squared),
        sums[SHORTAGE] + up * sf + total_of(above),
        sums[SHORTAGE_SQUARED] + up * (2 * sums[SHORTAGE] + up * sf) + total_of(above_squared),
    )


cdef inline double total_of(const double* x) noexcept nogil:
    return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
