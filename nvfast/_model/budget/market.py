"""The items that share a budget, solved together at a shadow price."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._adapters.arrays import Floats
from ..._core.codes import Cause, Outcome
from ..._runtime.call import Term, Terms
from ..._runtime.engine import run
from ..statement import Statement


class Budget(NamedTuple):
    """One batch among those that share the budget."""

    problem: Statement
    given: Terms
    method: str
    workers: int | None


class Decisions(NamedTuple):
    """Those of all batches, end to end. Failed items spend and earn nothing."""

    price: Floats
    quantity: Floats
    stock_factor: Floats
    objective: Floats
    status: NDArray[np.uint8]
    detail: NDArray[np.uint32]
    spending: Floats
    value: Floats

    @property
    def solved(self) -> NDArray[np.bool_]:
        return self.status <= Outcome.AT_BOUND


class Trial(NamedTuple):
    shadow_price: float
    items: Decisions

    @property
    def spent(self) -> float:
        return float(self.items.spending.sum())

    @property
    def total(self) -> float:
        return float(self.items.value.sum())

    def bound(self, budget: float) -> float:
        """No plan within the budget, and within this trial's limits, is worth more."""
        return self.total + self.shadow_price * (budget - self.spent)

    def mixed(self, other: Trial, items: Any) -> Trial:
        """This trial with some items' decisions taken from another."""
        arrays: list[Any] = [np.copy(array) for array in self.items]
        for mine, theirs in zip(arrays, list[Any](other.items), strict=True):
            mine[items] = theirs[items]
        return Trial(self.shadow_price, Decisions._make(arrays))


class Market:
    """Every batch, with each item's order between `low` and `high`."""

    def __init__(self, batches: Sequence[Budget]) -> None:
        self.batches = batches
        calls = [batch.problem._solving_call(batch.given, batch.method) for batch in batches]
        self.calls, self.operations = [c for c, _ in calls], [operation for _, operation in calls]
        self.ends = np.cumsum([0, *(int(np.prod(call.shape)) for call in self.calls)])
        self.cost = self.column("cost", 0.0)
        self.low, self.high = self.column("quantity_min", 0.0), self.column("quantity_max", inf)
        self.whole = self

    def column(self, term: Term, default: float) -> Floats:
        parts = [np.broadcast_to(c.terms.get(term, default), c.shape).ravel() for c in self.calls]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def spendable(self, budget: float) -> float:
        """The budget, less what no plan can use because all packs cost multiples of one coin."""
        prices = 1e4 * (self.cost * self.column("pack_size", 0.0))[self.cost > 0]
        coins = np.round(prices)
        if not (len(coins) and (abs(prices - coins) < 1e-14 * coins).all() and coins.max() < 1e15):
            return budget
        coin = int(np.gcd.reduce(coins.astype(np.int64))) / 1e4
        return min(budget, coin * np.floor(budget / coin * (1 + 1e-13)) * (1 + 2e-14))

    def within(self, low: Floats, high: Floats) -> Market:
        """The market with narrower limits. One of those that binds is reported as the budget."""
        narrower = copy(self)
        narrower.low, narrower.high = np.maximum(low, self.low), np.minimum(high, self.high)
        return narrower

    def solve(self, shadow_price: float, only: NDArray[np.bool_] | None = None) -> Trial:
        """Solve all items, or those that a mask selects."""
        parts: list[list[Any]] = []
        for j, call in enumerate(self.calls):
            shape, own = call.shape or (1,), slice(self.ends[j], self.ends[j + 1])
            terms: Terms = {**call.terms, "shadow_price": shadow_price}
            if self is not self.whole:
                terms["quantity_min"] = self.low[own].reshape(shape)
                terms["quantity_max"] = self.high[own].reshape(shape)
            call = call._replace(terms=terms, shape=shape)
            mask = None if only is None else only[own].reshape(shape)
            values, *rest = run(call, self.operations[j], 4, self.batches[j].workers, mask)
            parts.append([np.ravel(array) for array in (*values, *rest)])
        fields = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        price, quantity, stock_factor, objective, status, detail = fields
        spending = self.cost * quantity
        objective = objective + shadow_price * spending
        value, failed = objective.copy(), np.flatnonzero(status > Outcome.AT_BOUND)
        spending[failed] = value[failed] = 0
        if self is not self.whole:
            for bit, narrowed in (
                (int(Cause.BY_QUANTITY_MIN), self.low > self.whole.low),
                (int(Cause.BY_QUANTITY_MAX), self.high < self.whole.high),
            ):
                binds = narrowed & (status != Outcome.INVALID) & (detail & bit != 0)
                detail[binds] = (detail[binds] ^ bit) | int(Cause.BY_BUDGET)
        items = Decisions(price, quantity, stock_factor, objective, status, detail, spending, value)
        return Trial(shadow_price, items)
