# The C-level interface of nvfast. docs/embedding.md describes it.

cpdef enum:  # families, each given by its mean and standard deviation
    NORMAL = 0
    LOGNORMAL = 1
    GAMMA = 2
    UNIFORM = 3
    EXPONENTIAL = 4

cpdef enum:  # forms
    ADDITIVE = 0        # a - b p + noise
    MULTIPLICATIVE = 1  # a p^-b noise


cdef struct Result:
    double price
    double quantity
    double stock_factor
    double objective

cdef struct Column:  # one parameter's values
    const void* data
    Py_ssize_t stride  # in bytes; 0 gives every item the same value
    int type           # 0 for double, 1 for float

cdef struct Solver:
    int version
    int parameters


# Any model, through what Newsvendor.prepare returns. Keep that object alive.
cdef const Solver* unwrap(object solver) except NULL

# Takes a value for each parameter, and returns the value of an nvfast.Status.
cdef int solve_one(const Solver* solver, const double* values, Result* result) noexcept nogil

# Takes a column for each parameter, and returns the number of failed items, or -1.
cdef Py_ssize_t solve_many(
    const Solver* solver, Py_ssize_t count, const Column* columns,
    double* price, double* quantity, double* objective, unsigned char* status,
) noexcept nogil


# The rest need no solver, and cover the classic models.

# These return NaN for invalid arguments.
cdef double loss(int family, double mean, double std, double z) noexcept nogil
cdef double complementary_loss(int family, double mean, double std, double z) noexcept nogil
cdef double second_loss(int family, double mean, double std, double z) noexcept nogil
cdef double capped_mean(int family, double mean, double std, double z) noexcept nogil
cdef double capped_variance(int family, double mean, double std, double z) noexcept nogil

# A price bound of NaN means its default.
cdef double hedged_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max, double z,
) noexcept nogil

# These return the value of an nvfast.Status, and fill the result with NaN on failure.
cdef int solve(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max,
    Result* result,
) noexcept nogil

cdef int solve_at_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price, Result* result,
) noexcept nogil
