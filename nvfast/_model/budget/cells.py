"""Divide the items' orders into cells, and bound the objective on each by lines in the spending.

A trial at the shadow price s gives such a line for every cell that lies within its limits.
"""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._adapters.arrays import Floats
from ..._core.codes import Outcome
from .market import Market, Trial

Integers = NDArray[np.intp]


def surplus(trial: Trial) -> Floats:
    """Each item's value less the shadow cost of its spending; infinite where that is not known."""
    items = trial.items
    failed = np.where(items.status == Outcome.INFEASIBLE, -inf, inf)
    return np.where(items.solved, items.value - trial.shadow_price * items.spending, failed)


class Line(NamedTuple):
    """value <= height + slope * spending, for each item's orders from `low` to `high`."""

    slope: float
    height: Floats
    low: Floats
    high: Floats


class Cells:
    """Cell j allows item `item[j]` the orders from `low[j]` to `high[j]`. Numbers are never reused.

    Cell i starts as all of item i's orders. Those that cannot be in a better plan are not `alive`.
    """

    def __init__(self, market: Market, alive: NDArray[np.bool_]) -> None:
        self.market, self.pack = market, market.column("pack_size", 0.0)
        self.item, self.alive = np.arange(len(alive)), alive.copy()
        self.low, self.high = market.low.copy(), market.high.copy()
        self.divided = np.zeros(len(alive), bool)  # for each item
        self.lines: list[Line] = []

    def market_of(self, cells: Integers, pinned: Any = (), orders: Any = ()) -> Market:
        """The market with some items held to one of their cells, and some of those to one order."""
        low, high = self.market.low.copy(), self.market.high.copy()
        low[self.item[cells]], high[self.item[cells]] = self.low[cells], self.high[cells]
        if len(pinned):
            low[self.item[pinned]] = high[self.item[pinned]] = orders
        return self.market.within(low, high)

    def ranges(self) -> Integers:
        """The cells of divided items that are alive, and hold more than one order."""
        return np.flatnonzero(self.alive & self.divided[self.item] & (self.low < self.high))

    def least(self, cells: Integers) -> Floats:
        """Their lowest orders, in whole packs."""
        low, pack = self.low[cells], self.pack[self.item[cells]]
        return np.where(
            pack > 0, pack * np.ceil(low / np.where(pack > 0, pack, 1) * (1 - 1e-12)), low
        )

    def learn(self, market: Market, trial: Trial) -> None:
        self.lines.append(Line(trial.shadow_price, surplus(trial), market.low, market.high))

    def heights(self, cells: Integers) -> tuple[Floats, Floats]:
        """The distinct slopes, and a row for each with the lowest line over each cell."""
        slopes, rows = np.unique([line.slope for line in self.lines], return_inverse=True)
        heights = np.full((len(slopes), len(cells)), inf)
        items, low, high = self.item[cells], self.low[cells], self.high[cells]
        for row, line in zip(rows, self.lines, strict=True):
            covers = (line.low[items] <= low) & (high <= line.high[items])
            np.minimum(heights[row], line.height[items], out=heights[row], where=covers)
        return slopes, heights

    def _add(self, items: Integers, low: Floats, high: Floats) -> Integers:
        kept = low <= high
        self.divided[items] = True
        self.item, self.alive = np.append(self.item, items[kept]), np.append(self.alive, kept[kept])
        self.low, self.high = np.append(self.low, low[kept]), np.append(self.high, high[kept])
        return np.arange(len(self.item) - kept.sum(), len(self.item))

    def halve(self, cells: Integers, at: Floats) -> None:
        """Divide cells of orders that need not be whole. An order of 0 is split off alone."""
        self._add(self.item[cells], np.where(at > 0, at, 1e-100), self.high[cells])
        self.high[cells] = at

    def narrow(self, cells: Integers, low: Floats, high: Floats) -> Integers:
        """Narrow cells of whole packs. Returns the new cells for what is left of them."""
        items = self.item[cells]
        pack = self.pack[items]
        below = self._add(items, self.low[cells], (np.round(low / pack) - 1) * pack)
        above = self._add(items, (np.round(high / pack) + 1) * pack, self.high[cells])
        self.low[cells], self.high[cells] = low, high
        return np.append(below, above)
