from ...lanes cimport Lanes
from ..family cimport Family, Noise, Tail
from ..tables cimport describe_table, table_tail

cdef enum:  # parameters
    LOW
    HIGH


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        describe_table(n, i, n.parameter[LOW][i], n.parameter[HIGH][i])


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    return table_tail(n, i, z, True)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail = setup, tail
