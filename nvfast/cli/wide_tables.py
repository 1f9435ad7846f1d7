"""Sales with a column for each period, or for each item, as one row for each of both."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from ..estimation.cleaning.reading import LINE
from ..tables.dates import NoDates, parse_dates
from ..tables.names import lookup

UNITS, PERIOD, ITEM = "__nvfast_units", "__nvfast_period", "item"
LEAST_PERIODS = 3  # columns with a date for a name


class Wide(NamedTuple):
    #: The columns of units, and the new column that holds their names.
    columns: list[str]
    label: str

    def melted(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A blank cell is an absent row."""
        others = [name for name in frame.columns if name not in self.columns]
        long = frame.unpivot(self.columns, index=others, variable_name=self.label, value_name=UNITS)
        return long.filter(pl.col(UNITS).is_not_nan()).sort(LINE, maintain_order=True)


def _periods(names: list[str], options: Namespace) -> list[str]:
    dated = [
        name for name in names if any(map(str.isdigit, name)) and not name.startswith("column_")
    ]
    if len(dated) >= LEAST_PERIODS:
        with suppress(NoDates):
            days, _ = parse_dates(dated, "the header", options.date_order, options.period)
            dated = [name for name, day in zip(dated, days, strict=True) if not np.isnan(day)]
            return dated if len(dated) >= LEAST_PERIODS else []
    return []


def wide_layout(columns: list[str], named: Sequence[str], options: Namespace) -> Wide | None:
    """How a table without a column of units is wide, if it is. `named` are the flags' columns."""
    if options.units is not None:
        return None
    taken = {lookup(name, columns) for name in named}
    rest = [column for column in columns if column not in taken]
    if options.date is None and (periods := _periods(rest, options)):
        return Wide(periods, PERIOD)
    has_items = any(lookup(name, columns) for name in options.item)
    has_prices = any(lookup(name, columns) for name in (options.price, options.revenue) if name)
    if options.date is None or has_items or has_prices or len(options.item) > 1 or not rest:
        return None
    return Wide(rest, options.item[0] if options.item else ITEM)
