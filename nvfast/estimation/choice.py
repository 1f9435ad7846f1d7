"""Choose each item's model by the profit of its orders in later, held-out periods."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from .forecast import ADDITIVE, GENERAL, MULTIPLICATIVE, Forecast, realised_profit
from .history import Integers
from .terms import ECONOMICS, Terms

#: Each fold fits the rows before one of these shares, and is scored up to the next.
FOLDS = (1 / 2, 2 / 3, 5 / 6, 1)
LEAST_HELD_OUT = 18
LEAST_T = 2.5


class Fold:
    """The periods held out after one point in time."""

    def __init__(self, forecast: Forecast, terms: Terms, start: Integers, stop: Integers) -> None:
        self.forecast, self.start = forecast, start
        self.rows, self.items = forecast.history.rows_between(start, stop)
        resolved = terms.resolve(start, self.items, self.rows)
        self.economics = {name: value for name, value in resolved.items() if name in ECONOMICS}

    def fit(self, trend: Any) -> Forecast:
        settings = self.forecast.settings._replace(trend=trend)
        return Forecast(self.forecast.history, self.start, settings, {})

    def profit(self, past: Forecast, model: int) -> Floats:
        history, rows = past.history, self.rows
        order = past.orders(model, rows, self.items, self.economics)
        return realised_profit(history.price[rows], order, history.units[rows], self.economics)


class Evidence:
    """What a rival earns over the incumbent, item by item."""

    def __init__(self, size: int) -> None:
        self.total, self.squares, self.count = np.zeros((3, size))
        self.never_lost = np.ones(size, bool)

    def add(self, items: Integers, gains: Floats) -> None:
        size = len(self.total)
        gain = np.bincount(items, gains, size)
        self.never_lost &= gain >= 0
        self.total += gain
        self.squares += np.bincount(items, gains**2, size)
        self.count += np.bincount(items, None, size)

    def gain(self) -> Floats:
        """The total gain if the rival lost no fold and won significantly overall, and else 0.

        One short hold-out is noisy, and switching on it loses more than it gains.
        """
        total, count = self.total, self.count
        t = total / np.sqrt((self.squares - total**2 / count) * count / (count - 1))
        return np.where(self.never_lost & (count >= LEAST_HELD_OUT) & (t > LEAST_T), total, 0)


def choose(forecast: Forecast, terms: Terms) -> tuple[Forecast, Integers]:
    """Start from the multiplicative model without a trend, and leave it only on evidence.

    The trend must earn its place too: it is the one control that is extrapolated, and its t test
    is far too lenient when residuals are correlated in time, as sales are.
    """
    history, size = forecast.history, len(forecast.history)
    edges = [history.split(share, forecast.stops) for share in FOLDS]
    folds = [Fold(forecast, terms, start, stop) for start, stop in pairwise(edges)]
    trend = forecast.settings.trend
    if trend:
        evidence = Evidence(size)
        for fold in folds:
            level, sloped = (fold.profit(fold.fit(on), MULTIPLICATIVE) for on in (False, True))
            evidence.add(fold.items, sloped - level)
        trend = evidence.gain() > 0
        settings = forecast.settings._replace(trend=trend)
        forecast = Forecast(history, forecast.stops, settings, forecast.at)
    rivals = {ADDITIVE: Evidence(size), GENERAL: Evidence(size)}
    for fold in folds:
        past = fold.fit(trend)
        base = fold.profit(past, MULTIPLICATIVE)
        for model, evidence in rivals.items():
            evidence.add(fold.items, fold.profit(past, model) - base)
    gains = np.array(
        [evidence.gain() * forecast.fitted(model) for model, evidence in rivals.items()]
    )
    gains[0] *= forecast.additive.slope < 0
    return forecast, np.where(
        gains.max(0) > 0, np.array([*rivals])[gains.argmax(0)], MULTIPLICATIVE
    )
