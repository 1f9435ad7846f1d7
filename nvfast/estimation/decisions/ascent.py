"""Choose a rung for each item, so that the total profit of its group is as high as can be found.

With x_i the log of item i's price over its current one, and weights w_i that add up to 1 in a
group, the other items' prices multiply its demand by

    L_i = exp(a_i · Σ_{j ≠ i} w_j·x_j).

It then earns r_i + s_i·(L_i − 1), where r_i and s_i are tabulated on its rungs. Each round moves
all items to their best replies, or only the item that gains most if that fails to raise the total.
So a group's total never falls, and its result does not depend on the other groups.
"""

from __future__ import annotations

from math import factorial
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..rows import Integers

MOST_ROUNDS = 100  # about five are usual
SERIES_TERMS = 4  # of exp(a·w·x), for the effect of one item's move on all the others
ROUNDING = 1e-12  # a smaller share of the total is no gain


class Table(NamedTuple):
    """The first three have a row for each rung. A rung that is not allowed has a profit of -inf."""

    move: Floats  # x
    profit: Floats  # r
    stake: Floats  # s
    weight: Floats  # w
    slope: Floats  # a
    #: Numbered from 0, with none left out.
    group: Integers

    def sums(self, values: Any) -> Floats:
        """The sum over its group, for each item."""
        return np.asarray(np.bincount(self.group, values)[self.group], np.float64)

    def others_move(self, move: Floats) -> Floats:
        return self.sums(self.weight * move) - self.weight * move

    def totals(self, rungs: Integers) -> Floats:
        move, profit, stake = (at(column, rungs) for column in self[:3])
        return self.sums(profit + stake * np.expm1(self.slope * self.others_move(move)))


def at(column: Floats, rungs: Integers) -> Floats:
    return np.asarray(column[rungs, np.arange(len(rungs))])


def _best_replies(table: Table, rungs: Integers) -> tuple[Integers, Floats]:
    """Each item's best rung while the others keep theirs, and what its group gains by that."""
    move = at(table.move, rungs)
    factor = np.exp(table.slope * table.others_move(move))
    values = table.profit + table.stake * (factor - 1)
    step, stake = table.weight * (table.move - move), at(table.stake, rungs) * factor
    for power in range(1, SERIES_TERMS + 1):
        own = stake * table.slope**power / factorial(power)
        values += (table.sums(own) - own) * step**power
    best = values.argmax(0)
    return best, at(values, best) - at(values, rungs)


def _climb(table: Table, rungs: Integers) -> Integers:
    total = table.totals(rungs)
    for _ in range(MOST_ROUNDS):
        replies, gain = _best_replies(table, rungs)
        order = np.lexsort((-gain, table.group))
        first = order[np.unique(table.group[order], return_index=True)[1]]
        one_moved = rungs.copy()
        one_moved[first] = replies[first]
        before = total
        for trial in (one_moved, replies):
            tried = table.totals(trial)
            is_better = tried > total + ROUNDING * abs(total)
            rungs, total = np.where(is_better, trial, rungs), np.where(is_better, tried, total)
        if not (total > before).any():
            break
    return rungs


def best_rungs(table: Table) -> Integers:
    """From three starts: the prices nearest to the current ones, the lowest, and the highest."""
    is_allowed = table.profit > -np.inf
    keys = (abs(table.move), table.move, -table.move)
    best, *others = (_climb(table, np.where(is_allowed, key, np.inf).argmin(0)) for key in keys)
    for rungs in others:
        total = table.totals(best)
        best = np.where(table.totals(rungs) > total + ROUNDING * abs(total), rungs, best)
    return best
