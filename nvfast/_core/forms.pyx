"""The curved demand forms: demand as a function of the noise at the current price, and back."""

from libc.math cimport INFINITY, exp, log

from . cimport codes
from .curves cimport surface_at
from .search cimport find_root


cdef Jet respond(const Item* item, double e) noexcept nogil:
    """X and its slope at the point e of the noise."""
    cdef double a = item.form_a, offset = item.law.offset, odds
    if not item.law.curved:
        return Jet(e, 1, 0)
    if item.form == codes.LOGIT_SHARE:
        odds = exp(offset - e)
        return Jet(a / (1 + odds), a / (2 + odds + 1 / odds), 0)
    if item.form == codes.POWER_SHARE:
        return Jet(a * (e / (e + offset)), a * (offset / (e + offset)) / (e + offset), 0)
    if item.form == codes.LOG_RESPONSE:
        return Jet(a * log(e - offset), a / (e - offset), 0)
    return surface_at(item.surface, item.law.price, e)


cdef struct Target:
    const Item* item
    double x


cdef double overshoot(void* context, double e) noexcept nogil:
    cdef Target* target = <Target*>context
    return respond(target.item, e).value - target.x


cdef double invert(const Item* item, double x) noexcept nogil:
    """The point of the noise at which X = x; infinite where X never gets there."""
    cdef double a = item.form_a, offset = item.law.offset, below, above
    cdef Target target = Target(item, x)
    cdef const double* edges
    cdef Py_ssize_t last
    if not item.law.curved:
        return x
    if item.form == codes.LOG_RESPONSE:
        return offset + exp(x / a)
    if item.form == codes.LOGIT_SHARE:
        return -INFINITY if x <= 0 else INFINITY if x >= a else offset + log(x / (a - x))
    if item.form == codes.POWER_SHARE:
        return INFINITY if x >= a else offset * (x / (a - x))
    edges = item.surface + 3 + <Py_ssize_t>item.surface[0]
    last = <Py_ssize_t>item.surface[1]
    below = overshoot(&target, edges[0])
    above = overshoot(&target, edges[last])
    if below > 0 or above <= 0:
        return -INFINITY if below > 0 else edges[last] if above == 0 else INFINITY
    return find_root(overshoot, &target, edges[0], below, edges[last], above)
