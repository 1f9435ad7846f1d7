"""Functions of price: mean demand, or its scale or variance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import Floats, Values, broadcast, table_source, to_floats
from ._adapters.callables import curve_table, listed_table, values_at
from ._core.bridge import Parts, Source
from ._core.codes import Limit, Operation
from ._core.scalars import bind_two
from ._parts.part import Part
from ._parts.rules import FINITE, NON_NEGATIVE
from ._runtime.call import Call
from ._runtime.engine import compute


class Span(NamedTuple):
    """What a callable must be tabulated over."""

    low: float = 0.0
    high: float = 0.0
    tails: tuple[float, float] = (1e-19, 1e-19)  # the chances of the noise that can be left out
    #: The only prices that a call will try, along a last axis: a ladder, or one held price.
    listed: Floats | None = None


NO_SPAN = Span()


class Curve(Part):
    """A function y(p) of price, or a batch of them: how mean demand or its spread follows price.

    Call it with prices to get its values. Wherever a curve is asked for, a number is a level curve,
    and any function of an array of prices will do.

    Examples
    --------
    >>> nv.Linear(a=[35, 50], b=1)(20)
    array([15., 30.])
    """

    # Whether price_max has a default, which may be infinite, for demand that is this curve times
    # the noise, this curve plus the noise, or has it as its mean in any form.
    _limits_product: ClassVar[bool] = False
    _limits_sum: ClassVar[bool] = False
    _limits_any: ClassVar[bool] = False

    def _source_over(self, span: Span) -> Source:
        return self._source()

    def __call__(self, price: ArrayLike) -> Values:
        prices = to_floats("price", price, copy=False)
        shape = broadcast("price", np.shape(prices), self._shape)
        call = Call(Parts(None, self._source(), None, None), {"price": prices}, self._checks, shape)
        return compute(call, Operation.CURVE_VALUE)[0]


CurveLike: TypeAlias = Curve | Callable[[Any], Any] | ArrayLike


class _Sloped(Curve):
    """A curve that falls with price when its `b` is positive."""

    _fields: ClassVar[tuple[str, ...]] = ("a", "b")
    _domains: ClassVar = {"a": NON_NEGATIVE, "b": FINITE, "midpoint": FINITE}
    _limits_product = True
    a: Values
    b: Values

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        bind_two(self, a, b)


class Linear(_Sloped):
    """y(p) = a − b·p: each unit of price loses the same number of sales.

    Parameters
    ----------
    a
        The value at a price of 0.
    b
        The fall for each unit of price.

    Examples
    --------
    >>> nv.Linear(a=35, b=1)(20)
    15.0
    """

    _kernel = "linear"
    _domains: ClassVar = {"a": FINITE, "b": FINITE}
    _limits_sum = True

    def _source(self) -> Source:
        return Source(self._kernel, (self.a, self.b))


class Isoelastic(_Sloped):
    """y(p) = a·p^−b: each percent of price loses b percent of sales.

    Parameters
    ----------
    a
        The value at a price of 1.
    b
        Minus the price elasticity. If it is 1 or less, a higher price always earns more, so the
        problem needs a `price_max`.

    Examples
    --------
    >>> round(nv.Isoelastic(a=1000, b=2)(5), 6)
    40.0
    """

    _kernel = "isoelastic"


class SemiLog(_Sloped):
    """y(p) = a·exp(−b·p): each unit of price loses the same share of sales.

    Parameters
    ----------
    a
        The value at a price of 0.
    b
        The rate of the fall. The elasticity at p is −b·p.

    Examples
    --------
    >>> round(nv.SemiLog(a=100, b=0.1)(10), 2)
    36.79
    """

    _kernel = "semilog"


class Logistic(_Sloped):
    """y(p) = a / (1 + exp(b·(p − m))): a market whose customers will pay about m.

    Parameters
    ----------
    a
        The size of the market.
    b
        The steepness of the fall.
    midpoint
        m, the price at which half of the market buys.

    Examples
    --------
    >>> nv.Logistic(a=200, b=0.5, midpoint=12)(12)
    100.0
    """

    _kernel = "logistic"
    _fields = ("a", "b", "midpoint")
    midpoint: Values

    def __init__(self, a: ArrayLike, b: ArrayLike, midpoint: ArrayLike) -> None:
        self._bind(a=a, b=b, midpoint=midpoint)


class Polynomial(Curve):
    """y(p) = c₀ + c₁·p + c₂·p² + …, as for a variance that falls and then rises with price.

    Parameters
    ----------
    coefficients
        The cᵢ along the last axis, constant first.

    Examples
    --------
    >>> nv.Polynomial([100, -8, 0.25])(4)
    72.0
    """

    _kernel = "polynomial"
    _fields = _tables = ("coefficients",)
    coefficients: Floats

    def __init__(self, coefficients: ArrayLike) -> None:
        table = self._bind_table("coefficients", coefficients, 1, 32)
        self._require_rows(
            "coefficients must be finite", np.isfinite(table).all(-1), "coefficients"
        )

    def _source(self) -> Source:
        return table_source(self._kernel, self.coefficients)


class Interpolated(Curve):
    """Straight lines through points (pᵢ, yᵢ), as from a price test. It is level beyond the ends.

    Parameters
    ----------
    prices
        The pᵢ in increasing order, along the last axis. Their ends are the default price bounds.
    values
        The yᵢ.

    Examples
    --------
    >>> nv.Interpolated([2, 3, 5], [90, 60, 20])(4)
    40.0
    """

    _kernel = "interpolated"
    _fields = _tables = ("prices", "values")
    _limits_product = _limits_sum = _limits_any = True
    prices: Floats
    values: Floats

    def __init__(self, prices: ArrayLike, values: ArrayLike) -> None:
        x = self._bind_table("prices", prices, 2, Limit.MAX_CURVE_KNOTS)
        y = self._bind_table("values", values, x.shape[-1], x.shape[-1])
        rising = np.isfinite(x).all(-1) & (x[..., 1:] > x[..., :-1]).all(-1)
        self._require_rows("prices must be finite and increasing", rising, "prices")
        self._require_rows("values must be finite", np.isfinite(y).all(-1), "values")

    def _source(self) -> Source:
        table = np.concatenate(np.broadcast_arrays(self.prices, self.values), -1)
        return table_source(self._kernel, table)


class Function(Curve):
    """A user's callable, tabulated over the prices of each call."""

    _kernel = "piecewise"
    _fields = ("function",)
    function: Callable[[Any], Any]

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.__dict__["function"] = function

    def _source_over(self, span: Span) -> Source:
        if span.listed is None:
            return table_source(self._kernel, curve_table(self.function, span.low, span.high))
        if span.listed.shape[-1] == 1:  # a level curve needs no table
            value = values_at(self.function, span.listed)[..., 0]
            return Source("linear", (to_floats("the callable's result", value), 0.0))
        return table_source(self._kernel, listed_table(self.function, span.listed))

    def __call__(self, price: ArrayLike) -> Values:
        values: Values = self.function(np.asarray(price, np.float64))
        return values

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
