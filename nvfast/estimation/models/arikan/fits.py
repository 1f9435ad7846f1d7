"""Arikan's three models, each item fitted alone, behind the common interface."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...._adapters.arrays import Floats
from ...._parts.tree import take
from ....curves import Isoelastic, Linear
from ....demand import Additive, Demand, Multiplicative
from ....noise import Gamma, LogNormal, Normal
from ...rows import Integers, Mask
from ..interface import Model, Task
from .general import GeneralFit, fit_general
from .regression import Regression, Regressors, regress

#: With fewer periods than this, a slope is too uncertain to set a price by or to order by.
LEAST_PERIODS = 8


class Fits:
    """The three fits of a task. Their `intercept` is for the first later period."""

    def __init__(self, task: Task, regressors: Regressors) -> None:
        self.task, self.regressors, past, later = task, regressors, task.past, task.later
        self.covariates = later.covariates
        if task.assumed is not None:
            self.covariates = np.where(
                task.assumed, later.spread(past.mean(past.covariates)), later.covariates
            )
        fits = regress(past, regressors, task.settings)
        self.levels = [
            regressors.level(fit.coefficients, past, later.item, later.time, self.covariates)
            for fit in fits
        ]
        self.additive, self.multiplicative = (
            replace(
                fit,
                intercept=np.append(level, np.nan)[np.where(later.counts > 0, later.starts, -1)],
            )
            for fit, level in zip(fits, self.levels, strict=True)
        )

    @cached_property
    def general(self) -> GeneralFit:
        return fit_general(self.task.past, self.regressors, self.multiplicative)

    @cached_property
    def plain(self) -> tuple[Floats, Floats]:
        """The mean and deviation of past sales, for items that no model fits."""
        past = self.task.past
        mean = past.mean(past.units)
        squares = past.reduce(np.add, (past.units - past.spread(mean)) ** 2)
        return mean, np.sqrt(squares / np.maximum(past.counts - 1, 1))


class _Regressed(Model):
    """One of the two regressions. An item that it cannot fit falls back on its past sales."""

    def __init__(self, fits: Fits, fit: Regression, levels: Floats) -> None:
        super().__init__(fits.task)
        self.fits, self.fit, task = fits, fit, fits.task
        self.fitted = np.isfinite(fit.intercept + fit.variance) & (
            task.past.counts >= LEAST_PERIODS
        )
        self.levels, self.periods = levels, task.periods

    def _moments(self, targets: Any, price: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def moments(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        items, periods = self.task.items[targets], self.periods[targets]
        mean, std = self._moments(targets, price)
        usable, (past_mean, past_std) = self.fitted[items] & (abs(mean) < 1e90), self.fits.plain
        return np.where(usable, mean, periods * past_mean[items]), np.where(
            usable, std, np.sqrt(periods) * past_std[items]
        )

    def reasons(self) -> dict[str, Mask]:
        task, slope, (low, high) = self.task, self.fit.slope, self.task.price_range
        overflows = (self.fit.model == "multiplicative") & (abs(self.fit.intercept) > 300)
        return {
            f"fewer than {LEAST_PERIODS} periods": task.past.counts < LEAST_PERIODS,
            "nothing was sold": ~task.sold,
            "too many periods sold out or sold nothing to fit demand": ~self.fitted,
            "the price never varied": low == high,
            "the price varied too little": np.isnan(slope) | overflows,
            "sales rise with price": slope > 0,
            "sales do not respond to price": slope == 0,
        }

    def remarks(self) -> dict[str, Mask]:
        past = self.task.past
        return {
            "sold-out periods understate demand": (past.count(past.sold_out) > 0) & ~self.fitted
        }

    def _slope(self, targets: Integers) -> tuple[Floats, Floats]:
        from scipy.special import stdtrit

        fit, items = self.fit, self.task.items[targets]
        freedom = np.where(fit.censored > 0, np.inf, fit.degrees_of_freedom)[items]
        slope = np.where(self.fitted, fit.slope, np.nan)[items]
        return slope, stdtrit(freedom, 0.95) * fit.standard_errors[items, 1] + 0 * slope


class Linearly(_Regressed):
    name = "additive"

    def __init__(self, fits: Fits) -> None:
        later, levels = fits.task.later, fits.levels[0]
        super().__init__(
            fits, fits.additive, later.reduce(np.add, levels) if fits.task.summed else levels
        )

    def _moments(self, targets: Any, price: Any) -> tuple[Floats, Floats]:
        items, periods = self.task.items[targets], self.periods[targets]
        slope = periods * np.nan_to_num(self.fit.slope[items])
        return self.levels[targets] + slope * price, np.sqrt(periods * self.fit.variance[items])

    def demand(self, targets: Integers, price: Floats) -> Demand:
        intercept, std = self._moments(targets, 0)
        return Additive(
            Linear(intercept, -self.periods[targets] * self.fit.slope[targets]), Normal(0, std)
        )

    def held_demand(self, targets: Integers, price: Floats) -> Demand:
        mean, std = self.moments(targets, price)
        return Additive(Linear(mean, 0), Normal(0, std))

    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        (slope, reach), mean = self._slope(targets), self._moments(targets, price)[0]
        factor = self.periods[targets] * price / np.where(mean > 0, mean, np.nan)
        return slope * factor, reach * factor


class InLogs(_Regressed):
    name = "multiplicative"
    family: type[Gamma | LogNormal] = LogNormal

    def __init__(self, fits: Fits) -> None:
        fit, later = fits.multiplicative, fits.task.later
        super().__init__(fits, fit, fits.levels[1])
        # A log variance this large means a few sales among zeros, and a mean that is all tail.
        self.fitted &= fit.variance < 9
        #: The mean and the deviation of each target, over those of its item's first period.
        self.times = self.wider = np.exp(self.levels - fit.intercept[later.item])
        if fits.task.summed:
            self.times, self.wider = (
                later.reduce(np.add, self.times),
                np.sqrt(later.reduce(np.add, self.times**2)),
            )

    def _moments(self, targets: Any, price: Any) -> tuple[Floats, Floats]:
        items = self.task.items[targets]
        mean, std = self.fit._moments(self.fit.intercept[items], price, items)
        return mean * self.times[targets], std * self.wider[targets]

    def demand(self, targets: Integers, price: Floats) -> Demand:
        size, spread = self._moments(targets, 1.0)
        return Multiplicative(
            Isoelastic(size, -self.fit.slope[targets]), LogNormal(1, spread / size)
        )

    def held_demand(self, targets: Integers, price: Floats) -> Demand:
        mean, std = self.moments(targets, price)
        return Multiplicative(
            Linear(mean > 0, 0), self.family(np.maximum(mean, 1e-300), std * (mean > 0))
        )

    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        return self._slope(targets)


class ByLevels(InLogs):
    """The general model. An item with too few price levels has the multiplicative's moments."""

    name, family, extrapolates = "general", Gamma, False

    def moments(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        general, items = self.fits.general, self.task.items[targets]
        mean, std = general._moments(price, items, np.minimum(self.fit.slope[items], 0))
        own = mean * self.times[targets], std * self.wider[targets]
        mean, std = np.where(general.available[items], own, super().moments(targets, price))
        return mean, std

    def demand(self, targets: Integers, price: Floats) -> Demand:
        general = self.fits.general
        means, variance = (
            general.means * self.times[:, None],
            general.variance * self.wider[:, None] ** 2,
        )
        return take(replace(general, means=means, variance=variance).demand, targets)

    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        """An arc of a level to each side, with the width of the multiplicative's interval."""
        low, high = (end[self.task.items[targets]] for end in self.task.price_range)
        ends = [np.clip(price + step * (high - low) / 9, low, high) for step in (-1, 1)]
        left, right = (self.moments(targets, end)[0] for end in ends)
        return np.log(right / left) / np.log(ends[1] / ends[0]), self._slope(targets)[1]


CLASSIC: dict[str, Callable[[Fits], Model]] = {
    "multiplicative": InLogs,
    "additive": Linearly,
    "general": ByLevels,
}
