"""A frame as shards that each hold whole items: one for a local frame, many for a Dask frame.

Whatever concerns the whole file is a reduction over the shards, so the same steps serve both.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._extras import require
from ..tables.frames import Frame, is_dask
from ..tables.names import InputError, find
from .cleaning.history import History
from .cleaning.layout import layout_of
from .cleaning.pipeline import Items, items_of
from .cleaning.reading import LINE, read
from .cleaning.survey import combined, survey
from .request import Request

FAN_IN = 16


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Missing values run through the arithmetic as NaN."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _listed(function: Callable[[list[Any]], Any], *parts: Any) -> Any:
    return function(list(parts))


def _in_order(partition: Any) -> Any:
    return partition.sort_values(LINE).reset_index(drop=True)


def _check_nesting(pairs: Any, keys: list[str]) -> None:
    if not keys or pairs.duplicated(keys).any():
        raise InputError("on Dask, each item must have one value in each column of rivals")


def _spellings(partition: Any, name: str) -> list[str]:
    return sorted(Frame(partition).spellings(name))


def _united(parts: list[list[str]]) -> list[str]:
    return sorted(set().union(*parts))


def _then(partition: Any, _: None) -> Any:
    return partition


class Shards:
    """For Dask, every result is delayed, and each task runs on one thread."""

    def __init__(self, data: Any, request: Request) -> None:
        self.is_lazy = is_dask(data)
        parts = [data]
        if self.is_lazy:
            self.dask = require("dask", "dask")
            request = request._replace(
                settings=request.settings._replace(workers=1),
                reading=request.reading._replace(workers=1),
            )
            parts = self._partitions(data, request)
        self.request, reading = request, request.reading
        dates = []
        if self.is_lazy and reading.columns.date is not None:
            dates = self.reduce(_united, self.map(_spellings, parts, reading.columns.date))
        sheets = self.map(read, parts, reading.columns, reading.date_order, reading.period, dates)
        surveys = self.map(survey, sheets, reading.columns.revenue is not None)
        self.layout = self.call(layout_of, self.reduce(combined, surveys), reading)
        self.items = self.map(items_of, sheets, self.layout, reading)

    @cached_property
    def histories(self) -> list[Any]:
        return self.map(History, self.items, self.layout, self.request.reading)

    def _partitions(self, data: Any, request: Request) -> list[Any]:
        """Rivals must meet in one partition. A shuffle loses the order, so rows are numbered."""
        columns, names = request.reading.columns, list(data.columns)
        keys, rivals = ([find(n, names) for n in group] for group in (columns.item, columns.rivals))
        data = data[list(dict.fromkeys(find(name, names) for name in columns.names(names)))].assign(
            **{LINE: 1}
        )
        data = data.assign(**{LINE: data[LINE].cumsum()})
        grouped = data.shuffle(rivals or keys) if keys else data.repartition(npartitions=1)
        parts = self.map(_in_order, grouped.to_delayed())
        if keys and not set(rivals) <= set(keys):
            pairs = (
                data[list(dict.fromkeys(keys + rivals))]
                .drop_duplicates(split_out=1)
                .to_delayed()[0]
            )
            parts = self.map(_then, parts, self.call(_check_nesting, pairs, keys))
        return parts

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if not self.is_lazy:
            return _quietly(function, *arguments)
        delayed = self.dask.delayed
        opaque = [
            a if self.dask.is_dask_collection(a) else delayed(a, traverse=False) for a in arguments
        ]
        return delayed(partial(_quietly, function))(*opaque)

    def map(self, function: Callable[..., Any], parts: Sequence[Any], *shared: Any) -> list[Any]:
        return [self.call(function, part, *shared) for part in parts]

    def reduce(self, function: Callable[[list[Any]], Any], parts: Sequence[Any]) -> Any:
        """By a tree. The function takes a list of parts, or of its own results."""
        while len(parts) > 1:
            groups = (parts[j : j + FAN_IN] for j in range(0, len(parts), FAN_IN))
            parts = [self.call(partial(_listed, function), *group) for group in groups]
        return parts[0]

    def compute(self, parts: Sequence[Any]) -> list[Any]:
        return list(self.dask.compute(*parts) if self.is_lazy else parts)


def with_lines(frame: Any, items: Items) -> Any:
    """A pandas frame with a row for each item, marked so that `joined` can order it."""
    return frame.assign(**{LINE: items.first_lines})


def joined(frames: Sequence[Any]) -> Any:
    """The items in order of first appearance, as from a local frame."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return _in_order(require("pandas", "dask").concat(filled)).drop(columns=LINE)
