"""From a sales history to a price and an order for each item."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..status import SolveWarning, Status
from ..tables.frames import is_dask
from .distributed import plan_partitions
from .fitting import prepare
from .planner import Planner, Pricing


def plan(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str,
    units: str,
    widen: float = 0.0,
    price_step: float | None = None,
    price_ending: float | None = None,
    budget: float | None = None,
    **options: Any,
) -> Any:
    """Fit each item's demand, and find its best price and order for the next period.

    The result is a frame of the input's kind, with one row an item: the item columns, `model`,
    `elasticity`, the figures of a `Solution`, `status` and `note`. An item whose price cannot be
    optimised keeps its last price, under the model "constant", and its note says why. A Dask
    frame is shuffled by item and gives a lazy Dask frame.

    Parameters
    ----------
    data, item, price, units
        As for `fit`.
    widen
        Prices stay within those observed, stretched by this share at each end. `price_min` and
        `price_max` replace the ends.
    price_step, price_ending
        Allow only the prices ending + n·step. An ending alone has a step of 1.
    budget
        One purchasing budget for all items.
    **options
        The other keywords of `fit`, of which `cost` or `cost_ratio` is required, and those of
        `Newsvendor`. A numeric one may name a column, whose last value for each item is used.
        `aversion` is short for ``risk=MeanVariance(aversion)``.
    """
    pricing = Pricing(widen, price_step, price_ending, budget)
    options.update(item=item, price=price, units=units)
    if is_dask(data):
        return plan_partitions(data, options, pricing)
    result = Planner(prepare(data, train_share=1.0, **options), pricing)
    if failed := np.count_nonzero(result.results.status > Status.AT_BOUND):
        message = f"{failed} of {len(result.fit)} items have no plan; see their status and note"
        warnings.warn(message, SolveWarning, stacklevel=2)
    return result.frame()
