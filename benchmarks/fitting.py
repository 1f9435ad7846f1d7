"""Many weekly series: both classic models with their checks, and a whole plan."""

import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from harness import Answer, Figure, Rival, Workload, best_times, optional, peak_growth

import nvfast as nv

WEEKS, LOOPED = 104, 100
DAYS = 19_000 + 7 * np.arange(WEEKS)


def sales(items: int) -> pl.DataFrame:
    """Isoelastic demand. Every item has a yearly cycle of its own strength."""
    rng = np.random.default_rng(0)
    price = rng.uniform(2, 4, (items, WEEKS))
    season = rng.uniform(0, 0.3, (items, 1)) * np.sin(2 * np.pi * DAYS / 365.25)
    units = 900 * price ** -rng.uniform(1.2, 2.2, (items, 1)) * rng.lognormal(season, 0.2)
    columns = {
        "item": np.repeat(np.arange(items), WEEKS),
        "date": np.tile(DAYS, items).astype("M8[D]"),
    }
    return pl.DataFrame({**columns, "price": price.ravel(), "units": units.ravel()})


def by_nvfast(frame: pl.DataFrame) -> Answer:
    fit = nv.fit(frame, item="item", price="price", units="units", date="date", workers=1)
    names = (
        "slope",
        "slope_pvalue",
        "durbin_watson",
        "breusch_pagan_pvalue",
        "white_pvalue",
        "pe_pvalue",
    )
    return [getattr(model, name) for model in (fit.additive, fit.multiplicative) for name in names]


def by_statsmodels(prices: Any, units: Any) -> Answer:
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import het_breuschpagan, het_white
    from statsmodels.stats.stattools import durbin_watson

    cycles = [
        f(2 * np.pi * (DAYS / n % 1)) for n in (365.25, 365.25 / 12) for f in (np.sin, np.cos)
    ]

    def selected(y: Any, price: Any) -> Any:
        x = np.column_stack([np.ones(WEEKS), price, DAYS - DAYS[0], *cycles])
        while (chances := (result := OLS(y, x).fit()).pvalues[2:]).max(initial=0) > 0.05:
            x = np.delete(x, 2 + chances.argmax(), 1)
        return result

    def checks(result: Any, extra: Any) -> list[float]:
        x, e = result.model.exog, result.resid
        wider = np.column_stack([x, extra])
        pe = (
            OLS(result.model.endog, wider).fit().pvalues[-1] if np.isfinite(extra).all() else np.nan
        )
        tests = [durbin_watson(e), het_breuschpagan(e, x)[1], het_white(e, x)[1], pe]
        return [result.params[1], result.pvalues[1] / 2, *tests]

    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for price, sold in zip(prices, units, strict=True):
            linear, log = selected(sold, price), selected(np.log(sold), np.log(price))
            row = checks(linear, log.fittedvalues - np.log(linear.fittedvalues))
            rows.append(row + checks(log, linear.fittedvalues - np.exp(log.fittedvalues)))
    return list(np.transpose(rows))


def workload(items: int) -> Workload:
    frame = sales(items)
    head = [frame[name].to_numpy().reshape(-1, WEEKS)[:LOOPED] for name in ("price", "units")]
    rival = optional("statsmodels") and (lambda: by_statsmodels(*head))
    rivals = [Rival("statsmodels loop", rival, len(head[0]))]
    return Workload(
        f"fit {items:,} items of {WEEKS} weeks", items, lambda: by_nvfast(frame), rivals
    )


def plan_seconds(items: int) -> float:
    frame, columns = sales(items), {name: name for name in ("item", "price", "units", "date")}
    return best_times([lambda: nv.plan(frame, cost_ratio=0.5, workers=1, **columns)])[0]


def figures(items: int) -> Iterator[Figure]:
    few, all_ = plan_seconds(items // 10), plan_seconds(items)
    yield Figure(f"Seconds to plan {items // 10:,} items of {WEEKS} weeks", few)
    yield Figure(f"Time per item of a plan, {items:,} items over those", all_ / few / 10)
    if os.path.exists("/proc/self/clear_refs"):
        setup = (
            f"import fitting; fitting.by_nvfast(fitting.sales(9)); frame = fitting.sales({items})"
        )
        size = sales(1).estimated_size() * items
        peak = 1 + peak_growth(setup, "fitting.by_nvfast(frame)") / size
        yield Figure("Peak memory of the fit, input included, over the input's size", peak)
