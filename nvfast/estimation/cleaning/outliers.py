"""Prices and quantities that were keyed in wrongly, as the model of demand sees them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..._core.fitting.segments import has_strays
from ..models.pooled.errors import errors_of, offset_units
from ..rows import Mask, Rows, spans
from ..rules import RULES
from .calendar import Calendar
from .periods import with_prices


class Outliers(NamedTuple):
    prices: Mask
    quantities: Mask


def _may_stray(rows: Rows, values: Floats, factor: float) -> Mask:
    """The items with a value that is so far from half of theirs. Only those need a fit."""
    found = np.empty(len(rows), bool)
    has_strays(values, rows.starts, rows.stops, 0.99 * factor, found.view(np.uint8))
    return found


def _brief_far_prices(rows: Rows) -> Mask:
    low, high = rows.spread(rows.quantiles(rows.price, 0.15, 0.85))
    distance = np.maximum(rows.price / high, low / rows.price)
    far = distance > RULES.slip_factor
    run = np.cumsum(~far | ~rows.follows | ~np.roll(far, 1))
    is_last = np.isin(run, run[rows.stops - 1])
    is_brief = np.bincount(run)[run] <= np.where(is_last, 1, RULES.slip_periods)
    return np.asarray(far & is_brief & (~is_last | (distance > RULES.last_slip_factor)))


def outliers_of(rows: Rows, flags: Mask, calendar: Calendar) -> Outliers:
    """Each suspect item is fitted as if its brief far prices had been the ones before them."""
    found = Outliers(*np.zeros((2, len(rows.time)), bool))
    by_units = _may_stray(rows, offset_units(rows), RULES.stray_factor)
    items = np.flatnonzero(by_units | _may_stray(rows, rows.price, RULES.slip_factor))
    far = _brief_far_prices(rows.of_items(items))
    wanted = by_units[items] | (rows.of_items(items).count(far) > 0)
    far, items = far[np.repeat(wanted, rows.counts[items])], items[wanted]
    if not len(items):
        return found
    some, places = rows.of_items(items), spans(rows.starts[items], rows.counts[items])
    usual = with_prices(some.changed(price=np.where(far, np.nan, some.price)))
    errors = errors_of(usual, flags, calendar.own, calendar.last - calendar.first)
    answered = -errors.size / np.log(some.price / usual.price) >= RULES.slip_elasticity
    found.prices[places] = far & ~answered
    found.quantities[places] = (
        ~far
        & (abs(errors.size) > np.log(RULES.stray_factor))
        & (abs(errors.score) > RULES.stray_score)
    )
    return found
