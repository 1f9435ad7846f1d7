# Components are merged one at a time into those before them. One of weight zero is left out.

from libc.math cimport INFINITY, NAN, fabs, sqrt

from ...lanes cimport Lanes, Row, among, is_empty
from ...math.elementary cimport Split, at_least, at_most, finite, loop, pick
from ..evaluate cimport atoms_around as atoms_of
from ..evaluate cimport find_tails, keep_in_range, prepare, tail_at
from ..family cimport (
    ATOMS_VARY,
    LOSSES,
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
    store_losses,
    store_probabilities,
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


cdef inline Tail merge_in_lane(
    const Noise* part, Lanes lanes, int i, const Tails* new, Merged* m, const Tails* out
) noexcept nogil:
    m.total[i] += part.weight[i]
    cdef double share = part.weight[i] / m.total[i], shift = part.mean[i] - m.mean[i]
    m.mean[i] += pick(lanes.live[i] != 0, share * shift, 0)
    return merge(tail_in(out, i), tail_in(new, i), share, shift)


cdef inline loop merge_lanes(
    const Noise* part, Lanes lanes, int needs, const Tails* new, Merged* m, Tails* out
) noexcept nogil:
    cdef int i
    if needs == PROBABILITIES:
        for i in range(lanes.start, lanes.stop):
            store_probabilities(out, lanes, i, merge_in_lane(part, lanes, i, new, m, out))
    elif needs == LOSSES:
        for i in range(lanes.start, lanes.stop):
            store_losses(out, lanes, i, merge_in_lane(part, lanes, i, new, m, out))
    else:
        for i in range(lanes.start, lanes.stop):
            store(out, lanes, i, merge_in_lane(part, lanes, i, new, m, out))


cdef inline loop skip_far_tails(
    const Noise* part, Lanes lanes, const double* z, double* inside, Tails* out
) noexcept nogil:
    cdef Split bulk = part.bulk
    cdef double cdf
    cdef int i
    for i in range(lanes.start, lanes.stop):
        inside[i] = pick((z[i] < bulk.below) | (z[i] > bulk.above), 0, lanes.live[i])
        cdf = pick(z[i] > bulk.above, 1, 0)
        store_probabilities(out, lanes, i, Tail(cdf, 1 - cdf, 0, 0, 0, 0, 0, 0))


cdef inline void find_component(
    const Noise* part, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row inside
    if needs == PROBABILITIES:
        skip_far_tails(part, lanes, z, inside, out)
        lanes = among(lanes, inside)
    if not is_empty(lanes):
        find_tails(part, lanes, z, needs, out)


cdef inline loop flag_present(const Noise* part, Lanes lanes, double* present) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        present[i] = pick(part.weight[i] > 0, lanes.live[i], 0)


cdef inline loop open_merged(const Noise* first, Lanes lanes, Merged* m) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        m.total[i], m.mean[i] = first.weight[i], pick(first.weight[i] > 0, first.mean[i], 0)


cdef inline void tails(
    const Noise* n, Lanes lanes, const double* z, int needs, Tails* out
) noexcept nogil:
    cdef Row present
    cdef Merged merged
    cdef Lanes own
    cdef int j
    open_merged(&n.components[0], lanes, &merged)
    for j in range(n.component_count):
        flag_present(&n.components[j], lanes, present)
        own = among(lanes, present)
        find_component(&n.components[j], own, z, needs, n.spare if j else out)
        if j:
            merge_lanes(&n.components[j], own, needs, n.spare, &merged, out)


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
