"""One item's bad input changes no bit of any other item."""

import numpy as np
import pytest
from released.record import problems

import nvfast as nv
from nvfast._parts.tree import build, flatten
from nvfast.solution import FIGURES

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
SIZE, SPOILT = 134, [5, 70]  # in the first block and the second, of three
BAD = [np.nan, np.inf, -1.0, 0.0, 1e300]
PROBLEMS = [problem for problem in problems() if not problem.shape] + [
    nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3)), cost=10, **terms)
    for terms in (
        {},
        {"on_hand": 4, "min_order": 5, "order_cost": 6},
        {"risk": nv.CVaR(0.3), "shortage_penalty": 2},
        {"risk": nv.MeanVariance(0.01), "backorder_fraction": 0.5},
    )
]


def others(solution):
    columns = [*(getattr(solution, name) for name in FIGURES), solution.status, solution._detail]
    return np.delete(np.array(columns, float), SPOILT, 1).view(np.uint64)


@pytest.mark.parametrize("problem", PROBLEMS, ids=range(len(PROBLEMS)))
def test_a_spoilt_input_leaves_the_other_items_alone(problem):
    recipe, leaves = flatten(problem.replace(cost=problem.cost * np.linspace(0.9, 1.1, SIZE)))
    inputs = {path: leaf.value for path, leaf in leaves.items()}
    # A callable has one table over the range of all items, which a valid number may widen.
    tabulated = getattr(problem.demand, "_tabulated", False)
    for path, (value, is_table) in leaves.items():
        whole = np.broadcast_to(value, (SIZE, *np.shape(value)[-1:] * is_table))
        right = others(build(recipe, {**inputs, path: whole}).solve())
        for bad in BAD[:1] if tabulated else BAD:
            spoilt = whole.copy()
            spoilt[SPOILT] = bad
            found = others(build(recipe, {**inputs, path: spoilt}).solve())
            assert (path, bad, np.count_nonzero(found != right)) == (path, bad, 0)


@pytest.mark.parametrize("name", ["price", "quantity"])
@pytest.mark.parametrize("problem", PROBLEMS[-4:], ids=range(4))
def test_so_does_a_spoilt_decision(problem, name):
    whole = np.linspace(15, 20, SIZE)
    right = others(problem.solve(**{name: whole}))
    for bad in BAD:
        spoilt = whole.copy()
        spoilt[SPOILT] = bad
        np.testing.assert_array_equal(others(problem.solve(**{name: spoilt})), right)
