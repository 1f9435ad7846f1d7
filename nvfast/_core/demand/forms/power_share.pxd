# a z / (z + p^b)

from libc.math cimport INFINITY, pow

from ...math.elementary cimport loop, pick
from ..form cimport Demand, Form
from ..mesh cimport Response

cdef enum:  # parameters
    A
    B


cdef inline loop respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, offset = r.offset, inverse
    cdef int j
    for j in range(count):
        inverse = 1 / (z[j] + offset)
        value[j] = size * pick(z[j] == INFINITY, 1, z[j] * inverse)
        slope[j] = size * (offset * inverse) * inverse


cdef inline loop invert(const Response* r, int count, double* values) noexcept nogil:
    cdef double size = r.size, offset = r.offset, x
    cdef int j
    for j in range(count):
        x = values[j]
        values[j] = pick(x >= size, INFINITY, offset * (x / (size - x)))


cdef inline bint respond_to(Demand* d, double price, double least) noexcept nogil:
    cdef double offset = pow(price, d.parameter[B][0])
    d.response = Response(respond, invert, d.parameter[A][0], offset, price, NULL)
    return least >= 0 and 0 < offset < INFINITY


cdef inline void declare(Form* form) noexcept nogil:
    form.respond_to, form.falls = respond_to, True
    form.is_positive = True
