# Sorted points that span a distribution, and include its kinks and atoms.

from libc.math cimport INFINITY
from libc.stdlib cimport qsort

from .. cimport codes
from ..lanes cimport Splits
from ..math.arrays cimport Array, by_first_double, resize
from ..math.elementary cimport Split, at_least, at_most, finite
from ..math.normal cimport normal_sf
from .evaluate cimport atoms_around
from .family cimport ONLY_ATOMS, Noise
from .inverses cimport quantile

cdef enum:
    FAR_LEVELS = 6  # for each end of a spectrum; the best outcomes come first


cdef struct Landmark:
    double z
    bint major  # a kink, an atom, or one of the few quantiles that outline the distribution


cdef struct LandmarkSearch:
    Array* marks
    const Splits* far  # more levels: the kinks of a spectrum, and tails beyond 1e-18 that it weighs
    int far_count
    bint outline  # only the major quantiles are wanted
    int fault


cdef inline void add_mark(LandmarkSearch* s, double z, bint major) noexcept nogil:
    cdef Py_ssize_t size = s.marks.size
    if not finite(z):
        s.fault = codes.OUT_OF_RANGE
    elif size < <int>codes.MAX_ATOMS and resize(s.marks, size + 1, sizeof(Landmark)):
        (<Landmark*>s.marks.data)[size] = Landmark(z, major)
    else:
        s.fault = codes.TOO_MANY_ATOMS


cdef inline void add_landmarks(LandmarkSearch* s, const Noise* n, int i) noexcept nogil:
    cdef double[11] scores = [0, 0.35, 0.7, 1.1, 1.5, 2, 2.6, 3.4, 4.5, 6, 8.75]
    cdef double sf, z, top
    cdef Split reach = Split(1e-18, 1e-18)
    cdef Landmark* marks
    cdef bint major
    cdef int j
    if n.base != NULL:  # X is its excess over a floor
        add_landmarks(s, n.base, i)
        for j in range(s.marks.size):
            marks = <Landmark*>s.marks.data + j
            marks.z = at_least(marks.z - n.parameter[0][i], 0)
            marks.major |= marks.z == 0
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
        for j in range(11):
            sf = normal_sf(scores[j]) if j else 0.5
            major = j in (0, 5, 8, 10)
            if major or not s.outline:
                add_mark(s, quantile(n, i, sf, 1 - sf), major)
            if j and (major or not s.outline):
                add_mark(s, quantile(n, i, 1 - sf, sf), major)
        for j in range(s.far_count):
            add_mark(s, quantile(n, i, s.far.below[j], s.far.above[j]), j >= FAR_LEVELS)
        if n.family.kink != NULL:
            for j in range(max(n.width, 1)):
                add_mark(s, n.family.kink(n, i, j), True)


cdef inline int find_landmarks(
    const Noise* n, int i, bint outline, const Splits* far, int far_count, Array* out
) noexcept nogil:
    """Fill an array of Landmark. Returns a codes.Fault, or 0."""
    cdef LandmarkSearch s = LandmarkSearch(out, far, far_count, outline, 0)
    cdef Landmark* marks
    cdef Py_ssize_t j, kept = 0
    out.size = 0
    add_landmarks(&s, n, i)
    if s.fault or out.size == 0:
        return s.fault or <int>codes.OUT_OF_RANGE
    marks = <Landmark*>out.data
    if n.component_count or n.base != NULL or n.atoms[i] != ONLY_ATOMS:
        qsort(marks, out.size, sizeof(Landmark), by_first_double)
    for j in range(1, out.size):
        if marks[j].z > marks[kept].z:
            kept += 1
            marks[kept] = marks[j]
        marks[kept].major |= marks[j].major
    marks[kept].major = True
    out.size = kept + 1
    return 0
