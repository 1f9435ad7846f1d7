# Functions of a point that have no branch, so that a loop over them becomes SIMD instructions.

from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport uint64_t


cdef extern from "scalar.h" nogil:
    # The return type of a function that is one vector loop: everything that it calls is inlined.
    ctypedef void loop "NV_LOOP"
    # That of a function with large variables. Inlined, they would stay on the stack while its
    # caller goes deeper.
    ctypedef void stage "NV_STAGE"
    uint64_t to_bits "nv_bits"(double x)
    double from_bits "nv_from_bits"(uint64_t bits)
    double pick "nv_pick"(bint condition, double yes, double no)
    double sparse "nv_sparse"(double a, double b)
    double at_least "nv_at_least"(double x, double limit)
    double at_most "nv_at_most"(double x, double limit)
    double rough_inverse "nv_rough_inverse"(double x)
    double exp "nv_exp"(double x)
    double expm1 "nv_expm1"(double x)
    double log "nv_log"(double x)
    double log_near_one "nv_log_near_one"(double x, double excess)


cdef struct Split:
    double below, above  # a probability and its complement, each to full precision


cdef struct Jet:
    double value, slope, curvature  # a function and its first two derivatives


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return at_least(at_most(x, high), low)


cdef inline bint finite(double x) noexcept nogil:
    return fabs(x) < INFINITY


cdef inline double times(double weight, double x) noexcept nogil:
    """A product in which a weight of zero silences an infinite x."""
    return pick(weight != 0, weight * x, 0)


cdef inline double log1p(double x) noexcept nogil:
    return log_near_one(1 + x, x)


cdef inline double median_double(double low, double high) noexcept nogil:
    """The middle one of the doubles in [low, high]: 64 of these exhaust any interval."""
    if low < 0 < high:
        return 0
    return copysign(
        from_bits((to_bits(fabs(low)) + to_bits(fabs(high))) >> 1), 1 if high > 0 else -1
    )
