"""Functions of a noise and of profit at the ends of their ranges."""

import mpmath as mp
import numpy as np
import pytest

import nvfast as nv


def mills(u):
    return mp.ncdf(-u) / mp.npdf(u)


@pytest.mark.parametrize(
    ("noise", "z", "hazard"),
    [
        (nv.Gamma(2, 1), 500, lambda z: 2 * (2 * z) ** 3 * mp.exp(-2 * z) / mp.gammainc(4, 2 * z)),
        (nv.Weibull(3, 2), 40, lambda z: 1.5 * (z / 2) ** 2),
        (nv.TruncatedNormal(0, 1, -1, 100), 50, lambda z: 1 / mills(z)),
        (
            nv.LogNormal(np.exp(0.005), np.exp(0.005) * np.sqrt(np.expm1(0.01))),
            100,
            lambda z: 1 / (0.1 * z * mills(mp.log(z) / 0.1)),
        ),
    ],
    ids=["gamma", "Weibull", "truncated normal", "lognormal"],
)
def test_the_hazard_rate_where_the_tail_underflows(noise, z, hazard):
    assert noise.sf(z) == 0
    assert noise.hazard(z) == pytest.approx(float(hazard(mp.mpf(z))), rel=1e-9)


def test_a_truncated_normal_far_below_its_mode():
    low, high, z = -30, -20, -20.5
    with mp.workdps(40):
        mass = mp.ncdf(high) - mp.ncdf(low)
        loss = (mp.npdf(z) - mp.npdf(high) - z * (mp.ncdf(high) - mp.ncdf(z))) / mass
    assert nv.TruncatedNormal(0, 1, low, high).loss(z) == pytest.approx(float(loss), rel=1e-10)


def test_the_least_and_the_greatest_profit_with_two_tails():
    problem = nv.Newsvendor(nv.Uniform(10, 110), cost=4, shortage_penalty=20)
    # An order of 30 earns 180 if it just meets demand, and loses 20 on each of 80 units more.
    assert problem.profit_quantile(10, 30, [0, 1]) == pytest.approx([-1420, 180])
    assert problem.profit_cdf(10, 30, [-np.inf, np.inf]).tolist() == [0, 1]
    assert np.isnan(problem.profit_quantile(10, 30, [1.5, np.nan])).all()
    assert np.isnan(problem.profit_cdf(10, 30, [np.nan])).all()
