"""What a solution says of how it was found, why it has no proof, and what a decision breaks."""

import pickle

import dask.array as da
import numpy as np
import pytest

import nvfast as nv

from support import ROOT

DEMAND = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
def test_each_item_of_a_batch_has_its_own_route():
    terms = {"cost": [10, 10, 10, np.nan], "shortage_penalty": [0, 0, 3, 0]}
    risk = nv.MeanCVaR(0.5, [0, 0, -0.5, 0])
    best = nv.Newsvendor(DEMAND, risk=risk, quantity_max=[99, 5, 99, 99], **terms).solve()
    assert [nv.Route(route).name for route in best.route] == [
        "DIRECT", "BRANCH_AND_BOUND", "SCAN", "NONE"
    ]  # fmt: skip
    assert best.proved.tolist() == [True, True, False, False]
    assert "Not proved" not in best.explain(1)
    assert "Not proved" in best.explain(2) and "scanned" in best.explain(2)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(best)).route, best.route)


def test_a_lazy_solution_has_routes():
    best = nv.Newsvendor(DEMAND, cost=da.from_array(np.array([9.0, 10]), 1)).solve()
    assert best.route.compute().tolist() == [nv.Route.DIRECT] * 2


def test_an_open_range_of_prices_is_named():
    demand, seeker = nv.LogitShare(100, 0.2, nv.Normal(3, 0.5)), nv.MeanVariance(-1e-4)
    assert "set price_max" in nv.Newsvendor(demand, cost=10, risk=seeker).solve().explain()


def test_a_solution_from_an_earlier_release_has_no_route():
    stored = pickle.loads((ROOT / "tests" / "cases" / "format-1.pickle").read_bytes())
    solutions = [s for s in np.ravel(np.array(stored, object)) if isinstance(s, nv.Solution)]
    assert solutions and all(np.all(s.route == nv.Route.NONE) for s in solutions)


@pytest.mark.parametrize(
    ("limit", "met", "broken"),
    [
        ("price_min", 20, 21),
        ("price_max", 20, 19),
        ("prices", [20, 21], [19, 21]),
        ("pack_size", 5, 4),
        ("quantity_min", 15, 16),
        ("quantity_max", 15, 14),
        ("min_order", 15, 16),
        ("min_service_level", 0.5, 0.51),
        ("min_fill_rate", 12.5 / 15, 0.84),
        ("max_profit_std", 65, 64),
    ],
)
def test_an_evaluation_proves_nothing_and_names_the_limit_that_it_breaks(limit, met, broken):
    within, outside = (
        nv.Newsvendor(DEMAND, cost=10, **{limit: value}).evaluate(20, 15) for value in (met, broken)
    )
    for decision in (within, outside):
        assert (decision.success, decision.proved, decision.route) == (True, False, nv.Route.NONE)
    assert within.explain().endswith("breaks no limit") and within.notes()[0] == ""
    assert outside.explain().endswith(f"breaks {limit}")
    assert outside.notes()[0].endswith(f"breaks {limit}")
