"""Totals that pass for sales: a row that sums items, and a receipt's total on each line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..rows import Mask, Rows
from ..rules import RULES
from .reading import NO_TIME, Sheet

_WORD = "(?:grand |sub-? ?)?totals?|totale|totaal|sum|summe|gesamt(?:summe)?|suma|razem|итого|合计"
TOTAL = rf"(?i)^\W*(?:{_WORD}|all (?:items|products))\W*$|\S (?:{_WORD})\W*$|^(?:{_WORD}):? \S"
LEAST_CASES = 30  # for a share to mean anything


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
    alone = (usable == 1) & (
        units >= np.max(rows.units, initial=0, where=~rows.spread(named) & (rows.units > 0))
    )
    is_half = abs(2 * units - all_units) <= RULES.total_tolerance * all_units
    return np.asarray(named & ((usable == 0) | alone | is_half))


class Signs(NamedTuple):
    """Of a receipt's total in the column of money. They add up over the parts of a file."""

    #: Three lines in a row of one item and time, and those with three different prices.
    triples: int
    varied: int
    #: Neighbouring lines of different items, and those with the same time and amount.
    pairs: int
    repeated: int

    @property
    def are_clear(self) -> bool:
        return (
            min(self.triples, self.pairs) >= LEAST_CASES
            and self.varied > RULES.receipt_varied * self.triples
            and self.repeated > RULES.receipt_repeated * self.pairs
        )


def signs_of(rows: Rows, is_revenue: bool) -> Signs:
    together = rows.follows[1:] & (rows.time[1:] == rows.time[:-1])
    third = np.flatnonzero(together[1:] & together[:-1]) + 2
    a, b, c = (rows.price[third - back] for back in range(3))
    varied = np.ones(len(third), bool)
    for one, other in ((a, b), (b, c), (a, c)):
        varied &= abs(one - other) > RULES.same_price * one
    if not varied.any():
        return Signs(len(third), 0, 0, 0)
    order = np.argsort(rows.line, kind="stable")
    amount = (rows.price * rows.units if is_revenue else rows.price)[order]
    pairs = (np.diff(rows.line[order]) == 1) & (np.diff(rows.item[order]) != 0)
    same = np.isclose(amount[1:], amount[:-1], 1e-9, 0) & (np.diff(rows.time[order]) == 0)
    return Signs(len(third), int(varied.sum()), int(pairs.sum()), int((pairs & same).sum()))
