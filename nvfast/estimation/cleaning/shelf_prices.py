"""Tell a period's shelf price from its markdowns and its quantity discounts.

Each line votes for its price, unless it is a cheap one in bulk, and votes fade from period to
period. Of a period's prices, the one with the most votes so far is the shelf price, and the others
are second prices. A period that has only a known second price, and little trade, takes the item's
usual price. Later periods have no say, so a backtest sees no future.
"""

from __future__ import annotations

import numpy as np

from ..._core.fitting.shelf import find_shelf_prices
from ..clock import Clock
from ..rows import Rows
from ..rules import RULES
from .periods import opens_a_period

BULK_SCORE = 1.5  # deviations; where many lines are that large, their price is the usual one
THRESHOLDS = {
    "same_price": RULES.same_price,
    "bulk_line": RULES.bulk_line,
    "bulk_score": BULK_SCORE,
    "fading": 0.5 ** (1 / RULES.price_memory),
    "second_price": RULES.second_price,
    "full_period": RULES.full_period,
}


def with_shelf_prices(rows: Rows, clock: Clock) -> tuple[Rows, int]:
    """Also counts the lines that had another price. Their units still count."""
    shares_period = ~opens_a_period(rows, clock)
    if not shares_period.any():
        return rows, 0
    varies = rows.reduce(np.fmin, rows.price) < rows.reduce(np.fmax, rows.price)
    judged = varies & (rows.count(shares_period) > 0) & (rows.count(rows.units > 0) > 0)
    sold = rows.spread(judged) & (rows.units > 0)
    lines = rows.where(sold)
    shelf, opens = np.empty(len(lines.time)), opens_a_period(lines, clock).view(np.uint8)
    find_shelf_prices(lines.edges, opens, lines.units, lines.price, THRESHOLDS, shelf)
    # A return must not move that price.
    price = np.where(rows.spread(judged) & (rows.units < 0), np.nan, rows.price)
    price[sold] = shelf
    others = np.count_nonzero(abs(shelf - lines.price) > RULES.same_price * shelf)
    return rows.changed(price=price), int(others)
