"""Fit many series under one prior, and forecast them. estimation/models/pooled/ lays them out."""

cimport cython
from libc.math cimport NAN, exp, log, sqrt
from libc.stdlib cimport calloc, free

from .level cimport MAX_GRID, Dynamics, Period, decay_over
from .linear_algebra cimport dot
from .peaks cimport Years, find_peaks, subtract_running_median
from .series cimport Pool, Series, absorb, finish_series, left_of, regress, start_series
from .shrinkage cimport Slopes, add_doubt, quadratic_form, shrink, widen

cdef enum:  # the figures of a forecast
    CENTRE
    VARIANCE
    SLOPE
    SLOPE_VARIANCE
    COVARIANCE
    SCALE
    RECENT
    USUAL
    RIVAL_SLOPE
    RIVAL_SLOPE_VARIANCE
    FIGURES


cdef struct Work:
    Series series
    Py_ssize_t start, rows
    double* spare  # three numbers for each row, and then one row
    int* links     # three for each row


cdef double open_work(Work* w, Py_ssize_t most, int width) noexcept nogil:
    """Returns 0 without the memory."""
    cdef Series* s = &w.series
    s.rows = <double*>calloc(most * (2 * width + 5) + width * (2 * width + 5), sizeof(double))
    s.periods, w.links = <Period*>calloc(most, sizeof(Period)), <int*>calloc(3 * most, sizeof(int))
    if s.rows == NULL or s.periods == NULL or w.links == NULL:
        return 0
    s.width, s.slopes.count, s.white = width, width - 1, s.rows + most * width
    s.observed = s.white + most * width
    s.fitted, s.gram = s.observed + most, s.observed + 2 * most
    s.slopes.covariance, s.level = s.gram + width * width, s.gram + 2 * width * width
    s.swing, s.slopes.allowed = s.level + width, s.level + 2 * width
    s.slopes.value, w.spare = s.level + 3 * width, s.level + 4 * width
    return 1


cdef double surprise_at(const Series* s, Py_ssize_t t) noexcept nogil:
    """In deviations, as if the period had not been known for an outlier or a shift."""
    cdef const Period* p = s.periods + t
    if t < 2 or p.credit < 1:
        return NAN
    return p.surprise / sqrt(s.scale * (1 / p.precision - p.noise + p.usual - p.shift))


cdef double standard_error(const Series* s, Py_ssize_t t) noexcept nogil:
    """Of a period's response about what the other periods suggest."""
    return sqrt(s.scale * (s.periods[t].doubt + s.periods[t].usual))


cdef double remember(double recent, double surprise) noexcept nogil:
    return (
        recent + 0.1 * (min(surprise * surprise, 9.0) - recent) if surprise == surprise else recent
    )


cdef double reversion(const Series* s, double ahead) noexcept nogil:
    """Many shifts do not last. So far ahead, the level gives way to its mean as far back."""
    cdef double back = 0, total = 0
    cdef Py_ssize_t t = s.n
    cdef const Period* p
    while t and back < ahead and ahead > 1:
        t -= 1
        p = s.periods + t
        total += left_of(s, s.rows + t * s.width) - p.error * p.noise / (p.doubt + p.noise)
        back += p.gap
    return (1 - decay_over(ahead - 1)) * (total / (s.n - t) - left_of(s, s.level)) if t < s.n else 0


cdef void forecast(
    const Work* w, const Pool* pool, Py_ssize_t first, Py_ssize_t stop, double* out
) noexcept nogil:
    """The sum of some later rows. A log's mean and variance stand for it, or a count's log mean."""
    cdef const Series* s = &w.series
    cdef int width = s.width, k
    cdef double* share = w.spare
    cdef double* mixed = w.spare + 3 * w.rows
    cdef double ahead = 0, total = 0, level = 0, swing = 0, own = 0, latent = 0, gap, decay
    cdef double figures[FIGURES]
    cdef Py_ssize_t t
    for t in range(first, stop):
        share[t] = 1
        if stop - first > 1:
            forecast(w, pool, t, t + 1, figures)
            share[t] = exp(figures[CENTRE] + (0 if pool.counts else 0.5 * figures[VARIANCE]))
        total += share[t]
    for k in range(width):
        mixed[k] = 0
    for t in range(s.n, first):
        ahead += s.periods[t].gap
    for t in range(stop - 1, first - 1, -1):
        gap = s.periods[t].gap + (ahead if t == first else 0)
        share[t], decay = share[t] / total, decay_over(gap)
        level, swing = level + share[t], swing + share[t]
        own += share[t] * share[t]
        latent += s.dynamics.walk * gap * level * level
        latent += s.dynamics.swing * (1 - decay * decay) * swing * swing
        swing *= decay
        for k in range(width - 1):
            mixed[k] += share[t] * s.rows[t * width + k]
    for k in range(width):
        mixed[k] -= s.level[k] + swing * s.swing[k]
    latent += s.spread.level + swing * (2 * s.spread.both + swing * s.spread.swing)
    out[VARIANCE] = s.scale * (latent + own * (not pool.counts)) + quadratic_form(&s.slopes, mixed)
    out[CENTRE] = s.centre - left_of(s, mixed) + reversion(s, ahead + s.periods[first].gap)
    if stop - first > 1:
        out[CENTRE] = log(total) - (0 if pool.counts else 0.5 * out[VARIANCE])
    # A price that is held through several rows is also the last price of all but the first.
    gap = 1 - share[first]
    out[COVARIANCE] = dot(s.slopes.covariance, mixed, width - 1)
    out[COVARIANCE] += gap * dot(s.slopes.covariance + width - 1, mixed, width - 1)
    for k in range(width - 1):
        mixed[k] = 1 if k == 0 else gap if k == 1 else 0
    out[SLOPE] = dot(mixed, s.slopes.value, 2)
    out[SLOPE_VARIANCE] = quadratic_form(&s.slopes, mixed)
    out[SCALE], out[USUAL] = s.scale, s.centre


@cython.final
cdef class Fitter:
    """Several threads may run ranges of the items that do not overlap."""

    cdef const long long[::1] starts, stops, ends
    cdef const double[::1] price, units, weights, scales, mean, spread, widest, doubt
    cdef const double[:, ::1] covariates, rivals, times
    cdef const unsigned char[::1] sold_out
    cdef const int[::1] time, slots
    cdef int per_year, width, steady
    cdef bint has_trend
    cdef Pool pool

    def __init__(self, panel, design, prior):
        cdef int g
        self.starts, self.stops, self.ends = panel.starts, panel.stops, panel.ends
        self.price, self.units, self.time = panel.price, panel.units, panel.time
        self.covariates, self.rivals = panel.covariates, panel.rivals
        self.sold_out, self.weights = panel.sold_out.view("B"), panel.weights
        self.scales, self.times, self.slots = design.scales, design.times, design.slots
        self.per_year = design.per_year
        self.mean, self.spread, self.widest = prior.mean, prior.spread, design.widest
        self.has_trend, self.doubt = design.has_trend, prior.doubt
        self.steady = (
            2 + 2 * self.covariates.shape[0] + self.rivals.shape[0] + design.weekly_columns
        )
        self.width = self.mean.shape[0] + 1
        self.pool.counts, self.pool.kinds = prior.counts, len(prior.grid)
        self.pool.log_scale, self.pool.log_scale_spread = prior.log_scale, prior.log_scale_spread
        g = 2 + 2 * self.covariates.shape[0] + self.rivals.shape[0] + self.times.shape[1] - 1
        if self.pool.kinds > MAX_GRID or self.width != g + 2 * (self.per_year > 0) + 1:
            raise ValueError("the prior does not match the design")
        for g in range(self.pool.kinds):
            self.pool.grid[g] = Dynamics(prior.grid[g][0], prior.grid[g][1])
            self.pool.log_weights[g] = log(prior.weights[g])

    cdef void lay_columns(self, Work* w) noexcept nogil:
        """Each starts from its last known value. Those that follow the clock are not centred."""
        cdef Series* s = &w.series
        cdef int extra = self.covariates.shape[0], own = 2 + 2 * extra + self.rivals.shape[0], k
        cdef Py_ssize_t last = w.start + s.n - 1, t, row
        cdef const double* times
        cdef double* x
        cdef double price = 1, log_price = 0, clock = 0
        for t in range(w.rows):
            row, x = w.start + t, s.rows + t * s.width
            if t == 0 or self.price[row] != price:
                price = self.price[row]
                log_price = log(price / self.price[last])
            x[0] = log_price
            x[1] = x[-s.width] if t else x[0]
            for k in range(extra):
                x[2 + k] = (self.covariates[k, row] - self.covariates[k, last]) / self.scales[k]
                x[2 + extra + k] = x[2 + k - s.width] if t else x[2 + k]
            for k in range(self.rivals.shape[0]):
                x[2 + 2 * extra + k] = self.rivals[k, row] / (self.scales[k - 1] if k else 1)
            times = &self.times[self.time[row], 0]
            for k in range(own, s.width):
                x[k] = times[k - own + 1] if k - own + 1 < self.times.shape[1] else 0
            s.periods[t].gap = max(times[0] - clock, 0.0) if t else 1
            s.periods[t].decay, clock = decay_over(s.periods[t].gap), times[0]
        # A trend fades, and never adds more than it does in half a year.
        for t in range(s.n, w.rows if self.has_trend else 0):
            x, clock = s.rows + t * s.width + self.steady, s.rows[(s.n - 1) * s.width + self.steady]
            x[0] = clock + 0.5 * (1 - exp(2 * (clock - x[0])))

    cdef bint lay_response(self, Work* w) noexcept nogil:
        """Returns whether anything was sold. Only counts may be zero."""
        cdef Series* s = &w.series
        cdef const double* units = &self.units[w.start]
        cdef double total = 0
        cdef Py_ssize_t t
        for t in range(s.n):
            s.observed[t] = units[t] if self.pool.counts else log(units[t])
            total += s.observed[t]
        s.centre = log(total / s.n) if self.pool.counts else total / s.n
        for t in range(0 if self.pool.counts else s.n):
            s.observed[t] -= s.centre
        s.sold_out = &self.sold_out[w.start] if self.sold_out.shape[0] else NULL
        return total > 0 or not self.pool.counts

    cdef bint add_peaks(self, Work* w) noexcept nogil:
        cdef Series* s = &w.series
        cdef Years y = Years(
            s.n, w.rows, w.links, w.spare + s.n, w.spare, self.pool.counts, w.links + w.rows,
            w.links + 2 * w.rows,
        )
        cdef Py_ssize_t t
        cdef double span = (
            self.times[self.time[w.start + w.rows - 1], 0] - self.times[self.time[w.start], 0]
        )
        if not self.per_year or s.n < 8 or span < 0.98 * self.per_year:
            return False
        for t in range(w.rows):
            w.links[t] = self.slots[self.time[w.start + t]]
        for t in range(s.n):
            w.spare[t] = log(s.observed[t] + 0.5) if self.pool.counts else s.observed[t]
            w.spare[t] -= dot(s.rows + t * s.width, s.slopes.value, self.steady)
        subtract_running_median(
            w.spare, s.n, max(self.per_year // 6, 2), w.spare + 2 * s.n, w.spare + s.n
        )
        return find_peaks(&y, s.rows + s.width - 3, s.width)

    cdef bint fit(self, Work* w, Py_ssize_t item) noexcept nogil:
        cdef Series* s = &w.series
        w.start, s.n = self.starts[item], self.stops[item] - self.starts[item]
        w.rows = self.ends[item] - w.start
        s.slopes.mean, s.slopes.spread = &self.mean[0], &self.spread[0]
        s.slopes.widest = &self.widest[0]
        if s.n == 0 or not self.lay_response(w):
            return False
        self.lay_columns(w)
        start_series(s, &self.pool)
        if not regress(s, &self.pool) or (self.add_peaks(w) and not regress(s, &self.pool)):
            return False
        return finish_series(s, &self.pool)

    cdef int prepare(self, Work* w, Py_ssize_t first, Py_ssize_t last) except -1:
        cdef Py_ssize_t most = 1, item
        for item in range(first, last):
            most = max(most, self.ends[item] - self.starts[item])
        if not open_work(w, most, self.width):
            release(w)
            raise MemoryError
        return 0

    def forecast(
        self, const long long[::1] places, bint summed, double[:, ::1] out,
        Py_ssize_t first, Py_ssize_t last,
    ):
        """Write each item's forecasts from its place on: one for each later row, or their sum's.

        If the rows have weights, each later one is learnt from once it has been forecast.
        """
        cdef Py_ssize_t item, t, known
        cdef int rival = 2 + 2 * self.covariates.shape[0]  # the column of the rivals' price
        cdef double recent, error, weight
        cdef double* figures
        cdef Work w
        if out.shape[1] != FIGURES:
            raise ValueError("the output does not match the figures")
        self.prepare(&w, first, last)
        with nogil:
            for item in range(first, last):
                if self.ends[item] == self.stops[item] or not self.fit(&w, item):
                    continue
                add_doubt(&w.series.slopes, &self.doubt[0], w.series.gram)
                recent = 1
                for t in range(w.series.n):
                    recent = remember(recent, surprise_at(&w.series, t))
                known = w.series.n
                for t in range(known, known + 1 if summed else w.rows):
                    figures = &out[places[item] + t - known, 0]
                    forecast(&w, &self.pool, t, w.rows if summed else t + 1, figures)
                    figures[RECENT] = recent
                    figures[RIVAL_SLOPE] = figures[RIVAL_SLOPE_VARIANCE] = 0
                    if self.rivals.shape[0]:
                        figures[RIVAL_SLOPE] = w.series.slopes.value[rival]
                        figures[RIVAL_SLOPE_VARIANCE] = (
                            w.series.slopes.covariance[rival * self.width]
                        )
                    if self.weights.shape[0]:
                        weight = self.weights[w.start + t]
                        absorb(&w.series, &self.pool, self.units[w.start + t], weight)
                        error = w.series.periods[t].error / standard_error(&w.series, t)
                        recent = remember(recent, error) if weight else recent
        release(&w)

    def judge(self, double[::1] errors, double[::1] deviations, Py_ssize_t first, Py_ssize_t last):
        """Each known row's error given the item's other rows, and that error's deviation."""
        cdef Py_ssize_t item, t
        cdef Work w
        self.prepare(&w, first, last)
        with nogil:
            for item in range(first, last):
                if self.fit(&w, item):
                    for t in range(w.series.n):
                        errors[w.start + t] = w.series.periods[t].error
                        deviations[w.start + t] = standard_error(&w.series, t)
        release(&w)

    def study(self, evidence, Py_ssize_t first, Py_ssize_t last):
        """Fill in what each item, and each of its known rows, has to say of the prior."""
        cdef double[:, :, ::1] grams = evidence.grams
        cdef double[:, ::1] likelihoods = evidence.likelihoods
        cdef double[::1] log_scales = evidence.log_scales, precisions = evidence.precisions
        cdef double[::1] surprises = evidence.surprises, recents = evidence.recents
        cdef double[::1] heights = evidence.heights
        cdef Py_ssize_t item, t, row
        cdef double recent, leverage
        cdef Work w
        cdef Series* s = &w.series
        self.prepare(&w, first, last)
        with nogil:
            for item in range(first, last):
                if not self.fit(&w, item):
                    continue
                for t in range(self.width * self.width):
                    (&grams[item, 0, 0])[t] = s.gram[t] / s.scale
                for t in range(self.pool.kinds):
                    likelihoods[item, t] = s.likelihood[t]
                log_scales[item], precisions[item], recent = s.own_log_scale, s.own_precision, 1
                for t in range(s.n):
                    row = w.start + t
                    leverage = min(quadratic_form(&s.slopes, s.white + t * s.width) / s.scale, 0.9)
                    surprises[row], recents[row] = surprise_at(s, t) / sqrt(1 - leverage), recent
                    heights[row] = s.rows[(t + 1) * s.width - 1] - s.periods[t].surprise
                    recent = remember(recent, surprise_at(s, t))
        release(&w)


cdef void release(Work* w) noexcept nogil:
    free(w.series.rows)
    free(w.series.periods)
    free(w.links)


def pool_slopes(
    const double[:, :, ::1] grams, const double[::1] mean, const double[::1] spread,
    const double[::1] widest, double[:, ::1] allowed, double[:, ::1] values,
    double[:, :, ::1] covariances,
):
    """Each item's posterior, from its cross products. `allowed` is then widened for the next."""
    cdef Py_ssize_t item
    cdef Slopes s
    s.count, s.mean, s.spread, s.widest = mean.shape[0], &mean[0], &spread[0], &widest[0]
    with nogil:
        for item in range(grams.shape[0]):
            s.allowed, s.value = &allowed[item, 0], &values[item, 0]
            s.covariance = &covariances[item, 0, 0]
            shrink(&s, &grams[item, 0, 0], 1)
            if widen(&s):
                shrink(&s, &grams[item, 0, 0], 1)
