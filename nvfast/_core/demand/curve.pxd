# What a function of price declares. Its file in curves/ fills in a Shape in `declare`.

from libc.math cimport NAN

from ..call cimport PARAMETERS
from ..lanes cimport LANES, Lanes, Row
from ..math.arrays cimport count_up_to
from ..math.elementary cimport Jet, at_least, at_most, loop
from ..math.intervals cimport Interval, between, scaled


cdef struct Jets:
    Row value, slope, bend


cdef struct Cells:  # a range of prices in each lane, with no knot inside, and a curve at its ends
    const double* low
    const double* high
    const Jets* left
    const Jets* right


cdef struct Enclosures:  # the ranges of a curve's first two derivatives over those cells
    Row slope_low, slope_high, bend_low, bend_high
    # The range of the constant bend that would pass through the curve at both ends and one point.
    Row mean_bend_low, mean_bend_high


cdef struct Curve:
    const Shape* shape  # NULL where the demand has no such curve
    Row parameter[PARAMETERS]
    const double* table[LANES]
    Py_ssize_t width


cdef struct Shape:
    # These functions write every lane in the range. Only the first is required.
    void (*jets)(const Curve* c, Lanes lanes, const double* price, Jets* out) noexcept nogil
    # Without enclosures no optimum over a range of prices is proved.
    void (*enclose)(const Curve* c, Lanes lanes, Cells cells, Enclosures* out) noexcept nogil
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
    out.value[i], out.slope[i], out.bend[i] = y.value, y.slope, y.bend


cdef inline Jet jet_in(const Jets* jets, int i) noexcept nogil:
    return Jet(jets.value[i], jets.slope[i], jets.bend[i])


cdef inline void store_ranges(Enclosures* out, int i, Interval slope, Interval bend) noexcept nogil:
    out.slope_low[i], out.slope_high[i] = slope.low, slope.high
    out.bend_low[i] = out.mean_bend_low[i] = bend.low
    out.bend_high[i] = out.mean_bend_high[i] = bend.high


cdef inline Interval slopes_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.slope_low[i], e.slope_high[i])


cdef inline Interval bends_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.bend_low[i], e.bend_high[i])


cdef inline Interval mean_bends_in(const Enclosures* e, int i) noexcept nogil:
    return Interval(e.mean_bend_low[i], e.mean_bend_high[i])


cdef inline loop enclose_monotone(
    const Curve* c, Lanes lanes, Cells cells, Enclosures* out
) noexcept nogil:
    """For a curve whose first two derivatives are monotone, as its mean bend then is too."""
    cdef double width, rise
    cdef Interval mean
    cdef int i
    for i in range(lanes.start, lanes.stop):
        store_ranges(
            out, i, between(cells.left.slope[i], cells.right.slope[i]),
            between(cells.left.bend[i], cells.right.bend[i]),
        )
        width = cells.high[i] - cells.low[i]
        rise = cells.right.value[i] - cells.left.value[i]
        mean = scaled(
            between(rise - width * cells.left.slope[i], width * cells.right.slope[i] - rise),
            2 / (width * width),
        )
        out.mean_bend_low[i] = at_most(at_least(out.bend_low[i], mean.low), out.bend_high[i])
        out.mean_bend_high[i] = at_least(at_most(out.bend_high[i], mean.high), out.bend_low[i])


cdef inline double middle_knot(
    const double* knots, Py_ssize_t count, double low, double high
) noexcept nogil:
    cdef Py_ssize_t first = count_up_to(knots, count, low), last = count_up_to(knots, count, high)
    last -= last > 0 and knots[last - 1] == high
    return knots[(first + last) // 2] if first < last else NAN
