"""The columns of the pooled models, and the little that is assumed of their slopes.

In order: log price, and the last period's; the covariates, and the last period's; the rivals' log
price and covariates; the weekdays; time; the other cycles; and two for yearly peaks.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._adapters.arrays import Floats
from ...clock import YEAR, Clock
from ...rows import Integers, Mask, Rows
from ..interface import Settings


class Belief(NamedTuple):
    """Before any data: a slope's mean, how far a file's lies from it, and an item's from that."""

    mean: float
    of_file: float
    of_item: float


PRICE = Belief(-2.0, 1.0, 0.7)
LAST_PRICE = Belief(0.0, 0.3, 0.2)
COVARIATE = Belief(0.0, 0.5, 0.3)  # for a flag, or for two deviations of a number
LAST_COVARIATE = Belief(0.0, 0.1, 0.05)
RIVAL_PRICE = Belief(0.5, 0.7, 0.3)  # items that the user calls rivals mostly are substitutes
RIVAL_COVARIATE = Belief(0.0, 0.2, 0.1)
WEEKDAY = Belief(0.0, 0.25, 0.1)
TREND = Belief(0.0, 0.1, 0.05)  # for a year
SEASON = Belief(0.0, 0.15, 0.05)
PEAKS = (Belief(0.5, 0.2, 0.2), Belief(1.0, 0.15, 0.1))  # seen in one other year, and in several
MONTH = YEAR / 12
#: Each cycle's length in days, the longest step and the shortest history that can show it.
WEEKDAYS = ((7, 1, 13), (7 / 2, 1, 13), (7 / 3, 1, 13))
SEASONS = ((YEAR, 92, 330), (YEAR / 2, 31, 330), (MONTH, 7, 56))


class Panel(NamedTuple):
    """Rows as the core reads them. An item's rows from `stops` to `ends` are to be forecast."""

    starts: Integers
    stops: Integers
    ends: Integers
    time: NDArray[np.int32]
    price: Floats
    units: Floats
    sold_out: Mask
    covariates: Floats
    rivals: Floats
    #: How far each row counts when it is learnt from after its forecast. Empty if none is.
    weights: Floats


def panel_of(rows: Rows, known: Integers) -> Panel:
    return Panel(
        rows.starts, rows.starts + known, rows.stops, rows.time, rows.price, rows.units,
        rows.sold_out, rows.covariates, rows.rivals, np.zeros(0),
    )  # fmt: skip


class Tables(NamedTuple):
    """A design's columns at each distinct time of a panel, whose `time` then numbers those."""

    scales: Floats
    #: The period's index, and then the columns that follow the clock.
    times: Floats
    #: The time of year, and the number of those.
    slots: NDArray[np.int32]
    per_year: int
    weekly_columns: int
    has_trend: bool
    widest: Floats


class Design(NamedTuple):
    clock: Clock
    scales: Floats  # of the covariates
    has_rivals: bool
    has_trend: bool
    weekdays: list[float]
    seasons: list[float]
    has_peaks: bool

    def beliefs(self) -> Floats:
        """A row for each field of Belief."""
        count = len(self.scales)
        rivals = [RIVAL_PRICE, *[RIVAL_COVARIATE] * count] * self.has_rivals
        own = [PRICE, LAST_PRICE, *[COVARIATE] * count, *[LAST_COVARIATE] * count, *rivals]
        timed = [WEEKDAY] * 2 * len(self.weekdays) + [TREND] * self.has_trend
        timed += [SEASON] * 2 * len(self.seasons) + [*PEAKS] * self.has_peaks
        return np.array(own + timed).T.copy()

    @property
    def widest(self) -> Floats:
        """The most that an item's own data may add to the variance of a slope's prior."""
        _, of_file, of_item = self.beliefs()
        return np.asarray(9 * (of_file**2 + of_item**2))

    @property
    def timed(self) -> slice:
        """The columns that are the same for all items."""
        first = 2 + 2 * len(self.scales) + self.has_rivals * (1 + len(self.scales))
        return slice(first, first + 2 * len(self.weekdays + self.seasons) + self.has_trend)

    def laid_over(self, panel: Panel) -> tuple[Panel, Tables]:
        clock, first = self.clock, int(panel.time.min(initial=self.clock.anchor))
        codes: NDArray[np.signedinteger[Any]]
        if int(panel.time.max(initial=first)) - first < 100_000:
            time, codes = np.arange(first, panel.time.max(initial=first) + 1), panel.time - first
        else:
            time, codes = np.unique(panel.time, return_inverse=True)
        index = clock.index(time)

        def waves(lengths: list[float]) -> list[Floats]:
            return [
                f(2 * np.pi * (time / length % 1)) for length in lengths for f in (np.sin, np.cos)
            ]

        trend = [index * (clock.days / YEAR)] * self.has_trend
        times = np.column_stack([index, *waves(self.weekdays), *trend, *waves(self.seasons)])
        per_year = self.has_peaks * (372 if clock.is_daily else round(YEAR / clock.days))
        slots = index % max(per_year, 1)
        if clock.is_daily:
            days = time.astype("M8[D]")
            months = days.astype("M8[M]")
            slots = months.view(np.int64) % 12 * 31 + (days - months).view(np.int64)
        tables = Tables(
            self.scales,
            times.astype(np.float64),
            slots.astype(np.int32),
            per_year,
            2 * len(self.weekdays),
            self.has_trend,
            self.widest,
        )
        return panel._replace(time=codes.astype(np.int32, copy=False)), tables


def design_over(
    span: float, clock: Clock, scales: Floats, rivals: bool, trend: bool, seasonality: bool
) -> Design:
    """With the cycles that a history of so many days can show."""
    seasonal = clock.dated and seasonality

    def visible(cycles: tuple[tuple[float, int, int], ...]) -> list[float]:
        return [
            length
            for length, step, least in cycles
            if seasonal and clock.days <= step and span >= least
        ]

    fills_year = clock.is_daily or clock.monthly or 364 % clock.days == 0
    has_peaks = bool(seasonal and fills_year and clock.days <= 92 and span + 2 * clock.days >= 330)
    return Design(clock, scales, rivals, trend, visible(WEEKDAYS), visible(SEASONS), has_peaks)


def design_of(sample: Rows, clock: Clock, settings: Settings) -> Design:
    span = np.nanmax(sample.last(sample.time) - sample.first(sample.time), initial=0)
    values = sample.covariates
    swings = values - sample.spread(sample.mean(values))
    scales = 2 * np.sqrt((swings**2).sum(1) / max(values.shape[1], 1))
    is_flag = ((values == 0) | (values == 1)).all(1)
    varies = scales > 1e-9 * abs(values).max(1, initial=0)
    scales = np.where(is_flag, 1, np.where(varies, scales, np.inf))
    rivals = len(sample.rivals) > 0
    return design_over(span, clock, scales, rivals, settings.trend, settings.seasonality)
