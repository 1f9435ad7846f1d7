"""The distribution of demand at one price, whatever the form. See Law in item.pxd."""

from libc.math cimport NAN, fabs, pow, sqrt

from . cimport codes
from .curves cimport curve_at
from .distribution cimport Noise, from_above, from_below, outside
from .forms cimport invert, respond
from .item cimport Knot, Law, tick
from .mesh cimport Panel, build_mesh, integrate, knot_below, lay_nodes
from .noise cimport prepare, quantile, tail
from .special cimport at_least, at_most, clamp, finite
from .spectra cimport is_smooth


cdef inline void use_noise(Item* item, Noise* n) noexcept nogil:
    """Point the law at a noise, and drop the caches unless X is as it was."""
    cdef Law* law = &item.law
    if n != law.noise or n == &law.own or law.curved:
        law.last_x = NAN
        law.has_cuts = law.has_brackets = item.mesh.ready = False
    if n == &law.own:
        item.mesh.nodes_of = NULL
        prepare(n)
    law.noise = n


cdef bint set_affine(Item* item, double price) noexcept nogil:
    cdef Law* law = &item.law
    law.shift = curve_at(&item.location, price).value
    law.scale = curve_at(&item.scale, price).value
    if item.form >= codes.MOMENTS_NORMAL:
        law.scale = sqrt(law.scale)
    if not (finite(law.shift) and finite(law.scale) and law.scale >= 0):
        return False
    if law.scale < 1e-200 or (item.form > codes.MOMENTS_NORMAL and 0 <= law.shift < 1e-100):
        law.own.kind, law.own.a, law.scale = codes.POINT, 0, 1
    elif item.form > codes.MOMENTS_NORMAL:
        if law.shift < 0:
            return False
        law.own.kind = codes.GAMMA if item.form == codes.MOMENTS_GAMMA else codes.LOGNORMAL
        law.own.a, law.own.b = 1, law.scale / law.shift
        law.shift, law.scale = 0, law.shift
        if law.own.b > 1e6:  # all but 1e-12 of the mass sits at zero
            return False
    else:
        use_noise(item, &item.noise)
        return True
    use_noise(item, &law.own)
    return True


cdef bint set_curved(Item* item, double price) noexcept nogil:
    cdef Law* law = &item.law
    law.shift, law.scale = 0, 1
    use_noise(item, &item.noise)
    if not lay_nodes(item):
        return False
    if item.form == codes.POWER_SHARE:
        law.offset = pow(price, item.form_b)
        return item.mesh.nodes[0].e >= 0 and law.offset > 0 and finite(law.offset)
    law.offset = item.form_b * price
    return item.form != codes.LOG_RESPONSE or item.mesh.nodes[0].e > law.offset


cdef bint set_price(Item* item, double price) noexcept nogil:
    """Move to a price, and return whether the model is defined there."""
    cdef Law* law = &item.law
    if price == law.price:
        return law.defined
    law.price = price
    law.margin = price - item.cost
    law.net = price - item.terms[codes.SALVAGE]
    law.penalty = item.penalty_base - item.terms[codes.BACKORDERS] * price
    law.curved = item.form >= codes.LOGIT_SHARE
    law.defined = set_curved(item, price) if law.curved else set_affine(item, price)
    law.defined &= not tick(item, 20) and finite(price) and (law.net >= 0 or not item.risk.spectral)
    item.seen_defined |= law.defined
    return law.defined


cdef double locate(const Item* item, double quantity, int side) noexcept nogil:
    """X at a quantity. An atom within rounding error counts as below it (side 1) or above (-1)."""
    cdef const Law* law = &item.law
    cdef double x = (quantity - law.shift) / law.scale
    if law.noise.has_atoms and (side < 0 or item.form != codes.BARE):
        x += side * (1e-15 * (fabs(quantity) + fabs(law.shift)) / law.scale + 1e-300)
    return x


cdef double to_stock_factor(const Item* item, double quantity) noexcept nogil:
    cdef double x = (quantity - item.law.shift) / item.law.scale
    if item.law.noise == &item.law.own and item.law.own.kind != codes.POINT:
        return (x - 1) / item.law.own.b
    return invert(item, x)


cdef double from_stock_factor(const Item* item, double z) noexcept nogil:
    """X at a stock factor."""
    if item.law.noise == &item.law.own:
        return 0 if item.law.own.kind == codes.POINT else 1 + item.law.own.b * z
    return respond(item, z).value


cdef double law_mean(Item* item) noexcept nogil:
    if not item.law.curved:
        return item.law.noise.mean
    return item.mesh.mean if build_mesh(item) else NAN


cdef double law_var(Item* item) noexcept nogil:
    if not item.law.curved:
        return item.law.noise.var
    return item.mesh.var if build_mesh(item) else NAN


cdef double law_quantile(const Item* item, double cdf, double sf) noexcept nogil:
    return respond(item, quantile(item.law.noise, cdf, sf)).value


cdef Split law_split(Item* item, double x) noexcept nogil:
    """P(X <= x) and P(X > x)."""
    cdef Tail t
    if item.law.curved and item.law.noise.has_atoms:
        t = law_tail(item, x)
    else:
        tail(item.law.noise, invert(item, x), False, &t)
    return Split(t.cdf, t.sf)


cdef inline double noise_point(const Item* item, const Knot* left, double x) noexcept nogil:
    """The noise at x, kept inside the panel that starts at the given knot."""
    if item.law.noise.only_atoms or x == left.x:
        return left.e
    return clamp(invert(item, x), left[0].e, left[1].e)


cdef Tail curved_tail(Item* item, double x) noexcept nogil:
    cdef Py_ssize_t i
    cdef double e, gap, first, second
    cdef Knot* k
    cdef Panel panel
    cdef Tail t
    if not build_mesh(item) or x != x:
        return Tail(NAN, NAN, NAN, NAN, NAN, NAN, NAN)
    i = knot_below(item, x)
    gap = x - item.mesh.mean
    if i < 0 or i == item.mesh.count - 1:
        outside(&t, gap, item.mesh.var, i >= 0)
        return t
    k = item.mesh.knots + i
    e = noise_point(item, k, x)
    tail(item.law.noise, e, False, &t)
    if gap < 0:
        panel = integrate(item, k.e, k.x, e, x)
        first = k.tail.leftover
        second = k.tail.leftover_var + first * (first + 2 * (x - k.x)) + panel.below_squared
        from_below(&t, gap, item.mesh.var, first + panel.below, second)
    else:
        k += 1
        panel = integrate(item, e, x, k.e, k.x)
        first = k.tail.shortage
        second = k.tail.shortage_var + first * (first + 2 * (k.x - x)) + panel.above_squared
        from_above(&t, gap, item.mesh.var, first + panel.above, second)
    return t


cdef Tail law_tail(Item* item, double x) noexcept nogil:
    cdef Law* law = &item.law
    if x != law.last_x:
        if law.curved:
            law.last_tail = curved_tail(item, x)
        else:
            tail(law.noise, x, True, &law.last_tail)
        law.last_x = x
        tick(item, 20)
    return law.last_tail


cdef void find_cuts(Item* item) noexcept nogil:
    cdef Law* law = &item.law
    cdef int j
    if not law.has_cuts:
        for j in range(item.risk.steps):
            law.cut[j] = law_quantile(item, item.risk.alpha[j], 1 - item.risk.alpha[j])
            law.cut_leftover[j] = law_tail(item, law.cut[j]).leftover
        law.has_cuts = True


cdef double weighted_mean(Item* item) noexcept nogil:
    """The mean of X under the distorted cdf Phi(F)."""
    cdef double total
    cdef int j
    if is_smooth(&item.risk):
        return item.mesh.weighted_mean if build_mesh(item) else NAN
    find_cuts(item)
    total = item.risk.base * law_mean(item)
    for j in range(item.risk.steps):
        total += item.risk.weight[j] * (
            item.law.cut[j] - item.law.cut_leftover[j] / item.risk.alpha[j]
        )
    return total


cdef Split smooth_losses(Item* item, double x) noexcept nogil:
    cdef Py_ssize_t i
    cdef double gap, near
    cdef Knot* k
    if not build_mesh(item) or x != x:
        return Split(NAN, NAN)
    i = knot_below(item, x)
    gap = x - item.mesh.weighted_mean
    if i < 0 or i == item.mesh.count - 1:
        return Split(at_least(gap, 0), at_least(-gap, 0))
    k = item.mesh.knots + i
    if gap < 0:
        near = integrate(item, k.e, k.x, noise_point(item, k, x), x).weighted_below
        near += k.weighted_leftover
        return Split(near, near - gap)
    near = integrate(item, noise_point(item, k, x), x, k[1].e, k[1].x).weighted_above
    near += k[1].weighted_shortage
    return Split(near + gap, near)


cdef Split weighted_losses(Item* item, double x) noexcept nogil:
    """E (x - X)+ and E (X - x)+ under the distorted cdf Phi(F)."""
    cdef Law* law = &item.law
    cdef double alpha, weight, leftover
    cdef Tail t
    cdef Split out
    cdef int j
    if is_smooth(&item.risk):
        return smooth_losses(item, x)
    find_cuts(item)
    t = law_tail(item, x)
    out = Split(item.risk.base * t.leftover, item.risk.base * t.shortage)
    for j in range(item.risk.steps):
        alpha, weight = item.risk.alpha[j], item.risk.weight[j]
        leftover = at_most(t.leftover, law.cut_leftover[j])
        out.below += weight * (leftover / alpha + at_least(x - law.cut[j], 0))
        if x < law.cut[j]:
            out.above += weight * (law.cut[j] - x - (law.cut_leftover[j] - leftover) / alpha)
    return out
