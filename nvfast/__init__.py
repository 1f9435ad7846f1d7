"""The best price and order quantity under uncertain demand."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._model import moved as _moved  # noqa: F401
from ._version import __version__
from .curves import Curve, Interpolated, Isoelastic, Linear, Logistic, Polynomial, SemiLog
from .demand import (
    Additive,
    Counts,
    CustomDemand,
    Demand,
    LocationScale,
    LogitShare,
    LogResponse,
    Moments,
    Multiplicative,
    NonNegative,
    PowerShare,
)
from .forecasts import Quantiles, Scarf, ZeroInflated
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
from .prepared import Answer, Solver, get_include
from .problem import Newsvendor
from .risk import (
    CVaR,
    ExponentialSpectrum,
    MeanCVaR,
    MeanVariance,
    PowerSpectrum,
    Risk,
    Spectrum,
    StepSpectrum,
    ValueAtRisk,
)
from .solution import BudgetSolution, CarryoverSolution, Solution
from .status import Route, SolveWarning, Status

if TYPE_CHECKING:
    from .analysis.conditions import Condition
    from .analysis.diagnosis import Diagnosis
    from .analysis.pieces import Piece
    from .analysis.plots import (
        plot_frontier,
        plot_hedged_price,
        plot_objective,
        plot_profile,
        plot_profit,
        plot_sensitivity,
    )
    from .analysis.stationary import StationaryPoint
    from .analysis.tradeoffs import Frontier, Sensitivity
    from .estimation.backtest import backtest
    from .estimation.fit import Fit, fit
    from .estimation.models.arikan.general import GeneralFit
    from .estimation.models.arikan.regression import Regression
    from .estimation.models.pooled.forecast import PooledFit
    from .estimation.plan import plan

# These are imported on first use, which keeps `import nvfast` quick.
_DEFERRED = {
    "Condition": "analysis.conditions",
    "Diagnosis": "analysis.diagnosis",
    "Piece": "analysis.pieces",
    "plot_frontier": "analysis.plots",
    "plot_hedged_price": "analysis.plots",
    "plot_objective": "analysis.plots",
    "plot_profile": "analysis.plots",
    "plot_profit": "analysis.plots",
    "plot_sensitivity": "analysis.plots",
    "StationaryPoint": "analysis.stationary",
    "Frontier": "analysis.tradeoffs",
    "Sensitivity": "analysis.tradeoffs",
    "backtest": "estimation.backtest",
    "Fit": "estimation.fit",
    "fit": "estimation.fit",
    "GeneralFit": "estimation.models.arikan.general",
    "plan": "estimation.plan",
    "PooledFit": "estimation.models.pooled.forecast",
    "Regression": "estimation.models.arikan.regression",
}

__all__ = [
    "Additive",
    "Answer",
    "BudgetSolution",
    "CVaR",
    "CarryoverSolution",
    "Condition",
    "Counts",
    "Curve",
    "CustomDemand",
    "Demand",
    "Diagnosis",
    "Empirical",
    "Exponential",
    "ExponentialSpectrum",
    "Fit",
    "Frontier",
    "Gamma",
    "GeneralFit",
    "Interpolated",
    "Isoelastic",
    "Linear",
    "LocationScale",
    "LogNormal",
    "LogResponse",
    "Logistic",
    "LogitShare",
    "MeanCVaR",
    "MeanVariance",
    "Mixture",
    "Moments",
    "Multiplicative",
    "NegativeBinomial",
    "Newsvendor",
    "Noise",
    "NonNegative",
    "Normal",
    "Piece",
    "Poisson",
    "Polynomial",
    "PooledFit",
    "PowerShare",
    "PowerSpectrum",
    "Quantiles",
    "Regression",
    "Risk",
    "Route",
    "Scarf",
    "SemiLog",
    "Sensitivity",
    "Solution",
    "SolveWarning",
    "Solver",
    "Spectrum",
    "StationaryPoint",
    "Status",
    "StepSpectrum",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "ValueAtRisk",
    "Weibull",
    "ZeroInflated",
    "__version__",
    "as_noise",
    "backtest",
    "fit",
    "get_include",
    "plan",
    "plot_frontier",
    "plot_hedged_price",
    "plot_objective",
    "plot_profile",
    "plot_profit",
    "plot_sensitivity",
]


if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _DEFERRED:
            raise AttributeError(f"module 'nvfast' has no attribute {name!r}")
        return getattr(import_module(f"nvfast.{_DEFERRED[name]}"), name)


def __dir__() -> list[str]:
    return __all__
