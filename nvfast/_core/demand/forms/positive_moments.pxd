# A mean curve times an X of mean 1, whose deviation follows from a variance curve. X is of the
# noise's family, which takes a mean and a deviation.

from libc.math cimport NAN, sqrt

from ...lanes cimport Lanes, Row
from ...math.elementary cimport Jet, at_most, loop, pick
from ...math.intervals cimport Interval, between, magnitude, plus, product, scaled, spanned
from ..curve cimport (
    Curve,
    Enclosures,
    Jets,
    PriceIntervals,
    curvatures_in,
    jet_in,
    slopes_in,
    store_jet,
    store_ranges,
)
from ..form cimport Demand, Form, Variation

cdef enum:  # the parameters of X
    MEAN
    STD


cdef inline loop reshape(Demand* d, Lanes lanes) noexcept nogil:
    cdef double variation
    cdef Jet mean
    cdef bint defined
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean = jet_in(&d.location, i)
        variation = sqrt(d.scale.value[i]) * pick(mean.value < 1e-100, 0, 1 / mean.value)
        defined = variation <= 1e6  # beyond that, all but 1e-12 of the mass sits at zero
        d.shaped.parameter[MEAN][i] = 1
        d.shaped.parameter[STD][i] = pick(defined & (variation > 1e-100), variation, 0)
        mean.value = pick(
            defined, pick((mean.value > 0) & (mean.value < 1e-100), 0, mean.value), NAN
        )
        store_jet(&d.scale, i, mean)
        store_jet(&d.location, i, Jet(0, 0, 0))


cdef inline void enclose_scale(
    const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    d.location_curve.shape.enclose(&d.location_curve, lanes, intervals, out)


cdef struct Logarithm:  # of a curve over intervals of prices
    Enclosures ranges
    Row least, most  # of the curve itself


cdef inline loop enclose_logarithm(
    const Curve* c, Lanes lanes, const double* low, const double* high, Logarithm* out
) noexcept nogil:
    cdef Interval value, inverse, slope, curvature
    cdef Jets left, right
    cdef int i
    c.shape.jets(c, lanes, low, &left)
    c.shape.jets(c, lanes, high, &right)
    c.shape.enclose(c, lanes, PriceIntervals(low, high, &left, &right), &out.ranges)
    for i in range(lanes.start, lanes.stop):
        curvature = curvatures_in(&out.ranges, i)
        value = spanned(left.value[i], right.value[i], curvature, high[i] - low[i])
        out.least[i], out.most[i] = pick(value.low > 0, value.low, NAN), value.high
        inverse = Interval(1 / out.most[i], 1 / out.least[i])
        slope = product(slopes_in(&out.ranges, i), inverse)
        curvature = plus(product(curvature, inverse), scaled(product(slope, slope), -1))
        store_ranges(&out.ranges, i, slope, curvature)
    if c.shape.is_isoelastic:  # whose derivatives are known without the slack of those products
        for i in range(lanes.start, lanes.stop):
            slope = Interval(left.slope[i] / left.value[i], right.slope[i] / right.value[i])
            curvature = between(-slope.low / low[i], -slope.high / high[i])
            store_ranges(&out.ranges, i, between(slope.low, slope.high), curvature)


cdef inline loop enclose_variation(
    const Demand* d, Lanes lanes, const double* low, const double* high, Variation* out
) noexcept nogil:
    """With derivatives in tau = ln Var X, the gamma has the greater mean squares of f' / f and of
    f'' / f, and the lognormal the greater kurtosis. A curve that may reach zero gives NaN."""
    cdef Logarithm mean, variance
    cdef double slope, curvature, most, y, first, second
    cdef int i
    enclose_logarithm(&d.location_curve, lanes, low, high, &mean)
    enclose_logarithm(&d.scale_curve, lanes, low, high, &variance)
    for i in range(lanes.start, lanes.stop):
        slope = magnitude(
            plus(slopes_in(&variance.ranges, i), scaled(slopes_in(&mean.ranges, i), -2))
        )
        curvature = magnitude(
            plus(curvatures_in(&variance.ranges, i), scaled(curvatures_in(&mean.ranges, i), -2))
        )
        most = variance.most[i] / mean.least[i] / mean.least[i] + 0 * variance.least[i]
        y = 1 + most
        first = at_most(0.5 + most / 6, 1)
        second = at_most(1 + 2 * most, 4) + first * (1 + 2 * first)
        out.slope[i] = sqrt(first) * slope
        out.curvature[i] = sqrt(second) * slope * slope + sqrt(first) * curvature
        out.variance[i], out.fourth[i] = most, most * sqrt(y * y * (y * (y + 2) + 3) - 3)


cdef inline double to_stock_factor(const Demand* d, int i, double x) noexcept nogil:
    if d.shaped.spread[i] == 0:
        return x if d.scale.value[i] < 1e-100 else (x - 1) * d.scale.value[i]
    return (x - 1) / d.shaped.spread[i]


cdef inline double from_stock_factor(const Demand* d, int i, double z) noexcept nogil:
    return 1 + d.shaped.spread[i] * z


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape, form.enclose_scale = reshape, enclose_scale
    form.to_stock_factor, form.from_stock_factor = to_stock_factor, from_stock_factor
    form.enclose_variation = enclose_variation
    form.is_positive = True
