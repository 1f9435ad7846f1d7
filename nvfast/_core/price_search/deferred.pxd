# The intervals that no bound can close are searched as thoroughly as values alone allow.

from libc.math cimport NAN, fabs
from libc.stdlib cimport qsort

from .. cimport codes
from ..block cimport PRICE_SCAN, SAMPLE_SCRATCH, Block, grow, lose_proof, scratch
from ..lanes cimport Row, only
from ..math.arrays cimport Array, by_first_double
from ..math.elementary cimport finite, stage
from ..math.scan cimport CAPACITY, KINKED, SMOOTH, Point, Scan, add_probed, maximise, new_scan
from .incumbent cimport Search, offer, pruning_threshold
from .queue cimport PriceInterval, recall_sample, records_of
from .samples cimport ONLY_BOUNDED, Samples
from .sampling cimport take_samples

cdef enum:
    # Of one scan, in evaluations of the noise. A scan needs more only where the values are so
    # ill-conditioned that it takes their rounding for kinks.
    SCAN_WORK = 1000000


cdef struct Item:
    Block* block
    Search* search
    int lane
    Scan* scan
    double work_limit


cdef inline Point point_of(const Block* b, const Samples* s, int i) noexcept nogil:
    """With two tails, the value is what selling out would bring, less a deficit. The cdf at a
    limited order is the mark that the scan must resolve."""
    cdef double value = NAN if s.kind[i] == ONLY_BOUNDED else s.value[i]
    cdef double amounts = (s.price[i] + b.cost[i]) * fabs(s.quantity[i])
    cdef double rounding = 1e-14 * amounts + b.rounding[i] if finite(value) else 0
    cdef bint is_limited = b.order_low[i] > 0 or finite(b.order_high[i])
    return Point(s.price[i], value, s.slack[i], s.cdf[i] if is_limited else 0, 0, rounding)


cdef inline void probe_price(void* context, Point* point) noexcept nogil:
    cdef const Item* item = <Item*>context
    cdef Samples* s = <Samples*>scratch(item.block, SAMPLE_SCRATCH)
    cdef Row prices
    prices[item.lane] = point.x
    take_samples(item.block, only(item.lane), prices, &item.search.state, s)
    offer(only(item.lane), s, item.search)
    point[0] = point_of(item.block, s, item.lane)
    item.scan.is_hurried = item.block.spent[item.lane] > item.work_limit


cdef inline void add_sample(Scan* scan, const Item* item, int index) noexcept nogil:
    cdef Samples* s = <Samples*>scratch(item.block, SAMPLE_SCRATCH)
    recall_sample(item.block, item.lane, index, s)
    add_probed(scan, point_of(item.block, s, item.lane))


cdef inline stage scan_deferred(Block* b, int i, Search* search) noexcept nogil:
    """Scan each run of deferred intervals that could still hold a better price."""
    cdef Array* deferred = &b.memory.lanes[i].deferred
    cdef PriceInterval* intervals = <PriceInterval*>deferred.data
    cdef Scan scan
    cdef Item item = Item(b, search, i, &scan, 0)
    cdef bint has_kinks = b.demand.noise.atoms[i] or (b.is_spectral and b.risk.measure.is_quantile)
    cdef Py_ssize_t j, count = 0
    cdef Point* points
    for j in range(deferred.size):
        if intervals[j].upper_bound > pruning_threshold(search.state.incumbent[i]):
            intervals[count] = intervals[j]
            # Its price, to sort by.
            intervals[count].upper_bound = records_of(b, i)[intervals[j].left][0]
            count += 1
    if count == 0:
        return
    points = <Point*>grow(b, &b.memory.scans[PRICE_SCAN], CAPACITY, sizeof(Point))
    lose_proof(b, i, codes.SCANNED_PRICES)
    search.state.may_only_bound[i], j = 0, 0
    qsort(intervals, count, sizeof(PriceInterval), by_first_double)
    while j < count and points != NULL:
        scan = new_scan(probe_price, &item, points, KINKED if has_kinks else SMOOTH)
        scan.incumbent, item.work_limit = search.state.incumbent[i], b.spent[i] + SCAN_WORK
        add_sample(&scan, &item, intervals[j].left)
        while True:
            add_sample(&scan, &item, intervals[j].right)
            j += 1
            if (
                j == count or intervals[j].left != intervals[j - 1].right
                or scan.count > CAPACITY // 2
            ):
                break
        maximise(&scan)
