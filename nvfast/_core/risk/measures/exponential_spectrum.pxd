# Phi(w) = (1 - e^(-u w)) / (1 - e^(-u)). A negative u gives the mirror image of its opposite.

from libc.math cimport fabs

from ...lanes cimport Lanes, Splits
from ...math.elementary cimport at_least, exp, expm1, log1p, log_near_one, loop, pick
from ..measure cimport Measure, Risk, Weights, declare_weight

cdef enum:  # parameters
    U
    NORM  # kept by the set-up


cdef inline loop setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        declare_weight(risk, i, risk.parameter[U][i] < -1e-100, risk.parameter[U][i] > 1e-100)
        risk.parameter[NORM][i] = 1 / expm1(-fabs(risk.parameter[U][i]))


cdef inline loop distort(
    const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
) noexcept nogil:
    cdef double u, norm, heavy, light, fall
    cdef bint mirrored
    cdef int i
    for i in range(lanes.start, lanes.stop):
        u, norm = fabs(risk.parameter[U][i]), risk.parameter[NORM][i]
        mirrored = risk.seeking[i] != 0
        heavy, light = -u * pick(mirrored, sf[i], cdf[i]), -u * pick(mirrored, cdf[i], sf[i])
        fall = exp(heavy)
        heavy, light = expm1(heavy) * norm, fall * expm1(light) * norm
        out.below[i], out.above[i] = pick(mirrored, light, heavy), pick(mirrored, heavy, light)
        out.density[i] = -u * fall * norm


cdef inline loop undistort(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil:
    cdef double u, heavy, light, near, far
    cdef bint mirrored
    cdef int i
    for i in range(lanes.start, lanes.stop):
        u, mirrored = fabs(risk.parameter[U][i]), risk.seeking[i] != 0
        heavy = pick(mirrored, level.above[i], level.below[i])
        light = pick(mirrored, level.below[i], level.above[i])
        near = -log_near_one(light + heavy * exp(-u), heavy * expm1(-u)) / u
        far = pick(u < 700, log1p(light * expm1(u)) / u, at_least(1 - near, 0))
        level.below[i], level.above[i] = pick(mirrored, far, near), pick(mirrored, near, far)


cdef inline void declare(Measure* measure) noexcept nogil:
    measure.setup, measure.distort, measure.undistort = setup, distort, undistort
    measure.is_analytic = True
