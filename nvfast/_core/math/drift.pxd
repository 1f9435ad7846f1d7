# Where to start an equation that is solved at price after price. A closed form gives a guess, and
# its error drifts smoothly with the price. So that error is extrapolated from the last two.

from libc.math cimport fabs

from ..lanes cimport Lanes, Row, put
from .elementary cimport clamp, loop, pick


cdef struct Drift:  # errors are in spreads of the noise
    Row price, error
    Row slope  # of the error, in `distance`
    const double* current  # the row of current prices


cdef inline loop forget(Drift* d, Lanes lanes, const double* current) noexcept nogil:
    cdef int i
    d.current = current
    for i in range(lanes.start, lanes.stop):
        d.price[i] = d.error[i] = d.slope[i] = 0


cdef inline double distance(const Drift* d, int i) noexcept nogil:
    """Like half the logarithm of the ratio to the last price, but between -1 and 1."""
    return (d.current[i] - d.price[i]) / (fabs(d.current[i]) + fabs(d.price[i]) + 1e-300)


cdef inline double expected_error(const Drift* d, int i) noexcept nogil:
    return d.error[i] + clamp(d.slope[i] * distance(d, i), -0.5, 0.5)


cdef inline void note_error(
    Drift* d, Lanes lanes, int i, double error, bint is_smooth
) noexcept nogil:
    """An error that jumps, as among atoms, gets no slope. Prices too near for one keep the last."""
    cdef double step = distance(d, i)
    cdef double slope = pick(step * step > 1e-12, (error - d.error[i]) / step, d.slope[i])
    put(lanes, d.slope, i, pick(is_smooth & (d.price[i] > 0) & (slope * slope < 1e4), slope, 0))
    put(lanes, d.price, i, pick(is_smooth, d.current[i], 0))
    put(lanes, d.error, i, error)
