from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport uint64_t


cdef extern from "vecmath.h" nogil:
    const double NV_TEMME[30]
    const double NV_GAUSS_X[48]
    const double NV_GAUSS_W[48]
    bint has_avx2 "nv_has_avx2"()
    bint has_avx512 "nv_has_avx512"()
    uint64_t to_bits "nv_bits"(double x)
    double from_bits "nv_double"(uint64_t bits)
    double pick "nv_pick"(bint condition, double yes, double no)
    double at_least "nv_at_least"(double x, double limit)
    double at_most "nv_at_most"(double x, double limit)
    double rough_inverse "nv_rough_inverse"(double x)
    void prefetch "nv_prefetch"(const void* address)
    double lane_exp "nv_exp"(double x)
    double lane_log "nv_log"(double x)
    double mills "nv_mills"(double u)
    double upper_probit "nv_probit"(double tail)


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return at_least(at_most(x, high), low)


cdef inline bint finite(double x) noexcept nogil:
    return fabs(x) < INFINITY


cdef inline double normal_density(double u) noexcept nogil:
    return 0.3989422804014327 * lane_exp(-0.5 * u * u)


cdef inline double normal_sf(double u) noexcept nogil:
    cdef double near = normal_density(u) * mills(fabs(u))
    return pick(u < 0, 1 - near, near)


cdef inline double split(double low, double high) noexcept nogil:
    """The middle one of the doubles in [low, high]: 64 splits exhaust any interval."""
    if low < 0 < high:
        return 0
    return copysign(
        from_bits((to_bits(fabs(low)) + to_bits(fabs(high))) >> 1), 1 if high > 0 else -1
    )


cdef inline Py_ssize_t count_up_to(const double* values, Py_ssize_t size, double x) noexcept nogil:
    """The number of ascending values that are at most x."""
    cdef Py_ssize_t low = 0, middle
    while low < size:
        middle = (low + size) // 2
        if values[middle] <= x:
            low = middle + 1
        else:
            size = middle
    return low


cdef struct GammaRatio:
    double lower    # P(a, x)
    double upper    # Q(a, x)
    double kernel   # x^a e^-x / Gamma(a)
    double first    # E (x - X)+, or -1 where it is left to the closed form
    double second   # E ((x - X)+)^2, where first is given


cdef double probit(double cdf, double sf) noexcept nogil
cdef void mills_moments(double u, double* moments) noexcept nogil
cdef double stirling_error(double a) noexcept nogil
cdef double deviance(double a, double x, double gap) noexcept nogil
cdef double gamma_norm(double a) noexcept nogil
cdef double gamma_fraction(double a, double x) noexcept nogil
cdef GammaRatio gamma_ratio(double a, double x, double gap, double norm) noexcept nogil
cdef double beta_fraction(double a, double b, double x) noexcept nogil
cdef double kronrod_node(int i) noexcept nogil
cdef double kronrod_weight(int i) noexcept nogil
cdef double kronrod_excess(int i) noexcept nogil
