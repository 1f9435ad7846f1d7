"""The result of solving or evaluating a problem."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from math import nan, prod
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._core import codes
from ._engine import Model, Result, at, causes, first_failed, run
from ._parts import Values, show
from .status import Status, _describe

if TYPE_CHECKING:
    from .problem import Newsvendor

FIGURES = (
    "price",
    "quantity",
    "stock_factor",
    "objective",
    "expected_profit",
    "profit_std",
    "expected_sales",
    "expected_leftover",
    "expected_shortage",
    "service_level",
    "fill_rate",
    "negative_demand_probability",
)
_STATUSES = tuple(Status)
_FORMAT = 1  # of pickles, which hold the raw status and detail codes


def _frozen(value: Values) -> Values:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


class Solution:
    """A decision and its consequences: Python scalars for one item, read-only arrays for a batch.

    The figures of a failed item are NaN. Those after `objective` are computed on first use.
    """

    price: Values
    #: The order.
    quantity: Values
    #: The value of the noise at which demand equals the order.
    stock_factor: Values
    #: The risk measure of profit.
    objective: Values
    #: A `Status`, or an array of their integer values.
    status: Any

    _problem: Newsvendor
    _given: dict[int, Any]
    _detail: Any
    _workers: int | None

    def __init__(
        self,
        problem: Newsvendor,
        given: dict[int, Any],
        result: tuple[Any, Any, Any],
        workers: int | None = None,
        model: Model | None = None,
    ) -> None:
        values, status, detail = result
        if type(status) is int:
            status = _STATUSES[status]
        else:
            for array in (*values, status):
                _frozen(array)
            # The caller's arrays were not copied. Only a failure needs them, to explain itself.
            failed = status.max(initial=0) > codes.AT_BOUND
            given = {term: copy(value) for term, value in given.items() if failed}
        stored = self.__dict__
        stored["price"], stored["quantity"], stored["stock_factor"], stored["objective"] = values[
            :4
        ]
        stored["status"], stored["_detail"], stored["_workers"] = status, detail, workers
        stored["_problem"], stored["_given"] = problem, given
        if len(values) > 4:
            stored["_figures"] = values[4:]
        elif model and getattr(problem.demand, "_tabulated", False):
            # Now, on the same table: the callable may change, and another table would differ.
            stored["_figures"] = self._evaluate(
                model._replace(terms=model.terms | self._decision())
            )

    def _decision(self) -> dict[int, Any]:
        return {codes.PRICE: self.price, codes.QUANTITY: self.quantity}

    def _evaluate(self, model: Model) -> list[Values]:
        if not np.any(self.success):
            return [_frozen(self.price * nan)] * 8
        result = run(model, codes.FIGURES, 0, 10, self._workers, self.success)
        return [_frozen(value) for value in result.values[2:]]

    @cached_property
    def _figures(self) -> list[Values]:
        return self._evaluate(self._problem._model(self._decision()))

    @property
    def success(self) -> Any:
        """Whether the status is OPTIMAL or AT_BOUND."""
        return self.status <= Status.AT_BOUND

    @property
    def fast_path(self) -> Any:
        """Whether a tuned path solved the item, which also proves that it is optimal."""
        return self.success & (self._detail & codes.FAST_PATH_BIT != 0)

    @property
    def expected_profit(self) -> Values:
        """E Π."""
        return self._figures[0]

    @property
    def profit_std(self) -> Values:
        """The standard deviation of Π."""
        return self._figures[1]

    @property
    def expected_sales(self) -> Values:
        """E min(D, q), the sales from stock."""
        return self._figures[2]

    @property
    def expected_leftover(self) -> Values:
        """E (q − D)⁺."""
        return self._figures[3]

    @property
    def expected_shortage(self) -> Values:
        """E (D − q)⁺, whether lost or backordered."""
        return self._figures[4]

    @property
    def service_level(self) -> Values:
        """P(D ≤ q)."""
        return self._figures[5]

    @property
    def fill_rate(self) -> Values:
        """E min(D, q) / E D."""
        return self._figures[6]

    @property
    def negative_demand_probability(self) -> Values:
        """P(D < 0). Where it is not small, the model is strained."""
        return self._figures[7]

    def to_dict(self) -> dict[str, Any]:
        """The figures, `status` and `success` as flat arrays, one row an item, for a data frame."""
        return {name: np.ravel(getattr(self, name)) for name in (*FIGURES, "status", "success")}

    def _model(self) -> Model:
        """The checks and the shape of the call that this solution came from."""
        checks = self._problem._call_checks(self._given)
        return Model((), (), {}, checks, np.shape(self.status))

    def _result(self) -> Result:
        return Result([getattr(self, name) for name in FIGURES[:4]], self.status, self._detail)

    def explain(self, index: int | tuple[int, ...] | None = None) -> str:
        """Why an item has its status: the rule it breaks, or the constraints that bind or clash.

        The index is a tuple into the batch, or a position in the order of `to_dict`.
        """
        model = self._model()
        size = prod(model.shape)
        if index is None or index == ():
            if size != 1:
                raise ValueError(f"explain needs the index of one of the {size} items")
            index = 0
        elif isinstance(index, tuple):
            wrapped = [range(n)[i] for i, n in zip(index, model.shape, strict=True)]
            index = int(np.ravel_multi_index(wrapped, model.shape))
        item = range(size)[index]
        status, detail = int(np.ravel(self.status)[item]), int(np.ravel(self._detail)[item])
        number = first_failed(model, np.array([item]))[0] if status == Status.INVALID else -1
        if number < 0:
            return f"{Status(status).name}: {_describe(status, detail)}"
        check = model.checks[number]
        return f"INVALID: {check.describe(tuple(at(v, model.shape, item) for v in check.values))}"

    def notes(self) -> NDArray[np.object_]:
        """Each item's reason as a flat array of strings, empty where the status is OPTIMAL."""
        notes = np.full(np.size(self.status), "", object)
        items = np.flatnonzero(np.ravel(self.status))
        texts, which = causes(self._model(), self._result(), items)
        notes[items] = np.array(texts, object)[which]
        return notes

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_format") > _FORMAT:
            raise ValueError("this solution was stored by a newer nvfast")
        self.__dict__.update({name: _frozen(value) for name, value in state.items()})

    def __repr__(self) -> str:
        if isinstance(self.status, Status):
            shown = [f"{name}={getattr(self, name):.6g}" for name in FIGURES[:4]]
            return f"{type(self).__name__}({', '.join(shown)}, status={self.status.name})"
        counts = np.bincount(self.status.ravel(), minlength=len(Status))
        statuses = ", ".join(f"{n} {s.name}" for s, n in zip(Status, counts, strict=True) if n)
        shown = [f"{name}={show(getattr(self, name))}" for name in FIGURES[:4]]
        return f"{type(self).__name__}({', '.join(shown)}, status=<{statuses}>)"


class BudgetSolution(Solution):
    """A plan for a batch that shares one purchasing budget."""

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
