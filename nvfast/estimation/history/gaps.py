"""Step 9: periods without a sale, whether absent or entered as zero.

Each is a closed day, a true zero, or a time when the item was not on sale. Only rows before each
item's `cutoff` count as evidence.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .calendar import Calendar, shut_weekdays
from .clock import Clock, weekday
from .log import Log
from .rows import Integers, Mask, Rows, spans

LONGEST_FILL = 800  # periods in one run


class Gaps(NamedTuple):
    rows: Rows
    #: For each item, the weekdays on which it is not sold.
    shut: Mask
    stopped: Mask


def _keys(rows: Rows, clock: Clock) -> Integers:
    return rows.item * 2**32 + clock.index(rows.time)


def _shut(rows: Rows, calendar: Calendar, known: Mask) -> Mask:
    if not calendar.own.is_daily:
        return np.zeros((len(rows), 7), bool)
    sold = rows.where(known & (rows.units > 0))
    selling = np.bincount(7 * sold.item + weekday(sold.time), minlength=7 * len(rows)).reshape(
        -1, 7
    )
    weeks = (sold.last(sold.time) - sold.reduce(np.minimum, sold.time) + 1) // 7
    return np.asarray(shut_weekdays(selling, weeks) | calendar.closed_weekdays)


def _zero_is_plausible(rows: Rows, known: Mask) -> Mask:
    """Where some sales are of one or two units, or tiny, and small ones are common."""
    sales = np.where(known & (rows.units > 0), rows.units, np.nan)
    tiny, small, usual = rows.quantiles(sales, 0.03, 0.2, 0.5)
    whole = rows.count(sales % 1 > 0) == 0
    return np.asarray(
        (whole & (tiny <= 2) & (small <= 10)) | ((tiny <= 0.15 * usual) & (small <= 0.5 * usual))
    )


def _filled(rows: Rows, calendar: Calendar, items: Mask, flags: Any, to_the_ends: bool) -> Rows:
    """With a zero for each absent period, at the last price and with the flags off."""
    clock = calendar.own
    index, first = clock.index(rows.time), clock.index(calendar.first)
    lasts, before = np.roll(~rows.follows, -1), np.zeros(len(index), np.int64)
    after = np.where(lasts, 0, np.roll(index, -1) - index - 1)
    if to_the_ends:
        after[lasts] = clock.index(calendar.last) - index[lasts]
        before[~rows.follows] = index[~rows.follows] - first
    before, after = (
        np.where(rows.spread(items) & (n <= LONGEST_FILL), n, 0) for n in (before, after)
    )
    copies = 1 + before + after
    full = rows.gather(np.repeat(np.arange(len(index)), copies), rows.reduce(np.add, copies, 0))
    offset = spans(-before, copies)
    new = offset != 0
    full.time[new] = clock.label(np.repeat(index, copies)[new] + offset[new])
    full.line[new], full.units[new], full.stock[:, new] = 0, 0, np.inf
    full.covariates[np.ix_(flags, new)] = 0
    return full


def _chance_of_run(length: Any, zeros: Any, sales: Any) -> Any:
    """Of so many zeros in a row, after so many periods with and without a sale (Laplace's rule)."""
    from scipy.special import betaln

    return np.exp(betaln(zeros + 1 + length, sales + 1) - betaln(zeros + 1, sales + 1))


def _lulls(rows: Rows, known: Mask) -> tuple[Mask, Mask]:
    """The runs of zeros that are too long to be chance, and which of those end a history."""
    zero, sold = known & (rows.units == 0), rows.count(known & (rows.units > 0))
    opens = zero & ~(np.roll(zero, 1) & rows.follows)
    starts = np.flatnonzero(opens)
    run = np.cumsum(opens)[zero] - 1
    length, item = np.bincount(run, minlength=len(starts)), rows.item[starts]
    longest = np.zeros(len(rows))
    np.maximum.at(longest, item, length)
    chance = _chance_of_run(length, (rows.count(zero) - longest)[item], sold[item])
    first, last = starts == rows.starts[item], starts + length == rows.stops[item]
    long = (length >= 3) & np.where(
        first | last, chance < 1e-3, (chance < 1e-6) & (sold[item] >= 8)
    )
    lull, final = np.zeros((2, len(zero)), bool)
    lull[zero], final[zero] = long[run], (long & last)[run]
    return lull, final


def mend_gaps(
    rows: Rows,
    recorded: Rows,
    calendar: Calendar,
    missing: str,
    flags: Any,
    cutoff: Integers,
    log: Log,
    *,
    numbered: bool,
    planning: bool,
) -> Gaps:
    clock, noun = calendar.own, calendar.own.noun
    span = clock.index(calendar.last) - clock.index(calendar.first) + 1
    if (numbered or (rows.counts == span).all()) and rows.units.min(initial=1) > 0:
        return Gaps(rows, np.zeros((len(rows), 7), bool), np.zeros(len(rows), bool))

    def early(rows: Rows) -> Mask:
        return np.asarray(rows.time < rows.spread(cutoff))

    shut, plausible = _shut(rows, calendar, early(rows)), _zero_is_plausible(rows, early(rows))
    if not numbered and missing != "skip":
        rows = _filled(rows, calendar, plausible | (missing == "zero"), flags, planning)
        # A period whose row was left out is unknown, and no zero.
        new = np.flatnonzero(rows.line == 0)
        had_row = np.zeros(len(rows.line), bool)
        had_row[new] = np.isin(_keys(rows, clock)[new], _keys(recorded, clock))
        rows = rows.where(~had_row)
    unexplained = (rows.units == 0) & ~(rows.covariates[flags] != 0).any(0)
    closed = (rows.units == 0) & shut[rows.item, weekday(rows.time)]
    closed |= unexplained & np.isin(clock.index(rows.time), calendar.closed)
    log.say((closed & (rows.line > 0)).sum(), "{} row{s} of zero for closed days left out")
    rows, unexplained = rows.where(~closed), unexplained[~closed]

    lull, final = _lulls(rows, early(rows))
    sold = rows.where(rows.units > 0)
    first, last = (sold.reduce(f, clock.index(sold.time), 0) for f in (np.minimum, np.maximum))
    quiet = clock.index(calendar.last) - last
    # The last run may be of absent periods, so it is also judged by how often the item sold.
    absent = _chance_of_run(quiet, last - first + 1 - sold.counts, sold.counts) < 1e-3
    stopped = (rows.count(final) > 0) | (absent & (not numbered))
    stopped &= (sold.counts > 0) & (numbered | (quiet >= max(3, 14 / clock.days))) & planning

    zeros = unexplained & early(rows) & ~lull
    odd = zeros & rows.spread(~plausible & (rows.count(zeros) < 0.1 * rows.counts))
    if missing == "zero":
        lull, odd = (
            lull & (rows.time < rows.spread(sold.reduce(np.minimum, sold.time))),
            odd & False,
        )
    idle = (lull & unexplained) | odd
    log.say(
        (idle & (rows.line > 0)).sum(),
        "{} row{s} of zero taken as not on sale; --missing zero keeps them",
    )
    rows = rows.where(~idle)
    log.say(
        (rows.line == 0).sum(),
        f"{{}} absent {noun}{{s}} of slow items counted as no sales; --missing skip ignores them",
    )
    return Gaps(rows, shut, stopped)
