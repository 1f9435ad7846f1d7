# The curvature of the Lagrangian between two prices, where demand has a floor at zero.
#
# The floor adds a weight times E (floor - noise)+ to the Lagrangian of affine demand, for each unit
# of the scale. That is convex in the floor. docs/methods.md derives the bounds.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport Block, economics_at, has_no_penalty, term
from ..math.elementary cimport at_least, at_most, times
from ..math.intervals cimport Interval, Ranges, magnitude, plus, product, scaled
from ..profit cimport Economics
from .samples cimport TIGHT, Samples


cdef inline Ranges floor_of(Ranges location, Ranges scale) noexcept nogil:
    """From the derivatives of location + scale * floor = 0. The scale must be positive."""
    cdef Interval inverse = Interval(-1 / scale.value.low, -1 / scale.value.high)
    cdef Interval value = product(location.value, inverse)
    cdef Interval slope = product(plus(location.slope, product(value, scale.slope)), inverse)
    cdef Interval curvature = plus(location.curvature, product(value, scale.curvature))
    curvature = plus(curvature, scaled(product(slope, scale.slope), 2))
    return Ranges(value, slope, product(curvature, inverse))


cdef inline double floor_concavity(
    const Block* b, const Samples* left, const Samples* right, int i, Ranges floor, Ranges weight
) noexcept nogil:
    """A bound on -L'' h^2 at any point x, for each unit of the scale. `weight` is that of the
    variance of profit."""
    cdef double h = right.price[i] - left.price[i], variance = b.demand.noise.variance[i]
    cdef double gap = at_least(b.demand.noise.mean[i] - floor.value.high, 0)
    cdef double chance = at_most(1, variance / (variance + gap * gap))  # Cantelli's inequality
    cdef double weighted = at_most(1, b.risk.heaviest[i] * chance)
    cdef Economics e = economics_at(b, i, right.price[i])
    # The floor's weight is that of mean demand for a seller who knew it. Otherwise it is the net
    # price, with this much more from a fill rate; a limit on the order adds nothing.
    cdef double rise = right.location_weight[i] - left.location_weight[i] - h
    cdef double most = at_least(left.location_weight[i], right.location_weight[i]) + e.overage
    cdef double missed = 1 - term(b, codes.MIN_FILL_RATE, i)
    cdef double total, deviation, slope, curvature
    if left.kind[i] == TIGHT:
        rise = missed * (right.fill_multiplier[i] - left.fill_multiplier[i])
        most = e.net + missed * at_least(left.fill_multiplier[i], right.fill_multiplier[i])
    if b.risk.seeking[i] or b.risk.unbounded_weight[i]:
        weighted = 1
    total = weighted * h * (
        2 * h * at_least(-floor.slope.low, 0) + 2 * at_least(-scaled(floor.slope, rise).low, 0)
        + most * h * at_least(-floor.curvature.low, 0)
    )
    if magnitude(weight.value) == 0:
        return total
    if weight.value.low < 0 or not has_no_penalty(b, i):
        return INFINITY
    # Bounds on the deviations of profit and of its two derivatives, times 1, h and h^2.
    chance, deviation = at_most(sqrt(chance), 0.5), e.net * sqrt(variance)
    slope = h * (sqrt(variance) + e.net * magnitude(floor.slope) * chance)
    curvature = h * h * (2 * magnitude(floor.slope) + e.net * magnitude(floor.curvature)) * chance
    return total + (
        times(magnitude(weight.curvature), h * h * deviation * deviation)
        + times(magnitude(weight.slope), 4 * h * deviation * slope)
        + 2 * weight.value.high * (slope * slope + deviation * curvature)
    )


cdef inline double floored_ceiling(
    const Block* b, int i, double price, Ranges location, Ranges scale
) noexcept nogil:
    """The most that a seller who knew demand could earn, up to a price: E D+ is at most the mean's
    positive part plus half the deviation."""
    cdef Economics e = economics_at(b, i, price)
    cdef double mean = location.value.high + scaled(scale.value, b.demand.noise.mean[i]).high
    mean = at_least(mean, 0) + 0.5 * fabs(scale.value.high) * sqrt(b.demand.noise.variance[i])
    if b.risk.seeking[i] or b.risk.aversion[i] < 0:
        return INFINITY
    return b.offset[i] + at_least(at_least(e.margin, -e.penalty), 0) * mean
