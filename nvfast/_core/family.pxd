from .distribution cimport Noise, Tail

ctypedef void (*Setup)(Noise* n) noexcept nogil
# A kernel is called for low <= z <= high only. Without `losses` it may stop after cdf, sf and pdf.
ctypedef void (*Kernel)(const Noise* n, double z, bint losses, Tail* t) noexcept nogil
ctypedef double (*Quantile)(const Noise* n, double cdf, double sf) noexcept nogil
ctypedef double (*Hazard)(const Noise* n, double z) noexcept nogil


cdef struct Family:
    Setup setup
    Kernel kernel
    Quantile quantile  # NULL: invert the cdf numerically
    Hazard far_hazard  # the hazard rate where sf underflows; NULL: infinite
