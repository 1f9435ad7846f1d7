"""Simulated shops with the traps of real files: gaps, bulk sales, markdowns and changing hours."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvfast as nv

from shops import COLUMNS, DAYS, WEEKS, planned, shop


@pytest.fixture
def rng():
    return np.random.default_rng(21)


def in_bulk(rng, dates, chances, level=40):
    """The first item always sells. There is no row without a sale."""
    sales = shop(rng, dates, len(chances) + 1, level=level, prices=[5])
    return sales[rng.random(len(sales)) < np.repeat([1, *chances], len(dates))]


def test_an_item_that_seldom_sells_is_ordered_only_where_its_margin_allows(rng):
    sales = in_bulk(rng, DAYS[:200], [0.2] * 12 + [0.9] * 12)
    thin, wide = planned(sales), planned(sales, cost=0.2)
    assert (thin.quantity[1:13] == 0).all() and thin.note[1:13].str.contains("sell nothing").all()
    assert thin.quantity[13:].median() == pytest.approx(39, abs=2)
    assert wide.quantity[1:13].median() == pytest.approx(40 * np.exp(0.12 * 0.84), rel=0.08)
    assert wide.expected_sales[1:13].mean() == pytest.approx(0.2 * 40, rel=0.25)


def test_a_horizon_adds_up_the_days_that_sell(rng):
    plan = planned(in_bulk(rng, DAYS, [0.4] * 30), horizon=10)[1:]
    assert (plan.expected_sales + plan.expected_shortage).mean() == pytest.approx(161, rel=0.1)
    assert plan.quantity.median() == pytest.approx(40 * stats.binom.median(10, 0.4), rel=0.15)


def test_the_chance_of_a_sale_follows_an_item_that_fades(rng):
    sales = shop(rng, DAYS, 9, level=30, prices=[5])
    sales = sales[(sales.item == 0) | (sales.date < DAYS[-40]) | (rng.random(len(sales)) < 0.15)]
    assert (planned(sales).quantity > 0).tolist() == [True] + [False] * 8


@pytest.mark.parametrize("level", [4, 40])
def test_an_item_that_is_back_after_a_season_away(rng, level):
    sales = shop(rng, DAYS, 12, level=level, prices=[5])
    away = (sales.item > 0) & sales.date.between(DAYS[100], DAYS[-12])
    for frame in (sales[~away], sales.assign(units=sales.units * ~away)):
        assert planned(frame).quantity[1:].median() == pytest.approx(level, abs=1)


def test_days_without_stock_are_no_answer_to_a_price(rng):
    dear = (np.arange(300) >= 150) & (np.arange(300) < 280)
    sales = shop(rng, DAYS[:300], 8, prices=[5], level=6 * 1.08 ** (-2.2 * dear))
    empty = np.concatenate([dear & ((np.arange(300) + 3 * i) % 20 < 10) for i in range(8)])
    sales = sales.assign(price=np.tile(5 + 0.4 * dear, 8), units=sales.units * ~empty)
    assert planned(sales).elasticity.median() == pytest.approx(-2.2, abs=1)
    assert planned(sales, missing="zero").elasticity.median() < -4


def test_a_flag_that_stops_all_sales_is_learnt(rng):
    closed = np.isin(np.arange(350), np.arange(9, 350, 30))
    sales = shop(rng, DAYS, 6, prices=[5]).assign(closed=np.tile(closed, 6) * 1)
    sales["units"] *= 1 - sales.closed
    assert (planned(sales, covariates="closed", at={"closed": 1}).quantity == 0).all()
    assert planned(sales, covariates="closed").quantity.between(110, 130).all()


@pytest.mark.parametrize("closes", [False, True])
def test_a_weekday_that_has_lately_closed_or_opened(rng, closes):
    sales = shop(rng, DAYS[:-1], 3, prices=[5])  # to a Saturday
    sunday, lately = sales.date.dt.day_of_week == 6, sales.date > DAYS[-36]
    plan = planned(sales[~(sunday & (lately == closes))])
    assert (plan.planned_for == DAYS[-1] + pd.Timedelta(days=int(closes))).all()
    assert plan.quantity.between(110, 130).all()


def test_one_store_is_closed_on_sundays(rng):
    sales = shop(rng, DAYS[:-1], 3, level=5, prices=[5])
    plan = planned(sales[(sales.item > 0) | (sales.date.dt.day_of_week < 6)])
    assert plan.planned_for.dt.day_of_week.tolist() == [0, 6, 6] and plan.quantity[0] in (4, 5)


def test_a_last_week_that_a_price_rise_explains_is_whole(rng):
    sales = shop(rng, WEEKS[:40], 5)
    last = sales.date == WEEKS[39]
    sales.loc[last, ["price", "units"]] = 7.5, 49
    plan = planned(sales)
    assert (plan.current_price == 7.5).all() and not plan.note.str.contains("aside").any()


@pytest.mark.parametrize("periods", [1, 2])
def test_a_new_price_at_the_end_is_no_slip(rng, periods):
    sales = shop(rng, WEEKS[:60], 1)
    sales.loc[60 - periods :, "price"] = 28
    assert planned(sales).current_price[0] == 28


def test_outliers_may_be_kept(rng):
    sales = shop(rng, WEEKS[:60], 1)
    sales.loc[10, "price"], sales.loc[20, "units"] = 45, 12_000
    periods = [nv.fit(sales, **COLUMNS, outliers=how).periods[0] for how in ("auto", "keep")]
    assert periods == [58, 60]
    with pytest.raises(ValueError, match="outliers must be"):
        planned(sales, outliers="drop")


def test_markdowns_are_neither_the_price_nor_evidence(rng):
    day = shop(rng, DAYS[:150], 6, level=60)
    late = day.assign(price=0.6 * day.price, units=np.ceil(day.units * rng.uniform(0.1, 0.6, 900)))
    plan = planned(pd.concat([day, late]))
    assert plan.current_price.tolist() == day.groupby("item").price.last().tolist()
    assert plan.elasticity.tolist() == pytest.approx([-2.2] * 6, abs=0.4)


def test_a_quantity_discount_is_neither_even_on_a_day_of_its_own(rng):
    small = shop(rng, DAYS[:150], 6, level=2, prices=[5]).query("units > 0")
    small = small.loc[small.index.repeat(small.units.astype(int))].assign(units=1)
    large = shop(rng, DAYS[:151], 6, level=90, prices=[4.25], slope=0)
    large = large[
        (rng.random(len(large)) < 0.1) & (large.date > DAYS[5]) | (large.date == DAYS[150])
    ]
    plan = planned(pd.concat([small, large]))
    assert (plan.current_price == 5).all() and plan.elasticity.isna().all()


def test_a_receipts_total_is_refused_and_a_lines_own_amount_is_not(rng):
    daily = shop(rng, DAYS[:30], 5, level=20)
    lines = daily.loc[daily.index.repeat(daily.units.astype(int))].assign(units=1)
    lines = lines.assign(receipt=rng.integers(45, size=len(lines))).sort_values(["date", "receipt"])
    lines["total"] = lines.groupby(["date", "receipt"]).price.transform("sum")
    with pytest.raises(ValueError, match="receipt's total"):
        planned(lines, price=None, revenue="total")
    assert planned(lines, price=None, revenue="price").status.isin(["optimal", "at_bound"]).all()


def test_a_till_log_needs_no_units_and_a_price_list_gives_prices_and_costs(rng):
    daily = shop(rng, DAYS[:60], 3, level=20, prices=[5])
    daily["price"] += daily.item
    expected = planned(daily.assign(cost=2 + daily.item / 2), cost="cost")
    log = daily.loc[daily.index.repeat(daily.units.astype(int)), ["item", "date"]]
    listed = pd.DataFrame({"Code": ["2", "9", "1", "0"], "Unit price": [7, 1, 6, 5]})
    listed["Unit cost"] = [3, 1, 2.5, 2]
    options = {"price": None, "units": None, "cost": None}
    pd.testing.assert_frame_equal(planned(log, **options, price_list=listed), expected)
    with pytest.warns(nv.SolveWarning):
        assert "no price for it" in planned(log, **options, price_list=listed[:3]).note[0]
    with pytest.raises(ValueError, match="more than one price for '2'"):
        planned(log, **options, price_list=listed.assign(Code=["2", "2", "1", "0"]))
