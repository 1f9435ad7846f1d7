"""Public sales data, where it is present."""

import pandas as pd
import pytest

import nvfast as nv

from support import real_data

FILES = {
    "cheese": {"item": "RETAILER", "price": "PRICE", "units": "VOLUME"},
    "avocado": {
        "item": ["region", "type"],
        "price": "AveragePrice",
        "units": "Total Volume",
        "date": "Date",
    },
}


def shares(name, **options):
    frame = pd.read_csv(real_data(f"{name}.csv"))
    totals = nv.backtest(frame, **FILES[name], cost_ratio=0.8, **options).sum(numeric_only=True)
    return totals / totals.perfect_foresight


@pytest.mark.parametrize(("name", "items"), [("cheese", 88), ("avocado", 108)])
def test_every_item_has_a_plan(name, items):
    plan = nv.plan(pd.read_csv(real_data(f"{name}.csv")), **FILES[name], cost_ratio=0.8)
    assert len(plan) == items and not plan.isna().any().any()


def test_the_regressions_on_cheese():
    found = shares("cheese", trend=False)[["multiplicative", "additive", "past_mean"]]
    assert found.tolist() == pytest.approx([0.71, 0.65, 0.53], abs=0.005)


def test_auto_beats_the_regressions():
    assert shares("cheese", covariates="DISP").auto > 0.755
    assert shares("avocado", rivals="region").auto > 0.925
