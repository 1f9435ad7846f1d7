# a ln(z - b p)

from libc.math cimport INFINITY, NAN

from ...math.elementary cimport exp, log, loop, pick
from ..form cimport Demand, Form
from ..response cimport Response

cdef enum:  # parameters
    A
    B


cdef inline loop respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, gap, offset = r.offset
    cdef int j
    for j in range(count):
        gap = z[j] - offset
        value[j] = pick(gap > 0, pick(gap < INFINITY, size * log(gap), gap), NAN)
        slope[j] = size / gap


cdef inline loop invert(const Response* r, int count, double* values, double* slope) noexcept nogil:
    cdef double size = r.size, offset = r.offset, gap
    cdef int j
    for j in range(count):
        gap = exp(values[j] / size)
        values[j], slope[j] = offset + gap, size / gap


cdef inline bint respond_to(
    const Demand* d, int i, double price, double least, Response* out
) noexcept nogil:
    cdef double offset = d.parameter[B][i] * price
    out[0] = Response(respond, invert, NULL, d.parameter[A][i], offset, NAN, price, INFINITY, NULL)
    return least > out.offset


cdef inline void declare(Form* form) noexcept nogil:
    form.respond_to, form.falls = respond_to, True
