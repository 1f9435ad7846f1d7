"""Stock on hand, a minimum order and a fixed cost, against enumeration."""

import pickle

import numpy as np
import pytest
from scipy import stats

import nvfast as nv
from nvfast._parts.tree import take

from hard_problems import FORMS, NOISES, hard_batch
from support import METHODS

LINEAR = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))


def test_packs_on_top_of_stock():
    best = nv.Newsvendor(nv.Poisson(40), cost=4, on_hand=17, pack_size=12).solve(price=10)
    demand = np.arange(200)
    sales = stats.poisson(40).pmf(demand) @ np.minimum(demand, 41)
    assert (best.quantity, best.stock_factor, best.proved) == (24, 41, True)
    assert best.objective == pytest.approx(10 * sales - 4 * 24) == best.expected_profit
    assert best.service_level == pytest.approx(stats.poisson(40).cdf(41))


def test_a_minimum_order_that_is_not_worth_placing():
    best = nv.Newsvendor(nv.Poisson(6), cost=4, min_order=50).solve(price=10)
    assert (best.quantity, best.objective, best.proved) == (0, 0, True)
    assert best.explain() == "AT_BOUND: min_order binds"


@pytest.mark.parametrize("method", METHODS)
def test_an_overstock_is_marked_down_below_cost(method):
    demand = nv.Multiplicative(nv.Isoelastic(1e4, 2), nv.Uniform(0.5, 1.5))
    best = nv.Newsvendor(demand, cost=10, on_hand=2500).solve(method=method)
    # Revenue is 5000 mu(z) / sqrt(z), which peaks where mu = 2 z (1.5 - z).
    z = max(np.roots([1.5, -1.5, -0.125]))
    assert (best.quantity, best.proved, best.explain()) == (0, True, "AT_BOUND: on_hand binds")
    assert best.price == pytest.approx(2 * np.sqrt(z))
    assert best.objective == pytest.approx(best.price * best.expected_sales)


def test_the_lowest_price_follows_each_items_stock():
    problem = nv.Newsvendor(LINEAR, cost=10, salvage=[3, 3, -2], on_hand=[0, 5, 5])
    assert problem.price_bounds()[0].tolist() == [10, 3, 0]


@pytest.mark.parametrize("seed", range(12))
def test_counts_agree_with_sums_over_their_masses(seed):
    rng, size = np.random.default_rng(seed), 50
    mean, cost, price = rng.uniform(1, 30, size), rng.uniform(1, 6, size), 8.0
    terms = {
        "salvage": cost * rng.uniform(-0.5, 0.9, size),
        "shortage_penalty": rng.choice([0, 2.0], size),
        "on_hand": rng.choice([0, 1, 0.5], size) * rng.integers(0, 50, size),
        "min_order": rng.choice([0, 1], size) * rng.uniform(0, 40, size),
        "order_cost": rng.choice([0, 1], size) * rng.uniform(0, 80, size),
        "pack_size": rng.choice([1, 4, 12], size),
        "quantity_min": rng.choice([0, 0, 3], size),
        "min_service_level": rng.choice([0, 0, 0.8], size),
    }
    aversion = [0, 0.01, -0.005][seed % 3]
    problem = nv.Newsvendor(nv.Poisson(mean), cost=cost, risk=nv.MeanVariance(aversion), **terms)
    order = np.arange(100)[:, None] * terms["pack_size"]
    stock, demand = terms["on_hand"] + order, np.arange(120)[:, None, None]
    profit = price * np.minimum(demand, stock) - cost * order - terms["order_cost"] * (order > 0)
    profit += terms["salvage"] * (stock - demand).clip(0)
    profit -= terms["shortage_penalty"] * (demand - stock).clip(0)
    mass = stats.poisson.pmf(demand, mean)
    expected = (mass * profit).sum(0)
    value = expected - aversion * (mass * (profit - expected) ** 2).sum(0)
    allowed = ((order == 0) | (order >= terms["min_order"])) & (order >= terms["quantity_min"])
    allowed &= stats.poisson.cdf(stock, mean) >= terms["min_service_level"]
    value = np.where(allowed, value, -np.inf)
    best = problem.solve(price=price)
    np.testing.assert_allclose(best.objective, value.max(0), 1e-9, 1e-9)
    chosen = (best.quantity / terms["pack_size"]).astype(int), np.arange(size)
    np.testing.assert_array_equal(best.quantity, order[chosen])
    np.testing.assert_allclose(best.expected_profit, expected[chosen], 1e-9, 1e-9)


RISKS = ["neutral", "averse", "seeking", "cvar", "steps", "smooth"]
TERMS = ["plain", "penalty", "backorders", "service", "fill"]


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("seed", range(30))
def test_the_terms_agree_with_separate_problems_without_them(seed):
    """Buying, and not buying, are each a problem with plain limits on the order."""
    risk, size = RISKS[seed % 6], 3 if seed % 6 == 5 else 16
    plain = hard_batch(seed, size, FORMS[seed % 8], NOISES[seed // 4], risk, TERMS[seed % 5])
    rng, free = np.random.default_rng(seed), plain.solve()
    unit = np.fmax(free.quantity, free.expected_shortage)
    owned, least, fixed = unit * rng.uniform(0, 2, (3, size)) * (rng.random((3, size)) < 0.6)
    fixed *= plain.cost / 2
    problem = plain.replace(on_hand=owned, min_order=least, order_cost=fixed)
    plain = plain.replace(price_min=problem.price_bounds()[0])
    buying, idle = plain.replace(quantity_min=owned + least).solve(), plain.solve(quantity=owned)
    best = problem.solve()
    expected = np.fmax(buying.objective - fixed, idle.objective) + plain.cost * owned
    stakes = plain.cost * (unit + owned)
    solved = best.success  # a risk seeker who may give goods away can gain without limit
    assert (solved == buying.success).all() and solved.mean() > 0.5
    assert (abs(best.objective - expected) <= 1e-8 * (stakes + abs(expected)))[solved].all()
    assert ((best.quantity == 0) | (best.quantity >= least))[solved].all()
    again = problem.evaluate(best.price, best.quantity).objective
    assert (abs(again - best.objective) <= 1e-9 * (stakes + abs(expected)))[solved].all()
    assert take(problem, 1).solve().objective == best.objective[1]


@pytest.mark.parametrize(
    "demand",
    [
        nv.Multiplicative(nv.Isoelastic(1e4, 2), nv.Normal(1, 0.4)),
        nv.Multiplicative(nv.SemiLog(300, 0.1), nv.LogNormal(1, 0.4)),
        nv.LogitShare(100, 0.2, nv.Normal(3, 1)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("penalty", [0, 3])
@pytest.mark.parametrize("term", ["min_order", "order_cost", "pack_size"])
def test_buying_nothing_has_a_finite_price(demand, penalty, term):
    problem = nv.Newsvendor(demand, cost=10, shortage_penalty=penalty, **{term: 1e6})
    best = problem.solve()
    assert (best.success, best.quantity) == (True, 0) and -1e-5 < best.objective <= 0
    assert best.objective == pytest.approx(problem.evaluate(best.price, 0).objective)


def test_the_distribution_of_profit_counts_both_terms():
    problem = nv.Newsvendor(LINEAR, cost=10, on_hand=4, order_cost=7)
    plain = nv.Newsvendor(LINEAR, cost=10)
    levels = [0.1, 0.4, 0.9]
    np.testing.assert_allclose(
        problem.profit_quantile(20, 11, levels), plain.profit_quantile(20, 15, levels) + 40 - 7
    )
    assert problem.profit_quantile(20, 0, 0.5) == 80
    assert problem.profit_cdf(20, 11, 33) == pytest.approx(plain.profit_cdf(20, 15, 0))
    assert problem.simulate(20, 11, 50, 0) == pytest.approx(plain.simulate(20, 15, 50, 0) + 33)
    assert problem.lsr_elasticity(20, 11) == plain.lsr_elasticity(20, 15)
    best = problem.solve()
    assert problem.profile(best.stock_factor) == pytest.approx(best.objective)
    assert pickle.loads(pickle.dumps(best)).to_dict() == best.to_dict()


@pytest.mark.parametrize(
    ("terms", "given", "reason"),
    [
        (
            {"min_order": 30, "quantity_max": 20, "quantity_min": 1},
            {},
            "min_order, quantity_min and quantity_max",
        ),
        (
            {"min_order": 30, "quantity_max": 20, "min_service_level": 0.5},
            {},
            "min_order, quantity_max and min_service_level",
        ),
        ({"min_order": 30}, {"quantity": 5}, "the given quantity and min_order"),
        ({"on_hand": 40, "max_profit_std": 1, "price_min": 9}, {}, "on_hand and max_profit_std"),
    ],
)
def test_impossible_terms_are_named(terms, given, reason):
    with pytest.warns(nv.SolveWarning, match=f"{reason} cannot hold together"):
        assert not nv.Newsvendor(LINEAR, cost=10, **terms).solve(**given).success


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"on_hand": 3, "order_cost": 5, "min_order": 2}, "OPTIMAL: no constraint binds"),
        ({"on_hand": 3, "min_order": 13}, "AT_BOUND: min_order binds"),
        ({"on_hand": 3, "order_cost": 500}, "AT_BOUND: order_cost binds"),
        ({"on_hand": 3, "quantity_max": 9}, "AT_BOUND: quantity_max binds"),
    ],
)
def test_what_binds_is_named(terms, reason):
    assert nv.Newsvendor(LINEAR, cost=10, **terms).solve().explain() == reason


@pytest.mark.parametrize("name", ["on_hand", "min_order", "order_cost"])
def test_a_bad_term_is_refused_or_costs_its_own_item(name):
    with pytest.raises(ValueError, match=f"{name} must be finite and not negative"):
        nv.Newsvendor(LINEAR, cost=10, **{name: -1})
    with pytest.warns(nv.SolveWarning, match=name):
        best = nv.Newsvendor(LINEAR, cost=10, **{name: [1, np.nan]}).solve()
    assert best.success.tolist() == [True, False]
