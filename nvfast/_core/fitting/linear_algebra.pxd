# The little dense algebra that a regression on a short series needs. A call into LAPACK would
# cost more than the arithmetic.

from libc.math cimport sqrt
from libc.string cimport memcpy

cdef enum:
    MAX_COLUMNS = 48


ctypedef double Row[MAX_COLUMNS]


cdef struct Basis:
    double* vectors  # orthonormal, one after another
    Py_ssize_t size  # of each vector
    int count


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef double sums[8]
    cdef Py_ssize_t i, j
    for j in range(8):
        sums[j] = 0
    for i in range(n // 8):  # separate sums, which the compiler may not introduce itself
        for j in range(8):
            sums[j] += x[8 * i + j] * y[8 * i + j]
    for i in range(n - n % 8, n):
        sums[0] += x[i] * y[i]
    return ((sums[0] + sums[2]) + (sums[4] + sums[6])) + ((sums[1] + sums[3]) + (sums[5] + sums[7]))


cdef inline void project_out(const Basis* basis, double* x, double* loadings) noexcept nogil:
    """Remove from x its part in the basis, by modified Gram-Schmidt."""
    cdef const double* vector
    cdef double loading
    cdef Py_ssize_t t
    cdef int j
    for j in range(basis.count):
        vector = basis.vectors + j * basis.size
        loadings[j] = loading = dot(vector, x, basis.size)
        for t in range(basis.size):
            x[t] -= loading * vector[t]


cdef inline bint add_column(Basis* basis, const double* x, double* loadings) noexcept nogil:
    """Extend the basis by x, unless it already holds all but 1e-9 of it."""
    cdef double* vector = basis.vectors + basis.count * basis.size
    cdef double length
    cdef Py_ssize_t t
    memcpy(vector, x, basis.size * sizeof(double))
    project_out(basis, vector, loadings)
    length = dot(vector, vector, basis.size)
    if not length > 1e-18 * dot(loadings, loadings, basis.count):
        return False
    loadings[basis.count] = sqrt(length)
    length = 1 / sqrt(length)
    for t in range(basis.size):
        vector[t] *= length
    basis.count += 1
    return True


cdef inline void invert_triangle(Row* m, int size) noexcept nogil:
    """Invert a lower triangular matrix in place."""
    cdef int i, j, t
    cdef double total
    for i in range(size):
        m[i][i] = 1 / m[i][i]
        for j in range(i):
            total = 0
            for t in range(j, i):
                total += m[i][t] * m[t][j]
            m[i][j] = -total * m[i][i]


cdef inline bint invert_positive(double* m, int size, int stride) noexcept nogil:
    """Invert a symmetric matrix in place by sweeping; False unless it is positive definite."""
    cdef int i, j, k
    cdef double pivot, factor
    cdef double* own
    cdef double* other
    for k in range(size):
        own = m + k * stride
        pivot = own[k]
        if not pivot > 0:
            return False
        own[k] = 1
        for j in range(size):
            own[j] /= pivot
        for i in range(size):
            if i != k:
                other = m + i * stride
                factor, other[k] = other[k], 0
                for j in range(size):
                    other[j] -= factor * own[j]
    return True
