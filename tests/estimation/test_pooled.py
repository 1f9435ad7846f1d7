"""The models that learn across items, on shops whose demand is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvfast as nv
from nvfast.demand import Counts

from shops import COLUMNS, DAYS, WEEKS, lognormal_profit, planned, poisson_profits, shop


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def test_auto_counts_slow_movers(rng):
    levels = np.array([0.4, 3, 8, 30, 300])[:, None]
    sales = shop(rng, WEEKS[:60], 5, level=levels)
    assert list(nv.fit(sales, **COLUMNS).model) == 3 * ["count"] + 2 * ["pooled"]
    weighed = sales.assign(units=sales.units + 0.25)
    assert set(nv.fit(weighed, **COLUMNS).model) == {"pooled"}


def test_a_slow_seller_gets_its_poisson_order(rng):
    plan = planned(shop(rng, DAYS, 20, level=1.3, prices=[5]))
    profits = poisson_profits(1.3, 5, 2.5)
    assert plan.quantity.median() == profits.argmax() and (plan.quantity % 1 == 0).all()
    assert plan.expected_profit.mean() == pytest.approx(profits.max(), rel=0.1)


def test_count_demand_against_enumeration():
    mean, dispersion, doubt = nv.Isoelastic(90, 2.4), 1.3, 0.05
    best = nv.Newsvendor(Counts(mean, dispersion, doubt), cost=2, price_max=8).solve()
    price = np.linspace(2, 8, 3001)[:, None]
    m = 90 * price**-2.4
    success = 1 / (dispersion + doubt * m)
    above = stats.nbinom.sf(np.arange(80), m * success / (1 - success), success)
    profits = np.cumsum(price * above - 2, 1)
    assert best.quantity == np.unravel_index(profits.argmax(), profits.shape)[1] + 1
    assert 0 <= best.objective - profits.max() < 1e-5


def test_a_yearly_peak_of_one_week(rng):
    weeks = WEEKS[WEEKS < "2024-03-25"]
    peak = (weeks.month == 3) & (weeks.day >= 25)
    sales = shop(rng, weeks, 12, level=np.where(peak, 450, 120), prices=[5])
    plan = planned(sales)
    assert plan.quantity.median() == pytest.approx(450, rel=0.1)
    assert not plan.note.str.contains("set aside").any()
    assert planned(sales, start="2024-04-15").quantity.median() == pytest.approx(120, rel=0.1)


@pytest.mark.parametrize("later", [45, 300])
def test_a_lasting_shift(rng, later):
    level = np.where(np.arange(140) < 120, 120, later)
    plan = planned(shop(rng, WEEKS[:140], 12, level=level, prices=[5]))
    assert plan.quantity.median() == pytest.approx(later, rel=0.07)


def test_five_weeks_of_many_items_give_the_elasticity(rng):
    plan = planned(shop(rng, WEEKS[:5], 800, slope=-3.1, noise=0.3))
    assert plan.elasticity.median() == pytest.approx(-3.1, rel=0.07)
    assert plan.elasticity.std() < 0.3


@pytest.mark.parametrize("model", ["auto", "multiplicative", "additive"])
def test_one_cent_is_no_evidence(model):
    units = [5, 6, 4, 5, 6, 4, 5, 5, 9]
    sales = pd.DataFrame({"item": 0, "date": WEEKS[:9], "price": [5] * 8 + [4.99], "units": units})
    plan = planned(sales, widen=0.15, model=model).iloc[0]
    if model == "auto":
        assert (plan.price, plan.model) == (4.99, "constant") and 4 <= plan.quantity <= 6
    assert plan.quantity < 27 or "largest sale" in plan.note


def test_sold_out_periods_are_censored(rng):
    sales = shop(rng, WEEKS[:80], 30, noise=0.3, prices=[5]).assign(stock=125.0)
    sales["units"] = np.minimum(sales.units, sales.stock)
    right = 120 * np.exp(0.3 * stats.norm.ppf(0.8))
    assert planned(sales, cost=1, stock="stock").quantity.median() == pytest.approx(right, rel=0.08)
    assert planned(sales, cost=1).quantity.median() < 0.9 * right


def test_unlike_items_do_not_harm_each_other(rng):
    steep = shop(rng, WEEKS[:80], 60, slope=-4.5, level=1e5, noise=0.4)
    flat = shop(rng, WEEKS[:80], 4, slope=-0.6, level=400, noise=0.04)
    plan = planned(pd.concat([steep, flat.assign(item=flat.item + 60)]), max_change=0)
    assert plan.elasticity[60:].tolist() == pytest.approx([-0.6] * 4, abs=0.15)
    alone = planned(flat, max_change=0)
    assert plan.quantity[60:].tolist() == pytest.approx(alone.quantity.tolist(), rel=0.04)


def test_a_rivals_price_enters_the_forecast(rng):
    sales = shop(rng, WEEKS[:90], 40, noise=0.05).assign(pair=lambda s: s.item // 2)
    other = sales.price.to_numpy().reshape(20, 2, -1)[:, ::-1].ravel()
    sales["units"] = np.round(sales.units * (other / 5) ** 1.5)
    blind, aware = (
        nv.backtest(sales, **COLUMNS, cost=2.5, rivals=rivals).auto.sum()
        for rivals in (None, "pair")
    )
    assert aware > 1.05 * blind
    plan = planned(sales, rivals="pair", model="multiplicative")
    assert (plan.note.str.contains("rivals") == (plan.price_change != 0)).all()


def drifting(rng, weeks, size):
    slope = rng.normal(-2.4, 0.5, (300, 1))
    walk = rng.normal(0, 0.05, (300, weeks + 1)).cumsum(1)
    level = size * np.exp(walk - walk[:, -2:-1])
    prices = np.linspace(3.8, 6, 12).round(2)
    sales = shop(
        rng, WEEKS[:weeks], 300, level=level[:, :-1], slope=slope, prices=prices, noise=0.3
    )
    return sales, slope[:, 0]


@pytest.mark.parametrize("weeks", [16, 52])
@pytest.mark.parametrize("size", [2, 150])
def test_promises_and_intervals_under_drift(rng, weeks, size):
    sales, slope = drifting(rng, weeks, size)
    plan = planned(sales, cost=3)

    def profit(price, order=None):
        mean = size * (price / 5) ** slope
        if size > 10:
            return lognormal_profit(mean, np.hypot(0.3, 0.05), price, 3, order)
        profits = poisson_profits(mean, price, 3, 30)
        return profits.max(-1) if order is None else profits[np.arange(300), order.astype(int)]

    earned = profit(plan.price.to_numpy(), plan.quantity.to_numpy()).sum()
    best = profit(np.linspace(3.8, 6, 45)[:, None]).max(0).sum()
    lost, excess = (0.05, 0.05) if size > 10 else (0.13, 0.12)  # 32 units in all say little
    assert earned > (1 - lost) * best
    assert plan.expected_profit.sum() == pytest.approx(earned, rel=excess)
    covered = ((plan.elasticity_low < slope) & (slope < plan.elasticity_high)).mean()
    assert 0.85 <= covered <= (0.95 if size > 10 else 0.99)


def test_rolling_follows_a_shift_and_keeps_its_promise(rng):
    level = np.where(np.arange(80) < 64, 120, 200)
    sales = shop(rng, WEEKS[:80], 30, level=level)
    once, rolling = (nv.backtest(sales, **COLUMNS, cost=2, rolling=r) for r in (False, True))
    assert rolling.auto.sum() > 1.15 * once.auto.sum()
    steady = nv.backtest(shop(rng, WEEKS[:80], 150), **COLUMNS, cost=2, rolling=True)
    promised = steady.promised_service_level.mean()
    assert steady.realised_service_level.mean() == pytest.approx(promised, abs=0.02)


def test_a_fit_pickles_and_its_demand_can_be_solved(rng):
    sales = shop(rng, WEEKS[:50], 6, level=np.repeat([3, 90], 3)[:, None])
    fit = nv.fit(sales, **COLUMNS)
    copy = pickle.loads(pickle.dumps(fit))
    for name in ("model", "elasticity", "elasticity_low", "elasticity_high", "periods"):
        np.testing.assert_array_equal(getattr(copy, name), getattr(fit, name))
    np.testing.assert_array_equal(copy.multiplicative.slope, fit.multiplicative.slope)
    plan = planned(sales, max_change=0)
    for model, items in ((copy.count, slice(3)), (copy.pooled, slice(3, 6))):
        with pytest.warns(nv.SolveWarning, match="3 of 6"):
            best = nv.Newsvendor(model.demand, cost=2.5, pack_size=1).solve(price=plan.price)
        assert best.quantity[items].tolist() == plan.quantity[items].tolist()


def test_a_cycle_that_the_file_lacks_adds_no_noise_to_its_forecasts(rng):
    def orders_by_weekday(level):
        sales = shop(rng, DAYS[:252], 1, level=level, prices=[5], noise=0.4)
        days = pd.date_range(DAYS[252], periods=7)
        return np.array([planned(sales, start=day.date()).quantity[0] for day in days])

    assert np.ptp(orders_by_weekday(1000)) < 30
    assert orders_by_weekday(np.resize([1000] * 6 + [1400], 252))[6] > 1200
