# A mixture whose first component is the point 0, with a probability that is a parameter.

from ...lanes cimport Lanes
from ...math.elementary cimport at_least
from ..family cimport ONLY_ATOMS, Family, Noise, describe
from .mixture cimport declare as declare_mixture
from .mixture cimport setup as set_up_mixture

cdef enum:  # parameters
    PROBABILITY


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    """A mixture divides by the sum of its weights, so the others stay as they are."""
    cdef double zero, others
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        zero, others = n.parameter[PROBABILITY][i], 0
        for j in range(1, n.component_count):
            others += n.components[j].weight[i]
        n.components[0].weight[i] = others * zero / at_least(1 - zero, 1e-300)
    set_up_mixture(n, lanes)
    for i in range(lanes.start, lanes.stop):
        if n.parameter[PROBABILITY][i] == 1:
            describe(n, i, 0, 0, 0, 0)
            n.atoms[i] = ONLY_ATOMS


cdef inline void declare(Family* family) noexcept nogil:
    declare_mixture(family)
    family.setup = setup
