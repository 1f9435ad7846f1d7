"""Rivals that call a scalar SciPy routine once per item.

They use `math` and `scipy.special` on floats, which is 10 to 100 times faster than a loop over
`scipy.stats`. Each takes one item's numbers, and returns price, quantity and objective.
"""

from collections.abc import Callable
from math import erfc, exp, gamma, log, log1p, pi, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammainc, ndtr, ndtri, pdtr
from workloads import BACKORDERS, Array

Answer = tuple[float, float, float]
#: From a point z to F(z), E (z - e)+ and E ((z - e)+)^2.
Tail = Callable[[float], tuple[float, float, float]]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def cdf(u: float) -> float:
    return 0.5 * erfc(-u / sqrt(2))


def pdf(u: float) -> float:
    return exp(-0.5 * u * u) / sqrt(2 * pi)


def from_moments(z: float, mass: float, first: float, second: float) -> tuple[float, float, float]:
    """A Tail's values from the partial moments below z."""
    return mass, z * mass - first, z * (z * mass - 2 * first) + second


# The noises, in units of the workload's deviation. solving.py builds the same ones for nvfast.


def normal(u: float) -> tuple[float, float, float]:
    mass = cdf(u)
    first = pdf(u) + u * mass
    return mass, first, mass + u * first


def uniform(z: float) -> tuple[float, float, float]:
    x = z + 2
    return x / 4, x * x / 8, x**3 / 12


def truncated(z: float, below: float = cdf(-2), edge: float = pdf(2)) -> tuple[float, float, float]:
    mass, density, total = cdf(z) - below, pdf(z), 1 - 2 * below
    second = mass - z * density - 2 * edge
    return from_moments(z, mass / total, (edge - density) / total, second / total)


def exponential(z: float) -> tuple[float, float, float]:
    x = z + 1
    mass = 1 - exp(-x)
    return mass, x - mass, x * x - 2 * (x - mass)


def gamma_noise(z: float) -> tuple[float, float, float]:
    mass, flow = float(gammainc(9, 3 * z)), (3 * z) ** 9 * exp(-3 * z) / (3 * 40320)
    first = flow + (z - 3) * mass
    return mass, first, mass + (z - 3) * first - flow / 3


def lognormal(z: float, s: float = sqrt(log1p(1 / 9))) -> tuple[float, float, float]:
    u = log(z / 3) / s + s / 2
    return from_moments(z, cdf(u), 3 * cdf(u - s), 10 * cdf(u - 2 * s))


def weibull(z: float) -> tuple[float, float, float]:
    t = (z / 2) ** 2.5
    first, second = 2 * gamma(1.4) * gammainc(1.4, t), 4 * gamma(1.8) * gammainc(1.8, t)
    return from_moments(z, 1 - exp(-t), float(first), float(second))


def triangular(z: float) -> tuple[float, float, float]:
    x, past = z + 2, max(z + 1, 0)
    return x * x / 5 - past**2 / 4, x**3 / 15 - past**3 / 12, x**4 / 30 - past**4 / 24


def mixture(z: float) -> tuple[float, float, float]:
    low, high = normal((z + 1) / 0.3), normal((z - 1) / 0.5)
    return (low[0] + high[0]) / 2, 0.15 * low[1] + 0.25 * high[1], 0.045 * low[2] + 0.125 * high[2]


def poisson(z: float) -> tuple[float, float, float]:
    k = z // 1
    first, second = 20 * float(pdtr(k - 1, 20)), 400 * float(pdtr(k - 2, 20))
    return from_moments(z, float(pdtr(k, 20)), first, second + first)


def negative_binomial(z: float) -> tuple[float, float, float]:
    k = z // 1  # mean 20 and variance 40
    first, second = 20 * float(betainc(21, k, 0.5)), 420 * float(betainc(22, k - 1, 0.5))
    return from_moments(z, float(betainc(20, k + 1, 0.5)), first, second + first)


def empirical(sample: Array) -> Tail:
    ordered = np.sort(sample)
    sums = [np.append(0, np.cumsum(ordered**j) / len(sample)).tolist() for j in range(3)]

    def tail(z: float) -> tuple[float, float, float]:
        i = ordered.searchsorted(z, "right")
        return from_moments(z, sums[0][i], sums[1][i], sums[2][i])

    return tail


def mean_variance(
    tail: Tail, low: float, high: float, top: float, item: tuple[float, ...], cells: int = 1
) -> Answer:
    """Brent's method on the first-order condition of additive demand, in each of `cells` cells."""
    a, b, std, cost, aversion = item

    def at(z: float) -> tuple[float, float, float, float]:
        mass, first, second = tail(z)
        capped, variance = std * (z - first), std * std * (second - first * first)
        price = min((a + b * cost + capped) / (2 * (b + aversion * variance)), (a + std * top) / b)
        slope = price * (1 - mass) * (1 - 2 * aversion * price * std * first) - cost
        y = a - b * price
        value = price * (y + capped - aversion * price * variance) - cost * (y + std * z)
        return slope, value, price, y + std * z

    if cells == 1:
        brackets = [(low, high)]
    else:
        edges = np.linspace(low, high, cells + 1).tolist()
        slopes = [at(z)[0] for z in edges]
        brackets = [
            (edges[i], edges[i + 1]) for i in range(cells) if slopes[i] > 0 >= slopes[i + 1]
        ]
    roots = (brentq(lambda z: at(z)[0], *bracket, xtol=1e-10) for bracket in brackets)
    value, price, quantity = max(at(root)[1:] for root in roots)
    return price, quantity, value


def backorders(a: float, b: float, std: float, cost: float, _: float) -> Answer:
    salvage, penalty, beta, premium = BACKORDERS
    base = cost * ((1 - beta) * penalty + beta * (1 + premium) - salvage)

    def at(price: float) -> tuple[float, float, float]:
        total = (1 - beta) * price + base
        sf = cost * (1 - salvage) / total
        u = -float(ndtri(sf))
        unit = price - cost - std * total * pdf(u)
        return price * (1 - std * (1 - beta) * (pdf(u) - u * sf)) - b * unit, u, unit

    riskless = b * cost / (b - 1)
    price = brentq(lambda p: at(p)[0], riskless, 2 * riskless, rtol=1e-10)
    _, u, unit = at(price)
    return price, a * price**-b * (1 + std * u), a * price**-b * unit


def spectral(
    order: Callable[[float], tuple[float, float]], a: float, b: float, std: float, cost: float
) -> Answer:
    """Additive normal demand. `order` maps c / p to the best score and its weighted leftover."""

    def slope(price: float) -> float:
        u, leftover = order(cost / price)
        return a - b * (2 * price - cost) + std * (u - leftover)

    riskless = (a / b + cost) / 2
    price = brentq(slope, (riskless + cost) / 2, riskless, rtol=1e-10)
    u, leftover = order(cost / price)
    quantity = a - b * price + std * u
    return price, quantity, (price - cost) * quantity - price * std * leftover


def cvar_order(sf: float, alpha: float) -> tuple[float, float]:
    u = float(ndtri(alpha * (1 - sf)))
    return u, pdf(u) / alpha + u * (1 - sf)


def power_order(sf: float, k: float) -> tuple[float, float]:
    u = -float(ndtri(sf**k))
    half = (u + 8.3) / 2
    return u, half * float(WEIGHTS @ (1 - ndtr(8.3 - half * (NODES + 1)) ** (1 / k)))
