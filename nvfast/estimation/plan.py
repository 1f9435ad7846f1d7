"""From a sales history to a price and an order for each item."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._extras import require
from ..risk import Risk
from ..status import SolveWarning
from ..tables.frames import is_dask
from .cleaning.history import History
from .decisions.groups import GroupPlanner
from .decisions.planner import Planner
from .decisions.pricing import Pricing
from .decisions.remarks import add_remarks
from .learning import (
    Priors,
    classic_fits,
    classic_models,
    known_samples,
    learn_across,
    planning_task,
    pooled_models,
    reaction_across,
)
from .models.arikan.fits import CLASSIC
from .models.reaction import Reaction
from .request import ModelName, Request, Term, request_of
from .shards import Shards


class Plan(NamedTuple):
    """Of one shard."""

    planner: Planner
    #: What holds for the whole file, if that was kept out of the items' notes.
    remarks: list[str]


def _plan(
    history: History,
    request: Request,
    pricing: Pricing,
    priors: Priors | None,
    reaction: Reaction | None,
    apart: bool,
) -> Plan:
    task = planning_task(history, request)
    if priors is None:
        assigned = classic_models(classic_fits(task, history), request.model)
    else:
        assigned = pooled_models(task, priors, request.model)
    competes = priors is not None and bool(request.reading.columns.rivals)
    planner = (GroupPlanner if competes else Planner)(history, task, assigned, request, pricing)
    return Plan(planner, add_remarks(planner, request.model, reaction, apart))


def frame_of(plan: Plan) -> Any:
    items = plan.planner.history.items
    return items.frame.with_keys(items.keys, plan.planner.columns())


def plans_of(
    data: Any, request: Request, pricing: Pricing, *, remarks_apart: bool = False
) -> tuple[Shards, list[Any]]:
    """The shards, and the Plan of each."""
    pricing.check()
    if is_dask(data) and pricing.budget is not None:
        raise ValueError("a budget ties all items together, so it needs a local frame, not Dask")
    shards, priors, reaction = Shards(data, request), None, None
    is_pooled, has_costs = request.model not in CLASSIC, "cost" in request.economics.columns
    if is_pooled or has_costs:
        samples = shards.map(known_samples, shards.histories, request.model)
        priors = learn_across(shards, samples) if is_pooled else None
        reaction = reaction_across(shards, samples) if has_costs else None
    shared = shards.request, pricing, priors, reaction, remarks_apart
    return shards, shards.map(_plan, shards.histories, *shared)


def plan(
    data: Any,
    *,
    item: str | Sequence[str] | None,
    price: str | None,
    units: str | None,
    widen: float = 0.0,
    price_step: float | None = None,
    price_ending: float | None = None,
    budget: float | None = None,
    max_change: float | None = None,
    horizon: int = 1,
    revenue: str | None = None,
    date: str | None = None,
    covariates: str | Sequence[str] = (),
    stock: str | None = None,
    rivals: str | Sequence[str] | None = None,
    model: ModelName = "auto",
    cost: float | str | None = None,
    cost_ratio: float | None = None,
    trend: bool = True,
    seasonality: bool = True,
    select: bool = True,
    two_stage: bool = False,
    at: Mapping[str, Any] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    period: Literal["day", "week", "month"] | None = None,
    missing: Literal["auto", "zero", "skip"] = "auto",
    outliers: Literal["auto", "keep"] = "auto",
    price_list: Any = None,
    start: Any = None,
    workers: int | None = None,
    salvage: Term = None,
    shortage_penalty: Term = None,
    backorder_fraction: Term = None,
    backorder_premium: Term = None,
    pack_size: Term = None,
    quantity_min: Term = None,
    quantity_max: Term = None,
    min_service_level: Term = None,
    min_fill_rate: Term = None,
    max_profit_std: Term = None,
    on_hand: Term = None,
    min_order: Term = None,
    order_cost: Term = None,
    shelf_life: Term = None,
    holding_cost: Term = None,
    freshest_first: Term = None,
    aversion: Term = None,
    risk: Risk | None = None,
    price_min: Term = None,
    price_max: Term = None,
    prices: ArrayLike | None = None,
) -> Any:
    """Fit each item's demand, and find its best price and order for the next period.

    The result is a frame of the input's kind, with one row an item: the item columns, `model`,
    `elasticity`, the figures of a `Solution`, `status` and `note`; then `planned_for`,
    `current_price`, `price_change`, `current_profit` (the best order at the current price), `gain`,
    `gain_probability`, `elasticity_low` and `elasticity_high` (a 90% interval). A
    `shelf_life` adds `expected_waste`, and `rivals` adds `group_gain`.

    Without `salvage` or `shelf_life`, leftovers count as worthless. Without `rivals`, the gain
    assumes that items do not compete. With `rivals`, each group is priced together, within 10% of
    the regular prices. An item's `gain` may then be negative, and its chance is the group's.

    An item whose price cannot be optimised keeps its last price, under the model "constant", and
    its note says why. Under "auto" a price moves only if a gain is likely enough, by the rule on
    the manual's page on estimation. A Dask frame gives a lazy Dask frame.

    Parameters
    ----------
    data, item, price, units
        As for `fit`.
    widen
        Prices stay within those observed, and under "auto" within 20% of the regular price. With
        this they may be any observed price, stretched by this share at each end. `price_min` and
        `price_max` replace the ends.
    price_step, price_ending
        Allow only the prices ending + n·step. An ending alone has a step of 1.
    budget
        One purchasing budget for all items.
    max_change
        The greatest move from the current price, as a share of it.
    horizon
        One price and one order for this many open periods.

    Returns
    -------
    frame
        One row an item, as described above.

    Notes
    -----
    The other keywords are those of `fit`, of which `cost` or `cost_ratio` is required, and those of
    `Newsvendor`. A numeric one may name a column, whose last value for each item is used.
    `aversion` is short for ``risk=MeanVariance(aversion)``. `shelf_life`, `holding_cost` and
    `freshest_first` are those of `Newsvendor.solve_with_carryover`.

    Examples
    --------
    >>> import polars as pl
    >>> sales = pl.read_csv("examples/simulated-sales.csv")
    >>> columns = dict(item="product", price="price", units="units", date="week")
    >>> plan = nv.plan(sales, **columns, covariates="promotion", cost="cost", max_change=0.1)
    >>> plan.select("product", "current_price", "price", "quantity").row(0)
    ('rye loaf', 4.0, 3.6, 108.0)
    """
    options = {name: value for name, value in locals().items() if name != "data"}
    pricing = Pricing(**{name: options.pop(name) for name in Pricing._fields})
    request = request_of(**options)
    shards, plans = plans_of(data, request, pricing)
    frames = shards.map(frame_of, plans)
    if shards.is_lazy:  # an empty plan gives the types of the columns, and checks the options
        undated = request._replace(reading=request.reading._replace(start=None))
        local, (none,) = plans_of(data._meta, undated, pricing)
        empty = local.call(frame_of, none)
        return require("dask.dataframe", "dask").from_delayed(frames, empty, verify_meta=False)
    if failed := np.count_nonzero(~plans[0].planner.results.solved):
        total = len(plans[0].planner.history)
        message = f"{failed} of {total} items have no plan; see their status and note"
        warnings.warn(message, SolveWarning, stacklevel=2)
    return frames[0]
