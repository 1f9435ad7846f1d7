"""Share one purchasing budget between items, by a search on its shadow price.

At a shadow price s every item maximises its objective less s times its spending. The total of
those maxima plus s times the budget bounds every affordable plan from above, whether or not the
items are concave. The least such bound, less the plan's value, is the reported gap.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._core import codes
from ._engine import Result, run
from ._parts import Floats, to_floats
from .solution import BudgetSolution

if TYPE_CHECKING:
    from .problem import Newsvendor

HIGHEST_SHADOW_PRICE = 1e9
CLOSE = 1e-10  # the relative gap, or the share of the budget unspent, at which the search ends
MAX_TRIED = 256  # items offered the money that is left over


class Budget(NamedTuple):
    """One batch among those that share the budget."""

    problem: Newsvendor
    given: dict[int, Any]
    method: str
    workers: int | None


class Trial(NamedTuple):
    """The decisions of all batches, end to end. Failed items spend and earn nothing."""

    shadow_price: float
    fields: list[Any]  # price, quantity, stock factor, objective, status, detail
    spending: Floats
    value: Floats

    @property
    def spent(self) -> float:
        return float(self.spending.sum())

    def mixed(self, other: Trial, items: Any) -> Trial:
        """This trial with some items' decisions taken from another."""
        arrays = [array.copy() for array in (*self.fields, self.spending, self.value)]
        for mine, theirs in zip(arrays, (*other.fields, other.spending, other.value), strict=True):
            mine[items] = theirs[items]
        return Trial(self.shadow_price, arrays[:6], arrays[6], arrays[7])


class Market:
    """Solves every batch at a shadow price."""

    def __init__(self, batches: Sequence[Budget]) -> None:
        self.batches = batches
        calls = [batch.problem._solve_model(batch.given, batch.method) for batch in batches]
        self.models, self.options = zip(*calls, strict=True)
        self.ends = np.cumsum([0, *(int(np.prod(model.shape)) for model in self.models)])
        self.cost = self.column(codes.COST, 0)

    def column(self, term: int, default: float) -> Floats:
        parts = [np.broadcast_to(m.terms.get(term, default), m.shape).ravel() for m in self.models]
        return np.concatenate(parts)

    def solve(self, shadow_price: float, caps: Floats | None = None) -> Trial:
        """With `caps`, solve only the items that have one, under that limit on the order."""
        parts = []
        for j, model in enumerate(self.models):
            shape, only = model.shape or (1,), None
            terms = {**model.terms, codes.SHADOW_PRICE: shadow_price}
            if caps is not None:
                terms[codes.QUANTITY_MAX] = caps[self.ends[j] : self.ends[j + 1]].reshape(shape)
                only = ~np.isnan(terms[codes.QUANTITY_MAX])
            call = model._replace(terms=terms, shape=shape)
            values, *rest = run(
                call, codes.SOLVE, self.options[j], 4, self.batches[j].workers, only
            )
            parts.append([array.ravel() for array in (*values, *rest)])
        fields = (
            parts[0] if len(parts) == 1 else list(map(np.concatenate, zip(*parts, strict=True)))
        )
        failed = np.flatnonzero(fields[4] > codes.AT_BOUND)
        spending = self.cost * fields[1]
        fields[3] = fields[3] + shadow_price * spending
        value = fields[3].copy()
        spending[failed] = value[failed] = 0
        return Trial(shadow_price, fields, spending, value)

    def solve_capped(self, caps: Floats) -> Trial:
        """Solve without a shadow price. A cap that binds is reported as the budget."""
        limit = self.column(codes.QUANTITY_MAX, inf)
        trial = self.solve(0.0, np.minimum(caps, limit))
        detail, bit = trial.fields[5], 1 << codes.QUANTITY_MAX
        detail[(trial.fields[4] != codes.INVALID) & (detail & bit != 0) & (caps < limit)] ^= (
            bit | 1 << codes.ARGUMENT
        )
        return trial


def _bound(trial: Trial, budget: float) -> float:
    return float(trial.value.sum()) + trial.shadow_price * (budget - trial.spent)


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
        crossing = float(over.value.sum() - within.value.sum()) / (over.spent - within.spent)
        floor = float(within.value.sum()) + crossing * (budget - within.spent)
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
    extra, gain = richer.spending - plan.spending, richer.value - plan.value
    items = np.flatnonzero((extra > 0) & (gain > 0) & (richer.fields[4] <= codes.AT_BOUND))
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
        if bound - plan.value.sum() <= CLOSE * abs(bound) or left <= CLOSE * budget:
            break
        wanting = np.where(market.cost > 0, over.spending - plan.spending, -inf)
        items = np.argsort(-wanting)[:MAX_TRIED]
        items = items[(market.cost[items] > 0) & (plan.fields[4][items] <= codes.AT_BOUND)]
        caps = np.full(len(wanting), np.nan)
        caps[items] = (plan.spending[items] + left) / market.cost[items]
        for shrink in (1, 1 - 1e-11):  # rounding may put the exact amount just over the budget
            richer = market.solve_capped(caps * shrink)
            gain = np.where(richer.fields[4] <= codes.AT_BOUND, richer.value - plan.value, 0)
            better = plan.mixed(richer, [gain.argmax()])
            if better.spent <= budget:
                break
        if gain.max() <= CLOSE * abs(bound) or better.spent > budget:
            break
        plan = better
    return plan


def _cheapest(market: Market, trial: Trial, budget: float) -> Trial:
    """The last resort when no shadow price is high enough: least orders, or no plan at all."""
    least = market.solve_capped(
        np.where(market.cost > 0, market.column(codes.QUANTITY_MIN, 0), inf)
    )
    plan = trial.mixed(least, least.fields[4] <= codes.AT_BOUND)
    if plan.spent > budget:
        solved = plan.fields[4] <= codes.AT_BOUND
        for array, value in zip(
            plan.fields, [*[np.nan] * 4, codes.INFEASIBLE, 1 << codes.ARGUMENT], strict=True
        ):
            array[solved] = value
        plan.spending[:] = plan.value[:] = 0
        return plan._replace(shadow_price=np.nan)
    return plan


def share_budget(batches: Sequence[Budget], amount: float) -> list[BudgetSolution]:
    """One solution for each batch, all with the same shadow price, spending and gap."""
    budget = to_floats("budget", amount)
    if type(budget) is not float or not budget >= 0:
        raise ValueError(f"budget must be one number, zero or more, got {amount!r}")
    market = Market(batches)
    plan = market.solve(0.0)
    bound = float(plan.value.sum())
    if plan.spent > budget:
        over, plan, bound = _search(market, plan, budget)
        if plan.spent > budget:
            plan = _cheapest(market, plan, budget)
        else:
            plan = _spend_rest(market, _upgrade(plan, over, budget), over, budget, bound)
    gap = max(bound - float(plan.value.sum()), 0.0) + 0 * plan.shadow_price
    solutions = []
    for j, (batch, model) in enumerate(zip(batches, market.models, strict=True)):
        fields = [f[market.ends[j] : market.ends[j + 1]].reshape(model.shape) for f in plan.fields]
        fields = [f if model.shape else f.item() for f in fields]
        solution = BudgetSolution(
            batch.problem, batch.given, Result(fields[:4], *fields[4:]), batch.workers, model
        )
        vars(solution).update(
            budget=budget, spent=plan.spent, shadow_price=plan.shadow_price, gap=gap
        )
        solutions.append(solution)
    return solutions
