# A call as columns of numbers, which is all that crosses from Python into the core.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint32_t, uint8_t
from libc.string cimport memcpy

from . cimport codes

cdef enum:
    PARAMETERS = 4  # the most that one part has


cdef struct Column:
    int input  # its place among a job's inputs, or -1 where all items share `value`
    double value


cdef struct Rows:  # a table, or none if `data` is NULL
    const double* data
    Py_ssize_t width
    Column row  # each item's


cdef struct Part:
    int kernel  # its place in the engine's registry, or -1 if the part is absent
    int count   # of columns
    Column columns[PARAMETERS]
    Column weight
    Rows table
    Rows levels  # a noise's probabilities, which items often share though their values differ


cdef struct Rule:  # an item that breaks one is INVALID
    codes.Relation relation
    Column x, y
    double low, high
    bint is_implied  # the call's fused kernel settles no item that breaks it


cdef enum Fused:  # the fused kernel that tries each item first (see simd/fused.h)
    NOT_FUSED
    FUSED_SOLVE
    FUSED_ORDER
    FUSED_HEDGE
    FUSED_LOSS


cdef struct Call:  # what to compute. Nothing changes it, so threads and jobs can share one.
    codes.Operation operation
    Part form, location, scale, noise, risk, ladder
    Part* components
    int component_count
    Column terms[<int>codes.TERM_COUNT]
    unsigned int given  # bit 1 << term for each term that the caller set
    Rule* rules
    int rule_count
    Fused fused
    int model  # of that kernel


cdef struct Input:
    const char* data   # NULL where all items share `value`
    Py_ssize_t stride  # in bytes
    bint is_single     # floats, and not doubles
    double value


cdef struct Job:  # where one run of a call reads and writes
    const Input* inputs
    double* values[<int>codes.MAX_OUTPUTS]  # NULL for one that is not wanted
    int count
    # Both start at zero, and the details may be NULL. If there are failures, the items that are
    # to be skipped have a status already.
    uint8_t* status
    uint32_t* detail
    bint has_failures
    bint (*should_stop)(void* context) noexcept nogil  # may be NULL
    void* context


# Runs the items from start to stop. Returns False if memory ran out.
ctypedef bint (*Engine)(
    const Call* call, const Job* job, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil


cdef inline Column constant(double value) noexcept nogil:
    return Column(-1, value)


cdef inline bint varies(const Job* job, const Column* column) noexcept nogil:
    return column.input >= 0 and job.inputs[column.input].data != NULL


cdef inline double read(const Job* job, const Column* column, Py_ssize_t item) noexcept nogil:
    cdef const Input* source
    cdef double value
    cdef float single
    if column.input < 0:
        return column.value
    source = job.inputs + column.input
    if source.data == NULL:
        return source.value
    if source.is_single:
        memcpy(&single, source.data + item * source.stride, sizeof(float))
        return single
    memcpy(&value, source.data + item * source.stride, sizeof(double))
    return value


cdef inline bint related(codes.Relation relation, double x, double y) noexcept nogil:
    if relation == codes.OVERDISPERSED:  # but for the rounding of single precision
        return y * y >= x * (1 - 4e-7) and (x > 0 or y == 0)
    if relation == codes.SPECTRAL:
        return y <= 1 and y * (1 - x) >= -x * (1 + 1e-12)
    return x < y if relation == codes.BELOW else x <= y


cdef inline void open_job(Job* job, const Input* inputs, uint8_t* status) noexcept nogil:
    job.inputs, job.count, job.status, job.detail = inputs, 0, status, NULL
    job.has_failures, job.should_stop = False, NULL


cdef inline bint should_stop(const Job* job) noexcept nogil:
    return job.should_stop != NULL and job.should_stop(job.context)


cdef inline bint given(const Call* call, codes.Term term) noexcept nogil:
    return (call.given >> <int>term) & 1


cdef inline void clear_part(Part* part, int kernel) noexcept nogil:
    part.kernel, part.count, part.weight = kernel, 0, constant(0)
    part.table = part.levels = Rows(NULL, 0, constant(0))


cdef inline void clear_call(Call* call, codes.Operation operation) noexcept nogil:
    """A call with no parts, whose terms have the values that make them idle."""
    cdef int term
    call.operation, call.fused = operation, NOT_FUSED
    clear_part(&call.form, -1)
    clear_part(&call.location, -1)
    clear_part(&call.scale, -1)
    clear_part(&call.noise, -1)
    clear_part(&call.risk, -1)
    clear_part(&call.ladder, -1)
    call.component_count = call.given = call.rule_count = 0
    call.components, call.rules = NULL, NULL
    for term in range(<int>codes.TERM_COUNT):
        call.terms[term] = constant(idle_value(<codes.Term>term))


cdef inline double idle_value(codes.Term term) noexcept nogil:
    if term in (codes.PRICE_MAX, codes.QUANTITY_MAX, codes.MAX_PROFIT_STD):
        return INFINITY
    return NAN if term == codes.QUANTITY else 0


cdef inline void set_term(Call* call, codes.Term term, Column column) noexcept nogil:
    call.terms[<int>term] = column
    call.given |= 1 << <int>term
