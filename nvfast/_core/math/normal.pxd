# The standard normal distribution, accurate in both tails.

from libc.math cimport INFINITY, NAN, copysign, erf, fabs, log, sqrt

from .elementary cimport at_least, at_most, pick


cdef extern from "scalar.h" nogil:
    double mills "nv_mills"(double u)
    double upper_probit "nv_probit"(double tail)
    double normal_density "nv_density"(double u)
    double normal_score "nv_score"(double cdf, double sf)


cdef inline double normal_sf_given(double u, double density) noexcept nogil:
    cdef double near = density * mills(fabs(u))
    return pick(u < 0, 1 - near, near)


cdef inline double normal_sf(double u) noexcept nogil:
    return normal_sf_given(u, normal_density(u))


cdef inline double probit(double cdf, double sf) noexcept nogil:
    """The quantile to full relative accuracy, from whichever tail is smaller."""
    cdef double tail = at_most(cdf, sf), u, ratio
    cdef int _
    if not tail > 0:
        return copysign(INFINITY, cdf - sf) if tail == 0 else NAN
    if tail >= 0.5:
        return 0
    u = upper_probit(at_least(tail, 1e-17))
    if tail > 0.4:  # erf gives relative accuracy near the median
        u -= (0.5 * erf(u * 0.7071067811865476) - (0.5 - tail)) / normal_density(u)
    elif tail < 1e-17:
        u = sqrt(-2 * log(tail))
        for _ in range(5):
            ratio = mills(u)
            u += (log(0.3989422804014327 * ratio) - 0.5 * u * u - log(tail)) * ratio
    return copysign(u, cdf - sf)
