"""Plans and backtests of goods that keep."""

import numpy as np
import pandas as pd
import pytest

import nvfast as nv

from shops import COLUMNS, DAYS, long_run, planned, shop


def gamma_sales(rng, items=1):
    sales = shop(rng, DAYS[:250], items, prices=[1])
    return sales.assign(units=rng.gamma(5, 20, len(sales)).round())


@pytest.mark.parametrize("life, horizon", [(2, 1), (3, 1), (7, 1), (4, 2), (9, 3)])
def test_the_plan_loses_little_in_the_long_run(life, horizon):
    rng = np.random.default_rng(life)
    terms = {"cost": 0.7, "shelf_life": life, "holding_cost": 0.004, "horizon": horizon}
    orders = planned(gamma_sales(rng, 5), **terms).quantity
    draws, levels = rng.gamma(5 * horizon, 20, (300, 60)), np.arange(80, 300, 8) * horizon
    profits, _ = long_run([*orders, *levels], draws, life // horizon, 0.7, 0.004 * horizon)
    print(f"loss {1 - profits[:5].min() / profits.max():.2%}")
    assert profits[:5].min() > 0.98 * profits.max()


def test_a_life_may_be_a_column_with_blanks(rng):
    sales = gamma_sales(rng, 3).assign(life=lambda s: s.item.map({0: 3, 1: np.nan, 2: 0}))
    with pytest.warns(nv.SolveWarning):
        plan = planned(sales, cost=0.7, shelf_life="life")
    assert plan.quantity[0] == planned(sales, cost=0.7, shelf_life=3).quantity[0]
    assert plan.quantity[1] == planned(sales, cost=0.7).quantity[1]
    assert plan.expected_waste[1] == plan.expected_leftover[1] and "shelf_life" in plan.note[2]
    with pytest.warns(nv.SolveWarning):
        assert "horizon" in planned(sales, cost=0.7, shelf_life="life", horizon=4).note[0]


def test_stock_packs_ladders_and_a_budget_hold(rng):
    sales = shop(rng, DAYS[:120], 6, level=np.resize([4, 90], (6, 1)), noise=0.3)
    terms = {"shelf_life": 4, "pack_size": 6, "price_ending": 0.09, "price_step": 0.1}
    free, stocked = planned(sales, **terms), planned(sales, **terms, on_hand=24)
    assert (free.quantity > planned(sales, pack_size=6).quantity).any()
    assert stocked.quantity.sum() < free.quantity.sum() - 60
    budget = 1.5 * free.quantity.sum()
    plan = planned(sales, **terms, budget=budget)
    assert 0.95 * budget < 2.5 * plan.quantity.sum() <= budget and not (plan.quantity % 6).any()
    np.testing.assert_allclose(plan.price * 100 % 10, 9)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"holding_cost": 0.1}, "needs a shelf_life"),
        ({"shelf_life": 2, "horizon": 7}, "horizon"),
        ({"shelf_life": 2, "order_cost": 7}, "order_cost"),
        ({"shelf_life": np.inf}, "holding_cost"),
    ],
)
def test_a_combination_without_a_plan_is_named(rng, options, cause):
    with pytest.raises(ValueError, match=cause):
        planned(gamma_sales(rng), cost=0.7, **options)


@pytest.mark.parametrize("rolling", [False, True])
def test_a_backtest_carries_stock_as_a_simulated_shelf_does(rng, rolling):
    """The policy of `past_mean` is known, so its profit can be simulated."""
    sales = gamma_sales(rng)
    terms = {"cost": 0.7, "holding_cost": 0.01, "freshest_first": 0.4, "rolling": rolling}
    sales.loc[:186, "units"] += 60
    if rolling:  # keep the mean of the past the same at every cut
        sales["units"] = np.append(np.full(187, 100.0), np.resize([10, 20, 270], 63))
    row = nv.backtest(sales, **COLUMNS, shelf_life=2, **terms, outliers="keep").iloc[0]
    level, later = sales.units[:187].mean(), sales.units[187:].to_numpy()[:, None]
    (profit,), _ = long_run([level], later, 2, 0.7, 0.01, 0.4)
    assert row.past_mean == pytest.approx(63 * profit)
    assert row.perfect_foresight == pytest.approx(0.3 * later.sum())
    assert row.waste > 0 and row.auto < row.perfect_foresight


def test_a_life_of_one_is_the_plain_backtest_and_its_losses_add_up(rng):
    sales, options = gamma_sales(rng, 3), COLUMNS | {"cost": 0.7}
    plain, one = nv.backtest(sales, **options), nv.backtest(sales, **options, shelf_life=1)
    pd.testing.assert_frame_equal(one[plain.columns], plain)
    for life in (1, 3):
        found = nv.backtest(sales, **options, shelf_life=life)
        loss = 0.7 * found.waste + 0.3 * found.lost_sales
        np.testing.assert_allclose(found.auto, found.perfect_foresight - loss)
    assert (found.auto > 1.2 * plain.auto).all()
