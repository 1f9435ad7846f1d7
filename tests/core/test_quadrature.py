"""Share demand against mpmath, where a tail or an end of the noise decides the figures."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest

import nvfast as nv


def figures(density, share, edges, covered):
    """Mean demand, and the mean and the deviation of sales, if the order covers so much noise."""
    rule = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, mp.mp.prec)
    panels = pairwise(sorted({*edges, covered}))
    nodes = [((a + b + x * (b - a)) / 2, w * (b - a) / 2) for a, b in panels for x, w in rule]
    outcomes = [(w * density(z), share(z), share(min(z, covered))) for z, w in nodes]
    mean, sales = (mp.fsum(outcome[0] * outcome[j] for outcome in outcomes) for j in (1, 2))
    variance = mp.fsum(weight * (sold - sales) ** 2 for weight, _, sold in outcomes)
    return [float(mean), float(sales), float(mp.sqrt(variance))]


def reported(demand, price, order):
    found = nv.Newsvendor(demand, cost=1).evaluate(price, float(order))
    mean = found.expected_sales + found.expected_shortage
    return [mean, found.expected_sales, found.profit_std / price]


def lognormal(z):
    return mp.npdf(mp.log(z), 1, 0.3) / z


LONG_TAILS = {
    "exponential": (nv.Exponential(1.2), lambda z: mp.exp(-z / 1.2) / 1.2),
    "gamma": (nv.Gamma(2.8, 1.4), lambda z: z**3 * mp.exp(-z / 0.7) / 6 / mp.mpf(0.7) ** 4),
    "lognormal": (
        nv.LogNormal(np.exp(1.045), np.exp(1.045) * np.sqrt(np.expm1(0.09))),
        lognormal,
    ),
}


@pytest.mark.parametrize("price", [5, 25, 70, 150])
@pytest.mark.parametrize("covers", ["the bulk", "the tail"])
@pytest.mark.parametrize("name", LONG_TAILS)
def test_a_share_that_has_all_but_vanished_keeps_its_digits(name, covers, price):
    """Its mean or its variance then comes from outcomes far rarer than 1e-18."""
    noise, density = LONG_TAILS[name]

    def share(z):
        return 1 / (1 + mp.exp(price - z))

    covered = 4 if covers == "the bulk" else price + 1
    edges = [0, 1, 2, 3, *range(5, 2 * price + 60, 5)]
    right = figures(density, share, edges, covered)
    found = reported(nv.LogitShare(1, 1, noise), price, share(covered))
    np.testing.assert_allclose(found, right, rtol=1e-8)


@pytest.mark.parametrize("covered", [0.1, 0.7, 5])
@pytest.mark.parametrize("shape", [1.1, 1.5, 2.5])
def test_an_order_near_a_singular_end_of_the_density(shape, covered):
    def density(z):
        return shape / 16 * (z / 16) ** (shape - 1) * mp.exp(-((z / 16) ** shape))

    def share(z):
        return z / (z + 64)

    right = figures(density, share, [0, *2.0 ** np.arange(-50, 10)], covered)
    found = reported(nv.PowerShare(1, 1.5, nv.Weibull(shape, 16)), 16, share(covered))
    np.testing.assert_allclose(found, right, rtol=1e-9)


@pytest.mark.parametrize("price", [100, 150, 500])
def test_a_fill_rate_is_met_exactly_where_the_order_is_1e20_deviations_above_the_mean(price):
    """There the odds of a sale have a Pareto tail, whose index is 1 / 1.2 at every price."""

    def shortage(odds):
        return mp.betainc(1 + 1 / 1.2, 1 - 1 / 1.2, 0, 1 / (1 + odds), regularized=True)

    demand = nv.LogitShare(1, 1, nv.Exponential(1.2))
    order = nv.Newsvendor(demand, cost=1, min_fill_rate=0.9).solve(price=price).quantity
    assert float(shortage(order / (1 - order))) == pytest.approx(0.1, rel=1e-6)
