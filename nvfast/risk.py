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
from ._core.scalars import bind_two
from ._parts.part import Part
from ._parts.rules import FINITE, SPECTRAL, Domain

_ALPHA = Domain(1e-9, 1.0, "above 0 (at least 1e-9) and at most 1")


class Risk(Part):
    """How a random profit Π becomes one number to maximise. It may be a batch.

    Without one, the objective is E Π. All but `MeanVariance` are *spectral*: a weighted mean of the
    outcomes, sorted from worst to best, in which the worst share w has the weight Φ(w).

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4)
    >>> round(problem.solve(price=10).quantity, 2)
    60.0
    >>> round(problem.replace(risk=nv.CVaR(0.5)).solve(price=10).quantity, 2)
    30.0
    """

    def _least_tails(self) -> tuple[float, float]:
        """The chances of low and of high demand that the measure can do without."""
        return 1e-19, 1e-19


class MeanVariance(Risk):
    """E Π − λ·Var Π: expected profit, less a charge for its variance.

    Parameters
    ----------
    aversion
        λ, in one over money. At 1 / σ, a profit with the deviation σ is charged σ. A negative
        one seeks risk.

    References
    ----------
    Rubio Herrero (2016), Price-Setting Newsvendor Optimal Policies with Mean-Variance Criteria.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.MeanVariance(0.002))
    >>> round(problem.solve(price=10).quantity, 2)
    40.49
    """

    _kernel = "mean_variance"
    _fields = ("aversion",)
    _domains: ClassVar = {"aversion": FINITE}
    aversion: Values

    def __init__(self, aversion: ArrayLike) -> None:
        bind_two(self, aversion)

    def _source(self) -> Source:
        return Source(self._kernel, (self.aversion,))


class CVaR(Risk):
    """Conditional value at risk: the mean profit over the worst outcomes.

    Φ(w) = min(w / α, 1).

    Parameters
    ----------
    alpha
        α, the share of outcomes that count: 0.05 is the worst 5%, and 1 is risk neutral. Some
        libraries take the confidence level, 1 − α, instead.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.2.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.CVaR(0.25))
    >>> round(problem.solve(price=10).quantity, 2)
    15.0
    """

    _kernel = "cvar"
    _fields = ("alpha",)
    _domains: ClassVar = {"alpha": _ALPHA}
    alpha: Values

    def __init__(self, alpha: ArrayLike) -> None:
        self._bind(alpha=alpha)


class ValueAtRisk(Risk):
    """The profit that is reached in all but the worst outcomes: the least x with P(Π ≤ x) ≥ α.

    It is a profit, so higher is better. It ignores how bad those worst outcomes are.

    Parameters
    ----------
    alpha
        α, the share of outcomes that are left out, such as 0.05.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.1.3.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.ValueAtRisk(0.05))
    >>> round(problem.solve(price=10).quantity, 2)
    5.0
    """

    _kernel = "value_at_risk"
    _fields = ("alpha",)
    _domains: ClassVar = {"alpha": Domain(1e-9, 1 - 1e-9, "between 0 and 1 (by at least 1e-9)")}
    alpha: Values

    def __init__(self, alpha: ArrayLike) -> None:
        self._bind(alpha=as_written(alpha))


class MeanCVaR(Risk):
    """(1 − θ)·E Π + θ·CVaR(α): a balance of the average outcome and the worst ones.

    Parameters
    ----------
    alpha
        α, the share of outcomes that count as the worst.
    weight
        θ, at most 1. A negative one, down to −α / (1 − α), seeks risk.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.3.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.MeanCVaR(0.25, 0.5))
    >>> round(problem.solve(price=10).quantity, 2)
    24.0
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
    """A weight that changes smoothly from the worst outcome to the best.

    Φ(w) = 1 − (1 − w)^(1/k).

    Parameters
    ----------
    k
        Averse below 1, neutral at 1, and seeking above. At 1/n it is the mean of the worst of n
        independent draws.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.3.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.PowerSpectrum(0.5))
    >>> round(problem.solve(price=10).quantity, 2)
    36.75
    """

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
    """A weight that changes exponentially from the worst outcome to the best.

    Φ(w) = (1 − exp(−u·w)) / (1 − exp(−u)).

    Parameters
    ----------
    u
        Averse above 0, and seeking below. The worst outcome weighs exp(u) times the best.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.3.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.ExponentialSpectrum(2))
    >>> round(problem.solve(price=10).quantity, 2)
    36.57
    """

    _kernel = "exponential_spectrum"
    _fields = ("u",)
    _domains: ClassVar = {"u": Domain(-1e6, 1e6, "from -1e6 to 1e6")}
    u: Values

    def __init__(self, u: ArrayLike) -> None:
        self._bind(u=u)


class StepSpectrum(Risk):
    """A weight of your own for each band of outcomes.

    Φ is piecewise linear, and rises by a mass over each band. The weight, a mass over the width of
    its band, must only fall or only rise.

    Parameters
    ----------
    breaks
        The shares of outcomes at which the bands meet, from the worst up, along the last axis.
    masses
        The whole weight of each band. There is one more than of `breaks`, and they sum to 1.

    Examples
    --------
    >>> half_on_the_worst_tenth = nv.StepSpectrum([0.1], [0.5, 0.5])
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=half_on_the_worst_tenth)
    >>> round(problem.solve(price=10).quantity, 2)
    28.0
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
    """Any spectral measure, from the weight Φ(w) that it puts on the worst share w of outcomes.

    Parameters
    ----------
    cumulative
        Φ, as a function of an array. It must rise from 0 to 1, without a jump. A concave one is
        averse to risk. It is tabulated once, here, and is the same for all items.

    References
    ----------
    Fichtinger (2011), The Single-Period Inventory Model with Spectral Risk Measures, section 2.3.

    Examples
    --------
    >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, risk=nv.Spectrum(np.sqrt))
    >>> round(problem.solve(price=10).quantity, 2)  # where the root of the cdf is 0.6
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
