"""Functions of price: mean demand, or its scale or variance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._core import codes
from ._engine import Model, compute
from ._parts import FINITE, NON_NEGATIVE, Part, Source, Values, broadcast, table_source, to_floats


class Span(NamedTuple):
    """What a callable must be tabulated over."""

    low: float = 0.0
    high: float = 0.0
    upper_tail: float = 1e-19  # the probability of noise that can be left out at the top


NO_SPAN = Span()


class Curve(Part):
    """A function of price, or a batch of them. Call it with prices to get its values."""

    _kind: ClassVar[int]

    def _source(self, span: Span) -> Source:
        return self._kind, tuple([self.__dict__[name] for name in self._fields]), None

    def __call__(self, price: ArrayLike) -> Values:
        price = to_floats("price", price, copy=False)
        parts = (None, self._source(NO_SPAN), None, None, None)
        shape = broadcast("price", np.shape(price), self._shape)
        model = Model(parts, (), {codes.PRICE: price}, self._checks, shape)
        return compute(model, codes.CURVE_VALUE)[0]


CurveLike: TypeAlias = Curve | Callable[[Any], Any] | ArrayLike


class _Sloped(Curve):
    """A curve that falls with price when its `b` is positive."""

    _fields: ClassVar[tuple[str, ...]] = ("a", "b")
    _domains: ClassVar = {"a": NON_NEGATIVE, "b": FINITE, "midpoint": FINITE}
    a: Values
    b: Values

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self._bind(a=a, b=b)


class Linear(_Sloped):
    """a − b·p.

    >>> Linear(a=35, b=1)(20)
    15.0
    """

    _kind = codes.LINEAR
    _domains: ClassVar = {"a": FINITE, "b": FINITE}

    def _source(self, span: Span) -> Source:
        return codes.LINEAR, (self.a, self.b), None


class Isoelastic(_Sloped):
    """a·p^−b, whose price elasticity is −b everywhere."""

    _kind = codes.ISOELASTIC


class SemiLog(_Sloped):
    """a·e^(−b·p)."""

    _kind = codes.SEMILOG


class Logistic(_Sloped):
    """a / (1 + e^(b·(p − midpoint)))."""

    _kind = codes.LOGISTIC
    _fields = ("a", "b", "midpoint")
    midpoint: Values

    def __init__(self, a: ArrayLike, b: ArrayLike, midpoint: ArrayLike) -> None:
        self._bind(a=a, b=b, midpoint=midpoint)


class Polynomial(Curve):
    """A polynomial in price. The coefficients run along the last axis, constant first."""

    _fields = _tables = ("coefficients",)
    coefficients: Values

    def __init__(self, coefficients: ArrayLike) -> None:
        table = self._bind_table("coefficients", coefficients, 1, 32)
        self._require_rows(
            "coefficients must be finite", np.isfinite(table).all(-1), "coefficients"
        )

    def _source(self, span: Span) -> Source:
        return table_source(codes.POLYNOMIAL, self.coefficients)


class Interpolated(Curve):
    """Straight lines through the points (prices, values), and level beyond the two ends."""

    _fields = _tables = ("prices", "values")
    prices: Values
    values: Values

    def __init__(self, prices: ArrayLike, values: ArrayLike) -> None:
        x = self._bind_table("prices", prices, 2, codes.MAX_CURVE_KNOTS)
        y = self._bind_table("values", values, x.shape[-1], x.shape[-1])
        rising = np.isfinite(x).all(-1) & (x[..., 1:] > x[..., :-1]).all(-1)
        self._require_rows("prices must be finite and increasing", rising, "prices")
        self._require_rows("values must be finite", np.isfinite(y).all(-1), "values")

    def _source(self, span: Span) -> Source:
        table = np.concatenate(np.broadcast_arrays(self.prices, self.values), -1)
        return table_source(codes.INTERPOLATED, table)


class Function(Curve):
    """A user's callable, tabulated over the prices of each call."""

    _fields = ("function",)
    function: Callable[[Any], Any]

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.__dict__["function"] = function

    def _source(self, span: Span) -> Source:
        from ._tabulate import curve_table

        return table_source(codes.PIECEWISE, curve_table(self.function, span.low, span.high))

    def __call__(self, price: ArrayLike) -> Values:
        return self.function(np.asarray(price, np.float64))

    def __repr__(self) -> str:
        return repr(self.function)


def _as_curve(value: Any, name: str) -> Curve:
    """A curve as it is, a callable wrapped, or a number as a level curve."""
    if isinstance(value, Curve):
        return value
    if callable(value) and not hasattr(value, "cdf"):
        return Function(value)
    try:
        return Linear(value, 0.0)
    except TypeError:
        raise TypeError(f"{name} must be a curve, a callable or a number, got {value!r}") from None
