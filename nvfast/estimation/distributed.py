"""Plan a Dask frame: bring each item's rows together, and plan each partition on one thread."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tables.names import find, lookup
from .fitting import prepare
from .history import as_list
from .planner import Planner, Pricing

POSITION = "__nvfast_position"


def _number(partition: Any, partition_info: dict[str, int] | None = None) -> Any:
    """Record the order of the rows, which a shuffle does not keep."""
    start = (partition_info or {"number": 0})["number"] << 40
    return partition.assign(**{POSITION: start + np.arange(len(partition), dtype=np.int64)})


def _plan(partition: Any, options: dict[str, Any], pricing: Pricing) -> Any:
    rows = partition.sort_values(POSITION).reset_index(drop=True)
    plan = Planner(prepare(rows, **{**options, "workers": 1}), pricing)
    keys = plan.history.keys.columns
    firsts = rows.drop_duplicates(keys) if keys else rows.head(1)
    return plan.frame().assign(**{POSITION: firsts[POSITION].to_numpy()})


def plan_partitions(
    data: Any, options: dict[str, Any], pricing: Pricing, *, ordered: bool = False
) -> Any:
    """The lazy plan; or, if `ordered`, the computed one with its rows in the local order."""
    if pricing.budget is not None:
        raise ValueError("a budget ties all items together, so it needs a local frame, not Dask")
    meta = _plan(_number(data._meta), options, pricing)  # an empty plan also checks the options
    columns = list(data.columns)
    keys = [find(name, columns) for name in as_list(options["item"])]
    named = [value for value in options.values() if isinstance(value, str)]
    named += keys + as_list(options.get("covariates"))
    used = {lookup(name, columns) for name in named}
    numbered = data[[name for name in columns if name in used]].map_partitions(_number)
    grouped = numbered.shuffle(keys) if keys else numbered.repartition(npartitions=1)
    plan = grouped.map_partitions(_plan, options, pricing, meta=meta)
    return (plan.compute().sort_values(POSITION) if ordered else plan).drop(columns=POSITION)
