# A tabulated Phi. The table holds whether the weight ever rises and ever falls, the number of its
# kinks and their shares, and two halves: Phi(s), and 1 - Phi(1 - s), for s up to 1/2. A half holds
# its number of panels, the power that it follows below the first, their edges and coefficients.

from libc.math cimport pow

from ...lanes cimport Lanes, Splits
from ...math.elementary cimport Jet, at_least, clamp
from ...math.polynomials cimport PANEL_TERMS, on_panel, panel_of
from ...math.roots cimport find_root
from ..measure cimport Measure, Risk, Weights, declare_weight


cdef struct Half:
    Py_ssize_t panels
    double power
    const double* edges
    const double* coefficients


cdef inline Half half_of(const double* table, bint upper) noexcept nogil:
    table += 3 + <Py_ssize_t>table[2]
    if upper:
        table += 3 + <Py_ssize_t>table[0] * (PANEL_TERMS + 1)
    return Half(<Py_ssize_t>table[0], table[1], table + 2, table + 3 + <Py_ssize_t>table[0])


cdef inline Jet weight_up_to(const Half* h, double s) noexcept nogil:
    cdef Py_ssize_t j = panel_of(h.edges, h.panels, s)
    cdef Jet y = on_panel(h.coefficients + j * PANEL_TERMS, h.edges + j, s)
    cdef double rate
    y.value, y.slope = clamp(y.value, 0, 1), at_least(y.slope, 0)
    if s < h.edges[0]:
        rate = y.value / h.edges[0] * pow(at_least(s, 1e-300) / h.edges[0], h.power - 1)
        y.value, y.slope = rate * s, rate * h.power
    return y


cdef inline void setup(Risk* risk, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        declare_weight(risk, i, risk.table[i][0] != 0, risk.table[i][1] != 0)
        risk.unbounded_weight[i] = half_of(risk.table[i], False).power < 0.9


cdef inline void distort(
    const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
) noexcept nogil:
    cdef bint upper
    cdef Half half
    cdef Jet y
    cdef int i
    for i in range(lanes.start, lanes.stop):
        upper = cdf[i] > sf[i]
        half = half_of(risk.table[i], upper)
        y = weight_up_to(&half, sf[i] if upper else cdf[i])
        out.below[i], out.above[i] = (1 - y.value, y.value) if upper else (y.value, 1 - y.value)
        out.density[i] = y.slope


cdef struct Goal:
    Half half
    double weight


cdef inline double excess(void* context, double s) noexcept nogil:
    cdef const Goal* goal = <Goal*>context
    return weight_up_to(&goal.half, s).value - goal.weight


cdef inline double invert(Goal* goal) noexcept nogil:
    cdef const double* edges = goal.half.edges
    cdef Py_ssize_t low = 0, high = goal.half.panels, middle
    cdef double least = weight_up_to(&goal.half, edges[0]).value
    if goal.weight <= least:
        return edges[0] * pow(goal.weight / least, 1 / goal.half.power) if least else 0
    if excess(goal, edges[high]) <= 0:
        return edges[high]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if excess(goal, edges[middle]) < 0 else (low, middle)
    return find_root(
        excess, goal, edges[low], excess(goal, edges[low]), edges[high], excess(goal, edges[high])
    )


cdef inline void undistort(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil:
    cdef bint upper
    cdef double s
    cdef Goal goal
    cdef int i
    for i in range(lanes.start, lanes.stop):
        goal = Goal(half_of(risk.table[i], False), level.below[i])
        upper = excess(&goal, 0.5) < 0
        if upper:
            goal = Goal(half_of(risk.table[i], True), level.above[i])
        s = invert(&goal)
        level.below[i], level.above[i] = (1 - s, s) if upper else (s, 1 - s)


cdef inline int list_kinks(const Risk* risk, int i, const double** shares) noexcept nogil:
    shares[0] = risk.table[i] + 3
    return <int>risk.table[i][2]


cdef inline void declare(Measure* measure) noexcept nogil:
    measure.setup, measure.distort, measure.undistort = setup, distort, undistort
    measure.list_kinks = list_kinks
