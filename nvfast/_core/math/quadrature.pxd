cdef extern from "quadrature.h" nogil:
    const double KRONROD_X "NV_KRONROD_X"[16]
    const double KRONROD_W "NV_KRONROD_W"[16]
    const double EMBEDDED_W "NV_EMBEDDED_W"[16]
    const double GAUSS_X "NV_GAUSS_X"[48]
    const double GAUSS_W "NV_GAUSS_W"[48]
    double dot "nv_dot"(const double* a, const double* b)

cdef enum:
    NODES = 16


ctypedef double Nodes[NODES]
