"""From a shop's rows to a clean history, in steps that each have a file here.

reading → survey → calendar → covariates → totals → outliers (prices) → periods →
outliers (units) → gaps → future → rivals. The manual states the rule of each.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.names import InputError
from .calendar import Calendar, calendar_of
from .clock import WEEKDAYS
from .covariates import Covariate, covariates_of, encode, settings_of
from .future import Future, plan_ahead
from .gaps import mend_gaps
from .log import Log
from .outliers import wild_prices, wild_units
from .periods import summed, with_prices
from .reading import LARGEST, NO_TIME, Columns, Sheet
from .rivals import rivals_of
from .rows import Integers, Rows
from .survey import Survey
from .totals import totals


class Reading(NamedTuple):
    """The options that say how a file is read, and which periods are forecast."""

    columns: Columns
    date_order: str | None
    period: str | None
    missing: str
    at: Mapping[str, Any]
    start: Any
    horizon: int
    #: Below 1, the rest of each item's periods are held out.
    train_share: float


class Layout(NamedTuple):
    """What holds for the whole file."""

    calendar: Calendar
    covariates: list[Covariate]
    at: dict[int, Any]
    units: float


def layout_of(survey: Survey, reading: Reading) -> Layout:
    columns = reading.columns
    if survey.oversold > max(2, 0.1 * survey.stocked):
        raise InputError(
            f"sales exceed {columns.stock!r} in {survey.oversold:,} of {survey.stocked:,} rows, so "
            "it cannot be the opening stock; add the sales to a closing stock, or leave it out"
        )
    calendar = calendar_of(
        survey, reading.period, numbered=columns.date is None, from_sales=reading.train_share == 1
    )
    covariates = covariates_of(columns.covariates, survey.values)
    at = settings_of(reading.at, columns.covariates, covariates, survey.values)
    return Layout(calendar, covariates, at, float(survey.units.sum()))


def _plain(values: Floats) -> Any:
    return np.char.mod("%.10g", values)


class History:
    """Some items' clean periods, of which each item's first `known` may be fitted."""

    def __init__(self, sheet: Sheet, layout: Layout, reading: Reading) -> None:
        self.frame, self.layout, self.reading = sheet.frame, layout, reading
        self.calendar, self.clock = layout.calendar, layout.calendar.clock
        self.flags = np.array([covariate.is_flag for covariate in layout.covariates], bool)
        self.numbered, self.planning = reading.columns.date is None, reading.train_share == 1
        rows = self._without_totals(sheet)
        self.size = len(rows.time)
        self.first_lines = rows.reduce(np.minimum, rows.line, 0)
        rows = self._usable(self._split_off_future(rows))
        self.cutoff = self._cutoffs(rows)
        self.rows = self._cleaned(rows)
        self.known = self.rows.counts
        if not self.planning:
            self.known = self.rows.count(self.rows.time < self.rows.spread(self.cutoff))

    def __len__(self) -> int:
        return len(self.rows)

    def account(self) -> list[str]:
        """How the rows were understood, in a few lines."""
        calendar, clock, times = self.calendar, self.clock, self.rows.time
        lines = []
        if self.numbered:
            lines.append("without dates, each row of an item is one period, in the file's order")
        elif len(times):
            first, last = clock.show([times.min(), times.max()])
            lines.append(f"sales by {clock.noun}, from {first} to {last}")
        if calendar.closed_weekdays.any():
            days = " and ".join(f"{WEEKDAYS[d]}s" for d in np.flatnonzero(calendar.closed_weekdays))
            lines.append(f"nothing sells on {days}, so the shop is taken to be closed then")
        if len(calendar.closed):
            shown = ", ".join(calendar.own.show(calendar.own.label(calendar.closed[:3])))
            more = f" and {len(calendar.closed) - 3:,} more" * (len(calendar.closed) > 3)
            lines.append(f"no item sold on {shown}{more}, so the shop is taken to be closed then")
        left_out = int(self.log.left_out.sum())
        lines += self.log.account
        return lines + [f"{left_out:,} of {self.size:,} rows were left out"] * bool(left_out)

    def _without_totals(self, sheet: Sheet) -> Rows:
        covariates, blank = encode(sheet, self.reading.columns.covariates, self.layout.covariates)
        # In a row to plan, a blank is unknown even in a flag, unless the history has blanks too.
        is_known = (blank & ~np.isnan(sheet.rows.units)).any(1, keepdims=True)
        covariates[blank & np.isnan(sheet.rows.units) & ~is_known] = np.nan
        rows, skipped = sheet.rows.changed(covariates=covariates), totals(sheet, self.layout.units)
        self.keys, self.log = sheet.keys, Log(int((~skipped).sum()))
        for name in sheet.filled:
            self.log.account.append(f"blank cells of {name!r} take the name above them")
        if skipped.any():
            self.log.note(
                np.zeros(len(self.log.notes), bool),
                "totals are skipped",
                rows.line[rows.spread(skipped)],
            )
            kept = np.flatnonzero(~skipped)
            self.keys, rows = sheet.keys[kept], rows.of_items(kept)
        return rows

    def _split_off_future(self, rows: Rows) -> Rows:
        later = np.isnan(rows.units)
        if later.any():
            own = rows.last(np.where(later, np.nan, rows.time))
            last = rows.spread(own) if self.numbered else self.calendar.last
            later &= (rows.time != NO_TIME) & (rows.time > last)
        self._described = rows.where(later)
        self.log.say(
            later.sum() * self.planning, "{} row{s} without units describe the time to plan"
        )
        return rows.where(~later)

    def _usable(self, rows: Rows) -> Rows:
        calendar, log = self.calendar, self.log
        priced = (rows.price > 0) & (rows.price < LARGEST)
        if not priced.all():
            rows = rows.changed(price=np.where(priced, rows.price, np.nan))
        usable = (priced | (rows.units == 0)) & (abs(rows.units) < LARGEST) & (rows.time != NO_TIME)
        usable &= (abs(rows.covariates) < LARGEST).all(0)
        rows = log.leave_out(rows, ~usable)
        far = (rows.time < calendar.first) | (rows.time > calendar.last)
        time = rows.time
        return log.set_aside(
            rows, far, "date", lambda some: self.clock.show(time[some]), "is far from the others"
        )

    def _cutoffs(self, rows: Rows) -> Integers:
        """The time of each item's first period that is held out."""
        cutoff = np.full(len(rows), NO_TIME, np.int64)
        if not self.planning:
            index = self.clock.index(rows.time)
            periods = rows.where(~rows.follows | (np.diff(index, prepend=0) != 0))
            some = periods.counts > 0
            first = periods.time[
                (periods.starts + (periods.counts * self.reading.train_share + 1e-9).astype(int))[
                    some
                ]
            ]
            cutoff[some] = (
                first
                if self.clock == self.calendar.own
                else np.minimum(first, self.clock.label(self.clock.index(first)))
            )
        return cutoff

    def _cleaned(self, rows: Rows) -> Rows:
        calendar, log, own, raw = self.calendar, self.log, self.calendar.own, rows
        wild = wild_prices(rows, self.cutoff)
        rows = log.set_aside(
            rows, wild, "price", lambda some: _plain(raw.price[some]), "is far from the usual"
        )
        #: The prices as they were charged, before any were averaged.
        self.charged = rows
        rows = self._summed(rows, is_own=True)
        rows = with_prices(rows)
        empty = ((rows.units == 0) & (rows.stock <= 0)).any(
            0
        )  # an empty shelf says nothing of demand
        rows = periods = log.leave_out(rows, np.isnan(rows.price) | (rows.units < 0) | empty)
        wild = wild_units(rows, self.flags, own, self.cutoff)
        if self.clock == own:
            wild &= (
                ~np.isin(own.index(rows.time), calendar.partial) if len(calendar.partial) else True
            )
        rows = log.set_aside(
            rows,
            wild,
            "quantity",
            lambda some: _plain(periods.units[some]),
            "is far from the usual",
        )
        rows, self.shut, self.stopped = mend_gaps(
            rows, raw, calendar, self.reading.missing, self.flags, self.cutoff, log,
            numbered=self.numbered, planning=self.planning,
        )  # fmt: skip
        if self.clock != own:
            rows = self._summed(rows, is_own=False)
        for index in calendar.partial:
            part = self.clock.index(rows.time) == index
            period = f"the {self.clock.noun} of {self.clock.show(self.clock.label(index))}"
            text = f"{period} is set aside, as the file seems to hold only part of it"
            log.note(rows.count(part) > 0, text, rows.line[part])
            rows = rows.where(~part)
        return rows

    def _summed(self, rows: Rows, *, is_own: bool) -> Rows:
        clock = self.calendar.own if is_own else self.clock
        periods = summed(rows, clock, is_own=is_own)
        if len(periods.time) < len(rows.time):
            self.log.say(
                len(rows.time),
                f"{{}} rows summed by item and {clock.noun} into {len(periods.time):,}",
            )
        return periods

    @cached_property
    def future(self) -> Future:
        reading, following = (
            self.reading,
            np.full(len(self), self.clock.index(self.calendar.last) + 1),
        )
        if self.numbered:
            following = (
                self.clock.index(np.nan_to_num(self.rows.last(self.rows.time)).astype(np.int64)) + 1
            )
        return plan_ahead(
            self.rows, self._described, self.calendar, self.shut, following, self.flags,
            self.layout.at, reading.start, reading.horizon, reading.date_order,
        )  # fmt: skip

    @cached_property
    def with_rivals(self) -> tuple[Rows, Rows]:
        """The known periods and the later ones, held out or planned, with their rivals' doings."""
        if self.planning:
            past, later = self.rows, self.future.rows
        else:
            past, later = self.rows.between(0, self.known), self.rows.between(self.known, NO_TIME)
        if len(past.rivals):
            every = past.followed_by(later)
            known = np.arange(len(every.time)) < every.spread(every.starts + past.counts)
            rivals = rivals_of(every, self.clock, known)
            past, later = (
                past.changed(rivals=rivals[:, known].copy()),
                later.changed(rivals=rivals[:, ~known].copy()),
            )
        if self.planning:  # the plan starts from the current price, whatever a later row says
            later = later.changed(price=later.spread(past.last(past.price)))
        return past, later
