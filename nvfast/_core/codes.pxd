# Integer codes shared by the core and the Python layer.

cpdef enum:  # noise families
    POINT
    UNIFORM
    NORMAL
    TRUNCATED_NORMAL
    EXPONENTIAL
    GAMMA
    LOGNORMAL
    WEIBULL
    TRIANGULAR
    POISSON
    NEGATIVE_BINOMIAL
    EMPIRICAL
    TABULATED
    MIXTURE

cpdef enum:  # curves
    CONSTANT
    LINEAR
    ISOELASTIC
    SEMILOG
    LOGISTIC
    POLYNOMIAL
    INTERPOLATED
    PIECEWISE

cpdef enum:  # demand forms; those from LOGIT_SHARE on are not affine in the noise
    BARE
    ADDITIVE
    MULTIPLICATIVE
    LOCATION_SCALE
    MOMENTS_NORMAL
    MOMENTS_GAMMA
    MOMENTS_LOGNORMAL
    LOGIT_SHARE
    POWER_SHARE
    LOG_RESPONSE
    CUSTOM

cpdef enum:  # risk measures; those from CVAR on are spectral
    NEUTRAL
    MEAN_VARIANCE
    CVAR
    MEAN_CVAR
    STEPS
    POWER_SPECTRUM
    EXPONENTIAL_SPECTRUM

cpdef enum:  # the numeric terms of a problem and of one call, in column order
    COST
    SALVAGE
    PENALTY
    BACKORDERS
    PREMIUM
    PRICE_MIN
    PRICE_MAX
    PACK_SIZE
    QUANTITY_MIN
    QUANTITY_MAX
    MIN_SERVICE
    MIN_FILL
    MAX_STD
    PRICE
    QUANTITY
    ARGUMENT
    SHADOW_PRICE
    TERM_COUNT

cpdef enum:  # statuses; PENDING marks an item that no solver has taken yet
    OPTIMAL
    AT_BOUND
    UNBOUNDED
    INFEASIBLE
    INVALID
    NOT_CONVERGED
    PENDING

cpdef enum:  # detail bits; a term that binds or conflicts sets bit 1 << term
    FAST_PATH_BIT = 1 << 0
    LADDER_BIT = 1 << 1
    DOMAIN_BIT = 1 << 2
    DEFAULT_BIT = 1 << 3

cpdef enum:  # details of INVALID; FAILED_CHECK is set by the Python layer
    UNDEFINED_DEMAND = 1
    BELOW_SALVAGE
    INFINITE_VARIANCE
    HEAVY_TAIL
    TOO_MANY_ATOMS
    OUT_OF_RANGE
    FAILED_CHECK

cpdef enum:  # methods; NEWTON_ONLY skips the global check, so that tests can see Newton alone
    AUTO
    SEQUENTIAL
    SIMULTANEOUS
    NEWTON_ONLY

cpdef enum:  # operations on an item
    SOLVE
    FIGURES
    STATIONARY_PRICE
    HEDGED_PRICE
    RISKLESS_PRICE
    PRICE_BOUNDS
    DERIVATIVES
    PROFIT_CDF
    PROFIT_QUANTILE
    PROFIT_DRAW
    DEMAND_QUANTILE
    ELASTICITIES
    CURVE_VALUE
    NOISE_FUNCTION  # the option says which

cpdef enum:  # functions of a noise
    MEAN
    STD
    LOW
    HIGH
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

cpdef enum:  # limits
    MAX_COMPONENTS = 32
    MAX_BREAKS = 256
    MAX_CURVE_KNOTS = 2000
    MAX_ATOMS = 2000000
