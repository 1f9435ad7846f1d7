# The large variables of the general operations. They lie on the heap, so that a call needs little
# stack, and are allocated only if some item leaves the quick route.

from ..block cimport (
    ORDERS_SCRATCH,
    PIECES_SCRATCH,
    ROUND_SCRATCH,
    SAMPLE_SCRATCH,
    SEARCH_SCRATCH,
    SPAN_SCRATCH,
    STRETCH_SCRATCH,
    SWEEP_SCRATCH,
    Memory,
)
from ..math.arrays cimport allocate_rows
from ..order.best cimport Orders
from ..order.sweep cimport Sweep
from ..price_search.bounds cimport Span
from ..price_search.incumbent cimport Search
from ..price_search.samples cimport Samples
from ..price_search.search cimport Round
from ..profile.pieces cimport Walk
from ..risk.two_tails cimport Stretch


cdef struct Scratch:
    Samples sample
    Orders orders
    Stretch stretch
    Walk pieces
    Round round
    Search search
    Span span
    Sweep sweep


cdef inline Scratch* new_scratch(Memory* memory) noexcept nogil:
    """NULL if memory has run out."""
    cdef Scratch* s = <Scratch*>allocate_rows(sizeof(Scratch))
    if s != NULL:
        memory.scratch[SAMPLE_SCRATCH], memory.scratch[ORDERS_SCRATCH] = &s.sample, &s.orders
        memory.scratch[STRETCH_SCRATCH], memory.scratch[PIECES_SCRATCH] = &s.stretch, &s.pieces
        memory.scratch[ROUND_SCRATCH], memory.scratch[SEARCH_SCRATCH] = &s.round, &s.search
        memory.scratch[SPAN_SCRATCH], memory.scratch[SWEEP_SCRATCH] = &s.span, &s.sweep
    return s
