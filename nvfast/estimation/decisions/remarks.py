"""The notes of a plan, in a planner's words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.codes import Cause
from ...status import Status
from ...tables.results import add_note
from ..models.interface import ABSURD
from ..models.reaction import Reaction
from ..rows import Mask
from .groups import GroupPlanner
from .planner import LEAST_PROBABILITY, Planner

LARGE_MOVE = 0.2
ENDS = (int(Cause.BY_PRICE_MIN), int(Cause.BY_PRICE_MAX))
RARE_SALE = 0.8  # a lower chance of any sale is worth a note
#: What holds a decision back, for the limits that only a user can have set.
LIMITS = {
    Cause.BY_ON_HAND: "the stock on hand is enough",
    Cause.BY_MIN_ORDER: "the minimum order decides the quantity",
    Cause.BY_ORDER_COST: "an order would not cover its fixed cost",
    Cause.BY_QUANTITY_MAX: "the order is at its upper limit",
    Cause.BY_SERVICE_LEVEL: "the service level raises the order",
    Cause.BY_FILL_RATE: "the fill rate raises the order",
    Cause.BY_PROFIT_STD: "the limit on risk holds the order back",
    Cause.BY_BUDGET: "the budget holds the order back",
}


def _text(values: Any, form: str) -> Any:
    return np.char.mod(form, values).astype(object)


def _of_price(plan: Planner, notes: Any) -> None:
    results, pricing, (low, high) = plan.results, plan.pricing, plan.observed
    price, free = results.figures["price"], ~plan.held & results.solved
    move = price / plan.current - 1
    kept = plan.held & (plan.task.past.counts > 0) & ~plan.history.stopped
    add_note(notes, kept, plan.reason[kept] + ", so the last price is kept")
    doubt = f" gains with a chance below {LEAST_PROBABILITY:.0%}, so the price "
    doubted = plan.doubted & (plan.proposed > plan.terms["cost"])
    outcome = np.where(plan.halved, "moves half way", "is kept")[doubted].astype(object)
    add_note(notes, doubted, _text(plan.proposed[doubted], "a price of %.6g") + doubt + outcome)
    moved = free & (move != 0)
    if isinstance(plan, GroupPlanner):
        profit = results.figures["expected_profit"]
        loses = plan.changed & (profit < plan.at_current.figures["expected_profit"])
        add_note(notes, loses, "it earns less under the new prices of its group")
    at_edge = free & ~plan.doubted
    for edge, bit, word in (
        (high, Cause.BY_PRICE_MAX, "highest"),
        (low, Cause.BY_PRICE_MIN, "lowest"),
    ):
        rounding = np.where(results.detail & int(bit), 0.005, 1e-9)
        is_there = abs(price - edge) <= rounding * edge
        add_note(notes, at_edge & is_there, f"this is the {word} price observed")
    for end, cause, side in zip(plan.bounds, ENDS, (-1, 1), strict=True):
        at_end = (end == plan.regular * (1 + side * plan.reach)) & (results.detail & cause != 0)
        text = f"the price stays within {plan.reach:.0%} of the regular one"
        add_note(notes, moved & at_end, text)
    stays = free & (plan.range.low == plan.range.high) & ~moved & (plan.terms.get("prices") is None)
    add_note(notes, stays, "the price is far from the regular one, so no change is advised")
    outside = (price > high * (1 + 1e-9)) | (price < low * (1 - 1e-9))
    add_note(notes, moved & outside, "the price is outside the observed range")
    for name, bit, word in (
        ("price_min", Cause.BY_PRICE_MIN, "lower"),
        ("price_max", Cause.BY_PRICE_MAX, "upper"),
    ):
        near = np.isclose(price, plan.terms.get(name, np.nan), 0.01, 0)
        add_note(
            notes,
            free & near & (results.detail & int(bit) != 0),
            f"the price is at its {word} limit",
        )
    if pricing.max_change is None:
        large = moved & (abs(move) > LARGE_MOVE + 1e-9)
        add_note(
            notes,
            large,
            _text(100 * move[large], "the price moves by %+.0f%%, so try it on a small scale"),
        )
    else:
        limited = (results.detail & int(Cause.BY_PRICE_MIN | Cause.BY_PRICE_MAX) != 0) & (
            abs(move) > 0.9 * pricing.max_change
        )
        add_note(notes, moved & limited, "the price moves as far as it may")
    elasticity, reach = plan.assigned.elasticities(price)
    add_note(notes, free & (elasticity + reach > 0), "the effect of price is not significant at 5%")
    add_note(notes, price <= plan.terms["cost"], "the price does not cover the cost")


def _of_order(plan: Planner, notes: Any) -> None:
    results, task = plan.results, plan.task
    quantity, active = results.figures["quantity"], results.solved & ~plan.history.stopped
    for bit, text in LIMITS.items():
        add_note(notes, active & (results.detail & int(bit) != 0), text)
    at_least = active & (results.detail & int(Cause.BY_QUANTITY_MIN) != 0)
    add_note(notes, at_least & (quantity > 0), "the order is at its lower limit")
    is_rare = active & task.sold & (plan.sale_chance < RARE_SALE)
    add_note(notes, is_rare & (plan.sale_chance >= 0.5), "it may well sell nothing")
    add_note(
        notes, is_rare & (plan.sale_chance < 0.5), "it is more likely than not to sell nothing"
    )
    add_note(notes, at_least & (quantity == 0) & task.sold, "no order pays")
    ratio = quantity / (task.largest_sale * task.periods)
    absurd = active & (ratio > ABSURD) & task.sold
    add_note(
        notes,
        absurd,
        _text(ratio[absurd], "the order is %.3g times the largest sale on record, so check it"),
    )
    strained = results.figures["negative_demand_probability"] > 0.05
    add_note(notes, strained, "the model gives negative demand a chance above 5%")


def _of_the_file(plan: Planner, reaction: Reaction | None) -> Iterator[tuple[str, Mask]]:
    """Remarks that are not about one item, each with the items that it bears on."""
    history, later = plan.history, plan.task.later
    for text in history.log.of_the_file:
        yield text, later.counts > 0
    if len(later.rivals) and not isinstance(plan, GroupPlanner):
        yield (
            "this model's gain ignores what an item takes from its rivals",
            plan.changed & plan.results.solved,
        )
    if reaction:
        yield (
            (
                "past prices seem to have reacted to demand, so the new prices may be wrong: the "
                f"elasticity is {reaction.plain:.1f} over all price changes, but "
                f"{reaction.instrumented:.1f} over those that followed cost"
            ),
            ~plan.held,
        )
    sources = [covariate.source for covariate in history.layout.covariates]
    for source in dict.fromkeys(sources):
        own = np.equal(sources, source)
        assumed = later.count(history.future.assumed[own].sum(0) > 0) > 0
        values = plan.task.past.covariates[own]
        varied = (
            plan.task.past.reduce(np.maximum, values) > plan.task.past.reduce(np.minimum, values)
        ).any(0)
        is_off = history.flags[own].all() & (plan.task.covariates[own] == 0).all(0)
        is_off &= plan.assigned.models[0].is_local
        for items, value in ((is_off, "off"), (~is_off, "as usual")):
            yield f"{source} is assumed to be {value}", assumed & varied & items & ~history.stopped


def _assumptions(plan: Planner) -> Iterator[str]:
    """What a plan takes for granted unless it is told otherwise. These join no item's note."""
    if not plan.terms.keys() & {"salvage", "shelf_life"}:
        yield (
            "leftovers count as worthless; if they keep, give --shelf-life and --holding-cost, "
            "or else --salvage"
        )
    if not (plan.changed & plan.results.solved).any():
        return
    if isinstance(plan, GroupPlanner):
        yield "rivals are priced together; the gain does not allow for shoppers who leave the shop"
    elif not len(plan.task.later.rivals) and plan.history.reading.columns.item:
        yield "the gain assumes that items do not compete; if some do, give --rivals"


def add_remarks(plan: Planner, asked: str, reaction: Reaction | None, apart: bool) -> list[str]:
    """Replace the solver's words for each item that has a plan.

    Remarks on the whole file are returned if they are wanted `apart`, and else join the notes.
    """
    history, results, past = plan.history, plan.results, plan.task.past
    notes = results.notes
    notes[results.solved] = ""
    clash = plan.bounds.low > plan.bounds.high
    notes[clash & ~results.solved] = (
        "the limits on the price and on its change cannot hold together"
    )
    results.status[clash & ~results.solved] = Status.INFEASIBLE
    notes[past.counts == 0] = "no usable row: each needs a positive price and units of zero or more"
    if history.reading.columns.price_list is not None:
        rows = history.items.rows
        notes[rows.count(rows.price > 0) == 0] = "the price list has no price for it"
    if (horizon := history.reading.horizon) > 1:
        is_short = np.less(plan.terms.get("shelf_life", np.inf), horizon)
        notes[is_short & (past.counts > 0)] = "the shelf life does not last through the horizon"
    sparse = (plan.assigned.names != asked) & (asked == "general") & (past.counts > 0)
    add_note(notes, sparse, "too few price levels for the general model")
    last_sale = history.clock.show(
        np.nan_to_num(past.last(np.where(past.units > 0, past.time, np.nan))[history.stopped])
    )
    add_note(
        notes,
        history.stopped,
        "it has stopped selling (last sale: "
        + last_sale.astype(object)
        + "), so nothing is ordered",
    )
    _of_price(plan, notes)
    _of_order(plan, notes)
    shared = [(text, items) for text, items in _of_the_file(plan, reaction) if items.any()]
    for text, items in [] if apart else shared:
        add_note(notes, items, text)
    for place, model in enumerate(plan.assigned.models):
        for text, items in model.remarks().items():
            add_note(notes, items & (plan.assigned.which == place), text)
    add_note(notes, history.log.notes != "", history.log.notes[history.log.notes != ""])
    left_out = history.log.left_out
    plural = np.where(left_out[left_out > 0] == 1, " row left out", " rows left out")
    add_note(notes, left_out > 0, _text(left_out[left_out > 0], "%d") + plural.astype(object))
    return [*(text for text, _ in shared), *_assumptions(plan)] if apart else []
