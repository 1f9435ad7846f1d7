"""The hedged price, the distribution of profit, and the elasticities."""

import numpy as np
import pytest
from random_problems import FORMS, LEVELS, random_twin
from scipy import optimize, stats

import nvfast as nv

UNIFORM = nv.Uniform(-10, 10)


def additive(aversion):
    return nv.Newsvendor(
        nv.Additive(nv.Linear(35, 1), UNIFORM), cost=10, risk=nv.MeanVariance(aversion)
    )


def test_the_additive_stationary_price_and_its_absence():
    z = np.linspace(-10, 10, 41)
    curvature = -0.05 * UNIFORM.capped_variance(z) + 1
    expected = np.where(curvature > 0, (UNIFORM.capped_mean(z) + 45) / (2 * curvature), np.nan)
    np.testing.assert_allclose(additive(-0.05).stationary_price(z), expected, rtol=1e-13)
    assert np.isnan(expected[-1]) and additive(-0.05).hedged_price(10) == 25


def test_the_isoelastic_equation_has_two_roots_or_none():
    noise, z = nv.Uniform(0.001, 1.999), np.linspace(0.1, 1.9, 181)
    demand = nv.Multiplicative(nv.Isoelastic(1e6, 3), noise)
    problem = nv.Newsvendor(demand, cost=100, risk=nv.MeanVariance(-0.05))
    mean, risk = noise.capped_mean(z), 4 * -0.05 * 1e6 * noise.capped_variance(z)
    with np.errstate(invalid="ignore"):  # times p, the equation is a quadratic
        larger = (300 * z + np.sqrt((300 * z) ** 2 + 8 * mean * risk)) / (4 * mean)
    assert np.isnan(larger).any() and np.isfinite(larger).any()
    np.testing.assert_allclose(problem.stationary_price(z), larger, rtol=1e-11)
    assert (problem.hedged_price(z)[np.isnan(larger)] == 100).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_hedged_price_is_the_best_for_its_stock_factor(seed):
    problem = random_twin(seed, FORMS[1 + seed % 7]).problem
    demand, prices = problem.demand, np.linspace(10, 40, 121)
    z = demand.noise.ppf(0.6)
    curve = demand.curve(prices)
    orders = curve + z if isinstance(demand, nv.Additive) else curve * z
    values = problem.evaluate(prices[orders >= 0], orders[orders >= 0]).objective
    assert values.max() - 1e-9 <= problem.profile(z) <= values.max() + 0.02 * np.ptp(values)
    if (
        10 < (hedged := problem.hedged_price(z)) < 40
        and demand.curve.__class__ is not nv.Interpolated
    ):
        assert (
            problem.stationary_price(z) == pytest.approx(hedged, rel=1e-5)
            or not 10 < problem.stationary_price(z) < 40
        )


@pytest.mark.parametrize(
    ("aversion", "peak"), [(0.01, -2.85), (0.02, -4.88), (0.05, -6.71), (0.06, -6.99)]
)
def test_where_the_stationary_price_peaks(aversion, peak):
    found = optimize.minimize_scalar(
        lambda z: -additive(aversion).stationary_price(z), bounds=(-10, 10)
    )
    assert found.x == pytest.approx(peak, abs=0.005)


@pytest.mark.parametrize(
    ("aversion", "z", "kind"),
    [(0.05, 4.91, "price_min"), (0.06, 3.39, "price_min"), (-0.01, 1.28, "price_max")],
)
def test_where_the_hedged_price_meets_a_bound(aversion, z, kind):
    at = pytest.approx(z, abs=0.005)
    assert additive(aversion).hedged_pieces() == [(-10, at, "interior"), (at, 10, kind)]


@pytest.mark.parametrize("seed", range(40))
def test_the_distribution_of_profit_against_sorted_outcomes(seed):
    twin = random_twin(seed, risk="neutral")
    price = (
        [20.0, 31.0, 3.0][seed % 3]
        if seed % 5 == 0 and isinstance(twin.problem.demand, nv.Noise)
        else 22.0
    )
    order = max(np.quantile(twin.demand_at(price), 0.6), 0)
    profits, levels = (
        np.sort(twin.profits(price, order)),
        np.array([0.013, 0.217, 0.517, 0.777, 0.953]),
    )
    quantiles = twin.problem.profit_quantile(price, order, levels)
    slack = 1e-6 * (1 + abs(profits).max())
    assert np.all(quantiles >= np.interp(levels - 2e-4, LEVELS, profits) - slack)
    assert np.all(quantiles <= np.interp(levels + 2e-4, LEVELS, profits) + slack)
    targets = profits[0] + np.ptp(profits) * np.array([-1, 0.137, 0.411, 0.839, 9]) + slack
    shares = profits.searchsorted(targets, "right") / len(profits)
    np.testing.assert_allclose(twin.problem.profit_cdf(price, order, targets), shares, atol=2e-4)


def test_the_atom_at_full_sales_and_a_price_below_salvage():
    problem = nv.Newsvendor(nv.Uniform(0, 100), cost=6, salvage=3)
    assert problem.profit_cdf(10, 40, [160 - 1e-9, 160]) == pytest.approx([0.4, 1])
    assert problem.profit_quantile(10, 40, [0, 0.2, 0.4, 0.7, 1]) == pytest.approx(
        [-120, 20, 160, 160, 160]
    )
    assert problem.profit_cdf(2, 40, [-161, -160, -140]) == pytest.approx([0, 0.6, 0.8])


@pytest.mark.parametrize(
    "risk", ["averse", "cvar", "mean_cvar", "power", "seeking_power", "exponential", "steps"]
)
def test_sorted_simulated_profits_reproduce_the_measure(risk):
    twin = random_twin(5, "isoelastic", risk, "gamma")
    problem = twin.problem.replace(shortage_penalty=6)
    best = problem.solve()
    profits = problem.simulate(best.price, best.quantity, 100_000, np.random.default_rng(0))
    assert twin.measure(profits) == pytest.approx(best.objective, abs=0.03 * best.profit_std)
    assert problem.simulate([20, 21], 5, size=3, rng=1).shape == (3, 2)


@pytest.mark.parametrize("form", FORMS[1:])
def test_elasticities_against_differences(form):
    problem = random_twin(3, form, "neutral", "triangular").problem
    order, h = problem.demand_quantile(21, 0.6), 1e-5
    around = problem.evaluate(21 * np.exp([-h, h]), order)
    wider = problem.evaluate(21, order * np.exp([-h, h]))
    slopes = np.diff(
        np.log([1 - around.service_level, around.expected_sales, wider.expected_sales])
    )[:, 0] / (2 * h)
    found = [
        problem.lsr_elasticity(21, order),
        *(problem.sales_elasticity(21, order, wrt=w) for w in ("price", "quantity")),
    ]
    np.testing.assert_allclose(found, slopes * [-1, -1, 1], rtol=1e-5)


def test_curves_and_the_riskless_price():
    assert nv.Interpolated([1, 3], [10, 4])([0, 2, 5]).tolist() == [10, 7, 4]
    assert nv.Polynomial([[1, 2, 3], [0, 0, 1]])(2).tolist() == [17, 4]
    semilog = nv.Newsvendor(nv.Multiplicative(nv.SemiLog(100, 0.25), stats.expon()), cost=3)
    assert semilog.riskless_price() == pytest.approx(7, rel=1e-9)
    assert semilog.price_bounds() == (3, np.inf)
