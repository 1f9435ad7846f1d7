"""Any noise through one interface: dispatch, mixtures, and the numerical inverses."""

from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt

from . cimport codes, continuous, discrete, tabulated
from .distribution cimport outside, spread
from .family cimport Family
from .special cimport at_least, at_most, finite, probit, split

cdef Family FAMILIES[codes.MIXTURE + 1]
continuous.register(FAMILIES)
discrete.register(FAMILIES)
tabulated.register(FAMILIES)
FAMILIES[codes.MIXTURE] = Family(mixture_setup, mixture_kernel, NULL, NULL)


cdef void prepare(Noise* n) noexcept nogil:
    """Derive moments, support and flags from the kind and the arguments."""
    n.has_atoms = n.only_atoms = False
    n.regular = n.igfr = True
    FAMILIES[n.kind].setup(n)
    if n.kind == codes.POINT:
        n.has_atoms = n.only_atoms = True
    if n.has_atoms:
        n.regular = n.igfr = False


cdef void tail(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    if z != z:
        t[0] = Tail(NAN, NAN, NAN, NAN, NAN, NAN, NAN)
    elif z < n.low or z > n.high or not finite(z):
        outside(t, z - n.mean, n.var, z > n.low)
    else:
        FAMILIES[n.kind].kernel(n, z, losses, t)


cdef void mixture_setup(Noise* n) noexcept nogil:
    """Combine prepared components, whose weights are positive."""
    cdef Noise* part
    cdef double total = 0, offset = 0, origin = n.components[0].mean, gap
    cdef Py_ssize_t j
    n.low, n.high = INFINITY, -INFINITY
    n.var = n.derived[0] = 0
    n.only_atoms = True
    n.regular = n.igfr = False
    for j in range(n.size):
        total += n.components[j].weight
    for j in range(n.size):
        part = &n.components[j]
        part.weight /= total
        offset += part.weight * (part.mean - origin)
        n.low = at_most(n.low, part.low)
        n.high = at_least(n.high, part.high)
        n.has_atoms |= part.has_atoms
        n.only_atoms &= part.only_atoms
    n.mean = origin + offset
    for j in range(n.size):
        part = &n.components[j]
        gap = (part.mean - origin) - offset
        n.var += part.weight * (part.var + gap * gap)
        n.derived[0] += part.weight * (spread(part) + fabs(gap))


cdef void mixture_kernel(const Noise* n, double z, bint losses, Tail* t) noexcept nogil:
    cdef Tail parts[codes.MAX_COMPONENTS]
    cdef double weight, low_gap, high_gap, shift
    cdef Py_ssize_t i, j
    t[0] = Tail(0, 0, 0, 0, 0, 0, 0)
    for j in range(n.size):
        tail(&n.components[j], z, losses, &parts[j])
        weight = n.components[j].weight
        t.cdf += weight * parts[j].cdf
        t.sf += weight * parts[j].sf
        t.pdf += weight * parts[j].pdf
        if not losses:
            continue
        t.leftover += weight * parts[j].leftover
        t.shortage += weight * parts[j].shortage
        t.leftover_var += weight * parts[j].leftover_var
        t.shortage_var += weight * parts[j].shortage_var
        for i in range(j):  # the variance between components, from the smaller pair of losses
            shift = n.components[j].mean - n.components[i].mean
            low_gap = parts[j].leftover - parts[i].leftover
            high_gap = parts[j].shortage - parts[i].shortage
            if z < n.mean:
                high_gap = low_gap + shift if parts[j].sf + parts[i].sf > 1.5 else high_gap
            else:
                low_gap = high_gap - shift if parts[j].cdf + parts[i].cdf > 1.5 else low_gap
            t.leftover_var += weight * n.components[i].weight * low_gap * low_gap
            t.shortage_var += weight * n.components[i].weight * high_gap * high_gap
    t.cdf = at_most(t.cdf, 1)
    t.sf = at_most(t.sf, 1)


cdef double quantile(const Noise* n, double cdf, double sf) noexcept nogil:
    """The least z whose cdf reaches the given one. Both tails are given; they sum to 1."""
    if not (cdf > 0 and sf > 0):
        return n.low if cdf == 0 else n.high if sf == 0 else NAN
    if FAMILIES[n.kind].quantile != NULL:
        return FAMILIES[n.kind].quantile(n, cdf, sf)
    return invert_cdf(n, cdf, sf)


cdef double invert_cdf(const Noise* n, double cdf, double sf) noexcept nogil:
    """Newton's method on the logarithm of the nearer tail, inside a bracket."""
    cdef bint lower = cdf <= sf or (n.has_atoms and sf > 1e-9)
    cdef double end = n.low if lower else n.high, low = n.low, high = n.high
    cdef double z = n.mean + spread(n) * probit(cdf, sf), mass, step, trial, distance
    cdef Tail t
    cdef int i
    if n.has_atoms and finite(low):
        tail(n, low, False, &t)
        if t.cdf >= cdf:
            return low
    if not low < z < high:
        z = n.mean
    for i in range(120):
        tail(n, z, False, &t)
        mass = t.cdf if lower else t.sf
        if mass >= cdf if lower else mass <= sf:
            high = z
        else:
            low = z
        trial = NAN
        if i < 40 and not n.has_atoms:
            step = log(cdf / mass if lower else mass / sf) * mass / t.pdf
            distance = z - end  # near a finite end the tail is a power of this distance
            trial = z + step
            if finite(end) and fabs(step) > 1e-9 * fabs(distance):
                trial = end + distance * exp(step / distance)
            if fabs(step) * t.pdf <= 1e-9 * mass or trial == z:
                return z + step
        if not low < trial < high:
            trial = 0.5 * (low + high) if i < 40 and finite(high - low) else split(low, high)
        if not low < trial < high:
            break
        z = trial
    return high


cdef double inverse_loss(const Noise* n, double target) noexcept nogil:
    """The least z with E (X - z)+ = target."""
    cdef double z = n.mean - target, low = z, high = n.high, trial
    cdef Tail t
    cdef int i
    if not 0 < target < INFINITY:
        return n.high if target == 0 else -INFINITY if target > 0 else NAN
    for i in range(120):
        tail(n, z, True, &t)
        if t.shortage > target:
            low = z
        else:
            high = z
        trial = z + log(t.shortage / target) * t.shortage / t.sf
        if fabs(t.shortage - target) <= 1e-14 * target or trial == z:
            return trial
        if i > 40 or not low < trial < high:
            trial = 0.5 * (low + high) if i < 40 and finite(high) else split(low, high)
        if not low < trial < high:
            break
        z = trial
    return z


cdef double noise_function(const Noise* n, int function, double x) noexcept nogil:
    """One of the public functions of a noise, by its code."""
    cdef Tail t
    if function == codes.MEAN:
        return n.mean
    if function == codes.STD:
        return sqrt(n.var)
    if function == codes.LOW:
        return n.low
    if function == codes.HIGH:
        return n.high
    if function == codes.PPF:
        return quantile(n, x, 1 - x)
    if function == codes.ISF:
        return quantile(n, 1 - x, x)
    if function == codes.INVERSE_LOSS:
        return inverse_loss(n, x)
    tail(n, x, function >= codes.LOSS, &t)
    if function == codes.PDF:
        return t.pdf
    if function == codes.CDF:
        return t.cdf
    if function == codes.SF:
        return t.sf
    if function == codes.LOSS:
        return t.shortage
    if function == codes.COMPLEMENTARY_LOSS:
        return t.leftover
    if function == codes.SECOND_LOSS:
        return t.shortage_var + t.shortage * t.shortage
    if function == codes.CAPPED_MEAN:
        return x - t.leftover if x < n.mean else n.mean - t.shortage
    if function == codes.CAPPED_VARIANCE:
        return t.leftover_var
    if n.only_atoms:
        return t.pdf / (t.pdf + t.sf) if t.pdf != 0 else 0
    if not t.sf < 1e-290:
        return t.pdf / t.sf
    if x < n.high and FAMILIES[n.kind].far_hazard != NULL:
        return FAMILIES[n.kind].far_hazard(n, x)
    return INFINITY if x >= n.high else NAN
