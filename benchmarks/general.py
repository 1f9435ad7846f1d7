"""Models outside the two classic ones, each beside the best vectorised SciPy that we could write.

Each rival takes the best order in closed form where there is one, and finds the root of the slope
in the price by `scipy.optimize.elementwise.find_root`, from a tight bracket. It finds a local
maximum only.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import workloads
from harness import Rival, Workload, optional
from scipy.special import expit, gammainc, gammaincinv, ndtr, ndtri
from vectorised import ROOT_TWO_PI, Answer, in_blocks, normal_tail
from workloads import Array

import nvfast as nv

Formula = Callable[..., Answer]


def root(equation: Callable[..., Array], low: Array, high: Array, *arguments: Array) -> Array:
    from scipy.optimize.elementwise import find_root

    found = find_root(equation, (low, high), args=arguments, tolerances={"xrtol": 1e-10})
    return np.asarray(found.x)


def semilog(price: Array, a: Array, b: Array, cost: Array) -> Answer:
    """The curve, and its rate of decline."""
    return a * np.exp(-b * price), b


def logistic(price: Array, a: Array, b: Array, cost: Array) -> Answer:
    left = expit(b * (2 * cost - price))
    return a * left, b * (1 - left)


def normal_order(level: Array, std: Array) -> Answer:
    """The quantile at a level, and the part of the mean that lies below it."""
    score = ndtri(level)
    return 1 + std * score, level - std * np.exp(-0.5 * score * score) / ROOT_TWO_PI


def lognormal_order(level: Array, std: Array) -> Answer:
    log_std, score = np.sqrt(np.log1p(std * std)), ndtri(level)
    return np.exp(log_std * (score - log_std / 2)), ndtr(score - log_std)


def gamma_order(level: Array, std: Array) -> Answer:
    shape = 1 / (std * std)
    x = gammaincinv(shape, level)
    return x / shape, gammainc(shape + 1, x)


def bracket(curve: Formula, b: Array, cost: Array) -> Answer:
    return (cost + 0.9 / b, cost + 3 / b) if curve is semilog else (1.6 * cost, 3 * cost)


def worst_share(curve: Formula, order: Formula, alpha: float, *columns: Array) -> Answer:
    """CVaR, which at an alpha of 1 is risk neutral. A unit of the curve earns the price times the
    mean of the noise below the order, over alpha."""

    def terms(price: Array, a: Array, b: Array, std: Array, cost: Array) -> Answer:
        (y, rate), (z, below) = curve(price, a, b, cost), order(alpha * (1 - cost / price), std)
        return (
            y * z,
            y * price * below / alpha,
            below / alpha * (1 - rate * price) + z * cost / price,
        )

    _, b, _, cost = columns
    price = root(lambda *x: terms(*x)[2], *bracket(curve, b, cost), *columns)
    return price, *terms(price, *columns)[:2]


def mean_variance(curve: Formula, *columns: Array) -> Answer:
    """For normal noise. At each price the order's equation is solved by Newton's method."""

    def terms(price: Array, a: Array, b: Array, std: Array, cost: Array, aversion: Array) -> Answer:
        (y, rate), score = curve(price, a, b, cost), ndtri(1 - cost / price)
        weight = 2 * aversion * y * price * std
        for _ in range(30):
            cdf, pdf, leftover, variance = normal_tail(score)
            scaled = cost / (price * (1 - cdf))
            step = (1 - weight * leftover - scaled) / (weight * cdf + scaled * pdf / (1 - cdf))
            score = score + step
            if abs(step).max() < 1e-10:
                break
        sales, risk = 1 + std * (score - leftover), aversion * y * price * std * std * variance
        profit = price * (sales - risk) - cost * (1 + std * score)
        return y * (1 + std * score), y * profit, sales - 2 * risk - rate * (profit - price * risk)

    _, b, _, cost, _ = columns
    price = root(lambda *x: terms(*x)[2], *bracket(curve, b, cost), *columns)
    return price, *terms(price, *columns)[:2]


def location_scale(*columns: Array) -> Answer:
    """Risk neutral, with a linear mean and a deviation that decays with the price."""
    a, b, _, cost = columns

    def terms(price: Array, a: Array, b: Array, std: Array, cost: Array) -> Answer:
        score, scale = ndtri(1 - cost / price), std * np.exp(-0.3 * price / cost)
        density, mean = np.exp(-0.5 * score * score) / ROOT_TWO_PI, a - b * price
        slope = mean - b * (price - cost) + scale * (score * cost / price - density)
        slope += 0.3 * price / cost * scale * density
        return mean + scale * score, (price - cost) * mean - price * scale * density, slope

    riskless = (a / b + cost) / 2
    price = root(lambda *x: terms(*x)[2], 0.85 * riskless, 1.05 * riskless, *columns)
    return price, *terms(price, *columns)[:2]


def general(count: int) -> Iterator[Workload]:
    count //= 5
    items, linear = workloads.multiplicative(count), workloads.additive(count)
    cost, std = items.cost, 0.6 * items.std
    size, b = items.a / (2 * cost) ** items.b, items.b / (2 * cost)
    a = size * np.exp(items.b)

    def workload(name: str, build: Any, rival: Any, columns: Any) -> Workload:
        rivals = [
            Rival("SciPy elementwise, whole arrays", partial(rival, *columns), count),
            Rival("SciPy elementwise, in blocks", in_blocks(rival, *columns), count),
        ]
        return Workload(name, count, lambda: build().solve(workers=1), rivals)

    curves: dict[str, tuple[Any, Formula, Answer]] = {
        "semi-log": (nv.SemiLog, semilog, (a, b)),
        "logistic": (partial(nv.Logistic, midpoint=2 * cost), logistic, (size, 2 * b)),
    }

    def product(curve: str, family: Any, risk: nv.Risk | None) -> nv.Newsvendor:
        make, _, parameters = curves[curve]
        demand = nv.Multiplicative(make(*parameters), family(1, std))
        return nv.Newsvendor(demand, cost=cost, risk=risk)

    for curve, family, order, alpha in (
        ("semi-log", nv.LogNormal, lognormal_order, 1),
        ("semi-log", nv.Gamma, gamma_order, 1),
        ("logistic", nv.Normal, normal_order, 0.3),
        ("logistic", nv.Gamma, gamma_order, 0.3),
    ):
        _, formula, parameters = curves[curve]
        measure = f"CVaR({alpha})" if alpha < 1 else "risk neutral"
        each = workload(
            f"{curve} {family.__name__.lower()}, {measure}",
            partial(product, curve, family, nv.CVaR(alpha) if alpha < 1 else None),
            partial(worst_share, formula, order, alpha),
            (*parameters, std, cost),
        )
        if family is nv.LogNormal:
            jax = optional("jitted")
            run = jax and jax.rival(jax.semilog_lognormal, a, b, std, cost)
            each.rivals.append(Rival("JAX Newton", run, count))
        yield each
    for curve, (_, formula, parameters) in curves.items():
        yield workload(
            f"{curve} normal, mean-variance",
            lambda curve=curve: product(curve, nv.Normal, nv.MeanVariance(items.aversion)),
            partial(mean_variance, formula),
            (*parameters, std, cost, items.aversion),
        )
    yield workload(
        "location-scale normal, risk neutral",
        lambda: nv.Newsvendor(
            nv.LocationScale(
                nv.Linear(linear.a, linear.b), nv.SemiLog(linear.std, 0.3 / cost), nv.Normal(0, 1)
            ),
            cost=cost,
            price_max=5 * cost,
        ),
        location_scale,
        (linear.a, linear.b, linear.std, cost),
    )
