"""Problems with known optima: from the papers, and computed by quadrature and grid search."""

from decimal import Decimal

import numpy as np
import pytest

from support import CASES, METHODS, load_cases, problem_of


def answer(case, method):
    problem = problem_of(case)
    if len(case["solve"]) == 2:
        return problem.evaluate(**case["solve"])
    return problem.solve(**case["solve"], method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_expected_figures(name, method):
    solution, expected = answer(CASES[name], method), CASES[name]["expected"]
    assert solution.success
    assert solution.objective == pytest.approx(expected["objective"], rel=1e-7)
    money = max(abs(expected["expected_profit"]), expected["profit_std"])
    scales = {"expected_profit": money, "profit_std": money, "stock_factor": 1}
    for field, value in expected.items():
        tolerance = 1e-4 * max(abs(value), scales.get(field, 0), 1e-6)
        assert getattr(solution, field) == pytest.approx(value, abs=tolerance), field


@pytest.mark.parametrize("case", load_cases("published"), ids=lambda case: case["id"])
def test_printed_figures(case):
    solution = answer(case, "auto")
    for field, value in case["printed"].items():
        if field not in case["printed_differs"]:
            unit = (
                10.0
                ** Decimal(repr(value).removesuffix(".0") if value else "0.00").as_tuple().exponent
            )
            assert getattr(solution, field) == pytest.approx(value, abs=unit), field


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", load_cases("hard"), ids=lambda case: case["id"])
def test_cases_with_a_trap(case, method):
    solution, expected = answer(case, method), case["expected"]["objective"]
    assert solution.objective >= expected - 1e-6 * abs(expected)
    reached = problem_of(case).evaluate(solution.price, solution.quantity).objective
    assert reached == pytest.approx(solution.objective, rel=1e-9)


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("case", load_cases("slow"), ids=lambda case: case["id"])
def test_cases_that_need_much_quadrature(case):
    problem = problem_of(case)
    best = problem.solve(**case["solve"])
    prices = np.clip(best.price * np.geomspace(0.7, 1.4, 7), *problem.price_bounds())[:, None]
    orders = problem.demand_quantile(prices, np.linspace(0.02, 0.98, 9)).clip(0)
    assert np.nanmax(problem.evaluate(prices, orders).objective) <= best.objective * (1 + 1e-9)
