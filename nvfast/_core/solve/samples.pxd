# What the search learns at one price.
#
# Besides its value, a sample holds a function of the form
#     location_weight * location + scale_weight * scale + a constant
# that bounds the objective there. cells.pxd joins two of those into a bound between the prices.

from ..demand.curve cimport Jets
from ..lanes cimport Row

cdef enum:  # what is maximised over the prices
    WITH_BEST_ORDER
    AT_STOCK_FACTOR  # the one in the ARGUMENT term
    AT_SCORE         # the quantile of X at the normal score in that term
    WITHOUT_RISK     # (p - c) E D

cdef enum:  # kinds of sample
    TIGHT     # its bound is its value
    SKIMMED   # not evaluated: even a seller who knew demand would fall short of the best here
    LOOSE     # evaluated, but with a bound that is not tight
    EXCLUDED  # infeasible: its function is negative, and bounds the slack of a limit
    UNKNOWN   # it bounds nothing

cdef enum:
    FIELDS = 18


cdef struct Samples:  # FIELDS rows
    Row price, kind, value, quantity, slope, slack, mark
    Row bound, location_weight, scale_weight, aversion, mean
    Jets location, scale


cdef struct Survey:
    # How the samples are to be taken, and the least upper bound that is known at the prices whose
    # objective overflowed.
    int aim
    Row rival, may_skim, doubt
    Row variance  # the most that min(X, x) can have at the points in question
