from .item cimport Item


cdef struct Panel:
    # Integrals over a stretch [xa, xb] of X.
    double below, below_squared    # F, and 2 (xb - x) F
    double above, above_squared    # 1 - F, and 2 (x - xa) (1 - F)
    double weighted_below, weighted_above
    double error


cdef bint lay_nodes(Item* item) noexcept nogil
cdef bint build_mesh(Item* item) noexcept nogil
cdef Panel integrate(Item* item, double ea, double xa, double eb, double xb) noexcept nogil
cdef Py_ssize_t knot_below(const Item* item, double x) noexcept nogil
