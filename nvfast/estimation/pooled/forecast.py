"""Each item's forecast under its file's prior."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.fitting.pooled import Fitter
from ..._runtime.threads import run_ranges, thread_count
from ...curves import Isoelastic, Linear
from ...demand import Counts, Demand, Multiplicative
from ...noise import LogNormal, Mixture, Noise
from ..history.rows import Integers, Mask, Rows
from ..model import NINETY, Model, Task
from .design import panel_of
from .prior import Prior
from .surprises import features, usual_of

LEAST_PRICE_RANGE = 0.01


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


@dataclass(frozen=True)
class PooledFit:
    """The forecast for the period being planned, as `Fit.pooled` or `Fit.count`.

    At a price p, demand is centred on level·(p / price)^slope. Arrays have one row an item. They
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

    @property
    def demand(self) -> Demand:
        """Every item's demand. A rising slope makes an item INVALID."""
        with np.errstate(all="ignore"):
            return self._along(Isoelastic(self.level * self.price**-self.slope, -self.slope))

    def _along(self, curve: Isoelastic | Linear) -> Demand:
        if self.model == "count":
            return Counts(curve, self.dispersion, np.expm1(np.minimum(self.log_std**2, 4)))
        parts: list[Noise] = []
        for mean, deviation in zip(*self.shape[1:], strict=True):
            variance = np.minimum(deviation * self.log_std, 2.5) ** 2
            size = np.exp(mean * self.log_std + variance / 2)
            parts.append(LogNormal(size, size * np.sqrt(np.expm1(variance))))
        return Multiplicative(curve, parts[0] if len(parts) == 1 else Mixture(parts, self.shape[0]))


class Pooled(Model):
    """The items that a mask selects, under a prior for log sales or for counts."""

    is_local = True

    def __init__(self, task: Task, prior: Prior, items: Mask) -> None:
        super().__init__(task)
        self.prior, self.name = prior, "count" if prior.counts else "pooled"
        past, later = task.past, task.later
        found = np.full((len(task.items), len(Figures._fields)), np.nan)
        self.figures, self.chosen = Figures(*found.T), items
        if not items.any():
            return
        panel = panel_of(past.followed_by(later), past.counts)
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
        return usual_of(self.task.past)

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
        )

    def reasons(self) -> dict[str, Mask]:
        past, slope = self.task.past, self.figures.slope
        low, high = self.task.price_range
        return {
            "nothing was sold": ~self.task.sold,
            "nearly every period sold out": past.count(past.sold_out) > 0.9 * past.counts,
            "the price never varied": low == high,
            "the price varied too little": ~(high > low * (1 + LEAST_PRICE_RANGE))
            | ~(abs(slope) < 25),
            "sales rise with price": slope >= 0,
        }

    def demand(self, targets: Integers, price: Floats) -> Demand:
        return self.at(targets, price).demand

    def held_demand(self, targets: Integers, price: Floats) -> Demand:
        fit = self.at(targets, price)
        return fit._along(Linear(fit.level, 0))

    def elasticity(self, targets: Integers, price: Floats) -> tuple[Floats, Floats]:
        return self.figures.slope[targets], NINETY * np.sqrt(self.figures.slope_variance[targets])


def is_slow(past: Rows) -> Mask:
    """The rule of "auto": whole sales that average under 10, or are 0 in over 10% of periods."""
    slow = (past.mean(past.units) < 10) | (past.count(past.units == 0) > 0.1 * past.counts)
    return slow & past.whole if slow.any() else slow
