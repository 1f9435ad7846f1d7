# One item's slopes, drawn towards those of the file.

from libc.math cimport NAN

from .linear_algebra cimport dot, invert_positive


cdef struct Slopes:
    int count
    const double* mean    # of the prior
    const double* spread  # its variance
    const double* widest  # the most that may be added to that
    double* allowed       # that variance, widened for this item
    double* value
    double* covariance    # count by count


cdef inline void cross_products(
    const double* rows, Py_ssize_t n, int width, double* gram
) noexcept nogil:
    cdef const double* row
    cdef double first, second, third, fourth
    cdef Py_ssize_t t
    cdef int i, j
    for i in range(width * width):
        gram[i] = 0
    for t in range(n // 4):
        row = rows + 4 * t * width
        for i in range(width):
            first, second = row[i], row[width + i]
            third, fourth = row[2 * width + i], row[3 * width + i]
            for j in range(i + 1):
                gram[i * width + j] += (first * row[j] + second * row[width + j]) + (
                    third * row[2 * width + j] + fourth * row[3 * width + j]
                )
    for t in range(n - n % 4, n):
        row = rows + t * width
        for i in range(width):
            for j in range(i + 1):
                gram[i * width + j] += row[i] * row[j]
    for i in range(width):
        for j in range(i):
            gram[j * width + i] = gram[i * width + j]


cdef inline double shrink(Slopes* s, const double* gram, double precision) noexcept nogil:
    """The posterior, from the cross products of the columns and then the response.

    Returns the degrees of freedom that it uses, or NaN if the numbers are beyond floating point.
    """
    cdef int k = s.count, i, j
    cdef double used = 0, pull
    for i in range(k):
        for j in range(k):
            s.covariance[i * k + j] = precision * gram[i * (k + 1) + j]
        s.covariance[i * k + i] += 1 / s.allowed[i]
        s.value[i] = 0
    if not invert_positive(s.covariance, k, k):
        return NAN
    for j in range(k):
        pull = precision * gram[k * (k + 1) + j] + s.mean[j] / s.allowed[j]
        for i in range(k):
            s.value[i] += s.covariance[j * k + i] * pull
        used += 1 - s.covariance[j * k + j] / s.allowed[j]
    return used


cdef inline bint widen(Slopes* s) noexcept nogil:
    """A slope that the item's own data put over 2.5 deviations from the file's is shrunk less.

    It takes more where the data could hardly tell any slope. Returns whether that changed much.
    """
    cdef double learnt, distance, doubt, chance, allowed
    cdef bint changed = False
    cdef int i
    for i in range(s.count):
        learnt = 1 - s.covariance[i * s.count + i] / s.allowed[i]
        allowed = s.spread[i]
        if learnt > 1e-6:
            distance = (s.value[i] - s.mean[i]) / learnt
            doubt = s.covariance[i * s.count + i] / learnt
            chance = 6.25 * (doubt + s.spread[i]) * (1 + 4 * doubt / s.widest[i])
            allowed += min(max(distance * distance - chance, 0.0), s.widest[i])
        changed |= not 0.5 < allowed / s.allowed[i] < 2
        s.allowed[i] = allowed
    return changed


cdef inline double quadratic_form(const Slopes* s, const double* x) noexcept nogil:
    """The variance of x times the slopes."""
    cdef double total = 0
    cdef int i
    for i in range(s.count):
        total += x[i] * dot(s.covariance + i * s.count, x, s.count)
    return total


cdef inline void add_doubt(Slopes* s, const double* doubt, double* spare) noexcept nogil:
    """Add to the covariance what the variances of the prior's own means pass on to it."""
    cdef int k = s.count, i, j, m
    cdef double weight
    for i in range(k * k):
        spare[i] = s.covariance[i]
    for m in range(k):
        for i in range(k):
            weight = spare[m * k + i] * doubt[m] / (s.allowed[m] * s.allowed[m])
            for j in range(k):
                s.covariance[i * k + j] += weight * spare[m * k + j]
