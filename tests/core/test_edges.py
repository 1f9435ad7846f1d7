"""Answers at the edges, against stored values and an independent evaluator."""

import numpy as np
import pytest
from reference.draws import draw_case
from reference.evaluator import Evaluator
from reference.judge import judge
from scipy import stats

import nvfast as nv
from nvfast._core.codes import Limit
from nvfast._model.statement import decisions
from nvfast._runtime.engine import run

from support import load_cases, problem_of

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
EDGES = load_cases("edges")
SINGLE = [case for case in EDGES if "budget" not in case["solve"]]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])


def work_of(problem, **given):
    """The status, and the work that the core counted."""
    result = run(*problem._solving_call(decisions(**given), "auto"), 5)
    return result.status, result.values[4]


@each([case for case in EDGES if "expected" in case])
def test_a_stored_edge_gets_its_right_value(case):
    problem, right = problem_of(case), case["expected"]["objective"]
    solve = problem.solve_with_budget if "budget" in case["solve"] else problem.solve
    best = solve(**case["solve"])
    assert np.all(best.success)
    assert np.sum(best.objective) == pytest.approx(right, rel=2e-6)
    assert np.min(best.service_level) >= case["problem"].get("min_service_level", 0) - 1e-9


@each(SINGLE)
def test_an_edge_takes_a_small_part_of_the_limit_of_work(case):
    status, work = work_of(problem_of(case), **case["solve"])
    assert status <= nv.Status.AT_BOUND and 0 < work < Limit.MAX_WORK / 250


def test_a_scan_of_values_that_span_powers_of_ten_ends_soon():
    noise = nv.ZeroInflated(nv.Normal(1, 0.08), 0.5)
    demand = nv.Multiplicative(nv.Isoelastic(3.5e6, 3), noise)
    terms = {"shortage_penalty": 10, "price_max": 1e15, "risk": nv.ValueAtRisk(0.05)}
    status, work = work_of(nv.Newsvendor(demand, cost=29, **terms))
    assert status == nv.Status.AT_BOUND and work < Limit.MAX_WORK / 25


def test_a_scan_of_ill_conditioned_values_ends_soon():
    # Alpha equals the first weight, so the quantile lies far out in that component's tail.
    parts = [nv.Normal(0.3, 0.05), nv.Empirical([1.0]), nv.Exponential(0.02, loc=1.98)]
    demand = nv.Multiplicative(nv.Linear(19, 0.1), nv.Mixture(parts, [0.4, 0.4, 0.2]))
    problem = nv.Newsvendor(demand, cost=28, shortage_penalty=82, risk=nv.ValueAtRisk(0.4))
    status, work = work_of(problem)
    assert status == nv.Status.OPTIMAL and work < Limit.MAX_WORK / 25


@pytest.mark.slow
def test_an_item_that_reaches_the_limit_of_work_fails_alone_and_says_so():
    problem = nv.Newsvendor(
        nv.Multiplicative(nv.Isoelastic(1.6e7, 2.9), nv.Uniform(0.3, 1.7)),
        cost=17,
        shortage_penalty=[0, 11],
        risk=nv.PowerSpectrum(2),
        prices=np.linspace(20, 60, 100_000),  # of which no bound rules out many
        max_profit_std=300,
    )
    best = problem.solve()
    assert best.success[0] and best.status[1] == nv.Status.NOT_CONVERGED
    assert "limit of work" in best.explain(1)


@each(load_cases("computed")[::7])
def test_the_reference_agrees_with_values_that_were_computed_elsewhere(case):
    expected = case["expected"]
    with np.errstate(all="ignore"):
        figures = Evaluator(case["problem"]).figures(expected["price"], expected["quantity"])
    assert figures["objective"] == pytest.approx(expected["objective"], rel=1e-6)


def test_the_judge_sees_a_wrong_answer(monkeypatch):
    case = {"problem": {"demand": {"Uniform": {"low": 0, "high": 100}}, "cost": 4}}
    case["solve"] = {"price": 10}
    assert judge(case)[1] == ""
    monkeypatch.setattr(nv.Newsvendor, "solve", lambda self, price: self.evaluate(price, 59))
    assert "earns" in judge(case)[1]
    monkeypatch.setattr(nv.Solution, "expected_sales", np.nan)
    monkeypatch.setattr(nv.Newsvendor, "solve", lambda self, price: self.evaluate(price, 60))
    assert "expected_sales is nan" in judge(case)[1]


@each(load_cases("regressions"))
def test_an_item_that_was_once_wrong(case):
    assert judge(case)[1] == ""


@pytest.mark.parametrize("seed", range(8))
def test_random_items_as_people_type_them(seed):
    cases = [draw_case((1000 + seed, item)) for item in range(30)]
    assert [(case, complaint) for case in cases if (complaint := judge(case)[1])] == []


@pytest.mark.parametrize("count", [4, 5, 10, 20, 50, 100, 1000, 100_000])
def test_a_level_that_equals_a_cumulative_weight_is_reached_there(count):
    values = np.arange(1.0, count + 1)
    right = values[: -1 : 1 + count // 100]
    noises = [nv.Empirical(values, np.full(count, 1 / count)), stats.randint(1, count + 1)]
    for noise in map(nv.as_noise, noises):
        served = nv.Newsvendor(noise, cost=9.99999, min_service_level=right / count).solve(price=10)
        wary = nv.Newsvendor(noise, cost=4, risk=nv.ValueAtRisk(right / count)).solve(price=10)
        for found in (noise.ppf(right / count), served.quantity, wary.quantity, wary.objective / 6):
            np.testing.assert_allclose(found, right, rtol=1e-12)


@pytest.mark.parametrize("start", [0, 1000, 1e6])
def test_a_tie_stops_before_a_gap(start):
    share = np.arange(1, 20) / 20
    parts = [nv.Uniform(start + 10, start + 20), nv.Uniform(start + 50, start + 60)]
    noise = nv.Mixture(parts, np.column_stack([share, 1 - share]))
    served = nv.Newsvendor(noise, cost=9.99, min_service_level=share).solve(price=10)
    np.testing.assert_allclose(served.quantity, start + 20, rtol=1e-10)
    histogram = stats.rv_histogram(([1, 0, 3], start + np.array([10.0, 20, 50, 60])), density=False)
    assert nv.as_noise(histogram).ppf(0.25) == pytest.approx(start + 20, rel=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_level_just_off_a_tie_lies_on_its_own_side_of_the_gap(side):
    miss = side * np.geomspace(1e-11, 1e-3, 50)
    noise = nv.Mixture([nv.Uniform(10, 20), nv.Uniform(50, 60)], [0.25, 0.75])
    served = nv.Newsvendor(noise, cost=9.99, min_service_level=0.25 + miss).solve(price=10)
    right = 50 + 10 * miss / 0.75 if side > 0 else 20 + 10 * miss / 0.25
    np.testing.assert_allclose(served.quantity, right, rtol=1e-12)


def test_single_precision_levels_and_weights_tie_as_written():
    noise = nv.Empirical([1, 2, 3], np.float32([0.1, 0.7, 0.2]))
    level = np.float32([0.1, 0.8])
    served = nv.Newsvendor(noise, cost=9.99, min_service_level=level).solve(price=10)
    wary = nv.Newsvendor(noise, cost=4, risk=nv.ValueAtRisk(level)).solve(price=10)
    assert served.quantity.tolist() == wary.quantity.tolist() == [1, 2]


@pytest.mark.parametrize(
    "law", [stats.pareto(4), stats.t(5), stats.logistic()], ids=lambda law: law.dist.name
)
def test_a_tabulated_tail_keeps_its_digits(law):
    tail, noise = np.geomspace(1e-6, 0.5, 500), nv.as_noise(law)
    np.testing.assert_allclose(noise.sf(law.isf(tail)), tail, rtol=1e-8)
    np.testing.assert_allclose(noise.cdf(law.ppf(tail)), tail, rtol=1e-8)


def test_the_variance_of_a_heavy_tabulated_tail():
    risk = nv.MeanVariance(0.002)
    problem = nv.Newsvendor(stats.fisk(2.5, 0, 100), cost=4, shortage_penalty=3, risk=risk)
    assert problem.solve(price=10).objective == pytest.approx(-146.5953, rel=2e-5)  # by mpmath
