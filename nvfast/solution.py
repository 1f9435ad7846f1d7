"""The result of solving or evaluating a problem."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from math import nan, prod
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._adapters.arrays import Values, flat_position, show
from ._core.codes import Cause, Operation, Outcome, Trace
from ._model.statement import Statement
from ._parts.rules import Check
from ._parts.tree import take
from ._runtime.call import Call, Details, Result, Statuses, Terms
from ._runtime.engine import run
from ._runtime.failures import at, causes, first_failed
from .demand import Additive, LocationScale
from .noise import Noise
from .status import Route, Status, _describe, _why_unproved

T = TypeVar("T")
OFTEN_NEGATIVE = 0.05  # a chance at which negative sales cost a normal about 1% of its mean


class Figures(NamedTuple):
    """The figures that are computed on first use."""

    expected_profit: Values
    profit_std: Values
    expected_sales: Values
    expected_leftover: Values
    expected_shortage: Values
    service_level: Values
    fill_rate: Values
    negative_demand_probability: Values


DECIDED = ("price", "quantity", "stock_factor", "objective")
FIGURES = (*DECIDED, *Figures._fields)
CARRIED = ("effective_salvage", "expected_waste")
_STATUSES = tuple(Status)
_LIMITS = sum(Cause) - Cause.UNPROVED
_FORMAT = 3  # of pickles, which hold the raw status and detail codes
#: Format 1 kept the given decisions under these numbers, and set the lowest bit for a proof.
#: Format 2 had no bits of Trace.
FORMAT_1_TERMS = {13: "price", 14: "quantity"}


def _frozen(value: T) -> T:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


class Solution:
    """A decision and its consequences, from `Newsvendor.solve` or `Newsvendor.evaluate`.

    The figures are Python scalars for one item, and read-only arrays for a batch. Those of a failed
    item are NaN. Those after `objective` are computed on first use. Below, D is demand, q the stock
    and Π the profit.

    Examples
    --------
    >>> best = nv.Newsvendor(nv.Uniform(0, 100), cost=4).solve(price=8)
    >>> best.quantity, best.expected_profit, best.success, best.proved
    (50.0, 100.0, True, True)
    >>> best.expected_sales, best.expected_leftover, best.expected_shortage
    (37.5, 12.5, 12.5)
    >>> best.service_level, best.fill_rate
    (0.5, 0.75)
    """

    price: Values
    #: The order: what is bought, on top of any stock on hand.
    quantity: Values
    #: The value of the noise at which demand equals the stock.
    stock_factor: Values
    #: The risk measure of profit.
    objective: Values
    #: A `Status`, or an array of their integer values.
    status: Status | NDArray[np.uint8]

    _problem: Statement
    _given: Terms = {}  # noqa: RUF012 (it is never changed)
    _detail: Details
    _workers: int | None = None

    def __init__(
        self,
        problem: Statement,
        given: Terms,
        result: tuple[list[Values], Statuses, Details],
        workers: int | None = None,
        model: Call | None = None,
    ) -> None:
        values, status, detail = result
        if isinstance(status, int):
            status = _STATUSES[status]
        else:
            for array in (*values, status):
                _frozen(array)
            # The caller's arrays were not copied. Only a failure needs them, to explain itself.
            failed = status.max(initial=0) > Outcome.AT_BOUND
            given = {term: copy(value) for term, value in given.items() if failed}
        stored = self.__dict__
        price, quantity, stored["stock_factor"], stored["objective"], *figures = values
        stored["price"], stored["quantity"] = price, quantity
        stored["status"], stored["_detail"], stored["_workers"] = status, detail, workers
        stored["_problem"], stored["_given"] = problem, given
        if figures:
            stored["_figures"] = Figures(*figures)
        elif model and getattr(problem.demand, "_tabulated", False):
            # Now, on the same table: the callable may change, and another table would differ.
            stored["_figures"] = self._evaluate(model.with_terms(self._decision()))

    def _decision(self) -> Terms:
        return {"price": self.price, "quantity": self.quantity}

    def _evaluate(self, call: Call) -> Figures:
        if not np.any(self.success):
            return Figures._make([_frozen(self.price * nan)] * len(Figures._fields))
        _, _, *figures = run(call, Operation.FIGURES, 10, self._workers, self.success).values
        return Figures._make(map(_frozen, figures))

    @cached_property
    def _figures(self) -> Figures:
        return self._evaluate(self._problem._call(self._decision()))

    @property
    def success(self) -> bool | NDArray[np.bool_]:
        """Whether the status is OPTIMAL or AT_BOUND."""
        return self.status <= Status.AT_BOUND

    @property
    def proved(self) -> bool | NDArray[np.bool_]:
        """Whether a bound shows that no allowed decision is better by more than 1e-9, relative."""
        return self.success & (self._detail & int(Cause.UNPROVED) == 0)

    @property
    def route(self) -> Route | NDArray[np.uint8]:
        """How the answer was found: a `Route`, or an array of their integer values."""
        detail = self._detail
        scanned = detail & int(Trace.SCANNED_PRICES | Trace.SCANNED_ORDERS) != 0
        branched = detail & int(Trace.BRANCHED) != 0
        known = self.success & (detail & int(Trace.EVALUATED | Trace.NOT_TRACED) == 0)
        searched = np.where(branched, Route.BRANCH_AND_BOUND, Route.DIRECT)
        route = (known * np.where(scanned, Route.SCAN, searched)).astype(np.uint8)
        return _frozen(route) if route.ndim else Route(int(route))

    @property
    def fast_path(self) -> bool | NDArray[np.bool_]:
        """Another name for `proved`."""
        return self.proved

    @property
    def expected_profit(self) -> Values:
        """E Π, the profit on average."""
        return self._figures.expected_profit

    @property
    def profit_std(self) -> Values:
        """The standard deviation of Π."""
        return self._figures.profit_std

    @property
    def expected_sales(self) -> Values:
        """E min(D, q), the sales from stock."""
        return self._figures.expected_sales

    @property
    def expected_leftover(self) -> Values:
        """E max(q − D, 0), the units left unsold."""
        return self._figures.expected_leftover

    @property
    def expected_shortage(self) -> Values:
        """E max(D − q, 0), the demand that finds no stock, whether lost or backordered."""
        return self._figures.expected_shortage

    @property
    def service_level(self) -> Values:
        """P(D ≤ q), the chance of meeting all demand."""
        return self._figures.service_level

    @property
    def fill_rate(self) -> Values:
        """E min(D, q) / E D, the share of demand that is met from stock."""
        return self._figures.fill_rate

    @property
    def negative_demand_probability(self) -> Values:
        """P(D < 0). Where it is not small, the model is strained."""
        return self._figures.negative_demand_probability

    def to_dict(self) -> dict[str, Any]:
        """The figures, `status` and `success` as flat arrays, one row an item, for a data frame.

        Examples
        --------
        >>> batch = nv.Newsvendor(nv.Uniform(0, 100), cost=[2, 4]).solve(price=8)
        >>> batch.to_dict()["quantity"]
        array([75., 50.])
        """
        return {name: np.ravel(getattr(self, name)) for name in (*FIGURES, "status", "success")}

    def _checks(self) -> tuple[Check, ...]:
        """Those of the call that this solution came from."""
        return self._problem._call_checks(self._given)

    def _result(self) -> Result:
        return Result([getattr(self, name) for name in DECIDED], self.status, self._detail)

    def explain(self, index: int | tuple[int, ...] | None = None) -> str:
        """Why an item has its status: the rule it breaks, or the constraints that bind or clash.

        For an answer that is not proved it also says why. For a decision that was only evaluated
        it names the limits that the decision breaks. It also tells of an order in the assumed tail
        of `Quantiles`, and of demand that is often negative.

        Parameters
        ----------
        index
            A tuple into the batch, or a position in the order of `to_dict`.

        Returns
        -------
        str
            The status's name, and the reason.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, quantity_max=[40, 80])
        >>> problem.solve(price=8).explain(0)
        'AT_BOUND: quantity_max binds'
        """
        checks, shape = self._checks(), np.shape(self.status)
        size = prod(shape)
        if index is None or (isinstance(index, tuple) and not index):
            if size != 1:
                raise ValueError(f"explain needs the index of one of the {size} items")
            index = 0
        elif isinstance(index, tuple):
            index = flat_position(index, shape)
        item = range(size)[index]
        status, detail = int(np.ravel(self.status)[item]), int(np.ravel(self._detail)[item])
        number = (
            first_failed(checks, shape, np.array([item]))[0] if status == Status.INVALID else -1
        )
        if number < 0:
            doubt = _why_unproved(detail) if status <= Status.AT_BOUND else ""
            caveats = self._caveats(item, shape) if status <= Status.AT_BOUND else []
            return "; ".join(
                [f"{Status(status).name}: {_describe(status, detail)}{doubt}", *caveats]
            )
        check = checks[number]
        return f"INVALID: {check.describe(tuple(at(v, shape, item) for v in check.values))}"

    def _caveats(self, item: int, shape: tuple[int, ...]) -> list[str]:
        demand = self._problem.demand
        noise, found = demand if isinstance(demand, Noise) else demand.noise, []
        if type(noise)._caveat is not Noise._caveat:
            row = at(np.arange(float(prod(noise._shape))).reshape(noise._shape), shape, item)
            own = take(noise, np.unravel_index(int(row), noise._shape))
            found.append(own._caveat(float(np.ravel(self.stock_factor)[item])))
        chance = np.ravel(self.negative_demand_probability)[item]
        if chance > OFTEN_NEGATIVE and isinstance(demand, Noise | Additive | LocationScale):
            found.append(f"demand is negative with a chance of {chance:.0%}: see NonNegative")
        return list(filter(None, found))

    def notes(self) -> NDArray[np.object_]:
        """Each item's reason as a flat array of strings, empty where the status is OPTIMAL.

        An evaluated decision that breaks a limit has a note too.

        Returns
        -------
        ndarray of str
            In the order of `to_dict`.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Uniform(0, 100), cost=4, quantity_max=[40, 80])
        >>> problem.solve(price=8).notes().tolist()
        ['quantity_max binds', '']
        """
        notes = np.full(np.size(self.status), "", object)
        has_cause = np.ravel(self._detail) & int(_LIMITS) != 0
        items = np.flatnonzero(np.ravel(self.status) | has_cause)
        texts, which = causes(self._checks(), self._result(), items)
        notes[items] = np.array(texts, object)[which]
        return notes

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __getstate__(self) -> dict[str, Any]:
        state = {**self.__dict__, "_format": _FORMAT}
        if "_figures" in state:
            state["_figures"] = list(self._figures)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("_format")
        if version > _FORMAT:
            raise ValueError("this solution was stored by a newer nvfast")
        if version == 1:
            state["_given"] = {FORMAT_1_TERMS[term]: v for term, v in state["_given"].items()}
            state["_detail"] = state["_detail"] ^ (state["status"] <= Status.AT_BOUND)
        if version < 3:
            solved = state["status"] <= Status.AT_BOUND
            untraced = np.uint32(Trace.NOT_TRACED) if np.ndim(solved) else int(Trace.NOT_TRACED)
            state["_detail"] = state["_detail"] | solved * untraced
        if "_figures" in state:
            state["_figures"] = Figures._make(map(_frozen, state["_figures"]))
        self.__dict__.update({name: _frozen(value) for name, value in state.items()})

    def __repr__(self) -> str:
        if isinstance(self.status, Status):
            shown = [f"{name}={getattr(self, name):.6g}" for name in DECIDED]
            return f"{type(self).__name__}({', '.join(shown)}, status={self.status.name})"
        counts = np.bincount(self.status.ravel(), minlength=len(Status))
        statuses = ", ".join(f"{n} {s.name}" for s, n in zip(Status, counts, strict=True) if n)
        shown = [f"{name}={show(getattr(self, name))}" for name in DECIDED]
        return f"{type(self).__name__}({', '.join(shown)}, status=<{statuses}>)"


class BudgetSolution(Solution):
    """A `Solution` for a batch that shares one budget, from `Newsvendor.solve_with_budget`.

    Examples
    --------
    >>> plan = nv.Newsvendor(nv.Uniform(0, 100), cost=[4, 4]).solve_with_budget(320, price=10)
    >>> round(plan.spent, 2), round(plan.total_objective, 2), round(plan.shadow_price, 2)
    (320.0, 320.0, 0.5)
    """

    #: The budget, and the sum of cost times quantity over the successful items.
    budget: float
    spent: float
    #: What one more unit of budget adds to the total objective.
    shadow_price: float
    #: No plan within the budget has a total objective more than this much higher.
    gap: float

    @property
    def total_objective(self) -> float:
        """The sum of the successful items' objectives."""
        return float(np.nansum(self.objective))


class CarryoverSolution(Solution):
    """A `Solution` for goods that keep, from `Newsvendor.solve_with_carryover`.

    Its figures of profit value each leftover at `effective_salvage`.

    Examples
    --------
    >>> best = nv.Newsvendor(nv.Gamma(100, 50), cost=0.6).solve_with_carryover(2, 0.003, price=1)
    >>> round(best.effective_salvage, 2), round(best.expected_waste, 1)
    (0.49, 4.3)
    """

    #: What a leftover unit is worth, given that it may be sold later or may expire.
    effective_salvage: Values
    #: The units that expire in a period, in the long run, if the stock is always topped up so far.
    expected_waste: Values

    def to_dict(self) -> dict[str, Any]:
        """As for a `Solution`, and then `effective_salvage` and `expected_waste`.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Gamma(100, 50), cost=0.6)
        >>> problem.solve_with_carryover([1, 3], price=1).to_dict()["effective_salvage"].round(2)
        array([0.  , 0.56])
        """
        return super().to_dict() | {name: np.ravel(getattr(self, name)) for name in CARRIED}
