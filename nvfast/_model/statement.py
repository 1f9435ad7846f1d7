"""The arguments of a problem, and the calls into the core that they make."""

from __future__ import annotations

from math import inf
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .._adapters.arrays import (
    Floats,
    Shape,
    Values,
    as_lazy,
    as_written,
    broadcast,
    is_lazy,
    table_source,
    to_floats,
)
from .._adapters.labels import labels_of
from .._core.bridge import Parts, Source
from .._core.codes import Operation
from .._core.scalars import adopt, bind_terms, store
from .._parts.part import Part
from .._parts.rules import AT_MOST, BELOW, FINITE, LIMIT, NON_NEGATIVE, POSITIVE, SHARE, Check
from .._runtime.call import Call, Term, Terms
from ..curves import NO_SPAN, Interpolated, Span
from ..demand import AFFINE, Demand
from ..noise import Noise, as_noise
from ..risk import Risk

Method = Literal["auto", "sequential", "simultaneous"]

METHODS = {
    "auto": Operation.SOLVE,
    "sequential": Operation.SOLVE_SEQUENTIALLY,
    "simultaneous": Operation.SOLVE_SIMULTANEOUSLY,
}
DECISIONS: tuple[Term, ...] = ("price", "quantity")


def _decision(name: str, value: Any) -> Values:
    if type(value) is not float:
        value = as_lazy(value) if is_lazy(value) else to_floats(name, value, copy=False)
    if type(value) is float and not 0 <= value < inf:
        raise ValueError(f"{name} must be {NON_NEGATIVE.text}, got {name}={value!r}")
    return cast(Values, value)


def decisions(price: ArrayLike | None = None, quantity: ArrayLike | None = None) -> Terms:
    """The terms that hold the decisions that are given."""
    given: Terms = {} if price is None else {"price": _decision("price", price)}
    if quantity is not None:
        given["quantity"] = _decision("quantity", quantity)
    return given


def both_decisions(price: ArrayLike, quantity: ArrayLike) -> Terms:
    return {"price": _decision("price", price), "quantity": _decision("quantity", quantity)}


class Statement(Part):
    """A problem as it was stated. `Newsvendor` describes the arguments."""

    _domains: ClassVar = {
        "cost": NON_NEGATIVE,
        "salvage": FINITE,
        "shortage_penalty": NON_NEGATIVE,
        "backorder_fraction": SHARE,
        "backorder_premium": NON_NEGATIVE,
        "price_min": NON_NEGATIVE,
        "price_max": LIMIT,
        "pack_size": POSITIVE,
        "quantity_min": NON_NEGATIVE,
        "quantity_max": LIMIT,
        "min_service_level": SHARE,
        "min_fill_rate": SHARE,
        "max_profit_std": LIMIT,
        "on_hand": NON_NEGATIVE,
        "min_order": NON_NEGATIVE,
        "order_cost": NON_NEGATIVE,
    }
    _fields = ("demand", *_domains, "risk", "prices")
    _tables = ("prices",)
    _ladder: Source | None = None
    _terms: Terms

    demand: Demand | Noise
    cost: Values
    salvage: Values = 0.0
    shortage_penalty: Values = 0.0
    backorder_fraction: Values = 0.0
    backorder_premium: Values = 0.0
    risk: Risk | None = None
    price_min: Values | None = None
    price_max: Values | None = None
    prices: Floats | None = None
    pack_size: Values | None = None
    quantity_min: Values = 0.0
    quantity_max: Values | None = None
    min_service_level: Values | None = None
    min_fill_rate: Values | None = None
    max_profit_std: Values | None = None
    on_hand: Values = 0.0
    min_order: Values = 0.0
    order_cost: Values = 0.0

    def __init__(
        self,
        demand: Any,
        *,
        cost: ArrayLike,
        salvage: ArrayLike = 0,
        shortage_penalty: ArrayLike = 0,
        backorder_fraction: ArrayLike = 0,
        backorder_premium: ArrayLike = 0,
        risk: Risk | None = None,
        price_min: ArrayLike | None = None,
        price_max: ArrayLike | None = None,
        prices: ArrayLike | None = None,
        pack_size: ArrayLike | None = None,
        quantity_min: ArrayLike = 0,
        quantity_max: ArrayLike | None = None,
        min_service_level: ArrayLike | None = None,
        min_fill_rate: ArrayLike | None = None,
        max_profit_std: ArrayLike | None = None,
        on_hand: ArrayLike = 0,
        min_order: ArrayLike = 0,
        order_cost: ArrayLike = 0,
    ) -> None:
        if not isinstance(demand, Demand):
            demand = as_noise(demand, "demand")
        adopt(self, "demand", demand)
        level = min_service_level if min_service_level is None else as_written(min_service_level)
        values = (
            cost, salvage, shortage_penalty, backorder_fraction, backorder_premium, price_min,
            price_max, pack_size, quantity_min, quantity_max, level, min_fill_rate, max_profit_std,
            on_hand, min_order, order_cost,
        )  # fmt: skip
        if bind_terms(self, _TERMS, values) is None:
            given = {t[0]: v for t, v in zip(_TERMS, values, strict=True) if v is not t[1]}
            self._bind_any(given)
            store(self, "_terms", {name: getattr(self, name) for name in given})
        if self._shape or self._lazy or not self.salvage < self.cost:
            self._require("salvage must be below cost", BELOW, "salvage", "cost")
        if price_min is not None and price_max is not None:
            self._require("price_min must not exceed price_max", AT_MOST, "price_min", "price_max")
        if quantity_max is not None:
            rule = "quantity_min must not exceed quantity_max"
            self._require(rule, AT_MOST, "quantity_min", "quantity_max")
        if risk is not None:
            if not isinstance(risk, Risk):
                raise TypeError(f"Newsvendor: risk must be a risk measure or None, got {risk!r}")
            adopt(self, "risk", risk)
        if prices is not None:
            self._set_ladder(prices)

    def _set_ladder(self, prices: ArrayLike) -> None:
        table = self._bind_table("prices", as_written(prices), 1, 100_000)
        if not (table[..., 1:] >= table[..., :-1]).all():
            table = np.fmax.accumulate(np.sort(table), -1)  # padding repeats the highest price
        valid = (table[..., 0] >= 0) & (table[..., -1] < inf)
        self._require_rows("prices must be finite, not negative, not all NaN", valid, "prices")
        self.__dict__["_ladder"] = table_source("", table)

    @property
    def shape(self) -> Shape:
        """The shape that the parameters broadcast to."""
        return self._shape

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `Newsvendor`.

        Returns
        -------
        Newsvendor
            A new problem. This one does not change.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4)
        >>> round(problem.replace(cost=5).solve(price=10).quantity, 6)
        50.0
        """
        return type(self)(**{**self._arguments(), **changes})

    def _compare_decisions(self, **decided: Any) -> None:
        for name, value in decided.items():
            self._compare_labels(labels_of(name, value))

    def _call_checks(self, given: Terms) -> tuple[Check, ...]:
        checks = self._checks
        for name in DECISIONS:
            if type(given.get(name, 0.0)) is not float:
                rule = f"{name} must be {NON_NEGATIVE.text}"
                checks += (Check(rule, NON_NEGATIVE, (given[name],), (name,)),)
        return checks

    def _span(self, demand: Demand, given: Terms) -> Span:
        """The prices over which a callable must be tabulated."""
        ends: list[Any] = [given.get("price")]
        if ends[0] is None:
            top = self.price_max if self.price_max is not None else self.prices
            if top is None and not demand._has_price_limit():
                raise ValueError("price_max is needed to tabulate a callable")
            if top is None:
                top = next(c.prices for c in demand._curves() if isinstance(c, Interpolated))
            if np.isinf(top).any():
                raise ValueError("price_max must be finite where demand holds a callable")
            lowest = np.where(self.on_hand > 0, np.maximum(self.salvage, 0), self.cost)
            ends = [lowest if self.price_min is None else self.price_min, top]
        prices = np.concatenate([np.ravel(end) for end in ends])
        prices = prices[NON_NEGATIVE.holds(prices)]
        low, high = (prices.min(), prices.max()) if prices.size else (1.0, 1.0)
        if "price" in given or low == high:  # leave room for derivatives
            low, high = low * 0.999, high * 1.001 + (high == 0)
        return Span(low, high, self.risk._least_tails()) if self.risk else Span(low, high)

    def _listed_span(self, given: Terms) -> Span | None:
        """For a call that needs a callable only at the held price or on the ladder."""
        if not (isinstance(self.demand, Demand) and self.demand._tabulated):
            return None
        span = self._span(self.demand, given)
        if "price" in given:
            return span._replace(listed=np.asarray(given["price"])[..., None])
        if self._ladder is None or self._ladder.table is None or self.prices is None:
            return span
        return span._replace(listed=self._ladder.table.reshape(self.prices.shape))

    def _call(self, given: Terms, *, whole_orders: bool = False, span: Span | None = None) -> Call:
        """Assemble a call, given its own terms. A callable is tabulated over the span."""
        if self._lazy:
            raise TypeError("a problem with Dask parameters supports only solve and evaluate")
        demand, shape, checks = self.demand, self._shape, self._checks
        terms = self._terms | given if given else self._terms
        if isinstance(demand, Noise):
            parts = Parts(AFFINE, None, None, demand._source())
        elif demand._tabulated:
            parts = demand._parts(span or self._span(demand, given))
            for source in filter(None, (parts.form, parts.location, parts.scale)):
                for each in (source.row, *source.columns):
                    shape = broadcast("the callable's result", np.shape(each), shape)
        else:
            parts = demand._parts(NO_SPAN)
        whole = whole_orders and self.pack_size is None and demand._whole
        if whole is not False and np.any(whole):
            terms = {**terms, "pack_size": to_floats("whole", whole)}
        for name, value in given.items():
            if not isinstance(value, float):
                shape = broadcast(name if name in DECISIONS else "the argument", value.shape, shape)
                checks = self._call_checks(given)
        risk = None if self.risk is None else self.risk._source()
        return Call(parts, terms, checks, shape, risk, self._ladder)

    def _require_price_limit(self, *, ladder_will_do: bool = False) -> None:
        if self.price_max is not None or (ladder_will_do and self.prices is not None):
            return
        if isinstance(self.demand, Noise) or not self.demand._has_price_limit():
            raise ValueError(
                f"optimising the price of {type(self.demand).__name__} demand needs price_max, "
                "which has no default for this form; or hold the price with solve(price=...)"
            )

    def _check_call(self, given: Terms, method: str) -> None:
        if method not in METHODS:
            raise ValueError(f"method must be one of {[*METHODS]}, got {method!r}")
        if "price" not in given:
            self._require_price_limit(ladder_will_do=True)

    def _solving_call(self, given: Terms, method: str) -> tuple[Call, Operation]:
        self._check_call(given, method)
        whole, span = "quantity" not in given, self._listed_span(given)
        return self._call(given, whole_orders=whole, span=span), METHODS[method]


#: The name, the default and the domain of each term. One that has its default is not in force.
_TERMS = tuple(
    (name, (Statement.__init__.__kwdefaults__ or {}).get(name, ...), domain)
    for name, domain in Statement._domains.items()
)
