# Run an operation on a block whose items need quadrature.

from ..block cimport Block, Results
from ..demand.form cimport is_curved
from ..demand.quadrature.mesh cimport Mesh, lay_knots_once
from ..demand.quadrature.panels cimport Sampler, open_sampler
from ..lanes cimport LANES, Lanes, Row, among, is_empty
from ..math.arrays cimport Array, allocate_rows, free_rows, release
from ..noise.family cimport Noise
from ..risk.measure cimport is_smooth
from .operations cimport operate

cdef enum:
    MANY_KNOTS = 50000  # about 6 MB. Lanes run together until their meshes hold so many.


cdef struct Meshes:  # the sampler's components follow
    Sampler sampler
    Mesh lanes[LANES]
    int width


cdef inline bint needs_meshes(const Block* b) noexcept nogil:
    return is_curved(&b.demand) or is_smooth(&b.risk)


cdef inline Meshes* new_meshes(Block* b, int width) noexcept nogil:
    """NULL if memory has run out."""
    cdef size_t components = b.demand.noise.component_count * sizeof(Noise)
    cdef Meshes* m = <Meshes*>allocate_rows(sizeof(Meshes) + components)
    cdef Mesh* mesh
    cdef int i
    if m == NULL:
        return NULL
    open_sampler(&m.sampler, <Noise*>(m + 1))
    m.width = width
    b.demand.meshes = b.demand.shaped.context = &m.lanes[0]
    for i in range(width):
        mesh = &m.lanes[i]
        mesh.noise = &b.demand.noise if is_curved(&b.demand) else b.demand.variable
        mesh.response = &mesh.own_response if is_curved(&b.demand) else NULL
        mesh.lane, mesh.sampler, mesh.weighted_mean = i, &m.sampler, 0
        mesh.knots = mesh.panels = Array(NULL, 0, 0)
    return m


cdef inline void release_mesh(Mesh* mesh) noexcept nogil:
    release(&mesh.knots)
    release(&mesh.panels)


cdef inline void free_meshes(Meshes* m) noexcept nogil:
    cdef int i
    if m != NULL:
        for i in range(m.width):
            release_mesh(&m.lanes[i])
        release(&m.sampler.marks)
        free_rows(m)


cdef inline Py_ssize_t open_mesh(Block* b, int i) noexcept nogil:
    """Returns how many knots it has room for."""
    cdef Mesh* mesh = &b.demand.meshes[i]
    mesh.risk = &b.risk if b.is_spectral and is_smooth(&b.risk) else NULL
    mesh.follows_far_tail = mesh.risk != NULL and b.risk.seeking[i]
    mesh.follows_worst = mesh.risk != NULL and b.risk.unbounded_weight[i]
    mesh.laid = mesh.tail_too_heavy = False
    mesh.fault = mesh.knots.size = mesh.depth = mesh.first_knots = 0
    if is_curved(&b.demand):  # the panels depend on the kind of response
        b.demand.form.respond_to(&b.demand, i, 1, 0, mesh.response)
    if mesh.noise == &b.demand.noise:  # and not one that the price shapes
        lay_knots_once(mesh)
    return mesh.knots.room


cdef inline void operate_in_groups(Block* b, Lanes lanes, Results* r) noexcept nogil:
    cdef Py_ssize_t knots = 0
    cdef int start = lanes.start, i, j
    for i in range(lanes.start, lanes.stop):
        if lanes.live[i] and b.demand.has_mesh and not b.stopped:
            knots += open_mesh(b, i)
        if (knots > MANY_KNOTS or i == lanes.stop - 1) and not b.stopped:
            if not is_empty(among(Lanes(start, i + 1, lanes.live), lanes.live)):
                operate(b, Lanes(start, i + 1, lanes.live), r)
            for j in range(start, i + 1 if knots > MANY_KNOTS else 0):
                release_mesh(&b.demand.meshes[j])
            start, knots = i + 1, 0


cdef inline void operate_with_meshes(Block* b, Lanes lanes, Results* r) noexcept nogil:
    """The lanes whose spectrum is flat go apart from the others, as they would if alone."""
    cdef bint was_spectral = b.is_spectral
    cdef Row chosen
    cdef int spectral, i
    for spectral in range(2):
        for i in range(lanes.start, lanes.stop):
            chosen[i] = lanes.live[i] and (b.risk.spectral[i] != 0) == spectral
        b.is_spectral, b.demand.has_mesh = spectral, spectral or is_curved(&b.demand)
        operate_in_groups(b, among(lanes, chosen), r)
    b.is_spectral, b.demand.has_mesh = was_spectral, False
