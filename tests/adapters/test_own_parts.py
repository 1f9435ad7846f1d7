"""SciPy distributions, callables and custom demand."""

import numpy as np
import pytest
from scipy import integrate, stats

import nvfast as nv

NEW_STYLE = pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")


@pytest.mark.parametrize(
    ("frozen", "family"),
    [
        (stats.norm(3, 2), nv.Normal),
        (stats.uniform(loc=1, scale=4), nv.Uniform),
        (stats.expon(1, 2), nv.Exponential),
        (stats.truncnorm(-1, 2, 5, 3), nv.TruncatedNormal),
        (stats.triang(0.2, 1, 5), nv.Triangular),
        (stats.gamma(3, scale=2), nv.Gamma),
        (stats.lognorm(0.4, scale=7), nv.LogNormal),
        (stats.weibull_min(c=2, scale=9), nv.Weibull),
        (stats.poisson(4), nv.Poisson),
        (stats.nbinom(5, 0.3), nv.NegativeBinomial),
    ],
)
def test_matching_families_are_compiled(frozen, family):
    noise, z = nv.as_noise(frozen), frozen.ppf([0.1, 0.5, 0.9])
    assert type(noise) is family
    np.testing.assert_allclose(noise.cdf(z), frozen.cdf(z), rtol=1e-12)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.logistic(5, 2),
        stats.gamma(2, loc=-3),
        stats.t(4),
        stats.beta(0.7, 3),
        stats.pareto(3),
        stats.laplace(),
        stats.rv_histogram(([3, 0, 5, 2], [0, 1, 2, 3, 4]), density=False)(),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_others_are_tabulated_to_the_stated_accuracy(frozen):
    noise, z = nv.as_noise(frozen), frozen.ppf(np.linspace(0.001, 0.999, 301))
    np.testing.assert_allclose(noise.cdf(z), frozen.cdf(z), rtol=0, atol=1e-9)
    assert noise.std == pytest.approx(frozen.std(), rel=1e-6)
    top = frozen.support()[1]
    for point in z[::100]:
        expected = integrate.quad(
            frozen.sf, point, top, epsabs=1e-11, limit=200, points=[1, 2, 3] if top == 4 else None
        )[0]
        assert noise.loss(point) == pytest.approx(expected, abs=1e-7 * noise.std)


@NEW_STYLE
def test_new_style_and_array_parameters():
    assert type(nv.as_noise(stats.Normal(mu=1, sigma=2))) is nv.Normal
    shifted = 2 * stats.make_distribution(stats.gamma)(a=3) + 10
    order = nv.Newsvendor(shifted, cost=1).solve(price=4).quantity
    assert order == pytest.approx(shifted.icdf(0.75), rel=1e-8)
    batch = stats.logistic([10, 20], [1, 3])
    orders = nv.Newsvendor(batch, cost=1).solve(price=4).quantity
    np.testing.assert_allclose(orders, batch.ppf(0.75), rtol=1e-8)


def test_infinite_variance_is_solved_only_where_the_order_caps_it():
    pareto = stats.pareto(1.5, scale=10)
    problem = nv.Newsvendor(pareto, cost=1, risk=nv.MeanVariance(0.01))
    best = problem.solve(price=4)
    first, second = (
        10**j + integrate.quad(lambda x, j=j: j * x ** (j - 1) * pareto.sf(x), 10, best.quantity)[0]
        for j in (1, 2)
    )
    assert best.objective == pytest.approx(4 * first - best.quantity - 0.16 * (second - first**2))
    assert best.objective >= problem.evaluate(4, np.linspace(0, 60, 601)).objective.max()
    for refused in (problem.replace(shortage_penalty=1), problem.replace(demand=stats.t(1.8, 50))):
        with pytest.warns(nv.SolveWarning, match="infinite variance"):
            assert refused.solve(price=4).status == nv.Status.INVALID
    with pytest.warns(nv.SolveWarning, match="too heavy"):
        problem.replace(risk=nv.PowerSpectrum(3), backorder_fraction=0.5).solve(price=4)
    with pytest.raises(ValueError, match="finite mean"):
        nv.as_noise(stats.cauchy())


def test_a_callable_is_called_with_arrays_a_few_times():
    calls, cost = [], np.linspace(5, 15, 500)

    def curve(price):
        calls.append(price.shape)
        return 100 * np.exp(-0.1 * price)

    ours, theirs = (
        nv.Newsvendor(nv.Multiplicative(c, nv.Gamma(1, 0.3)), cost=cost, price_max=60).solve()
        for c in (curve, nv.SemiLog(100, 0.1))
    )
    np.testing.assert_allclose(ours.objective, theirs.objective, rtol=1e-10)
    np.testing.assert_allclose(ours.price, theirs.price, rtol=1e-6)
    assert len(calls) < 10


def test_a_callable_may_jump_or_hold_one_value_for_each_item():
    def price_point(p):
        return np.where(p < 19.99, 50 - p, 40 - p)

    best = nv.Newsvendor(nv.Additive(price_point, nv.Normal(0, 2)), cost=10, price_max=40).solve()
    assert 19.99 - 1e-9 < best.price < 19.99
    assert best.expected_profit == pytest.approx(best.objective, rel=1e-12)
    a = np.array([35.0, 50.0, 80.0])
    ours, theirs = (
        nv.Newsvendor(nv.Additive(c, nv.Normal(0, 2)), cost=10, price_max=60).solve()
        for c in (lambda p: a - p, nv.Linear(a, 1))
    )
    np.testing.assert_allclose(ours.objective, theirs.objective, rtol=1e-10)


def test_custom_demand_matches_the_built_in_form():
    noise = nv.Normal([4, 5], 0.7)
    custom = nv.CustomDemand(lambda p, e: 100 / (1 + np.exp(0.3 * p - e)), noise)
    ours, theirs = (
        nv.Newsvendor(d, cost=6, price_max=40, risk=nv.PowerSpectrum(1.5)).solve()
        for d in (custom, nv.LogitShare(100, 0.3, noise))
    )
    np.testing.assert_allclose(ours.objective, theirs.objective, rtol=1e-9)
    np.testing.assert_allclose(ours.stock_factor, theirs.stock_factor, rtol=1e-6)


def test_exceptions_pass_through_and_misuse_is_named():
    def broken(*_):
        raise KeyError("mine")

    noise = nv.Normal(0, 1)
    for demand in (nv.Additive(broken, noise), nv.CustomDemand(broken, noise)):
        with pytest.raises(KeyError, match="mine"):
            nv.Newsvendor(demand, cost=1, price_max=5).solve()
        with pytest.raises(ValueError, match="price_max"):
            nv.Newsvendor(demand, cost=1).solve()
    with pytest.raises(ValueError, match="must not fall"):
        nv.Newsvendor(nv.CustomDemand(lambda p, e: 9 - p - e, noise), cost=1).solve(price=2)
