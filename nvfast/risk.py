"""Attitudes to risk: how a random profit Π is turned into one number to maximise."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, table_source
from ._core.bridge import Source
from ._core.codes import Limit
from ._parts.part import Part
from ._parts.rules import FINITE, Domain

_ALPHA = Domain(1e-9, 1.0, "above 0 (at least 1e-9) and at most 1")


class Risk(Part):
    """A risk measure, or a batch of them."""

    def _least_upper_tail(self) -> float:
        """The probability of the best outcomes that the measure can do without."""
        return 1e-19


class MeanVariance(Risk):
    """E Π − aversion·Var Π. A negative aversion seeks risk. Its unit is one over money."""

    _kernel = "mean_variance"
    _fields = ("aversion",)
    _domains: ClassVar = {"aversion": FINITE}
    aversion: Values

    def __init__(self, aversion: ArrayLike) -> None:
        self._bind(aversion=aversion)

    def _source(self) -> Source:
        return Source(self._kernel, (self.aversion,))


class CVaR(Risk):
    """Mean profit over the worst share `alpha` of outcomes: CVaR(0.05) is the worst 5%.

    CVaR(1) is risk neutral. Some libraries take the confidence level, 1 − alpha, instead.
    """

    _kernel = "cvar"
    _fields = ("alpha",)
    _domains: ClassVar = {"alpha": _ALPHA}
    alpha: Values

    def __init__(self, alpha: ArrayLike) -> None:
        self._bind(alpha=alpha)


class MeanCVaR(Risk):
    """(1 − weight)·E Π + weight·CVaR(alpha), where CVaR(0.05) is the worst 5%.

    A negative weight, down to −alpha / (1 − alpha), seeks risk.
    """

    _kernel = "mean_cvar"
    _fields = ("alpha", "weight")
    _domains: ClassVar = {"alpha": _ALPHA, "weight": FINITE}
    alpha: Values
    weight: Values

    def __init__(self, alpha: ArrayLike, weight: ArrayLike) -> None:
        self._bind(alpha=alpha, weight=weight)
        self._require(
            "weight must be from -alpha / (1 - alpha) to 1, or the spectrum is negative",
            lambda alpha, weight: (weight <= 1) & (weight * (1 - alpha) >= -alpha * (1 + 1e-12)),
            "alpha",
            "weight",
        )


class PowerSpectrum(Risk):
    """The spectrum with integral Φ(w) = 1 − (1 − w)^(1/k): averse below 1, seeking above."""

    _kernel = "power_spectrum"
    _fields = ("k",)
    # Past 20 a visible share of the weight sits on probabilities too small for a double.
    _domains: ClassVar = {"k": Domain(1e-6, 20.0, "from 1e-6 to 20")}
    k: Values

    def __init__(self, k: ArrayLike) -> None:
        self._bind(k=k)

    def _least_upper_tail(self) -> float:
        return max(1e-19 ** float(np.fmax.reduce(self.k, None, initial=1)), 1e-300)


class ExponentialSpectrum(Risk):
    """The spectrum with integral Φ(w) = (1 − e^(−u·w)) / (1 − e^(−u)): averse above 0."""

    _kernel = "exponential_spectrum"
    _fields = ("u",)
    _domains: ClassVar = {"u": Domain(-1e6, 1e6, "from -1e6 to 1e6")}
    u: Values

    def __init__(self, u: ArrayLike) -> None:
        self._bind(u=u)


class StepSpectrum(Risk):
    """A weight that is constant between `breaks`, the shares of outcomes from the worst up.

    `masses[i]` is the whole weight of interval i, so there is one more mass than breaks.
    StepSpectrum([0.1], [0.5, 0.5]) puts half the weight on the worst tenth.
    """

    _kernel = "step_spectrum"
    _fields = _tables = ("breaks", "masses")
    breaks: Floats
    masses: Floats

    def __init__(self, breaks: ArrayLike, masses: ArrayLike) -> None:
        cuts = self._bind_table("breaks", breaks, 0, Limit.MAX_BREAKS)
        mass = self._bind_table("masses", masses, cuts.shape[-1] + 1, cuts.shape[-1] + 1)
        with np.errstate(all="ignore"):
            widths = np.diff(cuts, prepend=0, append=1)
            density = mass / widths
            change, slack = np.diff(density), 1e-9 * density[..., 1:]
            monotone = (change <= slack).all(-1) | (change >= -slack).all(-1)
            total = mass.sum(-1)
        self._require_rows("breaks must increase inside (0, 1)", (widths >= 1e-9).all(-1), "breaks")
        self._require_rows("masses must not be negative", (mass >= 0).all(-1), "masses")
        self._require_rows("masses must sum to 1", abs(total - 1) <= 1e-9, "masses")
        self._require_rows("the spectrum, mass over width, must be monotone", monotone, "masses")

    def _source(self) -> Source:
        rows = [np.broadcast_to(v, (*self._shape, v.shape[-1])) for v in (self.breaks, self.masses)]
        return table_source(self._kernel, np.concatenate(rows, -1))
