"""Search on the budget's shadow price.

At a shadow price s every item maximises its objective less s times its spending. The total of
those maxima plus s times the budget bounds every affordable plan from above, whether or not the
items are concave.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from .market import Market, Trial

HIGHEST_SHADOW_PRICE = 1e9
CLOSE = 1e-10  # the relative gap, or the share of the budget unspent, at which the search ends
ROUNDING = 1e-14  # so that three packs at 0.1 fit a budget of 0.3
MAX_TRIED = 256  # items offered the money that is left over


class Bracket(NamedTuple):
    """Trials just over and just within the budget, and the one with the least bound."""

    over: Trial
    within: Trial
    tightest: Trial


def affordable(trial: Trial, budget: float) -> bool:
    return trial.spent <= budget * (1 + ROUNDING)


def search(market: Market, over: Trial, budget: float, rival: float = -inf) -> Bracket:
    """It gives up once the bound is down to a rival's value, perhaps with no affordable trial."""

    def tighter(*trials: Trial) -> Trial:
        return min(trials, key=lambda trial: trial.bound(budget))

    within = market.solve(0.25)
    tightest = tighter(over, within)
    while not affordable(within, budget):
        if within.shadow_price >= HIGHEST_SHADOW_PRICE or tightest.bound(budget) <= rival:
            return Bracket(over, within, tightest)
        over, within = within, market.solve(within.shadow_price * max(3, within.shadow_price))
        tightest = tighter(tightest, within)
    aim = budget * (1 - CLOSE / 2)
    last = [(trial.shadow_price, trial.spent) for trial in (over, within)]
    converging = True
    for _ in range(100):
        low, high, bound = over.shadow_price, within.shadow_price, tightest.bound(budget)
        if within.spent >= budget * (1 - CLOSE) or high - low <= 1e-12 * high or bound <= rival:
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
        tightest = tighter(tightest, trial)
        over, within = (over, trial) if affordable(trial, budget) else (trial, within)
    return Bracket(over, within, tightest)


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
        caps = np.full(len(wanting), inf)
        caps[items] = (plan.items.spending[items] + left) / market.cost[items]
        for shrink in (1, 1 - 1e-11):  # rounding may put the exact amount just over the budget
            richer = market.within(market.low, caps * shrink).solve(0.0, caps < inf)
            gain = np.where(richer.items.solved, richer.items.value - plan.items.value, 0)
            better = plan.mixed(richer, [gain.argmax()])
            if better.spent <= budget:
                break
        if gain.max() <= CLOSE * abs(bound) or better.spent > budget:
            break
        plan = better
    return plan


def repair(market: Market, bracket: Bracket, budget: float) -> Trial:
    """A good plan from a bracket, by spending what its affordable trial leaves."""
    over, within, tightest = bracket
    plan = _upgrade(within, over, budget)
    return _spend_rest(market, plan, over, budget, tightest.bound(budget))
