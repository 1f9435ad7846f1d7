# The service level and the fill rate, which each set a least point of X.

from libc.math cimport INFINITY, fabs, sqrt

from .. cimport codes
from ..block cimport Block, has, term
from ..demand.curve cimport Curve
from ..demand.form cimport has_location, is_affine, is_curved, only_curve
from ..demand.placing cimport from_stock_factor
from ..lanes cimport Lanes, Row, Splits, among, any_set, copy, is_empty, put
from ..math.drift cimport expected_error, note_error
from ..math.elementary cimport at_least, at_most, finite, log, loop, pick, stage
from ..noise.equations cimport Equation, open_equation, solve_equation
from ..noise.evaluate cimport tails_at
from ..noise.family cimport Noise, Tails
from ..noise.inverses cimport move_to_quantiles, quantile
from ..tolerances cimport NEGLIGIBLE


cdef inline bint has_service_constraints(const Block* b) noexcept nogil:
    return has(b, codes.MIN_SERVICE_LEVEL) or has(b, codes.MIN_FILL_RATE)


cdef inline bint needs_stock(const Block* b, int i) noexcept nogil:
    """Whether the service constraints call for some stock at every price.

    At a high enough price such demand underflows to zero, which no stock would seem to serve.
    """
    cdef const Curve* curve = only_curve(&b.demand, True)
    cdef double service = term(b, codes.MIN_SERVICE_LEVEL, i) * has(b, codes.MIN_SERVICE_LEVEL)
    cdef double fill = term(b, codes.MIN_FILL_RATE, i) * has(b, codes.MIN_FILL_RATE)
    if b.demand.form.is_positive:
        return service > 0 or fill > 0
    if b.demand.form.is_floored:
        curve = &b.demand.scale_curve
        return (
            fill > 0 and b.demand.noise.high[i] == INFINITY and b.demand.noise.spread[i] > 0
            and (curve.shape == NULL or curve.shape.is_positive)
        )
    if not (b.demand.form.keeps_sign or (curve != NULL and curve.shape.is_positive)):
        return False
    return (fill > 0 and b.demand.noise.mean[i] > 0) or (
        service > 0 and quantile(&b.demand.noise, i, service, 1 - service) > 0
    )


cdef inline bint fill_point_moves(const Block* b) noexcept nogil:
    return has(b, codes.MIN_FILL_RATE) and (has_location(&b.demand) or not is_affine(&b.demand))


cdef inline Lanes unknown(
    Lanes lanes, const double* points, bint moves, double* flags
) noexcept nogil:
    cdef int i
    if moves:
        return lanes
    for i in range(lanes.start, lanes.stop):
        flags[i] = pick(points[i] != points[i], lanes.live[i], 0)
    return among(lanes, flags)


cdef inline stage find_service_quantiles(
    Block* b, Lanes lanes, const Noise* n, double* z
) noexcept nogil:
    cdef Splits level
    cdef Row low, high
    cdef int i
    for i in range(lanes.start, lanes.stop):
        level.below[i] = term(b, codes.MIN_SERVICE_LEVEL, i)
        level.above[i] = 1 - level.below[i]
        low[i], high[i] = -INFINITY, pick(level.below[i] == 0, -INFINITY, INFINITY)
    move_to_quantiles(n, lanes, &level, low, high, True, &b.service_drift, z, &b.tails)


cdef inline void find_service_points(Block* b, Lanes lanes) noexcept nogil:
    """A quantile of the noise is found once, and one of an X that the price shapes every time."""
    cdef bint curved = is_curved(&b.demand)
    cdef double* z = &b.service_factor[0] if curved else &b.service_point[0]
    cdef Row flags
    cdef Lanes wanted = unknown(lanes, z, not (curved or is_affine(&b.demand)), flags)
    cdef int i
    if not is_empty(wanted):
        find_service_quantiles(b, wanted, &b.demand.noise if curved else b.demand.variable, z)
    for i in range(lanes.start, lanes.stop if curved else 0):
        if lanes.live[i]:
            b.service_point[i] = from_stock_factor(&b.demand, i, z[i]) if z[i] > -INFINITY else z[i]


cdef struct Shortage:
    Row allowed
    Row guess  # at the point, as for a normal
    const Tails* tails


cdef inline loop shortage_residuals(void* context, Lanes lanes, Equation* e) noexcept nogil:
    cdef const Shortage* s = <Shortage*>context
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e.residual[i] = log(s.tails.shortage[i] / s.allowed[i])
        e.slope[i] = -s.tails.sf[i] / s.tails.shortage[i]


cdef inline loop guess_fill_points(
    Block* b, Lanes lanes, Shortage* shortage, Equation* e, double* usual
) noexcept nogil:
    """Lanes that are not `usual` get their answer."""
    cdef const Noise* n = b.demand.variable
    cdef double level, allowed, guess, edge
    cdef int i
    for i in range(lanes.start, lanes.stop):
        level = term(b, codes.MIN_FILL_RATE, i)
        # With atoms a whole order may meet the level exactly, and rounding must not rule it out.
        level -= pick((n.atoms[i] != 0) & (level > NEGLIGIBLE) & (level < 1), 1e-14, 0)
        allowed = (1 - level) * (b.demand.location.value[i] / b.demand.scale.value[i] + n.mean[i])
        shortage.allowed[i], e.low[i], e.high[i] = allowed, n.mean[i] - allowed, n.high[i]
        guess = sqrt(-2 * log(at_most(allowed / n.spread[i], 1))) - 1.35
        guess = n.mean[i] + pick(guess > 0, n.spread[i] * guess, -allowed)
        shortage.guess[i] = guess
        guess += expected_error(&b.fill_drift, i) * n.spread[i]
        edge = pick(level == 0, -INFINITY, pick(allowed == 0, n.high[i], INFINITY))
        edge = pick((level > 0) & (allowed > 0), e.low[i], edge)
        usual[i] = pick((level > 0) & (allowed > 0) & (e.low[i] > n.low[i]), lanes.live[i], 0)
        put(lanes, b.fill_point, i, pick(usual[i] != 0, guess, edge))


cdef inline loop learn_from_fill_points(
    Block* b, Lanes lanes, const double* guess, const double* usual
) noexcept nogil:
    cdef double error
    cdef bint is_near
    cdef int i
    for i in range(lanes.start, lanes.stop):
        error = (b.fill_point[i] - guess[i]) / b.demand.variable.spread[i]
        is_near = (usual[i] != 0) & (fabs(error) < 10)
        note_error(&b.fill_drift, lanes, i, pick(is_near, error, 0), is_near)


cdef inline stage find_fill_points(Block* b, Lanes lanes) noexcept nogil:
    """The tails are left at the points."""
    cdef Shortage shortage
    cdef Equation e
    cdef Row usual, others
    cdef int i
    shortage.tails = &b.tails
    open_equation(&e, shortage_residuals, &shortage)
    guess_fill_points(b, lanes, &shortage, &e, usual)
    for i in range(lanes.start, lanes.stop):
        others[i] = lanes.live[i] - usual[i]
    if any_set(lanes, others):
        tails_at(b.demand.variable, among(lanes, others), b.fill_point, &b.tails)
    if any_set(lanes, usual):
        solve_equation(b.demand.variable, among(lanes, usual), &e, b.fill_point, &b.tails)
    learn_from_fill_points(b, lanes, shortage.guess, usual)


cdef inline void find_required_points(Block* b, Lanes lanes, double* required) noexcept nogil:
    """The least point that meets both at the current price. The tails are overwritten."""
    cdef Row flags
    cdef Lanes wanted
    cdef int i
    for i in range(lanes.start, lanes.stop):
        required[i] = -INFINITY
    if has(b, codes.MIN_SERVICE_LEVEL):
        find_service_points(b, lanes)
        copy(lanes, required, b.service_point)
    if has(b, codes.MIN_FILL_RATE):
        wanted = unknown(lanes, b.fill_point, fill_point_moves(b), flags)
        if not is_empty(wanted):
            find_fill_points(b, wanted)
        for i in range(lanes.start, lanes.stop):
            required[i] = at_least(required[i], b.fill_point[i])
