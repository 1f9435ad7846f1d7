"""From fitted models to a price and an order for each item."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.codes import Cause
from ..._model.batches import Batch, solve_batches
from ..._model.ladders import stepped
from ..._runtime.call import Terms
from ...curves import Linear
from ...demand import Additive
from ...noise import Normal
from ...problem import Newsvendor
from ...status import Status
from ...tables.results import Results
from ..cleaning.history import History
from ..learning import Assignment
from ..models.interface import Task
from ..request import Request
from ..rows import Integers, Mask
from .confidence import chance_of_gain, measured_at
from .economics import PRICE_TERMS, carryover_of, subset
from .pricing import (
    REGULAR_REACH,
    Bounds,
    Pricing,
    bounds_of,
    decimals_of,
    has_stock,
    is_allowed,
    regular_prices,
    rounded,
    trusted_range,
)

LEAST_PROBABILITY = 0.6  # of a gain, for "auto" to move a price
FORCING = ("quantity_min", "min_service_level", "min_fill_rate")


def shadow_price_of(results: Results) -> float:
    return 0.0 if results.budget is None else float(np.nan_to_num(results.budget.shadow_price))


class Planner:
    """Each item's decision, and how it compares with keeping the current price."""

    #: Of a gain from the new price.
    chance: Floats
    #: How far from the regular price a price may lie, as a share of it.
    reach = REGULAR_REACH

    def __init__(
        self, history: History, task: Task, assigned: Assignment, request: Request, pricing: Pricing
    ) -> None:
        self.history, self.task, self.assigned, self.pricing = history, task, assigned, pricing
        self.is_auto, self.workers = request.model == "auto", request.settings.workers
        past, later = task.past, task.later
        own = np.array([later.first(term) for term in later.terms]).reshape(
            len(later.terms), len(past)
        )
        self.current, self.observed = task.price, Bounds(*task.price_range)
        self.terms = request.economics.resolve(history.periods, self.observed.low, slice(None), own)
        self.decimals = (
            decimals_of(history.clean.charged) if self.is_auto else np.full(len(past), np.nan)
        )
        scale = 10**self.decimals  # an average of several prices is no list price
        self.current = np.where(np.isnan(scale), task.price, np.round(task.price * scale) / scale)
        extrapolates = np.array([model.extrapolates for model in assigned.models])[assigned.which]
        self.range, self.regular = self.observed, np.full(len(past), np.nan)
        if self._is_cautious:
            regular = regular_prices(past)
            self.regular = regular.price
            self.range = trusted_range(
                self.observed, regular, self.current, self.reach, pricing, self.terms
            )
        self.bounds = bounds_of(self.range, self.current, extrapolates, pricing, self.terms)
        #: Why an item keeps its price, if it must.
        self.reason = np.where(
            history.stopped, "it has stopped selling", assigned.reasons()
        ).astype(object)
        self.sale_chance = assigned.chances()
        #: The items whose best price is too uncertain, and those of them that move half way to it.
        self.doubted, self.halved = np.zeros((2, len(past)), bool)
        self.measured_at = measured_at(past)
        self._decide()

    @property
    def _is_cautious(self) -> bool:
        """Whether prices stay near the regular ones, and move only if a gain is likely."""
        return self.is_auto

    @property
    def held(self) -> Mask:
        return np.asarray(self.reason != "")

    def _batches(
        self, price: Floats, free: Mask, wanted: Mask, given: Terms
    ) -> Iterator[tuple[Integers, Batch]]:
        """One problem for each kind of item: by its model, and by four yes-or-no questions."""
        terms, stopped = dict(self.terms), self.history.stopped
        if self.is_auto:  # the search needs no whole units, which would only slow it
            packs = terms.get("pack_size", np.nan)
            terms["pack_size"] = np.where(np.isnan(packs) & self.task.past.whole & ~free, 1, packs)
        group = self.assigned.which
        for answer in (stopped, free, self.sale_chance < 1, np.isnan(terms.get("pack_size", 0))):
            group = 2 * group + answer
        for key in np.unique(group[wanted]):
            items = np.flatnonzero((group == key) & wanted)
            model, own = self.assigned.models[key // 16], subset(terms, items)
            carryover = carryover_of(terms, items, self.history.reading.horizon)
            if free[items[0]]:
                own |= {"price_min": self.bounds.low[items], "price_max": self.bounds.high[items]}
                problem = Newsvendor(model.demand(items, price[items]), **own)
                step, ending = self.pricing.price_step, self.pricing.price_ending
                yield items, Batch(stepped(problem, {}, step, ending, carryover), given, carryover)
                continue
            idle = PRICE_TERMS + FORCING * bool(stopped[items[0]])
            own = {name: value for name, value in own.items() if name not in idle}
            nothing = Additive(Linear(0, 0), Normal(0, 0))
            demand = nothing if stopped[items[0]] else model.held_demand(items, price[items])
            yield (
                items,
                Batch(Newsvendor(demand, **own), {**given, "price": price[items]}, carryover),
            )

    def _solve(
        self,
        price: Floats,
        free: Mask | None = None,
        *,
        shadow_price: float | None = None,
        wanted: Mask | bool = True,
    ) -> Results:
        """At the given prices, but for the free items; within the budget, or at a shadow price."""
        results = Results(len(price), "shelf_life" in self.terms)
        free = np.zeros(len(price), bool) if free is None else free
        given: Terms = {"shadow_price": shadow_price} if shadow_price else {}
        parts = list(self._batches(price, free, wanted & (self.task.past.counts > 0), given))
        budget = self.pricing.budget if shadow_price is None else None
        solutions, results.budget = solve_batches(
            [batch for _, batch in parts], budget, "auto", self.workers
        )
        for (items, _), solution in zip(parts, solutions, strict=True):
            results.record(items, solution)
        return results

    def _search(self) -> Results:
        """Where no allowed ending lies within the observed prices, the current one is kept."""
        found = self._solve(self.current, ~self.held)
        own_limits = np.isfinite(np.asarray(self.terms.get("price_min", np.nan), float))
        own_limits = own_limits | np.isfinite(
            np.asarray(self.terms.get("price_max", np.nan), float)
        )
        no_rung = (
            (found.status == Status.INFEASIBLE)
            & (found.detail & int(Cause.BY_LADDER) != 0)
            & ~own_limits
        )
        if not no_rung.any():
            return found
        self.reason[no_rung] = "no allowed price lies in the range that the history supports"
        return self._solve(self.current, ~self.held)

    def _chance(self, price: Floats, new: Results, old: Results) -> Floats:
        elasticities = self.assigned.elasticities(price)
        return chance_of_gain(new, old, self.measured_at, elasticities, self.terms)

    def _with_caution(
        self, price: Floats, new: Results, old: Results, shadow_price: float
    ) -> tuple[Floats, Results]:
        """A doubted price gives way to one half as far from the current, or else to the current."""
        half = rounded(np.sqrt(price * self.current), self.decimals, self.bounds)
        tried = self.doubted & (half != price) & (half != self.current)
        if tried.any() and not self.pricing.has_ladder(self.terms):
            nearer = self._solve(half, shadow_price=shadow_price, wanted=tried)
            chance = self._chance(half, nearer, old)
            self.halved = tried & nearer.solved & (chance >= LEAST_PROBABILITY)
            self.chance = np.where(self.halved, chance, self.chance)
            price, new = np.where(self.halved, half, price), new.replaced(self.halved, nearer)
        stays = self.doubted & ~self.halved
        return np.where(stays, self.current, price), new.replaced(stays, old)

    def _decide(self) -> None:
        searched = self.results = self._search()
        price = np.where(searched.solved, searched.figures["price"], self.current)
        if self.is_auto and not self.pricing.has_ladder(self.terms):
            price = np.where(self.held, price, rounded(price, self.decimals, self.bounds))
        shadow_price = shadow_price_of(searched)
        new, old = (self._solve(p, shadow_price=shadow_price) for p in (price, self.current))
        self.chance, self.proposed = self._chance(price, new, old), price
        if self.is_auto:
            may_stay = old.solved & is_allowed(self.current, self.pricing, self.terms)
            # It is no caution to keep a price at which every unit that is bought loses.
            may_stay &= has_stock(self.terms) | (self.current >= self.terms["cost"])
            moves = searched.solved & (price != self.current)
            self.doubted = moves & may_stay & (self.chance < LEAST_PROBABILITY)
            price, new = self._with_caution(price, new, old, shadow_price)
        if any(model.is_local for model in self.assigned.models):
            final = self._solve(price) if searched.budget else new
            # The search knows which limit on the price binds, and why an item has no plan.
            final.add_price_causes(searched, ~self.doubted)
            self.results = final.replaced(~(searched.solved & final.solved), searched)
        self.at_current = self._solve(self.current) if searched.budget else old

    @property
    def changed(self) -> Mask:
        """The items whose demand the new prices change."""
        return np.asarray(self.results.figures["price"] != self.current)

    def columns(self) -> dict[str, Any]:
        """Every column of the plan but the item's own."""
        past, results, current = self.task.past, self.results, self.current
        price = results.figures["price"]
        names = np.where(self.held, "constant", self.assigned.names)
        elasticity, reach = self.assigned.elasticities(np.where(results.solved, price, current))
        elasticity[~(self.observed.low < self.observed.high)] = np.nan
        profit = results.figures["expected_profit"]
        is_changed = self.changed | (results.budget is not None)
        before = np.where(is_changed, self.at_current.figures["expected_profit"], profit)
        waste = {k: v for k, v in results.figures.items() if k == "expected_waste"}
        first = self.history.future.first
        return {
            "model": np.where(past.counts > 0, names, "none"),
            "elasticity": elasticity,
            **results.columns(),
            "planned_for": first.astype("M8[D]") if self.history.clock.dated else first,
            "current_price": current,
            "price_change": price / current - 1,
            "current_profit": before,
            "gain": profit - before,
            "gain_probability": np.where(results.solved, self.chance * self.changed, np.nan),
            "elasticity_low": elasticity - reach,
            "elasticity_high": elasticity + reach,
            **waste,
        }
