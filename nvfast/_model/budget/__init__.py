"""Share one purchasing budget between items.

A shadow price settles most of them, and bounds the best plan. Where that leaves a gap, as packs,
ladders and fixed costs do, a knapsack closes it.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from ..._adapters.arrays import to_floats
from ..._core.codes import Cause, Outcome, Trace
from ..._runtime.call import Result
from ...solution import BudgetSolution
from .exact import close_gap
from .market import Budget, Market, Trial
from .multiplier import affordable, repair, search

__all__ = ["Budget", "share_budget"]


def _with_least_orders(market: Market, trial: Trial, items: Any) -> Trial:
    if not items.any():
        return trial
    caps = np.where(market.cost > 0, market.low, inf)
    least = market.within(market.low, caps).solve(0.0, items)
    return trial.mixed(least, least.items.solved)


def _infeasible(plan: Trial) -> Trial:
    items, solved = plan.items, plan.items.solved
    for figure in (items.price, items.quantity, items.stock_factor, items.objective):
        figure[solved] = np.nan
    items.status[solved], items.detail[solved] = Outcome.INFEASIBLE, Cause.BY_BUDGET
    items.spending[:] = items.value[:] = 0
    return plan._replace(shadow_price=np.nan)


def _best_plan(market: Market, budget: float) -> tuple[Trial, float]:
    """The plan, and a bound on the total of any other."""
    free = market.solve(0.0)
    if affordable(free, budget):
        return free, free.total
    budget = market.spendable(budget)
    bracket = search(market, free, budget)
    bound, wanted = bracket.tightest.bound(budget), free.items.solved
    # At a huge shadow price an item may fail, as its order or its revenue is lost in rounding.
    enough = affordable(bracket.within, budget)
    plan = _with_least_orders(
        market, bracket.within, wanted & ~(bracket.within.items.solved & enough)
    )
    if not affordable(plan, budget) or (wanted & ~plan.items.solved).any():
        return _infeasible(free), bound
    if not enough:
        return plan, bound
    bracket = bracket._replace(within=plan)
    return close_gap(market, bracket, repair(market, bracket, budget), budget)


def share_budget(batches: Sequence[Budget], amount: float) -> list[BudgetSolution]:
    """One solution for each batch, all with the same shadow price, spending and gap."""
    budget = to_floats("budget", amount)
    if type(budget) is not float or not budget >= 0:
        raise ValueError(f"budget must be one number, zero or more, got {amount!r}")
    market = Market(batches)
    plan, bound = _best_plan(market, budget)
    gap = max(bound - plan.total, 0.0) + 0 * plan.shadow_price
    if gap > 1e-9 * abs(plan.total):
        plan.items.detail[plan.items.solved] |= int(Cause.UNPROVED | Trace.BUDGET_GAP)
    solutions = []
    for j, (batch, call) in enumerate(zip(batches, market.calls, strict=True)):
        own = [f[market.ends[j] : market.ends[j + 1]].reshape(call.shape) for f in plan.items]
        fields: list[Any] = [f if call.shape else f.item() for f in own]
        *figures, status, detail, _, _ = fields
        result = Result(figures, status, detail)
        solution = BudgetSolution(batch.problem, batch.given, result, batch.workers, call)
        vars(solution).update(
            budget=budget, spent=min(plan.spent, budget), shadow_price=plan.shadow_price, gap=gap
        )
        solutions.append(solution)
    return solutions
