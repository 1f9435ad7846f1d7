"""Periods without a sale. Each is a zero, unless the shop or the item was closed then."""

from __future__ import annotations

import numpy as np

from ..clock import Clock
from ..models.occurrence import ITEM_WEEKDAY, closed_weekdays
from ..rows import Integers, Mask, Rows, spans
from ..rules import RULES
from .calendar import Calendar

#: More zeros than these would only cost memory: before an item's first row, and in one run.
LEAD_IN, LONGEST_RUN = 60, 800


def _lost(recorded: Rows, rows: Rows, clock: Clock) -> Integers:
    """The item and the period of each recorded row that no row is left of, as one number."""
    before, now = (some.item * 2**32 + clock.index(some.time) for some in (recorded, rows))
    return np.asarray(before[np.append(now, 2**62)[np.searchsorted(now, before)] != before])


def with_zeros(rows: Rows, recorded: Rows, calendar: Calendar, flags: Mask) -> Rows:
    """A zero for each absent period, at the last price and with the flags off.

    A period whose `recorded` rows were all left out is unknown, and gets none.
    """
    clock = calendar.own
    first, last = clock.index(calendar.first), clock.index(calendar.last)
    if (rows.counts > last - first).all():
        return rows
    index, opens = clock.index(rows.time), ~rows.follows
    after = np.where(np.roll(opens, -1), last + 1, np.roll(index, -1)) - index - 1
    before = opens * np.minimum(index - first, LEAD_IN)
    copies = 1 + before + np.minimum(after, LONGEST_RUN)
    source, offset = np.repeat(np.arange(len(index)), copies), spans(-before, copies)
    index, item, new = index[source] + offset, rows.item[source], offset != 0
    kept = ~(new & np.isin(index, calendar.closed))
    if len(recorded.time) > len(rows.time):
        kept &= ~(new & np.isin(item * 2**32 + index, _lost(recorded, rows, clock)))
    full = rows.gather(source[kept], np.bincount(item[kept], minlength=len(rows)))
    new = new[kept]
    full.time[new] = clock.label(index[kept][new])
    full.line[new], full.units[new], full.stock[:, new] = 0, 0, np.inf
    full.covariates[np.ix_(flags, new)] = 0
    return full


def closed_days(rows: Rows, calendar: Calendar, flags: Mask) -> tuple[Mask, Mask]:
    """The zeros of closed periods, and for each item the weekdays on which it is closed now.

    A zero with a flag set stays, so that the model learns what that flag does.
    """
    shut = np.tile(calendar.closed_weekdays, (len(rows), 1))
    closed = zero = rows.units == 0
    if not zero.any():
        return closed, shut
    closed = zero & np.isin(calendar.own.index(rows.time), calendar.closed)
    if calendar.own.is_daily:
        judged = ~closed & rows.spread(rows.count(zero & ~closed) > 0)
        edges = np.append(0, np.cumsum(rows.count(judged)))
        then, now = closed_weekdays(edges, rows.time[judged], ~zero[judged], ITEM_WEEKDAY)
        closed[judged] = zero[judged] & (then > RULES.closed_weekday_chance)
        own = shut | (now > RULES.closed_weekday_chance)
        shut = np.where(own.all(1, keepdims=True), shut, own)
    return closed & ~(rows.covariates[flags] != 0).any(0), shut
