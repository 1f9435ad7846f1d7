# The limits that a given decision breaks.

from libc.math cimport floor

from .. cimport codes
from ..block cimport Block, has, term
from ..tolerances cimport NEGLIGIBLE, ROUNDING
from .prices cimport has_ladder, is_rung


cdef inline bint exceeds(double value, double limit) noexcept nogil:
    """By more than the accuracy to which the solver meets a limit."""
    return value > limit + NEGLIGIBLE * abs(limit) + ROUNDING


cdef inline bint is_under(const Block* b, int i, double value, codes.Term limit) noexcept nogil:
    return has(b, limit) and exceeds(term(b, limit, i), value)


cdef inline bint is_over(const Block* b, int i, double value, codes.Term limit) noexcept nogil:
    return has(b, limit) and exceeds(value, term(b, limit, i))


cdef inline int broken_limits(
    const Block* b, int i, double service_level, double fill_rate, double profit_std
) noexcept nogil:
    """As bits of codes.Cause. The default bounds on the price are not the user's limits."""
    cdef double price = term(b, codes.PRICE, i), order = term(b, codes.QUANTITY, i)
    cdef double pack = term(b, codes.PACK_SIZE, i), whole = pack * floor(order / pack + 0.5)
    return (
        codes.BY_PRICE_MIN * is_under(b, i, price, codes.PRICE_MIN)
        | codes.BY_PRICE_MAX * is_over(b, i, price, codes.PRICE_MAX)
        | codes.BY_LADDER * (has_ladder(b) and not is_rung(b, i, price))
        | codes.BY_QUANTITY_MIN * is_under(b, i, order, codes.QUANTITY_MIN)
        | codes.BY_QUANTITY_MAX * is_over(b, i, order, codes.QUANTITY_MAX)
        | codes.BY_MIN_ORDER * (order > 0 and is_under(b, i, order, codes.MIN_ORDER))
        | codes.BY_PACK_SIZE * (pack > 0 and (exceeds(order, whole) or exceeds(whole, order)))
        | codes.BY_SERVICE_LEVEL * is_under(b, i, service_level, codes.MIN_SERVICE_LEVEL)
        | codes.BY_FILL_RATE * is_under(b, i, fill_rate, codes.MIN_FILL_RATE)
        | codes.BY_PROFIT_STD * is_over(b, i, profit_std, codes.MAX_PROFIT_STD)
    )
