"""The chance that an item sells at all in a period.

An item is either on sale or not, and switches now and then. While it is on sale, its chance of a
sale is at one of ten levels, and that level wanders. So a few periods without a sale lower the
level of a slow item, and show that a steady one is not on sale. This is a hidden Markov model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.fitting.switching import Follower
from ..._runtime.threads import run_ranges, thread_count
from ..clock import Clock, weekday
from ..rows import Integers, Mask, Rows, edges_of


class Switching(NamedTuple):
    """What is believed before any data. The chances are those of one period."""

    #: Each level's expected number of occasions to sell, and the share of series that start at it.
    rates: Floats
    shares: Floats
    starts_off: float
    leaving: float
    returning: float
    #: A series learns its own two chances in so many rounds. The beliefs count for so many periods.
    rounds: int = 0
    leaving_weight: float = 1
    returning_weight: float = 1
    #: The chance of a move to each neighbouring level, and to any level.
    drift: float = 0
    jump: float = 0
    #: The chance of a sale while off, as a share of that while on.
    stray: float = 0


def rate_of(chance: Floats) -> Floats:
    """The mean of a Poisson count that is positive with this chance."""
    return -np.log1p(-chance)


LEVELS = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.75, 0.9, 0.97, 0.998])
#: Items that sell in every period are the commonest kind.
SHARES = np.array([0.06] * 9 + [0.46])
ITEM = Switching(rate_of(LEVELS), SHARES, 0.5, 0.001, 0.03, 1, 100, 20, drift=0.01, jump=0.001)
#: For the same weekday of each week. A closed one may still open once, as before Christmas.
SHOP_WEEKDAY = Switching(np.ones(1), np.ones(1), 0.05, 0.002, 0.002, stray=0.05)
ITEM_WEEKDAY = SHOP_WEEKDAY._replace(starts_off=0.01)
#: An open weekday is judged by the other days within this many, and has a holiday now and then.
NEARBY_DAYS, SUREST_DAY = 14, 0.95
#: An item's overall share of periods with a sale counts for so many of a weekday's, or a flag's.
WEEKDAY_WEIGHT, FLAG_WEIGHT = 20, 2
SLOW = 10  # units in a period with a sale, below which whole sales may be counts
BULK = 4  # the variance over the mean, above which a few large orders would steer a count's level


class Occurrence(NamedTuple):
    """For each row, the chance that the item is on sale, and that it sells anything."""

    on_sale: Floats
    chance: Floats


def is_slow(rows: Rows) -> Mask:
    """The items whose sales are counts: whole, small whenever there are any, and not in bulk."""
    total = rows.reduce(np.add, rows.units)
    slow = total < SLOW * np.maximum(rows.count(rows.units > 0), 1)
    if slow.any():
        dispersion = rows.reduce(np.add, rows.units**2) / total - total / rows.counts
        slow &= rows.whole & ~(dispersion > BULK)
    return np.asarray(slow)


def _follow(
    edges: Integers,
    known: Integers,
    sold: Mask,
    exposure: Floats,
    model: Switching,
    watches: bool = False,
    workers: int | None = 1,
) -> Occurrence:
    found = Occurrence(np.ones(len(sold)), np.ones(len(sold)))
    follower = Follower(edges, known, sold, exposure, model, watches, *found)
    run_ranges(follower.run, len(known), thread_count(workers), 16, most=1024)
    return found


def _exposure(rows: Rows, past: Rows, is_known: Mask, flags: Mask, clock: Clock) -> Floats:
    """How the weekday, the flags and, for a slow item, the price scale the occasions to sell."""
    overall = (past.count(past.units > 0) + 0.5) / (past.counts + 1)
    sold, exposure = is_known & (rows.units > 0), np.ones(len(rows.time))
    kinds = [(rows.covariates[j] > 0.5, 2, FLAG_WEIGHT) for j in np.flatnonzero(flags)]
    for kind, count, weight in kinds + [(weekday(rows.time), 7, WEEKDAY_WEIGHT)] * clock.is_daily:
        cell = count * rows.item + kind
        sales, periods = (
            np.bincount(cell, w, count * len(rows)).reshape(-1, count) for w in (sold, is_known)
        )
        share = (sales + weight * overall[:, None]) / (periods + weight)
        exposure *= (rate_of(share) / rate_of(overall)[:, None]).ravel()[cell]
    cheapness = (rows.spread(past.mean(past.price)) / rows.price).clip(0.25, 4)
    return np.where(rows.spread(is_slow(past)), exposure * cheapness, exposure)


def occurrence_of(
    past: Rows,
    later: Rows,
    flags: Mask,
    clock: Clock,
    *,
    may_leave: bool,
    watches: bool,
    workers: int | None,
) -> tuple[Floats, Occurrence]:
    """The chance that each past period was on sale, and the forecast for each later one.

    If it `watches`, a later period knows the sales of those before it. An item is sure to sell
    until it has once failed to.
    """
    was_on, ahead = np.ones(len(past.time)), Occurrence(*np.ones((2, len(later.time))))
    zeros = past.count(past.units == 0)
    doubtful = (zeros + watches * later.count(later.units == 0) > 0) & (zeros < past.counts)
    if not doubtful.any():
        return was_on, ahead
    items = np.flatnonzero(doubtful)
    some, next_ones = (r if doubtful.all() else r.of_items(items) for r in (past, later))
    rows, known = some.followed_by(next_ones), some.counts
    is_later = rows.places >= rows.spread(known)
    model = ITEM if may_leave else ITEM._replace(leaving=0.0)
    exposure = _exposure(rows, some, ~is_later, flags, clock)
    found = _follow(rows.edges, known, rows.units > 0, exposure, model, watches, workers)
    was_on[past.spread(doubtful)] = found.on_sale[~is_later]
    is_zero = (rows.units == 0) & (~is_later | watches)
    has_failed = (rows.running_sums(is_zero) > is_zero)[is_later]
    for column, values in zip(ahead, found, strict=True):
        column[later.spread(doubtful)] = np.where(has_failed, values[is_later], 1)
    return was_on, ahead


def closed_weekdays(
    edges: Integers, time: Integers, sold: Mask, model: Switching
) -> tuple[Floats, Floats]:
    """For series of days: the chance that each day's weekday was closed then, and a row for each
    series with the chance that each weekday is closed now."""
    series = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    place, sales = np.arange(len(time)), np.append(0, np.cumsum(sold))
    low = np.maximum(place - NEARBY_DAYS, edges[series])
    high = np.minimum(place + NEARBY_DAYS + 1, edges[series + 1])
    others = (high - low) * (6 / 7)  # the days of its own weekday would not sell if it were closed
    chance = np.minimum((sales[high] - sales[low] - sold + 0.01) / others, SUREST_DAY)
    cell = 7 * series + weekday(time)
    order, counts = np.argsort(cell, kind="stable"), np.bincount(cell, None, 7 * (len(edges) - 1))
    weeks = edges_of(counts)
    off = 1 - _follow(weeks, counts, sold[order], rate_of(chance[order]), model).on_sale
    then = np.empty(len(time))
    then[order] = off
    return then, np.where(counts > 0, np.append(0, off)[weeks[1:]], 0).reshape(-1, 7)
