# What the search learns at one price.
#
# Besides its value, a sample holds a function of the form
#     location_weight * location + scale_weight * scale + a constant
# that bounds the objective there. bounds.pxd joins two of those into a bound between the prices.

from ..demand.curve cimport Jets
from ..lanes cimport Row

cdef enum:  # what is maximised over the prices
    WITH_BEST_ORDER
    AT_STOCK_FACTOR  # the one in the ARGUMENT term
    AT_SCORE         # the quantile of X at the normal score in that term
    WITHOUT_RISK     # (p - c) E D

cdef enum:  # kinds of sample
    TIGHT         # its bound is its value
    ONLY_BOUNDED  # not evaluated: even a seller who knew demand would fall short of the best here
    LOOSE         # evaluated, but with a bound that is not tight
    EXCLUDED      # infeasible: its function is negative, and bounds the slack of a limit
    UNKNOWN       # it bounds nothing

cdef enum:
    AFFINE_FIELDS = 19
    FIELDS = 25


cdef struct Samples:  # FIELDS rows
    Row price, kind
    Row value, quantity  # the best objective at the price, or minus infinity; and its stock
    Row slope            # of that objective in the price
    Row slack            # of the limits: negative where no order meets them
    Row cdf              # at the order
    Row point            # of X at the order, where the variance makes that a sharp peak; or NaN
    Row bound            # the bounding function at this price
    Row location_weight, scale_weight
    Row aversion         # with the multiplier of a limit on the deviation
    Row mean             # of X, under the spectrum's weights
    Jets location, scale
    # Only where X is not the noise:
    Row order_multiplier, fill_multiplier
    Row plain_mean, variance  # of X
    # Var min(X, x) is convex in E min(X, x). By its tangent here, the mean at any x is at most
    # sales_base + sales_rate * the variance.
    Row sales_base, sales_rate


cdef struct SearchState:
    int aim
    Row incumbent       # the value to beat
    Row may_only_bound  # whether the next sample need not be evaluated if it cannot beat that
    Row overflow_bound  # the highest upper bound at a price whose objective overflowed
    Row variance  # the most that min(X, x) can have at the points in question
