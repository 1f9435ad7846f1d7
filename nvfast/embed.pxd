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
