"""Risk measures: the integrated spectrum Phi and its inverse."""

from libc.math cimport exp, expm1, fabs, log, log1p, pow

from .special cimport at_least, at_most, clamp


cdef void prepare_risk(Risk* risk, const double* table, Py_ssize_t width) noexcept nogil:
    """Derive the rest of the struct from kind, a and b, or from a row of breaks then masses."""
    cdef Py_ssize_t breaks = width // 2, j
    cdef double density, upper = 1, lower, right
    risk.aversion = risk.a if risk.kind == codes.MEAN_VARIANCE else 0
    risk.steps = 0
    risk.base = 1
    risk.spectral = risk.seeking = False
    if risk.kind == codes.POWER_SPECTRUM:
        risk.spectral = risk.a != 1
        risk.seeking = risk.a > 1
    elif risk.kind == codes.EXPONENTIAL_SPECTRUM:
        risk.spectral = fabs(risk.a) > 1e-100
        risk.seeking = risk.a < -1e-100
    elif risk.kind == codes.CVAR:
        add_step(risk, risk.a, 1)
    elif risk.kind == codes.MEAN_CVAR:
        add_step(risk, risk.a, risk.b)
    elif risk.kind == codes.STEPS:
        right = 0
        for j in range(breaks, -1, -1):
            lower = table[j - 1] if j else 0
            density = table[breaks + j] / (upper - lower)
            if fabs(density - right) > 1e-12 * density:
                add_step(risk, upper, (density - right) * upper)
            right = density
            upper = lower


cdef inline void add_step(Risk* risk, double alpha, double weight) noexcept nogil:
    """Move weight from the mean to CVaR(alpha). Steps arrive with alpha descending."""
    if alpha < 1 and weight != 0:
        risk.alpha[risk.steps] = alpha
        risk.weight[risk.steps] = weight
        risk.steps += 1
        risk.base = risk.base - weight if fabs(risk.base - weight) > 1e-14 else 0
        risk.spectral = True
        risk.seeking = weight < 0


cdef Split distort(const Risk* risk, double cdf, double sf) noexcept nogil:
    """Phi(cdf) and 1 - Phi(cdf)."""
    cdef Split out = Split(risk.base * cdf, risk.base * sf)
    cdef double x, u = fabs(risk.a)
    cdef int j
    if not is_smooth(risk):
        for j in range(risk.steps):
            x = at_most(cdf / risk.alpha[j], 1)
            out.below += risk.weight[j] * x
            out.above += risk.weight[j] * (1 - x)
        return out
    if risk.kind == codes.POWER_SPECTRUM:
        x = (log1p(-cdf) if cdf < sf else log(sf)) / risk.a
        return Split(-expm1(x), exp(x))
    if risk.seeking:  # the mirror image of the averse spectrum
        cdf, sf = sf, cdf
    out = Split(expm1(-u * cdf) / expm1(-u), exp(-u * cdf) * expm1(-u * sf) / expm1(-u))
    return Split(out.above, out.below) if risk.seeking else out


cdef double spectrum(const Risk* risk, double cdf, double sf) noexcept nogil:
    """The weight phi(cdf), which is the slope of Phi."""
    cdef double total = risk.base, u = fabs(risk.a)
    cdef int j
    if not is_smooth(risk):
        for j in range(risk.steps):
            total += risk.weight[j] / risk.alpha[j] if cdf < risk.alpha[j] else 0
        return total
    if risk.kind == codes.POWER_SPECTRUM:
        return pow(sf, 1 / risk.a - 1) / risk.a
    return -u * exp(-u * (sf if risk.seeking else cdf)) / expm1(-u)


cdef Split undistort(const Risk* risk, double below, double above) noexcept nogil:
    """The cdf and sf that `distort` maps to the given pair."""
    cdef double x, u = fabs(risk.a), upper = 1, lower
    cdef Split left, right = Split(1, 0)
    cdef int j
    if not risk.spectral:
        return Split(below, above)
    if risk.steps:
        for j in range(risk.steps + 1):
            lower = risk.alpha[j] if j < risk.steps else 0
            left = distort(risk, lower, 1 - lower)
            if j == risk.steps or (left.below < below if below < above else left.above > above):
                break
            right = left
            upper = lower
        x = (upper - lower) / (right.below - left.below)
        return Split(
            clamp(lower + (below - left.below) * x, 0, 1),
            clamp(1 - upper + (above - right.above) * x, 0, 1),
        )
    if risk.kind == codes.POWER_SPECTRUM:
        x = (log1p(-below) if below < above else log(above)) * risk.a
        return Split(-expm1(x), exp(x))
    if risk.seeking:
        below, above = above, below
    x = below * expm1(-u)
    left.below = -(log1p(x) if x > -0.5 else log(above + below * exp(-u))) / u
    left.above = log1p(above * expm1(u)) / u if u < 700 else at_least(1 - left.below, 0)
    return Split(left.above, left.below) if risk.seeking else left
