from .item cimport Item


cdef struct Local:
    # The objective, its gradient and its Hessian in the price p and the stock factor z.
    double value, p, z, pp, pz, zz


cdef double value_at(Item* item, double price, double z) noexcept nogil
cdef Local expand(Item* item, double price, double z, double z_step) noexcept nogil
