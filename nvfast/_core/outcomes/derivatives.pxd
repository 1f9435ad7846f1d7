# The objective of one item as a function of price and stock factor, with two derivatives.

from libc.math cimport NAN, fabs

from ..block cimport Block, economics_of
from ..demand.curve cimport jet_in
from ..demand.form cimport is_affine
from ..demand.placing cimport from_stock_factor, to_quantity
from ..lanes cimport Row, is_empty, only
from ..math.elementary cimport Jet, Split
from ..noise.family cimport Tail, tail_in
from ..objective cimport evaluate, find_objectives, set_prices, weighted_losses
from ..profit cimport (
    Economics,
    caution,
    cross_slope,
    order_curvature,
    order_slope,
    price_curvature,
    price_slope,
)


cdef struct Local:
    double value, p, z, pp, pz, zz


cdef inline double value_at(Block* b, int i, double price, double z) noexcept nogil:
    """NaN where the model is not defined. The order that z stands for may be negative."""
    cdef Row prices, defined, quantity, value
    prices[i] = price
    if is_empty(set_prices(b, only(i), prices, defined)):
        return NAN
    b.x[i] = from_stock_factor(&b.demand, i, z)
    quantity[i] = to_quantity(&b.demand, i, b.x[i])
    evaluate(b, only(i))
    find_objectives(b, only(i), quantity, value)
    return value[i]


cdef inline Local differentiate(const Block* b, int i, double value) noexcept nogil:
    cdef Economics e = economics_of(b, i)
    cdef Jet location = jet_in(&b.demand.location, i), scale = jet_in(&b.demand.scale, i)
    cdef Split weight = Split(b.weighted.below[i], b.weighted.above[i])
    cdef double aversion = b.risk.aversion[i], factor = caution(e, scale.value, aversion)
    cdef Tail t = tail_in(&b.tails, i)
    return Local(
        value, price_slope(e, location, scale, weighted_losses(b, i), aversion, t),
        scale.value * order_slope(e, weight, factor, t),
        price_curvature(e, location, scale, weighted_losses(b, i), aversion, t),
        cross_slope(e, scale, weight, aversion, t),
        scale.value * order_curvature(e, b.weighted.density[i] if t.pdf > 0 else 0, factor, t),
    )


cdef inline Local expand(Block* b, int i, double price, double z, double z_step) noexcept nogil:
    """Analytic for affine demand with one tail, and by central differences otherwise.

    Differences in z take the given step, and are skipped when it is 0.
    """
    cdef Local out = Local(value_at(b, i, price, z), 0, 0, 0, 0, 0)
    cdef double h = 1e-5 * fabs(price), up, down
    if out.value != out.value:
        return Local(NAN, NAN, NAN, NAN, NAN, NAN)
    if is_affine(&b.demand) and not b.weighted.two_tailed[i]:
        return differentiate(b, i, out.value)
    if z_step:
        up, down = value_at(b, i, price, z + z_step), value_at(b, i, price, z - z_step)
        out.z = (up - down) / (2 * z_step)
        out.zz = (up + down - 2 * out.value) / z_step / z_step
        out.pz = value_at(b, i, price + h, z + z_step) - value_at(b, i, price + h, z - z_step)
        out.pz = (out.pz / (2 * z_step) - out.z) / h
    up, down = value_at(b, i, price + h, z), value_at(b, i, price - h, z)
    out.p = (up - down) / (2 * h)
    out.pp = (up + down - 2 * out.value) / h / h
    return out
