"""nvfast plan and nvfast backtest: from a sales file."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from .._extras import require
from ..estimation import backtesting
from ..estimation.distributed import plan_partitions
from ..estimation.fitting import prepare
from ..estimation.planner import Planner, Pricing
from ..tables.dates import parse_dates
from ..tables.names import InputError, find
from ..tables.parquet import parquet_files
from ..tables.reader import Table, cell_complaints
from ..tables.writer import whole_file, write_table
from .console import progress, report_budget, say, summarise
from .flags import check_flags, spectrum
from .inputs import open_table
from .report import backtest_page, plan_page
from .vocabulary import TERMS

MAX_COMPLAINTS = 5


def _keywords(options: Namespace) -> dict[str, Any]:
    """The arguments of the library's functions."""
    check_flags(options)
    if (options.cost is None) == (options.cost_ratio is None):
        raise ValueError("give either --cost, as a column or a number, or --cost-ratio")
    names = ["item", "price", "units", "date", "date_order", "stock", "model", "trend", "select"]
    names += ["seasonality", "two_stage", "workers", "cost_ratio", "aversion", "prices", *TERMS]
    keywords = {name: getattr(options, name) for name in names}
    return keywords | {
        "covariates": options.covariate,
        "at": dict(options.at),
        "risk": spectrum(options),
    }


def _numeric(options: Namespace) -> list[str]:
    named = [getattr(options, name) for name in ("price", "units", "stock", "aversion", *TERMS)]
    return [name for name in (*named, *options.covariate) if isinstance(name, str)]


def _read(table: Table, options: Namespace) -> pl.DataFrame:
    """The columns that the command uses, parsed, under the names that its flags give them."""
    numeric = {name: find(name, table.columns) for name in _numeric(options)}
    text = {name: find(name, table.columns) for name in [*options.item, options.date] if name}
    if twice := [name for name, column in text.items() if column in numeric.values()]:
        raise InputError(f"column {twice[0]!r} cannot be both a number and an item or a date")
    parts, lines, complaints, bad_cells = [], [], [], 0
    for chunk in table:
        columns = {name: chunk.frame[column] for name, column in text.items()}
        spoilt = chunk.overlong.copy()
        complaints += [f"row {n} has more cells than the header" for n in chunk.lines[spoilt][:9]]
        bad_cells += spoilt.sum()
        for name, column in numeric.items():
            values, _, bad = table.numbers(chunk, column, truths=name in options.covariate)
            columns[name] = pl.Series(values)
            if bad.any():
                complaints += list(cell_complaints(chunk, column, bad)[:MAX_COMPLAINTS])
                bad_cells, spoilt = bad_cells + bad.sum(), spoilt | bad
        columns[options.price] = columns[options.price].scatter(np.flatnonzero(spoilt), np.nan)
        parts.append(pl.DataFrame(columns))
        lines.append(chunk.lines)
        del complaints[MAX_COMPLAINTS:]
    frame = pl.concat(parts)
    if options.date and frame[options.date].dtype == pl.String:
        cells = frame[options.date].drop_nulls().unique(maintain_order=True)
        days, _ = parse_dates(cells.to_list(), options.date, options.date_order)
        unread = frame[options.date].is_in(cells.filter(np.isnan(days)).implode()).fill_null(False)
        bad_cells += unread.sum()
        for row in unread.arg_true()[: MAX_COMPLAINTS - len(complaints)]:
            line, cell = np.concatenate(lines)[row], frame[options.date][row]
            complaints.append(
                f"row {line}, column {text[options.date]!r}: {cell[:40]!r} is not a date"
            )
    for complaint in complaints:
        say(f"{complaint}; the row is left out")
    if bad_cells > len(complaints):
        say(f"and {bad_cells - len(complaints):,} more such cells")
    return frame


def _load(options: Namespace) -> pl.DataFrame:
    numeric = _numeric(options)
    with open_table(
        options, [*options.item, *numeric, *filter(None, [options.date])], numeric
    ) as table:
        return _read(table, options)


def _finish(options: Namespace, frame: pl.DataFrame, page: str | None) -> None:
    """Write the report and the table. The report appears only if the table could be written."""
    if page is None:
        write_table([frame], options.output)
        return
    closed = None
    with whole_file(options.report) as draft:
        draft.write_text(page, "utf-8")
        try:
            write_table([frame], options.output)
        except BrokenPipeError as error:
            closed = error
    if closed:
        raise closed


def _on_cluster(options: Namespace, keywords: dict[str, Any], pricing: Pricing) -> pl.DataFrame:
    if options.report or options.budget is not None:
        raise ValueError("--report and --budget need all items in one process; drop --scheduler")
    path = options.file.resolve(strict=True)
    files = parquet_files(path) if path.is_dir() else [path]
    with files[0].open("rb") as file:
        if file.read(4) != b"PAR1":
            raise InputError("--scheduler needs Parquet input that the workers can read")
    dd, distributed = require("dask.dataframe", "dask"), require("distributed", "dask")
    with distributed.Client(options.scheduler, timeout=15):
        data = dd.read_parquet(list(map(str, files)), index=False)
        data = data.rename(columns={find(name, list(data.columns)): name for name in options.item})
        result = plan_partitions(data, keywords, pricing, ordered=True)
    return pl.from_pandas(result, nan_to_null=False)


def plan(options: Namespace) -> int:
    """Run the command, and return the number of items without a plan."""
    keywords, page = _keywords(options), None
    pricing = Pricing(
        options.widen or 0.0, options.price_step, options.price_ending, options.budget
    )
    with progress("planning"):
        if options.scheduler:
            frame = _on_cluster(options, keywords, pricing)
        else:
            result = Planner(prepare(_load(options), **keywords), pricing)
            frame = result.frame()
            page = plan_page(result, frame) if options.report else None
    _finish(options, frame, page)
    if not options.scheduler:
        report_budget(result.results.budget)
        if left_out := result.fit.left_out.sum():
            say(f"{left_out:,} of {left_out + result.fit.periods.sum():,} rows were left out")
    held = (frame["model"] == "constant").sum()
    statuses = Counter(dict(frame["status"].value_counts(sort=True).rows()))
    return summarise(statuses, "items", f" ({held:,} at their last price)" if held else "")


def backtest(options: Namespace) -> int:
    """Run the command, and return the number of items that could not be scored."""
    keywords = _keywords(options) | {"train_share": options.train_share, "budget": options.budget}
    with progress("backtesting"):
        frame = backtesting.backtest(_load(options), **keywords)
    names = frame.columns[len(set(options.item)) + 2 : -1]
    scored = frame.select(names).fill_nan(None).drop_nulls()
    totals = scored.sum().row(0, named=True)
    best = totals["perfect_foresight"]
    shares = {name: total / best for name, total in totals.items()} if best > 0 else {}
    _finish(options, frame, backtest_page(frame, shares) if options.report else None)
    listed = ", ".join(f"{name} {share:.1%}" for name, share in list(shares.items())[:-1])
    say(f"{len(scored):,} of {len(frame):,} items scored")
    if listed:
        say(f"profit as a share of perfect foresight: {listed}")
    return len(frame) - len(scored)
