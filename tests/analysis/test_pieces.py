"""The pieces of the hedged price, against that price on a dense grid."""

import numpy as np
import pytest

import nvfast as nv
from nvfast._parts.tree import take

from hard_problems import FORMS, NOISES, hard_batch

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
RISKS = ["neutral", "averse", "seeking", "cvar"]


def assert_pieces_match_a_grid(problem, pieces, count=300):
    noise, (low, high) = problem.demand.noise, problem.price_bounds()
    z = np.linspace(noise.ppf(1e-9), noise.ppf(1 - 1e-9), count)
    edges = np.array([edge for piece in pieces for edge in piece[:2]])
    z = z[abs(z[:, None] - edges).min(1) > 1e-6 * np.ptp(z)]
    price = problem.hedged_price(z)
    kinds = np.select(
        [price == low, price == high, price > 0], ["price_min", "price_max", "interior"], ""
    )
    told = np.select([(z > a) & (z < b) for a, b, _ in pieces], [kind for *_, kind in pieces], "")
    np.testing.assert_array_equal(told, kinds)


@pytest.mark.parametrize("seed", range(32))
def test_a_batch_agrees_with_a_grid_and_with_its_items(seed):
    form, risk = FORMS[seed % 8], RISKS[seed // 8]
    batch = hard_batch(
        seed, 5, form, NOISES[seed * 3 % 7], risk, "penalty" if seed % 3 == 0 else "plain"
    )
    lists = batch.hedged_pieces()
    assert len(lists) == 5
    for item, pieces in enumerate(lists):
        assert pieces == batch.hedged_pieces(item) == take(batch, item).hedged_pieces()
        assert_pieces_match_a_grid(take(batch, item), pieces)


@pytest.mark.parametrize("aversion", [0, 1e-3, -1e-5])
@pytest.mark.parametrize("curve", [nv.Isoelastic(1e5, 2.5), nv.SemiLog(300, 0.2)], ids=repr)
def test_stock_factors_with_no_best_price_are_left_out(curve, aversion):
    demand = nv.Multiplicative(curve, nv.Normal(1, 0.3))
    problem = nv.Newsvendor(demand, cost=10, risk=nv.MeanVariance(aversion))
    assert_pieces_match_a_grid(problem, problem.hedged_pieces())


def test_a_piece_far_narrower_than_the_first_grid():
    demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    problem = nv.Newsvendor(demand, cost=10, risk=nv.MeanVariance(0.02))
    z = np.linspace(-5, -4.8, 2001)
    peak = problem.stationary_price(z).max()
    _, (low, high, kind), _ = problem.replace(price_max=peak - 1e-5).hedged_pieces()
    assert kind == "price_max" and 0 < high - low < 0.05
    assert problem.stationary_price([low, high]) == pytest.approx(peak - 1e-5, rel=1e-12)


def test_more_pieces_than_one_call_returns():
    demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    problem = nv.Newsvendor(
        demand, cost=10, risk=nv.MeanVariance(0.02), price_min=[17.6, 10], price_max=18
    )
    many, few = problem.hedged_pieces()
    kinds = ["price_min", "interior", "price_max", "interior", "price_min"]
    assert [piece.kind for piece in many] == kinds and len(few) == 3
    assert_pieces_match_a_grid(take(problem, 0), many)


def test_the_sequence_of_a_batch():
    demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    problem = nv.Newsvendor(demand, cost=[[10], [np.nan]], risk=nv.MeanVariance([0, 0.05, -0.01]))
    with pytest.warns(nv.SolveWarning, match="3 INVALID"):
        lists = problem.hedged_pieces()
    assert [len(pieces) for pieces in lists] == [1, 2, 2, 0, 0, 0]
    assert lists[0, -1] == lists[2] == lists[-4] == problem.hedged_pieces((0, 2))
    assert lists[:2] == [lists[0], lists[1]] and lists == list(lists)
    assert repr(lists).startswith("[[Piece(low=-10.0, high=10.0, kind='interior')], [Piece(")
