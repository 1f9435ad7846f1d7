# A quantile forecast. The table holds its values in order, and `levels` their probabilities.
#
# Between two values the cdf is linear. Beyond the last it runs straight to the greatest value if
# there is one, and is otherwise exponential, with the mean hazard of the last interval. The lower
# tail mirrors that. Values beyond the least or the greatest are moved to it.

from libc.math cimport INFINITY, NAN, isnan, sqrt

from ...lanes cimport Lanes, Row, fill_row
from ...math.elementary cimport Split, at_least, at_most, clamp, exp, finite, log, loop, pick
from ..family cimport (
    ATOMS_VARY,
    NO_ATOMS,
    ONLY_ATOMS,
    SOME_ATOMS,
    Family,
    Noise,
    Tail,
    Tails,
    from_side,
    store,
)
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


cdef struct Column:  # one value of each lane, with its level
    Row value, level


cdef inline void read_column(const Noise* n, Lanes lanes, Py_ssize_t j, Column* c) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        c.value[i], c.level[i] = value_of(n, i, j), n.levels[i][j]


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


cdef inline Beyond all_beyond(End end, double depth) noexcept nogil:
    """For a point this far inside the edge."""
    cdef double mean = end.reach * pick(end.is_straight, 0.5, 1)
    cdef double variance = mean * mean * pick(end.is_straight, 1.0 / 3, 1)
    mean += depth
    return Beyond(0, end.mass, end.mass * mean, end.mass * (mean * mean + variance))


cdef inline Beyond beyond(End end, double distance) noexcept nogil:
    """For a point this far outside the edge, or inside it if the distance is negative."""
    cdef double mean = end.reach, mass, rest
    if distance <= 0:
        return all_beyond(end, -distance)
    if end.is_straight:
        rest = at_least(end.reach - distance, 0)
        mass = end.mass * rest / end.reach
        return Beyond(end.mass / end.reach, mass, 0.5 * mass * rest, mass * rest * rest / 3)
    mass = end.mass * exp(-distance / mean)
    return Beyond(mass / mean, mass, mass * mean, 2 * mass * mean * mean)


cdef inline double reach_of(
    double edge, double inner, double limit, double mass, double inner_mass
) noexcept nogil:
    cdef double reach = pick(finite(limit), limit - edge, (edge - inner) / log(inner_mass / mass))
    return pick(mass == 0, 0, abs(reach))


cdef struct Sums:  # of the first two moments about the middle value, and of the atoms
    Row origin, first, second, atoms


cdef inline loop add_moments(
    Lanes lanes, const Column* low, const Column* high, Sums* s
) noexcept nogil:
    cdef double left, right, mass
    cdef int i
    for i in range(lanes.start, lanes.stop):
        left, right = low.value[i] - s.origin[i], high.value[i] - s.origin[i]
        mass = high.level[i] - low.level[i]
        s.first[i] += mass * 0.5 * (left + right)
        s.second[i] += mass * (left * left + right * (left + right)) * (1.0 / 3)
        s.atoms[i] += pick(left == right, 1, 0)


cdef inline loop add_tail(
    Noise* n, Lanes lanes, double side, const Column* edge, const Column* inner, Sums* s
) noexcept nogil:
    """The upper one for a side of 1, and the lower for -1."""
    cdef const double* limit = &n.parameter[HIGH][0] if side > 0 else &n.constant[LEAST][0]
    cdef double* reach = &n.constant[UPPER_REACH if side > 0 else LOWER_REACH][0]
    cdef double* bound = &n.high[0] if side > 0 else &n.low[0]
    cdef double whole = side > 0, mass
    cdef Beyond near
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mass = whole - side * edge.level[i]
        reach[i] = reach_of(
            edge.value[i], inner.value[i], limit[i], mass, whole - side * inner.level[i]
        )
        near = all_beyond(
            End(edge.value[i], mass, reach[i], finite(limit[i])),
            side * (edge.value[i] - s.origin[i]),
        )
        s.first[i] += side * near.first
        s.second[i] += near.second
        s.atoms[i] += pick((reach[i] == 0) & (mass > 0), 1, 0)
        bound[i] = pick(reach[i] != 0, limit[i], edge.value[i])


cdef inline loop conclude_setup(Noise* n, Lanes lanes, const Sums* s) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        n.mean[i] = s.origin[i] + s.first[i]
        n.variance[i] = at_least(s.second[i] - s.first[i] * s.first[i], 0)
        n.spread[i] = sqrt(n.variance[i])
        n.atoms[i] = pick(n.spread[i] == 0, ONLY_ATOMS, pick(s.atoms[i] > 0, SOME_ATOMS, NO_ATOMS))


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef Column columns[2]
    cdef Py_ssize_t j, last = n.width - 1
    cdef double least
    cdef Sums s
    cdef int i
    for i in range(lanes.start, lanes.stop):
        least = pick(at_most(n.table[i][0], n.parameter[HIGH][i]) >= 0, 0, -INFINITY)
        n.constant[LEAST][i] = least if isnan(n.parameter[LOW][i]) else n.parameter[LOW][i]
        s.origin[i], s.first[i], s.second[i], s.atoms[i] = value_of(n, i, last // 2), 0, 0, 0
    read_column(n, lanes, 0, &columns[0])
    for j in range(last):
        read_column(n, lanes, j + 1, &columns[1 - j % 2])
        if j == 0:
            add_tail(n, lanes, -1, &columns[0], &columns[1], &s)
        add_moments(lanes, &columns[j % 2], &columns[1 - j % 2], &s)
    add_tail(n, lanes, 1, &columns[last % 2], &columns[1 - last % 2], &s)
    conclude_setup(n, lanes, &s)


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


cdef inline loop add_intervals(
    const Noise* n, Lanes lanes, const double* z, const Column* low, const Column* high, Tails* t
) noexcept nogil:
    """Add to the nearer side's two losses, held as the leftover and its variance. The interval that
    has z strictly inside gives the cdf and the density."""
    cdef double side, left, right, outer, inner, mass, density
    cdef bint holds
    cdef int i
    for i in range(lanes.start, lanes.stop):
        side, mass = pick(z[i] < n.mean[i], 1, -1), high.level[i] - low.level[i]
        left, right = side * (z[i] - low.value[i]), side * (z[i] - high.value[i])
        outer, inner = at_least(at_least(left, right), 0), at_least(at_most(left, right), 0)
        holds = (low.value[i] < z[i]) & (z[i] < high.value[i])
        density = mass / (high.value[i] - low.value[i])
        t.cdf[i] = pick(holds, low.level[i] + density * (z[i] - low.value[i]), t.cdf[i])
        t.pdf[i], mass = pick(holds, density, t.pdf[i]), pick(holds, density * outer, mass)
        t.leftover[i] += mass * 0.5 * (outer + inner)
        t.leftover_var[i] += mass * (outer * outer + inner * (outer + inner)) * (1.0 / 3)


cdef inline loop add_ends(
    const Noise* n, Lanes lanes, const double* z, const Column* first, const Column* last,
    const Tails* sums, Tails* out,
) noexcept nogil:
    cdef bint below
    cdef Beyond near
    cdef End end
    cdef Tail t
    cdef int i
    for i in range(lanes.start, lanes.stop):
        below = z[i] < n.mean[i]
        end = End(
            pick(below, first.value[i], last.value[i]),
            pick(below, first.level[i], 1 - last.level[i]),
            pick(below, n.constant[LOWER_REACH][i], n.constant[UPPER_REACH][i]),
            finite(pick(below, n.constant[LEAST][i], n.parameter[HIGH][i])),
        )
        near = all_beyond(end, abs(z[i] - end.edge))
        t = from_side(
            below, z[i] - n.mean[i], n.variance[i], 0, sums.pdf[i], near.first + sums.leftover[i],
            near.second + sums.leftover_var[i],
        )
        t.cdf, t.sf = sums.cdf[i], 1 - sums.cdf[i]
        store(out, lanes, i, t)


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    """For points strictly inside an interval. The others are left to `tail`."""
    cdef Column columns[2]
    cdef Tails* sums = n.spare
    cdef Py_ssize_t j, last = n.width - 1
    fill_row(sums.cdf, NAN)
    fill_row(sums.leftover, 0)
    fill_row(sums.leftover_var, 0)
    read_column(n, lanes, 0, &columns[0])
    for j in range(last):
        read_column(n, lanes, j + 1, &columns[1 - j % 2])
        add_intervals(n, lanes, z, &columns[j % 2], &columns[1 - j % 2], sums)
    read_column(n, lanes, 0, &columns[1 - last % 2])
    add_ends(n, lanes, z, &columns[1 - last % 2], &columns[last % 2], sums, out)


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
    family.tails, family.atoms, family.atoms_around = tails, ATOMS_VARY, atoms_around
