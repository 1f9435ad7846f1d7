"""The periods to plan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...tables.dates import NoDates, parse_dates
from ..clock import weekday
from ..rows import Integers, Mask, Rows, edges_of
from .calendar import Calendar

MAX_HORIZON = 1000


class Future(NamedTuple):
    #: The horizon's open periods for each item that has a history. They have no units.
    rows: Rows
    #: Which values of the covariates nothing gave.
    assumed: Mask
    #: Each item's first planned time.
    first: Integers


def _start_index(
    start: Any, calendar: Calendar, following: Integers, date_order: str | None
) -> Integers:
    clock = calendar.clock
    kind = "a date" if clock.dated else "a period number, since the history has no dates"
    refusal = ValueError(f"start must be {kind}, got {start!r}")
    try:
        (time,), dated = parse_dates([start], "start", date_order, clock.noun)
    except NoDates:
        raise refusal from None
    if dated != clock.dated and len(following):
        raise refusal
    # A day belongs to the period that began last, though the file's own labels may wander.
    index = int(replace(clock, lead=0).index(int(time)))
    earliest = following.max(initial=index) - (following.max(initial=0) - 1 in calendar.partial)
    if index < earliest:
        raise ValueError(
            f"start must come after the history, so {clock.show(clock.label(earliest))} or later"
        )
    return np.full(len(following), index)


def _open_periods(first: Integers, horizon: int, calendar: Calendar, shut: Mask) -> Integers:
    clock = calendar.clock
    if not (clock.is_daily and shut.any()):
        return first[:, None] + np.arange(horizon)
    week = first[:, None] + np.arange(7)
    closed = np.take_along_axis(shut, weekday(clock.label(week)), 1)
    opened = np.take_along_axis(week, np.argsort(closed, 1, kind="stable"), 1)
    weeks, place = np.divmod(np.arange(horizon), np.maximum(7 - closed.sum(1), 1)[:, None])
    return np.asarray(np.take_along_axis(opened, place, 1) + 7 * weeks)


def _usual(rows: Rows, flags: Any) -> Any:
    """Each item's mean of a covariate, and the commoner value of a flag."""
    usual = rows.mean(rows.covariates)
    plain = rows.reduce(np.logical_and, rows.covariates[flags] % 1 == 0, True)
    usual[flags] = np.where(plain, usual[flags] > 0.5, usual[flags])
    return usual


def plan_ahead(
    past: Rows,
    described: Rows,
    calendar: Calendar,
    shut: Mask,
    following: Integers,
    flags: Any,
    at: dict[int, Any],
    start: Any,
    horizon: int,
    date_order: str | None,
) -> Future:
    """`described` holds the rows without units that follow the history, and `following` is the
    index of each item's next period."""
    if not (isinstance(horizon, int | np.integer) and 1 <= horizon <= MAX_HORIZON):
        raise ValueError(f"horizon must be a whole number from 1 to {MAX_HORIZON}, got {horizon!r}")
    clock, size = calendar.clock, len(past)
    told = clock.index(described.time)
    first = np.where(described.counts > 0, described.reduce(np.minimum, told, 0), following)
    if start is not None:
        first = _start_index(start, calendar, following, date_order)
    index = _open_periods(first, horizon, calendar, shut)
    some = past.counts > 0
    counts = some * horizon
    rows = past.gather(np.repeat(past.stops - 1, counts), counts)
    rows.time[:], rows.line[:], rows.units[:] = clock.label(index[some]).ravel(), 0, np.nan
    rows.covariates[:] = np.nan
    for column, earlier in zip(rows.terms, past.terms, strict=True):
        column[:] = rows.spread(past.last(earlier))

    keys, wanted = described.item * 2**32 + told, rows.item * 2**32 + index[some].ravel()
    source = np.searchsorted(keys, wanted)
    found = np.append(keys, -(2**62))[source] == wanted
    for name in ("price", "covariates", "terms"):
        column, given = getattr(rows, name), getattr(described, name)[..., source[found]]
        column[..., found] = np.where(np.isnan(given), column[..., found], given)
    for j, value in at.items():
        rows.covariates[j] = rows.spread(np.broadcast_to(np.asarray(value, np.float64), size))
    assumed = np.isnan(rows.covariates)
    rows.covariates[assumed] = rows.spread(_usual(past, flags))[assumed]
    return Future(rows.changed(edges=edges_of(counts)), assumed, clock.label(index[:, 0]))
