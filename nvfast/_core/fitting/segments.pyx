"""What NumPy cannot do within each segment of an array. A segment runs from edge to edge."""

from libc.math cimport INFINITY, NAN


cdef double select(double* values, Py_ssize_t count, Py_ssize_t place) noexcept nogil:
    """The value that a sort would put in a place. The partitions have no branch on the values."""
    cdef Py_ssize_t low = 0, high = count, t, less, most
    cdef double pivot, value
    while True:
        pivot, less = values[(low + high) // 2], low
        for t in range(low, high):
            value = values[t]
            values[t], values[less] = values[less], value
            less += value < pivot
        if place < less:
            high = less
            continue
        most = less
        for t in range(less, high):
            value = values[t]
            values[t], values[most] = values[most], value
            most += value == pivot
        if place < most:
            return pivot
        low = most


def accumulate(double[::1] values, const long long[::1] edges):
    """Replace the values by their running sums."""
    cdef Py_ssize_t i, t
    with nogil:
        for i in range(edges.shape[0] - 1):
            for t in range(edges[i] + 1, edges[i + 1]):
                values[t] += values[t - 1]


def quantiles(
    double[::1] values, const long long[::1] edges, const double[::1] levels, double[:, ::1] out
):
    """The values nearest to the levels, leaving out NaN. The segments are overwritten."""
    cdef Py_ssize_t i, t, count, place
    with nogil:
        for i in range(edges.shape[0] - 1):
            count = 0
            for t in range(edges[i], edges[i + 1]):
                if values[t] == values[t]:
                    values[edges[i] + count] = values[t]
                    count += 1
            for t in range(levels.shape[0]):
                place = <Py_ssize_t>(levels[t] * (count - 1) + 0.5)
                out[t, i] = select(&values[edges[i]], count, place) if count else NAN


def has_strays(
    const double[::1] values, const long long[::1] starts, const long long[::1] stops, double ratio,
    unsigned char[::1] out,
):
    """Whether a segment's least or greatest positive value is the ratio away from half of them."""
    cdef Py_ssize_t i, t, count, below, above
    cdef double least, most
    with nogil:
        for i in range(starts.shape[0]):
            least, most, count, below, above = INFINITY, 0, 0, 0, 0
            for t in range(starts[i], stops[i]):
                if values[t] > 0:
                    least, most, count = min(least, values[t]), max(most, values[t]), count + 1
            for t in range(starts[i], stops[i] if most >= ratio * least else 0):
                below += (values[t] > 0) & (ratio * values[t] <= most)
                above += values[t] >= ratio * least
            out[i] = 2 * max(below, above) >= max(count, 1)
