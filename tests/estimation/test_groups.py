"""Plans for items that compete, and the warning of prices that reacted to demand."""

import itertools

import numpy as np
import pandas as pd
import pytest

from nvfast.estimation.decisions.ascent import Table, best_rungs

from shops import WEEKS, lognormal_profit, planned, shop

SPREAD = 0.2


class Category:
    """Logit shares of a market that the sum of the items' pulls makes larger."""

    def __init__(self, seed, diversion, cost=2.0, items=6):
        rng = np.random.default_rng(seed)
        self.diversion, self.share = diversion, rng.dirichlet(np.full(items, 4.0))
        self.slope, self.cost = rng.uniform(2.5, 4.5, items), cost
        listed = rng.normal(0, 0.05, (8, items)).repeat(13, 0)
        offers = (rng.random(listed.shape) < 0.2) * rng.uniform(0.05, 0.3, listed.shape)
        prices = np.round(5 * np.exp(listed) * (1 - offers), 2)
        prices[-1] = 5
        units = self.median(prices) * rng.lognormal(0, SPREAD, prices.shape)
        self.sales = pd.DataFrame(
            {"item": np.tile(range(items), 104), "date": WEEKS[:104].repeat(items), "aisle": 0}
        ).assign(price=prices.ravel(), units=units.round().ravel())

    def median(self, prices):
        pull = self.share * np.exp(-self.slope * (prices / 5 - 1))
        return 3000 * pull * pull.sum(-1, keepdims=True) ** -self.diversion

    def plan(self, **options):
        return planned(self.sales, **{"cost": self.cost, "rivals": "aisle"} | options)

    def profit(self, plan):
        price, order = plan.price.to_numpy(), plan.quantity.to_numpy()
        return lognormal_profit(self.median(price), SPREAD, price, self.cost, order).sum()


@pytest.mark.parametrize(
    "diversion, cost, least",
    [(0, 3, 3), (0.25, 3, 0.2), (0.5, 2.5, 0.5), (0.5, 2, -1), (0.7, 1.5, 0.5)],
)
def test_a_group_truly_gains_about_what_it_claims(diversion, cost, least):
    """In percent of the profit at the current prices. At (0.5, 2) those are already right."""
    found = []
    for seed in range(20, 40):
        market = Category(seed, diversion, cost)
        plan, held = market.plan(), market.profit(market.plan(max_change=0))
        alone = market.profit(market.plan(rivals=None))
        found.append(np.array([plan.gain.sum(), market.profit(plan) - held, alone - held]) / held)
    claimed, true, alone = 100 * np.mean(found, 0)
    print(f"claimed {claimed:.1f}, true {true:.1f}, without rivals {alone:.1f}")
    assert true > least and claimed < true + 1.5
    assert alone < true - 1 or not diversion


def test_the_gains_add_up_and_the_orders_follow_the_rivals_prices():
    market = Category(0, 0.7)
    market.sales["most"] = np.where(market.sales.item == 0, 5, np.nan)
    market.sales["least"] = np.where(market.sales.item == 0, 5, 5.5)
    plan, held = market.plan(price_min="least", price_max="most"), market.plan(max_change=0)
    assert plan.price[0] == 5 and plan.quantity[0] > 1.05 * held.quantity[0] and plan.gain[0] > 0
    plan = market.plan()
    np.testing.assert_allclose(plan.current_profit, held.expected_profit)
    np.testing.assert_allclose(plan.gain, plan.expected_profit - plan.current_profit)
    np.testing.assert_allclose(plan.group_gain, plan.gain.sum())
    assert plan.gain_probability.nunique() == 1 and not held.gain.any()
    regular = market.sales.groupby("item").price.apply(lambda p: p.tail(26).median())
    assert ((abs(plan.price / regular - 1) <= 0.1 + 1e-9) | (plan.price == 5)).all()


@pytest.mark.parametrize(
    "ladder", [{"prices": [4.49, 4.99, 5.49, 5.99]}, {"price_ending": 0.49, "price_step": 0.5}]
)
def test_ladders_packs_stock_a_life_and_a_budget_hold(ladder):
    terms = {"pack_size": 12, "on_hand": 100, "shelf_life": 2, **ladder}
    market = Category(1, 0.5)
    budget = 1.6 * market.plan(**terms).quantity.sum()
    plan = market.plan(**terms, budget=budget)
    assert plan.price.isin([4.49, 4.99, 5.49, 5.99]).all() and not (plan.quantity % 12).any()
    assert budget - 24 < 2 * plan.quantity.sum() <= budget and (plan.expected_waste >= 0).all()


def test_an_item_without_a_plan_costs_its_group_nothing():
    market = Category(2, 0.5)
    market.sales["cost"] = np.where(market.sales.item == 0, -1, 2)
    market.sales.loc[market.sales.item == 1, "price"] = np.nan
    with pytest.warns(match="2 of 6"):
        plan = market.plan(cost="cost")
    assert plan.price[2:].notna().all() and plan.group_gain[2] == pytest.approx(plan.gain.sum())


def test_the_ascent_finds_the_best_rungs_of_small_groups():
    rng, group = np.random.default_rng(0), np.arange(500).repeat(4)
    move = np.linspace(-0.1, 0.1, 5)[:, None] + np.zeros(len(group))
    weight = rng.dirichlet(np.ones(4), 500).ravel()
    margin = np.exp(move) - rng.uniform(0.3, 0.8, len(group))
    profit = weight * margin * np.exp(-rng.uniform(1.5, 5, len(group)) * move)
    slope = rng.uniform(-0.5, 2.5, len(group))

    def totals(rungs):
        x, r = (column[rungs, range(len(group))].reshape(-1, 4) for column in (move, profit))
        w, a = weight.reshape(-1, 4), slope.reshape(-1, 4)
        return (r * np.exp(a * ((w * x).sum(1, keepdims=True) - w * x))).sum(1)

    best = np.max([totals(np.tile(r, 500)) for r in itertools.product(range(5), repeat=4)], 0)
    found = totals(best_rungs(Table(move, profit, profit, weight, slope, group)))
    assert np.mean(found < best * (1 - 1e-12)) < 0.005 and (found > 0.999 * best).all()


@pytest.mark.parametrize("reaction, swing, warned", [(0, 0.08, 0), (0.1, 0.08, 8), (0.1, 0, 0)])
def test_prices_that_reacted_to_demand_are_found_where_cost_varies(reaction, swing, warned):
    count = 0
    for rng in map(np.random.default_rng, range(8)):
        sales = shop(rng, WEEKS[:104], 30)
        cost, shock, other = rng.normal(0, [swing, 0.2, 0.04], (len(sales), 3)).T
        price = 5 * np.exp(0.7 * cost + reaction * shock + other)
        units = np.round(500 * (price / 5) ** -2.5 * np.exp(shock))
        sales = sales.assign(cost=3 * np.exp(cost), price=price.round(2), units=units)
        count += planned(sales, cost="cost").note.str.contains("reacted to demand").any()
    assert count == warned
