from ...lanes cimport Lanes
from ..counts cimport declare_counts, describe_counts
from ..family cimport Family, Noise

cdef enum:  # parameters
    MEAN


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        describe_counts(n, i, n.parameter[MEAN][i], 0)


cdef inline void declare(Family* family) noexcept nogil:
    declare_counts(family)
    family.setup = setup
