# One lane's stored samples, and its open intervals with the highest upper bound first.

from ..block cimport Block, grow
from ..demand.form cimport is_affine
from ..lanes cimport LANES, Lanes, copy_strided, put
from ..math.arrays cimport Array
from ..math.elementary cimport loop
from .samples cimport AFFINE_FIELDS, FIELDS, Samples


cdef struct PriceInterval:
    double upper_bound
    double share     # of the way across, at which that bound peaks
    int left, right  # samples


ctypedef double Record[FIELDS]


cdef inline Record* records_of(const Block* b, int i) noexcept nogil:
    return <Record*>b.memory.lanes[i].samples.data


cdef inline void write_record(Block* b, int i, int index, const Samples* s) noexcept nogil:
    cdef double* record = records_of(b, i)[index]
    copy_strided(record, 1, &s.price[i], LANES, AFFINE_FIELDS)
    if not is_affine(&b.demand):
        copy_strided(
            record + AFFINE_FIELDS, 1, &s.order_multiplier[i], LANES, FIELDS - AFFINE_FIELDS
        )


cdef inline int keep_sample(Block* b, int i, const Samples* s) noexcept nogil:
    """Returns its index. If memory has run out the block is stopped."""
    cdef Array* samples = &b.memory.lanes[i].samples
    if grow(b, samples, samples.size + 1, sizeof(Record)) != NULL:
        write_record(b, i, <int>samples.size - 1, s)
    return <int>samples.size - 1


cdef inline void recall_sample(const Block* b, int i, int index, Samples* s) noexcept nogil:
    cdef const double* record = records_of(b, i)[index]
    copy_strided(&s.price[i], LANES, record, 1, AFFINE_FIELDS)
    if not is_affine(&b.demand):
        copy_strided(
            &s.order_multiplier[i], LANES, record + AFFINE_FIELDS, 1, FIELDS - AFFINE_FIELDS
        )


cdef inline loop copy_samples(
    const Block* b, Lanes lanes, Samples* to, const Samples* source
) noexcept nogil:
    cdef int i, j
    for j in range(AFFINE_FIELDS if is_affine(&b.demand) else FIELDS):
        for i in range(lanes.start, lanes.stop):
            put(lanes, &to.price[0] + j * LANES, i, (&source.price[0] + j * LANES)[i])


cdef inline void push_interval(Block* b, Array* heap, const PriceInterval* interval) noexcept nogil:
    cdef Py_ssize_t j = heap.size
    cdef PriceInterval* intervals = <PriceInterval*>grow(b, heap, j + 1, sizeof(PriceInterval))
    if intervals == NULL:
        return
    while j and intervals[(j - 1) >> 1].upper_bound < interval.upper_bound:
        intervals[j] = intervals[(j - 1) >> 1]
        j = (j - 1) >> 1
    intervals[j].upper_bound, intervals[j].share = interval.upper_bound, interval.share
    intervals[j].left, intervals[j].right = interval.left, interval.right


cdef inline bint has_interval_above(const Array* heap, double value) noexcept nogil:
    return heap.size and (<PriceInterval*>heap.data).upper_bound > value


cdef inline PriceInterval pop_interval(Array* heap) noexcept nogil:
    cdef PriceInterval* intervals = <PriceInterval*>heap.data
    cdef PriceInterval top = intervals[0], last = intervals[heap.size - 1]
    cdef Py_ssize_t j = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        child += (
            child + 1 < heap.size
            and intervals[child + 1].upper_bound > intervals[child].upper_bound
        )
        if intervals[child].upper_bound <= last.upper_bound:
            break
        intervals[j] = intervals[child]
        j, child = child, 2 * child + 1
    intervals[j] = last
    return top
