"""The prices that a plan may choose from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._adapters.arrays import Floats
from .._model.ladders import check_ending
from .history.rows import Mask, Rows

MOST_DECIMALS = 4


class Pricing(NamedTuple):
    """The options of `plan` that concern prices and money."""

    widen: float = 0.0
    price_step: float | None = None
    price_ending: float | None = None
    budget: float | None = None
    max_change: float | None = None

    def check(self) -> None:
        check_ending(self.price_step, self.price_ending)
        if not 0 <= self.widen < np.inf:
            raise ValueError(f"widen must be zero or more, got {self.widen!r}")
        if self.max_change is not None and not self.max_change >= 0:
            raise ValueError(f"max_change must be a share, zero or more, got {self.max_change!r}")

    def has_ladder(self, terms: Mapping[str, Any]) -> bool:
        return not (self.price_step is self.price_ending is terms.get("prices") is None)


class Bounds(NamedTuple):
    low: Floats
    high: Floats


def bounds_of(
    observed: Bounds,
    current: Floats,
    extrapolates: Mask,
    pricing: Pricing,
    terms: Mapping[str, Any],
) -> Bounds:
    """The observed range, widened, with the user's own bounds in place of its ends."""
    widen = pricing.widen * extrapolates
    low, high = observed.low / (1 + widen), observed.high * (1 + widen)
    least, most = (np.asarray(terms.get(k, np.nan), float) for k in ("price_min", "price_max"))
    high = np.where(np.isnan(most), np.fmax(high, least), most)
    high = np.where(extrapolates, high, np.fmin(high, np.fmax(observed.high, least)))
    move = np.inf if pricing.max_change is None else pricing.max_change
    high = np.fmin(high, current * (1 + move))
    # Stock on hand is already paid for, so it may be sold below cost.
    floor = np.where(
        np.asarray(terms.get("on_hand", 0)) > 0, terms.get("salvage", 0), terms["cost"]
    )
    low = np.where(np.isnan(least), np.fmin(np.fmax(low, floor), high), least)
    return Bounds(np.fmax(low, current * (1 - move)), high)


def is_allowed(price: Floats, pricing: Pricing, terms: Mapping[str, Any]) -> Mask:
    """Whether a price meets the limits and the ladder that the user set."""
    allowed = ~(price < terms.get("price_min", 0)) & ~(price > terms.get("price_max", np.inf))
    if terms.get("prices") is not None:
        allowed &= np.isclose(price[:, None], terms["prices"], 1e-9, 0).any(1)
    elif pricing.has_ladder(terms):
        steps = (price - (pricing.price_ending or 0)) / (pricing.price_step or 1)
        allowed &= abs(steps - np.round(steps)) < 1e-6
    return np.asarray(allowed)


def decimals_of(charged: Rows) -> Floats:
    """The decimals of each item's prices; NaN where they have too many to be list prices."""
    decimals = np.full(len(charged), np.nan)
    for count in range(MOST_DECIMALS + 1):
        if np.isnan(decimals).any():
            scaled = charged.price * 10**count
            exact = charged.count(abs(scaled - np.rint(scaled)) > 2e-7 * scaled) == 0
            decimals[exact & np.isnan(decimals)] = count
    return decimals


def rounded(price: Floats, decimals: Floats, bounds: Bounds) -> Floats:
    """To the history's decimals, or finer until a step is within 5% of the price.

    Without list prices it is to a cent, or to 1%. A price stays as it is if no step is in bounds.
    """
    needed = np.ceil(
        -np.log10(np.where(np.isnan(decimals), 0.01, 0.05) * bounds.low.clip(price / 2))
    )
    scale = 10 ** np.fmax(np.where(np.isnan(decimals), 2, decimals), needed)
    first, last = (
        np.ceil(bounds.low * scale * (1 - 2e-7)),
        np.floor(bounds.high * scale * (1 + 2e-7)),
    )
    return np.where(first <= last, np.round(price * scale).clip(first, last) / scale, price)
