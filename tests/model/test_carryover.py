"""Goods that keep, against the rule's own equation and a simulated shelf."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import nvfast as nv

from shops import long_run

GAMMA = nv.Newsvendor(nv.Gamma(100, 50), cost=0.6)
PRICED = nv.Newsvendor(nv.Multiplicative(nv.Isoelastic(100, 3), nv.Gamma(1, 0.5)), cost=0.6)


def test_the_stock_is_the_root_of_the_marginal_profit():
    rng = np.random.default_rng(0)
    life, std, fresh = rng.integers(2, 9, 40), rng.uniform(20, 100, 40), rng.uniform(0, 1, 40)
    cost, holding, salvage = rng.uniform(0.4, 0.8, 40), rng.uniform(0, 0.02, 40), -0.1
    problem = nv.Newsvendor(nv.Gamma(100, std), cost=cost, salvage=salvage)
    best = problem.solve_with_carryover(life, holding, freshest_first=fresh, price=1)
    for m, s, f, c, h, order in zip(life, std, fresh, cost, holding, best.quantity, strict=True):

        def marginal(stock, m=m, s=s, f=f, c=c, h=h):
            shapes = np.array([1, 1 + (1 - f) * (m - 1)]) * (100 / s) ** 2
            one, several = stats.gamma.cdf(stock, shapes, scale=s * s / 100)
            return (1 - c) * (1 - one) - h * one - (c - h - salvage) * several / m

        assert order == pytest.approx(optimize.brentq(marginal, 0, 2000), rel=2e-4)


def test_the_two_exact_lives_are_the_only_proved_ones():
    best = GAMMA.solve_with_carryover([1, 2, 3, 7, np.inf], 0.003, price=1)
    np.testing.assert_allclose(
        best.effective_salvage, [0, 0.4865, 0.5621, 0.5969, 0.597], atol=6e-5
    )
    assert best.proved.tolist() == [True, False, False, False, True]
    assert "approximation" in best.explain(1)
    assert best.quantity[0] == GAMMA.solve(price=1).quantity
    assert best.expected_waste[[0, -1]].tolist() == [best.expected_leftover[0], 0]
    limited = GAMMA.replace(quantity_max=120).solve_with_carryover(np.inf, 0.003, price=1)
    assert limited.success and not limited.proved


@pytest.mark.parametrize("life, cost", list(itertools.product([2, 3, 7], [0.4, 0.8])))
@pytest.mark.parametrize("kind", ["gamma", "poisson", "packs"])
def test_the_long_run_loss_is_under_one_percent(life, cost, kind):
    rng = np.random.default_rng(life)
    demand, draws, levels = nv.Gamma(100, 50), rng.gamma(4, 25, (300, 60)), np.arange(60, 330, 10)
    if kind == "poisson":
        demand, draws, levels = nv.Poisson(3), rng.poisson(3, (300, 60)), np.arange(1, 14)
    problem = nv.Newsvendor(demand, cost=cost, pack_size=10 if kind == "packs" else None)
    best = problem.solve_with_carryover(life, 0.005, price=1)
    profits, _ = long_run([best.quantity, *levels], draws, life, cost, 0.005)
    print(f"loss {1 - profits[0] / profits.max():.2%}")
    assert profits[0] > 0.99 * profits.max()
    _, (waste,) = long_run([best.quantity], draws, life, cost, 0.005, freshest_first=0.25)
    assert best.expected_waste == pytest.approx(waste, abs=0.03 * demand.mean)


@pytest.mark.parametrize(
    "terms", [{}, {"on_hand": 40}, {"min_service_level": 0.99}, {"risk": nv.CVaR(0.5)}]
)
def test_a_free_price_is_the_best_for_the_salvage_that_its_stock_implies(terms):
    problem = PRICED.replace(**terms)
    best = problem.solve_with_carryover(3, 0.01)
    mean, stock = 100 * best.price**-3, best.quantity + problem.on_hand
    one, several = stats.gamma.cdf(stock, [4, 4 * 2.5], scale=mean / 4)
    assert best.effective_salvage == pytest.approx(0.59 * (1 - several / one / 3), abs=2e-5)
    same = problem.replace(salvage=best.effective_salvage).solve()
    assert (best.price, best.expected_profit) == (same.price, same.expected_profit)


def test_an_item_is_the_same_alone_and_beside_bad_ones():
    costs, lives = [0.6, np.nan, 0.6, 0.6, 0.6], [3, 3, 0.5, np.inf, 3]
    problem = PRICED.replace(cost=costs, order_cost=[0, 0, 0, 0, 1])
    with pytest.warns(nv.SolveWarning, match="4 of 5"):
        best = problem.solve_with_carryover(lives)
    alone = PRICED.solve_with_carryover(3)
    assert (best.price[0], best.expected_waste[0]) == (alone.price, alone.expected_waste)
    assert np.isnan([best.effective_salvage[1:], best.expected_waste[1:]]).all()
    for j, cause in enumerate(["cost must", "shelf_life", "holding_cost", "order_cost"], 1):
        assert cause in best.explain(j)


@pytest.mark.parametrize(
    "problem, life, cause",
    [
        (GAMMA, 0, "shelf_life"),
        (GAMMA, np.inf, "positive holding_cost"),
        (GAMMA.replace(order_cost=5), 2, "order_cost"),
        (nv.Newsvendor(stats.pareto(1.5), cost=0.6), 2, "finite variance"),
    ],
)
def test_what_the_rule_cannot_serve_is_named(problem, life, cause):
    with pytest.raises(ValueError, match=cause):
        problem.solve_with_carryover(life, price=1)


def test_a_leftover_that_is_not_worth_keeping_is_salvaged():
    problem = GAMMA.replace(salvage=0.5)
    assert problem.solve_with_carryover(5, 0.2, price=1).quantity == problem.solve(price=1).quantity


def test_shapes_certain_demand_and_pickles():
    best = nv.Newsvendor(nv.Normal([0, 10], 0), cost=0.6).solve_with_carryover([[2], [9]], price=1)
    assert best.quantity.tolist() == [[0, 10]] * 2 and not best.expected_waste.any()
    again = pickle.loads(pickle.dumps(best))
    assert np.array_equal(again.effective_salvage, best.effective_salvage)
    assert GAMMA.solve_with_carryover(2, price=[1]).expected_waste.shape == (1,)
    assert GAMMA.solve_with_carryover([], price=1).expected_waste.shape == (0,)
    curve = nv.Multiplicative(lambda p: 100 * p**-3.0, nv.Gamma(1, 0.5))
    own = PRICED.replace(demand=curve, price_max=3).solve_with_carryover(3)
    assert own.price == pytest.approx(PRICED.solve_with_carryover(3).price, rel=1e-6)
