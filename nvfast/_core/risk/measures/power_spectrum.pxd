# 1 - Phi(w) = (1 - w)^(1 / k)

from ...lanes cimport Lanes, Row, Splits
from ...math.elementary cimport at_least, exp, expm1, log_near_one, loop, pick
from ..measure cimport Measure, Risk, Weights, declare_weight

cdef enum:  # parameters
    K
    INVERSE_K  # derived


cdef inline loop setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        risk.parameter[INVERSE_K][i] = 1 / risk.parameter[K][i]
        declare_weight(risk, i, risk.parameter[K][i] > 1, risk.parameter[K][i] < 1)


cdef inline double log_sf(double cdf, double sf) noexcept nogil:
    return pick(sf > 0, log_near_one(sf, -cdf), -1e300)


cdef inline loop distort(
    const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
) noexcept nogil:
    cdef Row power
    cdef int i
    for i in range(lanes.start, lanes.stop):
        power[i] = log_sf(cdf[i], sf[i]) * risk.parameter[INVERSE_K][i]
    for i in range(lanes.start, lanes.stop):
        out.below[i], out.above[i] = -expm1(power[i]), exp(power[i])
        out.density[i] = out.above[i] * risk.parameter[INVERSE_K][i] / at_least(sf[i], 1e-300)


cdef inline loop undistort(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil:
    cdef double power
    cdef int i
    for i in range(lanes.start, lanes.stop):
        power = log_sf(level.below[i], level.above[i]) * risk.parameter[K][i]
        level.below[i], level.above[i] = -expm1(power), exp(power)


cdef inline void declare(Measure* measure) noexcept nogil:
    measure.setup, measure.distort, measure.undistort = setup, distort, undistort
    measure.newton_low, measure.newton_high = 0.1, 4
