"""Fit both classic demand models to many series: least squares, or censored maximum likelihood."""

from libc.math cimport NAN, exp, fabs, log, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from .linear_algebra cimport MAX_COLUMNS, Basis, add_column, dot, invert_triangle, project_out
from .tobit cimport fit_tobit

cdef enum:  # the statistics of one fit, in the order of estimation/regression.py
    VARIANCE
    FREEDOM
    CENSORED
    DURBIN_WATSON
    BREUSCH_PAGAN
    BREUSCH_PAGAN_DF
    WHITE
    WHITE_DF
    PE
    STATISTICS

cdef enum:
    PRICE = 1        # column 0 is the constant; controls start at 2
    MAX_WHITE = 120  # regressors in White's test


cdef struct Model:
    Py_ssize_t n
    int columns
    double* design[MAX_COLUMNS]
    bint used[MAX_COLUMNS]
    double* y
    double* side      # 1 where demand is at least y, -1 where at most, 0 where it is y
    int censored
    Basis basis
    double* residual
    double* fitted
    int index[MAX_COLUMNS]  # the design column of each basis column
    double beta[MAX_COLUMNS]
    double inverse[MAX_COLUMNS][MAX_COLUMNS]  # the covariance of beta, over the variance
    double variance


cdef bint estimate(Model* m) noexcept nogil:
    """Fit the used columns. Those that earlier ones explain are dropped."""
    cdef double r[MAX_COLUMNS][MAX_COLUMNS]
    cdef double gamma[MAX_COLUMNS]
    cdef double spread[MAX_COLUMNS][MAX_COLUMNS]
    cdef double row[MAX_COLUMNS]
    cdef int i, j, t, k
    m.basis.count = 0
    for j in range(m.columns):
        if m.used[j]:
            m.index[m.basis.count] = j
            m.used[j] = add_column(&m.basis, m.design[j], r[m.basis.count])
    k = m.basis.count
    memcpy(m.residual, m.y, m.n * sizeof(double))
    project_out(&m.basis, m.residual, gamma)
    m.variance = dot(m.residual, m.residual, m.n) / (m.n - k) if m.n > k else 0
    if m.censored and not (
        m.n - m.censored > k and fit_tobit(&m.basis, m.y, m.side, gamma, &m.variance, spread)
    ):
        return False
    invert_triangle(r, k)  # r[j][i] is now entry (i, j) of the inverse
    for i in range(k):
        m.beta[i] = 0
        for j in range(k):
            m.beta[i] += r[j][i] * gamma[j] if j >= i else 0
            row[j] = r[j][i] if j >= i else 0
            if m.censored:
                row[j] = 0
                for t in range(i, k):
                    row[j] += r[t][i] * spread[t][j]
        for j in range(k):
            m.inverse[i][j] = 0
            for t in range(j, k):
                m.inverse[i][j] += row[t] * r[t][j]
    return True


cdef bint eliminate(Model* m, const double* critical) noexcept nogil:
    """Drop the least significant control until all are significant; return whether any went.

    Each drop updates the fit in place: exactly for least squares, to second order otherwise.
    """
    cdef int k = m.basis.count, left = k, worst, i, j
    cdef double least, ratio, limit
    while True:
        limit = critical[0] if m.censored else critical[m.n - left]
        worst, least = -1, limit * limit * m.variance
        for i in range(k):
            if m.index[i] > PRICE and m.used[m.index[i]]:
                ratio = m.beta[i] * m.beta[i] / m.inverse[i][i]
                if ratio <= least:
                    worst, least = i, ratio
        if worst < 0:
            return left < k
        m.used[m.index[worst]] = False
        if not m.censored:
            m.variance = (m.variance * (m.n - left) + least) / (m.n - left + 1)
        left -= 1
        for i in range(k):
            if m.used[m.index[i]]:
                ratio = m.inverse[i][worst] / m.inverse[worst][worst]
                m.beta[i] -= ratio * m.beta[worst]
                for j in range(k):
                    m.inverse[i][j] -= ratio * m.inverse[worst][j]


cdef bint fit_and_select(Model* m, const double* critical) noexcept nogil:
    """With NULL for the critical values every control is kept."""
    cdef int j
    if not estimate(m):  # too few uncensored periods may still do for price alone
        for j in range(PRICE + 1, m.columns):
            m.used[j] = False
        return estimate(m)
    return estimate(m) if critical != NULL and eliminate(m, critical) else True


cdef void store(const Model* m, double* beta, double* errors) noexcept nogil:
    cdef int i
    for i in range(m.basis.count):
        beta[m.index[i]] = m.beta[i]
        errors[m.index[i]] = sqrt(m.variance * m.inverse[i][i])


cdef bint fit_model(
    Model* m, const double* critical, bint two_stage, double* beta, double* errors
) noexcept nogil:
    cdef bint priced = m.used[PRICE]
    cdef double constant = 0
    cdef Py_ssize_t t
    cdef int j
    for t in range(m.n):
        m.fitted[t] = m.y[t]
    if two_stage:  # the controls alone, and then price on what they leave
        m.used[PRICE] = False
        if not fit_and_select(m, critical):
            return False
        store(m, beta, errors)
        constant = m.beta[0]
        for j in range(m.basis.count):
            m.used[m.index[j]] = j == 0
            for t in range(m.n):
                m.y[t] -= m.beta[j] * m.design[m.index[j]][t]
        m.used[PRICE] = priced
    if not fit_and_select(m, critical):
        return False
    store(m, beta, errors)
    beta[0] += constant
    for t in range(m.n):
        m.fitted[t] -= m.residual[t]
    return True


cdef void check_residuals(const Model* m, double* scratch, double* out) noexcept nogil:
    """Durbin-Watson, and n R^2 of the squared residuals on the regressors and their products."""
    cdef Py_ssize_t n = m.n, t
    cdef int k = m.basis.count, i, j
    cdef double* squares = scratch
    cdef double* product = scratch + n
    cdef Basis wider = Basis(scratch + 2 * n, n, k)
    cdef double loadings[MAX_WHITE + 1]
    cdef double total = 0, mean = dot(m.residual, m.residual, n) / n
    for t in range(1, n):
        total += (m.residual[t] - m.residual[t - 1]) * (m.residual[t] - m.residual[t - 1])
    out[DURBIN_WATSON] = total / (n * mean)
    for t in range(n):
        squares[t] = m.residual[t] * m.residual[t] / mean - 1
    total = dot(squares, squares, n)
    project_out(&m.basis, squares, loadings)
    out[BREUSCH_PAGAN] = n * (1 - dot(squares, squares, n) / total)
    out[BREUSCH_PAGAN_DF] = k - 1
    if k * (k + 1) // 2 > min(<Py_ssize_t>MAX_WHITE, n - 1):
        return
    memcpy(wider.vectors, m.basis.vectors, k * n * sizeof(double))
    for i in range(1, k):
        for j in range(i, k):
            for t in range(n):
                product[t] = m.basis.vectors[i * n + t] * m.basis.vectors[j * n + t]
            add_column(&wider, product, loadings)
    project_out(&wider, squares, loadings)
    out[WHITE] = n * (1 - dot(squares, squares, n) / total)
    out[WHITE_DF] = wider.count - 1


cdef double added_t(const Model* m, double* extra) noexcept nogil:
    """The t statistic that one more regressor would have."""
    cdef double loadings[MAX_COLUMNS]
    cdef double size, gain
    project_out(&m.basis, extra, loadings)
    size = sqrt(dot(extra, extra, m.n))
    gain = dot(extra, m.residual, m.n) / size
    return gain / sqrt((dot(m.residual, m.residual, m.n) - gain * gain) / (m.n - m.basis.count - 1))


cdef void set_responses(
    Model* models, const double* price, const double* units, const unsigned char* sold_out
) noexcept nogil:
    """Units for the additive model, and their logarithm for the multiplicative.

    A zero has no logarithm. It is read as "at most half the smallest sale", which scales with
    the unit of quantity and so leaves the elasticity alone.
    """
    cdef Py_ssize_t t
    cdef double smallest = NAN
    for t in range(models.n):
        if units[t] > 0 and not units[t] >= smallest:
            smallest = units[t]
    models[0].censored = models[1].censored = 0
    for t in range(models.n):
        models[0].design[PRICE][t], models[1].design[PRICE][t] = price[t], log(price[t])
        models[0].y[t] = units[t]
        models[1].y[t] = log(units[t] if units[t] > 0 else 0.5 * smallest)
        models[0].side[t] = sold_out != NULL and sold_out[t]
        models[1].side[t] = models[0].side[t] if units[t] > 0 else -1
        models[0].censored += models[0].side[t] != 0
        models[1].censored += models[1].side[t] != 0


def fit_series(
    const long long[::1] starts,
    const long long[::1] stops,
    const double[::1] price,
    const double[::1] units,
    const unsigned char[::1] sold_out,
    const int[::1] time,
    const double[:, ::1] covariates,
    const double[:, ::1] seasons,
    const unsigned char[:, ::1] allowed,
    const double[::1] critical,
    bint two_stage,
    double[:, :, ::1] beta,
    double[:, :, ::1] errors,
    double[:, :, ::1] statistics,
    Py_ssize_t first,
    Py_ssize_t last,
):
    """Fit series first to last - 1. Series i has the rows from starts[i] to stops[i] - 1.

    The columns are a constant, price, the covariates, a trend, and the rows of `seasons` indexed
    by time; `allowed` says which a series may use. `critical` holds the two-sided t value by
    degrees of freedom, with the normal's at 0, or is empty to keep every control. The outputs
    have axes (model, series, column) and arrive filled with NaN.
    """
    cdef int extra = covariates.shape[0], columns = 3 + extra + seasons.shape[0], j, which
    cdef Py_ssize_t most = 1, i, t, n, start
    cdef Model models[2]
    cdef Model* m
    cdef double* out
    cdef bint checked[2]
    if columns > MAX_COLUMNS or allowed.shape[1] != columns or statistics.shape[2] != STATISTICS:
        raise ValueError("the arrays do not match the design")
    for i in range(first, last):
        most = max(most, stops[i] - starts[i])
    cdef int wide = min(<int>MAX_WHITE, columns * (columns + 1) // 2) + 3
    cdef double* block = <double*>malloc((3 * columns + 12 + wide) * most * sizeof(double))
    cdef double* scratch = block + (3 * columns + 12) * most
    if block == NULL:
        raise MemoryError
    with nogil:
        for which in range(2):
            m, out = &models[which], block + (columns + which * (columns + 6)) * most
            m.columns = columns
            for j in range(columns):
                m.design[j] = block + j * most
            m.design[PRICE], m.y, m.side = out, out + most, out + 2 * most
            m.residual, m.fitted, m.basis.vectors = out + 3 * most, out + 4 * most, out + 5 * most
        for i in range(first, last):
            start, n = starts[i], stops[i] - starts[i]
            if n == 0:
                continue
            for j in range(columns):
                out = block + j * most
                if j == PRICE or not allowed[i, j]:
                    continue
                for t in range(n):
                    if j == 0:
                        out[t] = 1
                    elif j < 2 + extra:
                        out[t] = covariates[j - 2, start + t]
                    elif j == 2 + extra:
                        out[t] = time[start + t] - time[start]
                    else:
                        out[t] = seasons[j - 3 - extra, time[start + t]]
            models[0].n = models[1].n = models[0].basis.size = models[1].basis.size = n
            set_responses(
                models, &price[start], &units[start],
                &sold_out[start] if sold_out.shape[0] else NULL,
            )
            for which in range(2):
                m, out = &models[which], &statistics[which, i, 0]
                for j in range(columns):
                    m.used[j] = allowed[i, j]
                out[CENSORED], checked[which] = m.censored, False
                if not fit_model(
                    m, &critical[0] if critical.shape[0] else NULL, two_stage,
                    &beta[which, i, 0], &errors[which, i, 0],
                ):
                    for j in range(columns):
                        beta[which, i, j] = errors[which, i, j] = NAN
                    continue
                out[VARIANCE], out[FREEDOM] = m.variance, n - m.basis.count
                checked[which] = not m.censored and n > m.basis.count + 1 and (
                    sqrt(m.variance) > 1e-13 * fabs(m.fitted[0])
                )
                if checked[which]:
                    check_residuals(m, scratch, out)
            if checked[0] and checked[1]:  # the P_E test of each model against the other
                for t in range(n):
                    scratch[t] = models[1].fitted[t] - log(models[0].fitted[t])
                    scratch[n + t] = models[0].fitted[t] - exp(models[1].fitted[t])
                statistics[0, i, PE] = added_t(&models[0], scratch)
                statistics[1, i, PE] = added_t(&models[1], scratch + n)
        free(block)
