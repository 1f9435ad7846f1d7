# Sharp yearly peaks: by how much a time of year stood out in the other years.

from libc.math cimport exp, fabs, sqrt
from libc.string cimport memmove

from ..math.arrays cimport count_up_to

cdef enum:
    SLOTS = 372  # times of year, at the most
    YEARS = 3    # the nearest that are compared


cdef inline void subtract_running_median(
    const double* values, Py_ssize_t n, Py_ssize_t reach, double* window, double* out
) noexcept nogil:
    """The window is centred, but for the ends, where it stays whole."""
    cdef Py_ssize_t size = min(2 * reach + 1, n), held = 0, t, place
    for t in range(n):
        if held == size:
            place = count_up_to(window, held, values[t - size]) - 1
            held -= 1
            memmove(window + place, window + place + 1, (held - place) * sizeof(double))
        place = count_up_to(window, held, values[t])
        memmove(window + place + 1, window + place, (held - place) * sizeof(double))
        window[place], held = values[t], held + 1
        if held == size:
            for place in range(
                0 if t == size - 1 else t - reach, n if t == n - 1 else t - reach + 1
            ):
                out[place] = values[place] - window[size // 2]


cdef inline double typical_size(const double* values, Py_ssize_t n) noexcept nogil:
    """A standard deviation that the largest values barely move."""
    cdef double size = 1e300, total
    cdef Py_ssize_t t
    cdef int _
    for _ in range(4):
        total = 0
        for t in range(n):
            total += min(fabs(values[t]), 2.5 * size)
        size = 1.27 * total / n
    return size


cdef inline double agreed(const double* seen, int count) noexcept nogil:
    """The median of up to three. Of two, their mean, as far as the smaller bears it out."""
    cdef double low = min(seen[0], seen[count // 2]), high = max(seen[0], seen[count // 2])
    if count == 3:
        return max(low, min(high, seen[2]))
    return min(max(0.5 * (low + high), min(1.2 * high, 0.0)), max(1.2 * low, 0.0))


cdef struct Years:
    Py_ssize_t known, rows  # those with sales, and those with the ones to forecast
    const int* slot         # each row's time of year
    const double* excess    # over the running median
    const double* values
    bint counts
    int* earlier            # the last known row with the same slot, or -1
    int* later


cdef inline bint find_peaks(Years* y, double* columns, int width) noexcept nogil:
    """Fill two columns: for a peak that one other year shows, and for one that several do.

    Returns whether any known row has one.
    """
    cdef double spread = typical_size(y.excess, y.known), peak, variance
    cdef double seen[YEARS]
    cdef int last[SLOTS]
    cdef int count, before, after, nearest = 0
    cdef bint found = False
    cdef Py_ssize_t t
    for t in range(SLOTS):
        last[t] = -1
    for t in range(y.rows):
        y.earlier[t], y.later[t] = last[y.slot[t]], -1
        if t < y.known:
            if y.earlier[t] >= 0:
                y.later[y.earlier[t]] = <int>t
            last[y.slot[t]] = <int>t
    for t in range(y.rows):
        count, before, after = 0, y.earlier[t], y.later[t]
        while count < YEARS and max(before, after) >= 0:
            if after < 0 or (before >= 0 and t - before <= after - t):
                nearest, before = before, y.earlier[before]
            else:
                nearest, after = after, y.later[after]
            seen[count], count = y.excess[nearest], count + 1
        if count:
            peak, variance = agreed(seen, count), spread * spread
            if y.counts:
                variance = max(variance, exp(y.excess[nearest] - y.values[nearest]))
            if fabs(peak) > (4.5 if count == 1 else 2) * sqrt(variance):
                columns[t * width + (count > 1)] = peak
                found |= t < y.known
    return found
