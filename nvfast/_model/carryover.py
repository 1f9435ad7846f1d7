"""Goods that keep: one period's problem, with a leftover valued at what it saves later.

A leftover saves the next purchase at the cost c, less the holding cost h, unless it expires and
brings in the salvage value s. With w the chance of that, its effective salvage value is

    v = (1 − w)·(c − h) + w·s,     w = F_k(S) / (m·F(S)),     k = 1 + (1 − f)·(m − 1).

Here m is the shelf life, f the share of shoppers who take the freshest unit, and S the stock that
is best for v. F and F_k are gamma distributions with the moments of 1 and of k periods' demand.
"""

from __future__ import annotations

from math import inf
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._adapters.arrays import Floats, Values, to_floats
from .._core.bridge import Parts, Source
from .._core.codes import Cause, Operation, Trace
from .._parts.part import Part
from .._parts.rules import NON_NEGATIVE, SHARE, Domain
from .._runtime.call import Call, Result, Terms
from .._runtime.engine import run
from ..solution import CarryoverSolution, Solution
from .statement import Statement

P = TypeVar("P", bound=Statement)
FRESHEST_FIRST = 0.25  # it also makes up for a formula that counts too little waste
LEAST_EXPIRY = 1e-6  # w is never less, so that a leftover costs something without a holding cost
MOST_STEPS = 14  # of the search for w. A smooth demand needs about four.
CLOSE = 1e-4  # the relative error in c − v that is aimed at
NEAR = 4e-3  # a secant step from this error reaches that, and need not be checked


class Carryover(Part):
    """The arguments of `Newsvendor.solve_with_carryover`."""

    _domains: ClassVar = {
        "shelf_life": Domain(1.0, inf, "1 period or more"),
        "holding_cost": NON_NEGATIVE,
        "freshest_first": SHARE,
    }
    _fields = tuple(_domains)
    shelf_life: Values
    holding_cost: Values
    freshest_first: Values

    def __init__(
        self,
        shelf_life: ArrayLike,
        holding_cost: ArrayLike = 0,
        freshest_first: ArrayLike = FRESHEST_FIRST,
    ) -> None:
        self._bind(shelf_life=shelf_life, holding_cost=holding_cost, freshest_first=freshest_first)
        if self._lazy:
            raise TypeError("goods that keep cannot have Dask parameters")
        rule = "goods that never expire need a positive holding_cost, or no stock would be too much"
        self._require_rows(rule, (self.shelf_life != inf) | (self.holding_cost > 0), "holding_cost")

    def life(self, cost: Any, salvage: Any) -> Floats:
        """m, which is 1 where a leftover brings in more at once than by being kept."""
        return np.where(cost - self.holding_cost > salvage, self.shelf_life, 1.0)

    def periods(self, life: Floats) -> Floats:
        """k. Without expiry any value will do."""
        return 1 + (1 - self.freshest_first) * np.where(life < inf, life - 1, 0)


def _gamma_ratio(
    function: Operation, stock: Any, moments: list[Any], periods: Any, wanted: Any, workers: Any
) -> Floats:
    """A function of the stock under k periods' demand, over the same under one period's."""
    mean, std, found = np.maximum(moments[0], 0), moments[1], []
    for parameters in ((mean * periods, std * np.sqrt(periods)), (mean, std)):
        parts = Parts(None, None, None, Source("gamma", parameters))
        call = Call(parts, {"argument": stock}, (), np.shape(stock))
        found.append(run(call, function, 1, workers, wanted & (mean > 0)).values[0])
    ratio = np.where(found[1] > 0, np.minimum(found[0] / found[1], 1), 0)
    return np.where((mean > 0) & (periods > 1), ratio, 1)


def demand_moments(call: Call, price: Any, wanted: Any, workers: int | None) -> list[Any]:
    """The mean and the deviation of the wanted items' demand."""
    at_price = call._replace(risk=None).with_terms({"price": price, "quantity": 0.0})
    return run(at_price, Operation.DEMAND_MOMENTS, 2, workers, wanted).values


def _effective_salvage(call: Call, carryover: Carryover, workers: int | None) -> Floats:
    """v for each item; NaN where demand has no finite variance.

    The unknown is x = log(c − v), in which the stock is smooth. A greater x lowers the stock, and
    so the w and the x that the stock implies. The two agree once, between `low` and `high`.
    """
    cost, salvage = call.terms["cost"], call.terms.get("salvage", 0.0)
    life, holding = carryover.life(cost, salvage), carryover.holding_cost
    periods = carryover.periods(life)
    # The stock rises a pack at a time, so it is the middle of the next pack that may expire.
    besides = call.terms.get("on_hand", 0.0) + call.terms.get("pack_size", 0.0) / 2

    def log_overage(expiry: Any) -> Floats:
        overage = holding + np.maximum(expiry, LEAST_EXPIRY) * (cost - holding - salvage)
        return np.array(np.broadcast_to(np.log(overage), call.shape))

    low, high, x = log_overage(0), log_overage(1 / life), log_overage(0.25 / life)
    is_open = np.broadcast_to((life > 1) & (life < inf), call.shape)
    last_x = last_excess = np.full(call.shape, np.nan)
    for step in range(MOST_STEPS):
        if not is_open.any():
            break
        trial = call.with_terms({"salvage": cost - np.exp(x)})
        price, order, _, _ = run(trial, Operation.SOLVE, 4, workers, is_open).values
        is_open = is_open & np.isfinite(order)
        if step == 0 or "price" not in call.terms:
            moments = demand_moments(call, price, is_open, workers)
            x[is_open & (moments[1] == inf)] = np.nan
            is_open = is_open & np.isfinite(x)
        ratio = _gamma_ratio(Operation.CDF, order + besides, moments, periods, is_open, workers)
        excess = x - log_overage(ratio / life)
        low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
        slope = np.fmax((excess - last_excess) / (x - last_x), 1)
        guess, slow = x - excess / slope, abs(excess) > 0.5 * abs(last_excess)
        is_inside = (guess >= low - CLOSE) & (guess <= high + CLOSE)
        guess = np.where(
            is_inside & ~(slow & (step > 2) & (abs(excess) > NEAR)),
            guess.clip(low, high),
            (low + high) / 2,
        )
        is_near = abs(excess) <= (NEAR if step else CLOSE)
        # Where the stock jumps past the root, the last unit still pays. So the larger is kept.
        is_stuck = ~is_near & ((high - low <= CLOSE) | (step == MOST_STEPS - 1))
        last_x, last_excess = x, excess
        x = np.where(is_open, np.where(is_stuck, low, guess), x)
        is_open = is_open & ~is_near & ~is_stuck
    return np.where(life == 1, salvage, cost - np.where(life == inf, holding, np.exp(x)))


def carried(problem: P, carryover: Carryover | None, given: Terms, workers: int | None) -> P:
    """The problem with the effective salvage value in place of its own."""
    if carryover is None:
        return problem
    checked = problem.replace()
    vars(checked).update(_checks=problem._checks)  # with any that were added after it was made
    checked._adopt("shelf_life, holding_cost or freshest_first", carryover)
    call, _ = checked._solving_call(given, "auto")
    with np.errstate(all="ignore"):
        is_binned = carryover.life(problem.cost, problem.salvage) == 1
        rule = "an order_cost makes one order serve several periods, which shelf_life cannot plan"
        checked._require_rows(rule, is_binned | (problem.order_cost == 0), "order_cost")
        call = call._replace(checks=checked._call_checks(given), shape=call.shape or (1,))
        salvage = _effective_salvage(call, carryover, workers)
    salvage = salvage if checked._shape or _varies(given) or salvage.size != 1 else salvage[0]
    is_known = np.isfinite(salvage)
    checked._require_rows("goods that keep need demand with a finite variance", is_known, "demand")
    found = problem.replace(salvage=np.where(is_known, salvage, problem.salvage))
    vars(found).update(_checks=checked._checks + found._checks)
    return found


def _varies(given: Terms) -> bool:
    return any(np.ndim(value) for value in given.values())


def _is_exact(problem: Statement, solution: Solution, given: Terms, life: Floats) -> Any:
    """Without expiry a leftover is worth just c − h, if the next order can always allow for it."""
    is_free = (problem.quantity_min == 0) & (problem.min_order == 0)
    is_free &= problem.quantity_max is None or problem.quantity_max == inf
    is_free &= problem.risk is None and problem.max_profit_std is None
    if "price" not in given:  # a stock that is too large would be sold at another price
        is_free &= problem.pack_size is None
        is_free &= solution._detail & int(Cause.BY_ON_HAND) == 0
    return (life == 1) | ((life == inf) & is_free)


def with_waste(
    solution: Solution, problem: Statement, carryover: Carryover, given: Terms
) -> CarryoverSolution:
    """From a solution of what `carried` made of this problem.

    The long-run waste is E (S − demand of k periods)⁺ / m.
    """
    solved, workers = solution._problem, solution._workers
    shape = np.shape(solution.status)
    price, order, success = np.atleast_1d(solution.price, solution.quantity, solution.success)
    call = solved._call(given)._replace(shape=price.shape)
    with np.errstate(all="ignore"):
        life = carryover.life(problem.cost, problem.salvage)
        moments, stock = demand_moments(call, price, success, workers), order + problem.on_hand
        share = _gamma_ratio(
            Operation.COMPLEMENTARY_LOSS, stock, moments, carryover.periods(life), success, workers
        )
        waste = solution.expected_leftover * share / life
    is_rule = success & ~_is_exact(problem, solution, given, life)
    detail = solution._detail | is_rule * np.uint32(Cause.UNPROVED | Trace.CARRYOVER_RULE)
    figures, status, _ = solution._result()
    result = Result([*figures, *solution._figures], status, detail if shape else int(detail[0]))
    found = CarryoverSolution(solved, given, result, workers)
    vars(found).update(
        effective_salvage=to_floats("v", (solved.salvage + 0 * order).reshape(shape)),
        expected_waste=to_floats("waste", waste.reshape(shape)),
    )
    return found
