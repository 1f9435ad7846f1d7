# The curvature of the Lagrangian between two prices, for a mean curve times an X whose shape
# follows the price. docs/methods.md derives it.

from libc.math cimport fabs, sqrt

from ..block cimport Block, economics_at
from ..demand.form cimport Variation
from ..math.elementary cimport at_least, times
from ..math.intervals cimport Ranges, magnitude
from ..profit cimport steepest
from .samples cimport Samples


cdef inline bint has_variation_bound(const Block* b) noexcept nogil:
    return (
        b.demand.form.enclose_variation != NULL and b.demand.location_curve.shape.enclose != NULL
        and b.demand.scale_curve.shape.enclose != NULL
    )


cdef inline double variation_concavity(
    const Block* b, const Samples* left, const Samples* right, int i, const Variation* v,
    Ranges weight,
) noexcept nogil:
    """A bound on -L'' h^2 at any point x, for each unit of the mean curve. `weight` is that of the
    variance of profit. By the Cauchy-Schwarz inequality, the shape moves the mean of a function of
    X
    by at most its standard deviation times the roots in `Variation`."""
    cdef double width = right.price[i] - left.price[i], variance = v.variance[i]
    cdef double slope = v.slope[i] * width, curvature = v.curvature[i] * width * width
    cdef double reach = at_least(
        steepest(economics_at(b, i, left.price[i])), steepest(economics_at(b, i, right.price[i]))
    )
    cdef double heaviest = b.risk.heaviest[i], fourth = v.fourth[i]
    cdef double first = left.fill_multiplier[i], last = right.fill_multiplier[i]
    cdef double total = sqrt(variance) * (
        2 * (heaviest * width + fabs(last - first)) * slope
        + (heaviest * reach + at_least(first, last)) * curvature
    )
    # Var f = E f^2 - (E f)^2, for profit f counted from its value at X = 1.
    cdef double moves = width + reach * slope
    cdef double rate = reach * (2 * variance * (width + moves) + reach * fourth * slope)
    cdef double bend = (
        2 * variance * (width * width + moves * moves)
        + reach * (4 * width * slope + reach * curvature) * (fourth + variance)
        + reach * reach * variance * curvature
    )
    return total + (
        times(magnitude(weight.curvature), width * width * reach * reach * variance)
        + times(magnitude(weight.slope), 2 * width * rate) + times(magnitude(weight.value), bend)
    )
