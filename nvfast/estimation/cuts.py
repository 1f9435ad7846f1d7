"""Where a backtest cuts a file. Each fit is made from the rows before its cut, and nothing else."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .cleaning.calendar import calendar_before
from .cleaning.history import History
from .cleaning.layout import Layout, Reading
from .cleaning.pipeline import Cleaned, Items, cleaned
from .rows import Integers, Rows

#: A rolling backtest fits afresh at most so often, which keeps its time linear in the history.
#: In between, the levels follow each period's sales.
MOST_FITS = 26
NEVER = 2**40


class Cuts(NamedTuple):
    """The index of the first period that each fit does not know, and then NEVER.

    Dated items share these. Items without dates have no common time, so for them the first cut
    is a share of their own rows, and these are added to it.
    """

    indices: Integers
    train_share: float
    rolling: bool

    @property
    def fits(self) -> int:
        return len(self.indices) - 1


def cuts_of(layout: Layout, reading: Reading, train_share: float, rolling: bool) -> Cuts:
    calendar, times = layout.calendar, layout.survey.activity.times
    periods = np.unique(
        calendar.clock.index(times[(times >= calendar.first) & (times <= calendar.last)])
    )
    held_out = periods[int(len(periods) * train_share + 1e-9) :]
    if reading.numbered or not len(held_out):
        held_out = np.arange(max(len(held_out), 1))
    stride = -(-len(held_out) // (MOST_FITS if rolling else 1))
    return Cuts(np.append(held_out[::stride], NEVER), train_share, rolling)


class Splitter:
    """Some items' histories before each cut, and the periods that followed."""

    def __init__(self, items: Items, layout: Layout, reading: Reading, cuts: Cuts) -> None:
        self.items, self.layout, self.reading, self.cuts = items, layout, reading, cuts
        clock = layout.calendar.clock
        #: What was really sold, however odd it may look.
        self.whole: Cleaned = cleaned(
            items.rows, layout.calendar, layout.flags, reading._replace(outliers="keep")
        )
        periods = self.periods = self.whole.periods
        self._row_index, self._index = clock.index(items.rows.time), clock.index(periods.time)
        self._origins = np.zeros(len(periods), np.int64)
        if reading.numbered:
            known = (periods.counts * cuts.train_share + 1e-9).astype(np.int64)
            self._origins = np.append(self._index, 0)[periods.starts + known]

    def _before(self, rows: Rows, index: Integers, number: int) -> Integers:
        """How many of each item's rows come before a cut."""
        return rows.count(index < rows.spread(self._origins + self.cuts.indices[number]))

    def first_held_out(self, number: int) -> Integers:
        """Each item's place among its `periods`."""
        return self._before(self.periods, self._index, number)

    def history(self, number: int) -> History:
        """Its later rows are the periods up to the next cut."""
        layout, rows = self.layout, self.items.rows
        if not self.reading.numbered:
            cut = int(self.cuts.indices[number])
            layout = layout._replace(calendar=calendar_before(layout.calendar, layout.survey, cut))
        known = rows.between(0, self._before(rows, self._row_index, number))
        later = self.periods.between(self.first_held_out(number), self.first_held_out(number + 1))
        items = self.items._replace(rows=known)
        return History(items, layout, self.reading, later, self.cuts.rolling)
