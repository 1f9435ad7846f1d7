"""Judge the models by the profit their orders would have made."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from ..problem import Newsvendor
from ..tables.results import add_note
from .cleaning.history import History
from .cuts import Cuts, Splitter, cuts_of
from .decisions.economics import PRICE_TERMS, critical_ratio, realised_profit, subset
from .learning import (
    Priors,
    Samples,
    classic_fits,
    counted,
    known_samples,
    learn_across,
    pooled_models,
)
from .models.arikan.fits import CLASSIC, LEAST_PERIODS
from .models.interface import ABSURD, Model, Task
from .request import Request, request_of
from .rows import Integers, Mask, Rows
from .shards import Shards, joined, with_lines

#: The priors are learnt afresh when these shares of the fits have been made.
EPOCHS = (0, 0.05, 0.25, 0.5, 0.75)
#: The baseline looks back on so many open periods, or so many months.
RECENT_PERIODS, RECENT_MONTHS = 28, 6
BASELINES = ("past_mean", "perfect_foresight", "recent_quantile")


def _epochs(cuts: Cuts) -> list[int]:
    """The number of the fit with which each epoch begins."""
    return [int(share * cuts.fits) for share in EPOCHS]


def _samples(splitter: Splitter, epoch: int, model: str) -> Samples:
    return known_samples(splitter.history(_epochs(splitter.cuts)[epoch]), model)


def _orders(model: Model, wanted: Mask, terms: dict[str, Any], out: Floats) -> None:
    """Store a row of orders for the wanted targets, and one of the service levels they promise."""
    task = model.task
    kinds = 2 * np.isnan(terms.get("pack_size", 0)) + (model.chance(np.arange(len(wanted))) < 1)
    for kind in np.unique(kinds[wanted]):
        targets = np.flatnonzero(wanted & (kinds == kind))
        price = task.price[targets]
        problem = Newsvendor(model.held_demand(targets, price), **subset(terms, targets))
        best = problem._run({"price": price}, "auto", task.settings.workers)
        out[:, targets] = best.quantity, best.service_level


def _recent_quantiles(
    periods: Rows, items: Integers, stops: Integers, levels: Floats, length: int
) -> Floats:
    """Of the item's latest periods before each stop, from its first sale on."""
    first = periods.reduce(np.minimum, np.where(periods.units > 0, periods.places, 2**40), 0)
    counts = (stops - first[items]).clip(0, length)
    found, back = np.zeros(len(items)), np.arange(1, length + 1)
    for part in np.array_split(np.arange(len(items)), 1 + len(items) // 50_000):
        rows = ((periods.starts[items] + stops)[part, None] - back).clip(0)
        window = np.sort(np.where(back <= counts[part, None], periods.units[rows], np.inf))
        place = (np.nan_to_num(levels[part]).clip(0, 1) * (counts[part] - 1).clip(0)).astype(int)
        found[part] = window[np.arange(len(part)), place]
    return np.where((counts > 0) & (levels > 0), found, 0)


class Scores:
    """Each item's totals over the periods that have been scored so far."""

    def __init__(self, splitter: Splitter, request: Request) -> None:
        self.splitter, self.request, size = splitter, request, len(splitter.periods)
        asked = request.model
        self.models = [*CLASSIC, asked] if asked == "auto" else [asked]
        names = ("periods", "promised", "realised", *self.models, *BASELINES)
        self.totals = {name: np.zeros(size) for name in names}
        self.largest_order = {name: np.zeros(size) for name in self.models}
        self.short, self.sparse, self.counted = np.zeros((3, size), bool)
        #: As of the first fit that knew the item, so that `cost_ratio` gives it one cost.
        self.lowest_price = np.full(size, np.nan)

    def _place_orders(
        self, history: History, task: Task, terms: dict[str, Any], priors: Priors | None
    ) -> dict[str, Floats]:
        past, asked = task.past, self.request.model
        known, stopped = (past.counts > 0)[task.items], history.stopped[task.items]
        orders = {name: np.full((2, len(known)), np.nan) for name in self.models}
        if classic := [name for name in self.models if name in CLASSIC]:
            fits = classic_fits(task, history)
            self.short |= (past.counts < LEAST_PERIODS) & (past.counts > 0)
            self.sparse |= ~fits.general.available if "general" in classic else False
            for name in classic:
                _orders(CLASSIC[name](fits), known, terms, orders[name])
                orders[name][:, stopped] = [[0], [1]]
        if priors is not None:
            models, which = pooled_models(task, priors, asked)
            for place, model in enumerate(models):
                _orders(model, known & (which[task.items] == place), terms, orders[asked])
        return orders

    def add(self, number: int, priors: Priors | None) -> None:
        """Score the periods from one cut to the next."""
        splitter, history = self.splitter, self.splitter.history(number)
        (past, later), rolling = history.with_rivals, splitter.cuts.rolling
        task = Task(past, later, False, self.request.settings, history.occurrence, rolling)
        is_new = np.isnan(self.lowest_price)
        self.lowest_price[is_new] = task.price_range[0][is_new]
        self.counted[is_new] = counted(past, self.request.model)[is_new]
        terms = self.request.economics.resolve(
            history.periods, self.lowest_price, later.item, later.terms
        )
        orders = self._place_orders(history, task, terms, priors)
        demand, owned = later.units, terms.get("on_hand", 0)

        def profit(order: Any) -> Floats:
            return realised_profit(later.price, order, demand, terms)

        stops = later.spread(splitter.first_held_out(number)) + rolling * later.places
        length = RECENT_MONTHS if history.clock.monthly else RECENT_PERIODS
        recent = _recent_quantiles(
            splitter.periods, later.item, stops, critical_ratio(later.price, terms), length
        )
        quantity, promise = orders[self.request.model]
        figures = {
            "periods": np.ones(len(demand)),
            "promised": promise,
            "realised": 1.0 * (demand <= quantity + owned),
            **{name: profit(order[0]) for name, order in orders.items()},
            "past_mean": profit(np.maximum(later.spread(past.mean(past.units)) - owned, 0)),
            "recent_quantile": profit(np.maximum(recent - owned, 0)),
            "perfect_foresight": np.maximum(profit(np.maximum(demand - owned, 0)), profit(0)),
        }
        for name, values in figures.items():
            self.totals[name] += np.where(past.counts > 0, later.reduce(np.add, values, 0), 0)
        for name, order in orders.items():
            most = later.reduce(np.fmax, order[0])
            self.largest_order[name] = np.fmax(self.largest_order[name], most)

    def _notes(self, scored: Mask) -> Any:
        periods, notes = self.splitter.periods, np.full(len(scored), "", object)
        add_note(notes, ~scored, "no usable rows on both sides of the cut")
        text = f"fewer than {LEAST_PERIODS} periods to fit, so a regression gives way to past sales"
        add_note(notes, scored & self.short, text)
        text = "too few price levels for general, which uses multiplicative"
        add_note(notes, scored & ~self.short & self.sparse, text)
        unsolved = scored & np.isnan([self.totals[name] for name in self.models]).any(0)
        add_note(notes, unsolved, "the economics are invalid or the constraints cannot be met")
        largest = periods.reduce(np.maximum, periods.units)
        for name, order in self.largest_order.items():
            absurd = (order > ABSURD * largest + 1) & (largest > 0)
            add_note(notes, absurd, f"{name} ordered over {ABSURD} times the largest sale")
        return notes

    def columns(self) -> dict[str, Any]:
        periods, asked = self.totals["periods"], self.request.model
        totals = {name: np.where(periods, values, np.nan) for name, values in self.totals.items()}
        names = np.where(self.counted, "count", "pooled")
        return {
            "model": names if asked == "auto" else np.full(len(periods), asked),
            "periods": periods.astype(np.int64),
            **{name: totals[name] for name in (*self.models, "past_mean", "perfect_foresight")},
            "note": self._notes(periods > 0),
            "promised_service_level": totals["promised"] / periods,
            "realised_service_level": totals["realised"] / periods,
            "recent_quantile": totals["recent_quantile"],
        }


def _score(splitter: Splitter, request: Request, *priors: Priors) -> Any:
    scores, epochs = Scores(splitter, request), _epochs(splitter.cuts)[: len(priors)]
    for number in range(splitter.cuts.fits):
        scores.add(number, priors[np.searchsorted(epochs, number, "right") - 1] if priors else None)
    return splitter.items.frame.with_keys(splitter.items.keys, scores.columns())


def backtest(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str | None,
    train_share: float = 0.75,
    rolling: bool = False,
    **options: Any,
) -> Any:
    """Fit the first part of the history, and order for the rest at the prices really charged.

    The result is a frame of the input's kind (pandas, for Dask), with one row an item: the item
    columns, `model`, `periods`, a column of realised profit for each model, for `past_mean`
    (ordering the mean of past sales) and for `perfect_foresight`, `note`, the model's
    `promised_service_level` and `realised_service_level`, and the profit of `recent_quantile`
    (ordering the critical quantile of the last 28 open periods, or 6 months).

    Every open period after the cut is scored, whether or not the item sold in it.

    It tests the orders, not the prices: what another price would have sold is unknown. Recorded
    sales stand for demand, so sold-out periods understate the profit of larger orders.

    Parameters
    ----------
    data, item, price, units
        As for `fit`.
    train_share
        The share of the file's periods that is fitted first; without dates, of each item's rows.
        `cost_ratio` sees only these.
    rolling
        Order for each period knowing every earlier one, as a shop does. The levels follow each
        period, and the whole fit is made afresh up to 26 times.
    **options
        As for `plan`. "auto" is reported beside the three regressions, and any other `model`
        alone. Limits on the price have no effect, and covariates take their recorded values.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> result = nv.backtest(sales, **columns, covariates="promotion", cost="cost")
    >>> round(result["auto"].sum() / result["perfect_foresight"].sum(), 2)
    0.9
    """
    request = backtest_request(item=item, price=price, units=units, **options)
    return run_backtest(data, request, train_share, rolling)[0]


def backtest_request(**options: Any) -> Request:
    if options.pop("budget", None) is not None:
        raise ValueError("a budget is for one period, so it does not apply to a backtest")
    if options.pop("start", None) is not None or options.pop("horizon", 1) != 1:
        raise ValueError("a backtest orders for each period, so it takes no start or horizon")
    for name in (*PRICE_TERMS, "widen", "price_step", "price_ending", "max_change"):
        options.pop(name, None)
    return request_of(**options)


def run_backtest(
    data: Any, request: Request, train_share: float, rolling: bool
) -> tuple[Any, Sequence[Splitter]]:
    """The scores, and each shard's Splitter."""
    if not 0 < train_share < 1:
        raise ValueError(f"train_share must be between 0 and 1, got {train_share!r}")
    shards, model = Shards(data, request), request.model
    reading = shards.request.reading
    cuts = shards.call(cuts_of, shards.layout, reading, train_share, rolling)
    splitters = shards.map(Splitter, shards.items, shards.layout, reading, cuts)
    epochs = 0 if model in CLASSIC else len(EPOCHS) if rolling else 1
    priors = [
        learn_across(shards, shards.map(_samples, splitters, epoch, model))
        for epoch in range(epochs)
    ]
    frames = shards.map(_score, splitters, shards.request, *priors)
    if not shards.is_lazy:
        return frames[0], splitters
    marked = [shards.call(with_lines, *pair) for pair in zip(frames, shards.items, strict=True)]
    return joined(shards.compute(marked)), splitters
