# What every noise kernel reads and returns.

from .special cimport at_least, finite


cdef struct Tail:
    # Everything the model needs from a distribution X at a point z.
    double cdf
    double sf
    double pdf           # the mass at z, for discrete noise
    double leftover      # E (z - X)+
    double shortage      # E (X - z)+
    double leftover_var  # Var (z - X)+, which is also Var min(X, z)
    double shortage_var  # Var (X - z)+


cdef struct Noise:
    int kind
    double a, b, c, d    # the constructor's arguments, in order
    double derived[6]    # constants that the family's set-up keeps for its kernel
    double mean, var, low, high
    double weight        # its share, as a component of a mixture
    bint has_atoms
    bint only_atoms
    bint regular         # pdf / sf^3 never falls; an increasing hazard rate implies this
    bint igfr            # z * hazard(z) never falls for z > 0
    const double* table
    Py_ssize_t size      # knots in the table, or components of the mixture
    Noise* components


# The variance splits as leftover_var + shortage_var + 2 leftover shortage, and
# leftover - shortage = z - mean. A kernel therefore computes the two moments of the nearer tail,
# where they are small, and these two functions derive the far side without cancellation.
# `gap` is z - mean, which the kernel can often form more accurately than by subtraction.

cdef inline void from_below(
    Tail* t, double gap, double var, double first, double second
) noexcept nogil:
    t.leftover = at_least(first, 0)
    t.shortage = at_least(first - gap, 0)
    t.leftover_var = at_least(second - first * first, 0)
    t.shortage_var = at_least(var - t.leftover_var - 2 * t.leftover * t.shortage, 0)


cdef inline void from_above(
    Tail* t, double gap, double var, double first, double second
) noexcept nogil:
    t.shortage = at_least(first, 0)
    t.leftover = at_least(first + gap, 0)
    t.shortage_var = at_least(second - first * first, 0)
    t.leftover_var = at_least(var - t.shortage_var - 2 * t.leftover * t.shortage, 0)


cdef inline void outside(Tail* t, double gap, double var, bint above) noexcept nogil:
    """Fill in a point that lies above or below all the mass."""
    t.cdf = above
    t.sf = not above
    t.pdf = 0
    t.leftover = at_least(gap, 0) if above else 0
    t.shortage = 0 if above else at_least(-gap, 0)
    t.leftover_var = var if above else 0
    t.shortage_var = 0 if above else var


cdef inline double spread(const Noise* n) noexcept nogil:
    """A length on the scale of the distribution, also where its variance is infinite."""
    return n.var ** 0.5 if finite(n.var) else n.derived[0]
