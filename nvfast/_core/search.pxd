cdef struct Sample:
    double x
    double value   # -infinity where x is not feasible
    double slack   # negative where x is not feasible; the nearer to zero, the nearer to feasible
    double mark    # a probability that the grid must resolve in steps of at most 0.1
    double inner   # the other decision, as the probe chose it
    double bend    # a bound on the concavity between this sample and the next


ctypedef void (*Probe)(void* context, Sample* sample) noexcept nogil
ctypedef double (*Function)(void* context, double x) noexcept nogil


cdef enum:
    CAPACITY = 8192


cdef struct Search:
    Probe probe
    void* context
    Sample* samples  # room for CAPACITY
    int count
    bint rough       # expect many kinks, each of which may hold a local maximum
    bint concave     # there is one local maximum, so the grid needs no refining
    bint broken      # set when a probe returned NaN or +infinity


cdef Search new_search(Probe probe, void* context, Sample* samples) noexcept nogil
cdef void add_node(Search* search, double x) noexcept nogil
cdef void sort_nodes(Search* search) noexcept nogil
cdef Sample probe_at(Search* search, double x) noexcept nogil
cdef Sample maximise(Search* search) noexcept nogil
cdef double find_root(
    Function function, void* context, double a, double fa, double b, double fb
) noexcept nogil
