from libc.math cimport INFINITY

from ...lanes cimport LANES, Lanes
from ...math.arrays cimport count_up_to
from ...math.elementary cimport Split, loop, pick
from ..family cimport ONLY_ATOMS, Family, Noise, Tail, Tails, from_side, store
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
from ..ties cimport reaches


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef Table t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        t = table_of(n, i)
        describe_table(n, i, cell(t, KNOT, 0), cell(t, KNOT, t.size - 1))


cdef inline Tail tail_from(const Noise* n, int i, Py_ssize_t j, double z) noexcept nogil:
    """Given the last knot at or below z."""
    cdef Table table = table_of(n, i)
    cdef Py_ssize_t above = min(j + 1, table.size - 1)
    cdef double cdf = cell(table, CDF, j), sf = cell(table, SF, j)
    cdef double down = z - cell(table, KNOT, j), up = cell(table, KNOT, above) - z
    cdef double leftover = cell(table, LEFTOVER, j) + down * cdf
    cdef double shortage = cell(table, SHORTAGE, above) + up * sf
    cdef bint below = z < n.mean[i]
    cdef double second = pick(
        below, cell(table, LEFTOVER_SQUARED, j) + down * (2 * leftover - down * cdf),
        cell(table, SHORTAGE_SQUARED, above) + up * (2 * shortage - up * sf),
    )
    cdef Tail t = from_side(
        below, leftover - shortage, n.variance[i], 0, 0, pick(below, leftover, shortage), second
    )
    t.cdf, t.sf, t.mass = cdf, sf, pick(down == 0, cell(table, DENSITY, j), 0)
    return t


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef Table table = table_of(n, i)
    return tail_from(n, i, count_up_to(table.data, table.size, z) - 1, z)


cdef inline loop tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    """The lanes bisect in step, so that none waits for its own last comparison."""
    cdef Py_ssize_t size = table_of(n, lanes.start).size, half
    cdef Py_ssize_t knot[LANES]
    cdef int i
    for i in range(lanes.start, lanes.stop):
        knot[i] = 0
    while size > 1:
        half = size >> 1
        for i in range(lanes.start, lanes.stop):
            knot[i] += half * (n.table[i][knot[i] + half] <= z[i])
        size -= half
    for i in range(lanes.start, lanes.stop):
        store(out, lanes, i, tail_from(n, i, knot[i], z[i]))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef Table t = table_of(n, i)
    cdef Py_ssize_t start = 0, size = t.size, half, j
    while size > 1:
        half = size >> 1
        j = start + half - 1
        start += half * (not reaches(Split(cell(t, CDF, j), cell(t, SF, j)), Split(cdf, sf)))
        size -= half
    return cell(t, KNOT, start)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    cdef Table t = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(t.data, t.size, z)
    return Split(t.data[j - 1] if j else -INFINITY, t.data[j] if j < t.size else INFINITY)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails, family.quantile = setup, tail, tails, quantile
    family.atoms, family.atoms_around = ONLY_ATOMS, atoms_around
