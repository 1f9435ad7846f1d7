"""Economics for a history: each term is one number, or the name of a column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._parts.part import Part
from ..problem import Newsvendor
from ..risk import MeanVariance
from .history import History, Integers

ECONOMICS = ("cost", "salvage", "shortage_penalty", "backorder_fraction", "backorder_premium")
PRICE_TERMS = ("price_min", "price_max", "prices")
#: What a blank cell stands for, where that is not 0.
BLANK = {"cost": np.nan, "price_min": np.nan, "price_max": np.nan, "pack_size": np.nan}
BLANK |= {"quantity_max": np.inf, "max_profit_std": np.inf}


class Terms:
    """The keywords of `Newsvendor`, resolved for items or for rows."""

    def __init__(self, history: History, given: Mapping[str, Any]) -> None:
        self.history = history
        self.given = {name: value for name, value in given.items() if value is not None}
        known = [*Newsvendor._fields[1:], "aversion", "cost_ratio"]
        if unknown := [name for name in self.given if name not in known]:
            raise TypeError(f"unexpected keyword {unknown[0]!r}; the economics are {known}")
        if ("cost" in self.given) == ("cost_ratio" in self.given):
            raise ValueError("give either cost, as a number or a column, or cost_ratio")
        if "aversion" in self.given and "risk" in self.given:
            raise ValueError("give either aversion or risk, not both")
        self.ratio = self.given.pop("cost_ratio", None)
        if self.ratio is not None and not 0 < self.ratio < np.inf:
            raise ValueError(f"cost_ratio must be positive, got {self.ratio!r}")
        for name, value in self.given.items():
            shape = value._shape if isinstance(value, Part) else np.shape(value)
            if len(shape) > (name == "prices"):
                raise ValueError(f"{name} must be the same for all items, or name a column")
        self.columns = {k: history.column(v) for k, v in self.given.items() if isinstance(v, str)}

    def resolve(
        self, stops: Integers, items: Any = slice(None), rows: Any = None
    ) -> dict[str, Any]:
        """Terms for some items as they stood before `stops`, or for later rows of those items."""
        terms = dict(self.given)
        if self.ratio is not None:
            lowest = self.history.reduce(np.minimum, self.history.price, stops)
            terms["cost"] = self.ratio * lowest[items]
        for name, column in self.columns.items():
            values = self.history.last(column, stops)[items]
            if rows is not None:
                values = np.where(np.isnan(column[rows]), values, column[rows])
            terms[name] = np.where(np.isnan(values), BLANK.get(name, 0), values)
        if "aversion" in terms:
            terms["risk"] = MeanVariance(terms.pop("aversion"))
        return terms
