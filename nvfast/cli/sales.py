"""nvfast plan and nvfast backtest: from a sales file."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._extras import require
from ..estimation.backtest import backtest_request, run_backtest
from ..estimation.cleaning.history import account_of
from ..estimation.cleaning.pipeline import Items
from ..estimation.cleaning.price_list import named_like
from ..estimation.decisions.pricing import Pricing
from ..estimation.plan import Plan, frame_of, plans_of
from ..estimation.request import Request, request_of
from ..estimation.rows import Rows
from ..estimation.shards import joined, with_lines
from ..tables.names import InputError, find, lookup
from ..tables.parquet import parquet_files, partition_keys
from ..tables.writer import whole_file, write_table
from . import display
from .console import progress, report_budget, say, summarise
from .flags import check_flags, spectrum
from .report import backtest_page, plan_page
from .sales_file import load, load_price_list
from .vocabulary import TERMS

NOTHING_USABLE = "no row is usable: each needs a positive price and units of zero or more"
SAME_NAME = (
    *("item", "price", "revenue", "units", "date", "date_order", "stock", "rivals", "period"),
    *(
        "missing",
        "outliers",
        "model",
        "trend",
        "select",
        "seasonality",
        "two_stage",
        "workers",
        "cost_ratio",
    ),
    *("aversion", "prices", *TERMS),
)
#: With more items than this, a note that every one of them has is a remark on the file.
FEW_ITEMS = 10


def read_inputs(options: Namespace) -> tuple[pl.DataFrame | None, dict[str, Any]]:
    """The sales, unless a cluster reads them, and the arguments of the library's functions."""
    check_flags(options)
    options.item, risk = options.item or [], spectrum(options)
    if not (options.price or options.revenue or options.price_list):
        raise ValueError("give --price, --revenue or --price-list")
    price_list = load_price_list(options)
    if price_list is not None and options.cost is options.cost_ratio is None:
        options.cost = named_like("cost", price_list.columns)
    if (options.cost is None) == (options.cost_ratio is None):
        raise ValueError("give either --cost, as a column or a number, or --cost-ratio")
    sales = None if getattr(options, "scheduler", None) else load(options, price_list)
    return sales, {name: getattr(options, name) for name in SAME_NAME} | {
        "covariates": options.covariate,
        "at": dict(options.at),
        "risk": risk,
        "price_list": price_list,
    }


def _account_for(account: list[str], items: Items, periods: Rows, options: Namespace) -> None:
    """Say how the file was understood, and stop if it gave nothing."""
    for line in account:
        say(line)
    if options.price_list and len(items.rows.time) and np.isnan(items.rows.price).all():
        raise InputError("no item of the sales is in the price list")
    if not len(periods.time):
        raise InputError(NOTHING_USABLE)


def _without_common_notes(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Take out what is said of every item."""
    if len(frame) <= FEW_ITEMS:
        return frame, []
    parts = frame["note"].str.split("; ")
    common = [part for part in parts[0] if part and parts.list.contains(part).all()]
    rest = parts.list.eval(pl.element().filter(~pl.element().is_in(common))).list.join("; ")
    return frame.with_columns(rest) if common else frame, [f"for every item: {p}" for p in common]


def _finish(
    options: Namespace, frame: pl.DataFrame, page: str | None, short: display.Short
) -> None:
    """Write the report and the table. The report appears only if the table could be written."""

    def write() -> None:
        if display.is_wanted(options):
            display.show(short)
        else:
            write_table([frame], options.output)

    if page is None:
        write()
        return
    closed = None
    with whole_file(options.report) as draft:
        draft.write_text(page, "utf-8")
        try:
            write()
        except BrokenPipeError as error:
            closed = error
    if closed:
        raise closed


def _marked(plan: Plan) -> tuple[Any, list[str]]:
    return with_lines(frame_of(plan), plan.planner.history.items), plan.remarks


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _on_cluster(
    options: Namespace, request: Request, pricing: Pricing
) -> tuple[pl.DataFrame, list[str]]:
    if options.report or options.budget is not None:
        raise ValueError("--report and --budget need all items in one process; drop --scheduler")
    path = options.file.resolve(strict=True)
    files = parquet_files(path) if path.is_dir() else [path]
    if not (files and _is_parquet(files[0])):
        raise InputError("--scheduler needs Parquet input that the workers can read")
    dd, distributed = require("dask.dataframe", "dask"), require("distributed", "dask")
    with distributed.Client(options.scheduler, timeout=15):
        pa, columns = require("pyarrow", "dask"), request.reading.columns
        numeric = [*filter(None, [columns.price, columns.stock]), *columns.terms]
        types = {
            key: pa.float64() if lookup(key, numeric) else pa.string()
            for key in partition_keys(files[0]) * path.is_dir()
        }
        hive = {"partitioning": {"flavor": "hive", "schema": pa.schema(types)}} if types else {}
        data = dd.read_parquet(list(map(str, files)), index=False, dataset=hive)
        data = data.rename(columns={find(name, list(data.columns)): name for name in options.item})
        shards, plans = plans_of(data, request, pricing, remarks_apart=True)
        frames, remarks = zip(*shards.compute(shards.map(_marked, plans)), strict=True)
    frame: pl.DataFrame = pl.from_pandas(joined(frames), nan_to_null=False)
    if (frame["model"] == "none").all():
        raise InputError(NOTHING_USABLE)
    is_dated = frame["planned_for"].dtype == pl.Datetime
    frame = frame.cast({"planned_for": pl.Date}) if is_dated else frame
    return frame, list(dict.fromkeys(remark for own in remarks for remark in own))


def plan(options: Namespace) -> int:
    """Run the command, and return the number of items without a plan."""
    pricing = Pricing(
        options.widen or 0.0,
        options.price_step,
        options.price_ending,
        options.budget,
        options.max_change,
    )
    planner, account, noun = None, [], "period"
    with progress("planning"):
        sales, keywords = read_inputs(options)
        request = request_of(**keywords, start=options.start, horizon=options.horizon)
        if sales is None:
            frame, remarks = _on_cluster(options, request, pricing)
        else:
            (local,) = plans_of(sales, request, pricing, remarks_apart=True)[1]
            frame, (planner, remarks) = frame_of(local), local
    if planner:
        account, noun = planner.history.account(), planner.history.clock.noun
        _account_for(account, planner.history.items, planner.history.periods, options)
        report_budget(planner.results.budget)
    frame, common = _without_common_notes(frame)
    remarks = [r for r in remarks if not any(line.startswith(r) for line in account)] + common
    period = display.planned_period(frame, noun, options.horizon)
    for line in (*remarks, f"the plan is for {period}"):
        say(line)
    page = plan_page(planner, frame, period, remarks) if planner and options.report else None
    _finish(options, frame, page, display.of_plan(frame, period))
    held = (frame["model"] == "constant").sum()
    statuses = Counter(dict(frame["status"].value_counts(sort=True).rows()))
    return summarise(statuses, "items", f" ({held:,} at their last price)" if held else "")


def backtest(options: Namespace) -> int:
    """Run the command, and return the number of items that could not be scored."""
    with progress("backtesting"):
        sales, keywords = read_inputs(options)
        request = backtest_request(**keywords, budget=options.budget)
        frame, (splitter,) = run_backtest(sales, request, options.train_share, options.rolling)
    account = account_of(splitter.items, splitter.whole, splitter.layout, splitter.reading)
    _account_for(account, splitter.items, splitter.periods, options)
    *names, best = frame.columns[frame.columns.index("periods") + 1 : frame.columns.index("note")]
    names += ["recent_quantile", best]
    scored = frame.fill_nan(None).drop_nulls(names)
    totals = scored.select(names).sum().row(0, named=True)
    shares = {name: display.share(totals[name], totals[best]) for name in names if totals[best] > 0}
    frame, common = _without_common_notes(frame)
    page = backtest_page(frame, shares, common) if options.report else None
    _finish(options, frame, page, display.of_backtest(frame, names))
    for line in (*common, f"{len(scored):,} of {len(frame):,} items scored"):
        say(line)
    if listed := ", ".join(f"{name} {share}" for name, share in shares.items() if name != best):
        say(f"profit as a share of perfect foresight: {listed}")
    if len(scored):
        promised, realised = (
            scored[f"{kind}_service_level"].dot(scored["periods"]) / scored["periods"].sum()
            for kind in ("promised", "realised")
        )
        say(f"periods without a sell-out: {promised:.1%} promised, {realised:.1%} realised")
    if "waste" in frame.columns:
        waste, lost = (display.amount(scored[name].sum()) for name in ("waste", "lost_sales"))
        say(f"units that expired: {waste}; sales that were lost: {lost}")
    return len(frame) - len(scored)
