# How far a mesh must follow the noise's tails, for a response that is a function of exp(z).
#
# Where such a share has all but vanished, its mean and its variance can come from outcomes far
# rarer than 1e-18. So the knots are laid again, as deep as the price needs.

from libc.math cimport exp, fabs, log

from ...math.elementary cimport at_most, finite
from ...noise.evaluate cimport tail_at
from ...noise.family cimport Tail
from ..response cimport Response
from .mesh cimport (
    MAX_DEPTH,
    Mesh,
    has_only_atoms,
    knots_of,
    lay_knots_once,
    median_knot,
    middle_width,
    respond_at_knots,
    tail_left_out,
)

cdef enum:
    SATURATED = 40  # this far above its offset, the response has stopped rising


cdef struct Distance:  # from the median
    double mean, mean_square


cdef inline Distance far_distance(const Mesh* mesh) noexcept nogil:
    """Lower bounds, from the outcomes beyond the offset, where the response is half its size."""
    cdef Tail t = tail_at(mesh.noise, mesh.lane, mesh.response.offset)
    cdef double gap = fabs(0.5 * mesh.response.size - median_knot(mesh).x)
    return Distance(at_most(t.cdf, t.sf) * gap, at_most(t.cdf, t.sf) * gap * gap)


cdef inline int depth_needed(const Mesh* mesh) noexcept nogil:
    """The tails that are left out must not add 1e-10 of the variance, even at the far ends of the
    response's range. Then they add less than that share of the mean."""
    cdef double deviation = 0.1 * middle_width(mesh), room = mesh.most - mesh.least, variance
    cdef int depth = 0
    if tail_left_out(0) * room * room <= 1e-10 * deviation * deviation or (
        has_only_atoms(mesh) and finite(mesh.noise.high[mesh.lane])
    ):
        return 0
    variance = deviation * deviation + far_distance(mesh).mean_square
    while depth < MAX_DEPTH and tail_left_out(depth) * room * room > 1e-10 * variance:
        depth += 1
    return depth


cdef inline void hold_offset(Mesh* mesh) noexcept nogil:
    """Where a tail is so long that mean demand would come from beyond the deepest knot, let demand
    fall no further. It is then far below any amount that counts, but still has its proportions, on
    which a fill rate depends."""
    cdef double last = knots_of(mesh)[mesh.knots.size - 1].z
    cdef Response* response = mesh.response
    if last - median_knot(mesh).z > log(1e-10 / tail_left_out(MAX_DEPTH)):
        response.offset = at_most(response.offset, last - SATURATED)
        response.exp_offset = exp(response.offset)


cdef inline bint reach_far_tails(Mesh* mesh) noexcept nogil:
    """Lay the knots as deep as an exponential response needs. Each price adds some near its own
    offset, so they are also laid again when they have doubled since the first price."""
    cdef int depth = depth_needed(mesh)
    if depth == 0 and mesh.depth == 0:
        return True
    if mesh.depth and not mesh.first_knots:
        mesh.first_knots = mesh.knots.size
    if depth != mesh.depth or mesh.knots.size > min(2 * mesh.first_knots, mesh.most_knots // 2):
        mesh.depth, mesh.laid, mesh.first_knots = depth, False, 0
    if not lay_knots_once(mesh):
        return False
    if depth == MAX_DEPTH:
        hold_offset(mesh)
    respond_at_knots(mesh)
    return True
