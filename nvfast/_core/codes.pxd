# The numbers that the core and the Python layer share. Stored solutions hold an Outcome, a Cause,
# a Trace and a Fault, so those never change.

cpdef enum Outcome:  # the values of nvfast.Status
    OPTIMAL = 0
    AT_BOUND = 1
    UNBOUNDED = 2
    INFEASIBLE = 3
    INVALID = 4
    NOT_CONVERGED = 5


cpdef enum Cause:  # the bits of a 32-bit detail: what binds, or what cannot hold together
    UNPROVED = 0x1
    BY_LADDER = 0x2
    BY_DOMAIN = 0x4
    BY_DEFAULT = 0x8
    BY_PRICE_MIN = 0x20
    BY_PRICE_MAX = 0x40
    BY_PACK_SIZE = 0x80
    BY_QUANTITY_MIN = 0x100
    BY_QUANTITY_MAX = 0x200
    BY_SERVICE_LEVEL = 0x400
    BY_FILL_RATE = 0x800
    BY_PROFIT_STD = 0x1000
    BY_PRICE = 0x2000
    BY_QUANTITY = 0x4000
    BY_BUDGET = 0x8000
    BY_MIN_ORDER = 0x10000
    BY_ORDER_COST = 0x20000
    BY_ON_HAND = 0x40000


cpdef enum Trace:  # more bits of a success's detail: how it was found, and why it has no proof
    BRANCHED = 0x80000
    SCANNED_PRICES = 0x100000
    SCANNED_ORDERS = 0x200000
    OPEN_RANGE = 0x400000
    TOO_MANY_BOXES = 0x800000
    NO_ORDER = 0x1000000
    BUDGET_GAP = 0x2000000
    EVALUATED = 0x4000000  # the bits of Cause are then the limits that the decision breaks
    NOT_TRACED = 0x8000000  # stored without these bits
    CARRYOVER_RULE = 0x10000000
    GROUP_GAP = 0x20000000


cpdef enum Fault:  # the detail of an item that is INVALID or NOT_CONVERGED
    UNDEFINED_DEMAND = 1
    BELOW_SALVAGE = 2
    INFINITE_VARIANCE = 3
    HEAVY_TAIL = 4
    TOO_MANY_ATOMS = 5
    OUT_OF_RANGE = 6
    FAILED_CHECK = 7
    TOO_MUCH_WORK = 8
    RIVAL_FAILED = 9


cpdef enum Term:  # the numbers of a problem and of one call, named as Python names them
    COST
    SALVAGE
    SHORTAGE_PENALTY
    BACKORDER_FRACTION
    BACKORDER_PREMIUM
    PRICE_MIN
    PRICE_MAX
    PACK_SIZE
    QUANTITY_MIN
    QUANTITY_MAX
    MIN_SERVICE_LEVEL
    MIN_FILL_RATE
    MAX_PROFIT_STD
    PRICE
    QUANTITY
    ARGUMENT
    SHADOW_PRICE
    ON_HAND
    MIN_ORDER
    ORDER_COST
    TERM_COUNT


cpdef enum Operation:
    # Solving. NEWTON_ALONE and SEARCH_ALONE are the two halves of it, for tests and benchmarks.
    SOLVE
    SOLVE_SEQUENTIALLY
    SOLVE_SIMULTANEOUSLY
    NEWTON_ALONE
    SEARCH_ALONE
    # Prices
    PRICE_BOUNDS
    RISKLESS_PRICE
    HEDGED_PRICE
    BASE_PRICE  # the hedged price of a call whose leftovers cost nothing
    HEDGED_PIECES
    UPPER_BOUND  # over the box's prices, given a value to beat as the argument
    STATIONARY_PRICE
    DERIVATIVES
    # What a decision leads to
    FIGURES
    PROFIT_CDF
    PROFIT_QUANTILE
    PROFIT_DRAW
    DEMAND_QUANTILE
    DEMAND_HAZARD
    DEMAND_MOMENTS
    ELASTICITIES
    # One part alone
    CURVE_VALUE
    NOISE_MOMENTS
    NOISE_FACTS
    PDF
    CDF
    SF
    PPF
    ISF
    HAZARD
    LOSS
    COMPLEMENTARY_LOSS
    SECOND_LOSS
    INVERSE_LOSS
    CAPPED_MEAN
    CAPPED_VARIANCE


cpdef enum Fact:  # what is known of a distribution's shape; h is its hazard rate
    RISING_HAZARD = 0x1       # h never falls, which implies the next three
    RISING_ELASTICITY = 0x2   # z h never falls for z > 0
    STEEP = 0x4               # h / (1 - F) never falls
    REGULAR = 0x8             # h / (1 - F)^2 never falls
    ONLY_MAXIMA = 0x10        # J >= 3 wherever z h < 1 (docs/methods.md)
    FALLING_HAZARD = 0x20     # h falls somewhere
    HAS_ATOMS = 0x40


cpdef enum Relation:  # what a rule asks of its values x and y
    WITHIN  # x lies in a range
    AT_MOST
    BELOW
    OVERDISPERSED  # a count's mean and deviation
    SPECTRAL       # the share and the weight of mean-CVaR


cpdef enum Limit:
    MAX_COMPONENTS = 32
    MAX_BREAKS = 256
    MAX_CURVE_KNOTS = 2000
    MAX_ATOMS = 2000000
    MAX_OUTPUTS = 10
    MAX_WORK = 100000000  # for one item, in evaluations of the noise: a few seconds
