# One lane's stored samples, and its open cells with the highest ceiling first.

from ..block cimport Block, grow
from ..lanes cimport LANES, copy_strided
from ..math.arrays cimport Array
from .samples cimport FIELDS, Samples


cdef struct Cell:
    double ceiling
    double split      # the price to sample next
    int left, right   # samples
    bint may_skim


ctypedef double Record[FIELDS]


cdef inline Record* records_of(const Block* b, int i) noexcept nogil:
    return <Record*>b.memory.lanes[i].samples.data


cdef inline void write_record(Block* b, int i, int index, const Samples* s) noexcept nogil:
    copy_strided(records_of(b, i)[index], 1, &s.price[i], LANES, FIELDS)


cdef inline int keep_sample(Block* b, int i, const Samples* s) noexcept nogil:
    """Returns its index. If memory has run out the block is stopped."""
    cdef Array* samples = &b.memory.lanes[i].samples
    if grow(b, samples, samples.size + 1, sizeof(Record)) != NULL:
        write_record(b, i, <int>samples.size - 1, s)
    return <int>samples.size - 1


cdef inline void recall_sample(const Block* b, int i, int index, Samples* s) noexcept nogil:
    copy_strided(&s.price[i], LANES, records_of(b, i)[index], 1, FIELDS)


cdef inline void push_cell(Block* b, Array* heap, const Cell* cell) noexcept nogil:
    cdef Py_ssize_t j = heap.size
    cdef Cell* cells = <Cell*>grow(b, heap, j + 1, sizeof(Cell))
    if cells == NULL:
        return
    while j and cells[(j - 1) >> 1].ceiling < cell.ceiling:
        cells[j] = cells[(j - 1) >> 1]
        j = (j - 1) >> 1
    cells[j].ceiling, cells[j].split, cells[j].may_skim = cell.ceiling, cell.split, cell.may_skim
    cells[j].left, cells[j].right = cell.left, cell.right


cdef inline bint has_cell_above(const Array* heap, double value) noexcept nogil:
    return heap.size and (<Cell*>heap.data).ceiling > value


cdef inline Cell pop_cell(Array* heap) noexcept nogil:
    cdef Cell* cells = <Cell*>heap.data
    cdef Cell top = cells[0], last = cells[heap.size - 1]
    cdef Py_ssize_t j = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        child += child + 1 < heap.size and cells[child + 1].ceiling > cells[child].ceiling
        if cells[child].ceiling <= last.ceiling:
            break
        cells[j] = cells[child]
        j, child = child, 2 * child + 1
    cells[j] = last
    return top
