# A row of the table holds the breaks, and then the masses between them.

from libc.math cimport fabs

from ...lanes cimport Lanes
from ..measure cimport Measure, Risk
from ..steps cimport declare_steps, set_step


cdef inline int count_steps(Py_ssize_t width) noexcept nogil:
    return max(<int>(width // 2), 1)


cdef inline double density(const double* table, Py_ssize_t breaks, Py_ssize_t j) noexcept nogil:
    return table[breaks + j] / ((table[j] if j < breaks else 1) - (table[j - 1] if j else 0))


cdef inline void setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int breaks = <int>(risk.width // 2), i, j
    cdef const double* table
    cdef double here, drop
    for i in range(lanes.start, lanes.stop):
        table = risk.table[i]
        set_step(risk, 0, i, 1, 0)
        for j in range(breaks - 1, -1, -1):
            here = density(table, breaks, j)
            drop = here - density(table, breaks, j + 1)
            set_step(
                risk, breaks - 1 - j, i, table[j], drop * table[j] * (fabs(drop) > 1e-12 * here)
            )


cdef inline void declare(Measure* measure) noexcept nogil:
    declare_steps(measure)
    measure.setup, measure.count_steps = setup, count_steps
