"""Samples and counts, against plain sums over their outcomes."""

import numpy as np
import pytest
from scipy import stats

import nvfast as nv

SAMPLE = np.arange(10.5, 101, 10)
#: From an atom: so near that the last step of Newton's method may cross it.
OFFSETS = np.outer([-1, 1], np.geomspace(1e-10, 1e-5, 200)).ravel()


@pytest.mark.parametrize("atom", SAMPLE[2::3])
def test_a_fill_rate_that_is_met_just_beside_an_atom(atom):
    right = atom + OFFSETS
    level = np.minimum(SAMPLE, right[:, None]).mean(1) / SAMPLE.mean()
    best = nv.Newsvendor(nv.Empirical(SAMPLE), cost=9.99, min_fill_rate=level).solve(price=10)
    np.testing.assert_allclose(best.quantity, right, rtol=1e-12)


@pytest.mark.parametrize("atom", SAMPLE[2::3])
def test_a_limit_on_the_deviation_that_is_met_just_beside_an_atom(atom):
    right = atom + OFFSETS
    limit = 10 * np.minimum(SAMPLE, right[:, None]).std(1)
    best = nv.Newsvendor(nv.Empirical(SAMPLE), cost=0.1, max_profit_std=limit).solve(price=10)
    np.testing.assert_allclose(best.quantity, right, rtol=1e-12)


@pytest.mark.parametrize("u", [-30, -2, 0.5, 2, 300])
@pytest.mark.parametrize("penalty", [0.2, 30])
def test_a_smooth_spectrum_over_both_tails_of_thousands_of_counts(u, penalty):
    mean, std, orders = 400, 150, np.array([[90], [380.5], [1200]])
    counts = np.arange(8000)
    mass = stats.nbinom(mean**2 / (std**2 - mean), mean / std**2).pmf(counts)
    profit = 5 * np.minimum(counts, orders) - 2 * orders - penalty * (counts - orders).clip(0)
    ranks = np.argsort(profit)
    weight = np.diff(np.expm1(-u * mass[ranks].cumsum(1)) / np.expm1(-u), prepend=0)
    problem = nv.Newsvendor(
        nv.NegativeBinomial(mean, std), cost=2, shortage_penalty=penalty,
        risk=nv.ExponentialSpectrum(u),
    )  # fmt: skip
    right = (weight * np.take_along_axis(profit, ranks, 1)).sum(1)
    np.testing.assert_allclose(problem.evaluate(5, orders[:, 0]).objective, right, rtol=1e-10)
