"""Step 2: what the whole file shows. The surveys of its parts add up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from .reading import LARGEST, NO_TIME, Sheet
from .rows import Integers

LONGEST_GAP = 800
MOST_VALUES = 64  # of a covariate that are told apart


class Survey(NamedTuple):
    dated: bool
    #: The distinct times, and at each the rows, the rows with a sale, and the units sold.
    times: Integers
    rows: Floats
    selling: Floats
    units: Floats
    #: How often each gap lies between two rows of an item.
    gaps: Integers
    #: How often each covariate takes each word, or each of its first numbers. None is a blank.
    values: list[Counter[Any]]
    #: The rows with a stock, and those that sold more than it.
    stocked: int
    oversold: int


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


def survey(sheet: Sheet) -> Survey:
    rows = sheet.rows.where((sheet.rows.time != NO_TIME) & (abs(sheet.rows.units) < LARGEST))
    gaps = np.diff(rows.time, prepend=np.int32(0))
    gaps[~rows.follows] = 0
    sums = _by_time(rows.time, None, rows.units > 0, rows.units)
    return Survey(
        sheet.dated,
        sums[0],
        sums[1],
        sums[2],
        sums[3],
        np.bincount(np.minimum(gaps, LONGEST_GAP, out=gaps), minlength=LONGEST_GAP + 1),
        [_values(*pair) for pair in zip(rows.covariates, sheet.words, strict=True)],
        int(np.isfinite(rows.stock).sum()),
        int((rows.units > rows.stock).sum()),
    )


def combined(parts: Sequence[Survey]) -> Survey:
    times, *sums = _by_time(
        *(
            np.concatenate([getattr(p, name) for p in parts])
            for name in ("times", "rows", "selling", "units")
        )
    )
    return Survey(
        any(part.dated and len(part.times) for part in parts) or all(p.dated for p in parts),
        times,
        sums[0],
        sums[1],
        sums[2],
        np.sum([part.gaps for part in parts], 0),
        [sum(each, Counter[Any]()) for each in zip(*(part.values for part in parts), strict=True)],
        sum(part.stocked for part in parts),
        sum(part.oversold for part in parts),
    )
