"""The best price and order quantity under uncertain demand."""

from ._version import __version__
from .curves import Curve, Interpolated, Isoelastic, Linear, Logistic, Polynomial, SemiLog
from .demand import (
    Additive,
    CustomDemand,
    Demand,
    LocationScale,
    LogitShare,
    LogResponse,
    Moments,
    Multiplicative,
    PowerShare,
)
from .noise import (
    Empirical,
    Exponential,
    Gamma,
    LogNormal,
    Mixture,
    NegativeBinomial,
    Noise,
    Normal,
    Poisson,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
    as_noise,
)
from .problem import Newsvendor
from .risk import (
    CVaR,
    ExponentialSpectrum,
    MeanCVaR,
    MeanVariance,
    PowerSpectrum,
    Risk,
    StepSpectrum,
)
from .solution import BudgetSolution, Solution
from .status import SolveWarning, Status
