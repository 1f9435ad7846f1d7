"""A spectrum given as a function, and value at risk."""

import itertools
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

import nvfast as nv

DEMANDS = [
    nv.Additive(nv.Linear(35, 1), nv.Normal(0, 4)),
    nv.Multiplicative(nv.SemiLog(200, 0.1), nv.LogNormal(1, 0.4)),
    nv.Additive(nv.Linear(35, 1), nv.Poisson(5)),
    nv.LogitShare(100, 0.2, nv.Normal(3, 1)),
    nv.Moments("gamma", nv.Linear(40, 1), 30),
]
TERMS = [{}, {"shortage_penalty": 6}, {"backorder_fraction": 0.6, "backorder_premium": 3}]


def problem_with(demand, risk, terms):
    return nv.Newsvendor(demand, cost=10, salvage=2, price_max=30, risk=risk, **terms)


@pytest.mark.parametrize(
    ("cumulative", "same"),
    [
        (lambda w: w, None),
        (lambda w: np.minimum(w / 0.2, 1), nv.CVaR(0.2)),
        (lambda w: 1 - (1 - w) ** 2.5, nv.PowerSpectrum(0.4)),
        (lambda w: 1 - (1 - w) ** 0.4, nv.PowerSpectrum(2.5)),
        (lambda w: np.expm1(3 * w) / np.expm1(3), nv.ExponentialSpectrum(-3)),
    ],
    ids=["flat", "cvar", "averse", "seeking", "exponential"],
)
@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_a_function_gives_what_its_built_in_measure_does(cumulative, same, terms):
    for demand in DEMANDS[: 3 if terms else 5]:
        best, known = (
            problem_with(demand, r, terms).solve() for r in (nv.Spectrum(cumulative), same)
        )
        assert best.objective == pytest.approx(known.objective, rel=1e-8)
        assert (best.price, best.quantity) == pytest.approx((known.price, known.quantity), rel=1e-4)


@pytest.mark.parametrize("power", [0.5, 0.2, 0.06])
@pytest.mark.parametrize("penalty", [0, 6])
def test_a_weight_that_is_infinite_at_the_worst_outcome(power, penalty):
    risk = nv.Spectrum(lambda w: w**power)
    problem = nv.Newsvendor(nv.Normal(100, 5), cost=4, shortage_penalty=penalty, risk=risk)

    def weight(deficit):
        above = stats.norm.logsf(98 + deficit / penalty, 100, 5) if penalty else -np.inf
        return np.exp(power * np.logaddexp(stats.norm.logcdf(98 - deficit / 10, 100, 5), above))

    deficit = integrate.quad(weight, 0, 3000, epsabs=1e-10, epsrel=1e-11, limit=200)[0]
    assert problem.evaluate(10, 98).objective == pytest.approx(6 * 98 - deficit, rel=1e-8)


@pytest.mark.parametrize("penalty", [0, 6])
def test_kinks_cost_no_accuracy_wherever_they_fall(penalty):
    rng, orders = np.random.default_rng(0), np.linspace(85, 115, 25)
    for _ in range(10):
        breaks = np.sort(rng.uniform(0.01, 0.99, 3))
        masses = np.diff([0, *breaks, 1]) * [9, 4, 2, 1]
        steps = nv.StepSpectrum(breaks, masses / masses.sum())
        line = partial(np.interp, xp=[0, *breaks, 1], fp=np.cumsum([0, *steps.masses]))
        problem = nv.Newsvendor(nv.Gamma(100, 9), cost=4, shortage_penalty=penalty)
        values = [
            problem.replace(risk=r).evaluate(10, orders).objective
            for r in (nv.Spectrum(line), steps)
        ]
        np.testing.assert_allclose(*values, 1e-9)


def test_wangs_transform_shifts_a_normal():
    risk = nv.Spectrum(lambda w: special.ndtr(special.ndtri(w) + 0.8))
    best = problem_with(DEMANDS[0], risk, {}).solve()
    known = problem_with(nv.Additive(nv.Linear(35, 1), nv.Normal(-3.2, 4)), None, {})
    known = known.solve()
    assert best.proved and best.objective == pytest.approx(known.objective, rel=1e-9)


def spectral_values(profit, cumulative):
    weights = np.diff(cumulative(np.linspace(0, 1, profit.shape[-1] + 1)))
    return np.sort(profit) @ weights


def sample_profits(samples, prices, orders, penalty):
    """For demand of 35 - p plus a sample, along the last axis."""
    price, order = prices[..., None], orders[..., None]
    demand = 35 - price + samples
    return (
        (price - 10) * order
        - (price - 2) * (order - demand).clip(0)
        - penalty * (demand - order).clip(0)
    )


@pytest.mark.parametrize("penalty", [0, 6])
@pytest.mark.parametrize("seed", range(3))
def test_a_weight_that_rises_and_falls(seed, penalty):
    def cumulative(w):
        return special.betainc(*[(3, 4), (0.7, 0.7), (6, 2)][seed], w)

    samples = np.random.default_rng(seed).normal(0, 5, 12)
    demand = nv.Additive(nv.Linear(35, 1), nv.Empirical(samples))
    best = problem_with(demand, nv.Spectrum(cumulative), {"shortage_penalty": penalty}).solve()
    grid = sample_profits(
        samples, np.linspace(10, 30, 201)[:, None], np.linspace(0, 35, 351), penalty
    )
    own = sample_profits(samples, np.array(best.price), np.array(best.quantity), penalty)
    assert best.objective == pytest.approx(spectral_values(own, cumulative), rel=1e-9)
    assert spectral_values(grid, cumulative).max() <= best.objective + 1e-9


@pytest.mark.parametrize(
    ("cumulative", "message"),
    [
        (lambda w: 2 * w, "must be 0 at 0 and 1 at 1, got 0 and 2"),
        (lambda w: w + np.sin(2 * np.pi * w), "must never fall"),
        (lambda w: 1.0 * (w >= 0.3), "jumps at 0.3; ValueAtRisk"),
        (lambda w: np.where(w > 0, 0.1 + 0.9 * w, 0), "too much weight on the very worst"),
        (lambda w: np.where(abs(w - 0.4) < 0.05, np.nan, w), "is not finite at"),
        (lambda w: w[:2], "element by element"),
    ],
)
def test_what_is_no_spectrum_is_refused(cumulative, message):
    with pytest.raises(ValueError, match=message):
        nv.Spectrum(cumulative)


def test_a_spectrum_pickles_and_takes_single_precision():
    assert pickle.loads(pickle.dumps(nv.Spectrum(np.sqrt))).cumulative is np.sqrt
    single = nv.Spectrum(lambda w: 1 - (1 - w.astype(np.float32)) ** 2)
    best, known = (problem_with(DEMANDS[0], r, {}).solve() for r in (single, nv.PowerSpectrum(0.5)))
    assert best.objective == pytest.approx(known.objective, rel=1e-5)


def test_a_tail_too_heavy_for_the_weight_is_no_success():
    problem = nv.Newsvendor(stats.t(3, 100, 5), cost=4, risk=nv.Spectrum(lambda w: w**0.3))
    with pytest.warns(nv.SolveWarning, match="too heavy"):
        assert not problem.solve(price=10).success


def test_value_at_risk_plans_for_one_quantile_of_demand():
    alpha = np.array([0.01, 0.3, 0.9])
    best = problem_with(DEMANDS[0], nv.ValueAtRisk(alpha), {}).solve()
    half = (25 + stats.norm(0, 4).ppf(alpha)) / 2
    np.testing.assert_allclose([best.price - 10, best.quantity], [half, half], 1e-8)
    np.testing.assert_allclose(best.objective, half**2, 1e-12)
    assert best.proved.all()


LIMITS = [{}, {"quantity_max": 8}, {"min_service_level": 0.7}, {"pack_size": 5, "on_hand": 2}]


@pytest.mark.parametrize(("demand", "terms"), [*itertools.product(DEMANDS, TERMS)], ids=str)
def test_no_decision_on_a_grid_has_a_higher_quantile(demand, terms):
    for alpha, limits in zip([0.05, 0.6, 0.2, 0.1], LIMITS, strict=True):
        problem = problem_with(demand, nv.ValueAtRisk(alpha), terms | limits)
        best, prices = problem.solve(), np.linspace(10, 30, 21)[:, None]
        orders = np.arange(0, limits.get("quantity_max", 60), limits.get("pack_size", 0.7))
        allowed = orders >= problem.demand_quantile(
            prices, limits.get("min_service_level", 1e-300)
        ) * ("min_service_level" in limits)
        assert best.objective == pytest.approx(
            problem.profit_quantile(best.price, best.quantity, alpha)
        )
        assert (
            problem.profit_quantile(prices, orders, alpha)[allowed].max() <= best.objective + 1e-7
        )


@pytest.mark.parametrize("count", [7, 10, 20])
@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.35, 0.8])
def test_the_quantile_of_a_sample_with_two_tails(count, alpha):
    samples = np.random.default_rng(count).normal(0, 5, (20, count))
    demand = nv.Additive(nv.Linear(35, 1), nv.Empirical(samples))
    best = problem_with(demand, nv.ValueAtRisk(alpha), {"shortage_penalty": 9}).solve(price=20)
    # The best order evens out the profits at some two of the samples.
    orders = (15 + (2 * samples[:, :, None] + samples[:, None]) / 3).reshape(20, -1).clip(0)
    profits = np.sort(sample_profits(samples[:, None], np.array(20), orders, 9))
    quantiles = profits[..., int(np.ceil(alpha * count - 1e-9)) - 1]
    np.testing.assert_allclose(best.objective, quantiles.max(1), 1e-10)
    assert best.proved.all()
