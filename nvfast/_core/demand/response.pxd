# Demand at one price as a rising function of the noise, for the forms that are not affine in it.

from ..math.elementary cimport Jet


cdef struct Response:
    # The function; and its inverse, in place, which is infinite where demand never gets there. Both
    # also give the slope of the function.
    void (*respond)(
        const Response* r, int count, const double* z, double* value, double* slope
    ) noexcept nogil
    void (*invert)(const Response* r, int count, double* values, double* slope) noexcept nogil
    # NULL, unless it is a function of exp(z - offset). Then this is `respond` from exp(z), for the
    # nodes of a panel. Such a response can make a far tail of the noise outweigh all the rest.
    void (*respond_to_exp)(
        const Response* r, const double* exp_z, double* value, double* slope
    ) noexcept nogil
    double size, offset, exp_offset, price
    double steepest  # a bound on the slope
    const double* table


cdef inline Jet respond_at(const Response* response, double z) noexcept nogil:
    """NULL stands for the noise itself, here and below."""
    cdef Jet x = Jet(z, 1, 0)
    if response != NULL:
        response.respond(response, 1, &z, &x.value, &x.slope)
    return x


cdef inline Jet invert_at(const Response* response, double x) noexcept nogil:
    """The noise, with the slope of the response there."""
    cdef Jet z = Jet(x, 1, 0)
    if response != NULL:
        response.invert(response, 1, &z.value, &z.slope)
    return z


cdef inline bint is_exponential(const Response* response) noexcept nogil:
    return response != NULL and response.respond_to_exp != NULL
