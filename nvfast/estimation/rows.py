"""Rows of sales as arrays, grouped by item and in time order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._adapters.arrays import Floats
from .._core.fitting import segments

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


def edges_of(counts: Any) -> Integers:
    return np.append(0, np.cumsum(counts)).astype(np.int64)


def spans(starts: Any, counts: Any) -> Integers:
    """The numbers from each start on, so many of them, end to end."""
    edges = edges_of(counts)
    return np.asarray(np.arange(edges[-1]) + np.repeat(starts - edges[:-1], counts))


@dataclass(frozen=True)
class Rows:
    """Item i has the rows from `edges[i]` up to `edges[i + 1]`. Rows run along each last axis."""

    edges: Integers
    #: Days since 1970, or period numbers.
    time: NDArray[np.int32]
    #: The row of the file, counted from 1; 0 for one that was filled in.
    line: NDArray[np.int32]
    price: Floats
    units: Floats
    #: The opening stock, in one row or none. It is at most the units where the period sold out.
    stock: Floats
    covariates: Floats
    #: The economic terms that are columns.
    terms: Floats
    #: The number of the group of rivals, in one row or none; and later, what the rivals did.
    rivals: Floats

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def starts(self) -> Integers:
        return self.edges[:-1]

    @property
    def stops(self) -> Integers:
        return self.edges[1:]

    @cached_property
    def counts(self) -> Integers:
        return np.diff(self.edges)

    @cached_property
    def item(self) -> Integers:
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def places(self) -> Integers:
        """Each row's number within its item, from 0."""
        return np.asarray(np.arange(len(self.time)) - self.spread(self.starts))

    @cached_property
    def follows(self) -> Mask:
        """Whether a row has the same item as the one before."""
        follows = np.ones(len(self.time), bool)
        follows[self.starts[self.counts > 0]] = False
        return follows

    @property
    def sold_out(self) -> Mask:
        """Empty without a column of stock."""
        return (self.units >= self.stock).ravel()

    @cached_property
    def whole(self) -> Mask:
        """Whether all of an item's sales are whole numbers."""
        return np.equal(self.count(self.units != np.rint(self.units)), 0)

    def spread(self, values: Any) -> Any:
        """Each item's value in each of its rows."""
        return np.repeat(values, self.counts, -1)

    def reduce(self, operation: np.ufunc, values: Any, empty: Any = np.nan) -> Any:
        some = self.counts > 0
        found = operation.reduceat(values, self.starts[some], -1)
        result = np.full((*found.shape[:-1], len(self)), empty, np.result_type(found, empty))
        result[..., some] = found
        return result

    def count(self, mask: Mask) -> Integers:
        return np.diff(np.searchsorted(np.flatnonzero(mask), self.edges))

    def mean(self, values: Any) -> Floats:
        return np.asarray(self.reduce(np.add, values) / np.maximum(self.counts, 1))

    def quantiles(self, values: Floats, *levels: float) -> Floats:
        """A row for each level. NaN is left out."""
        found = np.empty((len(levels), len(self)))
        segments.quantiles(values.copy(), self.edges, np.array(levels), found)
        return found

    def running_sums(self, values: Any) -> Floats:
        sums = np.array(values, np.float64)
        segments.accumulate(sums, self.edges)
        return sums

    def latest(self, mask: Mask) -> Integers:
        """For each row, the item's last one up to it that the mask selects, or -1."""
        found = np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))
        return np.where(found >= self.spread(self.starts), found, -1)

    def first(self, values: Any) -> Floats:
        result, some = np.full(len(self), np.nan), self.counts > 0
        result[some] = values[self.starts[some]]
        return result

    def last(self, values: Any) -> Floats:
        """Each item's last value that is not NaN."""
        result, some = np.full(len(self), np.nan), self.counts > 0
        rows = self.stops[some] - 1
        if np.isnan(values[rows]).any():
            rows = self.latest(~np.isnan(values))[rows]
        result[some] = np.where(rows >= 0, values[rows], np.nan)
        return result

    def _mapped(self, edges: Integers, column: Callable[[str], Any]) -> Rows:
        return Rows(edges, *(np.ascontiguousarray(column(f.name)) for f in fields(self)[1:]))

    def gather(self, rows: Any, counts: Any) -> Rows:
        """Some rows by number, of which each item has so many."""
        return self._mapped(edges_of(counts), lambda name: getattr(self, name).take(rows, -1))

    def where(self, mask: Mask) -> Rows:
        return self if mask.all() else self.gather(np.flatnonzero(mask), self.count(mask))

    def between(self, first: Any, last: Any) -> Rows:
        """Each item's rows from one place up to another, as far as it has them."""
        counts = (np.minimum(last, self.counts) - first).clip(0)
        return self.gather(spans(self.starts + first, counts), counts)

    def of_items(self, items: Integers) -> Rows:
        counts = self.counts[items]
        return self.gather(spans(self.starts[items], counts), counts)

    def changed(self, **columns: Any) -> Rows:
        return replace(self, **columns)

    @staticmethod
    def of_one(time: Integers, price: Floats, units: Floats) -> Rows:
        """A single item, with no other columns."""
        none, times = np.zeros((0, len(time))), time.astype(np.int32)
        return Rows(edges_of([len(time)]), times, 0 * times, price, units, none, none, none, none)

    @staticmethod
    def stacked(parts: Sequence[Rows]) -> Rows:
        """The items of each part in turn."""
        edges = edges_of(np.concatenate([part.counts for part in parts]))
        return parts[0]._mapped(
            edges, lambda name: np.concatenate([getattr(p, name) for p in parts], -1)
        )

    def followed_by(self, later: Rows) -> Rows:
        """Each item's rows, and then its later ones."""
        places = later.spread(self.stops)
        return self._mapped(
            self.edges + later.edges,
            lambda name: np.insert(getattr(self, name), places, getattr(later, name), -1),
        )
