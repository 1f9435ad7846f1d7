# What a form of demand declares. Its file in forms/ fills in a Form in `declare`.
#
# At one price, demand is location + scale * X. For an affine form X is the noise. The other forms
# shape X anew at each price.

from ..call cimport PARAMETERS
from ..lanes cimport LANES, Lanes, Row
from ..noise.family cimport Family, Noise, Tails
from .curve cimport Curve, Enclosures, Jets, PriceIntervals
from .quadrature.mesh cimport Mesh
from .response cimport Response


cdef struct Demand:
    const Form* form
    Row parameter[PARAMETERS]
    const double* table[LANES]
    Curve location_curve, scale_curve
    Noise noise
    # At the current price:
    Jets location, scale
    Jets unfloored  # the location curve of a floored form, whose own location is 0
    Row certain     # what that form sells where its scale is zero; otherwise 0
    Row defined
    Noise* variable  # X: `noise`, or `shaped`
    Noise shaped
    Tails spare[3]  # for X, for the noise, and for its components
    Mesh* meshes  # one for each lane, where `has_mesh` is set
    bint has_mesh
    Family own_family  # of X, for a curved or a floored form


cdef struct LogOdds:
    # Demand is size / (1 + exp(u(p) - a function of the noise)), over an interval of prices.
    Row size
    Row growth  # the exponential of the rise of u, and so the most by which a share can change
    Row slope_low, slope_high, concavity_low, concavity_high  # u' and -u'', which are not negative


cdef struct Variation:
    # X has a mean of 1 and a density f. Over an interval of prices, the root mean squares of
    # f' / f and of f'' / f, as derivatives in the price, are at most `slope` and `curvature`.
    Row slope, curvature
    Row variance, fourth  # and its variance, and the root of its fourth central moment, these


cdef struct Form:
    # All optional. `reshape` follows the curves at each price: it may change what they gave, set
    # the parameters of X, and clear `defined`.
    void (*reshape)(Demand* d, Lanes lanes) noexcept nogil
    # Enclosures of the scale, where that is not simply the scale curve.
    void (*enclose_scale)(
        const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
    ) noexcept nogil

    # X is a member of the noise's family, with these maps between it and the stock factor.
    double (*to_stock_factor)(const Demand* d, int i, double x) noexcept nogil
    double (*from_stock_factor)(const Demand* d, int i, double z) noexcept nogil

    # X is a curved response to the noise. `respond_to` sets it for a price, given the least value
    # of the noise, and returns whether it is defined there.
    bint (*respond_to)(
        const Demand* d, int i, double price, double least, Response* out
    ) noexcept nogil
    double (*knot)(const Demand* d, int i, double low, double high) noexcept nogil  # as a curve's

    # What a proof over a range of prices needs where X is not the noise: one of these two.
    void (*enclose_log_odds)(
        const Demand* d, Lanes lanes, const double* low, const double* high, LogOdds* out
    ) noexcept nogil
    void (*enclose_variation)(
        const Demand* d, Lanes lanes, const double* low, const double* high, Variation* out
    ) noexcept nogil
    # Prices near the best without risk, from which a search starts.
    void (*guess_prices)(
        const Demand* d, Lanes lanes, const double* cost, double* price
    ) noexcept nogil
    # A bound on price times mean demand that holds at all higher prices too.
    double (*bound_revenue)(const Demand* d, int i, double price) noexcept nogil

    bint is_floored  # X is the excess of the noise over the value at which demand is zero
    bint falls  # every outcome of X falls as the price rises, and no curve scales it
    bint keeps_sign   # demand is above zero just where the noise is
    bint is_positive  # every outcome of demand is above zero, at every price


cdef inline bint is_curved(const Demand* d) noexcept nogil:
    return d.form.respond_to != NULL


cdef inline bint has_moving_mean(const Demand* d) noexcept nogil:
    """Whether X itself follows the price, and not a location and a scale."""
    return is_curved(d) or d.form.falls


cdef inline bint is_affine(const Demand* d) noexcept nogil:
    return d.variable == &d.noise


cdef inline bint has_location(const Demand* d) noexcept nogil:
    return d.location_curve.shape != NULL and is_affine(d)


cdef inline const Curve* only_curve(const Demand* d, bint of_scale) noexcept nogil:
    """The curve of a multiplicative demand, or of an additive one; NULL for any other form."""
    cdef const Curve* own = &d.scale_curve if of_scale else &d.location_curve
    cdef const Curve* other = &d.location_curve if of_scale else &d.scale_curve
    return own if own.shape != NULL and other.shape == NULL and d.form.reshape == NULL else NULL


cdef inline bint has_straight_curve(const Demand* d) noexcept nogil:
    """Whether demand is additive and linear."""
    return only_curve(d, False) != NULL and d.location_curve.shape.is_straight
