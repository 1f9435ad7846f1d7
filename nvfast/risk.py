"""Attitudes to risk: how a random profit Π is turned into one number to maximise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, as_written, table_source
from ._adapters.spectra import UnfitSpectrum, spectrum_table
from ._core.bridge import Source
from ._core.codes import Limit
from ._parts.part import Part
from ._parts.rules import FINITE, SPECTRAL, Domain

_ALPHA = Domain(1e-9, 1.0, "above 0 (at least 1e-9) and at most 1")


class Risk(Part):
    """A risk measure, or a batch of them."""

    def _least_tails(self) -> tuple[float, float]:
        """The chances of low and of high demand that the measure can do without."""
        return 1e-19, 1e-19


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


class ValueAtRisk(Risk):
    """The `alpha` quantile of profit: ValueAtRisk(0.05) is reached in all but the worst 5%.

    It is a profit, so higher is better. It ignores how bad those worst outcomes are.
    """

    _kernel = "value_at_risk"
    _fields = ("alpha",)
    _domains: ClassVar = {"alpha": Domain(1e-9, 1 - 1e-9, "between 0 and 1 (by at least 1e-9)")}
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
            SPECTRAL,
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

    def _least_tails(self) -> tuple[float, float]:
        return 1e-19, max(1e-19 ** float(np.fmax.reduce(self.k, None, initial=1)), 1e-300)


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
        cuts = self._bind_table("breaks", as_written(breaks), 0, Limit.MAX_BREAKS)
        mass = self._bind_table(
            "masses", as_written(masses), cuts.shape[-1] + 1, cuts.shape[-1] + 1
        )
        with np.errstate(all="ignore"):
            widths = np.diff(cuts, prepend=0, append=1)
            density = mass / widths
            change, slack = np.diff(density), 1e-6 * density[..., 1:]  # room for single precision
            monotone = (change <= slack).all(-1) | (change >= -slack).all(-1)
            total = mass.sum(-1)
        self._require_rows("breaks must increase inside (0, 1)", (widths >= 1e-9).all(-1), "breaks")
        self._require_rows("masses must not be negative", (mass >= 0).all(-1), "masses")
        self._require_rows("masses must sum to 1", abs(total - 1) <= 1e-6, "masses")
        self._require_rows("the spectrum, mass over width, must be monotone", monotone, "masses")

    def _source(self) -> Source:
        with np.errstate(all="ignore"):
            masses = self.masses / self.masses.sum(-1, keepdims=True)
        rows = [np.broadcast_to(v, (*self._shape, v.shape[-1])) for v in (self.breaks, masses)]
        return table_source(self._kernel, np.concatenate(rows, -1))


class Spectrum(Risk):
    """Any spectral measure, from Φ(w): the weight that it puts on the worst share w of outcomes.

    `cumulative` takes an array of shares. It must rise from 0 to 1, without a jump. A concave one
    is averse to risk. It is tabulated once, here, and is the same for all items.

    Examples
    --------
    >>> import numpy as np
    >>> import nvfast as nv
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.Spectrum(np.sqrt))
    >>> round(problem.solve(price=10).quantity, 6)  # where the root of the cdf is 0.6
    36.0
    """

    _kernel = "tabulated_spectrum"
    _fields = ("cumulative",)
    cumulative: Callable[[Floats], Any]
    _table: Floats
    _powers: tuple[float, float]

    def __init__(self, cumulative: Callable[[Floats], Any]) -> None:
        if not callable(cumulative):
            raise TypeError(f"Spectrum: cumulative must be a function, got {cumulative!r}")
        try:
            table, powers = spectrum_table(cumulative)
        except UnfitSpectrum as error:
            raise ValueError(f"Spectrum: cumulative {error}") from None
        self.__dict__.update(cumulative=cumulative, _table=table, _powers=powers)

    def _source(self) -> Source:
        return table_source(self._kernel, self._table)

    def _least_tails(self) -> tuple[float, float]:
        worst, best = (float(np.clip(1e-12 ** (1 / p), 1e-300, 1e-19)) for p in self._powers)
        return worst, min(worst, best)  # with a penalty, high demand is bad too
