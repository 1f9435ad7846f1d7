# a / (1 + exp(b p - z))

from libc.math cimport INFINITY, fabs

from ...math.elementary cimport exp, log, loop, pick
from ..form cimport Demand, Form
from ..mesh cimport Response

cdef enum:  # parameters
    A
    B


cdef inline loop respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef double size = r.size, offset = r.offset, odds, large
    cdef int j
    for j in range(count):
        odds = exp(-fabs(offset - z[j]))
        large = 1 / (1 + odds)
        value[j] = size * large * pick(z[j] < offset, odds, 1)
        slope[j] = size * large * large * odds


cdef inline loop invert(const Response* r, int count, double* values) noexcept nogil:
    cdef double size = r.size, offset = r.offset, x
    cdef int j
    for j in range(count):
        x = values[j]
        values[j] = pick(x <= 0, -INFINITY, pick(x >= size, INFINITY, offset + log(x / (size - x))))


cdef inline bint respond_to(Demand* d, double price, double least) noexcept nogil:
    d.response = Response(
        respond, invert, d.parameter[A][0], d.parameter[B][0] * price, price, NULL
    )
    return True


cdef inline void declare(Form* form) noexcept nogil:
    form.respond_to, form.falls = respond_to, True
    form.is_positive = True
