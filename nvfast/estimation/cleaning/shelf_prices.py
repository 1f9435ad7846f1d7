"""Tell a period's shelf price from its markdowns and its quantity discounts."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._adapters.arrays import Floats
from ..clock import Clock
from ..rows import Integers, Mask, Rows, edges_of
from ..rules import RULES
from .periods import opens_a_period

STEPS = 1 << 17  # more than there are steps of price between the least double and the greatest


def _recent_sums(kind: Integers, period: Integers, *weights: Any) -> list[Floats]:
    """For each entry, the weights of its kind in its own period and the remembered ones before."""
    keys = np.unique(kind, return_inverse=True)[1] * 2**32 + period
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    low = np.searchsorted(keys, keys - int(RULES.price_memory), "right")
    high = np.searchsorted(keys, keys, "right")
    sums = np.empty((len(weights), len(keys)))
    for found, weight in zip(sums, weights, strict=True):
        running = np.append(0, np.cumsum(weight[order]))
        found[order] = running[high] - running[low]
    return list(sums)


def _is_bulk(lines: Rows, log_price: Floats) -> Mask:
    """Far larger than the item's lines so far, and cheaper."""
    log_units, seen = np.log(lines.units), lines.places + 1
    larger = log_units - lines.running_sums(log_units) / seen > np.log(RULES.bulk_line)
    return np.asarray(larger & (log_price < lines.running_sums(log_price) / seen - 1e-9))


def _at_shelf_price(lines: Rows, clock: Clock) -> Mask:
    """Among lines that sold something. Only a period and those before it have a say."""
    log_price, opens = np.log(lines.price), opens_a_period(lines, clock)
    step = np.rint(log_price / RULES.same_price).astype(np.int64) + STEPS // 2
    # A run is some neighbouring lines of one period at one price.
    starts = np.flatnonzero(opens | (np.diff(step, prepend=0) != 0))
    votes = np.add.reduceat(~_is_bulk(lines, log_price), starts, dtype=np.int64)
    kind, period = (lines.item * STEPS + step)[starts], np.cumsum(opens)[starts] - 1
    (support,) = _recent_sums(kind, period, votes)
    rank = support * STEPS + step[starts]  # of equals, the highest price
    wins = rank == np.maximum.reduceat(rank, np.flatnonzero(opens[starts]))[period]
    # A price that is mostly charged beside the shelf price is none, even when it stands alone.
    won, lost = _recent_sums(kind, period, wins, ~wins)
    is_shelf = wins & (support > 0) & (lost < np.maximum(won, 2))
    return np.repeat(is_shelf, np.diff(starts, append=len(step)))


def with_shelf_prices(rows: Rows, clock: Clock) -> tuple[Rows, int]:
    """Blank every other price, and count the lines that lose theirs. Their units still count."""
    shares_period = ~opens_a_period(rows, clock)
    if not shares_period.any():
        return rows, 0
    varies = rows.reduce(np.fmin, rows.price) < rows.reduce(np.fmax, rows.price)
    judged = rows.spread(varies & (rows.count(shares_period) > 0))
    sold = judged & (rows.units > 0)
    if not sold.any():
        return rows, 0
    kept = ~judged | ~rows.spread(rows.count(sold) > 0)
    lines = rows.gather(np.flatnonzero(sold), np.diff(edges_of(rows.count(sold))))
    kept[sold] = _at_shelf_price(lines, clock)
    return rows.changed(price=np.where(kept, rows.price, np.nan)), int((sold & ~kept).sum())
