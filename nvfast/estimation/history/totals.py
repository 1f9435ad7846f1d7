"""Step 5: rows that are totals, and no item."""

from __future__ import annotations

import numpy as np

from .reading import NO_TIME, Sheet
from .rows import Mask

_WORD = "(?:grand |sub-? ?)?totals?|totale|totaal|sum|summe|gesamt(?:summe)?|suma|razem|итого|合计"
TOTAL = rf"(?i)^\W*(?:{_WORD}|all (?:items|products))\W*$|\S (?:{_WORD})\W*$|^(?:{_WORD}):? \S"


def totals(sheet: Sheet, all_units: float) -> Mask:
    """Items with a name like "Total" that have one row, no usable one, or half of all units.

    A product of that name with a history of its own stays.
    """
    named: Mask = sheet.frame.matches(sheet.keys, TOTAL, len(sheet.rows))
    if not named.any():
        return named
    rows = sheet.rows
    usable = rows.count((rows.time != NO_TIME) & (rows.price > 0))
    units = rows.reduce(np.add, np.nan_to_num(rows.units))
    # A single row is a total only if it is as large as one.
    alone = (
        (usable == 1)
        & (units > 0.001 * all_units)
        & (units >= np.max(rows.units, initial=0, where=~rows.spread(named) & (rows.units > 0)))
    )
    is_half = abs(2 * units - all_units) <= 0.005 * all_units
    return np.asarray(named & ((usable == 0) | alone | is_half))
