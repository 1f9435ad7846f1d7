"""A frame's columns as rows of numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.frames import Frame
from ...tables.names import lookup
from ..rows import Rows, edges_of
from .price_list import PriceList

MAX_COVARIATES = 30
LARGEST = 1e60  # beyond this a value is surely a mistake, and its fourth power overflows
#: A frame may have a column of this name, with each row's number in the file that it came from.
LINE = "__nvfast_line"
NO_TIME = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Columns:
    """The names of a sales frame's columns. Prices come from one of them, or from a list."""

    item: list[str]
    price: str | None
    revenue: str | None
    #: None where each row is one unit.
    units: str | None
    date: str | None
    covariates: list[str]
    stock: str | None
    rivals: list[str]
    terms: list[str]
    price_list: PriceList | None

    def __post_init__(self) -> None:
        given = (self.price is not None) + (self.revenue is not None)
        if given > 1 or not (given or self.price_list):
            raise ValueError(
                "give either price or revenue, and None for the other; or a price_list"
            )
        if len(self.covariates) > MAX_COVARIATES:
            raise ValueError(f"at most {MAX_COVARIATES} covariates, got {len(self.covariates)}")

    def listed(self, name: str | None, present: list[str]) -> str | None:
        """The column of the price list that stands for one which the sales lack."""
        if name is None or self.price_list is None or lookup(name, present):
            return None
        own = lookup(name, [*self.price_list.columns])
        return self.price_list.price if name == self.price and own is None else own

    def names(self, present: list[str]) -> list[str]:
        """Those that are to be read from the sales."""
        single = (self.price, self.revenue, self.units, self.date, self.stock)
        every = [*self.item, *filter(None, single), *self.covariates, *self.rivals, *self.terms]
        return [name for name in every if not self.listed(name, present)]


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
    size, time, dated = len(frame.frame), None, False
    units = np.ones(size) if columns.units is None else frame.numbers(columns.units)
    if columns.date is not None:
        time, known, dated = frame.times(columns.date, date_order, period, dates)
        time[~known] = NO_TIME
    order, counts, keys = frame.group(columns.item, time)
    covariates = [frame.numbers_or_words(name) for name in columns.covariates]
    line = frame.numbers(LINE) if LINE in frame.frame.columns else np.arange(1, size + 1)

    def from_list(column: str) -> Floats:
        assert columns.price_list is not None
        found = columns.price_list.values(column, Frame(keys), columns.item, len(counts))
        by_row = np.empty(size)
        by_row[slice(None) if order is None else order] = np.repeat(found, counts)
        return by_row

    def numbers(name: str) -> Floats:
        listed = columns.listed(name, frame.frame.columns)
        return from_list(listed) if listed else frame.numbers(name)

    price = np.full(size, np.nan) if columns.price is None else numbers(columns.price)
    if columns.revenue is not None:
        price = _unit_price(frame.numbers(columns.revenue), units)
    if columns.price_list is not None:
        price = np.where(np.isnan(price), from_list(columns.price_list.price), price)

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
        stacked([numbers(name) for name in columns.terms]),
        stacked([frame.codes(columns.rivals)] if columns.rivals else []),
    )
    rows = rows if order is None else rows.gather(order, counts)
    if time is None:
        rows.time[:] = np.arange(1, size + 1) - rows.spread(rows.starts)
    return Sheet(frame, keys, rows, dated, [words for _, words in covariates], filled)
