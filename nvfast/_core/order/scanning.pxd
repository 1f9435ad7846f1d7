# The best order by a search on values, for the few objectives whose shape is not known.

from libc.math cimport INFINITY, NAN

from .. cimport codes
from ..block cimport ORDER_SCAN, Block, economics_of, grow, has, lose_proof, spend, term
from ..demand.placing cimport to_quantity
from ..lanes cimport Row, only
from ..limits.deviation cimport deviation_slack
from ..math.elementary cimport clamp
from ..math.scan cimport CAPACITY, KINKED, SMOOTH, Point, Scan, add_point, maximise, new_scan
from ..noise.evaluate cimport tails_at
from ..noise.landmarks cimport Landmark, find_landmarks
from ..objective cimport find_objectives, weigh


cdef struct Item:
    Block* block
    int lane


cdef inline double order_at(const Block* b, int i, double x) noexcept nogil:
    """The order that an allowed point of X stands for."""
    cdef double least = b.allowed.least[i], most = b.allowed.most[i]
    cdef double quantity = clamp(to_quantity(&b.demand, i, x), least, most)
    return least if x <= b.allowed.low[i] else most if x >= b.allowed.high[i] else quantity


cdef inline void find_slack(Block* b, int i, Point* point) noexcept nogil:
    b.x[i], point.slack = point.x, 1
    tails_at(b.demand.variable, only(i), b.x, &b.tails)
    if has(b, codes.MAX_PROFIT_STD):
        point.slack = deviation_slack(b, i, order_at(b, i, point.x))


cdef inline double current_value(Block* b, int i) noexcept nogil:
    """Once the slack has been found."""
    cdef Row quantity, value
    quantity[i] = order_at(b, i, b.x[i])
    weigh(b, only(i))
    find_objectives(b, only(i), quantity, value)
    return value[i]


cdef inline void probe_order(void* context, Point* point) noexcept nogil:
    """An order that is not allowed is not valued, which with two tails is most of the work."""
    cdef Block* b = (<Item*>context).block
    cdef int i = (<Item*>context).lane
    point.value = point.slack = -INFINITY
    if not spend(b, i, 2):
        find_slack(b, i, point)
        point.value = -INFINITY if point.slack < 0 else current_value(b, i)


cdef inline bint falls_short(Item* item, double x, Point goal) noexcept nogil:
    cdef Point point = Point(x, 0, 0, 0, 0, 0)
    if not item.block.allowed.low[item.lane] <= x <= item.block.allowed.high[item.lane]:
        return True
    find_slack(item.block, item.lane, &point)
    return spend(item.block, item.lane, 2) or current_value(item.block, item.lane) < goal.value


cdef inline Py_ssize_t narrow(
    Item* item, const Landmark* marks, Py_ssize_t* last, double start
) noexcept nogil:
    """The first and last landmark between which a spectrum with two tails can beat the start.

    Without the penalty it would be higher, concave, and far cheaper to evaluate.
    """
    cdef Block* b = item.block
    cdef int i = item.lane
    cdef double penalty = b.base_penalty[i]
    cdef Point goal = Point(start, 0, 0, 0, 0, 0)
    cdef Py_ssize_t first = 0
    probe_order(item, &goal)
    if goal.slack >= 0:
        b.base_penalty[i] = term(b, codes.BACKORDER_FRACTION, i) * b.price[i]
        while (
            first < last[0]
            and marks[first + 1].z < start
            and falls_short(item, marks[first + 1].z, goal)
        ):
            first += 1
        while (
            last[0] > first
            and marks[last[0] - 1].z > start
            and falls_short(item, marks[last[0] - 1].z, goal)
        ):
            last[0] -= 1
        b.base_penalty[i] = penalty
    return first


cdef inline void scan_orders(Block* b, int i, bint is_concave) noexcept nogil:
    """Move x from a guess to the best allowed point, or else the nearest to being allowed."""
    cdef Item item = Item(b, i)
    cdef Point* points = <Point*>grow(b, &b.memory.scans[ORDER_SCAN], CAPACITY, sizeof(Point))
    # A limit on the deviation can split the allowed orders, whatever the objective's shape.
    is_concave = is_concave and not has(b, codes.MAX_PROFIT_STD)
    cdef bint kinked = b.demand.variable.atoms[i] and not is_concave
    cdef Scan scan = new_scan(probe_order, &item, points, KINKED if kinked else SMOOTH)
    cdef int fault = find_landmarks(b.demand.variable, i, False, NULL, 0, &b.memory.marks)
    cdef const Landmark* marks = <Landmark*>b.memory.marks.data
    cdef Py_ssize_t last = b.memory.marks.size - 1, j = 0, stride
    cdef double low = b.allowed.low[i], high, start = b.x[i]
    cdef Point best
    lose_proof(b, i, codes.SCANNED_ORDERS)
    b.x[i] = NAN
    if fault == codes.TOO_MANY_ATOMS:
        b.fault[i] = fault
    if fault or points == NULL:
        return
    high = clamp(marks[last].z, low, b.allowed.high[i])
    if b.risk.spectral[i] and economics_of(b, i).penalty > 0:
        j = narrow(&item, marks, &last, clamp(start, low, high))
        low, high = clamp(marks[j].z, low, high) if j else low, clamp(marks[last].z, low, high)
    stride = 1 + (last - j) // (6 if is_concave else 64 if kinked else 16)
    add_point(&scan, low)
    while j < last:
        if low < marks[j].z < high:
            add_point(&scan, marks[j].z)
        j += stride
    add_point(&scan, 0.5 * (low + high))
    add_point(&scan, high)
    best = maximise(&scan)
    if not scan.broken:
        b.x[i] = best.x
        b.allowed.slack[i] = min(b.allowed.slack[i], best.slack)
