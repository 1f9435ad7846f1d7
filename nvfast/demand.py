"""The ways in which price and noise ε combine into demand D(p)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, table_source
from ._adapters.callables import surface_table
from ._core.bridge import Parts, Source
from ._core.codes import Operation
from ._core.scalars import store
from ._parts.part import Part
from ._parts.rules import LIMIT, NON_NEGATIVE, POSITIVE, Domain
from ._runtime.engine import run
from .curves import Curve, CurveLike, Function, Span, _as_curve, _Sloped
from .noise import NegativeBinomial, Noise, Normal, as_noise

AFFINE = Source("affine")


class Demand(Part):
    """Random demand D(p) as a function of price: the first argument of `Newsvendor`.

    Each form joins the price and a noise ε in its own way. The *stock factor* z of an order is the
    value of ε at which demand equals the stock, so the order meets all demand with the chance F(z).

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> isinstance(demand, nv.Demand), demand.curve(20), demand.noise.mean
    (True, 15.0, 0.0)
    """

    _tabulated = False  # whether it holds a callable, and so needs the span of prices
    _whole = False  # whether it is a count
    noise: Noise

    def _set_noise(self, noise: Any) -> None:
        part = self.__dict__["noise"] = noise if isinstance(noise, Noise) else as_noise(noise)
        self._adopt("noise", part)

    def _set_curve(self, name: str, value: CurveLike, *, is_mean: bool) -> None:
        curve = self.__dict__[name] = _as_curve(value, name)
        self._adopt(name, curve)
        if type(curve) is Function:
            self.__dict__["_tabulated"] = True
        elif is_mean and isinstance(curve, _Sloped) and (curve._checks or not curve.b >= 0):
            rule = "mean demand must not rise with price, so b must not be negative"
            self._require(rule, LIMIT, "b", of=curve)

    def _curves(self) -> list[Curve]:
        return [part for part in vars(self).values() if isinstance(part, Curve)]

    def _parts(self, span: Span) -> Parts:
        raise NotImplementedError

    def _has_price_limit(self) -> bool:
        """Whether price_max has a default, which may be infinite."""
        return False


class _OneCurve(Demand):
    _fields = ("curve", "noise")
    curve: Curve

    def __init__(self, curve: CurveLike, noise: Any) -> None:
        if (  # valid scalar parts need no more work
            isinstance(curve, _Sloped)
            and isinstance(noise, Noise)
            and not (curve._checks or noise._checks or noise._shape)
            and curve.b >= 0
        ):
            store(self, "curve", curve)
            store(self, "noise", noise)
            return
        self._set_curve("curve", curve, is_mean=True)
        self._set_noise(noise)


class Additive(_OneCurve):
    """D(p) = y(p) + ε: the price moves demand, and leaves its spread alone.

    The stock factor of an order q is q − y(p).

    Parameters
    ----------
    curve
        y: a `Curve`, or a function of price.
    noise
        ε: a `Noise`, or a SciPy distribution. Its mean is usually 0.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(a=35, b=1), nv.Normal(0, 3))
    >>> round(nv.Newsvendor(demand, cost=10).solve().price, 2)
    21.98
    """

    def _parts(self, span: Span) -> Parts:
        return Parts(AFFINE, self.curve._source_over(span), None, self.noise._source())

    def _has_price_limit(self) -> bool:
        return self.curve._limits_sum


class Multiplicative(_OneCurve):
    """D(p) = y(p)·ε: the spread is a fixed share of demand, as in most shops' sales.

    The stock factor of an order q is q / y(p).

    Parameters
    ----------
    curve
        y: a `Curve`, or a function of price.
    noise
        ε: a `Noise`, or a SciPy distribution. Its mean is usually 1.

    Examples
    --------
    >>> demand = nv.Multiplicative(nv.Isoelastic(a=1000, b=2), nv.LogNormal(1, 0.3))
    >>> round(nv.Newsvendor(demand, cost=5).solve().price, 2)
    11.32
    """

    def _parts(self, span: Span) -> Parts:
        return Parts(AFFINE, None, self.curve._source_over(span), self.noise._source())

    def _has_price_limit(self) -> bool:
        return self.curve._limits_product


class LocationScale(Demand):
    """D(p) = y(p) + g(p)·ε: demand and its spread each follow a curve of their own.

    The stock factor of an order q is (q − y(p)) / g(p).

    Parameters
    ----------
    location
        The curve y.
    scale
        The curve g, which may rise or fall with price.
    noise
        ε: a `Noise`, or a SciPy distribution.

    Examples
    --------
    >>> demand = nv.LocationScale(nv.Linear(35, 1), nv.Linear(6, 0.1), nv.Normal(0, 1))
    >>> round(nv.Newsvendor(demand, cost=10, price_max=30).solve().price, 2)
    22.31
    """

    _fields = ("location", "scale", "noise")
    location: Curve
    scale: Curve

    def __init__(self, location: CurveLike, scale: CurveLike, noise: Any) -> None:
        self._set_curve("location", location, is_mean=True)
        self._set_curve("scale", scale, is_mean=False)
        self._set_noise(noise)

    def _parts(self, span: Span) -> Parts:
        location, scale = self.location._source_over(span), self.scale._source_over(span)
        return Parts(AFFINE, location, scale, self.noise._source())

    def _has_price_limit(self) -> bool:
        return self.location._limits_any


class Moments(Demand):
    """Demand with the mean m(p) and the variance V(p), in a named family.

    The stock factor of an order q is (q − m(p)) / √V(p).

    Parameters
    ----------
    family
        "normal", "gamma" or "lognormal".
    mean
        The curve m.
    variance
        The curve V, which may rise, fall or turn with price.

    References
    ----------
    Arikan (2011), Single Period Inventory Control and Pricing, sections 3.4 and 4.6.

    Examples
    --------
    >>> demand = nv.Moments("gamma", nv.Isoelastic(500, 2), nv.Isoelastic(500, 1))
    >>> round(nv.Newsvendor(demand, cost=1, price_max=20).solve().price, 2)
    1.94
    """

    _fields = ("family", "mean", "variance")
    _FAMILIES: ClassVar = {  # the form and the noise; the positive ones are reshaped at each price
        "normal": (Source("normal_moments"), Source("normal", (0.0, 1.0))),
        "gamma": (Source("positive_moments"), Source("gamma", (1.0, 1.0))),
        "lognormal": (Source("positive_moments"), Source("lognormal", (1.0, 1.0))),
    }
    noise = Normal(0, 1)
    family: str
    mean: Curve
    variance: Curve

    def __init__(self, family: str, mean: CurveLike, variance: CurveLike) -> None:
        if not isinstance(family, str) or family.lower() not in self._FAMILIES:
            raise ValueError(f"Moments: family must be one of {[*self._FAMILIES]}, got {family!r}")
        self.__dict__["family"] = family.lower()
        self._set_curve("mean", mean, is_mean=True)
        self._set_curve("variance", variance, is_mean=False)

    def _parts(self, span: Span) -> Parts:
        form, noise = self._FAMILIES[self.family]
        return Parts(form, self.mean._source_over(span), self.variance._source_over(span), noise)

    def _has_price_limit(self) -> bool:
        return self.mean._limits_any


class NonNegative(Demand):
    """max(D(p), 0), for a demand whose model can fall below zero though no shop's sales can.

    The stock factor and the default prices are those of the demand inside.

    Parameters
    ----------
    demand
        D: a `Noise`, a SciPy distribution, or an `Additive` or `LocationScale` demand.

    Examples
    --------
    >>> forecast = nv.Normal(3, 5)
    >>> for demand in (forecast, nv.NonNegative(forecast)):
    ...     print(round(nv.Newsvendor(demand, cost=4).solve(price=10).expected_profit, 2))
    -1.32
    7.12
    """

    _kernel = "non_negative"
    _fields = ("demand",)
    demand: Noise | Additive | LocationScale

    def __init__(self, demand: Any) -> None:
        if isinstance(demand, Additive | LocationScale):
            self.__dict__.update(noise=demand.noise, _tabulated=demand._tabulated)
        elif isinstance(demand, Demand):
            raise TypeError(
                "NonNegative: demand must be a noise, Additive or LocationScale, "
                f"got {type(demand).__name__}"
            )
        else:
            demand = as_noise(demand, "demand")
            self.__dict__.update(noise=demand, _whole=demand._whole)
        self.__dict__["demand"] = demand
        self._adopt("demand", demand)

    def _curves(self) -> list[Curve]:
        return [] if isinstance(self.demand, Noise) else self.demand._curves()

    def _parts(self, span: Span) -> Parts:
        if isinstance(self.demand, Noise):
            return Parts(Source(self._kernel), None, None, self.demand._source())
        inner = self.demand._parts(span)
        return Parts(Source(self._kernel), inner.location, inner.scale, inner.noise)

    def _has_price_limit(self) -> bool:
        return isinstance(self.demand, Demand) and self.demand._has_price_limit()


class Counts(Demand):
    """Whole demand whose mean m(p) is a curve, with the variance dispersion·m + alpha·m².

    It is negative binomial, and by default Poisson. Orders are whole, and the stock factor is the
    stock. It needs a `price_max`.

    Parameters
    ----------
    mean
        m: a linear, isoelastic, semi-log or logistic curve, or a number.
    dispersion
        The variance for each unit of the mean, 1 or more: how far customers buy several at once.
    alpha
        The squared coefficient of variation of the mean itself.

    Examples
    --------
    >>> best = nv.Newsvendor(nv.Counts(nv.SemiLog(12, 0.2)), cost=3, price_max=25).solve()
    >>> round(best.price, 2), best.quantity
    (7.77, 3.0)
    """

    _kernel = "counts"
    _fields = ("mean", "dispersion", "alpha")
    _renamed: ClassVar = {"doubt": "alpha"}
    _domains: ClassVar = {
        "dispersion": Domain(1.0, 1e12, "from 1 to 1e12"),
        "alpha": Domain(0.0, 1e6, "from 0 to 1e6"),
    }
    _whole = True
    noise = NegativeBinomial(1, 1)
    mean: Curve
    dispersion: Values
    alpha: Values

    def __init__(self, mean: CurveLike, dispersion: ArrayLike = 1, alpha: ArrayLike = 0) -> None:
        self._set_curve("mean", mean, is_mean=True)
        if not isinstance(self.mean, _Sloped):
            raise TypeError(f"Counts: mean must be a curve with a slope b, got {mean!r}")
        self._bind(dispersion=dispersion, alpha=alpha)

    def _parts(self, span: Span) -> Parts:
        form = Source(self._kernel, (self.dispersion, self.alpha))
        return Parts(form, self.mean._source_over(span), None, self.noise._source())


class _Curved(Demand):
    """A form that is not affine in ε. Its stock factor is the ε at which D = q."""

    _fields = ("a", "b", "noise")
    _domains: ClassVar = {"a": POSITIVE, "b": NON_NEGATIVE}
    a: Values
    b: Values

    def __init__(self, a: ArrayLike, b: ArrayLike, noise: Any) -> None:
        self._bind(a=a, b=b)
        self._set_noise(noise)

    def _parts(self, span: Span) -> Parts:
        return Parts(Source(self._kernel, (self.a, self.b)), None, None, self.noise._source())

    def _has_price_limit(self) -> bool:
        return True


class LogitShare(_Curved):
    """D(p) = a / (1 + exp(b·p − ε)): an uncertain share of a market of known size.

    Parameters
    ----------
    a
        The size of the market.
    b
        The fall in the log odds of a purchase for each unit of price.
    noise
        ε: a `Noise`, or a SciPy distribution. It is the product's appeal.

    References
    ----------
    Kocabıyıkoğlu and Popescu (2009), An Elasticity Perspective on the Newsvendor with Price
    Sensitive Demand, Table 5.

    Examples
    --------
    >>> demand = nv.LogitShare(a=1000, b=0.5, noise=nv.Normal(4, 0.5))
    >>> round(nv.Newsvendor(demand, cost=3).solve().price, 2)
    7.41
    """

    _kernel = "logit_share"


class PowerShare(_Curved):
    """D(p) = a·ε / (ε + p^b): a share of a market, whose odds fall as a power of the price.

    Parameters
    ----------
    a
        The size of the market.
    b
        The power.
    noise
        ε: a `Noise`, or a SciPy distribution. It must never be negative.

    References
    ----------
    Kocabıyıkoğlu and Popescu (2009), An Elasticity Perspective on the Newsvendor with Price
    Sensitive Demand, Table 5.

    Examples
    --------
    >>> demand = nv.PowerShare(a=1000, b=3, noise=nv.Gamma(200, 50))
    >>> round(nv.Newsvendor(demand, cost=3).solve().price, 2)
    6.69
    """

    _kernel = "power_share"


class LogResponse(_Curved):
    """D(p) = a·ln(ε − b·p): demand that falls ever faster as the price rises.

    It is defined at the prices where ε exceeds b·p for certain, and needs a `price_max`.

    Parameters
    ----------
    a
        The scale of demand.
    b
        The weight of the price.
    noise
        ε: a `Noise`, or a SciPy distribution.

    References
    ----------
    Kocabıyıkoğlu and Popescu (2009), An Elasticity Perspective on the Newsvendor with Price
    Sensitive Demand, Table 5.

    Examples
    --------
    >>> demand = nv.LogResponse(a=50, b=1, noise=nv.Uniform(20, 30))
    >>> round(nv.Newsvendor(demand, cost=3, price_max=19).solve().price, 2)
    16.62
    """

    _kernel = "log_response"

    def _has_price_limit(self) -> bool:
        return False


class CustomDemand(Demand):
    """D(p) = d(p, ε), for any function d. It needs a `price_max`.

    Parameters
    ----------
    function
        d. It takes two arrays of one shape, works element by element, and must not fall as ε
        rises. Each call of the solver tabulates it over that call's prices.
    noise
        ε: a `Noise`, or a SciPy distribution.

    Examples
    --------
    >>> demand = nv.CustomDemand(lambda p, e: 100 * e / (e + p**2), nv.Uniform(20, 60))
    >>> round(nv.Newsvendor(demand, cost=2, price_max=20).solve().price, 2)
    8.92
    """

    _kernel = "surface"
    _fields = ("function", "noise")
    _tabulated = True
    function: Callable[[Any, Any], Any]

    def __init__(self, function: Callable[[Any, Any], Any], noise: Any) -> None:
        if not callable(function):
            raise TypeError(f"CustomDemand: function must be callable, got {function!r}")
        self.__dict__["function"] = function
        self._set_noise(noise)

    def _noise_edges(self, tails: tuple[float, float]) -> Floats:
        """Points that span the noise of every valid item, out to the engine's last node."""
        noise = self.noise

        def quantiles(function: Operation, tail: float) -> Floats:
            levels = np.array([tail, 1e-19, 1e-9, 0.01, 0.5]).reshape(-1, *[1] * len(noise._shape))
            return np.reshape(run(noise._call(levels), function).values[0], (len(levels), -1))

        ends = [
            np.fmin.reduce(quantiles(Operation.PPF, tails[0]), 1, initial=np.inf),
            np.fmax.reduce(quantiles(Operation.ISF, tails[1]), 1, initial=-np.inf),
        ]
        edges = np.unique([e for e in np.concatenate(ends) if np.isfinite(e)] or [1.0])
        return edges if len(edges) > 1 else np.append(edges, edges + 1e-3 * (abs(edges) + 1))

    def _parts(self, span: Span) -> Parts:
        edges = self._noise_edges(span.tails)
        table = surface_table(self.function, span.low, span.high, edges)
        return Parts(table_source(self._kernel, table), None, None, self.noise._source())
