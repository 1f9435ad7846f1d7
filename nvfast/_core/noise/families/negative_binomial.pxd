from ...lanes cimport Lanes
from ..counts cimport declare_counts, describe_counts
from ..family cimport Family, Noise

cdef enum:  # parameters
    MEAN
    STD


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double mean, std
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean, std = n.parameter[MEAN][i], n.parameter[STD][i]
        describe_counts(n, i, mean, std * std / mean - 1)


cdef inline void declare(Family* family) noexcept nogil:
    declare_counts(family)
    family.setup = setup
