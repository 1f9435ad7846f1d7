"""Call nvfast without the GIL, from Cython (``cimport nvfast.embed``) or from Numba."""

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdint cimport uint8_t

from ._core cimport codes
from ._core.call cimport Call, Job, Part, clear_call, clear_part, constant, open_job, set_term
from ._core.fusing cimport Fusable, choose_kernel, fusable_among
from ._core.math.elementary cimport finite
from ._core.prepared cimport Compiled, Handle, Values
from ._core.processor cimport engine

from ._core.processor import KERNELS

cdef int[5] FAMILIES = [
    KERNELS["normal"], KERNELS["lognormal"], KERNELS["gamma"], KERNELS["uniform"],
    KERNELS["exponential"],
]
cdef int AFFINE = KERNELS["affine"], MEAN_VARIANCE = KERNELS["mean_variance"]
cdef Fusable fusable = fusable_among(KERNELS)
cdef int LINEAR = KERNELS["linear"], ISOELASTIC = KERNELS["isoelastic"]


cdef void set_pair(Part* part, int kernel, double first, double second) noexcept nogil:
    clear_part(part, kernel)
    part.count, part.columns[0], part.columns[1] = 2, constant(first), constant(second)


cdef bint set_noise(Call* call, int family, double mean, double std) noexcept nogil:
    if family == UNIFORM:
        set_pair(&call.noise, FAMILIES[family], mean - sqrt(3) * std, mean + sqrt(3) * std)
    elif family == EXPONENTIAL:
        set_pair(&call.noise, FAMILIES[family], std, mean - std)
    elif family == NORMAL or (family in (LOGNORMAL, GAMMA) and mean > 0):
        set_pair(&call.noise, FAMILIES[family], mean, std)
    else:
        return False
    return -1e100 <= mean <= 1e100 and 0 <= std <= 1e100


cdef int finish(Call* call, bint valid, int count, Result* result) noexcept nogil:
    """Run a call of one item, whose first `count` values go to the result."""
    cdef uint8_t status = 0
    cdef Job job
    cdef int j
    result[0] = Result(NAN, NAN, NAN, NAN)
    open_job(&job, NULL, &status)
    job.count = count
    for j in range(count):
        job.values[j] = <double*>result + j
    if not valid:
        return codes.INVALID
    choose_kernel(call, &fusable)
    return status if engine()(call, &job, 0, 1) else <int>codes.NOT_CONVERGED


cdef double of_noise(
    codes.Operation function, int family, double mean, double std, double z
) noexcept nogil:
    cdef Call call
    cdef Result result
    clear_call(&call, function)
    set_term(&call, codes.ARGUMENT, constant(z))
    finish(&call, set_noise(&call, family, mean, std), 1, &result)
    return result.price


cdef double loss(int family, double mean, double std, double z) noexcept nogil:
    return of_noise(codes.LOSS, family, mean, std, z)


cdef double complementary_loss(int family, double mean, double std, double z) noexcept nogil:
    return of_noise(codes.COMPLEMENTARY_LOSS, family, mean, std, z)


cdef double second_loss(int family, double mean, double std, double z) noexcept nogil:
    return of_noise(codes.SECOND_LOSS, family, mean, std, z)


cdef double capped_mean(int family, double mean, double std, double z) noexcept nogil:
    return of_noise(codes.CAPPED_MEAN, family, mean, std, z)


cdef double capped_variance(int family, double mean, double std, double z) noexcept nogil:
    return of_noise(codes.CAPPED_VARIANCE, family, mean, std, z)


cdef bint set_model(
    Call* call, int form, double a, double b, double cost, double salvage, double aversion
) noexcept nogil:
    clear_part(&call.form, AFFINE)
    if form == ADDITIVE:
        set_pair(&call.location, LINEAR, a, b)
    elif form == MULTIPLICATIVE and a >= 0:
        set_pair(&call.scale, ISOELASTIC, a, b)
    else:
        return False
    if aversion:
        set_pair(&call.risk, MEAN_VARIANCE, aversion, 0)
    set_term(call, codes.COST, constant(cost))
    set_term(call, codes.SALVAGE, constant(salvage))
    return (
        finite(a) and finite(aversion) and 0 <= b < INFINITY
        and 0 <= cost < INFINITY and -INFINITY < salvage < cost
    )


cdef bint set_bounds(Call* call, double price_min, double price_max) noexcept nogil:
    if price_min == price_min:
        set_term(call, codes.PRICE_MIN, constant(price_min))
    if price_max == price_max:
        set_term(call, codes.PRICE_MAX, constant(price_max))
    return not (price_min < 0 or price_min == INFINITY or price_max < 0 or price_min > price_max)


cdef double hedged_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max, double z,
) noexcept nogil:
    cdef Call call
    cdef Result result
    clear_call(&call, codes.HEDGED_PRICE)
    cdef bint valid = set_model(&call, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&call, family, mean, std) & set_bounds(&call, price_min, price_max)
    set_term(&call, codes.ARGUMENT, constant(z))
    finish(&call, valid, 1, &result)
    return result.price


cdef int solve(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max,
    Result* result,
) noexcept nogil:
    cdef Call call
    clear_call(&call, codes.SOLVE)
    cdef bint valid = set_model(&call, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&call, family, mean, std) & set_bounds(&call, price_min, price_max)
    return finish(&call, valid, 4, result)


cdef int solve_at_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price, Result* result,
) noexcept nogil:
    cdef Call call
    clear_call(&call, codes.SOLVE)
    cdef bint valid = set_model(&call, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&call, family, mean, std) & (0 <= price < INFINITY)
    set_term(&call, codes.PRICE, constant(price))
    return finish(&call, valid, 4, result)


cdef const Solver* unwrap(object solver) except NULL:
    if solver is None or (<Compiled?>solver).program is None:
        raise TypeError(f"expected what Newsvendor.prepare returns, got {solver!r}")
    return <const Solver*>&(<Compiled>solver).handle


cdef int solve_one(const Solver* solver, const double* values, Result* result) noexcept nogil:
    return (<const Handle*>solver).solve_one(<const Handle*>solver, values, <double*>result)


cdef Py_ssize_t solve_many(
    const Solver* solver, Py_ssize_t count, const Column* columns,
    double* price, double* quantity, double* objective, unsigned char* status,
) noexcept nogil:
    return (<const Handle*>solver).solve_many(
        <const Handle*>solver, count, <const Values*>columns, price, quantity, objective, status
    )


def function(name):
    """Return a function of the C interface as a ctypes function, which Numba can call.

    Pass addresses for pointers: ``solver.address`` and ``array.ctypes.data``. A result is four
    doubles, and a column is three 64-bit integers.
    """
    from ctypes import CFUNCTYPE, c_double, c_int, c_ssize_t, c_void_p

    noise = [c_int, c_double, c_double]
    model = [c_int, c_double, c_double, *noise, c_double, c_double, c_double]
    functions = {
        "loss": (<size_t>&loss, c_double, *noise, c_double),
        "complementary_loss": (<size_t>&complementary_loss, c_double, *noise, c_double),
        "second_loss": (<size_t>&second_loss, c_double, *noise, c_double),
        "capped_mean": (<size_t>&capped_mean, c_double, *noise, c_double),
        "capped_variance": (<size_t>&capped_variance, c_double, *noise, c_double),
        "hedged_price": (<size_t>&hedged_price, c_double, *model, c_double, c_double, c_double),
        "solve": (<size_t>&solve, c_int, *model, c_double, c_double, c_void_p),
        "solve_at_price": (<size_t>&solve_at_price, c_int, *model, c_double, c_void_p),
        "solve_one": (<size_t>&solve_one, c_int, *[c_void_p] * 3),
        "solve_many": (<size_t>&solve_many, c_ssize_t, c_void_p, c_ssize_t, *[c_void_p] * 5),
    }
    if name not in functions:
        raise ValueError(f"name must be one of {list(functions)}, got {name!r}")
    address, *types = functions[name]
    return CFUNCTYPE(*types)(address)
