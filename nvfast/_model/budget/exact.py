"""Close the gap that the shadow price leaves, by outer approximation.

A knapsack picks a cell for each item. The search on the shadow price, held to those cells,
gives a plan and tighter lines. If it leaves a gap of its own, the cells that cause it are divided.
"""

from __future__ import annotations

from math import inf

import numpy as np

from ..._core.codes import Outcome
from .cells import Cells, Integers, surplus
from .choice import Choice, choose
from .market import Market, Trial
from .multiplier import ROUNDING, Bracket, affordable, repair, search

TOLERANCE = 5e-10  # of the total, for each item
MAX_ROUNDS = 100
EFFORTS = (200_000, 3_000_000, 40_000_000)  # partial plans that one choice may try
MAX_PASSES = 24  # cells of one item that are solved in a round
MAX_CELLS = 20_000  # that are solved in a pass
SEEDS = (0, 0.5, 0.9, 0.99, 1.01, 1.1, 2)  # the first lines, as multiples of the shadow price


class Refinement:
    """The best plan so far, and the cells that may hold a better one."""

    def __init__(self, market: Market, plan: Trial, budget: float) -> None:
        self.market, self.plan, self.budget = market, plan, budget
        self.wanted = plan.items.solved
        self.tolerance = TOLERANCE * self.wanted.sum() * abs(plan.total)
        self.cells = Cells(market, self.wanted)

    def offer(self, plan: Trial) -> None:
        if plan.total > self.plan.total:
            self.plan = plan

    def settle(self, held: Market) -> tuple[float, Bracket | None]:
        """Plan within some limits. Returns a bound there, and the bracket if it leaves a gap."""
        free, wanted, budget = held.solve(0.0), self.wanted, self.budget
        self.cells.learn(held, free)
        lost = free.items.status[wanted & ~free.items.solved]
        if len(lost):
            return -inf if (lost == Outcome.INFEASIBLE).any() else inf, None
        if affordable(free, budget):
            self.offer(free)
            return free.total, None
        if held.cost[wanted] @ held.low[wanted] > budget * (1 + ROUNDING):
            return -inf, None
        bracket = search(held, free, budget, self.plan.total)
        for trial in bracket:
            self.cells.learn(held, trial)
        if any((trial.items.solved != wanted).any() for trial in bracket):
            return inf, None
        bound = bracket.tightest.bound(budget)
        self.survey(self.cells.ranges(), bracket.tightest)
        if bound <= self.plan.total or not affordable(bracket.within, budget):
            return bound, None
        self.offer(repair(held, bracket, budget))
        return bound, bracket if bound - self.plan.total > self.tolerance else None

    def survey(self, waiting: Integers, centre: Trial, room: float = -inf) -> None:
        """Give cells a line at the centre's shadow price, and a cell of its own to each whole order
        whose regret there is within the room."""
        cells, best = self.cells, surplus(centre)
        for _ in range(MAX_PASSES):
            if not 0 < len(waiting) <= MAX_CELLS:
                break
            items, firsts = np.unique(cells.item[waiting], return_index=True)
            tried, held = waiting[firsts], cells.market_of(waiting[firsts])
            trial = held.solve(centre.shadow_price, np.isin(np.arange(len(best)), items))
            cells.learn(held, trial)
            near = trial.items.solved[items] & (best[items] - surplus(trial)[items] < room)
            orders = trial.items.quantity[items[near]]
            waiting = np.append(
                np.delete(waiting, firsts), cells.narrow(tried[near], orders, orders)
            )

    def divide(self, chosen: Integers, bracket: Bracket, bound: float) -> None:
        """Divide the cells whose orders jump at the shadow price, and those of coarse packs."""
        cells, (over, within, centre), room = self.cells, bracket, bound - self.plan.total
        chosen = np.union1d(chosen, np.flatnonzero(self.wanted & ~cells.divided))
        chosen = chosen[cells.low[chosen] < cells.high[chosen]]
        items = cells.item[chosen]
        cost, pack = self.market.cost[items], cells.pack[items]
        start, end = within.items.quantity[items], over.items.quantity[items]
        jump = cost * (end - start)
        jumps = (jump > 0) & (jump >= 0.1 * jump.max(initial=0))
        packed = (pack > 0) & (jumps | (centre.shadow_price * cost * pack > room / 30))
        # Where a whole stretch of orders ties, the knapsack can count its packs.
        rest = cells.narrow(chosen[packed], start[packed], np.maximum(start, end)[packed])
        self.survey(rest, centre, room)
        jumps &= pack == 0
        share = np.clip((self.budget - within.spent) / jump[jumps], 0.1, 0.9)
        at = start[jumps] + share * (end - start)[jumps]
        cells.halve(chosen[jumps], np.where(start[jumps] > 0, at, 0))

    def follow(self, choice: Choice) -> None:
        """Try a choice of cells, and divide them if that leaves a gap."""
        cells, chosen = self.cells, choice.cells
        counted = (cells.pack[cells.item[chosen]] > 0) & (cells.low[chosen] < cells.high[chosen])
        orders = choice.orders[counted]
        if counted.any():
            self.settle(cells.market_of(chosen, chosen[counted], orders))
        bound, bracket = self.settle(cells.market_of(chosen))
        if bracket is None:
            return
        self.divide(chosen, bracket, bound)
        inside = (cells.low[chosen[counted]] <= orders) & (orders <= cells.high[chosen[counted]])
        rest = cells.narrow(chosen[counted][inside], orders[inside], orders[inside])
        self.survey(rest, bracket.tightest)


def close_gap(market: Market, bracket: Bracket, plan: Trial, budget: float) -> tuple[Trial, float]:
    """The best plan that can be found from a good one, and a bound on the total of any other."""
    reference = bracket.tightest
    bound, work = reference.bound(budget), Refinement(market, plan, budget)
    if bound - plan.total <= work.tolerance or (reference.items.solved != work.wanted).any():
        return plan, bound
    for trial in (*bracket, *(market.solve(s * reference.shadow_price) for s in SEEDS)):
        work.cells.learn(market, trial)
    work.divide(np.arange(0), bracket, bound)
    efforts, last = list(EFFORTS), None
    for _ in range(MAX_ROUNDS):
        if bound - work.plan.total <= work.tolerance or not efforts:
            break
        choice = choose(work.cells, reference, budget, work.plan.total, efforts[0])
        bound = min(bound, choice.bound)
        state = choice.cells.tobytes(), choice.orders.tobytes(), choice.bound, len(work.cells.item)
        if len(choice.cells) and state != last and bound - work.plan.total > work.tolerance:
            work.follow(choice)
        elif choice.is_best:
            break
        if not choice.is_best:
            del efforts[0]
        last = state
    return work.plan._replace(shadow_price=plan.shadow_price), bound
