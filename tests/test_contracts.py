"""What every part must do. A new noise, curve or risk measure is picked up from its export."""

import itertools

import numpy as np
import pytest
from scipy import integrate

import nvfast as nv
from nvfast._core.codes import Fact, Operation, Term
from nvfast._runtime.call import Term as TermName
from nvfast._runtime.engine import run
from nvfast.cli import vocabulary

#: Parts whose arguments are not single numbers cannot be made from their domains alone.
EXAMPLES = [
    nv.Empirical([3.0, 1.5, 4.0, 1.5, 5.5]),
    nv.Mixture([nv.Normal(1, 0.2), nv.Gamma(3, 0.5)], [0.4, 0.6]),
    nv.Quantiles([0.1, 0.4, 0.5, 0.9], [1.0, 2.0, 2.5, 5.0]),
    nv.Quantiles([0.1, 0.4, 0.5, 0.9], [-1.0, 2.0, 2.5, 5.0], high=7),
    nv.Quantiles([0, 0.3, 0.6, 0.75, 0.95], [0.0, 0.0, 1.0, 1.0, 3.0]),
    nv.ZeroInflated(nv.Gamma(3, 1), 0.3),
    nv.Scarf(3, 0.5),
    nv.Scarf(3, 1, low=0),
    nv.Polynomial([9.0, -2.0, 0.3, -0.03]),
    nv.Interpolated([0.5, 2, 4, 9], [9, 7, 2, 1]),
    nv.StepSpectrum([0.2, 0.6], [0.4, 0.4, 0.2]),
    nv.Spectrum(np.sqrt),
]


def examples(base, count=3):
    """A few valid instances of each exported subclass, with no two parameters equal."""
    found = [part for part in EXAMPLES if isinstance(part, base)]
    for cls in (getattr(nv, name) for name in nv.__all__ if name[0].isupper()):
        if not issubclass(cls, base) or cls is base or cls in map(type, EXAMPLES):
            continue
        valid = []
        for values in itertools.permutations([0.4, 0.8, 1.3, 2.5, 0.15], len(cls._fields)):
            try:
                valid.append(cls(*values))
            except ValueError:
                continue
        assert valid, f"add an example of {cls.__name__}"
        found += valid[:: max(len(valid) // count, 1)][:count]
    return found


NOISES, CURVES, RISKS = examples(nv.Noise), examples(nv.Curve), examples(nv.Risk)
CONTINUOUS = [noise for noise in NOISES if not noise._facts & Fact.HAS_ATOMS]


def each(name, parts):
    return pytest.mark.parametrize(name, parts, ids=repr)


@each("noise", CONTINUOUS)
def test_the_density_integrates_to_the_cdf(noise):
    edges = noise.ppf([0.2, 0.3, 0.5, 0.8, 0.99])
    masses = [integrate.quad(noise.pdf, a, b, limit=200)[0] for a, b in itertools.pairwise(edges)]
    np.testing.assert_allclose(masses, [0.1, 0.2, 0.3, 0.19], rtol=1e-6)


@each("noise", NOISES)
def test_the_losses_are_means_over_the_quantiles(noise):
    draws = noise.ppf((np.arange(200_000) + 0.5) / 200_000)
    z = noise.ppf(np.array([0.1, 0.5, 0.8])) + 0.01 * noise.std
    capped = np.minimum(draws, z[:, None])
    np.testing.assert_allclose(noise.cdf(z), (draws <= z[:, None]).mean(1), atol=1e-5)
    np.testing.assert_allclose(noise.loss(z), noise.mean - noise.capped_mean(z), rtol=1e-9)
    if isinstance(noise, nv.Scarf):  # whose tails are too heavy for so few draws
        return
    np.testing.assert_allclose(noise.capped_mean(z), capped.mean(1), atol=1e-4 * noise.std)
    np.testing.assert_allclose(noise.capped_variance(z), capped.var(1), atol=1e-3 * noise.std**2)


@each("noise", CONTINUOUS)
def test_what_a_noise_declares_of_its_shape_is_so(noise):
    z = noise.ppf(np.linspace(0.001, 0.999, 500))
    hazard, sf = noise.hazard(z), noise.sf(z)
    for fact, values in (
        (Fact.RISING_HAZARD, hazard),
        (Fact.RISING_ELASTICITY, (z * hazard)[z > 0]),
        (Fact.STEEP, hazard / sf),
        (Fact.REGULAR, hazard / sf**2),
    ):
        if noise._facts & fact:
            assert (np.diff(values) >= -1e-9 * values[1:]).all(), fact


def test_what_is_not_declared_is_checked_and_not_called_proved():
    mixture = nv.Mixture([nv.Normal(0, 1), nv.Normal(9, 1)], [0.5, 0.5])
    rate = nv.Newsvendor(mixture, cost=1).diagnose().increasing_failure_rate
    assert mixture._facts == 0 and (rate.holds, rate.basis) == (False, "grid")


def assert_best_on_a_grid(problem):
    best, prices = problem.solve(), np.linspace(0.5, 6, 60)[:, None]
    orders = problem.demand_quantile(prices, np.linspace(0.005, 0.995, 60)).clip(0)
    assert best.success
    assert best.objective == pytest.approx(problem.evaluate(best.price, best.quantity).objective)
    assert problem.evaluate(prices, orders).objective.max() <= best.objective + 1e-9


@each("noise", NOISES)
@pytest.mark.parametrize("risk", [None, nv.MeanVariance(0.05), nv.MeanCVaR(0.3, 0.5)], ids=repr)
def test_every_noise_is_solved(noise, risk):
    if isinstance(noise, nv.Scarf) and isinstance(risk, nv.MeanVariance):
        risk = nv.PowerSpectrum(0.5)
    for demand in (
        nv.Additive(nv.Linear(30, 4), noise),
        nv.Multiplicative(nv.SemiLog(9, 1), noise),
        nv.NonNegative(nv.Additive(nv.Linear(3, 2), noise)),
    ):
        assert_best_on_a_grid(nv.Newsvendor(demand, cost=0.5, price_max=6, risk=risk))


@each("curve", CURVES)
def test_every_curve_is_solved_and_its_enclosures_hold(curve):
    demand = nv.LocationScale(curve, 0.2, nv.Gamma(1, 0.4))
    problem = nv.Newsvendor(demand, cost=0.5, price_max=6, risk=nv.MeanVariance(0.1))
    assert_best_on_a_grid(problem)
    assert problem.solve().proved
    low, high = np.sort(np.random.default_rng(0).uniform(0.5, 6, (2, 100)), 0)
    cells = problem.replace(price_min=low, price_max=high)._call({"argument": -np.inf})
    inside = problem.solve(price=np.linspace(low, high, 20)).objective.max(0)
    assert (inside <= run(cells, Operation.UPPER_BOUND).values[0] + 1e-12).all()


@each("risk", RISKS)
@pytest.mark.parametrize("penalty", [0, 1.5])
def test_every_measure_is_solved_and_moves_with_a_sure_gain(risk, penalty):
    demand = nv.Additive(nv.Linear(30, 4), nv.Normal(0, 2))
    problem = nv.Newsvendor(demand, cost=0.5, price_max=6, shortage_penalty=penalty, risk=risk)
    assert_best_on_a_grid(problem)
    cheaper = problem.replace(cost=0.3).evaluate(4, 15).objective
    assert cheaper == pytest.approx(problem.evaluate(4, 15).objective + 0.2 * 15)


@each("risk", [risk for risk in RISKS if not isinstance(risk, nv.MeanVariance)])
def test_a_measure_that_is_proved_as_concave_is_so(risk):
    """With two tails, only a concave measure gets a proof. It is then concave in the order."""
    problem = nv.Newsvendor(nv.Normal(20, 4), cost=2, shortage_penalty=5, risk=risk)
    values, one = problem.evaluate(6, np.linspace(8, 32, 49)).objective, problem.evaluate(6, 20)
    is_concave = one.objective <= one.expected_profit + 1e-9 and np.diff(values, 2).max() < 1e-8
    is_proved = problem.solve(price=6).proved
    assert is_proved == (is_concave and not isinstance(risk, nv.ValueAtRisk))


def test_every_noise_and_measure_has_a_word_on_the_command_line():
    words = {*vocabulary.NOISES.values(), *vocabulary.RISKS.values()}
    assert {type(part) for part in NOISES + RISKS} - words == {nv.Spectrum, nv.ZeroInflated}


def test_python_and_the_core_name_the_same_terms():
    names = [name.lower() for name in Term.__members__ if name != "TERM_COUNT"]
    assert names == list(TermName.__args__)
