"""The two classic models, fitted to every item of a history."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ...._adapters.arrays import Floats
from ...._core.fitting.regression import fit_series
from ...._runtime.threads import run_ranges, thread_count
from ....curves import Isoelastic, Linear
from ....demand import Additive, Demand, Multiplicative
from ....noise import LogNormal, Normal
from ...clock import YEAR
from ...rows import Rows
from ..interface import Settings

LEAST_FOR_SLOPE = 3
ROWS_PER_COLUMN = 4  # controls are added, in the design's order, while this many rows remain each
#: Each cycle's name, its length in days, the longest step and the shortest span that can show it.
CYCLES = (
    ("year", YEAR, 92, 330),
    ("month", YEAR / 12, 8, 56),
    ("week", 7, 2, 21),
    ("half_week", 7 / 2, 2, 21),
    ("third_week", 7 / 3, 2, 21),
)


class Regressors(NamedTuple):
    """The columns of the classic design."""

    covariates: list[str]
    dated: bool

    @property
    def names(self) -> tuple[str, ...]:
        cycles = [f"{name}_{f}" for name, *_ in CYCLES for f in ("sin", "cos")] * self.dated
        return ("constant", "price", *self.covariates, "trend", *cycles)

    def seasons(self, time: Any) -> Iterator[Floats]:
        """The seasonal columns at some times. Their phase counts from 1970-01-01."""
        for _, length, *_ in CYCLES * self.dated:
            angle = 2 * np.pi * (time / length % 1)
            yield np.sin(angle)
            yield np.cos(angle)

    def level(
        self, coefficients: Floats, past: Rows, items: Any, time: Any, covariates: Any
    ) -> Floats:
        """A regression's fitted value without its price term, for items at given times."""
        trend = time - past.first(past.time)[items]
        total: Floats = coefficients[items, 0].copy()
        for j, column in enumerate([*covariates, trend, *self.seasons(time)], 2):
            weight = coefficients[items, j]
            total += np.where(np.isnan(weight), 0, weight * column)
        return total


@dataclass(frozen=True)
class Regression:
    """Each item's own regression, as `Fit.additive` or `Fit.multiplicative`.

    The additive one is units = a + b·p + controls + ε, and the multiplicative one is
    ln units = a + b·ln p + controls + ε, with normal ε. Arrays have one row an item. The checks are
    NaN where they are not defined, which includes every censored fit.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> nv.fit(sales, **columns, covariates="promotion").multiplicative.slope.round(1)
    array([-2.6, -3. , -2.2, -3. ,  nan])
    """

    model: Literal["additive", "multiplicative"]
    #: The columns of `coefficients`. "price" is its logarithm in the multiplicative model.
    names: tuple[str, ...]
    #: NaN for a column that was dropped.
    coefficients: Floats = field(repr=False)
    standard_errors: Floats = field(repr=False)
    #: The fitted value without its price term, in the period being planned.
    intercept: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    degrees_of_freedom: Floats = field(repr=False)
    #: The number of periods treated as censored.
    censored: Floats = field(repr=False)
    durbin_watson: Floats = field(repr=False)
    #: Koenker's form, n·R², and its degrees of freedom.
    breusch_pagan: Floats = field(repr=False)
    breusch_pagan_df: Floats = field(repr=False)
    white: Floats = field(repr=False)
    white_df: Floats = field(repr=False)
    #: The t statistic of the P_E test. A large one rejects this model in favour of the other.
    pe: Floats = field(repr=False)

    @property
    def slope(self) -> Floats:
        """The coefficient of price, which in the multiplicative model is the elasticity."""
        return self.coefficients[:, 1]

    @property
    def slope_pvalue(self) -> Floats:
        """The one-sided p-value of the test that the slope is negative."""
        from scipy.special import ndtr, stdtr

        with np.errstate(all="ignore"):
            t = self.slope / self.standard_errors[:, 1]
        return np.where(self.censored > 0, ndtr(t), stdtr(self.degrees_of_freedom, t))

    @property
    def breusch_pagan_pvalue(self) -> Floats:
        """Small where the variance of the residuals changes with the regressors."""
        from scipy.special import chdtrc

        return chdtrc(self.breusch_pagan_df, self.breusch_pagan)

    @property
    def white_pvalue(self) -> Floats:
        """As `breusch_pagan_pvalue`, with squares and products of the regressors."""
        from scipy.special import chdtrc

        return chdtrc(self.white_df, self.white)

    @property
    def pe_pvalue(self) -> Floats:
        """The two-sided p-value of `pe`."""
        from scipy.special import stdtr

        return 2 * stdtr(self.degrees_of_freedom - 1, -abs(self.pe))

    @property
    def demand(self) -> Demand:
        """Every item's demand in the period being planned. A rising slope makes an item INVALID."""
        slope = np.nan_to_num(self.slope)
        if self.model == "additive":
            return Additive(Linear(self.intercept, -slope), Normal(0, np.sqrt(self.variance)))
        size, spread = self._moments(self.intercept, 1.0, slice(None))
        with np.errstate(all="ignore"):
            return Multiplicative(Isoelastic(size, -slope), LogNormal(1, spread / size))

    def _moments(self, level: Floats, price: Any, items: Any) -> tuple[Floats, Floats]:
        """The mean and deviation of demand at a price, given the rest of the fitted value."""
        slope, variance = np.nan_to_num(self.slope[items]), self.variance[items]
        if self.model == "additive":
            return level + slope * price, np.sqrt(variance)
        with np.errstate(all="ignore"):
            mean = np.exp(level + slope * np.log(price) + variance / 2)
            return mean, mean * np.sqrt(np.expm1(variance))


def _allowed(past: Rows, regressors: Regressors, settings: Settings) -> Any:
    """Which columns each item's history is long and fine enough for."""
    allowed = np.ones((len(past), len(regressors.names)), bool)
    allowed[:, 1] = past.counts >= LEAST_FOR_SLOPE
    trend = 2 + len(regressors.covariates)
    allowed[:, trend] = settings.trend
    if regressors.dated:
        span, gaps = (
            past.last(past.time) - past.first(past.time),
            np.diff(past.time, prepend=np.int32(0)),
        )
        gaps[~past.follows] = np.iinfo(np.int32).max
        step = past.reduce(np.minimum, gaps)
        for j, (_, _, longest_step, least_span) in enumerate(CYCLES):
            visible = settings.seasonality & (step <= longest_step) & (span >= least_span)
            allowed[:, trend + 1 + 2 * j : trend + 3 + 2 * j] = visible[:, None]
    needed = allowed.cumsum(1, dtype=np.int16)[:, 2:] * ROWS_PER_COLUMN
    allowed[:, 2:] &= needed <= past.counts[:, None]
    return allowed.view(np.uint8)


def regress(past: Rows, regressors: Regressors, settings: Settings) -> list[Regression]:
    """The additive and the multiplicative fit. Their intercepts are left for the caller to set."""
    from scipy.special import ndtri, stdtrit

    size, names, longest = len(past), regressors.names, int(past.counts.max(initial=0))
    critical = np.append(ndtri(0.975), stdtrit(np.arange(1, longest + 1), 0.975))
    first, last = (int(past.time.min()), int(past.time.max())) if len(past.time) else (0, 0)
    days = np.arange(first, last + 1 if regressors.dated else first + 1)
    beta, errors = (np.full((2, size, len(names)), np.nan) for _ in range(2))
    statistics = np.full((2, size, 9), np.nan)
    task = partial(
        fit_series,
        past.starts,
        past.stops,
        past.price,
        past.units,
        past.sold_out.view(np.uint8),
        past.time - np.int32(first),
        past.covariates,
        np.array(list(regressors.seasons(days))).reshape(-1, len(days)),
        _allowed(past, regressors, settings),
        critical if settings.select else critical[:0],
        settings.two_stage,
        beta,
        errors,
        statistics,
    )
    most = max(200_000 // max(longest, 1), 1)  # items between chances to see Ctrl-C
    run_ranges(task, size, thread_count(settings.workers), min(64, most), most=most)
    return [
        Regression(model, names, beta[j], errors[j], beta[j, :, 0], *statistics[j].T)
        for j, model in MODELS
    ]


MODELS: tuple[tuple[int, Any], ...] = ((0, "additive"), (1, "multiplicative"))
