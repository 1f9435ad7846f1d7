from ...lanes cimport Lanes
from ...math.elementary cimport loop
from ..measure cimport Measure, Risk
from ..steps cimport declare_steps, set_step

cdef enum:  # parameters
    ALPHA
    WEIGHT


cdef inline loop setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        set_step(risk, 0, i, risk.parameter[ALPHA][i], risk.parameter[WEIGHT][i])


cdef inline void declare(Measure* measure) noexcept nogil:
    declare_steps(measure)
    measure.setup = setup
