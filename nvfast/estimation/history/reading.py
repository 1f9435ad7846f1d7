"""Step 1: a frame's columns as rows of numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.frames import Frame
from .rows import Rows, edges_of

MAX_COVARIATES = 30
LARGEST = 1e60  # beyond this a value is surely a mistake, and its fourth power overflows
#: A frame may have a column of this name, with each row's number in the file that it came from.
LINE = "__nvfast_line"
NO_TIME = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Columns:
    """The names of a sales frame's columns. There is a price or a revenue."""

    item: list[str]
    price: str | None
    revenue: str | None
    units: str
    date: str | None
    covariates: list[str]
    stock: str | None
    rivals: list[str]
    terms: list[str]

    def __post_init__(self) -> None:
        if (self.price is None) == (self.revenue is None):
            raise ValueError("give either price or revenue, and None for the other")
        if len(self.covariates) > MAX_COVARIATES:
            raise ValueError(f"at most {MAX_COVARIATES} covariates, got {len(self.covariates)}")

    @property
    def names(self) -> list[str]:
        single = (self.price, self.revenue, self.units, self.date, self.stock)
        return [*self.item, *filter(None, single), *self.covariates, *self.rivals, *self.terms]


class Sheet(NamedTuple):
    """Every row of a frame, usable or not. One without a date has the time NO_TIME."""

    frame: Frame
    keys: Any
    rows: Rows
    dated: bool
    #: For each covariate that holds words, those that its numbers stand for.
    words: list[list[str] | None]
    #: The item columns that were named on an item's first row alone.
    filled: list[str]


def _unit_price(revenue: Floats, units: Floats) -> Floats:
    """To 12 digits, so that rounding does not make one price look like several."""
    price = revenue / units
    scale = 10.0 ** (11 - np.floor(np.log10(abs(price))))
    return np.asarray(np.round(price * scale) / scale)


def read(
    data: Any, columns: Columns, date_order: str | None, period: str | None, dates: list[str]
) -> Sheet:
    """`dates` are the spellings in all shards, if there are several."""
    frame = Frame(data)
    filled = frame.fill_down(columns.item)
    units = frame.numbers(columns.units)
    size, time, dated = len(units), None, False
    if columns.price is not None:
        price = frame.numbers(columns.price)
    else:
        price = _unit_price(frame.numbers(str(columns.revenue)), units)
    if columns.date is not None:
        time, known, dated = frame.times(columns.date, date_order, period, dates)
        time[~known] = NO_TIME
    order, counts, keys = frame.group(columns.item, time)
    covariates = [frame.numbers_or_words(name) for name in columns.covariates]
    line = frame.numbers(LINE) if LINE in frame.frame.columns else np.arange(1, size + 1)

    def stacked(values: list[Any]) -> Floats:
        return np.array(values, np.float64).reshape(len(values), size)

    rows = Rows(
        edges_of(counts),
        np.zeros(size, np.int32) if time is None else time,
        line.astype(np.int32),
        np.ascontiguousarray(price),
        np.ascontiguousarray(units),
        stacked([frame.numbers(name) for name in filter(None, [columns.stock])]),
        stacked([values for values, _ in covariates]),
        stacked([frame.numbers(name) for name in columns.terms]),
        stacked([frame.codes(columns.rivals)] if columns.rivals else []),
    )
    rows = rows if order is None else rows.gather(order, counts)
    if time is None:
        rows.time[:] = np.arange(1, size + 1) - rows.spread(rows.starts)
    return Sheet(frame, keys, rows, dated, [words for _, words in covariates], filled)
