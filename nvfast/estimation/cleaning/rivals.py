"""What each item's rivals charged and did in the same period."""

from __future__ import annotations

import numpy as np

from ..._adapters.arrays import Floats
from ..clock import Clock
from ..rows import Mask, Rows


def rivals_of(rows: Rows, clock: Clock, known: Mask) -> Floats:
    """The mean over the rivals of their log price and their covariates, each less its mean so far.

    A rival weighs as much as its mean revenue in the known periods before this one, so no sale
    reaches its own period.
    """
    if not len(rows.rivals):
        return rows.rivals
    revenue = np.where(known, rows.price * rows.units, 0)
    earlier = [np.roll(rows.running_sums(v), 1) * rows.follows for v in (revenue, known)]
    weight = earlier[0] / np.maximum(earlier[1], 1)
    place = rows.running_sums(np.ones(len(weight)))
    keys = rows.rivals[0].astype(np.int64) * 2**32 + clock.index(rows.time)
    market = np.unique(keys, return_inverse=True)[1]

    def of_others(values: Floats) -> Floats:
        return np.asarray(np.bincount(market, values)[market] - values)

    total = of_others(weight)
    total = np.where(total > 1e-9 * weight, total, np.inf)
    columns = [np.log(rows.price), *rows.covariates]
    return np.array(
        [of_others(weight * (v - rows.running_sums(v) / place)) / total for v in columns]
    )
