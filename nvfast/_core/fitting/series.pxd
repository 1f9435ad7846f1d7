# Fit one series: log demand is its columns times their slopes, plus a moving level, plus noise.
#
# Each pass is a Gaussian fit. Between passes, the smoother shows which periods need another weight:
# outliers, lasting shifts, sold-out periods and, for counts, all of them.

from libc.math cimport erfc, exp, log, sqrt

from .level cimport (
    MAX_GRID,
    Dynamics,
    Period,
    Spread,
    compare_dynamics,
    find_gains,
    informed,
    moved,
    smooth,
    variance_seen,
    whiten,
)
from .linear_algebra cimport dot
from .shrinkage cimport Slopes, cross_products, shrink, widen

cdef enum:
    MAX_PASSES = 10


cdef struct Pool:  # what the file says of an item
    bint counts
    Dynamics grid[MAX_GRID]
    double log_weights[MAX_GRID]
    int kinds
    double log_scale, log_scale_spread


cdef struct Series:
    Py_ssize_t n      # known periods
    int width         # columns, and then the response
    double* rows
    double* white
    double* observed  # the log of the sales, or counts, less `centre` if it is a log
    double* fitted    # the log of a count's mean, less `centre`
    const unsigned char* sold_out  # or NULL
    Period* periods
    double centre
    double reach      # scales the grid of dynamics
    # The fit:
    Slopes slopes
    Dynamics dynamics
    double scale      # the variance that is the unit of the others
    double own_log_scale, own_precision  # from this series alone
    double likelihood[MAX_GRID]
    double* gram
    double* level
    double* swing
    Spread spread


cdef inline void weigh_dynamics(Series* s, const Pool* pool) noexcept nogil:
    """The mean of each deviation over the grid, given the likelihood."""
    cdef double top = -1e300, total = 0, swing = 0, walk = 0, weight
    cdef int g
    for g in range(pool.kinds):
        top = max(top, s.likelihood[g] + pool.log_weights[g])
    for g in range(pool.kinds):
        weight = exp(s.likelihood[g] + pool.log_weights[g] - top)
        total += weight
        swing += weight * sqrt(pool.grid[g].swing)
        walk += weight * sqrt(pool.grid[g].walk)
    s.dynamics = Dynamics(s.reach * (swing / total) ** 2, s.reach * (walk / total) ** 2)


cdef inline void choose_dynamics(Series* s, const Pool* pool) noexcept nogil:
    cdef Dynamics grid[MAX_GRID]
    cdef Py_ssize_t t
    cdef int g
    for t in range(s.n):
        s.periods[t].residual = left_of(s, s.rows + t * s.width)
    for g in range(pool.kinds):
        grid[g] = Dynamics(s.reach * pool.grid[g].swing, s.reach * pool.grid[g].walk)
    compare_dynamics(s.periods, s.n, grid, pool.kinds, s.likelihood)
    weigh_dynamics(s, pool)


cdef inline double left_of(const Series* s, const double* row) noexcept nogil:
    return row[s.width - 1] - dot(row, s.slopes.value, s.width - 1)


cdef inline double log_of_unit(const Series* s, const Pool* pool) noexcept nogil:
    """Items are compared by their dispersion, or by roughly the variance of a surprise."""
    return 0 if pool.counts else log(1 + 0.5 * s.dynamics.swing + sqrt(s.dynamics.walk))


cdef inline bint regress(Series* s, const Pool* pool) noexcept nogil:
    """The slopes and the scale under the current weights. False if they overflow."""
    cdef double unit = log_of_unit(s, pool), squares, freedom, left, before
    cdef double noisiness = 2 + exp(-s.centre) if pool.counts else 2
    cdef bint widened
    cdef Py_ssize_t t
    cdef int _
    s.spread = find_gains(s.periods, s.n, s.dynamics)
    whiten(s.periods, s.n, s.rows, s.width, s.white, s.level, s.swing)
    cross_products(s.white, s.n, s.width, s.gram)
    for _ in range(6):
        before, squares = s.scale, 0
        freedom = -shrink(&s.slopes, s.gram, 1 / s.scale)
        if freedom != freedom:
            return False
        for t in range(s.n):
            left = s.periods[t].surprise = left_of(s, s.white + t * s.width)
            squares += s.periods[t].credit * left * left
            freedom += s.periods[t].credit if t else 0
        freedom = max(freedom, 1e-3)
        s.own_precision = freedom * freedom / (noisiness * (freedom + 1))
        s.own_log_scale = log(squares / freedom + 1e-12) + unit + min(1 / freedom, 1.3)
        s.scale = exp(
            (s.own_precision * s.own_log_scale + pool.log_scale / pool.log_scale_spread)
            / (s.own_precision + 1 / pool.log_scale_spread) - unit
        )
        s.scale = max(s.scale, 1.0) if pool.counts else s.scale
        widened = widen(&s.slopes)
        if not widened and 0.7 < s.scale / before < 1.4:
            break
    for t in range(s.n):
        s.periods[t].surprise /= sqrt(s.periods[t].precision)
    smooth(s.periods, s.n)
    return True


cdef inline double oddness(const Series* s, const Pool* pool, Py_ssize_t t) noexcept nogil:
    """A period's squared error, in units of the most that is no outlier."""
    cdef const Period* p = s.periods + t
    cdef double error = p.error
    if s.sold_out != NULL and s.sold_out[t]:
        return 0
    if pool.counts:  # on the scale of square roots, where a count is nearly normal
        error = 2 * (sqrt(max(1 + error, 0.0)) - 1) * (2.5 / 4)
    return error * error / (6.25 * s.scale * (p.doubt + p.usual))


cdef inline bint find_shift(Series* s, const Pool* pool) noexcept nogil:
    """Free the level at the clearest jump, if it has lasted and no one period explains it."""
    cdef double clearest = 4.5 * 4.5, clarity
    cdef Py_ssize_t t, j, place = 0
    for t in range(2, s.n - 1):
        clarity = s.periods[t].jump ** 2 / (s.scale * s.periods[t].jump_doubt)
        if clarity > clearest and s.periods[t].shift == 0:
            for j in range(t - 2, t + 2):
                if s.periods[j].error ** 2 > clarity * s.scale * (
                    s.periods[j].doubt + s.periods[j].noise
                ):
                    break
            else:
                clearest, place = clarity, t
    if place:
        s.periods[place].shift = (
            min(s.periods[place].jump ** 2, 4.0 if pool.counts else 100) / s.scale
        )
    return place != 0


cdef inline void censor(Series* s, Py_ssize_t t, double expected, double least) noexcept nogil:
    """The response and its noise that tell as much as "at least this" does."""
    cdef Period* p = s.periods + t
    cdef double variance = p.doubt + p.usual, root = sqrt(s.scale * variance)
    cdef double score = max((least - expected) / root, -5.0)
    cdef double hazard = score + 1 / score if score > 25 else (
        0.7978845608028654 * exp(-0.5 * score * score) / erfc(0.7071067811865476 * score)
    )
    p.credit = min(hazard * (hazard - score), 1.0)
    p.noise = variance / p.credit - p.doubt
    s.rows[(t + 1) * s.width - 1] = expected + root * hazard / p.credit


cdef inline void linearise(Series* s, Py_ssize_t t, double fitted, double count) noexcept nogil:
    """A Poisson count as a Gaussian response on the log scale, near a fitted value."""
    s.fitted[t], s.periods[t].usual = fitted, exp(-fitted - s.centre)
    s.rows[(t + 1) * s.width - 1] = fitted + count * s.periods[t].usual - 1


cdef inline bint reweigh(Series* s, const Pool* pool, bint outliers) noexcept nogil:
    """Returns whether the next pass could differ much."""
    cdef double response, expected, excess, step, noise, before, change = 0
    cdef bint sold_out
    cdef Period* p
    cdef Py_ssize_t t
    for t in range(s.n):
        p, response = s.periods + t, s.rows[(t + 1) * s.width - 1]
        expected, noise, before = response - p.error, p.noise, response
        sold_out = s.sold_out != NULL and s.sold_out[t]
        excess = max(oddness(s, pool, t) - 1, 0.0) if outliers else 0
        response = s.observed[t]
        if pool.counts:
            step = expected + p.error * p.doubt / (p.doubt + p.noise) - s.fitted[t]
            step = min(max(s.fitted[t] + max(min(step, 1.5), -1.5), -6.0), 12.0) - s.fitted[t]
            linearise(s, t, s.fitted[t] + step, response - 0.5 * sold_out)
            response = s.rows[(t + 1) * s.width - 1]
            change += step * step / (p.usual * s.scale)
        p.noise = p.usual + excess * (p.doubt + p.usual)
        if sold_out:
            censor(s, t, expected, response)
            change += (s.rows[(t + 1) * s.width - 1] - before) ** 2 / (
                s.scale * max(p.noise, noise)
            )
        if not pool.counts and not 0.5 < p.noise / noise < 2:
            change += p.usual / min(p.noise, noise)
    return change > 0.3


cdef inline void start_series(Series* s, const Pool* pool) noexcept nogil:
    cdef Py_ssize_t t
    cdef int k
    for t in range(s.n):
        s.periods[t].usual, s.periods[t].shift, s.periods[t].credit = 1, 0, 1
        s.rows[(t + 1) * s.width - 1] = s.observed[t]
        if pool.counts:
            linearise(s, t, log(0.75 + 0.25 * s.observed[t] * exp(-s.centre)), s.observed[t])
        s.periods[t].noise = s.periods[t].usual
    for k in range(s.slopes.count):
        s.slopes.allowed[k] = s.slopes.spread[k]
    for k in range(pool.kinds):
        s.likelihood[k] = 0
    s.reach = min(exp(-s.centre), 0.25) if pool.counts else 1
    weigh_dynamics(s, pool)
    s.scale = exp(pool.log_scale - log_of_unit(s, pool))


cdef inline bint finish_series(Series* s, const Pool* pool) noexcept nogil:
    """Go on from the first fit. The dynamics are chosen once the shifts and outliers are known."""
    cdef bint chosen = False, shifted, moving
    cdef int passes
    for passes in range(MAX_PASSES):
        shifted = passes < MAX_PASSES - 3 and find_shift(s, pool)
        moving = reweigh(s, pool, not shifted) or shifted
        if chosen and not moving:
            break
        if not (chosen or shifted) and (passes >= 2 or not moving):
            choose_dynamics(s, pool)
            chosen = True
        if not regress(s, pool):
            return False
    return True


cdef inline void absorb(Series* s, const Pool* pool, double units, double weight) noexcept nogil:
    """Let the level follow the next row, by one step of the Kalman filter. The slopes stay."""
    cdef Py_ssize_t t = s.n
    cdef Period* p = s.periods + t
    cdef double* row = s.rows + t * s.width
    cdef double* response = row + s.width - 1
    cdef double expected, fitted, step
    cdef int k, _
    p.shift, p.credit, p.usual = 0, 1, 1
    s.spread = moved(s.spread, s.dynamics, p)
    for k in range(s.width):
        s.swing[k] *= p.decay
    expected = left_of(s, s.level) + left_of(s, s.swing) + dot(row, s.slopes.value, s.width - 1)
    p.doubt, fitted = variance_seen(s.spread, 0), expected
    response[0] = log(units) - s.centre if weight > 0 and not pool.counts else expected
    for _ in range(3 if weight > 0 and pool.counts else 0):
        linearise(s, t, fitted, units)
        step = expected + (response[0] - expected) * p.doubt / (p.doubt + p.usual) - fitted
        fitted += max(min(step, 1.5), -1.5)
    p.error = response[0] - expected
    p.noise = p.usual + max(oddness(s, pool, t) - 1, 0.0) * (p.doubt + p.usual)
    if weight > 0 and s.sold_out != NULL and s.sold_out[t]:
        censor(s, t, expected, response[0])
    p.noise /= max(weight, 1e-12)
    p.precision = 1 / variance_seen(s.spread, p.noise)
    for k in range(s.width):
        step = (row[k] - s.level[k] - s.swing[k]) * p.precision
        s.level[k] += (s.spread.level + s.spread.both) * step
        s.swing[k] += (s.spread.both + s.spread.swing) * step
    s.spread, s.n = informed(s.spread, p.precision), t + 1
