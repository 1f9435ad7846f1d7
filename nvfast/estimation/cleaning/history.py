"""Some items' clean periods, and the later ones that are to be forecast."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..clock import WEEKDAYS
from ..models.occurrence import occurrence_of
from ..rows import Mask, Rows
from ..rules import RULES
from .future import Future, plan_ahead
from .layout import Layout, Reading
from .pipeline import Cleaned, Items, cleaned
from .rivals import rivals_of


def account_of(items: Items, clean: Cleaned, layout: Layout, reading: Reading) -> list[str]:
    """How the rows were understood, in a few lines."""
    calendar, clock, times = layout.calendar, layout.calendar.clock, clean.periods.time
    lines = []
    if reading.numbered:
        lines.append("without dates, each row of an item is one period, in the file's order")
    elif len(times):
        first, last = clock.show([times.min(), times.max()])
        lines.append(f"sales by {clock.noun}, from {first} to {last}")
    if calendar.closed_weekdays.any():
        days = " and ".join(f"{WEEKDAYS[d]}s" for d in np.flatnonzero(calendar.closed_weekdays))
        lines.append(f"nothing sells on {days}, so the shop is taken to be closed then")
    if count := len(calendar.holidays):
        shown = ", ".join(calendar.own.show(calendar.own.label(calendar.holidays[:3])))
        more = f" and {count - 3:,} more" * (count > 3)
        lines.append(f"no item sold on {shown}{more}, so the shop is taken to be closed then")
    lines += items.account + clean.log.account
    if absent := np.count_nonzero(clean.periods.line == 0):
        lines.append(
            f"an open {clock.noun} without a row counts as no sale of that item ({absent:,} in "
            "all); --missing skip ignores those"
        )
    left_out = int(clean.log.left_out.sum())
    return lines + [f"{left_out:,} of {len(items.rows.time):,} rows were left out"] * bool(left_out)


class History:
    """The later periods are those to plan, unless a backtest gives some that it `held_out`.

    If the history `watches` them, each is forecast knowing the sales of those before it.
    """

    def __init__(
        self,
        items: Items,
        layout: Layout,
        reading: Reading,
        held_out: Rows | None = None,
        watches: bool = False,
    ) -> None:
        self.items, self.layout, self.reading, self.watches = items, layout, reading, watches
        self.calendar, self.clock, self.flags = layout.calendar, layout.calendar.clock, layout.flags
        self.clean = cleaned(items.rows, self.calendar, self.flags, reading)
        self.periods, self.log, self._held_out = self.clean.periods, self.clean.log, held_out
        later = self.future.rows if held_out is None else held_out
        was_on_sale, self.occurrence = occurrence_of(
            self.periods,
            later,
            self.flags,
            self.clock,
            may_leave=reading.missing != "zero",
            watches=watches,
            workers=reading.workers,
        )
        self._on_sale = was_on_sale >= 0.5
        #: The periods in which each item was more likely on sale than not. Models fit these.
        self.rows = self.periods.where(self._on_sale)

    def __len__(self) -> int:
        return len(self.rows)

    def account(self) -> list[str]:
        lines = account_of(self.items, self.clean, self.layout, self.reading)
        if count := np.count_nonzero(~self._on_sale):
            lines.append(
                f"in {count:,} of the periods without a sale the item seems not to have been on "
                "sale; --missing zero fits them as no demand"
            )
        return lines

    @cached_property
    def stopped(self) -> Mask:
        periods = self.periods
        if self._on_sale.all():
            return np.zeros(len(self), bool)
        last = periods.reduce(np.maximum, np.where(self._on_sale, periods.places, -1), -1)
        pause = periods.last(periods.time) - self.rows.last(self.rows.time)
        days = pause if self.clock.dated else np.inf
        return np.asarray(
            (periods.counts - 1 - last >= RULES.stopped_periods) & (days >= RULES.stopped_days)
        )

    @cached_property
    def future(self) -> Future:
        reading, periods = self.reading, self.periods
        last = np.full(len(periods), self.calendar.last)
        if reading.numbered:
            last = np.nan_to_num(periods.last(periods.time)).astype(np.int64)
        return plan_ahead(
            periods, self.clean.described, self.calendar, self.clean.shut,
            self.clock.index(last) + 1, self.flags, self.layout.at, reading.start, reading.horizon,
            reading.date_order,
        )  # fmt: skip

    @cached_property
    def with_rivals(self) -> tuple[Rows, Rows]:
        """The rows and the later ones, with their rivals' doings."""
        past, later = self.rows, self.future.rows if self._held_out is None else self._held_out
        if self._held_out is None:  # a plan starts from the current prices, whatever a row says
            later = later.changed(price=later.spread(self.periods.last(self.periods.price)))
        if len(past.rivals):
            every = past.followed_by(later)
            known = every.places < every.spread(past.counts)
            rivals = rivals_of(every, self.clock, known)
            past = past.changed(rivals=rivals[:, known].copy())
            later = later.changed(rivals=rivals[:, ~known].copy())
        return past, later
