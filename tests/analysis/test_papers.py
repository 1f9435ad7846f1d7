"""The papers' results: what a condition concludes must be so, by a calculation of its own."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import nvfast as nv

ADDITIVE = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
SEMILOG = nv.Multiplicative(nv.SemiLog(200, 0.1), nv.Gamma(1, 0.3))
LOGISTIC = nv.Multiplicative(nv.Logistic(100, 0.3, 18), nv.Gamma(1, 0.3))
LOG = nv.LogResponse(20, 1, nv.Uniform(32, 60))
LOGIT = nv.LogitShare(100, 0.2, nv.Uniform(2, 4))


def problem_with(demand, **terms):
    return nv.Newsvendor(demand, **{"cost": 10, "price_max": 30} | terms)


def result(problem, source):
    (found,) = (c for c in problem.diagnose().conditions if c.source.endswith(source))
    return found


@pytest.mark.parametrize(
    ("demand", "function", "noise"),
    [
        (ADDITIVE, lambda p, e: 35 - p + e, stats.uniform(-10, 20)),
        (SEMILOG, lambda p, e: 200 * np.exp(-0.1 * p) * e, stats.gamma(1 / 0.09, scale=0.09)),
        (LOG, lambda p, e: 20 * np.log(e - p), stats.uniform(32, 28)),
        (LOGIT, lambda p, e: 100 * special.expit(e - 0.2 * p), stats.uniform(2, 2)),
    ],
)
def test_the_base_price_and_the_hazard_of_demand(demand, function, noise):
    terms = {"salvage": 3, "shortage_penalty": 2, "risk": nv.CVaR(0.5)}  # none of which counts
    problem, z = problem_with(demand, **terms), noise.ppf(0.4)

    def loss(p):
        below = integrate.quad(lambda u: function(p, noise.ppf(u)), 0, 0.4)[0]
        return (10 - p) * (below + 0.6 * function(p, z))

    best = optimize.minimize_scalar(loss, bounds=(10, 30), options={"xatol": 1e-9})
    assert problem.base_price(z) == pytest.approx(best.x, rel=1e-5)
    slope = (function(20, z + 1e-6) - function(20, z - 1e-6)) / 2e-6
    hazard = problem.demand_hazard(20, function(20, z))
    assert hazard == pytest.approx(noise.pdf(z) / slope / 0.6, rel=1e-6)


def test_the_base_price_of_isoelastic_demand_is_the_riskless_one():
    demand = nv.Multiplicative(nv.Isoelastic(1e4, [[2], [3]]), nv.LogNormal(1, 0.3))
    prices = nv.Newsvendor(demand, cost=10).base_price([0.5, 1, np.nan])
    np.testing.assert_allclose(prices, [[20, 20, np.nan], [15, 15, np.nan]], 1e-8)


def test_the_hazard_of_discrete_demand():
    problem = nv.Newsvendor(nv.Additive(nv.Linear(3, 0.1), nv.Poisson(4)), cost=1, on_hand=1)
    expected = stats.poisson(4).pmf(5) / stats.poisson(4).sf(4)
    assert problem.demand_hazard(7, [6.3, 6.5]) == pytest.approx([expected, 0])


@pytest.mark.parametrize(
    ("demand", "below", "above"),
    [(ADDITIVE, True, True), (SEMILOG, False, True), (LOG, True, False)],
)
def test_the_best_price_against_the_base_price(demand, below, above):
    """Kocabıyıkoğlu and Popescu, Proposition 10, with the examples of their section 6.2."""
    problem = problem_with(demand, price_max=31)
    assert [result(problem, f"Proposition 10{part}").holds for part in "ab"] == [below, above]
    z = demand.noise.ppf(np.linspace(0.05, 0.95, 10))
    excess = problem.hedged_price(z) - problem.base_price(z)
    assert ((excess <= 1e-6).all(), (excess >= -1e-6).all()) == (below, above)
    assert (problem.solve().price <= problem.riskless_price()) == below


@pytest.mark.parametrize("demand", [SEMILOG, LOGISTIC])
def test_table_five_holds_the_semilog_and_the_logistic(demand):
    problem = problem_with(demand)
    found = result(problem, "Table 5")
    assert (found.holds, found.basis) == (True, "proved") and "generalised" in found.statement
    assert (np.diff(problem.lsr_elasticity(20, np.linspace(5, 80, 50))) > 0).all()


def test_arikans_failure_rate_ordering():
    ordered = problem_with(nv.Additive(nv.Linear(35, 1), nv.Normal(0, 4)))
    assert result(ordered, "Arikan, Theorem 5").holds and result(ordered, "Theorem 9").holds
    assert (np.diff(ordered.solve(quantity=np.arange(8, 25)).price) < 0).all()
    nearby = ordered.solve(price=ordered.solve().price + np.array([-0.01, 0.01])).quantity
    assert nearby[1] < nearby[0]
    widening = problem_with(nv.Moments("gamma", nv.Linear(35, 0.5), nv.Isoelastic(0.002, -3)))
    found = result(widening, "Arikan, Theorem 5")
    hazards = widening.demand_hazard(
        found.where["price"] * np.array([0.99, 1]), found.where["quantity"]
    )
    assert found.holds is False and hazards[1] < hazards[0]


@pytest.mark.parametrize(("top", "rises"), [(14.1, True), (14.2, False)])
def test_arikans_theorem_2(top, rises):
    """The best order is 45 - p - 200 / p, which turns at the root of 200."""
    assert result(problem_with(ADDITIVE, price_max=top), "Arikan, Theorem 2").holds == rises


@pytest.mark.parametrize("demand", [ADDITIVE, SEMILOG])
@pytest.mark.parametrize(
    "risk", [nv.CVaR(0.5), nv.PowerSpectrum(0.5), nv.ExponentialSpectrum(2)], ids=repr
)
def test_fichtingers_monotone_policies(demand, risk):
    problem = problem_with(demand, risk=risk)
    assert result(problem, "Fichtinger, Proposition 10").holds
    dearer = problem.replace(cost=np.linspace(8, 12, 9)).solve()
    assert (np.diff([dearer.price, -dearer.quantity, -dearer.service_level]) > 0).all()
    assert result(problem, "Proposition 13").holds
    assert (np.diff(problem.solve(quantity=np.linspace(9, 18, 9)).price) <= 0).all()
    assert result(problem, "Proposition 11").holds is (True if demand is ADDITIVE else None)
    if demand is ADDITIVE:
        kept = problem.replace(salvage=np.linspace(0, 8, 9)).solve()
        assert (np.diff([kept.price, kept.stock_factor, kept.service_level]) > 0).all()


@pytest.mark.parametrize(
    ("demand", "way"),
    [
        (ADDITIVE, "rises"),
        (nv.Multiplicative(SEMILOG.curve, nv.Weibull(3, 1)), "rises"),
        (nv.Multiplicative(SEMILOG.curve, nv.Triangular(0.5, 1, 1.5)), "rises"),
    ],
)
def test_fichtingers_price_against_the_preference(demand, way):
    found = result(problem_with(demand, risk=nv.CVaR(0.5)), "Proposition 12")
    assert found.holds and f"price {way}" in found.conclusion
    assert (np.diff(problem_with(demand, risk=nv.CVaR([0.4, 0.5, 0.6])).solve().price) > 0).all()


def test_the_price_can_fall_as_aversion_fades():

    risk, bolder = nv.PowerSpectrum(0.5), nv.PowerSpectrum([0.4, 0.5, 0.6])
    for noise, way, sign in ((nv.Uniform(0, 2), "falls", -1), (nv.Exponential(1, 0.5), "rises", 1)):
        demand = nv.Multiplicative(SEMILOG.curve, noise)
        found = result(problem_with(demand, risk=risk), "Proposition 12")
        assert found.holds and f"price {way}" in found.conclusion
        assert (sign * np.diff(problem_with(demand, risk=bolder).solve().price) > 0).all()


def test_a_bimodal_noise_shows_none_of_them():
    noise = nv.Mixture([nv.Normal(-6, 1), nv.Normal(6, 1)], [0.3, 0.7])
    problem = problem_with(nv.Additive(nv.Linear(35, 1), noise), risk=nv.CVaR(0.8))
    sources = ("Fichtinger, Proposition 10", "Proposition 11", "Proposition 13")
    assert [result(problem, source).holds for source in sources] == [False] * 3


def isoelastic(b, aversion):
    demand = nv.Multiplicative(nv.Isoelastic(1e6, b), nv.Uniform(0.001, 1.999))
    return nv.Newsvendor(demand, cost=100, risk=nv.MeanVariance(aversion))


@pytest.mark.parametrize(
    ("b", "aversion", "theorem", "holds"),
    [
        (3, 0.05, "4.1", True),
        (1.5, -1e-3, "4.2", True),
        (2, -4e-4, "4.2", True),
        (2, -7e-4, "4.2", False),
        (3, -0.01, "4.2", False),
    ],
)
def test_rubio_herreros_shape_in_price(b, aversion, theorem, holds):
    assert result(isoelastic(b, aversion), f"Theorem {theorem}").holds == holds
    p, z = np.geomspace(1e-3, 1e5, 2000)[:, None], np.linspace(0.2, 1.99, 30)
    capped = np.minimum(np.linspace(0.001, 1.999, 4001), z[:, None])
    revenue = 1e6 * p ** (1 - b)
    value = revenue * (capped.mean(1) - 100 * z / p) - aversion * revenue**2 * capped.var(1)
    rises = np.diff(value, axis=0) > 0
    assert (rises[0].all() and ((rises[1:] != rises[:-1]).sum(0) == 1).all()) == holds


@pytest.mark.parametrize("aversion", [1e-4, -1e-4])
def test_rubio_herreros_lemma_narrows_the_stock_factor(aversion):
    problem = isoelastic(2, aversion)
    assert result(problem, "Lemma 4.5").holds

    def price(z):  # equation 4.7 is linear in the price at b = 2
        capped = np.minimum(np.linspace(0.001, 1.999, 40001), z)
        return (2e6 * aversion * capped.var() + 200 * z) / capped.mean()

    root = optimize.brentq(lambda z: (1.999 - z) / 1.998 * price(z) - 100, 0.1, 1.9)
    assert (problem.solve().stock_factor - root) * aversion < 0
    assert result(isoelastic(2, 0.01), "Lemma 4.5").holds is False
