"""Noises for what forecasters give: quantiles, a chance of no demand, or two moments alone."""

from __future__ import annotations

from math import inf, nan
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, as_written, table_source
from ._core.bridge import Source
from ._core.codes import Limit
from ._core.tables import sort_quantiles
from ._parts.rules import AT_MOST, BELOW, FINITE, LARGEST, NON_NEGATIVE, SHARE, Domain
from .noise import Noise, as_noise

_LEAST = Domain(-inf, LARGEST, "finite or -inf")
_ZERO = Source("poisson", (0.0,))
MAX_LEVELS = 1000  # a loss is a sum over them


class Quantiles(Noise):
    """A quantile forecast, as from LightGBM, a neural model or a prediction interval.

    Between two levels the cdf is linear, and equal values are an atom. Above the last level the
    tail runs straight to `high`, or without one is exponential, with the hazard rate of the last
    interval. The lower tail mirrors that.

    Parameters
    ----------
    levels
        Two or more different probabilities, along the last axis.
    values
        The quantile at each level, along the last axis. Values that cross are sorted.
    low, high
        The least and the greatest demand. Values beyond them are moved to them. `low` is 0 by
        default for an item with no negative value.

    Notes
    -----
    The forecast says nothing of its tails, so `Solution.explain` tells when an order lies in one.

    Examples
    --------
    >>> forecast = nv.Quantiles([0.1, 0.5, 0.9], [40, 90, 170])
    >>> round(nv.Newsvendor(forecast, cost=3).solve(price=10).quantity, 6)
    130.0
    """

    _kernel = "quantiles"
    _fields = ("levels", "values", "low", "high")
    _tables = ("levels", "values")
    _domains: ClassVar = {"low": _LEAST, "high": Domain(-LARGEST, inf, "finite or inf")}
    levels: Floats
    values: Floats
    low: Values | None = None
    high: Values | None = None

    def __init__(
        self,
        levels: ArrayLike,
        values: Any,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
    ) -> None:
        shares = self._bind_sorted("levels", as_written(levels), 2, MAX_LEVELS)
        rises = (shares[..., 1:] > shares[..., :-1]).all(-1)
        valid = (shares[..., 0] >= 0) & (shares[..., -1] <= 1) & rises
        self._require_rows("levels must be different, and between 0 and 1", valid, "levels")
        self._bind_sorted("values", values, shares.shape[-1], shares.shape[-1])
        self._bind(**{name: v for name, v in (("low", low), ("high", high)) if v is not None})
        if low is not None and high is not None:
            self._require("low must not exceed high", AT_MOST, "low", "high")

    def _bind_sorted(self, name: str, value: Any, least: int, most: int) -> Floats:
        table = self._bind_table(name, value, least, most)
        table.flags.writeable = True  # it is this part's own copy
        finite = sort_quantiles(table.reshape(-1, table.shape[-1]))
        table.flags.writeable = False
        self._require_rows(f"{name} must be finite", finite.reshape(table.shape[:-1])[()], name)
        return table

    def _source(self) -> Source:
        ends = nan if self.low is None else self.low, inf if self.high is None else self.high
        return table_source(self._kernel, self.values, *ends, levels=self.levels)

    def _caveat(self, z: float) -> str | None:
        for side, end, is_beyond in (("below", 0, np.less), ("above", -1, np.greater)):
            if is_beyond(z, self.values[end]) and self.support[0] < z < self.support[1]:
                level = f"{100 * self.levels[end]:.6g}%"
                return f"the order lies {side} the {level} quantile, and rests on an assumed tail"
        return None


class ZeroInflated(Noise):
    """No demand at all with some probability, and otherwise a draw from a noise.

    Parameters
    ----------
    noise
        A `Noise`, or a SciPy distribution. If it is a count, orders are whole.
    probability
        The chance of a zero beyond those that the noise has itself.

    Examples
    --------
    >>> slow_mover = nv.ZeroInflated(nv.NegativeBinomial(6, 4), probability=0.55)
    >>> nv.Newsvendor(slow_mover, cost=2).solve(price=10).quantity
    6.0
    """

    _kernel = "zero_inflated"
    _fields = ("noise", "probability")
    _domains: ClassVar = {"probability": SHARE}
    noise: Noise
    probability: Values

    def __init__(self, noise: Any, probability: ArrayLike) -> None:
        inner = self.__dict__["noise"] = as_noise(noise)
        if isinstance(inner, ZeroInflated):
            raise TypeError("ZeroInflated: the noise is inflated already; raise its probability")
        if not inner._lazy and len(inner._as_mixture().components) >= Limit.MAX_COMPONENTS:
            raise ValueError(f"ZeroInflated: with the zero, at most {Limit.MAX_COMPONENTS} parts")
        self._adopt("noise", inner)
        self._bind(probability=as_written(probability))
        self.__dict__["_whole"] = inner._whole

    def _source(self) -> Source:
        """The kernel sets the weight of the zero, so that a prepared solver can vary it."""
        inner = self.noise._as_mixture()
        components, weights = inner.components or (inner,), inner.weights or (1.0,)
        return Source(
            self._kernel, (self.probability,), None, 0.0, (_ZERO, *components), (0.0, *weights)
        )

    def _as_mixture(self) -> Source:
        source, zero = self._source(), self.probability
        weights = (zero, *((1 - zero) * weight for weight in source.weights[1:]))
        return Source("mixture", components=source.components, weights=weights)

    def _caveat(self, z: float) -> str | None:
        return self.noise._caveat(z) if z else None


class Scarf(Noise):
    """The worst case among all distributions with a given mean and deviation.

    Its loss function is the greatest that any of them has, (√(σ² + (z − m)²) − (z − m)) / 2. So
    its best decision earns the most that can be promised without knowing the distribution.

    Parameters
    ----------
    mean, std
        m and σ.
    low
        The least possible value, if one is known. It makes the worst case milder.

    Notes
    -----
    It gives the worst expected profit, and the worst CVaR where a shortage costs nothing. For other
    averse spectra it gives a lower bound. Each order has a worst distribution of its own, so the
    service level is no promise, and the variance of profit counts as infinite.

    References
    ----------
    H. Scarf, "A min-max solution of an inventory problem", 1958.

    Examples
    --------
    >>> best = nv.Newsvendor(nv.Scarf(mean=100, std=20), cost=2).solve(price=10)
    >>> round(best.quantity, 6), round(best.objective, 6)
    (115.0, 720.0)
    """

    _kernel = "scarf"
    _fields = ("mean", "std", "low")
    _domains: ClassVar = {"mean": FINITE, "std": NON_NEGATIVE, "low": _LEAST}
    low: Values | None = None

    def __init__(self, mean: ArrayLike, std: ArrayLike, low: ArrayLike | None = None) -> None:
        self._bind(mean=mean, std=std)
        if low is not None:
            self._bind(low=low)
            self._require("low must be below the mean", BELOW, "low", "mean")

    def _source(self) -> Source:
        return Source(self._kernel, (self.mean, self.std, -inf if self.low is None else self.low))
