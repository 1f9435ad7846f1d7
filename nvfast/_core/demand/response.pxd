# Demand at one price as a rising function of the noise, for the forms that are not affine in it.

from ..math.elementary cimport Jet


cdef struct Response:
    # The function with its slope, and its inverse, which is infinite where demand never gets there.
    void (*respond)(
        const Response* r, int count, const double* z, double* value, double* slope
    ) noexcept nogil
    void (*invert)(const Response* r, int count, double* values) noexcept nogil  # in place
    double size, offset, price
    double steepest  # a bound on the slope
    const double* table


cdef inline Jet respond_at(const Response* response, double z) noexcept nogil:
    """NULL stands for the noise itself, here and below."""
    cdef Jet x = Jet(z, 1, 0)
    if response != NULL:
        response.respond(response, 1, &z, &x.value, &x.slope)
    return x


cdef inline double invert_at(const Response* response, double x) noexcept nogil:
    if response != NULL:
        response.invert(response, 1, &x)
    return x
