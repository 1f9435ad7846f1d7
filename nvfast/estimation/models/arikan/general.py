"""The general model: a mean at each of ten price levels, and a variance quadratic in price."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._adapters.arrays import Floats
from ....curves import Interpolated, Polynomial
from ....demand import Moments
from ....noise import LogNormal
from ...rows import Rows
from .regression import Regression, Regressors

LEVELS = 10
LEAST_PER_LEVEL = 5
LEAST_LEVELS = 5


@dataclass(frozen=True)
class GeneralFit:
    """Mean demand at each level of price, with no assumed shape, as `Fit.general`.

    Demand is gamma. Its mean is interpolated between the levels, and its variance is a polynomial
    in price. An item with too few levels has NaN means.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> nv.fit(sales, **columns).general.available
    array([ True,  True,  True,  True, False])
    """

    #: The grid, the periods at each level, and mean demand there: one row an item.
    prices: Floats = field(repr=False)
    counts: Floats = field(repr=False)
    means: Floats = field(repr=False)
    #: The standard error of each mean; NaN where it was interpolated.
    standard_errors: Floats = field(repr=False)
    #: The variance's coefficients in price, constant first.
    variance: Floats = field(repr=False)

    @property
    def available(self) -> Any:
        """Which items have five levels of five or more periods."""
        return np.isfinite(self.means[:, 0])

    @property
    def demand(self) -> Moments:
        """Every item's gamma demand in the period being planned."""
        return Moments("gamma", Interpolated(self.prices, self.means), Polynomial(self.variance))

    def _moments(self, price: Floats, items: Any, elasticity: Floats) -> tuple[Floats, Floats]:
        """The mean and deviation at prices, continued outside the grid at a given elasticity."""
        low, high = self.prices[items, 0], self.prices[items, -1]
        inside = np.clip(price, low, high)
        position = np.nan_to_num((inside - low) / (high - low) * (LEVELS - 1))
        left = np.minimum(position.astype(int), LEVELS - 2)
        mean = self.means[items, left] + (position - left) * np.diff(self.means)[items, left]
        constant, linear, square = self.variance[items].T
        factor = (price / inside) ** elasticity
        return mean * factor, np.sqrt(constant + inside * (linear + inside * square)) * factor


def _demand_moments(past: Rows, regressors: Regressors, fit: Regression) -> tuple[Floats, Floats]:
    """Each period's demand and its variance, moved to the period being planned.

    Where the shelf sold out, these are the conditional moments under the multiplicative fit.
    """
    items = past.item
    level = regressors.level(fit.coefficients, past, items, past.time, past.covariates)
    demand, doubt = past.units.copy(), np.zeros(len(items))
    if len(out := np.flatnonzero(past.sold_out)):
        mean, std = fit._moments(level[out], past.price[out], items[out])
        fitted = (mean > 1e-90) & (mean < 1e90) & (std > 1e-9 * mean) & (std < 1e3 * mean)
        out, noise = out[fitted], LogNormal(mean[fitted], std[fitted])
        chance = np.maximum(noise.sf(demand[out]), 1e-300)
        extra = noise.loss(demand[out]) / chance
        doubt[out] = noise.second_loss(demand[out]) / chance - extra**2
        demand[out] += extra
    factor = np.exp(fit.intercept[items] - level)
    return demand * factor, doubt * factor**2


def _fill(means: Floats, known: Any, prices: Floats, elasticity: Floats) -> Floats:
    """Interpolate between known levels, and continue past the outer ones isoelastically."""
    level = np.arange(LEVELS)
    below = np.maximum.accumulate(np.where(known, level, -1), 1)
    above = np.minimum.accumulate(np.where(known, level, LEVELS)[:, ::-1], 1)[:, ::-1]
    below, above = np.where(below < 0, above, below), np.where(above == LEVELS, below, above)
    below, above = below.clip(0, LEVELS - 1), above.clip(0, LEVELS - 1)
    left, right = np.take_along_axis(means, below, 1), np.take_along_axis(means, above, 1)
    beyond = left * (prices / np.take_along_axis(prices, below, 1)) ** elasticity[:, None]
    return np.where(
        above > below, left + (right - left) * (level - below) / (above - below), beyond
    )


def _quadratic(variances: Floats, weights: Floats, low: Floats, high: Floats) -> Floats:
    """Weighted least squares, drawn towards the pooled variance as far as keeps it positive."""
    powers = np.vander(np.linspace(0, 1, LEVELS), 3, increasing=True)
    gram = np.einsum("il,la,lb->iab", weights, powers, powers)
    moments = np.einsum("il,la->ia", weights * variances, powers)
    a, b, c = np.linalg.solve(gram, moments[..., None])[..., 0].T
    vertex = np.nan_to_num(-b / (2 * c)).clip(0, 1)
    least = np.minimum(np.minimum(a, a + b + c), a + vertex * (b + c * vertex))
    pooled = moments[:, 0] / gram[:, 0, 0]
    floor = np.maximum(0.25 * np.where(weights > 0, variances, np.inf).min(1), 1e-4 * pooled)
    keep = np.where(least < floor, (pooled - floor) / (pooled - least), 1)
    a, b, c = pooled + keep * (a - pooled), keep * b / (high - low), keep * c / (high - low) ** 2
    return np.stack([a - low * (b - c * low), b - 2 * c * low, c], 1)


def fit_general(past: Rows, regressors: Regressors, multiplicative: Regression) -> GeneralFit:
    """The multiplicative fit removes trend, season and covariates."""
    items = past.item
    low, high = (past.reduce(f, past.price) for f in (np.minimum, np.maximum))
    prices = low[:, None] + (high - low)[:, None] * (np.arange(LEVELS) / (LEVELS - 1))
    prices[:, -1] = high
    with np.errstate(all="ignore"):
        position = np.nan_to_num((past.price - low[items]) / (high - low)[items])
        cell = items * LEVELS + np.rint(position * (LEVELS - 1)).astype(np.int64)

        def total(values: Floats | None) -> Floats:
            sums = np.bincount(cell, values, len(past) * LEVELS)
            return sums.reshape(-1, LEVELS).astype(np.float64)

        demand, doubt = _demand_moments(past, regressors, multiplicative)
        counts = total(None)
        means = total(demand) / counts
        variances = total((demand - means.ravel()[cell]) ** 2 + doubt) / (counts - 1)
        known = (counts >= LEAST_PER_LEVEL) & np.isfinite(variances)
        enough = (known.sum(1) >= LEAST_LEVELS)[:, None]
        weights = np.where(enough, known * (counts - 1), 1)
        variance = _quadratic(np.where(known, variances, 0), weights, low, high)
        filled = _fill(means, known, prices, np.minimum(multiplicative.slope, 0))
        errors = np.where(known & enough, np.sqrt(variances / counts), np.nan)
    return GeneralFit(
        prices, counts, np.where(enough, filled, np.nan), errors, np.where(enough, variance, np.nan)
    )
