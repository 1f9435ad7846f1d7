"""The two classic models, fitted to every item of a history."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .._core.fitting.regression import fit_series
from .._runtime.threads import run_ranges, thread_count
from ..curves import Isoelastic, Linear
from ..demand import Additive, Demand, Multiplicative
from ..noise import LogNormal, Normal
from .history import CYCLES, History, Integers

LEAST_FOR_SLOPE = 3
ROWS_PER_COLUMN = 4  # controls are added, in the design's order, while this many rows remain each


class Settings(NamedTuple):
    """The options of `fit` that shape the regressions."""

    trend: Any  # one flag, or one for each item
    seasonality: bool
    select: bool
    two_stage: bool
    workers: int | None


@dataclass(frozen=True)
class Regression:
    """One model's fit to every item. Arrays have one row an item.

    The checks are NaN where they are not defined, which includes every censored fit.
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


def _allowed(history: History, stops: Integers, settings: Settings) -> Any:
    """Which columns each item's history is long and fine enough for."""
    counts = stops - history.starts
    allowed = np.ones((len(history), len(history.names)), bool)
    allowed[:, 1] = counts >= LEAST_FOR_SLOPE
    trend = 2 + len(history.covariates)
    allowed[:, trend] = settings.trend
    if history.dated:
        span = history.last(history.time, stops) - history.reduce(np.minimum, history.time, stops)
        for j, (_, _, longest_step, least_span) in enumerate(CYCLES):
            visible = settings.seasonality & (history.step <= longest_step) & (span >= least_span)
            allowed[:, trend + 1 + 2 * j : trend + 3 + 2 * j] = visible[:, None]
    needed = allowed.cumsum(1, dtype=np.int16)[:, 2:] * ROWS_PER_COLUMN
    allowed[:, 2:] &= needed <= counts[:, None]
    return allowed.view(np.uint8)


def regress(
    history: History, stops: Integers, settings: Settings, covariates: list[Floats]
) -> tuple[Regression, Regression]:
    """Fit both models to the rows before `stops`, and plan the period after them."""
    from scipy.special import ndtri, stdtrit

    size, names = len(history), history.names
    longest = int((stops - history.starts).max(initial=0))
    critical = np.append(ndtri(0.975), stdtrit(np.arange(1, longest + 1), 0.975))
    days = np.arange(history.time.max(initial=0) + 1 if history.dated else 1)
    beta, errors = (np.full((2, size, len(names)), np.nan) for _ in range(2))
    statistics = np.full((2, size, 9), np.nan)
    task = partial(
        fit_series,
        history.starts,
        stops,
        history.price,
        history.units,
        history.sold_out.view(np.uint8),
        history.time,
        history.covariates,
        np.array(list(history.seasons(days))).reshape(-1, len(days)),
        _allowed(history, stops, settings),
        critical if settings.select else critical[:0],
        settings.two_stage,
        beta,
        errors,
        statistics,
    )
    most = max(200_000 // max(longest, 1), 1)  # items between chances to see Ctrl-C
    run_ranges(task, size, thread_count(settings.workers), min(64, most), most=most)
    following = history.last(history.time, stops) + history.step
    additive, multiplicative = (
        Regression(
            model,
            names,
            beta[j],
            errors[j],
            history.level(beta[j], slice(None), following, covariates),
            *statistics[j].T,
        )
        for j, model in MODELS
    )
    return additive, multiplicative


MODELS: tuple[tuple[int, Any], ...] = ((0, "additive"), (1, "multiplicative"))
