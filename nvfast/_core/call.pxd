# A call as columns of numbers, which is all that crosses from Python into the core.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint32_t, uint8_t

from . cimport codes

cdef enum:
    PARAMETERS = 4  # the most that one part has
    MAX_RULES = 160


cdef struct Column:
    const double* data  # NULL where all items share `value`
    double value


cdef struct Part:
    int kernel  # its place in the engine's registry, or -1 if the part is absent
    int count   # of columns
    Column columns[PARAMETERS]
    Column row  # each item's row of the table
    Column weight
    const double* table
    Py_ssize_t width


cdef struct Rule:  # an item whose value lies outside the range is INVALID
    const double* data
    double low, high


cdef struct Call:
    codes.Operation operation
    Part form, location, scale, noise, risk, ladder
    Part components[<int>codes.MAX_COMPONENTS]
    int component_count
    Column terms[<int>codes.TERM_COUNT]
    unsigned int given  # bit 1 << term for each term that the caller set
    Rule rules[MAX_RULES]
    int rule_count
    bint (*should_stop)(void* context) noexcept nogil  # may be NULL
    void* context


cdef struct Output:
    double* values[<int>codes.MAX_OUTPUTS]
    int count
    # Both start at zero, and the details may be NULL. If there are failures, the items that have
    # failed a check have a status already.
    uint8_t* status
    uint32_t* detail
    bint has_failures


# Runs the items from start to stop. Returns False if memory ran out.
ctypedef bint (*Engine)(
    const Call* call, Py_ssize_t start, Py_ssize_t stop, const Output* out
) noexcept nogil


cdef inline double read(const Column* column, Py_ssize_t item) noexcept nogil:
    return column.value if column.data == NULL else column.data[item]


cdef inline bint given(const Call* call, codes.Term term) noexcept nogil:
    return (call.given >> <int>term) & 1


cdef inline void clear_part(Part* part, int kernel) noexcept nogil:
    part.kernel, part.count, part.table, part.width = kernel, 0, NULL, 0
    part.row = part.weight = Column(NULL, 0)


cdef inline void clear_call(Call* call, codes.Operation operation) noexcept nogil:
    """A call with no parts, whose terms have the values that make them idle."""
    cdef int term
    call.operation = operation
    clear_part(&call.form, -1)
    clear_part(&call.location, -1)
    clear_part(&call.scale, -1)
    clear_part(&call.noise, -1)
    clear_part(&call.risk, -1)
    clear_part(&call.ladder, -1)
    call.component_count = call.given = call.rule_count = 0
    call.should_stop = NULL
    for term in range(<int>codes.TERM_COUNT):
        call.terms[term] = Column(NULL, idle_value(<codes.Term>term))


cdef inline double idle_value(codes.Term term) noexcept nogil:
    if term in (codes.PRICE_MAX, codes.QUANTITY_MAX, codes.MAX_PROFIT_STD):
        return INFINITY
    return NAN if term == codes.QUANTITY else 0


cdef inline void set_term(Call* call, codes.Term term, Column column) noexcept nogil:
    call.terms[<int>term] = column
    call.given |= 1 << <int>term
