"""What the whole file shows. The surveys of its parts add up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ..rows import Integers
from .reading import LARGEST, NO_TIME, Sheet
from .totals import Signs, signs_of

LONGEST_GAP = 800
MOST_VALUES = 64  # of a covariate that are told apart


class Activity(NamedTuple):
    """The distinct times, and sums over the rows at each."""

    times: Integers
    rows: Floats
    #: The items with a sale, and the units that they sold.
    selling: Floats
    units: Floats
    #: The units times the price, as a share of the item's mean price.
    relative_revenue: Floats

    def part(self, chosen: Any) -> Activity:
        return Activity._make(column[chosen] for column in self)


class Survey(NamedTuple):
    dated: bool
    activity: Activity
    #: How often each gap lies between two rows of an item.
    gaps: Integers
    #: How often each covariate takes each word, or each of its first numbers. None is a blank.
    values: list[Counter[Any]]
    #: The rows with a stock, and those that sold more than it.
    stocked: int
    oversold: int
    receipts: Signs


def _by_time(time: Any, *weights: Any) -> list[Any]:
    if len(time) and int(time.max()) - int(time.min()) < 1_000_000:
        first = int(time.min())
        codes = np.subtract(time, first, dtype=np.intp)
        sums = [np.bincount(codes, weight).astype(np.float64) for weight in weights]
        seen = np.flatnonzero(sums[0])
        return [seen + first, *(total[seen] for total in sums)]
    times, codes = np.unique(time, return_inverse=True)
    return [times.astype(np.int64), *(np.bincount(codes, w).astype(np.float64) for w in weights)]


def _values(values: Floats, words: list[str] | None) -> Counter[Any]:
    blank = np.isnan(values)
    found, counts = np.unique(values[~blank], return_counts=True)
    if words is None:  # those nearest to zero show whether it is a flag
        nearest = np.argsort(abs(found), kind="stable")[:MOST_VALUES]
        names, counts = found[nearest].tolist(), counts[nearest]
    else:
        names = [words[int(code)] for code in found]
    return +Counter({None: int(blank.sum()), **dict(zip(names, counts.tolist(), strict=True))})


def survey(sheet: Sheet, is_revenue: bool) -> Survey:
    rows = sheet.rows.where((sheet.rows.time != NO_TIME) & (abs(sheet.rows.units) < LARGEST))
    gaps = np.diff(rows.time, prepend=np.int32(0))
    is_first = ~rows.follows | (gaps != 0)
    gaps[~rows.follows] = 0
    sold, priced = rows.units > 0, (rows.price > 0) & (rows.price < LARGEST)
    if not is_first.all():  # an item counts once, however many lines it has
        sold[sold] = np.diff(np.cumsum(is_first)[sold], prepend=0) != 0
    price = rows.price if priced.all() else np.where(priced, rows.price, 0)
    relative = price * rows.spread(rows.count(priced) / (rows.reduce(np.add, price) + 1e-300))
    relative[~priced] = 1
    return Survey(
        sheet.dated,
        Activity._make(_by_time(rows.time, None, sold, rows.units, relative * rows.units)),
        np.bincount(np.minimum(gaps, LONGEST_GAP, out=gaps), minlength=LONGEST_GAP + 1),
        [_values(*pair) for pair in zip(rows.covariates, sheet.words, strict=True)],
        int(np.isfinite(rows.stock).sum()),
        int((rows.units > rows.stock).sum()),
        Signs(0, 0, 0, 0) if is_first.all() else signs_of(rows, is_revenue),
    )


def combined(parts: Sequence[Survey]) -> Survey:
    columns = zip(*(part.activity for part in parts), strict=True)
    return Survey(
        any(p.dated and len(p.activity.times) for p in parts) or all(p.dated for p in parts),
        Activity._make(_by_time(*map(np.concatenate, columns))),
        np.sum([part.gaps for part in parts], 0),
        [sum(each, Counter[Any]()) for each in zip(*(part.values for part in parts), strict=True)],
        sum(part.stocked for part in parts),
        sum(part.oversold for part in parts),
        Signs._make(np.sum([part.receipts for part in parts], 0).tolist()),
    )
