"""Items that compete, against enumeration and a general optimiser on closed forms."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import nvfast as nv

SPREAD = 0.3  # of log demand
NOISE = nv.LogNormal(1, np.sqrt(np.expm1(SPREAD**2)))
PAIR = nv.Newsvendor(nv.Multiplicative(nv.SemiLog([900, 2000], 1), NOISE), cost=[1, 2])


def totals(price, mean, cost, diversion, weights, outside, salvage=0, penalty=0):
    """Of each group, with the best orders."""
    score = stats.norm.ppf((price + penalty - cost) / (price + penalty - salvage))
    alone = mean * ((price + penalty - salvage) * stats.norm.cdf(score - SPREAD) - penalty)
    return alone.sum(-1) / (outside + (weights * mean).sum(-1)) ** diversion


@pytest.mark.parametrize("seed", range(3))
def test_ladders_equal_enumeration(seed):
    rng, shape = np.random.default_rng(seed), (400, 4)
    a, b, cost = rng.uniform(50, 900, shape), rng.uniform(0.5, 5, shape), rng.uniform(1, 3, shape)
    ladders = np.round(cost[..., None] * rng.uniform(1.1, 3, (*shape, 5)), 1)
    diversion, outside = rng.choice([0, 0.25, 0.5, 0.9, 1], 400), rng.choice([0, 0, 1, 50], 400)
    weights, terms = rng.uniform(0.2, 2, shape), {"salvage": 0.2 * seed}
    demand = nv.Multiplicative(nv.Isoelastic(a, b), NOISE)
    problem = nv.Newsvendor(demand, cost=cost, prices=ladders, shortage_penalty=0.1 * seed, **terms)
    best = problem.solve_with_substitutes(diversion, weights=weights, outside=outside)

    def total(p):
        return totals(p, a * p**-b, cost, diversion, weights, outside, penalty=0.1 * seed, **terms)

    every = [ladders[:, range(4), rungs] for rungs in itertools.product(range(5), repeat=4)]
    np.testing.assert_allclose(best.objective.sum(1), total(np.array(every)).max(0), rtol=1e-9)
    np.testing.assert_allclose(best.objective.sum(1), total(best.price), rtol=1e-12)
    assert best.proved.all()


@pytest.mark.parametrize("diversion, outside", [(1, 300), (0.6, 0), (0.3, 40)])
def test_no_local_search_beats_continuous_prices(diversion, outside):
    rng = np.random.default_rng(0)
    a, b, cost = rng.uniform(500, 2000, 5), rng.uniform(0.5, 1.5, 5), rng.uniform(1, 3, 5)
    problem = nv.Newsvendor(nv.Multiplicative(nv.SemiLog(a, b), NOISE), cost=cost)
    best = problem.solve_with_substitutes(diversion, outside=outside)
    found = optimize.minimize(
        lambda p: -totals(p, a * np.exp(-b * p), cost, diversion, 1, outside),
        2 * cost,
        bounds=[(1.01 * c, 30) for c in cost],
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    assert best.proved.all() and best.objective.sum() == pytest.approx(-found.fun, rel=2e-9)
    np.testing.assert_allclose(best.price, found.x, rtol=2e-3)


def test_every_figure_is_that_of_the_demand_beside_the_rivals():
    terms = {"backorder_fraction": 0.3, "shortage_penalty": 0.5, "min_service_level": 0.8}
    best = PAIR.replace(**terms).solve_with_substitutes(1, weights=1 / 500, outside=1)
    pull = 1 + PAIR.demand.curve(best.price).sum() / 500
    demand = nv.Multiplicative(nv.SemiLog(PAIR.demand.curve.a / pull, 1), NOISE)
    held = PAIR.replace(demand=demand, **terms).solve(price=best.price).to_dict()
    for name, values in pickle.loads(pickle.dumps(best)).to_dict().items():
        np.testing.assert_allclose(values, held[name], rtol=1e-9, err_msg=name)


def test_without_diversion_the_items_are_solved_alone():
    np.testing.assert_array_equal(PAIR.solve_with_substitutes(0).price, PAIR.solve().price)
    by_group = [PAIR.solve_with_substitutes(d).price for d in ([0, 0.5], [[0], [0.5]])]
    np.testing.assert_array_equal(*by_group)
    np.testing.assert_array_equal(by_group[0][1], PAIR.solve_with_substitutes(0.5).price)


def test_a_bad_item_costs_its_group_alone():
    with pytest.warns(nv.SolveWarning, match="4 of 6"):
        best = PAIR.replace(cost=[[1, 2], [1, np.nan], [1, 2]]).solve_with_substitutes(
            [0.5, 0.5, 2]
        )
    np.testing.assert_array_equal(best.price[0], PAIR.solve_with_substitutes(0.5).price)
    assert "its group" in best.explain((1, 0)) and "cost must" in best.explain((1, 1))
    assert "diversion must" in best.explain((2, 0)) and np.isnan(best.service_level[1:]).all()


@pytest.mark.parametrize("curve, diversion", [(nv.SemiLog(9, 1), 1), (nv.Isoelastic(9, 1.5), 0.5)])
def test_a_group_that_gains_from_ever_higher_prices_is_unbounded(curve, diversion):
    problem = PAIR.replace(demand=nv.Multiplicative(curve, NOISE))
    with pytest.warns(nv.SolveWarning, match="UNBOUNDED"):
        problem.solve_with_substitutes(diversion)
    assert problem.replace(price_max=20).solve_with_substitutes(diversion).price.max() == 20


def test_a_group_that_must_lose_has_no_proof():
    best = PAIR.replace(shortage_penalty=50, price_max=2.05, cost=2).solve_with_substitutes(0.5)
    assert best.objective.sum() < 0 and best.success.all() and not best.proved.any()


@pytest.mark.parametrize(
    "change",
    [
        {"risk": nv.CVaR(0.5)},
        {"demand": nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3))},
        *({name: 6} for name in ("pack_size", "quantity_min", "quantity_max", "max_profit_std")),
        *({name: 6} for name in ("on_hand", "min_order", "order_cost")),
    ],
)
def test_what_does_not_scale_with_demand_is_refused_by_name(change):
    with pytest.raises((TypeError, ValueError), match=next(iter(change))):
        PAIR.replace(**change).solve_with_substitutes(0.5)
