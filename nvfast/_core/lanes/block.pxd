# A block of items side by side, and the moves between it and a batch's columns.

from libc.string cimport memcpy

from .. cimport codes
from ..distribution cimport Noise
from ..plan cimport Column, Output, Plan, read
from ..special cimport prefetch

cdef enum:
    LANES = 32


cdef struct Constants:  # what the closed forms in families.pxd need from each lane's noise
    double shape[LANES]
    double location[LANES]
    double scale[LANES]
    double norm[LANES]         # the factor that makes the density integrate to 1
    double low[LANES]          # a truncated normal's lower end as a score, and Phi and phi there
    double low_cdf[LANES]
    double low_density[LANES]


cdef struct Block:
    bint multiplicative    # a p^-b e; otherwise a - b p + e
    int family             # of the noise
    int risk
    int count              # the lanes past this repeat the last item
    # Flags are doubles, 0 or 1, so that they are as wide as the numbers they select.
    double ok[LANES]       # the item is still on the tuned path

    # Parameters, as given.
    double a[LANES]
    double b[LANES]
    double mean[LANES]
    double std[LANES]
    double attitude[LANES]  # the risk measure's parameter
    double terms[codes.TERM_COUNT][LANES]

    # Derived once.
    double cost[LANES]
    double penalty_base[LANES]
    double aversion[LANES]
    double log_std[LANES]
    double floor[LANES]     # the price bounds, with their defaults
    double ceiling[LANES]
    double low[LANES]       # the prices that Newton may use
    double high[LANES]
    double u_low[LANES]
    double u_high[LANES]
    double positive[LANES]  # the noise is never negative
    double shaped[LANES]    # it has the monotone hazard that the certificate needs
    Noise noise[LANES]
    Constants constants

    # The iterate: a price, and a standard score u of the noise (of its log, if lognormal).
    double p[LANES]
    double u[LANES]
    double next_p[LANES]
    double dz[LANES]
    double moving[LANES]
    double started_well[LANES]

    # The noise at u, distorted under a spectrum, and the curve at p.
    double z[LANES]
    double dz_du[LANES]
    double cdf[LANES]
    double sf[LANES]
    double pdf[LANES]
    double leftover[LANES]
    double variance[LANES]
    double y[LANES]
    bint stepping           # u has moved by one Newton step since the noise was evaluated
    double previous_u[LANES]
    double integral[LANES]

    double result[4][LANES]  # price, quantity, stock factor, objective
    double detail[LANES]


cdef inline bint gaussian(const Block* b) noexcept nogil:
    """Normal or lognormal noise, for which the lanes never need a scalar kernel."""
    return b.family in (codes.NORMAL, codes.LOGNORMAL)


cdef inline bint given(const Plan* plan, int term) noexcept nogil:
    return (plan.given >> term) & 1


cdef inline void fetch_next(const double* block) noexcept nogil:
    """Have the next block in cache by the time it is needed. It may lie past the end."""
    cdef int i
    for i in range(LANES, 2 * LANES, 8):
        prefetch(<const void*>(<size_t>block + i * sizeof(double)))


cdef inline void gather(
    double* lanes, const Column* column, Py_ssize_t start, int count, bint first
) noexcept nogil:
    """Copy a block of a column. A shared value is copied for the first block only."""
    cdef int i
    if column.step and count == LANES:
        memcpy(lanes, column.data + start, LANES * sizeof(double))
        fetch_next(column.data + start)
    elif column.step:
        for i in range(LANES):
            lanes[i] = read(column, start + min(i, count - 1))
    elif first:
        for i in range(LANES):
            lanes[i] = column.data[0]


cdef inline void open_lanes(Block* b, const unsigned char* status) noexcept nogil:
    cdef unsigned char others = b.count < LANES
    cdef int i
    if b.count == LANES:
        for i in range(LANES):
            others |= status[i] ^ codes.PENDING
    if not others:
        for i in range(LANES):
            b.ok[i] = 1
    else:
        for i in range(LANES):
            b.ok[i] = i < b.count and status[i] == codes.PENDING


cdef inline int count_set(const double* flags) noexcept nogil:
    cdef long long total = 0
    cdef int i
    for i in range(LANES):
        total += flags[i] != 0
    return <int>total


cdef inline int scatter(const Block* b, Py_ssize_t start, Output* out) noexcept nogil:
    """Store the lanes that are ok, and return how many items are left PENDING."""
    cdef unsigned char* status = out.status + start
    cdef unsigned short* detail = out.detail + start
    cdef int codes_of[LANES]
    cdef int i, j, left = 0
    for i in range(LANES):
        codes_of[i] = <int>b.detail[i]
    if count_set(b.ok) == LANES:
        for j in range(min(out.count, 4)):
            memcpy(out.values[j] + start, b.result[j], LANES * sizeof(double))
            fetch_next(out.values[j] + start)
        for i in range(LANES):
            status[i] = codes_of[i] != 0  # OPTIMAL or AT_BOUND
        for i in range(LANES):
            detail[i] = codes_of[i] | codes.FAST_PATH_BIT
        return 0
    for i in range(b.count):
        if b.ok[i]:
            for j in range(min(out.count, 4)):
                out.values[j][start + i] = b.result[j][i]
            status[i] = codes_of[i] != 0
            detail[i] = codes_of[i] | codes.FAST_PATH_BIT
        left += status[i] == codes.PENDING
    return left
