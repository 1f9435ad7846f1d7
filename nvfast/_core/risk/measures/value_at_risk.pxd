# All the weight is on one quantile of profit: Phi steps from 0 to 1 at alpha.

from ...lanes cimport Lanes, Splits
from ...math.elementary cimport loop, pick
from ..measure cimport Measure, Risk, Weights, declare_weight
from ..steps cimport one_step, set_step

cdef enum:  # parameters
    ALPHA


cdef inline loop setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        set_step(risk, 0, i, risk.parameter[ALPHA][i], 1)
        declare_weight(risk, i, True, True)


cdef inline loop distort(
    const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        out.below[i] = pick(cdf[i] >= risk.steps[0].cut_cdf[i], 1, 0)
        out.above[i], out.density[i] = 1 - out.below[i], 0


cdef inline loop undistort(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        level.below[i], level.above[i] = risk.steps[0].alpha[i], 1 - risk.steps[0].alpha[i]


cdef inline void declare(Measure* measure) noexcept nogil:
    measure.setup, measure.distort, measure.undistort = setup, distort, undistort
    measure.count_steps, measure.is_quantile = one_step, True
