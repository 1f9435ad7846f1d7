"""Any data frame, through Narwhals."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._adapters.arrays import Floats
from .._extras import require
from .dates import parse_dates
from .names import InputError, find


def is_dask(data: object) -> bool:
    return hasattr(data, "__dask_graph__")


class Frame:
    """A pandas, Polars or PyArrow frame, read as NumPy arrays."""

    def __init__(self, data: Any) -> None:
        self.nw = require("narwhals", "frames")
        try:
            frame = self.nw.from_native(data.compute() if is_dask(data) else data)
        except TypeError:
            raise TypeError(
                f"data must be a pandas, Polars, PyArrow or Dask frame, got {type(data).__name__}"
            ) from None
        self.frame = frame.collect() if isinstance(frame, self.nw.LazyFrame) else frame

    def series(self, name: str) -> Any:
        return self.frame.get_column(find(name, self.frame.columns))

    def numbers(self, name: str) -> Floats:
        """A numeric column, with NaN for what is missing."""
        series = self.series(name)
        numeric = series.dtype.is_numeric() or series.dtype == self.nw.Boolean
        if not numeric and series.null_count() < len(series):
            raise InputError(f"column {name!r} must be numeric, but its type is {series.dtype}")
        if not numeric:
            return np.full(len(series), np.nan)
        floats = series if series.dtype == self.nw.Float64 else series.cast(self.nw.Float64)
        return np.asarray(floats.to_numpy(), np.float64)

    def _codes(self, series: Any) -> Any:
        """Equal whole numbers from 1 for equal values, and 0 for missing ones."""
        if series.null_count() == len(series):
            return np.zeros(len(series), np.int64)
        series = series if series.dtype.is_numeric() else series.cast(self.nw.String)
        ranks = series.rank("dense").cast(self.nw.Float64).to_numpy()
        return np.nan_to_num(np.asarray(ranks, np.float64)).astype(np.int64)

    def times(self, name: str, order: str | None) -> tuple[Any, Any, bool]:
        """A column as whole days or periods, which rows have one, and whether they are dates."""
        series = self.series(name)
        if series.dtype == self.nw.Datetime and series.dtype.time_zone:
            series = series.dt.replace_time_zone(None)
        if series.dtype in (self.nw.Date, self.nw.Datetime):
            days = np.asarray(series.to_numpy(), "datetime64[D]")
            known = ~np.isnat(days)
            return days.view(np.int64).astype(np.int32), known, True
        if series.dtype == self.nw.Object:
            cells, codes = np.unique(series.to_numpy().astype(str), return_inverse=True)
            values, dated = parse_dates(cells.tolist(), name, order)
        else:
            present, first, codes = np.unique(self._codes(series), True, True)
            values = np.full(len(first), np.nan)
            distinct = series[first[present > 0]].to_list() if present.any() else []
            values[present > 0], dated = parse_dates(distinct, name, order)
        return np.nan_to_num(values).astype(np.int32)[codes], np.isfinite(values)[codes], dated

    def group(self, names: list[str], time: Any) -> tuple[Any, Any, Any]:
        """An order that groups the rows by item and sorts them by time, or None if they are so.

        Also returns each item's number of rows, and a frame of the items' keys.
        """
        size = len(self.frame)
        opens = np.zeros(size, bool)
        opens[:1] = True
        keys = [self.series(name) for name in dict.fromkeys(names)]
        for key in keys if size else []:  # rows mostly come in runs, so only their heads are coded
            opens |= (key != key.shift(1)).fill_null(True).to_numpy().astype(bool)
        heads = np.flatnonzero(opens)
        item = np.zeros(len(heads), np.int64)
        for key in keys if size else []:
            item = np.unique(item * (len(heads) + 1) + self._codes(key[heads]), False, True)[1]
        first = np.unique(item, return_index=True)[1]
        item = np.argsort(np.argsort(first))[item]  # number the items by first appearance
        lengths = np.diff(heads, append=size)
        sizes = np.bincount(item, lengths).astype(np.int64)
        table = self.frame.select([key.name for key in keys])
        table = table[heads[np.sort(first)]] if keys and size else table
        if len(first) == len(heads) and (
            time is None or (opens[1:] | (time[1:] >= time[:-1])).all()
        ):
            return None, sizes, table
        position = np.repeat(item << 32, lengths)
        if time is not None:
            position += time
        return np.argsort(position, kind="stable"), sizes, table

    def with_keys(self, keys: Any, columns: dict[str, Any]) -> Any:
        """A native frame of the items' keys and then the given columns."""
        backend = self.frame.implementation
        keys = self.nw.maybe_reset_index(keys)
        series = {f"item_{k}" if k in columns else k: keys.get_column(k) for k in keys.columns}
        for name, values in columns.items():
            if values.dtype.kind in "OU":
                series[name] = self.nw.new_series(
                    name, values.tolist(), self.nw.String, backend=backend
                )
            else:
                series[name] = self.nw.new_series(name, values, backend=backend)
        first, *rest = (column.alias(name) for name, column in series.items())
        return first.to_frame().with_columns(*rest).to_native()  # from_dict would need PyArrow
