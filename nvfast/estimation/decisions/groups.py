"""Price the items that compete together, so that a sale taken from a rival is no gain."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.codes import Cause
from ...noise import Normal
from ...status import Status
from ...tables.results import Results
from ..learning import Assignment
from ..models.pooled.forecast import Figures, Pooled
from ..rows import Mask
from .ascent import Table, at, best_rungs
from .confidence import CURVATURE, CURVATURE_DOUBT, MISLEADS, move_and_bend
from .planner import LEAST_PROBABILITY, Planner, shadow_price_of
from .pricing import is_allowed, rungs_of

GROUP_REACH = 0.1  # the rivals' slope is too rough a guide to prices further from the regular ones
RUNGS = 41  # half a percent apart within that reach
NUDGE = 0.05  # the change in log demand over which its effect on profit is measured
BUDGET_STEPS = 4  # each costs a whole plan, and profit is flat near the right shadow price
SHARED_DOUBT = 0.5  # the correlation of the errors in two items' slopes


class Proposal(NamedTuple):
    """A plan, with the forecasts that hold at its prices. The rest are as in a `Planner`."""

    assigned: Assignment
    results: Results
    proposed: Floats
    chance: Floats
    doubted: Mask


class GroupPlanner(Planner):
    """The chance of a gain is the group's, and an item may lose so that its group gains."""

    reach = GROUP_REACH

    @property
    def _is_cautious(self) -> bool:
        return True

    def _with_demand(self, change: Floats | float) -> Assignment:
        """The fitted models, with a change in each item's log demand."""
        models = [m.shifted(change + 0 * self.current) for m in self._models]
        return self.assigned._replace(models=[*models])

    def _objective(
        self, price: Floats, change: Floats, wanted: Mask, shadow_price: float
    ) -> Floats:
        self.assigned = self._with_demand(change)
        return self._solve(price, shadow_price=shadow_price, wanted=wanted).figures["objective"]

    def _read_fits(self) -> None:
        periods, past = self.history.periods, self.task.past
        self._models = [model for model in self.assigned.models if isinstance(model, Pooled)]
        own = np.choose(self.assigned.which, [np.array(model.figures) for model in self._models])
        self._fits = Figures(*np.nan_to_num(own))
        codes = np.nan_to_num(periods.last(periods.rivals[0]), nan=-1)
        self.group = np.unique(codes, return_inverse=True)[1]
        revenue = np.nan_to_num(past.mean(past.price * past.units))  # as in the rivals' column
        self._weight = np.nan_to_num(revenue / self._sums(revenue))

    def _sums(self, values: Any) -> Floats:
        return np.asarray(np.bincount(self.group, values)[self.group], np.float64)

    def _rival_slopes(self) -> tuple[Floats, Floats]:
        """Of log demand on the other items' weighted moves, and the standard error.

        No item takes more from another than it gains, which limits the slope of a large item.
        """
        fits, weight = self._fits, self._weight
        most = self._sums(weight * abs(fits.slope)) / np.maximum(weight, 1e-12)
        rest = np.maximum(1 - weight, 1e-12)
        errors = np.sqrt(fits.rival_slope_variance)
        return (fits.rival_slope / rest).clip(-most, most), np.minimum(errors / rest, most)

    def _bends(self, price: Floats) -> Floats:
        """By how much a curvature of 1 lowers log demand at these prices."""
        move, bend = move_and_bend(self.current, price, self._fits.slope, self.measured_at)
        return np.asarray(np.nan_to_num(move * bend))

    def _tabulate(self, prices: Floats, shadow_price: float) -> Table:
        """The last row of the prices is the current ones, which an item without a plan keeps."""
        profit, stake = np.full((2, *prices.shape), np.nan)
        for rung, price in enumerate(prices):
            wanted = np.isfinite(price) & (price != prices[rung - 1] if rung else True)
            change = -CURVATURE * self._bends(price)
            profit[rung] = self._objective(price, change, wanted, shadow_price)
            nudged = self._objective(price, change + NUDGE, wanted, shadow_price)
            stake[rung] = (nudged - profit[rung]) / np.expm1(NUDGE)
        move, slope = np.nan_to_num(np.log(prices / self.current)), self._rival_slopes()[0]
        profit[-1, np.isnan(profit).all(0)] = 0
        profit[np.isnan(profit)] = -np.inf
        # A price cut takes from the rivals in proportion to the extra sales that it makes.
        pull = self._weight * np.maximum(-self._fits.slope, 0)
        weight = np.nan_to_num(pull / self._sums(pull))
        return Table(move, profit, np.nan_to_num(stake), weight, slope, self.group)

    def _doubts(self, table: Table, rungs: Any, price: Floats) -> tuple[Floats, Floats]:
        """The deviation of each item's change in log demand, and that of its group's gain."""
        move, stake = at(table.move, rungs), at(table.stake, rungs)
        errors = [
            np.sqrt(self._fits.slope_variance) * move,
            self._rival_slopes()[1] * table.others_move(move),
            CURVATURE_DOUBT * self._bends(price),
        ]
        apart = sum(self._sums((stake * error) ** 2) for error in errors)
        together = sum(self._sums(stake * error) ** 2 for error in errors)
        variance = (1 - SHARED_DOUBT) * apart + SHARED_DOUBT * together
        return np.linalg.norm(errors, axis=0), np.sqrt(variance)

    def _propose(self, searched: Results, shadow_price: float) -> Proposal:
        is_free = searched.solved & ~self.held
        self.assigned = self._with_demand(0)
        old = self._solve(self.current, shadow_price=shadow_price)
        may_stay = ~is_free | (old.solved & is_allowed(self.current, self.pricing, self.terms))
        prices = rungs_of(self.bounds, RUNGS, self.decimals, self.pricing, self.terms)
        prices = np.where(is_free & (prices != self.current), prices, np.nan)
        prices = np.vstack([prices, np.where(may_stay, self.current, np.nan)])
        table = self._tabulate(prices, shadow_price)

        rungs = best_rungs(table)
        price = at(prices, rungs)
        price = np.where(np.isnan(price), searched.figures["price"], price)
        gain = table.totals(rungs) - self._sums(np.nan_to_num(old.figures["objective"]))
        own_doubt, doubt = self._doubts(table, rungs, price)
        chance = Normal(0, 1).cdf(np.nan_to_num(gain / doubt))
        chance += MISLEADS * (0.5 - chance)
        stays = (self._sums(~may_stay) == 0) & (chance < LEAST_PROBABILITY)

        # A search picks the moves whose errors flatter them. So the forecasts give up the doubtful
        # part of the gain, each in proportion to its own doubt.
        excess = gain.clip(0) * doubt**2 / (gain**2 + doubt**2)
        caution = np.nan_to_num(excess / self._sums(abs(at(table.stake, rungs)) * own_doubt))
        change = table.slope * table.others_move(at(table.move, rungs))
        change -= CURVATURE * self._bends(price) + caution * own_doubt
        self.assigned = self._with_demand(np.where(stays, 0, change))
        final = self._solve(np.where(stays, self.current, price))
        self._add_price_causes(final, prices[:-1], ~stays)
        doubted = stays & (price != self.current) & searched.solved
        return Proposal(self.assigned, final, price, np.asarray(chance), doubted)

    def _decide(self) -> None:
        """Under a budget, prices depend on its shadow price, which is found by bisection."""
        self._read_fits()
        searched = self._search()  # item by item, to learn which items have no plan
        self.at_current = self._solve(self.current)
        proposals = [self._propose(searched, 0.0)]
        low, high = 0.0, shadow_price_of(proposals[0].results)
        for _ in range(BUDGET_STEPS if high > 0 else 0):
            middle = (low + high) / 2
            proposals.append(self._propose(searched, middle))
            is_short = shadow_price_of(proposals[-1].results) > middle
            low, high = (middle, high) if is_short else (low, middle)
        best = max(proposals, key=lambda p: np.nansum(p.results.figures["objective"]))
        self.assigned, final, self.proposed, self.chance, self.doubted = best
        self.results = final.replaced(~searched.solved, searched)

    def _add_price_causes(self, final: Results, prices: Floats, moved: Mask) -> None:
        for end, cause in ((prices[0], Cause.BY_PRICE_MIN), (prices[-1], Cause.BY_PRICE_MAX)):
            binds = moved & final.solved & (final.figures["price"] == end)
            final.detail[binds] |= int(cause)
            final.status[binds] = Status.AT_BOUND

    @property
    def changed(self) -> Mask:
        return self._sums(super().changed & self.results.solved) > 0

    def columns(self) -> dict[str, Any]:
        columns = super().columns()
        return columns | {"group_gain": self._sums(np.nan_to_num(columns["gain"]))}
