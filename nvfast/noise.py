"""Distributions of the random part of demand."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, broadcast, table_source, to_floats
from ._adapters.noise_tables import sample_table
from ._adapters.scipy_stats import from_scipy
from ._core.bridge import Parts, Source
from ._core.codes import Limit, Operation
from ._parts.part import Part
from ._parts.rules import AT_MOST, FINITE, LARGEST, NON_NEGATIVE, OVERDISPERSED, POSITIVE, Domain
from ._parts.signatures import elementwise
from ._runtime.call import Call
from ._runtime.engine import compute

_COUNT_MEAN = Domain(0.0, 1e12, "between 0 and 1e12")


class Noise(Part):
    """A distribution of a random number X, or a batch of them.

    Every method broadcasts its argument with the parameters. Each works from the nearer tail, so
    small values keep their relative accuracy.
    """

    _whole: Any = False  # whether X takes whole values only

    def _call(self, x: Values, name: str = "z") -> Call:
        if self._lazy:
            raise TypeError("a noise with Dask parameters can only be used in Newsvendor.solve")
        shape = broadcast(name, getattr(x, "shape", ()), self._shape)
        return Call(Parts(None, None, None, self._source()), {"argument": x}, self._checks, shape)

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
        """E X."""
        return self._moments[0]

    @cached_property
    def std(self) -> Values:
        """The standard deviation of X."""
        return self._moments[1]

    @cached_property
    def support(self) -> tuple[Values, Values]:
        """The least and the greatest value of X."""
        return self._moments[2], self._moments[3]

    @elementwise
    def pdf(self, z: ArrayLike) -> Values:
        """The density at z; for discrete noise, P(X = z)."""
        return self._apply(Operation.PDF, z)

    @elementwise
    def cdf(self, z: ArrayLike) -> Values:
        """F(z) = P(X ≤ z)."""
        return self._apply(Operation.CDF, z)

    @elementwise
    def sf(self, z: ArrayLike) -> Values:
        """P(X > z)."""
        return self._apply(Operation.SF, z)

    @elementwise
    def ppf(self, probability: ArrayLike) -> Values:
        """The least z with F(z) ≥ probability; NaN outside [0, 1]."""
        return self._apply(Operation.PPF, probability, "probability")

    @elementwise
    def hazard(self, z: ArrayLike) -> Values:
        """pdf(z) / sf(z); for discrete noise, P(X = z) / P(X ≥ z)."""
        return self._apply(Operation.HAZARD, z)

    @elementwise
    def loss(self, z: ArrayLike) -> Values:
        """L(z) = E (X − z)⁺, the expected shortage.

        >>> f"{Normal(0, 1).loss(8):.3e}"
        '7.550e-17'
        """
        return self._apply(Operation.LOSS, z)

    @elementwise
    def complementary_loss(self, z: ArrayLike) -> Values:
        """E (z − X)⁺, the expected leftover."""
        return self._apply(Operation.COMPLEMENTARY_LOSS, z)

    @elementwise
    def second_loss(self, z: ArrayLike) -> Values:
        """E ((X − z)⁺)², with no factor ½."""
        return self._apply(Operation.SECOND_LOSS, z)

    @elementwise
    def inverse_loss(self, loss: ArrayLike) -> Values:
        """The least z with L(z) = loss; NaN for a negative loss."""
        return self._apply(Operation.INVERSE_LOSS, loss, "loss")

    @elementwise
    def capped_mean(self, z: ArrayLike) -> Values:
        """μ(z) = E min(X, z)."""
        return self._apply(Operation.CAPPED_MEAN, z)

    @elementwise
    def capped_variance(self, z: ArrayLike) -> Values:
        """σ²(z) = Var min(X, z)."""
        return self._apply(Operation.CAPPED_VARIANCE, z)


class Uniform(Noise):
    """Equally likely anywhere from `low` to `high`."""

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
        self._bind(mean=mean, std=std)

    def _source(self) -> Source:
        return Source(self._kernel, (self.mean, self.std))


class Normal(_ByMoments):
    """The normal distribution. It is not cut off at zero, so demand can be negative."""

    _kernel = "normal"
    _domains: ClassVar = {"mean": FINITE, "std": NON_NEGATIVE}


class Gamma(_ByMoments):
    """The gamma distribution with the given mean and standard deviation."""

    _kernel = "gamma"


class LogNormal(_ByMoments):
    """The lognormal distribution. `mean` and `std` are those of X, not of its logarithm."""

    _kernel = "lognormal"


class TruncatedNormal(Noise):
    """A normal with mean `loc` and deviation `scale`, given that it lies in [low, high].

    The limits are in the units of X, and either may be infinite.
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
    """`loc` plus an exponential with mean `scale`."""

    _kernel = "exponential"
    _fields = ("scale", "loc")
    _domains: ClassVar = {"scale": NON_NEGATIVE, "loc": FINITE}
    scale: Values
    loc: Values

    def __init__(self, scale: ArrayLike, loc: ArrayLike = 0) -> None:
        self._bind(scale=scale, loc=loc)


class Weibull(Noise):
    """The distribution with P(X > z) = exp(−(z / scale)^shape)."""

    _kernel = "weibull"
    _fields = ("shape", "scale")
    _domains: ClassVar = {"shape": POSITIVE, "scale": NON_NEGATIVE}
    shape: Values
    scale: Values

    def __init__(self, shape: ArrayLike, scale: ArrayLike) -> None:
        self._bind(shape=shape, scale=scale)


class Triangular(Noise):
    """A density that rises linearly from `low` to `mode` and falls linearly to `high`."""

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
    """Counts whose variance equals their mean."""

    _kernel = "poisson"
    _fields = ("mean",)
    _domains: ClassVar = {"mean": _COUNT_MEAN}
    _whole = True

    def __init__(self, mean: ArrayLike) -> None:
        self._bind(mean=mean)


class NegativeBinomial(_ByMoments):
    """Counts whose variance is at least their mean."""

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
    """The distribution of a sample, which runs along the last axis.

    `weights` are relative. An observation with weight 0 is ignored even if it is NaN, which lets
    items have samples of different lengths.

    >>> Empirical([3, 1, 4, 1, 5]).ppf(0.5)
    3.0
    """

    _kernel = "empirical"
    _fields = _tables = ("samples", "weights")
    samples: Floats
    weights: Floats | None = None

    def __init__(self, samples: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = self._bind_table("samples", samples, 1, Limit.MAX_ATOMS)
        size = values.shape[-1]
        mass = np.ones(size)
        if weights is not None:
            mass = self._bind_table("weights", weights, size, size)
            valid = NON_NEGATIVE.holds(mass).all(-1) & (mass > 0).any(-1)
            self._require_rows("weights must be finite, not negative, not all 0", valid, "weights")
        unused = mass == 0
        self._require_rows(
            "samples must be finite", (np.isfinite(values) | unused).all(-1), "samples"
        )
        self.__dict__.update(
            _table=sample_table(values, mass), _whole=((values == values.round()) | unused).all(-1)
        )

    def _source(self) -> Source:
        return table_source(self._kernel, self.__dict__["_table"])


class Tabulated(Noise):
    """A continuous SciPy distribution as a table. `as_noise` makes these."""

    _kernel = "tabulated"
    _fields = ("name", "table", "low", "high")
    _tables = ("table",)
    _domains: ClassVar = dict.fromkeys(["low", "high"], Domain(-inf, inf, "a number"))
    name: str
    table: Floats
    low: Values
    high: Values

    def __init__(self, name: str, table: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        self.__dict__["name"] = name
        self._bind(low=low, high=high)
        self._require_rows(
            "the distribution must have valid parameters and a finite mean",
            ~np.isnan(self._bind_table("table", table, 16)).any(-1),
            "name",
        )

    def _source(self) -> Source:
        return table_source(self._kernel, self.table, self.low, self.high)

    def __repr__(self) -> str:
        return f"<tabulated {self.name}>"


class Mixture(Noise):
    """A draw from one of several components, chosen with the probabilities `weights`.

    The weights run along their last axis and sum to 1.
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
        mass = self._bind_table("weights", weights, len(parts), len(parts))
        valid = (mass >= 0).all(-1) & (abs(mass.clip(0, 2).sum(-1) - 1) <= 1e-6)
        self._require_rows("weights must not be negative and must sum to 1", valid, "weights")

    def _source(self) -> Source:
        """A mixture inside this one adds its components to the list."""
        components: list[Source] = []
        weights: list[Values] = []
        for j, part in enumerate(self.components):
            share = self.weights[..., j] if self.weights.ndim > 1 else float(self.weights[j])
            source = part._source()
            components += source.components or [source]
            weights += [share * weight for weight in source.weights] or [share]
        return Source(self._kernel, components=tuple(components), weights=tuple(weights))


def as_noise(distribution: Any, name: str = "noise") -> Noise:
    """Return a noise as it is, or convert a ``scipy.stats`` distribution, frozen or new-style.

    Models convert their noise themselves. Call this to use the loss functions of a SciPy
    distribution, or to tabulate it once for several models.
    """
    if isinstance(distribution, Noise):
        return distribution
    family, arguments = from_scipy(distribution, name)
    noise: Noise = globals()[family](*arguments)
    return noise
