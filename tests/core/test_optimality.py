"""The optimum against brute force, and the identities between measures and units."""

import itertools

import numpy as np
import pytest
from random_problems import FORMS, NOISES, RISKS, random_twin
from scipy import stats

import nvfast as nv

from support import CASES, METHODS, problem_of

PAIRS = list(enumerate(itertools.product(FORMS, RISKS)))


@pytest.mark.parametrize(("seed", "pair"), PAIRS, ids=["-".join(pair) for _, pair in PAIRS])
def test_every_form_and_measure_against_brute_force(seed, pair):
    """The objective is the measure of sorted profits, and no point of a grid beats it."""
    twin = random_twin(seed, *pair, NOISES[seed % len(NOISES)])
    best = twin.problem.solve()
    scale = abs(best.objective) + best.profit_std + 1
    profits = twin.profits(best.price, best.quantity)
    assert twin.measure(profits) == pytest.approx(best.objective, abs=5e-3 * scale)
    assert profits.mean() == pytest.approx(best.expected_profit, abs=1e-3 * scale)
    assert profits.std() == pytest.approx(best.profit_std, abs=5e-3 * scale)
    prices, orders = twin.grid(25, 25)
    if getattr(twin.problem.demand, "_whole", False):
        assert best.quantity == round(best.quantity)
        orders = orders.round()
    values = twin.problem.evaluate(prices, orders).objective
    assert values.max() <= best.objective + 1e-9 * scale
    at_price = twin.problem.solve(price=prices[::4, 0]).objective
    assert np.all(values[::4].max(1) <= at_price + 1e-9 * scale)
    order = orders[8, 12]
    at_order = twin.problem.solve(quantity=order).objective
    assert (
        twin.problem.evaluate(np.linspace(10, 40, 61), order).objective.max()
        <= at_order + 1e-9 * scale
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_methods_agree(seed):
    problem = random_twin(1000 + seed, FORMS[seed % 10]).problem
    auto, *others = (problem.solve(method=method) for method in METHODS)
    for other in others:
        assert other.objective == pytest.approx(
            auto.objective, abs=1e-9 * (abs(auto.objective) + 1)
        )


@pytest.mark.parametrize(
    "name", [n for n, c in CASES.items() if c.get("local_maxima", 1) > 1 and not c["solve"]]
)
def test_no_point_of_a_dense_grid_beats_the_highest_of_several_peaks(name):
    problem = problem_of(CASES[name])
    best = problem.solve()
    prices = np.linspace(problem.cost, min(3 * best.price, problem.price_bounds()[1]), 300)[:, None]
    orders = problem.demand_quantile(prices, np.linspace(0.001, 0.999, 300)).clip(0)
    assert problem.evaluate(prices, orders).objective.max() <= best.objective * (1 + 1e-10)


@pytest.mark.parametrize(
    "flat",
    [nv.CVaR(1), nv.PowerSpectrum(1), nv.MeanVariance(0), nv.ExponentialSpectrum(0),
     nv.MeanCVaR(0.3, 0), nv.StepSpectrum([0.25], [0.25, 0.75]), nv.PowerSpectrum(1 + 1e-12)],
    ids=repr,
)  # fmt: skip
@pytest.mark.parametrize("seed", range(6))
def test_flat_measures_are_risk_neutral(flat, seed):
    problem = random_twin(seed, FORMS[seed % 3 + 1], "neutral", NOISES[seed]).problem
    neutral, other = problem.solve(), problem.replace(risk=flat).solve()
    assert other.objective == pytest.approx(neutral.objective, rel=1e-9)
    assert (other.price, other.quantity) == pytest.approx(
        (neutral.price, neutral.quantity), rel=1e-5
    )


def in_units(money, unit, form, risk, noise):
    """One problem, with money and quantity measured in other units."""
    price = money / unit
    demand = (
        nv.Additive(nv.Linear(35 * unit, unit / price), noise(4 * unit, 3 * unit))
        if form == "additive"
        else nv.Multiplicative(nv.Isoelastic(3e4 * unit * price**2.5, 2.5), noise(1, 0.3))
    )
    measure = nv.MeanVariance(risk / money) if isinstance(risk, float) else risk
    terms = {"cost": 10 * price, "salvage": 2 * price}
    if noise is nv.Gamma:
        terms.update(shortage_penalty=3 * price, backorder_fraction=0.3, backorder_premium=price)
    return nv.Newsvendor(demand, risk=measure, **terms).solve()


@pytest.mark.parametrize("noise", [nv.Normal, nv.Gamma])
@pytest.mark.parametrize(
    "risk", [None, 0.01, -0.002, nv.CVaR(0.3), nv.PowerSpectrum(0.6)], ids=repr
)
@pytest.mark.parametrize("form", ["additive", "multiplicative"])
def test_a_change_of_unit_only_rescales(form, risk, noise):
    base = in_units(1, 1, form, risk, noise)
    for money, unit in [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)]:
        other = in_units(money, unit, form, risk, noise)
        assert other.status == base.status
        assert other.objective == pytest.approx(base.objective * money, rel=1e-10)
        assert other.price == pytest.approx(base.price * money / unit, rel=1e-6)
        assert other.quantity == pytest.approx(base.quantity * unit, rel=1e-6)
        assert other.service_level == pytest.approx(base.service_level, rel=1e-6)


def test_pandos_closed_form_for_full_backordering():
    z = stats.norm.ppf(1 - 35 / 43)
    price = 3 / 2 * (30 + 0.25 * 43 * stats.norm.pdf(z))
    best = problem_of(CASES["pando-ex2"]).solve()
    assert best.fast_path
    assert (best.price, best.stock_factor) == pytest.approx((price, 1 + 0.25 * z), rel=1e-13)


def test_cvar_of_a_sample_whose_tail_holds_less_than_one_observation():
    problem = nv.Newsvendor(
        nv.Empirical([10.5, 20.5, 30.5, 40.5]), cost=1, risk=nv.CVaR([0.1, 0.3])
    )
    assert problem.evaluate(3, 30).objective == pytest.approx(
        [1.5, (0.25 * 1.5 + 0.05 * 31.5) / 0.3]
    )


@pytest.mark.parametrize(
    "risk", [None, nv.MeanVariance(0.05), nv.MeanVariance(-0.05), nv.CVaR(0.2)], ids=repr
)
@pytest.mark.parametrize(
    "noise", [nv.Poisson(6.3), nv.NegativeBinomial(9, 5), nv.Empirical([1, 4, 4, 12])], ids=repr
)
def test_whole_numbered_demand_gets_the_best_whole_order(noise, risk):
    problem = nv.Newsvendor(noise, cost=2, shortage_penalty=1.5, risk=risk)
    values = problem.evaluate(5, np.arange(60)).objective
    assert problem.solve(price=5).quantity == values.argmax()
