# A block holds up to LANES items side by side, and each of their numbers as a row.
#
# A loop over a row has no branch that depends on a lane, so the C compiler turns it into SIMD
# instructions, and a lane's result does not depend on its neighbours. Flags are doubles, 0 or 1, so
# that they are as wide as the numbers that they select.
#
# Never join a condition on the whole block to a lane's with & or |. GCC 12 spreads such a mask over
# only the first eight lanes under AVX-512. Test it outside the loop, or turn it into a number.
#
# Where Cython wants a pointer in a struct's constructor or an initialiser, give it &row[0]. Given
# the row itself, it copies the row to where the pointer happens to point.

from libc.stdint cimport uint64_t

from .math.elementary cimport loop, pick, to_bits


cdef extern from "rows.h" nogil:
    ctypedef double Row "nv_row"[64]  # whatever holds one must be aligned to 64 bytes
    const int VECTOR "NV_VECTOR"
    const double EVERY_LANE "NV_EVERY_LANE"[64]
    # These work on whole rows, in unrolled vector instructions.
    void copy_row "nv_copy_row"(double* row, const double* source)
    void fill_row "nv_fill_row"(double* row, double value)
    void copy_strided "nv_copy_strided"(
        double* to, int step, const double* source, int stride, int count
    )
    bint row_within "nv_all_within"(const double* row, double low, double high)
    bint any_set_in_row "nv_any_set"(const double* row)
    bint any_clear_in_row "nv_any_clear"(const double* row)

cdef enum:
    LANES = 64


cdef struct Lanes:
    # The lanes that a function works on. It leaves what the others hold as it is.
    int start, stop
    const double* live


cdef struct Splits:  # probabilities and their complements
    Row below, above


cdef inline Lanes first(int count) noexcept nogil:
    return Lanes(0, count, &EVERY_LANE[0])


cdef inline Lanes only(int i) noexcept nogil:
    return Lanes(i, i + 1, &EVERY_LANE[0])


cdef inline Lanes flagged(Lanes lanes, const double* flags) noexcept nogil:
    return Lanes(lanes.start, lanes.stop, flags)


cdef inline Lanes among(Lanes lanes, const double* flags) noexcept nogil:
    """The flagged lanes, which must be live. Whole vectors without one are left off the ends."""
    cdef int start = lanes.start, stop = lanes.stop
    if start == stop or (flags[start] == 0 and not any_set(lanes, flags)):
        return Lanes(start, start, flags)
    while flags[start] == 0:
        start += 1
    while flags[stop - 1] == 0:
        stop -= 1
    if stop - start > 1:
        start = max(start & -VECTOR, lanes.start)
        stop = min((stop + VECTOR - 1) & -VECTOR, lanes.stop)
    return Lanes(start, stop, flags)


cdef inline bint is_empty(Lanes lanes) noexcept nogil:
    return lanes.start == lanes.stop


cdef inline int count_live(Lanes lanes) noexcept nogil:
    cdef int count = 0, i
    for i in range(lanes.start, lanes.stop):
        count += lanes.live[i] != 0
    return count


cdef inline int list_flagged(Lanes lanes, const double* flags, int* listed) noexcept nogil:
    """Returns how many. A loop over the list spares a branch that could not be predicted."""
    cdef int count = 0, i
    for i in range(lanes.start, lanes.stop):
        listed[count] = i
        count += to_bits(flags[i]) != 0
    return count


cdef inline bint any_set(Lanes lanes, const double* flags) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int i
    if lanes.stop - lanes.start == LANES:
        return any_set_in_row(flags)
    for i in range(lanes.start, lanes.stop):
        bits |= to_bits(flags[i])
    return bits << 1 != 0


cdef inline bint any_clear(Lanes lanes, const double* flags) noexcept nogil:
    cdef uint64_t bits = to_bits(1)
    cdef int i
    if lanes.stop - lanes.start == LANES:
        return any_clear_in_row(flags)
    for i in range(lanes.start, lanes.stop):
        bits &= to_bits(flags[i])
    return bits == 0


cdef inline bint plainly_within(
    Lanes lanes, const double* row, double low, double high
) noexcept nogil:
    """A quick test of a whole row, live or not, that can spare a loop over the lanes."""
    return lanes.stop - lanes.start == LANES and row_within(row, low, high)


cdef inline void put(Lanes lanes, double* row, int i, double value) noexcept nogil:
    """Set a lane of a row if it is live."""
    row[i] = pick(lanes.live[i] != 0, value, row[i])


cdef inline loop fill(Lanes lanes, double* row, double value) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, row, i, value)


cdef inline loop copy(Lanes lanes, double* row, const double* source) noexcept nogil:
    cdef int i
    for i in range(lanes.start, lanes.stop):
        put(lanes, row, i, source[i])


cdef inline loop copy_flags(Lanes lanes, double* flags) noexcept nogil:
    """Start a row of flags from the live lanes."""
    cdef int i
    for i in range(lanes.start, lanes.stop):
        flags[i] = lanes.live[i]
