"""Call nvfast without the GIL, from Cython (``cimport nvfast.embed``) or from Numba."""

from libc.math cimport INFINITY, NAN, sqrt

from ._core cimport codes
from ._core.distribution cimport Noise
from ._core.item cimport Item
from ._core.loading cimport close_item, load_family, open_item
from ._core.noise cimport noise_function
from ._core.operations cimport in_range, operate_alone
from ._core.plan cimport Plan, Source, clear_plan, clear_source, set_term, set_value
from ._core.special cimport finite


cdef void set_pair(Source* source, int kind, double first, double second) noexcept nogil:
    clear_source(source, kind, first)
    set_value(&source.columns[1], second)


cdef bint set_noise(Source* source, int family, double mean, double std) noexcept nogil:
    if family == UNIFORM:
        set_pair(source, codes.UNIFORM, mean - sqrt(3) * std, mean + sqrt(3) * std)
    elif family == EXPONENTIAL:
        set_pair(source, codes.EXPONENTIAL, std, mean - std)
    elif family == NORMAL:
        set_pair(source, codes.NORMAL, mean, std)
    elif family in (LOGNORMAL, GAMMA) and mean > 0:
        set_pair(source, codes.GAMMA if family == GAMMA else codes.LOGNORMAL, mean, std)
    else:
        return False
    return -1e100 <= mean <= 1e100 and 0 <= std <= 1e100


cdef double of_noise(int function, int family, double mean, double std, double z) noexcept nogil:
    cdef Source source
    cdef Noise noise
    if not set_noise(&source, family, mean, std):
        return NAN
    load_family(&noise, &source, 0)
    return noise_function(&noise, function, z) if in_range(&noise) else NAN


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
    Plan* plan, int form, double a, double b, double cost, double salvage, double aversion
) noexcept nogil:
    clear_plan(plan)
    if form == ADDITIVE:
        plan.form.kind = codes.ADDITIVE
        set_pair(&plan.location, codes.LINEAR, a, b)
    elif form == MULTIPLICATIVE and a >= 0:
        plan.form.kind = codes.MULTIPLICATIVE
        set_pair(&plan.scale, codes.ISOELASTIC, a, b)
    else:
        return False
    set_pair(&plan.risk, codes.MEAN_VARIANCE if aversion else codes.NEUTRAL, aversion, 0)
    set_term(plan, codes.COST, cost)
    set_term(plan, codes.SALVAGE, salvage)
    return (
        finite(a) and finite(aversion) and 0 <= b < INFINITY
        and 0 <= cost < INFINITY and -INFINITY < salvage < cost
    )


cdef bint set_bounds(Plan* plan, double price_min, double price_max) noexcept nogil:
    if price_min == price_min:
        set_term(plan, codes.PRICE_MIN, price_min)
    if price_max == price_max:
        set_term(plan, codes.PRICE_MAX, price_max)
    return not (price_min < 0 or price_min == INFINITY or price_max < 0 or price_min > price_max)


cdef int finish(const Plan* plan, bint valid, int operation, Result* result) noexcept nogil:
    cdef Item item
    cdef double out[10]
    cdef int status = codes.INVALID
    out[0] = out[1] = out[2] = out[3] = NAN
    if valid:
        open_item(&item)
        status = operate_alone(&item, plan, operation, codes.AUTO, out).status
        close_item(&item)
    result[0] = Result(out[0], out[1], out[2], out[3])
    return status


cdef double hedged_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max, double z,
) noexcept nogil:
    cdef Plan plan
    cdef Result result
    cdef bint valid = set_model(&plan, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&plan.noise[0], family, mean, std) & set_bounds(&plan, price_min, price_max)
    set_term(&plan, codes.ARGUMENT, z)
    finish(&plan, valid, codes.HEDGED_PRICE, &result)
    return result.price


cdef int solve(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price_min, double price_max,
    Result* result,
) noexcept nogil:
    cdef Plan plan
    cdef bint valid = set_model(&plan, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&plan.noise[0], family, mean, std) & set_bounds(&plan, price_min, price_max)
    return finish(&plan, valid, codes.SOLVE, result)


cdef int solve_at_price(
    int form, double a, double b, int family, double mean, double std,
    double cost, double salvage, double aversion, double price, Result* result,
) noexcept nogil:
    cdef Plan plan
    cdef bint valid = set_model(&plan, form, a, b, cost, salvage, aversion)
    valid &= set_noise(&plan.noise[0], family, mean, std) & (0 <= price < INFINITY)
    set_term(&plan, codes.PRICE, price)
    return finish(&plan, valid, codes.SOLVE, result)


def function(name):
    """Return a function of the C interface as a ctypes function, which Numba can call.

    In place of the result struct, pass the address of four doubles: ``array.ctypes.data``.
    """
    from ctypes import CFUNCTYPE, c_double, c_int, c_void_p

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
    }
    if name not in functions:
        raise ValueError(f"name must be one of {list(functions)}, got {name!r}")
    address, *types = functions[name]
    return CFUNCTYPE(*types)(address)
