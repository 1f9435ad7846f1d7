"""Economics for a history: each term is one number, or the name of a column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._adapters.arrays import Floats
from ..._model.carryover import FRESHEST_FIRST, Carryover
from ..._parts.part import Part
from ...problem import Newsvendor
from ...risk import MeanVariance
from ..rows import Rows

PRICE_TERMS = ("price_min", "price_max", "prices")
#: What a blank cell stands for, where that is not 0.
BLANK = {"cost": np.nan, "price_min": np.nan, "price_max": np.nan, "pack_size": np.nan}
BLANK |= {"quantity_max": np.inf, "max_profit_std": np.inf}
BLANK |= {"shelf_life": np.nan, "freshest_first": FRESHEST_FIRST}


class Economics:
    """The keywords of `Newsvendor`, to be resolved for the rows that are forecast."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = {name: value for name, value in given.items() if value is not None}
        known = [*Newsvendor._fields[1:], *Carryover._fields, "aversion", "cost_ratio"]
        if unknown := [name for name in self.given if name not in known]:
            raise TypeError(f"unexpected keyword {unknown[0]!r}; the economics are {known}")
        if ("cost" in self.given) == ("cost_ratio" in self.given):
            raise ValueError("give either cost, as a number or a column, or cost_ratio")
        if "aversion" in self.given and "risk" in self.given:
            raise ValueError("give either aversion or risk, not both")
        self.keeps = "shelf_life" in self.given
        if not self.keeps and (idle := self.given.keys() & Carryover._fields):
            raise ValueError(f"{min(idle)} needs a shelf_life")
        self.ratio = self.given.pop("cost_ratio", None)
        if self.ratio is not None and not 0 < self.ratio < np.inf:
            raise ValueError(f"cost_ratio must be positive, got {self.ratio!r}")
        for name, value in self.given.items():
            shape = value._shape if isinstance(value, Part) else np.shape(value)
            if len(shape) > (name == "prices"):
                raise ValueError(f"{name} must be the same for all items, or name a column")
        self.columns = {k: v for k, v in self.given.items() if isinstance(v, str)}

    def resolve(self, past: Rows, lowest: Floats, items: Any, own: Floats) -> dict[str, Any]:
        """Terms for targets of these items. Where a target's `own` is blank, the last one holds.

        `lowest` is each item's price that `cost_ratio` is a share of.
        """
        terms = dict(self.given)
        if self.ratio is not None:
            terms["cost"] = self.ratio * lowest[items]
        for name, earlier, values in zip(self.columns, past.terms, own, strict=True):
            values = np.where(np.isnan(values), past.last(earlier)[items], values)
            terms[name] = np.where(np.isnan(values), BLANK.get(name, 0), values)
        return terms


def of_targets(terms: Mapping[str, Any], targets: Any) -> dict[str, Any]:
    return {k: v[targets] if np.ndim(v) and k != "prices" else v for k, v in terms.items()}


def subset(terms: Mapping[str, Any], targets: Any) -> dict[str, Any]:
    """The keywords of `Newsvendor` for some targets, which all have a pack size or all lack one."""
    own = {k: v for k, v in of_targets(terms, targets).items() if k not in Carryover._fields}
    if "aversion" in own:
        own["risk"] = MeanVariance(own.pop("aversion"))
    if np.isnan(own.get("pack_size", 0)).any():
        del own["pack_size"]
    return own


def carryover_of(terms: Mapping[str, Any], targets: Any, horizon: int = 1) -> Carryover | None:
    """The horizon is one period of the result. Without a life, a unit lasts just that long."""
    if "shelf_life" not in terms:
        return None
    own = of_targets({k: terms[k] for k in Carryover._fields if k in terms}, targets)
    life = own["shelf_life"] / horizon
    own["shelf_life"] = np.where(np.isnan(life), 1, life) if np.ndim(life) else life
    return Carryover(**own | {"holding_cost": own.get("holding_cost", 0) * horizon})


def penalty(price: Floats, terms: Mapping[str, Any]) -> Any:
    """For each unit of demand that finds no stock."""
    later = terms.get("backorder_fraction", 0)
    margin = price - terms["cost"] - terms.get("backorder_premium", 0)
    return (1 - later) * terms.get("shortage_penalty", 0) - later * margin


def critical_ratio(price: Floats, terms: Mapping[str, Any]) -> Floats:
    """The quantile of demand that is the best stock for a risk-neutral seller, or 0."""
    underage = np.maximum(price - terms["cost"] + penalty(price, terms), 0)
    return np.asarray(underage / (underage + terms["cost"] - terms.get("salvage", 0)))


def realised_profit(price: Floats, order: Any, demand: Floats, terms: Mapping[str, Any]) -> Floats:
    """The model's profit once demand is known."""
    cost = terms["cost"]
    stock = order + terms.get("on_hand", 0)
    leftover, shortage = np.maximum(stock - demand, 0), np.maximum(demand - stock, 0)
    profit = price * stock - cost * order - (price - terms.get("salvage", 0)) * leftover
    return np.asarray(
        profit - penalty(price, terms) * shortage - terms.get("order_cost", 0) * (order > 0)
    )
