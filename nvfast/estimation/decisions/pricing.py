"""The prices that a plan may choose from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats, as_written
from ..._core.fitting import segments
from ..._model.ladders import check_ending
from ..rows import Mask, Rows, edges_of, spans

MOST_DECIMALS = 4
#: "auto" stays within this share of the regular price: the median of so many periods with a sale.
#: A fitted curve is seldom right much further from where the shop trades now.
REGULAR_REACH, REGULAR_PERIODS = 0.2, 26
LIFTED_MARKUP = 1.5  # a cost above that range extends it to so many times the cost
SETTLED_PERIODS = 9  # a third of those, and longer than a week's offer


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


class Regular(NamedTuple):
    price: Floats
    #: Whether the last price has lasted too long to be a passing offer.
    has_settled: Mask


def regular_prices(past: Rows) -> Regular:
    sold = past.where(past.units > 0)
    recent = np.minimum(sold.counts, REGULAR_PERIODS)
    middles, levels = np.empty((2, len(past))), 0.5 + np.array([-1e-9, 1e-9])
    prices = sold.price[spans(sold.stops - recent, recent)]
    segments.quantiles(prices, edges_of(recent), levels, middles)
    back = (sold.stops[:, None] - np.arange(1, SETTLED_PERIODS + 1)).clip(0)
    latest = sold.price[back] if len(sold.price) else np.ones(back.shape)
    is_level = np.ptp(latest, axis=1) <= REGULAR_REACH / 2 * latest[:, 0]
    return Regular(middles.mean(0), is_level & (sold.counts >= SETTLED_PERIODS))


def trusted_range(
    observed: Bounds,
    regular: Regular,
    current: Floats,
    reach: float,
    pricing: Pricing,
    terms: Mapping[str, Any],
) -> Bounds:
    """Where "auto" may search, before the user's bounds. The current price is allowed besides."""
    if terms.get("prices") is not None:
        ends = np.nanmin(terms["prices"]), np.nanmax(terms["prices"])
        return Bounds(*(np.full(len(current), end) for end in ends))
    if pricing.widen:
        return observed
    low = np.fmax(observed.low, regular.price * (1 - reach))
    high = np.fmin(observed.high, regular.price * (1 + reach))
    lifted = np.fmin(observed.high, LIFTED_MARKUP * terms["cost"])
    high = np.where(terms["cost"] >= np.fmax(high, current), lifted, high)
    # So small a change may not reach the range, and then the price stays.
    move = np.inf if pricing.max_change is None else pricing.max_change
    is_far = (current * (1 + move) < low) | (current * (1 - move) > high)
    is_far |= (terms["cost"] >= high) & (current > high)  # nothing in the range pays
    is_far |= regular.has_settled & ((current < low) | (current > high)) & (terms["cost"] < current)
    return Bounds(np.where(is_far, current, low), np.where(is_far, current, high))


def has_stock(terms: Mapping[str, Any]) -> Mask:
    """Stock on hand is already paid for, so it may be sold below cost."""
    return np.asarray(terms.get("on_hand", 0)) > 0


def bounds_of(
    start: Bounds,
    current: Floats,
    extrapolates: Mask,
    pricing: Pricing,
    terms: Mapping[str, Any],
) -> Bounds:
    """A range, widened, with the user's own bounds in place of its ends."""
    widen = pricing.widen * extrapolates
    low, high = start.low / (1 + widen), start.high * (1 + widen)
    least, most = (np.asarray(terms.get(k, np.nan), float) for k in ("price_min", "price_max"))
    high = np.where(np.isnan(most), np.fmax(high, least), most)
    high = np.where(extrapolates, high, np.fmin(high, np.fmax(start.high, least)))
    move = np.inf if pricing.max_change is None else pricing.max_change
    high = np.fmin(high, current * (1 + move))
    floor = np.where(has_stock(terms), terms.get("salvage", 0), terms["cost"])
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


def rungs_of(
    bounds: Bounds, count: int, decimals: Floats, pricing: Pricing, terms: Mapping[str, Any]
) -> Floats:
    """So many rows of allowed prices, spread over the bounds. NaN for an item that has none."""
    shares = np.linspace(0, 1, count)[:, None]
    low, high = bounds.low * (1 - 1e-9), bounds.high * (1 + 1e-9)
    if terms.get("prices") is not None:
        ladder = np.unique(as_written(terms["prices"]))
        first, last = np.searchsorted(ladder, low), np.searchsorted(ladder, high, "right") - 1
        rungs = ladder.take(np.rint(first + shares * (last - first)).astype(int), mode="clip")
    elif pricing.has_ladder(terms):
        step, ending = pricing.price_step or 1, pricing.price_ending or 0
        first, last = np.ceil((low - ending) / step), np.floor((high - ending) / step)
        rungs = np.round(ending + step * np.rint(first + shares * (last - first)), 10)
    else:
        return rounded(bounds.low + shares * (bounds.high - bounds.low), decimals, bounds)
    return np.where(first <= last, rungs, np.nan)
