"""Choose each item's model by the profit of its orders in later, held-out periods."""

from __future__ import annotations

import numpy as np

from .forecast import ADDITIVE, GENERAL, MULTIPLICATIVE, Forecast, realised_profit
from .history import Integers
from .terms import ECONOMICS, Terms

#: Each fold fits the rows before one of these shares, and is scored up to the next.
FOLDS = (1 / 2, 2 / 3, 5 / 6, 1)
LEAST_HELD_OUT = 18
LEAST_T = 2.5


def choose(forecast: Forecast, terms: Terms) -> Integers:
    """The multiplicative model, unless another earns more in every fold and significantly overall.

    One short hold-out is noisy, and switching on it loses more than it gains.
    """
    history, size = forecast.history, len(forecast.history)
    rivals = (ADDITIVE, GENERAL)
    total, squares, count = np.zeros((2, size)), np.zeros((2, size)), np.zeros(size)
    always = np.array([forecast.fitted(model) for model in rivals])
    always[0] &= forecast.additive.slope < 0
    edges = [history.split(share, forecast.stops) for share in FOLDS]
    for start, stop in zip(edges, edges[1:], strict=False):
        past = Forecast(history, start, forecast.settings, {})
        rows, items = history.rows_between(start, stop)
        economics = {k: v for k, v in terms.resolve(start, items, rows).items() if k in ECONOMICS}
        base, *others = (
            realised_profit(
                history.price[rows],
                past.orders(model, rows, items, economics),
                history.units[rows],
                economics,
            )
            for model in (MULTIPLICATIVE, *rivals)
        )
        count += stop - start
        for j, profit in enumerate(others):
            gain = np.bincount(items, profit - base, size)
            always[j] &= (gain > 0) & past.fitted(rivals[j])
            total[j] += gain
            squares[j] += np.bincount(items, (profit - base) ** 2, size)
    with np.errstate(all="ignore"):
        t = total / np.sqrt((squares - total**2 / count) * count / (count - 1))
    score = np.where(always & (count >= LEAST_HELD_OUT) & (t > LEAST_T), total, 0)
    return np.where(score.max(0) > 0, np.array(rivals)[score.argmax(0)], MULTIPLICATIVE)
