"""Time a seeded draw of models, each a form, a noise, a risk measure and one further term.

python benchmarks/census.py [--models N] [--seed N]
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from harness import best_times
from scipy.special import ndtr
from workloads import Array

import nvfast as nv


class Shop(NamedTuple):
    """Items that sell about `size` units at twice their cost."""

    cost: Array
    size: Array
    elasticity: Array
    variation: Array


def sample(mean: Array, std: Array) -> nv.Noise:
    scores = np.random.default_rng(0).normal(size=(len(mean), 40)).clip(-2.5, 2.5)
    return nv.Empirical(mean[:, None] + std[:, None] * scores)


NOISES: dict[str, Callable[[Array, Array], nv.Noise]] = {
    "normal": nv.Normal,
    "lognormal": nv.LogNormal,
    "gamma": nv.Gamma,
    "Weibull": lambda mean, std: nv.Weibull(1.2 * mean / std, mean),
    "triangular": lambda mean, std: nv.Triangular(mean - 2 * std, mean - std, mean + 3 * std),
    "mixture": lambda mean, std: nv.Mixture(
        [nv.Normal(mean - std, std / 2), nv.Normal(mean + std, std / 2)], [0.6, 0.4]
    ),
    "sample": sample,
    "quantiles": lambda mean, std: nv.Quantiles(
        [0.1, 0.3, 0.5, 0.7, 0.9], mean[:, None] + np.outer(std, [-1.2, -0.6, -0.1, 0.5, 1.3])
    ),
    "zero-inflated": lambda mean, std: nv.ZeroInflated(nv.LogNormal(mean, std), 0.05),
}


def forms(shop: Shop, noise: Callable[[Array, Array], nv.Noise]) -> dict[str, Callable[[], Any]]:
    cost, size, b, variation = shop
    factor = noise(np.ones(len(cost)), variation)
    knots = cost[:, None] * np.linspace(1, 4, 7)
    line = nv.Linear(size * (1 + b / 2), size * b / (4 * cost))
    return {
        "additive linear": lambda: nv.Additive(line, noise(size / 4, size * variation / 4)),
        "isoelastic": lambda: nv.Multiplicative(nv.Isoelastic(size * (2 * cost) ** b, b), factor),
        "semi-log": lambda: nv.Multiplicative(nv.SemiLog(size * np.exp(b), b / cost / 2), factor),
        "logistic": lambda: nv.Multiplicative(nv.Logistic(2 * size, b / cost, 2 * cost), factor),
        "interpolated": lambda: nv.Multiplicative(
            nv.Interpolated(knots, size[:, None] * (2 * cost[:, None] / knots) ** b[:, None]),
            factor,
        ),
        "location-scale": lambda: nv.LocationScale(line, nv.SemiLog(size, 0.5 / cost), factor),
        "non-negative": lambda: nv.NonNegative(nv.Additive(line, noise(size, variation * size))),
        "logit share": lambda: nv.LogitShare(5 * size, 1.2 / cost, factor),
    }


def risks(shop: Shop) -> dict[str, nv.Risk | None]:
    aversion = 0.5 / (shop.cost * shop.size)
    return {
        "neutral": None,
        "averse": nv.MeanVariance(aversion),
        "seeking": nv.MeanVariance(-aversion / 2),
        "CVaR": nv.CVaR(0.25),
        "mean-CVaR": nv.MeanCVaR(0.1, 0.4),
        "smooth spectrum": nv.PowerSpectrum(0.6),
    }


def terms(shop: Shop) -> dict[str, dict[str, Any]]:
    cost, size = shop.cost, shop.size
    return {
        "no further term": {},
        "penalty": {"shortage_penalty": 0.4 * cost},
        "backorders": {"backorder_fraction": 0.6, "backorder_premium": 0.1 * cost},
        "service level": {"min_service_level": 0.92},
        "fill rate": {"min_fill_rate": 0.97},
        "ladder and packs": {"prices": np.outer(cost, np.linspace(1.25, 3.75, 11)), "pack_size": 4},
        "greatest order": {"quantity_max": 0.5 * size},
        "greatest deviation": {"max_profit_std": 0.05 * cost * size},
    }


class Row(NamedTuple):
    parts: tuple[str, ...]
    seconds: float  # an item
    proved: float


def draw(seed: tuple[int, int], items: int) -> tuple[tuple[str, ...], nv.Newsvendor]:
    """The parts depend on the seed alone, and not on the number of items."""
    chooser, rng = np.random.default_rng(seed).spawn(2)
    ranges = [(2, 40), (50, 2000), (1.8, 3.8), (0.08, 0.3)]
    shop = Shop(*(rng.uniform(low, high, items) for low, high in ranges))
    names = []

    def choose(options: dict[str, Any]) -> Any:
        names.append(list(options)[chooser.integers(len(options))])
        return options[names[-1]]

    demand = choose(forms(shop, choose(NOISES)))()
    more = {"risk": choose(risks(shop)), **choose(terms(shop))}
    cost = shop.cost
    problem = nv.Newsvendor(demand, cost=cost, salvage=cost / 4, price_max=4 * cost, **more)
    return tuple(names), problem


def time_model(seed: tuple[int, int]) -> Row:
    """The batch grows until it takes a hundredth of a second."""
    items = 4
    while True:
        parts, problem = draw(seed, items)
        start = time.perf_counter()
        best = problem.solve(workers=1)
        if (spent := time.perf_counter() - start) > 0.01:
            return Row(parts, spent / items, float(np.mean(best.proved)))
        items *= 4


def table(models: int = 600, seed: int = 0) -> Iterator[str]:
    """Markdown, with times in units of one `scipy.special.ndtr`."""
    with warnings.catch_warnings(action="ignore", category=nv.SolveWarning):
        rows = [time_model((seed, number)) for number in range(models)]
    scores = np.random.default_rng(0).normal(size=1 << 20)
    unit = best_times([lambda: ndtr(scores)])[0] / len(scores)
    yield "| Models with | Median | 90% | Worst | Proved |"
    yield "|---|--:|--:|--:|--:|"
    for part in [None, *(p for j in (1, 0, 2, 3) for p in sorted({row.parts[j] for row in rows}))]:
        chosen = [row for row in rows if part is None or part in row.parts]
        times = np.quantile([row.seconds / unit for row in chosen], [0.5, 0.9, 1])
        cells = " | ".join(f"{float(f'{t:.2g}'):,.0f}" for t in times)
        proved = np.mean([row.proved for row in chosen])
        yield f"| {part or f'**anything** ({models})'} | {cells} | {proved:.0%} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    print(*table(**vars(parser.parse_args())), sep="\n")
