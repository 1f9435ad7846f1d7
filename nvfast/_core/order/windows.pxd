# The best order for a quantile of profit when k > 0.
#
# The quantile is the worst profit in a window of demand that leaves out less than alpha. For one
# window the best order evens out the profits at its two ends, so the search is over the windows.

from libc.math cimport INFINITY, NAN

from .. cimport codes
from ..block cimport ORDER_SCAN, Block, economics_of, grow, lose_proof, spend, tick
from ..math.elementary cimport Split, at_most, clamp, exp, log
from ..math.scan cimport CAPACITY, SMOOTH, Point, Scan, add_point, maximise, new_scan
from ..noise.evaluate cimport tail_at
from ..noise.family cimport ONLY_ATOMS, Noise, Tail
from ..noise.inverses cimport quantile
from ..noise.landmarks cimport Landmark, find_landmarks
from ..noise.ties cimport can_tie, tie_width
from ..profit cimport Economics, realised_profit
from ..tolerances cimport NEGLIGIBLE


cdef struct Windows:
    Block* block
    int lane
    double alpha
    double x, value  # the best so far
    Split ends       # of its window
    Split tried      # the ends of the last window


cdef inline double try_window(Windows* w, double start, double left_out_above) noexcept nogil:
    cdef const Block* b = w.block
    cdef int i = w.lane
    cdef Economics e = economics_of(b, i)
    cdef double end = quantile(b.demand.variable, i, 1 - left_out_above, left_out_above)
    cdef double x = start + (end - start) * (e.penalty / (e.net + e.penalty)), value
    x = clamp(x, b.allowed.low[i], b.allowed.high[i])
    value = at_most(realised_profit(e, x, start), realised_profit(e, x, end))
    w.tried = Split(start, end)
    if value > w.value:
        w.x, w.value, w.ends = x, value, w.tried
    return value


cdef inline double quantile_rounding(const Windows* w, double x) noexcept nogil:
    """Between two components the density is so low that the last digit of a level moves a quantile
    far."""
    cdef const Noise* n = w.block.demand.variable
    cdef Tail t = tail_at(n, w.lane, x)
    if t.mass > 0 or not t.pdf > 0:
        return 0
    return at_most(1e-15 * at_most(t.cdf, t.sf) / t.pdf, 1e-4 * n.spread[w.lane])


cdef inline double window_rounding(const Windows* w, Split ends) noexcept nogil:
    cdef Economics e = economics_of(w.block, w.lane)
    if not w.block.demand.variable.family.may_have_gaps:
        return 0
    return e.net * quantile_rounding(w, ends.below) + e.penalty * quantile_rounding(w, ends.above)


cdef inline double start_at(const Windows* w, double left_out_below) noexcept nogil:
    return quantile(w.block.demand.variable, w.lane, left_out_below, 1 - left_out_below)


cdef inline void probe_window(void* context, Point* point) noexcept nogil:
    """The point is the log of the odds that an outcome which is left out lies below the window."""
    cdef Windows* w = <Windows*>context
    cdef Split left_out = Split(w.alpha / (1 + exp(-point.x)), w.alpha / (1 + exp(point.x)))
    point.slack = 1
    if not spend(w.block, w.lane, 20):
        point.value = try_window(w, start_at(w, left_out.below), left_out.above)
        point.rounding = window_rounding(w, w.tried)


cdef inline void best_window(Block* b, int i) noexcept nogil:
    """Move x to the best allowed point. Only for atoms alone is every window tried."""
    cdef const Noise* n = b.demand.variable
    cdef Windows w = Windows(
        b, i, b.risk.steps[0].alpha[i], NAN, -INFINITY, Split(NAN, NAN), Split(NAN, NAN)
    )
    cdef Point* points = <Point*>grow(b, &b.memory.scans[ORDER_SCAN], CAPACITY, sizeof(Point))
    cdef Scan scan = new_scan(probe_window, &w, points, SMOOTH)
    cdef int fault = find_landmarks(n, i, False, NULL, 0, &b.memory.marks)
    cdef const Landmark* marks = <Landmark*>b.memory.marks.data
    cdef Py_ssize_t j, count = 0 if fault or points == NULL else b.memory.marks.size
    cdef bint is_rough
    cdef double below
    cdef Tail t
    if fault == codes.TOO_MANY_ATOMS:
        b.fault[i] = fault
    if can_tie(n, i):  # less is left out than would count as alpha, even after a tie at the end
        w.alpha -= 4 * tie_width(Split(at_most(w.alpha, 0.5), 0.5)) + 1e-15
    if n.atoms[i] == ONLY_ATOMS:
        for j in range(count):
            below = tail_at(n, i, marks[j - 1].z).cdf if j else 0
            if below >= w.alpha or tick(b, 2):
                break
            try_window(&w, marks[j].z, w.alpha - below)
    elif count:
        for j in range(-5, 6):
            add_point(&scan, j * (0.5 + j * j * j * j / 100.0))
        is_rough = n.atoms[i] or b.demand.noise.component_count
        for j in range(count):
            # The value jumps where an end of the window passes an atom or a gap, and has a kink
            # where the density has one.
            if is_rough or marks[j].major:
                t = tail_at(n, i, marks[j].z)
                below = t.cdf - t.mass
                if below < w.alpha and not spend(b, i, 10):
                    try_window(&w, marks[j].z, w.alpha - below)
                    add_point(&scan, log(below / (w.alpha - below)) + NEGLIGIBLE)
                if t.sf < w.alpha and not spend(b, i, 20):
                    try_window(&w, start_at(&w, w.alpha - t.sf), t.sf)
                    add_point(&scan, log((w.alpha - t.sf) / t.sf) - NEGLIGIBLE)
        maximise(&scan)
        lose_proof(b, i, codes.SCANNED_ORDERS)
        # The order found is less sharp than its window, by a tenth of the width of a tie.
        b.rounding[i] = 100 * b.demand.scale.value[i] * window_rounding(&w, w.ends)
    b.x[i] = w.x
