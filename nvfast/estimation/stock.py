"""The stock that a backtest carries from period to period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .._model.carryover import FRESHEST_FIRST
from .decisions.economics import realised_profit
from .rows import Integers


class Outcome(NamedTuple):
    profit: Floats
    waste: Floats
    lost_sales: Floats


def _after_sales(units: Floats, demand: Floats) -> Floats:
    """The first columns sell first."""
    return np.asarray((units.cumsum(1) - demand[:, None]).clip(0, units))


class Stock:
    """Each item's units, in a column for each number of further periods that they can be kept.

    The last column holds those that outlast all `periods` of the backtest.
    """

    def __init__(self, items: int, periods: int) -> None:
        self.units, self.periods = np.zeros((items, 2)), periods
        self.has_opened = np.zeros(items, bool)

    def on_hand(self, items: Integers, terms: Mapping[str, Any]) -> Floats:
        """The term `on_hand` is only the opening stock, and is taken to be fresh."""
        opening: Floats = terms.get("on_hand", 0)
        return np.where(self.has_opened[items], self.units[items].sum(1), opening)

    def trade(
        self,
        items: Integers,
        price: Floats,
        order: Floats,
        demand: Floats,
        terms: Mapping[str, Any],
    ) -> Outcome:
        """One period. A unit's cost is charged when it is sold or expires."""
        cost, salvage = terms["cost"], terms.get("salvage", 0)
        holding, share = terms.get("holding_cost", 0), terms.get("freshest_first", FRESHEST_FIRST)
        is_kept = (cost - holding > salvage) & np.greater(terms["shelf_life"], 1)
        life = np.where(is_kept, terms["shelf_life"], 1) + np.zeros(len(items))
        column = np.where(life > self.periods, 0, life).astype(np.int64) - 1
        if (more := column.max(initial=0) + 2 - self.units.shape[1]) > 0:
            self.units = np.insert(self.units, [-1] * more, 0, 1)
        units, owned = self.units[items], self.on_hand(items, terms)
        units[np.arange(len(items)), column] += order + np.where(self.has_opened[items], 0, owned)
        units = _after_sales(units[:, ::-1], share * demand)[:, ::-1]
        units = _after_sales(units, (1 - share) * demand)
        waste, kept = units[:, 0].copy(), units[:, 1:].sum(1)
        units[:, :-2], units[:, -2] = units[:, 1:-1], 0
        self.units[items], self.has_opened[items] = units, True

        profit = realised_profit(price, order, demand, {**terms, "on_hand": owned})
        profit += kept * (cost - holding - salvage) - cost * owned
        shortage = np.maximum(demand - owned - order, 0)
        return Outcome(profit, waste, shortage * (1 - terms.get("backorder_fraction", 0)))
