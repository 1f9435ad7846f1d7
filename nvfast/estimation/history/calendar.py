"""Step 3: the file's calendar, from its survey."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .clock import Clock, asked_clock, own_clock, weekday
from .rows import Integers, Mask
from .survey import Survey


class Calendar(NamedTuple):
    #: The step of the file's rows, and the one that they are summed to.
    own: Clock
    clock: Clock
    #: The first and the last time that can be believed.
    first: int
    last: int
    #: The weekdays, and the other periods, in which the whole shop was closed.
    closed_weekdays: Mask
    closed: Integers
    #: The periods at the ends that the file covers only in part.
    partial: Integers


def shut_weekdays(selling: Any, weeks: Any) -> Mask:
    """The weekdays with next to no sales, where the others show that to be no chance.

    `selling` counts the days with a sale, with a last axis for the weekdays, over so many weeks.
    """
    weeks = np.asarray(weeks)[..., None]
    expected = selling.sum(-1, keepdims=True) / np.maximum((selling > 0).sum(-1, keepdims=True), 1)
    sure = (expected >= 7) | ((weeks >= 2) & (expected >= 0.9 * weeks))
    return np.asarray(sure & (selling <= expected // 12))


def _believable(survey: Survey, clock: Clock) -> slice:
    """The times, less a few rows at either end that a long gap cuts off from the rest."""
    gaps, before = np.diff(survey.times), np.cumsum(survey.rows)[:-1]
    if len(gaps) < 8:
        return slice(0, len(survey.times))
    total = survey.rows.sum()
    step, few = clock.days if clock.dated else clock.length, max(2, 0.002 * total)
    wide = gaps > max(8 * step, 45 * clock.dated, 10 * np.quantile(gaps, 0.8))
    early, late = (
        np.flatnonzero(wide & (before <= few)),
        np.flatnonzero(wide & (total - before <= few)),
    )
    return slice(early.max(initial=-1) + 1, late.min(initial=len(gaps)) + 1)


def _ends_early(units: Any, clock: Clock) -> bool:
    """Whether the last period sold less than half the usual, and far less than any lately."""
    earlier = (units[::-7] if clock.is_daily else units[::-1])[1:]
    recent = earlier[:26][earlier[:26] > 0]
    if len(recent) < 4 or not units[-1] > 0:
        return False
    usual, year = np.median(recent[:8]), round(365.25 / clock.days)
    low_a_year_ago = clock.dated and len(units) > year and 0 < units[-1 - year] < 2 * units[-1]
    low = min(0.5 * usual, 0.75 * recent.min(), usual - 4 * np.sqrt(usual) * (units[-1] % 1 == 0))
    return bool(units[-1] < low and not low_a_year_ago)


def _cut_periods(own: Clock, clock: Clock, first: int, last: int, shut: Mask) -> list[int]:
    """The longer periods at the ends that have open periods of the file's own outside the file."""
    cut = []
    for end, way in ((first, -1), (last, 1)):
        beyond = own.label(own.index(end) + way * np.arange(1, 8))
        beyond = beyond[~shut[weekday(beyond)]]
        cut += [int(clock.index(end))] * bool(clock.index(beyond[0]) == clock.index(end))
    return cut


def calendar_of(
    survey: Survey, period: str | None, *, numbered: bool, from_sales: bool
) -> Calendar:
    """Without `from_sales` only the presence of rows counts, as a backtest needs.

    Rows that are only `numbered` by their order share no calendar.
    """
    own = own_clock(survey.gaps, 0, survey.dated)
    kept = slice(None) if numbered else _believable(survey, own)
    times = survey.times[kept]
    first, last = (int(times[0]), int(times[-1])) if len(times) else (0, 0)
    own = replace(own, anchor=last)
    clock = (
        asked_clock(period, own)
        if survey.gaps[1:].any() or not survey.dated
        else asked_clock(period, replace(own, length=1))
    )
    shut, closed, partial = np.zeros(7, bool), np.zeros(0, np.int64), []
    index = own.index(times)
    if not numbered and len(times) and -index[0] < 1_000_000:
        active = survey.selling if from_sales else survey.rows
        selling, units = (np.bincount(index - index[0], v[kept]) for v in (active, survey.units))
        labels = own.label(index[0] + np.arange(len(selling)))
        if own.is_daily:
            shut = shut_weekdays(np.bincount(weekday(labels), selling > 0, 7), len(labels) // 7)
        if np.median(selling[~shut[weekday(labels)]]) >= 5:
            closed = index[0] + np.flatnonzero((selling == 0) & ~shut[weekday(labels)])
        if from_sales and clock == own and _ends_early(units, own):
            partial = [0]
    if clock != own and clock.index(first) < clock.index(last) - 2:
        partial = _cut_periods(own, clock, first, last, shut)
    return Calendar(own, clock, first, last, shut, closed, np.array(partial, np.int64))
