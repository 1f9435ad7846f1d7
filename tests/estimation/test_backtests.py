"""What a backtest scores, and what it may know."""

import numpy as np
import pandas as pd
import pytest

import nvfast as nv
from nvfast.estimation import backtest as module
from nvfast.estimation.cuts import MOST_FITS

from shops import COLUMNS, DAYS, WEEKS, shop


@pytest.fixture
def rng():
    return np.random.default_rng(8)


def test_every_open_period_is_scored_beside_the_plain_quantile():
    units = np.resize([10, 0, 30, 20, 0], 80)
    sales = pd.DataFrame({"item": 0, "date": WEEKS[:80], "price": 5.0, "units": units})
    sales = pd.concat([sales[sales.units > 0], sales.assign(item=1, units=7)])
    for rolling in (False, True):
        row = nv.backtest(sales, **COLUMNS, cost=2.5, rolling=rolling).iloc[0]
        # Any 28 weeks have the median 10. Three of the 5 weeks in a cycle sell that.
        assert (row.periods, row.recent_quantile) == (20, 4 * (3 * 50 - 5 * 25))
        assert row.perfect_foresight == 4 * 60 * 2.5


def orders(monkeypatch, sales, **options):
    """Each order that the backtest places, by model, item and time."""
    placed, place = {}, module._orders

    def record(model, wanted, terms):
        out = place(model, wanted, terms)
        keys = zip(model.task.items[wanted], model.task.later.time[wanted], strict=True)
        placed.update(zip(((model.name, *key) for key in keys), out[0], strict=True))
        return out

    with monkeypatch.context() as patch:
        patch.setattr(module, "_orders", record)
        nv.backtest(sales, **COLUMNS, cost_ratio=0.6, **options)
    return placed


@pytest.mark.parametrize("spoil", ["units", "price", "zeros", "absent"])
@pytest.mark.parametrize("rolling", [False, True])
def test_nothing_from_a_period_on_reaches_an_order_before_it(monkeypatch, rng, rolling, spoil):
    sales = shop(rng, DAYS[:240], 9, level=np.resize([2, 30, 90], (9, 1))).assign(aisle=0)
    sales = sales[(sales.date >= DAYS[18 * sales.item]) & (rng.random(len(sales)) < 0.95)]
    sales = sales[sales.units > 0]
    later = (sales.date >= DAYS[205]) & (sales.item > 0)
    spoilt = {
        "units": sales.assign(units=sales.units * (1 + 99 * later)),
        "price": sales.assign(price=sales.price * (1 + 9 * later)),
        "zeros": sales.assign(units=sales.units * ~later),
        "absent": sales[~later | (sales.item < 6)],
    }[spoil]
    before, after = (
        orders(monkeypatch, s, rolling=rolling, rivals="aisle") for s in (sales, spoilt)
    )
    day = (DAYS[205] - pd.Timestamp(0)).days
    earlier = [key for key in before if key[2] < day + (spoil == "units")]
    assert len(earlier) > 800 and all(before[key] == after[key] for key in earlier)
    assert before != after or not rolling


def test_the_number_of_fits_does_not_grow_with_the_history(monkeypatch, rng):
    fits, add = [], module.Scores.add
    monkeypatch.setattr(module.Scores, "add", lambda *a: fits.append(add(*a)))
    for days in (104, 1040):
        fits.clear()
        sales = shop(rng, pd.date_range("2021-01-04", periods=days), 2)
        assert (nv.backtest(sales, **COLUMNS, cost=2, rolling=True).periods == days // 4).all()
        assert len(fits) == MOST_FITS


@pytest.mark.parametrize("level", [4, 200])
def test_between_fits_the_level_follows_the_sales(monkeypatch, rng, level):
    walk = np.exp(rng.normal(0, 0.08, (20, 350)).cumsum(1).clip(-0.8, 0.8))
    sales = shop(rng, DAYS, 20, level=level * walk)

    def profit(fits, rolling=True):
        monkeypatch.setattr("nvfast.estimation.cuts.MOST_FITS", fits)
        return nv.backtest(sales, **COLUMNS, cost=2.5, model="auto", rolling=rolling).auto.sum()

    once, followed, refitted = profit(1, False), profit(1), profit(88)
    assert followed > 1.04 * once and followed == pytest.approx(refitted, rel=0.01)
