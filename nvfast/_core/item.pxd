# One problem as the general engine sees it, with the scratch space that solving it needs.

from . cimport codes
from .curves cimport Curve
from .distribution cimport Noise, Tail
from .search cimport Sample
from .spectra cimport Risk


cdef struct Law:
    # Demand at one price is shift + scale * X. X is the noise itself, or, for a curved form,
    # the demand, with shift 0 and scale 1. Names x and e are points of X and of the noise.
    double price
    double shift, scale
    bint defined
    bint curved
    Noise* noise
    Noise own            # stands in for the item's noise where the price shapes it
    double offset        # the price's term in a curved form
    double margin        # p - c
    double net           # p - v
    double penalty       # k
    # Caches. They last as long as X does, so across prices for an affine form.
    double last_x
    Tail last_tail
    bint has_cuts, has_brackets
    double cut[codes.MAX_BREAKS]           # the alpha quantile of each step
    double cut_leftover[codes.MAX_BREAKS]
    double bracket[2 * codes.MAX_BREAKS]   # quantiles that leave alpha / 2 in each tail


cdef struct Node:
    double e
    bint major  # a kink, an atom, or one of a few quantiles that span the distribution


cdef struct Knot:
    double e, x
    bint major
    Tail tail
    double weighted_leftover, weighted_shortage  # the losses under a smooth spectrum


cdef struct Mesh:
    Node* nodes
    Py_ssize_t node_count, node_room
    Noise* nodes_of      # the noise that the nodes were laid for, or NULL
    Knot* knots
    Py_ssize_t count, room
    bint ready
    double mean, var, weighted_mean


cdef struct Item:
    int form
    double form_a, form_b
    const double* surface
    Curve location, scale
    Noise noise
    Noise components[codes.MAX_COMPONENTS]
    Risk risk
    double terms[codes.TERM_COUNT]
    unsigned int given   # bit 1 << term for each term that the caller set
    const double* ladder
    Py_ssize_t rungs

    double cost          # with the budget's shadow price added
    double overage       # cost - salvage
    double penalty_base  # k = penalty_base - beta * p
    double price_low, price_high, order_low, order_high  # the box being searched
    int method

    Law law
    Mesh mesh
    Sample* outer        # scratch for the two levels of a nested search
    Sample* inner
    int fault            # a detail of INVALID, or 0
    bint broken          # a search met NaN or ran out of room
    bint seen_defined
    bint proved          # the last box was solved by branch and bound

    long work
    bint (*poll)(void*) noexcept nogil  # returns whether to stop; may be NULL
    void* poll_context
    bint stopped


cdef inline bint has(const Item* item, int term) noexcept nogil:
    return (item.given >> term) & 1


cdef inline bint tick(Item* item, long work) noexcept nogil:
    """Count work, in units of about 5 ns, and return whether the caller has asked to stop."""
    item.work += work
    if item.work > 4000000:
        item.work = 0
        if item.poll != NULL and not item.stopped:
            item.stopped = item.poll(item.poll_context)
    return item.stopped
