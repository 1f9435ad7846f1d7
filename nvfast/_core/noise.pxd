from .distribution cimport Noise, Tail


cdef void prepare(Noise* n) noexcept nogil
cdef void tail(const Noise* n, double z, bint losses, Tail* t) noexcept nogil
cdef double quantile(const Noise* n, double cdf, double sf) noexcept nogil
cdef double noise_function(const Noise* n, int function, double x) noexcept nogil
