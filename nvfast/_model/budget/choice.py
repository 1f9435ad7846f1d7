"""Pick one cell for each item, so that the lines promise the most."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from .cells import Cells, Integers, surplus
from .knapsack import Knapsack, Points, Ranges
from .market import Trial
from .multiplier import ROUNDING

MAX_ORDERS = 200_000  # that ranges of whole packs are listed as
#: More shadow prices at which to bound a partial plan, as multiples of the best one.
TESTS = np.concatenate([1 - 0.5 ** np.arange(12), 1 + 0.5 ** np.arange(-3, 12), [1]])


class Choice(NamedTuple):
    """A cell for each divided item, or none, and the order in it if that is in whole packs."""

    cells: Integers
    orders: Floats
    bound: float  # on every choice
    is_best: bool  # or more effort may find a better one


class Options(NamedTuple):
    """Cells in terms of the spending and the regret beyond those of the reference trial."""

    group: Integers  # exactly one option of each group is taken
    low: Floats
    high: Floats
    step: Floats  # the spending rises from `low` in these, unless it is 0
    slopes: Floats  # regret >= heights + slopes * spending, a row for each line
    heights: Floats

    def regret(self, spending: Floats) -> Floats:
        return np.asarray(self.heights + np.outer(self.slopes, spending))

    @property
    def least_regret(self) -> Floats:
        return np.asarray(np.minimum(self.regret(self.low), self.regret(self.high)).max(0))

    def take(self, some: Any) -> Options:
        group, low, high = self.group[some], self.low[some], self.high[some]
        return Options(group, low, high, self.step[some], self.slopes, self.heights[:, some])


def _options(cells: Cells, numbers: Integers, reference: Trial, budget: float) -> Options:
    items = cells.item[numbers]
    slopes, heights = cells.heights(numbers)
    slopes, spent = reference.shadow_price - slopes, reference.items.spending[items]
    heights = surplus(reference)[items] - heights + np.outer(slopes, spent)
    cost = cells.market.cost[items]
    low, high = cost * cells.least(numbers), cost * np.where(cost > 0, cells.high[numbers], 0)
    high = np.maximum(np.minimum(high, budget), low)
    return Options(items, low - spent, high - spent, cost * cells.pack[items], slopes, heights)


def _pooled(options: Options, whole: Any, budget: float) -> Options:
    """The items that were never divided act as one, which comes last."""
    pool, rest = options.take(whole), options.take(~whole)
    return Options(
        np.append(rest.group, -1),
        np.append(rest.low, pool.low.sum()),
        np.append(rest.high, min(pool.high.sum(), pool.low.sum() + budget)),
        np.append(rest.step, 0),
        rest.slopes,
        np.column_stack([rest.heights, pool.heights.sum(1)]),
    )


def _listed(options: Options, room: float) -> tuple[Integers, Floats, Points, bool]:
    """The whole orders within the room: their options, their steps, and whether none is skipped."""
    with np.errstate(all="ignore"):
        reach = (room - options.regret(options.low)) / np.outer(options.slopes, options.step)
    first = np.ceil(np.where(options.slopes[:, None] < 0, reach, 0).max(0).clip(0))
    last = np.where(options.slopes[:, None] > 0, reach, inf).min(0)
    last = np.floor(np.minimum(last, (options.high - options.low) / options.step + 1e-6))
    counts = (last - first + 1).clip(0)
    stride = np.ceil(counts / max(MAX_ORDERS // max((counts > 1).sum(), 1), 2)).clip(1)
    counts = np.ceil(counts / stride).astype(np.intp)
    of = np.repeat(np.arange(len(counts)), counts)
    steps = first[of] + stride[of] * (np.arange(len(of)) - (counts.cumsum() - counts)[of])
    spending = options.low[of] + steps * options.step[of]
    regret = options.take(of).regret(spending).max(0)
    return of, steps, Points(spending, regret), bool((stride == 1).all())


def _ranges(options: Options, rates: Floats) -> Ranges:
    """The least of regret + rate * spending is concave in the rate, and a line gives one value."""
    least = np.full((len(options.low), len(rates)), -inf)
    for j, (low, high, heights) in enumerate(
        zip(options.low, options.high, options.heights.T, strict=True)
    ):
        known = np.isfinite(heights)
        own, heights = -options.slopes[known], heights[known]
        change = rates - own[:, None]
        least[j] = (heights[:, None] + np.minimum(change * low, change * high)).max(0)
        least[j] = np.maximum(least[j], np.interp(rates, own, heights, -inf, -inf))
    return Ranges(options.low, least)


def _members(group: Integers) -> list[Integers]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(group) else []


def choose(cells: Cells, reference: Trial, budget: float, rival: float, effort: int) -> Choice:
    """The most promising choice that can beat a rival value. Cells that cannot are struck out."""
    top, numbers, price = (
        reference.bound(budget),
        np.flatnonzero(cells.alive),
        reference.shadow_price,
    )
    room, whole = top - rival, ~cells.divided[cells.item[numbers]]
    nothing = Choice(np.arange(0), np.zeros(0), rival, True)
    options = _pooled(_options(cells, numbers, reference, budget), whole, budget)
    numbers, groups = np.append(numbers[~whole], -1), len(np.unique(options.group))
    hopeful = options.least_regret < room
    cells.alive[numbers[~hopeful & (numbers >= 0)]] = False
    packed, free = (
        np.flatnonzero(hopeful & kind) for kind in (options.step > 0, options.step == 0)
    )
    of, steps, points, complete = _listed(options.take(packed), room)
    packed = packed[of]
    if len(np.union1d(options.group[packed], options.group[free])) < groups:
        return nothing

    # The items that have one order left act as one.
    _, group, sizes = np.unique(options.group[packed], return_inverse=True, return_counts=True)
    settled, undecided = np.flatnonzero(sizes[group] == 1), np.flatnonzero(sizes[group] > 1)
    listed = [undecided[members] for members in _members(group[undecided])]
    ranged = [free[members] for members in _members(options.group[free])]
    rates = np.union1d(price * (TESTS - 1), -options.slopes)
    spare = budget * (1 + ROUNDING / 2) - reference.spent - points.spending[settled].sum()
    sunk = points.regret[settled].sum()
    knapsack = Knapsack(rates, spare, room - sunk, 1e-14 * (abs(top) + price * budget))
    taken, regret = knapsack.solve(
        [_ranges(options.take(members), rates) for members in ranged],
        [Points(points.spending[members], points.regret[members]) for members in listed],
        effort,
    )
    bound = top - sunk - min(regret, knapsack.skipped) if complete else top
    if not taken:
        return nothing._replace(bound=bound, is_best=knapsack.skipped >= regret)
    picks = np.array([members[j] for members, j in zip(ranged + listed, taken, strict=True)])
    counted = np.append(settled, picks[len(ranged) :])
    chosen = numbers[np.append(packed[counted], picks[: len(ranged)])]
    chosen, pack = chosen[chosen >= 0], cells.pack[options.group[packed[counted]]]
    orders = np.full(len(chosen), np.nan)
    orders[: len(pack)] = pack * (
        np.round(cells.least(chosen[: len(pack)]) / pack) + steps[counted]
    )
    return Choice(chosen, orders, bound, knapsack.skipped >= regret)
