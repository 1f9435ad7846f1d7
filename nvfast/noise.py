"""Distributions of the random part of demand."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, as_written, broadcast, table_source, to_floats
from ._adapters.labels import Axis, labels_of, names_a_draw
from ._adapters.samples import Axes, axis_numbers, gathered, padded, sample_tables
from ._adapters.scipy_stats import from_scipy
from ._core.bridge import Parts, Source
from ._core.codes import Limit, Operation
from ._core.scalars import bind_two
from ._parts.part import Part, warn
from ._parts.rules import AT_MOST, FINITE, LARGEST, NON_NEGATIVE, OVERDISPERSED, POSITIVE, Domain
from ._parts.signatures import elementwise
from ._runtime.call import Call
from ._runtime.engine import compute

_MAX_ATOMS = Limit.MAX_ATOMS
_COUNT_MEAN = Domain(0.0, 1e12, "between 0 and 1e12")


class Noise(Part):
    """The distribution of a random number X, or a batch of them.

    A noise is the uncertain part ε of a `Demand`. On its own it is demand that ignores the price.
    Its methods give what stock levels lead to. They broadcast their argument with the parameters,
    and work from the nearer tail, so small values keep their relative accuracy.

    Examples
    --------
    >>> nv.Normal(mean=[40, 50], std=8).cdf(50).round(3)
    array([0.894, 0.5  ])
    """

    _whole: Any = False  # whether X takes whole values only

    def _call(self, x: Values, name: str = "z") -> Call:
        if self._lazy:
            raise TypeError("a noise with Dask parameters can only be used in Newsvendor.solve")
        shape = broadcast(name, getattr(x, "shape", ()), self._shape)
        return Call(Parts(None, None, None, self._source()), {"argument": x}, self._checks, shape)

    def _as_mixture(self) -> Source:
        """The source as a mixture takes it: with the true weights of its components, if any."""
        return self._source()

    def _caveat(self, z: float) -> str | None:
        """What to know of one item's order at a stock factor."""
        return None

    def _apply(self, function: Operation, x: ArrayLike, name: str = "z") -> Values:
        return compute(self._call(to_floats(name, x, copy=False), name), function)[0]

    @cached_property
    def _moments(self) -> list[Values]:
        """The mean, the deviation, and the two ends of the support."""
        return [
            to_floats("result", v) for v in compute(self._call(0.0), Operation.NOISE_MOMENTS, 4)
        ]

    @cached_property
    def _facts(self) -> int:
        """What the kernel declares of one item's shape, as bits of codes.Fact."""
        return int(np.nan_to_num(self._apply(Operation.NOISE_FACTS, 0.0)))

    @cached_property
    def mean(self) -> Values:
        """The expected value, E X.

        >>> nv.Uniform(0, 100).mean
        50.0
        """
        return self._moments[0]

    @cached_property
    def std(self) -> Values:
        """The standard deviation, √Var X.

        >>> nv.Poisson(9).std
        3.0
        """
        return self._moments[1]

    @cached_property
    def support(self) -> tuple[Values, Values]:
        """The least and the greatest value of X.

        >>> nv.Exponential(5, loc=2).support
        (2.0, inf)
        """
        return self._moments[2], self._moments[3]

    @elementwise
    def pdf(self, z: ArrayLike) -> Values:
        """The density f(z); for discrete noise, P(X = z).

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The density, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).pdf(30)
        0.01
        """
        return self._apply(Operation.PDF, z)

    @elementwise
    def cdf(self, z: ArrayLike) -> Values:
        """F(z) = P(X ≤ z): the chance that a stock of z meets all demand.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The probability, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).cdf(30)
        0.3
        """
        return self._apply(Operation.CDF, z)

    @elementwise
    def sf(self, z: ArrayLike) -> Values:
        """1 − F(z) = P(X > z): the chance that a stock of z runs out.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The probability, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).sf(25)
        0.75
        """
        return self._apply(Operation.SF, z)

    @elementwise
    def ppf(self, probability: ArrayLike) -> Values:
        """The quantile: the least z with F(z) ≥ probability.

        Parameters
        ----------
        probability
            From 0 to 1. Any other value gives NaN.

        Returns
        -------
        float or ndarray
            z, for each item and probability.

        Examples
        --------
        >>> nv.Poisson(6).ppf(0.95)
        10.0
        """
        return self._apply(Operation.PPF, probability, "probability")

    @elementwise
    def hazard(self, z: ArrayLike) -> Values:
        """The failure rate f(z) / (1 − F(z)); for discrete noise, P(X = z) / P(X ≥ z).

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The rate, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).hazard(50)
        0.02
        """
        return self._apply(Operation.HAZARD, z)

    @elementwise
    def loss(self, z: ArrayLike) -> Values:
        """L(z) = E max(X − z, 0): the expected shortage at a stock of z.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The expected shortage, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).loss(50)
        12.5
        >>> f"{nv.Normal(0, 1).loss(8):.3e}"
        '7.550e-17'
        """
        return self._apply(Operation.LOSS, z)

    @elementwise
    def complementary_loss(self, z: ArrayLike) -> Values:
        """E max(z − X, 0): the expected leftover at a stock of z.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The expected leftover, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).complementary_loss(50)
        12.5
        """
        return self._apply(Operation.COMPLEMENTARY_LOSS, z)

    @elementwise
    def second_loss(self, z: ArrayLike) -> Values:
        """E max(X − z, 0)²: the expected square of the shortage, with no factor ½.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The expected square, for each item and z.

        Examples
        --------
        >>> round(nv.Uniform(0, 100).second_loss(70), 6)
        90.0
        """
        return self._apply(Operation.SECOND_LOSS, z)

    @elementwise
    def inverse_loss(self, loss: ArrayLike) -> Values:
        """The least z with L(z) = loss: the stock that leaves a given expected shortage.

        Parameters
        ----------
        loss
            The expected shortage. A negative one gives NaN.

        Returns
        -------
        float or ndarray
            z, for each item and loss.

        Examples
        --------
        >>> round(nv.Uniform(0, 100).inverse_loss(2), 6)
        80.0
        """
        return self._apply(Operation.INVERSE_LOSS, loss, "loss")

    @elementwise
    def capped_mean(self, z: ArrayLike) -> Values:
        """μ(z) = E min(X, z): the expected sales from a stock of z.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The mean, for each item and z.

        Examples
        --------
        >>> nv.Uniform(0, 100).capped_mean(50)
        37.5
        """
        return self._apply(Operation.CAPPED_MEAN, z)

    @elementwise
    def capped_variance(self, z: ArrayLike) -> Values:
        """σ²(z) = Var min(X, z): the variance of the sales from a stock of z.

        Parameters
        ----------
        z
            A level of X, such as the stock.

        Returns
        -------
        float or ndarray
            The variance, for each item and z.

        Examples
        --------
        >>> round(nv.Uniform(0, 100).capped_variance(50), 2)
        260.42
        """
        return self._apply(Operation.CAPPED_VARIANCE, z)


class Uniform(Noise):
    """Equally likely anywhere between two ends, for when only the range is known.

    f(z) = 1 / (B − A) for A ≤ z ≤ B.

    Parameters
    ----------
    low, high
        A and B.

    Examples
    --------
    >>> nv.Uniform(20, 60).ppf(0.75)
    50.0
    """

    _kernel = "uniform"
    _fields = ("low", "high")
    _domains: ClassVar = {"low": FINITE, "high": FINITE}
    low: Values
    high: Values

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self._bind(low=low, high=high)
        self._require("low must not exceed high", AT_MOST, "low", "high")


class _ByMoments(Noise):
    _fields = ("mean", "std")
    _domains: ClassVar = {"mean": POSITIVE, "std": NON_NEGATIVE}

    def __init__(self, mean: ArrayLike, std: ArrayLike) -> None:
        bind_two(self, mean, std)

    def _source(self) -> Source:
        return Source(self._kernel, (self.mean, self.std))


class Normal(_ByMoments):
    """The bell curve, for additive noise and for demand that is large beside its spread.

    f(z) = exp(−(z − m)² / (2σ²)) / (σ·√(2π)). It is not cut off at zero, so demand can be negative.

    Parameters
    ----------
    mean, std
        m and σ.

    Examples
    --------
    >>> round(nv.Normal(50, 8).ppf(0.975), 2)
    65.68
    """

    _kernel = "normal"
    _domains: ClassVar = {"mean": FINITE, "std": NON_NEGATIVE}


class Gamma(_ByMoments):
    """Positive and skewed to the right, for demand that is small beside its spread.

    f(z) is proportional to z^(k − 1)·exp(−k·z / m), with the shape k = (m / σ)².

    Parameters
    ----------
    mean, std
        m > 0 and σ.

    Examples
    --------
    >>> round(nv.Gamma(mean=10, std=10).sf(10), 4)  # a shape of 1 is the exponential: 1 / e
    0.3679
    """

    _kernel = "gamma"


class LogNormal(_ByMoments):
    """Positive, with a long right tail. It is the usual multiplicative noise, with a mean of 1.

    ln X is normal, with the variance s² = ln(1 + (σ / m)²) and the mean ln m − s² / 2.

    Parameters
    ----------
    mean, std
        m > 0 and σ. They are those of X, not of its logarithm.

    Examples
    --------
    >>> round(nv.LogNormal(mean=1, std=0.75).ppf(0.5), 6)  # the median is below the mean
    0.8
    """

    _kernel = "lognormal"


class TruncatedNormal(Noise):
    """A bell curve with its tails cut off, as for demand that cannot be negative.

    f(z) is proportional to exp(−(z − m)² / (2σ²)) for A ≤ z ≤ B.

    Parameters
    ----------
    loc, scale
        m and σ, the mean and the deviation before the cut.
    low, high
        A and B, in the units of X. Either may be infinite.

    Examples
    --------
    >>> round(nv.TruncatedNormal(0, 1, low=0, high=np.inf).mean, 4)  # √(2 / π)
    0.7979
    """

    _kernel = "truncated_normal"
    _fields = ("loc", "scale", "low", "high")
    _domains: ClassVar = {
        "loc": FINITE,
        "scale": NON_NEGATIVE,
        "low": Domain(-inf, LARGEST, "finite or -inf"),
        "high": Domain(-LARGEST, inf, "finite or inf"),
    }
    loc: Values
    scale: Values
    low: Values
    high: Values

    def __init__(self, loc: ArrayLike, scale: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        self._bind(loc=loc, scale=scale, low=low, high=high)
        self._require("low must not exceed high", AT_MOST, "low", "high")


class Exponential(Noise):
    """Most likely at its least value, with a constant failure rate.

    P(X > z) = exp(−(z − A) / θ) for z ≥ A.

    Parameters
    ----------
    scale
        θ, which is the deviation, and the mean less A.
    loc
        A.

    Examples
    --------
    >>> nv.Exponential(scale=4).hazard(7)
    0.25
    """

    _kernel = "exponential"
    _fields = ("scale", "loc")
    _domains: ClassVar = {"scale": NON_NEGATIVE, "loc": FINITE}
    scale: Values
    loc: Values

    def __init__(self, scale: ArrayLike, loc: ArrayLike = 0) -> None:
        self._bind(scale=scale, loc=loc)


class Weibull(Noise):
    """Positive, with a failure rate that rises if the shape is above 1 and falls if it is below.

    P(X > z) = exp(−(z / θ)^k).

    Parameters
    ----------
    shape, scale
        k > 0 and θ.

    Examples
    --------
    >>> round(nv.Weibull(shape=2, scale=100).sf(100), 4)
    0.3679
    """

    _kernel = "weibull"
    _fields = ("shape", "scale")
    _domains: ClassVar = {"shape": POSITIVE, "scale": NON_NEGATIVE}
    shape: Values
    scale: Values

    def __init__(self, shape: ArrayLike, scale: ArrayLike) -> None:
        self._bind(shape=shape, scale=scale)


class Triangular(Noise):
    """A least, a likeliest and a greatest value, as an expert might guess them.

    The density is a triangle over [A, B] whose peak, at M, is 2 / (B − A).

    Parameters
    ----------
    low, mode, high
        A ≤ M ≤ B.

    Examples
    --------
    >>> round(nv.Triangular(10, 20, 60).mean, 6)
    30.0
    """

    _kernel = "triangular"
    _fields = ("low", "mode", "high")
    _domains: ClassVar = {"low": FINITE, "mode": FINITE, "high": FINITE}
    low: Values
    mode: Values
    high: Values

    def __init__(self, low: ArrayLike, mode: ArrayLike, high: ArrayLike) -> None:
        self._bind(low=low, mode=mode, high=high)
        self._require("low must not exceed mode", AT_MOST, "low", "mode")
        self._require("mode must not exceed high", AT_MOST, "mode", "high")


class Poisson(Noise):
    """Counts of customers who arrive independently. The variance equals the mean.

    P(X = n) = exp(−m)·mⁿ / n!. As a demand on its own, it gives whole orders.

    Parameters
    ----------
    mean
        m.

    Examples
    --------
    >>> nv.Newsvendor(nv.Poisson(6), cost=4).solve(price=10).quantity
    6.0
    """

    _kernel = "poisson"
    _fields = ("mean",)
    _domains: ClassVar = {"mean": _COUNT_MEAN}
    _whole = True

    def __init__(self, mean: ArrayLike) -> None:
        self._bind(mean=mean)


class NegativeBinomial(_ByMoments):
    """Counts that vary more than a Poisson's, as most slow movers do.

    P(X = n) = C(n + r − 1, n)·u^r·(1 − u)ⁿ, with u = m / σ² and r = m·u / (1 − u).

    Parameters
    ----------
    mean, std
        m and σ, with σ² ≥ m.

    Examples
    --------
    >>> round(nv.NegativeBinomial(mean=2, std=2).pdf(0), 6)
    0.25
    """

    _kernel = "negative_binomial"
    _domains: ClassVar = {"mean": _COUNT_MEAN, "std": _COUNT_MEAN}
    _whole = True

    def __init__(self, mean: ArrayLike, std: ArrayLike) -> None:
        super().__init__(mean, std)
        self._require(
            "std squared must be at least the mean, and 0 if the mean is",
            OVERDISPERSED,
            "mean",
            "std",
        )


class Empirical(Noise):
    """The distribution of a sample, such as past sales or a forecast's errors.

    P(X = xᵢ) = wᵢ / Σ w.

    Parameters
    ----------
    samples
        The xᵢ: an array, or a column of lists, which may differ in length.
    weights
        The wᵢ, equal by default. They broadcast with the samples, or run along their axes alone. A
        value with weight 0 is ignored even if it is NaN.
    axis
        The axis of the xᵢ, or several, by number or by an xarray's names. The others are the items.

    Examples
    --------
    >>> nv.Empirical([3, 1, 4, 1, 5]).ppf(0.5)
    3.0
    >>> nv.Empirical([[1, 10], [2, 20], [3, 30]], axis=0).mean
    array([ 2., 20.])
    """

    _kernel = "empirical"
    _fields = _tables = ("samples", "weights")
    samples: Floats
    weights: Floats | None = None

    def __init__(self, samples: Any, weights: Any = None, axis: Axes = -1) -> None:
        rows, is_present = padded(samples)
        weights = as_written(padded(weights, 0).rows)
        labels = labels_of("samples", samples, is_table=rows is samples)
        if not (isinstance(axis, int) and axis == -1):
            rows, weights, labels = self._gather(rows, weights, axis, is_present is not None)
        for stray in (each.name for each in labels.values() if names_a_draw(each.name)):
            warn(f"Empirical: each {stray!r} is an item of its own. Add it to axis if it is not.")
        values = self._bind_table("samples", np.asanyarray(rows) if labels else rows, 1, _MAX_ATOMS)
        self._grow("samples", (), labels)
        if is_present is not None:
            self._require_rows("each list must have a sample", is_present.any(-1), "samples")
            weights = is_present if weights is None else np.where(is_present, weights, 0)
        if weights is not None:
            mass = self._bind_table("weights", weights, values.shape[-1], values.shape[-1])
            valid = NON_NEGATIVE.holds(mass).all(-1) & (mass > 0).any(-1)
            self._require_rows("weights must be finite, not negative, not all 0", valid, "weights")
        tables = sample_tables(values, self.weights)
        self._require_rows("samples must be finite", tables.is_finite, "samples")
        self.__dict__.update(_sorted=tables, _whole=tables.is_whole)

    @staticmethod
    def _gather(
        samples: Any, weights: Any, axis: Axes, is_ragged: bool
    ) -> tuple[Floats, Any, dict[int, Axis]]:
        """The samples and their weights along one last axis, and the labels of the others."""
        axes, ndim = axis_numbers(samples, axis), np.ndim(samples)
        if is_ragged and axes != [1]:
            raise ValueError("Empirical: lists of unequal length are each one item's sample")
        if weights is not None:
            if np.shape(weights) == tuple(np.shape(samples)[j] for j in axes) and ndim > len(axes):
                weights = gathered(weights, list(range(len(axes))))
            else:
                weights = gathered(np.broadcast_to(weights, np.shape(samples)), axes)
        labels, kept = labels_of("samples", samples), [j for j in range(ndim) if j not in axes]
        moved = {new - len(kept): labels.get(old - ndim) for new, old in enumerate(kept)}
        return gathered(samples, axes), weights, {j: each for j, each in moved.items() if each}

    def _source(self) -> Source:
        tables = self.__dict__["_sorted"]
        return table_source(self._kernel, tables.table, levels=tables.levels)


class Tabulated(Noise):
    """loc + scale·X for a continuous SciPy distribution X, as a table. `as_noise` makes these."""

    _kernel = "tabulated"
    _fields = ("name", "table", "low", "high", "loc", "scale")
    _tables = ("table",)
    _domains: ClassVar = {
        **dict.fromkeys(["low", "high"], Domain(-inf, inf, "a number")),
        "loc": FINITE,
        "scale": POSITIVE,
    }
    name: str
    table: Floats
    low: Values
    high: Values
    loc: Values
    scale: Values

    def __init__(
        self,
        name: str,
        table: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
    ) -> None:
        self.__dict__["name"] = name
        self._bind(low=low, high=high, loc=loc, scale=scale)
        self._require_rows(
            "the distribution must have valid parameters and a finite mean",
            ~np.isnan(self._bind_table("table", table, 16)).any(-1),
            "name",
        )

    def _source(self) -> Source:
        return table_source(self._kernel, self.table, self.low, self.high, self.loc, self.scale)

    def __repr__(self) -> str:
        return f"<tabulated {self.name}>"


class Mixture(Noise):
    """A draw from one of several noises, as for demand on wet and on dry days.

    F(z) = Σ wᵢ·Fᵢ(z).

    Parameters
    ----------
    components
        The noises Fᵢ, or SciPy distributions.
    weights
        Their probabilities wᵢ, along the last axis. They sum to 1.

    Examples
    --------
    >>> nv.Mixture([nv.Normal(40, 5), nv.Normal(90, 10)], [0.25, 0.75]).mean
    77.5
    """

    _kernel = "mixture"
    _fields = ("components", "weights")
    _tables = ("weights",)
    components: tuple[Noise, ...]
    weights: Floats

    def __init__(self, components: Iterable[Any], weights: ArrayLike) -> None:
        if not isinstance(components, Iterable):
            raise TypeError(f"Mixture: components must be a list of noises, got {components!r}")
        parts = self.__dict__["components"] = tuple(as_noise(c, "component") for c in components)
        count = sum(len(part._source().components) or 1 for part in parts)
        if not 1 <= count <= Limit.MAX_COMPONENTS:
            raise ValueError(f"Mixture: needs 1 to {Limit.MAX_COMPONENTS} components, got {count}")
        self.__dict__["_whole"] = True
        for part in parts:
            self._adopt("components", part)
            self.__dict__["_whole"] = self._whole & part._whole
        mass = self._bind_table("weights", as_written(weights), len(parts), len(parts))
        valid = (mass >= 0).all(-1) & (abs(mass.clip(0, 2).sum(-1) - 1) <= 1e-6)
        self._require_rows("weights must not be negative and must sum to 1", valid, "weights")

    def _source(self) -> Source:
        """A mixture inside this one adds its components to the list."""
        components: list[Source] = []
        weights: list[Values] = []
        for j, part in enumerate(self.components):
            share = self.weights[..., j] if self.weights.ndim > 1 else float(self.weights[j])
            source = part._as_mixture()
            components += source.components or [source]
            weights += [share * weight for weight in source.weights] or [share]
        return Source(self._kernel, components=tuple(components), weights=tuple(weights))


def as_noise(distribution: Any, name: str = "noise") -> Noise:
    """Return a noise as it is, or convert a ``scipy.stats`` distribution, frozen or new-style.

    Models convert their noise themselves. Call this to use the loss functions of a SciPy
    distribution, or to tabulate it once for several models.

    Parameters
    ----------
    distribution
        A `Noise`, or a SciPy distribution with a finite mean.
    name
        What to call it in an error.

    Returns
    -------
    Noise
        The matching compiled family, if there is one, and otherwise a table of the distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> round(nv.as_noise(stats.logistic()).loss(0), 6)  # ln 2
    0.693147
    """
    if isinstance(distribution, Noise):
        return distribution
    family, arguments = from_scipy(distribution, name)
    noise: Noise = globals()[family](*arguments)
    return noise
