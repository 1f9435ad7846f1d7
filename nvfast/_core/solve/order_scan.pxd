# The best order by a search on values, for the few objectives whose shape is not known.

from libc.math cimport NAN

from .. cimport codes
from ..block cimport ORDER_SCAN, Block, grow, has
from ..demand.placing cimport to_quantity
from ..lanes cimport Row, only
from ..limits.deviation cimport deviation_slack
from ..math.elementary cimport clamp
from ..math.scan cimport CAPACITY, KINKED, SMOOTH, Point, Scan, add_point, maximise, new_scan
from ..noise.landmarks cimport Landmark, find_landmarks
from ..objective cimport evaluate, find_objectives


cdef struct Item:
    Block* block
    int lane


cdef inline double order_at(const Block* b, int i, double x) noexcept nogil:
    """The order that an allowed point of X stands for."""
    cdef double least = b.allowed.least[i], most = b.allowed.most[i]
    cdef double quantity = clamp(to_quantity(&b.demand, i, x), least, most)
    return least if x <= b.allowed.low[i] else most if x >= b.allowed.high[i] else quantity


cdef inline void probe_order(void* context, Point* point) noexcept nogil:
    cdef Block* b = (<Item*>context).block
    cdef int i = (<Item*>context).lane
    cdef Row quantity, value
    b.x[i], quantity[i] = point.x, order_at(b, i, point.x)
    evaluate(b, only(i))
    find_objectives(b, only(i), quantity, value)
    point.value = value[i]
    point.slack = deviation_slack(b, i, quantity[i]) if has(b, codes.MAX_PROFIT_STD) else 1


cdef inline void scan_orders(Block* b, int i, bint is_concave) noexcept nogil:
    """Move x to the best allowed point, or the nearest to being allowed, and note the slack."""
    cdef Item item = Item(b, i)
    cdef Point* points = <Point*>grow(b, &b.memory.scans[ORDER_SCAN], CAPACITY, sizeof(Point))
    cdef bint kinked = b.demand.variable.atoms[i] and not is_concave
    cdef Scan scan = new_scan(probe_order, &item, points, KINKED if kinked else SMOOTH)
    cdef int fault = find_landmarks(b.demand.variable, i, NULL, 0, &b.memory.marks)
    cdef const Landmark* marks = <Landmark*>b.memory.marks.data
    cdef Py_ssize_t last = b.memory.marks.size - 1, j = 0
    cdef double low = b.allowed.low[i], high
    cdef Point best
    b.proved[i], b.x[i] = 0, NAN
    if fault == codes.TOO_MANY_ATOMS:
        b.fault[i] = fault
    if fault or points == NULL:
        return
    high = clamp(marks[last].z, low, b.allowed.high[i])
    add_point(&scan, low)
    while j < last:
        if low < marks[j].z < high:
            add_point(&scan, marks[j].z)
        j += 1 + last // (6 if is_concave else 64)
    add_point(&scan, 0.5 * (low + high))
    add_point(&scan, high)
    best = maximise(&scan)
    if not scan.broken:
        b.x[i] = best.x
        b.allowed.slack[i] = min(b.allowed.slack[i], best.slack)
