# Safeguarded Newton across a block, for an equation in a point of the noise.

from libc.math cimport INFINITY, NAN, fabs

from ..lanes cimport Lanes, Row, among, any_set, copy_flags, is_empty, put
from ..math.elementary cimport Split, at_least, at_most, clamp, finite, loop, median_double, pick
from .evaluate cimport atoms_around, tails_at
from .family cimport Noise, Tails


cdef struct Equation:
    # `residuals` fills the next three rows from the tails at the current points.
    void (*residuals)(void* context, Lanes lanes, Equation* equation) noexcept nogil
    void* context
    Row residual  # positive below the root and negative above it
    Row slope     # unless secants stand in for it
    Row jump      # how far the residual drops at the point, if an atom lies there
    bint has_jumps
    # If not NULL, secants are used. This row holds the last one, times the spread, to start from.
    double* secant
    Row low, high  # the range to search, which narrows to a bracket


cdef inline void open_equation(
    Equation* e, void (*residuals)(void*, Lanes, Equation*) noexcept nogil, void* context
) noexcept nogil:
    e.residuals, e.context, e.has_jumps, e.secant = residuals, context, False, NULL


cdef struct Progress:
    Row moving, trial
    Row low_seen, high_seen  # whether that end of the bracket has been evaluated
    Row last_point, last_residual


cdef inline loop take_secants(
    const Noise* n, Lanes lanes, const double* z, Equation* e, Progress* p
) noexcept nogil:
    cdef double rise, secant
    cdef bint is_clear
    cdef int i
    for i in range(lanes.start, lanes.stop):
        rise = e.residual[i] - p.last_residual[i]
        secant = rise / (z[i] - p.last_point[i])
        e.slope[i] = pick(secant == secant, secant, e.secant[i] / n.spread[i])
        secant *= n.spread[i]  # a nearly level one, or one across a jump, would be a poor start
        is_clear = (secant < -0.02) & (secant > -20) & (e.residual[i] != 0)
        put(lanes, e.secant, i, pick(is_clear, secant, e.secant[i]))
        p.last_point[i], p.last_residual[i] = z[i], e.residual[i]


cdef inline loop propose(
    const Noise* n, Lanes lanes, const double* z, Equation* e, Progress* p, double reach
) noexcept nogil:
    """Narrow each bracket, choose the next point, and stop the lanes that have arrived."""
    cdef double residual, step, low, high, trial, scale
    cdef bint up, down, settled, live
    cdef int i
    for i in range(lanes.start, lanes.stop):
        live, up = lanes.live[i] != 0, e.residual[i] > 0
        residual = pick(up, e.residual[i], e.residual[i] + e.jump[i])
        down = (up == 0) & (residual < 0)
        low, high = pick(up, z[i], e.low[i]), pick(down, z[i], e.high[i])
        e.low[i], e.high[i] = low, high
        p.low_seen[i], p.high_seen[i] = pick(up, 1, p.low_seen[i]), pick(down, 1, p.high_seen[i])
        step = pick(up, INFINITY, -INFINITY)
        step = pick((e.slope[i] < 0) & finite(e.slope[i]), -residual / e.slope[i], step)
        # Near an end of the support the noise bends on the scale of the distance to it.
        scale = at_most(at_most(fabs(z[i] - n.low[i]), fabs(n.high[i] - z[i])), n.spread[i])
        # A mode may be far narrower than the spread, so the residual must be small too.
        settled = (fabs(step) <= pick(n.atoms[i] != 0, 1e-7, 1e-6) * scale) & (
            fabs(residual) < 1e-6
        )
        settled |= fabs(step) <= 2e-16 * fabs(z[i])
        scale = pick(n.spread[i] > 0, reach * n.spread[i], reach * (fabs(z[i]) + 1))
        scale = at_least(scale, 0.5 * fabs(z[i] - n.mean[i]))  # far out, a spread is under a digit
        trial = z[i] + clamp(step, -scale, scale)
        trial = pick((trial >= high) & (p.high_seen[i] != 0), 0.5 * (z[i] + high), trial)
        trial = pick((trial <= low) & (p.low_seen[i] != 0), 0.5 * (z[i] + low), trial)
        trial = pick(settled, z[i] + step, trial)
        p.trial[i] = pick(live & (up | down), clamp(trial, low, high), z[i])
        p.moving[i] = live & (up | down) & (settled == 0) & (low < high)


cdef inline void mind_atoms(
    const Noise* n, Lanes lanes, const double* z, Progress* p
) noexcept nogil:
    """The tails follow a last step linearly, which they do not across an atom. A step of rounding
    size may stand."""
    cdef Split atoms
    cdef int i
    for i in range(lanes.start, lanes.stop):
        if (
            (p.moving[i] == 0) & (lanes.live[i] * n.atoms[i] != 0)
            & (fabs(p.trial[i] - z[i]) > 1e-13 * n.spread[i] + 4e-16 * fabs(z[i]))
        ):
            atoms = atoms_around(n, i, z[i])
            p.moving[i] = not atoms.below <= p.trial[i] < atoms.above


cdef inline void safeguard(
    const Noise* n, int i, double z, Equation* e, Progress* p, int iteration
) noexcept nogil:
    """Bisect where Newton is slow, and visit the atoms, where the residual jumps."""
    cdef double low = e.low[i], high = e.high[i], near = p.trial[i]
    cdef Split atoms
    if iteration >= 8 and iteration % 2 and finite(high - low):
        near = 0.5 * low + 0.5 * high if iteration < 30 else median_double(low, high)
        p.trial[i] = near
    elif e.has_jumps and n.atoms[i]:  # as if the atoms were spread into a density
        near = z + e.residual[i] * n.spread[i] / (0.4 - at_most(e.slope[i] * n.spread[i], 0))
    if e.has_jumps and n.atoms[i]:
        atoms = atoms_around(n, i, clamp(near, low, high - 2e-16 * fabs(high) - 1e-300))
        if low < atoms.below < high and (
            atoms.above >= high or 2 * near < atoms.below + atoms.above
        ):
            p.trial[i] = atoms.below
        elif low < atoms.above < high:
            p.trial[i] = atoms.above
    if (p.trial[i] <= low and p.low_seen[i]) or (p.trial[i] >= high and p.high_seen[i]):
        p.trial[i], p.moving[i] = z, 0  # the bracket holds no other double


cdef inline loop advance(
    Lanes lanes, double* z, Tails* t, const Progress* p
) noexcept nogil:
    """Move to the trial points. A lane's last step is so short that its tail follows linearly.

    Where the whole spread is a few doubles wide that does not hold, but no loss may turn negative.
    """
    cdef double step, cdf, sf
    cdef int i
    for i in range(lanes.start, lanes.stop):
        step, cdf, sf = p.trial[i] - z[i], t.cdf[i], t.sf[i]
        step = pick((p.moving[i] == 0) & (fabs(step) < INFINITY), step, 0)
        t.leftover_var[i] += 2 * sf * t.leftover[i] * step
        t.shortage_var[i] -= 2 * cdf * t.shortage[i] * step
        t.leftover[i] = at_least(t.leftover[i] + cdf * step, 0)
        t.shortage[i] = at_least(t.shortage[i] - sf * step, 0)
        step = pick(step != 0, t.pdf[i] * step, 0)
        t.cdf[i], t.sf[i], z[i] = cdf + step, sf - step, p.trial[i]


cdef inline void solve_equation(
    const Noise* n, Lanes lanes, Equation* e, double* z, Tails* t
) noexcept nogil:
    """Move z from where it is to the root, or to the end of the range that lies towards it.

    The tails at the final points are left in t. Residuals should be scaled like probabilities.
    """
    cdef Progress p
    cdef Row live
    cdef double reach = 2
    cdef bint has_atoms = any_set(lanes, n.atoms)
    cdef int i, iteration
    for i in range(lanes.start, lanes.stop):
        p.low_seen[i] = p.high_seen[i] = e.jump[i] = 0
        p.last_point[i] = p.last_residual[i] = NAN
        put(lanes, z, i, clamp(z[i], e.low[i], e.high[i]))
    for iteration in range(200):
        tails_at(n, lanes, z, t)
        e.residuals(e.context, lanes, e)
        if e.secant != NULL:
            take_secants(n, lanes, z, e, &p)
        propose(n, lanes, z, e, &p, reach)
        if has_atoms:
            mind_atoms(n, lanes, z, &p)
        if (has_atoms and e.has_jumps) or iteration >= 8:
            for i in range(lanes.start, lanes.stop):
                if p.moving[i]:
                    safeguard(n, i, z[i], e, &p, iteration)
        advance(lanes, z, t, &p)
        lanes = among(lanes, p.moving)
        if is_empty(lanes):
            return
        copy_flags(lanes, live)
        lanes.live = live
        reach *= 2 if iteration < 8 else 16
    for i in range(lanes.start, lanes.stop):
        put(lanes, z, i, NAN)
    tails_at(n, lanes, z, t)
