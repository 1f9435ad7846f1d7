"""Censored normal regression by maximum likelihood.

In Olsen's parameters, delta = gamma / sigma and theta = 1 / sigma, the log-likelihood is concave,
so Newton's method with step halving finds its one maximum.
"""

from libc.math cimport INFINITY, fabs, log, sqrt

from ..math.normal cimport mills, normal_density, normal_sf
from .linear_algebra cimport MAX_COLUMNS, invert_positive


cdef double likelihood(
    const Basis* basis, const double* y, const double* side, const double* point,
    double* gradient, Row* information,
) noexcept nogil:
    """The log-likelihood at (delta, theta), its gradient, and minus its Hessian."""
    cdef int k = basis.count, i, j
    cdef double x[MAX_COLUMNS]
    cdef double total = 0, theta = point[k], u, slope, weight
    cdef Py_ssize_t t
    if not theta > 0:
        return -INFINITY
    for i in range(k + 1):
        gradient[i] = 0
        for j in range(k + 1):
            information[i][j] = 0
    for t in range(basis.size):
        x[k] = y[t]
        u = theta * y[t]
        for i in range(k):
            x[i] = -basis.vectors[i * basis.size + t]
            u += point[i] * x[i]
        if side[t] == 0:
            total += log(theta) - 0.5 * u * u
            gradient[k] += 1 / theta
            information[k][k] += 1 / (theta * theta)
            slope, weight = u, 1
        else:
            u *= side[t]
            slope = 1 / mills(u) if u > 0 else normal_density(u) / normal_sf(u)
            total += -0.5 * u * u - log(2.5066282746310002 * slope) if u > 0 else log(normal_sf(u))
            weight = slope * (slope - u)
            slope *= side[t]
        for i in range(k + 1):
            gradient[i] -= slope * x[i]
            for j in range(k + 1):
                information[i][j] += weight * x[i] * x[j]
    return total


cdef bint fit_tobit(
    const Basis* basis, const double* y, const double* side, double* gamma, double* variance,
    Row* spread,
) noexcept nogil:
    """Improve least-squares coefficients on a basis, and their variance, to the maximum.

    `spread` receives the covariance of the coefficients over the variance.
    """
    cdef int k = basis.count, i, j, _
    cdef double point[MAX_COLUMNS]
    cdef double step[MAX_COLUMNS]
    cdef double gradient[MAX_COLUMNS]
    cdef double value, best = -INFINITY, gain
    if not variance[0] > 0:
        return False
    point[k] = 1 / sqrt(variance[0])
    for i in range(k + 1):
        point[i], step[i] = gamma[i] * point[k] if i < k else point[k], 0
    for _ in range(80):
        value = likelihood(basis, y, side, point, gradient, spread)
        if not value >= best - 1e-9 * (1 + fabs(best)):
            for i in range(k + 1):
                step[i] *= 0.5
                point[i] -= step[i]
            continue
        best, gain = value, 0
        if not invert_positive(spread[0], k + 1, MAX_COLUMNS):
            return False
        for i in range(k + 1):
            step[i] = 0
            for j in range(k + 1):
                step[i] += spread[i][j] * gradient[j]
            gain += step[i] * gradient[i]
            point[i] += step[i]
        if gain < 1e-16:
            break
    else:
        return False
    variance[0] = 1 / (point[k] * point[k])
    for i in range(k):
        gamma[i] = point[i] / point[k]
    for i in range(k):  # the delta method
        for j in range(k):
            spread[i][j] += gamma[i] * (gamma[j] * spread[k][k] - spread[k][j])
            spread[i][j] -= gamma[j] * spread[i][k]
    return True
