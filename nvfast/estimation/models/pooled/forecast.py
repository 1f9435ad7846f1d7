"""Each item's forecast under its file's prior."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ...._adapters.arrays import Floats
from ...._core.fitting.pooled import Fitter
from ...._runtime.threads import run_ranges, thread_count
from ....curves import Isoelastic, Linear
from ....demand import Counts, Demand, Multiplicative
from ....noise import LogNormal, Mixture, NegativeBinomial, Noise, Poisson
from ...rows import Integers, Mask
from ..interface import NINETY, Model, Task
from .design import panel_of
from .prior import Prior
from .surprises import features, usual_of

LEAST_PRICE_RANGE = 0.01
LEAST_PERIODS = 3  # any line fits two, so nothing in them could show it to be wrong
SURE = 0.98  # a greater chance of any demand counts as 1, which is far quicker to solve


class Figures(NamedTuple):
    """What the core says of each target, on the scale of logs and at the target's own price."""

    centre: Floats
    variance: Floats
    slope: Floats
    slope_variance: Floats
    covariance: Floats
    scale: Floats
    recent: Floats
    usual: Floats
    #: On the mean log price of the item's rivals; 0 without those.
    rival_slope: Floats
    rival_slope_variance: Floats


@dataclass(frozen=True)
class PooledFit:
    """The forecast for the period being planned, as `Fit.pooled` or `Fit.count`.

    There is demand with some `chance`, and at a price p it is then centred on
    level·(p / price)^slope. Arrays have one row an item. They
    are NaN for an item that has the other of the two models.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> pooled = nv.fit(sales, **columns, covariates="promotion").pooled
    >>> nv.Newsvendor(pooled.demand, cost=0.8 * pooled.price).solve(price=pooled.price).success
    array([ True,  True,  True,  True,  True])
    """

    model: Literal["pooled", "count"]
    #: The elasticity, and its standard error.
    slope: Floats = field(repr=False)
    standard_error: Floats = field(repr=False)
    #: The current price, and the median demand there; for counts, the mean.
    price: Floats = field(repr=False)
    level: Floats = field(repr=False)
    #: The deviation of the log of demand, or of a count's mean. It includes the slopes' own.
    log_std: Floats = field(repr=False)
    #: A count's variance over its mean, if that mean were known.
    dispersion: Floats = field(repr=False)
    #: The weights, means and deviations of the normals that a standardised surprise is drawn from.
    shape: tuple[tuple[float, ...], ...] = field(repr=False)
    #: That there is any sale; for counts, that the item is on sale.
    chance: Floats | float = field(default=1.0, repr=False)

    @property
    def demand(self) -> Demand:
        """Every item's demand. A rising slope makes an item INVALID.

        A count that may not be on sale is one count with the same mean and variance.
        """
        with np.errstate(all="ignore"):
            return self._along(Isoelastic, self.level * self.price**-self.slope, -self.slope)

    @property
    def _doubt(self) -> Floats:
        """The variance of a count's mean, over its square."""
        return np.expm1(np.minimum(self.log_std**2, 4))

    def _or_nothing(self, parts: list[Noise], weights: Any) -> Noise:
        if np.any(self.chance < 1):
            chance = np.asarray(self.chance)[..., None]
            return Mixture([*parts, Poisson(0)], np.append(chance * weights, 1 - chance, -1))
        return parts[0] if len(parts) == 1 else Mixture(parts, weights)

    def _along(self, curve: type[Isoelastic | Linear], a: Floats, b: Any) -> Demand:
        if self.model == "count":
            doubt = (self._doubt + (1 - self.chance)) / self.chance
            return Counts(curve(a * self.chance, b), self.dispersion, doubt)
        parts: list[Noise] = []
        for mean, deviation in zip(*self.shape[1:], strict=True):
            variance = np.minimum(deviation * self.log_std, 2.5) ** 2
            size = np.exp(mean * self.log_std + variance / 2)
            parts.append(LogNormal(size, size * np.sqrt(np.expm1(variance))))
        return Multiplicative(curve(a, b), self._or_nothing(parts, self.shape[0]))

    def _held(self) -> Demand | Noise:
        """At `price` alone, where a count that may not be on sale has its exact distribution."""
        if self.model == "pooled" or not np.any(self.chance < 1):
            return self._along(Linear, self.level, 0)
        std = np.sqrt(self.level * (self.dispersion + self._doubt * self.level))
        return self._or_nothing([NegativeBinomial(self.level, std)], [1.0])


class Sales(NamedTuple):
    """How often a target's periods have demand."""

    #: That any has; and then how many do, and the variance of that number over its square.
    chance: Floats
    number: Floats
    spread: Floats


def _sales_of(task: Task, counts: bool) -> Sales:
    """Being on sale lasts. While it does, the periods sell independently."""
    later, on_sale = task.later, task.occurrence.on_sale
    chance = on_sale if counts else task.occurrence.chance
    chance = np.where(chance > SURE, 1, np.maximum(chance, 1e-5))
    if not task.summed:
        return Sales(chance, np.ones(len(chance)), np.zeros(len(chance)))
    ever = later.reduce(np.maximum, np.maximum(on_sale, chance))
    each = chance / later.spread(ever)
    some = 1 - later.reduce(np.multiply, 1 - each)
    mean, variance = later.reduce(np.add, each), later.reduce(np.add, each * (1 - each))
    spread = np.maximum((variance + mean**2) * some / mean**2 - 1, 0)
    chance = np.nan_to_num(ever * some, nan=1)
    return Sales(np.where(chance > SURE, 1, chance), mean / some, spread)


class Pooled(Model):
    """The items that a mask selects, under a prior for log sales or for counts."""

    is_local = True

    def __init__(self, task: Task, prior: Prior, items: Mask) -> None:
        super().__init__(task)
        self.prior, self.name = prior, "count" if prior.counts else "pooled"
        past, later = task.past, task.later
        self.sales = _sales_of(task, prior.counts)
        found = np.full((len(task.items), len(Figures._fields)), np.nan)
        self.figures, self.chosen = Figures(*found.T), items
        if not items.any():
            return
        past = past if prior.counts else past.where(past.units > 0)
        rows = past.followed_by(later)
        panel = panel_of(rows, past.counts)
        if task.watches:  # a count's zero tells of demand as far as the item was on sale
            on_sale, chance = task.occurrence
            zero = np.where(chance < 1, (on_sale - chance) / (1 - chance), 1) * prior.counts
            panel = panel._replace(weights=np.ones(len(rows.time)))
            panel.weights[rows.places >= rows.spread(past.counts)] = np.where(later.units, 1, zero)
        panel = panel._replace(ends=np.where(items, panel.ends, panel.stops))
        places = np.arange(len(past)) if task.summed else later.starts
        forecast = partial(
            Fitter(*prior.design.laid_over(panel), prior).forecast, places, task.summed, found
        )
        most = max(200_000 // max(int(past.counts.max(initial=0)), 1), 1)
        run_ranges(
            forecast, len(past), thread_count(task.settings.workers), min(64, most), most=most
        )

    @cached_property
    def _usual(self) -> Floats:
        return usual_of(self.task.past.where(self.task.past.units > 0))

    def shifted(self, change: Floats) -> Pooled:
        """The model with so much added to each target's log demand."""
        model = copy(self)
        model.figures = self.figures._replace(centre=self.figures.centre + change)
        return model

    def at(self, targets: Any, price: Floats) -> PooledFit:
        """The forecasts, with the uncertainty that they have at these prices."""
        task, own = self.task, Figures._make(figure[targets] for figure in self.figures)
        change = np.log(price / task.price[targets])
        variance = own.variance + change * (2 * own.covariance + change * own.slope_variance)
        centre, log_std = own.centre + own.slope * change, np.sqrt(np.maximum(variance, 0))
        surprises = self.prior.surprises
        if len(surprises.slopes):
            height = centre - own.usual - np.log(task.periods[targets])
            columns = features(
                self._usual,
                self.prior.design,
                task.items[targets],
                price,
                task.covariates[:, targets],
                own.recent,
                height,
            )
            log_std = log_std * surprises.size(columns)
        sales, periods = (
            Sales._make(column[targets] for column in self.sales),
            task.periods[targets],
        )
        if periods.max(initial=1) > 1:  # only some of the periods may add to the sum
            more = np.log1p(sales.spread)
            more += 0 if self.prior.counts else own.scale * (1 / sales.number - 1 / periods)
            centre += np.log(sales.number / periods) - (0 if self.prior.counts else more / 2)
            log_std = np.sqrt(log_std**2 + more)
        # The surprises of several periods add up to a more normal one.
        shape = surprises[1:] if task.periods.max(initial=1) == 1 else ([1.0], [0.0], [1.0])
        unsold = (self.chosen & ~task.sold)[task.items[targets]]
        return PooledFit(
            "count" if self.prior.counts else "pooled",
            own.slope,
            np.sqrt(own.slope_variance),
            price,
            np.where(unsold, 0, np.exp(centre)),
            np.where(unsold, 0, log_std.clip(0, 3)),
            np.where(unsold, 1, own.scale) if self.prior.counts else np.full(len(price), np.nan),
            tuple(tuple(map(float, row)) for row in shape),
            sales.chance,
        )

    def reasons(self) -> dict[str, Mask]:
        past, slope = self.task.past, self.figures.slope
        low, high = self.task.price_range
        return {
            "nothing was sold": ~self.task.sold,
            "nearly every period sold out": past.count(past.sold_out) > 0.9 * past.counts,
            "the price never varied": low == high,
            f"fewer than {LEAST_PERIODS} periods": past.counts < LEAST_PERIODS,
            "the price varied too little": ~(high > low * (1 + LEAST_PRICE_RANGE))
            | ~(abs(slope) < 25),
            "sales rise with price": slope >= 0,
        }

    def demand(self, targets: Integers, price: Floats) -> Demand:
        return self.at(targets, price).demand

    def held_demand(self, targets: Integers, price: Floats) -> Demand | Noise:
        return self.at(targets, price)._held()

    def chance(self, targets: Integers) -> Floats:
        return self.sales.chance[targets]

    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        return self.figures.slope[targets], NINETY * np.sqrt(self.figures.slope_variance[targets])
