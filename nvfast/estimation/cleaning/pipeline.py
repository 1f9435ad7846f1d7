"""The steps from a shop's rows to its periods. `cleaned` lists them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.frames import Frame
from ..clock import Clock
from ..rows import Integers, Mask, Rows
from .calendar import Calendar
from .covariates import encode
from .layout import Layout, Reading
from .log import Log
from .outliers import outliers_of
from .periods import summed, with_prices
from .reading import LARGEST, NO_TIME, Sheet
from .shelf_prices import with_shelf_prices
from .totals import totals
from .zeros import closed_days, with_zeros


class Items(NamedTuple):
    """The rows of a sheet's real items, with their covariates as numbers."""

    frame: Frame
    keys: Any
    rows: Rows
    #: What there is to say of this first step.
    account: list[str]

    @property
    def first_lines(self) -> Integers:
        return np.asarray(self.rows.reduce(np.minimum, self.rows.line, 0))


class Cleaned(NamedTuple):
    #: Each item's open periods, from shortly before its first row.
    periods: Rows
    #: The prices as they were charged, before any were averaged.
    charged: Rows
    #: The rows without units that follow the history.
    described: Rows
    #: For each item, the weekdays on which it is closed now.
    shut: Mask
    log: Log


def items_of(sheet: Sheet, layout: Layout, reading: Reading) -> Items:
    covariates, blank = encode(sheet, reading.columns.covariates, layout.covariates)
    # In a row to plan, a blank is unknown even in a flag, unless the history has blanks too.
    is_known = (blank & ~np.isnan(sheet.rows.units)).any(1, keepdims=True)
    covariates[blank & np.isnan(sheet.rows.units) & ~is_known] = np.nan
    rows, keys, log = sheet.rows.changed(covariates=covariates), sheet.keys, Log(0)
    log.account += [f"blank cells of {name!r} take the name above them" for name in sheet.filled]
    skipped = totals(sheet, float(layout.survey.activity.units.sum()))
    if skipped.any():
        log.say_of_rows("totals are skipped", rows.line[rows.spread(skipped)])
        kept = np.flatnonzero(~skipped)
        keys, rows = keys[kept], rows.of_items(kept)
    return Items(sheet.frame, keys, rows, log.account)


def cleaned(rows: Rows, calendar: Calendar, flags: Mask, reading: Reading) -> Cleaned:
    log, own = Log(len(rows)), calendar.own
    rows, described = _split_off_future(rows, calendar, reading, log)
    recorded, charged = rows, _usable(rows, calendar, log)
    rows, others = with_shelf_prices(charged, own)
    log.say(others, "{} line{s} not at the shelf price, such as markdowns, count as units alone")
    rows = _informative(with_prices(_summed(rows, own, log, is_own=True)), log)
    if reading.outliers == "auto":
        rows, charged = _without_outliers(rows, charged, calendar, flags, log)
    if not reading.numbered and reading.missing != "skip":
        rows = with_zeros(rows, recorded, calendar, flags)
    rows, shut = _without_closed_days(rows, calendar, flags, log)
    if calendar.clock != own:
        rows = _summed(rows, calendar.clock, log, is_own=False)
    return Cleaned(_without_part_periods(rows, calendar, log), charged, described, shut, log)


def _split_off_future(
    rows: Rows, calendar: Calendar, reading: Reading, log: Log
) -> tuple[Rows, Rows]:
    later = np.isnan(rows.units)
    if later.any():
        own = rows.last(np.where(later, np.nan, rows.time))
        last = rows.spread(own) if reading.numbered else calendar.last
        later &= (rows.time != NO_TIME) & (rows.time > last)
    log.say(later.sum(), "{} row{s} without units describe the time to plan")
    return rows.where(~later), rows.where(later)


def _usable(rows: Rows, calendar: Calendar, log: Log) -> Rows:
    priced = (rows.price > 0) & (rows.price < LARGEST)
    if not priced.all():
        rows = rows.changed(price=np.where(priced, rows.price, np.nan))
    usable = (priced | (rows.units == 0)) & (abs(rows.units) < LARGEST) & (rows.time != NO_TIME)
    rows = log.leave_out(rows, ~(usable & (abs(rows.covariates) < LARGEST).all(0)))
    far = (rows.time < calendar.first) | (rows.time > calendar.last)
    shown = calendar.own.show(rows.time[far])
    return log.set_aside(rows, far, "date", shown, "is far from the others")


def _summed(rows: Rows, clock: Clock, log: Log, *, is_own: bool) -> Rows:
    periods = summed(rows, clock, is_own=is_own)
    if len(periods.time) < len(rows.time):
        text = f"{{}} rows summed by item and {clock.noun} into {len(periods.time):,}"
        log.say(len(rows.time), text)
    return periods


def _informative(rows: Rows, log: Log) -> Rows:
    """An empty shelf says nothing of demand, and nor does a period with more returns than sales."""
    empty = ((rows.units == 0) & (rows.stock <= 0)).any(0)
    return log.leave_out(rows, np.isnan(rows.price) | (rows.units < 0) | empty)


def _plain(values: Floats) -> Any:
    return np.char.mod("%.10g", values)


def _without_outliers(
    rows: Rows, charged: Rows, calendar: Calendar, flags: Mask, log: Log
) -> tuple[Rows, Rows]:
    slips, strays = outliers_of(rows, flags, calendar)
    if calendar.clock == calendar.own and len(calendar.partial):  # which has a cause of its own
        strays &= ~np.isin(calendar.own.index(rows.time), calendar.partial)
    if slips.any():
        charged = charged.where(~np.isin(charged.line, rows.line[slips]))
    reason = "is far from the usual, and sales did not answer it"
    rows = log.set_aside(rows, slips, "price", _plain(rows.price[slips]), reason)
    strays, reason = strays[~slips], "is far from what the other periods suggest"
    return log.set_aside(rows, strays, "quantity", _plain(rows.units[strays]), reason), charged


def _without_closed_days(
    rows: Rows, calendar: Calendar, flags: Mask, log: Log
) -> tuple[Rows, Mask]:
    closed, shut = closed_days(rows, calendar, flags)
    log.say((closed & (rows.line > 0)).sum(), "{} row{s} of zero for closed days left out")
    return rows.where(~closed), shut


def _without_part_periods(rows: Rows, calendar: Calendar, log: Log) -> Rows:
    clock = calendar.clock
    for index in calendar.partial:
        part = clock.index(rows.time) == index
        period = f"the {clock.noun} of {clock.show(clock.label(index))}"
        text = f"{period} is set aside, as the file seems to hold only part of it"
        log.say_of_rows(text, rows.line[part])
        log.of_the_file.append(text)
        rows = rows.where(~part)
    return rows
