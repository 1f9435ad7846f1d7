"""All three models fitted up to a point in time, and the orders they lead to afterwards."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from ..noise import Gamma, LogNormal, Normal
from ..problem import Newsvendor
from .general import GeneralFit, fit_general
from .history import History, Integers
from .regression import Settings, regress

MODELS = ("multiplicative", "additive", "general")
MULTIPLICATIVE, ADDITIVE, GENERAL = range(3)
#: With fewer periods than this, a slope is too uncertain to set a price by or to order by.
LEAST_PERIODS = 8


class Forecast:
    """The fits to each item's rows before `stops`."""

    def __init__(
        self, history: History, stops: Integers, settings: Settings, at: Mapping[str, Any]
    ) -> None:
        self.history, self.stops, self.settings, self.at = history, stops, settings, at
        self.periods = stops - history.starts
        covariates = [
            np.broadcast_to(np.asarray(at[name], np.float64), len(history))
            if name in at
            else self.mean(values)
            for name, values in zip(history.columns.covariates, history.covariates, strict=True)
        ]
        self.additive, self.multiplicative = regress(history, stops, settings, covariates)

    def mean(self, values: Any) -> Floats:
        return self.history.reduce(np.add, values, self.stops) / self.periods

    @cached_property
    def general(self) -> GeneralFit:
        return fit_general(self.history, self.stops, self.multiplicative)

    @cached_property
    def plain(self) -> tuple[Floats, Floats]:
        """The mean and deviation of past sales, for items that no model fits."""
        units = self.history.units
        mean = self.mean(units)
        squares = self.mean(
            (units - np.repeat(mean, self.history.stops - self.history.starts)) ** 2
        )
        return mean, np.sqrt(squares * self.periods / np.maximum(self.periods - 1, 1))

    def fitted(self, model: int) -> Any:
        """The items whose fit of a model can be used."""
        if model == GENERAL:
            return self.general.available
        fit = self.additive if model == ADDITIVE else self.multiplicative
        sound = np.isfinite(fit.intercept) & np.isfinite(fit.variance)
        # A log variance this large means a few sales among zeros, and a mean that is all tail.
        return sound & (self.periods >= LEAST_PERIODS) & (model == ADDITIVE or fit.variance < 9)

    def moments(self, model: int, price: Floats, items: Any, rows: Any = None) -> list[Floats]:
        """The mean and deviation of demand in given rows, or in the period being planned.

        The general model falls back on the multiplicative, and any model on past sales.
        """
        history = self.history
        fit = self.additive if model == ADDITIVE else self.multiplicative
        level = fit.intercept[items]
        if rows is not None:
            controls = history.time[rows], history.covariates[:, rows]
            level = history.level(fit.coefficients, items, *controls)
        options = [fit._moments(level, price, items), [v[items] for v in self.plain]]
        usable = [self.fitted(MULTIPLICATIVE if model == GENERAL else model)[items]]
        usable[0] = usable[0] & (abs(options[0][0]) < 1e90)
        if model == GENERAL:
            with np.errstate(all="ignore"):
                factor = np.exp(level - fit.intercept[items])
                moments = self.general._moments(price, items, np.minimum(fit.slope[items], 0))
            options.insert(0, [factor * value for value in moments])
            usable.insert(0, self.general.available[items])
        return [np.select(usable, [o[j] for o in options[:-1]], options[-1][j]) for j in (0, 1)]

    def orders(self, model: int, rows: Integers, items: Integers, terms: dict[str, Any]) -> Floats:
        """The best orders in later rows, at the prices really charged."""
        price = self.history.price[rows]
        mean, std = self.moments(model, price, items, rows)
        noise = Normal(mean, std) if model == ADDITIVE else positive_noise(model, mean, std)
        solution = Newsvendor(noise, **terms)._run({"price": price}, "auto", self.settings.workers)
        return np.asarray(solution.quantity)


def positive_noise(model: int, mean: Floats, std: Floats) -> Gamma | LogNormal:
    """A model's distribution. An item that never sold gets a demand too small to order for."""
    return (Gamma if model == GENERAL else LogNormal)(np.maximum(mean, 1e-300), std * (mean > 0))


def realised_profit(price: Floats, order: Any, demand: Floats, terms: Mapping[str, Any]) -> Floats:
    """The model's profit once demand is known."""
    cost, beta = terms["cost"], terms.get("backorder_fraction", 0)
    penalty = (1 - beta) * terms.get("shortage_penalty", 0)
    penalty = penalty - beta * (price - cost - terms.get("backorder_premium", 0))
    leftover, shortage = np.maximum(order - demand, 0), np.maximum(demand - order, 0)
    profit = (price - cost) * order - (price - terms.get("salvage", 0)) * leftover
    return np.asarray(profit - penalty * shortage)
