from . cimport codes


cdef struct Risk:
    int kind
    double a, b          # the constructor's numbers, in order
    double aversion      # the weight on variance; 0 for every other measure
    bint spectral        # False where a spectrum is flat, and so risk neutral
    bint seeking
    # A piecewise linear spectrum is base * mean + the sum of weight[j] * CVaR(alpha[j]).
    int steps
    double base
    double alpha[codes.MAX_BREAKS]
    double weight[codes.MAX_BREAKS]


cdef struct Split:
    double below, above  # a probability and its complement, each to full precision


cdef void prepare_risk(Risk* risk, const double* table, Py_ssize_t width) noexcept nogil
cdef Split distort(const Risk* risk, double cdf, double sf) noexcept nogil
cdef double spectrum(const Risk* risk, double cdf, double sf) noexcept nogil
cdef Split undistort(const Risk* risk, double below, double above) noexcept nogil


cdef inline bint is_smooth(const Risk* risk) noexcept nogil:
    """Whether the spectrum needs quadrature."""
    return risk.spectral and risk.steps == 0
