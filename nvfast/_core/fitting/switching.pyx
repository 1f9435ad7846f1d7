"""A hidden Markov model of whether there is a sale. estimation/models/occurrence.py explains it.

A state is a level, and whether the series is on or off. While it is on at level k, a period with
the exposure a has no sale with the chance exp(-a rate[k]). Arrays of states hold the levels that
are on, and then those that are off.
"""

cimport cython
from libc.math cimport exp
from libc.stdlib cimport free, malloc

cdef enum:
    MAX_LEVELS = 16


cdef struct Chain:
    int levels
    double leaving, returning  # the chances of a switch in one period
    double drift, jump         # of a move to each neighbouring level, and to any level
    double stray               # the chance of a sale while off, as a share of that while on


cdef inline void move_levels(const Chain* c, double* p) noexcept nogil:
    """Those that are on. The move is symmetric, so it serves both directions of time."""
    cdef double old[MAX_LEVELS + 2]  # with each end repeated
    cdef double total = 0, staying = 1 - 2 * c.drift - c.jump
    cdef int k
    if c.levels == 1:
        return
    for k in range(c.levels):
        old[k + 1] = p[k]
        total += p[k]
    old[0], old[c.levels + 1], total = p[0], p[c.levels - 1], total * (c.jump / c.levels)
    for k in range(c.levels):
        p[k] = staying * old[k + 1] + c.drift * (old[k] + old[k + 2]) + total


cdef inline void advance(const Chain* c, double* p, bint levels_move) noexcept nogil:
    cdef double flow
    cdef int k
    for k in range(c.levels):
        flow = c.leaving * p[k] - c.returning * p[c.levels + k]
        p[k] -= flow
        p[c.levels + k] += flow
    if levels_move:
        move_levels(c, p)


cdef inline void observe(
    const Chain* c, double* p, const double* chances, bint sold
) noexcept nogil:
    """Multiply by the likelihood of a period, and rescale to a sum of 1."""
    cdef double total = 1e-300
    cdef int k
    for k in range(c.levels):
        p[k] *= chances[k] if sold else 1 - chances[k]
        p[c.levels + k] *= c.stray * chances[k] if sold else 1 - c.stray * chances[k]
        total += p[k] + p[c.levels + k]
    total = 1 / total
    for k in range(2 * c.levels):
        p[k] *= total


@cython.final
cdef class Follower:
    """Several threads may run ranges of the series that do not overlap."""

    cdef const long long[::1] edges, known
    cdef const unsigned char[::1] sold
    cdef const double[::1] exposure, rates, shares
    cdef double[::1] on, chance
    cdef Chain prior
    cdef double starts_off, leaving_weight, returning_weight
    cdef int rounds
    cdef bint watches

    def __init__(self, edges, known, sold, exposure, model, bint watches, on, chance):
        self.edges, self.known, self.sold, self.exposure = edges, known, sold.view("B"), exposure
        self.rates, self.starts_off, self.rounds = model.rates, model.starts_off, model.rounds
        self.shares = model.shares
        self.leaving_weight, self.returning_weight = model.leaving_weight, model.returning_weight
        self.prior = Chain(
            len(model.rates), model.leaving, model.returning, model.drift, model.jump, model.stray
        )
        self.watches, self.on, self.chance = watches, on, chance
        if not 0 < self.prior.levels == self.shares.shape[0] <= MAX_LEVELS:
            raise ValueError(f"there may be 1 to {MAX_LEVELS} levels, each with a share")

    cdef void forwards(
        self, const Chain* c, Py_ssize_t start, Py_ssize_t n, const double* chances, double* states
    ) noexcept nogil:
        """The states of each known period, given it and those before it."""
        cdef int width = 2 * c.levels, k
        cdef Py_ssize_t t
        for k in range(c.levels):
            states[k] = self.shares[k] * (1 - self.starts_off)
            states[c.levels + k] = self.shares[k] * self.starts_off
        for t in range(n):
            if t:
                for k in range(width):
                    states[t * width + k] = states[(t - 1) * width + k]
                advance(c, states + t * width, True)
            observe(c, states + t * width, chances + t * c.levels, self.sold[start + t])

    cdef Chain backwards(
        self, Chain c, Py_ssize_t start, Py_ssize_t n, const double* chances, const double* states
    ) noexcept nogil:
        """Store the chance that each known period was on. Returns the chain with the chances of a
        switch that its expected switches suggest (Baum and Welch's step, with a beta prior)."""
        cdef double rest[2 * MAX_LEVELS]  # the likelihood of the later periods
        cdef double left = 0, returned = 0, time_on = 0, stay_on, leave, stay_off, back, total
        cdef const double* p
        cdef Py_ssize_t t
        cdef int k
        for k in range(2 * c.levels):
            rest[k] = 1
        for t in range(n - 1, -1, -1):
            p, stay_on, leave, stay_off, back = states + 2 * c.levels * t, 0, 0, 0, 0
            for k in range(c.levels):
                stay_on += p[k] * rest[k] * (1 - c.leaving)
                leave += p[k] * rest[c.levels + k] * c.leaving
                stay_off += p[c.levels + k] * rest[c.levels + k] * (1 - c.returning)
                back += p[c.levels + k] * rest[k] * c.returning
                total = rest[c.levels + k] - rest[k]
                rest[k] += c.leaving * total
                rest[c.levels + k] -= c.returning * total
            total = 1 / (stay_on + leave + stay_off + back + 1e-300)
            self.on[start + t] = (stay_on + leave) * total
            left, returned = left + leave * total, returned + back * total
            time_on += self.on[start + t]
            observe(&c, rest, chances + t * c.levels, self.sold[start + t])
            move_levels(&c, rest)
        c.leaving = (left + self.prior.leaving * self.leaving_weight) / (
            time_on + self.leaving_weight
        )
        c.returning = (returned + self.prior.returning * self.returning_weight) / (
            n - time_on + self.returning_weight
        )
        return c

    cdef void follow(self, Py_ssize_t item, double* chances, double* states) noexcept nogil:
        cdef Py_ssize_t start = self.edges[item], n = self.known[item], t
        cdef Py_ssize_t size = self.edges[item + 1] - start
        cdef Chain c = self.prior, learnt = c
        cdef double* p = states + 2 * c.levels * (n - 1)
        cdef int k, _
        for t in range(size):
            if t >= 7 and self.exposure[start + t] == self.exposure[start + t - 7]:  # as is usual
                for k in range(c.levels):
                    chances[t * c.levels + k] = chances[(t - 7) * c.levels + k]
                continue
            for k in range(c.levels):
                chances[t * c.levels + k] = 1 - exp(-self.exposure[start + t] * self.rates[k])
        for _ in range(self.rounds + 1):
            c = learnt
            self.forwards(&c, start, n, chances, states)
            learnt = self.backwards(c, start, n, chances, states)
            if learnt.leaving < 2 * c.leaving:  # another round would change little
                break
        c = learnt if self.rounds else c
        for t in range(n, size):
            advance(&c, p, self.watches or t == n)
            self.on[start + t] = self.chance[start + t] = 0
            for k in range(c.levels):
                self.on[start + t] += p[k]
                self.chance[start + t] += p[k] * chances[t * c.levels + k]
            if self.watches:
                observe(&c, p, chances + t * c.levels, self.sold[start + t])

    def run(self, Py_ssize_t first, Py_ssize_t last):
        """A known period gets the chance that it was on, given all known ones. A later one gets
        that and the chance of a sale, given the known ones or, if it watches, all earlier ones."""
        cdef Py_ssize_t most = 1, item
        for item in range(first, last):
            most = max(most, self.edges[item + 1] - self.edges[item])
        cdef double* space = <double*>malloc(3 * most * self.prior.levels * sizeof(double))
        if space == NULL:
            raise MemoryError
        with nogil:
            for item in range(first, last):
                if self.known[item]:
                    self.follow(item, space, space + most * self.prior.levels)
        free(space)
