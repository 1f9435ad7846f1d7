"""From fitted models to a price and an order for each item."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .._model.budget import Budget, share_budget
from .._model.ladders import stepped
from .._parts.tree import take
from .._runtime.call import Terms
from ..curves import Linear
from ..demand import Additive, Multiplicative
from ..noise import Normal
from ..problem import Newsvendor
from ..solution import Solution
from ..status import Status
from ..tables.results import Results, add_note
from .fitting import Fit
from .forecast import ADDITIVE, GENERAL, LEAST_PERIODS, MODELS, MULTIPLICATIVE, positive_noise
from .history import Integers
from .terms import PRICE_TERMS


class Pricing(NamedTuple):
    """The options of `plan` that concern prices and money."""

    widen: float = 0.0
    price_step: float | None = None
    price_ending: float | None = None
    budget: float | None = None


class Planner:
    """Each item's model, decision and note."""

    def __init__(self, fit: Fit, pricing: Pricing) -> None:
        if not 0 <= pricing.widen < np.inf:
            raise ValueError(f"widen must be zero or more, got {pricing.widen!r}")
        self.fit, self.pricing, self.forecast = fit, pricing, fit._choice[0]
        history = self.history = self.forecast.history
        self.low, self.high = (history.reduce(f, history.price) for f in (np.minimum, np.maximum))
        self.last_price = history.last(history.price)
        self.results = Results(len(fit))
        with np.errstate(all="ignore"):
            self._assign_models()
            self._solve()
            self._add_remarks()

    def _assign_models(self) -> None:
        """Set `model`, and `held` for the items that keep their last price."""
        forecast, notes, periods = self.forecast, self.results.notes, self.forecast.periods
        self.model = self.fit._choice[1].copy()
        if (self.model == GENERAL).any():
            sparse = (self.model == GENERAL) & ~forecast.fitted(GENERAL) & (periods > 0)
            add_note(notes, sparse, "too few price levels for the general model")
            self.model[sparse | (periods == 0)] = MULTIPLICATIVE
        linear, log = self.model == ADDITIVE, forecast.multiplicative
        self.slope = np.where(linear, forecast.additive.slope, log.slope)
        fitted = self.fitted = np.where(
            linear, forecast.fitted(ADDITIVE), forecast.fitted(MULTIPLICATIVE)
        )
        sold = self.history.reduce(np.maximum, self.history.units) > 0
        reasons = {
            f"fewer than {LEAST_PERIODS} periods": periods < LEAST_PERIODS,
            "nothing was sold": ~sold,
            "too many periods sold out or sold nothing to fit demand": ~fitted,
            "the price never varied": self.low == self.high,
            "the price varied too little": np.isnan(self.slope)
            | (~linear & (abs(log.intercept) > 300)),
            "sales rise with price": self.slope > 0,
            "sales do not respond to price": self.slope == 0,
        }
        self.held = np.zeros(len(periods), bool)
        for reason, applies in reasons.items():
            add_note(
                notes, applies & ~self.held & (periods > 0), f"{reason}, so the last price is kept"
            )
            self.held |= applies
        self.slope[~fitted] = np.nan
        empty = "no usable row: each needs a positive price and units of zero or more"
        self.results.reject(periods == 0, empty)

    def _bounds(self, terms: dict[str, Any], items: Integers) -> dict[str, Any]:
        """The observed range, widened, with the user's own bounds in place of its ends."""
        widen = self.pricing.widen * (self.model[items] != GENERAL)  # it knows no other prices
        low, high = self.low[items] / (1 + widen), self.high[items] * (1 + widen)
        least, most = (np.asarray(terms.get(k, np.nan), float) for k in ("price_min", "price_max"))
        high = np.where(np.isnan(most), np.fmax(high, least), most)
        high = np.where(
            self.model[items] == GENERAL, np.fmin(high, np.fmax(self.high[items], least)), high
        )
        low = np.where(np.isnan(least), np.fmin(np.fmax(low, terms["cost"]), high), least)
        return {"price_min": low, "price_max": high}

    def _held_demand(self, model: int, items: Integers) -> Additive | Multiplicative:
        mean, std = self.forecast.moments(model, self.last_price[items], items)
        if model == ADDITIVE:
            return Additive(Linear(mean, 0), Normal(0, std))
        return Multiplicative(Linear(mean > 0, 0), positive_noise(model, mean, std))

    def _batches(self) -> Iterator[tuple[Integers, Newsvendor, Terms]]:
        """One problem for each model, for held prices or free, and with packs or without."""
        forecast, pricing = self.forecast, self.pricing
        packs = self.fit._terms.resolve(forecast.stops).get("pack_size", np.nan)
        group = 4 * self.model + 2 * self.held + np.isnan(packs)
        for key in np.unique(group[forecast.periods > 0]):
            items = np.flatnonzero((group == key) & (forecast.periods > 0))
            model, terms = key // 4, self.fit._terms.resolve(forecast.stops, items)
            if key % 2:
                terms.pop("pack_size", None)
            if self.held[items[0]]:
                terms = {name: value for name, value in terms.items() if name not in PRICE_TERMS}
                problem = Newsvendor(self._held_demand(model, items), **terms)
                yield items, problem, {"price": self.last_price[items]}
                continue
            demand = take(getattr(forecast, MODELS[model]).demand, items)
            problem = Newsvendor(demand, **(terms | self._bounds(terms, items)))
            yield items, stepped(problem, {}, pricing.price_step, pricing.price_ending), {}

    def _solve(self) -> None:
        batches, workers = list(self._batches()), self.forecast.settings.workers
        solutions: Sequence[Solution]
        if self.pricing.budget is None or not batches:
            solutions = [problem._run(given, "auto", workers) for _, problem, given in batches]
        else:
            shares = [Budget(problem, given, "auto", workers) for _, problem, given in batches]
            solutions = share_budget(shares, self.pricing.budget)
        for (items, _, _), solution in zip(batches, solutions, strict=True):
            self.results.record(items, solution)

    def _add_remarks(self) -> None:
        forecast, history, results = self.forecast, self.history, self.results
        notes, price = results.notes, results.figures["price"]
        free = ~self.held & (results.status <= Status.AT_BOUND)
        add_note(notes, free & (price == self.high), "this is the highest price observed")
        add_note(notes, free & (price == self.low), "this is the lowest price observed")
        outside = (price > self.high) | (price < self.low)
        add_note(notes, free & outside, "the price is outside the observed range")
        chance = np.where(
            self.model == ADDITIVE,
            forecast.additive.slope_pvalue,
            forecast.multiplicative.slope_pvalue,
        )
        add_note(notes, free & (chance > 0.05), "the effect of price is not significant at 5%")
        cost = self.fit._terms.resolve(forecast.stops)["cost"]
        add_note(notes, price <= cost, "the price does not cover the cost")
        strained = results.figures["negative_demand_probability"] > 0.05
        add_note(notes, strained, "the model gives negative demand a chance above 5%")
        if history.sold_out.size:
            out = history.reduce(np.logical_or, history.sold_out) > 0
            add_note(notes, out & ~self.fitted, "sold-out periods understate demand")
        if history.columns.date is not None:
            repeated = np.append(False, np.diff(history.time) == 0)[: len(history.time)]
            repeated[history.starts[history.starts < len(repeated)]] = False
            twice = history.reduce(np.logical_or, repeated) > 0
            add_note(notes, twice, "some dates occur twice; is an item column missing?")
        counts = history.left_out[history.left_out > 0]
        plural = np.where(counts == 1, " row left out", " rows left out").astype(object)
        add_note(notes, history.left_out > 0, counts.astype(str).astype(object) + plural)

    def _elasticity(self) -> Floats:
        """The elasticity of mean demand at the planned price; an arc for the general model."""
        price, elasticity = self.results.figures["price"], self.slope.copy()
        linear = self.model == ADDITIVE
        with np.errstate(all="ignore"):
            mean = self.forecast.additive.intercept + self.slope * price
            elasticity[linear] = (self.slope * price / np.where(mean > 0, mean, np.nan))[linear]
            items = np.flatnonzero((self.model == GENERAL) & ~self.held)
            if len(items):
                step = (self.high - self.low)[items] / 9
                ends = [
                    np.clip(price[items] + d, self.low[items], self.high[items])
                    for d in (-step, step)
                ]
                low, high = (self.forecast.moments(GENERAL, end, items)[0] for end in ends)
                elasticity[items] = np.log(high / low) / np.log(ends[1] / ends[0])
        return elasticity

    def columns(self) -> dict[str, Any]:
        """Every column of the plan but the item's own."""
        names = np.where(self.held, "constant", np.array(MODELS)[self.model])
        names = np.where(self.forecast.periods > 0, names, "none")
        return {"model": names, "elasticity": self._elasticity(), **self.results.columns()}

    def frame(self) -> Any:
        return self.history.frame.with_keys(self.history.keys, self.columns())
