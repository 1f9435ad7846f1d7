from libc.math cimport INFINITY, nextafter, sqrt

from ...lanes cimport LANES, Lanes, list_flagged, only
from ...math.arrays cimport count_up_to
from ...math.elementary cimport Split, at_least, finite, loop, pick
from ..family cimport (
    ONLY_ATOMS,
    VARIANCES,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    from_side,
    store,
    store_losses,
)
from ..samples cimport GROUP, Moments, Sample, moments_at, sample_in, size_of
from ..ties cimport reaches


cdef inline Sample sample_of(const Noise* n, int i) noexcept nogil:
    return sample_in(n.table[i], n.levels[i], n.width)


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double gap, variance, spread, low, high
    cdef Py_ssize_t middle
    cdef Moments m
    cdef Sample s
    cdef int i
    for i in range(lanes.start, lanes.stop):
        s = sample_of(n, i)
        middle = min(count_up_to(s.cdf, s.size, 0.5), s.size - 1)
        m = moments_at(&s, middle // GROUP, s.values[middle])
        low, high = s.values[0], s.values[s.size - 1]
        gap = m.shortage - m.leftover
        variance = at_least(m.leftover_squared + m.shortage_squared - gap * gap, 0)
        spread = sqrt(variance)
        if not finite(variance) or (spread == 0 and low < high):
            spread = m.shortage + m.leftover
        describe(n, i, s.values[middle] + gap, spread, low, high)
        n.variance[i] = variance


cdef inline double mass_at(const Sample* s, Py_ssize_t last) noexcept nogil:
    """Of all the values that equal the one at `last`, the last of them."""
    cdef Py_ssize_t first = last
    if last and s.values[last - 1] == s.values[last]:
        first = count_up_to(s.values, last, nextafter(s.values[last], -INFINITY))
    if first == last:
        return s.mass[last]
    if first and s.cdf[first - 1] > 0.5:
        return s.sf[first - 1] - s.sf[last]
    return s.cdf[last] - (s.cdf[first - 1] if first else 0)


cdef inline Tail tail_from(const Noise* n, int i, Py_ssize_t j, double z) noexcept nogil:
    """Given the last value at or below z."""
    cdef Sample s = sample_of(n, i)
    cdef Moments m = moments_at(&s, <size_t>j // GROUP, z)
    cdef bint below = z < n.mean[i]
    cdef Tail t = from_side(
        below, m.leftover - m.shortage, n.variance[i], 0, 0, pick(below, m.leftover, m.shortage),
        pick(below, m.leftover_squared, m.shortage_squared),
    )
    t.cdf, t.sf, t.mass = s.cdf[j], s.sf[j], mass_at(&s, j) if z == s.values[j] else 0
    return t


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    return tail_from(n, i, count_up_to(n.table[i], size_of(n.width), z) - 1, z)


cdef inline loop store_tails(
    const Noise* n, Lanes lanes, const Py_ssize_t* last, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef int lane
    for lane in range(lanes.start, lanes.stop):
        if lanes.live[lane] and needs == VARIANCES:
            store(out, only(lane), lane, tail_from(n, lane, last[lane], z[lane]))
        elif lanes.live[lane]:
            store_losses(out, only(lane), lane, tail_from(n, lane, last[lane], z[lane]))


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    """The lanes bisect in step, so that none waits for its own last comparison."""
    cdef Py_ssize_t size = size_of(n.width), half
    cdef Py_ssize_t last[LANES]
    cdef int listed[LANES]
    cdef int count = list_flagged(lanes, lanes.live, listed), i, j
    for j in range(count):
        last[listed[j]] = 0
    while size > 1:
        half = size >> 1
        for j in range(count):
            i = listed[j]
            last[i] += half * (n.table[i][last[i] + half] <= z[i])
        size -= half
    store_tails(n, lanes, last, z, needs, out)


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef Sample s = sample_of(n, i)
    cdef Py_ssize_t start = 0, size = s.size, half, j
    while size > 1:
        half = size >> 1
        j = start + half - 1
        start += half * (not reaches(Split(s.cdf[j], s.sf[j]), Split(cdf, sf)))
        size -= half
    return s.values[start]


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    cdef Sample s = sample_of(n, i)
    cdef Py_ssize_t j = count_up_to(s.values, s.size, z)
    return Split(s.values[j - 1] if j else -INFINITY, s.values[j] if j < s.size else INFINITY)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails, family.quantile = setup, tail, tails, quantile
    family.atoms, family.atoms_around = ONLY_ATOMS, atoms_around
