# The law whose loss function is Scarf's bound: the greatest of all laws with a mean m and a
# deviation s, (sqrt(s^2 + (z - m)^2) - (z - m)) / 2. With a least value, the bound follows its
# tangent from there, which is an atom and then a gap. The law's own variance is infinite.

from libc.math cimport INFINITY, hypot, sqrt

from ...lanes cimport Lanes
from ...math.elementary cimport Split
from ..family cimport ATOMS_VARY, NO_ATOMS, ONLY_ATOMS, SOME_ATOMS, Family, Noise, Tail, describe
from ..ties cimport reaches

cdef enum:  # parameters
    MEAN
    STD
    LOW

cdef enum:  # constants
    ATOM  # the chance of the least value
    REST  # and its complement
    START  # of the density


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef double mean, std, low, ratio
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean, std, low = n.parameter[MEAN][i], n.parameter[STD][i], n.parameter[LOW][i]
        describe(n, i, mean, std, low, INFINITY)
        ratio = std / (mean - low)
        n.variance[i] = INFINITY if std else 0
        n.atoms[i] = ONLY_ATOMS if std == 0 else SOME_ATOMS if ratio > 0 else NO_ATOMS
        n.constant[REST][i] = 1 / (1 + ratio * ratio)
        n.constant[ATOM][i] = ratio * ratio * n.constant[REST][i]
        n.constant[START][i] = mean + 0.5 * (std * ratio - (mean - low))


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef double gap = z - n.mean[i], std = n.spread[i], root = hypot(gap, std)
    cdef double far = 0.5 * (root + abs(gap)), near = 0.25 * std * (std / far)
    cdef double leftover = far if gap > 0 else near, shortage = near if gap > 0 else far
    cdef double atom = n.constant[ATOM][i], rest = n.constant[REST][i]
    if z < n.constant[START][i]:
        return Tail(
            atom, rest, 0, atom if z == n.low[i] else 0, atom * (z - n.low[i]),
            n.mean[i] - n.low[i] - rest * (z - n.low[i]), INFINITY, INFINITY,
        )
    return Tail(
        leftover / root, shortage / root, 0.5 * (std / root) * (std / root) / root, 0, leftover,
        shortage, INFINITY, INFINITY,
    )


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    if n.atoms[i] and reaches(Split(n.constant[ATOM][i], n.constant[REST][i]), Split(cdf, sf)):
        return n.low[i]
    return n.mean[i] + 0.5 * n.spread[i] * (cdf - sf) / sqrt(cdf * sf)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    return Split(n.low[i], INFINITY) if z >= n.low[i] else Split(-INFINITY, n.low[i])


cdef inline double kink(const Noise* n, int i, int j) noexcept nogil:
    return n.constant[START][i] if n.atoms[i] else n.mean[i]


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.quantile, family.kink = setup, tail, quantile, kink
    family.atoms, family.atoms_around, family.may_have_gaps = ATOMS_VARY, atoms_around, True
