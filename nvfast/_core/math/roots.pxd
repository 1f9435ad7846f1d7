# Roots and concave peaks of one function of one variable.

from libc.math cimport NAN, fabs, sqrt

from ..tolerances cimport LEEWAY
from .elementary cimport at_least, clamp

ctypedef double (*Function)(void* context, double x) noexcept nogil


cdef struct Tangent:
    double x, value, slope


ctypedef Tangent (*Concave)(void* context, double x) noexcept nogil


cdef inline double find_root(
    Function function, void* context, double a, double fa, double b, double fb
) noexcept nogil:
    """Chandrupatla's method. Returns the end of the last bracket where the function is >= 0."""
    cdef double t = 0.5, c, fc, x, fx, xi, phi, least, floor = 1e-20 * fabs(b - a)
    cdef int _
    for _ in range(150):
        least = (4e-16 * at_least(fabs(a), fabs(b)) + floor) / fabs(b - a)
        if not least < 0.5:
            break
        x = a + clamp(t, least, 1 - least) * (b - a)
        fx = function(context, x)
        if (fx >= 0) == (fa >= 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        xi = (a - b) / (c - b)
        phi = (fa - fb) / (fc - fb)
        t = 0.5
        if 1 - sqrt(1 - xi) < phi < sqrt(xi):
            t = fa / (fb - fa) * (fc / (fb - fc))
            t += (c - a) / (b - a) * (fa / (fc - fa)) * (fb / (fc - fb))
    return a if fa >= 0 else b


cdef inline Tangent cut_to_peak(
    Concave function, void* context, Tangent* left, Tangent* right, double rival
) noexcept nogil:
    """The peak of a concave function that rises at `left` and falls at `right`, which close in.

    Each trial is where the two tangents cross, so a piecewise linear function ends exactly on
    its corner. If that is near the middle, the function is likely to have many corners and to look
    like a parabola, and the trial is where its slope would vanish.

    A peak that lies well below the rival is found only to within the LEEWAY.
    """
    cdef Tangent found = Tangent(NAN, NAN, NAN)
    cdef double step, roof, width
    cdef int _
    for _ in range(200):
        step = right.value - left.value - right.slope * (right.x - left.x)
        step /= left.slope - right.slope
        if not left.x < left.x + step < right.x:
            break
        roof = left.value + left.slope * step
        if roof - found.value < LEEWAY * (rival - found.value):
            return found
        width = right.x - left.x
        if fabs(step - 0.5 * width) < 0.03 * width:
            step = width * clamp(left.slope / (left.slope - right.slope), 0.02, 0.98)
        found = function(context, left.x + step)
        (left if found.slope > 0 else right)[0] = found
        if not roof - found.value > 1e-14 * fabs(roof):
            return found
    return left[0] if left.value >= right.value else right[0]
