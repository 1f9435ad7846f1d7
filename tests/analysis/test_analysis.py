"""The diagnosis, the frontier, sensitivities and plots."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import nvfast as nv

from support import CASES, problem_of

LINEAR = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10)), cost=10)


def condition(problem, text):
    return next(c for c in problem.diagnose().conditions if text in f"{c.source}: {c.statement}")


@pytest.mark.parametrize(("b", "limit"), [(1.5, -6.952e-5), (2, -4.085e-4), (3, -0.02639)])
def test_lambda_lim(b, limit):
    demand = nv.Multiplicative(nv.Isoelastic(1e6, b), nv.Uniform(0.001, 1.999))
    assert nv.Newsvendor(demand, cost=100).diagnose().thresholds["lambda_lim"] == pytest.approx(
        limit, rel=2e-4
    )


def test_the_additive_thresholds_are_where_the_behaviour_changes():
    limits = LINEAR.diagnose().thresholds

    def around(name):
        return LINEAR.replace(risk=nv.MeanVariance(limits[name] + np.array([-1e-6, 1e-6])))

    assert (around("lambda_t").solve().price == 25).tolist() == [True, False]
    assert (around("lambda_price_max").stationary_price(10) > 25).tolist() == [True, False]
    assert (around("lambda_cost").stationary_price(10) > 10).tolist() == [True, False]
    assert np.isnan(around("lambda_convex").stationary_price(10)).tolist() == [True, False]


def test_the_bimodal_example():
    problem = problem_of(CASES["rh-ex4.2-bimodal"])
    report = problem.diagnose()
    price, z, _, kinds, _ = zip(*report.stationary_points, strict=True)
    assert kinds == ("maximum", "saddle", "maximum")
    assert z == pytest.approx([0.4831, 0.8, 1.392], abs=1e-4)
    lsr = problem.lsr_elasticity(price, problem.demand.curve(price) * z)
    assert [round(v, n) for v, n in zip(lsr, (2, 4, 2), strict=True)] == [3.40, 0.0048, 5.70]
    assert report.increasing_failure_rate.holds is False
    assert not any(
        c.holds for c in report.conditions if "unique" in c.conclusion or "unimodal" in c.conclusion
    )
    assert not condition(problem, ">= 1 at the best orders").holds
    assert "saddle at price 100" in str(report)


@pytest.mark.parametrize(
    ("name", "bracket"), [("pando-ex1", (32.79, 50.99)), ("pando-ex3", (25.19, 40.45))]
)
def test_pandos_bracket(name, bracket):
    assert problem_of(CASES[name]).diagnose().price_bracket == pytest.approx(bracket, abs=0.005)


def test_conditions_carry_their_margin_place_and_basis():
    half = condition(LINEAR, "Theorem 2.1")
    assert (half.holds, half.basis) == (True, "grid")
    assert half.margin == pytest.approx(17.5 / 20 - 0.5, abs=1e-4)
    assert half.where["stock_factor"] == pytest.approx(-10, abs=1e-3)
    assert condition(LINEAR, "Table 5").basis == "proved"
    assert not condition(LINEAR, "Theorem 3.4").applies
    assert condition(LINEAR.replace(risk=nv.MeanVariance(-0.01)), "Theorem 3.4").holds
    assert not any(c.applies for c in LINEAR.replace(shortage_penalty=1).diagnose().conditions)
    assert condition(LINEAR.replace(risk=nv.CVaR(0.3)), "Proposition 9").holds
    assert condition(problem_of(CASES["trap-1-14"]), "Proposition 9").holds is False


@pytest.mark.parametrize(
    "name", [n for n, c in CASES.items() if n.startswith("trap") and not c["solve"]][:8]
)
def test_the_best_stationary_point_is_the_optimum(name):
    report = problem_of(CASES[name]).diagnose()
    maxima = [p.objective for p in report.stationary_points if p.kind == "maximum"]
    assert max(maxima) == pytest.approx(CASES[name]["expected"]["objective"], rel=1e-7)
    assert len(maxima) >= 2


def test_diagnosis_of_batches_and_of_problems_without_an_optimum():
    batch = LINEAR.replace(cost=[10, 30])
    assert batch.diagnose(1).solution.status == nv.Status.INFEASIBLE
    with pytest.raises(ValueError, match="index"):
        batch.diagnose()
    bare = nv.Newsvendor(nv.LogNormal(5, 2), cost=1).diagnose()
    assert (bare.increasing_failure_rate.holds, bare.increasing_generalised_failure_rate.holds) == (
        False,
        True,
    )


def test_sensitivity_matches_pandos_table():
    table = problem_of(CASES["pando-ex1"]).sensitivity([-40, 40], ["cost", "demand.noise.std"])
    figures = np.array([table.price, table.quantity, table.profit])
    assert figures[:, 0, 0] == pytest.approx([-37.8499, 334.8704, 161.0632], abs=1e-4)
    assert figures[:, 1, 1] == pytest.approx([3.9854, -16.6837, -9.6403], abs=1e-4)
    assert table.to_dict()["parameter"].tolist() == ["cost"] * 2 + ["demand.noise.std"] * 2
    assert LINEAR.replace(cost=[9, 10, 11]).sensitivity().price.shape == (5, 6, 3)


def test_the_default_frontier_under_a_binding_limit():
    curve = LINEAR.replace(quantity_max=2).frontier()
    assert curve.solution.success.all()
    assert curve.expected_profit[0] == LINEAR.replace(quantity_max=2).solve().objective


def test_the_frontier_trades_profit_for_safety():
    batch = LINEAR.replace(cost=[9, 10, 11])
    for curve in (
        batch.frontier(),
        batch.frontier([0, 0.01, 0.1]),
        batch.frontier(nv.CVaR([1, 0.5])),
    ):
        np.testing.assert_allclose(curve.expected_profit[0], batch.solve().objective)
        assert (np.diff(curve.expected_profit, axis=0) < 0).all() and (
            np.diff(curve.profit_std, axis=0) < 0
        ).all()
    assert curve.to_dict()["alpha"].tolist() == [1] * 3 + [0.5] * 3


@pytest.mark.parametrize("name", [name for name in nv.__all__ if name.startswith("plot_")])
def test_each_plot_draws_on_the_given_axes(name):
    ax = Figure().subplots()
    assert getattr(nv, name)(LINEAR.replace(risk=nv.MeanVariance(0.05)), ax=ax) is ax
    assert (
        ax.get_xlabel()
        and all(np.isfinite(line.get_ydata()).any() for line in ax.lines)
        and ax.lines
    )
