# A tabulated callable of price and noise. The table holds the two counts of panels, the edges in
# price, the edges in the noise, and a square of coefficients for each cell.

from libc.math cimport INFINITY, NAN

from ...math.elementary cimport Jet
from ...math.polynomials cimport PANEL_TERMS, on_panel, panel_of, within_panel
from ...math.roots cimport find_root
from ..curve cimport middle_knot
from ..form cimport Demand, Form
from ..response cimport Response, respond_at


cdef inline const double* noise_edges(const Response* r) noexcept nogil:
    return r.table + 3 + <Py_ssize_t>r.table[0]


cdef inline void respond(
    const Response* r, int count, const double* z, double* value, double* slope
) noexcept nogil:
    cdef Py_ssize_t columns = <Py_ssize_t>r.table[1], column, held = -1, j, m, n
    cdef Py_ssize_t row = panel_of(r.table + 2, <Py_ssize_t>r.table[0], r.price)
    cdef const double* edges = noise_edges(r)
    cdef const double* square
    cdef double collapsed[PANEL_TERMS]
    cdef double position = within_panel(r.table + 2 + row, r.price)
    cdef Jet y
    for j in range(count):
        column = panel_of(edges, columns, z[j])
        if column != held:
            held = column
            square = edges + columns + 1 + (row * columns + column) * PANEL_TERMS * PANEL_TERMS
            for n in range(PANEL_TERMS):
                collapsed[n] = 0
            for m in range(PANEL_TERMS - 1, -1, -1):
                for n in range(PANEL_TERMS):
                    collapsed[n] = collapsed[n] * position + square[m * PANEL_TERMS + n]
        y = on_panel(collapsed, edges + column, z[j])
        value[j], slope[j] = y.value, y.slope if edges[0] <= z[j] <= edges[columns] else 0


cdef struct Target:
    const Response* response
    double x


cdef inline double overshoot(void* context, double z) noexcept nogil:
    return respond_at((<Target*>context).response, z).value - (<Target*>context).x


cdef inline double invert_one(const Response* r, double x) noexcept nogil:
    cdef Target target = Target(r, x)
    cdef double low = noise_edges(r)[0], high = noise_edges(r)[<Py_ssize_t>r.table[1]]
    cdef double below = overshoot(&target, low), above = overshoot(&target, high)
    if below > 0 or above <= 0:
        return -INFINITY if below > 0 else high if above == 0 else INFINITY
    return find_root(overshoot, &target, low, below, high, above)


cdef inline void invert(const Response* r, int count, double* values, double* slope) noexcept nogil:
    cdef int j
    for j in range(count):
        values[j] = invert_one(r, values[j])
        slope[j] = respond_at(r, values[j]).slope


cdef inline bint respond_to(
    const Demand* d, int i, double price, double least, Response* out
) noexcept nogil:
    out[0] = Response(respond, invert, NULL, 0, 0, NAN, price, INFINITY, d.table[i])
    return True


cdef inline double knot(const Demand* d, int i, double low, double high) noexcept nogil:
    return middle_knot(d.table[i] + 2, <Py_ssize_t>d.table[i][0] + 1, low, high)


cdef inline void declare(Form* form) noexcept nogil:
    form.respond_to, form.knot = respond_to, knot
