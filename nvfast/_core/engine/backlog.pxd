# The items that a quick route has left. They wait until they fill a block, since a search costs
# nearly as much for one lane as for all.

from libc.string cimport memmove

from ..lanes cimport LANES


cdef struct Backlog:
    Py_ssize_t items[2 * LANES]  # less than a block, and what one more block adds
    int count


cdef inline void postpone(Backlog* backlog, Py_ssize_t item) noexcept nogil:
    backlog.items[backlog.count] = item
    backlog.count += 1


cdef inline void drop_first(Backlog* backlog, int count) noexcept nogil:
    backlog.count -= count
    memmove(backlog.items, backlog.items + count, backlog.count * sizeof(Py_ssize_t))
