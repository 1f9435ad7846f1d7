from ...lanes cimport Lanes, copy
from ..measure cimport Measure, Risk

cdef enum:  # parameters
    AVERSION


cdef inline void setup(Risk* risk, Lanes lanes) noexcept nogil:
    copy(lanes, risk.aversion, risk.parameter[AVERSION])


cdef inline void declare(Measure* measure) noexcept nogil:
    measure.setup = setup
