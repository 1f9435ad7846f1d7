"""Any data frame, through Narwhals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._adapters.arrays import Floats, as_written, to_floats
from .._extras import require
from .dates import parse_dates, plain_date
from .names import InputError, find


def is_dask(data: object) -> bool:
    return hasattr(data, "__dask_graph__")


def _without_views(data: Any) -> Any:
    """PyArrow can hold the string views that Polars gives it, but cannot select from them."""
    if type(data).__module__.startswith("pyarrow") and hasattr(data, "set_column"):
        for j, field in enumerate(data.schema):
            if str(field.type) == "string_view":
                data = data.set_column(j, field.name, data.column(j).cast("large_string"))
    return data


class Frame:
    """A pandas, Polars or PyArrow frame, read as NumPy arrays."""

    def __init__(self, data: Any) -> None:
        self.nw = require("narwhals", "frames")
        try:
            frame = self.nw.from_native(data.compute() if is_dask(data) else _without_views(data))
        except TypeError:
            raise TypeError(
                f"data must be a pandas, Polars, PyArrow or Dask frame, got {type(data).__name__}"
            ) from None
        self.frame = frame.collect() if isinstance(frame, self.nw.LazyFrame) else frame

    def series(self, name: str) -> Any:
        return self.frame.get_column(find(name, self.frame.columns))

    def _as_numbers(self, series: Any) -> Floats | None:
        """None unless it holds numbers. pandas keeps decimals as objects."""
        if series.dtype == self.nw.Object and series.null_count() < len(series):
            try:
                return np.array(to_floats("column", series.to_numpy()))
            except TypeError:
                return None
        if not (series.dtype.is_numeric() or series.dtype == self.nw.Boolean):
            return None
        if series.dtype == self.nw.Float32:
            return np.asarray(as_written(np.asarray(series.to_numpy(), np.float32)))
        floats = series if series.dtype == self.nw.Float64 else series.cast(self.nw.Float64)
        return np.asarray(floats.to_numpy(), np.float64)

    def numbers(self, name: str) -> Floats:
        """A numeric column, with NaN for what is missing."""
        series = self.series(name)
        if (numbers := self._as_numbers(series)) is not None:
            return numbers
        if series.null_count() < len(series):
            raise InputError(f"column {name!r} must be numeric, but its type is {series.dtype}")
        return np.full(len(series), np.nan)

    def _codes(self, series: Any) -> Any:
        """Equal whole numbers from 1 for equal values, and 0 for missing ones."""
        if series.null_count() == len(series):
            return np.zeros(len(series), np.int64)
        if series.dtype.is_integer():  # a rank may go through floats, which merge long codes
            known = ~np.asarray(series.is_null().to_numpy(), bool)
            return (np.unique(series.fill_null(0).to_numpy(), False, True)[1] + 1) * known
        try:
            series = series if series.dtype.is_numeric() else series.cast(self.nw.String)
        except Exception as error:  # each library has errors of its own
            raise InputError(
                f"column {series.name!r} of type {series.dtype} cannot be read as text: {error}"
            ) from error
        ranks = series.rank("dense").cast(self.nw.Float64).to_numpy()
        return np.nan_to_num(np.asarray(ranks, np.float64)).astype(np.int64)

    def numbers_or_words(self, name: str) -> tuple[Floats, list[str] | None]:
        """A numeric column, or else each cell's place among the distinct words, and those."""
        series = self.series(name)
        if (numbers := self._as_numbers(series)) is not None:
            return numbers, None
        cells, codes = self._distinct(series)
        spelt = [str(cell).strip().lower() for cell in cells]
        words = sorted(
            {word for cell, word in zip(cells, spelt, strict=True) if cell is not None} - {""}
        )
        place = {word: j for j, word in enumerate(words)}
        places = [
            np.nan if cell is None else place.get(w, np.nan)
            for cell, w in zip(cells, spelt, strict=True)
        ]
        return np.array(places, np.float64)[codes], words

    def _distinct(self, series: Any) -> tuple[list[Any], Any]:
        """The distinct cells, with None for a missing one, and each row's place among them."""
        if series.dtype == self.nw.Object:
            text = np.where(series.is_null().to_numpy(), "", series.to_numpy().astype(str))
            texts, codes = np.unique(text, return_inverse=True)
            return [cell or None for cell in texts.tolist()], codes
        present, first, codes = np.unique(self._codes(series), True, True)
        cells = series[first[present > 0]].to_list() if present.any() else []
        return [None] * int((present == 0).any()) + cells, codes

    def codes(self, names: list[str]) -> Any:
        """Equal whole numbers for the rows that agree on all of some columns."""
        found = np.zeros(len(self.frame), np.int64)
        for name in names:
            found = np.unique(
                found * (len(found) + 1) + self._codes(self.series(name)), False, True
            )[1]
        return found

    def fill_down(self, names: list[str]) -> list[str]:
        """Fill each column that has a name in the first row of each run alone. Returns those."""
        filled = []
        for series in map(self.series, names):
            blanks = series.null_count()
            if 0.5 * len(series) < blanks < len(series):
                named = ~np.asarray(series.is_null().to_numpy(), bool)
                if named[0] and (named[1:] & named[:-1]).sum() <= 0.5 * named.sum():
                    above = np.maximum.accumulate(np.where(named, np.arange(len(named)), 0))
                    self.frame = self.nw.maybe_reset_index(self.frame)
                    self.frame = self.frame.with_columns(self.nw.maybe_reset_index(series[above]))
                    filled.append(series.name)
        return filled

    def matches(self, keys: Any, pattern: str, size: int) -> Any:
        """Which of so many keys have text that matches a regular expression."""
        found = np.zeros(size, bool)
        for series in map(keys.get_column, keys.columns if size else []):
            if series.dtype in (self.nw.String, self.nw.Categorical, self.nw.Enum):
                text = series.cast(self.nw.String).fill_null("")
                found |= np.asarray(text.str.contains(pattern).to_numpy(), bool)
        return found

    def _dates(self, name: str) -> Any:
        """A column, with each pandas period as its first day."""
        series = self.series(name)
        if str(getattr(series.to_native(), "dtype", "")).startswith("period["):
            return self.nw.from_native(series.to_native().dt.start_time, series_only=True)
        return series

    def spellings(self, name: str) -> set[str]:
        """The distinct dates of a column that has them as text or numbers."""
        series = self._dates(name)
        if series.dtype in (self.nw.Date, self.nw.Datetime):
            return set()
        return {plain_date(cell) for cell in self._distinct(series)[0] if cell is not None}

    def times(
        self, name: str, order: str | None, period: str | None, elsewhere: Sequence[str] = ()
    ) -> tuple[Any, Any, bool]:
        """A column as whole days or periods, which rows have one, and whether they are dates.

        `elsewhere` holds the spellings in other parts of the column, which help to settle these.
        """
        series = self._dates(name)
        if series.dtype == self.nw.Datetime and series.dtype.time_zone:
            series = series.dt.replace_time_zone(None)
        if series.dtype in (self.nw.Date, self.nw.Datetime):
            days = np.asarray(series.to_numpy(), "datetime64[D]")
            known = ~np.isnat(days)
            return days.view(np.int64).astype(np.int32), known, True
        cells, codes = self._distinct(series)
        values, first = np.full(len(cells), np.nan), int(cells[:1] == [None])
        own = [*map(plain_date, cells[first:])]
        texts = list(dict.fromkeys([*own, *elsewhere]))
        days, dated = parse_dates(texts, name, order, period)
        values[first:] = [*map(dict(zip(texts, days, strict=True)).get, own)]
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
            later, earlier = map(self.nw.maybe_reset_index, (key[1:], key[: size - 1]))
            opens[1:] |= (later != earlier).fill_null(True).to_numpy().astype(bool)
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
