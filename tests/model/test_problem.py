"""The interface: bad input, batches, statuses, immutability, pickles."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import nvfast as nv
from nvfast import Status

from support import METHODS, ROOT

NOISE = nv.Normal(0, 3)
DEMAND = nv.Additive(nv.Linear(35, 1), NOISE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nv.Normal(0, -1), "std must be finite and not negative, got std=-1.0"),
        (lambda: nv.Normal(np.nan, 1), "mean must be finite, got mean=nan"),
        (lambda: nv.Normal([1, 2], -1), "std must be"),
        (lambda: nv.Linear(np.inf, 1), "a must be finite"),
        (lambda: nv.Uniform(2, 1), "low must not exceed high, got low=2.0, high=1.0"),
        (lambda: nv.Triangular(0, 3, 2), "mode must not exceed high"),
        (lambda: nv.NegativeBinomial(9, 2), "at least the mean"),
        (lambda: nv.Empirical([]), "at least 1|1 to"),
        (lambda: nv.Empirical([1, np.nan]), "samples must be finite"),
        (lambda: nv.Mixture([NOISE, NOISE], [0.5, 0.6]), "sum to 1"),
        (lambda: nv.Mixture([NOISE] * 33, [1 / 33] * 33), "1 to 32 components"),
        (lambda: nv.Interpolated([2, 1], [1, 1]), "increasing"),
        (lambda: nv.Additive(nv.Linear(35, -1), NOISE), "must not rise with price"),
        (lambda: nv.Moments("beta", 1, 1), "family must be"),
        (lambda: nv.CVaR(0), "alpha must be above 0"),
        (lambda: nv.MeanCVaR(0.2, -0.3), "spectrum is negative"),
        (lambda: nv.StepSpectrum([0.5], [1.2, -0.2]), "must not be negative"),
        (lambda: nv.StepSpectrum([0.5], [0.7, 0.2]), "sum to 1"),
        (lambda: nv.StepSpectrum([0.3, 0.6], [0.2, 0.6, 0.2]), "monotone"),
        (lambda: nv.Newsvendor(DEMAND, cost=10, salvage=10), "salvage must be below cost"),
        (lambda: nv.Newsvendor(DEMAND, cost=10, price_min=20, price_max=15), "price_min must not"),
        (lambda: nv.Newsvendor(DEMAND, cost=10, backorder_fraction=2), "between 0 and 1"),
        (
            lambda: nv.Newsvendor(DEMAND, cost=[1, 2], salvage=[0, 0, 0]),
            r"salvage has shape \(3,\)",
        ),
        (lambda: nv.Newsvendor(DEMAND, cost=[1, 2]).solve(price=[3, 4, 5]), "price has shape"),
        (lambda: nv.Newsvendor(DEMAND, cost=10).solve(price=-1), "price must be"),
        (lambda: nv.Newsvendor(DEMAND, cost=10).solve(method="best"), "method must be"),
        (lambda: nv.Newsvendor(DEMAND, cost=10).solve(workers=0), "workers must be"),
        (lambda: nv.Newsvendor(NOISE, cost=10).solve(), "needs price_max"),
    ],
)
def test_bad_values_raise(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: nv.Normal("3", 1),
        lambda: nv.Normal(1j, 1),
        lambda: nv.Normal([[1], [2, 3]], 1),
        lambda: nv.Additive(nv.Linear(1, 1), 3),
        lambda: nv.Additive(NOISE, NOISE),
        lambda: nv.Newsvendor("demand", cost=1),
        lambda: nv.Newsvendor(DEMAND, cost=None),
        lambda: nv.Newsvendor(DEMAND, cost=1, risk=0.1),
    ],
)
def test_bad_types_raise(make):
    with pytest.raises(TypeError, match="must be"):
        make()


def test_every_status_in_one_batch():
    problem = nv.Newsvendor(
        nv.Multiplicative(
            nv.Isoelastic([1e3] * 5 + [1e300], [2, 2, 0.9, 2, 2, 2]),
            nv.LogNormal(1, [0.3] * 4 + [-1, 0.3]),
        ),
        cost=2,
        price_max=[np.inf, 3, np.inf, 1, 9, 9],
        risk=nv.MeanVariance([0, 0, 0, 0, 0, -1]),
    )
    with pytest.warns(
        nv.SolveWarning, match="4 of 6 items failed.*1 UNBOUNDED, first at index 2"
    ) as caught:
        best = problem.solve()
    assert len(caught) == 1 and caught[0].filename == __file__
    assert best.status.tolist() == list(Status)
    for name, column in best.to_dict().items():
        if name not in ("status", "success"):
            np.testing.assert_array_equal(np.isfinite(column), best.success, name)
    assert (
        best.explain(4) == "INVALID: LogNormal: std must be finite and not negative, got std=-1.0"
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -1.0])
@pytest.mark.parametrize("noise", [nv.Normal, nv.LogNormal, nv.Gamma])
@pytest.mark.parametrize(
    "fixed", [{}, {"price": 20.0}, {"prices": [18.0, 22], "pack_size": 2.0}], ids=str
)
def test_a_bad_element_of_any_parameter_costs_only_its_item(bad, noise, fixed):
    good = {
        "a": 35, "b": 1, "mean": 5, "std": 2, "cost": 10, "salvage": 0, "shortage_penalty": 0,
        "backorder_fraction": 0, "backorder_premium": 0, "price_min": 10, "price_max": 30,
        "quantity_min": 0, "quantity_max": 99, **fixed,
    }  # fmt: skip
    allowed = {"price_max": [np.inf], "quantity_max": [np.inf], "a": [-1], "salvage": [-1]}
    allowed["mean"] = [-1] if noise is nv.Normal else []
    for name in good.keys() - {"prices"}:
        if bad in allowed.get(name, []):
            continue
        v = good | {name: [good[name], bad, good[name]]}
        demand = nv.Additive(nv.Linear(v.pop("a"), v.pop("b")), noise(v.pop("mean"), v.pop("std")))
        price = v.pop("price", None)
        with pytest.warns(nv.SolveWarning, match="1 INVALID, first at index 1"):
            best = nv.Newsvendor(demand, **v).solve(price=price)
        assert best.success.tolist() == [True, False, True], name
        assert f"{name}={bad}" in best.explain(1)


def test_arrays_of_any_layout_and_kind():
    expected = nv.Newsvendor(DEMAND, cost=[8.0, 10.0, 12.0]).solve().price
    frozen = np.array([8.0, 10, 12])
    frozen.flags.writeable = False
    for cost in (
        frozen, np.arange(8, 13, 2), np.arange(13.0, 7, -1)[::-2], np.float32([8, 10, 12]),
        np.array([8, 10, 12], ">f8"), pd.Series([8, 10, 12], dtype="Int64"), pl.Series([8, 10, 12]),
    ):  # fmt: skip
        np.testing.assert_array_equal(nv.Newsvendor(DEMAND, cost=cost).solve().price, expected)
    with pytest.warns(nv.SolveWarning):
        masked = nv.Newsvendor(DEMAND, cost=np.ma.array([8, 9], mask=[0, 1])).solve()
    assert masked.success.tolist() == [True, False]


def test_broadcasting_scalars_and_empty_batches():
    grid = nv.Newsvendor(DEMAND, cost=[[8], [10]], salvage=[0, 1, 2]).solve()
    one = nv.Newsvendor(DEMAND, cost=10, salvage=np.float64(2)).solve()
    assert grid.price.shape == grid.fill_rate.shape == (2, 3)
    assert grid.price[1, 2] == one.price and grid.explain((1, -1)) == one.explain()
    assert grid.explain(np.argmax(grid.price)) == one.explain(())
    assert type(one.price) is type(one.fill_rate) is float
    assert one.status is Status.OPTIMAL and one.success is True
    empty = nv.Newsvendor(DEMAND, cost=[]).solve()
    assert [len(pd.DataFrame(s.to_dict())) for s in (grid, one, empty)] == [6, 1, 0]
    assert pl.DataFrame(grid.to_dict()).shape == (6, 14)


@pytest.mark.parametrize("method", METHODS)
def test_zero_deviation_gives_the_riskless_answer(method):
    for demand, price, quantity in (
        (nv.Additive(nv.Linear(35, 1), nv.Normal(0, 0)), 22.5, 12.5),
        (nv.Multiplicative(nv.Isoelastic(8000, 2), nv.LogNormal(1, 0)), 20, 20),
    ):
        problem = nv.Newsvendor(demand, cost=10, risk=nv.MeanVariance(0.1))
        best = problem.solve(method=method)
        assert (best.price, best.quantity, best.profit_std) == pytest.approx(
            (price, quantity, 0), abs=1e-7
        )
        assert (best.service_level, problem.riskless_price()) == (1, price)


def test_the_order_is_never_negative():
    best = nv.Newsvendor(nv.Normal(5, 10), cost=9).solve(price=10)
    assert best.quantity == 0 and best.explain().startswith("AT_BOUND: quantity_min binds; ")
    assert best.negative_demand_probability == pytest.approx(0.3085375387)


def test_later_edits_of_inputs_change_nothing():
    std, price = np.array([2.0, -1.0]), np.array([20.0, 21.0])
    problem = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Normal(0, std)), cost=10)
    with pytest.warns(nv.SolveWarning):
        best = problem.solve(price=price)
    std[:], price[:] = 9, -5
    assert best.profit_std[0] == nv.Newsvendor(nv.Normal(15, 2), cost=10).solve(price=20).profit_std
    assert "std=-1.0" in best.explain(1)
    for change in (lambda: setattr(problem, "cost", 1), lambda: setattr(best, "price", 1)):
        with pytest.raises(AttributeError, match="immutable"):
            change()
    with pytest.raises(ValueError, match="read-only"):
        best.price[0] = 1


def test_printing_and_pickling():
    problem = nv.Newsvendor(DEMAND, cost=[9, 10], risk=nv.CVaR(0.5), prices=[19, 22])
    assert repr(problem) == (
        "Newsvendor(demand=Additive(curve=Linear(a=35.0, b=1.0), noise=Normal(mean=0.0, std=3.0)), "
        "cost=[ 9., 10.], risk=CVaR(alpha=0.5), prices=[19., 22.])"
    )
    again, solution = pickle.loads(pickle.dumps((problem, problem.solve())))
    np.testing.assert_array_equal(solution.profit_std, again.solve().profit_std)


def test_a_pickle_of_format_1_still_opens():
    problem, solution = pickle.loads((ROOT / "tests" / "cases" / "format-1.pickle").read_bytes())
    assert problem.solve().objective == pytest.approx(solution.objective, rel=1e-9)
    assert solution.explain() == "AT_BOUND: price_max binds"
    assert solution.expected_profit == pytest.approx(problem.solve().expected_profit)


def test_the_public_names_all_exist():
    assert all(getattr(nv, name) is not None for name in nv.__all__)
    with pytest.raises(AttributeError):
        nv.Normall  # noqa: B018
