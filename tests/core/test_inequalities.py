"""The inequalities that docs/methods.md leaves to computation.

Those about the normal are settled on boxes. Each function in them is monotone, so its values at the
ends of an interval, taken to 30 digits, enclose it.
"""

from functools import cache
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest
from scipy import stats


@pytest.fixture(autouse=True)
def thirty_digits():
    with mp.workdps(30):
        yield


class Normal(NamedTuple):
    """Of the standard normal at a score. The sf falls with it, and the others rise."""

    cdf: mp.mpf
    sf: mp.mpf
    hazard: mp.mpf
    leftover: mp.mpf
    variance: mp.mpf


@cache
def normal(u):
    cdf, sf, pdf = mp.ncdf(u), mp.ncdf(-u), mp.npdf(u)
    leftover = pdf + u * cdf
    return Normal(cdf, sf, pdf / sf, leftover, cdf + leftover * (u - leftover))


def holds_throughout(holds_on, *ranges, depth=26):
    """Whether a box can be divided into ones on each of which a sufficient test passes."""
    if holds_on(*ranges):
        return True
    if depth == 0:
        return False
    axis = depth % len(ranges)
    low, high = ranges[axis]
    halves = [(low, (low + high) / 2), ((low + high) / 2, high)]
    return all(
        holds_throughout(holds_on, *ranges[:axis], half, *ranges[axis + 1 :], depth=depth - 1)
        for half in halves
    )


def normal_j_reaches(goal):
    def holds_on(scores, factors):
        """The stock factor z is in deviations, so that the mean is z - u."""
        (u0, u1), (z0, z1) = scores, factors
        low, high = normal(u0), normal(u1)
        not_needed = z1 <= low.leftover or z0 * low.hazard >= 1
        not_claimed = 3 * z1 <= -u1 and 0.46 * (z0 - u1) >= 1
        if not_needed or not_claimed:
            return True
        zeta = z0 * low.cdf / high.leftover
        xi = low.variance / (high.leftover * (z1 - low.leftover))
        root = mp.sqrt(zeta * low.variance * low.hazard / (high.leftover * low.sf))
        return zeta + xi + 2 * root >= goal

    return holds_throughout(holds_on, (-3.0, 1.0), (0.0, 4.0))


def test_j_is_at_least_three_for_normal_noise():
    assert normal_j_reaches(3) and not normal_j_reaches(3.5)
    edge = normal(1.0)  # which rules out higher scores, and higher stock factors
    assert edge.leftover * edge.hazard > 1 and 4 * edge.cdf / edge.leftover > 3


def test_j_is_at_least_three_for_lognormal_noise():
    def zeta(u):
        """z F / W at a log deviation of 1. It falls with the score."""
        return 1 / (1 - mp.exp(0.5 - u) * mp.ncdf(u - 1) / mp.ncdf(u))

    def holds_on(u):
        return zeta(u[1]) + 2 * mp.sqrt(normal(u[0]).hazard) >= 3

    assert zeta(-2.0) > 3 and normal(0.5).hazard > 1 and holds_throughout(holds_on, (-2.0, 0.5))


@pytest.mark.parametrize(
    ("holds_on", "scores"),
    [
        (
            lambda u: normal(u[0]).hazard / normal(u[0]).sf ** 2 > 0.39 * (u[1] + 2) ** 2,
            (-2.0, 3.0),
        ),
        (lambda u: 3 * normal(u[0]).hazard - u[1] > 1.5, (-1.5, 1.0)),
        (lambda u: 2 * normal(u[0]).hazard - u[1] > 1, (-1.0, 1.0)),
    ],
    ids=["pdf / sf^3", "the lognormal's pdf / sf^3 rises", "the lognormal's sf^2 / pdf falls"],
)
def test_the_inequalities_of_the_additive_certificate(holds_on, scores):
    """Below these scores they are trivial, and above them the hazard exceeds the score."""
    assert holds_throughout(holds_on, scores)


@pytest.mark.parametrize("variance", [1e-3, 0.05, 1, 4])
@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_how_fast_a_density_can_follow_its_variance(family, variance):
    def log_density(y, tau):
        """Of y = ln X, for an X of mean 1 and variance e^tau."""
        if family == "gamma":
            shape = mp.exp(-tau)
            return shape * (mp.log(shape) + y - mp.exp(y)) - mp.loggamma(shape)
        spread = mp.log1p(mp.exp(tau))
        return -((y + spread / 2) ** 2) / (2 * spread) - mp.log(2 * mp.pi * spread) / 2

    def root_mean_square(order):
        def integrand(y):
            value, slope, half = mp.taylor(lambda t: log_density(y, t), tau, 2)
            return mp.exp(value) * (slope if order == 1 else slope**2 + 2 * half) ** 2

        return mp.sqrt(mp.quad(integrand, points, maxdegree=3))

    tau, unit = mp.log(variance), min(variance**0.5, 1)
    points = [unit * x for x in (-200, -50, -10, -3, 0, 3, 10)]
    first = min(0.5 + variance / 6, 1)
    second = min(1 + 2 * variance, 4) + first * (1 + 2 * first)
    assert 0.2 * first < root_mean_square(1) ** 2 <= first
    assert 0.03 * second < root_mean_square(2) ** 2 <= second


@pytest.mark.parametrize(
    ("law", "flatness"),
    [
        (stats.norm(), 0.6267),
        (stats.uniform(), 0.8661),
        (stats.expon(), 1),
        *((stats.gamma(shape), 3**0.5) for shape in (1.01, 3)),
        *((stats.weibull_min(shape), 3**0.5) for shape in (1.01, 30)),
        *((law, 3**0.5) for law in (stats.triang(0), stats.truncnorm(2, 9))),
    ],
)
def test_the_flatness_that_each_family_declares(law, flatness):
    cdf = np.linspace(0, 1, 2001)[1:-1]
    assert (cdf * (1 - cdf) / law.pdf(law.ppf(cdf))).max() <= flatness * law.std()
