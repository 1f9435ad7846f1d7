"""Ladders, packs, limits and budgets against enumeration."""

import numpy as np
import pytest
from random_problems import FORMS, random_twin

import nvfast as nv

QUICK_FORMS = FORMS[:12]


def feasible(problem, figures):
    ok = figures.quantity >= problem.quantity_min * (1 - 1e-11)
    for limit, value, sign in (
        (problem.quantity_max, figures.quantity, 1),
        (problem.max_profit_std, figures.profit_std, 1),
        (problem.min_service_level, figures.service_level, -1),
        (problem.min_fill_rate, figures.fill_rate, -1),
    ):
        if limit is not None:
            ok &= sign * value <= sign * limit + 1e-10 * limit
    return ok


def random_limits(rng, free):
    limits = {
        "quantity_min": free.quantity * rng.uniform(0.6, 1.2),
        "quantity_max": (free.quantity + 0.1) * rng.uniform(0.7, 1.3),
        "min_service_level": rng.uniform(0.5, 0.98),
        "min_fill_rate": rng.uniform(0.85, 0.995),
        "max_profit_std": free.profit_std * rng.uniform(0.3, 1.1),
    }
    limits["quantity_min"] = min(limits["quantity_min"], limits["quantity_max"])
    return {name: limits[name] for name in rng.choice(list(limits), rng.integers(1, 4), False)}


def check(problem, prices, orders):
    """Solve, and return the solution with the best feasible value among the given decisions."""
    best, grid = problem._run({}), problem.evaluate(prices, orders)
    top = np.where(feasible(problem, grid), grid.objective, -np.inf).max()
    if best.success:
        assert feasible(problem, best)
        assert best.objective >= top - 1e-8 * (abs(top) + 1)
    else:
        assert (best.status, top) == (nv.Status.INFEASIBLE, -np.inf)
    return best, top


@pytest.mark.parametrize("seed", range(80))
def test_ladder_and_packs_equal_full_enumeration(seed):
    rng = np.random.default_rng(seed)
    twin = random_twin(seed, QUICK_FORMS[seed % 12] if seed % 8 else None)
    ladder, most = np.sort(rng.uniform(10, 40, 8))[:, None], twin.grid()[1].max()
    pack = most / rng.uniform(15, 60)
    limits = random_limits(rng, twin.problem.solve()) if seed % 2 else {}
    problem = twin.problem.replace(prices=rng.permutation(ladder[:, 0]), pack_size=pack, **limits)
    best, top = check(problem, ladder, pack * np.arange(130))
    if best.success:
        assert best.objective == pytest.approx(top, rel=1e-9, abs=1e-9)
        assert best.price in ladder
        assert best.quantity == pack * round(best.quantity / pack)


@pytest.mark.parametrize("seed", range(120))
def test_no_feasible_point_of_a_grid_beats_a_constrained_answer(seed):
    rng = np.random.default_rng(seed)
    twin = random_twin(
        500 + seed, QUICK_FORMS[1 + seed % 11] if seed % 12 else FORMS[12 + seed // 12 % 4]
    )
    limits, (prices, orders) = random_limits(rng, twin.problem.solve()), twin.grid(41, 41)
    if seed % 3 == 0:
        limits["pack_size"] = orders.max() / rng.uniform(15, 60)
        orders = limits["pack_size"] * np.arange(60)
    check(twin.problem.replace(**limits), prices, orders)


LINEAR = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))


def test_the_best_pair_is_not_the_rounded_one():
    free = nv.Newsvendor(LINEAR, cost=10)
    best = free.replace(prices=[18, 21, 24], pack_size=10).solve()
    assert round(free.solve().price) == 21
    assert (best.price, best.quantity) == (24, 10)


def test_a_ladder_for_each_item_may_be_padded():
    ladders = [[24.99, 19.99, 21.99], [14.99, np.nan, np.nan]]
    assert nv.Newsvendor(LINEAR, cost=10, prices=ladders).solve().price.tolist() == [21.99, 14.99]


def test_a_limit_on_deviation_is_met_where_no_aversion_meets_it():
    noise = nv.Mixture([nv.Normal(0.4, 0.1), nv.Normal(1.6, 0.2)], [0.5, 0.5])
    problem = nv.Newsvendor(nv.Multiplicative(nv.Isoelastic(1e6, 3), noise), cost=50)
    curve = problem.frontier(np.linspace(0, 0.002, 400))
    assert not ((curve.profit_std > 12) & (curve.profit_std < 32)).any()
    best = problem.replace(max_profit_std=31).solve()
    assert best.profit_std == pytest.approx(31)
    assert best.objective > curve.expected_profit[curve.profit_std <= 31].max()


@pytest.mark.parametrize(
    ("limits", "given", "reason"),
    [
        (
            {"quantity_max": 3, "min_service_level": 0.9, "max_profit_std": 1e3},
            {},
            "quantity_max and min_service_level cannot hold together",
        ),
        (
            {"quantity_min": 7, "quantity_max": 9, "pack_size": 5},
            {},
            "pack_size, quantity_min and quantity_max cannot",
        ),
        (
            {"min_fill_rate": 0.99, "max_profit_std": 5},
            {},
            "min_fill_rate and max_profit_std cannot",
        ),
        ({"prices": [5, 40]}, {}, "prices, price_min and price_max cannot"),
        ({"pack_size": 5}, {"quantity": 7}, "the given quantity and pack_size cannot"),
        ({"price_max": 20}, {"price": 21}, "the given price and price_max cannot"),
        ({"price_min": 30}, {}, "price_min is above price_max"),
    ],
)
def test_conflicts_are_named(limits, given, reason):
    with pytest.warns(nv.SolveWarning, match="INFEASIBLE"):
        best = nv.Newsvendor(LINEAR, cost=10, **limits).solve(**given)
    assert best.explain().startswith(f"INFEASIBLE: {reason}")
    assert np.isnan(best.price)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"quantity_max": 50, "min_fill_rate": 0.2}, "OPTIMAL: no constraint binds"),
        ({"quantity_max": 12}, "AT_BOUND: quantity_max binds"),
        ({"quantity_max": 12, "pack_size": 5}, "AT_BOUND: quantity_max binds"),
        (
            {"price_max": 20, "min_service_level": 0.9},
            "AT_BOUND: price_max and min_service_level bind",
        ),
        ({"max_profit_std": 40}, "AT_BOUND: max_profit_std binds"),
        ({"prices": [12, 15]}, "AT_BOUND: prices binds"),
    ],
)
def test_what_binds_is_named(limits, reason):
    assert nv.Newsvendor(LINEAR, cost=10, **limits).solve().explain() == reason
