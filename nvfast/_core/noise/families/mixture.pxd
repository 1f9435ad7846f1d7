# Components are merged one at a time into those before them. One of weight zero is left out.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from ...lanes cimport Lanes, Row, among, is_empty, put
from ...math.elementary cimport Split, at_least, at_most, finite, loop, pick
from ..evaluate cimport atoms_around as atoms_of
from ..evaluate cimport find_tails, keep_in_range, prepare, tail_at
from ..family cimport (
    ATOMS_VARY,
    NO_ATOMS,
    ONLY_ATOMS,
    PROBABILITIES,
    SOME_ATOMS,
    Family,
    Noise,
    Tail,
    Tails,
    describe,
    store,
    tail_in,
)


cdef inline void setup_lane(Noise* n, int i) noexcept nogil:
    cdef double low = INFINITY, high = -INFINITY, total = 0, mean = 0, variance = 0, spread = 0
    cdef double least = ONLY_ATOMS, most = NO_ATOMS, share, gap
    cdef Noise* part
    cdef int j
    for j in range(n.component_count):
        part = &n.components[j]
        if not part.weight[i] > 0:
            continue
        total += part.weight[i]
        share, gap = part.weight[i] / total, part.mean[i] - mean
        mean += share * gap
        variance = (1 - share) * (variance + share * gap * gap) + share * part.variance[i]
        spread = (1 - share) * (spread + 2 * share * fabs(gap)) + share * part.spread[i]
        low, high = at_most(low, part.low[i]), at_least(high, part.high[i])
        least, most = at_most(least, part.atoms[i]), at_least(most, part.atoms[i])
    describe(n, i, mean, sqrt(variance) if finite(variance) else spread, low, high)
    n.variance[i], n.atoms[i] = variance, least if least == most else SOME_ATOMS


cdef inline void setup(Noise* n, Lanes lanes) noexcept nogil:
    cdef Row held
    cdef int i, j
    for j in range(n.component_count):
        prepare(&n.components[j], lanes)
    for i in range(lanes.start, lanes.stop):
        setup_lane(n, i)
    for j in range(n.component_count):
        for i in range(lanes.start, lanes.stop):
            held[i] = 1
        keep_in_range(&n.components[j], lanes, held)
        for i in range(lanes.start, lanes.stop):
            n.mean[i] = pick((held[i] == 0) & (n.components[j].weight[i] > 0), NAN, n.mean[i])


cdef inline double blend(double before, double new, double share) noexcept nogil:
    return pick(share == 1, new, (1 - share) * before + share * new)


cdef inline Tail merge(Tail before, Tail new, double share, double shift) noexcept nogil:
    """Add a component that has this share of the whole, and a mean `shift` above the others'."""
    cdef double low_gap = new.leftover - before.leftover, high_gap = new.shortage - before.shortage
    # The variance between the two comes from the smaller pair of losses.
    cdef double low = pick(new.cdf + before.cdf > 1.5, high_gap - shift, low_gap)
    cdef double high = pick(new.sf + before.sf > 1.5, low_gap + shift, high_gap)
    cdef double both = share * (1 - share)
    return Tail(
        at_most(blend(before.cdf, new.cdf, share), 1), at_most(blend(before.sf, new.sf, share), 1),
        blend(before.pdf, new.pdf, share), blend(before.mass, new.mass, share),
        blend(before.leftover, new.leftover, share), blend(before.shortage, new.shortage, share),
        blend(before.leftover_var, new.leftover_var, share) + pick(both > 0, both * low * low, 0),
        blend(before.shortage_var, new.shortage_var, share) + pick(both > 0, both * high * high, 0),
    )


cdef inline Tail tail(const Noise* n, int i, double z) noexcept nogil:
    cdef Tail t = Tail(0, 0, 0, 0, 0, 0, 0, 0)
    cdef double total = 0, mean = 0, share
    cdef const Noise* part
    cdef int j
    for j in range(n.component_count):
        part = &n.components[j]
        if part.weight[i] > 0:
            total += part.weight[i]
            share = part.weight[i] / total
            t = merge(t, tail_at(part, i, z), share, part.mean[i] - mean)
            mean += share * (part.mean[i] - mean)
    return t


cdef struct Merged:
    Row total, mean


cdef inline loop merge_lanes(
    const Noise* part, Lanes lanes, const Tails* new, Merged* m, Tails* out
) noexcept nogil:
    cdef double share, shift
    cdef int i
    for i in range(lanes.start, lanes.stop):
        m.total[i] += part.weight[i]
        share, shift = part.weight[i] / m.total[i], part.mean[i] - m.mean[i]
        m.mean[i] += pick(lanes.live[i] != 0, share * shift, 0)
        store(out, lanes, i, merge(tail_in(out, i), tail_in(new, i), share, shift))


cdef inline void find_probabilities(
    const Noise* part, Lanes lanes, const double* z, Tails* out
) noexcept nogil:
    cdef Row inside
    cdef int i
    for i in range(lanes.start, lanes.stop):
        inside[i] = pick((z[i] < part.bulk.below) | (z[i] > part.bulk.above), 0, lanes.live[i])
        out.cdf[i], out.sf[i], out.pdf[i] = z[i] > part.bulk.above, z[i] <= part.bulk.above, 0
    lanes = among(lanes, inside)
    if not is_empty(lanes):
        find_tails(part, lanes, z, PROBABILITIES, out)


cdef inline loop merge_probabilities(
    const Noise* part, Lanes lanes, const Tails* new, Merged* m, Tails* out
) noexcept nogil:
    cdef double share
    cdef int i
    for i in range(lanes.start, lanes.stop):
        m.total[i] += part.weight[i]
        share = part.weight[i] / m.total[i]
        put(lanes, out.cdf, i, at_most(blend(out.cdf[i], new.cdf[i], share), 1))
        put(lanes, out.sf, i, at_most(blend(out.sf[i], new.sf[i], share), 1))
        put(lanes, out.pdf, i, blend(out.pdf[i], new.pdf[i], share))


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row present
    cdef Merged merged
    cdef Tails* new = n.spare
    cdef Lanes own
    cdef int i, j
    for i in range(lanes.start, lanes.stop):
        merged.total[i] = merged.mean[i] = 0
    for j in range(n.component_count):
        for i in range(lanes.start, lanes.stop):
            present[i] = pick(n.components[j].weight[i] > 0, lanes.live[i], 0)
        own = among(lanes, present)
        if not is_empty(own):
            if needs == PROBABILITIES:
                find_probabilities(&n.components[j], own, z, new)
                merge_probabilities(&n.components[j], own, new, &merged, out)
            else:
                find_tails(&n.components[j], own, z, needs, new)
                merge_lanes(&n.components[j], own, new, &merged, out)


cdef inline Split atoms_around(const Noise* n, int i, double z) noexcept nogil:
    cdef Split near = Split(-INFINITY, INFINITY), own
    cdef int j
    for j in range(n.component_count):
        if n.components[j].weight[i] > 0:
            own = atoms_of(&n.components[j], i, z)
            near = Split(at_least(near.below, own.below), at_most(near.above, own.above))
    return near


cdef inline void declare(Family* family) noexcept nogil:
    family.setup, family.tail, family.tails = setup, tail, tails
    family.atoms, family.atoms_around = ATOMS_VARY, atoms_around
    family.may_have_gaps = True
