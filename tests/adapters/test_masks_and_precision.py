"""Masks are never lost, and single-precision numbers are read as they were written."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import nvfast as nv
from nvfast.cli import catalogue, main

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
DEMAND = nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3))
ROW = {"form": "additive", "a": 45, "b": 1, "noise": "normal", "mean": 0, "std": 3, "cost": 10}


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
def test_a_single_precision_ladder_keeps_its_rungs(dtype):
    ladder = np.array([15, 19.1], dtype)
    assert nv.Newsvendor(DEMAND, cost=10, prices=ladder, price_max=19.1).solve().price == 19.1


def test_a_single_precision_column_keeps_its_own_rung(tmp_path):
    pl.DataFrame({**ROW, "price_max": np.float32([19.99])}).write_parquet(tmp_path / "in.parquet")
    main(["solve", f"{tmp_path}/in.parquet", "--price-ending", ".99", "-o", f"{tmp_path}/out.csv"])
    assert pl.read_csv(tmp_path / "out.csv")["price"][0] == 19.99


def test_single_precision_sales_give_the_same_plan():
    rng = np.random.default_rng(0)
    price = rng.choice([2.99, 3.99, 4.99], 80)
    units = 200 * price**-1.2 * rng.lognormal(0, 0.05, 80)
    sales = pd.DataFrame({"item": "tea", "price": price, "units": units})
    names = {"item": "item", "price": "price", "units": "units", "cost": 2, "price_ending": 0.99}
    for dtype in ("float64", "float32"):
        assert nv.plan(sales.astype({"price": dtype}), **names).price[0] == 4.99


def test_ladders_are_made_for_a_few_rows_at_a_time(tmp_path, monkeypatch):
    pl.DataFrame({**ROW, "cost": np.linspace(5, 15, 10)}).write_csv(tmp_path / "in.csv")
    command = ["solve", f"{tmp_path}/in.csv", "--price-step", ".05", "-o"]
    main([*command, f"{tmp_path}/whole.csv"])
    sizes, stepped = [], catalogue.stepped
    monkeypatch.setattr(catalogue, "LADDERS_AT_ONCE", 4)
    monkeypatch.setattr(catalogue, "stepped", lambda p, *a: sizes.extend(p.shape) or stepped(p, *a))
    main([*command, f"{tmp_path}/parts.csv"])
    assert sizes == [4, 4, 2]
    assert (tmp_path / "parts.csv").read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.parametrize("nest", [list, tuple, lambda rows: [rows]])
def test_masks_inside_lists_count(nest):
    rows = [np.ma.masked_equal([1.0, 2, -999], -999), np.array([1.0, 2, 3])]
    best = nv.Newsvendor(nv.Empirical(nest(rows)), cost=4).solve(price=10)
    assert best.success.ravel().tolist() == [False, True]


def test_demand_is_not_defined_where_a_curve_is_masked():
    def curve(price):
        return np.ma.masked_where(price > 15, 35 - price)

    problem = nv.Newsvendor(nv.Additive(curve, nv.Normal(0, 3)), cost=10, price_max=30)
    assert problem.solve().price == pytest.approx(15)


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="needs SciPy's newer distributions")
@pytest.mark.parametrize(
    "transform",
    [lambda d: stats.truncate(d, lb=0), lambda d: 2 * d + 1, lambda d: stats.exp(d / 20), abs],
)
def test_a_masked_parameter_of_a_transformed_distribution_fails_one_item(transform):
    means = np.ma.array([10.0, 20, 30], mask=[0, 1, 0])
    masked, plain = (
        nv.Newsvendor(transform(stats.Normal(mu=mu, sigma=8)), cost=4).solve(price=11)
        for mu in (means, means.data)
    )
    assert masked.success.tolist() == [True, False, True]
    np.testing.assert_allclose(masked.quantity[::2], plain.quantity[::2], rtol=1e-7)


def test_discrete_distributions_without_a_tail_of_their_own():
    class Own(stats.rv_discrete):
        def _pmf(self, k, mean):
            return stats.poisson.pmf(k, mean)

    for mean in range(5, 205, 10):
        assert nv.as_noise(Own(name="own")(mean)).ppf(0.7) == stats.poisson.ppf(0.7, mean)
    if hasattr(stats, "betanbinom"):
        demand = stats.betanbinom(20, 50, 50)
        assert nv.Newsvendor(demand, cost=4).solve(price=11).quantity == demand.ppf(7 / 11)
