"""A shared budget, against enumeration and dynamic programming."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import nvfast as nv
from nvfast._model.budget import exact
from nvfast._parts.tree import take

LINEAR = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))


def test_one_item_is_swapped_for_another():
    demand = nv.Additive(nv.Linear([61, 83], [3.28, 2.57]), nv.Normal(0, [6, 7]))
    ladders = [[7.92, 9.9, 11.88, 14.52], [12.48, 15.6, 18.72, 22.88]]
    problem = nv.Newsvendor(demand, cost=[6.6, 10.4], pack_size=[6, 24], prices=ladders)
    plan = problem.solve_with_budget(250)
    assert plan.quantity.tolist() == [0, 24] and plan.proved.all()
    assert plan.total_objective == pytest.approx(237.9, abs=0.05)


@pytest.mark.parametrize("seed", range(25))
def test_a_small_budget_problem_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    cost, pack, ladder = rng.uniform(5, 12, 4), rng.uniform(3, 8, 4), np.array([14.0, 18, 22])
    risk = [None, nv.MeanVariance(0.004), nv.CVaR(0.4), nv.MeanVariance(-0.003)][seed % 4]
    demand = nv.Additive(nv.Linear(rng.uniform(30, 45, 4), 1), nv.Normal(0, rng.uniform(2, 6, 4)))
    problem = nv.Newsvendor(demand, cost=cost, prices=ladder, pack_size=pack, risk=risk)
    budget = rng.uniform(0.1, 0.95) * cost @ problem.solve().quantity
    orders = np.arange(13)[:, None] * pack
    values = problem.evaluate(ladder[:, None, None], orders).objective.max(0)
    picks = np.array(list(itertools.product(range(13), repeat=4)))
    affordable = orders[picks, range(4)] @ cost <= budget
    exact = values[picks, range(4)].sum(1)[affordable].max()
    plan = problem.solve_with_budget(budget)
    assert plan.spent == pytest.approx(cost @ plan.quantity) and plan.spent <= budget
    np.testing.assert_allclose(
        plan.objective, problem.evaluate(plan.price, plan.quantity).objective, atol=1e-9
    )
    assert plan.total_objective == pytest.approx(exact, rel=1e-8) and plan.gap < 1e-6


def test_the_shadow_price_is_the_value_of_more_budget():
    demand = nv.Multiplicative(nv.Isoelastic([2e4, 9e4, 5e5], [2, 2.5, 3]), nv.Gamma(1, 0.3))
    problem = nv.Newsvendor(
        demand, cost=[4, 6, 9], risk=nv.MeanVariance(1e-4), backorder_fraction=0.2
    )
    less, plan, more = (problem.solve_with_budget(budget) for budget in (1499, 1500, 1501))
    assert plan.spent == pytest.approx(1500) and plan.gap < 1e-5
    assert plan.shadow_price == pytest.approx(
        (more.total_objective - less.total_objective) / 2, rel=1e-5
    )


def test_budgets_at_the_extremes():
    problem = nv.Newsvendor(LINEAR, cost=[10, 12])
    ample = problem.solve_with_budget(1e9)
    assert (ample.shadow_price, ample.gap) == (0, 0)
    np.testing.assert_array_equal(ample.quantity, problem.solve().quantity)
    assert problem.solve_with_budget(0).quantity.tolist() == [0, 0]
    assert problem.replace(cost=10).solve_with_budget(50).quantity == pytest.approx(5)
    with pytest.warns(nv.SolveWarning, match="the budget cannot be met"):
        assert not problem.replace(quantity_min=5).solve_with_budget(100).success.any()
    with pytest.warns(nv.SolveWarning, match="1 INVALID"):
        assert problem.replace(cost=[10, np.nan]).solve_with_budget(50).quantity[
            0
        ] == pytest.approx(5)
    with pytest.raises(ValueError, match="budget must be"):
        problem.solve_with_budget(-1)


def best_by_recursion(spending, values, budget):
    """The best total of one row from each column, where spending is in whole numbers."""
    best = np.zeros(budget + 1)
    for costs, gains in zip(spending.T, values.T, strict=True):
        following = np.full(budget + 1, -np.inf)
        for cost, gain in zip(costs[costs <= budget], gains, strict=False):
            np.maximum(following[cost:], best[: budget + 1 - cost] + gain, out=following[cost:])
        best = following
    return best[-1]


def shop(kind, size, rng):
    cost, slope = rng.integers(2, 12, size), rng.uniform(1, 3, size)
    demand = nv.Additive(nv.Linear(slope * cost * rng.uniform(2, 4, size), slope), nv.Normal(0, 4))
    terms, given = {"pack_size": rng.choice([4, 6, 12], size)}, {}
    if kind == "ladders":
        terms["prices"] = cost[:, None] * [1.2, 1.5, 1.8, 2.2]
    elif kind in ("counts", "one margin"):
        demand, terms = nv.Poisson(rng.uniform(1, 25, size)), {"pack_size": np.ones(size, int)}
        given = {"price": cost * (rng.uniform(1.3, 3, size) if kind == "counts" else 2)}
    elif kind == "terms":
        terms |= {name: rng.uniform(0, 15, size) for name in ("on_hand", "min_order", "order_cost")}
    elif kind == "twins":
        demand, cost, terms = LINEAR, np.full(size, 10), {"pack_size": np.full(size, 6)}
    elif kind == "isoelastic":
        curve = nv.Isoelastic(15 * (2 * cost) ** (slope + 0.5), slope + 0.5)
        demand, terms["price_max"] = nv.Multiplicative(curve, nv.Normal(1, 0.3)), 6 * cost
    return nv.Newsvendor(demand, cost=cost, **terms), given


KINDS = ["packs", "ladders", "counts", "one margin", "terms", "twins", "isoelastic"]


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("size", [2, 7, 40, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_whole_orders_agree_with_dynamic_programming(kind, size):
    rng = np.random.default_rng([size, len(kind)])
    problem, given = shop(kind, size, rng)
    free = problem.solve(**given).quantity
    orders = np.arange((free / problem.pack_size).max() + 1)[:, None] * problem.pack_size
    values = np.nan_to_num(problem.solve(quantity=orders, **given).objective, nan=-np.inf)
    for share in rng.uniform(0.05, 0.95, 1 if size > 40 else 3):
        budget = share * problem.cost @ free
        plan = problem.solve_with_budget(budget, **given)
        best = best_by_recursion((problem.cost * orders).astype(int), values, int(budget))
        assert plan.success.all() and problem.cost @ plan.quantity <= budget
        assert plan.total_objective == pytest.approx(best, rel=1e-9 * size)
        assert (
            best - 1e-12 * abs(best) <= plan.total_objective + plan.gap <= best + 1e-6 * abs(best)
        )


@pytest.mark.parametrize("seed", range(20))
def test_ladders_and_fixed_costs_agree_with_a_search_of_each_combination(seed):
    """With the prices and the items to buy settled, what is left is concave."""
    rng = np.random.default_rng(seed)
    cost, ladder, fixed = rng.uniform(5, 12, 3), [15.0, 24.0], rng.uniform(0, 60, 3) * (seed % 2)
    demand = nv.Additive(nv.Linear(rng.uniform(30, 40, 3), 1), nv.Uniform(-3, 3))
    problem = nv.Newsvendor(demand, cost=cost, prices=ladder, order_cost=fixed)
    budget, best = rng.uniform(0.2, 0.9) * cost @ problem.solve().quantity, 0
    for prices, buys in itertools.product(
        itertools.product(ladder, repeat=3), itertools.product([0, 1], repeat=3)
    ):
        prices, least = np.array(prices), demand.curve(np.array(prices)) - 3

        def orders(shadow, prices=prices, least=least, buys=buys):
            ratio = 1 - cost * (1 + shadow) / prices
            return buys * np.where(ratio > 0, least + 6 * ratio, least * (1 + 1e10 * ratio)).clip(0)

        shadow = 0
        if cost @ orders(0) > budget:
            shadow = optimize.brentq(lambda s: cost @ orders(s) - budget, 0, 9, xtol=1e-16)
        chosen = orders(shadow) * min(1, budget / max(cost @ orders(shadow), 1e-9))
        best = max(best, problem.evaluate(prices, chosen).objective.sum())
    plan = problem.solve_with_budget(budget)
    assert best - 1e-8 * best <= plan.total_objective <= best + 1e-5 * best
    assert plan.spent <= budget and plan.gap <= 1e-8 * best


@pytest.mark.parametrize("budget", [0, 100])
@pytest.mark.parametrize("terms", [{"pack_size": 10}, {"order_cost": 5, "shortage_penalty": 1}, {}])
@pytest.mark.parametrize("curve", [nv.Isoelastic(1e4, [2, 3]), nv.SemiLog(90, [0.1, 60])], ids=repr)
def test_an_item_that_gets_no_money_orders_nothing(curve, terms, budget):
    problem = nv.Newsvendor(nv.Multiplicative(curve, nv.Normal(1, 0.4)), cost=[10, 0.02], **terms)
    plan = problem.replace(cost=[10, 11] if type(curve) is nv.Isoelastic else problem.cost)
    plan = plan.solve_with_budget(budget)
    assert plan.success.all() and np.isfinite(plan.price).all() and plan.spent <= budget
    assert budget or not plan.quantity.any()


def test_a_service_level_that_the_budget_cannot_buy():
    demand = nv.Multiplicative(nv.Isoelastic(2e6, [3.8]), nv.Normal(1, 0.3))
    problem = nv.Newsvendor(demand, cost=10, pack_size=24, min_service_level=0.2)
    with pytest.warns(nv.SolveWarning, match="1 INFEASIBLE.*the budget cannot be met"):
        problem.solve_with_budget(200)


def test_packs_that_use_the_budget_to_the_last_cent():
    plan = nv.Newsvendor(nv.Poisson([50]), cost=0.1).solve_with_budget(0.3, price=1)
    assert (plan.quantity[0], plan.spent) == (3, 0.3)


def test_a_search_that_is_cut_short_keeps_a_true_gap(monkeypatch):
    problem, _ = shop("ladders", 7, np.random.default_rng(3))
    best = problem.solve_with_budget(300).total_objective
    monkeypatch.setattr(exact, "MAX_ROUNDS", 0)
    plan = problem.solve_with_budget(300)
    assert plan.total_objective <= best < plan.total_objective + plan.gap and not plan.proved.any()


def test_a_bad_item_costs_the_others_nothing():
    problem, _ = shop("ladders", 7, np.random.default_rng(3))
    with pytest.warns(nv.SolveWarning, match="1 INVALID"):
        plan = problem.replace(cost=[*problem.cost[:6], np.nan]).solve_with_budget(300)
    np.testing.assert_array_equal(
        plan.quantity[:6], take(problem, slice(6)).solve_with_budget(300).quantity
    )
