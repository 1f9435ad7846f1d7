# A quantile forecast. The table holds its values in order, and `levels` their probabilities.
#
# Between two values the cdf is linear. Beyond the last it runs straight to the greatest value if
# there is one, and is otherwise exponential, with the mean hazard of the last interval. The lower
# tail mirrors that. Values beyond the least or the greatest are moved to it.

from libc.math cimport INFINITY, exp, log, sqrt

from ...lanes cimport Lanes
from ...math.elementary cimport Split, at_least, at_most, clamp, finite
from ..family cimport ATOMS_VARY, NO_ATOMS, ONLY_ATOMS, SOME_ATOMS, Family, Noise, Tail, from_side
from ..ties cimport reaches

cdef enum:  # parameters
    LOW  # NaN for 0 where no value is negative
    HIGH

cdef enum:  # constants
    LEAST
    LOWER_REACH  # the width of a straight tail, or the scale of an exponential one
    UPPER_REACH


cdef struct End:  # one tail, measured outwards from its edge
    double edge, mass, reach
    bint is_straight


cdef struct Beyond:  # a point: the density there, the mass further out, and its two losses
    double density, mass, first, second


cdef inline double value_of(const Noise* n, int i, Py_ssize_t j) noexcept nogil:
    return clamp(n.table[i][j], n.constant[LEAST][i], n.parameter[HIGH][i])


cdef inline End end_of(const Noise* n, int i, bint upper) noexcept nogil:
    cdef Py_ssize_t last = n.width - 1
    if upper:
        return End(
            value_of(n, i, last), 1 - n.levels[i][last], n.constant[UPPER_REACH][i],
            finite(n.parameter[HIGH][i]),
        )
    return End(
        value_of(n, i, 0), n.levels[i][0], n.constant[LOWER_REACH][i], finite(n.constant[LEAST][i])
    )


cdef inline Beyond beyond(End end, double distance) noexcept nogil:
    """For a point this far outside the edge, or inside it if the distance is negative."""
    cdef double mean = end.reach * (0.5 if end.is_straight else 1), mass, rest
    if distance <= 0:
        rest = mean * mean * (1.0 / 3 if end.is_straight else 1)
        mean -= distance
        return Beyond(0, end.mass, end.mass * mean, end.mass * (mean * mean + rest))
    if end.is_straight:
        rest = at_least(end.reach - distance, 0)
        mass = end.mass * rest / end.reach
        return Beyond(end.mass / end.reach, mass, 0.5 * mass * rest, mass * rest * rest / 3)
    mass = end.mass * exp(-distance / mean)
    return Beyond(mass / mean, mass, mass * mean, 2 * mass * mean * mean)


cdef inline double reach_of(
    double edge, double inner, double limit, double mass, double inner_mass
) noexcept nogil:
    if mass == 0:
        return 0
    return abs(limit - edge) if finite(limit) else abs(edge - inner) / log(inner_mass / mass)


cdef inline void setup_lane(Noise* n, int i) noexcept nogil:
    cdef const double* levels = n.levels[i]
    cdef Py_ssize_t last = n.width - 1, j
    cdef double least = n.parameter[LOW][i], centre, first, second, left, right, mass, spread = 0
    cdef double point = 0
    cdef End lower, upper
    cdef Beyond down, up
    if least != least:
        least = 0 if at_most(n.table[i][0], n.parameter[HIGH][i]) >= 0 else -INFINITY
    n.constant[LEAST][i] = least
    n.constant[LOWER_REACH][i] = reach_of(
        value_of(n, i, 0), value_of(n, i, 1), least, levels[0], levels[1]
    )
    n.constant[UPPER_REACH][i] = reach_of(
        value_of(n, i, last), value_of(n, i, last - 1), n.parameter[HIGH][i], 1 - levels[last],
        1 - levels[last - 1],
    )
    lower, upper, centre = end_of(n, i, False), end_of(n, i, True), value_of(n, i, last // 2)
    down, up = beyond(lower, lower.edge - centre), beyond(upper, centre - upper.edge)
    first, second, right = up.first - down.first, up.second + down.second, lower.edge - centre
    for j in range(last):
        left, right, mass = right, value_of(n, i, j + 1) - centre, levels[j + 1] - levels[j]
        first += mass * 0.5 * (left + right)
        second += mass * (left * left + right * (left + right)) * (1.0 / 3)
        point += left == right
    n.mean[i], n.variance[i] = centre + first, at_least(second - first * first, 0)
    n.spread[i] = spread = sqrt(n.variance[i])
    n.low[i] = least if lower.reach else lower.edge
    n.high[i] = n.parameter[HIGH][i] if upper.reach else upper.edge
    point += (lower.reach == 0 < lower.mass) + (upper.reach == 0 < upper.mass)
    n.atoms[i] = ONLY_ATOMS if spread == 0 else SOME_ATOMS if point else NO_ATOMS


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        setup_lane(n, i)


cdef inline Split cdf_around(const Noise* n, int i, double z, double* density) noexcept nogil:
    """P(X < z) and P(X <= z), for a z from the first value to the last."""
    cdef const double* levels = n.levels[i]
    cdef Py_ssize_t last = n.width - 1, below = 0, up_to = 0, j
    cdef double left, cdf
    cdef End end
    for j in range(n.width):
        below += value_of(n, i, j) < z
        up_to += value_of(n, i, j) <= z
    if up_to > last:
        end = end_of(n, i, True)
        cdf, density[0] = 1, 0
        if end.reach:
            cdf, density[0] = levels[last], end.mass / end.reach
    else:
        left = value_of(n, i, up_to - 1)
        density[0] = (levels[up_to] - levels[up_to - 1]) / (value_of(n, i, up_to) - left)
        cdf = levels[up_to - 1] + density[0] * (z - left)
    if below == up_to:
        return Split(cdf, cdf)
    return Split(levels[below] if below or n.constant[LOWER_REACH][i] else 0, cdf)


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    """The losses of the nearer side, summed over its tail and its intervals."""
    cdef End lower = end_of(n, i, False), upper = end_of(n, i, True)
    cdef bint below = z < lower.edge or (z < n.mean[i] and z <= upper.edge)
    cdef Beyond near = beyond(lower, lower.edge - z) if below else beyond(upper, z - upper.edge)
    cdef double side = 1 if below else -1, left, right, outer, inner, mass, density
    cdef Py_ssize_t j
    cdef Split cdf
    cdef Tail t
    if not lower.edge <= z <= upper.edge:
        return from_side(
            below, z - n.mean[i], n.variance[i], near.mass, near.density, near.first, near.second
        )
    right = side * (z - lower.edge)
    for j in range(n.width - 1):
        left, right = right, side * (z - value_of(n, i, j + 1))
        outer, inner = at_least(at_least(left, right), 0), at_least(at_most(left, right), 0)
        mass = n.levels[i][j + 1] - n.levels[i][j]
        if inner == 0 < outer:  # the interval that holds z
            mass *= outer / abs(right - left)
        near.first += mass * 0.5 * (outer + inner)
        near.second += mass * (outer * outer + inner * (outer + inner)) * (1.0 / 3)
    cdf = cdf_around(n, i, z, &density)
    t = from_side(below, z - n.mean[i], n.variance[i], 0, density, near.first, near.second)
    t.cdf, t.sf, t.mass = cdf.above, 1 - cdf.above, cdf.above - cdf.below
    return t


cdef inline double outwards(End end, double tail) noexcept nogil:
    return end.reach * (1 - tail / end.mass if end.is_straight else log(end.mass / tail))


cdef inline double quantile(const Noise* n, int i, double cdf, double sf) noexcept nogil:
    cdef const double* levels = n.levels[i]
    cdef Py_ssize_t passed = 0, j
    cdef double left
    cdef End end
    for j in range(n.width):
        passed += not reaches(Split(levels[j], 1 - levels[j]), Split(cdf, sf))
    if passed == 0 or passed == n.width:
        end = end_of(n, i, passed != 0)
        left = at_least(outwards(end, sf if passed else cdf), 0)
        return end.edge + left if passed else end.edge - left
    left = value_of(n, i, passed - 1)
    cdf = at_most((cdf - levels[passed - 1]) / (levels[passed] - levels[passed - 1]), 1)
    return left + cdf * (value_of(n, i, passed) - left) if cdf < 1 else value_of(n, i, passed)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    cdef Split near = Split(-INFINITY, INFINITY)
    cdef Py_ssize_t last = n.width - 1, j
    cdef double value
    for j in range(n.width):
        value = value_of(n, i, j)
        if (
            (j < last and value == value_of(n, i, j + 1))
            or (j == 0 and n.constant[LOWER_REACH][i] == 0 < n.levels[i][0])
            or (j == last and n.constant[UPPER_REACH][i] == 0 < 1 - n.levels[i][last])
        ):
            if value <= z:
                near.below = value
            else:
                near.above = at_most(near.above, value)
    return near


cdef inline double kink(const Noise* n, int i, int j) noexcept nogil:
    return value_of(n, i, j)


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.quantile, family.kink = setup, tail, quantile, kink
    family.atoms, family.atoms_around = ATOMS_VARY, atoms_around
