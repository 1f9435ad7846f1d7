"""Forecasts as demand, against values from NumPy and SciPy alone."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import optimize, special, stats

import nvfast as nv

TRUTH = stats.gamma(4, scale=25)
DECILES = np.arange(1, 10) / 10


def solve(demand, cost, price=10, **terms):
    return nv.Newsvendor(demand, cost=cost, **terms).solve(price=price)


def normal_loss(q, mean, std):
    z = (q - mean) / std
    return std * (stats.norm.pdf(z) - z * special.ndtr(-z))


def peak(function, low, high):
    grid = np.linspace(low, high, 401)
    j = np.argmax([function(x) for x in grid])
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(grid[j - 1], grid[j + 1]), options={"xatol": 1e-10}
    )
    return found.x, -found.fun


def best_count(pmf, price, cost):
    k = np.arange(len(pmf))
    profit = price * np.minimum(k[:, None], k) @ pmf - cost * k
    return profit.argmax(), profit.max()


def test_an_order_between_quantiles_is_interpolated():
    levels = np.array([0.005, 0.025, 0.165, 0.25, 0.5, 0.75, 0.835, 0.975, 0.995])
    best = solve(nv.Quantiles(levels, TRUTH.ppf(levels)), 2)
    assert best.quantity == pytest.approx(np.interp(0.8, levels, TRUTH.ppf(levels)), 1e-12)
    assert best.proved and "tail" not in best.explain()
    fine = np.arange(1, 100, dtype=np.float32) / 100
    assert solve(nv.Quantiles(fine, TRUTH.ppf(fine)), 2).quantity == pytest.approx(TRUTH.ppf(0.8))


def test_an_order_in_a_tail_says_so():
    values = TRUTH.ppf(DECILES)
    best = solve(
        nv.Quantiles(DECILES, [values, 2 * values]), [[3], [9.5]], min_service_level=[0.95, 0]
    )
    assert best.quantity[0, 0] == pytest.approx(2 * values[-1] - values[-2])  # the tail halves
    assert best.quantity[1, 1] == pytest.approx(values[0])  # half-way to the first, from 0
    assert "above the 90% quantile" in best.explain((0, 0))
    assert "below the 10% quantile" in best.explain((1, 1))
    assert "quantile" not in best.explain((0, 1))


def test_crossed_quantiles_are_sorted_and_a_bad_row_fails_alone():
    values = np.array([[12, 17, 21, 20, 26, 31, 29, 38, 47.0], [1, np.nan, *range(7)]])
    with pytest.warns(nv.SolveWarning, match="values must be finite"):
        best = solve(nv.Quantiles(DECILES, values), 3.5)
    assert best.quantity[0] == pytest.approx(30) and best.success.tolist() == [True, False]
    assert values[0, 2] == 21


@pytest.mark.parametrize("levels", [[0.5], [0.2, 0.2], [0.5, 1.5], [10, 90], [0.1, np.nan]])
def test_levels_that_are_no_levels_are_refused(levels):
    with pytest.raises(ValueError, match="levels"):
        nv.Quantiles(levels, np.arange(len(levels)))


def test_equal_quantiles_are_an_atom():
    slow_mover = nv.Quantiles([0.1, 0.5, 0.7, 0.9], [-0.2, 0, 1, 4], low=0)
    assert (slow_mover.cdf(0), slow_mover.pdf(-0.1), slow_mover.ppf(0.5)) == (0.5, 0, 0)
    assert solve(slow_mover, [6, 4]).quantity == pytest.approx([0, 0.5])


def test_samples_take_little_memory():
    draws = np.random.default_rng(2).gamma(4, 25, (300, 1000))
    tracemalloc.start()
    orders = solve(nv.Empirical(draws), 2.995).quantity
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (orders == np.quantile(draws, 0.7005, axis=1, method="inverted_cdf")).all()
    assert most < 3 * draws.nbytes


@pytest.mark.parametrize("count", [1, 7, 8, 9, 40])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_losses_of_a_sample_are_its_sums(count, is_weighted):
    rng = np.random.default_rng(count)
    samples = 1e6 + rng.integers(0, 12, count) / 4
    weights = rng.integers(1, 5, count) if is_weighted else None
    noise, z = nv.Empirical(samples, weights), 1e6 + np.arange(-2, 26) / 8
    gap = samples - z[:, None]
    for found, values in (
        (noise.pdf(z), gap == 0),
        (noise.cdf(z), gap <= 0),
        (noise.loss(z), gap.clip(0)),
        (noise.complementary_loss(z), (-gap).clip(0)),
        (noise.second_loss(z), gap.clip(0) ** 2),
    ):
        np.testing.assert_allclose(found, np.average(values, 1, weights), 1e-9, 1e-9)


DRAWS = xr.DataArray(
    np.random.default_rng(1).poisson([5, 50, 500], (4, 250, 3)),
    dims=["chain", "draw", "sku"],
    coords={"sku": list("abc")},
)
COSTS = xr.DataArray([1.005, 5.005, 9.005], dims="sku", coords={"sku": list("abc")})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("axis", [("chain", "draw"), (0, 1), ["draw", 0], (-3, -2)])
def test_samples_may_lie_on_any_axes(axis):
    flat = DRAWS.values.reshape(-1, 3)
    right = [np.quantile(flat[:, j], 1 - COSTS[j] / 10, method="inverted_cdf") for j in range(3)]
    noise = nv.Empirical(DRAWS, axis=axis)
    assert solve(noise, COSTS).quantity.tolist() == right
    assert pickle.loads(pickle.dumps(noise)).mean.tolist() == noise.mean.tolist()


def test_weights_follow_the_axes_of_their_samples():
    samples, weights = np.array([[1, 10], [2, 20], [6, 60]]), np.array([1, 1, 2])
    for given in (weights, weights[:, None]):
        assert nv.Empirical(samples, given, axis=0).mean.tolist() == [3.75, 37.5]
    for axis in ("draw", 2, (0, 0), ()):
        with pytest.raises(ValueError, match="axis"):
            nv.Empirical(samples, axis=axis)


def test_labels_that_disagree_warn_at_the_callers_line():
    with pytest.warns(UserWarning, match="'draw' is an item") as caught:
        nv.Empirical(DRAWS[0])
    assert caught[0].filename == __file__
    noise = nv.Empirical(DRAWS, axis=("chain", "draw"))
    square = xr.DataArray([[10, 20.0], [100, 200]], dims=["sku", "store"])
    series = pd.Series([4.0, 5, 6], list("abc"))
    for call, match in (
        (lambda: solve(noise, COSTS[::-1]), "samples and cost have different labels"),
        (lambda: solve(noise, 1, COSTS[::-1] + 1), "samples and price"),
        (lambda: solve(nv.Poisson(square), xr.DataArray([1, 9], dims="sku")), "'store' meets"),
        (lambda: nv.Normal(series, series[::-1]), "mean and std"),
    ):
        with pytest.warns(UserWarning, match=match):
            call()


@pytest.mark.filterwarnings("error")
def test_labels_that_agree_or_say_nothing_do_not_warn():
    series = pd.Series([4.0, 5, 6], list("abc"))
    assert solve(nv.Normal(series, pd.Series([1, 1, 1])), COSTS, [11, 12, 13]).success.all()


ROWS = [[3, 9, 4, 7, 5], [40, 10], None, [6, None]]


@pytest.mark.parametrize(
    "column",
    [
        pl.Series(ROWS),
        pa.array(ROWS),
        pa.chunked_array([pa.array([[0], *ROWS], pa.large_list(pa.float32()))[1:]]),
        pd.Series(ROWS),
        pd.Series(ROWS, dtype=pd.ArrowDtype(pa.list_(pa.int64()))),
        ROWS,
    ],
    ids=type,
)
def test_a_column_of_lists_of_unequal_length(column):
    with pytest.warns(nv.SolveWarning):
        best = solve(nv.Empirical(column), [2.5, 6.5, 1, 1])
    assert best.quantity[:2].tolist() == [7, 10]
    assert "must have a sample" in best.explain(2) and "must be finite" in best.explain(3)


def test_a_column_of_lists_of_one_length():
    rows = [[3, 9, 4], [40, 10, 30]]
    for column in (pl.Series(rows), pa.array(rows, pa.list_(pa.int64(), 3))):
        assert nv.Empirical(column).ppf(0.5).tolist() == [4, 30]
        assert nv.Quantiles([0.1, 0.5, 0.9], column).ppf(0.5).tolist() == [4, 30]


def test_zero_inflated_counts_give_whole_orders():
    k = np.arange(200)
    count = stats.nbinom(3.6, 0.375).pmf(k)
    pmf, noise = 0.45 * count + 0.55 * (k == 0), nv.ZeroInflated(nv.NegativeBinomial(6, 4), 0.55)
    best = solve(noise, 2)
    assert (best.quantity, best.expected_profit) == pytest.approx(best_count(pmf, 10, 2))
    fill = np.minimum(k[:, None], k) @ pmf / (k @ pmf)
    assert solve(noise, 2, min_fill_rate=0.9).quantity == np.argmax(fill >= 0.9)
    solver = nv.Newsvendor(noise, cost=2).prepare("demand.probability", "price")
    zeros = np.array([0, 0.3, 0.7, 1])
    right = [best_count((1 - zero) * count + zero * (k == 0), 10, 2)[0] for zero in zeros]
    assert solver(zeros, 10).quantity.tolist() == right


def test_zero_inflation_and_mixtures_nest():
    wet, dry = nv.ZeroInflated(nv.Poisson(4), 0.25), nv.Poisson(9)
    mixed = nv.Mixture([wet, dry], [0.5, 0.5])
    assert nv.ZeroInflated(mixed, 0.1).mean == pytest.approx(0.9 * 6)
    with pytest.raises(ValueError, match="is fixed"):
        nv.Newsvendor(mixed, cost=1).prepare("demand.components.0.probability", "price")


def test_a_floor_at_zero_at_a_held_price():
    def sales(q):
        return normal_loss(0, 3, 5) - normal_loss(q, 3, 5)

    q, demand = stats.norm.ppf(0.6, 3, 5), nv.NonNegative(nv.Normal(3, 5))
    best = solve(demand, 4)
    right = q, 10 * sales(q) - 4 * q, sales(q) / sales(1e3), 0
    found = best.quantity, best.expected_profit, best.fill_rate, best.negative_demand_probability
    assert found == pytest.approx(right, 1e-10)
    filled = solve(demand, 4, min_fill_rate=0.9).quantity
    assert sales(filled) / sales(1e3) == pytest.approx(0.9)
    assert "see NonNegative" in solve(nv.Normal(3, 5), 4).explain()
    assert "NonNegative" not in best.explain() + solve(nv.Normal(30, 5), 4).explain()


def test_a_floor_at_zero_with_pricing():
    def profit(p):
        q = max(stats.norm.ppf(1 - 4 / p, 14 - p, 5), 0)
        return p * (normal_loss(0, 14 - p, 5) - normal_loss(q, 14 - p, 5)) - 4 * q

    for curve in (nv.Linear(14, 1), lambda p: 14 - p):
        demand = nv.NonNegative(nv.Additive(curve, nv.Normal(0, 5)))
        best = solve(demand, 4, None, price_max=14)
        assert (best.price, best.objective) == pytest.approx(peak(profit, 4.01, 14), 1e-6)
        assert best.proved
    with pytest.raises(TypeError, match="got Multiplicative"):
        nv.NonNegative(nv.Multiplicative(nv.Linear(14, 1), nv.Normal(1, 1)))


def test_scarfs_rule_with_pricing():
    p, profit = peak(lambda p: (p - 10) * (35 - p) - 5 * np.sqrt(10 * (p - 10)), 10, 35)
    q = 35 - p + 2.5 * (np.sqrt((p - 10) / 10) - np.sqrt(10 / (p - 10)))
    best = solve(nv.Additive(nv.Linear(35, 1), nv.Scarf(0, 5)), 10, None)
    assert (best.price, best.quantity, best.objective) == pytest.approx((p, q, profit), 1e-7)
    assert best.proved
    with pytest.warns(nv.SolveWarning, match="variance"):
        assert not solve(nv.Scarf(20, 5), 4, risk=nv.MeanVariance(0.1)).success


@pytest.mark.parametrize("low", [None, 0])
@pytest.mark.parametrize("z", [1, 6, 10, 25])
def test_scarfs_loss_is_the_greatest_of_any_law_with_its_moments(low, z):
    x = np.arange(-60 if low is None else low, 80, 0.02)
    worst = optimize.linprog(-(x - z).clip(0), A_eq=[x**0, x, x**2], b_eq=[1, 10, 136])
    assert nv.Scarf(10, 6, low).loss(z) == pytest.approx(-worst.fun, 1e-5)


def test_counts_whose_mean_follows_the_price():
    def at(p):
        return best_count(stats.poisson.pmf(np.arange(60), 12 * np.exp(-p / 5)), p, 3)

    p, profit = peak(lambda p: at(p)[1], 3, 25)
    best = solve(nv.Counts(nv.SemiLog(12, 0.2)), 3, None, price_max=25)
    assert (best.price, best.quantity, best.objective) == pytest.approx((p, at(p)[0], profit), 1e-6)


def staircase(steps):
    edges = 5 + 15 * (np.arange(1, steps + 1) / steps) ** 1.1
    heights = 300 * np.exp(-0.18 * edges) * np.random.default_rng(0).uniform(0.98, 1.02, steps)
    return edges, lambda p: heights[np.searchsorted(edges[:-1], p)]


def earned(curve, p):
    return curve(p) * (p - 5) * (1 - 2.5 / p)


@pytest.mark.parametrize("steps", [6, 255, 3000])
def test_a_curve_of_steps_over_a_range(steps):
    edges, curve = staircase(steps)
    best = solve(nv.Multiplicative(curve, nv.Uniform(0.5, 1.5)), 5, None, price_max=20)
    assert best.proved and best.objective == pytest.approx(earned(curve, edges).max(), 1e-9)


def test_a_callable_is_asked_only_for_listed_prices():
    asked, ladder = set(), np.arange(6.0, 21)

    def rough(p):
        return (100 + 20 * np.sin(1e6 * p)) / p * np.array([1, 2])

    def curve(p):
        asked.update(np.ravel(p))
        return rough(p)

    problem = nv.Newsvendor(nv.Multiplicative(curve, nv.Uniform(0.5, 1.5)), cost=5, prices=ladder)
    profits = earned(rough, ladder[:, None])
    assert problem.solve().expected_profit == pytest.approx(profits.max(0))
    assert problem.prepare("cost")(5).objective == pytest.approx(profits.max(0))
    assert problem.solve(price=ladder[:, None]).expected_profit == pytest.approx(profits)
    assert problem.evaluate(7, 0).expected_shortage == pytest.approx(rough(7))
    assert asked == set(ladder)
    with pytest.raises(ValueError, match="too rough.*ladder"):
        problem.replace(prices=None, price_max=20).solve()


def test_distributions_that_differ_in_location_and_scale_share_a_table():
    loc, scale = np.linspace(20, 80, 30_000), np.linspace(1, 6, 30_000)
    right = stats.t.ppf(0.8, 4, loc, scale)
    for law in (stats.t(4, loc, scale), stats.t(np.full(30_000, 4), loc, scale)):
        np.testing.assert_allclose(solve(law, 2).quantity, right, 1e-8)
    if hasattr(stats, "make_distribution"):
        law = stats.make_distribution(stats.t)(df=4) * scale + loc
        np.testing.assert_allclose(solve(law, 2).quantity, right, 1e-8)


def test_single_precision_moments_that_are_poisson_to_rounding():
    mean = np.float32(np.arange(1, 1001) / 7)
    best = solve(nv.NegativeBinomial(mean, np.sqrt(mean + 1e-9 * mean**2)), 2)
    assert (best.quantity == stats.poisson.ppf(0.8, mean)).all()
