"""An order at a held price from a forecaster's output, beside the NumPy that people write."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
from harness import Answer, Figure, Rival, Workload
from scipy import stats
from workloads import Array

import nvfast as nv

PRICE, DRAWS = 10.0, 1000


def draws(count: int) -> Array:
    return np.random.default_rng(2).gamma(4, 25, (max(count // 200, 1), DRAWS))


def orders(noise: nv.Noise, cost: Array | float) -> Answer:
    return [nv.Newsvendor(noise, cost=cost).solve(price=PRICE, workers=1).quantity]


def forecasts(count: int) -> Iterator[Workload]:
    """The rivals find the order alone, and not its profit."""
    rng, levels = np.random.default_rng(0), np.arange(1, 10) / 10
    values, cost = rng.gamma(2, 5, (count, 9)).cumsum(1), rng.uniform(1.1, 8.9, count)

    def interpolate(values: Array) -> Answer:
        level = 1 - cost / PRICE
        j, rows = np.searchsorted(levels, level).clip(1, len(levels) - 1), np.arange(count)
        below, above = values[rows, j - 1], values[rows, j]
        return [below + (above - below) * (level - levels[j - 1]) / (levels[j] - levels[j - 1])]

    yield Workload(
        "an order from 9 quantiles",
        count,
        lambda: orders(nv.Quantiles(levels, values), cost),
        [
            Rival("NumPy interpolation", lambda: interpolate(values), count),
            Rival("NumPy, sorting crossed ones first", lambda: interpolate(np.sort(values)), count),
        ],
    )
    sample = draws(count)
    yield Workload(
        f"an order from {DRAWS:,} draws",
        len(sample),
        lambda: orders(nv.Empirical(sample), 2.995),
        [
            Rival(
                "NumPy quantile",
                lambda: [np.quantile(sample, 0.7005, axis=1, method="inverted_cdf")],
                len(sample),
            )
        ],
    )
    mean = rng.uniform(0.5, 50, count // 10)
    std, level = np.sqrt(mean + (0.3 * mean) ** 2), 1 - cost[: len(mean)] / PRICE
    yield Workload(
        "an order from a negative binomial",
        len(mean),
        lambda: orders(nv.NegativeBinomial(mean, std), cost[: len(mean)]),
        [
            Rival(
                "SciPy nbinom.ppf",
                lambda: [stats.nbinom.ppf(level, 1 / 0.3**2, mean / std**2)],
                len(mean),
            )
        ],
    )


def figures(count: int) -> Iterator[Figure]:
    sample = draws(count)
    tracemalloc.start()
    orders(nv.Empirical(sample), 2.995)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Figure("Peak memory of an order from draws, over the draws' own", most / sample.nbytes)
