# The tolerances that more than one algorithm relies on, each with its reason. All are relative.
# Cython has no constant doubles, so each value is given as its name in C.

cdef extern from *:
    # `proved` promises 1e-9. Half of that is left for the rounding of the bounds.
    const double PROOF_GAP "5e-10"
    # What a search of the orders or the stock factors may use of that gap.
    const double INNER_GAP "1e-10"
    # Numbers this close are one and the same to a user. A decision this near a limit is at it.
    const double NEGLIGIBLE "1e-9"
    # What a few operations can add to a number that the user wrote, such as a rung or a pack.
    const double ROUNDING "1e-12"
    # Newton's method squares its error, so a last step this small leaves one near ROUNDING.
    const double LAST_STEP "1e-6"
    # A smaller tail leaves too few digits for Newton's equation, which divides by it.
    const double LEAST_TAIL "1e-13"
    # At a price that falls short of the incumbent, the best order may miss by this share of that.
    const double LEEWAY "0.1"
