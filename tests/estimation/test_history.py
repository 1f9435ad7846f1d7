"""From a shop's rows to its periods: sums, the calendar, and what is set aside."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvfast as nv

from shops import COLUMNS, DAYS, WEEKS, lognormal_profit, planned, poisson_profits, shop

DECISIONS = ["price", "quantity", "expected_profit"]


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def assert_same(plan, expected, rtol=1e-9):
    np.testing.assert_allclose(plan[DECISIONS], expected[DECISIONS], rtol=rtol)


def test_a_till_log_with_returns_gives_the_daily_plan(rng):
    daily = shop(rng, DAYS[:100], 3, level=25)
    lines = daily.loc[daily.index.repeat(daily.units.astype(int) + 1)].assign(units=1.0)
    lines = pd.concat([lines, daily.assign(units=-1.0)], ignore_index=True)
    lines["date"] += pd.to_timedelta(rng.integers(8 * 60, 18 * 60, len(lines)), "min")
    lines = lines.sort_values(["item", "date"])
    assert_same(planned(lines), planned(daily))
    takings = lines.assign(takings=lines.price * lines.units).drop(columns="price")
    assert_same(planned(takings, price=None, revenue="takings"), planned(daily))


def test_days_summed_to_weeks_weigh_the_price_by_units(rng):
    daily = shop(rng, DAYS[:210], 3).assign(takings=lambda d: d.price * d.units)
    monday = daily.date - pd.to_timedelta(daily.date.dt.day_of_week, "D")
    weekly = daily.groupby(["item", monday])[["units", "takings"]].sum().reset_index()
    options = {"model": "multiplicative"}
    expected = planned(weekly.assign(price=weekly.takings / weekly.units), **options)
    assert_same(planned(daily, period="week", **options), expected, 1e-6)
    with pytest.raises(ValueError, match="cannot be split by day"):
        planned(weekly, price=None, revenue="takings", period="day")


@pytest.mark.parametrize("as_zero", [False, True])
def test_a_closed_weekday_is_not_planned(rng, as_zero):
    days = DAYS[:-1]  # to a Saturday
    level = np.array([300, 200, 200, 200, 200, 120, 0])[days.day_of_week]
    sales = shop(rng, days, 8, level=level)
    plan = planned(sales if as_zero else sales[sales.units > 0])
    price = np.linspace(4, 5.5, 151)
    profits = lognormal_profit(300 * (price / 5) ** -2.2, 0.12, price, 2.5)
    assert (plan.planned_for == DAYS[-1] + pd.Timedelta(days=1)).all()
    assert plan.price.median() == pytest.approx(price[profits.argmax()], rel=0.05)
    assert plan.expected_profit.median() == pytest.approx(profits.max(), rel=0.07)


def test_an_absent_day_is_a_zero(rng):
    sales = shop(rng, DAYS, 20, level=np.repeat([0.3, 100], 10)[:, None], prices=[5])
    sales = sales[(sales.units > 0) & ((sales.item < 10) | (rng.random(len(sales)) < 0.7))]
    auto, zero, skip = (planned(sales, missing=m).quantity for m in ("auto", "zero", "skip"))
    assert (auto[:10] == 0).all() and skip[:10].median() == 1
    right = 100 * np.exp(0.12 * stats.norm.ppf(0.2 / 0.7))
    assert [auto[10:].median(), zero[10:].median()] == pytest.approx([right] * 2, rel=0.04)
    assert skip[10:].median() == pytest.approx(100, rel=0.03)


def test_a_horizon_is_one_distribution(rng):
    plan = planned(shop(rng, DAYS, 12, level=9, prices=[5]), cost=1, horizon=10)
    profits = poisson_profits(90, 5, 1)
    assert plan.quantity.median() == pytest.approx(profits.argmax(), rel=0.04)
    assert plan.expected_profit.median() == pytest.approx(profits.max(), rel=0.04)
    with pytest.raises(ValueError, match="after the history"):
        planned(shop(rng, DAYS, 1), start=DAYS[-5])


def test_rows_without_units_describe_the_period_to_plan(rng):
    offer = rng.random((4, 70)) < 0.25
    sales = shop(rng, WEEKS[:70], 4, level=120 * (1 + offer)).assign(
        offer=1.0 * offer.ravel(), cost=2.5
    )
    ahead = pd.DataFrame({"item": range(4), "date": WEEKS[72], "offer": 1.0, "cost": 3.0})
    plan = planned(pd.concat([sales, ahead]), covariates="offer", cost="cost")
    assert_same(plan, planned(sales, covariates="offer", cost=3, at={"offer": 1}, start=WEEKS[72]))
    assert (plan.planned_for == WEEKS[72]).all() and not plan.note.str.contains("assumed").any()
    assert planned(sales, covariates="offer").note.str.contains("offer is assumed to be off").all()


def test_words_are_categories_and_a_blank_flag_is_off(rng):
    offer = (rng.random((4, 70)) < 0.25).ravel()
    sales = shop(rng, WEEKS[:70], 4, level=120 * (1 + offer.reshape(4, -1)))
    expected = planned(sales.assign(offer=1 * offer), covariates="offer")
    for on, off in ((1.0, np.nan), ("Leaflet", "none"), ("yes", "no"), ("x", None)):
        spelt = sales.assign(offer=[on if flag else off for flag in offer])
        assert_same(planned(spelt, covariates="offer"), expected)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("price", 450),
        ("price", 0.045),
        ("units", 12_000),
        ("date", pd.Timestamp("2041-06-03")),
        ("date", pd.Timestamp("2001-06-04")),
    ],
)
def test_one_bad_cell_is_named_and_steers_nothing(rng, column, value):
    sales = shop(rng, WEEKS[:60], 3)
    spoilt = sales.copy()
    spoilt.loc[17, column] = value
    plan = planned(spoilt)
    assert_same(plan, planned(sales.drop(17), missing="auto" if column == "date" else "skip"), 0.02)
    assert "row 18" in plan.note[0] and "row" not in plan.note[1]


def test_a_deep_cut_that_sold_well_is_no_outlier(rng):
    sales = shop(rng, WEEKS[:60], 3)
    sales.loc[17, ["price", "units"]] = 2.0, 900
    assert (nv.fit(sales, **COLUMNS).periods == 60).all()


def test_a_part_week_at_the_end(rng):
    sales = shop(rng, WEEKS[:60], 3)
    last = sales.date == WEEKS[59]
    plan = planned(sales.assign(units=np.where(last, sales.units // 7, sales.units)))
    assert_same(plan, planned(sales[~last], start=WEEKS[60]), 0.02)
    assert plan.note.str.contains(f"week of {WEEKS[59]:%Y-%m-%d}").all()


@pytest.mark.parametrize("as_zero", [False, True])
def test_an_item_that_stopped_gets_no_order(rng, as_zero):
    sales = shop(rng, WEEKS[:60], 3)
    gone = (sales.item == 1) & (sales.date > WEEKS[45])
    plan = planned(sales.assign(units=sales.units * ~gone) if as_zero else sales[~gone])
    assert (plan.quantity > 0).tolist() == [True, False, True]
    assert f"stopped selling (last sale: {WEEKS[45]:%Y-%m-%d})" in plan.note[1]


def test_a_closing_stock_is_refused(rng):
    sales = shop(rng, WEEKS[:30], 3)
    with pytest.raises(ValueError, match="cannot be the opening stock"):
        planned(sales.assign(stock=rng.integers(0, 40, len(sales))), stock="stock")


def test_an_item_named_on_its_first_row_alone(rng):
    sales = shop(rng, WEEKS[:30], 3).assign(item=lambda s: "no. " + s.item.astype(str))
    sparse = sales.assign(item=sales.item.where(sales.date == WEEKS[0]))
    pd.testing.assert_frame_equal(planned(sparse), planned(sales))
