# What a function of price declares. Its file in curves/ fills in a Shape in `declare`.

from libc.math cimport NAN

from ..call cimport PARAMETERS
from ..lanes cimport LANES, Lanes, Row
from ..math.arrays cimport count_up_to
from ..math.elementary cimport Jet, at_least, at_most, loop
from ..math.intervals cimport Interval, between, scaled


cdef struct Jets:
    Row value, slope, curvature


# A range of prices in each lane, with no knot inside, and a curve at its ends.
cdef struct PriceIntervals:
    const double* low
    const double* high
    const Jets* left
    const Jets* right


cdef struct Enclosures:  # the ranges of a curve's first two derivatives over those intervals
    Row slope_low, slope_high, curvature_low, curvature_high
    # The range of the constant curvature that would pass through the curve at both ends and one
    # point.
    Row mean_curvature_low, mean_curvature_high


cdef struct Curve:
    const Shape* shape  # NULL where the demand has no such curve
    Row parameter[PARAMETERS]
    const double* table[LANES]
    Py_ssize_t width


cdef struct Shape:
    # These functions write every lane in the range. Only the first is required.
    void (*jets)(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil
    # Without enclosures no optimum over a range of prices is proved.
    void (*enclose)(
        const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
    ) noexcept nogil
    # The middle one of the prices strictly between low and high at which it is not smooth, or NaN.
    double (*knot)(const Curve* c, int i, double low, double high) noexcept nogil
    # Narrow the default price bounds, for a mean curve to which at least `baseline` is added.
    void (*default_prices)(
        const Curve* c, Lanes lanes, const double* baseline, double* low, double* high
    ) noexcept nogil

    # A curve whose elasticity e = -p y' / y never falls may say so with these two: e and its slope,
    # and a price at or just below the peak of (p - cost) (y + baseline).
    void (*elasticity)(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil
    void (*peak)(
        const Curve* c, Lanes lanes, const double* cost, const double* baseline, double* price
    ) noexcept nogil
    bint is_straight, is_isoelastic, is_log_concave
    bint is_positive  # at every price, even where it underflows


cdef inline void store_jet(Jets* out, int i, Jet y) noexcept nogil:
    out.value[i], out.slope[i], out.curvature[i] = y.value, y.slope, y.curvature


cdef inline Jet jet_in(const Jets* jets, int i) noexcept nogil:
    return Jet(jets.value[i], jets.slope[i], jets.curvature[i])


cdef inline void store_ranges(
    Enclosures* out, int i, Interval slope, Interval curvature
) noexcept nogil:
    out.slope_low[i], out.slope_high[i] = slope.low, slope.high
    out.curvature_low[i] = out.mean_curvature_low[i] = curvature.low
    out.curvature_high[i] = out.mean_curvature_high[i] = curvature.high


cdef inline Interval slopes_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.slope_low[i], e.slope_high[i])


cdef inline Interval curvatures_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.curvature_low[i], e.curvature_high[i])


cdef inline Interval mean_curvatures_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.mean_curvature_low[i], e.mean_curvature_high[i])


cdef inline loop enclose_monotone(
    const Curve* c, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    """For a curve whose first two derivatives are monotone, as its mean curvature then is too."""
    cdef double width, rise
    cdef Interval mean
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_ranges(
            out, i, between(intervals.left.slope[i], intervals.right.slope[i]),
            between(intervals.left.curvature[i], intervals.right.curvature[i]),
        )
        width = intervals.high[i] - intervals.low[i]
        rise = intervals.right.value[i] - intervals.left.value[i]
        mean = scaled(
            between(
                rise - width * intervals.left.slope[i], width * intervals.right.slope[i] - rise
            ),
            2 / (width * width),
        )
        out.mean_curvature_low[i] = at_most(
            at_least(out.curvature_low[i], mean.low), out.curvature_high[i]
        )
        out.mean_curvature_high[i] = at_least(
            at_most(out.curvature_high[i], mean.high), out.curvature_low[i]
        )


cdef inline double middle_knot(
    const double* knots, Py_ssize_t count, double low, double high
) noexcept nogil:
    cdef Py_ssize_t first = count_up_to(knots, count, low), last = count_up_to(knots, count, high)
    last -= last > 0 and knots[last - 1] == high
    return knots[(first + last) // 2] if first < last else NAN
