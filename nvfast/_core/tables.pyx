"""One pass over each row of a table of samples or of quantiles, without the GIL."""

from libc.math cimport fabs
from libc.stdint cimport uint8_t

from .math.elementary cimport finite
from .noise.samples cimport (
    GROUP,
    LEFTOVER,
    LEFTOVER_SQUARED,
    SHORTAGE,
    SHORTAGE_SQUARED,
    SUMS,
    Moments,
    Sample,
    moments_at,
    sample_in,
)

import numpy as np

SAMPLE_GROUP, SAMPLE_SUMS = GROUP, SUMS


cdef inline bint is_whole(double x) noexcept nogil:
    return (fabs(x) + 4503599627370496.0) - 4503599627370496.0 == fabs(x)  # rounds, at 2^52


cdef inline void fill_sums(const Sample* s, double* sums) noexcept nogil:
    """Each group's sums follow from those of its neighbour, whose other pair is still unused."""
    cdef Py_ssize_t groups = s.size // GROUP, group
    cdef Moments m
    for group in range(groups * SUMS):
        sums[group] = 0
    for group in range(1, groups):
        m = moments_at(s, group - 1, s.values[group * GROUP])
        sums[group * SUMS + LEFTOVER] = m.leftover
        sums[group * SUMS + LEFTOVER_SQUARED] = m.leftover_squared
    for group in range(groups - 2, -1, -1):
        m = moments_at(s, group + 1, s.values[(group + 1) * GROUP])
        sums[group * SUMS + SHORTAGE] = m.shortage
        sums[group * SUMS + SHORTAGE_SQUARED] = m.shortage_squared


def sum_samples(double[:, ::1] table, const double[:, ::1] levels):
    """Fill in the sums behind the sorted values. Returns which rows hold only whole numbers."""
    cdef uint8_t[::1] whole = np.ones(table.shape[0], np.uint8)
    cdef Py_ssize_t row, j
    cdef Sample s
    with nogil:
        for row in range(table.shape[0]):
            s = sample_in(&table[row, 0], &levels[row * (levels.shape[0] > 1), 0], table.shape[1])
            fill_sums(&s, &table[row, s.size])
            for j in range(s.size):
                if not is_whole(s.values[j]):
                    whole[row] = False
                    break
    return np.asarray(whole).view(bool)


def sort_quantiles(double[:, ::1] table):
    """Sort each row, in one pass if it is in order. Returns which rows are finite."""
    cdef uint8_t[::1] valid = np.empty(table.shape[0], np.uint8)
    cdef Py_ssize_t row, j, k
    cdef double value, total
    cdef double* values
    with nogil:
        for row in range(table.shape[0]):
            values, total = &table[row, 0], 0
            for j in range(table.shape[1]):
                value, k = values[j], j
                total += 0 * value
                while k and values[k - 1] > value:
                    values[k], values[k - 1] = values[k - 1], value
                    k -= 1
            valid[row] = finite(total)
    return np.asarray(valid).view(bool)
