"""Plans and backtests, in Python."""

from inspect import signature

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nvfast as nv

from support import ROOT

COLUMNS = {"item": "item", "price": "price", "units": "units"}
BAKERY = {
    "item": "product",
    "price": "price",
    "units": "units",
    "date": "week",
    "stock": "stock",
    "cost": "cost",
}


@pytest.fixture
def bakery():
    return pd.read_csv(ROOT / "examples" / "simulated-sales.csv")


def series(name, price, units):
    return pd.DataFrame({"item": name, "price": price, "units": units}).astype(
        {"price": float, "units": float}
    )


def test_every_item_gets_a_row_and_a_reason():
    rng = np.random.default_rng(0)
    price, noise = rng.uniform(2, 4, 40), rng.lognormal(0, 0.1, 40)
    frame = pd.concat(
        [
            series("fine", price, 900 * price**-3 * noise),
            series("gappy", [0, -1, np.nan, 3, *price], [5, 5, 5, -2, *900 * price**-3 * noise]),
            series("inelastic", price, 90 * price**-0.5 * noise),
            series("flat", 3, 50 * noise),
            series("rising", price, 20 * price * noise),
            series("short", price[:3], [30, 40, 50]),
            series("single", [3], [7]),
            series("unsold", price, 0),
            series("useless", [0, 0], [1, 2]),
        ]
    )
    with pytest.warns(nv.SolveWarning, match="1 of 9 items"):
        plan = nv.plan(frame, **COLUMNS, cost=1.8, model="multiplicative").set_index("item")
    assert plan.note.to_dict() == {
        "fine": "",
        "gappy": "4 rows left out",
        "inelastic": "this is the highest price observed; "
        "the price moves by +47%, so try it on a small scale",
        "flat": "the price never varied, so the last price is kept",
        "rising": "sales rise with price, so the last price is kept",
        "short": "fewer than 8 periods, so the last price is kept",
        "single": "fewer than 8 periods, so the last price is kept",
        "unsold": "nothing was sold, so the last price is kept",
        "useless": "no usable row: each needs a positive price and units of zero or more; "
        "2 rows left out",
    }
    assert plan.price[["inelastic", "flat", "rising", "short"]].tolist() == [
        price.max(),
        3,
        price[-1],
        price[2],
    ]
    assert plan.quantity[["flat", "single", "unsold"]].tolist() == pytest.approx(
        [49, 7, 0], rel=0.05
    )
    assert plan.price["fine"] == pytest.approx(2.8, rel=0.05)
    assert plan.elasticity["fine"] == pytest.approx(-3, abs=0.2)
    assert plan.status["useless"] == "invalid"
    with pytest.warns(nv.SolveWarning, match="1 of 9 items"):
        auto = nv.plan(frame, **COLUMNS, cost=1.8).set_index("item")
    same = ["fine", "gappy", "flat", "rising", "unsold", "useless"]
    assert auto.note[same].to_dict() == plan.note[same].to_dict()
    assert auto.price[same[:-1]].tolist() == pytest.approx(plan.price[same[:-1]].tolist(), 0.03)


def test_a_plan_is_the_solution_of_its_fit(bakery):
    rows = bakery[bakery["product"] != "birthday cake"]
    terms = {"salvage": 0.1, "risk": nv.CVaR(0.5), "pack_size": 6}
    by_item = rows.groupby("product", sort=False)
    for model in ("additive", "multiplicative", "general"):
        demand = getattr(nv.fit(rows, **BAKERY), model).demand
        limits = {"price_min": by_item.price.min(), "price_max": by_item.price.max()}
        best = nv.Newsvendor(demand, cost=by_item.cost.last(), **limits, **terms).solve()
        plan = nv.plan(rows, **BAKERY, model=model, **terms)
        np.testing.assert_allclose(plan.objective, best.objective, rtol=1e-12)
        assert (plan.model == model).all() and (plan.elasticity < 0).all()


def test_widening_steps_and_a_budget(bakery):
    costly = bakery.assign(cost=bakery.cost * 1.9)
    inside, wider = (
        nv.plan(costly, **BAKERY, model="pooled", widen=widen)[:4] for widen in (0, 0.2)
    )
    assert (wider.price > inside.price).all() and wider.note.str.contains(
        "outside the observed"
    ).all()
    plan = nv.plan(bakery, **BAKERY, price_step=0.1, price_ending=0.09, budget=900)
    assert (np.round(plan.price[:4] * 100) % 10 == 9).all()
    assert (
        890
        < plan.quantity @ bakery.groupby("product", sort=False).cost.last().to_numpy()
        <= 900 + 1e-9
    )


def test_any_kind_of_frame_and_order_of_rows(bakery):
    expected = nv.plan(bakery, **BAKERY)
    dated = bakery.assign(
        week=pd.to_datetime(bakery.week), product=bakery["product"].astype("category")
    )
    for frame in (
        pl.from_pandas(bakery),
        pa.Table.from_pandas(bakery),
        dated,
        pl.from_pandas(dated),
        bakery.sort_values("week", kind="stable"),
    ):
        plan = nv.plan(frame, **BAKERY)
        assert type(plan) is type(frame)
        np.testing.assert_array_equal(np.asarray(plan["quantity"]), expected.quantity)
    assert len(nv.plan(bakery[:0], **BAKERY)) == 0
    assert len(nv.plan(bakery[:78], **BAKERY | {"item": None})) == 1
    nameless = bakery.assign(product=bakery["product"].where(bakery["product"] != "baguette"))
    np.testing.assert_array_equal(nv.plan(nameless, **BAKERY).quantity, expected.quantity)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": "prise"}, "did you mean 'price'"),
        ({"cost": None}, "either cost"),
        ({"units": "week"}, "must be numeric"),
        ({"model": "linear"}, "model must be"),
        ({"at": {"weather": 1}}, "not among the covariates"),
        ({"salvge": 1}, "unexpected keyword"),
    ],
)
def test_misuse_is_named(bakery, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nv.plan(bakery, **BAKERY | change)


def test_a_backtest_by_hand_that_cannot_see_the_future():
    price = np.tile([2.0, 4.0], 8)
    units = 64 / price**2
    units[-1] = 1  # the model, exact on the past, orders 4
    row = nv.backtest(series("a", price, units), **COLUMNS, cost_ratio=0.5, salvage=0.5).iloc[0]
    assert row.periods == 4
    assert row.perfect_foresight == pytest.approx(16 + 12 + 16 + 3)
    assert row.multiplicative == pytest.approx(16 + 12 + 16 + 1.5)
    assert row.auto == pytest.approx(row.multiplicative, rel=1e-3)
    assert row.past_mean == pytest.approx(10 + 9 + 10 - 1.5)


def test_the_gain_is_over_the_best_order_at_the_current_price(bakery):
    options = BAKERY | {"covariates": "promotion"}
    plan, kept = nv.plan(bakery, **options), nv.plan(bakery, **options, max_change=0)
    last = bakery.groupby("product", sort=False).price.last().to_numpy()
    assert (plan.current_price == last).all() and (kept.price == last).all()
    np.testing.assert_allclose(plan.price_change, plan.price / last - 1)
    np.testing.assert_allclose(plan.gain, plan.expected_profit - kept.expected_profit, atol=1e-9)
    assert (plan.price == plan.price.round(2)).all() and (plan.quantity % 1 == 0).all()
    moved = plan.price_change != 0
    assert moved.sum() == 3 and (plan.gain_probability[moved] >= 0.6).all()
    assert (plan.note.str.contains("small scale") == (abs(plan.price_change) > 0.2)).all()
    limited = nv.plan(bakery, **options, max_change=0.1)
    assert limited.price_change[moved].between(-0.1, -0.09).all()
    assert limited.note[moved].str.contains("as far as it may").all()


def test_purchase_terms_take_an_items_last_value(bakery):
    options = BAKERY | {"max_change": 0}
    plain = nv.plan(bakery, **options)
    stocked = nv.plan(bakery.assign(left=np.arange(len(bakery)) % 78), **options, on_hand="left")
    assert stocked.quantity.tolist() == (plain.quantity - 77).clip(0).tolist()
    assert "stock on hand is enough" in stocked.note[4]
    assert nv.plan(bakery, **options, min_order=100).quantity[4] == 0
    assert (nv.plan(bakery, **options, order_cost=1e4).quantity == 0).all()


def test_plan_and_backtest_spell_out_the_keywords_of_fit_and_of_a_problem():
    terms = {*nv.Newsvendor._fields[1:], "shelf_life", "holding_cost", "freshest_first", "aversion"}
    wanted = {*signature(nv.fit).parameters, *terms}
    assert wanted <= set(signature(nv.plan).parameters)
    unused = {"start", "price_min", "price_max", "prices"}
    assert wanted - set(signature(nv.backtest).parameters) == unused
