"""The joint optimum of items that compete, by branch and bound on one multiplier.

Item i has the mean demand u_i and the best expected profit r_i when it is alone. With R = Σ r_i and
S = outside + Σ k_i·u_i, its group earns Π = R / S^θ, where θ is the diversion.

S^θ is concave, so an optimum with Π ≥ 0 maximises R − λ·S at λ = θ·R / S. That sum separates by
item, and the solver maximises it once λ·k_i is added to the cost, the salvage and the penalty. So
the search is over λ. Each group keeps the values that it has tried in ascending order, and always
splits the interval between two of them that has the highest upper bound on Π.
"""

from __future__ import annotations

from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._adapters.arrays import Floats, Values, broadcast, to_floats
from .._core.codes import Cause, Fault, Operation, Outcome, Trace
from .._parts.part import Part
from .._parts.rules import NON_NEGATIVE, POSITIVE, SHARE
from .._runtime.call import Call, Result, Terms
from .._runtime.engine import run
from ..curves import _Sloped
from ..demand import Multiplicative
from ..solution import Solution
from .carryover import demand_moments
from .statement import Statement

GAP = 5e-10  # between the bound and the best total, relative, at which a group is proved
MOST_TRIALS = 200  # of the multiplier. A smooth group needs about 30.
GROWTH, MOST_GROWTH = 4, 1e9  # of the multiplier without a price_max: in one step, and in all
LEAST_PULL = 1e-100  # as a share of S at λ = 0. Below it demand may have underflowed.
#: The terms that do not scale with demand, and the value at which each has no effect.
UNSCALED = {"pack_size": 0, "quantity_min": 0, "quantity_max": inf, "max_profit_std": inf}
UNSCALED |= {"on_hand": 0, "min_order": 0, "order_cost": 0}


class Substitutes(Part):
    """The arguments of `Newsvendor.solve_with_substitutes`, with the items on the last axis."""

    _domains: ClassVar = {"diversion": SHARE, "weights": POSITIVE, "outside": NON_NEGATIVE}
    _fields = tuple(_domains)
    diversion: Values
    weights: Values
    outside: Values

    def __init__(self, diversion: ArrayLike, weights: ArrayLike, outside: ArrayLike) -> None:
        self._bind(diversion=diversion, weights=weights, outside=outside)


class Trial(NamedTuple):
    """The plans that maximise R − λ·S. The last axis runs over each group's trials."""

    multiplier: Floats
    profit: Floats  # R
    pull: Floats  # S


def _for_each_group(name: str, value: ArrayLike, axes: int) -> Values:
    """With a last axis of length 1 for the items, which it may have already."""
    values = to_floats(name, value)
    if isinstance(values, float) or (values.ndim >= axes and values.shape[-1] == 1):
        return values
    return values[..., None]


def _checked(problem: Statement, substitutes: Substitutes) -> Statement:
    if not isinstance(problem.demand, Multiplicative):
        kind = type(problem.demand).__name__
        raise TypeError(f"solve_with_substitutes needs Multiplicative demand, got {kind}")
    if problem.risk is not None:
        raise ValueError("solve_with_substitutes maximises expected profit, so it takes no risk")
    for name, idle in UNSCALED.items():
        if (value := getattr(problem, name)) is not None and np.any(value != idle):
            raise ValueError(
                f"solve_with_substitutes takes no {name}, which does not scale with demand"
            )
    checked = problem.replace()
    checked._adopt("diversion, weights or outside", substitutes)
    return checked


def _total(profit: Floats, pull: Floats, diversion: Any) -> Floats:
    """Π. A group that has no demand at all earns nothing."""
    return np.where((pull == 0) & (profit <= 0), 0, profit / pull**diversion)


def _sum(values: Any) -> Floats:
    return np.asarray(values.sum(-1, keepdims=True))


class Search:
    """Arrays have a last axis for a group's items, or its trials, or else of length 1."""

    def __init__(self, problem: Statement, substitutes: Substitutes, workers: int | None) -> None:
        call, _ = problem._solving_call({}, "auto")
        self.shape, self.workers = call.shape, workers
        call = call._replace(shape=call.shape or (1,))
        low, high = run(call, Operation.PRICE_BOUNDS, 2, workers).values
        #: The default bounds would move with the cost, so they are written out.
        self.call = call.with_terms({"price_min": low, "price_max": high})
        self.plain_call, self.weights = call, substitutes.weights
        self.diversion, self.outside = substitutes.diversion, substitutes.outside
        if problem.prices is not None:
            high = np.minimum(high, np.nanmax(problem.prices, -1))
        self.highest = np.asarray(high)
        #: No optimum has a greater multiplier, as R / S is at most the best margin for its weight.
        margins = np.maximum(high - problem.cost, 0) / self.weights
        self.cap = np.where(self.diversion > 0, self.diversion * margins.max(-1, keepdims=True), 0)
        self.least_pull = self.outside + np.zeros(self.cap.shape)
        if isinstance(getattr(problem.demand, "curve", None), _Sloped):
            at_top = demand_moments(call, self.highest, self.highest < inf, workers)[0]
            self.least_pull += _sum(self.weights * np.nan_to_num(at_top).clip(0))

    def solve(self, multiplier: Floats, wanted: Any) -> tuple[Trial, Result, Floats]:
        """Also returns the items' results, and their mean demand."""
        charge, terms = multiplier * self.weights + np.zeros(self.call.shape), self.call.terms
        charged: Terms = {"cost": terms["cost"] + charge}
        charged["salvage"] = terms.get("salvage", 0.0) + charge
        charged["shortage_penalty"] = terms.get("shortage_penalty", 0.0) + charge
        call = self.call.with_terms(charged) if multiplier.any() else self.plain_call
        found = run(call, Operation.SOLVE, 4, self.workers, wanted)
        price, _, _, objective = found.values
        mean = demand_moments(self.call, price, np.isfinite(price), self.workers)[0]
        pull = self.outside + _sum(self.weights * mean)
        return Trial(multiplier, _sum(objective + charge * mean), pull), found, mean

    def bounds(self, trials: Trial) -> tuple[Floats, Floats]:
        """On Π for an optimum whose multiplier lies between two trials, and where to split there.

        Every plan lies under the line R = g + λ·S of each trial, where g is that trial's R − λ·S.
        Along a line Π has no interior maximum, so the bound is where the two lines cross.
        """
        left, right = (
            Trial._make(column[..., part] for column in trials)
            for part in (slice(-1), slice(1, None))
        )
        width, fall = right.multiplier - left.multiplier, left.pull - right.pull
        split = ((left.profit - right.profit) / fall).clip(left.multiplier, right.multiplier)
        pull = right.pull + fall * (split - left.multiplier) / width
        bound = _total(right.profit + right.multiplier * (pull - right.pull), pull, self.diversion)
        is_wide = (fall > 0) & (split > left.multiplier) & (split < right.multiplier)
        return np.where(is_wide, bound, -inf), split

    def bound_beyond(self, last: Trial, price: Floats, mean: Floats) -> Floats:
        """On Π for an optimum whose multiplier is above the last trial's, which had these prices.

        R and each u_i are then lower, and Π ≤ Σ p_i·u_i^(1 − θ) / k_i^θ. A curve without a highest
        price has an elasticity that never falls, so a term that falls here falls for good.
        """
        theta, step = self.diversion, 1 + 1e-6
        lower = demand_moments(self.call, price / step, np.isfinite(price), self.workers)[0]
        falls = (mean / lower) ** (1 - theta) * step <= 1
        top = np.where((self.highest == inf) & falls, price, self.highest)
        bound = _sum(np.where(mean > 0, top * mean ** (1 - theta) / self.weights**theta, 0))
        is_past = last.multiplier >= np.fmin(self.cap, theta * last.profit / self.least_pull)
        return np.where(is_past, -inf, bound)

    def best_multiplier(self, first: Trial) -> tuple[Floats, Any]:
        """And the bits of detail that say why a group has no proof."""
        trials, theta = first, self.diversion
        is_open = (first.profit > 0) & (first.pull > 0) & (theta > 0)
        doubt = np.where((first.profit < 0) & (theta > 0), int(Trace.GROUP_GAP), 0)
        beyond, start = np.where(is_open, inf, -inf), theta * first.profit / first.pull
        for count in range(MOST_TRIALS + 1):
            best = np.fmax.reduce(_total(*trials[1:], theta), -1, keepdims=True)
            top = np.fmax.reduce(trials.multiplier, -1, keepdims=True)
            is_far = (beyond > best) & (top > MOST_GROWTH * start)
            doubt, beyond = doubt | is_far * int(Trace.OPEN_RANGE), np.where(is_far, -inf, beyond)
            bounds, splits = self.bounds(trials)
            bounds = np.append(bounds, beyond, -1)
            splits = np.append(splits, np.minimum(GROWTH * np.maximum(top, start), self.cap), -1)
            place = bounds.argmax(-1, keepdims=True)
            is_open &= np.take_along_axis(bounds, place, -1) > best * (1 + GAP)
            if count == MOST_TRIALS or not is_open.any():
                break
            multiplier = np.where(is_open, np.take_along_axis(splits, place, -1), np.nan)
            trial, found, mean = self.solve(multiplier, is_open)
            is_last = multiplier > top
            has_vanished = (self.cap == inf) & (trial.pull < LEAST_PULL * first.pull)
            has_failed = is_open & (np.isnan(trial.profit + trial.pull) | has_vanished)
            if is_last.any():
                bound = self.bound_beyond(trial, np.asarray(found.values[0]), mean)
                beyond = np.where(is_last, np.where(has_failed, -inf, bound), beyond)
            is_unproved = is_open & (_sum(found.detail & int(Cause.UNPROVED)) > 0)
            doubt |= (is_unproved | has_failed) * int(Trace.GROUP_GAP)
            doubt |= (has_failed & is_last) * int(Trace.OPEN_RANGE)
            trial = Trial._make(np.where(has_failed, np.nan, column) for column in trial)
            is_open &= is_last | ~has_failed
            columns = [np.append(*pair, -1) for pair in zip(trials, trial, strict=True)]
            order = np.argsort(columns[0], -1)
            trials = Trial._make(np.take_along_axis(column, order, -1) for column in columns)
        totals = np.nan_to_num(_total(*trials[1:], theta), nan=-inf)
        place = totals.argmax(-1, keepdims=True)
        multiplier = np.take_along_axis(trials.multiplier, place, -1)
        is_rising = (doubt & int(Trace.OPEN_RANGE) != 0) & (totals.max(-1, keepdims=True) > 0)
        at_top = np.where(trials.multiplier == top, totals, -inf).max(-1, keepdims=True)
        is_rising &= at_top >= totals.max(-1, keepdims=True) * (1 - GAP)
        return np.where(is_rising, inf, multiplier), doubt | is_open * int(Trace.GROUP_GAP)


def _scaled_figures(call: Call, found: Result, scale: Floats, workers: int | None) -> list[Any]:
    """Those of the items alone, with demand and the order multiplied by the scale."""
    price, order, *_ = found.values
    decided = call.with_terms({"price": price, "quantity": order})
    factor, *figures = run(decided, Operation.FIGURES, 10, workers, np.isfinite(scale)).values
    amounts, shares = figures[:6], figures[6:]
    return [price + 0 * scale, order * scale, factor, *(a * scale for a in amounts), *shares]


def solve_groups(
    problem: Statement, diversion: Any, weights: Any, outside: Any, workers: int | None
) -> Solution:
    weights = to_floats("weights", weights)
    axes = max(len(broadcast("weights", np.shape(weights), problem._shape)), 1)
    substitutes = Substitutes(
        _for_each_group("diversion", diversion, axes),
        weights,
        _for_each_group("outside", outside, axes),
    )
    problem = _checked(problem, substitutes)
    with np.errstate(all="ignore"):
        search = Search(problem, substitutes, workers)
        first, alone, _ = search.solve(np.zeros(search.cap.shape), None)
        multiplier, doubt = search.best_multiplier(first)
        is_unbounded = multiplier == inf
        best, found, _ = search.solve(np.where(is_unbounded, 0, multiplier), None)
        scale = np.where(best.pull == 0, 1, best.pull**-substitutes.diversion)
        is_solved = np.isfinite(best.profit + scale) & ~is_unbounded
        scale = np.where(is_solved, scale, np.nan) + np.zeros(search.call.shape)
        values = _scaled_figures(search.plain_call, found, scale, workers)
    doubt |= (_sum(alone.detail & int(Cause.UNPROVED)) > 0) * int(Trace.GROUP_GAP)
    trace = doubt | (doubt > 0) * int(Cause.UNPROVED) | (multiplier > 0) * int(Trace.BRANCHED)
    cases = [np.greater(alone.status, Outcome.AT_BOUND), is_unbounded, is_solved]
    status = np.select(cases, [alone.status, Outcome.UNBOUNDED, found.status], Outcome.INVALID)
    detail = np.select(cases, [alone.detail, 0, found.detail | trace], Fault.RIVAL_FAILED)
    fields: list[Any] = [*values, status.astype(np.uint8), detail.astype(np.uint32)]
    fields = fields if search.shape else [field.item() for field in fields]
    return Solution(problem, {}, Result(fields[:-2], *fields[-2:]), workers)
