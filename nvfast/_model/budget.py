"""Share one purchasing budget between items, by a search on its shadow price.

At a shadow price s every item maximises its objective less s times its spending. The total of
those maxima plus s times the budget bounds every affordable plan from above, whether or not the
items are concave. The least such bound, less the plan's value, is the reported gap.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Floats, to_floats
from .._core.codes import Cause, Outcome
from .._runtime.call import Result, Term, Terms
from .._runtime.engine import run
from ..solution import BudgetSolution
from .statement import Statement

HIGHEST_SHADOW_PRICE = 1e9
CLOSE = 1e-10  # the relative gap, or the share of the budget unspent, at which the search ends
MAX_TRIED = 256  # items offered the money that is left over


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

    def mixed(self, other: Trial, items: Any) -> Trial:
        """This trial with some items' decisions taken from another."""
        arrays: list[Any] = [np.copy(array) for array in self.items]
        for mine, theirs in zip(arrays, list[Any](other.items), strict=True):
            mine[items] = theirs[items]
        return Trial(self.shadow_price, Decisions._make(arrays))


class Market:
    """Solves every batch at a shadow price."""

    def __init__(self, batches: Sequence[Budget]) -> None:
        self.batches = batches
        calls = [batch.problem._solving_call(batch.given, batch.method) for batch in batches]
        self.calls, self.operations = [c for c, _ in calls], [operation for _, operation in calls]
        self.ends = np.cumsum([0, *(int(np.prod(call.shape)) for call in self.calls)])
        self.cost = self.column("cost", 0)

    def column(self, term: Term, default: float) -> Floats:
        parts = [np.broadcast_to(c.terms.get(term, default), c.shape).ravel() for c in self.calls]
        return np.concatenate(parts)

    def solve(self, shadow_price: float, caps: Floats | None = None) -> Trial:
        """With `caps`, solve only the items that have one, under that limit on the order."""
        parts: list[list[Any]] = []
        for j, call in enumerate(self.calls):
            shape, only = call.shape or (1,), None
            terms: Terms = {**call.terms, "shadow_price": shadow_price}
            if caps is not None:
                terms["quantity_max"] = caps[self.ends[j] : self.ends[j + 1]].reshape(shape)
                only = ~np.isnan(terms["quantity_max"])
            call = call._replace(terms=terms, shape=shape)
            values, *rest = run(call, self.operations[j], 4, self.batches[j].workers, only)
            parts.append([np.ravel(array) for array in (*values, *rest)])
        fields = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        price, quantity, stock_factor, objective, status, detail = fields
        spending = self.cost * quantity
        objective = objective + shadow_price * spending
        value, failed = objective.copy(), np.flatnonzero(status > Outcome.AT_BOUND)
        spending[failed] = value[failed] = 0
        items = Decisions(price, quantity, stock_factor, objective, status, detail, spending, value)
        return Trial(shadow_price, items)

    def solve_capped(self, caps: Floats) -> Trial:
        """Solve without a shadow price. A cap that binds is reported as the budget."""
        limit = self.column("quantity_max", inf)
        trial = self.solve(0.0, np.minimum(caps, limit))
        detail, bit = trial.items.detail, int(Cause.BY_QUANTITY_MAX)
        capped = (trial.items.status != Outcome.INVALID) & (detail & bit != 0) & (caps < limit)
        detail[capped] ^= bit | int(Cause.BY_BUDGET)
        return trial


def _bound(trial: Trial, budget: float) -> float:
    return trial.total + trial.shadow_price * (budget - trial.spent)


def _search(market: Market, over: Trial, budget: float) -> tuple[Trial, Trial, float]:
    """Trials just over and just within the budget, and the least bound met on the way."""
    within, bound = market.solve(0.25), _bound(over, budget)
    while within.spent > budget and within.shadow_price < HIGHEST_SHADOW_PRICE:
        over, within = within, market.solve(within.shadow_price * max(3, within.shadow_price))
        bound = min(bound, _bound(over, budget))
    bound = min(bound, _bound(within, budget))
    aim = budget * (1 - CLOSE / 2)
    last = [(trial.shadow_price, trial.spent) for trial in (over, within)]
    converging = True
    for _ in range(100):
        low, high = over.shadow_price, within.shadow_price
        if within.spent >= budget * (1 - CLOSE) or high - low <= 1e-12 * high:
            break
        # The two trials' bounds are lines in s. Where they cross, spending may jump.
        crossing = (over.total - within.total) / (over.spent - within.spent)
        floor = within.total + crossing * (budget - within.spent)
        if bound - floor <= 1e-14 * abs(bound):
            break
        (s0, spent0), (s1, spent1) = last
        trial_price = (
            s1 + (aim - spent1) * (s1 - s0) / (spent1 - spent0) if spent1 != spent0 else -1
        )
        if not (converging and low < trial_price < high):
            trial_price = crossing if low < crossing < high else (low + high) / 2
        trial = market.solve(trial_price)
        converging = abs(trial.spent - aim) < 0.7 * abs(spent1 - aim)
        last = [last[1], (trial_price, trial.spent)]
        bound = min(bound, _bound(trial, budget))
        over, within = (trial, within) if trial.spent > budget else (over, trial)
    return over, within, bound


def _upgrade(plan: Trial, richer: Trial, budget: float) -> Trial:
    """Take the richer decisions that still fit, in order of gain for the money."""
    extra, gain = richer.items.spending - plan.items.spending, richer.items.value - plan.items.value
    items = np.flatnonzero((extra > 0) & (gain > 0) & (richer.items.solved))
    items = items[np.argsort(-gain[items] / extra[items])]
    left, taken = budget * (1 - 1e-14) - plan.spent, [items[:0]]
    for _ in range(20):
        items = items[extra[items] <= left]
        count = np.searchsorted(np.cumsum(extra[items]), left, "right")
        taken.append(items[:count])
        left, items = left - extra[items[:count]].sum(), items[count:]
    return plan.mixed(richer, np.concatenate(taken))


def _spend_rest(market: Market, plan: Trial, over: Trial, budget: float, bound: float) -> Trial:
    """Give the money that a jump leaves unspent to the item that gains most from it."""
    for _ in range(8):
        left = budget - plan.spent
        if bound - plan.total <= CLOSE * abs(bound) or left <= CLOSE * budget:
            break
        wanting = np.where(market.cost > 0, over.items.spending - plan.items.spending, -inf)
        items = np.argsort(-wanting)[:MAX_TRIED]
        items = items[(market.cost[items] > 0) & (plan.items.solved[items])]
        caps = np.full(len(wanting), np.nan)
        caps[items] = (plan.items.spending[items] + left) / market.cost[items]
        for shrink in (1, 1 - 1e-11):  # rounding may put the exact amount just over the budget
            richer = market.solve_capped(caps * shrink)
            gain = np.where(richer.items.solved, richer.items.value - plan.items.value, 0)
            better = plan.mixed(richer, [gain.argmax()])
            if better.spent <= budget:
                break
        if gain.max() <= CLOSE * abs(bound) or better.spent > budget:
            break
        plan = better
    return plan


def _cheapest(market: Market, trial: Trial, budget: float) -> Trial:
    """The last resort when no shadow price is high enough: least orders, or no plan at all."""
    least = market.solve_capped(np.where(market.cost > 0, market.column("quantity_min", 0), inf))
    plan = trial.mixed(least, least.items.solved)
    if plan.spent > budget:
        items, solved = plan.items, plan.items.solved
        for figure in (items.price, items.quantity, items.stock_factor, items.objective):
            figure[solved] = np.nan
        items.status[solved], items.detail[solved] = Outcome.INFEASIBLE, Cause.BY_BUDGET
        plan.items.spending[:] = plan.items.value[:] = 0
        return plan._replace(shadow_price=np.nan)
    return plan


def share_budget(batches: Sequence[Budget], amount: float) -> list[BudgetSolution]:
    """One solution for each batch, all with the same shadow price, spending and gap."""
    budget = to_floats("budget", amount)
    if type(budget) is not float or not budget >= 0:
        raise ValueError(f"budget must be one number, zero or more, got {amount!r}")
    market = Market(batches)
    plan = market.solve(0.0)
    bound = plan.total
    if plan.spent > budget:
        over, plan, bound = _search(market, plan, budget)
        if plan.spent > budget:
            plan = _cheapest(market, plan, budget)
        else:
            plan = _spend_rest(market, _upgrade(plan, over, budget), over, budget, bound)
    gap = max(bound - plan.total, 0.0) + 0 * plan.shadow_price
    solutions = []
    for j, (batch, call) in enumerate(zip(batches, market.calls, strict=True)):
        own = [f[market.ends[j] : market.ends[j + 1]].reshape(call.shape) for f in plan.items]
        fields: list[Any] = [f if call.shape else f.item() for f in own]
        *figures, status, detail, _, _ = fields
        result = Result(figures, status, detail)
        solution = BudgetSolution(batch.problem, batch.given, result, batch.workers, call)
        vars(solution).update(
            budget=budget, spent=plan.spent, shadow_price=plan.shadow_price, gap=gap
        )
        solutions.append(solution)
    return solutions
