# Sorted points that span a distribution, and include its kinks and atoms.

from libc.math cimport INFINITY, NAN, fabs
from libc.stdlib cimport qsort

from .. cimport codes
from ..lanes cimport Row, Splits, only
from ..math.arrays cimport Array, by_first_double, resize
from ..math.elementary cimport Split, at_least, at_most, finite
from ..math.normal cimport normal_sf
from .evaluate cimport atoms_around
from .family cimport ONLY_ATOMS, Noise
from .inverses cimport quantile


cdef extern from *:
    const double OUTERMOST "8.75"  # the normal score of a tail of 1e-18

cdef enum:
    FAR_LEVELS = 6  # for each end of a spectrum; the best outcomes come first


cdef struct Landmark:
    double z
    double stride  # how wide a panel may be from here to the next of its component's quantiles
    bint major     # a kink, an atom, or one of the few quantiles that outline the distribution
    bint is_spare  # a mesh may leave it out, if no panel gets wider than a stride


cdef struct LandmarkSearch:
    Array* marks
    const Splits* far  # more levels: the kinks of a spectrum, and tails beyond 1e-18 that matter
    int far_count
    bint for_mesh  # few quantiles are wanted, and rough ones will do
    int fault


cdef inline void add_landmark(LandmarkSearch* s, Landmark mark) noexcept nogil:
    cdef Py_ssize_t size = s.marks.size
    if not finite(mark.z):
        s.fault = codes.OUT_OF_RANGE
    elif size < <int>codes.MAX_ATOMS and resize(s.marks, size + 1, sizeof(Landmark)):
        (<Landmark*>s.marks.data)[size] = mark
    else:
        s.fault = codes.TOO_MANY_ATOMS


cdef inline void add_mark(LandmarkSearch* s, double z, bint major) noexcept nogil:
    add_landmark(s, Landmark(z, 0, major, False))


cdef inline double rough_quantile(const Noise* n, int i, double score) noexcept nogil:
    """Near the quantile at a normal score; and from OUTERMOST on, at or beyond it."""
    cdef Splits level
    cdef Row z, rate
    cdef double near = normal_sf(fabs(score)) if n.family.from_score == NULL else NAN
    if n.family.from_score != NULL:
        level.below[i] = score
        n.family.from_score(n, only(i), level.below, z, rate)
        return z[i]
    level.below[i], level.above[i] = (near, 1 - near) if score < 0 else (1 - near, near)
    if n.family.quantile == NULL and n.family.guess != NULL:
        if fabs(score) < OUTERMOST:
            n.family.guess(n, only(i), &level, z)
            return z[i]
        if fabs((n.low[i] if score < 0 else n.high[i]) - n.mean[i]) < OUTERMOST * n.spread[i]:
            return n.low[i] if score < 0 else n.high[i]
    return quantile(n, i, level.below[i], level.above[i])


cdef inline void add_panel_ends(LandmarkSearch* s, const Noise* n, int i) noexcept nogil:
    """Between these quantiles one panel is usually accurate enough, and so is not sampled twice."""
    cdef double[11] scores = [
        -OUTERMOST, -5.3, -3.6, -2.2, -1.05, 0, 1.05, 2.2, 3.6, 5.3, OUTERMOST
    ]
    cdef double z[12]
    cdef double least
    cdef bint is_end
    cdef int j
    for j in range(11):
        z[j] = rough_quantile(n, i, scores[j])
    # Quantiles crowd together at a bound of the support, where narrow panels are of no use.
    least, z[11] = 0.7 * at_most(z[5] - z[4], z[6] - z[5]), z[10]
    for j in range(11):
        is_end = (j == 0 and finite(n.low[i])) or (j == 10 and finite(n.high[i]))
        add_landmark(
            s,
            Landmark(
                z[j], at_least(z[j + 1] - z[j], least) if j < 10 else 0,
                j in (0, 1, 3, 7, 9, 10), not is_end,
            ),
        )


cdef inline void add_quantiles(LandmarkSearch* s, const Noise* n, int i) noexcept nogil:
    cdef double[11] scores = [0, 0.35, 0.7, 1.1, 1.5, 2, 2.6, 3.4, 4.5, 6, OUTERMOST]
    cdef double sf
    cdef int j
    add_mark(s, quantile(n, i, 0.5, 0.5), False)
    for j in range(1, 11):
        sf = normal_sf(scores[j])
        add_mark(s, quantile(n, i, sf, 1 - sf), False)
        add_mark(s, quantile(n, i, 1 - sf, sf), False)


cdef inline void add_landmarks(LandmarkSearch* s, const Noise* n, int i) noexcept nogil:
    cdef double z, top
    cdef Split reach = Split(1e-18, 1e-18)
    cdef Landmark* marks
    cdef int j
    if n.base != NULL:
        add_landmarks(s, n.base, i)
        for j in range(s.marks.size):
            marks = <Landmark*>s.marks.data + j
            marks.z = n.family.from_base(n, i, marks.z)
            if marks.z == n.low[i]:  # as at a floor, where many may gather in an atom
                marks.major, marks.is_spare = True, False
        return
    if n.component_count:
        for j in range(n.component_count):
            if n.components[j].weight[i] > 0:
                add_landmarks(s, &n.components[j], i)
        return
    if n.atoms[i]:
        for j in range(s.far_count):
            reach = Split(
                at_most(reach.below, s.far.below[j]), at_most(reach.above, s.far.above[j])
            )
        z, top = quantile(n, i, reach.below, 1), n.high[i]
        if top == INFINITY:
            top = quantile(n, i, 1, reach.above)
        while z <= top and not s.fault:
            add_mark(s, z, True)
            z = atoms_around(n, i, z).above
    if n.atoms[i] != ONLY_ATOMS:
        if s.for_mesh:
            add_panel_ends(s, n, i)
        else:
            add_quantiles(s, n, i)
        for j in range(s.far_count):
            add_mark(s, quantile(n, i, s.far.below[j], s.far.above[j]), j >= FAR_LEVELS)
        if n.family.kink != NULL:
            for j in range(max(n.width, 1)):
                add_mark(s, n.family.kink(n, i, j), True)


cdef inline bint is_needed(
    const Landmark* marks, Py_ssize_t j, double start, double end
) noexcept nogil:
    """Whether a panel that spans the j-th mark would be wider than some stride that it meets."""
    cdef Py_ssize_t m
    for m in range(j, -1, -1):
        if marks[m].z + marks[m].stride > start and 0 < marks[m].stride < end - start:
            return True
    return False


cdef inline void thin_out(Array* out) noexcept nogil:
    """Drop the spare marks that no stride calls for. The next mark stands in for a major one."""
    cdef Landmark* marks = <Landmark*>out.data
    cdef Py_ssize_t j, kept = 0
    cdef double start = marks[0].z
    marks[0].is_spare = marks[out.size - 1].is_spare = False
    for j in range(1, out.size - 1):
        marks[j].is_spare = marks[j].is_spare and not is_needed(marks, j, start, marks[j + 1].z)
        if marks[j].is_spare:
            marks[j + 1].major |= marks[j].major
        else:
            start = marks[j].z
    for j in range(out.size):
        if not marks[j].is_spare:
            marks[kept] = marks[j]
            kept += 1
    out.size = kept


cdef inline bint is_sorted(const Landmark* marks, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(1, count):
        if marks[j].z < marks[j - 1].z:
            return False
    return True


cdef inline int find_landmarks(
    const Noise* n, int i, bint for_mesh, const Splits* far, int far_count, Array* out
) noexcept nogil:
    """Fill an array of Landmark. Returns a codes.Fault, or 0."""
    cdef LandmarkSearch s = LandmarkSearch(out, far, far_count, for_mesh, 0)
    cdef Landmark* marks
    cdef Py_ssize_t j, kept = 0
    out.size = 0
    add_landmarks(&s, n, i)
    if s.fault or out.size == 0:
        return s.fault or <int>codes.OUT_OF_RANGE
    marks = <Landmark*>out.data
    if not is_sorted(marks, out.size):
        qsort(marks, out.size, sizeof(Landmark), by_first_double)
    for j in range(1, out.size):
        if marks[j].z > marks[kept].z:
            kept += 1
            marks[kept] = marks[j]
        marks[kept].major |= marks[j].major
        marks[kept].is_spare &= marks[j].is_spare
        if not 0 < marks[kept].stride <= marks[j].stride and marks[j].stride:
            marks[kept].stride = marks[j].stride
    marks[kept].major = True
    out.size = kept + 1
    if for_mesh:
        thin_out(out)
    return 0
