# The level of a series: a random walk, plus a swing that fades, seen through noise.
#
# All variances are in units of the series' own scale. Both the noise and the walk may have a
# variance of their own in each period, which is how outliers, sold-out periods, counts and lasting
# shifts are all dealt with. The first level is unknown.

from libc.math cimport log, pow, sqrt

cdef enum:
    MAX_GRID = 32  # kinds of dynamics that are compared at once


cdef struct Dynamics:
    double swing  # its variance
    double walk   # what each period adds to the level's


cdef struct Spread:  # the covariance of the level and the swing
    double level, both, swing


cdef struct Period:
    double gap, decay    # periods since the last one, and what they leave of the swing
    double usual, noise  # the variance of the noise: as the model has it, and as it is weighed
    double shift         # more variance for the level on the way here
    double credit        # how much the period tells of the scale, from 0 to 1
    # From the filter:
    double to_level, to_swing, precision
    double residual      # what the columns leave of the response
    double surprise      # what the earlier periods leave of that
    # From the smoother, given every other period:
    double error, doubt  # of the signal here, and its variance
    double jump, jump_doubt  # of the level on the way here, and its variance


cdef inline double decay_over(double gap) noexcept nogil:
    return 0.8 if gap == 1 else pow(0.8, gap)


cdef inline Spread unknown_start(Dynamics d) noexcept nogil:
    return Spread(1e5, 0, d.swing)


cdef inline Spread moved(Spread p, Dynamics d, const Period* t) noexcept nogil:
    return Spread(
        p.level + d.walk * t.gap + t.shift, t.decay * p.both,
        d.swing + t.decay * t.decay * (p.swing - d.swing),
    )


cdef inline double variance_seen(Spread p, double noise) noexcept nogil:
    return p.level + 2 * p.both + p.swing + noise


cdef inline Spread informed(Spread p, double precision) noexcept nogil:
    cdef double level = p.level + p.both, swing = p.both + p.swing
    return Spread(
        p.level - level * level * precision, p.both - level * swing * precision,
        p.swing - swing * swing * precision,
    )


cdef inline Spread find_gains(Period* periods, Py_ssize_t n, Dynamics d) noexcept nogil:
    """The Kalman filter, as far as it does not depend on the data. Returns the last spread."""
    cdef Spread p = unknown_start(d)
    cdef Period* t
    cdef Py_ssize_t j
    for j in range(n):
        t = periods + j
        p = moved(p, d, t)
        t.precision = 1 / variance_seen(p, t.noise)
        t.to_level, t.to_swing = (p.level + p.both) * t.precision, (p.both + p.swing) * t.precision
        p = informed(p, t.precision)
    return p


cdef inline void whiten(
    const Period* periods, Py_ssize_t n, const double* rows, int width, double* white,
    double* level, double* swing,
) noexcept nogil:
    """Each column's standardised surprises, and its last level and swing."""
    cdef double root, decay, to_level, to_swing, surprise
    cdef Py_ssize_t j
    cdef int k
    for k in range(width):
        level[k] = swing[k] = 0
    for j in range(n):
        root, decay = sqrt(periods[j].precision), periods[j].decay
        to_level, to_swing = periods[j].to_level, periods[j].to_swing
        for k in range(width):
            surprise = rows[k] - level[k] - decay * swing[k]
            level[k] += to_level * surprise
            swing[k] = decay * swing[k] + to_swing * surprise
            white[k] = root * surprise
        rows, white = rows + width, white + width


cdef inline void smooth(Period* periods, Py_ssize_t n) noexcept nogil:
    """De Jong's disturbance smoother, on the surprises."""
    cdef double level = 0, swing = 0, score, information, on_level, on_swing
    cdef Spread known = Spread(0, 0, 0)
    cdef Period* t
    cdef Py_ssize_t j
    for j in range(n - 1, -1, -1):
        t = periods + j
        on_level = known.level * t.to_level + known.both * t.to_swing
        on_swing = known.both * t.to_level + known.swing * t.to_swing
        score = t.surprise * t.precision - t.to_level * level - t.to_swing * swing
        information = t.precision + t.to_level * on_level + t.to_swing * on_swing
        level, swing = level + score, swing + score
        known = Spread(
            known.level + information - 2 * on_level,
            known.both + information - on_level - on_swing,
            known.swing + information - 2 * on_swing,
        )
        t.error, t.doubt = score / information, max(1 / information - t.noise, 0.0)
        t.jump, t.jump_doubt = level / known.level, 1 / known.level - t.shift
        swing, known.both = t.decay * swing, t.decay * known.both
        known.swing = t.decay * t.decay * known.swing


cdef inline void compare_dynamics(
    const Period* periods, Py_ssize_t n, const Dynamics* grid, int count, double* likelihood
) noexcept nogil:
    """The log likelihood of the residuals under each kind, at the scale that suits it best."""
    cdef double state[7][MAX_GRID]  # level, swing, their spread, squares, product of precisions
    cdef double precision, surprise, credit = 1e-9
    cdef Period t
    cdef Spread p
    cdef Py_ssize_t j
    cdef int g
    for g in range(count):
        p = unknown_start(grid[g])
        state[2][g], state[3][g], state[4][g] = p.level, p.both, p.swing
        state[0][g] = state[1][g] = likelihood[g] = 0
        state[5][g], state[6][g] = 1e-30, 1
    for j in range(n):
        t = periods[j]
        credit += t.credit if j else 0
        for g in range(count):
            p = moved(Spread(state[2][g], state[3][g], state[4][g]), grid[g], &t)
            precision = 1 / variance_seen(p, t.noise)
            surprise = t.residual - state[0][g] - t.decay * state[1][g]
            state[0][g] += (p.level + p.both) * precision * surprise
            state[1][g] = t.decay * state[1][g] + (p.both + p.swing) * precision * surprise
            p = informed(p, precision)
            state[2][g], state[3][g], state[4][g] = p.level, p.both, p.swing
            state[5][g] += t.credit * surprise * surprise * precision
            state[6][g] *= precision
        for g in range(count if j % 32 == 31 or j == n - 1 else 0):
            likelihood[g] += 0.5 * log(state[6][g] + 1e-300)
            state[6][g] = 1
    for g in range(count):
        likelihood[g] -= 0.5 * (n - 1) * log(state[5][g] / credit)
