"""The periods of a history: how long they are, and which one a time falls in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .rows import Integers
from .rules import RULES

YEAR = 365.25
MONDAY = 4  # a Monday, in days since 1970
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
PERIODS = ("day", "week", "month")


def weekday(time: Any) -> Any:
    """Monday is 0."""
    return (time - MONDAY) % 7


def _months(time: Any) -> Any:
    return np.asarray(time, np.int64).view("M8[D]").astype("M8[M]").view(np.int64)


def _first_day(month: Any) -> Any:
    return np.asarray(month, np.int64).view("M8[M]").astype("M8[D]").view(np.int64)


@dataclass(frozen=True)
class Clock:
    """Periods of `length` months, or else days or period numbers. One is labelled `anchor`."""

    dated: bool
    monthly: bool
    length: int
    anchor: int
    #: How long before its label a period begins, so that a label may wander by a day or two.
    lead: int = 0

    def index(self, time: Any) -> Integers:
        if self.monthly:
            return np.asarray((_months(time) - _months(self.anchor)) // self.length)
        return np.asarray(np.subtract(time, self.anchor - self.lead, dtype=np.int64) // self.length)

    def label(self, index: Any) -> Integers:
        if not self.monthly:
            return np.asarray(self.anchor + self.length * np.asarray(index, np.int64))
        own = _months(self.anchor)
        month = own + self.length * np.asarray(index, np.int64)
        day = 30 if self.anchor + 1 == _first_day(own + 1) else self.anchor - _first_day(own)
        return np.asarray(np.minimum(_first_day(month) + day, _first_day(month + 1) - 1))

    @property
    def days(self) -> float:
        """The length of a period. A numbered one is taken for a week."""
        return self.length * (YEAR / 12 if self.monthly else 1) if self.dated else 7

    @property
    def is_daily(self) -> bool:
        return self.days == 1

    @property
    def noun(self) -> str:
        if not self.dated:
            return "period"
        weekly = self.length % 7 == 0
        unit = "month" if self.monthly else "week" if weekly else "day"
        count = self.length // 7 if unit == "week" else self.length
        return unit if count == 1 else f"{count}-{unit} period"

    def show(self, time: Any) -> Any:
        return np.asarray(time, np.int64).astype("M8[D]" if self.dated else np.int64).astype(str)


def own_clock(gaps: Integers, last: int, dated: bool) -> Clock:
    """The longest step that nearly all of the gaps between an item's rows are a multiple of."""
    size, counts = np.arange(1, len(gaps) - 1), gaps[1:-1]
    total, usual = counts.sum(), int(size[counts.argmax()])

    def fits(step: float, slack: float) -> bool:
        steps = np.round(size / step)
        return bool(
            total
            and counts[(steps > 0) & (abs(size - step * steps) <= slack)].sum()
            >= RULES.step_share * total
        )

    if not dated:
        return Clock(False, False, usual if fits(usual, 0) else 1, last)
    months, weeks = round(usual / (YEAR / 12)), round(usual / 7)
    if usual % 7 == 0 and fits(usual, 0):
        return Clock(True, False, usual, last, 3)
    for count in filter(None, (months, 1)):
        if fits(count * YEAR / 12, 3.5):
            return Clock(True, True, count, last)
    if fits(7, 0) or (weeks == 1 and fits(7, 1)):
        return Clock(True, False, 7, last, 3)
    return Clock(True, False, usual if fits(usual, 0) and total >= 4 else 1, last)


def asked_clock(period: str | None, own: Clock) -> Clock:
    if period not in (None, *PERIODS):
        raise ValueError(f"period must be one of {[*PERIODS]}, got {period!r}")
    if period is None or period == own.noun:
        return own
    if not own.dated:
        raise ValueError(f"summing the rows by {period} needs a column of dates")
    asked = Clock(
        True, period == "month", 7 if period == "week" else 1, MONDAY * (period == "week")
    )
    if asked.days < own.days:
        raise ValueError(f"the file has one row a {own.noun}, which cannot be split by {period}")
    return asked
