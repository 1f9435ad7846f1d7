# The sequential and the simultaneous method, for one item whose order has no limits. Each ends at a
# price, which the branch and bound then proves or improves on.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from .. cimport codes
from ..block cimport ORDERS_SCRATCH, STOCK_SCAN, Block, grow, scratch
from ..demand.form cimport is_affine, is_curved
from ..demand.placing cimport find_stock_factors, place, to_quantity
from ..lanes cimport Row, is_empty, only
from ..math.elementary cimport at_least, clamp, finite, stage
from ..math.scan cimport CAPACITY, KINKED, SMOOTH, Point, Scan, add_point, maximise, new_scan
from ..noise.evaluate cimport tails_at
from ..noise.landmarks cimport Landmark, find_landmarks
from ..objective cimport set_prices
from ..order.best cimport Orders, best_orders
from ..outcomes.derivatives cimport Local, expand, value_at
from ..price_search.incumbent cimport Best
from ..price_search.samples cimport AT_SCORE, AT_STOCK_FACTOR, WITHOUT_RISK
from ..profile.hedging cimport hedge, hedge_quadratics, is_quadratic
from ..tolerances cimport NEGLIGIBLE


cdef struct Profile:
    Block* block
    int lane, aim
    Best hedged


cdef inline void probe_profile(void* context, Point* point) noexcept nogil:
    cdef Profile* profile = <Profile*>context
    cdef Block* b = profile.block
    cdef int i = profile.lane
    cdef Best* hedged = &profile.hedged
    b.terms[<int>codes.ARGUMENT][i], hedged.value[i] = point.x, NAN
    if is_quadratic(b):
        tails_at(&b.demand.noise, only(i), b.terms[<int>codes.ARGUMENT], &b.tails)
        hedge_quadratics(b, only(i), b.terms[<int>codes.ARGUMENT], hedged.price, hedged.value)
        place(&b.demand, only(i), hedged.price)
        hedged.quantity[i] = to_quantity(&b.demand, i, point.x)
    if not finite(hedged.value[i]):
        hedge(b, only(i), profile.aim, hedged)
    point.value = hedged.value[i]
    point.slack = 1 if point.value > -INFINITY and profile.hedged.quantity[i] >= 0 else -INFINITY


cdef inline double sequential_price(Block* b, int i) noexcept nogil:
    """Maximise the profile over the stock factors, and return the hedged price there.

    Where the price shapes the noise, a normal score stands for the stock factor.
    """
    cdef Point* points = <Point*>grow(b, &b.memory.scans[STOCK_SCAN], CAPACITY, sizeof(Point))
    cdef Profile profile
    cdef Scan scan = new_scan(
        probe_profile, &profile, points, KINKED if b.demand.noise.atoms[i] else SMOOTH
    )
    cdef Py_ssize_t j = 0, last
    cdef Point best
    profile.block, profile.lane, profile.aim = b, i, AT_STOCK_FACTOR
    if points == NULL:
        return NAN
    if not (is_affine(&b.demand) or is_curved(&b.demand)):
        profile.aim = AT_SCORE
        for j in range(-12, 13):
            add_point(&scan, 0.25 * j * (1 + j * j / 90.0))
    elif find_landmarks(&b.demand.noise, i, False, NULL, 0, &b.memory.marks):
        return NAN
    else:
        last = b.memory.marks.size - 1
        while j < last:
            add_point(&scan, (<Landmark*>b.memory.marks.data)[j].z)
            j += 1 + last // 256
        add_point(&scan, (<Landmark*>b.memory.marks.data)[last].z)
    best = maximise(&scan)
    if best.slack < 0:
        return NAN
    probe_profile(&profile, &best)
    return profile.hedged.price[i]


cdef struct Step:
    double price, stock  # in units of the price, and of the noise's spread


cdef inline Step newton_step(Local here, double price, double unit, int pinned) noexcept nogil:
    """Where the Hessian is not negative definite it is shifted until it is."""
    cdef double gp = here.p * price, gz = here.z * unit, shift, determinant
    cdef double pp = here.pp * price * price, pz = here.pz * price * unit
    cdef double zz = here.zz * unit * unit
    cdef Step step
    if pinned:
        gp, pz, pp = 0, 0, -fabs(zz)
    shift = 0.5 * (pp + zz) + sqrt(0.25 * (pp - zz) * (pp - zz) + pz * pz)
    shift = 1.5 * shift + fabs(gp) + fabs(gz) if shift >= 0 else 0
    pp, zz = pp - shift, zz - shift
    determinant = pp * zz - pz * pz
    step = Step((pz * gz - zz * gp) / determinant, (pz * gp - pp * gz) / determinant)
    shift = at_least(at_least(2 * fabs(step.price), fabs(step.stock)), 1)
    return Step(step.price / shift, step.stock / shift)


cdef inline stage climb_jointly(Block* b, int i, Best* best) noexcept nogil:
    """Newton's method on (p, z) with a line search, from the riskless price and its best order."""
    cdef double low = b.price_low[i], high = b.price_high[i], unit = b.demand.noise.spread[i]
    cdef double price, z, trial
    cdef Row defined, feasible, incumbent, stock
    cdef Orders* orders = <Orders*>scratch(b, ORDERS_SCRATCH)
    cdef Local here
    cdef Step step
    cdef int _, _halving
    hedge(b, only(i), WITHOUT_RISK, best)
    best.price[i] = price = best.price[i] if finite(best.price[i]) else low
    best.value[i] = incumbent[i] = -INFINITY
    if is_empty(set_prices(b, only(i), best.price, defined)):
        return
    if is_empty(best_orders(b, only(i), incumbent, orders, feasible)):
        return
    find_stock_factors(&b.demand, only(i), orders.quantity, stock)
    z = stock[i]
    for _ in range(60):
        here = expand(b, i, price, z, 1e-4 * unit)
        step = newton_step(
            here, price, unit, (price == low and here.p < 0) or (price == high and here.p > 0)
        )
        if not finite(step.price + step.stock):
            break
        for _halving in range(12):
            trial = clamp(price * (1 + step.price), low, high)
            if value_at(b, i, trial, z + step.stock * unit) >= here.value - 1e-14 * fabs(
                here.value
            ):
                break
            step = Step(0.5 * step.price, 0.5 * step.stock)
        else:
            break
        price, z = trial, z + step.stock * unit
        if fabs(step.price) + fabs(step.stock) < NEGLIGIBLE:
            break
    best.price[i], best.value[i] = price, value_at(b, i, price, z)
    best.quantity[i] = at_least(to_quantity(&b.demand, i, b.x[i]), 0)
