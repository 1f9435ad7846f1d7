# The quick route through a block: a closed form or Newton's method, and then a certificate.

from libc.math cimport fabs

from .. cimport codes
from ..block cimport Block, Results, economics_at, economics_of, has, term
from ..demand.form cimport has_straight_curve, is_affine
from ..demand.placing cimport place
from ..lanes cimport Lanes, Row, among, copy, copy_row, flagged, is_empty
from ..limits.deviation cimport deviation_slack
from ..limits.floors cimport has_floors
from ..limits.prices cimport has_ladder
from ..limits.purchase cimport bonus, has_purchase_terms, most_without_buying, on_hand
from ..math.elementary cimport Split, loop, pick
from ..math.normal cimport normal_density, normal_score
from ..noise.evaluate cimport tails_at
from ..noise.family cimport ONLY_ATOMS, Noise
from ..objective cimport open_objective
from ..profit cimport Economics, critical_ratio, underage
from .boundary cimport meet_floors
from .certificate cimport settle_doubts, sort_lanes
from .iterate cimport Iterate, choose_form, choose_lanes
from .newton cimport newton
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
        r.value[0][i] = b.price[i]
        ratio = critical_ratio(economics_of(b, i))
        score[i] = normal_score(ratio.below, ratio.above)
    for i in range(lanes.start, lanes.stop):
        e, location, scale = economics_of(b, i), b.demand.location.value[i], b.demand.scale.value[i]
        r.value[2][i] = n.mean[i] + n.spread[i] * score[i]
        r.value[1][i] = location + scale * r.value[2][i]
        value = e.margin * n.mean[i] - (e.net + e.penalty) * n.spread[i] * normal_density(score[i])
        r.value[3][i] = value = e.margin * location + scale * value
        ok[i] = pick(
            (underage(e) > 0) & (fabs(score[i]) < 8) & (fabs(value) < 1e200) & (scale > 1e-60)
            & (r.value[1][i] < 1e100) & (b.price[i] < 1e60), lanes.live[i], 0,
        )


cdef inline void meet_deviations(
    Block* b, Lanes lanes, double* ok, const Results* r
) noexcept nogil:
    cdef int i
    lanes = among(lanes, ok)
    copy(lanes, b.price, r.value[0])
    place(&b.demand, lanes, b.price)
    tails_at(&b.demand.noise, lanes, r.value[2], &b.tails)
    for i in range(lanes.start, lanes.stop):
        ok[i] = pick(deviation_slack(b, i, r.value[1][i]) > 1e-9, ok[i], 0)


cdef inline void buy_the_rest(const Block* b, Lanes lanes, double* ok, Results* r) noexcept nogil:
    """Turn the best stock into an order, where no term of the purchase stands in its way."""
    cdef double stock, value
    cdef int i
    for i in range(lanes.start, lanes.stop):
        stock, value = r.value[1][i], r.value[3][i] + bonus(b, i, True)
        if not (
            stock * (1 - 1e-9) > on_hand(b, i) + term(b, codes.MIN_ORDER, i)
            and (has(b, codes.PRICE) or r.value[3][i] > 0)
            and (term(b, codes.ORDER_COST, i) == 0 or value >= most_without_buying(b, i))
        ):
            ok[i] = 0
        r.value[1][i], r.value[3][i] = stock - on_hand(b, i), value


cdef inline loop accept(
    const Block* b, Lanes lanes, const double* ok, Results* r, double* left
) noexcept nogil:
    """Conclude the lanes whose order is inside its limits, and flag the rest."""
    cdef double ranged = not has(b, codes.PRICE), price, quantity, bits
    cdef bint done
    cdef int i
    for i in range(lanes.start, lanes.stop):
        price, quantity = r.value[0][i], r.value[1][i]
        done = (ok[i] != 0) & (quantity * (1 - 1e-9) > term(b, codes.QUANTITY_MIN, i) + 1e-100)
        done &= quantity * (1 + 1e-9) < term(b, codes.QUANTITY_MAX, i)
        done &= (term(b, codes.PACK_SIZE, i) == 0) & (ranged * r.value[3][i] + (1 - ranged) > 0)
        bits = pick(price == b.price_low[i], <int>codes.BY_PRICE_MIN, 0)
        bits += pick(price == b.price_high[i], <int>codes.BY_PRICE_MAX, 0)
        bits = ranged * bits + r.detail[i]
        r.status[i] = pick(done, (bits != 0) & (bits != <int>codes.BRANCHED), r.status[i])
        r.detail[i] = pick(done, bits, r.detail[i])
        left[i] = pick(done, 0, lanes.live[i])


cdef inline Lanes solve_quickly(Block* b, Lanes lanes, Results* r, double* left) noexcept nogil:
    """Returns the lanes that are not concluded, flagged in `left`, with a start if it has one."""
    cdef bint held = has(b, codes.PRICE)
    cdef Iterate it
    cdef Row doubtful
    cdef int i
    if has(b, codes.QUANTITY) or (has_ladder(b) and not held) or not is_affine(&b.demand):
        return lanes
    if held and b.demand.noise.family.is_normal and b.risk.measure == NULL and not has_floors(b):
        copy_row(b.price, b.price_low)
        place(&b.demand, lanes, b.price)
        normal_fractiles(b, lanes, it.ok, r)
    elif has_straight_curve(&b.demand) and b.demand.noise.family.atoms == ONLY_ATOMS:
        if held or b.is_spectral or has_floors(b):
            return lanes
        place(&b.demand, lanes, b.cost)
        solve_on_atoms(b, lanes, it.ok, r)
    elif choose_form(b, &it):
        choose_lanes(b, lanes, &it)
        if is_empty(among(lanes, it.ok)):
            return lanes
        if it.multiplicative and it.curve.shape.is_isoelastic and not held:
            pin_inelastic(b, lanes, &it)
        if b.is_spectral and b.has_penalty and b.risk.step_count:
            open_objective(b, among(lanes, it.ok))
        start_at_riskless_price(b, lanes, &it)
        newton(b, lanes, &it, r)
        copy(flagged(lanes, it.ok), b.start, r.value[0])
        if b.call.operation != codes.NEWTON_ALONE:
            sort_lanes(b, lanes, &it, doubtful)
            if has_floors(b):
                meet_floors(b, lanes, &it, r)
                copy(flagged(lanes, it.ok), b.start, r.value[0])
            settle_doubts(b, lanes, &it, r.value[3], doubtful)
        for i in range(lanes.start, lanes.stop if b.is_spectral and b.has_penalty else 0):
            it.ok[i] = pick(
                b.risk.spectral[i] * economics_at(b, i, r.value[0][i]).penalty > 0, 0, it.ok[i]
            )
    else:
        return lanes
    if has(b, codes.MAX_PROFIT_STD):
        meet_deviations(b, lanes, it.ok, r)
    if has_purchase_terms(b):
        buy_the_rest(b, lanes, it.ok, r)
    accept(b, lanes, it.ok, r, left)
    return among(lanes, left)
