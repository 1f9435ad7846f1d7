"""The price-setting newsvendor problem."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from operator import le, lt
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._core import codes
from ._core.batch import Batch
from ._core.scalars import add_given, by_code
from ._engine import Model, Result, compute, run, warn_of_failures
from ._parts import (
    FINITE,
    LIMIT,
    NON_NEGATIVE,
    POSITIVE,
    SHARE,
    Check,
    Part,
    Values,
    broadcast,
    is_lazy,
    table_source,
    to_floats,
)
from .curves import NO_SPAN, Span
from .demand import Demand
from .noise import Noise, as_noise
from .risk import PowerSpectrum, Risk
from .solution import BudgetSolution, Solution

if TYPE_CHECKING:
    from .analysis.diagnosis import Diagnosis
    from .analysis.pieces import Piece
    from .analysis.tradeoffs import Frontier, Sensitivity

Method = Literal["auto", "sequential", "simultaneous"]
Index = int | tuple[int, ...] | None

_METHODS = {"auto": codes.AUTO, "sequential": codes.SEQUENTIAL, "simultaneous": codes.SIMULTANEOUS}
_TERMS = {
    "cost": (codes.COST, NON_NEGATIVE),
    "salvage": (codes.SALVAGE, FINITE),
    "shortage_penalty": (codes.PENALTY, NON_NEGATIVE),
    "backorder_fraction": (codes.BACKORDERS, SHARE),
    "backorder_premium": (codes.PREMIUM, NON_NEGATIVE),
    "price_min": (codes.PRICE_MIN, NON_NEGATIVE),
    "price_max": (codes.PRICE_MAX, LIMIT),
    "pack_size": (codes.PACK_SIZE, POSITIVE),
    "quantity_min": (codes.QUANTITY_MIN, NON_NEGATIVE),
    "quantity_max": (codes.QUANTITY_MAX, LIMIT),
    "min_service_level": (codes.MIN_SERVICE, SHARE),
    "min_fill_rate": (codes.MIN_FILL, SHARE),
    "max_profit_std": (codes.MAX_STD, LIMIT),
}
_CODES = {name: code for name, (code, _) in _TERMS.items()}
_DECISIONS = {codes.PRICE: "price", codes.QUANTITY: "quantity"}
_ZERO: Any = 0
_NO_FORM = (None, None, None)


def _decision(name: str, value: Any) -> Values:
    if type(value) is not float and not is_lazy(value):
        value = to_floats(name, value, copy=False)
    if type(value) is float and not 0 <= value < inf:
        raise ValueError(f"{name} must be {NON_NEGATIVE.text}, got {name}={value!r}")
    return value


class Newsvendor(Part):
    """Choose a price p and an order q before random demand D(p) arrives.

    Profit is (p − c)·q − (p − v)·(q − D)⁺ − k·(D − q)⁺, with k = (1 − β)·s − β·(p − c − ω).
    Every numeric argument may be an array. They broadcast, and one call solves every item.

    Parameters
    ----------
    demand
        A `Demand`, or a noise alone for demand that does not depend on price.
    cost
        c, paid for each unit ordered.
    salvage
        v < c, received for each unit left over. Negative for a disposal or holding cost.
    shortage_penalty
        s, paid for each lost sale.
    backorder_fraction, backorder_premium
        The share β of unmet demand that is served later, at a unit cost of c + ω.
    risk
        The measure of profit to maximise. None is expected profit.
    price_min, price_max
        By default the cost, and the price at which demand runs out where the form has one.
    prices
        The allowed prices, along the last axis, in any order. NaN pads a shorter ladder.
    pack_size
        The order is a whole multiple of this.
    quantity_min, quantity_max
        Limits on the order.
    min_service_level, min_fill_rate
        The least P(D ≤ q), and the least E min(D, q) / E D.
    max_profit_std
        The greatest standard deviation of profit.

    Examples
    --------
    >>> import nvfast as nv
    >>> demand = nv.Additive(nv.Linear(a=35, b=1), nv.Uniform(low=-10, high=10))
    >>> best = nv.Newsvendor(demand, cost=10, risk=nv.MeanVariance(1 / 1400)).solve()
    >>> round(best.price, 2), round(best.quantity, 2), round(best.objective, 2)
    (21.04, 13.72, 98.26)
    """

    _fields = ("demand", *_TERMS, "risk", "prices")
    _domains: ClassVar = {name: domain for name, (_, domain) in _TERMS.items()}
    _tables = ("prices",)
    _ladder: Any = None
    _terms: dict[int, Any]

    demand: Demand | Noise
    cost: Values
    salvage: Values = 0.0
    shortage_penalty: Values = 0.0
    backorder_fraction: Values = 0.0
    backorder_premium: Values = 0.0
    risk: Risk | None = None
    price_min: Values = None
    price_max: Values = None
    prices: Values = None
    pack_size: Values = None
    quantity_min: Values = 0.0
    quantity_max: Values = None
    min_service_level: Values = None
    min_fill_rate: Values = None
    max_profit_std: Values = None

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
    ) -> None:
        stored = self.__dict__
        stored["demand"] = demand if isinstance(demand, Demand) else as_noise(demand, "demand")
        self._adopt("demand", self.demand)
        given: dict[str, Any] = {"cost": cost}
        others = (
            ("salvage", salvage, _ZERO),
            ("shortage_penalty", shortage_penalty, _ZERO),
            ("backorder_fraction", backorder_fraction, _ZERO),
            ("backorder_premium", backorder_premium, _ZERO),
            ("price_min", price_min, None),
            ("price_max", price_max, None),
            ("pack_size", pack_size, None),
            ("quantity_min", quantity_min, _ZERO),
            ("quantity_max", quantity_max, None),
            ("min_service_level", min_service_level, None),
            ("min_fill_rate", min_fill_rate, None),
            ("max_profit_std", max_profit_std, None),
        )
        add_given(given, others)
        self._bind(**given)
        stored["_terms"] = by_code(stored, given, _CODES)
        if self._shape or self._lazy or not self.salvage < self.cost:
            self._require("salvage must be below cost", lt, "salvage", "cost")
        if price_min is not None and price_max is not None:
            self._require("price_min must not exceed price_max", le, "price_min", "price_max")
        if quantity_max is not None:
            rule = "quantity_min must not exceed quantity_max"
            self._require(rule, le, "quantity_min", "quantity_max")
        if risk is not None:
            if not isinstance(risk, Risk):
                raise TypeError(f"Newsvendor: risk must be a risk measure or None, got {risk!r}")
            stored["risk"] = risk
            self._adopt("risk", risk)
        if prices is not None:
            self._set_ladder(prices)

    def _set_ladder(self, prices: ArrayLike) -> None:
        table = self._bind_table("prices", prices, 1, 100_000)
        if not (table[..., 1:] >= table[..., :-1]).all():
            table = np.fmax.accumulate(np.sort(table), -1)  # padding repeats the highest price
        valid = (table[..., 0] >= 0) & (table[..., -1] < inf)
        self._require_rows("prices must be finite, not negative, not all NaN", valid, "prices")
        self.__dict__["_ladder"] = table_source(0, table)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the parameters broadcast to."""
        return self._shape

    def replace(self, **changes: Any) -> Newsvendor:
        """A copy with some arguments changed."""
        return Newsvendor(**{**self._arguments(), **changes})

    def _call_checks(self, given: dict[int, Any]) -> tuple[Check, ...]:
        checks = self._checks
        for term, name in _DECISIONS.items():
            if type(given.get(term, 0.0)) is not float:
                rule = f"{name} must be {NON_NEGATIVE.text}"
                checks += (Check(rule, NON_NEGATIVE.holds, (given[term],), (name,)),)
        return checks

    def _span(self, given: dict[int, Any]) -> Span:
        """The prices over which a callable must be tabulated."""
        ends: list[Any] = [given.get(codes.PRICE)]
        if ends[0] is None:
            top = self.price_max if self.price_max is not None else self.prices
            if top is None and not self.demand._has_price_limit():  # type: ignore[union-attr]
                raise ValueError("price_max is needed to tabulate a callable")
            if top is None:
                top = next(p.prices for p in vars(self.demand).values() if hasattr(p, "prices"))
            if np.isinf(top).any():
                raise ValueError("price_max must be finite where demand holds a callable")
            ends = [self.cost if self.price_min is None else self.price_min, top]
        prices = np.concatenate([np.ravel(end) for end in ends])
        prices = prices[NON_NEGATIVE.holds(prices)]
        low, high = (prices.min(), prices.max()) if prices.size else (1.0, 1.0)
        if codes.PRICE in given or low == high:  # leave room for derivatives
            low, high = low * 0.999, high * 1.001 + (high == 0)
        power = (
            np.fmax.reduce(self.risk.k, None, initial=1) if type(self.risk) is PowerSpectrum else 1
        )
        return Span(low, high, max(1e-19**power, 1e-300))

    def _model(self, given: dict[int, Any], *, whole_orders: bool = False) -> Model:
        """Assemble a call, given its own terms."""
        if self._lazy:
            raise TypeError("a problem with Dask parameters supports only solve and evaluate")
        demand, shape, checks = self.demand, self._shape, self._checks
        terms = self._terms | given if given else self._terms
        if isinstance(demand, Noise):
            sources: tuple[Any, ...] = _NO_FORM
            noise = demand
            if whole_orders and self.pack_size is None and np.any(noise._whole):
                terms = terms | {codes.PACK_SIZE: to_floats("whole", noise._whole)}
        elif demand._tabulated:
            sources, noise = demand._sources(self._span(given)), demand.noise
            for source in filter(None, sources):
                if source[2] is not None:
                    shape = broadcast("the callable's result", np.shape(source[1][0]), shape)
        else:
            sources, noise = demand._sources(NO_SPAN), demand.noise
        for term, value in given.items():
            if type(value) is not float:
                shape = broadcast(_DECISIONS.get(term, "the argument"), value.shape, shape)
                checks = self._call_checks(given)
        risk = None if self.risk is None else self.risk._source()
        return Model((*sources, risk, self._ladder), noise._sources(), terms, checks, shape)

    def _require_price_limit(self, *, ladder_will_do: bool = False) -> None:
        if self.price_max is not None or (ladder_will_do and self.prices is not None):
            return
        if isinstance(self.demand, Noise) or not self.demand._has_price_limit():
            raise ValueError(
                f"optimising the price of {type(self.demand).__name__} demand needs price_max, "
                "which has no default for this form; or hold the price with solve(price=...)"
            )

    def _check_call(self, given: dict[int, Any], method: str) -> None:
        if method not in _METHODS:
            raise ValueError(f"method must be one of {[*_METHODS]}, got {method!r}")
        if codes.PRICE not in given:
            self._require_price_limit(ladder_will_do=True)

    def _solve_model(self, given: dict[int, Any], method: str) -> tuple[Model, int]:
        self._check_call(given, method)
        return self._model(given, whole_orders=codes.QUANTITY not in given), _METHODS[method]

    def _given(self, price: Any, quantity: Any) -> dict[int, Any]:
        given = {} if price is None else {codes.PRICE: _decision("price", price)}
        if quantity is not None:
            given[codes.QUANTITY] = _decision("quantity", quantity)
        return given

    def _run(self, given: dict[int, Any], method: str | None, workers: int | None) -> Solution:
        """Solve by a method, or evaluate if it is None. Failures are left to the caller."""
        if self._lazy or (given and any(map(is_lazy, given.values()))):
            from ._lazy import LazySolution

            return LazySolution(self, given, method)
        if method is not None:
            model, option = self._solve_model(given, method)
            result = run(model, codes.SOLVE, option, 4, workers)
            return Solution(self, given, result, workers, model)
        figures, status, detail = run(self._model(given), codes.FIGURES, 0, 10, workers)
        blank = figures[1] * 0
        decision = [given[codes.PRICE] + blank, given[codes.QUANTITY] + blank]
        return Solution(self, given, Result(decision + figures, status, detail), workers)

    @staticmethod
    def _reported(solution: Solution) -> Solution:
        if type(solution) is Solution and (
            type(solution.price) is not float or solution.status > 1
        ):
            warn_of_failures(solution._model(), solution._result())
        return solution

    def solve(
        self,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
        method: Method = "auto",
        workers: int | None = None,
    ) -> Solution:
        """Find the globally best price and order of every item.

        An item's result does not depend on the other items or on the number of threads. If any
        item fails, one `SolveWarning` counts the causes.

        Parameters
        ----------
        price, quantity
            Hold this decision fixed. It must meet the limits that were set explicitly.
        method
            "sequential" maximises over the stock factor, with the best price for each.
            "simultaneous" runs Newton's method on both, until its step is below 1e-6 of the
            margin and of the noise's deviation, then proves or checks that the peak is the
            highest. "auto" picks the fastest. They agree.
        workers
            The number of threads. The default is every usable core.
        """
        demand, risk = self.demand, self.risk
        if (
            price is quantity is workers is None
            and method == "auto"
            and not (self._shape or self._lazy)
            and isinstance(demand, Demand)
            and not demand._tabulated
            and demand._has_price_limit()
        ):  # the general route below does the same, in twice the time for one item
            parts = (*demand._sources(NO_SPAN), risk and risk._source(), self._ladder)
            batch = Batch(codes.SOLVE, codes.AUTO, 1, parts, demand.noise._sources(), self._terms)
            solution = Solution(self, {}, batch.run_alone(4))
            return solution if solution.status <= codes.AT_BOUND else self._reported(solution)
        return self._reported(self._run(self._given(price, quantity), method or "", workers))

    def solve_with_budget(
        self,
        budget: float,
        *,
        price: ArrayLike | None = None,
        method: Method = "auto",
        workers: int | None = None,
    ) -> BudgetSolution:
        """Maximise the sum of the items' objectives, spending at most `budget` on orders.

        That sum is the portfolio's own objective under risk neutrality, and under mean-variance
        with independent demands and one aversion. It is not for spectral measures. Items whose
        objective is not concave, such as those with packs, can leave a `gap` to the optimum.
        """
        from ._budget import Budget, share_budget

        (plan,) = share_budget([Budget(self, self._given(price, None), method, workers)], budget)
        warn_of_failures(plan._model(), plan._result())
        return plan

    def _at(self, price: ArrayLike, quantity: ArrayLike) -> dict[int, Any]:
        return {
            codes.PRICE: _decision("price", price),
            codes.QUANTITY: _decision("quantity", quantity),
        }

    def evaluate(self, price: ArrayLike, quantity: ArrayLike) -> Solution:
        """The figures of a given decision, whether or not it meets the constraints."""
        return self._reported(self._run(self._at(price, quantity), None, None))

    def _of_stock_factor(self, operation: int, z: ArrayLike, outputs: int) -> list[Values]:
        model = self._model({codes.ARGUMENT: to_floats("z", z, copy=False)})
        return compute(model, operation, 0, outputs)

    def stationary_price(self, z: ArrayLike) -> Values:
        """p*(z): the best local maximum in price at a stock factor, ignoring the price bounds.

        It is NaN where the objective has no local maximum in price.
        """
        return self._of_stock_factor(codes.STATIONARY_PRICE, z, 1)[0]

    def hedged_price(self, z: ArrayLike) -> Values:
        """π*(z): the best price between price_min and price_max at a stock factor.

        Like `profile`, it ignores `prices` and the constraints on the order.
        """
        self._require_price_limit()
        return self._of_stock_factor(codes.HEDGED_PRICE, z, 1)[0]

    def profile(self, z: ArrayLike) -> Values:
        """P*(z): the objective at a stock factor and its hedged price."""
        self._require_price_limit()
        return self._of_stock_factor(codes.HEDGED_PRICE, z, 2)[1]

    def hedged_pieces(self, index: Index = None) -> list[Piece]:
        """The intervals of z on which the hedged price is interior or at one bound.

        A batch needs the index of an item.
        """
        from .analysis.pieces import hedged_pieces

        return hedged_pieces(self._one(index))

    def price_bounds(self) -> tuple[Values, Values]:
        """price_min and price_max, with their defaults filled in."""
        self._require_price_limit()
        low, high = compute(self._model({}), codes.PRICE_BOUNDS, 0, 2)
        return low, high

    def riskless_price(self) -> Values:
        """The price within the bounds that maximises (p − c)·E D(p)."""
        self._require_price_limit()
        return compute(self._model({}), codes.RISKLESS_PRICE)[0]

    def _of_decision(self, operation: int, price: Any, quantity: Any, name: str, x: Any) -> Values:
        given = {**self._at(price, quantity), codes.ARGUMENT: to_floats(name, x, copy=False)}
        return compute(self._model(given), operation)[0]

    def demand_quantile(self, price: ArrayLike, probability: ArrayLike) -> Values:
        """The least demand d with P(D(price) ≤ d) ≥ probability."""
        return self._of_decision(codes.DEMAND_QUANTILE, price, 0.0, "probability", probability)

    def profit_cdf(self, price: ArrayLike, quantity: ArrayLike, profit: ArrayLike) -> Values:
        """P(Π ≤ profit) at a decision: the chance of not exceeding a target.

        Without a shortage cost it jumps to 1 at the profit of selling out.
        """
        return self._of_decision(codes.PROFIT_CDF, price, quantity, "profit", profit)

    def profit_quantile(
        self, price: ArrayLike, quantity: ArrayLike, probability: ArrayLike
    ) -> Values:
        """The least profit x with P(Π ≤ x) ≥ probability. At 0.05 it is the 5% value at risk."""
        return self._of_decision(codes.PROFIT_QUANTILE, price, quantity, "probability", probability)

    def simulate(
        self,
        price: ArrayLike,
        quantity: ArrayLike,
        size: int = 10_000,
        rng: np.random.Generator | int | None = None,
    ) -> Values:
        """Draw `size` independent profits for each item, along a new first axis."""
        shape = self._model(self._at(price, quantity)).shape
        levels = np.maximum(np.random.default_rng(rng).random((size, *shape)), 2.0**-54)
        return self._of_decision(codes.PROFIT_DRAW, price, quantity, "levels", levels)

    def lsr_elasticity(self, price: ArrayLike, quantity: ArrayLike) -> Values:
        """The elasticity of the lost-sales rate, p·(∂F/∂p) / (1 − F). NaN for discrete noise."""
        return compute(self._model(self._at(price, quantity)), codes.ELASTICITIES)[0]

    def sales_elasticity(
        self, price: ArrayLike, quantity: ArrayLike, *, wrt: Literal["price", "quantity"] = "price"
    ) -> Values:
        """The elasticity of S = E min(D, q): −p·(∂S/∂p) / S in price, q·(1 − F) / S in quantity."""
        if wrt not in ("price", "quantity"):
            raise ValueError(f"wrt must be 'price' or 'quantity', got {wrt!r}")
        values = compute(self._model(self._at(price, quantity)), codes.ELASTICITIES, 0, 3)
        return values[1 if wrt == "price" else 2]

    def _one(self, index: Index) -> Newsvendor:
        """The scalar problem of one item."""
        from ._tree import take

        if not self._shape:
            return self
        problem = self if index is None else take(self, index)
        if problem._shape:
            raise ValueError(f"give the index of one item of this batch of shape {self._shape}")
        return problem

    def diagnose(self, index: Index = None) -> Diagnosis:
        """Which sufficient conditions hold, the thresholds of aversion, every stationary point.

        Print the result for a short report. A batch needs the index of an item.
        """
        from .analysis.diagnosis import diagnose

        return diagnose(self._one(index))

    def frontier(
        self,
        risk: Risk | ArrayLike | None = None,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
    ) -> Frontier:
        """Expected profit against its deviation over a range of attitudes, solved as one batch.

        `risk` is a list of mean-variance aversions, or a measure with a list of parameters, such
        as ``CVaR([0.1, 0.5, 1])``. The default runs from neutral to very averse.
        """
        from .analysis.tradeoffs import frontier

        return frontier(self, risk, price, quantity)

    def sensitivity(
        self,
        changes: ArrayLike = (-40, -20, -10, 10, 20, 40),
        parameters: Sequence[str] | None = None,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
    ) -> Sensitivity:
        """The percent change of price, quantity and profit for percent changes of each parameter.

        A parameter is named by its path, such as "cost" or "demand.noise.std".
        """
        from .analysis.tradeoffs import sensitivity

        return sensitivity(self, changes, parameters, price, quantity)
