# The quantile and the inverse loss of any noise.

from libc.math cimport INFINITY, NAN, exp, fabs, log, nextafter

from ..lanes cimport Lanes, Row, Splits, among, any_set, fill_row, is_empty, put
from ..math.drift cimport Drift, expected_error, note_error
from ..math.elementary cimport Split, at_most, clamp, finite, loop, median_double, pick
from ..math.normal cimport normal_score, probit
from .equations cimport Equation, open_equation, solve_equation
from .evaluate cimport atoms_around, tail_at, tails_at
from .family cimport ONLY_ATOMS, Noise, Tail, Tails
from .ties cimport can_tie, reaches, surplus, tie_width


cdef extern from *:
    # In spreads. It is more than Newton's method leaves of error, and moves an ordinary cdf by more
    # than the width of a tie.
    const double ROOT_WIDTH "1e-10"


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    """The least z whose cdf reaches the given one. Both tails are given; they sum to 1."""
    if not (cdf > 0 and sf > 0):
        return n.low[i] if cdf == 0 else n.high[i] if sf == 0 else NAN
    if n.spread[i] == 0:
        return n.mean[i]
    if n.family.quantile != NULL:
        return n.family.quantile(n, i, cdf, sf)
    return invert_cdf(n, i, Split(cdf, sf))


cdef inline bint jumps_to(Tail t, Split level) noexcept nogil:
    """Whether it is the atom at a point that takes the cdf to the level."""
    return reaches(Split(t.cdf, t.sf), level) and not reaches(
        Split(t.cdf - t.mass, t.sf + t.mass), level
    )


cdef inline double atom_within(const Noise* n, int i, double z, Split bracket) noexcept nogil:
    """The atom strictly inside the bracket that is nearest to z, or NaN."""
    cdef Split near = atoms_around(n, i, z)
    if near.below > bracket.below and (
        near.above >= bracket.above or z - near.below <= near.above - z
    ):
        return near.below
    return near.above if near.above < bracket.above else NAN


cdef inline double invert_cdf(const Noise* n, int i, Split level) noexcept nogil:
    """Newton's method on the logarithm of the nearer tail, inside a bracket.

    Atoms in the bracket are tried first. Where the cdf may be flat, the method aims at the middle
    of the tie's width, which lies before any flat stretch at the level, and steps on from there if
    that leads to the level itself.
    """
    cdef bint lower = level.below <= level.above
    cdef double low = n.low[i], high = n.high[i], end = low if lower else high
    cdef double short = 0.5 * tie_width(level) * can_tie(n, i), mass, step, trial, distance, miss
    cdef double aim = level.below - short if lower else level.above + short
    cdef double z = n.mean[i] + n.spread[i] * probit(level.below, level.above)
    cdef Tail t
    cdef int j
    if n.atoms[i] and finite(low) and jumps_to(tail_at(n, i, low), level):
        return low
    if not low < z < high:
        z = n.mean[i]
    for j in range(200):  # 40 steps of Newton's, and enough halvings for any bracket
        trial = atom_within(n, i, z, Split(low, high)) if n.atoms[i] else NAN
        if trial != trial and n.atoms[i] == ONLY_ATOMS:
            break
        z = trial if trial == trial else z
        t = tail_at(n, i, z)
        if t.mass > 0 and jumps_to(t, level):
            return z
        mass, miss = t.cdf if lower else t.sf, surplus(Split(t.cdf, t.sf), level) + short
        low, high = (low, z) if miss >= 0 else (z, high)
        trial = NAN
        if j < 40 and t.pdf > 0:
            step = log(aim / mass if lower else mass / aim) * mass / t.pdf
            distance = z - end  # near a finite end the tail is a power of this distance
            trial = z + step
            if finite(end) and fabs(step) > 1e-9 * fabs(distance):
                trial = end + distance * exp(step / distance)
            if short == 0 and (fabs(step) * t.pdf <= 1e-9 * mass or trial == z):
                return z + step
            # In a far tail of one component, a share of the tie's width is a long way.
            if fabs(miss) <= clamp(1e-9 * t.pdf * n.spread[i], 1e-3 * short, 0.5 * short):
                step = log(level.below / mass if lower else mass / level.above) * mass / t.pdf
                t = tail_at(n, i, z + step)  # which may lie beyond a gap, or an atom
                return z + step if fabs(surplus(Split(t.cdf, t.sf), level)) <= 0.1 * short else z
            if trial == z:
                trial = nextafter(z, low if miss >= 0 else high)
        if not low < trial < high:
            trial = median_double(low, high)
            if j < 40 and finite(high - low):
                trial = 0.5 * (low + high)
            elif j < 8:
                trial = z + (n.spread[i] if z == low else -n.spread[i]) * (1 << j)
        if not low < trial < high:
            trial = median_double(low, high)
        if not low < trial < high:
            break
        z = trial
    return high


cdef inline loop guess_quantiles(
    const Noise* n, Lanes lanes, const Splits* level, double* z
) noexcept nogil:
    """Points near the quantiles, and inside the support. Every lane in the range is written."""
    cdef double mean
    cdef int i
    if n.family.guess != NULL:
        n.family.guess(n, lanes, level, z)
        return
    for i in range(lanes.start, lanes.stop):
        mean = n.mean[i]
        z[i] = clamp(
            mean + n.spread[i] * normal_score(level.below[i], level.above[i]),
            mean + 0.95 * (n.low[i] - mean), mean + 0.95 * (n.high[i] - mean),
        )


cdef struct Target:
    const Splits* level
    const Tails* tails


cdef inline loop level_residuals(void* context, Lanes lanes, Equation* e) noexcept nogil:
    cdef const Splits* level = (<Target*>context).level
    cdef const Tails* t = (<Target*>context).tails
    cdef int i
    for i in range(lanes.start, lanes.stop):
        e.residual[i] = pick(
            level.below[i] < 0.5, level.below[i] - t.cdf[i], t.sf[i] - level.above[i]
        )
        e.slope[i] = -t.pdf[i]


cdef inline loop correct_guesses(
    const Noise* n, Lanes lanes, const Drift* drift, const double* guess, double* z
) noexcept nogil:
    cdef double point
    cdef int i
    for i in range(lanes.start, lanes.stop):
        point = guess[i] + expected_error(drift, i) * n.spread[i]
        put(lanes, z, i, pick((point > n.low[i]) & (point < n.high[i]), point, guess[i]))


cdef inline loop note_errors(
    const Noise* n, Lanes lanes, Drift* drift, const double* guess, const double* low,
    const double* high, const double* z,
) noexcept nogil:
    cdef double error
    cdef bint is_free
    cdef int i
    for i in range(lanes.start, lanes.stop):
        error = (z[i] - guess[i]) / n.spread[i]
        is_free = (z[i] > low[i]) & (z[i] < high[i]) & (fabs(error) < 10)
        note_error(drift, lanes, i, pick(is_free, error, drift.error[i]), is_free)


cdef inline void settle_ties(
    const Noise* n, Lanes lanes, const Splits* level, const double* low, const double* high,
    double* z, Tails* t,
) noexcept nogil:
    """A root stands if the cdf reaches the level just above it, and not just below. Otherwise it
    may lie in a gap, or at the wrong end of one."""
    cdef Row beside, stands
    cdef bint is_reached
    cdef int i, side
    fill_row(stands, 1)
    for side in range(2):
        for i in range(lanes.start, lanes.stop):
            beside[i] = z[i] + (2 * side - 1) * ROOT_WIDTH * n.spread[i]
        tails_at(n, lanes, beside, t)
        for i in range(lanes.start, lanes.stop):
            is_reached = reaches(Split(t.cdf[i], t.sf[i]), Split(level.below[i], level.above[i]))
            stands[i] = pick(is_reached == side, stands[i], 0)
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and not stands[i]:
            z[i] = clamp(quantile(n, i, level.below[i], level.above[i]), low[i], high[i])
    tails_at(n, lanes, z, t)


cdef inline void move_to_own_quantiles(
    const Noise* n, Lanes lanes, const Splits* level, const double* low, const double* high,
    double* z, Tails* t,
) noexcept nogil:
    """By the family's `quantiles`, whose tails stand unless it gave up or the range binds."""
    cdef Row found, moved
    cdef double point
    cdef int i
    n.family.quantiles(n, lanes, level, found, t)
    for i in range(lanes.start, lanes.stop):
        moved[i] = 0
        if not lanes.live[i]:
            continue
        point = found[i] if found[i] == found[i] else quantile(n, i, level.below[i], level.above[i])
        z[i] = clamp(point, low[i], high[i])
        moved[i] = z[i] != found[i]
    if any_set(lanes, moved):
        tails_at(n, among(lanes, moved), z, t)


cdef inline void move_to_quantiles(
    const Noise* n, Lanes lanes, const Splits* level, const double* low, const double* high,
    bint minds_ties, Drift* drift, double* z, Tails* t,
) noexcept nogil:
    """Put z at the quantiles, or at the nearer end of [low, high], and t at the tails there.

    Unless the caller minds ties, any point of a gap at the level will do. A caller that comes
    back at each price may give a drift.
    """
    cdef Target target = Target(level, t)
    cdef Equation equation
    cdef Row guess, usual, other
    cdef double least = 1e-16 if n.family.guess_is_exact else 1e-5
    cdef int i
    if n.family.quantiles != NULL:
        move_to_own_quantiles(n, lanes, level, low, high, z, t)
        return
    minds_ties = minds_ties and n.family.may_have_gaps
    if n.family.quantile != NULL and (n.family.guess == NULL or minds_ties):
        least = INFINITY
    else:
        guess_quantiles(n, lanes, level, guess)
    for i in range(lanes.start, lanes.stop):
        usual[i] = pick(
            (at_most(level.below[i], level.above[i]) > least) & (n.atoms[i] == 0), lanes.live[i], 0
        )
        other[i] = lanes.live[i] - usual[i]
    cdef Lanes slow = among(lanes, other), quick = among(lanes, usual)
    for i in range(slow.start, slow.stop):
        if other[i]:
            guess[i] = quantile(n, i, level.below[i], level.above[i])
    for i in range(lanes.start, lanes.stop):
        put(lanes, z, i, clamp(guess[i], low[i], high[i]))
    if n.family.guess_is_exact or is_empty(quick):
        tails_at(n, lanes, z, t)
        return
    if not is_empty(slow):
        tails_at(n, slow, z, t)
    open_equation(&equation, level_residuals, &target)
    for i in range(quick.start, quick.stop):
        equation.low[i], equation.high[i] = low[i], high[i]
    if drift != NULL:
        correct_guesses(n, quick, drift, guess, z)
    solve_equation(n, quick, &equation, z, t)
    if minds_ties:
        settle_ties(n, quick, level, low, high, z, t)
    if drift != NULL:
        note_errors(n, quick, drift, guess, low, high, z)


cdef inline double inverse_loss(const Noise* n, int i, double target) noexcept nogil:
    """The least z with E (X - z)+ = target."""
    cdef double z = n.mean[i] - target, low = z, high = n.high[i], trial
    cdef Tail t
    cdef int j
    if not 0 < target < INFINITY:
        return high if target == 0 else -INFINITY if target > 0 else NAN
    for j in range(120):
        t = tail_at(n, i, z)
        if t.shortage > target:
            low = z
        else:
            high = z
        trial = z + log(t.shortage / target) * t.shortage / t.sf
        if fabs(t.shortage - target) <= 1e-14 * target or trial == z:
            return trial
        if j > 40 or not low < trial < high:
            trial = 0.5 * (low + high) if j < 40 and finite(high) else median_double(low, high)
        if not low < trial < high:
            break
        z = trial
    return z
