# A block of items, and the state of the solver on it.

from . cimport codes
from .call cimport Call, Job, should_stop
from .demand.form cimport Demand
from .lanes cimport LANES, Row
from .math.arrays cimport Array, resize
from .math.drift cimport Drift
from .noise.family cimport Tails
from .profit cimport Economics, economics, without_penalty
from .risk.depths cimport Depths
from .risk.measure cimport Risk
from .risk.two_tails cimport Deficit

cdef enum:  # scans nest: over stock factors, prices and orders
    STOCK_SCAN
    PRICE_SCAN
    ORDER_SCAN
    SCANS

cdef enum:  # what would be too large for the stack; engine/scratch.pxd gives each its type
    SEARCH_SCRATCH
    ROUND_SCRATCH
    SAMPLE_SCRATCH
    SPAN_SCRATCH
    ORDERS_SCRATCH
    SWEEP_SCRATCH
    STRETCH_SCRATCH
    PIECES_SCRATCH
    SCRATCHES


cdef struct Weighted:
    # X under the spectrum's weights at the current point. With two tails those weights depend on
    # the point, and there is a deficit (see risk/two_tails.pxd) in place of a density.
    Row below, above, density
    Row sales, leftover, shortage
    Row two_tailed, deficit


cdef struct Allowed:  # the orders that meet every limit at the current price
    Row least, most  # as quantities
    Row low, high    # as points of X
    Row steady_low   # the part of `low` that is the same at every price
    Row raised       # whether a service constraint has raised `low` above the box
    Row capped       # whether the limit on the deviation has lowered `high`
    Row slack        # negative where there are none; the nearer to zero, the nearer to some


cdef struct Workspace:  # of one lane's searches
    Array samples, intervals, deferred, boxes, stops, pieces
    # The last point that was weighed with two tails. A search often ends by asking for it again.
    double weighed_price, weighed_x
    Deficit deficit


cdef struct Memory:  # kept from block to block
    Workspace lanes[LANES]
    Array scans[SCANS]
    Array marks
    void* scratch[SCRATCHES]
    bint exhausted


cdef struct Block:
    const Call* call
    const Job* job
    int count
    Row terms[<int>codes.TERM_COUNT]
    int varying[<int>codes.TERM_COUNT]  # those that differ between items
    int varying_count
    unsigned int given  # the call's terms that are in force
    const double* ladder[LANES]
    Demand demand
    Risk risk
    bint is_spectral, has_aversion, has_penalty  # in any lane; these only skip work
    Row cost          # with the budget's shadow price added
    Row base_penalty  # k at a price of zero

    # The box that is being searched, and a price to try first, or NaN.
    Row price_low, price_high, order_low, order_high, start
    Row offset  # added to the objective throughout the box (see limits/purchase.pxd)

    # The current price, the current point of X, and what is known there.
    Row price, x
    Allowed allowed
    Tails tails
    Weighted weighted
    Depths depths
    Row rounding  # of the objective at the best order, where that is ill-conditioned
    Row flatness  # a bound on cdf * sf / pdf of X, under mean-variance

    # What the next price can reuse or start from.
    Row service_point, fill_point
    Row service_factor  # the value of the noise at the service level, for a curved form
    Drift order_drift, std_drift, fill_drift, service_drift
    Drift quantile_drifts[2]  # of the fractile or the lower cut, and of the upper cut
    Row order_miss    # how far the last start lay from a corner, in spreads
    Row order_secant  # of the order's equation under a spectrum

    # What has happened to each item: a codes.Fault, and flags.
    Row fault, broken, seen_defined, seen_undefined
    Row spent         # its work so far
    int trace[LANES]  # bits of codes.Trace, and codes.UNPROVED

    Memory* memory
    long work
    bint stopped


cdef enum:  # the outputs of a solve
    PRICE_OUT
    QUANTITY_OUT
    STOCK_FACTOR_OUT
    OBJECTIVE_OUT
    WORK_OUT  # which only tests ask for


cdef struct Results:
    Row value[<int>codes.MAX_OUTPUTS]
    Row status, detail


cdef inline double term(const Block* b, codes.Term which, int i) noexcept nogil:
    return b.terms[<int>which][i]


cdef inline bint has(const Block* b, codes.Term which) noexcept nogil:
    return (b.given >> <int>which) & 1


cdef inline void* grow(Block* b, Array* array, Py_ssize_t size, size_t width) noexcept nogil:
    """Resize an array and return its data. Without the memory, stop the call and return NULL."""
    if resize(array, size, width):
        return array.data
    b.memory.exhausted = b.stopped = True
    return NULL


cdef inline void* scratch(const Block* b, int which) noexcept nogil:
    """Room for the variables of a function that no other user of that room calls."""
    return b.memory.scratch[which]


cdef inline Economics economics_at(const Block* b, int i, double price) noexcept nogil:
    return economics(
        price, b.cost[i], term(b, codes.SALVAGE, i), b.base_penalty[i],
        term(b, codes.BACKORDER_FRACTION, i),
    )


cdef inline Economics economics_of(const Block* b, int i) noexcept nogil:
    return economics_at(b, i, b.price[i])


cdef inline Economics economics_if(const Block* b, int i, bint has_penalty) noexcept nogil:
    """For a loop that is compiled twice, with each literal flag."""
    return economics_of(b, i) if has_penalty else without_penalty(economics_of(b, i))


cdef inline bint has_no_penalty(const Block* b, int i) noexcept nogil:
    return (b.base_penalty[i] == 0) & (term(b, codes.BACKORDER_FRACTION, i) == 0)


cdef inline void conclude(Results* r, int i, codes.Outcome status, double detail) noexcept nogil:
    r.status[i], r.detail[i] = <int>status, detail


cdef inline void lose_proof(Block* b, int i, codes.Trace reason) noexcept nogil:
    b.trace[i] |= <int>reason | <int>codes.UNPROVED


cdef inline bint tick(Block* b, long work) noexcept nogil:
    """Count work, in units of about 100 ns, and return whether the caller has asked to stop."""
    b.work += work
    if b.work > 100000:
        b.work = 0
        b.stopped = b.stopped or should_stop(b.job)
    return b.stopped


cdef inline bint spend(Block* b, int i, long work) noexcept nogil:
    """Count one item's work as well, and return whether that item must stop.

    Work that grows with the size of a table is no sign of trouble, and is only ticked.
    """
    b.spent[i] += work
    if b.spent[i] > <int>codes.MAX_WORK:
        b.fault[i] = <int>codes.TOO_MUCH_WORK
    return tick(b, work) or b.fault[i] != 0
