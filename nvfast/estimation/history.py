"""A sales frame as arrays: the usable rows, grouped by item and in time order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Floats
from ..tables.frames import Frame

MAX_COVARIATES = 30
LARGEST = 1e60  # beyond this a value is surely a mistake, and its fourth power overflows
YEAR = 365.25
#: Each cycle's name, its length in days, the longest step and the shortest span that can show it.
CYCLES = (
    ("year", YEAR, 92, 330),
    ("month", YEAR / 12, 8, 56),
    ("week", 7, 2, 21),
    ("half_week", 7 / 2, 2, 21),
    ("third_week", 7 / 3, 2, 21),
)
Integers = NDArray[np.int64]


def as_list(names: str | Sequence[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


@dataclass(frozen=True)
class Columns:
    """The names of a sales frame's columns."""

    item: list[str]
    price: str
    units: str
    date: str | None
    covariates: list[str]
    stock: str | None
    date_order: str | None


class History:
    """Item i has the usable rows from `starts[i]` to `stops[i] - 1`."""

    def __init__(self, data: Any, columns: Columns) -> None:
        if len(columns.covariates) > MAX_COVARIATES:
            raise ValueError(f"at most {MAX_COVARIATES} covariates, got {len(columns.covariates)}")
        self.frame, self.columns = Frame(data), columns
        frame = self.frame
        price, units = frame.numbers(columns.price), frame.numbers(columns.units)
        covariates = [frame.numbers(name) for name in columns.covariates]
        usable = (price > 0) & (price < LARGEST) & (units >= 0) & (units < LARGEST)
        sold_out = np.zeros(0, bool)
        if columns.stock is not None:
            sold_out = units >= frame.numbers(columns.stock)
            usable &= ~(sold_out & (units == 0))  # an empty shelf says nothing about demand
        for values in covariates:
            usable &= abs(values) < LARGEST
        time, self.dated = None, False
        if columns.date is not None:
            time, known, self.dated = frame.times(columns.date, columns.date_order)
            usable &= known

        rows, sizes, self.keys = frame.group(columns.item, time)
        ends = np.cumsum(sizes)
        if time is None:
            time = np.arange(len(price), dtype=np.int32)
            time -= np.repeat((ends - sizes).astype(np.int32), sizes)
        elif rows is not None:
            time = time[rows]
        self.left_out = np.zeros(len(sizes), np.int64)
        if not usable.all():
            usable = usable if rows is None else usable[rows]
            self.left_out = np.add.reduceat(~usable, ends - sizes, dtype=np.int64)
            rows, time = np.flatnonzero(usable) if rows is None else rows[usable], time[usable]
        self._rows = slice(None) if rows is None else rows
        self.stops: Integers = np.cumsum(sizes - self.left_out)
        self.starts: Integers = self.stops - (sizes - self.left_out)
        self.price, self.units = self._select(price), self._select(units)
        self.sold_out = self._select(sold_out) if sold_out.size else sold_out
        self.covariates = np.array([self._select(values) for values in covariates], np.float64)
        self.covariates = self.covariates.reshape(len(covariates), len(self.price))
        self._first_day = int(time.min()) if time.size else 0
        self.time = np.ascontiguousarray(time - self._first_day, np.int32)

    def _select(self, values: Any) -> Any:
        return np.ascontiguousarray(values[self._rows])

    def __len__(self) -> int:
        return len(self.starts)

    def column(self, name: str) -> Floats:
        """Another numeric column, for the usable rows."""
        return np.asarray(self._select(self.frame.numbers(name)))

    def reduce(self, operation: np.ufunc, values: Any, stops: Integers | None = None) -> Floats:
        """Reduce each item's rows, up to `stops`. An item without rows gets NaN."""
        stops = self.stops if stops is None else stops
        result, some = np.full(len(self), np.nan), stops > self.starts
        edges = np.stack([self.starts[some], stops[some]], 1).ravel()
        if edges.size:
            result[some] = operation.reduceat(values, edges[edges < len(values)])[::2]
        return result

    def last(self, values: Any, stops: Integers | None = None) -> Floats:
        """Each item's last value that is not NaN."""
        stops = self.stops if stops is None else stops
        if not len(values):
            return np.full(len(self), np.nan)
        rows = stops - 1
        if np.isnan(values[rows]).any():
            known = np.where(np.isnan(values), -1, np.arange(len(values)))
            rows = np.where(stops > 0, np.maximum.accumulate(known)[rows], -1)
        return np.where(rows >= self.starts, values[rows], np.nan)

    def rows_between(self, starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
        """The rows in each item's given range, and the item of each."""
        counts = stops - starts
        items = np.repeat(np.arange(len(self)), counts)
        return np.arange(len(items)) + (starts - (np.cumsum(counts) - counts))[items], items

    def split(self, share: float, stops: Integers | None = None) -> Integers:
        """The end of the first share of each item's rows."""
        counts = (self.stops if stops is None else stops) - self.starts
        return self.starts + (counts * share + 1e-9).astype(np.int64)

    @cached_property
    def step(self) -> Floats:
        """Each item's shortest time between periods."""
        gaps = np.diff(self.time, prepend=np.int32(0))
        gaps[self.starts[self.starts < len(gaps)]] = 0
        gaps[gaps <= 0] = never = np.iinfo(np.int32).max
        step = self.reduce(np.minimum, gaps)
        return np.where(step < never, step, 1)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns of the design."""
        cycles = [f"{name}_{f}" for name, *_ in CYCLES for f in ("sin", "cos")] * self.dated
        return ("constant", "price", *self.columns.covariates, "trend", *cycles)

    def seasons(self, time: Any) -> Iterator[Floats]:
        """The seasonal columns at some times. Their phase counts from 1970-01-01."""
        for _, length, *_ in CYCLES * self.dated:
            angle = 2 * np.pi * ((time + self._first_day) / length % 1)
            yield np.sin(angle)
            yield np.cos(angle)

    def level(self, coefficients: Floats, items: Any, time: Any, covariates: Any) -> Floats:
        """A regression's fitted value without its price term, for items at given times."""
        first = self.time[np.minimum(self.starts, len(self.time) - 1)] if self.time.size else 0
        trend = time - np.broadcast_to(first, len(self))[items]
        total: Floats = coefficients[items, 0].copy()
        for j, column in enumerate([*covariates, trend, *self.seasons(time)], 2):
            weight = coefficients[items, j]
            total += np.where(np.isnan(weight), 0, weight * column)
        return total
