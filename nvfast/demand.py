"""The ways in which price and noise ε combine into demand D(p)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._core import codes
from ._engine import Model, run
from ._parts import NON_NEGATIVE, POSITIVE, Part, Source, Values, table_source
from .curves import Curve, CurveLike, Function, Interpolated, Linear, Span, _as_curve, _Sloped
from .noise import Noise, Normal, as_noise

#: The sources of the form, the location curve and the scale curve.
Sources: TypeAlias = tuple[Source | None, Source | None, Source | None]


def _not_negative(b: Any) -> Any:
    return b >= 0


class Demand(Part):
    """Random demand as a function of price."""

    _kind: ClassVar[int]
    _tabulated = False  # whether it holds a callable, and so needs the span of prices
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
            self._require(rule, _not_negative, "b", of=curve)

    def _sources(self, span: Span) -> Sources:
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
            self.__dict__.update(curve=curve, noise=noise)
            return
        self._set_curve("curve", curve, is_mean=True)
        self._set_noise(noise)


class Additive(_OneCurve):
    """D(p) = curve(p) + ε. The stock factor is q − curve(p)."""

    def _sources(self, span: Span) -> Sources:
        return (codes.ADDITIVE, (), None), self.curve._source(span), None

    def _has_price_limit(self) -> bool:
        return isinstance(self.curve, (Linear, Interpolated))


class Multiplicative(_OneCurve):
    """D(p) = curve(p)·ε. The stock factor is q / curve(p)."""

    def _sources(self, span: Span) -> Sources:
        return (codes.MULTIPLICATIVE, (), None), None, self.curve._source(span)

    def _has_price_limit(self) -> bool:
        return isinstance(self.curve, (_Sloped, Interpolated))


class LocationScale(Demand):
    """D(p) = location(p) + scale(p)·ε. The scale may rise or fall with price."""

    _fields = ("location", "scale", "noise")
    location: Curve
    scale: Curve

    def __init__(self, location: CurveLike, scale: CurveLike, noise: Any) -> None:
        self._set_curve("location", location, is_mean=True)
        self._set_curve("scale", scale, is_mean=False)
        self._set_noise(noise)

    def _sources(self, span: Span) -> Sources:
        form = (codes.LOCATION_SCALE, (), None)
        return form, self.location._source(span), self.scale._source(span)

    def _has_price_limit(self) -> bool:
        return isinstance(self.location, Interpolated)


class Moments(Demand):
    """Demand from a `family`, "normal", "gamma" or "lognormal", with a mean and a variance curve.

    The variance may rise, fall or turn with price. The stock factor is (q − mean) / √variance.
    """

    _fields = ("family", "mean", "variance")
    _FAMILIES: ClassVar = {
        "normal": codes.MOMENTS_NORMAL,
        "gamma": codes.MOMENTS_GAMMA,
        "lognormal": codes.MOMENTS_LOGNORMAL,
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

    def _sources(self, span: Span) -> Sources:
        form = (self._FAMILIES[self.family], (), None)
        return form, self.mean._source(span), self.variance._source(span)

    def _has_price_limit(self) -> bool:
        return isinstance(self.mean, Interpolated)


class _Curved(Demand):
    """A form that is not affine in ε. Its stock factor is the ε at which D = q."""

    _fields = ("a", "b", "noise")
    _domains: ClassVar = {"a": POSITIVE, "b": NON_NEGATIVE}
    a: Values
    b: Values

    def __init__(self, a: ArrayLike, b: ArrayLike, noise: Any) -> None:
        self._bind(a=a, b=b)
        self._set_noise(noise)

    def _sources(self, span: Span) -> Sources:
        return (self._kind, (self.a, self.b), None), None, None

    def _has_price_limit(self) -> bool:
        return self._kind != codes.LOG_RESPONSE


class LogitShare(_Curved):
    """D(p) = a / (1 + exp(b·p − ε)): a share of a market of size a."""

    _kind = codes.LOGIT_SHARE


class PowerShare(_Curved):
    """D(p) = a·ε / (ε + p^b), for noise that is never negative."""

    _kind = codes.POWER_SHARE


class LogResponse(_Curved):
    """D(p) = a·ln(ε − b·p), at the prices where ε exceeds b·p for certain."""

    _kind = codes.LOG_RESPONSE


class CustomDemand(Demand):
    """D(p) = function(p, ε). The stock factor is the ε at which D = q.

    The function takes two arrays of one shape, works element by element, and must not fall as ε
    rises. Each call tabulates it over that call's prices.
    """

    _fields = ("function", "noise")
    _tabulated = True
    function: Callable[[Any, Any], Any]

    def __init__(self, function: Callable[[Any, Any], Any], noise: Any) -> None:
        if not callable(function):
            raise TypeError(f"CustomDemand: function must be callable, got {function!r}")
        self.__dict__["function"] = function
        self._set_noise(noise)

    def _noise_edges(self, upper_tail: float) -> Values:
        """Points that span the noise of every valid item, out to the engine's last node."""
        noise = self.noise
        tails = np.array([upper_tail, 1e-19, 1e-9, 0.01, 0.5]).reshape(-1, *[1] * len(noise._shape))
        shape = (len(tails), *noise._shape)
        model = Model((None,) * 5, noise._sources(), {codes.ARGUMENT: tails}, noise._checks, shape)
        lower, upper = (
            run(model, codes.NOISE_FUNCTION, function).values[0].reshape(len(tails), -1)
            for function in (codes.PPF, codes.ISF)
        )
        ends = [
            np.fmin.reduce(lower[1:], 1, initial=np.inf),
            np.fmax.reduce(upper, 1, initial=-np.inf),
        ]
        edges = np.unique([e for e in np.concatenate(ends) if np.isfinite(e)] or [1.0])
        return edges if len(edges) > 1 else np.append(edges, edges + 1e-3 * (abs(edges) + 1))

    def _sources(self, span: Span) -> Sources:
        from ._tabulate import surface_table

        table = surface_table(
            self.function, span.low, span.high, self._noise_edges(span.upper_tail)
        )
        return table_source(codes.CUSTOM, table), None, None
