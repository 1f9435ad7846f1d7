"""The inputs of the benchmarks, as plain arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Items(NamedTuple):
    """A catalogue. For additive demand a and b are linear; for multiplicative, isoelastic."""

    a: Array
    b: Array
    std: Array
    cost: Array
    aversion: Array

    def head(self, count: int) -> "Items":
        return Items(*(column[:count] for column in self))


def _common(count: int) -> tuple[np.random.Generator, Array, Array, Array]:
    rng = np.random.default_rng(0)
    cost, size = rng.uniform(1, 50, count), 10 ** rng.uniform(2, 4, count)
    return rng, cost, size, rng.uniform(0, 1, count) / (cost * size)


def additive(count: int) -> Items:
    """Demand `size` at cost, falling to nothing at 2 to 5 times the cost; noise of mean 0."""
    rng, cost, size, aversion = _common(count)
    choke = cost * rng.uniform(2, 5, count)
    b = size / (choke - cost)
    return Items(b * choke, b, size * rng.uniform(0.03, 0.15, count), cost, aversion)


def multiplicative(count: int) -> Items:
    """Demand `size` at twice the cost, with an elasticity of 1.5 to 4; noise of mean 1."""
    rng, cost, size, aversion = _common(count)
    b = rng.uniform(1.5, 4, count)
    return Items(size * (2 * cost) ** b, b, rng.uniform(0.1, 0.5, count), cost, aversion)


#: Salvage, shortage penalty and backorder premium as shares of cost; third, the backorder fraction.
BACKORDERS = (-0.2, 0.15, 0.7, 0.25)
