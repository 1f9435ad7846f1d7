# The public functions of a noise.

from libc.math cimport INFINITY, NAN, sqrt

from .. cimport codes
from ..lanes cimport LANES, Lanes, Row, copy_row, only
from ..math.elementary cimport loop
from .evaluate cimport find_facts, tail_at, tails_at
from .family cimport ONLY_ATOMS, Noise, Tail, Tails, capped_mean, tail_in
from .inverses cimport inverse_loss, quantile


cdef inline double hazard(const Noise* n, int i, double z) noexcept nogil:
    cdef Tail t = tail_at(n, i, z)
    if n.atoms[i] == ONLY_ATOMS:
        return t.mass / (t.mass + t.sf) if t.mass != 0 else 0
    if not t.sf < 1e-290:
        return (t.pdf + t.mass) / t.sf
    if z < n.high[i] and n.family.far_hazard != NULL:
        return n.family.far_hazard(n, i, z)
    return INFINITY if z >= n.high[i] else NAN


cdef inline loop read_tails(
    const Noise* n, Lanes lanes, codes.Operation function, const double* z, const Tails* t,
    double* out,
) noexcept nogil:
    cdef int i
    if function == codes.PDF:
        for i in range(lanes.start, lanes.stop):
            out[i] = t.pdf[i] + t.mass[i]
    elif function == codes.SECOND_LOSS:
        for i in range(lanes.start, lanes.stop):
            out[i] = t.shortage_var[i] + t.shortage[i] * t.shortage[i]
    elif function == codes.CAPPED_MEAN:
        for i in range(lanes.start, lanes.stop):
            out[i] = capped_mean(z[i], n.mean[i], tail_in(t, i))
    elif function in (codes.CDF, codes.SF):
        copy_row(out, &t.cdf[0] if function == codes.CDF else &t.sf[0])
    elif function == codes.CAPPED_VARIANCE:
        copy_row(out, t.leftover_var)
    else:
        copy_row(out, &t.shortage[0] if function == codes.LOSS else &t.leftover[0])


cdef inline void noise_function(
    const Noise* n, Lanes lanes, codes.Operation function, const double* z, Tails* t, Row* out
) noexcept nogil:
    cdef int facts[LANES]
    cdef int i
    if function not in (
        codes.NOISE_MOMENTS, codes.NOISE_FACTS, codes.HAZARD, codes.PPF, codes.ISF,
        codes.INVERSE_LOSS,
    ):
        tails_at(n, lanes, z, t)
        read_tails(n, lanes, function, z, t, out[0])
        return
    for i in range(lanes.start, lanes.stop):
        if not lanes.live[i]:
            continue
        if function == codes.NOISE_MOMENTS:
            out[0][i], out[1][i] = n.mean[i], sqrt(n.variance[i])
            out[2][i], out[3][i] = n.low[i], n.high[i]
        elif function == codes.NOISE_FACTS:
            find_facts(n, only(i), facts)
            out[0][i] = facts[i]
        elif function == codes.HAZARD:
            out[0][i] = hazard(n, i, z[i])
        elif function == codes.PPF:
            out[0][i] = quantile(n, i, z[i], 1 - z[i])
        elif function == codes.ISF:
            out[0][i] = quantile(n, i, 1 - z[i], z[i])
        else:
            out[0][i] = inverse_loss(n, i, z[i])
