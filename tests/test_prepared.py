"""Prepared solvers give the numbers of `solve`, for every model and any kind of array."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvfast as nv
from nvfast._parts.tree import build, flatten

from hard_problems import FORMS, NOISES, RISKS, TERMS, hard_batch

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")


def classic(a=35, cost=10, std=3, **terms):
    demand = nv.Additive(nv.Linear(a, 1), nv.Normal(0, std))
    return nv.Newsvendor(demand, cost=cost, risk=nv.MeanVariance(0.001), **terms)


SOLVER = classic().prepare("demand.curve.a", "cost")
A, COST = np.random.default_rng(0).uniform((30, 5), (50, 15), (300, 2)).T


def assert_same(answer, solution, rtol=0):
    for name, values in answer._asdict().items():
        np.testing.assert_allclose(values, getattr(solution, name), rtol, err_msg=name)


@pytest.mark.parametrize("seed", range(40))
def test_any_model_with_some_parameters_spoilt(seed):
    rng = np.random.default_rng(seed)
    kinds = [str(rng.choice(kind)) for kind in (FORMS, NOISES, RISKS, TERMS)]
    problem = hard_batch(seed, 6, *kinds)
    recipe, leaves = flatten(problem)
    names = [path for path, leaf in leaves.items() if not leaf.is_table and rng.random() < 0.7]
    values = {path: leaf.value for path, leaf in leaves.items()}
    for name in names:
        odd = rng.choice([np.nan, -1, 0, np.inf, 1e3], 6)
        values[name] = np.where(rng.random(6) < 0.05, odd, values[name])
    with np.errstate(all="ignore"):
        expected = build(recipe, values).solve()
    assert_same(problem.prepare(*names)(*(values[name] for name in names)), expected)


@pytest.mark.parametrize(
    ("problem", "name", "good", "bad"),
    [
        (classic(salvage=4), "cost", 5, 4),
        (classic(price_max=20), "price_min", 20, 21),
        (classic(), "demand.curve.b", 0.5, -0.5),
        (classic(), "price", 20, -1),
        (classic().replace(risk=nv.MeanCVaR(0.2, 0.5)), "risk.weight", -0.25, -0.26),
        (nv.Newsvendor(nv.NegativeBinomial(9, 4), cost=1, prices=[3]), "demand.std", 3, 2.9),
        (nv.Newsvendor(nv.Uniform(0, 9), cost=1, prices=[3]), "demand.low", 9, 9.1),
    ],
)
def test_rules_hold_for_one_item_too(problem, name, good, bad):
    solver = problem.prepare(name)
    assert solver(good).status <= nv.Status.AT_BOUND
    *figures, status = solver(bad)
    assert status is nv.Status.INVALID and np.isnan(figures).all()


def test_numbers_give_floats_and_a_status():
    for a in (40, 40.0, np.float32(40), np.int64(40), np.array(40.0)):
        answer = SOLVER(a, 12.0)
        assert [type(value) for value in answer] == [float, float, float, nv.Status]
        assert_same(answer, classic(40, 12).solve())
    assert_same(classic().prepare()(), classic().solve())


def test_held_decisions_and_terms_that_the_problem_lacks():
    price = np.linspace(12, 30, 300)
    assert_same(classic().prepare("price")(price), classic().solve(price=price))
    assert_same(classic().prepare("quantity")(COST), classic().solve(quantity=COST))
    assert_same(
        classic().prepare("pack_size", "on_hand")(COST, 3),
        classic(pack_size=COST, on_hand=3).solve(),
    )
    counts = nv.Newsvendor(nv.Poisson(7), cost=2).prepare("demand.mean", "price")
    assert_same(counts(A, 5), nv.Newsvendor(nv.Poisson(A), cost=2).solve(price=5))


def test_callables_and_scipy_noise():
    def problem(cost):
        demand = nv.Multiplicative(lambda p: 900 * np.exp(-p / 6), stats.beta(2, 3))
        return nv.Newsvendor(demand, cost=cost, price_max=40)

    assert_same(problem(10).prepare("cost")(COST), problem(COST).solve(), 1e-5)
    assert problem(10).prepare("price_max")(41).status is nv.Status.INVALID
    steep = nv.Newsvendor(
        nv.Multiplicative(lambda p: 1e4 / p**2, nv.Gamma(1, 0.2)), cost=10, price_max=60
    )
    assert_same(steep.prepare("cost")(COST), steep.replace(cost=COST).solve(), 1e-5)


def unaligned(values):
    return np.frombuffer(b"x" + values.tobytes(), offset=1)


@pytest.mark.parametrize(
    "dress",
    [
        np.ascontiguousarray,
        lambda x: x[::-1].copy()[::-1],
        lambda x: x.astype(np.float32),
        lambda x: np.repeat(x.astype(np.float32), 2)[::2],
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float16),
        lambda x: x.astype(int),
        lambda x: x.reshape(20, 15).T,
        lambda x: x[:0],
        unaligned,
        list,
        pd.Series,
    ],
)
def test_any_kind_of_array(dress):
    a, cost = dress(A), dress(COST)
    assert_same(SOLVER(a, cost), classic(a, cost).solve())


def test_broadcasting_with_the_problems_own_arrays():
    std = np.array([1.0, 2, 3])
    solver = classic(std=std, cost=[1, 2, 3]).prepare("cost")
    assert_same(solver(9.0), classic(std=std, cost=9).solve())
    assert_same(solver(COST[:, None]), classic(std=std, cost=COST[:, None]).solve())
    with pytest.raises(ValueError, match="cost has shape"):
        solver(COST)
    assert SOLVER(np.ma.array(A, mask=A > 40), 10).status.tolist() == (4 * (A > 40)).tolist()


def test_out_is_reused_and_nothing_is_allocated():
    a = np.tile(A, 400).astype(np.float32)[::2]
    out = SOLVER(np.full(len(a), np.nan), 10)
    tracemalloc.start()
    again = SOLVER(a, 10, out=out, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert again is out and peak < len(a) / 10
    assert_same(out, classic(a).solve())


def test_an_unfit_out_is_refused_and_left_alone():
    a = A.copy()
    out = SOLVER(a, COST)
    frozen = out.price.copy()
    frozen.flags.writeable = False
    for bad, error, message in (
        (out[:3], TypeError, "four arrays"),
        (out._replace(price=out.price.astype(np.float32)), TypeError, "out.price must be"),
        (out._replace(status=out.status.astype(int)), TypeError, "uint8"),
        (out._replace(quantity=out.quantity[1:]), ValueError, "shape"),
        (out._replace(price=np.empty(600)[::2]), ValueError, "contiguous"),
        (out._replace(price=frozen), ValueError, "writable"),
        (out._replace(objective=a), ValueError, "overlaps"),
        (out._replace(objective=out.price), ValueError, "overlaps"),
    ):
        with pytest.raises(error, match=message):
            SOLVER(a[::-1], COST, out=bad)
    assert_same(out, classic(a, COST).solve())


def test_hedged_price_takes_out():
    out, z = np.empty(300), COST - 10
    assert classic(A).hedged_price(z, out=out) is out
    np.testing.assert_array_equal(out, classic(A).hedged_price(z))
    with pytest.raises(ValueError, match="overlaps"):
        classic(A).hedged_price(z, out=z)


def test_threads_share_a_solver_and_a_pickle_is_one():
    expected, copy = classic(np.tile(A, 300), 9).solve(), pickle.loads(pickle.dumps(SOLVER))
    with ThreadPoolExecutor(4) as pool:
        for answer in pool.map(lambda n: copy(np.tile(A, 300), 9, workers=n), [1, 2, 3] * 3):
            assert_same(answer, expected)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["costs"], "no parameter"), (["cost", "cost"], "twice"), (["prices"], "is a table")],
)
def test_bad_names(names, message):
    with pytest.raises(ValueError, match=message):
        classic(prices=[20, 21]).prepare(*names)


def test_bad_calls():
    with pytest.raises(TypeError, match="a value for each"):
        SOLVER(35)
    with pytest.raises(TypeError, match="cost must be a number"):
        SOLVER(35, "ten")
    with pytest.raises(ValueError, match="workers"):
        SOLVER(35, 10, workers=0)
