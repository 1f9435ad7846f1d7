"""Sum each item's rows by period."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..clock import Clock
from ..rows import Mask, Rows, edges_of


def opens_a_period(rows: Rows, clock: Clock) -> Mask:
    """Whether each row is its item's first in its period."""
    longest = 31 * clock.length if clock.monthly else clock.length
    opens = ~rows.follows | (np.diff(rows.time, prepend=np.int32(0)) >= longest)
    return opens if opens.all() else opens | (np.diff(clock.index(rows.time), prepend=0) != 0)


def summed(rows: Rows, clock: Clock, *, is_own: bool) -> Rows:
    """Units are net of returns, and the price is weighted by them.

    Rows of one of the file's own periods share one stock. A longer period sold out if a part did.
    """
    opens = opens_a_period(rows, clock)
    if is_own and opens.all():
        return rows
    parts = rows.changed(edges=np.append(np.flatnonzero(opens), len(opens)))

    def total(values: Any) -> Any:
        return parts.reduce(np.add, values)

    units, lowest, highest = (
        total(rows.units),
        *(parts.reduce(f, rows.price) for f in (np.fmin, np.fmax)),
    )
    priced = ~np.isnan(rows.price)
    price = total(np.where(priced, rows.price * rows.units, 0)) / total(priced * rows.units)
    price = np.where(np.isfinite(price), price.clip(lowest, highest), highest)
    stock = parts.reduce(np.fmax, rows.stock)
    if not is_own:
        stock = np.where(
            parts.reduce(np.logical_or, rows.units >= rows.stock, False), units, np.inf
        )
    largest = np.flatnonzero(rows.units == parts.spread(parts.reduce(np.maximum, rows.units)))
    covariates = total(rows.covariates) / parts.counts
    same = parts.reduce(np.minimum, rows.covariates) == parts.reduce(np.maximum, rows.covariates)
    return Rows(
        edges_of(rows.count(opens)),
        rows.time[opens] if is_own else clock.label(clock.index(rows.time[opens])).astype(np.int32),
        rows.line[largest[np.searchsorted(largest, parts.starts)]],
        price,
        units,
        stock,
        np.where(same, rows.covariates[:, opens], covariates),
        np.array([parts.last(term) for term in rows.terms]).reshape(len(rows.terms), len(units)),
        rows.rivals[:, opens],
    )


def with_prices(rows: Rows) -> Rows:
    """A period that lacks a price has the item's last one, or its first."""
    lacking = np.isnan(rows.price)
    if not lacking.any():
        return rows
    earlier = rows.latest(~lacking)
    first = rows.reduce(np.minimum, np.where(lacking, len(lacking) - 1, np.arange(len(lacking))), 0)
    source = np.where(
        earlier >= 0, earlier, np.minimum(rows.spread(first), rows.spread(rows.stops) - 1)
    )
    return rows.changed(price=rows.price[source])
