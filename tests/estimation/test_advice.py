"""How far a plan moves a price, and whether its chance of a gain is earned."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from shops import WEEKS, planned, shop

CURVES = {
    "power": lambda p, e: p**-e,
    "exponential": lambda p, e: np.exp(-e * (p - 1)),
    "line": lambda p, e: np.maximum(1 - e * (p - 1), 0.02),
    "logistic": lambda p, e: 2 / (1 + np.exp(2 * e * (p - 1))),
}


@pytest.fixture
def sales():
    """Demand hardly answers the price, which was 12 long ago and is about 5 now."""
    rng = np.random.default_rng(2)
    price = np.where(np.arange(80) < 20, 12, np.resize([4.5, 5, 5.5, 5], 80))
    units = np.round(500 * price**-0.5 * rng.lognormal(0, 0.03, 80))
    return pd.DataFrame({"item": 0, "date": WEEKS[:80], "price": price, "units": units})


@pytest.mark.parametrize(
    ("options", "price"),
    [
        ({}, 6),
        ({"max_change": 0.1}, 5.5),
        ({"price_max": 7}, 7),
        ({"widen": 0.25}, 15),
        ({"prices": [4, 5, 8]}, 8),
        ({"cost": 7}, 10.5),
        ({"model": "pooled"}, 12),
    ],
)
def test_the_range_of_prices(sales, options, price):
    plan = planned(sales, **{"cost": 4.5} | options).iloc[0]
    assert plan.price == pytest.approx(price)
    assert ("within 20% of the regular" in plan.note) == (not options)


def test_the_current_price_is_allowed_outside_that_range(sales):
    sales.loc[79, ["price", "units"]] = 9, 167
    assert planned(sales).price[0] == 9
    sales.loc[79, ["price", "units"]] = 3, 289
    assert planned(sales).price[0] == 6  # back from an offer
    sales.loc[70:, ["price", "units"]] = 3, 289
    assert planned(sales).price[0] == 3  # which has now lasted


def test_a_price_below_the_cost_is_kept_only_to_sell_stock():
    sales = shop(np.random.default_rng(5), WEEKS[:60], 20, level=0.3, prices=(4, 5, 6))
    sales.loc[sales.date == WEEKS[59], ["price", "units"]] = 4, 1
    plan = planned(sales, cost=4.8)
    assert (plan.current_price == 4).all() and (plan.quantity == 0).all()
    assert (plan.price >= 4.8).all()
    assert (planned(sales, cost=4.8, on_hand=3).price == 4).any()


def test_a_doubted_price_may_move_half_way():
    plan = planned(shop(np.random.default_rng(3), WEEKS[:20], 300, noise=0.3))
    halved = plan[plan.note.str.contains("half way")]
    best = halved.note.str.extract(r"a price of ([\d.]+)")[0].astype(float)
    assert len(halved) > 5 and (halved.gain_probability >= 0.6).all()
    np.testing.assert_allclose(halved.price, np.sqrt(best * halved.current_price), atol=0.051)


def test_no_certainty_beside_an_effect_that_is_not_significant():
    sales = shop(np.random.default_rng(3), WEEKS[:40], 200, slope=0, noise=0.2)
    plan = planned(sales, cost=3.9)
    unclear = plan.note.str.contains("not significant")
    assert (plan.gain_probability[unclear] > 0.6).sum() > 20
    assert plan.gain_probability[unclear].max() <= 0.95


def moves(rng, curve, pricing, items=250, weeks=78):
    """The chance of each move that a plan advises, and whether it truly gains."""

    def wandering(deviation, memory):
        shocks = rng.normal(0, deviation * np.sqrt(1 - memory**2), (items, weeks + 30))
        return signal.lfilter([1], [1, -memory], shocks)[:, 30:]

    elasticity, noise = (
        rng.normal(2.4, 0.8, (items, 1)).clip(0.6),
        rng.uniform(0.15, 0.4, (items, 1)),
    )
    level, cost = wandering(0.15, 0.9), rng.uniform(2.25, 3.75, (items, 1)) * np.ones(weeks)
    log_price = rng.normal(0, 0.12, level.shape)
    if pricing == "offers":
        log_price = np.log(0.75) * (rng.random(level.shape) < 0.2) + wandering(0.04, 0.9)
    elif pricing != "random":  # the price follows the cost, which may follow demand
        shock = wandering(0.15, 0.85) + 0.15 * level * (pricing == "season")
        cost, log_price = cost * np.exp(shock), 0.8 * shock + log_price / 6
    price = np.round(5 * np.exp(log_price), 2)
    units = 100 * curve(price / 5, elasticity) * rng.lognormal(level, noise)
    item, date = np.indices(price.shape)
    columns = {"item": item, "date": date, "price": price, "units": units, "cost": cost}
    plan = planned(pd.DataFrame({k: v.ravel() for k, v in columns.items()}), cost="cost")

    def best_profit(price):
        score = stats.norm.ppf((1 - cost[:, -1] / price).clip(1e-12))
        return price * curve(price / 5, elasticity[:, 0]) * stats.norm.cdf(score - noise[:, 0])

    plan["gains"] = best_profit(plan.price) > best_profit(plan.current_price)
    return plan[plan.price_change != 0]


def test_about_nine_in_ten_moves_of_90_percent_gain():
    rng, pricings = np.random.default_rng(7), ("random", "offers", "cost", "season")
    found = pd.concat([moves(rng, curve, how) for curve in CURVES.values() for how in pricings])
    for low, high in ((0.6, 0.75), (0.75, 0.85), (0.85, 0.95), (0.95, 0.99), (0.99, 1)):
        some = found[found.gain_probability.between(low, high)]
        print(f"{low:.0%} to {high:.0%}: {len(some)} moves, {some.gains.mean():.1%} gain")
        assert len(some) > 300
        assert some.gains.mean() == pytest.approx(some.gain_probability.mean(), abs=0.05)
