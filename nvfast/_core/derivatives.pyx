"""The objective as a function of price and stock factor, with two derivatives."""

from libc.math cimport NAN, fabs, sqrt

from . cimport codes
from .curves cimport Jet, curve_at
from .distribution cimport Tail
from .item cimport Law
from .law cimport (
    from_stock_factor,
    law_tail,
    set_price,
    to_quantity,
    weighted_losses,
    weighted_mean,
)
from .objective cimport objective_at
from .spectra cimport Split, distort, spectrum


cdef double value_at(Item* item, double price, double z) noexcept nogil:
    """NaN where the model is not defined. The order that z stands for may be negative."""
    cdef double x
    if not set_price(item, price):
        return NAN
    x = from_stock_factor(item, z)
    return objective_at(item, to_quantity(item, x), x)


cdef inline Jet times_line(Jet g, double value, double slope) noexcept nogil:
    """The product of g with a linear function."""
    return Jet(
        g.value * value, g.slope * value + g.value * slope, g.bend * value + 2 * g.slope * slope
    )


cdef inline void add_product(Local* out, Jet of_price, Jet of_stock) noexcept nogil:
    out.p += of_price.slope * of_stock.value
    out.z += of_price.value * of_stock.slope
    out.pp += of_price.bend * of_stock.value
    out.pz += of_price.slope * of_stock.slope
    out.zz += of_price.value * of_stock.bend


cdef inline Jet product(double factor, Jet f, Jet g) noexcept nogil:
    f = Jet(factor * f.value, factor * f.slope, factor * f.bend)
    return Jet(
        f.value * g.value,
        f.slope * g.value + f.value * g.slope,
        f.bend * g.value + 2 * f.slope * g.slope + f.value * g.bend,
    )


cdef void add_analytic(Item* item, double z, Local* out) noexcept nogil:
    """For demand y + g e the objective is a sum of functions of p times functions of z:

    (p - c) (y + g mu) - (c - v) g W - B L - lambda (A^2 Var W + B^2 Var L - 2 A B W L),

    with A = g (p - v), B = g k, and W and L the two losses, distorted under a spectrum.
    """
    cdef Law* law = &item.law
    cdef Jet y = curve_at(&item.location, law.price), g = curve_at(&item.scale, law.price), a, b
    cdef Tail t = law_tail(item, z)
    cdef double aversion = item.risk.aversion, mean = weighted_mean(item), root, both
    cdef double f = t.pdf * spectrum(&item.risk, t.cdf, t.sf) if t.pdf > 0 else 0
    cdef Split mass = distort(&item.risk, t.cdf, t.sf), loss = weighted_losses(item, z)
    cdef double cdf = mass.below, sf = mass.above, left = loss.below, short = loss.above
    if item.form == codes.MOMENTS_NORMAL:
        root = sqrt(g.value)
        g = Jet(root, g.slope / (2 * root), g.bend / (2 * root))
        g.bend -= g.slope * g.slope / root
    a = times_line(g, law.net, 1)
    b = times_line(g, law.penalty, -item.terms[codes.BACKORDERS])
    add_product(out, times_line(y, law.margin, 1), Jet(1, 0, 0))
    add_product(
        out, times_line(g, law.margin, 1), Jet(z - left if z < mean else mean - short, sf, -f)
    )
    add_product(out, times_line(g, -item.overage, 0), Jet(left, cdf, f))
    add_product(out, b, Jet(-short, sf, -f))
    if aversion == 0:
        return
    both = cdf * sf
    add_product(
        out, product(-aversion, a, a), Jet(t.leftover_var, 2 * sf * left, 2 * (both - f * left))
    )
    if b.value != 0 or b.slope != 0:
        add_product(
            out, product(-aversion, b, b),
            Jet(t.shortage_var, -2 * cdf * short, 2 * (both - f * short)),
        )
        add_product(
            out, product(2 * aversion, a, b),
            Jet(left * short, cdf * short - sf * left, f * (left + short) - 2 * both),
        )


cdef Local expand(Item* item, double price, double z, double z_step) noexcept nogil:
    """Analytic for affine demand, by central differences otherwise.

    Differences in z take the given step, and are skipped when it is 0.
    """
    cdef Local out = Local(value_at(item, price, z), 0, 0, 0, 0, 0)
    cdef double h = 1e-5 * fabs(price), up, down
    if out.value != out.value:
        return Local(NAN, NAN, NAN, NAN, NAN, NAN)
    if item.law.noise == &item.noise and not (
        item.law.curved or (item.risk.spectral and item.law.penalty > 0)
    ):
        add_analytic(item, z, &out)
        return out
    if z_step:
        up, down = value_at(item, price, z + z_step), value_at(item, price, z - z_step)
        out.z = (up - down) / (2 * z_step)
        out.zz = (up + down - 2 * out.value) / z_step / z_step
    up = value_at(item, price + h, z)
    if z_step:
        out.pz = value_at(item, price + h, z + z_step) - value_at(item, price + h, z - z_step)
        out.pz = (out.pz / (2 * z_step) - out.z) / h
    down = value_at(item, price - h, z)
    out.p = (up - down) / (2 * h)
    out.pp = (up + down - 2 * out.value) / h / h
    return out
