"""Take one option from each group, so that the spending fits and the regret is least.

Regret is how far a plan falls below the bound at the best shadow price: the sum of its options'
regrets, and the shadow cost of the money that it leaves. Dynamic programming extends partial plans
a group at a time, and drops those that another one beats or that no other shadow price can justify.

`scipy.optimize.milp` can state this problem. But it stalls on identical items, and some versions
print to standard output, where the commands write their results.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from .cells import Integers


class Points(NamedTuple):
    """A group whose options each spend one amount."""

    spending: Floats
    regret: Floats


class Ranges(NamedTuple):
    """A group whose options can spend any amount from `low` up."""

    low: Floats
    least: Floats  # the least of regret + rate * spending, with a column for each rate


class Knapsack:
    """`rates` are other shadow prices less the best one. They ascend from a shadow price of 0."""

    def __init__(self, rates: Floats, spare: float, room: float, rounding: float) -> None:
        self.rates, self.spare, self.room, self.rounding = rates, spare, room, rounding
        #: The least regret of the partial plans that were dropped only to save work.
        self.skipped = inf
        self.bounds = np.zeros(1)  # of the latest partial plans
        self.trail: list[tuple[Integers, Integers]] = []

    def _thinned(self, bounds: Floats, most: int) -> Integers:
        """The most promising, and an even spread of the rest, since many may tie."""
        if len(bounds) <= most:
            return np.arange(len(bounds))
        spread = np.linspace(0, len(bounds) - 1, (most + 1) // 2).astype(np.intp)
        kept = np.union1d(np.argpartition(bounds, most // 2)[: most // 2], spread)
        self.skipped = min(self.skipped, np.delete(bounds, kept).min())
        return kept

    def _bound(self, plans: Points, rest: Floats) -> Floats:
        """The least regret of any completion, given what the other groups can do at each rate."""
        excess = plans.spending - self.spare
        best = np.searchsorted(np.maximum.accumulate(-np.diff(rest) / np.diff(self.rates)), excess)
        return plans.regret + rest[best] + self.rates[best] * excess

    def _add_ranges(self, plans: Ranges, group: Ranges, rest: Ranges, effort: int) -> Ranges:
        parent, option = np.indices((len(plans.low), len(group.low))).reshape(2, -1)
        low, least = (
            plans.low[parent] + group.low[option],
            plans.least[parent] + group.least[option],
        )
        bounds = (least + rest.least - self.rates * self.spare).max(1)
        kept = np.flatnonzero((bounds < self.room) & (low + rest.low <= self.spare))
        alike = np.round(least[kept] / self.rounding)
        kept = kept[np.unique(alike, axis=0, return_index=True)[1]]
        kept = kept[self._thinned(bounds[kept], 2 + effort // (8 * len(self.rates)))]
        self.trail.append((parent[kept], option[kept]))
        return Ranges(low[kept], least[kept])

    def _add_points(self, plans: Points, group: Points, rest: Ranges, effort: int) -> Points:
        options = self._thinned(group.regret, max(effort // len(plans.regret), int(effort**0.4)))
        parents = self._thinned(self.bounds, effort // len(options))
        plans = Points(
            *(
                np.add.outer(a[options], b[parents]).ravel()
                for a, b in zip(group, plans, strict=True)
            )
        )
        bounds = self._bound(plans, rest.least)
        kept = np.flatnonzero((bounds < self.room) & (plans.spending + rest.low <= self.spare))
        kept = kept[np.argsort(plans.spending[kept], kind="stable")]
        value = -self.rates[0] * plans.spending[kept] - plans.regret[kept]
        kept = kept[value > np.maximum.accumulate(np.append(-inf, value[:-1])) + self.rounding]
        self.trail.append((parents[kept % len(parents)], options[kept // len(parents)]))
        self.bounds = bounds[kept]
        return Points(plans.spending[kept], plans.regret[kept])

    def _trace(self, plan: int, steps: slice) -> list[int]:
        taken = []
        for parents, options in reversed(self.trail[steps]):
            taken.append(int(options[plan]))
            plan = parents[plan]
        return taken[::-1]

    def solve(
        self, ranges: list[Ranges], points: list[Points], effort: int
    ) -> tuple[list[int], float]:
        """The option of each group, or none if no regret is below the room, and the regret.

        The effort is about how many partial plans may be formed in all.
        """
        rates, count = self.rates, len(ranges)
        least = [g.least.min(0) for g in ranges]
        least += [(g.regret + np.outer(rates, g.spending)).min(1) for g in points]
        low = [g.low.min() for g in ranges] + [g.spending.min() for g in points]
        # The groups that give way most cheaply go first, so that the bounds on the rest bite.
        give = np.reshape(least[count:], (-1, len(rates))) @ (
            1 / (abs(rates) + 1e-300) * (rates != 0)
        )
        order = np.append(np.arange(count), count + np.argsort(give, kind="stable"))
        later = np.cumsum(np.vstack([np.array(least)[order], 0 * rates])[::-1], 0)[::-1][1:]
        later_low = np.cumsum(np.append(np.array(low)[order], 0)[::-1])[::-1][1:]

        shapes = Ranges(np.zeros(1), np.zeros((1, len(rates))))
        for j, group in enumerate(ranges):
            shapes = self._add_ranges(
                shapes, group, Ranges(later_low[j], later[j]), effort // count
            )
            if not len(shapes.low):
                return [], self.room
        plans = Points(np.zeros(1), np.zeros(1))
        for j in range(count, len(order)):
            rest = Ranges(later_low[j] + shapes.low.min(), later[j] + shapes.least.min(0))
            plans = self._add_points(
                plans, points[order[j] - count], rest, 64 + effort // len(points)
            )
            if not len(plans.regret):
                return [], self.room

        best, taken = self.room, []
        promise = np.array([self._bound(plans, row).min() for row in shapes.least])
        for shape in np.argsort(promise).tolist():
            if promise[shape] >= best:
                break
            regret = np.where(plans.spending + shapes.low[shape] <= self.spare, plans.regret, inf)
            regret += (shapes.least[shape] + np.outer(plans.spending - self.spare, rates)).max(1)
            if regret.min() < best:
                best, plan = regret.min(), int(regret.argmin())
                taken = self._trace(shape, slice(count)) + self._trace(plan, slice(count, None))
        return [taken[j] for j in np.argsort(order)] if taken else [], best
