# The short cut through a block: a closed form or Newton's method, and then a certificate.
#
# 1. Find a stationary point, ignoring the limits on the order (iteration.pxd).
# 2. If it misses a service constraint, move to the best point on that constraint (boundary.pxd).
# 3. Prove that no other point is better (certificate.pxd).
# 4. Accept it if it is inside the other limits: the best of all is then the best of those allowed.
#
# A lane that fails a step clears its flag `ok`, and leaves its price as a start for the search.

from libc.math cimport INFINITY, fabs

from .. cimport codes
from ..block cimport (
    OBJECTIVE_OUT,
    PRICE_OUT,
    QUANTITY_OUT,
    STOCK_FACTOR_OUT,
    Block,
    Results,
    economics_at,
    economics_of,
    has,
    term,
)
from ..demand.form cimport has_straight_curve, is_affine
from ..demand.placing cimport place, to_quantity
from ..lanes cimport Lanes, Row, among, copy, copy_row, flagged, is_empty, plainly_within
from ..limits.deviation cimport deviation_slack
from ..limits.prices cimport has_ladder
from ..limits.purchase cimport has_purchase_terms, most_without_buying, offset, on_hand
from ..limits.service cimport has_service_constraints
from ..math.elementary cimport Split, loop, pick
from ..math.normal cimport normal_density, normal_score
from ..noise.evaluate cimport tails_at
from ..noise.family cimport ONLY_ATOMS, Noise, tail_in
from ..objective cimport open_objective
from ..order.climb cimport take_fractiles
from ..outcomes.figures cimport losses_of
from ..profit cimport Economics, critical_ratio, mean_profit_of, underage
from ..tolerances cimport NEGLIGIBLE
from .any_curves cimport solve_on_any_curves, suits_any_curves
from .boundary cimport meet_service_constraints
from .certificate cimport certify_the_rest, sort_lanes
from .iterate cimport Iterate, choose_form, choose_lanes, moderate
from .iteration cimport newton
from .starts cimport pin_inelastic, start_at_riskless_price
from .tangents cimport solve_on_atoms


cdef inline loop normal_fractiles(Block* b, Lanes lanes, double* ok, Results* r) noexcept nogil:
    """The risk-neutral order for normal demand at a given price."""
    cdef const Noise* n = &b.demand.noise
    cdef double location, scale, value
    cdef Economics e
    cdef Split ratio
    cdef Row score
    cdef int i
    for i in range(lanes.start, lanes.stop):
        r.value[PRICE_OUT][i] = b.price[i]
        ratio = critical_ratio(economics_of(b, i))
        score[i] = normal_score(ratio.below, ratio.above)
    for i in range(lanes.start, lanes.stop):
        e, location, scale = economics_of(b, i), b.demand.location.value[i], b.demand.scale.value[i]
        r.value[STOCK_FACTOR_OUT][i] = n.mean[i] + n.spread[i] * score[i]
        r.value[QUANTITY_OUT][i] = location + scale * r.value[STOCK_FACTOR_OUT][i]
        value = e.margin * n.mean[i] - (e.net + e.penalty) * n.spread[i] * normal_density(score[i])
        r.value[OBJECTIVE_OUT][i] = value = e.margin * location + scale * value
        ok[i] = pick(
            (underage(e) > 0) & (fabs(score[i]) < 8) & (fabs(value) < 1e200) & (scale > 1e-60)
            & (r.value[QUANTITY_OUT][i] < 1e100) & (b.price[i] < 1e60), lanes.live[i], 0,
        )


cdef inline void any_fractiles(Block* b, Lanes lanes, double* ok, Results* r) noexcept nogil:
    """The same for any other noise."""
    cdef const Noise* n = &b.demand.noise
    cdef double quantity, value
    cdef Economics e
    cdef int i
    for i in range(lanes.start, lanes.stop):
        b.allowed.low[i], b.allowed.high[i] = -INFINITY, INFINITY
    take_fractiles(b, lanes, NULL)
    for i in range(lanes.start, lanes.stop):
        e, quantity = economics_of(b, i), to_quantity(&b.demand, i, b.x[i])
        value = mean_profit_of(e, quantity, losses_of(b, i, quantity, b.x[i], tail_in(&b.tails, i)))
        r.value[PRICE_OUT][i], r.value[STOCK_FACTOR_OUT][i] = b.price[i], b.x[i]
        r.value[QUANTITY_OUT][i], r.value[OBJECTIVE_OUT][i] = quantity, value
        ok[i] = pick(
            (underage(e) > 0) & (fabs(value) < 1e200) & (quantity < 1e100) & (b.price[i] < 1e60)
            & moderate(b.demand.scale.value[i]) & (b.demand.scale.value[i] * n.spread[i] < 1e60),
            lanes.live[i], 0,
        )


cdef inline void meet_deviations(
    Block* b, Lanes lanes, double* ok, const Results* r
) noexcept nogil:
    cdef int i
    lanes = among(lanes, ok)
    copy(lanes, b.price, r.value[PRICE_OUT])
    place(&b.demand, lanes, b.price)
    tails_at(&b.demand.noise, lanes, r.value[STOCK_FACTOR_OUT], &b.tails)
    for i in range(lanes.start, lanes.stop):
        ok[i] = pick(deviation_slack(b, i, r.value[QUANTITY_OUT][i]) > NEGLIGIBLE, ok[i], 0)


cdef inline void buy_the_rest(const Block* b, Lanes lanes, double* ok, Results* r) noexcept nogil:
    """Turn the best stock into an order, where no term of the purchase stands in its way."""
    cdef double stock, value
    cdef int i
    for i in range(lanes.start, lanes.stop):
        stock, value = r.value[QUANTITY_OUT][i], r.value[OBJECTIVE_OUT][i] + offset(b, i, True)
        if not (
            stock * (1 - NEGLIGIBLE) > on_hand(b, i) + term(b, codes.MIN_ORDER, i)
            and (has(b, codes.PRICE) or r.value[OBJECTIVE_OUT][i] > 0)
            and (term(b, codes.ORDER_COST, i) == 0 or value >= most_without_buying(b, i))
        ):
            ok[i] = 0
        r.value[QUANTITY_OUT][i], r.value[OBJECTIVE_OUT][i] = stock - on_hand(b, i), value


cdef inline loop accept(
    const Block* b, Lanes lanes, const double* ok, Results* r, double* left
) noexcept nogil:
    """Conclude the lanes whose order is inside its limits, and flag the rest."""
    cdef double ranged = not has(b, codes.PRICE), price, quantity, bits
    cdef bint done
    cdef int i
    for i in range(lanes.start, lanes.stop):
        price, quantity = r.value[PRICE_OUT][i], r.value[QUANTITY_OUT][i]
        done = (
            (ok[i] != 0) & (quantity * (1 - NEGLIGIBLE) > term(b, codes.QUANTITY_MIN, i) + 1e-100)
        )
        done &= quantity * (1 + NEGLIGIBLE) < term(b, codes.QUANTITY_MAX, i)
        done &= (
            (term(b, codes.PACK_SIZE, i) == 0)
            & (ranged * r.value[OBJECTIVE_OUT][i] + (1 - ranged) > 0)
        )
        bits = pick(price == b.price_low[i], <int>codes.BY_PRICE_MIN, 0)
        bits += pick(price == b.price_high[i], <int>codes.BY_PRICE_MAX, 0)
        bits = ranged * bits + r.detail[i]
        r.status[i] = pick(done, (bits != 0) & (bits != <int>codes.BRANCHED), r.status[i])
        r.detail[i] = pick(done, bits, r.detail[i])
        left[i] = pick(done, 0, lanes.live[i])


cdef inline Lanes solve_quickly(
    Block* b, Lanes lanes, Iterate* it, Results* r, double* left
) noexcept nogil:
    """Returns the lanes that are not concluded, flagged in `left`, with a start if it has one."""
    cdef bint held = has(b, codes.PRICE)
    cdef Row uncertified
    cdef int i
    if has(b, codes.QUANTITY) or (has_ladder(b) and not held) or not is_affine(&b.demand):
        return lanes
    if held and b.risk.measure == NULL and not has_service_constraints(b):
        if plainly_within(lanes, b.terms[<int>codes.PACK_SIZE], 1e-300, INFINITY):
            return lanes
        copy_row(b.price, b.price_low)
        place(&b.demand, lanes, b.price)
        if b.demand.noise.family.is_normal:
            normal_fractiles(b, lanes, it.ok, r)
        else:
            any_fractiles(b, lanes, it.ok, r)
    elif has_straight_curve(&b.demand) and b.demand.noise.family.atoms == ONLY_ATOMS:
        if held or b.is_spectral or has_service_constraints(b):
            return lanes
        place(&b.demand, lanes, b.cost)
        solve_on_atoms(b, lanes, it.ok, r)
    elif choose_form(b, it):
        choose_lanes(b, lanes, it)
        if is_empty(among(lanes, it.ok)):
            return lanes
        if it.multiplicative and it.curve.shape.is_isoelastic and not held:
            pin_inelastic(b, lanes, it)
        if b.is_spectral and b.has_penalty and b.risk.step_count:
            open_objective(b, among(lanes, it.ok))
        start_at_riskless_price(b, lanes, it)
        newton(b, lanes, it, r)
        copy(flagged(lanes, it.ok), b.start, r.value[PRICE_OUT])
        if b.call.operation != codes.NEWTON_ALONE:
            sort_lanes(b, lanes, it, uncertified)
            if has_service_constraints(b):
                meet_service_constraints(b, lanes, it, r)
                copy(flagged(lanes, it.ok), b.start, r.value[PRICE_OUT])
            certify_the_rest(b, lanes, it, r.value[OBJECTIVE_OUT], uncertified)
        if b.is_spectral and b.has_penalty:
            for i in range(lanes.start, lanes.stop):
                it.ok[i] = pick(
                    b.risk.spectral[i] * economics_at(b, i, r.value[PRICE_OUT][i]).penalty > 0, 0,
                    it.ok[i]
                )
    elif suits_any_curves(b):
        choose_lanes(b, lanes, it)
        solve_on_any_curves(b, lanes, it, r)
    else:
        return lanes
    if has(b, codes.MAX_PROFIT_STD):
        meet_deviations(b, lanes, it.ok, r)
    if has_purchase_terms(b):
        buy_the_rest(b, lanes, it.ok, r)
    accept(b, lanes, it.ok, r, left)
    return among(lanes, left)
