"""The names that a file or a flag can use for the parts of a problem."""

from __future__ import annotations

from typing import Any

from .. import noise, risk
from ..problem import Newsvendor

NOISES: dict[str, Any] = {
    cls.__name__.lower(): cls
    for cls in (
        noise.Uniform,
        noise.Normal,
        noise.TruncatedNormal,
        noise.Exponential,
        noise.Gamma,
        noise.LogNormal,
        noise.Weibull,
        noise.Triangular,
        noise.Poisson,
        noise.NegativeBinomial,
        noise.Empirical,
    )
}
RISKS: dict[str, Any] = {
    "neutral": None,
    "meanvariance": risk.MeanVariance,
    "cvar": risk.CVaR,
    "meancvar": risk.MeanCVaR,
    "powerspectrum": risk.PowerSpectrum,
    "exponentialspectrum": risk.ExponentialSpectrum,
    "stepspectrum": risk.StepSpectrum,
    "power": risk.PowerSpectrum,
    "exponential": risk.ExponentialSpectrum,
    "step": risk.StepSpectrum,
    "none": None,
}
FORMS = ("none", "additive", "multiplicative")

LABELS = ("form", "noise", "risk")
TERMS = tuple(Newsvendor._domains)
NOISE_NUMBERS = ("mean", "std", "low", "high", "loc", "scale", "mode", "shape")
RISK_NUMBERS = ("alpha", "weight", "k", "u")
NUMBERS = ("a", "b", *NOISE_NUMBERS, *TERMS, "aversion", *RISK_NUMBERS, "price", "quantity")
LISTS = ("samples", "weights", "breaks", "masses", "prices")
#: Keywords that are also everyday column names. They are read only for the rows that need them.
EVERYDAY = ("loc", "scale", "mode", "shape", *RISK_NUMBERS)
