"""The items that a prior is learnt from: a sample of bounded size, whatever the size of the file.

Each item's key is a hash of its own rows, and the sample is the items with the least keys. So the
sample of a file is the sample of its parts' samples, however the file is ordered or divided.
A key is divided by the share of periods with a sale, as an item that seldom sells teaches little.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._adapters.arrays import Floats
from ...rows import Mask, Rows

ROWS, LEAST_ITEMS, MOST_ITEMS = 40_000, 40, 3_000
LONGEST = 1_200  # of an item's latest rows


def _keys(rows: Rows) -> Floats:
    mixed = rows.time.astype(np.uint64)
    for column in (rows.price, rows.units):
        mixed ^= column.view(np.uint64)
        mixed ^= mixed >> np.uint64(32)
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    selling = rows.count(rows.units > 0) / rows.counts
    return np.asarray(rows.reduce(np.add, mixed, np.uint64(0)) / selling)


def sample_of(rows: Rows, wanted: Mask | bool = True) -> Rows:
    """Among the wanted items with a sale and two periods, in the order of their keys."""
    if rows.counts.max(initial=0) > LONGEST:
        rows = rows.between((rows.counts - LONGEST).clip(0), rows.counts)
    items = np.flatnonzero(wanted & (rows.counts > 1) & (rows.reduce(np.maximum, rows.units) > 0))
    items = items[np.argsort(_keys(rows)[items], kind="stable")] if len(items) else items
    count = np.searchsorted(np.cumsum(rows.counts[items]), ROWS)
    return rows.of_items(items[: np.clip(count, LEAST_ITEMS, MOST_ITEMS)])


def merged(samples: Sequence[Rows]) -> Rows:
    return sample_of(Rows.stacked(samples))
