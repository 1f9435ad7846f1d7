"""Other libraries' objects mean what their own manuals say."""

import numpy as np
import pytest
from scipy import stats

import nvfast as nv

DEMAND = nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3))


@pytest.mark.parametrize("loc", [0.1, -2.7, 1e6 + 0.3])
@pytest.mark.parametrize("family", [stats.poisson, stats.geom, stats.planck])
def test_a_shifted_count_keeps_every_atom(family, loc):
    shape = 5 if family is stats.poisson else 0.2
    noise = nv.as_noise(family(shape, loc=loc))
    assert noise.mean - loc == pytest.approx(family(shape).mean(), rel=1e-8)
    assert noise.std == pytest.approx(family(shape).std(), rel=1e-8)


def test_listed_values_with_a_batch_of_shifts():
    listed = stats.rv_discrete(values=([1, 2, 7], [0.2, 0.3, 0.5]))
    best = nv.Newsvendor(listed(loc=[10, 20, 30.5]), cost=1).solve(price=3)
    assert best.quantity.tolist() == [17, 27, 37.5]
    assert nv.as_noise(stats.poisson([[1], [2]], loc=[0, 0.5])).mean == pytest.approx(
        np.array([[1, 1.5], [2, 2.5]])
    )


def test_a_count_far_from_zero():
    best = nv.Newsvendor(stats.binom(10**7, 0.5), cost=1).solve(price=4)
    assert best.quantity == stats.binom(10**7, 0.5).ppf(0.75)


@pytest.mark.parametrize("area", [0.5, 0.999, 2])
@pytest.mark.parametrize("top", [1, np.inf])
def test_a_density_must_integrate_to_one(area, top):
    class Own(stats.rv_continuous):
        def _pdf(self, x, k):
            return k * (np.exp(-x) if top > 1 else 2 * x)

    with pytest.raises(ValueError, match=f"integrates to {area}"):
        nv.as_noise(Own(a=0, b=top)([1, area], scale=100))


def test_a_narrow_density_with_its_own_cdf_passes():
    class Own(stats.rv_continuous):
        _pdf, _cdf, _ppf = (
            staticmethod(getattr(stats.norm(5000, 2), f)) for f in ("pdf", "cdf", "ppf")
        )

    assert nv.as_noise(Own(shapes="")()).mean == pytest.approx(5000)


def test_probabilities_must_sum_to_one():
    class Own(stats.rv_discrete):
        def _pmf(self, k):
            return np.full(np.shape(k), 0.3)

    with pytest.raises(ValueError, match="sum to 1.5"):
        nv.as_noise(Own(a=0, b=4)())


MASKED = np.ma.array([5.0, 6, 7], mask=[False, True, False])


@pytest.mark.parametrize(
    "make",
    [
        lambda x: stats.norm(x, 1),
        lambda x: stats.gamma(a=x),
        lambda x: stats.beta(2, 3, scale=x),
        lambda x: stats.binom(x, 0.5),
        lambda x: stats.poisson(3, loc=x),
        pytest.param(
            lambda x: stats.Normal(mu=x, sigma=1),
            marks=pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15"),
        ),
    ],
)
def test_a_masked_parameter_costs_its_item(make):
    with pytest.warns(nv.SolveWarning, match="1 of 3"):
        best = nv.Newsvendor(make(MASKED), cost=1).solve(price=3)
    whole = nv.Newsvendor(make(MASKED.data), cost=1).solve(price=3)
    assert best.status[1] == nv.Status.INVALID
    assert best.quantity[::2] == pytest.approx(whole.quantity[::2])


@pytest.mark.parametrize("single", ["prices", "limits", "both"])
def test_single_precision_loses_no_rung(single):
    rungs = (np.float64 if single == "limits" else np.float32)([18.1, 19.1, 20.1, 27.3, 28.3])
    limit = float if single == "prices" else np.float32
    problem = nv.Newsvendor(DEMAND, cost=10, prices=rungs)
    for rung in (18.1, 19.1, 20.1):
        assert problem.replace(price_max=limit(rung)).solve().price == rung
        assert problem.solve(price=limit(rung)).success
    for rung in (27.3, 28.3):
        assert problem.replace(price_min=limit(rung)).solve().price == rung
    assert problem.replace(price_max=19.1 - 1e-7).solve().price == 18.1


@pytest.mark.parametrize(
    ("breaks", "masses"), [([0.1, 0.4], [0.3, 0.3, 0.4]), ([1 / 3, 2 / 3], [1 / 3] * 3)]
)
def test_single_precision_masses(breaks, masses):
    single, double = (
        nv.Newsvendor(DEMAND, cost=10, risk=nv.StepSpectrum(kind(breaks), kind(masses))).solve()
        for kind in (np.float32, np.float64)
    )
    assert single.objective == pytest.approx(double.objective, rel=1e-6)


def test_a_missing_pandas_value_costs_its_item():
    pd = pytest.importorskip("pandas")
    for kind in ("Float64", "Int64", object):
        with pytest.warns(nv.SolveWarning, match="1 of 3"):
            best = nv.Newsvendor(DEMAND, cost=pd.Series([10, pd.NA, 12], dtype=kind)).solve()
        assert (
            best.price[::2].tolist() == nv.Newsvendor(DEMAND, cost=[10, 12]).solve().price.tolist()
        )


def test_xarray_in_memory_and_on_dask():
    xr = pytest.importorskip("xarray")
    cost, expected = xr.DataArray([8.0, 10, 12]), nv.Newsvendor(DEMAND, cost=[8, 10, 12]).solve()
    assert nv.Newsvendor(DEMAND, cost=cost).solve().price.tolist() == expected.price.tolist()
    lazy = nv.Newsvendor(DEMAND, cost=cost.chunk(2)).solve()
    assert lazy.compute().price.tolist() == expected.price.tolist()


def test_dask_columns_of_unknown_length():
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    frame = dd.from_pandas(pd.DataFrame({"cost": np.arange(1.0, 13)}), npartitions=3)
    cost = frame[frame.cost > 2].cost.values
    lazy = nv.Newsvendor(DEMAND, cost=cost).solve(price=cost + 9)
    local = nv.Newsvendor(DEMAND, cost=np.arange(3, 13)).solve(price=np.arange(12, 22))
    assert lazy.compute().quantity.tolist() == local.quantity.tolist()


def test_a_callable_that_holds_arrays_with_dask_parameters():
    da = pytest.importorskip("dask.array")
    demand = nv.Additive(lambda p: np.array([35, 45]) - p, nv.Normal(0, 3))
    lazy, local = (
        nv.Newsvendor(demand, cost=cost, price_max=35).solve()
        for cost in (da.from_array([8.0, 12], 1), [8, 12])
    )
    assert lazy.price.compute().tolist() == local.price.tolist()
    with pytest.raises(ValueError, match="callable's result"):
        nv.Newsvendor(demand, cost=da.ones(4, chunks=2), price_max=35).solve()
