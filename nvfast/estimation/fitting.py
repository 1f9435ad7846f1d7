"""Fit demand models to a sales history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .choice import choose
from .forecast import MODELS, Forecast
from .general import GeneralFit
from .history import Columns, History, Integers, as_list
from .regression import Regression, Settings
from .terms import Terms

ModelName = Literal["auto", "additive", "multiplicative", "general"]


class Fit:
    """The three demand models of every item, in the order of `items`.

    Each model's `demand` goes straight into `Newsvendor`.
    """

    def __init__(self, forecast: Forecast, model: str, terms: Terms) -> None:
        self._forecast, self._asked, self._terms = forecast, model, terms

    @property
    def items(self) -> Any:
        """The item columns, one row an item in order of first appearance."""
        return self._forecast.history.keys.to_native()

    @property
    def periods(self) -> Integers:
        """The rows of each item that were used."""
        return self._forecast.periods

    @property
    def left_out(self) -> Integers:
        """The rows of each item that could not be used."""
        return self._forecast.history.left_out

    @property
    def additive(self) -> Regression:
        """Units on price, with normal noise."""
        return self._forecast.additive

    @property
    def multiplicative(self) -> Regression:
        """Log units on log price, with lognormal noise."""
        return self._forecast.multiplicative

    @property
    def general(self) -> GeneralFit:
        """A mean for each price level, with gamma noise. It is fitted on first use."""
        return self._forecast.general

    @cached_property
    def _choice(self) -> tuple[Forecast, Integers]:
        """The fits that a plan uses, and each item's model."""
        if self._asked != "auto":
            return self._forecast, np.full(len(self), MODELS.index(self._asked))
        with np.errstate(all="ignore"):
            return choose(self._forecast, self._terms)

    @property
    def trend(self) -> NDArray[np.bool_]:
        """Whether each item's plan may use a trend. Under "auto" held-out profit decides."""
        return np.broadcast_to(self._choice[0].settings.trend, len(self))

    @property
    def model(self) -> NDArray[np.str_]:
        """The name of each item's model. Under "auto" it is chosen on first use."""
        return np.array(MODELS)[self._choice[1]]

    def __len__(self) -> int:
        return len(self.periods)

    def __repr__(self) -> str:
        return f"Fit({len(self)} items, {self.periods.sum()} periods, model={self._asked!r})"


def prepare(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str,
    units: str,
    date: str | None = None,
    covariates: str | Sequence[str] = (),
    stock: str | None = None,
    model: str = "auto",
    trend: bool = True,
    seasonality: bool = True,
    select: bool = True,
    two_stage: bool = False,
    at: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    workers: int | None = None,
    train_share: float = 1.0,
    **terms: Any,
) -> Fit:
    """What `fit`, `plan` and `backtest` share."""
    if model not in ("auto", *MODELS):
        raise ValueError(f"model must be one of {['auto', *MODELS]}, got {model!r}")
    columns = Columns(as_list(item), price, units, date, as_list(covariates), stock, date_order)
    if unknown := [name for name in at or {} if name not in columns.covariates]:
        raise ValueError(f"at sets {unknown[0]!r}, which is not among the covariates")
    history = History(data, columns)
    resolved = Terms(history, terms)
    settings = Settings(bool(trend), seasonality, select, two_stage, workers)
    with np.errstate(all="ignore"):
        return Fit(
            Forecast(history, history.split(train_share), settings, at or {}), model, resolved
        )


def fit(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str,
    units: str,
    date: str | None = None,
    covariates: str | Sequence[str] = (),
    stock: str | None = None,
    model: ModelName = "auto",
    cost: float | str | None = None,
    cost_ratio: float | None = None,
    trend: bool = True,
    seasonality: bool = True,
    select: bool = True,
    two_stage: bool = False,
    at: Mapping[str, Any] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    workers: int | None = None,
) -> Fit:
    """Fit the additive, multiplicative and general models to every item of a sales history.

    A regression on past prices is not an experiment: if prices moved with demand, it is biased.
    Rows with a missing or non-positive price, or missing or negative units, are left out.

    Parameters
    ----------
    data
        A pandas, Polars or PyArrow frame with one row for each item and period. A Dask frame is
        gathered into this process.
    item, price, units
        Column names. `item` may be several, or None for a single series.
    date
        A column of dates, which gives the order and the seasons, or of period numbers. Without
        it, rows are taken to be in time order.
    covariates
        Numeric columns that move demand, such as a promotion flag.
    stock
        What was on hand. A period with units ≥ stock sold out, and is fitted as censored.
    model
        "auto" chooses by held-out profit, for which it needs a cost.
    cost, cost_ratio
        A number or column, or a share of each item's lowest price. The default is a share of 0.5.
    trend, seasonality
        Whether to offer these controls.
    select
        Drop controls that are insignificant at 5%, one at a time.
    two_stage
        Remove the controls first and fit price to the remainder. This biases the slope when
        promotions coincide with price cuts.
    at
        Values of covariates in the period being planned. The default is each item's mean.
    date_order
        Settles text dates such as 03/04/2024.
    workers
        The number of threads. The default is every usable core.
    """
    arguments = dict(locals())
    if cost is None and cost_ratio is None:
        arguments["cost_ratio"] = 0.5
    return prepare(**arguments)
