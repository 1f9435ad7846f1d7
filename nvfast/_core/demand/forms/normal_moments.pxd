# A standard normal noise, whose scale is the square root of a variance curve.

from libc.math cimport sqrt

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, at_least, loop
from ...math.intervals cimport Interval, plus, product, scaled, spanned
from ..curve cimport (
    Enclosures,
    Jets,
    PriceIntervals,
    curvatures_in,
    jet_in,
    slopes_in,
    store_jet,
    store_ranges,
)
from ..form cimport Demand, Form


cdef inline loop reshape(Demand* d, Lanes lanes) noexcept nogil:
    cdef double root, inverse, slope
    cdef int i
    for i in range(lanes.start, lanes.stop):
        root = sqrt(d.scale.value[i])
        inverse = 1 / root
        slope = 0.5 * d.scale.slope[i] * inverse
        store_jet(
            &d.scale, i, Jet(root, slope, (0.5 * d.scale.curvature[i] - slope * slope) * inverse)
        )


cdef inline Jet squared(Jet g) noexcept nogil:
    return Jet(
        g.value * g.value, 2 * g.value * g.slope, 2 * (g.slope * g.slope + g.value * g.curvature)
    )


cdef inline loop enclose_scale(
    const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef Jets left, right
    cdef Interval variance, inverse, slope, curvature
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_jet(&left, i, squared(jet_in(intervals.left, i)))
        store_jet(&right, i, squared(jet_in(intervals.right, i)))
    d.scale_curve.shape.enclose(
        &d.scale_curve, lanes, PriceIntervals(intervals.low, intervals.high, &left, &right), out
    )
    for i in range(lanes.start, lanes.stop):
        curvature = curvatures_in(out, i)
        variance = spanned(
            left.value[i], right.value[i], curvature, intervals.high[i] - intervals.low[i]
        )
        inverse = Interval(1 / sqrt(variance.high), 1 / sqrt(at_least(variance.low, 1e-300)))
        slope = scaled(product(slopes_in(out, i), inverse), 0.5)
        curvature = product(
            plus(scaled(curvature, 0.5), scaled(product(slope, slope), -1)), inverse
        )
        store_ranges(out, i, slope, curvature)


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape, form.enclose_scale = reshape, enclose_scale
