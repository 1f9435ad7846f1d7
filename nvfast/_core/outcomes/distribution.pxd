# The distribution of profit for an order at the current price.

from libc.math cimport INFINITY, NAN, fabs

from ..block cimport Block, economics_of
from ..demand.placing cimport locate, to_quantity
from ..math.elementary cimport Split, at_least, at_most, clamp, finite, median_double
from ..math.roots cimport find_root
from ..noise.evaluate cimport atoms_around, tail_at
from ..noise.family cimport ONLY_ATOMS, Noise, Tail
from ..noise.functions cimport hazard
from ..noise.inverses cimport quantile
from ..noise.ties cimport can_tie, surplus, tie_width
from ..profit cimport Economics, realised_profit


cdef inline Tail tail_of_demand(const Block* b, int i, double demand, int side) noexcept nogil:
    return tail_at(b.demand.variable, i, locate(&b.demand, i, demand, side))


cdef inline double demand_quantile(const Block* b, int i, double level) noexcept nogil:
    return to_quantity(&b.demand, i, quantile(b.demand.variable, i, level, 1 - level))


cdef inline double demand_hazard(const Block* b, int i, double demand) noexcept nogil:
    """For atoms alone, the chance of this demand given at least as much."""
    cdef const Noise* n = b.demand.variable
    cdef double x = locate(&b.demand, i, demand, 1), atom
    if n.atoms[i] != ONLY_ATOMS:
        return hazard(n, i, x) / b.demand.scale.value[i]
    atom = atoms_around(n, i, x).below
    return hazard(n, i, atom if atom >= locate(&b.demand, i, demand, -1) else x)


cdef inline double profit_cdf(
    const Block* b, int i, double quantity, double target, double offset
) noexcept nogil:
    """P(profit + offset <= target), from the demand below and above the order that qualifies."""
    cdef Economics e = economics_of(b, i)
    cdef double peak = e.margin * quantity, deficit = peak + offset - target, total
    if target != target:
        return NAN
    if fabs(target) == INFINITY:
        return target > 0
    if b.demand.variable.atoms[i]:  # a profit that is met within rounding is met
        deficit -= 1e-15 * (fabs(peak) + fabs(offset) + fabs(target))
    if deficit > 0:
        total = tail_of_demand(b, i, quantity - deficit / e.net, 1).cdf if e.net > 0 else 0
        if e.penalty > 0:
            total += tail_of_demand(b, i, quantity + deficit / e.penalty, -1).sf
        return at_most(total, 1)
    total = 1
    if e.net < 0:
        total -= at_most(
            tail_of_demand(b, i, quantity - deficit / e.net, -1).cdf,
            tail_of_demand(b, i, quantity, 1).cdf,
        )
    if e.penalty < 0:
        total = tail_of_demand(b, i, quantity + deficit / e.penalty, 1).cdf - (1 - total)
    return clamp(total, 0, 1)


cdef inline double profit_at_level(
    const Block* b, int i, double quantity, double level
) noexcept nogil:
    """The profit when demand is at the given quantile."""
    return realised_profit(economics_of(b, i), quantity, demand_quantile(b, i, level))


cdef struct Sought:  # a quantile of profit
    const Block* block
    int lane
    double quantity, level


cdef inline double surplus_at(void* context, double target) noexcept nogil:
    cdef const Sought* s = <Sought*>context
    cdef double cdf = profit_cdf(s.block, s.lane, s.quantity, target, 0)
    cdef Split level = Split(s.level, 1 - s.level)
    if can_tie(s.block.demand.variable, s.lane):
        return surplus(Split(cdf, 1 - cdf), level) + at_least(tie_width(level), 4e-16 * s.level)
    return cdf - s.level * (1 - 4e-16)


cdef inline double profit_quantile(
    const Block* b, int i, double quantity, double level
) noexcept nogil:
    """The least profit whose cdf reaches the level."""
    cdef Economics e = economics_of(b, i)
    cdef double low = -INFINITY, high = INFINITY, middle, below
    cdef Sought sought = Sought(b, i, quantity, level)
    if not 0 <= level <= 1:
        return NAN
    if e.net >= 0 >= e.penalty:  # profit rises with demand throughout
        return profit_at_level(b, i, quantity, level)
    if level == 0:
        return at_most(profit_at_level(b, i, quantity, 0), profit_at_level(b, i, quantity, 1))
    if level == 1 and not b.demand.variable.atoms[i]:
        low, high = demand_quantile(b, i, 0), demand_quantile(b, i, 1)
        middle = realised_profit(e, quantity, clamp(quantity, low, high))
        return at_least(middle, realised_profit(e, quantity, low))
    if e.net > 0 and not b.demand.variable.atoms[i]:
        # The cdf is continuous, and is below the level at the worse of these two outcomes.
        low = at_most(
            profit_at_level(b, i, quantity, 0.25 * level),
            profit_at_level(b, i, quantity, 1 - 0.25 * level),
        )
        high, below = e.margin * quantity, surplus_at(&sought, low)
        if below < 0 and finite(low):
            return find_root(surplus_at, &sought, low, below, high, surplus_at(&sought, high))
        low, high = -INFINITY, INFINITY
    while True:
        middle = median_double(low, high)
        if not low < middle < high:
            return high
        low, high = (low, middle) if surplus_at(&sought, middle) >= 0 else (middle, high)
