"""Every operation of the general engine on one item, behind one entry point."""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from . cimport codes
from .curves cimport curve_at
from .derivatives cimport Local, expand
from .distribution cimport spread
from .item cimport has, tick
from .law cimport law_quantile, law_var, set_price, to_quantity
from .loading cimport load_item, load_noise, reserve_searches
from .noise cimport noise_function
from .outcomes cimport elasticities, figures, profit_at_level, profit_cdf, profit_quantile
from .plan cimport Output, read
from .pricing cimport (
    grows_forever,
    hedge,
    is_quadratic,
    riskless_price,
    set_price_range,
    stationary_price,
)
from .processor cimport tuned_kernels
from .search cimport Sample
from .solver cimport failure, solve
from .special cimport finite

cdef Verdict DONE = Verdict(codes.OPTIMAL, 0)
cdef Verdict OUT_OF_RANGE = Verdict(codes.INVALID, codes.OUT_OF_RANGE)


cdef bint in_range(const Noise* n) noexcept nogil:
    """Whether the second moments of the noise can be held without overflow or underflow."""
    cdef Py_ssize_t j
    if n.kind == codes.MIXTURE:
        for j in range(n.size):
            if not in_range(&n.components[j]):
                return False
    elif n.kind == codes.TABULATED:
        return True
    elif n.low < n.high and not 1e-200 <= n.var <= 1e200:
        return False
    elif n.low == 0 and n.high == INFINITY and not n.var <= 1e16 * n.mean * n.mean:
        return False  # its mean comes from outcomes too rare for the engine to see
    return fabs(n.mean) <= 1e100


cdef bint economics_in_range(const Item* item) noexcept nogil:
    """Whether the terms can be added to one another without one vanishing in the rounding."""
    cdef double over = item.terms[codes.COST] - item.terms[codes.SALVAGE]
    cdef double cost = item.terms[codes.COST], size = fabs(item.location.a) + fabs(item.noise.mean)
    if is_quadratic(item) and not (has(item, codes.PRICE) or has(item, codes.PRICE_MAX)):
        if item.location.b and fabs(item.risk.aversion) * size / item.location.b * size > 1e15:
            return False
    return (
        1e-80 <= over <= 1e80
        and (cost == 0 or 1e-12 * over <= cost <= 1e12 * over)
        and item.penalty_base <= 1e9 * (over + cost)
        and (not item.form_a or 1e-100 <= item.form_a <= 1e100)
    )


cdef bint answer_in_range(Item* item, const double* out) noexcept nogil:
    """Whether an optimum is far enough inside floating point to be trusted."""
    cdef double width = sqrt(law_var(item)) if item.law.curved else spread(item.law.noise)
    cdef double money = fabs(item.law.net) * (out[1] + item.law.scale * width)
    return (
        out[0] <= 1e100
        and (out[1] == 0 or 1e-100 <= out[1] <= 1e100)
        and fabs(out[3]) <= 1e200
        and (item.law.noise.var == 0 or fabs(item.risk.aversion) * money <= 1e13)
    )


cdef Verdict on_prices(Item* item, int operation, double* out) noexcept nogil:
    cdef double z = item.terms[codes.ARGUMENT]
    cdef int conflict = set_price_range(item)
    cdef Sample best
    if operation == codes.STATIONARY_PRICE:
        out[0] = stationary_price(item, z) if z == z else NAN
        return failure(item) if item.fault else DONE
    if conflict:
        return Verdict(codes.INFEASIBLE, conflict)
    if operation == codes.PRICE_BOUNDS:
        out[0], out[1] = item.price_low, item.price_high
        return DONE
    if grows_forever(item):
        return Verdict(codes.UNBOUNDED, 0)
    if operation == codes.RISKLESS_PRICE:
        out[0] = riskless_price(item)
    elif z != z:
        out[0] = out[1] = NAN
        return DONE
    else:
        best = hedge(item, z, False)
        out[0], out[1] = best.x if best.slack >= 0 else NAN, best.value
    if item.fault or item.broken or out[0] != out[0]:
        return failure(item)
    return Verdict(codes.UNBOUNDED, 0) if out[0] == INFINITY else DONE


cdef Verdict on_decision(Item* item, int operation, double* out) noexcept nogil:
    cdef double quantity = item.terms[codes.QUANTITY], x = item.terms[codes.ARGUMENT]
    if operation != codes.FIGURES:
        item.risk.spectral = item.risk.seeking = False
    if not set_price(item, item.terms[codes.PRICE]):
        return failure(item)
    if operation == codes.FIGURES:
        figures(item, quantity, out)
        if not finite(out[1]):
            return failure(item)
    elif operation == codes.PROFIT_CDF:
        out[0] = profit_cdf(item, quantity, x)
    elif operation == codes.PROFIT_QUANTILE:
        out[0] = profit_quantile(item, quantity, x)
    elif operation == codes.PROFIT_DRAW:
        out[0] = profit_at_level(item, quantity, x)
    elif operation == codes.DEMAND_QUANTILE:
        out[0] = to_quantity(item, law_quantile(item, x, 1 - x))
    else:
        elasticities(item, quantity, out)
    return failure(item) if item.fault else DONE


cdef Verdict operate(
    Item* item, const Plan* plan, Py_ssize_t i, int operation, int option, double* out
) noexcept nogil:
    """Run an operation on item i. `out` holds nothing of use unless the status is a success."""
    cdef Local here
    cdef Verdict verdict
    tick(item, 200)
    if operation == codes.NOISE_FUNCTION:
        load_noise(item, plan, i)
    else:
        load_item(item, plan, i)
    if not in_range(&item.noise):
        return OUT_OF_RANGE
    if operation == codes.NOISE_FUNCTION:
        out[0] = noise_function(&item.noise, option, read(&plan.terms[codes.ARGUMENT], i))
        return DONE
    if operation == codes.CURVE_VALUE:
        out[0] = curve_at(&item.location, item.terms[codes.PRICE]).value
        return DONE
    if operation == codes.DERIVATIVES:
        here = expand(
            item, item.terms[codes.PRICE], item.terms[codes.ARGUMENT], 1e-4 * spread(&item.noise)
        )
        out[0], out[1], out[2] = here.value, here.p, here.z
        out[3], out[4], out[5] = here.pp, here.pz, here.zz
        return DONE
    if not economics_in_range(item):
        return OUT_OF_RANGE
    if operation == codes.SOLVE:
        item.method = option
        verdict = solve(item, out)
        if verdict.status <= codes.AT_BOUND and not answer_in_range(item, out):
            return OUT_OF_RANGE
        return verdict
    if operation == codes.FIGURES or operation >= codes.PROFIT_CDF:
        return on_decision(item, operation, out)
    return on_prices(item, operation, out)


cdef Verdict operate_alone(
    Item* item, const Plan* plan, int operation, int option, double* out
) noexcept nogil:
    """Run an operation on a plan of one valid item: tuned if possible, else by the engine.

    The item must be open. `out` has room for ten numbers, which are NaN after a failure.
    """
    cdef unsigned char status = codes.PENDING
    cdef unsigned short detail = 0
    cdef Output output
    cdef Verdict verdict = Verdict(codes.NOT_CONVERGED, 0)
    cdef int j
    output.status, output.detail, output.count = &status, &detail, 10
    for j in range(10):
        output.values[j] = out + j
    if tuned_kernels()(plan, operation, option, 0, 1, &output) == 0:
        return Verdict(status, detail)
    if operation == codes.NOISE_FUNCTION or reserve_searches(item):
        verdict = operate(item, plan, 0, operation, option, out)
    if verdict.status > codes.AT_BOUND:
        for j in range(10):
            out[j] = NAN
    return verdict
