from libc.math cimport INFINITY

from ...lanes cimport Lanes
from ...math.arrays cimport count_up_to
from ...math.elementary cimport Split
from ..family cimport ONLY_ATOMS, Family, Noise, Tail, from_side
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


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef Table table = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(table.data, table.size, z) - 1
    cdef Py_ssize_t above = min(j + 1, table.size - 1)
    cdef double cdf = cell(table, CDF, j), sf = cell(table, SF, j)
    cdef double down = z - cell(table, KNOT, j), up = cell(table, KNOT, above) - z
    cdef double leftover = cell(table, LEFTOVER, j) + down * cdf
    cdef double shortage = cell(table, SHORTAGE, above) + up * sf, second
    cdef Tail t
    if z < n.mean[i]:
        second = cell(table, LEFTOVER_SQUARED, j) + down * (2 * leftover - down * cdf)
        t = from_side(True, leftover - shortage, n.variance[i], 0, 0, leftover, second)
    else:
        second = cell(table, SHORTAGE_SQUARED, above) + up * (2 * shortage - up * sf)
        t = from_side(False, leftover - shortage, n.variance[i], 0, 0, shortage, second)
    t.cdf, t.sf, t.mass = cdf, sf, cell(table, DENSITY, j) if down == 0 else 0
    return t


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef Table t = table_of(n, i)
    cdef Py_ssize_t low = 0, high = t.size - 1, middle
    while low < high:
        middle = (low + high) // 2
        if reaches(Split(cell(t, CDF, middle), cell(t, SF, middle)), Split(cdf, sf)):
            high = middle
        else:
            low = middle + 1
    return cell(t, KNOT, low)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    cdef Table t = table_of(n, i)
    cdef Py_ssize_t j = count_up_to(t.data, t.size, z)
    return Split(t.data[j - 1] if j else -INFINITY, t.data[j] if j < t.size else INFINITY)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.quantile = setup, tail, quantile
    family.atoms, family.atoms_around = ONLY_ATOMS, atoms_around
