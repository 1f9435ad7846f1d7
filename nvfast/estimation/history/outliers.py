"""Steps 6 and 8: wild prices, and wild quantities.

Only rows before each item's `cutoff` are judged, or count as evidence.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.fitting.segments import has_strays
from .clock import YEAR, Clock
from .rows import Integers, Mask, Rows, spans

WILD_PRICE = 4.5  # times the median, or a part of it
WILD_UNITS = 5  # times what 85% of periods stay under, or a part of what they exceed
LEAST_PERIODS = 6


def _suspects(rows: Rows, values: Floats, ratio: float, cutoff: Integers) -> tuple[Rows, Integers]:
    """The early rows of the items that may have a wild value, and their numbers."""
    counts = rows.counts
    if (cutoff <= rows.time.max(initial=0)).any():
        counts = rows.count(rows.time < rows.spread(cutoff))
    found = np.empty(len(rows), bool)
    has_strays(values, rows.starts, rows.starts + counts, 0.99 * ratio, found.view(np.uint8))
    numbers = spans(rows.starts[found], counts[found])
    return rows.gather(numbers, counts[found]), numbers


def _rare(rows: Rows, mask: Mask, share: float) -> Mask:
    return np.asarray(mask & rows.spread(rows.count(mask) <= np.maximum(share * rows.counts, 2)))


def _widened(rows: Rows, numbers: Integers, mask: Mask) -> Mask:
    whole = np.zeros(len(rows.time), bool)
    whole[numbers[mask]] = True
    return whole


def wild_prices(rows: Rows, cutoff: Integers) -> Mask:
    """Far from the item's median, and rare. A deep cut that sold well is a real one."""
    some, numbers = _suspects(rows, rows.price, WILD_PRICE, cutoff)
    ratio = some.price / some.spread(some.quantiles(some.price, 0.5)[0])
    sold_well = some.units > 3 * some.spread(some.quantiles(some.units, 0.5)[0])
    far = (ratio > WILD_PRICE) | ((ratio < 1 / WILD_PRICE) & ~(sold_well & (ratio > 0.12)))
    far &= some.spread(some.counts >= 4)
    return _widened(rows, numbers, _rare(some, far, 0.05))


def _recurs(rows: Rows, wild: Mask, marked: Mask, clock: Clock) -> Mask:
    """Whether a marked row of the same item lies whole years from a wild one."""
    keys = rows.item[marked] * 2**32 + rows.time[marked]
    own, slack = rows.item[wild] * 2**32 + rows.time[wild], max(1.2 * clock.days, 8)
    found = np.zeros(len(wild), bool)
    for years in (-3, -2, -1, 1, 2, 3) if clock.dated else ():
        low, high = (np.searchsorted(keys, own + round(years * YEAR + s)) for s in (-slack, slack))
        found[wild] |= high > low
    return found


def wild_units(rows: Rows, flags: Any, clock: Clock, cutoff: Integers) -> Mask:
    """Far outside the item's usual range, with nothing to explain it.

    A flag, a yearly peak, a neighbour like it, or a price on the side that fits explains one.
    """
    some, numbers = _suspects(rows, rows.units, WILD_UNITS, cutoff)
    sales = np.where(some.units > 0, some.units, np.nan)
    low, high = some.spread(some.quantiles(sales, 0.15, 0.85))
    ratio = some.price / some.spread(some.quantiles(some.price, 0.5)[0])
    whole = some.spread(some.whole)
    cut, rise = np.minimum(ratio, 1) ** -6.0, np.maximum(ratio, 1) ** 6
    far = np.zeros(len(numbers), bool)
    for beyond, marked in (
        (sales > WILD_UNITS * high * cut + 15 * whole, sales > 2 * high),
        ((sales < low / (WILD_UNITS * rise) - 3 * whole) & (low > 0.3 * high), sales < low / 2),
    ):
        beside = np.roll(marked, 1) & some.follows | np.roll(marked & some.follows, -1)
        far |= (
            beyond & ~_recurs(some, beyond, marked, clock) & (~beside | (sales > 30 * high * cut))
        )
    far &= ~(some.covariates[flags] != 0).any(0) | (sales > 50 * high * cut)
    far &= ~(some.units >= some.stock).any(0) | (sales > high)
    far &= some.spread(some.count(sales > 0) >= LEAST_PERIODS)
    return _widened(rows, numbers, _rare(some, far, 0.02))
