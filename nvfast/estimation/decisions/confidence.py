"""The chance that a new price gains over the current one.

Demand at the current price is taken as known. A move then gains unless demand at the new price
falls short of its forecast by more than some margin, so the chance follows from the doubt about the
elasticity between the two prices. That doubt has three sources: the fit's standard error; a true
curve that bends away from the fitted one; and a history whose prices moved with demand.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._adapters.arrays import Floats
from ...noise import Normal
from ...tables.results import Results
from ..models.interface import NINETY
from ..models.pooled.design import PRICE
from ..rows import Rows

#: The mean and the deviation of the change in elasticity for each unit of log price, over the
#: elasticity. It is 0 for a power curve, 1 for an exponential, and 3.5 for a line at -2.5.
CURVATURE, CURVATURE_DOUBT = 1.0, 2.5
#: The chance that a history misleads, so that only what was believed without it holds.
MISLEADS = 0.05
#: The same where the effect of price is not significant, and the most that a chance then is.
MISLEADS_IF_UNCLEAR, MOST_IF_UNCLEAR = 0.2, 0.95


def measured_at(past: Rows) -> Floats:
    """The log price at which a bent curve has the slope of the straight line that is fitted."""
    log_price = np.log(past.price)
    mean = past.mean(log_price)
    apart = log_price - past.spread(mean)
    squares = apart * apart
    return mean + np.nan_to_num(past.mean(squares * apart) / (2 * past.mean(squares)))


def move_and_bend(
    old: Floats, new: Floats, elasticity: Floats, measured: Floats
) -> tuple[Floats, Floats]:
    """The change in log price, and how much steeper a curvature of 1 makes demand along it."""
    start, end = np.log(old), np.log(new)
    return end - start, np.maximum(abs(elasticity), 1) * ((start + end) / 2 - measured)


def _margin(new: Results, old: Results, terms: dict[str, Any]) -> Floats:
    """By how much log demand at the new price may fall before the gain is gone."""
    figures = new.figures
    stock = figures["quantity"] + terms.get("on_hand", 0)
    # What the objective loses for each part of demand that fails to come.
    unmet = figures["expected_sales"] - stock * (1 - figures["service_level"])
    gain = figures["objective"] - old.figures["objective"]
    stake = (figures["price"] - figures.get("effective_salvage", terms.get("salvage", 0))) * unmet
    stake = np.maximum(stake, 1e-9 * abs(gain) + 1e-300)
    return np.where(gain == 0, -np.inf, -np.log1p(-np.minimum(gain / stake, 1)))


def chance_of_gain(
    new: Results, old: Results, measured: Floats, elasticities: Floats, terms: dict[str, Any]
) -> Floats:
    """`elasticities` has a row for the estimates, and one for the reach of their 90% intervals.

    `measured` is the log price at which those estimates hold.
    """
    (elasticity, reach), margin = elasticities, _margin(new, old, terms)
    move, bend = move_and_bend(old.figures["price"], new.figures["price"], elasticity, measured)
    doubt = np.hypot(reach / NINETY, CURVATURE_DOUBT * bend) * abs(move)
    trusting = (margin - CURVATURE * bend * move) / doubt
    belief = np.hypot(PRICE.of_file, PRICE.of_item)
    ignoring = (margin + (PRICE.mean - elasticity) * move) / (belief * abs(move))
    trusting, ignoring = Normal(0, 1).cdf(np.nan_to_num([trusting, ignoring], nan=-np.inf))
    is_unclear = elasticity + reach > 0
    chance = trusting + np.where(is_unclear, MISLEADS_IF_UNCLEAR, MISLEADS) * (ignoring - trusting)
    return np.asarray(np.minimum(chance, np.where(is_unclear, MOST_IF_UNCLEAR, 1)))
