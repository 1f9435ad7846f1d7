"""Judge the models by the profit their orders would have made."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from ..problem import Newsvendor
from ..tables.results import add_note
from .classic import CLASSIC, LEAST_PERIODS
from .economics import PRICE_TERMS, realised_profit, subset
from .history import History
from .history.reading import NO_TIME
from .history.rows import Integers, Mask
from .learning import (
    Priors,
    Samples,
    classic_fits,
    counted,
    learn_across,
    pooled_models,
    samples_of,
)
from .model import ABSURD, Model, Task
from .request import Request, request_of
from .shards import Shards, joined, with_lines

#: The priors are learnt afresh when these shares of the forecasts have been made.
EPOCHS = (0, 0.05, 0.25, 0.5, 0.75)


def _origins(history: History, rolling: bool) -> Any:
    """For each held-out row, the time before which all is known."""
    later = history.with_rivals[1]
    return history.clock.index(later.time if rolling else later.spread(history.cutoff))


def _tally(history: History, rolling: bool) -> tuple[Integers, Any]:
    past, later = history.with_rivals
    return np.unique(_origins(history, rolling)[later.spread(past.counts > 0)], return_counts=True)


def _added(tallies: Sequence[tuple[Integers, Any]]) -> tuple[Integers, Any]:
    origins, codes = np.unique(np.concatenate([t[0] for t in tallies]), return_inverse=True)
    return origins, np.bincount(codes, np.concatenate([t[1] for t in tallies]))


def _epochs(tally: tuple[Integers, Any]) -> Integers:
    """When each epoch begins. One that would repeat the last one never does."""
    origins, counts = tally
    places = np.searchsorted(np.cumsum(counts), np.multiply(EPOCHS, counts.sum()))
    begins = np.unique(origins[places] if len(origins) else origins)
    return np.append(begins, [NO_TIME] * (len(EPOCHS) - len(begins))).astype(np.int64)


def _samples_before(
    history: History, epochs: Integers, epoch: int, model: str, rolling: bool
) -> Samples:
    """One item's past may be another's future, so a prior sees only the time before its epoch."""
    past, later = history.with_rivals
    rows = past.followed_by(later) if rolling else past
    return samples_of(
        rows.where((history.clock.index(rows.time) < epochs[epoch]) & (epochs[epoch] < NO_TIME)),
        model,
    )


def _tasks(history: History, request: Request, rolling: bool) -> Iterator[tuple[Task, Integers]]:
    """The forecasts to make, each with the numbers of its held-out rows."""
    past, later = history.with_rivals
    if not rolling:
        yield Task(past, later, False, request.settings), np.arange(len(later.time))
        return
    rows = past.followed_by(later)
    for step in range(later.counts.max(initial=0)):
        left = later.counts > step
        known, following = (
            rows.between(0, (past.counts + step) * left),
            later.between(step, step + 1),
        )
        yield Task(known, following, False, request.settings), later.starts[left] + step


class Orders:
    """What one model orders in each held-out row, and the service level that it promises."""

    def __init__(self, terms: dict[str, Any], size: int) -> None:
        self.terms = terms
        self.quantity, self.promise = np.full((2, size), np.nan)

    def place(self, model: Model, wanted: Mask, rows: Integers) -> None:
        """Order for the wanted targets of a model, which stand for those rows."""
        task = model.task
        unpacked = np.broadcast_to(np.isnan(self.terms.get("pack_size", 0)), len(self.quantity))[
            rows
        ]
        for kind in (False, True):
            targets = np.flatnonzero(
                wanted & (unpacked == kind) & (task.past.counts > 0)[task.items]
            )
            if len(targets):
                price, own = task.price[targets], rows[targets]
                problem = Newsvendor(model.held_demand(targets, price), **subset(self.terms, own))
                best = problem._run({"price": price}, "auto", task.settings.workers)
                self.quantity[own], self.promise[own] = best.quantity, best.service_level


def _score(
    history: History, request: Request, rolling: bool, epochs: Integers, *priors: Priors
) -> Any:
    (past, later), asked = history.with_rivals, request.model
    size, demand = len(later.time), later.units
    terms = request.economics.resolve(past, later.item, later.terms)
    orders = {
        name: Orders(terms, size) for name in ([*CLASSIC, asked] if asked == "auto" else [asked])
    }
    epoch = np.searchsorted(epochs, _origins(history, rolling), "right") - 1
    past_mean, sparse = np.zeros(size), np.zeros(len(past), bool)
    for task, rows in _tasks(history, request, rolling):
        everything = np.ones(len(rows), bool)
        past_mean[rows] = task.past.mean(task.past.units)[task.items]
        if classic := [name for name in orders if name in CLASSIC]:
            fits = classic_fits(task, history)
            for name in classic:
                orders[name].place(CLASSIC[name](fits), everything, rows)
            sparse |= (
                ~fits.general.available & (task.later.counts > 0) if "general" in classic else False
            )
        for number in np.unique(epoch[rows]) if asked not in CLASSIC else ():
            due = epoch[rows] == number
            models, which = pooled_models(task, priors[number], asked, task.later.count(due) > 0)
            for place, model in enumerate(models):
                orders[asked].place(model, due & (which[task.items] == place), rows)

    periods = later.counts * (past.counts > 0)

    def total(values: Any) -> Floats:
        return np.where(periods, later.reduce(np.add, values), np.nan)

    def profit(order: Any) -> Floats:
        return realised_profit(later.price, order, demand, terms)

    owned = terms.get("on_hand", 0)
    profits = {name: total(profit(own.quantity)) for name, own in orders.items()}
    profits["past_mean"] = total(profit(np.maximum(past_mean - owned, 0)))
    profits["perfect_foresight"] = total(
        np.maximum(profit(np.maximum(demand - owned, 0)), profit(0))
    )

    notes = np.full(len(past), "", object)
    add_note(notes, periods == 0, "too few usable rows to hold any out")
    short = (periods > 0) & (past.counts < LEAST_PERIODS) & any(name in CLASSIC for name in orders)
    add_note(
        notes,
        short,
        f"fewer than {LEAST_PERIODS} periods to fit, so a regression gives way to past sales",
    )
    add_note(
        notes,
        (periods > 0) & ~short & sparse,
        "too few price levels for general, which uses multiplicative",
    )
    unsolved = (periods > 0) & np.isnan([profits[name] for name in orders]).any(0)
    add_note(notes, unsolved, "the economics are invalid or the constraints cannot be met")
    largest = np.fmax(past.reduce(np.maximum, past.units), later.reduce(np.maximum, demand))
    for name, own in orders.items():
        absurd = later.reduce(np.fmax, own.quantity) > ABSURD * largest + 1
        add_note(
            notes, absurd & (largest > 0), f"{name} ordered over {ABSURD} times the largest sale"
        )
    names = (
        np.where(counted(past, asked), "count", "pooled")
        if asked == "auto"
        else np.full(len(past), asked)
    )
    served = {
        "promised_service_level": total(orders[asked].promise) / periods,
        "realised_service_level": total(1.0 * (demand <= orders[asked].quantity + owned)) / periods,
    }
    columns = {"model": names, "periods": periods, **profits, "note": notes, **served}
    return history.frame.with_keys(history.keys, columns)


def backtest(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str,
    train_share: float = 0.75,
    rolling: bool = False,
    **options: Any,
) -> Any:
    """Fit the first part of each series, and order for the rest at the prices really charged.

    The result is a frame of the input's kind (pandas, for Dask), with one row an item: the item
    columns, `model`, `periods`, a column of realised profit for each model, for `past_mean`
    (ordering the mean of past sales) and for `perfect_foresight`, `note`, and the model's
    `promised_service_level` and `realised_service_level`.

    It tests the orders, not the prices: what another price would have sold is unknown. Recorded
    sales stand for demand, so sold-out periods understate the profit of larger orders.

    Parameters
    ----------
    data, item, price, units
        As for `fit`.
    train_share
        The share of each item's periods that is fitted first. `cost_ratio` sees only these.
    rolling
        Fit again before each period, knowing every earlier one, as a shop does.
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
    return run_backtest(
        data,
        backtest_request(item=item, price=price, units=units, train_share=train_share, **options),
        rolling,
    )[0]


def backtest_request(**options: Any) -> Request:
    if not 0 < options["train_share"] < 1:
        raise ValueError(f"train_share must be between 0 and 1, got {options['train_share']!r}")
    if options.pop("budget", None) is not None:
        raise ValueError("a budget is for one period, so it does not apply to a backtest")
    if options.pop("start", None) is not None or options.pop("horizon", 1) != 1:
        raise ValueError("a backtest orders for each period, so it takes no start or horizon")
    for name in (*PRICE_TERMS, "widen", "price_step", "price_ending", "max_change"):
        options.pop(name, None)
    return request_of(**options)


def run_backtest(data: Any, request: Request, rolling: bool) -> tuple[Any, Shards]:
    shards = Shards(data, request)
    histories, model = shards.histories, request.model
    epochs = shards.call(_epochs, shards.reduce(_added, shards.map(_tally, histories, rolling)))
    priors = [
        learn_across(shards, shards.map(_samples_before, histories, epochs, epoch, model, rolling))
        for epoch in range(0 if model in CLASSIC else len(EPOCHS))
    ]
    frames = shards.map(_score, histories, shards.request, rolling, epochs, *priors)
    if not shards.is_lazy:
        return frames[0], shards
    marked = [shards.call(with_lines, *pair) for pair in zip(frames, histories, strict=True)]
    return joined(shards.compute(marked)), shards
