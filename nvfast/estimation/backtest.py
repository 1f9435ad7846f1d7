"""Judge the models by the profit their orders would have made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from .._adapters.arrays import Floats
from .._model.carryover import carried
from .._runtime.call import Terms
from ..noise import Gamma
from ..problem import Newsvendor
from ..risk import Risk
from ..tables.results import add_note
from .cleaning.history import History
from .cuts import Cuts, Splitter, cuts_of
from .decisions.economics import (
    PRICE_TERMS,
    carryover_of,
    critical_ratio,
    of_targets,
    realised_profit,
    subset,
)
from .learning import (
    Assignment,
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
from .request import ModelName, Request, Term, request_of
from .rows import Integers, Mask, Rows, spans
from .shards import Shards, joined, with_lines
from .stock import Stock

#: The priors are learnt afresh when these shares of the fits have been made.
EPOCHS = (0, 0.05, 0.25, 0.5, 0.75)
#: The baseline looks back on so many open periods, or so many months.
RECENT_PERIODS, RECENT_MONTHS = 28, 6
BASELINES = ("past_mean", "perfect_foresight", "recent_quantile")
#: Models, where an item at the place -1 gets no order; or the level to top up to in each later row.
Policy = Assignment | Floats


def _epochs(cuts: Cuts) -> list[int]:
    """The number of the fit with which each epoch begins."""
    return [int(share * cuts.fits) for share in EPOCHS]


def _samples(splitter: Splitter, epoch: int, model: str) -> Samples:
    return known_samples(splitter.history(_epochs(splitter.cuts)[epoch]), model)


def _orders(model: Model, targets: Integers, terms: dict[str, Any]) -> Floats:
    """A row of orders for some targets, which have these terms, and one of the service promised."""
    task, found = model.task, np.empty((2, len(targets)))
    kinds = 2 * np.isnan(terms.get("pack_size", 0)) + (model.chance(targets) < 1)
    for kind in np.unique(kinds):
        own, workers = np.flatnonzero(kinds == kind), task.settings.workers
        given: Terms = {"price": task.price[targets[own]]}
        problem = Newsvendor(
            model.held_demand(targets[own], task.price[targets[own]]), **subset(terms, own)
        )
        best = carried(problem, carryover_of(terms, own), given, workers)._run(
            given, "auto", workers
        )
        found[:, own] = best.quantity, best.service_level
    return found


def _plain_ratios(task: Task, terms: dict[str, Any]) -> Floats:
    """The critical ratios. Goods that keep take their salvage value from plain past sales."""
    past, later = task.past, task.later
    if (carryover := carryover_of(terms, slice(None))) is not None:
        mean = past.mean(past.units)
        std = np.sqrt(past.mean((past.units - past.spread(mean)) ** 2))
        economics = {"cost": terms["cost"], "salvage": terms.get("salvage", 0)}
        problem = Newsvendor(Gamma(later.spread(mean), later.spread(std)), **economics)
        problem = carried(problem, carryover, {"price": later.price}, task.settings.workers)
        terms = terms | {"salvage": problem.salvage}
    return critical_ratio(later.price, terms)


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
        names = ("periods", "promised", "realised", "waste", "lost_sales", *self.models, *BASELINES)
        self.totals = {name: np.zeros(size) for name in names}
        self.largest_order = {name: np.zeros(size) for name in self.models}
        self.short, self.sparse, self.counted = np.zeros((3, size), bool)
        #: As of the first fit that knew the item, so that `cost_ratio` gives it one cost.
        self.lowest_price = np.full(size, np.nan)
        held_out = int((splitter.periods.counts - splitter.first_held_out(0)).max(initial=0))
        keeping = (*self.models, *BASELINES) * request.economics.keeps
        self.stocks = {name: Stock(size, held_out) for name in keeping}

    def _policies(self, history: History, task: Task, priors: Priors | None) -> dict[str, Policy]:
        past, asked = task.past, self.request.model
        policies: dict[str, Policy] = {}
        if classic := [name for name in self.models if name in CLASSIC]:
            fits = classic_fits(task, history)
            self.short |= (past.counts < LEAST_PERIODS) & (past.counts > 0)
            self.sparse |= ~fits.general.available if "general" in classic else False
            which = np.where(history.stopped, -1, 0)
            policies = {name: Assignment([CLASSIC[name](fits)], which) for name in classic}
        if priors is not None:
            policies[asked] = pooled_models(task, priors, asked)
        return policies

    def _trade(
        self, name: str, policy: Policy, later: Rows, targets: Integers, terms: dict[str, Any]
    ) -> None:
        """Order for some later rows, which have these terms, and meet their demand."""
        items, price, demand = later.item[targets], later.price[targets], later.units[targets]
        stock = self.stocks.get(name)
        owned = stock.on_hand(items, terms) if stock else terms.get("on_hand", 0)
        order, promise = np.zeros(len(items)), np.ones(len(items))
        if isinstance(policy, Assignment):
            held = terms | {"on_hand": owned} if stock else terms
            for place, model in enumerate(policy.models):
                own = policy.which[items] == place
                order[own], promise[own] = _orders(model, targets[own], of_targets(held, own))
            np.fmax.at(self.largest_order[name], items, order)
        else:
            order = np.maximum(policy[targets] - owned, 0)
        if name == "perfect_foresight":  # it leaves a sale that does not pay
            at_hand = terms | {"on_hand": owned}
            profits = (realised_profit(price, q, demand, at_hand) for q in (order, 0))
            order = order * np.greater(*profits)
        figures: dict[str, Any] = {}
        if stock:
            profit, figures["waste"], figures["lost_sales"] = stock.trade(
                items, price, order, demand, terms
            )
        else:
            profit = realised_profit(price, order, demand, terms)
        figures |= {"periods": np.ones(len(items)), "promised": promise}
        figures |= {"realised": 1.0 * (demand <= order + owned)}
        for key, values in (
            (figures if name == self.request.model else {}) | {name: profit}
        ).items():
            self.totals[key] += np.bincount(items, values, len(later))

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
        stops = later.spread(splitter.first_held_out(number)) + rolling * later.places
        length = RECENT_MONTHS if history.clock.monthly else RECENT_PERIODS
        ratios = _plain_ratios(task, terms)
        policies = self._policies(history, task, priors) | {
            "past_mean": later.spread(past.mean(past.units)),
            "recent_quantile": _recent_quantiles(
                splitter.periods, later.item, stops, ratios, length
            ),
            "perfect_foresight": later.units,
        }
        counts = later.counts * (past.counts > 0)
        rounds = [spans(later.starts, counts)]
        if self.stocks:  # an order depends on what the period before it left
            rounds = [
                later.starts[counts > place] + place for place in range(counts.max(initial=0))
            ]
        for targets in rounds:
            own = of_targets(terms, targets)
            for name, policy in policies.items():
                self._trade(name, policy, later, targets, own)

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
            **{name: totals[name] for name in ("waste", "lost_sales") if self.stocks},
        }


def _score(splitter: Splitter, request: Request, *priors: Priors) -> Any:
    scores, epochs = Scores(splitter, request), _epochs(splitter.cuts)[: len(priors)]
    for number in range(splitter.cuts.fits):
        scores.add(number, priors[np.searchsorted(epochs, number, "right") - 1] if priors else None)
    return splitter.items.frame.with_keys(splitter.items.keys, scores.columns())


_OWN_ARGUMENTS = ("data", "train_share", "rolling", "options")


def backtest(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str | None,
    train_share: float = 0.75,
    rolling: bool = False,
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
    workers: int | None = None,
    salvage: Term = None,
    shortage_penalty: Term = None,
    backorder_fraction: Term = None,
    backorder_premium: Term = None,
    pack_size: Term = None,
    quantity_min: Term = None,
    quantity_max: Term = None,
    min_service_level: Term = None,
    min_fill_rate: Term = None,
    max_profit_std: Term = None,
    on_hand: Term = None,
    min_order: Term = None,
    order_cost: Term = None,
    shelf_life: Term = None,
    holding_cost: Term = None,
    freshest_first: Term = None,
    aversion: Term = None,
    risk: Risk | None = None,
    **options: Any,
) -> Any:
    """Fit the first part of the history, and order for the rest at the prices really charged.

    The result is a frame of the input's kind (pandas, for Dask), with one row an item: the item
    columns, `model`, `periods`, a column of realised profit for each model, for `past_mean`
    (ordering the mean of past sales) and for `perfect_foresight`, `note`, the model's
    `promised_service_level` and `realised_service_level`, and the profit of `recent_quantile`
    (ordering the critical quantile of the last 28 open periods, or 6 months).

    Every open period after the cut is scored, whether or not the item sold in it. With a
    `shelf_life`, each model carries its own stock from period to period, and `on_hand` is only the
    opening stock. The result then ends with the model's `waste` and `lost_sales`, in units.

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
        `plan`'s limits on the price, which have no effect here.

    Returns
    -------
    frame
        One row an item, with what each model's orders would have earned.

    Notes
    -----
    The other keywords are as for `plan`. "auto" is reported beside the three regressions, and any
    other `model` alone. Covariates take their recorded values.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> result = nv.backtest(sales, **columns, covariates="promotion", cost="cost")
    >>> round(result["auto"].sum() / result["perfect_foresight"].sum(), 2)
    0.9
    """
    named = {name: value for name, value in locals().items() if name not in _OWN_ARGUMENTS}
    request = backtest_request(**named, **options)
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
