# Piecewise linear spectra, whose losses follow from the noise's own.

from libc.math cimport fabs

from ..lanes cimport Lanes, Row, Splits
from ..math.elementary cimport at_least, at_most, clamp, loop, pick
from ..noise.family cimport Tails
from .measure cimport Measure, Risk, Step, Weights, declare_weight


cdef inline void set_step(Risk* risk, int j, int i, double alpha, double weight) noexcept nogil:
    """Move weight from the mean to CVaR(alpha). Set a lane's steps in order."""
    cdef bint moves = (alpha < 1) & (weight != 0)
    cdef double base = pick(j == 0, 1, risk.base[i]) - pick(moves, weight, 0)
    cdef bint rises = pick(j == 0, 0, risk.seeking[i]) != 0
    cdef bint falls = (
        pick(j == 0, 0, risk.spectral[i] - risk.seeking[i] + risk.non_monotone[i]) != 0
    )
    risk.steps[j].alpha[i] = pick(alpha < 1, alpha, 0.5)
    risk.steps[j].weight[i] = pick(moves, weight, 0)
    risk.base[i] = pick(fabs(base) > 1e-14, base, 0)
    declare_weight(risk, i, rises | (weight < 0) & moves, falls | (weight > 0) & moves)


cdef inline loop distort(
    const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
) noexcept nogil:
    cdef const Step* step
    cdef double share, inverse
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        out.below[i], out.above[i] = risk.base[i] * cdf[i], risk.base[i] * sf[i]
        out.density[i] = risk.base[i]
    for j in range(risk.step_count):
        step = &risk.steps[j]
        for i in range(lanes.start, lanes.stop):
            inverse = 1 / step.alpha[i]
            share = pick(cdf[i] < step.alpha[i], cdf[i] * inverse, 1)
            out.below[i] += step.weight[i] * share
            out.above[i] += step.weight[i] * (1 - share)
            out.density[i] += pick(share < 1, step.weight[i] * inverse, 0)


cdef inline loop undistort(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil:
    """Walk down from the best outcomes to the piece that holds the level."""
    cdef Row density, upper, passed, found
    cdef const Step* step
    cdef double rise, into
    cdef bint here
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        density[i], upper[i], passed[i], found[i] = risk.base[i], 1, 0, 1 - risk.spectral[i]
    for j in range(risk.step_count):
        step = &risk.steps[j]
        for i in range(lanes.start, lanes.stop):
            rise = density[i] * (upper[i] - step.alpha[i])
            into = (level.above[i] - passed[i]) / density[i]
            here = (found[i] == 0) & (passed[i] + rise > level.above[i])
            level.below[i] = pick(here, upper[i] - into, level.below[i])
            level.above[i] = pick(here, 1 - upper[i] + into, level.above[i])
            found[i] = pick(here, 1, found[i])
            passed[i] += rise
            upper[i] = step.alpha[i]
            density[i] += step.weight[i] / step.alpha[i]
    for i in range(lanes.start, lanes.stop):
        into = clamp(level.below[i] / density[i], 0, upper[i])
        level.below[i] = pick(found[i] != 0, level.below[i], into)
        level.above[i] = pick(found[i] != 0, level.above[i], 1 - into)


cdef inline loop step_losses(
    const Risk* risk, Lanes lanes, const double* x, const Tails* t, Splits* out
) noexcept nogil:
    """E (x - X)+ and E (X - x)+ under the distorted cdf, once the cuts are known."""
    cdef const Step* step
    cdef double inverse, leftover, past
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        out.below[i], out.above[i] = risk.base[i] * t.leftover[i], risk.base[i] * t.shortage[i]
    for j in range(risk.step_count):
        step = &risk.steps[j]
        for i in range(lanes.start, lanes.stop):
            inverse, past = 1 / step.alpha[i], x[i] - step.cut[i]
            leftover = at_most(t.leftover[i], step.cut_leftover[i])
            out.below[i] += step.weight[i] * (leftover * inverse + at_least(past, 0))
            past += (step.cut_leftover[i] - leftover) * inverse
            out.above[i] -= step.weight[i] * at_most(past, 0)


cdef inline int one_step(Py_ssize_t width) noexcept nogil:
    return 1


cdef inline void declare_steps(Measure* measure) noexcept nogil:
    measure.distort, measure.undistort, measure.count_steps = distort, undistort, one_step
