"""Fit demand models to a sales history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Floats
from .cleaning.history import History
from .learning import (
    Assignment,
    Priors,
    classic_fits,
    classic_models,
    counted,
    known_samples,
    learn_across,
    planning_task,
    pooled_models,
    priors_of,
)
from .models.arikan.fits import CLASSIC, Fits
from .models.arikan.general import GeneralFit
from .models.arikan.regression import Regression
from .models.interface import Task
from .models.pooled.forecast import Pooled, PooledFit
from .request import ModelName, Request, request_of
from .rows import Integers
from .shards import Shards, joined, with_lines

if TYPE_CHECKING:
    from collections.abc import Callable

T = TypeVar("T")
_FORMAT = 2  # of pickles. In format 1 a PooledFit has no chance, and its default holds.
_STORED = (
    *("items", "periods", "left_out", "model", "trend", "_asked", "_elasticities"),
    *("pooled", "count", "additive", "multiplicative", "general"),
)


def _on_first_use(method: Callable[[Fit], T]) -> cached_property[T]:
    @wraps(method)
    def quietly(fit: Fit) -> T:
        with np.errstate(all="ignore"):
            return method(fit)

    return cached_property(quietly)


class Fit:
    """The demand models of every item, in the order of `items`. Each is fitted on first use.

    Each model's `demand` goes straight into `Newsvendor`. A pickle holds them all, and no sales.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> fitted = nv.fit(sales, **columns, covariates="promotion")
    >>> fitted.items["product"][0], fitted.model[0].item(), fitted.elasticity[0].round(1).item()
    ('rye loaf', 'pooled', -2.6)
    """

    #: The item columns, one row an item in order of first appearance.
    items: Any
    #: The periods of each item that were used, and its rows that could not be.
    periods: Integers
    left_out: Integers
    #: Whether each item's model may have a trend.
    trend: NDArray[np.bool_]

    def __init__(self, history: History, request: Request, priors: Priors | None = None) -> None:
        self._history, self._request, self._priors, self._asked = (
            history,
            request,
            priors,
            request.model,
        )
        self._task: Task = planning_task(history, request)
        self.items, self.periods = history.items.keys.to_native(), history.rows.counts
        self.left_out, self.trend = (
            history.log.left_out,
            np.full(len(history), request.settings.trend),
        )

    @_on_first_use
    def _classic(self) -> Fits:
        return classic_fits(self._task, self._history)

    @_on_first_use
    def _pooled(self) -> Assignment:
        history = self._history
        priors = self._priors or priors_of(
            known_samples(history, self._asked), history.layout, self._request
        )
        return pooled_models(self._task, priors, self._asked)

    def _forecast(self, place: int) -> PooledFit:
        model = self._pooled.models[place]
        assert isinstance(model, Pooled)
        return model.at(slice(None), self._task.price)

    @_on_first_use
    def pooled(self) -> PooledFit:
        """Log units, with slopes that are pooled across items and a level that moves."""
        return self._forecast(0)

    @_on_first_use
    def count(self) -> PooledFit:
        """The same for the mean of a count, for slow movers."""
        return self._forecast(1)

    @_on_first_use
    def additive(self) -> Regression:
        """Units on price, with normal noise."""
        return self._classic.additive

    @_on_first_use
    def multiplicative(self) -> Regression:
        """Log units on log price, with lognormal noise."""
        return self._classic.multiplicative

    @_on_first_use
    def general(self) -> GeneralFit:
        """A mean for each price level, with gamma noise."""
        return self._classic.general

    @_on_first_use
    def model(self) -> NDArray[np.str_]:
        """The name of each item's model."""
        if self._asked != "auto":
            return np.full(len(self), self._asked)
        return np.where(counted(self._task.past, "auto"), "count", "pooled")

    @_on_first_use
    def _elasticities(self) -> Floats:
        asked = self._asked
        assigned = classic_models(self._classic, asked) if asked in CLASSIC else self._pooled
        return assigned.elasticities(self._task.price).T

    @property
    def elasticity(self) -> Floats:
        """The elasticity of mean demand under each item's model, at its current price."""
        return self._elasticities[:, 0]

    @property
    def elasticity_low(self) -> Floats:
        """The lower end of its 90% interval."""
        return self._elasticities[:, 0] - self._elasticities[:, 1]

    @property
    def elasticity_high(self) -> Floats:
        """The upper end."""
        return self._elasticities[:, 0] + self._elasticities[:, 1]

    def __getstate__(self) -> dict[str, Any]:
        return {"_format": _FORMAT} | {name: getattr(self, name) for name in _STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["_format"] > _FORMAT:
            raise ValueError("this fit was stored by a newer nvfast")
        vars(self).update(state)

    def __len__(self) -> int:
        return len(self.periods)

    def __repr__(self) -> str:
        return f"Fit({len(self)} items, {self.periods.sum()} periods, model={self._asked!r})"


def _state(history: History, request: Request, priors: Priors) -> dict[str, Any]:
    state = Fit(history, request, priors).__getstate__()
    return state | {
        "items": with_lines(state["items"].reset_index(drop=True), history.items),
        "lines": history.items.first_lines,
    }


def _gathered(states: list[dict[str, Any]]) -> Fit:
    """One fit from those of the shards."""
    states = [state for state in states if len(state["lines"])] or states[:1]
    order = np.argsort(np.concatenate([state.pop("lines") for state in states]))

    def join(parts: list[Any]) -> Any:
        if is_dataclass(first := parts[0]):
            return replace(
                parts[0],
                **{f.name: join([getattr(p, f.name) for p in parts]) for f in fields(first)},
            )
        return np.concatenate(parts)[order] if isinstance(first, np.ndarray) else first

    fit = Fit.__new__(Fit)
    fit.__setstate__({name: join([state[name] for state in states]) for name in states[0]})
    fit.items = joined([state["items"] for state in states])
    return fit


def fit(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str | None,
    revenue: str | None = None,
    date: str | None = None,
    covariates: str | Sequence[str] = (),
    stock: str | None = None,
    rivals: str | Sequence[str] | None = None,
    model: ModelName = "auto",
    cost: float | str | None = None,
    cost_ratio: float | None = None,
    trend: bool = True,
    seasonality: bool = True,
    select: bool = True,
    two_stage: bool = False,
    at: Mapping[str, Any] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    period: Literal["day", "week", "month"] | None = None,
    missing: Literal["auto", "zero", "skip"] = "auto",
    outliers: Literal["auto", "keep"] = "auto",
    price_list: Any = None,
    start: Any = None,
    workers: int | None = None,
) -> Fit:
    """Fit demand to every item of a sales history.

    A regression on past prices is not an experiment: if prices moved with demand, it is biased.

    Parameters
    ----------
    data
        A pandas, Polars, PyArrow or Dask frame, with a row for each item and period, or each sale.
    item, price, units
        Column names. `item` may be several, or None for a single series. `units` is None where
        each row is one unit.
    revenue
        A column to use in place of `price`, which is then None.
    date
        A column of dates, which gives the order and the seasons, or of period numbers. Without
        it, rows are taken to be periods in time order.
    covariates
        Columns of numbers or words that move demand, such as a promotion flag.
    stock
        What was on hand. A period with units ≥ stock sold out, and is fitted as censored.
    rivals
        Items that agree on all of these columns compete, such as a store and a category.
    model
        "auto" is "count" for slow movers, and "pooled" for the rest.
    cost, cost_ratio
        They have no effect on the fit.
    trend, seasonality
        Whether the models may have these.
    select, two_stage
        For the additive, multiplicative and general models: drop controls that are insignificant
        at 5%; and remove the controls before fitting price, which biases the slope when
        promotions coincide with price cuts.
    at
        Values of covariates in the period being planned.
    date_order
        Settles text dates such as 03/04/2024.
    period
        Sum the rows to this. The default is the data's own step.
    missing
        A period without a row had no sale. "auto" judges whether the item was on sale then, and
        "zero" takes it that it was. "skip" treats such a period as unknown.
    outliers
        "keep" sets no price or quantity aside.
    price_list
        A frame with each item's price, and perhaps its cost, for sales that have none. `price`
        may then be None.
    start
        A date in the period to forecast. The default is the next open one.
    workers
        The number of threads. The default is every usable core.

    Returns
    -------
    Fit
        Each item's estimates and checks, and demand objects to use in a `Newsvendor`.

    References
    ----------
    Arikan (2011), Single Period Inventory Control and Pricing, chapter 3, for the additive,
    multiplicative and general models.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> fitted = nv.fit(sales, **columns, covariates="promotion")
    >>> fitted.elasticity.round(1)
    array([-2.6, -3. , -2.3, -3. , -2.7])
    """
    options = dict(locals())
    if cost is None and cost_ratio is None:
        options["cost_ratio"] = 0.5
    del options["data"]
    shards = Shards(data, request_of(**options))
    if not shards.is_lazy:
        found: Fit = shards.call(Fit, shards.histories[0], shards.request)
        return found
    priors = learn_across(shards, shards.map(known_samples, shards.histories, model))
    return _gathered(shards.compute(shards.map(_state, shards.histories, shards.request, priors)))
