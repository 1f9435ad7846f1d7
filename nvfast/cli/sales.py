"""nvfast plan and nvfast backtest: from a sales file."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from typing import Any

import polars as pl

from .._extras import require
from ..estimation.backtesting import backtest_request, run_backtest
from ..estimation.history import History
from ..estimation.planner import Planner
from ..estimation.planning import frame_of, planners
from ..estimation.pricing import Pricing
from ..estimation.request import Request, request_of
from ..estimation.shards import joined, with_lines
from ..tables.names import InputError, find, lookup
from ..tables.parquet import parquet_files, partition_keys
from ..tables.writer import whole_file, write_table
from . import display
from .console import progress, report_budget, say, summarise
from .flags import check_flags, spectrum
from .report import backtest_page, plan_page
from .sales_file import load
from .vocabulary import TERMS

NOTHING_USABLE = "no row is usable: each needs a positive price and units of zero or more"
SAME_NAME = (
    *("item", "price", "revenue", "units", "date", "date_order", "stock", "rivals", "period"),
    *("missing", "model", "trend", "select", "seasonality", "two_stage", "workers", "cost_ratio"),
    *("aversion", "prices", *TERMS),
)


def keywords_of(options: Namespace) -> dict[str, Any]:
    """The arguments of the library's functions."""
    check_flags(options)
    if (options.cost is None) == (options.cost_ratio is None):
        raise ValueError("give either --cost, as a column or a number, or --cost-ratio")
    return {name: getattr(options, name) for name in SAME_NAME} | {
        "covariates": options.covariate,
        "at": dict(options.at),
        "risk": spectrum(options),
    }


def _account_for(history: History) -> None:
    """Say how the file was understood, and stop if it gave nothing."""
    for line in history.account():
        say(line)
    if not len(history.rows.time):
        raise InputError(NOTHING_USABLE)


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


def _marked(planner: Planner) -> Any:
    return with_lines(frame_of(planner), planner.history)


def _on_cluster(options: Namespace, request: Request, pricing: Pricing) -> pl.DataFrame:
    if options.report or options.budget is not None:
        raise ValueError("--report and --budget need all items in one process; drop --scheduler")
    path = options.file.resolve(strict=True)
    files = parquet_files(path) if path.is_dir() else [path]
    with files[0].open("rb") as file:
        if file.read(4) != b"PAR1":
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
        shards, plans = planners(data, request, pricing)
        result = joined(shards.compute(shards.map(_marked, plans)))
    frame: pl.DataFrame = pl.from_pandas(result, nan_to_null=False)
    if (frame["model"] == "none").all():
        raise InputError(NOTHING_USABLE)
    is_dated = frame["planned_for"].dtype == pl.Datetime
    return frame.cast({"planned_for": pl.Date}) if is_dated else frame


def plan(options: Namespace) -> int:
    """Run the command, and return the number of items without a plan."""
    request = request_of(**keywords_of(options), start=options.start, horizon=options.horizon)
    pricing = Pricing(
        options.widen or 0.0,
        options.price_step,
        options.price_ending,
        options.budget,
        options.max_change,
    )
    page = None
    if options.scheduler:
        with progress("planning"):
            frame = _on_cluster(options, request, pricing)
        period = display.planned_period(frame, "period", options.horizon)
    else:
        with progress("planning"):
            (planner,) = planners(load(options), request, pricing)[1]
        _account_for(planner.history)
        frame = frame_of(planner)
        period = display.planned_period(frame, planner.history.clock.noun, options.horizon)
        say(f"the plan is for {period}")
        report_budget(planner.results.budget)
        page = plan_page(planner, frame, period) if options.report else None
    _finish(options, frame, page, display.of_plan(frame, period))
    held = (frame["model"] == "constant").sum()
    statuses = Counter(dict(frame["status"].value_counts(sort=True).rows()))
    return summarise(statuses, "items", f" ({held:,} at their last price)" if held else "")


def backtest(options: Namespace) -> int:
    """Run the command, and return the number of items that could not be scored."""
    request = backtest_request(
        **keywords_of(options), train_share=options.train_share, budget=options.budget
    )
    with progress("backtesting"):
        frame, shards = run_backtest(load(options), request, options.rolling)
    _account_for(shards.histories[0])
    names = frame.columns[frame.columns.index("periods") + 1 : frame.columns.index("note")]
    scored = frame.fill_nan(None).drop_nulls(names)
    totals = scored.select(names).sum().row(0, named=True)
    best = totals["perfect_foresight"]
    shares = {name: total / best for name, total in totals.items()} if best > 0 else {}
    page = backtest_page(frame, shares) if options.report else None
    _finish(options, frame, page, display.of_backtest(frame, names))
    say(f"{len(scored):,} of {len(frame):,} items scored")
    if listed := ", ".join(f"{name} {share:.1%}" for name, share in list(shares.items())[:-1]):
        say(f"profit as a share of perfect foresight: {listed}")
    if len(scored):
        promised, realised = (
            scored[f"{kind}_service_level"].dot(scored["periods"]) / scored["periods"].sum()
            for kind in ("promised", "realised")
        )
        say(f"periods without a sell-out: {promised:.1%} promised, {realised:.1%} realised")
    return len(frame) - len(scored)
