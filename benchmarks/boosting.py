"""Compare the orders of a rolling backtest with those of a LightGBM quantile model.

python benchmarks/boosting.py FILE [the flags of nvfast backtest]

Both see the same cleaned periods. The trees are trained on all items together, and again whenever
nvfast relearns its priors. They order at the critical ratio, so the comparison is risk neutral.
"""

import sys
import time
from typing import Any

import lightgbm
import numpy as np
import polars as pl

from nvfast.cli.arguments import parser
from nvfast.cli.sales import read_inputs
from nvfast.estimation.backtest import EPOCHS, backtest_request, run_backtest
from nvfast.estimation.cleaning.history import History
from nvfast.estimation.cuts import cuts_of
from nvfast.estimation.decisions.economics import realised_profit

LEVELS = np.array([0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.95])
TREES = {"learning_rate": 0.05, "num_leaves": 31, "min_data_in_leaf": 20, "verbose": -1}


def features(history: History) -> pl.DataFrame:
    """The target is log sales less their recent mean. No feature holds a sale of its own period."""
    past, later = history.with_rivals
    rows = past.followed_by(later)
    known = {f"x{j}": values for j, values in enumerate([*rows.covariates, *rows.rivals])}
    frame = pl.DataFrame(
        {
            "item": rows.item,
            "time": rows.time,
            "held": np.arange(len(rows.time)) >= rows.spread(rows.starts + past.counts),
            "sales": np.log1p(rows.units),
            "price": np.log(rows.price),
            **known,
        }
    )
    sales, price = pl.col("sales").shift(1), pl.col("price")

    def mean(column: pl.Expr, periods: int) -> pl.Expr:
        return column.rolling_mean(periods, min_samples=1)

    base, year = mean(sales, 13), round(365.25 / history.clock.days)
    columns = [
        *(sales.shift(lag - 1) - base for lag in (1, 2, 3, 4, 7, 14, year)),
        *(mean(sales, periods) - base for periods in (4, 26, 52)),
        *(price - mean(price.shift(1), periods) for periods in (1, 4, 13, 52)),
        price.shift(1) - mean(price.shift(1), 13),
        sales.rolling_std(13, min_samples=2),
        *(pl.col(name).shift(1) for name in known),
        *(pl.col(name) - mean(pl.col(name).shift(1), 13) for name in known),
        *([pl.col("time") % 7, pl.col("time") % 365.25] if history.clock.dated else []),
    ]
    named = {f"f{j}": column.over("item") for j, column in enumerate(columns)}
    return frame.with_columns(base=base.over("item"), **named)


def quantiles(frame: pl.DataFrame) -> Any:
    """Of each held-out row's demand, at each of LEVELS."""
    x = frame.drop("time", "held", "sales").to_numpy().astype(float)
    times, held, base = (frame[name].to_numpy() for name in ("time", "held", "base"))
    target = frame["sales"].to_numpy() - base
    found = np.zeros((len(frame), len(LEVELS)))
    for begins in np.unique(np.quantile(times[held], EPOCHS, method="lower")):
        train, due = (times < begins) & np.isfinite(target), held & (times >= begins)
        for j, level in enumerate(LEVELS):
            data = lightgbm.Dataset(x[train], target[train], categorical_feature=[0])
            trees = lightgbm.train(TREES | {"objective": "quantile", "alpha": level}, data, 300)
            found[due, j] = trees.predict(x[due])
    return np.expm1(np.nan_to_num(np.sort(found, 1) + base[:, None])[held]).clip(0)


def main() -> None:
    options = parser().parse_args(["backtest", *sys.argv[1:]])
    sales, keywords = read_inputs(options)
    request, began = backtest_request(**keywords), time.perf_counter()
    scores, (splitter,) = run_backtest(sales, request, options.train_share, True)
    ours = time.perf_counter() - began
    splitter.cuts = cuts_of(splitter.layout, splitter.reading, options.train_share, False)
    with np.errstate(all="ignore"):
        history = splitter.history(0)
    past, later = history.with_rivals
    lowest = past.reduce(np.minimum, past.price)
    terms = request.economics.resolve(past, lowest, later.item, later.terms)
    table = quantiles(features(history))
    ratio = (later.price - terms["cost"]) / (later.price - terms.get("salvage", 0))
    place = np.interp(ratio, LEVELS, np.arange(len(LEVELS)))
    order = (table * (1 - abs(np.arange(len(LEVELS)) - place[:, None])).clip(0)).sum(1)
    order = np.where(later.spread(past.whole), order.round(), order) * (ratio > 0)
    theirs = time.perf_counter() - began - ours
    totals = scores.fill_nan(None).sum()
    boosted = np.nansum(realised_profit(later.price, order, later.units, terms))
    best = totals["perfect_foresight"].item()
    print(f"nvfast    {totals[options.model].item() / best:.1%} of perfect foresight, {ours:.1f} s")
    print(f"LightGBM  {boosted / best:.1%} of perfect foresight, {theirs:.1f} s")


if __name__ == "__main__":
    main()
