"""Judge the models by the profit their orders would have made."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..tables.results import add_note
from .fitting import prepare
from .forecast import GENERAL, LEAST_PERIODS, MODELS, realised_profit
from .terms import PRICE_TERMS


def backtest(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str,
    units: str,
    train_share: float = 0.75,
    **options: Any,
) -> Any:
    """Fit the first part of each series, and order for the rest at the prices really charged.

    The result is a frame of the input's kind, with one row an item: the item columns, `model`
    (the one that "auto" chose), `periods`, a column of realised profit for each model, for
    `past_mean` (ordering the mean of past sales) and for `perfect_foresight`, and `note`.

    It tests the orders, not the prices: what another price would have sold is unknown. Recorded
    sales stand for demand, so sold-out periods understate the profit of larger orders.

    Parameters
    ----------
    data, item, price, units
        As for `fit`.
    train_share
        The share of each item's periods that is fitted. `cost_ratio` sees only these.
    **options
        As for `plan`. With a `model` other than "auto", only that one is reported. Limits on
        the price have no effect, and covariates take their recorded values.
    """
    if not 0 < train_share < 1:
        raise ValueError(f"train_share must be between 0 and 1, got {train_share!r}")
    if options.pop("budget", None) is not None:
        raise ValueError("a budget is for one period, so it does not apply to a backtest")
    for name in (*PRICE_TERMS, "widen", "price_step", "price_ending"):
        options.pop(name, None)
    fit = prepare(data, item=item, price=price, units=units, train_share=train_share, **options)
    past, size = fit._forecast, len(fit)
    history = past.history
    rows, items = history.rows_between(
        past.stops, np.where(past.periods, history.stops, past.stops)
    )
    terms = fit._terms.resolve(past.stops, items, rows)
    demand, periods = history.units[rows], np.bincount(items, minlength=size)

    def profit(order: Any) -> Any:
        return realised_profit(history.price[rows], order, demand, terms)

    with np.errstate(all="ignore"):
        names = MODELS if fit._asked == "auto" else (fit._asked,)
        profits = {
            name: profit(past.orders(MODELS.index(name), rows, items, terms)) for name in names
        }
        if fit._asked == "auto":
            chosen, model = fit._choice
            orders = [chosen.orders(j, rows, items, terms) for j in range(len(MODELS))]
            profits["auto"] = profit(np.choose(model[items], orders))
        profits["past_mean"] = profit(past.plain[0][items])
        profits["perfect_foresight"] = np.maximum(profit(demand), profit(0))
    totals = {k: np.where(periods, np.bincount(items, v, size), np.nan) for k, v in profits.items()}

    notes = np.full(size, "", object)
    add_note(notes, periods == 0, "too few usable rows to hold any out")
    short = (periods > 0) & (past.periods < LEAST_PERIODS)
    add_note(notes, short, f"fewer than {LEAST_PERIODS} periods to fit, so past sales are used")
    if "general" in names:
        sparse = (periods > 0) & ~short & ~past.fitted(GENERAL)
        add_note(notes, sparse, "too few price levels for general, which uses multiplicative")
    unsolved = (periods > 0) & np.isnan([totals[name] for name in names]).any(0)
    add_note(notes, unsolved, "the economics are invalid or the constraints cannot be met")
    columns = {"model": fit.model, "periods": periods, **totals, "note": notes}
    return history.frame.with_keys(history.keys, columns)
