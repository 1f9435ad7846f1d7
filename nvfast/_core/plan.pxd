# A batch as columns of numbers, which is all that crosses from Python into the core.

from libc.math cimport INFINITY

from . cimport codes


cdef struct Column:
    const double* data
    Py_ssize_t step  # 1, or 0 for a value that all items share
    double value     # where data points for a Python float


cdef struct Source:
    # A part of the model. With a table, columns[0] is each item's row in it.
    int kind
    Column columns[5]  # the fifth is a mixture component's weight
    const double* table
    Py_ssize_t width


cdef struct Plan:
    Source form, location, scale, risk, ladder
    Source noise[codes.MAX_COMPONENTS]
    int components     # 0 unless the noise is a mixture
    Column terms[codes.TERM_COUNT]
    unsigned int given


cdef struct Output:
    double* values[10]
    int count  # of values that the caller wants
    unsigned char* status
    unsigned short* detail


# A tuned kernel takes what it can of the PENDING items in [start, stop), and returns how many
# are left PENDING.
ctypedef Py_ssize_t (*Tuned)(
    const Plan* plan, int operation, int option, Py_ssize_t start, Py_ssize_t stop, Output* out
) noexcept nogil


cdef inline double read(const Column* column, Py_ssize_t i) noexcept nogil:
    return column.data[i * column.step]


cdef inline const double* row(const Source* source, Py_ssize_t i) noexcept nogil:
    if source.table == NULL:
        return NULL
    return source.table + source.width * <Py_ssize_t>read(&source.columns[0], i)


cdef inline void set_value(Column* column, double value) noexcept nogil:
    column.value = value
    column.data = &column.value
    column.step = 0


cdef inline void clear_source(Source* source, int kind, double first) noexcept nogil:
    cdef int j
    source.kind = kind
    source.table = NULL
    source.width = 0
    for j in range(5):
        set_value(&source.columns[j], 0 if j else first)


cdef inline void clear_plan(Plan* plan) noexcept nogil:
    """A bare, risk-neutral problem with no term given."""
    cdef int j
    clear_source(&plan.form, codes.BARE, 0)
    clear_source(&plan.location, codes.CONSTANT, 0)
    clear_source(&plan.scale, codes.CONSTANT, 1)
    clear_source(&plan.risk, codes.NEUTRAL, 0)
    clear_source(&plan.ladder, 0, 0)
    clear_source(&plan.noise[0], codes.POINT, 0)
    plan.components = plan.given = 0
    for j in range(codes.TERM_COUNT):
        set_value(&plan.terms[j], INFINITY if j in (codes.PRICE_MAX, codes.QUANTITY_MAX) else 0)


cdef inline void set_term(Plan* plan, int term, double value) noexcept nogil:
    set_value(&plan.terms[term], value)
    plan.given |= 1 << term
