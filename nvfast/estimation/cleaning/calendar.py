"""The file's calendar, from its survey."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..clock import Clock, asked_clock, own_clock, weekday
from ..models.occurrence import SHOP_WEEKDAY, closed_weekdays
from ..models.pooled.errors import errors_of
from ..rows import Integers, Mask, Rows
from ..rules import RULES
from .survey import Activity, Survey

MOST_PERIODS = 1_000_000  # beyond which the times are no calendar, and no closure is sought


class Calendar(NamedTuple):
    #: The step of the file's rows, and the one that they are summed to.
    own: Clock
    clock: Clock
    #: The first and the last time that can be believed.
    first: int
    last: int
    #: The weekdays on which the shop is closed now.
    closed_weekdays: Mask
    #: All periods in which it was closed, and those of them that their weekday does not explain.
    closed: Integers
    holidays: Integers
    #: The periods at the ends that the file covers only in part.
    partial: Integers


def _believable(activity: Activity, clock: Clock) -> Activity:
    """Without a few rows at either end that a long gap cuts off from the rest."""
    gaps, before = np.diff(activity.times), np.cumsum(activity.rows)[:-1]
    if len(gaps) < 8:  # too few to show the usual gap
        return activity
    total = activity.rows.sum()
    few = max(2, RULES.far_date_share * total)
    wide = gaps > max(
        RULES.far_date_days * clock.dated, RULES.far_date_gaps * np.quantile(gaps, 0.8)
    )
    early = np.flatnonzero(wide & (before <= few)).max(initial=-1)
    late = np.flatnonzero(wide & (total - before <= few)).min(initial=len(gaps))
    return activity.part(slice(early + 1, late + 1))


def _with_closures(calendar: Calendar, activity: Activity) -> Calendar:
    own = calendar.own
    index = np.arange(int(own.index(calendar.first)), int(own.index(calendar.last)) + 1)
    selling = np.bincount(own.index(activity.times) - index[0], activity.selling, len(index))
    weekly, shut = np.zeros(len(index), bool), np.zeros(7, bool)
    if own.is_daily:
        edges = np.array([0, len(index)])
        then, (now,) = closed_weekdays(edges, own.label(index), selling > 0, SHOP_WEEKDAY)
        weekly, shut = then > RULES.closed_weekday_chance, now > RULES.closed_weekday_chance
    is_busy = not weekly.all() and np.median(selling[~weekly]) >= RULES.closed_day_items
    holidays = (selling == 0) & ~weekly & is_busy
    return calendar._replace(
        closed_weekdays=shut & ~shut.all(),
        closed=index[holidays | (weekly & (selling == 0))],
        holidays=index[holidays],
    )


def _ends_early(activity: Activity, clock: Clock) -> bool:
    """Whether the shop as one item, at its mean price, sold far too little in the last period."""
    index, period = np.unique(clock.index(activity.times), return_inverse=True)
    units, weighed = (np.bincount(period, v) for v in (activity.units, activity.relative_revenue))
    price = weighed / units
    if len(index) < 5 or not units[-1] > 0:  # too few periods to show what is usual
        return False
    shop = Rows.of_one(clock.label(index), np.where(price > 0, price, 1), units.clip(0))
    errors = errors_of(shop, np.zeros(0, bool), clock, int(shop.time[-1] - shop.time[0]))
    return bool(
        errors.size[-1] < np.log(RULES.short_period_share)
        and errors.score[-1] < -RULES.short_period_score
    )


def _cut_periods(calendar: Calendar) -> list[int]:
    """The longer periods at the ends that have open periods of the file's own outside the file."""
    own, clock, cut = calendar.own, calendar.clock, []
    for end, way in ((calendar.first, -1), (calendar.last, 1)):
        beyond = own.label(own.index(end) + way * np.arange(1, 8))
        beyond = beyond[~calendar.closed_weekdays[weekday(beyond)]]
        cut += [int(clock.index(end))] * bool(clock.index(beyond[0]) == clock.index(end))
    return cut


def _is_shared(calendar: Calendar, activity: Activity) -> bool:
    return bool(len(activity.times) and -calendar.own.index(calendar.first) < MOST_PERIODS)


def calendar_of(survey: Survey, period: str | None, *, numbered: bool) -> Calendar:
    """Rows that are only `numbered` by their order share no calendar."""
    own = own_clock(survey.gaps, 0, survey.dated)
    activity = survey.activity if numbered else _believable(survey.activity, own)
    first, last = map(int, activity.times[[0, -1]]) if len(activity.times) else (0, 0)
    own = replace(own, anchor=last)
    has_step = survey.gaps[1:].any() or not survey.dated
    clock = asked_clock(period, own if has_step else replace(own, length=1))
    none = np.zeros(0, np.int64)
    calendar, partial = Calendar(own, clock, first, last, np.zeros(7, bool), none, none, none), []
    if not numbered and _is_shared(calendar, activity):
        calendar = _with_closures(calendar, activity)
        partial = [0] * (clock == own and _ends_early(activity, own))
    if clock != own and clock.index(first) < clock.index(last) - 2:
        partial = _cut_periods(calendar)
    return calendar._replace(partial=np.array(partial, np.int64))


def calendar_before(calendar: Calendar, survey: Survey, cut: int) -> Calendar:
    """As it was known before a period, but with the same clocks."""
    times = survey.activity.times
    activity = survey.activity.part((times >= calendar.first) & (calendar.clock.index(times) < cut))
    if not _is_shared(calendar, activity):
        return calendar
    earlier = calendar._replace(
        last=int(activity.times[-1]), partial=calendar.partial[calendar.partial < cut]
    )
    return _with_closures(earlier, activity)
